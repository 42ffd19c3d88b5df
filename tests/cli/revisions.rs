//! Every way of naming two revisions, and what a repository can hold.

use crate::support::{BINARY, Outcome, Scratch, isolated, permitting, run_in};

/// `p.fpl` permits ann.
pub fn started() -> Scratch {
    let repo = Scratch::repository();
    permit(&repo, "start", &["ann"]);
    repo
}

/// Commits a `p.fpl` that permits these subjects.
pub fn permit(repo: &Scratch, message: &str, subjects: &[&str]) {
    repo.commit(message, &[("p.fpl", &permitting(subjects))]);
}

/// Runs git with these words, and expects it to work.
#[track_caller]
pub fn git(repo: &Scratch, line: &str) -> String {
    repo.git(&line.split(' ').collect::<Vec<_>>()).exits(0).stdout.trim().into()
}

pub fn run(repo: &Scratch, line: &str) -> Outcome {
    repo.run(&line.split(' ').collect::<Vec<_>>())
}

/// A clone with these options, in a folder of its own.
pub fn clone(repo: &Scratch, options: &str) -> Scratch {
    let copy = Scratch::new();
    git(&copy, &format!("clone {options} file://{} .", repo.path().display()));
    copy
}

/// Each reported policy, as `FILE VERDICT`.
#[track_caller]
fn verdicts(repo: &Scratch, line: &str) -> Vec<String> {
    let report = run(repo, &line.replacen("diff", "diff --format json", 1)).json();
    let policies = report["policies"].as_array().unwrap().iter();
    policies
        .map(|policy| format!("{} {}", policy["file"].as_str().unwrap(), policy["verdict"].as_str().unwrap()))
        .collect()
}

/// `feature` adds bob to `p.fpl`, and `main` has since added `q.fpl`.
fn forked() -> Scratch {
    let repo = started();
    git(&repo, "checkout -b feature");
    permit(&repo, "add bob", &["ann", "bob"]);
    git(&repo, "checkout main");
    repo.commit("add q", &[("q.fpl", &permitting(&["cat"]).replace("main", "other"))]);
    repo
}

#[test]
fn the_working_tree_and_the_index_are_different_heads() {
    let repo = started();
    run(&repo, "diff").exits(0).says("no policy was edited");
    repo.write("p.fpl", permitting(&["ann", "bob"]));
    run(&repo, "diff").exits(1).says("bob");
    run(&repo, "diff --staged").exits(0);
    git(&repo, "add p.fpl");
    repo.write("p.fpl", permitting(&["ann"]));
    run(&repo, "diff").exits(0);
    run(&repo, "diff --staged").exits(1);
    run(&repo, "diff --cached HEAD").exits(1);
}

#[test]
fn ranges_read_as_in_git() {
    let repo = forked();
    for direct in ["diff main feature", "diff main..feature", "diff ..feature"] {
        assert_eq!(verdicts(&repo, direct), ["p.fpl widened", "q.fpl narrowed"], "{direct}");
    }
    for own in
        ["diff main...feature", "diff --merge main feature", "diff feature^!", "diff feature^-", "diff feature^-1"]
    {
        assert_eq!(verdicts(&repo, own), ["p.fpl widened"], "{own}");
    }
    assert_eq!(verdicts(&repo, "diff feature"), ["p.fpl narrowed", "q.fpl widened"]);
    assert_eq!(git(&repo, "status --porcelain"), "");
}

#[test]
fn bad_revisions_are_bad_usage() {
    let repo = forked();
    run(&repo, "diff nowhere").exits(2).says("unknown revision `nowhere`");
    run(&repo, "diff p.fpl").exits(2).says("after `--`");
    run(&repo, "diff main feature main").exits(2).says("too many revisions");
    run(&repo, "diff --merge main").exits(2).says("two revisions");
    run(&Scratch::new(), "diff").exits(2).says("--no-index");
}

#[test]
fn files_and_folders_compare_without_git() {
    let (old, new) = (permitting(&["ann"]), permitting(&["ann", "bob"]));
    let folder = Scratch::with(&[("old/sub/p.fpl", &old), ("new/sub/p.fpl", &new)]);
    folder.diff_folders().exits(1).says("bob");
    run(&folder, "diff --no-index new/sub/p.fpl old/sub/p.fpl").exits(0).says("narrowed");
    run(&folder, "diff --no-index old new -- *.fpl").exits(1);
    run(&folder, "diff --no-index old new/sub/p.fpl").exits(2);
}

