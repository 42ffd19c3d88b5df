//! An approval covers exactly the change that adds it.

use crate::revisions::{clone, git, permit, run, started};
use crate::support::{Outcome, Scratch, isolated, permitting};

const FILE: &str = "policy-impact-approvals.yaml";

/// The last commit adds bob, with an approval.
pub fn approved() -> Scratch {
    let repo = started();
    git(&repo, "tag v1");
    repo.write("p.fpl", permitting(&["ann", "bob"]));
    run(&repo, "approve --all --reason agreed").exits(0);
    repo.commit("add bob", &[]);
    repo
}

#[test]
fn an_approved_change_passes_and_is_listed() {
    let repo = approved();
    run(&repo, "diff v1").exits(0).says("agreed").says("1 approved finding");
    run(&repo, "approve v1 --all -m again").exits(0).says("nothing to approve");
}

#[test]
fn a_wider_change_fails() {
    let repo = approved();
    let wider = "in(subject/id, set(\"bob\", \"eve\"))";
    repo.write("p.fpl", repo.read("p.fpl").replace("equal(subject/id, \"bob\")", wider));
    run(&repo, "diff v1").exits(1).says("eve");
}

#[test]
fn the_same_change_brought_back_fails() {
    let repo = approved();
    permit(&repo, "remove bob", &["ann"]);
    permit(&repo, "bob again", &["ann", "bob"]);
    run(&repo, "diff HEAD~").exits(1);
    run(&repo, "approve HEAD~ --all -m again").exits(0);
    run(&repo, "diff HEAD~").exits(0).says("again");
}

#[test]
fn a_reverted_approval_does_not_come_back_with_its_change() {
    let repo = approved();
    for _ in 0..2 {
        let mut revert = isolated("git", repo.path());
        Outcome::of(revert.args(["revert", "--no-edit", "HEAD"]).env("GIT_COMMITTER_DATE", "2099-01-01T00:00:00Z"))
            .exits(0);
    }
    run(&repo, "diff HEAD~").exits(1);
    run(&clone(&repo, "--depth 2"), "diff HEAD~").exits(3).says("git fetch --unshallow");
}

#[test]
fn a_fresh_approval_counts_in_a_shallow_clone() {
    let repo = approved();
    repo.write("p.fpl", permitting(&["ann", "bob", "cat"]));
    run(&repo, "approve --all -m also").exits(0);
    repo.commit("add cat", &[]);
    run(&clone(&repo, "--depth 2"), "diff HEAD~").exits(0).never_says("shallow");
}

#[test]
fn ids_revisions_and_paths_can_be_mixed() {
    let repo = started();
    repo.commit("two more", &[("p.fpl", &permitting(&["ann", "bob"])), ("q.fpl", &permitting(&["cat"]))]);
    let report = run(&repo, "diff HEAD~ --format json").exits(1).json();
    let ids = |policy: usize| {
        let findings = report["policies"][policy]["findings"].as_array().unwrap().iter();
        let failing = findings.filter(|finding| finding["severity"] == "fail");
        failing.map(|finding| finding["id"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    };
    let short = git(&repo, "rev-parse --short=12 HEAD~");
    for (named, code) in [
        (format!("{} {}", ids(0), ids(1)), 0),
        (format!("HEAD~..HEAD {}", ids(0)), 1),
        (format!("{short} HEAD --all"), 0),
        ("HEAD~ --all -- p.fpl".into(), 1),
    ] {
        run(&repo, &format!("approve -m ok {named}")).exits(0).says("Approved");
        git(&repo, "add -A");
        run(&repo, "diff HEAD~ -- p.fpl").exits(0);
        run(&repo, "diff HEAD~").exits(code);
        git(&repo, "reset --hard");
    }
}

#[test]
fn approve_needs_a_reason_and_a_known_id() {
    let repo = started();
    run(&repo, "approve --all").exits(2);
    run(&repo, "approve -m ok").exits(2).says("--all");
    run(&repo, "approve HEAD 0123456789ab -m ok").exits(2).says("no new finding has the id");
    assert!(!repo.path().join(FILE).exists());
}

#[test]
fn a_broken_file_of_approvals_is_an_error() {
    let repo = approved();
    repo.write(FILE, repo.read(FILE).replace("agreed", "''"));
    run(&repo, "diff v1").exits(2).says(FILE).says("needs a reason");
}
