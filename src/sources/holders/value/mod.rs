//! What an expression comes to when inputs are left open.
//!
//! ```text
//! concat(["a"], var.on ? ["b"] : [], var.more)     ["a", "b" when input/on, any number of ${var.more[*]}]
//! var.on ? "x" : "arn:${var.y}"                    a choice: "x" when input/on, else a string with an unknown in it
//! ```

mod choice;
mod collection;
mod convert;
mod equality;
mod guard;
mod id;
mod json;
mod pieces;
mod policy;
mod trail;
mod unknown;

pub use choice::Operation;
pub use collection::{Element, Entries, Extent, Item, Kind, List, Map, distinct};
pub use convert::{Type, unified};
pub use guard::Guard;
pub use id::Id;
pub use trail::Trail;
pub use unknown::{Making, Nature, Unknown};

use crate::policy::{Number, unknown as tokens};
use std::rc::Rc;

#[derive(Clone)]
pub struct Value {
    pub data: Data,
    pub trail: Trail,
    /// Where an operand that it was made from fails. It stands apart, so that it is no part of what the value is.
    operand_fails: Option<Guard>,
}

#[derive(Clone)]
pub enum Data {
    Null,
    Bool(bool),
    Number(Number),
    /// It may hold unknowns.
    Text(Rc<str>),
    List(Rc<List>),
    Map(Rc<Map>),
    /// The string that `jsonencode` makes of a value, which is kept because it may have no one text.
    Json(Rc<Value>),
    /// Alternatives that exclude each other. None is a choice itself.
    Choice(Rc<List>),
    Unknown(Rc<Unknown>),
    /// An instance of a resource or a module, whose attributes are worked out when they are asked for.
    Object {
        handle: usize,
        id: Id,
    },
}

/// Why an operation has no plain result.
pub enum Stop {
    /// It needs to know more than is known.
    Unknown,
    Wrong(String),
    TooLarge,
}

pub type Outcome<T = Value> = Result<T, Stop>;

pub fn wrong<T>(cause: impl Into<String>) -> Outcome<T> {
    Err(Stop::Wrong(cause.into()))
}

impl From<Data> for Value {
    fn from(data: Data) -> Self {
        Self { data, trail: Trail::default(), operand_fails: None }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Data::Text(text.into()).into()
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Data::Text(text.into()).into()
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Data::Bool(truth).into()
    }
}

impl From<Number> for Value {
    fn from(number: Number) -> Self {
        Data::Number(number).into()
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Number::from(i64::try_from(count).unwrap_or(i64::MAX)).into()
    }
}

impl Value {
    pub fn null() -> Self {
        Data::Null.into()
    }

    pub fn is_null(&self) -> bool {
        matches!(self.data, Data::Null)
    }

    pub fn on(self, trail: Trail) -> Self {
        Self { trail, ..self }
    }

    /// With more lines that it comes from.
    pub fn via(self, trail: &Trail) -> Self {
        Self { trail: self.trail.and(trail), ..self }
    }

    pub fn id(&self) -> Id {
        match &self.data {
            Data::Null => Id::of("null"),
            Data::Bool(truth) => Id::of(&format!("bool {truth}")),
            Data::Number(number) => Id::of(&format!("number {number}")),
            Data::Text(text) => Id::of(&format!("text {}", tokens::bare(text))),
            Data::List(list) => list.id(),
            Data::Choice(list) => list.id().and("choice"),
            Data::Map(map) => map.id(),
            Data::Json(inner) => inner.id().and("json"),
            Data::Unknown(unknown) => unknown.id,
            Data::Object { id, .. } => *id,
        }
    }

    /// About how many bytes it would take with nothing shared.
    pub fn size(&self) -> usize {
        match &self.data {
            Data::Text(text) => text.len() + 1,
            Data::Number(Number::Big(big)) => {
                usize::try_from(big.numer().bits() + big.denom().bits()).map_or(usize::MAX, |bits| bits * bits / 64)
            }
            Data::List(list) | Data::Choice(list) => list.summary.size,
            Data::Map(map) => map.summary.size,
            Data::Json(inner) => inner.size() + 1,
            Data::Unknown(unknown) if let Nature::Pieces(pieces) = &unknown.nature => {
                pieces.iter().map(Self::size).sum()
            }
            _ => 1,
        }
    }

    pub fn depth(&self) -> usize {
        match &self.data {
            Data::List(list) | Data::Choice(list) => list.summary.depth,
            Data::Map(map) => map.summary.depth,
            Data::Json(inner) => inner.depth() + 1,
            _ => 0,
        }
    }

