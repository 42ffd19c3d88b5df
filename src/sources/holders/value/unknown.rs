//! Values that only a deployment would give.

use super::{Data, Guard, Id, Value};
use crate::policy::unknown;
use std::rc::Rc;

const LONGEST_WRITTEN: usize = 110;

#[derive(Clone)]
pub struct Unknown {
    pub id: Id,
    /// What it is in a string. An item of a list shares the list's, so that both name the same things.
    token: Id,
    pub written: Rc<str>,
    pub nature: Nature,
}

#[derive(Clone)]
pub enum Nature {
    /// A variable that no caller sets. `allowed` holds all its values, if they are known.
    Input { name: String, allowed: Option<Vec<String>> },
    /// What a provider computes. It is there, and is not null.
    Computed,
    /// Made from an unknown in a way that may fail.
    Derived,
    /// One of the arguments of `try`, which may be null but does not fail.
    Either,
    /// The length of this collection.
    Length(Value),
    /// The index of an item in the collection with this id.
    Position(Id, Value),
    /// A policy's text, made of these.
    Pieces(Vec<Value>),
    /// Terraform would stop with this error.
    Failure(String),
}

/// What a loop over an unknown collection makes.
#[derive(Clone, Copy)]
pub enum Making {
    /// Items of a list, as the collection itself could be.
    Items,
    /// Blocks or objects, in which the uses of one element belong together. It lies in so many other loops.
    Blocks(usize),
}

impl Unknown {
    pub fn new(id: Id, written: &str, nature: Nature) -> Self {
        Self {
            id,
            token: id,
            written: unknown::shown(written).chars().take(LONGEST_WRITTEN).collect::<String>().into(),
            nature,
        }
    }

    pub fn text(&self) -> String {
        unknown::new(&self.token.to_string(), &format!("${{{}}}", self.written))
    }

    /// The key and the value that stand for each of its elements.
    pub fn element(&self, making: Making) -> (Value, Value) {
        let (id, token) = match making {
            Making::Items => (self.id.and("element"), Some(self.token)),
            Making::Blocks(depth) => (self.id.and("block").and(&depth.to_string()), None),
        };
        let key = Self::new(id.and("key"), &format!("keys({})[*]", self.written), Nature::Computed);
        let value = Self::new(id, &format!("{}[*]", self.written), Nature::Computed);
        (key.into(), Self { token: token.unwrap_or(id), ..value }.into())
    }

    /// What stands for it where it may be a single value or a list of them.
    pub fn one_or_many(&self) -> Value {
        Self { id: self.id.and("element"), nature: Nature::Computed, ..self.clone() }.into()
    }

    /// Its attribute or item. `step` is how that is written.
    pub fn part(&self, key: Id, step: &str) -> Value {
        Self::new(self.id.with([key]), &format!("{}{step}", self.written), Nature::Derived).into()
    }

    /// Where it is the string, number or boolean with this text.
    pub fn is(&self, value: &str) -> Guard {
        match &self.nature {
            Nature::Input { allowed: Some(all), .. } if !all.iter().any(|own| own == value) => Guard::never(),
            Nature::Input { name, allowed: Some(all) } if *all == ["true", "false"] && value == "false" => {
                Guard::is(name, "true").not()
            }
            Nature::Input { name, .. } => Guard::is(name, value),
            Nature::Length(of) if value == "0" => of.is_empty_when(),
            _ => Guard::is(&unknown::new(&self.id.to_string(), &self.written), value),
        }
    }

    pub fn is_empty_when(&self) -> Guard {
        has_none(self.id.and("element"), &self.written)
    }
}

/// Where the collection is empty whose elements all have this id.
pub(super) fn has_none(element: Id, written: &str) -> Guard {
    let length = format!("length({})", written.trim_end_matches("[*]"));
    Guard::is(&unknown::new(&element.and("length").to_string(), &length), "0")
}

impl From<Unknown> for Value {
    fn from(unknown: Unknown) -> Self {
        Data::Unknown(Rc::new(unknown)).into()
    }
}

impl Value {
    pub fn unknown(id: Id, written: &str, nature: Nature) -> Self {
        Unknown::new(id, written, nature).into()
    }

    pub fn failure(id: Id, written: &str, cause: impl Into<String>) -> Self {
        Self::unknown(id, written, Nature::Failure(cause.into()))
    }

    /// With a name in the place of any longer expression that an unknown was written as.
    pub fn called(&self, name: &str) -> Self {
        self.each(|one| {
            match one.as_unknown().filter(|own| own.written.contains(['(', '{']) && own.written.len() > name.len()) {
                Some(own) => Self::from(Unknown { written: name.into(), ..own.clone() }).on(one.trail.clone()),
                None => one.clone(),
            }
        })
    }

    pub fn as_unknown(&self) -> Option<&Unknown> {
        if let Data::Unknown(unknown) = &self.data { Some(unknown) } else { None }
    }

    pub fn as_failure(&self) -> Option<&str> {
        if let Nature::Failure(cause) = &self.as_unknown()?.nature { Some(cause) } else { None }
    }

    /// The error of a part of it that can fail.
    pub fn cause(&self) -> Option<&str> {
        let failing = self.children().into_iter().find(|child| !child.fails_when().is_never());
        self.as_failure().or_else(|| failing?.cause())
    }
}
