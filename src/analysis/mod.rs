//! The questions. `engine` and `region` are what they share; each other file asks one.

mod actions;
mod audit;
mod changes;
mod check;
mod conflicts;
mod coverage;
mod diff;
mod doubts;
mod earlier_ids;
mod encoding;
mod engine;
mod eval;
mod grants;
mod names;
mod obligations;
mod properties;
mod query;
mod readings;
mod redundancy;
mod region;
mod replay;
mod weakening;

#[cfg(test)]
mod tests;

pub use audit::audit;
pub use check::check;
pub use diff::diff;
pub use earlier_ids::honour_earlier_ids;
pub use encoding::encoding;
pub use engine::{Settings, schema_of};
pub use eval::{eval, unread_names};
pub use query::{Question, query};

use crate::results::{Report, SCHEMA, Tool};

fn new_report(configs: &[&crate::config::Config], settings: &Settings) -> Report {
    let tool = Tool { version: env!("CARGO_PKG_VERSION").into(), solver: crate::smt::solver_version() };
    Report { schema: SCHEMA, tool, space: engine::summarise_space(configs, settings), ..Report::default() }
}