#[test]
fn recorded_requests_are_replayed() {
    let repo = forked();
    repo.write("log.jsonl", "{\"subject/id\": \"ann\"}\n{\"subject/id\": \"bob\"}\n");
    let report = run(&repo, "diff main...feature --requests log.jsonl --format json").exits(1).json();
    let policy = &report["policies"][0];
    assert_eq!(policy["replay"].as_array().unwrap().len(), 1);
    assert_eq!(policy["replay"][0]["request"], 1);
    assert_eq!(policy["replay"][0]["change"], policy["changes"][0]["id"]);
}

/// Both `top.fpl` and the folder's `p.fpl` are widened in the working tree.
fn widened_in_two_folders(folder: &str) -> Scratch {
    let (repo, inner) = (Scratch::repository(), format!("{folder}/p.fpl"));
    let (old, new) = (permitting(&["ann"]), permitting(&["ann", "bob"]));
    repo.commit("start", &[("top.fpl", &old), (&inner, &old), ("other/notes.txt", "")]);
    repo.write("top.fpl", &new);
    repo.write(&inner, &new);
    repo
}

#[test]
fn paths_select_what_git_selects() {
    let repo = widened_in_two_folders("sub");
    let specs = [
        "*.fpl",
        "sub",
        "sub/",
        ".",
        "s*",
        "*/p.fp?",
        "other",
        ":/sub",
        ":/",
        ":!other",
        ":^sub",
        ":(exclude)top.fpl",
        "*.fpl :!sub",
        ":(glob)*.fpl",
        ":(glob)**/*.fpl",
        ":(icase)SUB",
        ":(top,literal)top.fpl",
        "[st]*.fpl",
    ];
    let from_sub = ["*.fpl", ".", "..", "../top.fpl", ":/top.fpl", ":!p.fpl"];
    for (folder, spec) in specs.map(|spec| (".", spec)).into_iter().chain(from_sub.map(|spec| ("sub", spec))) {
        let expected = git(&repo, &format!("-C {folder} diff --name-only -- {spec}"));
        let expected: Vec<String> = expected.lines().map(|file| format!("{file} widened")).collect();
        assert_eq!(verdicts(&repo, &format!("-C {folder} diff -- {spec}")), expected, "{spec} in {folder}");
    }
}

#[test]
fn wildcards_in_the_name_of_a_folder_stand_for_themselves() {
    let repo = widened_in_two_folders("s[u]{b}");
    for line in ["-C s[u]{b} diff -- *.fpl", "diff -- s[u]{b}", "diff -- :!top.fpl"] {
        assert_eq!(verdicts(&repo, line), ["s[u]{b}/p.fpl widened"], "{line}");
    }
}

#[test]
fn a_path_that_selects_nothing_does_not_pass() {
    let repo = widened_in_two_folders("sub");
    run(&repo, "diff -- other sbu").exits(2).says("`sbu` matches no file");
    run(&repo, "diff -- :(literal)*.fpl").exits(2).says("matches no file");
    run(&repo, "diff -- sub :!sub").exits(2).says("exclude every file");
    run(&repo, "diff -- :(attr:text)sub").exits(2).says("not supported");
    run(&repo, "diff -- ..").exits(2).says("outside the repository");
}

#[test]
fn a_renamed_policy_pairs_with_itself() {
    let repo = forked();
    git(&repo, "mv p.fpl moved.fpl");
    assert_eq!(verdicts(&repo, "diff"), ["moved.fpl equivalent"]);
    repo.write("moved.fpl", permitting(&["ann", "bob"]));
    run(&repo, "diff").exits(1).says("bob").never_says("deleted");
}

#[test]
fn added_and_deleted_policies_compare_with_nothing() {
    let repo = forked();
    run(&repo, "diff HEAD~ HEAD").exits(1).says("added");
    run(&repo, "diff HEAD HEAD~").says("deleted; access narrowed");
}

