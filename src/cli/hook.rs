use super::diff::judged;
use super::exit::Exit;
use super::options::Options;
use super::output::{self, Formats};
use crate::common::{Problem, Result};
use crate::config::approvals;
use crate::hooks::{self, Hook, Installed};
use crate::results::{Report, Status};
use crate::revision::{Comparison, Repository, Snapshot};
use crate::workspace::Selection;

const FAST_FORWARD: &str = "\
Git runs no hook when a merge is a fast-forward. To close that gap, also run
  policy-impact hook install --pre-push       here, or
  policy-impact hook install --pre-receive    in the server's repository.";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make `git merge` stop when its result fails the gate. Hooks that are there keep running
    #[command(after_help = FAST_FORWARD)]
    Install {
        /// Also check what is pushed from here
        #[arg(long)]
        pre_push: bool,
        /// Also check what is pushed to here. A bare repository gets only this hook
        #[arg(long)]
        pre_receive: bool,
    },
    /// Remove the hooks, and restore those that were there before
    Uninstall,
    /// What the installed hooks call
    Run {
        #[arg(value_parser = hook)]
        hook: Hook,
        /// Git's arguments to the hook
        args: Vec<String>,
    },
}

fn hook(name: &str) -> std::result::Result<Hook, String> {
    Hook::ALL
        .into_iter()
        .find(|hook| hook.name() == name)
        .ok_or_else(|| format!("expected one of {}", Hook::ALL.map(Hook::name).join(", ")))
}

pub fn run(command: &Command, options: &Options) -> Result<Exit> {
    let repository = Repository::open()?;
    match command {
        Command::Install { pre_push, pre_receive } => install(&repository, *pre_push, *pre_receive),
        Command::Uninstall => uninstall(&repository),
        Command::Run { hook: Hook::PreCommit, .. } if !repository.is_merging() => Ok(Exit::Pass),
        Command::Run { hook: Hook::PreCommit | Hook::PreMergeCommit, .. } => before_merge(&repository, options),
        Command::Run { hook, args } => before_push(&repository, *hook, args.first().map(String::as_str), options),
    }
}

fn install(repository: &Repository, pre_push: bool, pre_receive: bool) -> Result<Exit> {
    let (folder, merges_here) = (repository.hooks_folder()?, repository.working_tree().is_some());
    let program = std::env::current_exe().unwrap_or("policy-impact".into());
    for (hook, _) in Hook::ALL
        .into_iter()
        .zip([merges_here, merges_here, pre_push, pre_receive || !merges_here])
        .filter(|(_, wanted)| *wanted)
    {
        let path = folder.join(hook.name());
        output::say(&match hook.install(&folder, &program)? {
            Installed::Fresh => format!("Installed {}", path.display()),
            Installed::Already => format!("Already installed: {}", path.display()),
            Installed::Chained(kept) => {
                format!("Installed {}; the hook that was there runs first, from {}", path.display(), kept.display())
            }
        });
    }
    if merges_here && !pre_push && !pre_receive {
        output::say(FAST_FORWARD);
    }
    Ok(Exit::Pass)
}

fn uninstall(repository: &Repository) -> Result<Exit> {
    let folder = repository.hooks_folder()?;
    let (mut removed, mut problems) = (Vec::new(), Vec::new());
    for hook in Hook::ALL {
        match hook.uninstall(&folder) {
            Ok(was_there) => removed.extend(was_there.then_some(hook.name())),
            Err(problem) => problems.push(problem),
        }
    }
    if !removed.is_empty() {
        output::say(&format!("Removed {}.", removed.join(", ")));
    } else if problems.is_empty() {
        output::say("No hook was installed.");
    }
    problems.iter().for_each(output::error);
    Ok(if problems.is_empty() { Exit::Pass } else { Exit::BadInput })
}

/// Judges an edit, and says nothing if it touches no policy.
fn judge(repository: &Repository, snapshots: &[Snapshot<'_>; 2], heading: &str, options: &Options) -> Result<Report> {
    let report = judged(
        snapshots,
        Some(repository),
        &Selection { config: options.config()?, ..Selection::default() },
        options,
        None,
    )?;
    if !report.policies.is_empty() || !report.not_analysed.is_empty() {
        output::say(&format!("policy-impact: {heading}\n"));
        Formats::default().write_report(&report, options.verbose)?;
    }
    Ok(report)
}

fn before_merge(repository: &Repository, options: &Options) -> Result<Exit> {
    const WAYS_OUT: &str = "To give the merge up: git merge --abort\nTo skip this check once: git commit --no-verify";
    let snapshots = repository.snapshots(&Comparison::Staged { base: "HEAD".into() })?;
    let report = judge(repository, &snapshots, "the result of this merge", options).inspect_err(|_| {
        output::say(&format!(
            "policy-impact stopped the merge. Fix the error below, `git add` the file, and `git commit`.\n{WAYS_OUT}"
        ));
    })?;
    if report.status != Status::Pass {
        output::say(&format!(
            "\npolicy-impact stopped the merge. If these changes are intended:\n  \
             policy-impact approve --staged --all --reason \"why\"\n  git add :/{}\n  git commit\n{WAYS_OUT}",
            approvals::FILE_NAME
        ));
    }
    Ok(report.status.into())
}

fn before_push(repository: &Repository, hook: Hook, remote: Option<&str>, options: &Options) -> Result<Exit> {
    let list = std::io::read_to_string(std::io::stdin())
        .map_err(|error| Problem::new(format!("cannot read git's list of refs: {error}")))?;
    let mut status = Status::Pass;
    for update in hooks::updates(repository, hook, remote, &list)? {
        let base =
            update.base.as_ref().map_or_else(|| Ok(Snapshot::empty("nothing")), |base| repository.snapshot(base))?;
        let report = judge(repository, &[base, repository.snapshot(&update.head)?], &update.name, options)?;
        if report.status != Status::Pass {
            let range = update.base.map_or("ID...".into(), |base| format!("{:.12}..{:.12} --all", base, update.head));
            output::say(&format!(
                "\npolicy-impact stopped the push. If these changes are intended:\n  \
                 policy-impact approve {range} --reason \"why\"\n  git add :/{}\n  git commit\nand push again.",
                approvals::FILE_NAME
            ));
        }
        status = status.max(report.status);
    }
    Ok(status.into())
}
