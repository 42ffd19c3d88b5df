//! Revisions that are files on disk.

use super::decode::{Decoded, decode, too_large};
use super::open;
use super::snapshot::{Content, Snapshot, path_text, read_limited};
use crate::common::limits::{FILE_BYTES, FILES};
use crate::common::{Problem, Result};
use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use walkdir::WalkDir;

/// Reads a file that the user named; `-` is standard input.
pub fn read_file(file: &Path) -> Result<Decoded> {
    let name = file.to_string_lossy();
    let read = if name == "-" {
        let mut bytes = Vec::new();
        std::io::stdin().take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map(|size| (bytes, size <= FILE_BYTES))
    } else {
        read_limited(file)
    };
    match read.map_err(|error| Problem::new(format!("cannot read the file: {error}")).in_file(&name))? {
        (bytes, true) => decode(&name, &bytes),
        _ => Err(too_large(&name)),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// For a file, only its neighbours: enough for most imports, and quick in a large folder.
    Near,
    Everything,
}

/// A file or folder on disk, and the root of the revision around it.
pub struct Location {
    root: PathBuf,
    full: PathBuf,
    /// From the root; empty for the root itself.
    pub path: String,
    pub is_file: bool,
    repository: Option<git2::Repository>,
}

impl Location {
    /// A folder is its own root, and a file's root is its folder.
    pub fn alone(path: &Path) -> Result<Self> {
        let unreadable = |error| Problem::new(format!("cannot open it: {error}")).in_file(path.display());
        let full = path.canonicalize().map_err(unreadable)?;
        let is_file = !full.is_dir();
        let root = full.parent().filter(|_| is_file).unwrap_or(&full).to_owned();
        Ok(Self { path: relative(&full, &root), root, full, is_file, repository: None })
    }

    /// The root is the working tree's, unless the nearest folder holds `marker` or is in none.
    pub fn in_repository(path: &Path, marker: &str) -> Result<Self> {
        let mut location = Self::alone(path)?;
        location.repository = open::around(&location.root).ok();
        let working_tree = location.working_tree().filter(|top| location.root.starts_with(top));
        if let Some(top) = working_tree.filter(|_| !location.root.join(marker).exists()) {
            location.path = relative(&location.full, &top);
            location.root = top;
        }
        Ok(location)
    }

    /// Where files about a folder are kept: in it, or if git ignores it, at the top of its working tree.
    pub fn keeper_of(folder: &Path) -> PathBuf {
        let top_if_ignored = || {
            let location = Self::alone(folder).ok()?;
            let repository = open::around(&location.root).ok()?;
            let top = repository.workdir()?.canonicalize().ok()?;
            let inside = location.root.strip_prefix(&top).ok().filter(|inside| !inside.as_os_str().is_empty())?;
            repository.is_path_ignored(inside).ok()?.then_some(top)
        };
        top_if_ignored().unwrap_or(folder.into())
    }

    fn working_tree(&self) -> Option<PathBuf> {
        self.repository.as_ref()?.workdir()?.canonicalize().ok()
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn snapshot(&self, label: &str, depth: Depth) -> Result<Snapshot<'static>> {
        let mut listing = Listing::default();
        let near = self.is_file && depth == Depth::Near;
        let own_folder = self.full.parent().filter(|_| self.is_file).unwrap_or(&self.full);
        let ignoring = self.repository.as_ref().zip(self.working_tree());
        let is_ignored = |file: &Path| {
            let Some((repository, top)) = &ignoring else { return false };
            file.strip_prefix(top).is_ok_and(|inside| repository.is_path_ignored(inside).unwrap_or(false))
        };
        // What the user names is read even if git ignores it.
        let named_is_ignored = own_folder != self.root && is_ignored(own_folder);
        let folders = [&*self.root, own_folder];
        for folder in &folders[..if (near || named_is_ignored) && own_folder != self.root { 2 } else { 1 }] {
            let walk = WalkDir::new(folder).min_depth(1).max_depth(if near { 1 } else { usize::MAX }).into_iter();
            let heed_ignores = !near && !is_ignored(folder);
            for found in
                walk.filter_entry(|found| found.file_name() != ".git" && !(heed_ignores && is_ignored(found.path())))
            {
                let found = found.map_err(|error| Problem::new(format!("cannot list a folder: {error}")))?;
                listing.add_from_disk(relative(found.path(), &self.root).into(), found.path())?;
            }
        }
        // A tracked file counts even if an ignore rule matches it.
        if let Some((Ok(index), top)) =
            ignoring.filter(|_| !near).map(|(repository, top)| (open::index(repository), top))
        {
            for file in
                index.iter().map(|entry| top.join(path_text(&entry.path))).filter(|file| file.starts_with(&self.root))
            {
                let path = relative(&file, &self.root);
                if !listing.files.contains_key(&*path)
                    && file.parent().is_some_and(|up| up.canonicalize().is_ok_and(|real| real == up))
                {
                    listing.add_from_disk(path.into(), &file)?;
                }
            }
        }
        if self.is_file {
            listing.add(self.path.as_str().into(), Content::Disk(self.full.clone()))?;
        }
        Ok(listing.finish(Snapshot::empty(label)))
    }
}

fn relative(file: &Path, root: &Path) -> String {
    let parts = file.strip_prefix(root).unwrap_or(file).iter().map(|part| path_text(part.as_encoded_bytes()));
    parts.collect::<Vec<_>>().join("/")
}

/// A snapshot's files while they are being found.
#[derive(Default)]
pub(super) struct Listing {
    pub files: BTreeMap<Arc<str>, Content>,
    pub links: BTreeMap<Arc<str>, String>,
}

impl Listing {
    pub fn add(&mut self, path: Arc<str>, content: Content) -> Result<()> {
        self.files.insert(path, content);
        within_file_limit(self.files.len() + self.links.len())
    }

    /// Takes whatever is on disk now, in place of what was listed.
    pub fn add_from_disk(&mut self, path: Arc<str>, file: &Path) -> Result<()> {
        self.files.remove(&path);
        self.links.remove(&path);
        match file.symlink_metadata().map(|metadata| metadata.file_type()) {
            Ok(kind) if kind.is_symlink() => {
                let target = file.read_link().unwrap_or_default();
                self.links.insert(path, path_text(target.as_os_str().as_encoded_bytes()));
                Ok(())
            }
            Ok(kind) if kind.is_file() => self.add(path, Content::Disk(file.into())),
            Ok(kind) if !kind.is_dir() => self.add(path, Content::Unreadable("this is not a regular file".into())),
            _ => Ok(()),
        }
    }

    pub fn finish(self, mut snapshot: Snapshot<'_>) -> Snapshot<'_> {
        snapshot.files = self.files;
        snapshot.follow_links(&self.links);
        snapshot
    }
}

pub(super) fn within_file_limit(count: usize) -> Result<()> {
    if count > FILES {
        Err(Problem::new(format!("the revision has more files than the limit of {FILES}")))
    } else {
        Ok(())
    }
}
