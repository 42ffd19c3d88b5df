//! The value of an expression for all requests at once.

use super::{Encoded, Truth, Unmodelled};
use crate::policy::{Kind, Scalar, Value};
use crate::smt::logic::{Formula, Logic, Shape, Term, TermNode, Var};

#[derive(Clone)]
pub enum Source {
    /// One value, where the guard holds.
    Item(Formula, Term),
    /// Every value of this kind in a set attribute.
    Each(Var, Kind),
}

/// Some of a collection's values: those of a source that are also in each of `within`.
#[derive(Clone)]
pub struct Part {
    pub source: Source,
    pub within: Vec<Vec<Part>>,
}

/// The cases of a value by how many it holds. No two overlap, nor overlap error or missing.
#[derive(Clone)]
pub struct Count {
    pub ones: Vec<(Formula, Term)>,
    /// None, or two or more.
    pub not_one: Formula,
}

#[derive(Clone)]
pub struct Symbolic {
    pub error: Formula,
    pub missing: Formula,
    /// `None` where it cannot be counted exactly.
    pub count: Option<Count>,
    pub size: Option<Term>,
    pub parts: Vec<Part>,
}

impl Part {
    pub fn of(source: Source) -> Self {
        Self { source, within: Vec::new() }
    }

    pub fn kind(&self, logic: &Logic) -> Kind {
        match self.source {
            Source::Item(_, term) => logic.kind(term),
            Source::Each(_, kind) => kind,
        }
    }
}

impl Symbolic {
    pub fn single(ones: Vec<(Formula, Term)>, error: Formula, missing: Formula) -> Self {
        let ones: Vec<_> = ones.into_iter().filter(|(guard, _)| *guard != Formula::FALSE).collect();
        let parts = ones.iter().map(|(guard, term)| Part::of(Source::Item(*guard, *term))).collect();
        Self { error, missing, count: Some(Count { ones, not_one: Formula::FALSE }), size: None, parts }
    }

    pub fn of_term(term: Term) -> Self {
        Self::single(vec![(Formula::TRUE, term)], Formula::FALSE, Formula::FALSE)
    }

    pub(super) fn constant(logic: &mut Logic, value: &Value) -> Encoded<Self> {
        if value.items().iter().any(|item| matches!(item, Scalar::NonFinite(_))) {
            return Err(Unmodelled);
        }
        let items: Vec<_> = value.items().iter().map(|item| (Formula::TRUE, logic.constant(item.clone()))).collect();
        let size = logic.constant(Scalar::number(items.len() as i64));
        let mut constant = Self::single(items, (*value == Value::Error).into(), (*value == Value::Missing).into());
        if let Value::Many(_) = value {
            constant.count = Some(Count { ones: Vec::new(), not_one: Formula::TRUE });
        }
        Ok(Self { size: Some(size), ..constant })
    }

    /// With `as_bag`, a missing attribute is an empty collection.
    pub fn of_variable(logic: &mut Logic, var: Var, as_bag: bool) -> Self {
        let (kinds, set) = (logic.profile(var).kinds.clone(), logic.profile(var).set);
        let (present, mixed) = (logic.present(var), logic.shape(var, Shape::Mixed));
        let missing = if as_bag { Formula::FALSE } else { !present };
        let ones: Vec<_> =
            kinds.iter().map(|kind| (logic.one(var, *kind), logic.term(TermNode::Value(var, *kind)))).collect();
        let not_one = if set || as_bag {
            logic.and(ones.iter().map(|(one, _)| !*one).chain([!missing, !mixed]))
        } else {
            Formula::FALSE
        };
        let mut value = Self::single(ones.clone(), mixed, missing);
        if set {
            value.parts = kinds.iter().map(|kind| Part::of(Source::Each(var, *kind))).collect();
        }
        Self { count: Some(Count { ones, not_one }), size: Some(logic.term(TermNode::Size(var))), ..value }
    }

    pub fn of_truth(logic: &mut Logic, truth: Truth) -> Self {
        let ones =
            [(truth.yes, true), (truth.no, false)].map(|(guard, value)| (guard, logic.constant(Scalar::Bool(value))));
        let two_valued = truth.no == !truth.yes;
        Self::single(
            ones.into(),
            truth.error,
            if two_valued { Formula::FALSE } else { logic.and([!truth.yes, !truth.no, !truth.error]) },
        )
    }

    pub(super) fn counted(&self) -> Encoded<&Count> {
        self.count.as_ref().ok_or(Unmodelled)
    }

    /// Neither error nor missing.
    pub fn valued(&self, logic: &mut Logic) -> Formula {
        logic.and([!self.error, !self.missing])
    }

    /// Where it is error, or is anything but one value that `fits`.
    pub(super) fn unfit(&self, logic: &mut Logic, fits: impl Fn(Kind) -> bool) -> Encoded<Formula> {
        let count = self.counted()?;
        let wrong: Vec<Formula> =
            count.ones.iter().filter(|(_, term)| !fits(logic.kind(*term))).map(|(guard, _)| *guard).collect();
        Ok(logic.or(wrong.into_iter().chain([self.error, count.not_one])))
    }

    /// The same value, unless `error` or else `missing` takes its place.
    pub fn unless(mut self, logic: &mut Logic, error: Formula, missing: Formula) -> Self {
        let kept = logic.and([!error, !missing]);
        let (own_error, own_missing) = (logic.and([kept, self.error]), logic.or([missing, self.missing]));
        (self.error, self.missing) = (logic.or([error, own_error]), logic.and([!error, own_missing]));
        if let Some(count) = &mut self.count {
            count.not_one = logic.and([kept, count.not_one]);
            count.ones.iter_mut().for_each(|(guard, _)| *guard = logic.guarded([kept], *guard));
        }
        self
    }
}
