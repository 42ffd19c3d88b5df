//! A kustomization and all below it, rewritten for Kustomize to build.
//!
//! The copy is written anew from parsed values, under names of our own. It has no plugin, chart, address or path
//! of the author's, so building it runs nothing and reads nothing else. It has only what can bear on RBAC, so two
//! revisions that differ elsewhere have the same copy.

use super::fields::{self, Target, field, list};
use super::needs::Needs;
use super::patches::{Findings, Gap, Reader, Written, as_stream, only};
use crate::common::limits::NESTING;
use crate::common::{Digest, Source};
use crate::lang::document::Node;
use crate::lang::rbac;
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::kubernetes::manifest;
use crate::sources::kubernetes::tool::Tree;
use crate::sources::surroundings::telling;
use crate::sources::{Broken, Files, Paths, Sway, Unread};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The annotation that holds an object's index in `Copy::origins`.
pub const ORIGIN: &str = "policy-impact/origin";
const NAMING_KEYS: [&str; 3] = ["namespace", "namePrefix", "nameSuffix"];
const MARKING_KEYS: [&str; 3] = ["commonLabels", "labels", "commonAnnotations"];
/// They reach RBAC only by way of other objects.
const INDIRECT_KEYS: [&str; 3] = ["vars", "images", "replicas"];
const GENERATORS: [(&str, &str); 2] = [("configMapGenerator", "ConfigMap"), ("secretGenerator", "Secret")];

/// The one that is copied, and the one that it is compared with.
pub type Revisions<'a> = (&'a Files<'a>, &'a Files<'a>);

#[derive(Default)]
pub struct Copy {
    pub home: Arc<str>,
    pub needs: Needs,
    pub tree: Tree,
    /// The folder to build, unless nothing is left.
    pub top: Option<String>,
    /// The roles and bindings as they are written.
    pub origins: Vec<Written>,
    pub patches: Vec<Written>,
    pub files: Paths,
    pub left_out: Vec<Unread>,
    pub broken: Vec<Broken>,
    /// The kustomization that each folder of the copy is made from.
    folders: Vec<Arc<str>>,
}

fn folder_name(number: usize) -> String {
    format!("_{number}_")
}

impl Copy {
    /// A first copy shows what the second must keep.
    pub fn of(files: Revisions<'_>, home: &Arc<str>) -> Self {
        let first = Self::with(files, home, Needs::default());
        if first.needs == Needs::default() { first } else { Self::with(files, home, first.needs) }
    }

    pub fn with((files, other): Revisions<'_>, home: &Arc<str>, needs: Needs) -> Self {
        let copy = Self { home: home.clone(), needs: needs.clone(), ..Self::default() };
        let mut copier = Copier { files, other, needs: &needs, copy, done: FxHashMap::default(), depth: 0 };
        let Part { folder, left_out, .. } = copier.kustomization(home);
        let mut copy = copier.copy;
        let is_component = fields::parsed(files, home).is_some_and(|node| is_component(&node));
        copy.needs.is_partial |= is_component || !left_out.is_empty();
        copy.files.insert(home.clone());
        Self { top: folder, left_out, ..copy }
    }

    pub fn may_hold_rbac(&self) -> bool {
        let mentions_rbac = |patch: &Written| patch.node.canonical().contains(rbac::GROUP);
        !self.origins.is_empty() || (self.needs.everything && self.patches.iter().any(mentions_rbac))
    }

    pub fn says_the_same_as(&self, other: &Self) -> bool {
        let digests = |copy: &Self| copy.left_out.iter().map(|part| part.digest.clone()).collect::<Vec<_>>();
        self.tree == other.tree && digests(self) == digests(other) && self.broken.is_empty() && other.broken.is_empty()
    }

    pub fn with_real_names(&self, message: &str) -> String {
        let named = self.folders.iter().enumerate();
        named.fold(message.into(), |message, (number, path)| message.replace(&folder_name(number), folder_of(path)))
    }
}

fn is_component(kustomization: &Node) -> bool {
    fields::text(kustomization, "kind") == Some("Component")
}

/// What one kustomization adds to those that include it.
#[derive(Clone, Default)]
struct Part {
    folder: Option<String>,
    left_out: Vec<Unread>,
    /// What it does to the objects that pass through it, those that are left out among them.
    shaping: String,
}

