//! Facts about strings that `strings` would otherwise teach Z3 one model at a time.

use crate::policy::Kind;
use crate::smt::logic::{END_OF_TEXT, Formula, Logic, Overlap, Term, Tests};
use std::collections::BTreeMap;

/// Which patterns each constant matches.
pub fn of_constants(logic: &mut Logic, atoms: &[Formula]) -> Vec<Formula> {
    let mut by_term: BTreeMap<Term, (Vec<Formula>, Tests)> = BTreeMap::new();
    for &atom in atoms {
        if let Some((term, _)) = logic.test_of(atom).filter(|(term, _)| logic.kind(*term) == Kind::Text) {
            let (constants, patterns) = by_term.entry(term).or_default();
            if logic.key(atom).ends_with(END_OF_TEXT) { constants.push(atom) } else { patterns.add(logic, atom) }
        }
    }
    let mut hints = Vec::new();
    for (constants, patterns) in by_term.values() {
        for &constant in constants {
            for pattern in patterns.near(&logic.key(constant)) {
                match logic.overlap(constant, pattern) {
                    Overlap::Inside => hints.push(logic.or([!constant, pattern])),
                    Overlap::Apart => hints.push(logic.or([!constant, !pattern])),
                    Overlap::Unknown => {}
                }
            }
        }
    }
    hints
}
