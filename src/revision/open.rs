//! Opening a repository and its index, including those that git can read and libgit2 alone cannot.

use super::program::{answer, git_for, git_in};
use git2::{Error, ErrorCode, Index, Odb, Repository};
use std::fs::File;
use std::path::{Path, PathBuf};

const PATH_LIST_SEPARATOR: u8 = if cfg!(windows) { b';' } else { b':' };

/// The repository that git would use here, with the quarantined objects that a hook is given.
pub(super) fn from_environment() -> Result<Repository, Error> {
    let repository = Repository::open_from_env().or_else(|refusal| {
        let repository = trusted_by_git(Path::new("."), refusal)?;
        if let Ok(objects) = std::env::var("GIT_OBJECT_DIRECTORY") {
            let store = Odb::new()?;
            store.add_disk_alternate(&objects)?;
            repository.set_odb(&store)?;
        }
        Ok::<_, Error>(repository)
    })?;
    // libgit2 splits this list at every separator, even inside the quotes that git puts around such a path.
    for folder in path_list(&std::env::var("GIT_ALTERNATE_OBJECT_DIRECTORIES").unwrap_or_default()) {
        repository.odb()?.add_disk_alternate(&folder)?;
    }
    Ok(repository)
}

/// The repository that holds `folder`.
pub(super) fn around(folder: &Path) -> Result<Repository, Error> {
    Repository::discover(folder).or_else(|refusal| trusted_by_git(folder, refusal))
}

/// libgit2 knows only some forms of `safe.directory`, so git decides whether another user's repository is trusted.
fn trusted_by_git(folder: &Path, refusal: Error) -> Result<Repository, Error> {
    if refusal.code() != ErrorCode::Owner {
        return Err(refusal);
    }
    let ask = |question: &str| answer(git_in(folder).args(["rev-parse", question])).filter(|path| !path.is_empty());
    let repository = Repository::open_bare(ask("--absolute-git-dir").ok_or(refusal)?)?;
    if let Some(top) = ask("--show-toplevel") {
        let update_gitlink = false;
        repository.set_workdir(Path::new(&top), update_gitlink)?;
    }
    Ok(repository)
}

/// The index, or the one that a hook is given. It becomes the repository's own, in memory.
pub(super) fn index(repository: &Repository) -> Result<Index, Error> {
    let given = std::env::var_os("GIT_INDEX_FILE").map(PathBuf::from);
    let file = given.clone().unwrap_or_else(|| repository.path().join("index"));
    let read = if given.is_some() { Index::open(&file) } else { repository.index() };
    let mut index = read.or_else(|error| written_in_full(repository, &file).ok_or(error))?;
    repository.set_index(&mut index)?;
    Ok(index)
}

/// Has git rewrite a copy of a sparse or split index as a plain one.
fn written_in_full(repository: &Repository, file: &Path) -> Option<Index> {
    let folder = tempfile::tempdir().ok()?;
    let copy = folder.path().join("index");
    let mut written = File::create(&copy).ok()?;
    std::io::copy(&mut File::open(file).ok()?, &mut written).ok()?;
    // The index's age tells git which files may have changed in the moment that it was written.
    written.set_modified(file.metadata().ok()?.modified().ok()?).ok()?;
    drop(written);
    let mut git = git_for(repository);
    for setting in ["index.sparse=false", "core.splitIndex=false", "core.fsmonitor=", "core.hooksPath=/dev/null"] {
        git.args(["-c", setting]);
    }
    answer(git.env("GIT_INDEX_FILE", &copy).args(["update-index", "--no-split-index", "--force-write-index"]))?;
    Index::open(&copy).ok()
}

/// Paths between separators, each of which may be quoted as in C.
fn path_list(list: &str) -> Vec<String> {
    let (mut bytes, mut paths) = (list.bytes(), Vec::new());
    while let Some(first) = bytes.next() {
        let path = match first {
            PATH_LIST_SEPARATOR => continue,
            b'"' => unquoted(&mut bytes),
            _ => [first].into_iter().chain(bytes.by_ref().take_while(|byte| *byte != PATH_LIST_SEPARATOR)).collect(),
        };
        paths.extend(String::from_utf8(path));
    }
    paths
}

/// Reads up to the closing quote.
fn unquoted(bytes: &mut impl Iterator<Item = u8>) -> Vec<u8> {
    let mut path = Vec::new();
    while let Some(byte) = bytes.next().filter(|byte| *byte != b'"') {
        path.extend(if byte == b'\\' { escaped(bytes) } else { Some(byte) });
    }
    path
}

/// Reads what follows a backslash.
fn escaped(bytes: &mut impl Iterator<Item = u8>) -> Option<u8> {
    Some(match bytes.next()? {
        b'a' => 0x07,
        b'b' => 0x08,
        b'f' => 0x0c,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'v' => 0x0b,
        first @ b'0'..=b'3' => {
            u8::from_str_radix(str::from_utf8(&[first, bytes.next()?, bytes.next()?]).ok()?, 8).ok()?
        }
        other => other,
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::path_list;

    #[test]
    fn a_list_of_paths_reads_as_git_wrote_it() {
        assert_eq!(path_list(r#"/plain::"/a:b/\303\251\t\"\\":last"#), ["/plain", "/a:b/é\t\"\\", "last"]);
        assert_eq!(path_list(r#""/cut\3"#), ["/cut"]);
        assert!(path_list("").is_empty());
    }
}
