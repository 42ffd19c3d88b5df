//! What a push would change.

use super::Hook;
use super::deleted::DeletedRefs;
use crate::common::{Problem, Result};
use crate::revision::Repository;
use std::cell::OnceCell;
use std::path::PathBuf;

pub struct Update {
    pub name: String,
    /// `None` for history that shares nothing with what the remote has.
    pub base: Option<String>,
    pub head: String,
    /// If `base` is the value that the ref had when it was deleted, the file that says so.
    pub record: Option<PathBuf>,
}

/// One line of git's list. A side on which the ref does not exist is `None`.
struct Line<'a> {
    name: &'a str,
    old: Option<&'a str>,
    new: Option<&'a str>,
}

impl<'a> Line<'a> {
    fn read(hook: Hook, line: &'a str) -> Result<Self> {
        let (name, old, new) = match (hook, &line.split_ascii_whitespace().collect::<Vec<_>>()[..]) {
            (Hook::PrePush, &[.., new, name, old]) | (Hook::PreReceive, &[old, new, name]) => (name, old, new),
            _ => return Err(Problem::new(format!("git's list of refs has a line that cannot be read: {line}"))),
        };
        let unless_null = |id: &'a str| id.bytes().any(|digit| digit != b'0').then_some(id);
        Ok(Self { name, old: unless_null(old), new: unless_null(new) })
    }
}

pub struct Push<'a> {
    repository: &'a Repository,
    hook: Hook,
    /// Git's arguments to the hook: for `pre-push`, the remote's name and its address.
    args: &'a [String],
    lines: Vec<Line<'a>>,
    deleted: DeletedRefs<'a>,
    branches: OnceCell<Vec<String>>,
}

impl<'a> Push<'a> {
    pub fn read(repository: &'a Repository, hook: Hook, args: &'a [String], list: &'a str) -> Result<Self> {
        let lines = list.lines().filter(|line| !line.trim().is_empty()).map(|line| Line::read(hook, line));
        let deleted = DeletedRefs::new(repository.git_folder(), args.last().map_or("", String::as_str));
        Ok(Self { repository, hook, args, lines: lines.collect::<Result<_>>()?, deleted, branches: OnceCell::new() })
    }

    /// A deleted ref, or one that names no commit, grants nothing and is left out.
    pub fn updates(&self) -> Result<Vec<Update>> {
        let mut updates = Vec::new();
        for line in self.lines.iter().filter(|line| !line.name.starts_with("refs/notes/")) {
            if let Some(head) = line.new.filter(|new| !self.repository.is_other_than_commit(new)) {
                updates.push(self.update(line, head)?);
            }
        }
        Ok(updates)
    }

    fn update(&self, line: &Line<'_>, head: &str) -> Result<Update> {
        let update = |base, record| Update { name: line.name.into(), base, head: head.into(), record };
        match line.old.filter(|old| !self.repository.is_other_than_commit(old)) {
            Some(old) if self.repository.has_commit(old) => Ok(update(Some(old.into()), None)),
            Some(old) => {
                let cause = format!("the remote's {} is at {old:.12}, which this clone lacks", line.name);
                Err(Problem::new(cause).hint("fetch it, so that the push can be compared with what it replaces"))
            }
            None => match self.deleted.last_value(line.name).filter(|last| self.repository.has_commit(last)) {
                Some(last) => Ok(update(Some(last), Some(self.deleted.file(line.name)))),
                None => Ok(update(self.repository.last_known_ancestor(head, self.branches())?, None)),
            },
        }
    }

    /// Those that the receiving repository already has.
    fn branches(&self) -> &[String] {
        self.branches.get_or_init(|| match (self.hook, self.args) {
            (Hook::PreReceive, _) => self.repository.own_branches(),
            (_, [_, url, ..]) => self.repository.branches_at(url),
            (_, [name]) => self.repository.remote_branches(name),
            (_, []) => Vec::new(),
        })
    }

    /// For a push that goes ahead. Pointing a ref at something other than a commit is as good as deleting it.
    pub fn remember_deletions(&self) -> Result<()> {
        for line in self.lines.iter().filter(|line| line.new.is_none_or(|new| !self.repository.has_commit(new))) {
            if let Some(old) = line.old.filter(|old| !self.repository.is_other_than_commit(old)) {
                self.deleted.remember(line.name, old)?;
            }
        }
        Ok(())
    }
}
