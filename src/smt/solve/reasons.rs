//! The few literals of a model that make a formula true.

use super::backend::{Backend, Model};
use crate::smt::logic::{Formula, Logic, View};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Reasons<'m> {
    model: &'m Model,
    truths: FxHashMap<Formula, bool>,
    /// The formulas that the literals make true.
    settled: FxHashSet<Formula>,
    /// In order.
    pub literals: Vec<Formula>,
}

impl<'m> Reasons<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, truths: FxHashMap::default(), settled: FxHashSet::default(), literals: Vec::new() }
    }

    pub fn is_true(&mut self, logic: &Logic, backend: &mut Backend, formula: Formula) -> bool {
        let positive = formula.positive();
        let truth = self.truths.get(&positive).copied().unwrap_or_else(|| match logic.view(positive) {
            View::And(parts) => parts.iter().all(|part| self.is_true(logic, backend, *part)),
            View::Atom(_) => backend.is_true(logic, self.model, positive),
        });
        self.truths.insert(positive, truth);
        truth != formula.is_negated()
    }

    /// Adds literals that are enough for these formulas, which the model makes true.
    pub fn justify(&mut self, logic: &Logic, backend: &mut Backend, mut pending: Vec<Formula>) {
        let mut choices = Vec::new();
        loop {
            while let Some(next) = pending.pop() {
                match logic.view(next) {
                    _ if !self.settled.insert(next) => {}
                    View::And(_) if next.is_negated() => choices.push(next),
                    View::And(parts) => pending.extend_from_slice(parts),
                    View::Atom(_) => pending.extend(self.take(logic, backend, next)),
                }
            }
            // Choices come last, so that they can reuse what is settled anyway.
            let Some(choice) = choices.pop() else { break };
            pending.extend(self.branch(logic, backend, choice));
        }
        self.literals.sort_unstable();
    }

    /// Returns what the literal rests on.
    fn take(&mut self, logic: &Logic, backend: &mut Backend, literal: Formula) -> Vec<Formula> {
        self.literals.push(literal);
        let needs = logic.needs(literal);
        if !literal.is_negated() {
            return needs.to_vec();
        }
        // A test may be false only because its term has no value.
        needs.iter().map(|need| !*need).find(|lack| self.is_true(logic, backend, *lack)).into_iter().collect()
    }

    /// The least demanding true branch, unless one is settled already.
    fn branch(&mut self, logic: &Logic, backend: &mut Backend, choice: Formula) -> Option<Formula> {
        let branches = logic.disjuncts(choice);
        if branches.iter().any(|branch| self.settled.contains(branch)) {
            return None;
        }
        let open = branches.into_iter().filter(|branch| self.is_true(logic, backend, *branch));
        open.min_by_key(|branch| (!logic.is_true_at_rest(*branch), logic.size(*branch)))
    }
}
