use super::approval_command::approving;
use super::exit::Exit;
use super::input::revision_ref;
use super::named;
use super::options::Options;
use super::output::{self, Formats};
use super::steps::Steps;
use crate::analysis;
use crate::common::{Problem, Result, Sides};
use crate::config::{Globs, approvals};
use crate::forge;
use crate::lang::NamedRequest;
use crate::report::Format;
use crate::results::{Report, Status, Unanswered};
use crate::revision::{Comparison, Depth, Location, Pathspec, Repository, Snapshot, beside};
use crate::sources;
use crate::workspace::Approvals;
use crate::workspace::{self, Cache, Changeset, Selection};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  policy-impact diff                          HEAD against the working tree
  policy-impact diff main...feature           what the branch changes
  policy-impact diff --merge main feature     what merging it would change
  policy-impact diff --no-index old/ new/     two folders or files, without git
  policy-impact diff main --requests log.jsonl --format json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    revisions: Revisions,
    /// Also replay the recorded requests in FILE on both sides
    #[arg(long, value_name = "FILE")]
    requests: Option<PathBuf>,
    #[command(flatten)]
    pub formats: Formats,
}

/// Two revisions, read as `git diff` reads them.
#[derive(clap::Args, Clone, Default)]
pub struct Revisions {
    /// BASE, BASE HEAD, BASE..HEAD or BASE...HEAD
    #[arg(value_name = "REVISION")]
    pub names: Vec<String>,
    /// Compare BASE, or HEAD, with the index
    #[arg(long, visible_alias = "cached", conflicts_with_all = ["merge", "no_index"])]
    staged: bool,
    /// Compare BASE with the result of merging HEAD into it
    #[arg(long, conflicts_with = "no_index")]
    merge: bool,
    /// Compare two files or two folders, without git
    #[arg(long)]
    pub no_index: bool,
    /// Only policies that are made from these paths, which are git pathspecs
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    args.formats.targets(&Format::ALL)?;
    let requests = args.requests.as_deref().map(named::requests).transpose()?;
    args.formats.write_report(&args.revisions.report(options, requests.as_deref(), None)?, options.verbose)
}

impl Revisions {
    pub fn is_given(&self) -> bool {
        !self.names.is_empty() || self.staged || self.merge || self.no_index
    }

    fn comparison(&self) -> Result<Comparison> {
        let head = || "HEAD".to_owned();
        Ok(match (&self.names[..], self.staged, self.merge) {
            ([base, head], _, true) => Comparison::Merge { base: base.clone(), head: head.clone() },
            (_, _, true) => {
                return Err(Problem::new("`--merge` takes two revisions: the base, and the one to merge into it"));
            }
            ([] | [_], true, _) => Comparison::Staged { base: self.names.first().cloned().unwrap_or_else(head) },
            ([], ..) => Comparison::WorkingTree { base: head() },
            ([one], ..) => Comparison::of_range(one).unwrap_or(Comparison::WorkingTree { base: one.clone() }),
            ([base, head], false, _) => Comparison::Commits { base: base.clone(), head: head.clone() },
            _ => return Err(Problem::new("too many revisions").hint("put paths after `--`")),
        })
    }

    /// The judged report. `otherwise` stands in if no revision is named.
    pub fn report(
        &self,
        options: &Options,
        requests: Option<&[NamedRequest]>,
        otherwise: Option<&Comparison>,
    ) -> Result<Report> {
        let mut report = self.judged(options, requests, otherwise)?;
        // Two files have no folder of their own to hold approvals.
        if !self.no_index || self.head_folder().is_some() {
            report.approve = self.approving(&report, &self.as_typed(), options);
        }
        Ok(report)
    }

    /// The revision that is named as the head, if it is a commit.
    pub fn named_head(&self) -> Option<String> {
        match self.comparison().ok()? {
            Comparison::Commits { head, .. } | Comparison::SinceFork { head, .. } | Comparison::Merge { head, .. } => {
                Some(head)
            }
            _ => None,
        }
    }

    /// With `--no-index`, the second of two folders.
    pub fn head_folder(&self) -> Option<&Path> {
        let mut names = self.names.iter().map(Path::new).chain(self.paths.iter().map(PathBuf::as_path));
        names.nth(1).filter(|head| self.no_index && head.is_dir())
    }

    fn as_typed(&self) -> Vec<String> {
        let flags = [(self.staged, "--staged"), (self.merge, "--merge"), (self.no_index, "--no-index")];
        flags
            .into_iter()
            .filter(|(is_given, _)| *is_given)
            .map(|(_, flag)| flag.into())
            .chain(self.names.clone())
            .collect()
    }

    /// The command that approves a report on these paths, where `revisions` name what it compares.
    pub fn approving(&self, report: &Report, revisions: &[String], options: &Options) -> Option<String> {
        let paths: Vec<String> = self.paths.iter().map(|path| path.display().to_string()).collect();
        approving(report, &[revisions, &options.bearing_on_result(), &options.gate_as_typed()].concat(), &paths)
    }

