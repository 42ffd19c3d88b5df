//! The order in which to take parts whose order means nothing. Regions, and so ids, follow from it.

use crate::smt::logic::{Formula, Logic, Term};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Arrangement {
    /// The same however the author ordered them.
    #[default]
    ByMeaning,
    /// As release 0.1.0 took them. It gives the ids that approvals from that release hold.
    AsWritten,
}

impl Arrangement {
    pub fn sort<T, K: Ord>(self, parts: &mut [T], meaning: impl FnMut(&T) -> K) {
        if self == Self::ByMeaning {
            parts.sort_by_cached_key(meaning);
        }
    }

    /// By two formulas that together say what each part means.
    pub(super) fn sort_by_formulas<T>(self, logic: &Logic, parts: &mut [T], formulas: impl Fn(&T) -> [Formula; 2]) {
        self.sort(parts, |part| formulas(part).map(|formula| logic.digest(formula)));
    }

    /// Constants come first, since a test against one reads best.
    pub(super) fn sort_terms(self, logic: &Logic, terms: &mut [Term]) {
        self.sort(terms, |term| (logic.value_of(*term).is_none(), logic.canonical_term(*term)));
    }
}
