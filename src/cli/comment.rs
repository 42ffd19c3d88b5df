use super::diff::Revisions;
use super::exit::Exit;
use super::input;
use super::options::Options;
use super::output::{self, Formats};
use crate::common::{Deadline, Problem, Result};
use crate::forge::{self, Context, Posted};
use crate::report::{self, Format};
use crate::results::{Report, SCHEMA, Status};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "\
The request and its revisions come from GitHub Actions' or GitLab CI's environment, and the token
from GITHUB_TOKEN, GITLAB_TOKEN or POLICY_IMPACT_TOKEN. The exit status is the gate's.

Examples:
  policy-impact comment
  policy-impact comment --dry-run main...HEAD
  policy-impact comment --report report.json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    revisions: Revisions,
    /// Post a report saved by `diff --format json`, instead of making one
    #[arg(long, value_name = "FILE", conflicts_with = "names")]
    report: Option<PathBuf>,
    /// The number of the pull or merge request, if not the CI's
    #[arg(long, value_name = "NUMBER")]
    number: Option<u64>,
    /// Print the comment, and send nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    formats: Formats,
}

fn saved_report(file: &Path) -> Result<Report> {
    let source = input::source(file)?;
    let report: Report = serde_json::from_str(&source.text).map_err(|error| {
        source.problem_on(error.line(), format!("this is not a JSON report of policy-impact: {error}"))
    })?;
    if report.schema > SCHEMA {
        return Err(Problem::new("this report is from a later release").in_file(&source.path));
    }
    Ok(report)
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    args.formats.targets(&Format::ALL)?;
    let context = match Context::from_environment(args.number) {
        Err(_) if args.dry_run => None,
        context => Some(context?),
    };
    let report = match (&args.report, &context) {
        (Some(file), _) => saved_report(file),
        // HEAD against the working tree would always pass in CI.
        (None, Some(Context { comparison: None, .. })) if !args.revisions.is_given() => {
            return Err(Problem::new("the CI does not say which revisions the request compares")
                .hint("name them, as in `policy-impact comment origin/main...HEAD`"));
        }
        _ => args.revisions.report(options, None, context.as_ref().and_then(|context| context.comparison.as_ref())),
    };
    let deliver = |body: &str, create| match context.as_ref().filter(|_| !args.dry_run) {
        Some(context) => post(context, body, create, options),
        None => {
            context.iter().for_each(|context| output::say(&format!("Would comment on {}.", context.describe())));
            output::emit(body, None).and(Ok(Status::Pass))
        }
    };
    // An earlier comment may say that the request passes, so an error is posted too.
    let report = report.inspect_err(|problem| {
        _ = deliver(&forge::error_body(problem), true).inspect_err(output::error);
    })?;
    if args.formats.is_given() {
        args.formats.write_report(&report, options.verbose)?;
    }
    let has_news = !report.policies.is_empty() || !report.not_analysed.is_empty() || !report.notes.is_empty();
    let delivery = deliver(&forge::body(&report::render(&report, Format::Markdown, false)), has_news)?;
    Ok(report.status.max(delivery).into())
}

/// For a run that is ended from outside, so that an earlier comment does not go on saying that it passes.
pub fn withdraw(args: &Args) {
    let Some(context) = Context::from_environment(args.number).ok().filter(|_| !args.dry_run) else { return };
    let body = forge::error_body(&Problem::new("the time limit passed before the analysis ended"));
    _ = forge::post(&context, &body, false, Deadline::after(Some(Duration::ZERO))).inspect_err(output::error);
}

/// Inconclusive if the time limit passed first.
fn post(context: &Context, body: &str, create: bool, options: &Options) -> Result<Status> {
    match forge::post(context, body, create, options.deadline())? {
        Posted::Created => output::say(&format!("Commented on {}.", context.describe())),
        Posted::Updated => output::say(&format!("Updated the comment on {}.", context.describe())),
        Posted::Skipped => output::say("No policy was edited, so there is no comment."),
        Posted::NotAllowed => fall_back(context, body)?,
        Posted::OutOfTime => {
            output::warn(&["the time limit passed before the comment was posted"]);
            return Ok(Status::Inconclusive);
        }
    }
    Ok(Status::Pass)
}

fn fall_back(context: &Context, body: &str) -> Result<()> {
    let place = if context.summary_file.is_some() { "the job's summary" } else { "this log" };
    output::warn(&[format!(
        "there is no token that may comment on {}, so the report is in {place}",
        context.describe()
    )]);
    let Some(file) = &context.summary_file else { return output::emit(body, None) };
    let appended = std::fs::OpenOptions::new()
        .create(true)
        .append(true)
        .open(file)
        .and_then(|mut summary| summary.write_all(body.as_bytes()));
    appended.map_err(|error| Problem::new(format!("cannot write the job's summary: {error}")).in_file(file.display()))
}
