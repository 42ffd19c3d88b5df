//! Targets that have a second meaning under a switch.

use super::{Element, Expr, Op, Switch};
use std::collections::BTreeSet;
use std::sync::Arc;

/// One place where a switch chooses.
#[derive(Clone, Copy)]
pub struct Fork<'a> {
    pub switch: Switch,
    pub usual: &'a Expr,
    pub other: &'a Expr,
}

impl Switch {
    pub fn between(self, usual: Expr, other: Expr) -> Expr {
        if usual == other { usual } else { Op::Switch(self).of([usual, other]) }
    }
}

impl Expr {
    fn as_fork(&self) -> Option<Fork<'_>> {
        match (self, self.args()) {
            (Self::Apply(Op::Switch(switch), _), [usual, other]) => Some(Fork { switch: *switch, usual, other }),
            _ => None,
        }
    }

    pub fn forks(&self) -> Vec<Fork<'_>> {
        let mut forks = Vec::new();
        self.visit(&mut |part| forks.extend(part.as_fork()));
        forks
    }

    fn replacing_forks(&self, replace: impl Fn(Fork<'_>) -> Expr) -> Expr {
        self.rewrite(&mut |part| part.as_fork().map(&replace).unwrap_or(part))
    }

    /// With these switches on, and the others off.
    pub fn under(&self, on: &[Switch]) -> Expr {
        self.replacing_forks(|fork| if on.contains(&fork.switch) { fork.other } else { fork.usual }.clone())
    }

    /// With an unknown test in place of each switch that a request or the engine decides.
    fn unsettled(&self) -> Expr {
        self.replacing_forks(|Fork { switch, usual, other }| {
            // Unknowns count as the names that their author gave them, for whom the rule is there.
            if matches!(switch, Switch::Unnamed | Switch::Coincidence) {
                return usual.clone();
            }
            let is_on = Expr::unknown_test(switch.question(), []);
            Expr::any_of([Expr::all_of([is_on.clone().negated(), usual.clone()]), Expr::all_of([is_on, other.clone()])])
        })
    }
}

impl Element {
    /// Sets a target that may hold switches.
    pub fn with_target(self, target: Expr) -> Self {
        if target.forks().is_empty() {
            return Self { target, open_target: None, ..self };
        }
        Self { target: target.under(&[]), open_target: Some(target), ..self }
    }

    /// Those of its descendants too.
    pub fn forks(&self) -> Vec<Fork<'_>> {
        let mut forks = Vec::new();
        self.visit(&mut |element| forks.extend(element.open_target.iter().flat_map(Expr::forks)));
        forks
    }

    pub fn switches(&self) -> BTreeSet<Switch> {
        self.forks().into_iter().map(|fork| fork.switch).collect()
    }

    /// A copy with these switches on.
    pub fn under(&self, on: &[Switch]) -> Arc<Self> {
        self.retargeted(|open| open.under(on), on)
    }

    /// A copy of which a proof holds however the switches stand.
    pub fn unsettled(&self) -> Arc<Self> {
        self.retargeted(Expr::unsettled, &[])
    }

    fn retargeted(&self, settle: impl Fn(&Expr) -> Expr, on: &[Switch]) -> Arc<Self> {
        Arc::new(self.clone()).rewritten(&|element| {
            element.read_errors(on);
            if let Some(open) = &element.open_target {
                element.target = settle(open);
            }
        })
    }
}
