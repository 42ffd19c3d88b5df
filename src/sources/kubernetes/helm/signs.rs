//! Which parts of a template may give RBAC, as far as its words tell.

use crate::common::words::compiled;
use regex::Regex;
use std::collections::BTreeSet;
use std::sync::LazyLock;

static SECTION: LazyLock<Regex> = LazyLock::new(|| compiled(r"^(?:---|\{\{-?\s*define\b)"));
static TAGGED_KIND: LazyLock<Regex> = LazyLock::new(|| compiled(r#"^kind:\s*["']?\{\{"#));
static RBAC: LazyLock<Regex> = LazyLock::new(|| {
    compiled(r#"rbac\.authorization|\bkind["']?\s*:\s*["']?(?:\{\{|(?:Cluster)?Role)|\b(?:apiGroups|roleRef)\b"#)
});
/// These can spell any letter.
static ESCAPE: LazyLock<Regex> = LazyLock::new(|| compiled(r"\\(?:x|u00|U000000)[4-7]"));
static CHANGE_OF_VALUES: LazyLock<Regex> =
    LazyLock::new(|| compiled(r"(?i)\b(?:set|unset|(?:must)?merge\w*)\s+\(?[$\w]*\.Values"));

/// Whether text may give a role, a binding or part of one, once it is rendered.
pub fn may_give_rbac(text: &str) -> bool {
    RBAC.is_match(text)
}

/// Whether a document is no role or binding, whatever a tag makes of its kind: it has a `spec`, or another API group.
fn is_of_another_kind(section: &[(&str, usize)]) -> bool {
    let lines = || section.iter().map(|(line, _)| *line);
    let versions = Vec::from_iter(lines().filter_map(|line| line.strip_prefix("apiVersion:")));
    let is_other_group = |version: &&str| version.contains('/') && !version.contains("{{") && !may_give_rbac(version);
    lines().any(|line| line.starts_with("spec:")) || (!versions.is_empty() && versions.iter().all(is_other_group))
}

/// The lines of those documents and definitions of a template that may give RBAC.
pub fn rbac_lines(template: &str) -> BTreeSet<usize> {
    let lines: Vec<(&str, usize)> = template.lines().zip(1..).collect();
    let sections = lines.chunk_by(|_, (next, _)| !SECTION.is_match(next));
    let gives_rbac = |section: &&[(&str, usize)]| {
        let kinds =
            Vec::from_iter(section.iter().filter(|(line, _)| line.starts_with("kind:") && !line.contains("List")));
        let telling = if kinds.is_empty() { Vec::from_iter(*section) } else { kinds };
        let is_other = is_of_another_kind(section);
        telling.iter().any(|(line, _)| may_give_rbac(line) && !(is_other && TAGGED_KIND.is_match(line)))
    };
    sections.filter(gives_rbac).flatten().map(|(_, number)| *number).collect()
}

/// Whether it is written for objects of other kinds or to refuse some values, and does nothing that other templates could see.
pub fn is_for_other_kinds(template: &str) -> bool {
    let has_effects = ["define ", "set .", "set $"].iter().any(|word| template.contains(word));
    let only_refuses = template.contains("fail ") && !["toYaml", "tpl "].iter().any(|word| template.contains(word));
    let is_whole = only_refuses || template.lines().any(|line| line.starts_with("kind:"));
    is_whole && !has_effects && rbac_lines(template).is_empty()
}

/// Whether no template for another kind can make RBAC of this file, or change values with it.
pub fn lends_no_rbac(path: &str, text: &str) -> bool {
    if !path.contains("/templates/") {
        return !may_give_rbac(text) && !ESCAPE.is_match(text);
    }
    let is_lent = text.contains("define ") || path.contains("/_");
    !(CHANGE_OF_VALUES.is_match(text) || is_lent && may_give_rbac(text))
}

#[cfg(test)]
mod tests {
    use super::rbac_lines;

    #[test]
    fn a_kind_from_a_tag_may_be_rbac_unless_the_document_says_otherwise() {
        let may_be_rbac = |other_line: &str| !rbac_lines(&format!("{other_line}\nkind: {{{{ .kind }}}}\n")).is_empty();
        for line in ["apiVersion: rbac.authorization.k8s.io/v1", "apiVersion: {{ .group }}/v1", "apiVersion: v1", ""] {
            assert!(may_be_rbac(line), "{line}");
        }
        for line in ["apiVersion: gateway.networking.k8s.io/v1", "spec:"] {
            assert!(!may_be_rbac(line), "{line}");
        }
    }
}