#[test]
fn an_edit_to_an_included_file_reaches_what_includes_it() {
    let repo = Scratch::repository();
    let root = "import \"p.fpl\"\nPolicySet root { deny-unless-permit policies: include main }\n";
    repo.commit("start", &[("root.fpl", root), ("p.fpl", &permitting(&["ann"]))]);
    permit(&repo, "add bob", &["ann", "bob"]);
    for line in ["diff HEAD~", "diff HEAD~ -- p.fpl", "diff HEAD~ -- root.fpl"] {
        assert_eq!(verdicts(&repo, line), ["root.fpl widened"], "{line}");
    }
}

#[test]
fn an_untracked_policy_is_named() {
    let repo = started();
    repo.write("new.fpl", permitting(&["bob"]));
    run(&repo, "diff").exits(0).says("git does not track it");
}

#[test]
fn a_bare_repository_needs_two_revisions() {
    let bare = clone(&forked(), "--bare");
    run(&bare, "diff main...feature -- p.fpl").exits(1);
    run(&bare, "diff --merge main feature").exits(1);
    run(&bare, "diff").exits(2).says("name two revisions");
}

#[test]
fn a_linked_worktree_has_its_own_head() {
    let (repo, linked) = (forked(), Scratch::new());
    git(&repo, &format!("worktree add {} feature", linked.path().display()));
    run(&linked, "diff").exits(0);
    run(&linked, "diff main...").exits(1).says("bob");
}

#[test]
fn a_shallow_clone_is_told_what_to_fetch() {
    let origin = forked();
    let shallow = clone(&origin, "--depth 1 --branch feature");
    run(&shallow, "diff origin/main...HEAD")
        .exits(2)
        .says("git fetch --unshallow origin main:refs/remotes/origin/main");
    git(&shallow, "fetch --unshallow origin main:refs/remotes/origin/main");
    run(&shallow, "diff origin/main...HEAD").exits(1);
}

#[test]
fn the_older_mark_of_a_partial_clone_has_a_cure() {
    let repo = started();
    git(&repo, "config core.repositoryFormatVersion 1");
    git(&repo, "config extensions.partialClone origin");
    run(&repo, "diff").exits(2).says("git config --unset extensions.partialClone");
}

#[test]
fn a_sparse_or_split_index_is_read_and_left_as_it_is() {
    for change in ["sparse-checkout set --sparse-index near", "update-index --split-index"] {
        let repo = forked();
        repo.commit("more", &[("near/notes.txt", ""), ("far/r.fpl", &permitting(&["dan"]))]);
        git(&repo, change);
        let index = || std::fs::read(repo.path().join(".git/index")).unwrap();
        let before = index();
        assert!(verdicts(&repo, "diff").is_empty());
        repo.write("p.fpl", permitting(&["ann", "bob"]));
        assert_eq!(verdicts(&repo, "diff"), ["p.fpl widened"]);
        assert_eq!(index(), before);
        git(&repo, "checkout p.fpl");
        run(&repo, "hook install").exits(0);
        repo.git(&["merge", "-m", "merge", "feature"]).exits(1).says("bob").says("1 new access");
    }
}

#[cfg(unix)]
#[test]
fn a_repository_of_another_user_is_read_if_git_trusts_it() {
    let (repo, home) = (started(), Scratch::new());
    repo.write("p.fpl", permitting(&["ann", "bob"]));
    // Only root can give a folder away.
    let Ok(()) = std::os::unix::fs::chown(repo.path(), Some(12345), None) else { return };
    let diff = |variables: &[(&str, &str)]| {
        Outcome::of(isolated(BINARY, repo.path()).env("HOME", home.path()).envs(variables.iter().copied()).arg("diff"))
    };
    diff(&[]).exits(2).says("safe.directory");
    let path = repo.path().to_str().unwrap();
    diff(&[("GIT_CONFIG_COUNT", "1"), ("GIT_CONFIG_KEY_0", "safe.directory"), ("GIT_CONFIG_VALUE_0", path)]).exits(1);
    home.write(".gitconfig", format!("[safe]\ndirectory = {}/*\n", repo.path().parent().unwrap().display()));
    // Older releases of git do not know this form either.
    let status = Outcome::of(isolated("git", repo.path()).env("HOME", home.path()).arg("status"));
    diff(&[]).exits(if status.code == 0 { 1 } else { 2 });
}

