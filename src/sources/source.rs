//! What a source of policies must answer.

use super::exchange::{Readers, Trace};
use super::{Contents, Files, Paths};
use crate::common::{Result, Side, Sides, Source};
use crate::config::{Config, EntryPoint};
use crate::revision::FileChange;

pub trait PolicySource: Sync {
    /// Whether a file of this name can hold one of its policies.
    fn may_read(&self, path: &str) -> bool;

    /// The units that these files are part of, in one revision. A unit is what must be read together, and is
    /// named by a path. A file with nothing to read, broken or not, is in none.
    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths>;

    /// What the units hold. They are those of both revisions, so this one may lack some.
    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents>;

    /// In the place of `read`, for a source that pairs its own entry points and gives only those that a diff needs.
    fn read_both(&self, _both: &Both<'_>, _units: &Paths) -> Option<Result<Sides<Contents>>> {
        None
    }

    /// What rests on a value that is set elsewhere and edited there.
    fn readers_of(&self, _trace: &Trace, _files: &Files<'_>) -> Result<Readers> {
        Ok(Readers::default())
    }

    /// Whether this file may rest on files outside its own folder.
    fn needs_other_folders(&self, _file: &Source) -> bool {
        false
    }
}

/// Two revisions that are compared.
pub struct Both<'a> {
    pub files: &'a Sides<Files<'a>>,
    pub configs: &'a Sides<Config>,
    pub changes: &'a [FileChange],
    /// The changed files, under their old names and their new ones.
    pub edited: &'a Paths,
    /// Only these files can hold entry points.
    pub is_root: &'a (dyn Fn(Side, &str) -> bool + Sync),
    /// Whether every entry point is needed, each on its own, because the config has something to say about them.
    pub is_whole: bool,
}

/// What a source is told about the revision that it reads.
#[derive(Clone, Copy)]
pub struct Brief<'a> {
    pub config: &'a Config,
    /// The entry points that this revision's config lists, and those that only the other's does.
    pub listed: &'a [&'a EntryPoint],
    /// Only these files can hold entry points, or keep what they include from being one.
    pub is_root: &'a (dyn Fn(&str) -> bool + Sync),
    /// The documents in these files count only as members of a listed entry point.
    pub is_grouped: &'a (dyn Fn(&str) -> bool + Sync),
    /// Files that must be well-formed, because they held a policy in the base or the user named them.
    pub expected: &'a Paths,
    /// Files that an earlier source has read.
    pub taken: &'a Paths,
}

impl Brief<'_> {
    /// Only the revision that lists an entry point must have it.
    pub fn owns(&self, listed: &EntryPoint) -> bool {
        self.config.entry_points.iter().any(|own| own.name == listed.name)
    }
}
