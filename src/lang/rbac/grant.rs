//! One role given to some subjects, and which of those an edit has nothing to do with.

use super::keys::{AUTHENTICATED, SERVICE_ACCOUNTS};
use super::object::{Identity, Object, Subject};
use crate::common::Sides;
use rustc_hash::{FxHashMap, FxHashSet};

/// A role with rules of its own.
#[derive(Clone, Copy)]
pub struct Member<'o> {
    pub role: &'o Object,
    pub is_built_in: bool,
}

pub struct Grant<'o> {
    /// `None` for what the bundle adds to a built-in role.
    pub binding: Option<&'o Object>,
    pub subjects: Vec<Subject>,
    pub role: Identity,
    /// The roles whose rules it gives. `None` if its role is defined elsewhere.
    pub members: Option<Vec<Member<'o>>>,
    /// The same for roles that evidently allow the same.
    pub role_meaning: String,
}

impl Grant<'_> {
    pub fn namespace(&self) -> Option<&String> {
        self.binding?.identity.namespace.as_ref()
    }

    /// The same for grants that evidently give the same.
    pub fn meaning(&self) -> String {
        let subjects = std::collections::BTreeSet::from_iter(&self.subjects);
        format!("{:?} {subjects:?} {}", self.namespace(), self.role_meaning)
    }
}

/// The grants that both revisions have, to subjects that no changed grant names.
///
/// Anyone may be in any group, so each would be an exception to every change. Together they are one.
#[derive(Default)]
pub struct Bystanders(FxHashSet<String>);

impl Bystanders {
    pub fn among(grants: &Sides<&[Grant<'_>]>) -> Self {
        let mut surplus: FxHashMap<String, isize> = FxHashMap::default();
        grants.head.iter().for_each(|grant| *surplus.entry(grant.meaning()).or_default() += 1);
        grants.base.iter().for_each(|grant| *surplus.entry(grant.meaning()).or_default() -= 1);
        let (kept, changed): (Vec<&Grant<'_>>, Vec<_>) =
            grants.iter().copied().flatten().partition(|grant| surplus.get(&grant.meaning()) == Some(&0));
        let concerned: std::collections::BTreeSet<&Subject> =
            changed.iter().flat_map(|grant| &grant.subjects).collect();
        let is_concerned = |subject: &Subject| match subject {
            Subject::Group(name) if name == AUTHENTICATED || name.starts_with(SERVICE_ACCOUNTS) => true,
            _ => concerned.contains(subject),
        };
        Self(kept.into_iter().filter(|grant| !grant.subjects.iter().any(is_concerned)).map(Grant::meaning).collect())
    }

    pub fn hold(&self, grant: &Grant<'_>) -> bool {
        !self.0.is_empty() && self.0.contains(&grant.meaning())
    }
}
