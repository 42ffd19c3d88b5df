//! Policies as formulas over readable atoms, and the search for requests that satisfy them.
//!
//! `logic` holds the formulas, `text` reasons about strings, `encode` builds formulas from policies,
//! and `solve` decides them, on Z3 wherever simplification alone does not.

mod encode;
mod export;
mod logic;
mod solve;
mod text;

pub use encode::{Arrangement, Encoder, Node, Outcome};
pub use export::export;
pub use logic::{
    Atom, Facts, Formula, Interval, Logic, Overlap, Relation, Shape, Term, TermNode, Test, Tests, Var, View,
};
#[cfg(test)]
pub use solve::check_script;
pub use solve::{Answer, Solver, solver_version};
