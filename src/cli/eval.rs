use super::exit::Exit;
use super::input::Policies;
use super::named;
use super::options::Options;
use super::output::{self, Formats};
use crate::analysis;
use crate::common::Result;
use crate::report::{self, Format};
use std::path::PathBuf;

pub const FORMATS: [Format; 2] = [Format::Text, Format::Json];

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  policy-impact eval --request request.json\n  echo '{\"action/id\": \"read\"}' | policy-impact eval --request - loans.fpl"
)]
#[command(mut_arg("format", |format| format.help("text or json")), mut_arg("witnesses", |witnesses| witnesses.hide(true)))]
pub struct Args {
    /// Requests as JSON, JSON Lines, YAML, FACPL or XACML; `-` is standard input
    #[arg(long, visible_alias = "requests", value_name = "FILE")]
    request: PathBuf,
    #[command(flatten)]
    policies: Policies,
    #[command(flatten)]
    formats: Formats,
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    let (workspace, requests) = (args.policies.open_some(options)?, named::requests(&args.request)?);
    output::warn(&analysis::unread_names(&workspace, &requests));
    output::warn(analysis::unknowns_as_names(&workspace).as_slice());
    let evaluations = analysis::eval(&workspace, &requests)?;
    args.formats.write(&FORMATS, |format| {
        if format == Format::Json { report::to_json(&evaluations) } else { report::evaluations_as_text(&evaluations) }
    })?;
    Ok(Exit::Pass)
}
