//! Real merges and pushes, through the installed hooks.
#![cfg(unix)]

use crate::revisions::{clone, git, permit, run, started};
use crate::support::{Outcome, Scratch, permitting};
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

/// On `main`, with the hooks installed and a branch `feature` that permits these subjects.
fn with_branch(subjects: &[&str]) -> Scratch {
    let repo = started();
    git(&repo, "checkout -b feature");
    permit(&repo, "edit", subjects);
    git(&repo, "checkout main");
    run(&repo, "hook install").exits(0);
    repo
}

fn merge(repo: &Scratch) -> Outcome {
    repo.git(&["merge", "--no-ff", "-m", "merge", "feature"])
}

fn commit(repo: &Scratch) -> Outcome {
    repo.git(&["commit", "--allow-empty", "-m", "conclude"])
}

fn push(repo: &Scratch, refspec: &str) -> Outcome {
    repo.git(&["push", "origin", refspec])
}

fn script(repo: &Scratch, path: &str, text: &str) {
    repo.write(path, text);
    fs::set_permissions(repo.path().join(path), fs::Permissions::from_mode(0o755)).unwrap();
}

fn names(repo: &Scratch, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(repo.path().join(folder)).unwrap();
    let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_merge_that_opens_access_stops_until_it_is_approved() {
    let repo = with_branch(&["ann", "bob"]);
    let before = git(&repo, "rev-parse HEAD");
    merge(&repo).exits(1).says("bob").says("policy-impact approve --staged --all");
    commit(&repo).exits(1).says("stopped the merge");
    assert_eq!(git(&repo, "rev-parse HEAD"), before);
    run(&repo, "approve --staged --all --reason intended").exits(0);
    git(&repo, "add :/policy-impact-approvals.yaml");
    commit(&repo).exits(0).says("intended");
    assert_eq!(git(&repo, "rev-parse HEAD^2"), git(&repo, "rev-parse feature"));
}

#[test]
fn a_harmless_merge_and_a_plain_commit_go_through() {
    let repo = with_branch(&["ann"]);
    merge(&repo).exits(0).never_says("policy-impact");
    permit(&repo, "not a merge", &["ann", "bob"]);
}

#[test]
fn a_merge_concluded_after_conflicts_is_judged_as_resolved() {
    let repo = with_branch(&["ann", "bob"]);
    permit(&repo, "add cat", &["ann", "cat"]);
    merge(&repo).exits(1).says("CONFLICT");
    git(&repo, "add p.fpl");
    commit(&repo).exits(1).says("conflict").says("git merge --abort");
    for (subjects, code) in [(&["ann", "bob", "cat"][..], 1), (&["cat"], 0)] {
        repo.write("p.fpl", permitting(subjects));
        git(&repo, "add p.fpl");
        commit(&repo).exits(code);
    }
}

#[test]
fn a_squashed_merge_is_judged() {
    let repo = with_branch(&["ann", "bob"]);
    git(&repo, "merge --squash feature");
    commit(&repo).exits(1).says("stopped the merge").says("git reset --merge");
}

#[test]
fn the_hooks_keep_the_gate_and_the_config_that_install_is_given() {
    let repo = with_branch(&[]);
    run(&repo, "hook install --config absent.yaml").exits(2).says("absent.yaml");
    run(&repo, "hook install --fail-on lost-access").exits(0);
    merge(&repo).exits(1).says("approve --staged --fail-on lost-access --all");
    repo.write(".git/it's.yaml", "gate: {fail-on: [lost-access]}\n");
    run(&repo, "hook install --config .git/it's.yaml").exits(0);
    commit(&repo).exits(1).says("1 lost access");
}

#[test]
fn an_approval_on_another_branch_says_where_it_belongs() {
    let repo = with_branch(&["ann", "bob"]);
    run(&repo, "approve main...feature --all --reason intended").exits(0).says("Switch to feature");
}

#[test]
fn two_harmless_branches_that_open_access_together_are_stopped() {
    let deny = |name: &str| format!("Rule {name} (deny target: equal(subject/id, \"bob\"))");
    let policy = |first: &str, last: &str| {
        format!("PolicySet main {{ deny-overrides policies:\n{first}\n\n\nRule all (permit)\n\n\n{last}\n}}\n")
    };
    let repo = Scratch::repository();
    repo.commit("start", &[("p.fpl", &policy(&deny("first"), &deny("last")))]);
    git(&repo, "checkout -b feature");
    repo.commit("drop the first", &[("p.fpl", &policy("// gone", &deny("last")))]);
    run(&repo, "diff HEAD~").exits(0);
    git(&repo, "checkout main");
    repo.commit("drop the last", &[("p.fpl", &policy(&deny("first"), "// gone"))]);
    run(&repo, "diff HEAD~").exits(0);
    run(&repo, "diff --merge main feature").exits(1);
    run(&repo, "hook install").exits(0);
    merge(&repo).exits(1).says("bob");
}

fn pushes_are_judged(server: &Scratch, repo: &Scratch) {
    repo.commit("notes", &[("notes.txt", "")]);
    push(repo, "main").exits(0);
    push(repo, "main:refs/heads/harmless").exits(0);
    push(repo, ":harmless").exits(0);
    let before = git(server, "rev-parse main");
    permit(repo, "add bob", &["ann", "bob"]);
    let stopped = push(repo, "main").exits(1).says("bob").says("stopped the push");
    push(repo, "main:refs/heads/new").exits(1).says("stopped the push");
    assert_eq!(git(server, "for-each-ref --format=%(objectname)"), before);
    let advice = stopped.stderr.split_once("policy-impact approve ").unwrap().1.split_once(" --reason").unwrap().0;
    run(repo, &format!("approve {advice} --reason intended")).exits(0);
    repo.commit("approve", &[]);
    push(repo, "main:refs/heads/new").exits(0);
    push(repo, "main").exits(0);
}

#[test]
fn pre_push_judges_what_leaves() {
    let server = clone(&started(), "--bare");
    let repo = clone(&server, "-q");
    run(&repo, "hook install --pre-push").exits(0);
    pushes_are_judged(&server, &repo);
}

#[test]
fn pre_receive_judges_what_arrives() {
    let server = clone(&started(), "--bare");
    run(&server, "hook install").exits(0).says("pre-receive").never_says("pre-commit");
    pushes_are_judged(&server, &clone(&server, "-q"));
}

#[test]
fn pre_receive_is_installed_where_git_looks_for_it() {
    let server = started();
    let repo = clone(&server, "-q");
    git(&server, "config receive.denyCurrentBranch ignore");
    git(&server, "config core.hooksPath .githooks");
    run(&server, "hook install --pre-receive").exits(0);
    pushes_are_judged(&server, &repo);
    server.write(".githooks/pre-receive", server.read(".git/.githooks/pre-receive"));
    run(&server, "hook uninstall").exits(0);
    assert!(names(&server, ".githooks").is_empty() && names(&server, ".git/.githooks").is_empty());
}

#[test]
fn a_server_may_have_any_characters_in_its_path() {
    let (outer, repo) = (Scratch::new(), started());
    let server = outer.path().join("a:b \"é\".git").display().to_string();
    repo.git(&["clone", "--bare", ".", &server]).exits(0);
    repo.git(&["remote", "add", "origin", &server]).exits(0);
    repo.run(&["-C", &server, "hook", "install"]).exits(0);
    repo.commit("notes", &[("notes.txt", "")]);
    push(&repo, "main").exits(0);
    permit(&repo, "add bob", &["ann", "bob"]);
    push(&repo, "main").exits(1).says("bob").says("stopped the push");
}

#[test]
fn a_new_ref_is_compared_with_what_its_own_destination_has() {
    let [origin, other] = [(); 2].map(|()| clone(&started(), "--bare"));
    let (repo, path) = (clone(&origin, "-q"), other.path().display().to_string());
    permit(&repo, "add bob", &["ann", "bob"]);
    push(&repo, "main").exits(0);
    git(&repo, "update-ref refs/remotes/origin/other/main HEAD~");
    git(&repo, &format!("config remote.origin/other.url {path}/."));
    git(&repo, &format!("remote add split file://{}", origin.path().display()));
    git(&repo, "fetch split");
    git(&repo, &format!("remote set-url --push split {path}"));
    run(&repo, "hook install --pre-push").exits(0);
    let destinations = [&*path, &format!("file://{path}"), "origin/other", "split"];
    for destination in destinations {
        repo.git(&["push", destination, "main:refs/heads/wide"]).exits(1).says("bob");
    }
    for (number, destination) in destinations.into_iter().enumerate() {
        git(&repo, &format!("push {destination} main~:refs/heads/harmless{number}"));
    }
}

#[test]
fn a_forced_push_over_commits_that_were_never_fetched_is_stopped() {
    let server = started();
    git(&server, "config receive.denyCurrentBranch ignore");
    let repo = clone(&server, "-q");
    permit(&server, "drop ann", &["cat"]);
    run(&repo, "hook install --pre-push").exits(0);
    push(&repo, "+main").exits(1).says("this clone lacks");
    git(&repo, "fetch");
    push(&repo, "+main").exits(1).says("ann").says("stopped the push");
}

#[test]
fn deleting_a_ref_and_pushing_it_again_is_judged_as_one_push() {
    for is_on_server in [true, false] {
        let server = clone(&started(), "--bare");
        let repo = clone(&server, "-q");
        permit(&repo, "add bob", &["ann", "bob"]);
        git(&repo, "push origin main main~:refs/heads/live");
        if is_on_server { run(&server, "hook install") } else { run(&repo, "hook install --pre-push") }.exits(0);
        push(&repo, ":live").exits(0);
        push(&repo, "main:refs/heads/live").exits(1).says("bob").says("was deleted earlier");
        push(&repo, "main:refs/heads/another").exits(0);
        push(&repo, "main~:refs/heads/live").exits(0);
    }
}

#[test]
fn a_time_limit_that_is_given_to_install_stays_with_the_hooks() {
    let repo = with_branch(&["ann", "bob"]);
    run(&repo, "hook install --timeout 0").exits(0);
    merge(&repo).exits(1).says("more time");
    run(&repo, "hook install").exits(0);
    commit(&repo).exits(1).says("1 new access").never_says("more time");
}

#[test]
fn an_earlier_push_hook_gets_its_arguments_and_the_refs() {
    let server = clone(&started(), "--bare");
    let repo = clone(&server, "-q");
    script(&repo, ".git/hooks/pre-push", "#!/bin/sh\nread -r name rest\necho \"earlier: $1 $name\"\n");
    run(&repo, "hook install --pre-push").exits(0);
    permit(&repo, "add bob", &["ann", "bob"]);
    push(&repo, "main").exits(1).says("earlier: origin refs/heads/main").says("stopped the push");
}

#[test]
fn an_earlier_hook_runs_as_it_did() {
    let hooks = [
        "#!/usr/bin/env bash\nif [[ ${BASH_SOURCE[0]} == \"$0\" ]]; then echo refused; exit 1; fi\n",
        "#!/bin/sh\n[ -n \"$AGAIN\" ] || AGAIN=1 exec sh \"$0\" \"$@\"\necho refused; exit 1\n",
        "#!/bin/sh\ncase ${0##*/} in pre-commit) echo refused; exit 1;; esac\n",
        "#!/bin/sh\n. \"$(dirname \"$0\")/.beside\"\n",
        "#!/bin/sh\n. \"$(dirname \"$0\")/../../lib/common.sh\"\n",
        "echo refused; exit 1\n",
    ];
    for text in hooks {
        let repo = started();
        repo.write(".git/hooks/.beside", "echo refused; exit 1\n");
        repo.write("lib/common.sh", "echo refused; exit 1\n");
        script(&repo, ".git/hooks/pre-commit", text);
        run(&repo, "hook install").exits(0).says("runs first");
        let before = names(&repo, ".git");
        commit(&repo).exits(1).says("refused");
        assert_eq!(names(&repo, ".git"), before);
    }
}

#[test]
fn an_earlier_hook_that_is_a_link_finds_its_neighbours() {
    let repo = started();
    script(&repo, "lib/hook.sh", "#!/bin/sh\n. \"$(dirname \"$0\")/$(dirname \"$(readlink \"$0\")\")/common.sh\"\n");
    repo.write("lib/common.sh", "echo refused; exit 1\n");
    let hook = repo.path().join(".git/hooks/pre-commit");
    symlink("../../lib/hook.sh", &hook).unwrap();
    run(&repo, "hook install").exits(0);
    commit(&repo).exits(1).says("refused");
    run(&repo, "hook uninstall").exits(0);
    assert!(hook.is_symlink());
}

#[test]
fn a_hook_manager_under_hooks_path_keeps_working() {
    let repo = with_branch(&["ann", "bob"]);
    git(&repo, "config core.hooksPath .husky/_");
    script(&repo, ".husky/_/pre-merge-commit", "#!/usr/bin/env sh\n. \"$(dirname \"$0\")/h\"\n");
    repo.write(".husky/_/h", "sh -e \"$(dirname \"$(dirname \"$0\")\")/$(basename \"$0\")\"\nexit $?\n");
    repo.write(".husky/pre-merge-commit", "echo linted\ngit status --porcelain -uall\n");
    run(&repo, "hook install").exits(0).says(".husky/_/pre-commit");
    merge(&repo).exits(1).says("linted").says("stopped the merge").never_says(".husky/.policy-impact");
    assert_eq!(names(&repo, ".husky"), ["_", "pre-merge-commit"]);
}

#[test]
fn hooks_that_are_switched_off_are_not_installed() {
    let repo = started();
    for nowhere in ["", "/dev/null"] {
        repo.git(&["config", "core.hooksPath", nowhere]).exits(0);
        run(&repo, "hook install").exits(2).says("git runs no hooks");
    }
}

#[test]
fn installing_twice_and_uninstalling_restores_what_was_there() {
    let (repo, earlier) = (started(), "#!/bin/sh\necho earlier\n");
    script(&repo, ".git/hooks/pre-commit", earlier);
    let before = names(&repo, ".git/hooks");
    run(&repo, "hook install").exits(0).says("fast-forward");
    run(&repo, "hook install --pre-push").exits(0).says("Already installed");
    assert_eq!(commit(&repo).exits(0).stderr, "earlier\n");
    run(&repo, "hook uninstall").exits(0);
    assert_eq!(names(&repo, ".git/hooks"), before);
    assert_eq!(repo.read(".git/hooks/pre-commit"), earlier);
    run(&repo, "hook uninstall").exits(0).says("No hook was installed");
}

#[test]
fn uninstall_leaves_an_edited_hook_and_removes_the_rest() {
    let repo = started();
    run(&repo, "hook install --pre-push").exits(0);
    let edited = repo.read(".git/hooks/pre-commit") + "echo mine\n";
    repo.write(".git/hooks/pre-commit", &edited);
    run(&repo, "hook uninstall").exits(2).says("Removed pre-merge-commit, pre-push").says("was edited");
    assert_eq!(repo.read(".git/hooks/pre-commit"), edited);
}

#[test]
fn adding_a_hook_for_pushes_leaves_the_others_their_options() {
    let repo = started();
    run(&repo, "hook install --fail-on lost-access").exits(0);
    run(&repo, "hook install --pre-push").exits(0).never_says("Updated");
    assert!(repo.read(".git/hooks/pre-merge-commit").contains("--fail-on lost-access"));
    run(&repo, "hook install --timeout 30").exits(0).says("pre-merge-commit, with --timeout 30");
}
