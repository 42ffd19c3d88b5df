//! The command that a failing report ends with, and approvals that add up.

use super::{allow, policy};
use crate::support::{Outcome, Scratch, isolated};

fn granting(actions: &[&str]) -> String {
    policy(&[allow(&[&["s3:ListBucket"], actions].concat(), "*")])
}

fn on_a_branch() -> Scratch {
    let scratch = Scratch::repository();
    scratch.commit("Start", &[("p.json", &granting(&[])), ("q.json", &granting(&["sqs:ListQueues"]))]);
    scratch.git(&["switch", "-c", "it's"]).exits(0);
    scratch
}

#[track_caller]
fn assert_its_last_line_approves(scratch: &Scratch, args: &[&str]) {
    let report = scratch.run(args).exits(1).stdout;
    Outcome::of(isolated("sh", scratch.path()).args(["-c", report.lines().last().unwrap()])).exits(0);
    if scratch.path().join(".git").exists() && args.iter().any(|arg| arg.contains("...")) {
        scratch.commit("Approve", &[]);
    }
    scratch.run(args).exits(0).never_says("If this is intended");
}

#[test]
fn a_failing_report_ends_with_the_command_that_approves_it() {
    let scratch = on_a_branch();
    scratch.write("p.json", granting(&["s3:GetObject"]));
    assert_its_last_line_approves(&scratch, &["diff"]);

    let scratch = on_a_branch();
    scratch.commit("Edit", &[("p.json", &policy(&[])), ("q.json", &granting(&["s3:GetObject"]))]);
    assert_its_last_line_approves(&scratch, &["diff", "main...it's", "--fail-on", "lost-access", "--", "p.json"]);

    let scratch = Scratch::with(&[("old/p.json", &granting(&[]))]);
    ["p", "q", "r", "s"]
        .iter()
        .for_each(|name| scratch.write(&format!("new/{name}.json"), granting(&["s3:GetObject"])));
    assert_its_last_line_approves(&scratch, &["diff", "--no-index", "old", "new"]);
}

fn approve_step(scratch: &Scratch, actions: &[&str]) {
    scratch.write("p.json", granting(actions));
    scratch.run(&["approve", "--all", "--reason", "a step"]).exits(0);
    scratch.commit("Step", &[]);
}

#[test]
fn approving_each_step_covers_their_sum_even_once_the_target_has_moved() {
    let scratch = on_a_branch();
    approve_step(&scratch, &["s3:GetObject"]);
    approve_step(&scratch, &["s3:GetObject", "s3:PutObject"]);
    scratch.commit("Step", &[("p.json", &granting(&["s3:GetObject", "s3:PutObject", "s3:DeleteObject"]))]);
    scratch.run(&["diff", "main...HEAD"]).exits(1);
    scratch.run(&["approve", "HEAD~", "HEAD", "--all", "--reason", "afterwards"]).exits(0);
    scratch.commit("Approve", &[]);
    scratch.run(&["diff", "main...HEAD"]).exits(0).says("1 approved finding");
    scratch.git(&["switch", "main"]).exits(0);
    scratch.commit("Elsewhere", &[("q.json", &granting(&["sns:Publish"]))]);
    scratch.run(&["diff", "--merge", "main", "it's"]).exits(0);
}

#[test]
fn a_step_that_nobody_approved_is_not_covered_even_if_it_switched_the_gate_off_for_a_while() {
    let scratch = on_a_branch();
    approve_step(&scratch, &["s3:GetObject"]);
    scratch.commit("Hide", &[("policy-impact.yaml", "exclude: [p.json]\ngate: {fail-on: [none]}")]);
    scratch.commit("Widen", &[("p.json", &granting(&["s3:GetObject", "iam:*"]))]);
    scratch.git(&["rm", "-q", "policy-impact.yaml"]).exits(0);
    scratch.commit("Show", &[]);
    approve_step(&scratch, &["s3:GetObject", "iam:*", "s3:PutObject"]);
    scratch.run(&["diff", "main...HEAD"]).exits(1);
}

#[test]
fn the_ids_that_release_0_1_0_gave_to_regions_that_are_now_one_still_approve_them() {
    let statements = [allow(&["s3:ListBucket"], "*"), allow(&["s3:GetObject"], "*"), allow(&["sqs:SendMessage"], "*")];
    let scratch = Scratch::with(&[("old/p.json", &policy(&statements[..1])), ("new/p.json", &policy(&statements))]);
    scratch.run(&["approve", "--no-index", "old", "new", "4594e9911588", "--reason", "intended"]).exits(0);
    scratch.diff_folders().exits(1).says("Failed: 1 new access.");
    scratch.run(&["approve", "--no-index", "old", "new", "c7d9c4787e91", "--reason", "intended"]).exits(0);
    scratch.diff_folders().exits(0);
}
