//! The files of one revision that have been read. Only what a question needs is read, and each content once.

use super::may_hold_policy;
use crate::common::{Digest, Problem, Result, Source, workers};
use crate::lang::{self, Family, Reading, Syntax, Unit};
use crate::results::NotAnalysed;
use crate::revision::{Content, Snapshot, beside, folder_of};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub struct Loaded {
    pub reading: Result<Reading>,
    guessed_encoding: Option<&'static str>,
    /// Whether a clean filter keeps anyone from telling what the file holds.
    is_hidden: bool,
}

type FileVersion = (Arc<str>, Content);

/// What has been read of each content, shared between revisions.
#[derive(Default)]
pub struct Cache {
    loaded: Mutex<FxHashMap<FileVersion, Arc<Loaded>>>,
    may_refer: Mutex<FxHashMap<Content, bool>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Cache {
    /// Forgets what this revision does not have, so that a long history takes no more memory than a short one.
    pub fn keep_only(&self, snapshot: &Snapshot<'_>) {
        locked(&self.loaded).retain(|(path, content), _| snapshot.get(path) == Some(content));
    }
}

pub struct Library<'a> {
    pub snapshot: &'a Snapshot<'a>,
    cache: &'a Cache,
    files: BTreeMap<Arc<str>, Arc<Loaded>>,
    by_file_name: OnceLock<FxHashMap<&'a str, Vec<&'a Arc<str>>>>,
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Those of `options` that share the most folders with `from`, and then lie least deep.
pub fn nearest<T>(from: &str, options: Vec<T>, path_of: impl Fn(&T) -> &str) -> Vec<T> {
    let closeness = |option: &T| {
        let shared =
            folder_of(from).split('/').zip(folder_of(path_of(option)).split('/')).take_while(|(a, b)| a == b).count();
        (shared, folder_of(from) == folder_of(path_of(option)))
    };
    let best = options.iter().map(closeness).max();
    options.into_iter().filter(|option| Some(closeness(option)) == best).collect()
}

impl<'a> Library<'a> {
    pub fn new(snapshot: &'a Snapshot<'a>, cache: &'a Cache) -> Self {
        Self { snapshot, cache, files: BTreeMap::new(), by_file_name: OnceLock::new() }
    }

    /// Every file whose name allows it to hold a policy.
    pub fn candidates(&self) -> impl Iterator<Item = Arc<str>> + use<'a> {
        let files = self
            .snapshot
            .files()
            .filter(|(path, content)| may_hold_policy(path) && !matches!(content, Content::Submodule(_)));
        files.map(|(path, _)| path.clone())
    }

    pub fn paths(&self) -> impl Iterator<Item = &Arc<str>> {
        self.files.keys()
    }

    pub fn reading(&self, path: &str) -> Option<&Result<Reading>> {
        self.files.get(path).map(|loaded| &loaded.reading)
    }

    pub fn is_hidden(&self, path: &str) -> bool {
        self.files.get(path).is_some_and(|loaded| loaded.is_hidden)
    }

    pub fn unit(&self, path: &str) -> Option<&Unit> {
        if let Some(Ok(Reading::Policies(unit))) = self.reading(path) { Some(unit) } else { None }
    }

    pub fn units(&self) -> impl Iterator<Item = &Unit> {
        self.paths().filter_map(|path| self.unit(path))
    }

    /// Reads these files and all that they may refer to. Where `expected`, a file must be well-formed.
    pub fn load(&mut self, mut paths: BTreeSet<Arc<str>>, expected: &(dyn Fn(&str) -> bool + Sync)) -> Result<()> {
        loop {
            let wanted = paths.into_iter().filter(|path| !self.files.contains_key(path));
            let wanted = wanted.filter(|path| may_hold_policy(path) || (Syntax::of(path).is_none() && expected(path)));
            let wanted: Vec<(Arc<str>, &Content)> =
                wanted.filter_map(|path| self.snapshot.get(&path).map(|content| (path, content))).collect();
            if wanted.is_empty() {
                return Ok(());
            }
            let loaded = workers::map(&wanted, |(path, content)| self.read(path, content, expected(path)))?;
            self.files.extend(wanted.iter().map(|(path, _)| path.clone()).zip(loaded));
            let units: Vec<&Unit> = wanted.iter().filter_map(|(path, _)| self.unit(path)).collect();
            let imports = units
                .iter()
                .flat_map(|unit| unit.imports.iter().flat_map(|import| self.imported(&unit.source.path, import)));
            paths = imports.collect();
            if units.iter().any(|unit| unit.family == Family::Xacml && unit.has_references) {
                paths.extend(self.candidates().filter(|path| Syntax::of(path) == Some(Syntax::Xml)));
            }
        }
    }

    fn read(&self, path: &Arc<str>, content: &Content, expected: bool) -> Arc<Loaded> {
        let key = (path.clone(), content.clone());
        if let Some(known) = locked(&self.cache.loaded)
            .get(&key)
            .filter(|known| !expected || matches!(known.reading, Ok(Reading::Policies(_))))
        {
            return known.clone();
        }
        let (reading, guessed_encoding, encrypted) = match self.snapshot.read(path, content) {
            Ok(decoded) => (lang::read(&Arc::new(Source::new(path, decoded.text)), expected), decoded.guessed, None),
            Err(problem) => {
                (self.unreadable(path, content, problem, expected), None, self.snapshot.why_encrypted(path))
            }
        };
        let hidden = match reading {
            Ok(Reading::Policies(_) | Reading::Unanalysed(_)) => None,
            _ => encrypted.or_else(|| self.snapshot.why_filtered(path)),
        };
        let is_hidden = hidden.is_some();
        let reading = hidden.map_or(reading, |reason| Ok(Reading::Unanalysed(reason)));
        let loaded = Arc::new(Loaded { reading, guessed_encoding, is_hidden });
        locked(&self.cache.loaded).insert(key, loaded.clone());
        loaded
    }

