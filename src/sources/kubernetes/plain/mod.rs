//! Manifests that no kustomization or chart renders. Those of one folder belong together.

mod folder;
mod rivals;

use super::bundle::{Bundle, Twins};
use super::helm::Charts;
use super::kustomize::{Graphs, Use};
use super::scope::Scope;
use super::{Kubernetes, manifest};
use crate::common::{Result, Side, Sides, workers};
use crate::config::{ListedBundle, Recipe};
use crate::revision::folder_of;
use crate::sources::{Broken, Contents, PolicySource};
use folder::Folders;
use std::collections::BTreeSet;
use std::sync::Arc;

pub struct Plain<'a> {
    scope: &'a Scope<'a>,
    /// The wanted files that are manifests as they stand, on their own or in a kustomization.
    manifests: Sides<Vec<&'a Arc<str>>>,
    folders: Sides<Folders<'a>>,
    wanted: BTreeSet<&'a str>,
}

/// A file that a kustomization starts or stops using is compared there, unless that would hide an edit to it.
fn is_plain(scope: &Scope<'_>, graphs: &Graphs, side: Side, path: &Arc<str>) -> bool {
    let uses = Sides::of(|own| graphs.use_of(own, if own == side { path } else { scope.name_on(own, path) }));
    let is_edited = scope.edited.contains(path);
    match (uses.base, uses.head) {
        (None, None) => true,
        (Some(_), None) => side == Side::Head && is_edited,
        (None, Some(Use::Other)) => is_edited && scope.files.base.has(path),
        (_, Some(_)) => false,
    }
}

impl<'a> Plain<'a> {
    pub fn new(scope: &'a Scope<'a>, graphs: &'a Graphs, charts: &'a Charts<'a>) -> Result<Self> {
        let is_candidate = move |side: Side, path: &Arc<str>| {
            Kubernetes.may_read(path) && !charts.render(side, path) && (scope.is_root)(side, path)
        };
        // Only the base's list counts, so that a new grouping hides nothing.
        let lister = if scope.edited.is_empty() { Side::Head } else { Side::Base };
        let is_listed = move |path: &str| scope.configs[lister].bundles.iter().any(|listed| listed.groups(path));
        let folders = Sides::of(|side| {
            let is_member = move |path: &Arc<str>| {
                is_candidate(side, path) && is_plain(scope, graphs, side, path) && !is_listed(path)
            };
            Folders::new(scope.files[side], is_member)
        });
        let manifests = Sides::of(|side| {
            let is_manifest =
                |path: &&Arc<str>| is_candidate(side, path) && graphs.use_of(side, path) != Some(Use::Other);
            scope.paths.iter().filter(|path| scope.files[side].has(path)).filter(is_manifest).collect::<Vec<_>>()
        });
        let mut wanted = BTreeSet::new();
        for side in [Side::Base, Side::Head] {
            let own = workers::map(&manifests[side], |path| folders[side].has(path).then(|| folder_of(path)))?;
            let own: BTreeSet<&str> = own.into_iter().flatten().collect();
            wanted.extend(own.iter().flat_map(|folder| folders[side].borrowers(folder)).chain(own.iter().copied()));
        }
        Ok(Self { scope, manifests, folders, wanted })
    }

    /// What the wanted files hold that is not analysed, and those that the edit leaves malformed.
    pub fn add_unread(&self, contents: &mut Sides<Contents>) {
        let files = &self.scope.files;
        for (side, contents) in [(Side::Base, &mut contents.base), (Side::Head, &mut contents.head)] {
            for path in &self.manifests[side] {
                contents.unread.extend(manifest::read(files[side], path).unread.iter().cloned());
            }
        }
        for path in self.manifests.head.iter().filter(|path| self.scope.edited.contains(**path)) {
            let held_rbac = !manifest::read(files.base, self.scope.name_on(Side::Base, path)).held.is_empty();
            if held_rbac
                && manifest::read(files.head, path).is_empty()
                && let Some(Err(problem)) = files.head.documents(path).as_deref()
            {
                contents.head.broken.push(Broken::new(path, problem.clone()));
            }
        }
    }

    pub fn bundles(&self) -> Vec<Twins> {
        let found = self.wanted.iter().flat_map(|folder| rivals::bundles(self.scope, &self.folders, folder));
        found.chain(self.scope.listed().iter().filter_map(|listed| self.listed(listed))).collect()
    }

    fn listed(&self, listed: &Sides<&ListedBundle>) -> Option<Twins> {
        let is_reached = listed.iter().any(|own| self.scope.paths.iter().any(|path| own.groups(path)));
        let bundle = |side: Side| {
            let (files, config, listed) = (self.scope.files[side], self.scope.configs[side], listed[side]);
            let Recipe::Manifests(_) = listed.recipe else { return None };
            let members: Vec<&Arc<str>> =
                files.paths().filter(|path| listed.groups(path) && Kubernetes.may_read(path)).collect();
            let Some(first) = members.first() else {
                return config
                    .lacks_bundle(listed, "manifest at the paths that it names")
                    .map(|problem| Bundle::missing(&listed.name, config.path(), problem));
            };
            let mut bundle = Bundle::new(&listed.name, first);
            members.iter().for_each(|path| bundle.add(path, &manifest::read(files, path)));
            bundle.files.insert(config.path().into());
            Some(bundle)
        };
        (is_reached || self.scope.is_whole).then(|| Twins { key: listed.head.key(), bundles: Sides::of(bundle) })
    }
}
