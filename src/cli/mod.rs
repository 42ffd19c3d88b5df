//! The command line. Each command has a file.

mod approval_command;
mod approve;
mod audit;
mod check;
mod comment;
mod diff;
mod eval;
mod exit;
mod export;
mod hook;
mod init;
mod input;
mod list;
mod manual;
mod named;
mod offers;
mod options;
mod output;
mod query;
mod request;
mod spinner;
mod steps;

use crate::common::workers::STACK_BYTES;
use crate::common::{Deadline, Problem, Result};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use exit::Exit;
use options::Options;
use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::{Arc, mpsc};
use std::time::Duration;

/// How long after `--timeout` the analysis may take to report what it has found.
const GRACE: Duration = Duration::from_millis(1500);

/// For the commands that someone waits on without having typed them.
const UNATTENDED_TIMEOUT: Duration = Duration::from_secs(120);

const EXAMPLES: &str = "\
Examples:
  policy-impact diff main...feature     what a branch changes
  policy-impact diff --no-index old.json new.json
  policy-impact check                   completeness, redundancy and properties
  policy-impact hook install            stop merges that fail the gate
  policy-impact audit v1.0..v2.0 --format html --output audit.html

Exit status:
  0  the gate passes      2  bad usage or input
  1  the gate fails       3  inconclusive";

/// Shows which requests changed decision between two revisions of access policies
#[derive(Parser)]
#[command(name = "policy-impact", after_help = EXAMPLES, arg_required_else_help = true, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Report every request whose decision changed between two revisions
    Diff(diff::Args),
    /// Check one revision: completeness, redundancy, conflicts and properties
    Check(check::Args),
    /// List the entry points, and what looks like access control but is not analysed
    List(list::Args),
    /// Decide requests, and show the rules behind each decision
    Eval(eval::Args),
    /// List the requests that get a decision
    Query(query::Args),
    /// Report what changed between two releases, and which commit did it
    Audit(audit::Args),
    /// Install or remove the git hooks
    #[command(subcommand)]
    Hook(hook::Command),
    /// Post or update the report on a pull or merge request
    Comment(comment::Args),
    /// Record that findings are intended
    Approve(approve::Args),
    /// Write a starter config, and offer the CI file and the hook that fit the repository
    Init(init::Args),
    /// Write the SMT encoding, or a JSON Schema
    #[command(subcommand)]
    Export(export::Command),
    /// Print completions for a shell
    Completions(manual::Completions),
    /// Print the man page
    Man,
}

fn definition() -> clap::Command {
    Cli::command().version(format!("{} ({})", env!("CARGO_PKG_VERSION"), crate::smt::solver_version()))
}

pub fn run(args: Vec<OsString>) -> ExitCode {
    let cli = match Cli::read(args) {
        Ok(cli) => cli,
        Err(usage) => {
            _ = usage.print();
            return if usage.use_stderr() { Exit::BadInput } else { Exit::Pass }.into();
        }
    };
    let exit = supervise(Arc::new(cli)).unwrap_or_else(|problem| {
        output::error(&problem);
        Exit::BadInput
    });
    exit.into()
}

/// Runs the command on a thread with a large stack, and ends the run at the time limit whatever that thread is doing.
fn supervise(cli: Arc<Cli>) -> Result<Exit> {
    for folder in &cli.options.directory {
        std::env::set_current_dir(folder).map_err(|error| {
            Problem::new(format!("cannot change to this folder: {error}")).in_file(folder.display())
        })?;
    }
    let (sender, receiver) = mpsc::channel();
    let worker = cli.clone();
    let spawned = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || sender.send(worker.execute()));
    spawned.map_err(|error| Problem::new(format!("cannot start a thread: {error}")))?;
    let stopped = || Problem::internal("the analysis stopped unexpectedly");
    match wait(&receiver, Deadline::after(cli.options.timeout.map(|limit| limit.saturating_add(GRACE)))) {
        Ok(result) => result,
        Err(mpsc::RecvTimeoutError::Timeout) if output::take_over() => {
            match &cli.command {
                Command::Comment(args) => comment::withdraw(args),
                Command::Hook(_) => output::say(hook::MORE_TIME),
                _ => {}
            }
            output::timed_out(cli.formats())
        }
        Err(mpsc::RecvTimeoutError::Timeout) => receiver.recv().map_err(|_| stopped())?,
        Err(mpsc::RecvTimeoutError::Disconnected) => Err(stopped()),
    }
}

/// Shows progress meanwhile.
fn wait<T>(receiver: &mpsc::Receiver<T>, end: Deadline) -> std::result::Result<T, mpsc::RecvTimeoutError> {
    let mut pause = spinner::PATIENCE;
    loop {
        match receiver.recv_timeout(end.remaining().map_or(pause, |left| left.min(pause))) {
            Err(mpsc::RecvTimeoutError::Timeout) if !end.has_passed() => spinner::tick(),
            outcome => {
                spinner::end();
                return outcome;
            }
        }
        pause = spinner::TICK;
    }
}

impl Cli {
    fn read(args: Vec<OsString>) -> std::result::Result<Self, clap::Error> {
        let mut cli = Self::from_arg_matches(&definition().try_get_matches_from(args)?)?;
        if matches!(cli.command, Command::Comment(_) | Command::Hook(hook::Command::Run { .. })) {
            cli.options.timeout.get_or_insert(UNATTENDED_TIMEOUT);
        }
        Ok(cli)
    }

    fn execute(&self) -> Result<Exit> {
        let options = &self.options;
        options.deadline();
        match &self.command {
            Command::Diff(args) => diff::run(args, options),
            Command::Check(args) => check::run(args, options),
            Command::List(args) => list::run(args, options),
            Command::Eval(args) => eval::run(args, options),
            Command::Query(args) => query::run(args, options),
            Command::Audit(args) => audit::run(args, options),
            Command::Hook(command) => hook::run(command, options),
            Command::Comment(args) => comment::run(args, options),
            Command::Approve(args) => approve::run(args, options),
            Command::Init(args) => init::run(args, options),
            Command::Export(command) => export::run(command, options),
            Command::Completions(args) => manual::completions(args),
            Command::Man => manual::man_page(),
        }
    }

    /// Where the command would have written a report.
    fn formats(&self) -> Option<&output::Formats> {
        match &self.command {
            Command::Diff(diff::Args { formats, .. })
            | Command::Check(check::Args { formats, .. })
            | Command::Audit(audit::Args { formats, .. }) => Some(formats),
            Command::Comment(args) => Some(&args.formats).filter(|formats| formats.is_given()),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Cli;

    #[test]
    fn only_hooks_and_comment_have_a_time_limit_of_their_own() {
        for (line, seconds) in [
            ("comment", Some(120)),
            ("hook run pre-push -- origin url", Some(120)),
            ("hook run pre-merge-commit --timeout 7", Some(7)),
            ("--timeout 900 comment", Some(900)),
            ("diff --staged --timeout 120 --timeout 7", Some(7)),
            ("diff", None),
            ("hook install", None),
        ] {
            let cli =
                Cli::read(["policy-impact"].into_iter().chain(line.split(' ')).map(Into::into).collect()).unwrap();
            assert_eq!(cli.options.timeout.map(|limit| limit.as_secs()), seconds, "{line}");
        }
    }
}
