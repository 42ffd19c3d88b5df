//! Which files differ between two snapshots.

use super::Snapshot;
use crate::common::Side;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::Arc;

/// A file's path on each side: one is `None` if it was added or deleted, and they differ if it was renamed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileChange {
    pub old: Option<Arc<str>>,
    pub new: Option<Arc<str>>,
}

impl FileChange {
    pub fn path(&self) -> &str {
        self.new.as_deref().or(self.old.as_deref()).unwrap_or_default()
    }

    pub fn on(&self, side: Side) -> Option<&Arc<str>> {
        match side {
            Side::Base => self.old.as_ref(),
            Side::Head => self.new.as_ref(),
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &Arc<str>> {
        self.old.iter().chain(&self.new)
    }
}

/// Git's own threshold for a rename.
const ALIKE_PERCENT: usize = 50;
/// Above this many pairs, only files with the same content or name are tried as renames.
const RENAME_PAIRS: usize = 250_000;

/// Only files that `may_be_renamed` picks are read to see whether they were.
pub fn changed_files(old: &Snapshot<'_>, new: &Snapshot<'_>, may_be_renamed: impl Fn(&str) -> bool) -> Vec<FileChange> {
    let differing = |ours: &'_ Snapshot<'_>, theirs: &Snapshot<'_>| -> Vec<Arc<str>> {
        let files = ours.files().filter(|(path, content)| theirs.get(path) != Some(content));
        files.map(|(path, _)| path.clone()).collect()
    };
    let deleted: Vec<_> = differing(old, new).into_iter().filter(|path| new.get(path).is_none()).collect();
    let (edited, added): (Vec<_>, Vec<_>) = differing(new, old).into_iter().partition(|path| old.get(path).is_some());
    let edited = edited.into_iter().filter(|path| !old.same_bytes(path, new));
    let mut changes: Vec<_> = edited.map(|path| FileChange { old: Some(path.clone()), new: Some(path) }).collect();
    let (mut deleted_left, mut added_left): (BTreeSet<_>, BTreeSet<_>) =
        (deleted.iter().collect(), added.iter().collect());
    let [sources, targets] =
        [&deleted, &added].map(|paths| Vec::from_iter(paths.iter().filter(|path| may_be_renamed(path)).cloned()));
    for (from, to) in likely_renames(old, &sources, new, &targets) {
        if deleted_left.contains(from) && added_left.remove(to) {
            deleted_left.remove(from);
            changes.push(FileChange { old: Some(from.clone()), new: Some(to.clone()) });
        }
    }
    changes.extend(deleted_left.into_iter().map(|path| FileChange { old: Some(path.clone()), new: None }));
    changes.extend(added_left.into_iter().map(|path| FileChange { old: None, new: Some(path.clone()) }));
    changes.sort_by(|a, b| a.path().cmp(b.path()));
    changes
}

/// Pairs that are alike enough, the most alike first.
fn likely_renames<'a>(
    old: &Snapshot<'_>,
    deleted: &'a [Arc<str>],
    new: &Snapshot<'_>,
    added: &'a [Arc<str>],
) -> Vec<(&'a Arc<str>, &'a Arc<str>)> {
    if deleted.is_empty() || added.is_empty() {
        return Vec::new();
    }
    let describe = |snapshot: &Snapshot<'_>, paths: &'a [Arc<str>]| -> Vec<_> {
        paths
            .iter()
            .map(|path| (path, path.rsplit('/').next(), Lines::of(&snapshot.text(path).unwrap_or_default())))
            .collect()
    };
    let (sources, targets) = (describe(old, deleted), describe(new, added));
    let exhaustive = deleted.len() * added.len() <= RENAME_PAIRS;
    let mut pairs = Vec::new();
    for (from, old_name, before) in &sources {
        for (to, new_name, after) in &targets {
            let worth_comparing = exhaustive || old_name == new_name || before.whole == after.whole;
            let likeness = if worth_comparing { before.likeness(after) } else { 0 };
            if likeness >= ALIKE_PERCENT {
                pairs.push((std::cmp::Reverse((likeness, old_name == new_name)), *from, *to));
            }
        }
    }
    pairs.sort();
    pairs.into_iter().map(|(_, from, to)| (from, to)).collect()
}

/// How many bytes each distinct line makes up.
struct Lines {
    weights: FxHashMap<u64, usize>,
    total: usize,
    whole: u64,
}

impl Lines {
    fn of(text: &str) -> Self {
        let hash = |text: &str| rustc_hash::FxBuildHasher.hash_one(text);
        let mut weights = FxHashMap::default();
        // A file that moves to another depth has its relative paths mended.
        for line in text.lines().map(|line| line.trim().replace("../", "")) {
            *weights.entry(hash(&line)).or_default() += line.len();
        }
        Self { total: weights.values().sum(), weights, whole: hash(text) }
    }

    fn likeness(&self, other: &Self) -> usize {
        let shared = self.weights.iter().filter_map(|(line, weight)| Some(*weight.min(other.weights.get(line)?)));
        shared.sum::<usize>() * 100 / self.total.max(other.total).max(1)
    }
}
