//! The release report: the net change, and the history behind it.

use crate::approvals::approved;
use crate::revisions::{git, permit, run, started};
use crate::support::{Scratch, permitting};
use serde_json::Value;

const BROKEN: &str = "PolicySet junk { permit-overrides policies: Rule (\n";

/// `v1` permits ann.
fn released() -> Scratch {
    let repo = started();
    git(&repo, "tag v1");
    repo
}

#[track_caller]
fn audit(repo: &Scratch, code: i32) -> Value {
    run(repo, "audit v1..HEAD --format json").exits(code).json()
}

fn each(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Each net change's subject, with the commits that it is put down to.
fn blame(report: &Value) -> Vec<String> {
    let changes = each(&report["policies"]).flat_map(|policy| each(&policy["changes"]));
    let mut lines: Vec<String> = changes
        .map(|change| {
            let commits: Vec<&str> = each(&change["commits"]).map(|commit| text(&commit["subject"])).collect();
            format!("{}: {}", text(&change["witness"]["subject/id"]), commits.join(", "))
        })
        .collect();
    lines.sort();
    lines
}

fn timeline(report: &Value) -> Vec<String> {
    let line = |step: &Value| {
        let broken = if step["error"].is_string() { " (broken)" } else { "" };
        format!("{} +{} -{}{broken}", text(&step["commit"]["subject"]), step["opened"], step["closed"])
    };
    each(&report["audit"]["timeline"]).map(line).collect()
}

fn transient(report: &Value) -> Vec<String> {
    let line = |own: &Value| format!("{} until {}", text(&own["opened"]["subject"]), text(&own["closed"]["subject"]));
    each(&report["audit"]["transient"]).map(line).collect()
}

#[test]
fn each_change_names_the_commit_that_brought_it_in() {
    let repo = released();
    permit(&repo, "add bob", &["ann", "bob"]);
    repo.commit("notes", &[("notes.txt", "")]);
    permit(&repo, "drop ann", &["bob"]);
    let report = audit(&repo, 1);
    assert_eq!(blame(&report), ["ann: drop ann", "bob: add bob"]);
    assert_eq!(timeline(&report), ["add bob +1 -0", "drop ann +0 -1"]);
    assert_eq!(report["audit"]["commits"], 3);
    let again = text(&report["audit"]["reproduce"]).strip_prefix("policy-impact ").unwrap();
    run(&repo, again).exits(1).says("2024-01-01 Tests: add bob");
}

#[test]
fn a_merged_change_names_its_own_commit_and_the_merge() {
    let repo = released();
    git(&repo, "checkout -b feature");
    permit(&repo, "add bob", &["ann", "bob"]);
    git(&repo, "checkout main");
    git(&repo, "merge --no-ff -m merge feature");
    let report = audit(&repo, 1);
    assert_eq!(blame(&report), ["bob: add bob"]);
    assert_eq!(report["policies"][0]["changes"][0]["commits"][0]["merged_in"]["subject"], "merge");
}

#[test]
fn access_that_was_opened_and_closed_again_is_shown() {
    let repo = released();
    permit(&repo, "open", &["ann", "bob"]);
    permit(&repo, "close", &["ann"]);
    assert_eq!(transient(&audit(&repo, 0)), ["open until close"]);
    run(&repo, "audit v1..").says("no decision differs between the releases").never_says("no policy was edited");
}

#[test]
fn a_commit_that_does_not_parse_is_listed() {
    let repo = released();
    repo.commit("break", &[("p.fpl", BROKEN)]);
    permit(&repo, "mend", &["ann", "bob"]);
    let report = audit(&repo, 1);
    assert_eq!(timeline(&report), ["break +0 -0 (broken)", "mend +1 -0"]);
    assert_eq!(blame(&report), ["bob: mend"]);
}

#[test]
fn a_broken_file_does_not_hide_edits_to_the_others() {
    let repo = released();
    repo.commit("junk", &[("junk.fpl", BROKEN)]);
    permit(&repo, "open bob", &["ann", "bob"]);
    permit(&repo, "swap", &["ann", "cat"]);
    git(&repo, "rm junk.fpl");
    repo.commit("tidy", &[]);
    let report = audit(&repo, 1);
    assert_eq!(timeline(&report), ["junk +0 -0 (broken)", "open bob +1 -0", "swap +1 -1"]);
    assert_eq!(blame(&report), ["cat: swap"]);
    assert_eq!(transient(&report), ["open bob until swap"]);
}

#[test]
fn a_policy_that_is_renamed_and_broken_at_once_is_not_deleted() {
    let repo = released();
    git(&repo, "mv p.fpl q.fpl");
    repo.commit("move", &[("q.fpl", &(permitting(&["ann"]) + "}"))]);
    repo.commit("mend", &[("q.fpl", &permitting(&["ann"]))]);
    assert_eq!(timeline(&audit(&repo, 0)), ["move +0 -0 (broken)", "mend +0 -0"]);
}

#[test]
fn history_is_followed_through_a_second_parent() {
    let repo = started();
    git(&repo, "branch dev");
    permit(&repo, "before the release", &["ann", "cat"]);
    git(&repo, "tag v1");
    permit(&repo, "open", &["ann", "cat", "bob"]);
    permit(&repo, "close", &["ann", "cat"]);
    git(&repo, "checkout dev");
    repo.commit("notes", &[("notes.txt", "")]);
    git(&repo, "merge -m pull main");
    let report = audit(&repo, 0);
    assert_eq!(timeline(&report), ["open +1 -0", "close +0 -1"]);
    assert_eq!(transient(&report), ["open until close"]);
}

#[test]
fn an_edit_that_only_the_earlier_release_has_is_blamed_on_no_commit() {
    let repo = started();
    git(&repo, "checkout -b release");
    permit(&repo, "hotfix", &["ann", "cat"]);
    git(&repo, "tag v1");
    git(&repo, "checkout main");
    permit(&repo, "add bob", &["ann", "bob"]);
    let report = audit(&repo, 1);
    assert_eq!(timeline(&report), ["add bob +1 -0"]);
    assert_eq!(blame(&report), ["bob: add bob", "cat: "]);
    assert!(text(&report["notes"][0]).contains("not an ancestor"));
}

#[test]
fn properties_have_a_status_at_both_ends() {
    let repo = started();
    let property = |id| format!("  - name: no-{id}\n    never-permit: equal(subject/id, \"{id}\")\n");
    repo.commit("config", &[("policy-impact.yaml", &format!("properties:\n{}{}", property("ann"), property("bob")))]);
    git(&repo, "tag v1");
    permit(&repo, "swap", &["bob"]);
    let report = audit(&repo, 1);
    let ends = |own: &Value| format!("{} {} {}", text(&own["name"]), text(&own["before"]), text(&own["status"]));
    let mut ends: Vec<String> = each(&report["policies"][0]["properties"]).map(ends).collect();
    ends.sort();
    assert_eq!(ends, ["no-ann violated holds", "no-bob holds violated"]);
}

#[test]
fn an_approval_is_spent_once_its_change_is_undone() {
    let repo = approved();
    assert_eq!(audit(&repo, 0)["audit"]["approvals"][0]["reason"], "agreed");
    permit(&repo, "close", &["ann"]);
    permit(&repo, "reopen", &["ann", "bob"]);
    run(&repo, "audit v1..HEAD").exits(1).says("is spent");
    run(&repo, "approve HEAD~ --all -m again").exits(0);
    repo.commit("approve", &[]);
    audit(&repo, 0);
}

#[test]
fn an_approval_of_a_violated_property_is_spent_too() {
    let repo = started();
    let config =
        "properties:\n  - name: no-bob\n    never-permit: equal(subject/id, \"bob\")\ngate:\n  fail-on: [property]\n";
    repo.commit("config", &[("policy-impact.yaml", config)]);
    git(&repo, "tag v1");
    permit(&repo, "open", &["ann", "bob"]);
    run(&repo, "approve v1 --all -m briefly").exits(0);
    repo.commit("approve", &[]);
    audit(&repo, 0);
    permit(&repo, "close", &["ann"]);
    permit(&repo, "reopen", &["ann", "bob"]);
    assert_eq!(blame(&audit(&repo, 1)), ["bob: reopen"]);
}

#[test]
fn running_out_of_time_never_passes() {
    let repo = Scratch::repository();
    repo.commit("start", &[]);
    permit(&repo, "add", &["ann"]);
    git(&repo, "rm p.fpl");
    repo.commit("remove", &[]);
    run(&repo, "audit HEAD~2..HEAD").exits(0);
    run(&repo, "audit HEAD~2..HEAD --timeout 0").exits(3).says("time limit");
}

#[test]
fn a_range_that_makes_no_sense_says_why() {
    let repo = released();
    permit(&repo, "add bob", &["ann", "bob"]);
    run(&repo, "audit HEAD..v1").exits(2).says("did you mean `v1..HEAD`");
    run(&repo, "audit v1").exits(2).says("takes a range");
    run(&repo, "audit HEAD..HEAD").exits(0);
    run(&Scratch::repository(), "audit HEAD..HEAD").exits(2).says("no commits yet");
}

#[test]
fn access_that_came_and_went_has_its_risks() {
    let repo = Scratch::repository();
    let allow = |action: &str| {
        let statement = format!(r#"{{"Effect": "Allow", "Action": "{action}", "Resource": "*"}}"#);
        repo.commit(action, &[("p.json", &format!(r#"{{"Version": "2012-10-17", "Statement": [{statement}]}}"#))]);
    };
    allow("s3:GetObject");
    git(&repo, "tag v1");
    ["*", "s3:GetObject"].into_iter().for_each(allow);
    let change = &audit(&repo, 0)["audit"]["transient"][0]["change"];
    assert_eq!((text(&change["level"]), text(&change["risks"][0])), ("permissions", "admin"));
}