    /// Where Terraform would stop with an error in working it out.
    pub fn fails_when(&self) -> Guard {
        let own = match &self.data {
            Data::List(list) | Data::Choice(list) => list.summary.fails_when.clone(),
            Data::Map(map) => map.summary.fails_when.clone(),
            Data::Json(inner) => inner.fails_when(),
            _ => Guard::of(self.as_failure().is_some()),
        };
        self.operand_fails.as_ref().map_or(own.clone(), |fails| fails.or(&own))
    }

    fn also_failing(self, fails: Option<&Guard>) -> Self {
        Self {
            operand_fails: self.operand_fails.iter().chain(fails).cloned().reduce(|one, other| one.or(&other)),
            ..self
        }
    }

    pub fn children(&self) -> Vec<&Self> {
        match &self.data {
            Data::List(list) | Data::Choice(list) => list.items.iter().map(|item| &item.value).collect(),
            Data::Map(map) => map.entries.values().map(|item| &item.value).collect(),
            Data::Json(inner) => vec![inner],
            _ => Vec::new(),
        }
    }

    /// Whether it depends on no input and holds no unknown.
    pub fn is_known(&self) -> bool {
        match &self.data {
            Data::Text(text) => !tokens::is_in(text),
            Data::List(list) => list.summary.is_known,
            Data::Map(map) => map.summary.is_known,
            Data::Json(inner) => inner.is_known(),
            Data::Choice(_) | Data::Unknown(_) | Data::Object { .. } => false,
            _ => true,
        }
    }

    /// The error for a value that is not of the type wanted, unless it may yet turn out to be.
    pub fn is_not<T>(&self, wanted: &str) -> Outcome<T> {
        match self.data {
            Data::Choice(_) | Data::Unknown(_) | Data::Object { .. } => Err(Stop::Unknown),
            _ => wrong(format!("{wanted} is required")),
        }
    }

    /// As a string, with a token for each unknown.
    pub fn partial_text(&self) -> Outcome<Rc<str>> {
        match &self.data {
            Data::Text(text) => Ok(text.clone()),
            Data::Bool(truth) => Ok(truth.to_string().into()),
            // Terraform would print as many digits as 512 bits hold.
            Data::Number(number) => {
                Some(number.to_string()).filter(|text| !text.contains('/')).map(Into::into).ok_or(Stop::Unknown)
            }
            Data::Json(inner) => Ok(inner.json_text()?.into()),
            Data::Unknown(unknown) => Ok(unknown.text().into()),
            _ => self.is_not("a string"),
        }
    }

    pub fn text(&self) -> Outcome<Rc<str>> {
        Some(self.partial_text()?).filter(|text| !tokens::is_in(text)).ok_or(Stop::Unknown)
    }

    pub fn number(&self) -> Outcome<Number> {
        match &self.data {
            Data::Number(number) => Ok(number.clone()),
            Data::Text(_) | Data::Json(_) => {
                Number::parse(&self.text()?).map_or_else(|| wrong("a number is required"), Ok)
            }
            _ => self.is_not("a number"),
        }
    }

    pub fn integer(&self) -> Outcome<i64> {
        self.number()?.to_i64().map_or_else(|| wrong("a whole number is required"), Ok)
    }

    pub fn count(&self) -> Outcome<usize> {
        usize::try_from(self.integer()?).or_else(|_| wrong("the number must not be negative"))
    }

    /// Where it is true.
    pub fn truth(&self) -> Outcome<Guard> {
        match &self.data {
            Data::Bool(truth) => Ok(Guard::of(*truth)),
            Data::Text(text) if matches!(&**text, "true" | "1" | "false" | "0") => {
                Ok(Guard::of(matches!(&**text, "true" | "1")))
            }
            Data::Text(text) if tokens::is_in(text) => Ok(Guard::is(text, "true")),
            Data::Unknown(unknown) => Ok(unknown.is("true")),
            Data::Choice(_) => {
                // Where an alternative is null, Terraform stops, so it decides nothing.
                let alternatives = self.alternatives().into_iter().filter(|one| !one.value.is_null());
                let each = alternatives.map(|one| Ok(one.when.and(&one.value.truth()?)));
                Ok(Guard::any(each.collect::<Outcome<Vec<_>>>()?))
            }
            _ => self.is_not("a boolean"),
        }
    }

    /// A short form for names and messages.
    pub fn shown(&self) -> String {
        match &self.data {
            Data::Unknown(unknown) => unknown.written.to_string(),
            Data::Text(text) => format!("\"{}\"", tokens::shown(text)),
            Data::Null => "null".into(),
            Data::Bool(_) | Data::Number(_) => self.partial_text().map_or("…".into(), |text| text.to_string()),
            _ => "…".into(),
        }
    }
}
