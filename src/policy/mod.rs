//! The core language that every front end lowers to, and its evaluator.

mod attribute;
mod binding;
pub mod calendar;
mod decide;
mod element;
mod entry;
mod evaluate;
mod expr;
mod format;
mod function;
mod inference;
mod number;
mod order;
mod pattern;
mod request;
mod schema;
mod value;

pub use attribute::{Attr, Attribute, Typing};
pub use binding::Witness;
pub use decide::{Cause, Duty, Ruling, decide, decide_without};
pub use element::{Algorithm, Body, Decision, Effect, Element, Obligation, Place, Position, Strength};
pub use entry::{Dialect, Entry};
pub use evaluate::evaluate;
pub use expr::{Arithmetic, Expr, Op, Rounding};
pub use format::Format;
pub use function::{Faults, Function, Signature};
pub use inference::Inference;
pub use number::Number;
pub use order::{Order, Orders};
pub use pattern::{Pattern, Piece, Reach, fold_case};
pub use request::Request;
pub use schema::{Profile, Schema};
pub use value::{Amount, Kind, Scalar, Value};
