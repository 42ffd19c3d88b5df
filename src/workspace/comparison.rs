//! Reads what an edit can reach in both revisions, and pairs it up.

use super::edits::Edits;
use super::reading::{Units, read_config};
use super::{Changeset, Extent, Pair, Selection, broken, names, pairing, shown, unread};
use crate::common::{Result, Side, Sides, workers};
use crate::config::{Config, EntryPoint};
use crate::lang::stem;
use crate::policy::Difference;
use crate::revision::{FileChange, Snapshot, changed_files};
use crate::sources::{self, Both, Brief, Cache, Contents, Files, Paths};
use std::sync::Arc;

/// Up to this many files, all are read when there are properties, so that the names in them can be checked.
const FEW_FILES: usize = 300;
const FILES_TRIED_AT_ONCE: usize = 64;

pub fn compare<'a>(snapshots: Sides<&'a Snapshot<'a>>, selection: &Selection, cache: &'a Cache) -> Result<Changeset> {
    let mut notes = Vec::new();
    let configs = configs(&snapshots, selection, &mut notes)?;
    let changes = match selection.files.clone() {
        Some(Sides { base, head }) => vec![FileChange { old: Some(base), new: Some(head) }],
        None => changed_files(snapshots.base, snapshots.head, sources::may_read),
    };
    let named = |side| selection.files.as_ref().map(|files| files[side].clone());
    let files = Sides::of(|side| Files::new(snapshots[side], cache, named(side)).alone());
    let comparison = Comparison { configs: &configs, files, edits: Edits::new(snapshots, changes), selection };
    let mut changeset = comparison.run()?;
    changeset.notes.splice(..0, notes);
    Ok(Changeset { configs, ..changeset })
}

fn configs(snapshots: &Sides<&Snapshot<'_>>, selection: &Selection, notes: &mut Vec<String>) -> Result<Sides<Config>> {
    let read = |snapshot| selection.config.clone().map_or_else(|| read_config(snapshot), Ok);
    let head = read(snapshots.head)?;
    let base = read(snapshots.base).unwrap_or_else(|problem| {
        notes.push(format!("The base's config is broken, so the default one stands in for it: {}", problem.summary()));
        Config::default()
    });
    Ok(Sides { base, head })
}

struct Comparison<'a, 'c> {
    configs: &'c Sides<Config>,
    files: Sides<Files<'a>>,
    edits: Edits<'a>,
    selection: &'c Selection,
}

impl Comparison<'_, '_> {
    fn run(&self) -> Result<Changeset> {
        let (units, extent) = self.units()?;
        let mut contents = self.read(&units, extent)?;
        let excluded = self.drop_excluded(&mut contents);
        broken::refuse_newly_broken(&mut contents, &self.edits)?;
        let notes = broken::set_aside(&mut contents.base, self.files.base.snapshot)?;
        let pairs = self.pairs(&mut contents)?;
        let parts = contents.map(|contents| &contents.unread[..]);
        let not_analysed = unread::Comparison { parts, pairs: &pairs, edits: &self.edits }
            .not_analysed(|path| self.selection.has(path));
        let is_of_two_files = self.selection.files.is_some();
        let has_other_files =
            !is_of_two_files && extent == Extent::Reached && self.unread_candidates(&contents.head).next().is_some();
        let warnings = self.warnings(&contents.head);
        let mut changeset = Changeset {
            pairs,
            extent,
            has_other_files,
            is_of_two_files,
            not_analysed,
            notes,
            warnings,
            ..Changeset::default()
        };
        let policy_files =
            contents.iter().flat_map(|side| side.files.iter().chain(side.broken.iter().map(|broken| &broken.path)));
        let shown =
            shown::Shown { edits: &self.edits, files: &self.files, configs: self.configs, selection: self.selection };
        shown.add_to(&mut changeset, &policy_files.cloned().collect(), &excluded)?;
        Ok(changeset)
    }

    fn is_root(&self, side: Side, path: &str) -> bool {
        match &self.selection.files {
            Some(files) => *files[side] == *path,
            None => self.configs.admit(path) || self.configs.list(path),
        }
    }

    fn candidates(&self, side: Side) -> impl Iterator<Item = &Arc<str>> {
        self.files[side].paths().filter(|path| sources::may_read(path))
    }

