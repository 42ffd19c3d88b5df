//! Which revisions `comment` compares, in clones like those that GitHub and GitLab make.

use crate::revisions::{clone, git, permit, run, started};
use crate::support::{BINARY, Outcome, Scratch, isolated};
use serde_json::{Value, json};

fn policy(denied: &str, last: &str) -> String {
    format!(
        "PolicySet main {{ deny-overrides policies:\n\
         Rule no (deny target: equal(action/id, \"delete\") && {denied})\n\n\n\n\
         Rule rest (deny target: equal(subject/id, \"eve\"))\n\n\n\n{last}\n}}\n"
    )
}

const EVERYONE: &str = "equal(action/id, \"delete\")";
const MASKED: &str = "Rule bob (permit target: equal(action/id, \"delete\") && equal(subject/id, \"bob\"))";

/// The branch `feature` adds a permit that a deny masks. `main` has since narrowed the deny, and gained two lines.
struct Upstream {
    repo: Scratch,
    fork_point: String,
    head: String,
}

impl Upstream {
    fn new() -> Self {
        let repo = Scratch::repository();
        repo.commit("start", &[("p.fpl", &policy(EVERYONE, "// end"))]);
        let fork_point = git(&repo, "rev-parse HEAD");
        git(&repo, "checkout -b feature");
        repo.commit("add a masked permit", &[("p.fpl", &policy(EVERYONE, MASKED))]);
        let head = git(&repo, "rev-parse HEAD");
        git(&repo, "checkout main");
        repo.commit("narrow the deny", &[("p.fpl", &policy("\n\nequal(subject/id, \"cat\")", "// end"))]);
        run(&repo, "diff main...feature").exits(0);
        Self { repo, fork_point, head }
    }

    /// A clone at the forge's merge of `feature` into `onto`, which is on no branch.
    fn merged_into(&self, onto: &str, depth: Option<u32>) -> Scratch {
        git(&self.repo, &format!("checkout --detach {onto}"));
        git(&self.repo, "merge --no-ff -m merge feature");
        git(&self.repo, "update-ref refs/pull/7/merge HEAD");
        let work = Scratch::repository();
        git(&work, &format!("remote add origin file://{}", self.repo.path().display()));
        let wanted = depth.map_or("+refs/heads/*:refs/remotes/origin/*".into(), |depth| format!("--depth={depth}"));
        git(&work, &format!("fetch origin {wanted} refs/pull/7/merge:refs/remotes/pull/7/merge"));
        git(&work, "checkout refs/remotes/pull/7/merge");
        work
    }

    /// Its base is where the branch started, as when the request was opened.
    fn event(&self) -> Value {
        let base = json!({"ref": "main", "sha": self.fork_point, "repo": {"full_name": "acme/policies"}});
        json!({"pull_request": {"number": 7, "base": base, "head": {"sha": self.head}}})
    }

    fn on_gitlab(&self, work: &Scratch, more: &[(&str, &str)]) -> Outcome {
        let mut command = isolated(BINARY, work.path());
        command.envs([
            ("GITLAB_CI", "true"),
            ("CI_API_V4_URL", "unused"),
            ("CI_PROJECT_ID", "12"),
            ("CI_MERGE_REQUEST_IID", "7"),
            ("CI_MERGE_REQUEST_TARGET_BRANCH_NAME", "main"),
            ("CI_MERGE_REQUEST_DIFF_BASE_SHA", &self.fork_point),
        ]);
        Outcome::of(command.envs(more.iter().copied()).args(["comment", "--dry-run"]))
    }
}

fn on_github(work: &Scratch, event: impl ToString, args: &[&str]) -> Outcome {
    work.write(".git/event.json", event.to_string());
    let mut command = isolated(BINARY, work.path());
    command.envs([("GITHUB_REPOSITORY", "acme/policies"), ("GITHUB_EVENT_PATH", ".git/event.json")]);
    Outcome::of(command.args(["comment", "--dry-run"]).args(args))
}

#[test]
fn github_judges_the_merge_however_it_is_checked_out() {
    let upstream = Upstream::new();
    let (whole, two_deep) = (upstream.merged_into("main", None), upstream.merged_into("main", Some(2)));
    let (outdated_merge, branch) = (upstream.merged_into("main~", None), clone(&upstream.repo, "-b feature"));
    for work in [whole, two_deep, outdated_merge, branch] {
        on_github(&work, upstream.event(), &[]).exits(1).says("1 new access").says("bob");
    }
}

#[test]
fn a_clone_of_the_merge_alone_is_told_what_to_fetch() {
    let upstream = Upstream::new();
    let work = upstream.merged_into("main", Some(1));
    on_github(&work, upstream.event(), &[]).exits(2).says("fetch-depth: 0").never_says("passed");
}

#[test]
fn a_tracking_branch_that_is_behind_or_shadowed_is_not_believed() {
    let upstream = Upstream::new();
    let work = upstream.merged_into("main", None);
    git(&work, &format!("tag origin/main {}", upstream.fork_point));
    on_github(&work, upstream.event(), &[]).exits(1).says("bob");
    git(&work, &format!("update-ref refs/remotes/origin/main {}", upstream.fork_point));
    on_github(&work, upstream.event(), &[]).exits(1).says("bob");
}

