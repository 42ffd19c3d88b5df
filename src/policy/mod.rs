//! The core language that every front end lowers to, and its evaluator.

mod attribute;
mod binding;
pub mod calendar;
mod decide;
mod element;
mod entry;
mod error_readings;
mod evaluate;
mod expert;
mod expr;
mod fork;
mod format;
mod function;
mod inference;
mod number;
mod order;
mod pattern;
mod request;
mod risk;
mod schema;
mod switch;
pub mod unknown;
mod value;

pub use attribute::{Attr, Attribute, Typing};
pub use binding::Witness;
pub use decide::{Cause, Duty, Ruling, decide, decide_without};
pub use element::{
    Algorithm, Body, Decision, Effect, Element, Errors, Obligation, Place, Position, Strength, UNTOUCHED_GRANT,
};
pub use entry::{Dialect, Difference, Entry, EntryKind, IN_ENVIRONMENT, Twin};
pub use evaluate::evaluate;
pub use expert::{Danger, Demand, Expert, Gain, Inquiry, Listed, Mistake, Requests, Restated, Wildcard};
pub use expr::{Arithmetic, Expr, Op, Rounding};
pub use fork::Fork;
pub use format::Format;
pub use function::{Faults, Function, Signature};
pub use inference::Inference;
pub use number::Number;
pub use order::{Order, Orders};
pub use pattern::{Pattern, Piece, Reach, fold_case};
pub use request::Request;
pub use risk::{Level, Risk};
pub use schema::{Profile, Schema};
pub use switch::Switch;
pub use value::{Amount, Kind, Scalar, Value};
