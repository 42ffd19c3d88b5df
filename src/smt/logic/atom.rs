//! The smallest statements about a request.

use super::Formula;
use crate::policy::calendar::{DAY, MOMENTS, WIDEST_ZONE};
use crate::policy::{Arithmetic, Format, Kind, Number, Order, Pattern, Rounding, Scalar};
use std::net::Ipv6Addr;
use std::sync::Arc;

/// An attribute, or the result of a construct that is not modelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(pub(super) u32);

/// Why the solver supposes an element of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StandIn {
    /// To make this `Exists` true.
    Witness(Formula),
    /// The first and the last of the elements that pass this filter. For strings, any order will do.
    Least(Formula),
    Greatest(Formula),
    /// To give the set its first or second value.
    Filler(u8),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TermNode {
    Constant(Scalar),
    /// An attribute's value, when it has exactly one and that is of this kind.
    Value(Var, Kind),
    /// How many values an attribute has.
    Size(Var),
    /// The element of the quantifier at this level.
    Bound(u8, Kind),
    Element(Var, Kind, StandIn),
    /// At least 1 where the formula holds, and never negative.
    Tally(Formula),
    Binary(Arithmetic, Term, Term),
    Round(Rounding, Term),
}

/// How many values a present attribute has. With none of these, it is the empty set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    One(Kind),
    Several(Kind),
    Mixed,
}

/// Each end is a number and whether it is included.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Interval {
    pub low: Option<(Number, bool)>,
    pub high: Option<(Number, bool)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Is(Scalar),
    Within(Interval),
    /// With a term for each of the pattern's holes.
    Matches(Arc<Pattern>, Vec<Term>),
    MultipleOf(Number),
    /// The format can write it. The flag allows times with zones.
    Valid(Format, bool),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Equal,
    Less,
    LessOrEqual,
    AtOrBelow(Arc<Order>),
}

/// An atom is false wherever one of its terms has no value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Present(Var),
    Shape(Var, Shape),
    Test(Term, Test),
    Relate(Relation, Term, Term),
    Member(Var, Term),
    /// Some element of this kind, bound at this level, satisfies the formula.
    Exists(Var, Kind, u8, Formula),
    /// The supposed element is in its set.
    Chosen(Term),
    /// A formula that regions call by these words. The solver sees only the formula.
    Named(Arc<str>, Formula),
}

impl TermNode {
    pub fn variable(&self) -> Option<Var> {
        match self {
            Self::Value(var, _) | Self::Size(var) | Self::Element(var, ..) => Some(*var),
            _ => None,
        }
    }
}

impl Atom {
    pub fn variable(&self) -> Option<Var> {
        match self {
            Self::Present(var) | Self::Shape(var, _) | Self::Member(var, _) | Self::Exists(var, ..) => Some(*var),
            _ => None,
        }
    }

    pub fn terms(&self) -> Vec<Term> {
        match self {
            Self::Test(term, Test::Matches(_, holes)) => std::iter::once(term).chain(holes).copied().collect(),
            Self::Test(term, _) | Self::Member(_, term) | Self::Chosen(term) => vec![*term],
            Self::Relate(_, a, b) => vec![*a, *b],
            _ => Vec::new(),
        }
    }
}

impl Test {
    pub fn accepts(&self, value: &Scalar, holes: &[&str]) -> bool {
        match (self, value.as_number()) {
            (Self::Is(constant), _) => constant == value,
            (Self::Matches(pattern, _), _) => value.as_text().is_some_and(|text| pattern.matches_with(text, holes)),
            (Self::Within(interval), Some(number)) => interval.contains(number),
            (Self::MultipleOf(step), Some(number)) => number.is_multiple_of(step),
            (Self::Valid(format, zoned), Some(number)) => {
                Interval::of_format(*format, *zoned).contains(number)
                    && format.step().is_none_or(|step| number.is_multiple_of(&step))
            }
            _ => false,
        }
    }

    pub fn holes(&self) -> &[Term] {
        if let Self::Matches(_, holes) = self { holes } else { &[] }
    }

    pub fn interval(&self) -> Option<Interval> {
        match self {
            Self::Within(interval) => Some(interval.clone()),
            Self::Is(constant) => constant.as_number().map(|number| Interval::closed(number.clone(), number.clone())),
            _ => None,
        }
    }
}

impl Relation {
    pub fn accepts(&self, a: &Scalar, b: &Scalar) -> bool {
        match self {
            Self::Equal => a == b,
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::AtOrBelow(order) => a.as_text().zip(b.as_text()).is_some_and(|(a, b)| order.leq(a, b)),
        }
    }
}

impl Interval {
    pub fn closed(low: Number, high: Number) -> Self {
        Self { low: Some((low, true)), high: Some((high, true)) }
    }

    pub fn of_format(format: Format, zoned: bool) -> Self {
        let half_open = |low: i64, high: i64| Self { low: Some((low.into(), true)), high: Some((high.into(), false)) };
        match format.kind() {
            Kind::Moment => half_open(MOMENTS.start, MOMENTS.end - 2 * DAY),
            Kind::Time if zoned => half_open(-WIDEST_ZONE, DAY + WIDEST_ZONE),
            Kind::Time => half_open(0, DAY),
            Kind::Address => {
                let last = Format::address(Ipv6Addr::from_bits(u128::MAX).into());
                Self::closed(Number::ZERO, last.as_number().cloned().unwrap_or(Number::ZERO))
            }
            _ => Self::default(),
        }
    }

    pub fn contains(&self, number: &Number) -> bool {
        self.low.as_ref().is_none_or(|(low, included)| low < number || (*included && low == number))
            && self.high.as_ref().is_none_or(|(high, included)| number < high || (*included && high == number))
    }

    pub fn is_empty(&self) -> bool {
        self.low
            .as_ref()
            .zip(self.high.as_ref())
            .is_some_and(|(low, high)| low.0 > high.0 || (low.0 == high.0 && !(low.1 && high.1)))
    }

    pub fn meet(&self, other: &Self) -> Self {
        let low = [&self.low, &other.low].into_iter().flatten().max_by_key(|(number, included)| (number, !included));
        let high = [&self.high, &other.high].into_iter().flatten().min_by_key(|(number, included)| (number, *included));
        Self { low: low.cloned(), high: high.cloned() }
    }

    /// What is left without `other`, if that is one piece.
    pub fn without(&self, other: &Self) -> Option<Self> {
        let flipped = |end: &Option<(Number, bool)>| end.clone().map(|(number, included)| (number, !included));
        let below = flipped(&other.low).map(|high| self.meet(&Self { low: None, high: Some(high) }));
        let above = flipped(&other.high).map(|low| self.meet(&Self { low: Some(low), high: None }));
        below.filter(|piece| !piece.is_empty()).xor(above.filter(|piece| !piece.is_empty()))
    }
}
