use super::exit::Exit;
use super::input::Policies;
use super::options::Options;
use super::output::{self, Formats};
use crate::analysis;
use crate::common::Result;
use crate::report::Format;
use crate::sources::LANGUAGES;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  policy-impact check\n  policy-impact check policies/ --rev v2.0 --fail-on property,redundancy"
)]
pub struct Args {
    #[command(flatten)]
    policies: Policies,
    #[command(flatten)]
    pub formats: Formats,
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    args.formats.targets(&Format::ALL)?;
    let (workspace, revision) = args.policies.open(options)?;
    // With nothing to check, a pass would say that the file or the properties are fine.
    if workspace.entries.is_empty() && (args.policies.path.is_file() || !workspace.config.properties.is_empty()) {
        args.policies.require_a_policy(&workspace)?;
    }
    let mut report = analysis::check(&workspace, &options.settings())?;
    output::warn(&report.warnings);
    report.head = revision;
    report.notes.extend(workspace.entries.is_empty().then(|| format!("No {LANGUAGES} policy was found.")));
    options.gate([&workspace.config]).judge(&mut report, &[]);
    args.formats.write_report(&report, options.verbose)
}
