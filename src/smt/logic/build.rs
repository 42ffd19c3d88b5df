//! Terms and atoms are made only here, so each is already as simple as it can be.

use super::{Atom, Entry, Formula, Interval, Logic, Relation, Shape, Subject, Term, TermNode, Test, Traits, Var, View};
use crate::policy::{Amount, Arithmetic, Kind, Number, Piece, Rounding, Scalar};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use std::sync::Arc;

impl Logic {
    pub fn node(&self, term: Term) -> &TermNode {
        &self.terms[term.0 as usize].0
    }

    fn traits_of_variable(&self, var: Option<Var>) -> Traits {
        var.map_or_else(Traits::default, |var| Traits {
            subject: Subject::One(var),
            bound: 0,
            opaque: self.opaque.contains_key(&var),
            named: false,
        })
    }

    fn traits_of_term(&self, term: Term) -> Traits {
        self.terms[term.0 as usize].1
    }

    pub fn term(&mut self, node: TermNode) -> Term {
        if let Some(known) = self.known_terms.get(&node) {
            return *known;
        }
        let traits = match node {
            TermNode::Bound(level, _) => Traits { bound: 1 << level, ..Traits::default() },
            TermNode::Binary(_, a, b) => self.traits_of_term(a).with(self.traits_of_term(b)),
            TermNode::Round(_, a) => self.traits_of_term(a),
            _ => self.traits_of_variable(node.variable()),
        };
        let term = Term(self.terms.len() as u32);
        self.terms.push((node.clone(), traits));
        self.known_terms.insert(node, term);
        term
    }

    pub fn constant(&mut self, value: Scalar) -> Term {
        self.term(TermNode::Constant(value))
    }

    pub fn value_of(&self, term: Term) -> Option<&Scalar> {
        if let TermNode::Constant(value) = self.node(term) { Some(value) } else { None }
    }

    pub fn kind(&self, term: Term) -> Kind {
        match self.node(term) {
            TermNode::Constant(value) => value.kind(),
            TermNode::Value(_, kind) | TermNode::Bound(_, kind) | TermNode::Element(_, kind, _) => *kind,
            TermNode::Size(_) | TermNode::Tally(_) => Kind::Number,
            TermNode::Binary(_, first, _) | TermNode::Round(_, first) => self.kind(*first),
        }
    }

    pub fn visit_term(&self, term: Term, see: &mut impl FnMut(&TermNode)) {
        let node = self.node(term);
        see(node);
        match *node {
            TermNode::Binary(_, a, b) => [a, b].into_iter().for_each(|operand| self.visit_term(operand, see)),
            TermNode::Round(_, operand) => self.visit_term(operand, see),
            _ => {}
        }
    }

    /// Puts two terms whose order does not matter in the order of their meanings, constants last.
    fn in_order(&self, a: Term, b: Term) -> (Term, Term) {
        let rank = |term| (self.value_of(term).is_some(), self.canonical_term(term));
        if rank(a) <= rank(b) { (a, b) } else { (b, a) }
    }

    pub fn binary(&mut self, operation: Arithmetic, a: Term, b: Term) -> Term {
        if let (Some(Scalar::Amount(x)), Some(Scalar::Amount(y))) = (self.value_of(a), self.value_of(b))
            && let Some(number) = operation.apply(&x.number, &y.number)
        {
            return self.constant(Scalar::Amount(Amount { number, ..*x }));
        }
        let commutes = matches!(operation, Arithmetic::Add | Arithmetic::Multiply) && self.kind(a) == self.kind(b);
        let (a, b) = if commutes { self.in_order(a, b) } else { (a, b) };
        self.term(TermNode::Binary(operation, a, b))
    }

    pub fn round(&mut self, rounding: Rounding, term: Term) -> Term {
        match self.value_of(term).and_then(Scalar::as_number) {
            Some(number) => self.constant(Scalar::amount(self.kind(term), rounding.apply(number))),
            None => self.term(TermNode::Round(rounding, term)),
        }
    }