    fn add_units(&self, units: &mut Units, paths: impl Fn(Side) -> Paths + Sync) -> Result<()> {
        let Sides { base, head } = workers::both(|side| Units::of(&self.files[side], &paths(side)))?;
        units.join(base?);
        units.join(head?);
        Ok(())
    }

    /// What the edit reaches, and whatever else the config needs beside it.
    fn units(&self) -> Result<(Units, Extent)> {
        let mut units = Units::none();
        self.add_units(&mut units, |side| {
            self.files[side].named.clone().map_or(self.edits.paths.clone(), |file| [file].into())
        })?;
        for FileChange { old, new } in &self.edits.changes {
            old.iter().zip(new).for_each(|(old, new)| units.follow(old, new));
        }
        if self.selection.files.is_some() {
            return Ok((units, if self.selection.config.is_some() { Extent::Everything } else { Extent::Reached }));
        }
        let needs_all = self.configs.differ() || (!units.is_empty() && self.properties_need_all());
        let extent = if needs_all { Extent::Everything } else { self.selection.extent };
        if extent == Extent::Everything || !units.is_empty() {
            let is_wanted = |path: &&Arc<str>| {
                self.configs.list(path) || (extent == Extent::Everything && self.configs.admit(path))
            };
            self.add_units(&mut units, |side| self.candidates(side).filter(is_wanted).cloned().collect())?;
        }
        Ok((units, extent))
    }

    fn properties_need_all(&self) -> bool {
        let mut properties = self.configs.iter().flat_map(|config| &config.properties).peekable();
        let is_cheap = properties.peek().is_some() && self.candidates(Side::Head).nth(FEW_FILES).is_none();
        is_cheap || properties.any(|property| property.is_relation())
    }

    /// A document that stood alone in the base is still compared alone, so that grouping it hides nothing.
    fn is_grouped(&self, path: &str) -> bool {
        let Sides { base, head } = self.configs.map(|config| &config.entry_points);
        let is_known = |listed: &&EntryPoint| base.iter().any(|old| old.name == listed.name);
        let joins_known_group =
            || !self.files.base.has(path) && head.iter().filter(is_known).any(|listed| listed.uses(path));
        self.selection.files.is_none() && (base.iter().any(|listed| listed.groups(path)) || joins_known_group())
    }

