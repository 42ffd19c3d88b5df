//! Which kustomization uses which file, in each revision.

use super::fields::{self, Target, is_kustomization, list};
use crate::common::{Result, Side, Sides, workers};
use crate::lang::document::Node;
use crate::revision::{beside, folder_of};
use crate::sources::kubernetes::scope::Scope;
use crate::sources::{Files, Paths};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    /// It is a kustomization, a patch or a transformer.
    Other,
    Resource,
}

/// A path that a kustomization names, and how it uses what is there, if it is more than data.
type Link = (String, Option<Use>);

/// A kustomization that names a path, and how it uses what is there.
type User = (Arc<str>, Option<Use>);

#[derive(Default)]
struct Graph {
    /// For each file or folder, the kustomizations that name it.
    users: FxHashMap<String, Vec<User>>,
    kustomizations: FxHashMap<String, Arc<str>>,
}

pub struct Graphs(Sides<Graph>);

/// Any string may be a path, or end in one after `=`.
fn mentions(from: &str, node: &Node, links: &mut Vec<Link>) {
    node.visit(&mut |part| {
        let path = part.as_text().filter(|text| !text.contains('\n')).and_then(|text| text.rsplit('=').next());
        links.extend(path.and_then(|path| beside(from, path)).map(|path| (path, None)));
    });
}

fn links(files: &Files<'_>, path: &Arc<str>) -> Vec<Link> {
    let Some(node) = fields::parsed(files, path) else { return Vec::new() };
    let mut links = Vec::new();
    let mut add = |entry: &Node, how: Use| {
        let written = entry.as_text().or_else(|| fields::text(entry, "path"));
        links.extend(written.and_then(|written| beside(path, written)).map(|path| (path, Some(how))));
    };
    ["resources", "bases", "components"]
        .iter()
        .flat_map(|key| list(&node, key))
        .for_each(|entry| add(entry, Use::Resource));
    let transformers = transformers(files, path, &node);
    let patches =
        ["patches", "patchesStrategicMerge", "patchesJson6902", "transformers"].iter().flat_map(|key| list(&node, key));
    let indirect = transformers.iter().flat_map(|config| list(config, "paths").iter().chain([config]));
    patches.chain(indirect).for_each(|entry| add(entry, Use::Other));
    transformers.iter().chain([&node]).for_each(|node| mentions(path, node, &mut links));
    links
}

fn transformers(files: &Files<'_>, path: &str, kustomization: &Node) -> Vec<Node> {
    let in_file = |entry: &Node| match fields::target(files, path, entry.as_text()?)? {
        Target::File(file) => files.any_documents(&file)?.as_ref().clone().ok(),
        Target::Kustomization(_) => None,
    };
    list(kustomization, "transformers").iter().filter_map(in_file).flatten().collect()
}

impl Graph {
    fn new(files: &Files<'_>) -> Result<Self> {
        let paths: Vec<&Arc<str>> = files.paths().filter(|path| is_kustomization(path)).collect();
        let mut graph = Self::default();
        for (path, links) in paths.iter().zip(workers::map(&paths, |path| links(files, path))?) {
            graph.kustomizations.insert(folder_of(path).into(), (*path).clone());
            links
                .into_iter()
                .for_each(|(named, how)| graph.users.entry(named).or_default().push(((*path).clone(), how)));
        }
        Ok(graph)
    }

    fn users(&self, path: &str) -> impl Iterator<Item = &User> + use<'_> {
        self.users.get(path).into_iter().flatten()
    }

    /// The kustomizations that include the one in this folder.
    fn parents(&self, folder: &str) -> impl Iterator<Item = &Arc<str>> + use<'_> {
        self.users(folder).filter(|(_, how)| how.is_some()).map(|(parent, _)| parent)
    }

    /// The folders of these kustomizations, and of all above them.
    fn upwards<'g>(
        &'g self,
        start: impl Iterator<Item = &'g Arc<str>>,
        follows: impl Fn(&str) -> bool,
    ) -> FxHashSet<&'g str> {
        let (mut seen, mut next) = (FxHashSet::default(), Vec::from_iter(start));
        while let Some(path) = next.pop() {
            if follows(path) && seen.insert(folder_of(path)) {
                next.extend(self.parents(folder_of(path)));
            }
        }
        seen
    }

    /// Whether nothing includes it but what it includes itself.
    fn is_top(&self, folder: &str, is_root: impl Fn(&str) -> bool + Copy) -> bool {
        let above = |folder: &str| self.upwards(self.parents(folder), is_root);
        let is_in_cycle_with = |other: &str| above(other).contains(folder);
        self.kustomizations.get(folder).is_some_and(|path| is_root(path))
            && above(folder).into_iter().all(is_in_cycle_with)
    }
}

impl Graphs {
    pub fn new(scope: &Scope<'_>) -> Result<Self> {
        Sides::try_of(|side| Graph::new(scope.files[side])).map(Self)
    }

    pub fn use_of(&self, side: Side, path: &str) -> Option<Use> {
        let own = is_kustomization(path).then_some(Use::Other);
        own.or_else(|| self.0[side].users(path).filter_map(|(_, how)| *how).max())
    }

    /// The folders of the kustomizations that these files can bear on.
    pub fn reached(&self, paths: &Paths) -> BTreeSet<&str> {
        let mut reached = BTreeSet::new();
        for graph in self.0.iter() {
            let (own, others): (Vec<_>, Vec<_>) = paths.iter().partition(|path| is_kustomization(path));
            let edited = own.iter().filter_map(|path| graph.kustomizations.get(folder_of(path)));
            let named = others.iter().map(|path| &***path).chain(own.iter().map(|path| folder_of(path)));
            let users = named.flat_map(|path| graph.users(path)).map(|(user, _)| user);
            reached.extend(graph.upwards(edited.chain(users), |_| true));
        }
        reached
    }

    /// Those that are at the top in either revision.
    pub fn tops<'f>(&self, folders: &BTreeSet<&'f str>, scope: &Scope<'_>) -> Vec<&'f str> {
        let is_top = |side: Side, folder: &str| self.0[side].is_top(folder, |path| (scope.is_root)(side, path));
        folders.iter().copied().filter(|folder| is_top(Side::Base, folder) || is_top(Side::Head, folder)).collect()
    }
}
