//! Formulas as Z3 sees them: booleans, numbers, and strings that are only equal or not.

use super::identities::{Identities, switch};
use crate::common::Deadline;
use crate::policy::{Arithmetic, Kind, Number, Rounding, Scalar};
use crate::smt::logic::{Atom, END_OF_TEXT, Formula, Interval, Logic, Relation, Term, TermNode, Test, View};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};
use z3::ast::{Bool, Int, Real};
use z3::{Params, SatResult};

pub use z3::Model;

/// No single question with arithmetic may take longer, so that a hard one ends as "unknown" instead of hanging a hook.
const LONGEST_QUESTION: Duration = Duration::from_secs(60);
/// Setting a time-out is slow, so one may be this much out of date.
const TIMEOUT_SLACK: Duration = Duration::from_millis(200);

pub fn solver_version() -> String {
    format!(
        "Z3 {}",
        z3::full_version().trim_start_matches("Z3 ").split(' ').next().unwrap_or_default().trim_end_matches(".0")
    )
}

#[cfg(test)]
pub fn check_script(script: &str) -> Option<bool> {
    let solver = z3::Solver::new();
    solver.from_string(script);
    assert!(!solver.get_assertions().is_empty(), "Z3 could not read:\n{script}");
    solver.push();
    match solver.check() {
        SatResult::Unknown => None,
        result => Some(result == SatResult::Sat),
    }
}

pub enum Check {
    Satisfiable(Model),
    Unsatisfiable,
    Unknown,
}

pub struct Backend {
    solver: z3::Solver,
    formulas: FxHashMap<Formula, Bool>,
    terms: FxHashMap<Term, Real>,
    /// The terms that are always whole. Z3 may never settle divisibility if it is asked about reals.
    integers: FxHashMap<Term, Int>,
    identities: Identities,
    has_arithmetic: bool,
    timeout_set: Option<Instant>,
}

fn real(number: &Number) -> Real {
    let ratio = number.ratio();
    Real::from_rational_str(&ratio.numer().to_string(), &ratio.denom().to_string())
        .unwrap_or_else(|| Int::from_i64(0).to_real())
}

fn within(value: &Real, interval: &Interval) -> Bool {
    let low =
        interval.low.iter().map(|(low, included)| if *included { value.ge(real(low)) } else { value.gt(real(low)) });
    let high = interval
        .high
        .iter()
        .map(|(high, included)| if *included { value.le(real(high)) } else { value.lt(real(high)) });
    Bool::and(&low.chain(high).collect::<Vec<_>>())
}

/// Reads `3.0`, `(- 3.0)` or `(/ 1.0 3.0)`. An irrational number gives `None`.
fn read_numeral(text: &str) -> Option<Number> {
    let words = text.split(['(', ')', ' ', '\n']).filter(|word| !matches!(*word, "" | "/" | "-"));
    let number = match words.map(Number::parse).collect::<Option<Vec<_>>>()?.as_slice() {
        [whole] => whole.clone(),
        [above, below] => above.over(below)?,
        _ => return None,
    };
    Some(if text.contains("(- ") { Number::ZERO.minus(&number) } else { number })
}

impl Backend {
    pub fn new() -> Self {
        crate::common::workers::spend_thread();
        let (solver, mut params) = (z3::Solver::new(), Params::new());
        // Z3 would swallow Ctrl-C as one unknown answer; left alone, it ends the process.
        params.set_bool("ctrl_c", false);
        solver.set_params(&params);
        Self {
            solver,
            formulas: FxHashMap::default(),
            terms: FxHashMap::default(),
            integers: FxHashMap::default(),
            identities: Identities::default(),
            has_arithmetic: false,
            timeout_set: None,
        }
    }

    /// Opens one question over these atoms.
    pub fn begin(&mut self, logic: &mut Logic, atoms: &[Formula]) {
        self.solver.push();
        let mut by_term: BTreeMap<Term, BTreeMap<Arc<str>, Vec<Bool>>> = BTreeMap::new();
        for &atom in atoms {
            if let Some((term, test)) = logic.test_of(atom).filter(|(term, _)| logic.kind(*term) == Kind::Text) {
                // Constants that differ only in case go under one key, and exclude each other there.
                let spelling = if let Test::Is(Scalar::Text(text)) = test { Some(format!("{text}\0")) } else { None };
                let key = logic.key(atom);
                let key = spelling
                    .map_or(key.clone(), |spelling| format!("{key}{}{END_OF_TEXT}", spelling.escape_unicode()).into());
                by_term.entry(term).or_default().entry(key).or_default().push(self.formula(logic, atom));
            }
        }
        for tests in by_term.into_values().filter(|tests| tests.len() > 1) {
            self.exclusive_by_prefix(&tests.into_iter().collect::<Vec<_>>());
        }
    }

