//! Git hooks: putting them in place beside any that are there, and reading what git tells them.

mod deleted;
mod push;
mod script;

pub use push::{Push, Update};

use crate::common::files::{Mode, write_whole};
use crate::common::{Problem, Result};
use crate::revision::Repository;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "these are git's names")]
pub enum Hook {
    PreMergeCommit,
    /// For a merge that is concluded by `git commit`.
    PreCommit,
    PrePush,
    PreReceive,
}

pub enum Installed {
    Fresh,
    /// With where the earlier hook now is.
    Chained(PathBuf),
    Already,
    /// Ours was there, with other options or for another program.
    Updated,
}

impl Hook {
    pub const ALL: [Self; 4] = [Self::PreMergeCommit, Self::PreCommit, Self::PrePush, Self::PreReceive];

    pub fn name(self) -> &'static str {
        ["pre-merge-commit", "pre-commit", "pre-push", "pre-receive"][self as usize]
    }

    /// Where git looks for this hook. It runs those that receive a push in `.git`, even if there is a working tree.
    pub fn folder(self, repository: &Repository) -> Result<PathBuf> {
        let top = repository.working_tree().filter(|_| self != Self::PreReceive);
        repository.hooks_folder(top.unwrap_or(repository.git_folder()))
    }

    fn kept_name(self) -> String {
        format!("{}.before-policy-impact", self.name())
    }

    /// The hook's own path, and where an earlier hook is kept.
    fn paths(self, folder: &Path) -> (PathBuf, PathBuf) {
        (folder.join(self.name()), folder.join(self.kept_name()))
    }

    pub fn is_installed(self, folder: &Path) -> bool {
        matches!(state(&folder.join(self.name())), State::Ours)
    }

    /// `options` are passed to each run of the program.
    pub fn install(self, folder: &Path, program: &Path, options: &[String]) -> Result<Installed> {
        let (path, kept) = self.paths(folder);
        fs::create_dir_all(folder).map_err(|error| failed(folder, &error))?;
        let script = script::script(self, program, options);
        let installed = match state(&path) {
            State::Absent => Installed::Fresh,
            State::Ours if fs::read_to_string(&path).is_ok_and(|old| old == script) => Installed::Already,
            State::Ours => Installed::Updated,
            State::Edited => return Err(edited(&path)),
            State::Foreign if exists(&kept) => {
                let problem = Problem::new(format!(
                    "another hook has replaced ours, and an earlier one is kept in {}",
                    kept.display()
                ));
                return Err(problem
                    .in_file(path.display())
                    .hint("merge the two into one file, delete the other, and install again"));
            }
            State::Foreign => {
                fs::rename(&path, &kept).map_err(|error| failed(&path, &error))?;
                Installed::Chained(kept.clone())
            }
        };
        let written = write_whole(&path, script.as_bytes(), Mode::Executable);
        if written.is_err() && matches!(installed, Installed::Chained(_)) {
            fs::rename(&kept, &path).map_err(|error| failed(&kept, &error))?;
        }
        written.and(Ok(installed))
    }

    /// Whether there was one to remove. What was there before comes back.
    pub fn uninstall(self, folder: &Path) -> Result<bool> {
        let (path, kept) = self.paths(folder);
        match state(&path) {
            State::Ours | State::Absent if exists(&kept) => fs::rename(&kept, &path),
            State::Ours => fs::remove_file(&path),
            State::Edited => return Err(edited(&path)),
            State::Absent | State::Foreign => return Ok(false),
        }
        .map(|()| true)
        .map_err(|error| failed(&path, &error))
    }
}

enum State {
    Absent,
    Ours,
    /// Ours, but with lines that someone added, which must not be lost.
    Edited,
    Foreign,
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn state(path: &Path) -> State {
    match fs::read_to_string(path).ok().and_then(|text| script::is_intact(&text)) {
        _ if !exists(path) => State::Absent,
        Some(true) => State::Ours,
        Some(false) => State::Edited,
        None => State::Foreign,
    }
}

fn edited(path: &Path) -> Problem {
    Problem::new("this hook was edited after it was installed, so it is left as it is")
        .in_file(path.display())
        .hint("move your lines to another file, and delete this one")
}

fn failed(path: &Path, error: &std::io::Error) -> Problem {
    Problem::new(format!("cannot change the hook: {error}")).in_file(path.display())
}
