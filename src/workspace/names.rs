//! The names of entry points in reports.

use crate::lang::stem;
use crate::policy::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Puts the folder before each name that several entry points in different files have.
pub fn tell_apart(entries: Vec<&mut Entry>) {
    let mut homes: BTreeMap<String, BTreeSet<Arc<str>>> = BTreeMap::new();
    entries.iter().for_each(|entry| _ = homes.entry(entry.name.clone()).or_default().insert(entry.path.clone()));
    for entry in entries {
        let Some(paths) = homes.get(&entry.name).filter(|paths| paths.len() > 1) else { continue };
        let bare = |path: &str| path.rsplit_once('.').map_or(path, |(bare, _)| bare).to_owned();
        let is_unique = paths.iter().filter(|path| bare(path) == bare(&entry.path)).count() == 1;
        let place = if is_unique { bare(&entry.path) } else { entry.path.to_string() };
        entry.name = if entry.name == stem(&entry.path) { place } else { format!("{place}/{}", entry.name) };
    }
}
