//! One revision's policies.

use super::reading::Units;
use super::{Extent, names, unread};
use crate::common::{Deadline, Result};
use crate::config::{Config, EntryPoint};
use crate::policy::Entry;
use crate::results::NotAnalysed;
use crate::revision::{Snapshot, is_within};
use crate::sources::{Brief, Cache, Files, Paths};

pub struct Workspace {
    pub config: Config,
    pub entries: Vec<Entry>,
    pub extent: Extent,
    pub not_analysed: Vec<NotAnalysed>,
    pub warnings: Vec<String>,
}

/// The entry points at or under `place`. A file that is named outright is read even if the config excludes it.
pub fn open(snapshot: &Snapshot<'_>, place: &str, config: Config, deadline: Deadline) -> Result<Workspace> {
    let cache = Cache::until(deadline);
    let named: Paths = snapshot.get(place).map(|_| place.into()).into_iter().collect();
    let files = Files::new(snapshot, &cache, named.first().cloned());
    let wanted = |path: &str| path == place || (is_within(path, place) && config.paths.admits(path));
    let is_concerned = |listed: &&EntryPoint| {
        let has_file_here = || place.is_empty() || files.paths().any(|path| wanted(path) && listed.uses(path));
        (named.is_empty() || listed.single.is_some()) && has_file_here()
    };
    let listed: Vec<&EntryPoint> = config.entry_points.iter().filter(is_concerned).collect();
    let is_root = |path: &str| wanted(path) || listed.iter().any(|listed| listed.uses(path));
    let is_grouped = |path: &str| listed.iter().any(|listed| listed.groups(path));
    let brief = Brief {
        config: &config,
        listed: &listed,
        is_root: &is_root,
        is_grouped: &is_grouped,
        expected: &named,
        taken: &Paths::new(),
    };

    let units = Units::of(&files, &files.paths().filter(|path| is_root(path)).cloned().collect())?;
    let mut contents = units.read(&files, &brief)?;

    let is_asked = |path: &str| wanted(path) || path == config.path();
    if let Some(broken) = contents.broken.iter().find(|broken| is_asked(&broken.path)) {
        return Err(broken.problem.clone());
    }
    contents.entries.retain(|entry| is_asked(&entry.path));
    names::tell_apart(contents.entries.iter_mut().collect());
    let not_analysed = unread::standing(contents.unread.iter().filter(|part| is_root(&part.place.file)));
    let warnings = contents.warnings.into_iter().filter(|warning| is_root(&warning.path)).map(|warning| warning.text);
    let warnings = config.warnings.iter().cloned().chain(config.idle_paths(snapshot)).chain(warnings).collect();
    let extent = if place.is_empty() { Extent::Everything } else { Extent::Reached };
    Ok(Workspace { config, entries: contents.entries, extent, not_analysed, warnings })
}
