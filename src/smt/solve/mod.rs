//! Finds a request that satisfies a formula, or proves that there is none.
//!
//! Simplification and a greedy guess settle the easy questions. The rest go to Z3, which knows booleans
//! and numbers; sets are unfolded for it by `axioms`, and `strings` refutes its impossible strings.
//! No request is returned before it has been checked against the formula.

mod axioms;
mod backend;
mod numbers;
mod realise;
mod strings;

#[cfg(test)]
pub use backend::check_script;
pub use backend::solver_version;

use super::logic::{Atom, Formula, Logic};
use crate::common::Deadline;
use crate::policy::Request;
use backend::{Backend, Check};
use realise::{Realised, realise};
use rustc_hash::FxHashMap;

#[derive(Clone, Debug)]
pub enum Answer {
    Yes(Request),
    No,
    Unknown,
}

/// Branches that the greedy guess may take before Z3 is asked.
const GUESSES: usize = 24;
/// Models that may fail to become requests before the answer is unknown.
const FAILED_MODELS: usize = 40;

pub struct Solver {
    deadline: Deadline,
    backend: Option<Backend>,
    /// What `strings` has proved so far.
    lemmas: Vec<Formula>,
    refuted: FxHashMap<Formula, Answer>,
    /// Off in some tests, so that they reach Z3.
    pub shortcuts: bool,
}

impl Solver {
    pub fn new(deadline: Deadline) -> Self {
        Self { deadline, backend: None, lemmas: Vec::new(), refuted: FxHashMap::default(), shortcuts: true }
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
        let answer = match self.shortcuts.then(|| guess(logic, goal)).flatten() {
            Some(request) => Answer::Yes(request),
            None if goal == Formula::FALSE => Answer::No,
            None => self.search(logic, goal),
        };
        if !matches!(answer, Answer::Yes(_)) {
            self.refuted.insert(formula, answer.clone());
        }
        answer
    }

    fn search(&mut self, logic: &mut Logic, goal: Formula) -> Answer {
        let unfolded = axioms::unfold(logic, goal);
        let atoms = logic.atoms([unfolded]);
        let relevant = |lemma: &&Formula| {
            logic.disjuncts(**lemma).iter().all(|literal| atoms.binary_search(&literal.positive()).is_ok())
        };
        let lemmas: Vec<Formula> = self.lemmas.iter().filter(relevant).copied().collect();
        let shortcuts = axioms::consequences(logic, &atoms);
        let backend = self.backend.get_or_insert_with(Backend::new);
        backend.begin(logic, &atoms);
        [unfolded].iter().chain(&lemmas).chain(&shortcuts).for_each(|formula| backend.assert(logic, *formula));
        let mut failures = 0;
        let answer = loop {
            let model = match backend.check(self.deadline) {
                Check::Satisfiable(model) if failures < FAILED_MODELS => model,
                Check::Unsatisfiable if failures == 0 => break Answer::No,
                _ => break Answer::Unknown,
            };
            let literals = backend.justify(logic, &model, unfolded);
            match realise(logic, &literals, &mut |logic, term| backend.number(logic, &model, term)) {
                Realised::Request(request) if logic.holds(goal, &request) => break Answer::Yes(request),
                Realised::Impossible(lemmas) => {
                    lemmas.iter().for_each(|lemma| backend.assert(logic, *lemma));
                    self.lemmas.extend(lemmas);
                }
                // Ruled out without proof, so running out of models no longer means "no".
                other => {
                    failures += 1;
                    let blocked =
                        !logic.and(if let Realised::Unsolved(culprits) = other { culprits } else { literals });
                    backend.assert(logic, blocked);
                }
            }
        };
        backend.end();
        answer
    }
}

/// Builds a request from the literals alone, and takes one branch of whatever that leaves false.
fn guess(logic: &mut Logic, goal: Formula) -> Option<Request> {
    let mut narrowed = goal;
    for _ in 0..GUESSES {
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
                let Realised::Request(request) = realise(logic, &literals, &mut |_, _| None) else { return None };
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
