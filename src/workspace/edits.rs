//! The files that differ between two revisions.

use crate::common::{Digest, Sides};
use crate::revision::{FileChange, Snapshot, unified_diff};
use crate::sources::Paths;
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Edits<'a> {
    snapshots: Sides<&'a Snapshot<'a>>,
    pub changes: Vec<FileChange>,
    /// Under their old names and their new ones.
    pub paths: Paths,
    by_path: BTreeMap<Arc<str>, usize>,
}

impl<'a> Edits<'a> {
    pub fn new(snapshots: Sides<&'a Snapshot<'a>>, changes: Vec<FileChange>) -> Self {
        let numbered = changes
            .iter()
            .enumerate()
            .flat_map(|(index, change)| change.paths().map(move |path| (path.clone(), index)));
        let by_path: BTreeMap<Arc<str>, usize> = numbered.collect();
        Self { snapshots, paths: by_path.keys().cloned().collect(), by_path, changes }
    }

    pub fn of(&self, path: &str) -> Option<&FileChange> {
        self.changes.get(*self.by_path.get(path)?)
    }

    /// What a file of the base is called in the head.
    pub fn in_head<'p>(&'p self, path: &'p Arc<str>) -> &'p Arc<str> {
        self.of(path)
            .filter(|change| change.old.as_ref() == Some(path))
            .and_then(|change| change.new.as_ref())
            .unwrap_or(path)
    }

    /// Each side's text. A side that lacks the file has an empty one, and one that is not text has none.
    fn texts(&self, change: &FileChange) -> Sides<Option<String>> {
        Sides::of(|side| change.on(side).map_or(Some(String::new()), |path| self.snapshots[side].text(path)))
    }

    pub fn diff(&self, change: &FileChange) -> String {
        let Sides { base, head } = self.texts(change);
        unified_diff(&base.unwrap_or_default(), &head.unwrap_or_default())
    }

    /// What tells this edit of a file from any other. Approvals store its digest.
    pub fn content(&self, change: &FileChange) -> String {
        let texts = self.texts(change);
        if let Sides { base: Some(base), head: Some(head) } = &texts {
            return Self::content_of(&unified_diff(base, head));
        }
        let ids = Sides::of(|side| self.snapshots[side].stored_id(change.on(side)?));
        ids.iter().flatten().map(String::as_str).chain(["edit"]).collect()
    }

    pub fn content_of(diff: &str) -> String {
        diff.lines().filter(|line| line.starts_with(['+', '-'])).chain(["edit"]).collect()
    }

    /// The id of a file's whole edit.
    pub fn digest(path: &str, content: &str) -> Digest {
        Digest::of(["file", path, content])
    }
}
