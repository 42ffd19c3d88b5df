//! What the sources of IAM templates share: values that may be inputs or unknowns, and holders made of them.
//!
//! ```text
//! a source's evaluator ─► value ─► link, statement ─► draft ─► compare ─► lowering
//!                                  guarded statements  holders  two revisions  entry points
//! ```

mod compare;
pub mod draft;
pub mod export;
pub mod implied;
pub mod link;
mod lowering;
mod run;
mod statement;
pub mod value;

pub use compare::{EditedLines, of_both, of_one};
pub use run::{Reading, Run};
