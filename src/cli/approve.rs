use super::diff::{Revisions, approvals_file_of};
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
use std::collections::BTreeSet;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  policy-impact approve 3f9c0a71be42 --reason 'Auditors export up to 250'
  policy-impact approve main...HEAD --all --reason 'Agreed with the risk team'
  policy-impact approve --staged --all --reason 'Intended'      in a stopped merge";
const ID_LENGTH: usize = 12;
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
    let (blocking, mut all) = (BTreeSet::from_iter(report.blocking_ids()), Vec::new());
    let mut add = |fingerprint: &String, description: String, approval: &Option<Approval>| {
        let id: String = fingerprint.chars().take(ID_LENGTH).collect();
        let (blocks, is_approved) = (blocking.contains(&*id), approval.is_some());
        all.push(Candidate { id, fingerprint: fingerprint.clone(), description, blocks, is_approved });
    };
    for (policy, finding) in report.findings().filter(|(_, finding)| finding.severity != Severity::Info) {
        add(&finding.fingerprint, format!("{}: {}", policy.name, finding.message), &finding.approval);
        for part in &finding.parts {
            add(part, format!("{}: part of {}", policy.name, finding.message), &finding.approval);
        }
    }
    for file in report.not_analysed.iter().filter(|file| file.inconclusive) {
        add(&file.fingerprint, format!("{} was not analysed: {}", file.path, file.reason), &file.approval);
    }
    all
}

/// What the branch changes, and what merging it would, which is what a pull request's comment shows.
fn ways_to_compare_with(base: &str) -> [Comparison; 2] {
    [
        Comparison::SinceFork { base: base.into(), head: "HEAD".into() },
        Comparison::Merge { base: base.into(), head: "HEAD".into() },
    ]
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    let mut revisions = args.revisions.clone();
    let repository = if revisions.no_index { None } else { Some(Repository::open()?) };
    let is_id = |name: &mut String| {
        let is_commit = || repository.as_ref().is_some_and(|repository| repository.has_commit(name));
        name.len() == ID_LENGTH && name.bytes().all(|byte| byte.is_ascii_hexdigit()) && !is_commit()
    };
    let mut ids: Vec<String> = revisions.names.extract_if(.., is_id).collect();
    if args.reason.trim().is_empty() || (ids.is_empty() && !args.all) {
        return Err(Problem::new("`approve` needs a reason, and either `--all` or the 12-character ids from a report"));
    }
    let file = approvals_file(&revisions, repository.as_ref())?;
    let found = search(&ids, &revisions, repository.as_ref(), options)?;
    ids.extend(found.iter().filter(|candidate| args.all && candidate.blocks).map(|candidate| candidate.id.clone()));
    let record = Approval {
        reason: args.reason.trim().into(),
        by: repository.as_ref().and_then(Repository::user_name),
        date: Some(format!("{:.0}", jiff::Timestamp::now())),
        base: repository
            .as_ref()
            .map(|repository| repository.snapshot("HEAD"))
            .transpose()?
            .and_then(|head| head.commit),
        ..Approval::default()
    };
    let more = records(&ids, &found, &record, &revisions)?;
    if more.is_empty() {
        output::say("There is nothing to approve.");
        return Ok(Exit::Pass);
    }
    let text = if file.exists() { named::source(&file)?.text } else { String::new() };
    write_whole(&file, approvals::appended(&text, &more)?.as_bytes(), Mode::Plain)?;
    output::say(&match repository.and_then(|repository| head_elsewhere(&revisions, &repository)) {
        Some(head) => {
            format!("Switch to {} and commit {} there. Here it does not count.", printable(&head), approvals::FILE_NAME)
        }
        None => format!("Commit {} with the change.", approvals::FILE_NAME),
    });
    Ok(Exit::Pass)
}

fn approvals_file(revisions: &Revisions, repository: Option<&Repository>) -> Result<PathBuf> {
    let file = match repository.map(Repository::working_tree) {
        Some(top) => {
            top.map(|top| top.join(approvals::FILE_NAME)).ok_or("a bare repository has nowhere to write approvals")
        }
        None => revisions
            .head_folder()
            .map(approvals_file_of)
            .ok_or("`approve --no-index` takes two folders, and writes in the second"),
    };
    file.map_err(Problem::new)
}

/// The head that was named, if another commit is checked out.
fn head_elsewhere(revisions: &Revisions, repository: &Repository) -> Option<String> {
    let commit_of = |revision: &str| repository.snapshot(revision).ok()?.commit;
    revisions.named_head().filter(|head| commit_of(head) != commit_of("HEAD"))
}

/// What can be approved in the revisions, or if none are named in the usual ones, until every id is found.
fn search(
    ids: &[String],
    revisions: &Revisions,
    repository: Option<&Repository>,
    options: &Options,
) -> Result<Vec<Candidate>> {
    let mut found = candidates(&revisions.report(options, None, None)?);
    let is_there =
        |base: &&str| !revisions.is_given() && repository.is_some_and(|repository| repository.has_commit(base));
    for comparison in USUAL_BASES.into_iter().filter(is_there).flat_map(ways_to_compare_with) {
        if ids.iter().any(|id| found.iter().all(|candidate| candidate.id != *id)) {
            let report = revisions.report(options, None, Some(&comparison));
            found.extend(report.iter().flat_map(candidates).map(|candidate| Candidate { blocks: false, ..candidate }));
        }
    }
    Ok(found)
}

/// A copy of `record` for each id that is not yet approved.
fn records(ids: &[String], found: &[Candidate], record: &Approval, revisions: &Revisions) -> Result<Vec<Approval>> {
    let mut more: Vec<Approval> = Vec::new();
    for id in ids {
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
    Ok(more)
}
