//! The front ends. Each reads one language and lowers it to the core.

pub mod document;
pub mod facpl;
mod foreign;
pub mod iam;
mod requests;
mod unit;
pub mod xacml;

pub use requests::{NamedRequest, read_requests};
pub use unit::{Call, Definition, Family, Reading, Reference, Tree, Unit};

use crate::common::{Result, Source};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Facpl,
    Json,
    Yaml,
    Xml,
    /// Infrastructure code, which is only checked for holding policies.
    Foreign,
}

impl Syntax {
    pub fn of(path: &str) -> Option<Self> {
        Some(match path.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "fpl" | "facpl" => Self::Facpl,
            "json" | "jsonc" => Self::Json,
            "yaml" | "yml" => Self::Yaml,
            "xml" | "xacml" => Self::Xml,
            "tf" | "hcl" | "tftpl" | "tpl" | "tmpl" | "j2" | "template" | "cedar" | "rego" | "alfa" => Self::Foreign,
            _ => return None,
        })
    }

    /// For a file whose name does not tell.
    fn of_text(text: &str) -> Self {
        match text.trim_start().chars().next() {
            Some('<') => Self::Xml,
            _ if facpl::is_yaml_mentioned_in(text) => Self::Yaml,
            Some('{' | '[') if iam::is_mentioned_in(text) => Self::Json,
            _ if iam::has_statement_words(text) => {
                if text.contains("\"Statement\"") {
                    Self::Json
                } else {
                    Self::Yaml
                }
            }
            _ => Self::Facpl,
        }
    }

    /// Whether a file in this syntax can refer to policies of a family.
    pub fn can_refer_to(self, family: Family) -> bool {
        matches!((self, family), (Self::Facpl | Self::Json | Self::Yaml, Family::Facpl) | (Self::Xml, Family::Xacml))
    }

    /// A quick test that is false only for files that depend on no other.
    pub fn may_refer(self, text: &str) -> bool {
        text.contains(if self == Self::Xml { "IdReference" } else { "import" })
    }
}

/// Whether the name alone says that the file is a policy.
pub fn is_named_as_policy(path: &str) -> bool {
    Syntax::of(path) == Some(Syntax::Facpl) || path.to_ascii_lowercase().ends_with(".xacml")
}

/// Whether a name that has no syntax still hints at a policy.
pub fn may_be_misnamed(path: &str) -> bool {
    let name = path.to_ascii_lowercase();
    Syntax::of(path).is_none() && ["polic", ".json", ".xml", ".fpl"].iter().any(|part| name.contains(part))
}

/// Whether text that cannot be parsed was meant to be a policy.
pub fn resembles_policy(text: &str) -> bool {
    iam::is_mentioned_in(text) || facpl::is_yaml_mentioned_in(text) || xacml::is_mentioned_in(text)
}

/// Whether the text is a policy from its first word, unlike a page that quotes one.
pub fn opens_as_policy(text: &str) -> bool {
    let text = text.trim_start();
    (text.starts_with(['{', '<']) && resembles_policy(text)) || text.starts_with("PolicySet ")
}

/// With `was_policy`, a file that is not well-formed is an error even if too little is left to recognise.
pub fn read(source: &Arc<Source>, was_policy: bool) -> Result<Reading> {
    let syntax = Syntax::of(&source.path).or_else(|| was_policy.then(|| Syntax::of_text(&source.text)));
    let Some(syntax) = syntax else { return Ok(Reading::Other) };
    if let Some(reading) = foreign::recognise(source, syntax) {
        return Ok(reading);
    }
    let expected = was_policy || is_named_as_policy(&source.path);
    if syntax == Syntax::Foreign || !(expected || resembles_policy(&source.text)) {
        return Ok(Reading::Other);
    }
    source.without_conflict_markers()?;
    let documents = match syntax {
        Syntax::Facpl => return facpl::read(source).map(Reading::Policies),
        Syntax::Xml => return xacml::read(source, expected),
        Syntax::Json => document::read_json(source).map(|document| vec![document]),
        _ => document::read_yaml(source),
    };
    match documents {
        Ok(documents) if documents.iter().any(facpl::is_yaml_policy) => {
            facpl::read_yaml(source, &documents).map(Reading::Policies)
        }
        Ok(documents) => iam::read(source, &documents),
        Err(problem)
            if expected || iam::starts_like_policy(&source.text) || facpl::is_yaml_mentioned_in(&source.text) =>
        {
            Err(problem)
        }
        Err(problem) if iam::has_statement_words(&source.text) => {
            Ok(Reading::Mentions(format!("it seems to hold a policy, but cannot be parsed ({})", problem.summary())))
        }
        Err(_) => Ok(Reading::Other),
    }
}

/// A file's name without its folder and extension.
pub fn stem(path: &str) -> &str {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.rsplit_once('.').map_or(name, |(stem, _)| if stem.is_empty() { name } else { stem })
}