#[test]
fn before_the_first_commit_everything_is_new() {
    let repo = Scratch::repository();
    run(&repo, "diff").exits(0);
    repo.write("p.fpl", permitting(&["ann"]));
    git(&repo, "add p.fpl");
    run(&repo, "diff --staged").exits(1).says("added");
    run(&repo, "diff main").exits(2).says("unknown revision");
}

#[test]
fn a_broken_head_is_an_error_and_a_broken_base_is_not() {
    let repo = started();
    repo.commit("break", &[("p.fpl", "PolicySet main { deny-unless-permit\n  policies: Rule (\n")]);
    run(&repo, "diff HEAD~").exits(2).says("p.fpl:");
    permit(&repo, "mend", &["ann"]);
    run(&repo, "diff HEAD~").exits(1).says("The base is broken");
}

#[test]
fn a_conflict_is_an_error() {
    let repo = forked();
    permit(&repo, "add cat", &["ann", "cat"]);
    run(&repo, "diff --merge main feature").exits(2).says("conflict");
    repo.git(&["merge", "feature"]).exits(1);
    run(&repo, "diff --staged").exits(2).says("conflict");
    repo.commit("keep the markers", &[]);
    run(&repo, "diff HEAD~").exits(2).says("p.fpl").says("conflict");
}

#[test]
fn a_pointer_to_large_file_storage_does_not_pass() {
    let repo = started();
    repo.write(
        "p.fpl",
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{}\nsize 120\n", "a".repeat(64)),
    );
    run(&repo, "diff").exits(2).says("LFS");
}

#[test]
fn a_submodule_is_named_and_not_entered() {
    let repo = started();
    git(&repo, &format!("update-index --add --cacheinfo 160000,{},vendor", "1".repeat(40)));
    run(&repo, "diff --staged").exits(0).says("vendor").says("submodule");
}

#[test]
fn two_formats_cannot_share_a_file() {
    let repo = started();
    run(&repo, "diff --format json=out --format html=./out").exits(2).says("two formats");
    run(&repo, "diff --format json=- --format text").exits(2).says("standard output");
}

#[cfg(unix)]
mod links {
    use super::*;
    use std::os::unix::fs::symlink;

    #[test]
    fn a_link_stands_for_its_target_in_the_same_revision() {
        let repo = Scratch::repository();
        symlink("rules.txt", repo.path().join("p.fpl")).unwrap();
        repo.commit("start", &[("rules.txt", &permitting(&["ann"]))]);
        repo.commit("add bob", &[("rules.txt", &permitting(&["ann", "bob"]))]);
        assert_eq!(verdicts(&repo, "diff HEAD~ HEAD"), ["p.fpl widened"]);
    }

    #[test]
    fn a_link_out_of_the_repository_is_not_followed() {
        let (repo, outside) = (started(), Scratch::with(&[("p.fpl", &permitting(&["hidden"]))]));
        std::fs::remove_file(repo.path().join("p.fpl")).unwrap();
        symlink(outside.path().join("p.fpl"), repo.path().join("p.fpl")).unwrap();
        run(&repo, "diff").exits(2).says("symbolic link").never_says("hidden");
    }

    #[test]
    fn a_path_may_reach_the_repository_through_a_link() {
        let (repo, outside) = (widened_in_two_folders("sub"), Scratch::new());
        let link = outside.path().join("link");
        symlink(repo.path(), &link).unwrap();
        run_in(&link, &["diff", "--", link.join("sub").to_str().unwrap()]).exits(1).never_says("top.fpl");
    }

    #[test]
    fn output_goes_through_a_link() {
        let repo = started();
        symlink("report.txt", repo.path().join("link.txt")).unwrap();
        for _target_exists in [false, true] {
            run(&repo, "diff --output link.txt").exits(0);
            assert!(repo.path().join("link.txt").is_symlink());
            assert!(repo.read("report.txt").contains("Passed"));
        }
        run(&repo, "diff --format json=link.txt --format text=report.txt").exits(2).says("two formats");
    }
}
