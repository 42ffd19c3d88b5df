//! One question for Z3. Each model either becomes a request, or breaks rules that Z3 is then told.

use super::axioms::{self, Axioms};
use super::backend::{Backend, Check, Model};
use super::hints;
use super::realise::realise;
use super::reasons::Reasons;
use super::rule::Rule;
use super::strings::{Failure, Prover};
use crate::common::Deadline;
use crate::policy::Request;
use crate::smt::logic::{Formula, Logic};
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

#[derive(Clone, Debug)]
pub enum Answer {
    Yes(Request),
    No,
    Unknown,
}

/// Models that may fail to become requests before the answer is unknown.
const FAILED_MODELS: usize = 40;
/// Models that may break rules before the answer is unknown, and how many more for each atom.
const REFINEMENTS: usize = 500;
const REFINEMENTS_PER_ATOM: usize = 4;
/// Enough for a shape, its filler, and the tests of that.
const SEEDING_ROUNDS: usize = 3;
/// A request that took this many models to find is kept, and so many are kept.
const COSTLY: usize = 3;
const KEPT_REQUESTS: usize = 64;

/// What one question leaves for the next.
pub struct Memory {
    backend: Backend,
    prover: Prover,
    /// What `strings` has proved so far.
    clashes: Vec<Rule>,
    /// The newest first.
    costly_requests: VecDeque<Request>,
}

impl Memory {
    pub fn new(deadline: Deadline) -> Self {
        let (backend, prover) = (Backend::new(), Prover::new(deadline));
        Self { backend, prover, clashes: Vec::new(), costly_requests: VecDeque::new() }
    }

    pub fn request_for(&self, logic: &Logic, goal: Formula) -> Option<Request> {
        self.costly_requests.iter().find(|request| logic.holds(goal, request)).cloned()
    }
}

/// What became of one model.
enum Step {
    Found(Request),
    Refined,
    /// It was ruled out without proof, so running out of models no longer means "no".
    Blocked,
}

struct Question<'a> {
    logic: &'a mut Logic,
    memory: &'a mut Memory,
    goal: Formula,
    deadline: Deadline,
    axioms: Axioms,
    /// The formulas that Z3 has or is about to get, and their atoms.
    told: FxHashSet<Formula>,
    atoms: FxHashSet<Formula>,
    unsent: Vec<Formula>,
    unsent_atoms: Vec<Formula>,
}

pub fn ask(logic: &mut Logic, memory: &mut Memory, goal: Formula, deadline: Deadline) -> Answer {
    let (told, atoms, unsent, unsent_atoms) = Default::default();
    let axioms = Axioms::new(deadline);
    let mut question = Question { logic, memory, goal, deadline, axioms, told, atoms, unsent, unsent_atoms };
    question.begin();
    let answer = question.search();
    memory.backend.end();
    answer
}