    /// A file that cannot be read is an error if it is a policy, named if nobody can tell, and otherwise left alone.
    fn unreadable(&self, path: &str, content: &Content, problem: Problem, expected: bool) -> Result<Reading> {
        let reason = problem.summary().trim_start_matches(path).trim_start_matches(": ").to_owned();
        match self.snapshot.sample(path, content) {
            _ if expected || lang::is_named_as_policy(path) => Err(problem),
            Some(sample) if lang::resembles_policy(&sample) => Err(problem),
            Some(sample) if !sample.starts_with("version https://git-lfs") => Ok(Reading::Other),
            None if matches!(content, Content::Blob(_)) => Err(problem),
            _ if matches!(content, Content::Unreadable(_)) => Ok(Reading::Unanalysed(reason)),
            _ => Ok(Reading::Mentions(reason)),
        }
    }

    /// Whether the revision has this file but the clone does not, so that nobody knows if it is broken.
    pub fn lacks_content_of(&self, path: &str) -> bool {
        matches!(self.snapshot.get(path), Some(blob @ Content::Blob(_)) if self.snapshot.sample(path, blob).is_none())
    }

    /// Whether a file that is never read, such as `admin.policy` or `role.json.new`, starts like a policy.
    pub fn is_misnamed_policy(&self, path: &str) -> bool {
        let sample = self
            .snapshot
            .get(path)
            .filter(|_| lang::may_be_misnamed(path))
            .and_then(|content| self.snapshot.sample(path, content));
        sample.is_some_and(|sample| lang::opens_as_policy(&sample))
    }

    /// The files that could include policies of these families.
    pub fn referrers(&self, families: &BTreeSet<Family>) -> Result<BTreeSet<Arc<str>>> {
        let can_refer =
            |path: &str| Syntax::of(path).filter(|syntax| families.iter().any(|family| syntax.can_refer_to(*family)));
        let files = self.snapshot.files().filter(|(path, _)| !families.is_empty() && may_hold_policy(path));
        let files: Vec<_> = files.filter_map(|(path, content)| Some((path, content, can_refer(path)?))).collect();
        let unknown: Vec<_> = {
            let known = locked(&self.cache.may_refer);
            files.iter().filter(|(_, content, _)| !known.contains_key(content)).collect()
        };
        let refers = workers::map(&unknown, |(path, content, syntax)| {
            self.snapshot.read(path, content).map_or(true, |decoded| syntax.may_refer(&decoded.text))
        })?;
        let mut known = locked(&self.cache.may_refer);
        known.extend(unknown.iter().map(|(_, content, _)| (*content).clone()).zip(refers));
        Ok(files
            .iter()
            .filter(|(_, content, _)| known.get(content) == Some(&true))
            .map(|(path, ..)| (*path).clone())
            .collect())
    }

    /// What an import can mean: the file beside the importer, or else the nearest ones of that name.
    pub fn imported(&self, importer: &str, import: &str) -> Vec<Arc<str>> {
        if let Some(path) =
            beside(importer, &import.replace('\\', "/")).filter(|path| self.snapshot.get(path).is_some())
        {
            return vec![path.into()];
        }
        let by_name = self.by_file_name.get_or_init(|| {
            let mut by_name: FxHashMap<&str, Vec<&Arc<str>>> = FxHashMap::default();
            self.snapshot.files().for_each(|(path, _)| by_name.entry(file_name(path)).or_default().push(path));
            by_name
        });
        let named: Vec<Arc<str>> =
            by_name.get(file_name(import)).into_iter().flatten().map(|path| (*path).clone()).collect();
        let by_path: Vec<Arc<str>> =
            named.iter().filter(|path| format!("/{path}").ends_with(&format!("/{import}"))).cloned().collect();
        nearest(importer, if by_path.is_empty() { named } else { by_path }, |path| path)
    }

    /// `edit` tells this change of the file from any other.
    pub fn not_analysed(&self, path: &str, edit: &str) -> Option<NotAnalysed> {
        match self.reading(path)? {
            Ok(Reading::Unanalysed(reason)) => Some(not_analysed(path, reason, !edit.is_empty(), edit)),
            Ok(Reading::Mentions(reason)) => Some(not_analysed(path, reason, false, edit)),
            _ => None,
        }
    }

    pub fn warnings(&self, wanted: &dyn Fn(&str) -> bool) -> Vec<String> {
        let of_unit = |unit: &Unit| {
            let guessed = self.files.get(&unit.source.path).and_then(|loaded| loaded.guessed_encoding);
            let guessed =
                guessed.map(|encoding| format!("{}: not UTF-8, so it was read as {encoding}", unit.source.path));
            guessed.into_iter().chain(unit.warnings.clone())
        };
        self.units().filter(|unit| wanted(&unit.source.path)).flat_map(of_unit).collect()
    }
}

pub fn not_analysed(path: &str, reason: &str, inconclusive: bool, edit: &str) -> NotAnalysed {
    let digest = Digest::of(["file", path, edit]);
    NotAnalysed {
        id: digest.id(),
        path: path.into(),
        reason: reason.into(),
        inconclusive,
        fingerprint: digest.full(),
        approval: None,
    }
}
