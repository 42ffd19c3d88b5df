//! What a formula asks of the other attributes once one has a value.

use super::{END_OF_TEXT, Formula, Logic, TermNode, Tests, Var, View};
use crate::policy::{Kind, Scalar, fold_case};
use rustc_hash::FxHashMap;

impl Logic {
    /// For each text, the formula with the tests of `var` settled. Texts that pass the same tests share the work.
    pub fn given_each(&mut self, formula: Formula, var: Var, texts: &[&str]) -> Vec<Formula> {
        let formula = self.written_out(formula);
        let own: Vec<Formula> = self.atoms([formula]).into_iter().filter(|atom| self.tests_only(*atom, var)).collect();
        let (tests, mut rests) = (Tests::of(self, own), FxHashMap::default());
        let mut rest_for = |text: &&str| {
            let key: String = text.chars().map(fold_case).chain([END_OF_TEXT]).collect();
            let mut passed = tests.near(&key);
            passed.retain(|atom| self.test_of(*atom).is_some_and(|(_, test)| test.accepts(&Scalar::text(*text), &[])));
            *rests
                .entry(passed)
                .or_insert_with_key(|passed| self.settled(formula, var, passed, &mut FxHashMap::default()))
        };
        texts.iter().map(&mut rest_for).collect()
    }

    fn tests_only(&self, atom: Formula, var: Var) -> bool {
        let tested = self.test_of(atom).filter(|(_, test)| test.holes().is_empty());
        tested.is_some_and(|(term, _)| *self.node(term) == TermNode::Value(var, Kind::Text))
    }

    fn settled(
        &mut self,
        formula: Formula,
        var: Var,
        passed: &[Formula],
        known: &mut FxHashMap<Formula, Formula>,
    ) -> Formula {
        let positive = formula.positive();
        let rest = match self.view(positive) {
            View::Atom(_) if self.tests_only(positive, var) => passed.contains(&positive).into(),
            View::Atom(_) => positive,
            View::And(_) if let Some(known) = known.get(&positive) => *known,
            View::And(parts) => {
                let mut open = Vec::new();
                for part in parts.clone().iter() {
                    open.extend(Some(self.settled(*part, var, passed, known)).filter(|part| *part != Formula::TRUE));
                    if open.last() == Some(&Formula::FALSE) {
                        break;
                    }
                }
                *known.entry(positive).or_insert(self.and(open))
            }
        };
        rest.negated_if(formula.is_negated())
    }
}
