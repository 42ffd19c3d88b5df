//! The questions. `engine` and `region` are what they share; each other file asks one.

mod actions;
mod audit;
mod changes;
mod check;
mod coincidence;
mod conflicts;
mod coverage;
mod diff;
mod doubts;
mod earlier_ids;
mod encoding;
mod engine;
mod eval;
mod grants;
mod mistakes;
mod names;
mod obligations;
mod properties;
mod query;
mod ranking;
mod readings;
mod redundancy;
mod region;
mod replay;
mod spelt_unknowns;
mod weakening;

#[cfg(test)]
mod tests;

pub use audit::audit;
pub use check::check;
pub use diff::{Including, diff};
pub use earlier_ids::honour_earlier_ids;
pub use encoding::encoding;
pub use engine::{Settings, schema_of};
pub use eval::{eval, unknowns_as_names, unread_names};
pub use query::{Question, query};

use crate::results::{Report, SCHEMA, Tool};

fn new_report(configs: &[&crate::config::Config], settings: &Settings) -> Report {
    let tool = Tool { version: env!("CARGO_PKG_VERSION").into(), solver: crate::smt::solver_version() };
    Report { schema: SCHEMA, tool, space: engine::summarise_space(configs, settings), ..Report::default() }
}

/// What a report on these entry points must say, each thing once.
fn notes_of<'e>(entries: impl IntoIterator<Item = &'e crate::policy::Entry>) -> Vec<String> {
    let notes: std::collections::BTreeSet<&String> = entries.into_iter().flat_map(|entry| &entry.notes).collect();
    notes.into_iter().cloned().collect()
}
