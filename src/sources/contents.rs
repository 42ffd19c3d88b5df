//! What a source finds in one revision.

use crate::common::{Digest, Problem};
use crate::lang::iam::{Holder, LeftOut};
use crate::policy::{Entry, Place};
use std::collections::BTreeSet;
use std::sync::Arc;

pub type Paths = BTreeSet<Arc<str>>;

#[derive(Clone, Default)]
pub struct Contents {
    pub entries: Vec<Entry>,
    pub unread: Vec<Unread>,
    pub broken: Vec<Broken>,
    pub warnings: Vec<Warning>,
    /// The files that hold policies which were read.
    pub files: Paths,
    /// Files that a source knows to hold none.
    pub claimed: Paths,
    /// Files of which only a part was read, so that other sources look at them too.
    pub shared: Paths,
    /// Files whose content is kept from view, so that a policy in one is not known to be gone.
    pub hidden: Paths,
}

/// Something that may bear on access and is not analysed. It cancels out while its digest stays the same.
#[derive(Clone, Debug)]
pub struct Unread {
    pub place: Place,
    /// Why it is not analysed, as a clause that can stand alone.
    pub reason: String,
    pub digest: Digest,
    pub sway: Sway,
    /// It is the same part wherever it moves within this file or folder.
    pub unit: Arc<str>,
    /// The names of the roots of the entry points that it is about. It goes when they all do.
    pub about: Vec<String>,
    /// Other files whose edits may change what it does.
    pub rests_on: Paths,
}

/// How an edit to an unread part can change access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sway {
    Access,
    /// It only takes access away, so adding it is harmless.
    Limit,
    /// It only gives access, so taking it away is harmless.
    Grant,
    /// It says whom policies are for, so it adds nothing to a report on policies that are all new.
    Audience,
    /// Nothing shows that it holds a policy, so it is only named.
    Unlikely,
}

/// A problem, with the file whose policies it keeps from being read.
#[derive(Clone, Debug)]
pub struct Broken {
    pub path: Arc<str>,
    pub problem: Problem,
    /// Other files that it may have included, had it been whole.
    pub rests_on: Paths,
}

#[derive(Clone, Debug)]
pub struct Warning {
    pub path: Arc<str>,
    pub text: String,
}

impl Unread {
    /// `content` is whatever an edit to the part would change.
    pub fn new(place: Place, reason: impl Into<String>, content: &str) -> Self {
        let (digest, unit) = (Digest::of([content]), place.file.clone());
        Self {
            place,
            reason: reason.into(),
            digest,
            sway: Sway::Access,
            unit,
            about: Vec::new(),
            rests_on: Paths::new(),
        }
    }

    pub fn of_file(path: &Arc<str>, reason: impl Into<String>, content: &str) -> Self {
        Self::new(Place { file: path.clone(), line: 1 }, reason, content)
    }

    pub fn of_holder(holder: &Holder, part: LeftOut) -> Self {
        let reason = format!("line {} attaches {}", part.place.line, part.what);
        let sway = if part.is_limit { Sway::Limit } else { Sway::Access };
        Self { sway, ..Self::new(part.place, reason, &format!("{}\n{}", holder.name, part.digest.full())) }
    }
}

impl Broken {
    pub fn new(path: &Arc<str>, problem: Problem) -> Self {
        Self { path: path.clone(), problem, rests_on: Paths::new() }
    }
}

impl Contents {
    pub fn extend(&mut self, other: Self) {
        self.entries.extend(other.entries);
        self.unread.extend(other.unread);
        self.broken.extend(other.broken);
        self.warnings.extend(other.warnings);
        self.files.extend(other.files);
        self.claimed.extend(other.claimed);
        self.shared.extend(other.shared);
        self.hidden.extend(other.hidden);
    }

    pub fn warn(&mut self, path: &Arc<str>, text: String) {
        self.warnings.push(Warning { path: path.clone(), text });
    }

    /// The files that a source has made something of.
    pub fn taken(&self) -> Paths {
        let used = self.files.iter().chain(&self.claimed).chain(self.unread.iter().map(|part| &part.place.file));
        used.filter(|path| !self.shared.contains(*path)).cloned().collect()
    }
}
