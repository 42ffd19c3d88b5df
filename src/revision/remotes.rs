//! Which commits a repository's branches hold, here or at the other end of a push.

use super::Repository;
use super::program::{answer, git_in};
use std::path::Path;

impl Repository {
    pub(super) fn remote_names(&self) -> Vec<String> {
        let Ok(names) = self.git.remotes() else { return Vec::new() };
        names.iter_bytes().map(|name| String::from_utf8_lossy(name).into()).collect()
    }

    /// Where the remote is fetched from.
    pub fn remote_url(&self, name: &str) -> Option<String> {
        Some(String::from_utf8_lossy(self.git.find_remote(name).ok()?.url_bytes()).into())
    }

    /// The commits of the refs whose names pass the test.
    fn tips(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<String> {
        let refs = self.git.references().into_iter().flatten().flatten();
        let wanted = refs.filter(|found| is_wanted(&String::from_utf8_lossy(found.name_bytes())));
        wanted.filter_map(|found| Some(found.target()?.to_string())).collect()
    }

    pub fn own_branches(&self) -> Vec<String> {
        self.tips(|name| name.starts_with("refs/heads/"))
    }

    /// As of the last fetch or push.
    pub fn remote_branches(&self, remote: &str) -> Vec<String> {
        let prefix = |remote: &str| format!("refs/remotes/{remote}/");
        let own = prefix(remote);
        // The refs of a remote `a/b` lie among those of `a`.
        let mut nested: Vec<String> = self.remote_names().iter().map(|other| prefix(other)).collect();
        nested.retain(|other| other.starts_with(&own) && *other != own);
        self.tips(|name| name.starts_with(&own) && !nested.iter().any(|other| name.starts_with(other)))
    }

    /// The branches at `url`: from the remote that is fetched from there, or else by asking.
    /// If there is no answer, it is taken to have none.
    pub fn branches_at(&self, url: &str) -> Vec<String> {
        let is_there = |name: &String| self.remote_url(name).is_some_and(|own| own == url);
        let remotes: Vec<String> = self.remote_names().into_iter().filter(is_there).collect();
        if !remotes.is_empty() {
            return remotes.iter().flat_map(|remote| self.remote_branches(remote)).collect();
        }
        let list = answer(git_in(Path::new(".")).args(["ls-remote", "--heads", "--", url])).unwrap_or_default();
        list.lines().filter_map(|line| Some(line.split_once('\t')?.0.into())).collect()
    }
}
