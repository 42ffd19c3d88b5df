//! What a region's words claim of a request, as `docs/reports.md` defines it. Nothing here is shared with the printer.

use crate::policy::{Format, Kind, Number, Order, Request, Scalar, Value};
use regex::RegexBuilder;
use std::cmp::Ordering;

#[derive(Clone, Debug)]
pub enum Term {
    Constant(Scalar),
    /// An attribute's only value, by its key.
    Attribute(String),
    Count(String),
    /// The element that a "for some" or "for every" named.
    Element(String),
    Arithmetic(Box<Term>, char, Box<Term>),
    Function(fn(&Number) -> Number, Box<Term>),
}

/// A part of a pattern.
#[derive(Clone, Debug)]
pub enum Part {
    Regex(String),
    Variable(Term),
}

#[derive(Clone, Debug)]
pub enum Test {
    Is(Scalar),
    Matches {
        parts: Vec<Part>,
        any_case: bool,
    },
    InNetwork(ipnet::IpNet),
    MultipleOf(Number),
    SortsAfter(String),
    /// A stretch of the UTC clock, in seconds, which may pass midnight.
    Daily {
        from: Number,
        to: Number,
    },
}

#[derive(Clone, Debug)]
pub enum Relation {
    /// The first is to the second as one of these.
    Ordered(&'static [Ordering]),
    AtOrBelow,
    NotAtOrBelow,
    Above,
}

#[derive(Clone, Debug)]
pub enum Claim {
    Not(Box<Claim>),
    All(Vec<Claim>),
    Any(Vec<Claim>),
    Present(String),
    One(String, Option<Kind>),
    Several(String, Option<Kind>),
    Mixed(String),
    /// The term has a value of the tests' type, which passes some of them.
    Passes(Term, Vec<Test>),
    /// The term has a value of the tests' type, which passes none of them.
    Fails(Term, Vec<Test>),
    Relates(Term, Relation, Term),
    HasValue(Term, Option<Kind>),
    Includes(String, Term),
    ForSome {
        element: String,
        kind: Option<Kind>,
        set: String,
        body: Box<Claim>,
    },
}

impl Claim {
    pub fn negated_if(self, negate: bool) -> Self {
        if negate { Self::Not(self.into()) } else { self }
    }
}

#[derive(Clone)]
pub struct World<'a> {
    pub request: &'a Request,
    pub order: Option<&'a Order>,
    pub elements: Vec<(&'a str, &'a Scalar)>,
}

fn fits(value: &Scalar, kind: Option<Kind>) -> bool {
    kind.is_none_or(|kind| value.kind() == kind)
}

fn within_day(seconds: Number) -> Option<Number> {
    let day = Number::from(24 * 3600);
    Some(seconds.minus(&seconds.over(&day)?.floor().times(&day)))
}

impl<'a> World<'a> {
    pub fn holds(&self, claim: &'a Claim) -> bool {
        match claim {
            Claim::Not(inner) => !self.holds(inner),
            Claim::All(claims) => claims.iter().all(|claim| self.holds(claim)),
            Claim::Any(claims) => claims.iter().any(|claim| self.holds(claim)),
            Claim::Present(key) => *self.request.get(key) != Value::Missing,
            Claim::One(key, kind) => matches!(self.items(key), [only] if fits(only, *kind)),
            Claim::Several(key, kind) => matches!(self.items(key), [first, _, ..] if fits(first, *kind)),
            Claim::Mixed(key) => self.request.get(key).is_mixed(),
            Claim::Passes(term, tests) => tests.iter().any(|test| self.passes(term, test) == Some(true)),
            Claim::Fails(term, tests) => tests.iter().all(|test| self.passes(term, test) == Some(false)),
            Claim::Relates(a, relation, b) => self.relates(a, relation, b) == Some(true),
            Claim::HasValue(term, kind) => self.value(term).is_some_and(|value| fits(&value, *kind)),
            Claim::Includes(key, term) => self.value(term).is_some_and(|value| self.items(key).contains(&value)),
            Claim::ForSome { element, kind, set, body } => {
                self.items(set).iter().filter(|item| fits(item, *kind)).any(|item| {
                    let mut inner = self.clone();
                    inner.elements.push((element, item));
                    inner.holds(body)
                })
            }
        }
    }

