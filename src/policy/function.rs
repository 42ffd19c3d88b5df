//! Functions that the encoding leaves uninterpreted.

use super::{Kind, Value};
use std::fmt;
use std::hash::{Hash, Hasher};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    pub kind: Kind,
    pub collection: bool,
}

/// What a function may give besides a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Faults {
    /// Only the error or absence of an argument.
    Inherited,
    /// That, or an error of its own.
    Error,
    /// That, or an error or absence of its own.
    ErrorOrMissing,
    /// An error of its own. It need not read an argument, so it may give a value where one fails.
    Lazy,
}

pub type Native = Box<dyn Fn(&[Value]) -> Value + Send + Sync>;

pub struct Function {
    pub name: String,
    /// Tells apart calls whose arguments are equal here but not to the function, by their data types or zones.
    pub variant: String,
    /// Empty where the front end has already checked the types.
    pub parameters: Vec<Signature>,
    pub result: Signature,
    pub faults: Faults,
    /// Whether the numbers that it gives are integers.
    pub whole: bool,
    /// What the evaluator runs, where the function is known at all.
    pub native: Option<Native>,
}

impl Signature {
    pub const BOOLEAN: Self = Self::one(Kind::Bool);

    pub const fn one(kind: Kind) -> Self {
        Self { kind, collection: false }
    }
}

impl Function {
    /// One that is true or false of any values, and that the evaluator cannot run.
    pub fn test(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            variant: String::new(),
            parameters: Vec::new(),
            result: Signature::BOOLEAN,
            faults: Faults::Inherited,
            whole: false,
            native: None,
        }
    }

    fn identity(&self) -> impl PartialEq {
        (&self.name, &self.variant, &self.parameters, self.result, self.faults, self.whole, self.native.is_some())
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name)
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
        // Ids are made from this hash, so a call without a variant must add nothing to it.
        if !self.variant.is_empty() {
            self.variant.hash(state);
        }
    }
}
