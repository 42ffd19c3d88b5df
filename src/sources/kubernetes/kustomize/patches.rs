//! A kustomization's patches, replacements and transformers, rebuilt with every file that they name written out.
//!
//! Only known keys are copied, so no path or address of the author's reaches Kustomize.

use super::fields::{self, Target, field, list, name_of};
use super::needs::{Needs, may_select_access};
use crate::common::Source;
use crate::lang::document::Node;
use crate::lang::document::read_json_or_yaml;
use crate::revision::beside;
use crate::sources::template::Lines;
use crate::sources::{Files, Paths};
use serde_json::{Value, json};
use std::sync::Arc;

const SIMPLE_TRANSFORMERS: [&str; 8] =
    ["Annotations", "ImageTag", "Label", "Namespace", "Prefix", "PrefixSuffix", "ReplicaCount", "Suffix"];
const SIMPLE_KEYS: [&str; 9] = [
    "annotations",
    "fieldSpecs",
    "imageTag",
    "labels",
    "prefix",
    "replica",
    "setRoleBindingSubjects",
    "suffix",
    "unsetOnly",
];

/// A document, with the file that it is written in.
#[derive(Clone)]
pub struct Written {
    pub source: Arc<Source>,
    pub node: Node,
}

/// Something that cannot be copied.
pub struct Gap {
    pub line: usize,
    /// What it is and why, as the object of "line 3 has".
    pub what: String,
    pub content: String,
    /// The path that it names, if the revision has nothing there.
    pub absent: Option<String>,
}

/// Reads what one kustomization names.
pub struct Reader<'a> {
    pub files: &'a Files<'a>,
    pub home: Arc<Source>,
    pub needs: &'a Needs,
    pub found: Findings,
}

#[derive(Default)]
pub struct Findings {
    pub needs: Needs,
    pub files: Paths,
    /// The patches that are kept.
    pub patches: Vec<Written>,
    pub gaps: Vec<Gap>,
}

/// A mapping of those of the keys that the node has.
pub fn only(node: &Node, keys: &[&str]) -> Value {
    keys.iter().filter_map(|key| Some((*key, field(node, key)?.to_json()))).collect()
}

pub fn as_stream(documents: impl IntoIterator<Item = Value>) -> String {
    documents.into_iter().map(|document| document.to_string()).collect::<Vec<_>>().join("\n---\n")
}

