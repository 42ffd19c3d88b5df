//! One folder of the copy that Kustomize builds.

use super::fields::{self, Target, list};
use super::patches::{Reader, only};
use crate::common::Digest;
use crate::lang::document::Node;
use crate::sources::{Paths, Unread};
use serde_json::{Value, json};
use std::collections::BTreeMap;

const NAMING_KEYS: [&str; 3] = ["namespace", "namePrefix", "nameSuffix"];
const MARKING_KEYS: [&str; 3] = ["commonLabels", "labels", "commonAnnotations"];
/// They reach RBAC only by way of other objects.
const INDIRECT_KEYS: [&str; 3] = ["vars", "images", "replicas"];

/// What one kustomization adds to those that include it.
#[derive(Clone, Default)]
pub struct Part {
    pub folder: Option<String>,
    pub left_out: Vec<Unread>,
    /// What it does to the objects that pass through it, those that are left out among them.
    pub shaping: String,
}

/// One folder of the copy, while it is put together.
pub struct Folder<'a> {
    pub reader: Reader<'a>,
    pub fields: Value,
    pub contents: BTreeMap<String, String>,
    pub below: Part,
    /// The files that generators read.
    pub data_files: Paths,
}

impl<'a> Folder<'a> {
    pub fn new(reader: Reader<'a>, node: &Node) -> Self {
        let indirect = if reader.needs.everything { &INDIRECT_KEYS[..] } else { &[] };
        let fields = only(node, &[&NAMING_KEYS, &MARKING_KEYS, indirect].concat());
        Self { reader, fields, contents: BTreeMap::new(), below: Part::default(), data_files: Paths::default() }
    }

    pub fn push(&mut self, key: &str, entries: impl IntoIterator<Item = Value>) {
        for entry in entries {
            match self.fields[key].as_array_mut() {
                Some(list) => list.push(entry),
                None => self.fields[key] = json!([entry]),
            }
        }
    }

    pub fn file(&mut self, content: String) -> String {
        let name = format!("{}.yaml", self.contents.len());
        self.contents.insert(name.clone(), content);
        name
    }

    pub fn push_file(&mut self, key: &str, content: String) {
        let name = self.file(content);
        self.push(key, [name.into()]);
    }

    pub fn has(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.fields.get(key).is_some())
    }

    pub fn add_instructions(&mut self, node: &Node) {
        // Kustomize applies the strategic merges just before `patches`.
        let merges = list(node, "patchesStrategicMerge").iter().flat_map(|entry| self.reader.strategic_merge(entry));
        let merges: Vec<Value> = merges.collect();
        self.push("patches", merges);
        for key in ["patches", "patchesJson6902"] {
            let patches: Vec<Value> = list(node, key).iter().flat_map(|entry| self.reader.patch(entry)).collect();
            self.push(key, patches);
        }
        let replacements = self.reader.replacements(node);
        self.push("replacements", replacements);
        list(node, "labels").iter().for_each(|labels| self.reader.found.needs.learn_from_instruction(labels));
        for entry in list(node, "configurations") {
            for configuration in self.reader.file(entry) {
                self.reader.found.needs.learn_from_instruction(&configuration.node);
                self.reader.found.files.insert(configuration.source.path.clone());
                self.push_file("configurations", configuration.node.to_json().to_string());
            }
        }
    }

    pub fn add_transformers(&mut self, node: &Node) {
        let configs = list(node, "transformers").iter().flat_map(|entry| transformers(&mut self.reader, entry));
        for (mut config, number) in configs.collect::<Vec<_>>().into_iter().zip(0..) {
            config["metadata"]["name"] = format!("number-{number}").into();
            self.push_file("transformers", config.to_string());
        }
    }

    /// Of labels, only those that say that they aggregate count: others are bumped with each release.
    pub fn shaping(&self, node: &Node) -> String {
        let mut parts = vec![only(node, &NAMING_KEYS).to_string(), self.below.shaping.clone()];
        parts.extend(Some(only(node, &MARKING_KEYS).to_string()).filter(|labels| labels.contains("aggregate")));
        parts.extend(
            ["patches", "patchesJson6902", "replacements"]
                .iter()
                .filter_map(|key| Some(self.fields.get(key)?.to_string())),
        );
        let transformers = self.fields.get("transformers").and_then(Value::as_array).into_iter().flatten();
        parts.extend(transformers.filter_map(|name| self.contents.get(name.as_str()?).cloned()));
        Digest::of(parts).full()
    }
}

/// An entry of `transformers` is a config, a file of them, or a kustomization that only lists such files.
fn transformers(reader: &mut Reader<'_>, entry: &Node) -> Vec<Value> {
    let target = entry.as_text().and_then(|written| fields::target(reader.files, &reader.home.path, written));
    let configs = match target {
        Some(Target::Kustomization(path)) => {
            let node = fields::parsed(reader.files, &path).unwrap_or_else(|| entry.clone());
            if node.fields().iter().any(|field| !["apiVersion", "kind", "resources"].contains(&&*field.key)) {
                reader.leave_out(entry, "transformers that are themselves transformed".into(), &node.canonical());
            }
            let start = entry.as_text().unwrap_or_default();
            let files = list(&node, "resources").iter().filter_map(Node::as_text);
            files.flat_map(|file| reader.file(&Node::of_text(entry.line, &format!("{start}/{file}")))).collect()
        }
        _ => reader.inline_or_file(entry),
    };
    configs.iter().flat_map(|config| reader.transformer(entry, config)).collect()
}