    fn make(&mut self, atom: Atom) -> Formula {
        let (atom, count) = (Arc::new(atom), self.entries.len());
        let formula = self.intern(View::Atom(atom.clone()), |logic, view| {
            let mut traits =
                atom.terms().into_iter().fold(logic.traits_of_variable(atom.variable()), |traits, term| {
                    traits.with(logic.traits_of_term(term))
                });
            if let Atom::Named(_, meaning) = *atom {
                traits = Traits { subject: Subject::Several, named: true, ..logic.entries[meaning.index()].traits };
            }
            if let Atom::Exists(_, _, level, body) = *atom {
                let inner = logic.entries[body.index()].traits;
                traits = traits.with(Traits { bound: inner.bound & !(1 << level), ..inner });
            }
            Entry {
                view,
                traits,
                size: 1,
                true_at_rest: false,
                digest: FxBuildHasher.hash_one(logic.canonical_atom(&atom)),
            }
        });
        if self.entries.len() > count && !matches!(*atom, Atom::Present(_)) {
            let mut needs: Vec<Formula> = atom.variable().map(|var| self.present(var)).into_iter().collect();
            atom.terms().into_iter().for_each(|term| needs.extend(self.needs_of_term(term)));
            if needs.contains(&Formula::FALSE) {
                self.known.insert(View::Atom(atom), Formula::FALSE);
                return Formula::FALSE;
            }
            needs.retain(|need| *need != Formula::TRUE);
            needs.sort_unstable();
            needs.dedup();
            self.needs.insert(formula, needs.into());
        }
        formula
    }

    pub fn needs_of_term(&mut self, term: Term) -> Vec<Formula> {
        match *self.node(term) {
            TermNode::Value(var, kind) => vec![self.present(var), self.one(var, kind)],
            TermNode::Round(_, operand) => self.needs_of_term(operand),
            TermNode::Binary(operation, a, b) => {
                let mut needs = [self.needs_of_term(a), self.needs_of_term(b)].concat();
                if operation == Arithmetic::Divide {
                    needs.push(!self.test(b, Test::Is(Scalar::number(0))));
                }
                needs
            }
            _ => Vec::new(),
        }
    }

    /// That every one of these terms has a value.
    pub fn defined(&mut self, terms: &[Term]) -> Formula {
        let needs: Vec<Formula> = terms.iter().flat_map(|term| self.needs_of_term(*term)).collect();
        self.and(needs)
    }

    pub fn present(&mut self, var: Var) -> Formula {
        self.make(Atom::Present(var))
    }

    pub fn shape(&mut self, var: Var, shape: Shape) -> Formula {
        let profile = self.profile(var);
        match shape {
            Shape::One(kind) | Shape::Several(kind) if !profile.kinds.contains(&kind) => Formula::FALSE,
            Shape::One(_) if !profile.set && profile.kinds.len() == 1 => self.present(var),
            Shape::Several(_) if !profile.set => Formula::FALSE,
            Shape::Mixed if !profile.may_be_mixed() => Formula::FALSE,
            _ => self.make(Atom::Shape(var, shape)),
        }
    }

    pub fn one(&mut self, var: Var, kind: Kind) -> Formula {
        self.shape(var, Shape::One(kind))
    }

    /// That the attribute has at least one value, and only values of this kind.
    pub fn occupied(&mut self, var: Var, kind: Kind) -> Formula {
        if self.profile(var).attribute.is_bag() && self.profile(var).kinds == [kind] {
            return self.present(var);
        }
        let shapes = [self.one(var, kind), self.shape(var, Shape::Several(kind))];
        self.or(shapes)
    }

    pub fn named(&mut self, words: Arc<str>, meaning: Formula) -> Formula {
        if meaning.positive() == Formula::TRUE { meaning } else { self.make(Atom::Named(words, meaning)) }
    }

    pub fn chosen(&mut self, element: Term) -> Formula {
        self.make(Atom::Chosen(element))
    }

