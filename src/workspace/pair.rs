//! One entry point in two revisions.

use crate::common::Side;
use crate::policy::{Difference, Entry};

/// One entry point on both sides. A side that lacks it has `Entry::absent`.
#[derive(Clone, Debug)]
pub struct Pair {
    pub old: Entry,
    pub new: Entry,
    /// What its ids are made from: where it is in the base, or in the head if it is new.
    pub key: String,
    /// The changed files that it is made from.
    pub edited_files: Vec<String>,
    /// Whether its files or config differ.
    pub differs: bool,
}

impl Pair {
    pub fn new(old: Option<Entry>, new: Option<Entry>) -> Option<Self> {
        let anchor = old.as_ref().or(new.as_ref())?;
        let key =
            anchor.twin.as_ref().map_or_else(|| format!("{}\n{}", anchor.path, anchor.name), |twin| twin.key.clone());
        let (old, new) =
            (old.clone().unwrap_or_else(|| anchor.absent()), new.clone().unwrap_or_else(|| anchor.absent()));
        // Where there is no policy there is no enforcement point, so nothing is granted.
        let [old, new] =
            [old, new].map(|entry| Entry { permit_biased: entry.permit_biased && !entry.is_absent(), ..entry });
        Some(Self { old, new, key, edited_files: Vec::new(), differs: false })
    }

    pub fn on(&self, side: Side) -> &Entry {
        match side {
            Side::Base => &self.old,
            Side::Head => &self.new,
        }
    }

    /// As far as its source can tell.
    pub fn difference(&self) -> Difference {
        self.new.twin.as_ref().map_or(Difference::Statements, |twin| twin.difference)
    }

    /// Whether the thing that had the policies is deleted, and not only they.
    pub fn is_destroyed(&self) -> bool {
        self.old.twin.as_ref().is_some_and(|twin| twin.difference == Difference::Destroyed)
    }

    pub fn is_lopsided(&self) -> bool {
        self.old.is_absent() || self.new.is_absent()
    }
}
