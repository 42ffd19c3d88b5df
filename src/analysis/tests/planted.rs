//! The solver on questions whose answers are planted: it must never refute what a known request meets.
//!
//! Brute force over requests seldom hits the few that meet a dense question. Here the request comes first.

use super::seeds;
use super::seeds::assert_common;
use crate::common::Deadline;
use crate::policy::{Attribute, Format, Kind, Pattern, Piece, Profile, Reach, Request, Scalar, Typing, Value};
use crate::smt::{Answer, Formula, Interval, Logic, Relation, Shape, Solver, Term, TermNode, Test, Var};
use fastrand::Rng;
use std::sync::Arc;

const WORDS: [&str; 6] = ["a", "b", "a/b", "a/a", "a/b/a", ""];
const NUMBERS: [&str; 4] = ["0", "1", "2", "3"];
const ATOMS: usize = 7;
const REQUESTS: usize = 24;
const QUESTIONS: usize = 6;

/// Two sets and three single values, all of one kind.
struct World {
    random: Rng,
    logic: Logic,
    format: Format,
    sets: Vec<Var>,
    singles: Vec<Var>,
}

impl World {
    fn new(seed: u64, format: Format) -> Self {
        let (mut random, mut logic) = (Rng::with_seed(seed), Logic::default());
        let typing = if random.bool() { Typing::Fixed(format) } else { Typing::Dynamic };
        let mut variable = |name: &str, set| {
            let attribute = Attribute { key: name.into(), typing, ..Attribute::default() }.into();
            let (label, kinds) = (name.into(), vec![format.kind()]);
            logic.add_variable(Profile { attribute, label, kinds, set, format: Some(format), values: None }, None)
        };
        let sets = ["A", "B"].map(|name| variable(name, true)).into();
        let singles = ["x", "y", "z"].map(|name| variable(name, false)).into();
        Self { random, logic, format, sets, singles }
    }

    fn scalar(&mut self) -> Scalar {
        let texts = if self.format == Format::Text { &WORDS[..] } else { &NUMBERS };
        self.format.parse(self.random.choice(texts).unwrap()).unwrap()
    }

    fn request(&mut self) -> Request {
        let mut request = Request::default();
        for var in self.logic.all_variables() {
            let Profile { attribute, set, .. } = self.logic.profile(var).clone();
            let count = if set { self.random.usize(..4) } else { 1 };
            let items: Vec<Scalar> = (0..count).map(|_| self.scalar()).collect();
            if self.random.u8(..8) > 0 && !(attribute.is_bag() && items.is_empty()) {
                request.set(&attribute.key, if attribute.is_bag() { Value::bag(items) } else { Value::set(items) });
            }
        }
        request
    }

    fn single(&mut self) -> Term {
        let var = *self.random.choice(&self.singles).unwrap();
        self.logic.term(TermNode::Value(var, self.format.kind()))
    }

    /// Inside `depth` quantifiers, mostly one of their elements.
    fn term(&mut self, depth: u8) -> Term {
        match self.random.u8(..6) {
            0 => {
                let value = self.scalar();
                self.logic.constant(value)
            }
            1..=4 if depth > 0 => self.logic.term(TermNode::Bound(self.random.u8(..depth), self.format.kind())),
            _ => self.single(),
        }
    }

    fn set_atom(&mut self, depth: u8) -> Formula {
        let (set, kind) = (*self.random.choice(&self.sets).unwrap(), self.format.kind());
        let (a, b) = (self.term(depth), self.term(depth));
        let atom = match self.random.u8(..10) {
            0..=3 if depth < 2 => {
                let parts: Vec<Formula> = (0..self.random.u8(1..=2)).map(|_| self.set_atom(depth + 1)).collect();
                let body = self.logic.and(parts);
                self.logic.exists(set, kind, depth, body)
            }
            4 if depth == 0 => self.count(set),
            4..=6 => self.logic.member(set, a),
            7 => self.logic.equal(a, b),
            _ if kind == Kind::Text => self.logic.equal(a, b),
            _ => self.logic.relate(Relation::Less, a, b),
        };
        atom.negated_if(self.random.bool())
    }

    fn count(&mut self, set: Var) -> Formula {
        if !self.logic.profile(set).attribute.is_bag() {
            let shape = if self.random.bool() { Shape::One } else { Shape::Several };
            return self.logic.shape(set, shape(self.format.kind()));
        }
        let (size, most) = (self.logic.term(TermNode::Size(set)), self.random.i64(1..4));
        self.logic.test(size, Test::Within(Interval { low: None, high: Some((most.into(), true)) }))
    }

