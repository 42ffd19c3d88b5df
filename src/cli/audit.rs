use super::diff::judge;
use super::exit::Exit;
use super::options::Options;
use super::output::{self, Formats};
use crate::analysis;
use crate::common::words::shell_word;
use crate::common::{Problem, Result};
use crate::config::approvals::is_same;
use crate::report::Format;
use crate::results::Status;
use crate::revision::{Comparison, Repository};
use crate::workspace::Approvals;
use crate::workspace::Selection;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  policy-impact audit v1.0..v2.0\n  policy-impact audit v1.0..v2.0 --format html=audit.html --format json=audit.json"
)]
pub struct Args {
    /// The earlier release and the later one
    #[arg(value_name = "FROM..TO")]
    range: String,
    #[command(flatten)]
    pub formats: Formats,
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    args.formats.targets(&Format::ALL)?;
    let comparison =
        Comparison::of_range(&args.range).ok_or_else(|| Problem::new("`audit` takes a range, such as `v1.0..v2.0`"))?;
    let repository = Repository::open()?;
    let snapshots = repository.snapshots(&comparison)?;
    let selection = Selection { config: options.config()?, ..Selection::default() };
    let mut audited = analysis::audit(&repository, &snapshots, &selection, &options.settings())?;
    let report = &mut audited.report;
    output::warn(&audited.net.warnings);
    let mut approvals = Approvals::added(&snapshots, Some(&repository))?;
    let recorded = approvals.live.clone();
    for (fingerprints, commit) in &audited.returned {
        let (earlier, _) = Approvals::between(&repository, snapshots.base.commit.as_deref(), commit)?;
        let spent = approvals.live.extract_if(.., |approval| {
            fingerprints.iter().any(|own| approval.covers(own)) && earlier.iter().any(|old| is_same(old, approval))
        });
        report.notes.extend(spent.map(|approval| {
            format!(
                "An approval of {} is spent: the change was undone after {commit:.10}, and brought back.",
                approval.id
            )
        }));
    }
    judge(report, &audited.net, &snapshots, &approvals, options);
    if audited.is_unfinished || options.deadline().has_passed() {
        report.status = report.status.max(Status::Inconclusive);
    }
    if let Some(audit) = &mut report.audit {
        audit.approvals = recorded;
        audit.reproduce.extend(options.bearing_on_result().iter().map(|word| format!(" {}", shell_word(word))));
    }
    args.formats.write_report(report, options.verbose)
}
