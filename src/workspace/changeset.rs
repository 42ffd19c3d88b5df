//! Everything that differs between two revisions, ready for analysis.

use super::entries::{self, Found};
use super::library::{Cache, Library, not_analysed};
use super::pairing::{Pair, pair_up};
use super::{is_own_file, may_hold_policy, read_config};
use crate::common::Result;
use crate::config::{self, Config, EntryPoint, Globs, Property};
use crate::lang::{Family, Reading, Syntax, is_named_as_policy, may_be_misnamed};
use crate::results::{FileDiff, NotAnalysed};
use crate::revision::{Content, FileChange, Snapshot, changed_files, unified_diff};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Up to this many files, all are read when there are properties, so that the names in them can be checked.
const FEW_FILES: usize = 300;

/// What the user narrowed or widened the comparison to.
#[derive(Clone, Default)]
pub struct Selection {
    /// Replaces the repository's config on both sides.
    pub config: Option<Config>,
    pub paths: Globs,
    /// Two files to compare, whatever their names.
    pub files: Option<[Arc<str>; 2]>,
    /// Whether to read entry points that did not change, too.
    pub everything: bool,
    /// Whether to leave out the textual diff.
    pub without_text: bool,
}

#[derive(Default)]
pub struct Changeset {
    /// Of the base and the head.
    pub configs: [Config; 2],
    /// Every pair that was read, whether or not it differs.
    pub pairs: Vec<Pair>,
    /// Whether that is all of them.
    pub complete: bool,
    /// Whether the head has files that may be policies and were not read.
    pub has_other_files: bool,
    /// Whether just two files are compared, whatever lies beside them.
    pub is_of_two_files: bool,
    pub files: Vec<FileDiff>,
    pub not_analysed: Vec<NotAnalysed>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

pub fn compare<'a>(
    base: &'a Snapshot<'a>,
    head: &'a Snapshot<'a>,
    selection: &Selection,
    cache: &'a Cache,
) -> Result<Changeset> {
    let mut changeset = Changeset::default();
    let head_config = selection.config.clone().map_or_else(|| read_config(head), Ok)?;
    let base_config = selection.config.clone().map_or_else(|| read_config(base), Ok).unwrap_or_else(|problem| {
        changeset
            .notes
            .push(format!("The base's config is broken, so the default one stands in for it: {}", problem.summary()));
        Config::default()
    });
    changeset.configs = [base_config, head_config];
    let changes = match &selection.files {
        Some([old, new]) => vec![FileChange { old: Some(old.clone()), new: Some(new.clone()) }],
        None => changed_files(base, head, |path| Syntax::of(path).is_some() || may_be_misnamed(path)),
    };
    let mut sides =
        Sides { libraries: [Library::new(base, cache), Library::new(head, cache)], changes: &changes, selection };
    sides.load(&mut changeset)?;
    sides.pair(&mut changeset)?;
    sides.describe_files(&mut changeset);
    sides.name_hidden_policies(&mut changeset);
    let head = &sides.libraries[1];
    changeset.is_of_two_files = selection.files.is_some();
    changeset.has_other_files = selection.files.is_none()
        && head.candidates().any(|path| head.reading(&path).is_none() && changeset.admits(&path));
    Ok(changeset)
}

struct Sides<'a, 'c> {
    libraries: [Library<'a>; 2],
    changes: &'c [FileChange],
    selection: &'c Selection,
}

impl Changeset {
    pub fn config_differs(&self) -> bool {
        self.configs[0].written != self.configs[1].written
    }

    /// A path that either side's config admits is read, so that an edit cannot exclude itself.
    fn admits(&self, path: &str) -> bool {
        self.configs.iter().any(|config| config.paths.admits(path))
    }

    /// The side's own listed entry points, and those that only the other side lists.
    fn listed(&self, side: usize) -> Vec<&EntryPoint> {
        let own = &self.configs[side].entry_points;
        own.iter()
            .chain(
                self.configs[1 - side].entry_points.iter().filter(|other| own.iter().all(|own| own.name != other.name)),
            )
            .collect()
    }

    fn is_listed(&self, path: &str) -> bool {
        self.configs.iter().flat_map(|config| &config.entry_points).any(|listed| listed.uses(path))
    }
}

impl Sides<'_, '_> {
    fn changed_paths(&self) -> BTreeSet<Arc<str>> {
        self.changes.iter().flat_map(FileChange::paths).cloned().collect()
    }