    fn items(&self, key: &str) -> &'a [Scalar] {
        let value = self.request.get(key);
        if value.is_mixed() { &[] } else { value.items() }
    }

    fn value(&self, term: &Term) -> Option<Scalar> {
        match term {
            Term::Constant(value) => Some(value.clone()),
            Term::Attribute(key) => self.request.get(key).single().cloned(),
            Term::Count(key) => Some(Scalar::number(self.items(key).len() as i64)),
            Term::Element(name) => self.elements.iter().rfind(|(own, _)| own == name).map(|(_, item)| (*item).clone()),
            Term::Function(function, inner) => Some(Scalar::number(function(self.value(inner)?.as_number()?))),
            Term::Arithmetic(a, sign, b) => {
                let number = |term| self.value(term).filter(|value| value.kind() == Kind::Number)?.as_number().cloned();
                let (a, b) = (number(a)?, number(b)?);
                Some(Scalar::number(match sign {
                    '+' => a.plus(&b),
                    '-' => a.minus(&b),
                    '*' => a.times(&b),
                    _ => a.over(&b)?,
                }))
            }
        }
    }

    /// `None` where a value is lacking or of another type.
    fn passes(&self, term: &Term, test: &Test) -> Option<bool> {
        let value = self.value(term)?;
        match test {
            Test::Is(constant) => (constant.kind() == value.kind()).then(|| *constant == value),
            Test::MultipleOf(step) => Some(value.as_number()?.is_multiple_of(step)),
            Test::SortsAfter(text) => Some(value.as_text()? > text.as_str()),
            Test::Daily { from, to } => {
                Some(within_day(value.as_number()?.minus(from))? <= within_day(to.minus(from))?)
            }
            Test::InNetwork(network) => Some(network.contains(&Format::address_of(value.as_number()?)?)),
            Test::Matches { parts, any_case } => {
                let source = parts.iter().map(|part| match part {
                    Part::Regex(source) => Some(source.clone()),
                    Part::Variable(term) => Some(regex::escape(self.value(term)?.as_text()?)),
                });
                let case = if *any_case { "i" } else { "" };
                Some(is_match(format!("(?s{case})^(?:{})$", source.collect::<Option<String>>()?), value.as_text()?))
            }
        }
    }

    fn relates(&self, a: &Term, relation: &Relation, b: &Term) -> Option<bool> {
        let a = self.value(a)?;
        let b = self.value(b).filter(|b| b.kind() == a.kind())?;
        let below = |a: &Scalar, b: &Scalar| Some(self.order?.leq(a.as_text()?, b.as_text()?));
        Some(match relation {
            Relation::Ordered(outcomes) => {
                let asks_for_order = outcomes.contains(&Ordering::Less) != outcomes.contains(&Ordering::Greater);
                outcomes.contains(&a.cmp(&b)) && (a.kind().is_ordered() || !asks_for_order)
            }
            Relation::AtOrBelow => below(&a, &b)?,
            Relation::NotAtOrBelow => !below(&a, &b)?,
            Relation::Above => a != b && below(&b, &a)?,
        })
    }
}

/// Compiling is slow, and the same few expressions come back for every request.
fn is_match(source: String, text: &str) -> bool {
    thread_local!(static COMPILED: std::cell::RefCell<std::collections::HashMap<String, regex::Regex>> = Default::default());
    COMPILED.with_borrow_mut(|compiled| {
        compiled.entry(source).or_insert_with_key(|source| RegexBuilder::new(source).build().unwrap()).is_match(text)
    })
}
