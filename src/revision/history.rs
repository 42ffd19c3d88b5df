//! Questions about commits rather than files.

use super::Repository;
use crate::common::Result;
use git2::{Commit, Oid, Sort};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::path::Path;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CommitInfo {
    pub id: String,
    pub author: String,
    pub email: String,
    /// When it was authored, in RFC 3339.
    pub date: String,
    pub subject: String,
}

impl CommitInfo {
    fn of(commit: &Commit<'_>) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let author = commit.author();
        let offset = jiff::tz::Offset::from_seconds(author.when().offset_minutes().saturating_mul(60));
        let moment = jiff::Timestamp::from_second(author.when().seconds()).unwrap_or_default();
        Self {
            id: commit.id().to_string(),
            author: text(author.name_bytes()),
            email: text(author.email_bytes()),
            date: moment.display_with_offset(offset.unwrap_or(jiff::tz::Offset::UTC)).to_string(),
            subject: text(commit.summary_bytes().unwrap_or_default()).chars().take(300).collect(),
        }
    }

    pub fn short_id(&self) -> &str {
        self.id.get(..10).unwrap_or(&self.id)
    }

    pub fn day(&self) -> &str {
        self.date.get(..10).unwrap_or(&self.date)
    }
}

impl Repository {
    fn walk(&self, from: Option<Oid>, to: Oid, first_parents: bool) -> Result<Vec<Commit<'_>>> {
        let mut walk = self.git.revwalk()?;
        walk.set_sorting(Sort::TOPOLOGICAL | Sort::REVERSE)?;
        if first_parents {
            walk.simplify_first_parent()?;
        }
        walk.push(to)?;
        from.map(|from| walk.hide(from)).transpose()?;
        walk.map(|id| Ok(self.git.find_commit(id?)?)).collect()
    }

    /// The commits that `to`'s own branch went through after `from`, oldest first.
    pub fn mainline(&self, from: &str, to: &str) -> Result<Vec<CommitInfo>> {
        if self.git.is_shallow() {
            self.fork_point(from, to)?;
        }
        Ok(self.walk(Some(self.commit(from)?.id()), self.commit(to)?.id(), true)?.iter().map(CommitInfo::of).collect())
    }

    /// The commits that a merge brought in, oldest first, each with its parent. Other merges are left out.
    pub fn merged_by(&self, merge: &str) -> Result<Vec<(CommitInfo, Option<String>)>> {
        let merge = self.commit(merge)?;
        if merge.parent_count() < 2 {
            return Ok(Vec::new());
        }
        let commits = self.walk(merge.parent_id(0).ok(), merge.id(), false)?;
        let plain = commits.iter().filter(|commit| commit.parent_count() < 2);
        Ok(plain.map(|commit| (CommitInfo::of(commit), commit.parent_id(0).ok().map(|id| id.to_string()))).collect())
    }

    /// Each content that the file at `path` had after commit `from`, up to `to`; all of history if `from` is unknown.
    pub fn versions_of(&self, path: &str, from: Option<&str>, to: &str) -> Result<Vec<Vec<u8>>> {
        let from = from.and_then(|from| self.commit(from).ok()).map(|commit| commit.id());
        let (mut seen, mut versions) = (HashSet::new(), Vec::new());
        for commit in self.walk(from, self.commit(to)?.id(), false)? {
            if let Some(entry) = commit.tree()?.get_path(Path::new(path)).ok().filter(|entry| seen.insert(entry.id())) {
                versions.extend(self.git.find_blob(entry.id()).ok().map(|blob| blob.content().to_vec()));
            }
        }
        Ok(versions)
    }

    pub fn has_commit(&self, revision: &str) -> bool {
        self.commit(revision).is_ok()
    }

    /// Whether it is here, and is a tree or a blob, as a tag may name.
    pub fn is_other_than_commit(&self, revision: &str) -> bool {
        self.git.revparse_single(revision).is_ok() && !self.has_commit(revision)
    }

    /// The newest ancestor of `tip`, itself included, that a ref matching `known` already reaches.
    pub fn last_known_ancestor(&self, tip: &str, known: &str) -> Result<Option<String>> {
        let tip = self.commit(tip)?.id();
        let mut walk = self.git.revwalk()?;
        walk.push(tip)?;
        walk.hide_glob(known)?;
        let new = walk.collect::<std::result::Result<HashSet<Oid>, _>>()?;
        let mut boundary = if new.is_empty() { vec![tip] } else { Vec::new() };
        for id in &new {
            boundary.extend(self.git.find_commit(*id)?.parent_ids().filter(|parent| !new.contains(parent)));
        }
        boundary.sort();
        let newer = |a: Oid, b: Oid| if self.git.graph_descendant_of(b, a).unwrap_or(false) { b } else { a };
        Ok(boundary.into_iter().reduce(newer).map(|id| id.to_string()))
    }

    /// The committer's name, as git is configured.
    pub fn user_name(&self) -> Option<String> {
        self.git.config().ok()?.get_string("user.name").ok()
    }
}