    /// Says that of tests in key order, only those along one chain of prefixes can pass. Gives what holds if any does.
    fn exclusive_by_prefix(&self, mut tests: &[(Arc<str>, Vec<Bool>)]) -> Option<Bool> {
        let mut branches = Vec::new();
        while let Some(((key, own), rest)) = tests.split_first() {
            let (longer, others) =
                rest.split_at(rest.iter().take_while(|(other, _)| other.starts_with(&**key)).count());
            let on_branch: Vec<Bool> = own.iter().cloned().chain(self.exclusive_by_prefix(longer)).collect();
            branches.push(self.implied_by_each(&on_branch));
            tests = others;
        }
        self.at_most_one(&branches)
    }

    /// A new variable, since Z3 multiplies out nested disjunctions, which takes gigabytes for thousands of actions.
    fn implied_by_each(&self, cases: &[Bool]) -> Bool {
        if let [only] = cases {
            return only.clone();
        }
        let any = Bool::fresh_const("any");
        cases.iter().for_each(|case| self.solver.assert(case.implies(&any)));
        any
    }

    /// In plain clauses: after `pop`, Z3 4.8.12's own cardinality constraints can refute what is satisfiable.
    fn at_most_one(&self, cases: &[Bool]) -> Option<Bool> {
        if cases.len() <= 1 {
            return cases.first().cloned();
        }
        let (left, right) = cases.split_at(cases.len() / 2);
        let halves = [self.at_most_one(left)?, self.at_most_one(right)?];
        self.solver.assert(Bool::and(&halves).not());
        Some(self.implied_by_each(&halves))
    }

    pub fn end(&mut self) {
        self.solver.pop(1);
        self.identities.forget_question();
    }

    pub fn assert(&mut self, logic: &Logic, formula: Formula) {
        let translated = self.formula(logic, formula);
        self.solver.assert(translated);
    }

    pub fn check(&mut self, deadline: Deadline) -> Check {
        if deadline.has_passed() {
            return Check::Unknown;
        }
        // A timer costs Z3 as much as a small question does, so there is none until one is needed.
        let needs_timer = deadline.remaining().is_some() || self.has_arithmetic;
        if needs_timer
            && self.timeout_set.is_none_or(|set| deadline.remaining().is_some() && set.elapsed() > TIMEOUT_SLACK)
        {
            let mut params = Params::new();
            params.set_u32(
                "timeout",
                deadline.remaining().map_or(LONGEST_QUESTION, |left| left.min(LONGEST_QUESTION)).as_millis() as u32 + 1,
            );
            self.solver.set_params(&params);
            self.timeout_set = Some(Instant::now());
        }
        match self.solver.check() {
            SatResult::Sat => self.solver.get_model().map_or(Check::Unknown, Check::Satisfiable),
            SatResult::Unsat => Check::Unsatisfiable,
            SatResult::Unknown => Check::Unknown,
        }
    }

    fn formula(&mut self, logic: &Logic, formula: Formula) -> Bool {
        if let Some(known) = self.formulas.get(&formula) {
            return known.clone();
        }
        let translated = match logic.view(formula) {
            View::And(parts) if formula.is_negated() => {
                Bool::or(&parts.iter().map(|part| self.formula(logic, !*part)).collect::<Vec<_>>())
            }
            View::And(parts) => Bool::and(&parts.iter().map(|part| self.formula(logic, *part)).collect::<Vec<_>>()),
            View::Atom(_) if formula.is_negated() => self.formula(logic, !formula).not(),
            View::Atom(atom) => {
                let mut parts: Vec<Bool> = logic.needs(formula).iter().map(|need| self.formula(logic, *need)).collect();
                parts.push(self.meaning(logic, atom).unwrap_or_else(|| switch(formula)));
                if parts.len() == 1 { parts.remove(0) } else { Bool::and(&parts) }
            }
        };
        self.formulas.entry(formula).or_insert(translated).clone()
    }

    /// `None` for an atom that Z3 only sees as a boolean.
    fn meaning(&mut self, logic: &Logic, atom: &Atom) -> Option<Bool> {
        match atom {
            Atom::Test(term, test) if logic.kind(*term).is_ordered() => {
                let (value, whole) = (self.term(logic, *term), self.integers.get(term));
                let is_multiple = |step: &Number| match whole.zip(step.to_i64()) {
                    Some((_, step)) if step_of(logic, *term) == Some(step) => Bool::from_bool(true),
                    Some((whole, step)) => whole.modulo(step).eq(0),
                    None => value.div(real(step)).is_int(),
                };
                Some(match test {
                    Test::MultipleOf(step) => is_multiple(step),
                    Test::Valid(format, zoned) => {
                        let stepped = format.step().map_or(Bool::from_bool(true), |step| is_multiple(&step));
                        Bool::and(&[within(&value, &Interval::of_format(*format, *zoned)), stepped])
                    }
                    _ => within(&value, &test.interval()?),
                })
            }
            Atom::Relate(relation, a, b) if logic.kind(*a).is_ordered() => {
                let (a, b) = (self.term(logic, *a), self.term(logic, *b));
                Some(match relation {
                    Relation::Less => a.lt(&b),
                    Relation::Equal => a.eq(&b),
                    _ => a.le(&b),
                })
            }
            Atom::Relate(Relation::Equal, a, b) => Some(self.identities.are_equal(*a, *b)),
            _ => None,
        }
    }

