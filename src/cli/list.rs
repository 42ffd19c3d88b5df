use super::eval::FORMATS;
use super::exit::Exit;
use super::input::Policies;
use super::options::Options;
use super::output::Formats;
use crate::common::Result;
use crate::report::{self, Format};
use crate::results::Listing;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  policy-impact list\n  policy-impact list infra/ --rev main --format json")]
#[command(mut_arg("format", |format| format.help("text or json")), mut_arg("witnesses", |witnesses| witnesses.hide(true)))]
pub struct Args {
    #[command(flatten)]
    policies: Policies,
    #[command(flatten)]
    formats: Formats,
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    args.formats.targets(&FORMATS)?;
    let (workspace, _) = args.policies.open(options)?;
    let listing = Listing::new(&workspace.entries, workspace.not_analysed);
    args.formats.write(&FORMATS, |format| {
        if format == Format::Json { report::to_json(&listing) } else { report::listing_as_text(&listing) }
    })?;
    Ok(Exit::Pass)
}
