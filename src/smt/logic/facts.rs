//! Simplification under what is known. This is why cost follows the edit: under one rule's target,
//! most other rules become false without the solver.

use super::{Atom, Formula, Logic, Overlap, Term, Test, Var, View};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Tests of one term, in the order of their keys.
#[derive(Clone, Default)]
pub struct Tests(Vec<(Arc<str>, Formula)>);

impl Tests {
    pub fn of(logic: &mut Logic, atoms: impl IntoIterator<Item = Formula>) -> Self {
        let mut tests: Vec<_> = atoms.into_iter().map(|atom| (logic.key(atom), atom)).collect();
        tests.sort_unstable();
        Self(tests)
    }

    pub fn add(&mut self, logic: &mut Logic, atom: Formula) {
        let test = (logic.key(atom), atom);
        self.0.insert(self.0.partition_point(|other| *other < test), test);
    }

    pub fn all(&self) -> impl Iterator<Item = Formula> {
        self.0.iter().map(|(_, atom)| *atom)
    }

    /// Those that a test with this key is not evidently apart from: their keys start with it, or it with theirs.
    pub fn near(&self, key: &str) -> Vec<Formula> {
        let (mut before, after) = self.0.split_at(self.0.partition_point(|(own, _)| **own < *key));
        let mut near: Vec<Formula> =
            after.iter().take_while(|(own, _)| own.starts_with(key)).map(|(_, atom)| *atom).collect();
        while let Some(((own, atom), earlier)) = before.split_last() {
            let shared = own.bytes().zip(key.bytes()).take_while(|(a, b)| a == b).count();
            if shared == own.len() {
                near.push(*atom);
                before = earlier;
            } else {
                // Any further prefix of the key is also a prefix of what these two share.
                before =
                    &earlier[..earlier.partition_point(|(other, _)| other.as_bytes() <= &key.as_bytes()[..shared])];
            }
        }
        near
    }
}

#[derive(Clone, Default)]
struct Domain {
    /// The term passes some test of each.
    choices: Vec<Tests>,
    excluded: Tests,
}

#[derive(Clone, Default)]
pub struct Facts {
    known: FxHashSet<Formula>,
    shapes: FxHashMap<Var, Formula>,
    domains: FxHashMap<Term, Domain>,
    simplified: FxHashMap<Formula, Formula>,
}

/// Rounds of propagation after which what is left goes to the solver as it is.
const ROUNDS: usize = 12;

impl Facts {
    pub fn of(logic: &mut Logic, formula: Formula) -> Self {
        let mut facts = Self::default();
        facts.assume(logic, formula);
        facts
    }

    pub fn assume(&mut self, logic: &mut Logic, formula: Formula) {
        if !self.known.insert(formula) {
            return;
        }
        match (logic.view(formula).clone(), formula.is_negated()) {
            (View::And(parts), false) => parts.iter().for_each(|part| self.assume(logic, *part)),
            (View::And(parts), true) if parts.iter().all(|part| part.is_negated() && logic.atom(*part).is_some()) => {
                self.assume_one_of(logic, &logic.disjuncts(formula));
            }
            (View::And(_), true) => {}
            (View::Atom(atom), false) => {
                if let Atom::Shape(var, _) = *atom {
                    self.shapes.insert(var, formula);
                }
                self.assume_one_of(logic, &[formula]);
            }
            (View::Atom(atom), true) => {
                if let Atom::Test(term, _) = *atom {
                    self.domains.entry(term).or_default().excluded.add(logic, !formula);
                }
            }
        }
    }

    fn assume_one_of(&mut self, logic: &mut Logic, atoms: &[Formula]) {
        let Some((first, others)) = atoms.split_first() else { return };
        for need in logic.needs(*first).iter() {
            if others.iter().all(|other| logic.evidently_implies(*other, *need)) {
                self.assume(logic, *need);
            }
        }
        let term_of = |logic: &Logic, atom| logic.test_of(atom).map(|(term, _)| term);
        if let Some(term) =
            term_of(logic, *first).filter(|term| others.iter().all(|other| term_of(logic, *other) == Some(*term)))
        {
            self.domains.entry(term).or_default().choices.push(Tests::of(logic, atoms.iter().copied()));
        }
    }

    /// Tests for equality of which the term is known to pass one.
    pub fn constants(&self, logic: &Logic, term: Term) -> Option<Vec<Formula>> {
        let lists = self.domains.get(&term)?.choices.iter().map(|choice| choice.all().collect::<Vec<_>>());
        lists
            .filter(|list| list.iter().all(|atom| matches!(logic.test_of(*atom), Some((_, Test::Is(_))))))
            .min_by_key(Vec::len)
    }

