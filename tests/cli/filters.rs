//! Policies that git stores through a clean filter.
#![cfg(unix)]

use crate::revisions::{clone, git, run};
use crate::support::{Scratch, permitting};

/// Each as its clean and its smudge command: one stores text, and one binary data as git-crypt does.
const ROT13: [&str; 2] = ["tr A-Za-z N-ZA-Mn-za-m"; 2];
const CRYPT: [&str; 2] = ["printf '\\0GITCRYPT\\0'; tr A-Za-z N-ZA-Mn-za-m", "tail -c +11 | tr A-Za-z N-ZA-Mn-za-m"];

fn allowing(action: &str) -> String {
    format!(
        r#"{{"Version": "2012-10-17", "Statement": [{{"Effect": "Allow", "Action": "{action}", "Resource": "*"}}]}}"#
    )
}

/// Everything under `vault` goes through the filter.
fn filtered([clean, smudge]: [&str; 2], files: &[(&str, &str)]) -> Scratch {
    let repo = Scratch::repository();
    repo.git(&["config", "filter.secret.clean", clean]).exits(0);
    repo.git(&["config", "filter.secret.smudge", smudge]).exits(0);
    repo.write(".gitattributes", "[attr]hidden filter=secret\n");
    repo.write("vault/.gitattributes", "* hidden\n.gitattributes !filter\n");
    repo.commit("start", files);
    repo
}

#[test]
fn an_edit_behind_a_filter_is_inconclusive_wherever_it_is() {
    let iam = ("vault/role.json", allowing("s3:GetObject"), allowing("*"));
    let facpl = ("vault/p.fpl", permitting(&["ann"]), permitting(&["ann", "bob"]));
    for (filter, (path, old, new)) in [(ROT13, &iam), (CRYPT, &iam), (ROT13, &facpl), (CRYPT, &facpl)] {
        let repo = filtered(filter, &[(path, old)]);
        let is_inconclusive = |repo: &Scratch, line| run(repo, line).exits(3).says(path).says("through the filter");
        repo.write(path, old);
        run(&repo, "diff").exits(0);
        repo.write(path, new);
        is_inconclusive(&repo, "diff");
        git(&repo, "add -A");
        is_inconclusive(&repo, "diff --staged");
        repo.commit("widen", &[]);
        is_inconclusive(&repo, "diff HEAD~");
        is_inconclusive(&clone(&repo, "--bare"), "diff --merge HEAD~ HEAD");
    }
}

#[test]
fn a_listed_entry_point_is_inconclusive_while_one_of_its_files_is_hidden() {
    let config =
        "exclude: [vault]\nentry-points:\n  - {name: app, policies: [open.json], boundary: [vault/limit.json]}\n";
    let read = allowing("s3:GetObject");
    let repo = filtered(CRYPT, &[("policy-impact.yaml", config), ("open.json", &read), ("vault/limit.json", &read)]);
    repo.commit("raise the limit", &[("vault/limit.json", &allowing("*"))]);
    run(&repo, "diff HEAD~ HEAD").exits(3).says("vault/limit.json");
    repo.commit("reformat", &[("open.json", &format!("{read}\n"))]);
    run(&repo, "diff HEAD~ HEAD").exits(3).says("vault/limit.json");
}

#[test]
fn a_hidden_policy_may_import_what_was_edited_and_is_never_checked() {
    let repo = filtered(CRYPT, &[("vault/main.fpl", &permitting(&["ann"])), ("p.fpl", &permitting(&["ann", "bob"]))]);
    repo.commit("narrow", &[("p.fpl", &permitting(&["ann"]))]);
    run(&repo, "diff HEAD~ HEAD").exits(3).says("vault/main.fpl");
    run(&repo, "check --rev HEAD").exits(3).says("vault/main.fpl");
    run(&repo, "check").exits(0);
}

#[test]
fn a_policy_that_becomes_hidden_is_not_said_to_be_deleted() {
    let repo = filtered(CRYPT, &[("p.fpl", &permitting(&["ann"]))]);
    repo.write(".gitattributes", "p.fpl filter=secret\n");
    git(&repo, "add --renormalize .");
    run(&repo, "diff --staged").exits(3).never_says("lost access");
}

#[test]
fn dropping_the_attribute_does_not_hide_the_edit() {
    let repo = filtered(ROT13, &[("vault/role.json", &allowing("s3:GetObject"))]);
    repo.commit("scramble", &[("vault/.gitattributes", ""), ("vault/role.json", "Fgngrzrag")]);
    run(&repo, "diff HEAD~ HEAD").exits(3).says("vault/role.json");
}

#[test]
fn git_crypt_is_known_without_git() {
    Scratch::with(&[("old/role.json", "\0GITCRYPT\0a"), ("new/role.json", "\0GITCRYPT\0b")])
        .diff_folders()
        .exits(3)
        .says("git-crypt");
}

#[test]
fn an_approval_covers_one_hidden_edit_and_not_the_next() {
    let repo = filtered(CRYPT, &[("vault/role.json", &allowing("s3:GetObject"))]);
    git(&repo, "tag start");
    repo.write("vault/role.json", allowing("s3:Get*"));
    run(&repo, "approve --all --reason reviewed").exits(0);
    repo.commit("widen", &[]);
    run(&repo, "diff start HEAD").exits(0);
    repo.commit("widen more", &[("vault/role.json", &allowing("*"))]);
    run(&repo, "diff start HEAD").exits(3);
}

#[test]
fn other_edits_and_excluded_secrets_pass() {
    let repo = filtered(CRYPT, &[("vault/keys.yaml", "a: 1"), ("p.fpl", &permitting(&["ann", "bob"]))]);
    repo.commit("narrow", &[("p.fpl", &permitting(&["ann"])), ("vault/key.pem", "key"), ("package.json", "{}")]);
    run(&repo, "diff HEAD~ HEAD").exits(0);
    repo.commit("exclude", &[("policy-impact.yaml", "exclude: [vault]\n")]);
    repo.commit("rotate", &[("vault/keys.yaml", "a: 2")]);
    run(&repo, "diff HEAD~ HEAD").exits(0);
}

#[test]
fn a_policy_that_its_filter_leaves_readable_is_analysed() {
    let repo = filtered(["tr -d ' '", "cat"], &[("vault/role.json", &allowing("s3:GetObject"))]);
    repo.commit("widen", &[("vault/role.json", &allowing("*"))]);
    run(&repo, "diff HEAD~ HEAD").exits(1).says("new access");
}
