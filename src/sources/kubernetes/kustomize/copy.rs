//! A kustomization and all below it, rewritten for Kustomize to build.
//!
//! The copy is written anew from parsed values, under names of our own. It has no plugin, chart, address or path
//! of the author's, so building it runs nothing and reads nothing else. It has only what can bear on RBAC, so two
//! revisions that differ elsewhere have the same copy.

use super::fields::{self, Target, list};
use super::folder::{Folder, Part};
use super::generators;
use super::needs::Needs;
use super::patches::{Findings, Gap, Reader, Written, as_stream};
use crate::common::limits::NESTING;
use crate::common::{Digest, Source};
use crate::lang::document::Node;
use crate::lang::rbac;
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::kubernetes::manifest;
use crate::sources::kubernetes::tool::Tree;
use crate::sources::{Broken, Files, Paths, Sway, Unread};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use std::sync::Arc;

/// The annotation that holds an object's index in `Copy::origins`.
pub const ORIGIN: &str = "policy-impact/origin";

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
        let Part { folder, mut left_out, .. } = copier.kustomization(home);
        let mut copy = copier.copy;
        let is_component = fields::parsed(files, home).is_some_and(|node| is_component(&node));
        copy.needs.is_partial |= is_component || !left_out.is_empty();
        copy.files.insert(home.clone());
        left_out.extend(is_component.then(|| copy.patches_for_elsewhere()).flatten());
        Self { top: folder, left_out, ..copy }
    }

    /// A component that no kustomization includes is added by another tool, to roles that are not known here.
    fn patches_for_elsewhere(&self) -> Option<Unread> {
        let edits_rbac = |patch: &String| ["rules", "subjects", "roleRef"].iter().any(|key| patch.contains(key));
        let content: String = self.patches.iter().map(|patch| patch.node.canonical()).filter(edits_rbac).collect();
        let reason = "no kustomization includes this component, so what its patches of RBAC apply to is not known";
        (!content.is_empty()).then(|| Unread::of_file(&self.home, reason, &content))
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
        let mut folder = Folder::new(reader, node);
        for (written, key) in [("resources", "resources"), ("bases", "resources"), ("components", "components")] {
            list(node, written).iter().for_each(|entry| self.include(&mut folder, key, entry));
        }
        generators::add(&mut folder, node);
        folder.add_instructions(node);
        folder.add_transformers(node);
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

    fn finish(&mut self, mut folder: Folder<'a>, node: &Node) -> Part {
        let (path, found) = (folder.reader.home.path.clone(), std::mem::take(&mut folder.reader.found));
        let shaping = folder.shaping(node);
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
        self.copy.files.append(&mut folder.data_files);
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
