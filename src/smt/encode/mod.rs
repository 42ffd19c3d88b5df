//! From the core language to formulas.

mod arrangement;
mod boolean;
mod collection;
mod combine;
mod index;
mod opaque;
mod related;
mod set_equality;
mod sorts;
mod symbolic;
mod tree;
mod value;

pub use arrangement::Arrangement;
pub use combine::Outcome;
pub use tree::Node;

use super::logic::{Formula, Interval, Logic, Opaque, Term, TermNode, Test, Var};
use crate::policy::{Expr, Obligation, Profile, Schema, Typing};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Where a condition is true, false and error. Everywhere else it is missing.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    pub yes: Formula,
    pub no: Formula,
    pub error: Formula,
}

/// The expression cannot be encoded exactly, so something around it must be left uninterpreted.
struct Unmodelled;

type Encoded<T> = Result<T, Unmodelled>;

#[derive(Default)]
pub struct Encoder {
    pub logic: Logic,
    pub schema: Schema,
    pub arrangement: Arrangement,
    variables: FxHashMap<Arc<str>, Var>,
    stand_ins: FxHashMap<Expr, opaque::StandIn>,
    /// How many stand-ins are written in each way.
    stand_in_keys: FxHashMap<String, usize>,
    /// For a stand-in, where its arguments alone make it error or missing.
    argument_faults: FxHashMap<Expr, Formula>,
    /// For a bag with issuers, what to assume once its size matters.
    once_counted: FxHashMap<Expr, Expr>,
    truths: FxHashMap<Expr, Truth>,
    /// The elements of the quantifiers being encoded, innermost last.
    elements: Vec<Term>,
    levels: u8,
    obligations: Vec<Obligation>,
    obligation_ids: FxHashMap<Obligation, usize>,
    identities: FxHashMap<Vec<u32>, u32>,
}

impl Encoder {
    pub fn new(schema: Schema) -> Self {
        let mut encoder = Self { schema: schema.clone(), ..Self::default() };
        for profile in schema.profiles.values() {
            let var = encoder.add_variable(profile.clone(), None);
            encoder.variables.insert(profile.attribute.key.clone(), var);
        }
        encoder.relate_attributes(&schema);
        encoder
    }

    fn add_variable(&mut self, profile: Profile, opaque: Option<Opaque>) -> Var {
        let logic = &mut self.logic;
        let var = logic.add_variable(profile.clone(), opaque);
        if profile.attribute.required {
            let present = logic.present(var);
            logic.narrow_space(present);
        }
        for &kind in &profile.kinds {
            let (format, zoned) = (profile.format_of(kind), profile.attribute.typing != Typing::Dynamic);
            if format.step().is_none() && Interval::of_format(format, zoned) == Interval::default() {
                continue;
            }
            let value = logic.term(if profile.set { TermNode::Bound(0, kind) } else { TermNode::Value(var, kind) });
            let invalid = !logic.test(value, Test::Valid(format, zoned));
            let has_invalid = if profile.set {
                logic.exists(var, kind, 0, invalid)
            } else {
                let one = logic.one(var, kind);
                logic.and([one, invalid])
            };
            logic.narrow_space(!has_invalid);
        }
        var
    }

    pub fn variable(&self, key: &str) -> Option<Var> {
        self.variables.get(key).copied()
    }

    /// Narrows the space to the requests of which the condition is true.
    pub fn assume(&mut self, condition: &Expr) {
        let holds = self.condition(condition);
        self.logic.narrow_space(holds);
    }

    /// Where the expression is true.
    pub fn condition(&mut self, expr: &Expr) -> Formula {
        self.closed_truth(expr).yes
    }

    pub fn obligation(&self, id: usize) -> &Obligation {
        &self.obligations[id]
    }
}
