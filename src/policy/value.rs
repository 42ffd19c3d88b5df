use super::{Format, Number};
use crate::common::words::quoted;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// The type of a single value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Text,
    Number,
    Bool,
    /// A date or a date with a time, in seconds since 1970.
    Moment,
    /// Seconds since midnight.
    Time,
    Seconds,
    Months,
    /// IPv4 addresses, then IPv6 addresses, on one line of integers.
    Address,
}

impl Kind {
    pub fn is_ordered(self) -> bool {
        !matches!(self, Self::Text | Self::Bool)
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Text => "string",
            Self::Number => "number",
            Self::Bool => "boolean",
            Self::Moment => "date",
            Self::Time => "time",
            Self::Seconds => "duration",
            Self::Months => "month count",
            Self::Address => "IP address",
        }
    }
}

/// A value of an ordered kind.
#[derive(Clone, Debug)]
pub struct Amount {
    pub kind: Kind,
    pub number: Number,
    /// Minutes east of UTC, where a zone was written. Equality does not read it.
    pub zone: Option<i16>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scalar {
    Text(Arc<str>),
    Amount(Amount),
    Bool(bool),
    /// XML Schema's `-INF`, `NaN` and `INF`, by their sign.
    NonFinite(Ordering),
}

impl Scalar {
    pub fn text(text: impl AsRef<str>) -> Self {
        Self::Text(text.as_ref().into())
    }

    pub fn amount(kind: Kind, number: impl Into<Number>) -> Self {
        Self::Amount(Amount { kind, number: number.into(), zone: None })
    }

    pub fn number(number: impl Into<Number>) -> Self {
        Self::amount(Kind::Number, number)
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Text(_) => Kind::Text,
            Self::Amount(amount) => amount.kind,
            Self::Bool(_) => Kind::Bool,
            Self::NonFinite(_) => Kind::Number,
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn as_number(&self) -> Option<&Number> {
        match self {
            Self::Amount(amount) => Some(&amount.number),
            _ => None,
        }
    }

    /// The value without quotation marks.
    pub fn plain(&self) -> String {
        Format::of(self.kind()).print(self)
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.as_text().map_or_else(|| self.plain(), quoted))
    }
}

/// What an expression gives. A one-element collection is always `One`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Missing,
    Error,
    One(Scalar),
    Many(Arc<[Scalar]>),
}

impl Value {
    pub const TRUE: Self = Self::One(Scalar::Bool(true));
    pub const FALSE: Self = Self::One(Scalar::Bool(false));

    /// A collection that keeps repeats.
    pub fn bag(mut items: Vec<Scalar>) -> Self {
        if items.len() == 1 { Self::One(items.remove(0)) } else { Self::Many(items.into()) }
    }

    pub fn set(mut items: Vec<Scalar>) -> Self {
        items.sort();
        items.dedup();
        Self::bag(items)
    }

    pub fn items(&self) -> &[Scalar] {
        match self {
            Self::One(scalar) => std::slice::from_ref(scalar),
            Self::Many(items) => items,
            Self::Missing | Self::Error => &[],
        }
    }

    pub fn single(&self) -> Option<&Scalar> {
        match self {
            Self::One(scalar) => Some(scalar),
            _ => None,
        }
    }

    /// Whether it holds values of more than one kind, which no operator accepts.
    pub fn is_mixed(&self) -> bool {
        self.items().windows(2).any(|pair| pair[0].kind() != pair[1].kind())
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::One(Scalar::Bool(truth))
    }
}

impl From<Option<Scalar>> for Value {
    fn from(result: Option<Scalar>) -> Self {
        result.map_or(Self::Error, Self::One)
    }
}

impl PartialEq for Amount {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.number == other.number
    }
}

impl Eq for Amount {}

impl Hash for Amount {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.kind, &self.number).hash(state);
    }
}

impl Ord for Amount {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.kind, &self.number).cmp(&(other.kind, &other.number))
    }
}

impl PartialOrd for Amount {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