    /// Mostly a pattern for the first single value, with the others in its holes.
    fn string_atom(&mut self) -> Formula {
        let [text, holes @ ..] = [0, 1, 2].map(|nth| self.logic.term(TermNode::Value(self.singles[nth], Kind::Text)));
        let (any, value) = (self.single(), self.scalar());
        let hole = *self.random.choice(&holes).unwrap();
        let (a, slash, run) = (Piece::Char('a'), Piece::Char('/'), Piece::AnyRun(Reach::Everything));
        let patterns: [&[Piece]; 5] = [
            &[Piece::Hole(0), slash, run],
            &[a, slash, Piece::Hole(0)],
            &[a, slash, Piece::Hole(0), run],
            &[run, slash, Piece::Hole(0)],
            &[a, run, Piece::Hole(0), run],
        ];
        let matches = |pieces: &[Piece], holes| Test::Matches(Arc::new(Pattern::glob(pieces.into(), false)), holes);
        match self.random.u8(..8) {
            0 => self.logic.is(any, value),
            1 => self.logic.equal(any, hole),
            2 => self.logic.test(any, matches(&[a, run], Vec::new())),
            _ => self.logic.test(text, matches(self.random.choice(patterns).unwrap(), vec![hole])),
        }
    }

    /// Asks one solver about random and planted signs in turn, so that what it learns from the first is
    /// held against the second. Returns how many questions it left open.
    fn examine(&mut self, atoms: &[Formula], seed: u64) -> usize {
        let requests: Vec<Request> = (0..REQUESTS).map(|_| self.request()).collect();
        let (mut solver, mut open) = (Solver::new(Deadline::default()), 0);
        solver.shortcuts = seed.is_multiple_of(2);
        for planted in &requests[..QUESTIONS] {
            let at_random: Vec<Formula> = atoms.iter().map(|atom| atom.negated_if(self.random.bool())).collect();
            let as_planted = atoms.iter().map(|atom| atom.negated_if(!self.logic.holds(*atom, planted))).collect();
            for literals in [at_random, as_planted] {
                let question = self.logic.and(literals);
                let (answer, logic) = (solver.find(&mut self.logic, question), &self.logic);
                let context = || format!("seed {seed}: {}", logic.canonical(question));
                match answer {
                    Answer::Yes(request) => assert!(logic.holds(question, &request), "{}", context()),
                    Answer::No => assert!(!requests.iter().any(|known| logic.holds(question, known)), "{}", context()),
                    Answer::Unknown => open += 1,
                }
            }
        }
        open
    }
}

#[test]
fn sets_that_a_request_has_are_never_refuted() {
    let mut decided = 0;
    for seed in seeds(60) {
        let mut world = World::new(seed, [Format::Text, Format::Integer, Format::Decimal][seed as usize % 3]);
        let atoms: Vec<Formula> = (0..ATOMS).map(|_| world.set_atom(0)).collect();
        decided += u64::from(world.examine(&atoms, seed) == 0);
    }
    assert_common(decided, 2, 60);
}

#[test]
fn strings_that_a_request_has_are_never_refuted() {
    let mut decided = 0;
    for seed in seeds(20) {
        let mut world = World::new(seed, Format::Text);
        let atoms: Vec<Formula> = (0..ATOMS - 2).map(|_| world.string_atom()).collect();
        decided += u64::from(world.examine(&atoms, seed) == 0);
    }
    assert_common(decided, 2, 20);
}

#[test]
fn no_finite_set_has_a_larger_value_for_each_of_its_values() {
    let World { mut logic, sets, .. } = World::new(0, Format::Decimal);
    let [each, other] = [0, 1].map(|level| logic.term(TermNode::Bound(level, Kind::Number)));
    let is_larger = logic.relate(Relation::Less, each, other);
    let has_larger = logic.exists(sets[0], Kind::Number, 1, is_larger);
    let parts = [logic.occupied(sets[0], Kind::Number), !logic.exists(sets[0], Kind::Number, 0, !has_larger)];
    let question = logic.and(parts);
    assert!(matches!(Solver::new(Deadline::default()).find(&mut logic, question), Answer::No));
}
