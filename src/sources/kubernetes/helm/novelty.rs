//! Which renderings show something that those before them do not.

use crate::common::Sides;
use crate::lang::rbac::{Allowance, Cluster};
use crate::sources::kubernetes::bundle::Twins;
use std::collections::BTreeSet;

#[derive(Default)]
pub struct Shown {
    gained: BTreeSet<Allowance>,
    lost: BTreeSet<Allowance>,
}

impl Shown {
    pub fn has_gains(&self) -> bool {
        !self.gained.is_empty()
    }

    fn by(twins: &Twins) -> Self {
        let Sides { base, head } = twins.bundles.map(|bundle| {
            bundle.as_ref().map(|own| Cluster::new(&own.held.objects, &[]).allowances()).unwrap_or_default()
        });
        let beyond =
            |own: &BTreeSet<Allowance>, other| own.iter().filter(|one| !one.is_within(other)).cloned().collect();
        Self { gained: beyond(&head, &base), lost: beyond(&base, &head) }
    }

    /// Says whether it gains or loses anything that is not yet shown.
    pub fn add(&mut self, twins: &Twins) -> bool {
        let (own, count) = (Self::by(twins), self.gained.len() + self.lost.len());
        self.gained.extend(own.gained);
        self.lost.extend(own.lost);
        self.gained.len() + self.lost.len() > count
    }

    /// Says whether it gains a deed that is not yet shown for anyone.
    pub fn add_if_it_gains(&mut self, twins: &Twins) -> bool {
        let (own, known) = (Self::by(twins), BTreeSet::from_iter(self.gained.iter().map(|own| &own.deed)));
        let is_new = own.gained.iter().any(|gain| !known.contains(&gain.deed));
        self.gained.extend(own.gained);
        is_new
    }
}
