//! The literals around the holes of patterns, as word equations.
//!
//! Regular expressions and patterns that ignore case are left out. So a clash is still a proof, while a
//! solution is only a suggestion.

use super::problem::{Texts, text_terms};
use crate::policy::{Piece, Scalar};
use crate::smt::logic::{Atom, Formula, Logic, Relation, Term, Test};
use crate::smt::text::Claim;
use std::collections::BTreeSet;

#[derive(Default)]
pub struct Claims {
    /// The term that each unknown stands for.
    pub unknowns: Vec<Term>,
    pub stated: Vec<(Formula, Claim)>,
}

impl Claims {
    pub fn of(logic: &mut Logic, literals: &[Formula]) -> Self {
        let mut claims = Self::default();
        for literal in around_holes(logic, literals) {
            if let Some(claim) = claims.claim(logic, literal) {
                claims.stated.push((literal, claim));
            }
        }
        claims
    }

    pub fn literals(&self) -> Vec<Formula> {
        self.stated.iter().map(|(literal, _)| *literal).collect()
    }

    /// The claims of these literals.
    pub fn among(&self, literals: &[Formula]) -> Vec<Claim> {
        self.stated.iter().filter(|(literal, _)| literals.contains(literal)).map(|(_, claim)| claim.clone()).collect()
    }

    pub fn texts(&self, values: Vec<String>) -> Texts {
        self.unknowns.iter().copied().zip(values).collect()
    }

    fn claim(&mut self, logic: &Logic, literal: Formula) -> Option<Claim> {
        let (term, pattern) = match &**logic.atom(literal)? {
            Atom::Relate(Relation::Equal, a, b) => (a, self.word(logic, *b)),
            Atom::Test(term, Test::Is(Scalar::Text(text))) => (term, Piece::literal(text).collect()),
            Atom::Test(term, Test::Matches(pattern, holes)) if !pattern.ignore_case => {
                let filled = pattern.pieces()?.iter().map(|piece| match piece {
                    Piece::Hole(hole) => Some(self.word(logic, *holes.get(*hole)?)),
                    _ => Some(vec![*piece]),
                });
                (term, filled.collect::<Option<Vec<_>>>()?.concat())
            }
            _ => return None,
        };
        Some(Claim { text: self.word(logic, *term), pattern, matches: !literal.is_negated() })
    }

    fn word(&mut self, logic: &Logic, term: Term) -> Vec<Piece> {
        if let Some(text) = logic.value_of(term).and_then(Scalar::as_text) {
            return Piece::literal(text).collect();
        }
        let unknown = self.unknowns.iter().position(|known| *known == term).unwrap_or_else(|| {
            self.unknowns.push(term);
            self.unknowns.len() - 1
        });
        vec![Piece::Hole(unknown)]
    }
}

/// The literals whose terms all have values and are tied to some hole. Without holes, all that have values.
fn around_holes(logic: &mut Logic, literals: &[Formula]) -> Vec<Formula> {
    let mut left: Vec<_> = literals.iter().map(|literal| (*literal, text_terms(logic, *literal))).collect();
    let valued: BTreeSet<Term> =
        left.iter().filter(|(literal, _)| !literal.is_negated()).flat_map(|(_, terms)| terms.clone()).collect();
    left.retain(|(_, terms)| terms.iter().all(|term| valued.contains(term) || logic.value_of(*term).is_some()));
    let holes = left.iter().filter_map(|(literal, _)| logic.test_of(*literal)).flat_map(|(_, test)| test.holes());
    let mut tied: BTreeSet<Term> = holes.copied().collect();
    if tied.is_empty() {
        tied = valued;
    }
    let mut found = Vec::new();
    while let Some(index) = left.iter().position(|(_, terms)| terms.iter().any(|term| tied.contains(term))) {
        let (literal, terms) = left.remove(index);
        tied.extend(terms);
        found.push(literal);
    }
    found
}