impl Reader<'_> {
    pub fn leave_out(&mut self, entry: &Node, what: String, content: &str) {
        let is_absent = |written: &&str| fields::target(self.files, &self.home.path, written).is_none();
        let absent = entry.as_text().filter(is_absent).and_then(|written| beside(&self.home.path, written));
        self.found.gaps.push(Gap {
            line: entry.line,
            what,
            content: format!("{} {content}", entry.canonical()),
            absent,
        });
    }

    /// The documents of the file that an entry names.
    pub fn file(&mut self, entry: &Node) -> Vec<Written> {
        let written = entry.as_text().unwrap_or_default();
        let Some(Target::File(path)) = fields::target(self.files, &self.home.path, written) else {
            self.leave_out(entry, format!("{written}, which is not in this revision"), "");
            return Vec::new();
        };
        match (self.files.source(&path), self.files.any_documents(&path).as_deref()) {
            (Some(source), Some(Ok(documents))) => {
                let filled = documents.iter().filter(|node| !node.children().is_empty());
                filled.map(|node| Written { source: source.clone(), node: node.clone() }).collect()
            }
            _ => {
                let content = self.files.snapshot.stored_id(&path).unwrap_or_default();
                self.leave_out(entry, format!("{written}, which cannot be read"), &content);
                Vec::new()
            }
        }
    }

    fn inline(&mut self, entry: &Node) -> Vec<Written> {
        let text = entry.as_text().unwrap_or_default();
        let lines = Lines::of(&self.home, text, entry.line);
        let Ok(documents) = read_json_or_yaml(&Source::new(&self.home.path, text)) else {
            self.leave_out(entry, "a patch that cannot be read".into(), "");
            return Vec::new();
        };
        let placed =
            |node: &Node| Written { source: self.home.clone(), node: node.with_lines(|line| lines.in_file(line)) };
        documents.iter().filter(|node| !node.children().is_empty()).map(placed).collect()
    }

    /// An entry that is either documents or the path of some.
    pub fn inline_or_file(&mut self, entry: &Node) -> Vec<Written> {
        let is_inline = entry.as_text().is_some_and(|text| text.contains(['\n', '{']));
        if is_inline { self.inline(entry) } else { self.file(entry) }
    }

    fn keep(&mut self, patch: &Written) -> Value {
        self.found.needs.learn_from_content(&patch.node);
        self.found.files.insert(patch.source.path.clone());
        self.found.patches.push(patch.clone());
        patch.node.to_json()
    }

    /// Patches that each name their own object.
    fn merges(&mut self, patches: Vec<Written>, options: Value) -> Vec<Value> {
        let mut kept = Vec::new();
        for patch in patches.iter().filter(|patch| self.needs.keeps_object(&patch.node)) {
            let mut entry = json!({"patch": self.keep(patch).to_string(), "options": options});
            // A patch with a target may match nothing.
            if self.needs.is_partial {
                let namespace = patch.node.last("metadata").and_then(|metadata| metadata.text_at("namespace"));
                let name = regex::escape(name_of(&patch.node));
                entry["target"] = json!({"kind": patch.node.text_at("kind"), "name": name, "namespace": namespace});
            }
            kept.push(entry);
        }
        kept
    }

    /// An entry of `patchesStrategicMerge`, as entries of `patches`.
    pub fn strategic_merge(&mut self, entry: &Node) -> Vec<Value> {
        let patches = self.inline_or_file(entry);
        self.merges(patches, Value::Null)
    }

    /// An entry of `patches` or `patchesJson6902`, or a transformer that does the same.
    pub fn patch(&mut self, entry: &Node) -> Vec<Value> {
        let patches = match (field(entry, "path"), field(entry, "patch").or(field(entry, "jsonOp"))) {
            (Some(path), _) => self.file(path),
            (None, Some(text)) => self.inline(text),
            (None, None) => return self.strategic_merge(entry),
        };
        self.found.needs.learn_from_instruction(&only_options(entry));
        patches.iter().for_each(|patch| self.found.needs.learn_from_instruction(&patch.node));
        let options = field(entry, "options").map(Node::to_json).unwrap_or_default();
        match field(entry, "target") {
            None => self.merges(patches, options),
            Some(target) if !patches.is_empty() && self.needs.keeps_what_is_selected_by(target) => {
                let text = as_stream(patches.iter().map(|patch| self.keep(patch)));
                vec![json!({"patch": text, "options": options, "target": target.to_json()})]
            }
            Some(_) => Vec::new(),
        }
    }

    pub fn replacements(&mut self, holder: &Node) -> Vec<Value> {
        let mut all = Vec::new();
        for entry in list(holder, "replacements") {
            let written = field(entry, "path").map(|path| self.file(path)).unwrap_or_default();
            self.found.files.extend(written.iter().map(|own| own.source.path.clone()));
            let replacements =
                written.iter().flat_map(|own| own.node.items()).chain(field(entry, "targets").and(Some(entry)));
            for replacement in replacements {
                let mut selectors = list(replacement, "targets").iter().filter_map(|target| field(target, "select"));
                self.found.needs.everything |= selectors.any(may_select_access);
                self.found.needs.learn_from_instruction(replacement);
                all.extend(self.needs.everything.then(|| only(replacement, &["source", "sourceValue", "targets"])));
            }
        }
        all
    }

    /// The configs of built-in transformers that do what this one does.
    pub fn transformer(&mut self, entry: &Node, config: &Written) -> Vec<Value> {
        let is_built_in = config.node.text_at("apiVersion") == Some("builtin");
        let kind = config.node.text_at("kind").unwrap_or_default();
        self.found.files.insert(config.source.path.clone());
        let (kind, bodies) = match kind.strip_suffix("Transformer").filter(|_| is_built_in) {
            Some("Patch" | "PatchJson6902") => ("PatchTransformer", self.patch(&config.node)),
            Some("PatchStrategicMerge") => {
                let entries = list(&config.node, "paths").iter().chain(field(&config.node, "patches"));
                ("PatchTransformer", entries.flat_map(|entry| self.strategic_merge(entry)).collect())
            }
            Some("Replacement") => {
                let replacements = self.replacements(&config.node);
                (kind, Vec::from_iter((!replacements.is_empty()).then(|| json!({"replacements": replacements}))))
            }
            Some("Hash" | "SortOrder") => return Vec::new(),
            Some(simple) if SIMPLE_TRANSFORMERS.contains(&simple) => {
                self.found.needs.learn_from_instruction(&config.node);
                let mut body = only(&config.node, &SIMPLE_KEYS);
                body["metadata"] =
                    config.node.last("metadata").map(|own| only(own, &["namespace"])).unwrap_or_default();
                (kind, vec![body])
            }
            _ => {
                self.leave_out(entry, format!("the plugin {kind}, which is never run"), &config.node.canonical());
                return Vec::new();
            }
        };
        bodies.into_iter().map(|body| built_in(kind, body)).collect()
    }
}

fn only_options(entry: &Node) -> Node {
    field(entry, "options").cloned().unwrap_or_else(|| Node::of_text(entry.line, ""))
}

pub fn built_in(kind: &str, mut body: Value) -> Value {
    (body["apiVersion"], body["kind"]) = ("builtin".into(), kind.into());
    body
}