    fn judged(
        &self,
        options: &Options,
        requests: Option<&[NamedRequest]>,
        otherwise: Option<&Comparison>,
    ) -> Result<Report> {
        let mut selection = Selection { config: options.config()?, ..Selection::default() };
        if self.no_index {
            return self.without_git(selection, options, requests);
        }
        let comparison = otherwise.filter(|_| !self.is_given()).cloned().map_or_else(|| self.comparison(), Ok)?;
        let repository = Repository::open()?;
        let paths: Vec<String> = self.paths.iter().map(|path| path.display().to_string()).collect();
        let pathspec = Pathspec::new(&paths, &|path| repository.path_from_root(Path::new(path)))?;
        let snapshots = repository.snapshots(&comparison)?;
        selection.paths = Globs::new(&pathspec.globs(&snapshots)?).map_err(Problem::new)?;
        judged(&snapshots, Some(&repository), &selection, options, requests)
    }

    fn without_git(
        &self,
        mut selection: Selection,
        options: &Options,
        requests: Option<&[NamedRequest]>,
    ) -> Result<Report> {
        let names: Vec<&Path> =
            self.names.iter().map(Path::new).chain(self.paths.iter().map(PathBuf::as_path)).collect();
        let [old, new, paths @ ..] = &names[..] else {
            return Err(Problem::new("`--no-index` takes two files or two folders"));
        };
        let inside = |path: &str| {
            beside("", path).ok_or_else(|| Problem::new("this path is outside the two folders").in_file(path))
        };
        let pathspec =
            Pathspec::new(&paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>(), &inside)?;
        let given = Sides { base: *old, head: *new };
        let locations = Sides::try_of(|side| Location::alone(given[side]))?;
        let are_files = locations.base.is_file;
        if are_files != locations.head.is_file {
            return Err(Problem::new("`--no-index` takes two files or two folders, not one of each"));
        }
        selection.files = are_files.then(|| locations.map(|location| location.path.as_str().into()));
        let looks_further =
            |file: &&Path| named::source(file).is_ok_and(|source| sources::needs_other_folders(&source));
        let depth = if are_files && given.iter().any(looks_further) { Depth::Everything } else { Depth::Near };
        let snapshots = Sides::try_of(|side| {
            let mut snapshot = locations[side].snapshot(&given[side].display().to_string(), depth)?;
            snapshot.borrow(approvals::FILE_NAME, approvals_file_of(given[side]));
            Ok::<_, Problem>(snapshot)
        })?;
        selection.paths = Globs::new(&pathspec.globs(&snapshots)?).map_err(Problem::new)?;
        judged(&snapshots, None, &selection, options, requests)
    }
}

/// The approvals of a folder that is compared without git.
pub fn approvals_file_of(folder: &Path) -> PathBuf {
    let own = folder.join(approvals::FILE_NAME);
    if own.exists() || !folder.is_dir() { own } else { Location::keeper_of(folder).join(approvals::FILE_NAME) }
}

pub fn judged<'r>(
    snapshots: &Sides<Snapshot<'r>>,
    repository: Option<&Repository>,
    selection: &Selection,
    options: &Options,
    requests: Option<&[NamedRequest]>,
) -> Result<Report> {
    let cache = Cache::until(options.deadline());
    let changeset = workspace::compare(snapshots.map(|snapshot| snapshot), selection, &cache)?;
    output::warn(&changeset.warnings);
    let mut report = analysis::diff(&changeset, requests, analysis::Including::Reached, &options.settings())?;
    let approvals = Approvals::added(snapshots, repository)?;
    analysis::honour_earlier_ids(&mut report, &approvals.live, &changeset, requests, &options.settings())?;
    judge(&mut report, &changeset, snapshots, &approvals, options);
    if let Some(repository) = repository
        .filter(|_| report.status != Status::Pass && approvals.unchecked.is_empty() && !changeset.configs.differ())
    {
        let config = &changeset.configs.base;
        Steps { repository, approvals: &approvals.live, config, selection, options }.honour(&mut report, snapshots);
    }
    // The process is about to end, and freeing a large policy rule by rule takes a while.
    std::mem::forget(changeset);
    Ok(report)
}

pub fn judge(
    report: &mut Report,
    changeset: &Changeset,
    Sides { base, head }: &Sides<Snapshot<'_>>,
    approvals: &Approvals,
    options: &Options,
) {
    output::warn(&report.warnings);
    for (approval, may_be_spent) in &approvals.unchecked {
        let question = format!(
            "whether the approval of {} was used before: this is a shallow clone, so run `git fetch --unshallow`",
            approval.id
        );
        output::warn(&[format!("it is not known {question}")]);
        for policy in report.policies.iter_mut().filter(|_| *may_be_spent) {
            let covered = policy.findings.iter().find(|finding| approval.covers(&finding.fingerprint));
            policy
                .unanswered
                .extend(covered.map(|finding| Unanswered { kind: Some(finding.kind), question: question.clone() }));
        }
    }
    (report.base, report.head) = (Some(revision_ref(base)), revision_ref(head));
    report.links = forge::links_for(report);
    options.gate(changeset.configs.iter()).judge(report, &approvals.live);
}
