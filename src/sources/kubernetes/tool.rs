//! Runs `helm` or `kustomize` on a temporary copy, with nothing of the user's around it.

use crate::common::limits::{FILE_BYTES, RENDER_TIME};
use crate::common::words::clipped;
use crate::common::{Deadline, Digest};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(2);
const COMPLAINT_CHARS: usize = 300;

/// The files to render, by their paths in the copy.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Tree(BTreeMap<String, Vec<u8>>);

impl Tree {
    pub fn put(&mut self, path: impl Into<String>, content: impl Into<Vec<u8>>) {
        self.0.insert(path.into(), content.into());
    }

    pub fn files(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0.iter().map(|(path, content)| (path.as_str(), content.as_slice()))
    }

    pub fn only(&self, is_kept: impl Fn(&str, &[u8]) -> bool) -> Self {
        Self(
            self.files()
                .filter(|(path, content)| is_kept(path, content))
                .map(|(path, content)| (path.into(), content.into()))
                .collect(),
        )
    }

    pub fn digest(&self) -> String {
        Digest::of_bytes(self.0.iter().flat_map(|(path, content)| [path.as_bytes(), content])).full()
    }

    fn write(&self, root: &Path) -> io::Result<()> {
        for (path, content) in &self.0 {
            // Git can store a folder named `..`.
            if !Path::new(path).components().all(|part| matches!(part, Component::Normal(_))) {
                return Err(io::Error::new(ErrorKind::InvalidInput, format!("`{path}` would lie outside the copy")));
            }
            let file = root.join(path);
            fs::create_dir_all(file.parent().unwrap_or(root))?;
            fs::write(file, content)?;
        }
        Ok(())
    }
}

pub struct Tool {
    /// Each program that will do, with its first argument.
    pub programs: &'static [(&'static str, &'static str)],
    /// What to say if none is installed.
    pub advice: &'static str,
}

/// What a tool printed.
pub struct Output {
    pub text: String,
    /// Why it failed, if it did.
    pub complaint: Option<String>,
}

impl Output {
    pub fn into_result(self) -> Result<String, String> {
        self.complaint.map_or(Ok(self.text), Err)
    }
}

/// A relative folder on the `PATH` could be one that a pull request fills.
fn search_path() -> Vec<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).filter(|folder| folder.is_absolute()).collect()
}

impl Tool {
    fn command(&self) -> Option<Command> {
        let folders = search_path();
        self.programs.iter().find_map(|(name, first)| {
            let name = format!("{name}{}", std::env::consts::EXE_SUFFIX);
            let mut command =
                Command::new(folders.iter().map(|folder| folder.join(&name)).find(|file| file.is_file())?);
            command.arg(first).env_clear().env("PATH", std::env::join_paths(&folders).ok()?);
            Some(command)
        })
    }

    /// It runs at the root of the copy.
    pub fn run(&self, tree: &Tree, arguments: &[String], deadline: Deadline) -> Output {
        let failed = |complaint| Output { text: String::new(), complaint: Some(complaint) };
        let Some(mut command) = self.command() else { return failed(self.advice.into()) };
        run_on_copy(command.args(arguments), tree, deadline).unwrap_or_else(|error| failed(error.to_string()))
    }
}

fn run_on_copy(command: &mut Command, tree: &Tree, deadline: Deadline) -> io::Result<Output> {
    let scratch = tempfile::Builder::new().prefix("policy-impact").tempdir()?;
    let root = scratch.path().canonicalize()?;
    let [copy, home, printed, errors] = ["copy", "home", "printed", "errors"].map(|name| root.join(name));
    tree.write(&copy)?;
    fs::create_dir(&home)?;
    command.current_dir(&copy).env("HOME", &home).env("TMPDIR", &home).env("KUBECONFIG", home.join("no-cluster"));
    let child = command.stdin(Stdio::null()).stdout(File::create(&printed)?).stderr(File::create(&errors)?).spawn()?;
    let status = wait_within_limits(child, &printed, deadline)?;
    let read = |file: &Path| fs::read(file).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let errors = read(&errors)?.replace(&format!("{}/", copy.display()), "");
    Ok(Output { text: read(&printed)?, complaint: (!status.success()).then(|| gist(&errors)) })
}

fn wait_within_limits(mut child: Child, printed: &Path, deadline: Deadline) -> io::Result<ExitStatus> {
    let limit = Deadline::after(Some(RENDER_TIME));
    let why_stopped = loop {
        let status = child.try_wait()?;
        if fs::metadata(printed)?.len() > FILE_BYTES as u64 {
            break format!("its output is larger than the limit of {} MB", FILE_BYTES >> 20);
        } else if let Some(status) = status {
            return Ok(status);
        } else if deadline.has_passed() {
            break "the time ran out".into();
        } else if limit.has_passed() {
            break format!("it takes longer than the limit of {} seconds", RENDER_TIME.as_secs());
        }
        std::thread::sleep(POLL);
    };
    child.kill()?;
    child.wait()?;
    Err(io::Error::other(why_stopped))
}

/// The error without the warnings before it, or the advice after it.
fn gist(errors: &str) -> String {
    let start = ["Error: ", "error: "].iter().find_map(|mark| Some(errors.find(mark)? + mark.len())).unwrap_or(0);
    let error = errors[start..].split("\n\n").next().unwrap_or_default();
    // Kustomize wraps the cause once for each kustomization above it.
    let cause = error.rsplit("recursed accumulation of path ").next().unwrap_or(error);
    clipped(&cause.split_whitespace().collect::<Vec<_>>().join(" "), COMPLAINT_CHARS)
}
