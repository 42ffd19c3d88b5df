//! From literals to a request.

use super::numbers;
use super::strings::{Failure, Texts};
use crate::policy::{Kind, Number, Request, Scalar, Value};
use crate::smt::logic::{Atom, Formula, Logic, Shape, Term, TermNode, Test, Var};
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};

/// A witness with a larger bag would help nobody.
const LARGEST_BAG: i64 = 10_000;

type Model<'a> = dyn FnMut(&Logic, Term) -> Option<Number> + 'a;

type Strings<'a> = dyn FnMut(&mut Logic, &[Formula]) -> Result<Texts, Failure> + 'a;

/// What the literals demand of one present attribute.
#[derive(Default)]
struct Plan {
    shape: Option<Shape>,
    elements: Vec<Term>,
}

/// `model` gives the solver's numbers, where there is a solver. The request is still to be checked against the formula.
pub fn realise(
    logic: &mut Logic,
    literals: &[Formula],
    model: &mut Model<'_>,
    strings: &mut Strings<'_>,
) -> Result<Request, Failure> {
    let needs: Vec<Formula> = literals
        .iter()
        .filter(|literal| !literal.is_negated())
        .flat_map(|literal| logic.needs(*literal).to_vec())
        .collect();
    let mut literals: BTreeSet<Formula> = literals.iter().copied().chain(needs).collect();
    let mut plans = plans(logic, &literals);
    for (var, plan) in &mut plans {
        let profile = logic.profile(*var).clone();
        if plan.shape.is_none() && !profile.set {
            plan.shape = profile
                .kinds
                .iter()
                .find(|kind| !literals.contains(&!logic.one(*var, **kind)))
                .map(|kind| Shape::One(*kind));
        }
        if plan.shape.is_none() && !profile.set {
            return Err(Failure::Unsolved(literals.into_iter().collect()));
        }
        if let Some(Shape::One(kind)) = plan.shape {
            literals.insert(logic.one(*var, kind));
            plan.elements = vec![logic.term(TermNode::Value(*var, kind))];
        }
    }
    let literals: Vec<Formula> = literals.into_iter().collect();
    let texts = strings(logic, &literals)?;
    let mut values = Values { logic, literals: &literals, texts, model, entangled: entangled_terms(logic, &literals) };
    let mut request = Request::default();
    for (var, plan) in plans {
        match values.of_attribute(var, &plan) {
            Some(value) => request.set(&values.logic.profile(var).attribute.key, value),
            None => return Err(Failure::Unsolved(literals)),
        }
    }
    Ok(request)
}

fn plans(logic: &Logic, literals: &BTreeSet<Formula>) -> BTreeMap<Var, Plan> {
    let mut plans: BTreeMap<Var, Plan> = BTreeMap::new();
    for atom in literals.iter().filter(|literal| !literal.is_negated()).filter_map(|literal| logic.atom(*literal)) {
        match **atom {
            Atom::Present(var) => _ = plans.entry(var).or_default(),
            Atom::Shape(var, shape) => plans.entry(var).or_default().shape = Some(shape),
            Atom::Member(var, term) => plans.entry(var).or_default().elements.push(term),
            Atom::Chosen(term) if let Some(var) = logic.node(term).variable() => {
                plans.entry(var).or_default().elements.push(term)
            }
            _ => {}
        }
    }
    plans
}

/// The unknowns that are tied to others, so that only the solver's values will do.
fn entangled_terms(logic: &Logic, literals: &[Formula]) -> FxHashSet<TermNode> {
    let mut entangled = FxHashSet::default();
    for atom in literals.iter().filter_map(|literal| logic.atom(*literal)) {
        for term in atom.terms() {
            if matches!(**atom, Atom::Relate(..))
                || matches!(logic.node(term), TermNode::Binary(..) | TermNode::Round(..) | TermNode::Size(_))
            {
                logic.visit_term(term, &mut |node| _ = entangled.insert(node.clone()));
            }
        }
    }
    entangled
}