/// One folder of the copy, while it is put together.
struct Folder<'a> {
    reader: Reader<'a>,
    fields: Value,
    contents: BTreeMap<String, String>,
    below: Part,
}

impl Folder<'_> {
    fn push(&mut self, key: &str, entries: impl IntoIterator<Item = Value>) {
        for entry in entries {
            match self.fields[key].as_array_mut() {
                Some(list) => list.push(entry),
                None => self.fields[key] = json!([entry]),
            }
        }
    }

    fn file(&mut self, content: String) -> String {
        let name = format!("{}.yaml", self.contents.len());
        self.contents.insert(name.clone(), content);
        name
    }

    fn push_file(&mut self, key: &str, content: String) {
        let name = self.file(content);
        self.push(key, [name.into()]);
    }

    fn has(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.fields.get(key).is_some())
    }
}

struct Copier<'a> {
    files: &'a Files<'a>,
    other: &'a Files<'a>,
    needs: &'a Needs,
    copy: Copy,
    /// `None` while it is open.
    done: FxHashMap<Arc<str>, Option<Part>>,
    depth: usize,
}

impl<'a> Copier<'a> {
    fn kustomization(&mut self, path: &Arc<str>) -> Part {
        let unread = |reason: &str| {
            let content = self.files.snapshot.stored_id(path).unwrap_or_default();
            Part { left_out: vec![Unread::of_file(path, reason, &content)], ..Part::default() }
        };
        match (self.done.get(path), self.files.source(path), self.files.any_documents(path).as_deref()) {
            (Some(Some(part)), ..) => part.clone(),
            (Some(None), _, _) => self.refuse(path, "this kustomization includes itself"),
            _ if self.depth > NESTING => self.refuse(path, &crate::lang::document::too_deep()),
            (_, Some(source), Some(Ok(_))) => {
                let Some(node) = fields::parsed(self.files, path) else { return Part::default() };
                self.done.insert(path.clone(), None);
                self.depth += 1;
                let part = self.rewrite(source, &node);
                self.depth -= 1;
                self.done.insert(path.clone(), Some(part.clone()));
                part
            }
            _ => unread("it is a kustomization that cannot be read"),
        }
    }

    fn refuse(&mut self, path: &Arc<str>, cause: &str) -> Part {
        self.copy.broken.push(Broken::new(path, Source::new(path, "").problem_on(1, cause)));
        Part::default()
    }

    fn rewrite(&mut self, home: Arc<Source>, node: &Node) -> Part {
        let reader = Reader { files: self.files, home, needs: self.needs, found: Findings::default() };
        let indirect = if self.needs.everything { &INDIRECT_KEYS[..] } else { &[] };
        let fields = only(node, &[&NAMING_KEYS, &MARKING_KEYS, indirect].concat());
        let mut folder = Folder { reader, fields, contents: BTreeMap::new(), below: Part::default() };
        for (written, key) in [("resources", "resources"), ("bases", "resources"), ("components", "components")] {
            list(node, written).iter().for_each(|entry| self.include(&mut folder, key, entry));
        }
        self.add_generated(&mut folder, node);
        add_instructions(&mut folder, node);
        let transformers = list(node, "transformers").iter().flat_map(|entry| transformers(&mut folder.reader, entry));
        for (mut config, number) in transformers.collect::<Vec<_>>().into_iter().zip(0..) {
            config["metadata"]["name"] = format!("number-{number}").into();
            folder.push_file("transformers", config.to_string());
        }
        self.finish(folder, node)
    }

    fn include(&mut self, folder: &mut Folder<'a>, key: &str, entry: &Node) {
        let Some(written) = entry.as_text() else { return };
        match fields::target(self.files, &folder.reader.home.path, written) {
            Some(Target::Kustomization(path)) => {
                let part = self.kustomization(&path);
                folder.push(key, part.folder.map(|name| format!("../{name}").into()));
                let is_new = |new: &&Unread| folder.below.left_out.iter().all(|known| known.digest != new.digest);
                let left_out: Vec<Unread> = part.left_out.iter().filter(is_new).cloned().collect();
                folder.below.left_out.extend(left_out);
                folder.below.shaping += if key == "components" { &part.shaping } else { "" };
            }
            Some(Target::File(path)) if self.files.source(&path).is_some() => self.add_resources(folder, entry, &path),
            _ => _ = folder.reader.file(entry),
        }
    }

