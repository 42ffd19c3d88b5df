//! What atoms mean to each other, said without quantifiers.
//!
//! A set needs only as many elements as the formula can tell apart: the values that it names, one witness for
//! each `Exists`, and enough fillers to have the right size. Every axiom here is true of every request.

use crate::policy::{Arithmetic, Kind, Scalar};
use crate::smt::logic::{
    Atom, END_OF_TEXT, Formula, Interval, Logic, Overlap, Relation, Shape, StandIn, Term, TermNode, Test, Tests, Var,
};
use std::collections::{BTreeMap, BTreeSet};

/// Nested quantifiers can call for witnesses without end. Stopping leaves proofs sound, and models are checked.
const ROUNDS: usize = 5;
const MOST_ATOMS: usize = 200_000;

/// What the formula says about one attribute.
#[derive(Default)]
struct Usage {
    members: Vec<(Formula, Term)>,
    quantified: Vec<(Formula, Kind, u8, Formula)>,
    has_shape: bool,
    has_size: bool,
}

/// The formula with the axioms of its atoms.
pub fn unfold(logic: &mut Logic, formula: Formula) -> Formula {
    let (mut atoms, mut unfolded) = (logic.atoms([formula]), formula);
    for _ in 0..ROUNDS {
        let mut axioms = Axioms { logic, found: vec![formula] };
        axioms.for_atoms(&atoms);
        let found = axioms.found;
        unfolded = logic.and(found);
        let more = logic.atoms(atoms.iter().copied().chain([unfolded]));
        if more.len() == atoms.len() || more.len() > MOST_ATOMS {
            break;
        }
        atoms = more;
    }
    unfolded
}

struct Axioms<'a> {
    logic: &'a mut Logic,
    found: Vec<Formula>,
}

