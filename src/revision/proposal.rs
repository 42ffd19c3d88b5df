//! What merging a pull or merge request would change, from what the CI says and what the clone holds.

use super::{Comparison, Repository};
use git2::Oid;

/// A request to merge `head`, as a CI describes it. Any part but `head` may be out of date.
#[derive(Clone, Debug, Default)]
pub struct Proposal {
    pub head: String,
    /// The name of the target branch.
    pub branch: Option<String>,
    /// The commit of the target branch that this job was started for.
    pub tip: Option<String>,
    /// A commit that the target branch had at some time.
    pub earlier_tip: Option<String>,
    /// Commits that may be the forge's own merge of `head`.
    pub merges: Vec<String>,
    /// The fork that the request comes from, as `owner/name`. Its branches are not the target's.
    pub fork: Option<String>,
}

pub struct Landing {
    pub comparison: Comparison,
    /// If the clone does not show where the target branch is now, how to fetch it.
    pub missing_target: Option<String>,
}

/// A merge commit that the forge made.
struct ForgeMerge {
    id: String,
    onto: String,
}

impl Repository {
    /// The target branch at its newest, against the result of merging the request into it.
    pub fn landing(&self, proposal: &Proposal) -> Landing {
        let head = proposal.head.clone();
        let remote = self.target_remote(proposal);
        let branch = proposal.branch.as_deref().map(|name| self.branch_ref(remote, name));
        let fetched = branch.clone().filter(|branch| self.has_commit(branch));
        // A request that is already in its target would be compared with itself.
        let is_merged = fetched.as_ref().is_some_and(|branch| self.reaches(branch, &head));
        let merge = proposal.merges.iter().find_map(|id| self.forge_merge(id, &head));
        let recent =
            [fetched.filter(|_| !is_merged), merge.as_ref().map(|merge| merge.onto.clone()), proposal.tip.clone()];
        let is_target_known = is_merged || branch.is_none() || recent.iter().any(Option::is_some);
        let tips = recent.into_iter().chain([proposal.earlier_tip.clone()]).flatten();
        let newest = tips.reduce(|best, other| if self.supersedes(&other, &best, remote) { other } else { best });
        let base = newest.or(branch).unwrap_or_default();
        let comparison =
            match merge.filter(|merge| self.reaches(&merge.onto, &base) && self.reaches(&base, &merge.onto)) {
                Some(merge) => Comparison::Commits { base, head: merge.id },
                None => Comparison::Merge { base, head },
            };
        let fetch = |name| format!("git fetch {remote} +{name}:refs/remotes/{remote}/{name}");
        Landing { comparison, missing_target: proposal.branch.as_ref().filter(|_| !is_target_known).map(fetch) }
    }

    fn target_remote(&self, proposal: &Proposal) -> &'static str {
        let origin = self.remote_url("origin").unwrap_or_default().to_lowercase();
        let origin = origin.trim_end_matches('/').trim_end_matches(".git");
        let is_origin =
            |fork: &String| origin.strip_suffix(&fork.to_lowercase()).is_some_and(|host| host.ends_with(['/', ':']));
        if proposal.fork.as_ref().is_some_and(is_origin) { "upstream" } else { "origin" }
    }

    /// In full, so that no tag can stand in for it. Only a repository that is no clone has it as its own branch.
    fn branch_ref(&self, remote: &str, name: &str) -> String {
        let (tracking, own) = (format!("refs/remotes/{remote}/{name}"), format!("refs/heads/{name}"));
        let is_clone = self.has_commit(&tracking) || !self.remote_names().is_empty();
        if !is_clone && self.has_commit(&own) { own } else { tracking }
    }

    /// The parents are read from the commit's text, since a shallow clone hides them.
    fn forge_merge(&self, id: &str, head: &str) -> Option<ForgeMerge> {
        let commit = self.commit(id).ok()?;
        let header = String::from_utf8_lossy(commit.raw_header_bytes());
        let parents: Vec<&str> = header.lines().filter_map(|line| line.strip_prefix("parent ")).collect();
        match parents[..] {
            [onto, merged] if merged == head => Some(ForgeMerge { id: commit.id().to_string(), onto: onto.into() }),
            _ => None,
        }
    }

    /// Whether `other` shows that `best` is out of date. A later commit on another branch does not: it may be a
    /// former target, or have been taken off the target.
    fn supersedes(&self, other: &str, best: &str, remote: &str) -> bool {
        let is_on_a_branch = || self.remote_branches(remote).iter().any(|branch| self.reaches(branch, other));
        self.reaches(other, best) && !self.reaches(best, other) && !(best.starts_with("refs/") && is_on_a_branch())
    }

    /// Whether `ancestor` is `commit`, or is known to come before it.
    fn reaches(&self, commit: &str, ancestor: &str) -> bool {
        let id = |revision| self.commit(revision).ok().map(|commit| commit.id());
        let descends = |(commit, ancestor): (Oid, Oid)| {
            commit == ancestor || self.git.graph_descendant_of(commit, ancestor).unwrap_or(false)
        };
        commit == ancestor || id(commit).zip(id(ancestor)).is_some_and(descends)
    }
}