impl Question<'_> {
    fn tell(&mut self, formula: Formula) {
        if self.told.insert(formula) {
            self.unsent.push(formula);
            let atoms = self.logic.atoms([formula]);
            self.unsent_atoms.extend(atoms.into_iter().filter(|atom| self.atoms.insert(*atom)));
        }
    }

    fn begin(&mut self) {
        self.tell(self.goal);
        self.seed();
        let is_known = |trigger: &Formula| self.atoms.contains(&trigger.positive());
        let relevant = self.memory.clashes.iter().filter(|clash| clash.triggers.iter().all(is_known));
        self.unsent.extend(relevant.map(|clash| clash.axiom));
        self.unsent_atoms.sort_unstable();
        self.memory.backend.begin(self.logic, &self.unsent_atoms);
        self.unsent.extend(hints::of_constants(self.logic, &self.unsent_atoms));
    }

    /// Tells the rules of plain atoms at once, whichever way each atom goes.
    fn seed(&mut self) {
        for _ in 0..SEEDING_ROUNDS {
            let count = self.unsent_atoms.len();
            let plain = self.unsent_atoms.iter().filter(|atom| axioms::is_plain(self.logic, **atom));
            let mut literals: Vec<Formula> = plain.flat_map(|atom| [*atom, !*atom]).collect();
            literals.sort_unstable();
            self.axioms.of(self.logic, &literals).into_iter().for_each(|rule| self.tell(rule.axiom));
            if self.unsent_atoms.len() == count {
                break;
            }
        }
    }

    fn check(&mut self) -> Check {
        let backend = &mut self.memory.backend;
        backend.link_constants(self.logic, &std::mem::take(&mut self.unsent_atoms));
        for formula in self.unsent.drain(..).take_while(|_| !self.deadline.has_passed()) {
            backend.assert(self.logic, formula);
        }
        backend.check(self.deadline)
    }

    fn search(&mut self) -> Answer {
        let mut failures = 0;
        for models in 1..REFINEMENTS + REFINEMENTS_PER_ATOM * self.atoms.len() {
            let model = match self.check() {
                Check::Satisfiable(model) if failures < FAILED_MODELS => model,
                Check::Unsatisfiable if failures == 0 => return Answer::No,
                _ => break,
            };
            match self.follow(&model) {
                Step::Found(request) => {
                    if models >= COSTLY {
                        self.memory.costly_requests.truncate(KEPT_REQUESTS - 1);
                        self.memory.costly_requests.push_front(request.clone());
                    }
                    return Answer::Yes(request);
                }
                Step::Refined => {}
                Step::Blocked => failures += 1,
            }
        }
        Answer::Unknown
    }

    fn follow(&mut self, model: &Model) -> Step {
        let (literals, broken) = self.justify(model);
        if !broken.is_empty() {
            self.look_ahead(literals, &broken);
            return Step::Refined;
        }
        let Memory { backend, prover, .. } = &mut *self.memory;
        let numbers = &mut |logic: &Logic, term| backend.number(logic, model, term);
        let culprits =
            match realise(self.logic, &literals, numbers, &mut |logic, literals| prover.solve(logic, literals)) {
                Ok(request) if self.logic.holds(self.goal, &request) => return Step::Found(request),
                Err(Failure::Impossible(clashes)) => {
                    clashes.iter().for_each(|clash| self.tell(clash.axiom));
                    self.memory.clashes.extend(clashes);
                    return Step::Refined;
                }
                Ok(_) => literals,
                Err(Failure::Unsolved(culprits)) => culprits,
            };
        let blocked = !self.logic.and(culprits);
        self.tell(blocked);
        Step::Blocked
    }

    /// The literals that the goal and their own rules demand of the model, and the rules that it breaks.
    fn justify(&mut self, model: &Model) -> (Vec<Formula>, Vec<Rule>) {
        let (mut reasons, mut demands) = (Reasons::new(model), vec![self.goal]);
        let (mut seen, mut broken) = (FxHashSet::default(), Vec::new());
        while !demands.is_empty() && !self.deadline.has_passed() {
            reasons.justify(self.logic, &mut self.memory.backend, std::mem::take(&mut demands));
            let rules = self.axioms.of(self.logic, &reasons.literals);
            for rule in rules.into_iter().filter(|rule| seen.insert(rule.axiom)) {
                self.tell(rule.axiom);
                if reasons.is_true(self.logic, &mut self.memory.backend, rule.demand) {
                    demands.push(rule.demand);
                } else {
                    broken.push(rule);
                }
            }
        }
        (reasons.literals, broken)
    }

    /// Tells the rules that mending the broken ones is sure to trigger, which saves a model.
    fn look_ahead(&mut self, mut literals: Vec<Formula>, broken: &[Rule]) {
        literals.extend(broken.iter().flat_map(|rule| self.logic.conjuncts(rule.demand)));
        literals.sort_unstable();
        literals.dedup();
        self.axioms.of(self.logic, &literals).into_iter().for_each(|rule| self.tell(rule.axiom));
    }
}