    pub fn test(&mut self, term: Term, test: Test) -> Formula {
        let test = match test {
            Test::Matches(pattern, holes) => {
                let texts: Option<Vec<&str>> = holes.iter().map(|hole| self.value_of(*hole)?.as_text()).collect();
                match (texts, pattern.prefix()) {
                    (Some(texts), _) if !texts.is_empty() => {
                        let filled = pattern.filled(|index| Piece::literal(texts.get(index).unwrap_or(&"")).collect());
                        return self.test(term, Test::Matches(Arc::new(filled), Vec::new()));
                    }
                    (_, (text, true)) if !pattern.ignore_case => Test::Is(Scalar::text(text)),
                    _ if pattern.pieces() == Some(&[Piece::AnyRun(crate::policy::Reach::Everything)]) => {
                        return self.defined(&[term]);
                    }
                    _ => Test::Matches(pattern, holes),
                }
            }
            Test::Within(interval) if interval.is_empty() => return Formula::FALSE,
            Test::Within(Interval { low: Some((low, _)), high: Some((high, _)) }) if low == high => {
                Test::Is(Scalar::amount(self.kind(term), low))
            }
            other => other,
        };
        match self.value_of(term) {
            Some(value) if test.holes().is_empty() => test.accepts(value, &[]).into(),
            _ => self.make(Atom::Test(term, test)),
        }
    }

    pub fn is(&mut self, term: Term, value: Scalar) -> Formula {
        self.test(term, Test::Is(value))
    }

    pub fn is_one_of<S: AsRef<str>>(&mut self, term: Term, names: impl IntoIterator<Item = S>) -> Formula {
        let tests: Vec<Formula> = names.into_iter().map(|name| self.is(term, Scalar::text(name))).collect();
        self.or(tests)
    }

