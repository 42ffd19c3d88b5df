//! One encoder and one solver over one request space.

use super::Frame;
use crate::common::limits::REGIONS;
use crate::common::{Deadline, Problem, Result};
use crate::policy::unknown::Spellings;
use crate::policy::{Attr, Cause, Dialect, Element, Expr, Request, Ruling, Witness};
use crate::results::{FindingKind, RuleRef, Unanswered};
use crate::smt::{Answer, Arrangement, Encoder, Facts, Formula, Logic, Node, Outcome, Solver};
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub ill_typed: bool,
    pub deadline: Deadline,
    pub max_regions: usize,
    /// Off in some tests, so that every question reaches Z3.
    pub shortcuts: bool,
    pub arrangement: Arrangement,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            ill_typed: false,
            deadline: Deadline::default(),
            max_regions: REGIONS,
            shortcuts: true,
            arrangement: Arrangement::default(),
        }
    }
}

pub struct Session {
    pub encoder: Encoder,
    solver: Solver,
    pub settings: Settings,
    pub dialect: &'static Dialect,
    pub unanswered: Vec<Unanswered>,
    pub space: Vec<String>,
    /// Of the unknowns in its policies.
    pub spellings: Spellings,
    /// The attributes of which the question or the config makes demands.
    pub asked: BTreeSet<Attr>,
    /// What the space says outright, so that regions need not repeat it.
    pub given: Facts,
    /// Requests in the space that told rules apart, ready for the evaluator.
    pub remembered: Vec<Request>,
}

const CAUSES_SHOWN: usize = 4;

pub fn rule_ref(element: &Element, how: &str) -> RuleRef {
    let (file, how) = (element.place.file.to_string(), (!how.is_empty()).then(|| how.into()));
    RuleRef { rule: element.name.clone(), file, line: element.place.line, set: !element.is_rule(), how }
}

/// What led to a ruling of `root`. A policy that is not there has nothing to show.
pub fn rule_refs(root: &Element, ruling: &Ruling<'_>) -> Vec<RuleRef> {
    let nothing = [Cause { element: root, how: "nothing applies" }];
    let causes = if ruling.causes.is_empty() { &nothing[..] } else { &ruling.causes };
    let mut rules: Vec<RuleRef> = causes
        .iter()
        .filter(|cause| cause.element.place.line > 0)
        .take(CAUSES_SHOWN)
        .map(|cause| rule_ref(cause.element, cause.how))
        .collect();
    rules.dedup();
    rules
}

impl Session {
    /// `more` are the conditions that will be asked about besides the policies.
    pub fn open(frame: &Frame<'_>, more: &[Expr], settings: &Settings) -> Result<Self> {
        frame.check_declarations()?;
        let space = frame.space(more, settings);
        let demands = space.conditions.iter().flatten().chain(more);
        let asked = demands.flat_map(Expr::attributes).cloned().collect();
        let mut encoder = Encoder::new(space.schema);
        encoder.arrangement = settings.arrangement;
        space.invariants.iter().for_each(|invariant| encoder.assume(invariant));
        let by_config: Vec<Formula> =
            space.conditions.into_iter().map(|conditions| encoder.condition(&Expr::all_of(conditions))).collect();
        let mut solver = Solver::new(settings.deadline);
        solver.shortcuts = settings.shortcuts;
        let logic = &mut encoder.logic;
        if let Some((config, own)) =
            frame.configs.last().zip(by_config.last()).filter(|(_, own)| **own != Formula::TRUE)
            && let Answer::No = solver.find(logic, *own)
        {
            let line = config
                .assumptions
                .first()
                .map(|assumption| assumption.line)
                .or(config.declarations.first().map(|declared| declared.line));
            return Err(config
                .problem_on(line.unwrap_or(1), "the assumptions and declarations admit no request")
                .hint("they contradict each other, so every check would pass without meaning"));
        }
        // The union of the configs' spaces, with what they share kept outside it.
        let mut parts: Vec<BTreeSet<Formula>> =
            by_config.iter().map(|own| logic.conjuncts(*own).into_iter().collect()).collect();
        let shared: BTreeSet<Formula> = parts.iter().cloned().reduce(|a, b| &a & &b).unwrap_or_default();
        let own: Vec<Formula> = parts.drain(..).map(|own| logic.and(&own - &shared)).collect();
        let either = if own.is_empty() { Formula::TRUE } else { logic.or(own) };
        shared.into_iter().chain([either]).for_each(|part| logic.narrow_space(part));
        let whole = logic.space();
        let given = Facts::of(logic, whole);
        let mut spellings = Spellings::default();
        frame.entries.iter().for_each(|entry| spellings.extend_with_earlier(&entry.spellings));
        Ok(Self {
            encoder,
            solver,
            settings: *settings,
            dialect: frame.dialect(),
            unanswered: Vec::new(),
            space: space.description.iter().map(|line| spellings.show(line)).collect(),
            spellings,
            asked,
            given,
            remembered: Vec::new(),
        })
    }

