//! Files that are written whole or not at all.

use super::{Problem, Result};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Plain,
    Executable,
}

/// Writes beside the file and renames, so that a reader never sees half and a failure keeps the old one.
pub fn write_whole(path: &Path, content: &[u8], mode: Mode) -> Result<()> {
    replace(path, content, mode)
        .map_err(|error| Problem::new(format!("cannot write the file: {}", error.kind())).in_file(path.display()))
}

/// The file that writing to `path` reaches, through links, whether or not it exists yet.
pub fn destination(path: &Path) -> PathBuf {
    const LINK_HOPS: usize = 40;
    if is_special(path) {
        return path.into();
    }
    let mut path = path.to_owned();
    for _ in 0..LINK_HOPS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = folder_of(&path).join(target);
    }
    folder_of(&path).canonicalize().ok().zip(path.file_name()).map(|(folder, name)| folder.join(name)).unwrap_or(path)
}

/// A device or a pipe, which cannot be replaced, only written to.
pub fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|existing| !existing.is_file())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

fn replace(path: &Path, content: &[u8], mode: Mode) -> io::Result<()> {
    if is_special(path) {
        return fs::write(path, content);
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if mode == Mode::Executable {
        0o777
    } else {
        0o666
    }));
    let mut file = builder.prefix(".policy-impact").tempfile_in(folder_of(path))?;
    file.write_all(content)?;
    if let Some(existing) = fs::metadata(path).ok().filter(|_| mode == Mode::Plain) {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.persist(path).map(drop).map_err(|error| error.error)
}
