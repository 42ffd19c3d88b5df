//! What a comparison is asked for, and what it gives.

use super::Pair;
use crate::common::{Side, Sides};
use crate::config::{Config, EntryPoint, Globs};
use crate::results::{FileDiff, NotAnalysed};
use std::sync::Arc;

/// Which entry points are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Extent {
    /// Those that the edit or the named path can reach.
    #[default]
    Reached,
    /// All that the config can refer to, so that a name which none of them has is a mistake.
    Everything,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum TextDiff {
    #[default]
    Shown,
    LeftOut,
}

/// What the user narrowed or widened the comparison to.
#[derive(Clone, Default)]
pub struct Selection {
    /// Replaces the repository's config on both sides.
    pub config: Option<Config>,
    pub paths: Globs,
    /// Two files to compare, whatever their names.
    pub files: Option<Sides<Arc<str>>>,
    /// The least to read.
    pub extent: Extent,
    pub text: TextDiff,
}

impl Selection {
    pub fn has(&self, path: &str) -> bool {
        self.paths.is_empty() || self.paths.matches(path)
    }
}

/// Everything that differs between two revisions, ready for analysis.
#[derive(Default)]
pub struct Changeset {
    pub configs: Sides<Config>,
    /// Every pair that was read, whether or not it differs.
    pub pairs: Vec<Pair>,
    pub extent: Extent,
    /// Whether the head has files that may be policies and were not read.
    pub has_other_files: bool,
    /// Whether just two files are compared, whatever lies beside them.
    pub is_of_two_files: bool,
    pub files: Vec<FileDiff>,
    pub not_analysed: Vec<NotAnalysed>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Sides<Config> {
    pub fn differ(&self) -> bool {
        self.base.written != self.head.written
    }

    /// A path that either side's config admits is read, so that an edit cannot exclude itself.
    pub(super) fn admit(&self, path: &str) -> bool {
        self.iter().any(|config| config.paths.admits(path))
    }

    pub(super) fn list(&self, path: &str) -> bool {
        self.iter().flat_map(|config| &config.entry_points).any(|listed| listed.uses(path))
    }

    /// The side's own listed entry points, and those that only the other side lists.
    pub(super) fn listed_for(&self, side: Side) -> Vec<&EntryPoint> {
        let (own, others) = (&self[side].entry_points, &self[side.other()].entry_points);
        own.iter().chain(others.iter().filter(|other| own.iter().all(|own| own.name != other.name))).collect()
    }
}