    pub fn logic(&mut self) -> &mut Logic {
        &mut self.encoder.logic
    }

    pub fn and(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        self.encoder.logic.and(parts)
    }

    pub fn or(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        self.encoder.logic.or(parts)
    }

    pub fn facts(&mut self, formula: Formula) -> Facts {
        Facts::of(&mut self.encoder.logic, formula)
    }

    pub fn outcome(&mut self, node: &Node<'_>, facts: &mut Facts) -> Outcome {
        self.encoder.outcome(node, facts, &Default::default())
    }

    /// A request that meets all of these.
    pub fn find(&mut self, parts: impl IntoIterator<Item = Formula>) -> Answer {
        let formula = self.and(parts);
        let formula = self.logic().written_out(formula);
        self.solver.find(&mut self.encoder.logic, formula)
    }

    /// Whether it is proved that no request meets all of these.
    pub fn refutes(&mut self, parts: impl IntoIterator<Item = Formula>) -> bool {
        matches!(self.find(parts), Answer::No)
    }

    pub fn is_out_of_time(&self) -> bool {
        self.solver.is_out_of_time()
    }

    /// Records an open question. `kind` is the finding that may be missing, where the gate could do without it.
    pub fn give_up(&mut self, kind: Option<FindingKind>, question: &str) {
        self.leave_open(match self.is_out_of_time() {
            true => Unanswered { kind: None, question: format!("{question}: the time limit passed") },
            false => Unanswered { kind, question: format!("{question}: the solver could not decide") },
        });
    }

    pub fn leave_open(&mut self, unanswered: Unanswered) {
        if !self.unanswered.contains(&unanswered) {
            self.unanswered.push(unanswered);
        }
    }

    /// The solver's request as the evaluator takes it.
    pub fn for_evaluator(&self, request: &Request) -> Request {
        Request { supposed: self.encoder.suppose(request), ..request.clone() }
    }

    pub fn remember(&mut self, request: Request) {
        const MOST: usize = 200;
        let space = self.logic().space();
        if self.remembered.len() < MOST && self.logic().holds(space, &request) {
            self.remembered.push(self.for_evaluator(&request));
        }
    }

    pub fn confirming(&self, witness: &Witness) -> Option<String> {
        self.dialect.expert?.confirming(witness)
    }

    pub fn not_modelled(&self) -> Vec<String> {
        let logic = &self.encoder.logic;
        logic
            .all_variables()
            .filter_map(|var| Some(self.spellings.show(&logic.opaque(var)?.construct)))
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// The error for a witness that the evaluator does not confirm.
    pub fn disagreement(&self, what: &str, request: &Request) -> Problem {
        let witness = serde_json::to_string(&self.encoder.schema.write(request)).unwrap_or_default();
        Problem::internal(format!("the solver and the evaluator disagree on {what} for {witness}"))
    }
}
