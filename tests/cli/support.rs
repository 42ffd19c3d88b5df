//! Runs the real binary in scratch folders and scratch git repositories.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_policy-impact");

/// A path inside the checkout.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path inside the third-party corpora, which `POLICY_CORPORA` names.
pub fn corpus(path: &str) -> PathBuf {
    let root = std::env::var_os("POLICY_CORPORA").expect("POLICY_CORPORA names the corpora");
    Path::new(&root).join(path)
}

/// A FACPL policy that permits these subjects and denies the rest.
pub fn permitting(subjects: &[&str]) -> String {
    let rule = |id| format!("  Rule {id} (permit target: equal(subject/id, \"{id}\"))\n");
    let rules: String = subjects.iter().map(rule).collect();
    format!("PolicySet main {{ deny-unless-permit\n  policies:\n{rules}}}\n")
}

/// A command that sees neither the user's git settings nor the CI that runs the tests.
pub fn isolated(program: &str, folder: &Path) -> Command {
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    let beside = Path::new(BINARY).parent().map(Path::to_path_buf);
    let path = beside.into_iter().chain(std::env::split_paths(&inherited));
    let mut command = Command::new(program);
    command.current_dir(folder).env_clear();
    command.env("PATH", std::env::join_paths(path).unwrap());
    command.envs(std::env::vars_os().filter(|(name, _)| name.to_string_lossy().ends_with("LIBRARY_PATH")));
    command.env("GIT_CONFIG_NOSYSTEM", "1");
    for role in ["AUTHOR", "COMMITTER"] {
        command.env(format!("GIT_{role}_NAME"), "Tests");
        command.env(format!("GIT_{role}_EMAIL"), "tests@example.com");
        command.env(format!("GIT_{role}_DATE"), "2024-01-01T12:00:00Z");
    }
    command
}

/// What a finished process left behind.
#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that either stream holds the words, however they were wrapped.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.holds(words), "no {words:?} in\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn never_says(self, words: &str) -> Self {
        assert!(!self.holds(words), "{words:?} in\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    fn holds(&self, words: &str) -> bool {
        let flat = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        [&self.stdout, &self.stderr].iter().any(|stream| flat(stream).contains(&flat(words)))
    }
}

/// Runs the binary in a folder.
pub fn run_in(folder: &Path, args: &[&str]) -> Outcome {
    Outcome::of(isolated(BINARY, folder).args(args))
}

/// A temporary folder, which may be a git repository.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with these files, given as path and content.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self::new();
        for (path, content) in files {
            scratch.write(path, content);
        }
        scratch
    }

    /// An empty repository on the branch `main`.
    pub fn repository() -> Self {
        let scratch = Self::new();
        scratch.git(&["init", "-q", "-b", "main"]).exits(0);
        scratch
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path().join(path)).unwrap()
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        run_in(self.path(), args)
    }

    /// Compares the folders `old` and `new`.
    pub fn diff_folders(&self) -> Outcome {
        self.run(&["diff", "--no-index", "old", "new"])
    }

    pub fn git(&self, args: &[&str]) -> Outcome {
        Outcome::of(isolated("git", self.path()).args(args))
    }

    /// Writes the files and commits everything.
    pub fn commit(&self, message: &str, files: &[(&str, &str)]) {
        for (path, content) in files {
            self.write(path, content);
        }
        self.git(&["add", "-A"]).exits(0);
        self.git(&["commit", "-q", "--allow-empty", "-m", message]).exits(0);
    }
}

/// Files, as path and content.
pub type Tree<'a> = &'a [(&'a str, &'a str)];

/// The folders `old` and `new`.
pub fn compare(old: Tree<'_>, new: Tree<'_>) -> Scratch {
    let scratch = Scratch::new();
    for (folder, tree) in [("old", old), ("new", new)] {
        tree.iter().for_each(|(path, text)| scratch.write(&format!("{folder}/{path}"), text));
    }
    scratch
}

/// Two revisions that differ by one replacement, in the first file that has the text.
#[track_caller]
pub fn edited(tree: Tree<'_>, from: &str, to: &str) -> Scratch {
    let scratch = compare(tree, tree);
    let (path, text) = tree.iter().find(|(_, text)| text.contains(from)).expect("no file has the text");
    scratch.write(&format!("new/{path}"), text.replacen(from, to, 1));
    scratch
}

#[track_caller]
pub fn edit(tree: Tree<'_>, from: &str, to: &str) -> Outcome {
    edited(tree, from, to).diff_folders()
}
