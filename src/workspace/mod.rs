//! From a revision's files to its entry points, and from two revisions to the pairs to compare.

mod approvals;
mod changeset;
mod entries;
mod library;
mod link;
mod pairing;

pub use approvals::Approvals;
pub use changeset::{Changeset, Selection, compare};
pub use library::Cache;
pub use pairing::Pair;

use crate::common::{Result, Source};
use crate::config::{self, Config};
use crate::lang::{Syntax, is_named_as_policy};
use crate::policy::Entry;
use crate::results::NotAnalysed;
use crate::revision::{Snapshot, is_within};
use library::Library;

/// One revision's policies.
pub struct Workspace {
    pub config: Config,
    pub entries: Vec<Entry>,
    /// Whether `entries` is all that the config can refer to.
    pub complete: bool,
    pub not_analysed: Vec<NotAnalysed>,
    pub warnings: Vec<String>,
}

pub fn read_config(snapshot: &Snapshot<'_>) -> Result<Config> {
    let misnamed = config::FILE_NAME.replace(".yaml", ".yml");
    match [config::FILE_NAME, &misnamed].into_iter().find_map(|path| Some((path, snapshot.get(path)?))) {
        Some((path, content)) => Config::read(Source::new(path, snapshot.read(path, content)?.text)),
        None => Ok(Config::default()),
    }
}

fn is_own_file(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    [config::FILE_NAME, config::approvals::FILE_NAME, "policy-impact.yml"].contains(&name)
}

fn may_hold_policy(path: &str) -> bool {
    Syntax::of(path).is_some() && !is_own_file(path)
}

/// The entry points at or under `place`. A file that is named outright is read even if the config excludes it.
pub fn open(snapshot: &Snapshot<'_>, place: &str, config: Config) -> Result<Workspace> {
    let wanted = |path: &str| path == place || (is_within(path, place) && config.paths.admits(path));
    let cache = Cache::default();
    let mut library = Library::new(snapshot, &cache);
    let is_file = snapshot.get(place).is_some();
    let listed = config.entry_points.iter().filter(|listed| !is_file || listed.single.is_some());
    let listed: Vec<_> = listed
        .filter(|listed| snapshot.files().any(|(path, _)| wanted(path) && listed.uses(path)) || place.is_empty())
        .collect();
    let is_root = |path: &str| wanted(path) || listed.iter().any(|listed| listed.uses(path));
    let paths = library.candidates().filter(|path| is_root(path)).chain(is_file.then(|| place.into()));
    library.load(paths.collect(), &|path| is_file && path == place)?;
    let found = entries::find(&library, &config, &listed, &is_root, &|path| {
        listed.iter().any(|listed| listed.single.is_none() && listed.uses(path))
    });
    if let Some((_, problem)) = found.problems.into_iter().find(|(path, _)| wanted(path) || **path == *config.path()) {
        return Err(problem);
    }
    let mut entries: Vec<Entry> =
        found.entries.into_iter().filter(|entry| wanted(&entry.path) || *entry.path == *config.path()).collect();
    entries::tell_apart(entries.iter_mut().collect());
    let is_policy = |path: &str| is_named_as_policy(path) || listed.iter().any(|listed| listed.uses(path));
    let not_analysed = library.paths().filter_map(|path| {
        let inconclusive = library.is_hidden(path) && is_policy(path) && is_root(path);
        let file = library.not_analysed(path, "").filter(|_| inconclusive || wanted(path))?;
        Some(NotAnalysed { inconclusive, ..file })
    });
    let not_analysed = not_analysed.collect();
    let warnings = [config.warnings.clone(), library.warnings(&wanted), found.warnings].concat();
    Ok(Workspace { complete: place.is_empty(), config, entries, not_analysed, warnings })
}
