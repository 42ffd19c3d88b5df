//! Formulas that regions call by a name, such as "ReadOnlyAccess allows it", and do not write out.

use super::{Atom, Formula, Logic, View};
use rustc_hash::FxHashMap;

impl Logic {
    /// The formula with what each name stands for in its place.
    pub fn written_out(&mut self, formula: Formula) -> Formula {
        if !self.entries[formula.index()].traits.named {
            return formula;
        }
        self.written_out_with(formula, &mut FxHashMap::default())
    }

    fn written_out_with(&mut self, formula: Formula, known: &mut FxHashMap<Formula, Formula>) -> Formula {
        let positive = formula.positive();
        let plain = match self.view(positive).clone() {
            _ if !self.entries[positive.index()].traits.named => positive,
            _ if let Some(known) = known.get(&positive) => *known,
            View::Atom(atom) => {
                if let Atom::Named(_, meaning) = *atom {
                    self.written_out_with(meaning, known)
                } else {
                    positive
                }
            }
            View::And(parts) => {
                let parts: Vec<Formula> = parts.iter().map(|part| self.written_out_with(*part, known)).collect();
                *known.entry(positive).or_insert(self.and(parts))
            }
        };
        plain.negated_if(formula.is_negated())
    }

    /// The words for a literal that is a name, and what they stand for.
    pub fn name_of(&self, literal: Formula) -> Option<(&str, Formula)> {
        match &**self.atom(literal)? {
            Atom::Named(words, meaning) => Some((words, *meaning)),
            _ => None,
        }
    }
}
