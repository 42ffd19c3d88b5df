//! Which element stands for "some element" of a set.

use crate::policy::Kind;
use crate::smt::logic::{Atom, Formula, Logic, Relation, Shape, StandIn, Term, TermNode, Var};

/// Nested quantifiers can call for witnesses without end. Stopping leaves proofs sound, and models are checked.
const MOST_GENERATIONS: usize = 3;

/// The parts of an `Exists` atom.
#[derive(Clone, Copy)]
pub struct Quantifier {
    pub atom: Formula,
    pub var: Var,
    pub kind: Kind,
    level: u8,
    body: Formula,
}

/// A quantifier's body that compares its element with one supposed element, and otherwise only filters it.
struct Comparison {
    filter: Formula,
    other: Term,
    is_equality: bool,
}

impl Quantifier {
    pub fn of(logic: &Logic, literal: Formula) -> Option<Self> {
        let Atom::Exists(var, kind, level, body) = **logic.atom(literal)? else { return None };
        Some(Self { atom: literal.positive(), var, kind, level, body })
    }

    pub fn is_nested(&self, logic: &Logic) -> bool {
        logic.atoms([self.body]).into_iter().any(|atom| Self::of(logic, atom).is_some())
    }

    pub fn applied_to(&self, logic: &mut Logic, element: Term) -> Formula {
        logic.substitute(self.body, self.level, element)
    }

    /// What follows if the atom is true. Where values are `counted`, a lone value is its own witness.
    pub fn witnessed(&self, logic: &mut Logic, counted: bool) -> Formula {
        let of_several = self.by_stand_in(logic);
        if !counted {
            return of_several;
        }
        let value = logic.term(TermNode::Value(self.var, self.kind));
        let alone = [logic.one(self.var, self.kind), self.applied_to(logic, value)];
        let among_others = [logic.shape(self.var, Shape::Several(self.kind)), of_several];
        let cases = [logic.and(alone), logic.and(among_others)];
        logic.or(cases)
    }

    /// If any element is above, below or unlike another value, so is the least or the greatest.
    /// Sharing those two keeps "each has a larger one" from calling for ever more elements.
    fn by_stand_in(&self, logic: &mut Logic) -> Formula {
        if generation(logic, self.atom) > MOST_GENERATIONS {
            return Formula::TRUE;
        }
        match self.comparison(logic) {
            Some(Comparison { other, is_equality: true, .. }) => {
                let both = [logic.member(self.var, other), self.applied_to(logic, other)];
                logic.and(both)
            }
            Some(Comparison { filter, .. }) => {
                let cases = [StandIn::Least(filter), StandIn::Greatest(filter)].map(|end| self.met_by(logic, end));
                logic.or(cases)
            }
            None => self.met_by(logic, StandIn::Witness(self.atom)),
        }
    }

    fn met_by(&self, logic: &mut Logic, stand_in: StandIn) -> Formula {
        let element = logic.term(TermNode::Element(self.var, self.kind, stand_in));
        let both = [logic.chosen(element), self.applied_to(logic, element)];
        logic.and(both)
    }

    fn comparison(&self, logic: &mut Logic) -> Option<Comparison> {
        let (own, parts) = (logic.term(TermNode::Bound(self.level, self.kind)), logic.conjuncts(self.body));
        let (compared, other, is_equality) = parts.iter().find_map(|&part| {
            let Atom::Relate(relation, a, b) = &**logic.atom(part)? else { return None };
            let other = [(*a, *b), (*b, *a)].into_iter().find(|(first, _)| *first == own)?.1;
            let is_total = *relation == Relation::Equal || self.kind.is_ordered();
            let is_equality = *relation == Relation::Equal && !part.is_negated();
            (is_total && matches!(logic.node(other), TermNode::Element(..))).then_some((part, other, is_equality))
        })?;
        let filter = logic.and(parts.into_iter().filter(|part| *part != compared));
        Some(Comparison { filter, other, is_equality })
    }
}

/// The length of the longest chain of witnesses of which each was called for by the one before.
fn generation(logic: &Logic, formula: Formula) -> usize {
    let mut latest = 0;
    for atom in logic.atoms([formula]).into_iter().filter_map(|atom| logic.atom(atom)) {
        if let Atom::Exists(.., body) = **atom {
            latest = latest.max(generation(logic, body));
        }
        for term in atom.terms() {
            logic.visit_term(term, &mut |node| {
                if let TermNode::Element(.., StandIn::Witness(why) | StandIn::Least(why) | StandIn::Greatest(why)) =
                    node
                {
                    latest = latest.max(1 + generation(logic, *why));
                }
            });
        }
    }
    latest
}
