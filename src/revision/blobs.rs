//! A repository's blobs, which several threads can read at once.

use git2::{Error, Odb, Oid};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

pub struct Blobs<'repo> {
    /// It also has the objects of a merge in memory, and those that a hook is given.
    pub store: Odb<'repo>,
    /// libgit2 lets one thread at a time read from a store, so a thread that finds this locked opens another.
    turn: Mutex<()>,
    folder: PathBuf,
    spare: Mutex<Vec<Odb<'static>>>,
}

impl<'repo> Blobs<'repo> {
    pub fn of(repository: &'repo git2::Repository) -> Result<Self, Error> {
        let folder = repository.commondir().join("objects");
        Ok(Self { store: repository.odb()?, turn: Mutex::default(), folder, spare: Mutex::default() })
    }

    pub fn read<T>(&self, id: Oid, take: impl Fn(&[u8]) -> T) -> Result<T, Error> {
        let turn = self.turn.try_lock();
        let from_spare = turn.is_err().then(|| self.read_from_spare(id, &take)).flatten();
        from_spare.map_or_else(|| Ok(take(self.store.read(id)?.data())), Ok)
    }

    fn read_from_spare<T>(&self, id: Oid, take: impl Fn(&[u8]) -> T) -> Option<T> {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let open = || {
            Odb::new()
                .ok()
                .filter(|store| self.folder.to_str().is_some_and(|folder| store.add_disk_alternate(folder).is_ok()))
        };
        let idle = spare().pop();
        let store = idle.or_else(open)?;
        let content = store.read(id).ok().map(|object| take(object.data()));
        spare().push(store);
        content
    }
}
