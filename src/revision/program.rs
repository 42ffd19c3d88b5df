//! The `git` program, which is asked only what libgit2 cannot answer.

use std::path::Path;
use std::process::{Command, Stdio};

/// Git as it would run in `folder`, where it finds the repository itself.
pub(super) fn git_in(folder: &Path) -> Command {
    let mut command = Command::new("git");
    command.current_dir(folder).env("GIT_TERMINAL_PROMPT", "0").stdin(Stdio::null());
    command
}

/// Git at the root of a repository that is already open.
pub(super) fn git_for(repository: &git2::Repository) -> Command {
    let mut command = git_in(repository.workdir().unwrap_or(repository.path()));
    command.env("GIT_DIR", repository.path());
    if let Some(top) = repository.workdir() {
        command.env("GIT_WORK_TREE", top);
    }
    command
}

/// What it printed, without the last line end. `None` if it failed, or is not installed.
pub(super) fn answer(command: &mut Command) -> Option<String> {
    let output = command.output().ok().filter(|output| output.status.success())?;
    let text = String::from_utf8_lossy(&output.stdout);
    Some(text.strip_suffix('\n').unwrap_or(&text).to_owned())
}