impl Axioms<'_> {
    fn implies<const N: usize>(&mut self, premises: [Formula; N], conclusion: Formula) {
        let clause = self.logic.or(premises.into_iter().map(|premise| !premise).chain([conclusion]));
        self.found.push(clause);
    }

    fn same_when(&mut self, premise: Formula, a: Formula, b: Formula) {
        self.implies([premise, a], b);
        self.implies([premise, b], a);
    }

    fn for_atoms(&mut self, atoms: &[Formula]) {
        let mut usages: BTreeMap<Var, Usage> = BTreeMap::new();
        let mut booleans = BTreeSet::new();
        for &formula in atoms {
            let Some(atom) = self.logic.atom(formula).cloned() else { continue };
            match &*atom {
                Atom::Shape(var, _) => usages.entry(*var).or_default().has_shape = true,
                Atom::Member(var, term) => usages.entry(*var).or_default().members.push((formula, *term)),
                Atom::Exists(var, kind, level, body) => {
                    usages.entry(*var).or_default().quantified.push((formula, *kind, *level, *body))
                }
                Atom::Test(term, Test::Is(Scalar::Bool(_))) => _ = booleans.insert(*term),
                Atom::Relate(Relation::AtOrBelow(order), lower, upper) => {
                    let cases = order.names().map(|name| {
                        let both = [
                            self.logic.is(*upper, Scalar::text(name)),
                            self.logic.is_one_of(*lower, order.at_or_below(name)),
                        ];
                        self.logic.and(both)
                    });
                    let cases: Vec<Formula> = cases.collect();
                    let definition = self.logic.or(cases);
                    self.same_when(Formula::TRUE, formula, definition);
                }
                _ => {}
            }
            for term in atom.terms() {
                self.logic.visit_term(term, &mut |node| {
                    if let TermNode::Size(var) = node {
                        usages.entry(*var).or_default().has_size = true;
                    }
                });
            }
        }
        for term in booleans {
            let [yes, no] = [true, false].map(|truth| self.logic.is(term, Scalar::Bool(truth)));
            let defined = self.logic.defined(&[term]);
            self.same_when(defined, yes, !no);
        }
        usages.into_iter().for_each(|(var, usage)| self.for_attribute(var, &usage));
    }

    fn for_attribute(&mut self, var: Var, usage: &Usage) {
        let profile = self.logic.profile(var);
        let (kinds, set, bag) = (profile.kinds.clone(), profile.set, profile.attribute.is_bag());
        let counted = usage.has_shape || usage.has_size || kinds.len() > 1;
        let present = self.logic.present(var);
        if counted {
            let all = kinds.iter().flat_map(|kind| [Shape::One(*kind), Shape::Several(*kind)]).chain([Shape::Mixed]);
            let shapes: Vec<Formula> =
                all.map(|shape| self.logic.shape(var, shape)).filter(|shape| *shape != Formula::FALSE).collect();
            for (index, shape) in shapes.iter().enumerate() {
                shapes[..index].iter().for_each(|other| self.implies([*shape], !*other));
            }
            if bag || !set {
                let some_shape = self.logic.or(shapes);
                self.implies([present], some_shape);
            }
        }
        let mut elements = Vec::new();
        for &kind in kinds.iter().filter(|_| set) {
            elements.extend(self.for_elements(var, kind, usage, counted));
        }
        if let (true, Some(&kind)) = (usage.has_size, kinds.first()) {
            self.for_size(var, kind, &elements);
        }
    }

    /// Returns the possible elements of a set with several, each with where it is one.
    fn for_elements(&mut self, var: Var, kind: Kind, usage: &Usage, counted: bool) -> Vec<(Formula, Term)> {
        let members: Vec<_> =
            usage.members.iter().copied().filter(|(_, term)| self.logic.kind(*term) == kind).collect();
        let quantified: Vec<_> = usage.quantified.iter().copied().filter(|(_, own, ..)| *own == kind).collect();
        let holder = if counted { self.logic.shape(var, Shape::Several(kind)) } else { self.logic.present(var) };
        if counted {
            let (one, value, occupied) = (
                self.logic.one(var, kind),
                self.logic.term(TermNode::Value(var, kind)),
                self.logic.occupied(var, kind),
            );
            for &(member, term) in &members {
                let is_value = self.logic.equal(value, term);
                self.same_when(one, member, is_value);
                self.implies([member], occupied);
            }
            for &(exists, _, level, body) in &quantified {
                let of_value = self.logic.substitute(body, level, value);
                self.same_when(one, exists, of_value);
                self.implies([exists], occupied);
            }
        }
        let mut elements = members.clone();
        let mut suppose = |axioms: &mut Self, why: StandIn, when: Formula| {
            let element = axioms.logic.term(TermNode::Element(var, kind, why));
            let (chosen, needed) = (axioms.logic.chosen(element), axioms.logic.and([holder, when]));
            axioms.same_when(Formula::TRUE, chosen, needed);
            elements.push((chosen, element));
            (chosen, element)
        };
        for &(exists, _, level, body) in &quantified {
            let (chosen, element) = suppose(self, StandIn::Witness(exists), exists);
            let satisfied = self.logic.substitute(body, level, element);
            self.implies([chosen], satisfied);
        }
        let bag = self.logic.profile(var).attribute.is_bag();
        // Any fresh string can fill a bag that is only asked for constants.
        let fresh_will_do = kind == Kind::Text
            && quantified.is_empty()
            && members.iter().all(|(_, term)| self.logic.value_of(*term).is_some());
        if counted || (bag && !fresh_will_do) {
            let (chosen, first) = suppose(self, StandIn::Filler(0), Formula::TRUE);
            if !bag {
                let (_, second) = suppose(self, StandIn::Filler(1), Formula::TRUE);
                let same = self.logic.equal(first, second);
                self.implies([chosen], !same);
            }
        }
        let varying: Vec<_> =
            members.iter().copied().filter(|(_, term)| self.logic.value_of(*term).is_none()).collect();
        for &(inside, element) in &elements {
            for &(exists, _, level, body) in &quantified {
                let satisfied = self.logic.substitute(body, level, element);
                self.implies([inside, satisfied], exists);
            }
            for &(member, term) in if self.logic.value_of(element).is_some() { &varying } else { &members } {
                let same = self.logic.equal(element, term);
                self.implies([inside, same], member);
            }
        }
        elements
    }

    fn for_size(&mut self, var: Var, kind: Kind, elements: &[(Formula, Term)]) {
        let logic = &mut *self.logic;
        let size = logic.term(TermNode::Size(var));
        let at_least = |logic: &mut Logic, term, least: i64| {
            logic.test(term, Test::Within(Interval { low: Some((least.into(), true)), high: None }))
        };
        let sizes = [logic.is(size, Scalar::number(0)), logic.is(size, Scalar::number(1)), at_least(logic, size, 2)];
        let shapes = [!logic.present(var), logic.one(var, kind), logic.shape(var, Shape::Several(kind))];
        let any_size = logic.or(sizes);
        self.found.push(any_size);
        shapes.into_iter().zip(sizes).for_each(|(shape, size)| self.same_when(Formula::TRUE, shape, size));
        let mut distinct = self.logic.constant(Scalar::number(0));
        for (index, &(inside, element)) in elements.iter().enumerate() {
            let repeats = elements[..index].iter().map(|&(earlier_inside, earlier)| {
                let same = self.logic.equal(element, earlier);
                !self.logic.and([earlier_inside, same])
            });
            let conditions: Vec<Formula> = repeats.chain([inside]).collect();
            let is_new = self.logic.and(conditions);
            let tally = self.logic.term(TermNode::Tally(is_new));
            let (counts, never_negative) = (at_least(self.logic, tally, 1), at_least(self.logic, tally, 0));
            self.implies([is_new], counts);
            self.found.push(never_negative);
            distinct = self.logic.term(TermNode::Binary(Arithmetic::Add, distinct, tally));
        }
        let fits = self.logic.relate(Relation::LessOrEqual, distinct, size);
        self.found.push(fits);
    }
}

