//! Finds the children of a large set that can apply, by the constants in their targets.

use crate::smt::logic::{Facts, Formula, Logic, Term, Test};
use rustc_hash::FxHashMap;

const INDEXED_TERMS: usize = 6;

#[derive(Default)]
struct Column {
    by_constant: FxHashMap<Formula, Vec<usize>>,
    /// Children that do not fix this term.
    unfixed: Vec<usize>,
}

pub struct Index(Vec<(Term, Column)>);

/// For some terms, the constants of which each must have one.
#[derive(Default)]
pub struct Fixed(FxHashMap<Term, Vec<Formula>>);

impl Fixed {
    pub fn by(logic: &Logic, formula: Formula) -> Self {
        let term_of = |option: &Formula| match logic.test_of(*option) {
            Some((term, Test::Is(_))) if !option.is_negated() => Some(term),
            _ => None,
        };
        let fixes = |options: Vec<Formula>| {
            let term = term_of(options.first()?)?;
            options.iter().all(|option| term_of(option) == Some(term)).then_some((term, options))
        };
        Self(logic.conjuncts(formula).into_iter().map(|part| logic.disjuncts(part)).filter_map(fixes).collect())
    }

    /// What holds where both do.
    pub fn and(mut self, other: Self) -> Self {
        other.0.into_iter().for_each(|(term, constants)| _ = self.0.entry(term).or_insert(constants));
        self
    }

    /// What holds where either does.
    pub fn or(mut self, mut other: Self) -> Self {
        self.0.retain(|term, constants| other.0.remove(term).map(|more| constants.extend(more)).is_some());
        self
    }
}

impl Index {
    /// `children` says, for each, what holds where it is anything but not-applicable.
    pub fn new(children: &[Fixed]) -> Self {
        let mut columns: FxHashMap<Term, Column> = FxHashMap::default();
        for (child, fixed) in children.iter().enumerate() {
            for (term, constants) in &fixed.0 {
                let column = columns.entry(*term).or_default();
                constants.iter().for_each(|constant| column.by_constant.entry(*constant).or_default().push(child));
            }
        }
        let mut columns: Vec<(Term, Column)> = columns.into_iter().collect();
        columns.sort_by_key(|(term, column)| (std::cmp::Reverse(column.by_constant.len()), *term));
        columns.truncate(INDEXED_TERMS);
        for (_, column) in &mut columns {
            let mut fixed = vec![false; children.len()];
            column.by_constant.values().flatten().for_each(|child| fixed[*child] = true);
            column.unfixed = (0..children.len()).filter(|child| !fixed[*child]).collect();
        }
        Self(columns)
    }

    /// In order. `None` if the facts fix no indexed term.
    pub fn candidates(&self, logic: &Logic, facts: &Facts) -> Option<Vec<usize>> {
        let lists = self.0.iter().filter_map(|(term, column)| {
            let constants = facts.constants(logic, *term)?;
            Some(
                constants
                    .iter()
                    .filter_map(|constant| column.by_constant.get(constant))
                    .chain([&column.unfixed])
                    .collect::<Vec<_>>(),
            )
        });
        let fewest = lists.min_by_key(|lists| lists.iter().map(|list| list.len()).sum::<usize>())?;
        let mut candidates: Vec<usize> = fewest.into_iter().flatten().copied().collect();
        candidates.sort_unstable();
        candidates.dedup();
        Some(candidates)
    }
}
