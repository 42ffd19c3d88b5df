//! Finds a request that satisfies a formula, or proves that there is none.
//!
//! Simplification and a greedy guess settle the easy questions. The rest go to Z3, which knows booleans,
//! numbers and equality; `axioms` refutes its impossible sets, and `strings` its impossible strings.
//! No request is returned before it has been checked against the formula.

mod axioms;
mod backend;
mod hints;
mod identities;
mod numbers;
mod parts;
mod question;
mod realise;
mod reasons;
mod rule;
mod strings;
mod witnesses;

#[cfg(test)]
pub use backend::check_script;
pub use backend::solver_version;
pub use question::Answer;

use super::logic::{Atom, Formula, Logic};
use crate::common::Deadline;
use crate::policy::Request;
use parts::Part;
use question::Memory;
use realise::realise;
use rustc_hash::FxHashMap;
use strings::Failure;

/// Branches that the greedy guess may take before Z3 is asked.
const GUESSES: usize = 24;

pub struct Solver {
    deadline: Deadline,
    /// Made for the first question that needs Z3.
    memory: Option<Memory>,
    refuted: FxHashMap<Formula, Answer>,
    /// The answers for parts of questions about sets.
    parts: FxHashMap<Formula, Answer>,
    /// Off in some tests, so that they reach Z3.
    pub shortcuts: bool,
}

impl Solver {
    pub fn new(deadline: Deadline) -> Self {
        Self { deadline, memory: None, refuted: FxHashMap::default(), parts: FxHashMap::default(), shortcuts: true }
    }

    pub fn is_out_of_time(&self) -> bool {
        self.deadline.has_passed()
    }

    /// The request keeps to the parts of the space that share attributes with the formula.
    pub fn find(&mut self, logic: &mut Logic, formula: Formula) -> Answer {
        if formula == Formula::FALSE {
            return Answer::No;
        }
        if let Some(known) = self.refuted.get(&formula) {
            return known.clone();
        }
        if self.is_out_of_time() {
            return Answer::Unknown;
        }
        let goal = logic.within_space(formula);
        let goal = if self.shortcuts { logic.propagate(goal) } else { goal };
        let answer = match self.shortcuts.then(|| guess(logic, goal, self.deadline)).flatten() {
            Some(request) => Answer::Yes(request),
            None if goal == Formula::FALSE => Answer::No,
            None if self.shortcuts && compares_sets(logic, goal) => self.search_by_parts(logic, goal),
            None => self.search(logic, goal),
        };
        if !matches!(answer, Answer::Yes(_)) {
            self.refuted.insert(formula, answer.clone());
        }
        answer
    }

    /// Questions about one region differ in a conjunct or two, so most of their parts are answered already.
    fn search_by_parts(&mut self, logic: &mut Logic, goal: Formula) -> Answer {
        let (mut whole, mut is_open) = (Request::default(), false);
        for Part { formula, variables } in parts::independent(logic, goal) {
            if !self.parts.contains_key(&formula) {
                let guessed = (formula != goal).then(|| guess(logic, formula, self.deadline)).flatten();
                let answer = guessed.map_or_else(|| self.search(logic, formula), Answer::Yes);
                self.parts.insert(formula, answer);
            }
            match &self.parts[&formula] {
                Answer::Yes(request) => {
                    let keys = variables.iter().map(|var| &logic.profile(*var).attribute.key);
                    keys.for_each(|key| whole.set(key, request.get(key).clone()));
                }
                Answer::No => return Answer::No,
                Answer::Unknown => is_open = true,
            }
        }
        if !is_open && logic.holds(goal, &whole) { Answer::Yes(whole) } else { Answer::Unknown }
    }

    fn search(&mut self, logic: &mut Logic, goal: Formula) -> Answer {
        let memory = self.memory.get_or_insert_with(|| Memory::new(self.deadline));
        match self.shortcuts.then(|| memory.request_for(logic, goal)).flatten() {
            Some(request) => Answer::Yes(request),
            None => question::ask(logic, memory, goal, self.deadline),
        }
    }
}

fn compares_sets(logic: &Logic, formula: Formula) -> bool {
    logic.atoms([formula]).into_iter().any(|atom| !axioms::is_plain(logic, atom))
}

/// Builds a request from the literals alone, and takes one branch of whatever that leaves false.
fn guess(logic: &mut Logic, goal: Formula, deadline: Deadline) -> Option<Request> {
    let mut narrowed = goal;
    let strings = &mut |logic: &mut Logic, literals: &[Formula]| {
        strings::guess(logic, literals, deadline).ok_or(Failure::Unsolved(Vec::new()))
    };
    for _ in (0..GUESSES).take_while(|_| !deadline.has_passed()) {
        let (literals, compounds): (Vec<_>, Vec<_>) =
            logic.conjuncts(narrowed).into_iter().partition(|part| logic.atom(*part).is_some());
        if narrowed == Formula::FALSE
            || literals.iter().any(|literal| {
                !literal.is_negated() && matches!(logic.atom(*literal).map(|atom| &**atom), Some(Atom::Exists(..)))
            })
        {
            return None;
        }
        let demands: Vec<Formula> = compounds
            .iter()
            .copied()
            .filter(|part| !logic.is_true_at_rest(*part) && logic.subject(*part).is_some())
            .collect();
        let unmet = match demands.into_iter().min_by_key(|part| (logic.size(*part), logic.digest(*part))) {
            Some(demand) => demand,
            None => {
                let request = realise(logic, &literals, &mut |_, _| None, strings).ok()?;
                let mut reading = logic.reading(&request);
                if reading.holds(goal) {
                    return Some(request);
                }
                compounds
                    .into_iter()
                    .filter(|part| !reading.holds(*part))
                    .min_by_key(|part| (logic.size(*part), logic.digest(*part)))?
            }
        };
        let mut branches = logic.disjuncts(unmet);
        branches.sort_by_cached_key(|branch| {
            (
                !logic.is_true_at_rest(*branch),
                logic.size(*branch),
                logic.atom(*branch).is_some().then(|| logic.canonical(*branch)),
                logic.digest(*branch),
            )
        });
        narrowed = branches.into_iter().take(4).find_map(|branch| {
            let taken = logic.and([narrowed, branch]);
            Some(logic.propagate(taken)).filter(|taken| *taken != Formula::FALSE)
        })?;
    }
    None
}
