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

impl Index {
    /// `reaches` says, for each child, where it is anything but not-applicable.
    pub fn new(logic: &Logic, reaches: &[Formula]) -> Self {
        let mut columns: FxHashMap<Term, Column> = FxHashMap::default();
        for (child, reach) in reaches.iter().enumerate() {
            for options in logic.conjuncts(*reach).into_iter().map(|part| logic.disjuncts(part)) {
                let term_of = |option: &Formula| match logic.test_of(*option) {
                    Some((term, Test::Is(_))) if !option.is_negated() => Some(term),
                    _ => None,
                };
                if let Some(term) = options
                    .first()
                    .and_then(term_of)
                    .filter(|term| options.iter().all(|option| term_of(option) == Some(*term)))
                {
                    let column = columns.entry(term).or_default();
                    options.iter().for_each(|option| column.by_constant.entry(*option).or_default().push(child));
                }
            }
        }
        let mut columns: Vec<(Term, Column)> = columns.into_iter().collect();
        columns.sort_by_key(|(term, column)| (std::cmp::Reverse(column.by_constant.len()), *term));
        columns.truncate(INDEXED_TERMS);
        for (_, column) in &mut columns {
            let mut fixed = vec![false; reaches.len()];
            column.by_constant.values().flatten().for_each(|child| fixed[*child] = true);
            column.unfixed = (0..reaches.len()).filter(|child| !fixed[*child]).collect();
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
