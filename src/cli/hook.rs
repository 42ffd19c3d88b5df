use super::diff::judged;
use super::exit::Exit;
use super::options::Options;
use super::output::{self, Formats};
use crate::common::words::shell_word;
use crate::common::{Problem, Result, Sides};
use crate::config::approvals;
use crate::hooks::{Hook, Installed, Push, Update};
use crate::results::{Report, Status};
use crate::revision::{Comparison, Repository, Snapshot};
use crate::workspace::Selection;

const FAST_FORWARD: &str = "\
Git runs no hook when a merge is a fast-forward. To close that gap, also run
  policy-impact hook install --pre-push       here, or
  policy-impact hook install --pre-receive    in the server's repository.";

pub const MORE_TIME: &str = "To give the hooks more time, install them again with `--timeout SECONDS`, or add it to their `args` in pre-commit.";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make `git merge` stop when its result fails the gate. Hooks that are there keep running
    ///
    /// The hooks keep the options that are given here, such as `--timeout`, `--fail-on` and `--config`.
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
        Command::Install { pre_push, pre_receive } => {
            let for_pushes =
                pre_push.then_some(Hook::PrePush).into_iter().chain(pre_receive.then_some(Hook::PreReceive));
            install(&repository, &Vec::from_iter(for_pushes), options)
        }
        Command::Uninstall => uninstall(&repository),
        Command::Run { hook: Hook::PreCommit, .. } if !repository.is_merging() => Ok(Exit::Pass),
        Command::Run { hook: Hook::PreCommit | Hook::PreMergeCommit, .. } => before_merge(&repository, options),
        Command::Run { hook, args } => before_push(&repository, *hook, args, options),
    }
}

fn install(repository: &Repository, for_pushes: &[Hook], options: &Options) -> Result<Exit> {
    let merges_here = repository.working_tree().is_some();
    let program = std::env::current_exe().unwrap_or("policy-impact".into());
    let kept_options = options.for_hooks()?;
    let usual: &[Hook] = if merges_here { &[Hook::PreMergeCommit, Hook::PreCommit] } else { &[Hook::PreReceive] };
    for hook in Hook::ALL.into_iter().filter(|hook| usual.contains(hook) || for_pushes.contains(hook)) {
        let folder = hook.folder(repository)?;
        let path = folder.join(hook.name());
        // Adding a hook for pushes must not take their options from the others.
        let stays = !for_pushes.is_empty() && !for_pushes.contains(&hook) && kept_options.is_empty();
        let installed = match stays && hook.is_installed(&folder) {
            true => Installed::Already,
            false => hook.install(&folder, &program, &kept_options)?,
        };
        output::say(&match installed {
            Installed::Updated if kept_options.is_empty() => format!("Updated {}, with no options", path.display()),
            Installed::Updated => format!("Updated {}, with {}", path.display(), kept_options.join(" ")),
            Installed::Fresh => format!("Installed {}", path.display()),
            Installed::Already => format!("Already installed: {}", path.display()),
            Installed::Chained(kept) => {
                format!("Installed {}; the hook that was there runs first, from {}", path.display(), kept.display())
            }
        });
    }
    if merges_here && for_pushes.is_empty() {
        output::say(FAST_FORWARD);
    }
    Ok(Exit::Pass)
}

fn uninstall(repository: &Repository) -> Result<Exit> {
    let mut places =
        Hook::ALL.map(|hook| Ok((hook, hook.folder(repository)?))).into_iter().collect::<Result<Vec<_>>>()?;
    // An older installation may have `pre-receive` beside the others, even where git does not look for it there.
    places.push((Hook::PreReceive, Hook::PreCommit.folder(repository)?));
    places.dedup();
    let (mut removed, mut problems) = (Vec::new(), Vec::new());
    for (hook, folder) in places {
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
fn judge(repository: &Repository, snapshots: &Sides<Snapshot<'_>>, heading: &str, options: &Options) -> Result<Report> {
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
    if options.deadline().has_passed() {
        output::say(MORE_TIME);
    }
    Ok(report)
}

/// The options under which `approve` finds what the hook did, each after a space.
fn kept_for_approving(options: &Options) -> String {
    let words = [options.bearing_on_result(), options.gate_as_typed()].concat();
    words.iter().map(|word| format!(" {}", shell_word(word))).collect()
}

fn before_merge(repository: &Repository, options: &Options) -> Result<Exit> {
    let give_up = if repository.is_squashing() { "git reset --merge" } else { "git merge --abort" };
    let ways_out = format!("To give the merge up: {give_up}\nTo skip this check once: git commit --no-verify");
    let kept = kept_for_approving(options);
    let snapshots = repository.snapshots(&Comparison::Staged { base: "HEAD".into() })?;
    let report = judge(repository, &snapshots, "the result of this merge", options).inspect_err(|_| {
        output::say(&format!(
            "policy-impact stopped the merge. Fix the error below, `git add` the file, and `git commit`.\n{ways_out}"
        ));
    })?;
    if report.status != Status::Pass {
        output::say(&format!(
            "\npolicy-impact stopped the merge. If these changes are intended:\n  \
             policy-impact approve --staged{kept} --all --reason \"why\"\n  git add :/{}\n  git commit\n{ways_out}",
            approvals::FILE_NAME
        ));
    }
    Ok(report.status.into())
}

fn before_push(repository: &Repository, hook: Hook, args: &[String], options: &Options) -> Result<Exit> {
    let list = std::io::read_to_string(std::io::stdin())
        .map_err(|error| Problem::new(format!("cannot read git's list of refs: {error}")))?;
    let push = Push::read(repository, hook, args, &list)?;
    let mut status = Status::Pass;
    for update in push.updates()? {
        let base =
            update.base.as_ref().map_or_else(|| Ok(Snapshot::empty("nothing")), |base| repository.snapshot(base))?;
        let report =
            judge(repository, &Sides { base, head: repository.snapshot(&update.head)? }, &update.name, options)?;
        if report.status != Status::Pass {
            explain_refusal(&update, options);
        }
        status = status.max(report.status);
    }
    if status == Status::Pass {
        push.remember_deletions()?;
    }
    Ok(status.into())
}

fn explain_refusal(Update { name, base, head, record }: &Update, options: &Options) {
    let kept = kept_for_approving(options);
    let range = base.as_ref().map_or("ID...".into(), |base| format!("{base:.12}..{head:.12} --all"));
    output::say(&format!(
        "\npolicy-impact stopped the push. If these changes are intended:\n  \
         policy-impact approve {range}{kept} --reason \"why\"\n  git add :/{}\n  git commit\nand push again.",
        approvals::FILE_NAME
    ));
    if let Some(record) = record {
        output::say(&format!(
            "{name} was deleted earlier, and is compared with what it held then. \
             If this is unrelated work, give it another name, or have {} removed.",
            record.display()
        ));
    }
}