    /// Both terms are of one kind.
    pub fn relate(&mut self, relation: Relation, a: Term, b: Term) -> Formula {
        let end = |value: &Scalar| {
            Some((value.as_number().cloned().unwrap_or(Number::ZERO), relation == Relation::LessOrEqual))
        };
        match (&relation, self.value_of(a).cloned(), self.value_of(b).cloned()) {
            (_, Some(x), Some(y)) => relation.accepts(&x, &y).into(),
            (Relation::Equal, Some(value), None) => self.is(b, value),
            (Relation::Equal, None, Some(value)) => self.is(a, value),
            (Relation::AtOrBelow(order), None, Some(top)) => {
                self.is_one_of(a, order.at_or_below(top.as_text().unwrap_or_default()))
            }
            (Relation::AtOrBelow(order), Some(bottom), None) => {
                self.is_one_of(b, order.names().filter(|name| order.leq(bottom.as_text().unwrap_or_default(), name)))
            }
            (_, None, Some(high)) => self.test(a, Test::Within(Interval { low: None, high: end(&high) })),
            (_, Some(low), None) => self.test(b, Test::Within(Interval { low: end(&low), high: None })),
            (Relation::Less, ..) if a == b => Formula::FALSE,
            (Relation::Equal | Relation::LessOrEqual, ..) if a == b => self.defined(&[a]),
            (Relation::Equal, ..) if self.kind(a) == Kind::Bool => {
                let cases = [true, false].map(|truth| {
                    let both = [a, b].map(|term| self.is(term, Scalar::Bool(truth)));
                    self.and(both)
                });
                self.or(cases)
            }
            (Relation::Equal, ..) => {
                let (a, b) = self.in_order(a, b);
                self.make(Atom::Relate(relation, a, b))
            }
            _ => self.make(Atom::Relate(relation, a, b)),
        }
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Formula {
        self.relate(Relation::Equal, a, b)
    }

    pub fn member(&mut self, var: Var, term: Term) -> Formula {
        self.make(Atom::Member(var, term))
    }

    /// That some element of a set attribute satisfies `body`.
    pub fn exists(&mut self, var: Var, kind: Kind, level: u8, body: Formula) -> Formula {
        let uses_element =
            |logic: &Self, formula: Formula| logic.entries[formula.index()].traits.bound & (1 << level) != 0;
        let element = self.term(TermNode::Bound(level, kind));
        let (inside, outside): (Vec<_>, Vec<_>) =
            self.conjuncts(body).into_iter().partition(|part| uses_element(self, *part));
        let inner = self.and(inside);
        let core = match self.atom(inner).filter(|_| !inner.is_negated()).cloned().as_deref() {
            _ if inner == Formula::TRUE => self.occupied(var, kind),
            Some(Atom::Test(term, Test::Is(value))) if *term == element => {
                let constant = self.constant(value.clone());
                self.member(var, constant)
            }
            Some(&Atom::Relate(Relation::Equal, a, b))
                if let Some(other) =
                    [(a, b), (b, a)].into_iter().find_map(|(own, other)| (own == element).then_some(other))
                    && self.traits_of_term(other).bound & (1 << level) == 0 =>
            {
                self.member(var, other)
            }
            _ if self.disjuncts(inner).len() > 1 => {
                let cases: Vec<Formula> =
                    self.disjuncts(inner).into_iter().map(|case| self.exists(var, kind, level, case)).collect();
                self.or(cases)
            }
            _ => self.make(Atom::Exists(var, kind, level, inner)),
        };
        self.and(outside.into_iter().chain([core]))
    }

    /// Puts `value` where the formula has the element of a quantifier.
    pub fn substitute(&mut self, formula: Formula, level: u8, value: Term) -> Formula {
        if self.entries[formula.index()].traits.bound & (1 << level) == 0 {
            return formula;
        }
        let replaced = match self.view(formula).clone() {
            View::And(parts) => {
                let parts: Vec<Formula> = parts.iter().map(|part| self.substitute(*part, level, value)).collect();
                self.and(parts)
            }
            View::Atom(atom) => {
                let terms: Vec<Term> =
                    atom.terms().into_iter().map(|term| self.substitute_in_term(term, level, value)).collect();
                match (&*atom, &terms[..]) {
                    (Atom::Test(_, Test::Matches(pattern, _)), [term, holes @ ..]) => {
                        self.test(*term, Test::Matches(pattern.clone(), holes.to_vec()))
                    }
                    (Atom::Test(_, test), [term]) => self.test(*term, test.clone()),
                    (Atom::Relate(relation, ..), [a, b]) => self.relate(relation.clone(), *a, *b),
                    (Atom::Member(var, _), [term]) => self.member(*var, *term),
                    (Atom::Exists(var, kind, own, body), _) => {
                        let body = self.substitute(*body, level, value);
                        self.exists(*var, *kind, *own, body)
                    }
                    _ => formula.positive(),
                }
            }
        };
        replaced.negated_if(formula.is_negated())
    }

    fn substitute_in_term(&mut self, term: Term, level: u8, value: Term) -> Term {
        match *self.node(term) {
            TermNode::Bound(own, _) if own == level => value,
            TermNode::Binary(operation, a, b) => {
                let [a, b] = [a, b].map(|operand| self.substitute_in_term(operand, level, value));
                self.binary(operation, a, b)
            }
            TermNode::Round(rounding, operand) => {
                let operand = self.substitute_in_term(operand, level, value);
                self.round(rounding, operand)
            }
            _ => term,
        }
    }

    /// `guards` and `body`, without the guards that the body already implies.
    pub fn guarded(&mut self, guards: impl IntoIterator<Item = Formula>, body: Formula) -> Formula {
        let guards = guards.into_iter().flat_map(|guard| self.conjuncts(guard));
        let kept: Vec<Formula> = guards.filter(|guard| !self.evidently_implies(body, *guard)).chain([body]).collect();
        self.and(kept)
    }

    /// Whether the premise implies the conclusion by its atoms' needs alone.
    pub fn evidently_implies(&self, premise: Formula, conclusion: Formula) -> bool {
        match (self.view(premise), premise.is_negated()) {
            _ if premise == conclusion => true,
            (View::Atom(_), negated) => {
                !negated && self.needs.get(&premise).is_some_and(|needs| needs.contains(&conclusion))
            }
            _ if self.size(premise) > 100_000 => false,
            (View::And(parts), false) => parts.iter().any(|part| self.evidently_implies(*part, conclusion)),
            (View::And(parts), true) => parts.iter().all(|part| self.evidently_implies(!*part, conclusion)),
        }
    }
}
