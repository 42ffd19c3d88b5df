//! A kustomization's file and fields, found as Kustomize finds them.

use crate::lang::document::Node;
use crate::revision::beside;
use crate::sources::Files;
use std::sync::Arc;

const FILE_NAMES: [&str; 3] = ["kustomization.yaml", "kustomization.yml", "Kustomization"];

pub fn is_kustomization(path: &str) -> bool {
    FILE_NAMES.contains(&path.rsplit('/').next().unwrap_or(path))
}

pub fn kustomization_in(files: &Files<'_>, folder: &str) -> Option<Arc<str>> {
    let start = if folder.is_empty() { String::new() } else { format!("{folder}/") };
    FILE_NAMES.iter().map(|name| format!("{start}{name}")).find(|path| files.has(path)).map(Arc::from)
}

/// Its first document.
pub fn parsed(files: &Files<'_>, path: &Arc<str>) -> Option<Node> {
    files.any_documents(path)?.as_ref().as_ref().ok()?.iter().find(|document| document.is_map()).cloned()
}

/// Go matches keys in any case.
pub fn field<'n>(node: &'n Node, key: &str) -> Option<&'n Node> {
    node.last(&node.fields().iter().rfind(|field| field.key.eq_ignore_ascii_case(key))?.key)
}

pub fn text<'n>(node: &'n Node, key: &str) -> Option<&'n str> {
    field(node, key)?.as_text()
}

pub fn list<'n>(node: &'n Node, key: &str) -> &'n [Node] {
    field(node, key).map_or(&[], Node::items)
}

pub fn name_of(object: &Node) -> &str {
    object.last("metadata").and_then(|metadata| metadata.text_at("name")).unwrap_or_default()
}

/// What a path in a kustomization leads to within the revision.
pub enum Target {
    File(Arc<str>),
    Kustomization(Arc<str>),
}

pub fn target(files: &Files<'_>, from: &str, written: &str) -> Option<Target> {
    let path = beside(from, written)?;
    if files.has(&path) {
        Some(Target::File(path.into()))
    } else {
        kustomization_in(files, &path).map(Target::Kustomization)
    }
}
