//! Clean filters, such as git-crypt and Git LFS, which make what git stores differ from the file that people use.

use super::program::{answer, git_for};
use git2::{AttrCheckFlags, AttrValue, Index, IndexEntry, IndexTime, ObjectType, Odb, Oid, Repository};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

pub(super) const ATTRIBUTES_FILE: &str = ".gitattributes";
/// How every file that git-crypt has encrypted starts.
pub(super) const GIT_CRYPT_MARK: &[u8] = b"\0GITCRYPT";

/// Which filter each path has in one revision.
pub(super) struct Filters {
    git_folder: PathBuf,
    /// The revision's own attribute files.
    attributes: Vec<(String, Oid)>,
    reader: OnceLock<Result<Mutex<Repository>, git2::Error>>,
}

impl Filters {
    pub fn new(repository: &Repository, attributes: Vec<(String, Oid)>) -> Self {
        Self { git_folder: repository.commondir().into(), attributes, reader: OnceLock::new() }
    }

    pub fn of(&self, path: &str, objects: &Odb<'_>) -> Result<Option<String>, String> {
        let cause = |error: &git2::Error| error.message().to_owned();
        let reader = self.reader.get_or_init(|| self.open_reader(objects).map(Mutex::new)).as_ref().map_err(cause)?;
        let reader = reader.lock().unwrap_or_else(PoisonError::into_inner);
        filter(&reader, Path::new(path), AttrCheckFlags::INDEX_ONLY).map_err(|error| cause(&error))
    }

    /// libgit2 reads attributes from an index, so it is given one that holds this revision's.
    fn open_reader(&self, objects: &Odb<'_>) -> Result<Repository, git2::Error> {
        let mut index = Index::new()?;
        for (path, id) in &self.attributes {
            index.add(&index_entry(path, *id))?;
        }
        let reader = Repository::open_bare(&self.git_folder)?;
        reader.set_odb(objects)?;
        reader.set_index(&mut index)?;
        Ok(reader)
    }
}

fn index_entry(path: &str, id: Oid) -> IndexEntry {
    let never = IndexTime::new(0, 0);
    IndexEntry {
        ctime: never,
        mtime: never,
        dev: 0,
        ino: 0,
        mode: git2::FileMode::Blob.into(),
        uid: 0,
        gid: 0,
        file_size: 0,
        id,
        flags: 0,
        flags_extended: 0,
        path: path.into(),
    }
}

fn filter(repository: &Repository, path: &Path, sources: AttrCheckFlags) -> Result<Option<String>, git2::Error> {
    Ok(match AttrValue::from_bytes(repository.get_attr_bytes(path, "filter", sources)?) {
        AttrValue::String(name) => Some(name.into()),
        AttrValue::Bytes(name) => Some(String::from_utf8_lossy(name).into()),
        AttrValue::True | AttrValue::False | AttrValue::Unspecified => None,
    })
}

/// The filter that changes this file of the working tree, if one does, and the id of what `git add` would store.
pub(super) fn cleaned(repository: &Repository, path: &Path) -> Option<(String, Oid)> {
    let name = filter(repository, path, AttrCheckFlags::FILE_THEN_INDEX).ok()??;
    let file = repository.workdir()?.join(path);
    file.symlink_metadata().ok().filter(std::fs::Metadata::is_file)?;
    let as_it_is = Oid::hash_file(ObjectType::Blob, &file).ok()?;
    match answer(git_for(repository).args(["hash-object", "--"]).arg(path)).and_then(|id| id.parse::<Oid>().ok()) {
        Some(stored) => (stored != as_it_is).then_some((name, stored)),
        None => Some((name, as_it_is)),
    }
}
