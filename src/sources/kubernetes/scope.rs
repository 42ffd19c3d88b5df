//! Which revisions are read, and which of their bundles are wanted.

use crate::common::{Side, Sides};
use crate::config::{Config, ListedBundle};
use crate::revision::FileChange;
use crate::sources::{Files, Paths};
use std::collections::BTreeSet;
use std::sync::Arc;

pub struct Scope<'a> {
    pub files: Sides<&'a Files<'a>>,
    pub configs: Sides<&'a Config>,
    /// The bundles that these files are part of are wanted.
    pub paths: &'a Paths,
    pub edited: &'a Paths,
    pub changes: &'a [FileChange],
    pub is_root: &'a (dyn Fn(Side, &str) -> bool + Sync),
    /// Whether entry points that the edit leaves alone are wanted too.
    pub is_whole: bool,
}

impl<'a> Scope<'a> {
    /// Each bundle that a config lists. A revision that does not list it goes by the other's words.
    pub fn listed(&self) -> Vec<Sides<&'a ListedBundle>> {
        let names: BTreeSet<&String> = self.configs.iter().flat_map(|own| &own.bundles).map(|own| &own.name).collect();
        let on = |side: Side, name: &String| self.configs[side].bundles.iter().find(|own| own.name == *name);
        let on_both = |name| Sides::try_of(|side| on(side, name).or(on(side.other(), name)).ok_or(())).ok();
        names.into_iter().filter_map(on_both).collect()
    }

    /// What a file of the other revision is called in this one.
    pub fn name_on<'p>(&'p self, side: Side, path: &'p Arc<str>) -> &'p Arc<str> {
        let change = self.changes.iter().find(|change| change.on(side.other()) == Some(path));
        change.and_then(|change| change.on(side)).unwrap_or(path)
    }
}
