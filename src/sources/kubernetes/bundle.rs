//! Manifests that are applied to a cluster together.

use super::manifest::{Held, Manifest};
use crate::common::{Problem, Sides};
use crate::lang::rbac::{Identity, Object};
use crate::sources::{Broken, Paths, Unread};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct Bundle {
    pub name: String,
    /// The file that stands for it.
    pub home: Arc<str>,
    /// The files that its RBAC is made from.
    pub files: Paths,
    pub held: Held,
    pub origin: Origin,
    /// Roles in neighbouring folders that it binds.
    pub borrowed: Vec<Object>,
    /// Its roles that neighbouring folders bind.
    pub lent: BTreeSet<Identity>,
    /// What is missing from it, though the rest is analysed.
    pub unread: Vec<Unread>,
    pub broken: Vec<Broken>,
}

#[derive(Clone, Default)]
pub enum Origin {
    #[default]
    Written,
    Rendered,
    /// Nothing is known of what it holds.
    NotRendered(Unread),
}

/// One bundle in both revisions.
pub struct Twins {
    /// The ids of its changes are made from this.
    pub key: String,
    pub bundles: Sides<Option<Bundle>>,
}

/// What a bundle in a folder is called.
pub fn name_of(folder: &str) -> &str {
    if folder.is_empty() { "cluster" } else { folder }
}

impl Bundle {
    pub fn new(name: &str, home: &Arc<str>) -> Self {
        Self { name: name.into(), home: home.clone(), ..Self::default() }
    }

    /// One that the config lists, and that the revision lacks.
    pub fn missing(name: &str, config: &str, problem: Problem) -> Self {
        Self { broken: vec![Broken::new(&config.into(), problem)], ..Self::new(name, &config.into()) }
    }

    pub fn add(&mut self, path: &Arc<str>, manifest: &Manifest) {
        self.files.extend((!manifest.held.is_empty()).then(|| path.clone()));
        self.held.objects.extend(manifest.held.objects.iter().cloned());
        self.held.rejected.extend(manifest.held.rejected.iter().cloned());
        self.broken.extend(manifest.error.iter().map(|problem| Broken::new(path, problem.clone())));
    }

    /// `content` is whatever an edit to it would change.
    pub fn not_rendered(self, reason: String, content: &str) -> Self {
        Self { origin: Origin::NotRendered(Unread::of_file(&self.home, reason, content)), ..self }
    }
}
