use super::approval_command::approving;
use super::diff::Revisions;
use super::exit::Exit;
use super::named;
use super::options::Options;
use super::output::{self, Formats};
use super::request::{Request, on_own_lines};
use crate::common::{Deadline, Problem, Result};
use crate::forge::{self, Job, Posted};
use crate::report::{self, Format};
use crate::results::{Report, SCHEMA, Status};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "\
The request and its revisions come from GitHub Actions' or GitLab CI's environment, and the token
from GITHUB_TOKEN, GITLAB_TOKEN or POLICY_IMPACT_TOKEN. The result of merging the request is judged,
and the exit status is the gate's. In a merge queue there is no comment.

Examples:
  policy-impact comment
  policy-impact comment --dry-run --merge main HEAD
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
    pub formats: Formats,
}

fn saved_report(file: &Path) -> Result<Report> {
    let source = named::source(file)?;
    let mut report: Report = serde_json::from_str(&source.text).map_err(|error| {
        source.problem_on(error.line(), format!("this is not a JSON report of policy-impact: {error}"))
    })?;
    if report.schema > SCHEMA {
        return Err(Problem::new("this report is from a later release").in_file(&source.path));
    }
    let base = Vec::from_iter(report.base.as_ref().and_then(|base| base.commit.clone()));
    report.approve = approving(&report, &base, &[]).filter(|_| !report.is_check() && report.audit.is_none());
    report.links = forge::links_for(&report);
    Ok(report)
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    args.formats.targets(&Format::ALL)?;
    let job = job(args)?;
    let deliver = |body: &str, create| match &job {
        Some(job) if !args.dry_run => post(job, body, create, options),
        _ => {
            let context = job.as_ref().and_then(|job| job.context.as_ref());
            context.iter().for_each(|context| output::say(&format!("Would comment on {}.", context.describe())));
            output::emit(body, None).and(Ok(Status::Pass))
        }
    };
    // An earlier comment may say that the request passes, so an error is posted too.
    let report = write_report(args, job.as_ref(), options).inspect_err(|problem| {
        _ = deliver(&forge::error_body(problem), true).inspect_err(output::error);
    })?;
    let has_news = !report.policies.is_empty() || !report.not_analysed.is_empty() || !report.notes.is_empty();
    let delivery = deliver(&forge::body(&report::render(&report, Format::Markdown, false)), has_news)?;
    Ok(report.status.max(delivery).into())
}

impl Args {
    fn says_what_to_compare(&self) -> bool {
        self.report.is_some() || self.revisions.is_given()
    }
}

/// `None` for a dry run that needs nothing from a CI. In CI, HEAD against the working tree would always pass.
fn job(args: &Args) -> Result<Option<Job>> {
    match Job::from_environment(args.number) {
        Err(_) if args.dry_run && args.says_what_to_compare() => Ok(None),
        Ok(None) if !args.dry_run => {
            Err(Problem::new("`comment` runs in GitHub Actions or GitLab CI, and this is neither")
                .hint("`--dry-run` prints the comment anywhere"))
        }
        Ok(Some(Job { proposal: None, .. })) if !args.says_what_to_compare() => {
            Err(Problem::new("the CI does not say which revisions the request compares")
                .hint("name them, as in `policy-impact comment --merge origin/main HEAD`"))
        }
        job => job,
    }
}

/// Makes the report, and writes the formats that were asked for besides the comment.
fn write_report(args: &Args, job: Option<&Job>, options: &Options) -> Result<Report> {
    let proposal = job.and_then(|job| job.proposal.as_ref()).filter(|_| !args.says_what_to_compare());
    let request = proposal.map(Request::open).transpose()?;
    let report = match (&args.report, &request) {
        (Some(file), _) => saved_report(file)?,
        (None, Some(request)) => request.report(&args.revisions, options)?,
        (None, None) => args.revisions.report(options, None, None)?,
    };
    if args.formats.is_given() {
        let annotated = args.formats.includes(Format::Github).then(|| on_own_lines(&report));
        args.formats.write_annotated(&report, annotated.as_ref().unwrap_or(&report), options.verbose)?;
    }
    Ok(report)
}

/// For a run that is ended from outside, so that an earlier comment does not go on saying that it passes.
pub fn withdraw(args: &Args) {
    let job = Job::from_environment(args.number).ok().flatten().filter(|_| !args.dry_run);
    let Some(context) = job.and_then(|job| job.context) else { return };
    let body = forge::error_body(&Problem::new("the time limit passed before the analysis ended"));
    _ = forge::post(&context, &body, false, Deadline::after(Some(Duration::ZERO))).inspect_err(output::error);
}

/// Inconclusive if the time limit passed first.
fn post(job: &Job, body: &str, create: bool, options: &Options) -> Result<Status> {
    let place = if job.summary_file.is_some() { "the job's summary" } else { "this log" };
    let Some(context) = &job.context else {
        output::say(&format!("A merge queue takes no comment, so the report is in {place}."));
        return summarise(job, body).and(Ok(Status::Pass));
    };
    match forge::post(context, body, create, options.deadline())? {
        Posted::Created => output::say(&format!("Commented on {}.", context.describe())),
        Posted::Updated => output::say(&format!("Updated the comment on {}.", context.describe())),
        Posted::Skipped => output::say("No policy was edited, so there is no comment."),
        Posted::NotAllowed => {
            let request = context.describe();
            output::warn(&[format!("there is no token that may comment on {request}, so the report is in {place}")]);
            summarise(job, body)?;
        }
        Posted::OutOfTime => {
            output::warn(&["the time limit passed before the comment was posted"]);
            return Ok(Status::Inconclusive);
        }
    }
    Ok(Status::Pass)
}

fn summarise(job: &Job, body: &str) -> Result<()> {
    let Some(file) = &job.summary_file else { return output::emit(body, None) };
    let appended = std::fs::OpenOptions::new()
        .create(true)
        .append(true)
        .open(file)
        .and_then(|mut summary| summary.write_all(body.as_bytes()));
    appended.map_err(|error| Problem::new(format!("cannot write the job's summary: {error}")).in_file(file.display()))
}