    /// Says what the constants in these atoms mean for the strings that are compared with each other.
    pub fn link_constants(&mut self, logic: &Logic, new_atoms: &[Formula]) {
        self.identities.links(logic, new_atoms).into_iter().for_each(|link| self.solver.assert(link));
    }

    fn term(&mut self, logic: &Logic, term: Term) -> Real {
        if let Some(known) = self.terms.get(&term) {
            return known.clone();
        }
        self.has_arithmetic |= matches!(logic.node(term), TermNode::Binary(..) | TermNode::Round(..));
        let translated = match *logic.node(term) {
            _ if let Some(whole) = self.integer(logic, term) => whole.to_real(),
            TermNode::Constant(ref value) => real(value.as_number().unwrap_or(&Number::ZERO)),
            TermNode::Binary(operation, a, b) => {
                let (a, b) = (self.term(logic, a), self.term(logic, b));
                match operation {
                    Arithmetic::Add => a + b,
                    Arithmetic::Subtract => a - b,
                    Arithmetic::Multiply => a * b,
                    Arithmetic::Divide => a / b,
                }
            }
            TermNode::Round(rounding, operand) => {
                let value = self.term(logic, operand);
                let (negative, floor) = (value.lt(real(&Number::ZERO)), |value: &Real| value.to_int().to_real());
                match rounding {
                    Rounding::Abs => negative.ite(&value.unary_minus(), &value),
                    Rounding::HalfEven => {
                        // One floor steps up at 1.5, 3.5 and so on, and the other just after 0.5, 2.5 and so on.
                        let (half, quarter) = (&value / real(&2.into()), real(&1.into()) / real(&4.into()));
                        floor(&(&quarter + &half)) - floor(&(&quarter - &half))
                    }
                    Rounding::Floor => floor(&value),
                    Rounding::Truncate => negative.ite(&floor(&value.unary_minus()).unary_minus(), &floor(&value)),
                }
            }
            _ => Real::new_const(format!("t{}", self.terms.len())),
        };
        self.terms.entry(term).or_insert(translated).clone()
    }

    fn integer(&mut self, logic: &Logic, term: Term) -> Option<Int> {
        if let Some(known) = self.integers.get(&term) {
            return Some(known.clone());
        }
        let whole = match *logic.node(term) {
            TermNode::Constant(ref value) => Int::from_i64(value.as_number()?.to_i64()?),
            TermNode::Binary(operation, a, b) => {
                let (a, b) = (self.integer(logic, a)?, self.integer(logic, b)?);
                match operation {
                    Arithmetic::Add => a + b,
                    Arithmetic::Subtract => a - b,
                    Arithmetic::Multiply => a * b,
                    Arithmetic::Divide => return None,
                }
            }
            TermNode::Round(Rounding::Truncate, quotient) => {
                let TermNode::Binary(Arithmetic::Divide, a, b) = *logic.node(quotient) else { return None };
                let (a, b) = (self.integer(logic, a)?, self.integer(logic, b)?);
                a.lt(0).ite(&a.unary_minus().div(&b).unary_minus(), &a.div(&b))
            }
            _ => match (step_of(logic, term)?, Int::new_const(format!("i{}", self.integers.len()))) {
                (1, count) => count,
                (step, count) => count * Int::from_i64(step),
            },
        };
        Some(self.integers.entry(term).or_insert(whole).clone())
    }

    pub fn number(&mut self, logic: &Logic, model: &Model, term: Term) -> Option<Number> {
        read_numeral(&model.eval(&self.term(logic, term), true)?.to_string())
    }

    pub fn is_true(&mut self, logic: &Logic, model: &Model, atom: Formula) -> bool {
        model.eval(&self.formula(logic, atom), true).and_then(|value| value.as_bool()).unwrap_or(false)
    }
}

/// The whole number of which every value of an unknown is a multiple.
fn step_of(logic: &Logic, term: Term) -> Option<i64> {
    match *logic.node(term) {
        TermNode::Size(_) => Some(1),
        TermNode::Value(var, kind) | TermNode::Element(var, kind, _) => {
            logic.profile(var).format_of(kind).step()?.to_i64()
        }
        _ => None,
    }
}
