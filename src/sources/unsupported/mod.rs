//! Access control that is recognised but not analysed. An edit to it is inconclusive.

use super::{Brief, Contents, Files, Paths, PolicySource, Unread};
use crate::common::{Result, Source};
use crate::lang::document::Node;
use crate::lang::{Syntax, extension, stem};
use std::sync::Arc;

pub struct Unsupported;

/// Each language's extension, name, and what starts a comment in it.
const LANGUAGES: [(&str, &str, &str); 3] = [("cedar", "Cedar", "//"), ("rego", "Rego", "#"), ("alfa", "ALFA", "//")];
const CLOUDFORMATION_SIGNS: [&str; 8] = [
    "AWS::IAM::",
    "AWS::SSO::",
    "Permission",
    "PolicyDocument",
    "ManagedPolicyArns",
    "Policies",
    "Statement",
    "Connector",
];

/// The text without layout, and without lines that are only a comment.
fn code(text: &str, comment: &str) -> String {
    text.lines()
        .filter(|line| !line.trim_start().starts_with(comment))
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
}

fn other_language(source: &Source) -> Option<Unread> {
    let (_, language, comment) = LANGUAGES.into_iter().find(|(own, ..)| *own == extension(&source.path))?;
    let part = Unread::of_file(&source.path, format!("{language} is not analysed"), &code(&source.text, comment));
    (!stem(&source.path).ends_with("_test")).then_some(part)
}

fn cloudformation(source: &Source, document: &Node) -> Option<Unread> {
    let is_aws =
        |resource: &Node| resource.get("Type").and_then(Node::as_text).is_some_and(|name| name.starts_with("AWS::"));
    let is_template = document.get("Resources")?.children().into_iter().any(is_aws);
    let holds_policy = CLOUDFORMATION_SIGNS.iter().any(|sign| source.text.contains(sign));
    let reason = "it holds policies, and CloudFormation is not analysed";
    (is_template && holds_policy).then(|| Unread::of_file(&source.path, reason, &document.canonical()))
}

fn parts(files: &Files<'_>, path: &Arc<str>) -> Vec<Unread> {
    let Some(source) = files.source(path).filter(|_| Unsupported.may_read(path)) else { return Vec::new() };
    if let Some(whole) = other_language(&source) {
        return vec![whole];
    }
    if !source.text.contains("AWS::") {
        return Vec::new();
    }
    let documents = super::template::documents_or_flattened(files, &source);
    let objects = documents.iter().flat_map(|document| document.get("items").unwrap_or(document).items());
    objects.filter_map(|object| cloudformation(&source, object)).collect()
}

impl PolicySource for Unsupported {
    fn may_read(&self, path: &str) -> bool {
        let is_tree = matches!(Syntax::of(path), Some(Syntax::Json | Syntax::Yaml | Syntax::Template));
        is_tree || LANGUAGES.iter().any(|(own, ..)| *own == extension(path))
    }

    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        files.those(paths.iter().filter(|path| self.may_read(path)), |path| !parts(files, path).is_empty())
    }

    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents> {
        Ok(Contents {
            unread: units.difference(brief.taken).flat_map(|path| parts(files, path)).collect(),
            ..Contents::default()
        })
    }
}
