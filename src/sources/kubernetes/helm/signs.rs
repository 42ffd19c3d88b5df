//! Which parts of a template may give RBAC, as far as its words tell.

use crate::common::words::compiled;
use regex::Regex;
use std::collections::BTreeSet;
use std::sync::LazyLock;

static SECTION: LazyLock<Regex> = LazyLock::new(|| compiled(r"^(?:---|\{\{-?\s*define\b)"));
static RBAC: LazyLock<Regex> = LazyLock::new(|| {
    compiled(r#"rbac\.authorization|\bkind["']?\s*:\s*["']?(?:\{\{|(?:Cluster)?Role)|\b(?:apiGroups|roleRef)\b"#)
});

/// Whether text may give a role, a binding or part of one, once it is rendered.
pub fn may_give_rbac(text: &str) -> bool {
    RBAC.is_match(text)
}

/// The lines of those documents and definitions of a template that may give RBAC.
pub fn rbac_lines(template: &str) -> BTreeSet<usize> {
    let lines: Vec<(&str, usize)> = template.lines().zip(1..).collect();
    let sections = lines.chunk_by(|_, (next, _)| !SECTION.is_match(next));
    let gives_rbac = |section: &&[(&str, usize)]| {
        let kinds =
            Vec::from_iter(section.iter().filter(|(line, _)| line.starts_with("kind:") && !line.contains("List")));
        let telling = if kinds.is_empty() { Vec::from_iter(*section) } else { kinds };
        telling.iter().any(|(line, _)| may_give_rbac(line))
    };
    sections.filter(gives_rbac).flatten().map(|(_, number)| *number).collect()
}

/// Whether it is written for objects of other kinds, and does nothing that other templates could see.
pub fn is_for_other_kinds(template: &str) -> bool {
    let has_effects = ["define ", "set .", "set $"].iter().any(|word| template.contains(word));
    template.lines().any(|line| line.starts_with("kind:")) && !has_effects && rbac_lines(template).is_empty()
}
