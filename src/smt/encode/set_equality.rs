//! Equality with a `set(..)` that gathers other sets, whose values cannot be listed.

use super::symbolic::Symbolic;
use super::{Encoded, Encoder};
use crate::policy::{Expr, Op};
use crate::smt::logic::Formula;

/// Whether some of these values cannot be counted, and none of those can hold a value twice.
pub(super) fn are_gathered(args: &[Expr], values: &[Symbolic]) -> bool {
    let mut uncounted = args.iter().zip(values).filter(|(_, value)| value.count.is_none()).peekable();
    uncounted.peek().is_some() && uncounted.all(|(arg, _)| matches!(arg, Expr::Apply(Op::Set, _)))
}

impl Encoder {
    /// Where two values cannot be compared, and where they are the same.
    pub(super) fn compare_gathered(&mut self, a: &Symbolic, b: &Symbolic) -> Encoded<(Formula, Formula)> {
        let (a_single, b_single) = (self.is_single(a)?, self.is_single(b)?);
        let clashes = [
            self.kinds_clash(&a.parts, &b.parts),
            self.logic.and([a_single, !b_single]),
            self.logic.and([!a_single, b_single]),
        ];
        let both_ways = [self.is_subset(a, b)?, self.is_subset(b, a)?];
        Ok((self.logic.or(clashes), self.logic.and(both_ways)))
    }

    /// Means nothing where the value is missing or error.
    fn is_single(&mut self, value: &Symbolic) -> Encoded<Formula> {
        if let Some(count) = &value.count {
            return Ok(!count.not_one);
        }
        let [two_differ] = self.some(&value.parts, &mut |encoder, first| {
            encoder.some(&value.parts, &mut |Encoder { logic, .. }, second| {
                Ok([if logic.kind(first) == logic.kind(second) { !logic.equal(first, second) } else { Formula::FALSE }])
            })
        })?;
        let occupied = self.is_occupied(&value.parts);
        Ok(self.logic.and([occupied, !two_differ]))
    }
}