struct Values<'a, 'm> {
    logic: &'a Logic,
    literals: &'a [Formula],
    texts: Texts,
    model: &'a mut Model<'m>,
    entangled: FxHashSet<TermNode>,
}

impl Values<'_, '_> {
    fn tests(&self, wanted: impl Fn(Term) -> bool) -> Vec<(&Test, bool)> {
        let tests =
            self.literals.iter().filter_map(|literal| Some((self.logic.test_of(*literal)?, !literal.is_negated())));
        tests.filter(|((term, _), _)| wanted(*term)).map(|((_, test), passes)| (test, passes)).collect()
    }

    fn of_term(&mut self, term: Term) -> Option<Scalar> {
        let (logic, kind) = (self.logic, self.logic.kind(term));
        let number = |values: &mut Self, term| values.of_term(term)?.as_number().cloned();
        match (logic.node(term), kind) {
            (TermNode::Constant(value), _) => Some(value.clone()),
            (TermNode::Binary(operation, a, b), _) => {
                Some(Scalar::amount(kind, operation.apply(&number(self, *a)?, &number(self, *b)?)?))
            }
            (TermNode::Round(rounding, operand), _) => {
                Some(Scalar::amount(kind, rounding.apply(&number(self, *operand)?)))
            }
            (_, Kind::Text) => self.texts.get(&term).map(Scalar::text),
            (_, Kind::Bool) => {
                let tests = self.tests(|tested| tested == term);
                [true, false]
                    .map(Scalar::Bool)
                    .into_iter()
                    .find(|value| tests.iter().all(|(test, passes)| test.accepts(value, &[]) == *passes))
            }
            (node, _) => {
                let profile = logic.profile(node.variable()?);
                let solved = (self.model)(logic, term).map(|number| numbers::writable(profile, kind, number));
                let picked = || numbers::pick(profile, kind, &self.tests(|tested| tested == term));
                if self.entangled.contains(node) { solved.or_else(picked) } else { picked().or(solved) }
            }
        }
    }

    fn of_attribute(&mut self, var: Var, plan: &Plan) -> Option<Value> {
        let profile = self.logic.profile(var);
        if plan.shape == Some(Shape::Mixed) {
            let sample = |kind: &Kind| match kind {
                Kind::Text => Some(Scalar::text("other")),
                Kind::Bool => Some(Scalar::Bool(true)),
                _ => numbers::pick(profile, *kind, &[]),
            };
            return Some(Value::bag(profile.kinds.iter().take(2).map(sample).collect::<Option<_>>()?));
        }
        let mut items: Vec<Scalar> = plan.elements.iter().map(|term| self.of_term(*term)).collect::<Option<_>>()?;
        items.sort();
        items.dedup();
        if items.is_empty() && profile.attribute.is_bag() {
            items.push(self.fresh_text(var)?);
        }
        if profile.attribute.is_bag() && matches!(plan.shape, Some(Shape::Several(_))) {
            let size = self
                .literals
                .iter()
                .filter_map(|literal| self.logic.test_of(*literal))
                .find(|(term, _)| *self.logic.node(*term) == TermNode::Size(var));
            let size = size.and_then(|(term, _)| (self.model)(self.logic, term)?.to_i64()).unwrap_or(2);
            items.resize(
                items.len().max(Some(size).filter(|size| *size <= LARGEST_BAG)? as usize),
                items.first()?.clone(),
            );
        }
        items.iter().all(|item| self.logic.opaque(var).is_some() || profile.can_write(item)).then(|| Value::bag(items))
    }

    /// A string that no literal keeps out of the bag.
    fn fresh_text(&self, var: Var) -> Option<Scalar> {
        let profile = Some(self.logic.profile(var)).filter(|profile| profile.kinds == [Kind::Text])?;
        let named = self.literals.iter().filter_map(|literal| match **self.logic.atom(*literal)? {
            Atom::Member(own, term) if own == var => self.logic.value_of(term),
            _ => None,
        });
        let named: BTreeSet<&Scalar> = named.collect();
        (0..)
            .map(|index| Scalar::text(profile.format_of(Kind::Text).sample(index)))
            .find(|value| !named.contains(value))
    }
}
