//! The parts of a formula that share no attribute, and so can be solved apart.

use crate::smt::logic::{Formula, Logic, Var};

pub struct Part {
    pub formula: Formula,
    pub variables: Vec<Var>,
}

/// The smallest first.
pub fn independent(logic: &mut Logic, formula: Formula) -> Vec<Part> {
    let mut groups: Vec<(Vec<Formula>, Vec<Var>)> = Vec::new();
    for conjunct in logic.conjuncts(formula) {
        let own = logic.variables(conjunct);
        let (mut conjuncts, mut variables) = (vec![conjunct], own.clone());
        for (others, theirs) in groups.extract_if(.., |(_, theirs)| own.iter().any(|var| theirs.contains(var))) {
            conjuncts.extend(others);
            variables.extend(theirs.into_iter().filter(|var| !own.contains(var)));
        }
        groups.push((conjuncts, variables));
    }
    let part = |(conjuncts, variables)| Part { formula: logic.and(conjuncts), variables };
    let mut parts: Vec<Part> = groups.into_iter().map(part).collect();
    parts.sort_by_key(|part| logic.size(part.formula));
    parts
}
