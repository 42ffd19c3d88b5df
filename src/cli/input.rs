//! The policies that commands are given.

use super::named::source;
use super::options::Options;
use super::output;
use crate::common::{Problem, Result};
use crate::config;
use crate::results::RevisionRef;
use crate::revision::{Depth, Location, Repository, Snapshot, folder_of, is_within};
use crate::sources;
use crate::workspace::{self, Extent, Workspace};
use std::path::{Path, PathBuf};

pub fn revision_ref(snapshot: &Snapshot<'_>) -> RevisionRef {
    RevisionRef { name: snapshot.label.clone(), commit: snapshot.commit.clone() }
}

#[derive(clap::Args)]
pub struct Policies {
    /// A policy file, or a folder of them
    #[arg(default_value = ".")]
    pub path: PathBuf,
    /// Read PATH from this revision instead of from disk
    #[arg(long, value_name = "REV")]
    pub rev: Option<String>,
    /// Only the entry point with this name
    #[arg(long, value_name = "NAME")]
    pub policy: Option<String>,
}

impl Policies {
    pub fn at(path: &Path) -> Self {
        Self { path: path.into(), rev: None, policy: None }
    }

    pub fn open(&self, options: &Options) -> Result<(Workspace, RevisionRef)> {
        let (mut workspace, revision) = match &self.rev {
            Some(rev) => self.in_revision(rev, options)?,
            None => (self.on_disk(options)?, RevisionRef { name: self.path.display().to_string(), commit: None }),
        };
        output::warn(&workspace.warnings);
        if let Some(name) = &self.policy {
            if !workspace.entries.iter().any(|entry| entry.answers_to(name)) {
                return Err(Problem::new(format!("there is no entry point `{name}`"))
                    .suggesting(name, workspace.entries.iter().map(|entry| &entry.name)));
            }
            workspace.entries.retain(|entry| entry.answers_to(name));
            workspace.extent = Extent::Reached;
        }
        Ok((workspace, revision))
    }

    /// As `open`, for a command that has nothing to say without a policy.
    pub fn open_some(&self, options: &Options) -> Result<Workspace> {
        let (workspace, _) = self.open(options)?;
        self.require_a_policy(&workspace)?;
        Ok(workspace)
    }

    pub fn require_a_policy(&self, workspace: &Workspace) -> Result<()> {
        output::warn(
            &workspace
                .not_analysed
                .iter()
                .map(|file| format!("{} was not analysed: {}", file.path, file.reason))
                .collect::<Vec<_>>(),
        );
        if workspace.entries.is_empty() {
            return Err(
                Problem::new(format!("no {} policy was found here", sources::LANGUAGES)).in_file(self.path.display())
            );
        }
        Ok(())
    }

    fn read(snapshot: &Snapshot<'_>, place: &str, options: &Options) -> Result<Workspace> {
        let given = options.config()?;
        let is_given = given.is_some();
        let config = given.map_or_else(|| workspace::read_config(snapshot), Ok)?;
        let workspace = workspace::open(snapshot, place, config, options.deadline())?;
        Ok(Workspace { extent: if is_given { Extent::Everything } else { workspace.extent }, ..workspace })
    }

    fn on_disk(&self, options: &Options) -> Result<Workspace> {
        let location = Location::in_repository(&self.path, config::FILE_NAME)?;
        let read = |depth| Self::read(&location.snapshot("", depth)?, &location.path, options);
        let is_local = |workspace: &Workspace| {
            workspace
                .entries
                .iter()
                .flat_map(|entry| &entry.files)
                .all(|file| folder_of(file) == folder_of(&location.path))
        };
        let looks_further =
            || source(&location.root().join(&location.path)).is_ok_and(|source| sources::needs_other_folders(&source));
        match location.is_file.then(|| read(Depth::Near)) {
            Some(Ok(workspace)) if is_local(&workspace) && workspace.config.properties.is_empty() => Ok(workspace),
            Some(Err(problem)) if !looks_further() && problem.file() == Some(&location.path) => Err(problem),
            _ => read(Depth::Everything),
        }
    }

    fn in_revision(&self, rev: &str, options: &Options) -> Result<(Workspace, RevisionRef)> {
        let repository = Repository::open()?;
        let (snapshot, place) = (repository.snapshot(rev)?, repository.path_from_root(&self.path)?);
        if !place.is_empty() && !snapshot.files().any(|(path, _)| is_within(path, &place)) {
            return Err(Problem::new(format!("there is no such file or folder in {rev}")).in_file(self.path.display()));
        }
        let workspace = match snapshot.get(&format!("{place}/{}", config::FILE_NAME)) {
            Some(_) => Self::read(&snapshot.rooted_at(&place), "", options)?,
            None => Self::read(&snapshot, &place, options)?,
        };
        Ok((workspace, revision_ref(&snapshot)))
    }
}
