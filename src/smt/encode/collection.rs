//! Quantifiers, membership and subsets.

use super::symbolic::{Part, Source, Symbolic};
use super::{Encoded, Encoder, Truth, Unmodelled};
use crate::policy::Expr;
use crate::smt::logic::{Formula, Term, TermNode};

/// Formulas mark the levels that they use in 32 bits.
const MOST_LEVELS: u8 = 31;

impl Encoder {
    /// For each of `N` conditions, where some element meets it.
    pub(super) fn some<const N: usize>(
        &mut self,
        parts: &[Part],
        conditions: &mut dyn FnMut(&mut Self, Term) -> Encoded<[Formula; N]>,
    ) -> Encoded<[Formula; N]> {
        let mut cases = [(); N].map(|()| Vec::new());
        for part in parts {
            let level = self.levels;
            let element = match part.source {
                _ if level >= MOST_LEVELS => return Err(Unmodelled),
                Source::Item(_, term) => term,
                Source::Each(_, kind) => self.logic.term(TermNode::Bound(level, kind)),
            };
            self.levels += u8::from(matches!(part.source, Source::Each(..)));
            let filters: Encoded<Vec<Formula>> =
                part.within.iter().map(|other| self.contains(other, element)).collect();
            let met = conditions(self, element);
            self.levels = level;
            let filter = self.logic.and(filters?);
            for (found, condition) in cases.iter_mut().zip(met?) {
                let body = self.logic.and([filter, condition]);
                found.push(match part.source {
                    Source::Item(guard, _) => self.logic.guarded([guard], body),
                    Source::Each(var, kind) => self.logic.exists(var, kind, level, body),
                });
            }
        }
        Ok(cases.map(|found| self.logic.or(found)))
    }

    pub(super) fn is_occupied(&mut self, parts: &[Part]) -> Formula {
        self.some(parts, &mut |_, _| Ok([Formula::TRUE])).map_or(Formula::TRUE, |[occupied]| occupied)
    }

    fn contains(&mut self, parts: &[Part], term: Term) -> Encoded<Formula> {
        let alike: Vec<Part> =
            parts.iter().filter(|part| part.kind(&self.logic) == self.logic.kind(term)).cloned().collect();
        Ok(self.some(&alike, &mut |encoder, element| Ok([encoder.logic.equal(element, term)]))?[0])
    }

    /// Where the two hold values of different kinds.
    pub(super) fn kinds_clash(&mut self, a: &[Part], b: &[Part]) -> Formula {
        let kinds: std::collections::BTreeSet<_> = a.iter().chain(b).map(|part| part.kind(&self.logic)).collect();
        let mut clashes = Vec::new();
        for kind in kinds.iter().filter(|_| kinds.len() > 1) {
            let sides = [(a, true), (b, false)].map(|(parts, same)| {
                let chosen: Vec<Part> =
                    parts.iter().filter(|part| (part.kind(&self.logic) == *kind) == same).cloned().collect();
                self.is_occupied(&chosen)
            });
            clashes.push(self.logic.and(sides));
        }
        self.logic.or(clashes)
    }

    pub(super) fn is_subset(&mut self, inner: &Symbolic, outer: &Symbolic) -> Encoded<Formula> {
        // A single value reads better as "is in" than as "has no value outside".
        if inner.count.as_ref().is_some_and(|count| count.not_one == Formula::FALSE) {
            return Ok(
                self.some(&inner.parts, &mut |encoder, element| Ok([encoder.contains(&outer.parts, element)?]))?[0]
            );
        }
        Ok(!self.some(&inner.parts, &mut |encoder, element| Ok([!encoder.contains(&outer.parts, element)?]))?[0])
    }

    /// `Any`, or with `all` its dual.
    pub(super) fn quantified(&mut self, all: bool, collection: &Expr, body: &Expr) -> Encoded<Truth> {
        let collection = self.value(collection)?;
        let [deciding, not_opposite, failing] = self.some(&collection.parts, &mut |encoder, element| {
            encoder.elements.push(element);
            let truth = encoder.truth(body);
            encoder.elements.pop();
            truth.map(
                |truth| if all { [truth.no, !truth.yes, truth.error] } else { [truth.yes, !truth.no, truth.error] },
            )
        })?;
        let logic = &mut self.logic;
        let valued = collection.valued(logic);
        let (decided, opposite) = (logic.guarded([valued], deciding), logic.and([valued, !not_opposite]));
        let failed = logic.and([valued, !deciding, failing]);
        let error = logic.or([collection.error, failed]);
        Ok(if all { Truth { yes: opposite, no: decided, error } } else { Truth { yes: decided, no: opposite, error } })
    }
}