    fn add_resources(&mut self, folder: &mut Folder<'a>, entry: &Node, path: &Arc<str>) {
        let (manifest, is_malformed) =
            (manifest::read(self.files, path), matches!(self.files.any_documents(path).as_deref(), Some(Err(_))));
        if let Some(problem) = &manifest.error {
            return self.copy.broken.push(Broken::new(path, problem.clone()));
        } else if is_malformed && manifest.is_empty() {
            return;
        }
        let mut kept = Vec::new();
        for Written { source, node } in folder.reader.file(entry) {
            for object in manifest::objects_in(&node).into_iter().filter(|object| self.needs.keeps_object(object)) {
                let mut value = object.to_json();
                if rbac::is_object(&object) {
                    self.copy.needs.learn_from_content(&object);
                    mark(&mut value, self.copy.origins.len());
                    self.copy.origins.push(Written { source: source.clone(), node: object });
                }
                kept.push(value);
            }
        }
        if !kept.is_empty() {
            self.copy.files.insert(path.clone());
            folder.push_file("resources", as_stream(kept));
        }
    }

    fn add_generated(&mut self, folder: &mut Folder<'a>, node: &Node) {
        for (key, kind) in GENERATORS {
            let is_kept = |entry: &&Node| self.needs.keeps(kind, fields::text(entry, "name").unwrap_or_default());
            for entry in list(node, key).iter().filter(is_kept) {
                let mut generator = only(entry, &["name", "namespace", "behavior"]);
                if self.needs.everything {
                    generator["literals"] = only(entry, &["literals"])["literals"].take();
                    generator["envs"] =
                        self.data_files(folder, list(entry, "envs").iter().chain(field(entry, "env")), |_| {
                            String::new()
                        });
                    generator["files"] = self.data_files(folder, list(entry, "files").iter(), |key| format!("{key}="));
                }
                folder.push(key, [generator]);
            }
        }
        let plugins = list(node, "generators")
            .iter()
            .flat_map(|entry| folder.reader.inline_or_file(entry).into_iter().zip(std::iter::repeat(entry)));
        for (config, entry) in plugins.collect::<Vec<_>>() {
            let kind = config.node.text_at("kind").unwrap_or_default();
            if self.needs.everything || !matches!(kind, "ConfigMapGenerator" | "SecretGenerator" | "ksops") {
                folder.reader.leave_out(
                    entry,
                    format!("the plugin {kind}, which is never run"),
                    &config.node.canonical(),
                );
            }
        }
        for chart in ["helmCharts", "helmChartInflationGenerator"].iter().flat_map(|key| list(node, key)) {
            let files = ["valuesFile", "additionalValuesFiles"].iter().flat_map(|key| list(chart, key));
            let values: String =
                files.flat_map(|file| folder.reader.file(file)).map(|own| telling(&own.node)).collect();
            let name = fields::text(chart, "name").unwrap_or_default();
            folder.reader.leave_out(chart, format!("the chart {name}, which Kustomize would fetch"), &values);
        }
    }