    fn load_both(&mut self, paths: [BTreeSet<Arc<str>>; 2]) -> Result<()> {
        let ([base, head], [old_paths, new_paths]) = (&mut self.libraries, paths);
        let named = |path: &str| self.selection.files.iter().flatten().any(|file| **file == *path);
        base.load(old_paths, &named)?;
        let was_policy = |path: &str| {
            let old_path = self
                .changes
                .iter()
                .find(|change| change.new.as_deref() == Some(path))
                .and_then(|change| change.old.as_ref());
            named(path) || old_path.is_some_and(|old_path| base.unit(old_path).is_some())
        };
        head.load(new_paths, &was_policy)
    }

    fn load(&mut self, changeset: &mut Changeset) -> Result<()> {
        if let Some(files) = &self.selection.files {
            changeset.complete = self.selection.config.is_some();
            return self.load_both(files.clone().map(|file| [file].into()));
        }
        let changed = self.changed_paths();
        self.load_both([changed.clone(), changed.clone()])?;
        let mut families = BTreeSet::new();
        for (path, reading) in self
            .libraries
            .iter()
            .flat_map(|library| changed.iter().filter_map(|path| Some((path, library.reading(path)?))))
        {
            families.extend(match reading {
                Ok(Reading::Policies(unit)) => Some(unit.family),
                Err(_) => [Family::Facpl, Family::Xacml, Family::Iam].into_iter().find(|family| {
                    *family == Family::Iam || Syntax::of(path).is_some_and(|syntax| syntax.can_refer_to(*family))
                }),
                _ => None,
            });
        }
        let properties: Vec<&Property> = changeset.configs.iter().flat_map(|config| &config.properties).collect();
        let worth_reading_all = properties.iter().any(|property| property.is_relation())
            || (!properties.is_empty() && self.libraries[1].candidates().nth(FEW_FILES).is_none());
        changeset.complete =
            self.selection.everything || changeset.config_differs() || (worth_reading_all && !families.is_empty());
        if families.is_empty() && !changeset.complete {
            return Ok(());
        }
        let wanted = |library: &Library<'_>| -> Result<BTreeSet<Arc<str>>> {
            let always = library
                .candidates()
                .filter(|path| changeset.is_listed(path) || (changeset.complete && changeset.admits(path)));
            Ok(always.chain(library.referrers(&families)?).collect())
        };
        let paths = [wanted(&self.libraries[0])?, wanted(&self.libraries[1])?];
        self.load_both(paths)?;
        // A file that only one side imports may be an entry point on the other.
        let all: BTreeSet<Arc<str>> = self.libraries.iter().flat_map(Library::paths).cloned().collect();
        self.load_both([all.clone(), all])
    }

