//! A fact about every request, and when it matters.

use crate::smt::logic::{Formula, Logic};

#[derive(Clone)]
pub struct Rule {
    /// The literals that give rise to it.
    pub triggers: Vec<Formula>,
    /// What a request that meets the triggers must meet too.
    pub demand: Formula,
    /// What the solver is told. It is true of every request.
    pub axiom: Formula,
}

impl Rule {
    pub fn implication(logic: &mut Logic, premises: &[Formula], conclusion: Formula) -> Self {
        let axiom = logic.or(premises.iter().map(|premise| !*premise).chain([conclusion]));
        Self { triggers: premises.to_vec(), demand: conclusion, axiom }
    }

    /// One that holds without its trigger, but is of no use there.
    pub fn fact(trigger: Formula, axiom: Formula) -> Self {
        Self { triggers: vec![trigger], demand: axiom, axiom }
    }

    /// That these literals cannot all hold.
    pub fn clash(logic: &mut Logic, literals: &[Formula]) -> Self {
        Self::implication(logic, literals, Formula::FALSE)
    }
}
