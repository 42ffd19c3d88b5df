//! The last value of each deleted ref, so that deleting it and pushing it again is judged as a forced push is.

use crate::common::files::{Mode, write_whole};
use crate::common::{Digest, Problem, Result};
use std::fs;
use std::path::{Path, PathBuf};

/// A file for each ref, since git lets no `pre-receive` hook write a ref of its own.
pub struct DeletedRefs<'a> {
    git_folder: &'a Path,
    /// Where the refs were: a remote's address, or nothing for this repository.
    place: &'a str,
}

impl<'a> DeletedRefs<'a> {
    pub fn new(git_folder: &'a Path, place: &'a str) -> Self {
        Self { git_folder, place }
    }

    fn folder(&self) -> PathBuf {
        self.git_folder.join("policy-impact-deleted-refs")
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder().join(Digest::of([self.place, name]).full())
    }

    pub fn last_value(&self, name: &str) -> Option<String> {
        Some(fs::read_to_string(self.file(name)).ok()?.split_whitespace().next()?.into())
    }

    pub fn remember(&self, name: &str, value: &str) -> Result<()> {
        let folder = self.folder();
        if !folder.is_dir() {
            // Everyone who may push to a shared repository must be able to write here.
            let made = fs::create_dir_all(&folder)
                .and_then(|()| fs::set_permissions(&folder, self.git_folder.metadata()?.permissions()));
            made.map_err(|error| Problem::new(format!("cannot make the folder: {error}")).in_file(folder.display()))?;
        }
        write_whole(&self.file(name), format!("{value} {name}\n").as_bytes(), Mode::Plain)
    }
}
