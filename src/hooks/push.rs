//! What a push would change.

use super::Hook;
use crate::common::{Problem, Result};
use crate::revision::Repository;

pub struct Update {
    pub name: String,
    /// `None` for history that shares nothing with what the remote has.
    pub base: Option<String>,
    pub head: String,
}

/// Reads git's list of refs. A deleted ref, or one that names no commit, grants nothing and is left out.
pub fn updates(repository: &Repository, hook: Hook, remote: Option<&str>, list: &str) -> Result<Vec<Update>> {
    let mut updates = Vec::new();
    for line in list.lines().filter(|line| !line.trim().is_empty()) {
        let (name, old, new) = match (hook, &line.split_whitespace().collect::<Vec<_>>()[..]) {
            (Hook::PrePush, &[.., new, name, old]) | (Hook::PreReceive, &[old, new, name]) => (name, old, new),
            _ => return Err(Problem::new(format!("git's list of refs has a line that cannot be read: {line}"))),
        };
        let is_null = |id: &str| id.bytes().all(|digit| digit == b'0');
        if is_null(new) || repository.is_other_than_commit(new) || name.starts_with("refs/notes/") {
            continue;
        }
        let known = if hook == Hook::PrePush {
            format!("refs/remotes/{}/*", remote.filter(|remote| !remote.contains([':', '/'])).unwrap_or("*"))
        } else {
            "refs/heads/*".into()
        };
        let base = if !is_null(old) && repository.has_commit(old) {
            Some(old.into())
        } else {
            repository.last_known_ancestor(new, &known)?
        };
        updates.push(Update { name: name.into(), base, head: new.into() });
    }
    Ok(updates)
}