    /// A formula that agrees with this one wherever the facts hold.
    pub fn simplify(&mut self, logic: &mut Logic, formula: Formula) -> Formula {
        let positive = formula.positive();
        let simple = match logic.view(positive) {
            _ if self.known.is_empty() => positive,
            _ if self.known.contains(&positive) => Formula::TRUE,
            _ if self.known.contains(&!positive) => Formula::FALSE,
            _ if let Some(known) = self.simplified.get(&positive) => *known,
            View::Atom(atom) if let Atom::Named(_, meaning) = **atom => Some(self.simplify(logic, meaning))
                .filter(|simple| simple.positive() == Formula::TRUE)
                .unwrap_or(positive),
            View::Atom(_) => self.decide(logic, positive).map_or(positive, Formula::from),
            View::And(parts) => self.simplify_parts(logic, positive, &parts.clone()),
        };
        if logic.size(positive) > 1 || logic.name_of(positive).is_some() || simple.positive() == Formula::TRUE {
            self.simplified.insert(positive, simple);
        }
        simple.negated_if(formula.is_negated())
    }

    fn simplify_parts(&mut self, logic: &mut Logic, whole: Formula, parts: &[Formula]) -> Formula {
        let mut simple = Vec::with_capacity(parts.len());
        for part in parts {
            match self.simplify(logic, *part) {
                Formula::FALSE => return Formula::FALSE,
                part => simple.push(part),
            }
        }
        match if simple == parts { whole } else { logic.and(simple) } {
            rebuilt if self.known.contains(&rebuilt) => Formula::TRUE,
            rebuilt if self.known.contains(&!rebuilt) => Formula::FALSE,
            rebuilt => rebuilt,
        }
    }

    fn decide(&self, logic: &mut Logic, atom: Formula) -> Option<bool> {
        let refuted = |logic: &Logic, formula: Formula| {
            let other_shape = |var: &Var| self.shapes.get(var).is_some_and(|shape| *shape != formula);
            self.known.contains(&!formula)
                || matches!(logic.atom(formula).map(|atom| &**atom), Some(Atom::Shape(var, _)) if other_shape(var))
        };
        if refuted(logic, atom) || logic.needs(atom).iter().any(|need| refuted(logic, *need)) {
            return Some(false);
        }
        let domain = self.domains.get(&logic.test_of(atom)?.0)?;
        let key = logic.key(atom);
        for choice in &domain.choices {
            let near = choice.near(&key);
            if near.iter().all(|known| logic.overlap(*known, atom) == Overlap::Apart) {
                return Some(false);
            }
            if near.len() == choice.0.len() && near.iter().all(|known| logic.overlap(*known, atom) == Overlap::Inside) {
                return Some(true);
            }
        }
        domain
            .excluded
            .near(&key)
            .into_iter()
            .any(|excluded| key.starts_with(&*logic.key(excluded)) && logic.overlap(atom, excluded) == Overlap::Inside)
            .then_some(false)
    }
}

impl Logic {
    /// An equivalent formula in which each conjunct is simplified by the others.
    pub fn propagate(&mut self, mut formula: Formula) -> Formula {
        let mut quiet_rounds = 0;
        for round in 0..ROUNDS {
            let mut parts = self.conjuncts(formula);
            if parts.len() < 2 || quiet_rounds == 2 {
                break;
            }
            // Demands and exclusions take turns to go first, so each gets to simplify the other.
            let demands_first = round % 2 == 0;
            parts.sort_by_cached_key(|part| {
                let is_shape = matches!(self.atom(*part).map(|atom| &**atom), Some(Atom::Present(_) | Atom::Shape(..)));
                let is_compound = self.atom(*part).is_none() && self.subject(*part).is_none();
                let later = self.is_true_at_rest(*part) == demands_first;
                (
                    demands_first && is_compound,
                    later,
                    is_shape != part.is_negated(),
                    self.size(*part),
                    self.digest(*part),
                )
            });
            let mut facts = Facts::default();
            for part in &mut parts {
                *part = facts.simplify(self, *part);
                if *part == Formula::FALSE {
                    return Formula::FALSE;
                }
                facts.assume(self, *part);
            }
            let simpler = self.and(parts);
            quiet_rounds = if simpler == formula { quiet_rounds + 1 } else { 0 };
            formula = simpler;
        }
        formula
    }
}
