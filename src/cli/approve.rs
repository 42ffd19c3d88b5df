use super::diff::Revisions;
use super::exit::Exit;
use super::named;
use super::options::Options;
use super::output;
use crate::common::files::{Mode, write_whole};
use crate::common::words::printable;
use crate::common::{Problem, Result};
use crate::config::approvals;
use crate::results::{Approval, Report, Severity};
use crate::revision::{Comparison, Repository};

const EXAMPLES: &str = "\
Examples:
  policy-impact approve 3f9c0a71be42 --reason 'Auditors export up to 250'
  policy-impact approve main...HEAD --all --reason 'Agreed with the risk team'
  policy-impact approve --staged --all --reason 'Intended'      in a stopped merge";
/// Where an id is looked for, after the working tree, when no revisions are named.
const USUAL_BASES: [&str; 4] = ["origin/HEAD", "main", "master", "HEAD~"];

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = reworded)]
pub struct Args {
    #[command(flatten)]
    revisions: Revisions,
    /// Why these findings are intended
    #[arg(short = 'm', long, value_name = "TEXT")]
    reason: String,
    /// Approve everything that keeps the gate from passing
    #[arg(long)]
    all: bool,
}

/// Unlike `mut_arg`, this keeps the positional arguments in their order.
fn reworded(arg: clap::Arg) -> clap::Arg {
    match arg.get_id().as_str() {
        "names" => arg.value_name("ID|REVISION").help("The ids of findings, and revisions as `diff` takes them"),
        "no_index" => arg.hide(true),
        _ => arg,
    }
}

struct Candidate {
    id: String,
    fingerprint: String,
    description: String,
    blocks: bool,
    is_approved: bool,
}

fn candidates(report: &Report) -> Vec<Candidate> {
    let findings =
        report.findings().filter(|(_, finding)| finding.severity != Severity::Info).map(|(policy, finding)| {
            Candidate {
                id: finding.id.clone(),
                fingerprint: finding.fingerprint.clone(),
                description: format!("{}: {}", policy.name, finding.message),
                blocks: matches!(finding.severity, Severity::Fail | Severity::Possible)
                    || policy.changes.iter().any(|change| {
                        change.id == finding.id && change.region.is_unmodelled() && finding.approval.is_none()
                    }),
                is_approved: finding.approval.is_some(),
            }
        });
    let files = report.not_analysed.iter().filter(|file| file.inconclusive).map(|file| Candidate {
        id: file.id.clone(),
        fingerprint: file.fingerprint.clone(),
        description: format!("{} was not analysed: {}", file.path, file.reason),
        blocks: file.approval.is_none(),
        is_approved: file.approval.is_some(),
    });
    findings.chain(files).collect()
}

/// What the branch changes, and what merging it would, which is what a pull request's comment shows.
fn ways_to_compare_with(base: &str) -> [Comparison; 2] {
    [
        Comparison::SinceFork { base: base.into(), head: "HEAD".into() },
        Comparison::Merge { base: base.into(), head: "HEAD".into() },
    ]
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    let repository = Repository::open()?;
    let mut revisions = args.revisions.clone();
    let ids: Vec<String> = revisions
        .names
        .extract_if(.., |name| {
            name.len() == 12 && name.bytes().all(|byte| byte.is_ascii_hexdigit()) && !repository.has_commit(name)
        })
        .collect();
    if args.reason.trim().is_empty() || (ids.is_empty() && !args.all) {
        return Err(Problem::new("`approve` needs a reason, and either `--all` or the 12-character ids from a report"));
    }
    let file = repository
        .working_tree()
        .ok_or_else(|| Problem::new("a bare repository has nowhere to write approvals"))?
        .join(approvals::FILE_NAME);
    let mut found = candidates(&revisions.report(options, None, None)?);
    let bases = USUAL_BASES.into_iter().filter(|base| !revisions.is_given() && repository.has_commit(base));
    for comparison in bases.flat_map(ways_to_compare_with) {
        if ids.iter().any(|id| found.iter().all(|candidate| candidate.id != *id)) {
            let report = revisions.report(options, None, Some(&comparison));
            found.extend(report.iter().flat_map(candidates).map(|candidate| Candidate { blocks: false, ..candidate }));
        }
    }
    let record = Approval {
        reason: args.reason.trim().into(),
        by: repository.user_name(),
        date: Some(format!("{:.0}", jiff::Timestamp::now())),
        base: repository.snapshot("HEAD")?.commit,
        ..Approval::default()
    };
    let mut more: Vec<Approval> = Vec::new();
    for id in
        ids.iter().chain(found.iter().filter(|candidate| args.all && candidate.blocks).map(|candidate| &candidate.id))
    {
        let candidate = found.iter().find(|candidate| candidate.id == *id);
        match candidate {
            None if revisions.is_given() => {
                return Err(Problem::new(format!("no new finding has the id {id}"))
                    .suggesting(id, found.iter().map(|candidate| &candidate.id)));
            }
            None => output::warn(&[format!(
                "{id} is not among the findings of the working tree or this branch; it is recorded as given"
            )]),
            Some(known) if known.is_approved => output::say(&format!("{id} is already approved.")),
            Some(known) => output::say(&format!("Approved {id}  {}", printable(&known.description))),
        }
        if candidate.is_none_or(|known| !known.is_approved) && more.iter().all(|earlier| earlier.id != *id) {
            let (finding, fingerprint) =
                candidate.map(|known| (printable(&known.description), known.fingerprint.clone())).unzip();
            more.push(Approval { id: id.clone(), finding, fingerprint, ..record.clone() });
        }
    }
    if more.is_empty() {
        output::say("There is nothing to approve.");
        return Ok(Exit::Pass);
    }
    let text = if file.exists() { named::source(&file)?.text } else { String::new() };
    write_whole(&file, approvals::appended(&text, &more)?.as_bytes(), Mode::Plain)?;
    output::say(&format!("Commit {} with the change.", approvals::FILE_NAME));
    Ok(Exit::Pass)
}
