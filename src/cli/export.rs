use super::exit::Exit;
use super::input::Policies;
use super::options::Options;
use super::output;
use crate::analysis;
use crate::common::{Problem, Result};
use crate::config::ConfigFile;
use crate::policy::Entry;
use crate::report::to_json;
use crate::results::Report;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub enum Command {
    /// The encoding as SMT-LIB 2: one constraint for each decision
    #[command(
        after_help = "Example:\n  policy-impact export smt new.fpl --against old.fpl | z3 -in      unsat if equivalent"
    )]
    Smt {
        #[command(flatten)]
        policies: Policies,
        /// Also encode the policy at OLD, and ask whether any decision differs
        #[arg(long, value_name = "OLD")]
        against: Option<PathBuf>,
        /// Write to FILE instead of standard output
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// The JSON Schema of the config or of the report
    Schema {
        of: Document,
        /// Write to FILE instead of standard output
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Document {
    Config,
    Report,
}

pub fn run(command: &Command, options: &Options) -> Result<Exit> {
    let (text, file) = match command {
        Command::Schema { of: Document::Config, output } => (to_json(&schemars::schema_for!(ConfigFile)), output),
        Command::Schema { of: Document::Report, output } => (to_json(&schemars::schema_for!(Report)), output),
        Command::Smt { policies, against, output } => {
            let old = against
                .as_ref()
                .map(|old| Policies { policy: policies.policy.clone(), ..Policies::at(old) }.open_some(options))
                .transpose()?;
            let new = policies.open_some(options)?;
            let entries: Vec<&Entry> = old.iter().chain([&new]).flat_map(|workspace| &workspace.entries).collect();
            if old.is_some() && entries.len() != 2 {
                return Err(
                    Problem::new("`--against` compares one entry point with one").hint("choose it with `--policy`")
                );
            }
            (analysis::encoding(&entries, &new.config, old.is_some(), &options.settings())?, output)
        }
    };
    output::emit(&text, file.as_deref()).and(Ok(Exit::Pass))
}
