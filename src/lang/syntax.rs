//! How a file is written, which says nothing yet about what it holds.

use super::{facpl, iam};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Facpl,
    Json,
    Yaml,
    Xml,
    /// Text from which another tool makes a file.
    Template,
}

/// What follows a file name's last dot, in lower case.
pub fn extension(path: &str) -> String {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default()
}

/// A file's name without its folder and extension.
pub fn stem(path: &str) -> &str {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.rsplit_once('.').map_or(name, |(stem, _)| if stem.is_empty() { name } else { stem })
}

/// Whether a file's name has no extension and speaks of a policy, as `recommended-policy` does.
pub fn is_policy_without_extension(path: &str) -> bool {
    extension(path).is_empty() && stem(path).to_ascii_lowercase().contains("polic")
}

impl Syntax {
    pub fn of(path: &str) -> Option<Self> {
        Some(match extension(path).as_str() {
            "fpl" | "facpl" => Self::Facpl,
            "json" | "jsonc" => Self::Json,
            "yaml" | "yml" => Self::Yaml,
            "xml" | "xacml" => Self::Xml,
            "tftpl" | "tpl" | "tmpl" | "gotmpl" | "j2" | "jinja" | "jinja2" | "erb" | "template" => Self::Template,
            "in" if [".json.in", ".yaml.in", ".yml.in"].iter().any(|end| path.ends_with(end)) => Self::Template,
            _ => return None,
        })
    }

    /// A guess, for a file that the user named and whose extension does not tell.
    pub fn of_text(text: &str) -> Self {
        match text.trim_start().chars().next() {
            Some('<') => Self::Xml,
            _ if facpl::is_yaml_mentioned_in(text) => Self::Yaml,
            Some('{' | '[') if iam::is_mentioned_in(text) => Self::Json,
            _ if iam::has_statement_words(text) && text.contains("\"Statement\"") => Self::Json,
            _ if iam::has_statement_words(text) => Self::Yaml,
            _ => Self::Facpl,
        }
    }

    pub fn is_tree(self) -> bool {
        matches!(self, Self::Json | Self::Yaml)
    }
}
