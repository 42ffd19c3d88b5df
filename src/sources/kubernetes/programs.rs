//! RBAC that a program makes, which is never run. Only an edit to the parts that look like RBAC counts.

use crate::common::Source;
use crate::common::words::compiled;
use crate::lang::{extension, rbac};
use crate::sources::Unread;
use regex::Regex;
use std::sync::LazyLock;

const LANGUAGES: [&str; 3] = ["jsonnet", "libsonnet", "cue"];
static RBAC_FIELD: LazyLock<Regex> = LazyLock::new(|| {
    compiled(
        r"\b(?:rules|subjects|roleRef|aggregationRule|apiGroups|verbs|resourceNames)\+?\s*:|\bresources\+?\s*:\s*\[",
    )
});

pub fn is_program(path: &str) -> bool {
    LANGUAGES.contains(&&*extension(path))
}

/// The lines that start a field of RBAC, and those indented under one.
fn rbac_fields(text: &str) -> String {
    let (mut kept, mut open) = (String::new(), None);
    for line in text.lines().filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with("//")) {
        let depth = line.len() - line.trim_start().len();
        open = open.filter(|outer| depth > *outer).or(RBAC_FIELD.is_match(line).then_some(depth));
        kept += if open.is_some() { line.trim() } else { "" };
    }
    kept
}

pub fn of_program(source: &Source) -> Option<Unread> {
    let is_about_rbac = source.text.contains(rbac::GROUP) || source.text.contains("apiGroups");
    let reason = "it is a program that makes RBAC, and is never run";
    is_about_rbac.then(|| Unread::of_file(&source.path, reason, &rbac_fields(&source.text)))
}

/// ytt's directives are comments to YAML.
pub fn of_directives(source: &Source) -> Option<Unread> {
    let directives: String = source.text.lines().filter_map(|line| Some(line.split_once("#@")?.1.trim())).collect();
    let reason = "it has directives for ytt, which are not followed";
    source.text.contains("#@ ").then(|| Unread::of_file(&source.path, reason, &directives))
}