/// Facts about strings that `strings` would otherwise teach Z3 one model at a time.
pub fn consequences(logic: &mut Logic, atoms: &[Formula]) -> Vec<Formula> {
    let mut by_term: BTreeMap<Term, (Vec<Formula>, Tests)> = BTreeMap::new();
    let mut equalities = Vec::new();
    for &atom in atoms {
        match logic.atom(atom).cloned().as_deref() {
            Some(Atom::Test(term, _)) if logic.kind(*term) == Kind::Text => {
                let (exact, patterns) = by_term.entry(*term).or_default();
                if logic.key(atom).ends_with(END_OF_TEXT) { exact.push(atom) } else { patterns.add(logic, atom) }
            }
            Some(&Atom::Relate(Relation::Equal, a, b)) if logic.kind(a) == Kind::Text => equalities.push((atom, a, b)),
            _ => {}
        }
    }
    let mut axioms = Axioms { logic, found: Vec::new() };
    for (exact, patterns) in by_term.values() {
        for &atom in exact {
            for pattern in patterns.near(&axioms.logic.key(atom)) {
                match axioms.logic.overlap(atom, pattern) {
                    Overlap::Inside => axioms.implies([atom], pattern),
                    Overlap::Apart => axioms.implies([atom], !pattern),
                    Overlap::Unknown => {}
                }
            }
        }
    }
    for (equal, from, to) in equalities.into_iter().flat_map(|(equal, a, b)| [(equal, a, b), (equal, b, a)]) {
        for &atom in by_term.get(&from).map_or(&[][..], |(exact, _)| exact) {
            let Some((_, test @ Test::Is(_))) = axioms.logic.test_of(atom) else { continue };
            let mirrored = axioms.logic.test(to, test.clone());
            if atoms.binary_search(&mirrored).is_ok() {
                axioms.same_when(atom, equal, mirrored);
            } else {
                // The other term's own constants are all different from this one.
                let others: Vec<Formula> = by_term.get(&to).into_iter().flat_map(|(exact, _)| exact).copied().collect();
                let constants: Vec<Formula> = others
                    .into_iter()
                    .filter(|other| matches!(axioms.logic.test_of(*other), Some((_, Test::Is(_)))))
                    .collect();
                let some_other = axioms.logic.or(constants);
                axioms.implies([atom, equal], !some_other);
            }
        }
    }
    axioms.found
}
