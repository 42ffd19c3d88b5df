//! Shows which requests changed decision between two git revisions of access policies.
//!
//! The stable interfaces are the command line and its JSON. This library is that same program, as one call:
//!
//! ```no_run
//! let status = policy_impact::run(["policy-impact", "diff", "main...feature", "--format", "json=report.json"]);
//! ```

// Each module uses only those above it. `docs/architecture.md` explains them.
mod common;

mod revision;

mod policy;

mod lang;

mod results;

mod config;

mod workspace;

mod smt;
mod sources;

mod analysis;

mod report;

mod forge;

mod hooks;

mod cli;

use std::ffi::OsString;
use std::process::ExitCode;

/// Runs one command line, whose first word is the program's name.
///
/// It acts as the process's main job: it writes to standard output and error, and `-C` changes the current folder.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    cli::run(args.into_iter().map(Into::into).collect())
}
