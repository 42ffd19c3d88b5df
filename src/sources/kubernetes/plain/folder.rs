//! The plain manifests of each folder, and the roles that one folder binds and a neighbour defines.

use crate::lang::rbac::{Cluster, Identity, Object};
use crate::revision::folder_of;
use crate::sources::Files;
use crate::sources::kubernetes::manifest::{self, Manifest};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

type Test<'a> = Box<dyn Fn(&Arc<str>) -> bool + Sync + 'a>;

/// One revision's folders. Each is read when it is first asked for.
pub struct Folders<'a> {
    files: &'a Files<'a>,
    is_member: Test<'a>,
    all: OnceLock<BTreeMap<&'a str, OnceLock<Folder<'a>>>>,
}

#[derive(Default)]
pub struct Folder<'a> {
    pub manifests: BTreeMap<&'a Arc<str>, Arc<Manifest>>,
    /// Its roles, with each definition.
    roles: BTreeMap<Identity, Vec<Object>>,
    /// The roles that it binds and does not define.
    lacking: BTreeSet<Identity>,
}

impl<'a> Folder<'a> {
    fn new(manifests: BTreeMap<&'a Arc<str>, Arc<Manifest>>) -> Self {
        let objects = || manifests.values().flat_map(|manifest| &manifest.held.objects);
        let mut roles: BTreeMap<Identity, Vec<Object>> = BTreeMap::new();
        for role in objects().filter(|object| object.bound_role().is_none()) {
            roles.entry(role.identity.clone()).or_default().push(role.clone());
        }
        let is_lacking = |role: &&Identity| !roles.contains_key(role) && !Cluster::has_built_in(role);
        let lacking = objects().filter_map(Object::bound_role).filter(is_lacking).cloned().collect();
        Self { manifests, roles, lacking }
    }
}

fn are_neighbours(one: &str, other: &str) -> bool {
    one != other && (folder_of(one) == other || folder_of(other) == one || folder_of(one) == folder_of(other))
}

impl<'a> Folders<'a> {
    pub fn new(files: &'a Files<'a>, is_member: impl Fn(&Arc<str>) -> bool + Sync + 'a) -> Self {
        Self { files, is_member: Box::new(is_member), all: OnceLock::new() }
    }

    /// Whether the file is a plain manifest that holds RBAC, or fails to.
    pub fn has(&self, path: &Arc<str>) -> bool {
        let holds_rbac = |manifest: Arc<Manifest>| !manifest.held.is_empty() || manifest.error.is_some();
        (self.is_member)(path) && holds_rbac(manifest::read(self.files, path))
    }

    fn all(&self) -> &BTreeMap<&'a str, OnceLock<Folder<'a>>> {
        self.all.get_or_init(|| self.files.paths().map(|path| (folder_of(path), OnceLock::new())).collect())
    }

    pub fn get(&self, folder: &str) -> Option<&Folder<'a>> {
        let members = self.files.snapshot.paths_in(folder).filter(|path| self.has(path));
        let read = || Folder::new(members.map(|path| (path, manifest::read(self.files, path))).collect());
        Some(self.all().get(folder)?.get_or_init(read))
    }

    fn neighbours(&self, folder: &str) -> impl Iterator<Item = (&'a str, &Folder<'a>)> {
        let names = self.all().keys().filter(move |other| are_neighbours(folder, other));
        names.filter_map(|name| Some((*name, self.get(name)?)))
    }

    /// The one definition that a folder's neighbours have of a role, with the folder that has it.
    fn lender(&self, folder: &str, role: &Identity) -> Option<(&'a str, &Object)> {
        let mut definitions = self.neighbours(folder).flat_map(|(name, own)| {
            own.roles.get(role).into_iter().flatten().map(move |definition| (name, definition))
        });
        definitions.next().filter(|_| definitions.next().is_none())
    }

    pub fn borrowed(&self, folder: &str) -> Vec<Object> {
        let lacking = self.get(folder).into_iter().flat_map(|own| &own.lacking);
        lacking.filter_map(|role| Some(self.lender(folder, role)?.1.clone())).collect()
    }

    /// Each role of a folder that a neighbour binds, with that neighbour.
    fn loans(&self, folder: &str) -> Vec<(&'a str, &Identity)> {
        let Some(own) = self.get(folder).filter(|own| !own.roles.is_empty()) else { return Vec::new() };
        let asked =
            self.neighbours(folder).flat_map(|(name, other)| other.lacking.iter().map(move |role| (name, role)));
        asked.filter(|(name, role)| own.roles.contains_key(role) && self.lender(name, role).is_some()).collect()
    }

    pub fn borrowers(&self, folder: &str) -> Vec<&'a str> {
        self.loans(folder).into_iter().map(|(borrower, _)| borrower).collect()
    }

    pub fn lent(&self, folder: &str) -> BTreeSet<Identity> {
        self.loans(folder).into_iter().map(|(_, role)| role.clone()).collect()
    }
}
