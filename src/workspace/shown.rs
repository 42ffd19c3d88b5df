//! Which edited files a report shows, and which it only names.

use super::edits::Edits;
use super::reading::Units;
use super::unread::only_named;
use super::{Changeset, Selection, TextDiff};
use crate::common::{Result, Sides, workers};
use crate::config::{self, Config};
use crate::results::FileDiff;
use crate::revision::{Content, FileChange};
use crate::sources::{self, Cache, Files, Paths};
use std::collections::BTreeSet;

pub struct Shown<'a, 'c> {
    pub edits: &'c Edits<'a>,
    pub files: &'c Sides<Files<'a>>,
    pub configs: &'c Sides<Config>,
    pub selection: &'c Selection,
}

impl Shown<'_, '_> {
    pub fn add_to(&self, changeset: &mut Changeset, policy_files: &Paths, excluded: &Paths) -> Result<()> {
        let differing = changeset.pairs.iter().filter(|pair| pair.differs);
        let used: BTreeSet<String> = differing.flat_map(|pair| pair.edited_files.clone()).collect();
        let open: BTreeSet<String> =
            changeset.not_analysed.iter().filter(|file| file.inconclusive).map(|file| file.path.clone()).collect();
        let mut shown = Vec::new();
        for change in &self.edits.changes {
            let is_used = change.paths().any(|path| used.contains(&**path));
            if !is_used && !change.paths().any(|path| self.selection.has(path)) {
                continue;
            }
            let is_excluded = !is_used && change.paths().any(|path| excluded.contains(path));
            let reason = if is_excluded { Some("the config excludes it") } else { self.why_passed_over(change) };
            changeset.not_analysed.extend(reason.map(|reason| only_named(change.path(), reason)));
            let is_policy = is_used || (!is_excluded && change.paths().any(|path| policy_files.contains(path)));
            let is_root_config = config::is_own_file(change.path()) && !change.path().contains('/');
            if self.selection.text == TextDiff::Shown && (is_policy || is_root_config || open.contains(change.path())) {
                shown.push(change);
            }
        }
        changeset.files = workers::map(&shown, |change| self.diff(change))?;
        let untracked = self.untracked_policies()?;
        changeset.not_analysed.extend(
            untracked.iter().map(|path| only_named(path, "git does not track it; run `git add` to include it")),
        );
        Ok(())
    }

    fn why_passed_over(&self, change: &FileChange) -> Option<&'static str> {
        let path = Some(change.path()).filter(|path| self.configs.admit(path))?;
        if self.files.iter().any(|files| matches!(files.snapshot.get(path), Some(Content::Submodule(_)))) {
            return Some("it is a submodule; run policy-impact inside it");
        }
        path.ends_with(&format!("/{}", config::FILE_NAME)).then_some("`diff` reads only the config at the root")
    }

    fn diff(&self, change: &FileChange) -> FileDiff {
        let (path, diff) = (change.path(), self.edits.diff(change));
        let renamed_from = change.old.as_deref().filter(|old| *old != path).map(Into::into);
        // An empty diff may be of a file that is not text, whose edits would all look alike.
        let content = if diff.is_empty() { self.edits.content(change) } else { Edits::content_of(&diff) };
        let fingerprint = Edits::digest(path, &content).full();
        FileDiff { path: path.into(), renamed_from, diff, fingerprint }
    }

    fn untracked_policies(&self) -> Result<Paths> {
        let (snapshot, cache) = (self.files.head.snapshot.only_untracked(), Cache::default());
        let files = Files::new(&snapshot, &cache, None);
        let wanted = files
            .paths()
            .filter(|path| sources::may_read(path) && self.selection.has(path) && self.configs.admit(path));
        let wanted: Paths = wanted.cloned().collect();
        let units = Units::of(&files, &wanted)?;
        Ok(wanted.into_iter().filter(|path| units.hold(path)).collect())
    }
}
