//! Whether a formula holds of one request.

use super::{Atom, Formula, Logic, Shape, Term, TermNode, Var, View};
use crate::policy::{Request, Scalar, Value};
use rustc_hash::FxHashMap;

pub struct Reading<'a> {
    logic: &'a Logic,
    request: &'a Request,
    elements: Vec<(u8, &'a Scalar)>,
    known: FxHashMap<Formula, bool>,
}

impl Logic {
    pub fn holds(&self, formula: Formula, request: &Request) -> bool {
        self.reading(request).holds(formula)
    }

    /// For several questions about one request.
    pub fn reading<'a>(&'a self, request: &'a Request) -> Reading<'a> {
        Reading { logic: self, request, elements: Vec::new(), known: FxHashMap::default() }
    }
}

impl<'a> Reading<'a> {
    pub fn holds(&mut self, formula: Formula) -> bool {
        let (logic, positive) = (self.logic, formula.positive());
        let truth = self.known.get(&positive).copied().unwrap_or_else(|| match logic.view(formula) {
            View::And(parts) => parts.iter().all(|part| self.holds(*part)),
            View::Atom(atom) => self.atom(atom).unwrap_or(false),
        });
        if logic.is_closed(formula) {
            self.known.insert(positive, truth);
        }
        truth != formula.is_negated()
    }

    fn attribute(&self, var: Var) -> &'a Value {
        self.request.get(&self.logic.profile(var).attribute.key)
    }

    fn items(&self, var: Var) -> &'a [Scalar] {
        let value = self.attribute(var);
        if value.is_mixed() { &[] } else { value.items() }
    }

    /// `None` where a term has no value.
    fn atom(&mut self, atom: &Atom) -> Option<bool> {
        Some(match atom {
            Atom::Present(var) => *self.attribute(*var) != Value::Missing,
            Atom::Shape(var, Shape::One(kind)) => self.attribute(*var).single()?.kind() == *kind,
            Atom::Shape(var, Shape::Several(kind)) => self.items(*var).get(1)?.kind() == *kind,
            Atom::Shape(var, Shape::Mixed) => self.attribute(*var).is_mixed(),
            Atom::Test(term, test) => {
                let holes: Vec<Scalar> = test.holes().iter().map(|hole| self.value(*hole)).collect::<Option<_>>()?;
                test.accepts(&self.value(*term)?, &holes.iter().filter_map(Scalar::as_text).collect::<Vec<_>>())
            }
            Atom::Relate(relation, a, b) => relation.accepts(&self.value(*a)?, &self.value(*b)?),
            Atom::Member(var, term) => self.items(*var).contains(&self.value(*term)?),
            Atom::Exists(var, kind, level, body) => {
                self.items(*var).iter().filter(|item| item.kind() == *kind).any(|item| {
                    self.elements.push((*level, item));
                    let truth = self.holds(*body);
                    self.elements.pop();
                    truth
                })
            }
            Atom::Chosen(_) => false,
            Atom::Named(_, meaning) => self.holds(*meaning),
        })
    }

    fn value(&self, term: Term) -> Option<Scalar> {
        let number = |term| self.value(term)?.as_number().cloned();
        match self.logic.node(term) {
            TermNode::Constant(value) => Some(value.clone()),
            TermNode::Value(var, kind) => self.attribute(*var).single().filter(|value| value.kind() == *kind).cloned(),
            TermNode::Size(var) => Some(Scalar::number(self.items(*var).len() as i64)),
            TermNode::Bound(level, _) => {
                self.elements.iter().rfind(|(own, _)| own == level).map(|(_, item)| (*item).clone())
            }
            TermNode::Element(..) | TermNode::Tally(_) => None,
            TermNode::Binary(operation, a, b) => {
                Some(Scalar::amount(self.logic.kind(term), operation.apply(&number(*a)?, &number(*b)?)?))
            }
            TermNode::Round(rounding, operand) => {
                Some(Scalar::amount(self.logic.kind(term), rounding.apply(&number(*operand)?)))
            }
        }
    }
}