#[test]
fn a_request_whose_base_was_changed_answers_for_all_that_it_now_brings() {
    let repo = started();
    let main = git(&repo, "rev-parse HEAD");
    git(&repo, "checkout -b below");
    permit(&repo, "add bob", &["ann", "bob"]);
    git(&repo, "checkout -b feature");
    repo.commit("notes", &[("notes.txt", "")]);
    let upstream = Upstream { head: git(&repo, "rev-parse HEAD"), fork_point: main, repo };
    let mut event = upstream.event();
    on_github(&upstream.merged_into("below", None), &event, &[]).exits(1).says("bob");
    event["changes"] = json!({"base": {"ref": {"from": "below"}}});
    on_github(&upstream.merged_into("below", Some(2)), &event, &[]).exits(2).says("fetch-depth: 0");
}

#[test]
fn a_merged_request_is_not_compared_with_itself() {
    let repo = started();
    let main = git(&repo, "rev-parse HEAD");
    permit(&repo, "add bob", &["ann", "bob"]);
    let upstream = Upstream { head: git(&repo, "rev-parse HEAD"), fork_point: main, repo };
    on_github(&clone(&upstream.repo, "-q"), upstream.event(), &[]).exits(1).says("bob");
}

#[test]
fn annotations_are_on_the_lines_of_the_branch_and_sarif_on_those_of_the_merge() {
    let upstream = Upstream::new();
    let work = upstream.merged_into("main", None);
    let formats = ["--format", "github", "--format", "sarif=.git/out.sarif"];
    on_github(&work, upstream.event(), &formats).exits(1).says("::error file=p.fpl,line=10,");
    assert!(work.read(".git/out.sarif").contains("\"startLine\": 12"));
}

#[test]
fn gitlab_judges_the_merge_in_each_kind_of_pipeline() {
    let upstream = Upstream::new();
    let tip = git(&upstream.repo, "rev-parse main");
    upstream.on_gitlab(&clone(&upstream.repo, "-b feature"), &[]).exits(1).says("bob");
    for (kind, depth) in [("merged_result", None), ("merged_result", Some(2)), ("merge_train", None)] {
        let variables = [("CI_MERGE_REQUEST_EVENT_TYPE", kind), ("CI_MERGE_REQUEST_TARGET_BRANCH_SHA", &tip)];
        upstream.on_gitlab(&upstream.merged_into("main", depth), &variables).exits(1).says("1 new access");
    }
}

#[test]
fn without_the_target_branch_an_edited_policy_is_inconclusive() {
    let upstream = Upstream::new();
    let work = clone(&upstream.repo, "--single-branch -b feature");
    upstream.on_gitlab(&work, &[]).exits(3).says("The target branch is not in this clone");
    git(&work, &format!("checkout {}", upstream.fork_point));
    work.commit("notes", &[("notes.txt", "")]);
    upstream.on_gitlab(&work, &[]).exits(0);
    git(&work, "checkout feature");
    git(&work, "fetch origin +main:refs/remotes/origin/main");
    upstream.on_gitlab(&work, &[]).exits(1).says("bob");
}

#[test]
fn the_branches_of_a_fork_are_not_the_target() {
    let upstream = Upstream::new();
    let work = clone(&upstream.repo, "-b feature");
    git(&work, &format!("update-ref refs/remotes/origin/main {}", upstream.fork_point));
    git(&work, "remote set-url origin /forks/eve/policies.git");
    let fork =
        [("CI_MERGE_REQUEST_SOURCE_PROJECT_PATH", "eve/policies"), ("CI_MERGE_REQUEST_PROJECT_PATH", "acme/policies")];
    let mut event = upstream.event();
    event["pull_request"]["head"]["repo"] = json!({"full_name": "eve/policies"});
    upstream.on_gitlab(&work, &fork).exits(3).says("upstream");
    on_github(&work, &event, &[]).exits(3).says("upstream");
    git(&work, &format!("fetch {} main:refs/remotes/upstream/main", upstream.repo.path().display()));
    upstream.on_gitlab(&work, &fork).exits(1).says("bob");
}

#[test]
fn a_policy_that_conflicts_with_the_target_is_an_error() {
    let upstream = Upstream::new();
    upstream.repo.commit("edit the same line", &[("p.fpl", &policy(EVERYONE, "// the end"))]);
    upstream.on_gitlab(&clone(&upstream.repo, "-b feature"), &[]).exits(2).says("p.fpl").says("conflict");
}

#[test]
fn a_gitlab_job_may_have_variables_for_github() {
    let upstream = Upstream::new();
    let mirror = [("GITHUB_REPOSITORY", "acme/mirror"), ("GITHUB_ACTIONS", "true")];
    upstream.on_gitlab(&clone(&upstream.repo, "-b feature"), &mirror).exits(1).says("merge request 7");
}

#[test]
fn a_dry_run_in_ci_fails_where_the_real_one_would() {
    let repo = started();
    on_github(&repo, json!({"ref": "refs/heads/main"}), &[]).exits(2).says("not for a pull").never_says("passed");
    on_github(&repo, "{", &[]).exits(2).says("event.json").never_says("passed");
    permit(&repo, "add bob", &["ann", "bob"]);
    on_github(&repo, "{}", &["HEAD~", "HEAD"]).exits(1).says("bob");
}