    fn with_brief<T>(&self, side: Side, listed: &[&EntryPoint], ask: impl FnOnce(Brief<'_>) -> T) -> T {
        let (is_root, is_grouped) = (|path: &str| self.is_root(side, path), |path: &str| self.is_grouped(path));
        let (expected, taken) = (&self.files[side].named.iter().cloned().collect(), &Paths::new());
        ask(Brief { config: &self.configs[side], listed, is_root: &is_root, is_grouped: &is_grouped, expected, taken })
    }

    fn read(&self, units: &Units, extent: Extent) -> Result<Sides<Contents>> {
        let uses_config = self.selection.files.is_none() && (extent == Extent::Everything || !units.is_empty());
        let listed = Sides::of(|side| if uses_config { self.configs.listed_for(side) } else { Vec::new() });
        let is_whole = extent == Extent::Everything || self.configs.iter().any(|config| !config.properties.is_empty());
        let is_root = &|side, path: &str| self.is_root(side, path);
        let (changes, edited) = (&self.edits.changes, &self.edits.paths);
        let both = Both { is_root, files: &self.files, configs: self.configs, changes, edited, is_whole };
        let (paired, units) = units.read_both(&both)?;
        let base =
            self.with_brief(Side::Base, &listed.base, |brief| units.read_after(paired.base, &self.files.base, &brief))?;
        // What was a policy must still parse, even if too little is left of it to recognise.
        let were_policies =
            base.files.iter().filter(|path| self.edits.paths.contains(*path)).map(|path| self.edits.in_head(path));
        let expected: Paths = were_policies.chain(&self.files.head.named).cloned().collect();
        let head = self.with_brief(Side::Head, &listed.head, |brief| {
            units.read_after(paired.head, &self.files.head, &Brief { expected: &expected, ..brief })
        })?;
        Ok(Sides { base, head })
    }

    /// Leaves only what the config and the command line let in. Gives the policy files that it drops.
    fn drop_excluded(&self, contents: &mut Sides<Contents>) -> Paths {
        let mut excluded = Paths::new();
        for (side, contents) in [(Side::Base, &mut contents.base), (Side::Head, &mut contents.head)] {
            let config = self.configs[side].path();
            let broken = contents.broken.iter().map(|broken| &broken.path);
            excluded.extend(
                contents
                    .files
                    .iter()
                    .chain(broken)
                    .filter(|path| !self.is_root(side, path) && !self.is_root(side.other(), path))
                    .cloned(),
            );
            contents.entries.retain(|entry| self.is_root(side, &entry.path) || *entry.path == *config);
            contents.unread.retain(|part| self.is_root(side, &part.place.file) || *part.place.file == *config);
            contents
                .broken
                .retain(|broken| self.is_root(side, &broken.path) || (side == Side::Head && *broken.path == *config));
        }
        excluded
    }

    fn pairs(&self, contents: &mut Sides<Contents>) -> Result<Vec<Pair>> {
        let mut entries = Sides {
            base: std::mem::take(&mut contents.base.entries),
            head: std::mem::take(&mut contents.head.entries),
        };
        entries.base.retain(|entry| !contents.head.hidden.contains(&entry.path));
        let mut pairs = pairing::pair_up(entries, &self.edits);
        if !contents.base.broken.is_empty() {
            // What the broken file included only seems to be an entry point.
            pairs.retain(|pair| !pair.new.is_absent() || self.edits.paths.contains(&pair.old.path));
        } else if let Some(only) = pairing::only_two_as_one(&pairs)
            && (self.selection.files.is_some() || !self.has_other_policies(&contents.head)?)
        {
            pairs = vec![only];
        }
        pairs.iter_mut().for_each(|pair| self.mark_edits(pair));
        names::tell_apart(pairs.iter_mut().map(|pair| &mut pair.new).collect());
        Ok(pairs)
    }

    fn mark_edits(&self, pair: &mut Pair) {
        let edited = pair.old.files.union(&pair.new.files).filter(|file| self.edits.paths.contains(*file));
        let as_source_says = pair.new.twin.as_ref().map(|twin| twin.edited_files.clone());
        pair.edited_files = as_source_says.unwrap_or_else(|| edited.map(ToString::to_string).collect());
        let is_selected =
            self.selection.has(&pair.new.path) || pair.edited_files.iter().any(|file| self.selection.has(file));
        let has_other_files = !pair.edited_files.is_empty() || pair.old.files != pair.new.files;
        // A source's word is enough, even if it has lost track of the file that makes the difference.
        let is_said_to_differ = pair.new.twin.as_ref().is_some_and(|twin| twin.difference != Difference::None);
        pair.differs = is_selected && (has_other_files || is_said_to_differ || self.configs.differ());
        // The ids of two loose files do not depend on what they are called.
        if self.selection.files.is_some() && pair.new.twin.is_none() {
            pair.key = if pair.old.name == stem(&pair.old.path) { String::new() } else { pair.old.name.clone() };
        }
    }

    fn unread_candidates<'s>(&'s self, head: &'s Contents) -> impl Iterator<Item = &'s Arc<str>> {
        let is_unread = |path: &&Arc<str>| !head.files.contains(*path) && !self.edits.paths.contains(*path);
        self.candidates(Side::Head).filter(is_unread).filter(|path| self.configs.admit(path))
    }

    /// Whether the head has a policy that nothing read so far accounts for.
    fn has_other_policies(&self, head: &Contents) -> Result<bool> {
        let unread: Vec<&Arc<str>> = self.unread_candidates(head).collect();
        for batch in unread.chunks(FILES_TRIED_AT_ONCE) {
            let units = Units::of(&self.files.head, &batch.iter().copied().cloned().collect())?;
            let more = self.with_brief(Side::Head, &[], |brief| units.read(&self.files.head, &brief))?;
            if more.entries.iter().any(|entry| batch.contains(&&entry.path)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn warnings(&self, head: &Contents) -> Vec<String> {
        let is_news = |path: &Arc<str>| self.configs.differ() || self.edits.paths.contains(path);
        let own = head.warnings.iter().filter(|warning| is_news(&warning.path)).map(|warning| &warning.text);
        let idle = self.configs.head.idle_paths(self.files.head.snapshot);
        self.configs.head.warnings.iter().chain(own).cloned().chain(idle).collect()
    }
}
