//! Files that are written whole or not at all.

use super::{Problem, Result};
use std::fs;
use std::io::{self, Write};
use std::path::Path;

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

fn replace(path: &Path, content: &[u8], mode: Mode) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe cannot be replaced, only written to.
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, content);
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if mode == Mode::Executable {
        0o777
    } else {
        0o666
    }));
    let mut file = builder
        .prefix(".policy-impact")
        .tempfile_in(path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new(".")))?;
    file.write_all(content)?;
    if let Some(existing) = existing.filter(|_| mode == Mode::Plain) {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.persist(path).map(drop).map_err(|error| error.error)
}