    fn entries(&self, changeset: &Changeset, side: usize) -> Found {
        let [base, head] = &changeset.configs;
        let groups = |config: &'_ Config, path: &str| {
            config.entry_points.iter().any(|listed| listed.single.is_none() && listed.uses(path))
        };
        // A document that stood alone in the base is still compared alone, so that grouping it hides nothing.
        let is_grouped = |path: &str| {
            let joins_known_group = head
                .entry_points
                .iter()
                .any(|listed| listed.uses(path) && base.entry_points.iter().any(|old| old.name == listed.name));
            groups(base, path) || (self.libraries[0].snapshot.get(path).is_none() && joins_known_group)
        };
        let read_anything = self.libraries.iter().any(|library| library.units().next().is_some()) || changeset.complete;
        let listed = if self.selection.files.is_none() && read_anything { changeset.listed(side) } else { Vec::new() };
        let is_root = |path: &str| match &self.selection.files {
            Some(files) => *files[side] == *path,
            None => changeset.admits(path) || changeset.is_listed(path),
        };
        let (library, config) = (&self.libraries[side], &changeset.configs[side]);
        let mut found = entries::find(library, config, &listed, &is_root, &|path| {
            self.selection.files.is_none() && is_grouped(path)
        });
        // Only the side that lists an entry point must have it.
        let own_count = changeset.configs[side].entry_points.len().min(listed.len());
        let config_path = changeset.configs[side].path();
        if listed.len() > own_count {
            found.problems = entries::find(library, config, &listed[..own_count], &is_root, &|_| false).problems;
        }
        found.entries.retain(|entry| is_root(&entry.path) || *entry.path == *config_path);
        found.problems.retain(|(path, _)| is_root(path) || (side == 1 && **path == *config_path));
        found
    }

    fn pair(&mut self, changeset: &mut Changeset) -> Result<()> {
        let (mut old, mut new) = (self.entries(changeset, 0), self.entries(changeset, 1));
        let changed = self.changed_paths();
        for (path, problem) in std::mem::take(&mut new.problems) {
            let was_broken = old
                .problems
                .iter()
                .position(|(_, other)| *other == problem)
                .filter(|_| !changed.contains(&path) && !problem.file().is_some_and(|file| changed.contains(file)));
            let Some(index) = was_broken else { return Err(problem) };
            old.problems.remove(index);
            // It may include what was edited, and then nobody knows what the edit does to it.
            let text = self.libraries[1].snapshot.text(&path).unwrap_or_default();
            let may_be_affected = changed
                .iter()
                .any(|edited| text.contains(edited.rsplit('/').next().unwrap_or(edited)))
                || text.contains("IdReference")
                || (*path == *changeset.configs[1].path() && changed.iter().any(|edited| changeset.is_listed(edited)));
            changeset.not_analysed.push(not_analysed(
                &path,
                &format!("it is broken in both revisions: {}", problem.summary()),
                may_be_affected,
                &changed.iter().map(|path| &**path).collect::<String>(),
            ));
        }
        if let Some((_, problem)) = old.problems.iter().find(|(path, _)| self.libraries[0].lacks_content_of(path)) {
            return Err(problem.clone());
        }
        let broken: BTreeSet<&Arc<str>> = old.problems.iter().map(|(path, _)| path).collect();
        for summary in old.problems.iter().map(|(_, problem)| problem.summary()).collect::<BTreeSet<_>>() {
            changeset.notes.push(format!("The base is broken, so the head's policy is treated as all new: {summary}"));
        }
        old.entries.retain(|entry| !entry.files.iter().any(|file| broken.contains(file)));
        // A policy that the head hides is not known to be gone.
        old.entries.retain(|entry| !self.libraries[1].is_hidden(&entry.path));
        let mut pairs = pair_up(old.entries, new.entries, self.changes);
        if !broken.is_empty() {
            // What the broken file included only seems to be an entry point.
            pairs.retain(|pair| !pair.new.is_absent() || changed.contains(&pair.old.path));
        } else if let [a, b] = &pairs[..]
            && a.is_lopsided()
            && b.is_lopsided()
            && a.old.is_absent() != b.old.is_absent()
            && (self.selection.files.is_some() || !self.has_other_policies(changeset)?)
        {
            let (deleted, added) = if a.old.is_absent() { (b, a) } else { (a, b) };
            pairs = Pair::new(Some(deleted.old.clone()), Some(added.new.clone())).into_iter().collect();
        }
        for pair in &mut pairs {
            let edited = pair.old.files.union(&pair.new.files).filter(|file| changed.contains(*file));
            pair.edited_files = edited.map(ToString::to_string).collect();
            let selected = self.selection.paths.is_empty()
                || pair
                    .edited_files
                    .iter()
                    .map(String::as_str)
                    .chain([&*pair.new.path])
                    .any(|file| self.selection.paths.matches(file));
            pair.differs = selected
                && (!pair.edited_files.is_empty() || pair.old.files != pair.new.files || changeset.config_differs());
            if self.selection.files.is_some() {
                pair.key = if pair.old.name == crate::lang::stem(&pair.old.path) {
                    String::new()
                } else {
                    pair.old.name.clone()
                };
            }
        }
        entries::tell_apart(pairs.iter_mut().map(|pair| &mut pair.new).collect());
        changeset.pairs = pairs;
        let is_edited = |path: &str| changed.contains(path);
        new.warnings
            .retain(|warning| changeset.config_differs() || changed.iter().any(|path| warning.starts_with(&**path)));
        changeset.warnings =
            [changeset.configs[1].warnings.clone(), self.libraries[1].warnings(&is_edited), new.warnings].concat();
        Ok(())
    }

    /// Whether the head has a policy that nothing read so far accounts for.
    fn has_other_policies(&mut self, changeset: &Changeset) -> Result<bool> {
        let head = &mut self.libraries[1];
        let unread: Vec<Arc<str>> =
            head.candidates().filter(|path| head.reading(path).is_none() && changeset.admits(path)).collect();
        for batch in unread.chunks(64) {
            head.load(batch.iter().cloned().collect(), &|_| false)?;
            if batch.iter().filter_map(|path| head.unit(path)).any(|unit| !unit.definitions.is_empty()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A policy that a filter hides may be affected by an edit to the config, or to a file that it is used with.
    fn name_hidden_policies(&self, changeset: &mut Changeset) {
        let (head, changed) = (&self.libraries[1], self.changed_paths());
        let hidden = head.paths().filter(|path| head.is_hidden(path) && !changed.contains(*path));
        for path in hidden {
            let users: Vec<_> = changeset.listed(1).into_iter().filter(|listed| listed.uses(path)).collect();
            if users.is_empty() && !is_named_as_policy(path) {
                continue;
            }
            let may_affect = |edited: &str| {
                users.iter().any(|listed| listed.uses(edited))
                    || (is_named_as_policy(path) && Syntax::of(edited) == Syntax::of(path))
                    || (changeset.config_differs() && edited == changeset.configs[1].path())
            };
            let edited = changed.iter().filter(|edited| may_affect(edited));
            let edit: String = edited.map(|file| head.snapshot.stored_id(file).unwrap_or(file.to_string())).collect();
            changeset.not_analysed.extend(head.not_analysed(path, &edit).filter(|file| file.inconclusive));
        }
    }

    fn describe_files(&self, changeset: &mut Changeset) {
        let [base, head] = &self.libraries;
        let is_selected = |path: &str| self.selection.paths.is_empty() || self.selection.paths.matches(path);
        let used: BTreeSet<String> =
            changeset.pairs.iter().filter(|pair| pair.differs).flat_map(|pair| pair.edited_files.clone()).collect();
        for change in
            self.changes.iter().filter(|change| change.paths().any(|path| is_selected(path) || used.contains(&**path)))
        {
            let (path, sides) = (change.path(), [(base, &change.old), (head, &change.new)]);
            let sides = sides.into_iter().rev().filter_map(|(library, path)| Some((library, path.as_deref()?)));
            let is_policy = sides
                .clone()
                .any(|(library, path)| matches!(library.reading(path), Some(Ok(Reading::Policies(_)) | Err(_))));
            let diff = || {
                let [old, new] = [(base, &change.old), (head, &change.new)]
                    .map(|(library, path)| path.as_ref().and_then(|path| library.snapshot.text(path)));
                unified_diff(&old.unwrap_or_default(), &new.unwrap_or_default())
            };
            let is_hidden = sides.clone().any(|(library, path)| library.is_hidden(path));
            let edit = || -> String {
                if is_hidden {
                    return sides.clone().filter_map(|(library, path)| library.snapshot.stored_id(path)).collect();
                }
                diff().lines().filter(|line| line.starts_with(['+', '-'])).chain(["edit"]).collect()
            };
            let is_read = used.contains(path)
                || change.paths().any(|path| changeset.admits(path))
                || (is_hidden && change.paths().any(|path| changeset.is_listed(path)))
                || self.selection.files.is_some();
            let unanalysed = if sides
                .clone()
                .any(|(library, path)| matches!(library.snapshot.get(path), Some(Content::Submodule(_))))
            {
                is_read.then(|| not_analysed(path, "it is a submodule; run policy-impact inside it", false, ""))
            } else if is_read && !is_policy && change.new.as_ref().is_some_and(|path| head.is_misnamed_policy(path)) {
                let reason = "it seems to hold a policy, but its extension is none that policies are read from";
                Some(not_analysed(path, reason, true, &edit()))
            } else if is_read && path.contains('/') && path.ends_with(config::FILE_NAME) {
                Some(not_analysed(path, "`diff` reads only the config at the root", false, ""))
            } else if !is_read {
                is_policy.then(|| not_analysed(path, "the config excludes it", false, ""))
            } else if sides.clone().any(|(library, path)| library.not_analysed(path, "").is_some()) {
                sides.clone().find_map(|(library, path)| library.not_analysed(path, &edit()))
            } else {
                None
            };
            let is_shown = (is_read && is_policy)
                || (is_own_file(path) && !path.contains('/'))
                || unanalysed.as_ref().is_some_and(|file| file.inconclusive);
            if is_shown && !self.selection.without_text {
                let renamed_from = change.old.as_deref().filter(|old| *old != path).map(Into::into);
                changeset.files.push(FileDiff { path: path.into(), renamed_from, diff: diff() });
            }
            changeset.not_analysed.extend(unanalysed);
        }
        for (path, content) in
            head.snapshot.untracked.iter().filter(|(path, _)| may_hold_policy(path) && is_selected(path))
        {
            let read = || {
                crate::lang::read(
                    &Arc::new(crate::common::Source::new(path, head.snapshot.read(path, content)?.text)),
                    false,
                )
            };
            if changeset.admits(path) && !matches!(read(), Ok(Reading::Other | Reading::Mentions(_))) {
                changeset.not_analysed.push(not_analysed(
                    path,
                    "git does not track it; run `git add` to include it",
                    false,
                    "",
                ));
            }
        }
    }
}
