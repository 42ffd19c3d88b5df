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

/// The way from one release to another.
pub struct Mainline {
    /// Where it starts: the earlier release, or the last commit that the two share.
    pub start: String,
    /// Oldest first. Each is a child of the one before.
    pub commits: Vec<CommitInfo>,
}

#[derive(Default)]
pub struct Versions {
    pub contents: Vec<Vec<u8>>,
    /// If a shallow clone cut the search short, when the newest commit at the cut was made.
    pub cut_at: Option<jiff::Timestamp>,
}

fn has_hidden_parents(commit: &Commit<'_>) -> bool {
    commit.parent_count() == 0
        && commit.raw_header_bytes().split(|byte| *byte == b'\n').any(|line| line.starts_with(b"parent "))
}

impl Repository {
    fn walk(&self, from: Option<Oid>, to: Oid) -> Result<Vec<Commit<'_>>> {
        let mut walk = self.git.revwalk()?;
        walk.set_sorting(Sort::TOPOLOGICAL | Sort::REVERSE)?;
        walk.push(to)?;
        from.map(|from| walk.hide(from)).transpose()?;
        walk.map(|id| Ok(self.git.find_commit(id?)?)).collect()
    }

    /// Follows first parents, except where only another parent leads back to `from`, as after `git pull`.
    pub fn mainline(&self, from: &str, to: &str) -> Result<Mainline> {
        let (start, mut at) = (self.fork_point(from, to)?, self.commit(to)?);
        let mut descendants = HashSet::from([start]);
        for commit in self.walk(Some(start), at.id())? {
            if commit.parent_ids().any(|parent| descendants.contains(&parent)) {
                descendants.insert(commit.id());
            }
        }
        let mut commits = Vec::new();
        while let Some(parent) = at.parent_ids().find(|parent| descendants.contains(parent)) {
            commits.push(CommitInfo::of(&at));
            at = self.git.find_commit(parent)?;
        }
        commits.reverse();
        Ok(Mainline { start: start.to_string(), commits })
    }

    /// The commits that a merge brought to its parent `onto`, oldest first, each with its own parent.
    /// Other merges are left out.
    pub fn merged_by(&self, merge: &str, onto: &str) -> Result<Vec<(CommitInfo, Option<String>)>> {
        let merge = self.commit(merge)?;
        if merge.parent_count() < 2 {
            return Ok(Vec::new());
        }
        let commits = self.walk(Some(self.commit(onto)?.id()), merge.id())?;
        let plain = commits.iter().filter(|commit| commit.parent_count() < 2);
        Ok(plain.map(|commit| (CommitInfo::of(commit), commit.parent_id(0).ok().map(|id| id.to_string()))).collect())
    }

    /// Each content that the file at `path` had after commit `from`, up to `to`; all of history if `from` is unknown.
    pub fn versions_of(&self, path: &str, from: Option<&str>, to: &str) -> Result<Versions> {
        let from = from.and_then(|from| self.commit(from).ok()).map(|commit| commit.id());
        let (mut seen, mut versions) = (HashSet::new(), Versions::default());
        for commit in self.walk(from, self.commit(to)?.id())? {
            if has_hidden_parents(&commit) {
                let made = jiff::Timestamp::from_second(commit.time().seconds()).unwrap_or(jiff::Timestamp::MAX);
                versions.cut_at = versions.cut_at.max(Some(made));
            }
            if let Some(entry) = commit.tree()?.get_path(Path::new(path)).ok().filter(|entry| seen.insert(entry.id())) {
                versions.contents.extend(self.git.find_blob(entry.id()).ok().map(|blob| blob.content().to_vec()));
            }
        }
        Ok(versions)
    }

    pub fn commit_id(&self, revision: &str) -> Option<String> {
        self.commit(revision).ok().map(|commit| commit.id().to_string())
    }

    pub fn has_commit(&self, revision: &str) -> bool {
        self.commit(revision).is_ok()
    }

    /// Whether it is here, and is a tree or a blob, as a tag may name.
    pub fn is_other_than_commit(&self, revision: &str) -> bool {
        self.git.revparse_single(revision).is_ok() && !self.has_commit(revision)
    }

    /// The newest ancestor of `tip`, itself included, that one of the `known` commits already reaches.
    pub fn last_known_ancestor(&self, tip: &str, known: &[String]) -> Result<Option<String>> {
        let tip = self.commit(tip)?.id();
        let mut walk = self.git.revwalk()?;
        walk.push(tip)?;
        for commit in known.iter().filter_map(|id| self.commit(id).ok()) {
            walk.hide(commit.id())?;
        }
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
