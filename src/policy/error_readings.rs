//! Where XACML's text and its engines differ on what an error does.

use super::{Algorithm, Arithmetic, Element, Errors, Expr, Faults, Op, Switch};
use std::collections::BTreeSet;

/// Balana does. AuthzForce lets a later argument decide.
const STOPS: Switch = Switch::Doubt("`and`, `or` and `n-of` stop at an argument that fails");
/// AuthzForce and Balana do, though Appendix C.1 makes it Indeterminate{DP}.
const HANDS_ON: Switch = Switch::Doubt("an algorithm that picks one child hands on the kind of its error");
/// Appendix C.1 says so of every algorithm that does not track the kinds, but Balana hands on a rule's own.
const FORGETS: Switch = Switch::Doubt("a legacy algorithm's error counts as Indeterminate{DP}");

fn may_fail(expr: &Expr) -> bool {
    match expr {
        Expr::Apply(Op::Only | Op::NonEmpty | Op::Arithmetic(Arithmetic::Divide), _) => true,
        Expr::Apply(Op::Call(function), _) if function.faults != Faults::Inherited => true,
        _ => expr.args().iter().any(may_fail),
    }
}

/// The connective as an engine has it that stops at an error, where that can make a difference.
fn stopping(expr: &Expr) -> Option<Expr> {
    let Expr::Apply(op, args) = expr else { return None };
    let count = match op {
        Op::And => args.len(),
        Op::Or => 1,
        Op::AtLeast(count) => *count,
        _ => return None,
    };
    let (_, earlier) = args.split_last()?;
    earlier.iter().any(may_fail).then(|| Expr::Apply(Op::InTurn(count), args.clone()))
}

impl Element {
    /// The doubts about errors that can bear on its decision.
    pub fn error_doubts(&self) -> BTreeSet<Switch> {
        let mut doubts = BTreeSet::new();
        self.note_error_doubts(false, &mut doubts);
        doubts
    }

    /// Returns whether anything in it may fail. `kinds_matter` says that a set above tells errors apart.
    fn note_error_doubts(&self, kinds_matter: bool, doubts: &mut BTreeSet<Switch>) -> bool {
        let tracks_kinds = kinds_matter || matches!(self.algorithm(), Some(Algorithm::Overrides(_)));
        let mut child_may_fail = false;
        for child in self.children() {
            child_may_fail |= child.note_error_doubts(tracks_kinds, doubts);
        }
        if self.errors == Errors::Settled {
            return child_may_fail;
        }
        self.condition.visit(&mut |part| doubts.extend(stopping(part).map(|_| STOPS)));
        doubts.extend(self.doubt_about_kinds().filter(|_| kinds_matter && child_may_fail));
        child_may_fail || self.expressions().any(may_fail)
    }

    fn doubt_about_kinds(&self) -> Option<Switch> {
        match self.algorithm().filter(|_| self.extended)? {
            Algorithm::FirstApplicable | Algorithm::OnlyOneApplicable => Some(HANDS_ON),
            Algorithm::LegacyRuleOverrides(_) => Some(FORGETS),
            _ => None,
        }
    }

    /// Treats its own errors as these switches say.
    pub(super) fn read_errors(&mut self, on: &[Switch]) {
        if self.errors == Errors::Settled {
            return;
        }
        if on.contains(&STOPS) {
            self.condition = self.condition.rewrite(&mut |part| stopping(&part).unwrap_or(part));
        }
        match self.doubt_about_kinds().filter(|doubt| on.contains(doubt)) {
            Some(HANDS_ON) => self.errors = Errors::HandedOn,
            Some(_) => self.errors = Errors::Forgotten,
            None => {}
        }
    }
}
