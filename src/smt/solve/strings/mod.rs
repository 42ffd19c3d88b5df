//! Strings for a set of literals, or the reason that there are none.

mod claims;
mod fallback;
mod problem;

pub use problem::Texts;

use super::rule::Rule;
use crate::common::Deadline;
use crate::smt::logic::{Formula, Logic, Overlap, Term, Tests};
use crate::smt::text::{self, Solution};
use claims::Claims;
use fallback::Verdict;
use problem::{Problem, text_terms};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

pub enum Failure {
    /// The literals contradict each other, as these rules say.
    Impossible(Vec<Rule>),
    /// No values were found for these literals, though there may be some.
    Unsolved(Vec<Formula>),
}

fn about_text(logic: &mut Logic, literals: &[Formula]) -> Vec<Formula> {
    literals.iter().copied().filter(|literal| !text_terms(logic, *literal).is_empty()).collect()
}

/// Strings that are near at hand.
pub fn guess(logic: &mut Logic, literals: &[Formula], deadline: Deadline) -> Option<Texts> {
    let literals = about_text(logic, literals);
    Problem::new(logic, &literals, deadline).solution()
}

/// Looks further than `guess`, and proves that there is nothing to find.
pub struct Prover {
    deadline: Deadline,
    /// The literals of claims that Z3 could not settle either.
    hopeless: FxHashSet<Vec<Formula>>,
}

impl Prover {
    pub fn new(deadline: Deadline) -> Self {
        Self { deadline, hopeless: FxHashSet::default() }
    }

    pub fn solve(&mut self, logic: &mut Logic, literals: &[Formula]) -> Result<Texts, Failure> {
        let (literals, deadline) = (about_text(logic, literals), self.deadline);
        let problem = Problem::new(logic, &literals, deadline);
        if let Some(texts) = problem.solution() {
            return Ok(texts);
        }
        let clashes = clashing_pairs(logic, &literals, deadline);
        if !clashes.is_empty() {
            return Err(Failure::Impossible(clashes));
        }
        if problem.is_impossible() {
            let core = minimal(literals, deadline, |some| Problem::new(logic, some, deadline).is_impossible());
            return Err(Failure::Impossible(vec![Rule::clash(logic, &core)]));
        }
        self.solve_equations(logic, &problem, literals)
    }

    fn solve_equations(
        &mut self,
        logic: &mut Logic,
        problem: &Problem,
        literals: Vec<Formula>,
    ) -> Result<Texts, Failure> {
        let (claims, deadline) = (Claims::of(logic, &literals), self.deadline);
        let (stated, complete) = (claims.literals(), |values| problem.solution_near(&claims.texts(values)));
        let solve = |some: &[Formula]| text::solve(&claims.among(some), claims.unknowns.len());
        let clash = |some: &[Formula]| solve(some) == Solution::Impossible;
        match solve(&stated) {
            Solution::Likely(values) => {
                if let Some(texts) = text::variants(&values, &claims.among(&stated)).find_map(complete) {
                    return Ok(texts);
                }
            }
            Solution::Impossible => return Err(impossible(logic, minimal(stated, deadline, clash))),
            Solution::GaveUp => {}
        }
        // Fewer equations grow less, so a part may be refuted where the whole is not.
        let demands: Vec<Formula> = stated.iter().copied().filter(|literal| !literal.is_negated()).collect();
        let culprits = minimal(literals, deadline, |some| Problem::new(logic, some, deadline).solution().is_none());
        if let Some(part) = [&culprits, &demands].into_iter().find(|part| clash(part)) {
            return Err(impossible(logic, minimal(part.clone(), deadline, clash)));
        }
        if !self.hopeless.contains(&stated) && !deadline.has_passed() {
            match fallback::decide(&claims, deadline) {
                Verdict::Suggestion(values) if let Some(texts) = complete(values.clone()) => return Ok(texts),
                Verdict::Clash(core) => return Err(impossible(logic, core)),
                _ => _ = self.hopeless.insert(stated),
            }
        }
        Err(Failure::Unsolved(culprits))
    }
}

/// Equations take every term to have a value, so their clash holds only where that is so.
fn impossible(logic: &mut Logic, core: Vec<Formula>) -> Failure {
    let needs = core.iter().flat_map(|literal| logic.needs(*literal).to_vec());
    let literals: Vec<Formula> = needs.chain(core.iter().copied()).collect();
    Failure::Impossible(vec![Rule::clash(logic, &literals)])
}

fn clashing_pairs(logic: &mut Logic, literals: &[Formula], deadline: Deadline) -> Vec<Rule> {
    let mut by_term: BTreeMap<Term, Tests> = BTreeMap::new();
    let tests: Vec<(Formula, Term)> =
        literals.iter().filter_map(|literal| Some((*literal, logic.test_of(*literal)?.0))).collect();
    tests.iter().for_each(|(literal, term)| by_term.entry(*term).or_default().add(logic, *literal));
    let mut clashes = Vec::new();
    for (passed, term) in tests.into_iter().filter(|(literal, _)| !literal.is_negated()) {
        for other in by_term[&term].near(&logic.key(passed)).into_iter().take_while(|_| !deadline.has_passed()) {
            let clash = if other.is_negated() { Overlap::Inside } else { Overlap::Apart };
            if logic.overlap(passed, other.positive()) == clash {
                clashes.push(Rule::clash(logic, &[passed, other]));
            }
        }
    }
    clashes
}

/// Drops literals, many at a time at first, for as long as the rest still `fail`.
fn minimal(mut literals: Vec<Formula>, deadline: Deadline, mut fail: impl FnMut(&[Formula]) -> bool) -> Vec<Formula> {
    let mut chunk = literals.len();
    while chunk > 1 {
        chunk = chunk.div_ceil(2);
        let mut start = 0;
        while start < literals.len() && !deadline.has_passed() {
            let rest = [&literals[..start], &literals[(start + chunk).min(literals.len())..]].concat();
            if fail(&rest) { literals = rest } else { start += chunk }
        }
    }
    literals
}
