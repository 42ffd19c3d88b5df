//! What policies mean. Each front end reads one language and lowers it to the core.

pub mod document;
pub mod facpl;
pub mod iam;
mod open_text;
pub mod rbac;
mod requests;
mod syntax;
pub mod table;
mod unit;
pub mod xacml;

pub use facpl::read_expression;
pub use requests::{NamedRequest, read_requests};
pub use syntax::{Syntax, extension, is_policy_without_extension, stem};
pub use unit::{Call, Definition, Reference, Tree, Unit};