    /// Copies a generator's files. `before` gives what stands before a file's new name, from its key.
    fn data_files<'n>(
        &mut self,
        folder: &mut Folder<'a>,
        entries: impl Iterator<Item = &'n Node>,
        before: fn(&str) -> String,
    ) -> Value {
        let copy = |entry: &Node| {
            let written = entry.as_text()?;
            let (key, path) = written.split_once('=').unwrap_or((written.rsplit('/').next()?, written));
            let Target::File(path) = fields::target(self.files, &folder.reader.home.path, path)? else { return None };
            let name = folder.file(self.files.source(&path)?.text.clone());
            self.copy.files.insert(path);
            Some(before(key) + &name)
        };
        entries.filter_map(copy).collect()
    }

    fn finish(&mut self, mut folder: Folder<'a>, node: &Node) -> Part {
        let (path, found) = (folder.reader.home.path.clone(), std::mem::take(&mut folder.reader.found));
        let shaping = shaping(&folder, node);
        let unread = |Gap { line, what, content, absent }| {
            // What the other revision has is not generated or fetched: it is deleted, or not yet added.
            let is_known = absent.is_some_and(|path| fields::target(self.other, "", &path).is_some());
            let part = Unread::new(
                Place { file: path.clone(), line },
                format!("line {line} has {what}, so it is left out"),
                &content,
            );
            Unread { sway: if is_known { Sway::Unlikely } else { Sway::Access }, ..part }
        };
        let shaped = |part: Unread| Unread { digest: Digest::of([&part.digest.full(), &shaping]), ..part };
        let left_out = std::mem::take(&mut folder.below.left_out).into_iter().chain(found.gaps.into_iter().map(unread));
        let left_out: Vec<Unread> = left_out.map(shaped).collect();
        self.copy.needs.everything |= found.needs.everything;
        self.copy.needs.names.extend(found.needs.names);
        self.copy.patches.extend(found.patches);
        let is_needed = is_component(node)
            || folder.has(&["resources", "components", "configurations", "configMapGenerator", "secretGenerator"]);
        if is_needed || !left_out.is_empty() {
            self.copy.files.extend(found.files.into_iter().chain([path.clone()]));
        }
        Part { folder: is_needed.then(|| self.write(folder, node)), left_out, shaping }
    }

    fn write(&mut self, mut folder: Folder<'a>, node: &Node) -> String {
        let name = folder_name(self.copy.folders.len());
        self.copy.folders.push(folder.reader.home.path.clone());
        if is_component(node) {
            (folder.fields["apiVersion"], folder.fields["kind"]) =
                ("kustomize.config.k8s.io/v1alpha1".into(), "Component".into());
        }
        // With a hash in its name, each edit to a ConfigMap would change the rules that name it.
        folder.fields["generatorOptions"] = json!({"disableNameSuffixHash": true});
        self.copy.tree.put(format!("{name}/kustomization.yaml"), folder.fields.to_string());
        folder.contents.into_iter().for_each(|(file, content)| self.copy.tree.put(format!("{name}/{file}"), content));
        name
    }
}

fn mark(object: &mut Value, origin: usize) {
    let Some(metadata) = object.get_mut("metadata").and_then(Value::as_object_mut) else { return };
    let annotations = metadata.get("annotations").and_then(Value::as_object).cloned().unwrap_or_default();
    let marked = annotations.into_iter().chain([(ORIGIN.into(), origin.to_string().into())]);
    metadata.insert("annotations".into(), marked.collect());
}

fn add_instructions(folder: &mut Folder<'_>, node: &Node) {
    // Kustomize applies the strategic merges just before `patches`.
    let merges = list(node, "patchesStrategicMerge").iter().flat_map(|entry| folder.reader.strategic_merge(entry));
    let merges: Vec<Value> = merges.collect();
    folder.push("patches", merges);
    for key in ["patches", "patchesJson6902"] {
        let patches: Vec<Value> = list(node, key).iter().flat_map(|entry| folder.reader.patch(entry)).collect();
        folder.push(key, patches);
    }
    let replacements = folder.reader.replacements(node);
    folder.push("replacements", replacements);
    list(node, "labels").iter().for_each(|labels| folder.reader.found.needs.learn_from_instruction(labels));
    for entry in list(node, "configurations") {
        for configuration in folder.reader.file(entry) {
            folder.reader.found.needs.learn_from_instruction(&configuration.node);
            folder.reader.found.files.insert(configuration.source.path.clone());
            folder.push_file("configurations", configuration.node.to_json().to_string());
        }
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

/// Of labels, only those that say that they aggregate count: others are bumped with each release.
fn shaping(folder: &Folder<'_>, node: &Node) -> String {
    let mut parts = vec![only(node, &NAMING_KEYS).to_string(), folder.below.shaping.clone()];
    parts.extend(Some(only(node, &MARKING_KEYS).to_string()).filter(|labels| labels.contains("aggregate")));
    parts.extend(
        ["patches", "patchesJson6902", "replacements"]
            .iter()
            .filter_map(|key| Some(folder.fields.get(key)?.to_string())),
    );
    let transformers = folder.fields.get("transformers").and_then(Value::as_array).into_iter().flatten();
    parts.extend(transformers.filter_map(|name| folder.contents.get(name.as_str()?).cloned()));
    Digest::of(parts).full()
}
