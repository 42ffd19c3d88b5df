//! Files of one folder that define the same object are alternatives. Each makes a bundle with the rest.

use super::folder::Folders;
use crate::common::{Side, Sides};
use crate::lang::rbac::Identity;
use crate::sources::Paths;
use crate::sources::kubernetes::bundle::{Bundle, Twins, name_of};
use crate::sources::kubernetes::is_recipe;
use crate::sources::kubernetes::scope::Scope;
use std::collections::BTreeMap;
use std::sync::Arc;

struct Shelf<'a, 's> {
    scope: &'a Scope<'a>,
    folders: &'s Sides<Folders<'a>>,
    folder: &'s str,
    /// Each set of files that define one object in some revision, by their names in the head.
    rivalries: Vec<Paths>,
}

pub fn bundles<'a>(scope: &'a Scope<'a>, folders: &Sides<Folders<'a>>, folder: &str) -> Vec<Twins> {
    let mut shelf = Shelf { scope, folders, folder, rivalries: Vec::new() };
    shelf.rivalries = [Side::Base, Side::Head].into_iter().flat_map(|side| shelf.rivalries_on(side)).collect();
    let rivals: Paths = shelf.rivalries.iter().flatten().cloned().collect();
    if rivals.is_empty() {
        return vec![Twins {
            key: format!("folder {folder}"),
            bundles: Sides::of(|side| shelf.bundle(side, &rivals, None)),
        }];
    }
    let around = |rival: &Arc<str>| {
        let bundle = |side| shelf.bundle(side, &rivals, Some(shelf.stand_in(side, rival)?));
        Twins { key: format!("file {}", scope.name_on(Side::Base, rival)), bundles: Sides::of(bundle) }
    };
    rivals.iter().map(around).collect()
}

impl Shelf<'_, '_> {
    fn in_head<'p>(&'p self, side: Side, path: &'p Arc<str>) -> &'p Arc<str> {
        if side == Side::Base { self.scope.name_on(Side::Head, path) } else { path }
    }

    fn rivalries_on(&self, side: Side) -> Vec<Paths> {
        let mut definers: BTreeMap<&Identity, Paths> = BTreeMap::new();
        for (path, manifest) in self.folders[side].get(self.folder).into_iter().flat_map(|own| &own.manifests) {
            for object in &manifest.held.objects {
                definers.entry(&object.identity).or_default().insert(self.in_head(side, path).clone());
            }
        }
        definers.into_values().filter(|paths| paths.len() > 1).collect()
    }

    fn has(&self, side: Side, rival: &Arc<str>) -> bool {
        let mut paths = self.folders[side].get(self.folder).into_iter().flat_map(|own| own.manifests.keys());
        paths.any(|path| self.in_head(side, path) == rival)
    }

    /// A new alternative is compared with one that was there.
    fn stand_in<'p>(&'p self, side: Side, rival: &'p Arc<str>) -> Option<&'p Arc<str>> {
        let others = self.rivalries.iter().filter(|paths| side == Side::Base && paths.contains(rival)).flatten();
        [rival].into_iter().chain(others).find(|path| self.has(side, path))
    }

    fn name(&self, side: Side) -> String {
        let has_recipe = self.scope.files[side].snapshot.paths_in(self.folder).any(|path| is_recipe(path));
        format!("{}{}", name_of(self.folder), if has_recipe { " (other files)" } else { "" })
    }

    fn bundle(&self, side: Side, rivals: &Paths, chosen: Option<&Arc<str>>) -> Option<Bundle> {
        let (folders, manifests) = (&self.folders[side], &self.folders[side].get(self.folder)?.manifests);
        let is_chosen = |path: &Arc<str>| Some(self.in_head(side, path)) == chosen;
        let mut bundle = match manifests.keys().find(|path| is_chosen(path)) {
            Some(path) => Bundle::new(path, path),
            None => Bundle::new(&self.name(side), manifests.keys().next()?),
        };
        let members =
            manifests.iter().filter(|(path, _)| is_chosen(path) || !rivals.contains(self.in_head(side, path)));
        members.for_each(|(path, manifest)| bundle.add(path, manifest));
        (bundle.borrowed, bundle.lent) = (folders.borrowed(self.folder), folders.lent(self.folder));
        bundle.files.extend(bundle.borrowed.iter().map(|role| role.place.file.clone()));
        Some(bundle)
    }
}
