//! What `init` offers beside the config.

use crate::support::{Scratch, permitting, project, run_in};

fn repository(files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::repository();
    scratch.commit("Start", &[&[("main.fpl", &*permitting(&["a"]))], files].concat());
    scratch
}

#[test]
fn it_names_the_ci_file_and_the_hook_that_fit_and_writes_neither_unasked() {
    let scratch = repository(&[]);
    scratch.git(&["remote", "add", "origin", "git@github.com:example/policies.git"]).exits(0);
    scratch.run(&["init"]).exits(0).says("init --ci github").says("init --hook");
    assert!(!scratch.path().join(".github").exists() && !scratch.path().join(".git/hooks/pre-merge-commit").exists());

    scratch.run(&["init", "--ci", "github", "--hook"]).exits(0).says("Wrote .github/workflows/policy-impact.yml");
    assert!(scratch.read(".git/hooks/pre-merge-commit").contains("hook run"));
    scratch.run(&["init", "--ci", "github"]).exits(0).says("already runs");
}

#[test]
fn a_gitlab_file_and_a_pre_commit_config_that_are_there_are_kept() {
    let scratch = repository(&[(".gitlab-ci.yml", "stages: [test]\n"), (".pre-commit-config.yaml", "repos: []\n")]);
    scratch.run(&["init"]).exits(0).says("init --ci gitlab").says("id: policy-impact-merge").never_says("--hook");
    scratch.run(&["init", "--ci", "gitlab"]).exits(0).says("include: [{local: .gitlab/policy-impact.yml}]");
    assert_eq!(scratch.read(".gitlab-ci.yml"), "stages: [test]\n");
    scratch.run(&["init", "--ci", "gitlab"]).exits(0).says("include:").never_says("already runs").never_says("Wrote");
    scratch.run(&["init"]).exits(2).says("already a config").says("id: policy-impact-merge");
}

#[test]
fn the_starter_shows_nothing_of_how_unknowns_are_held() {
    let starter = run_in(&project("fixtures/terraform/demo"), &["init", ".", "--output", "-"]).exits(0).stdout;
    assert!(starter.is_ascii() && starter.contains("resource/id") && !starter.contains("unknown/"), "{starter}");
}

#[test]
fn the_docs_show_the_snippets_that_it_writes_for_this_version() {
    let read = |path: &str| std::fs::read_to_string(project(path)).unwrap();
    for (snippet, page) in
        [("github.yml", "pull-requests"), ("gitlab.yml", "pull-requests"), ("pre-commit.yaml", "hooks")]
    {
        let text = read(&format!("src/cli/ci/{snippet}"));
        assert!(
            text.contains(concat!("v", env!("CARGO_PKG_VERSION"))) && read(&format!("docs/{page}.md")).contains(&text),
            "{snippet}"
        );
    }
}
