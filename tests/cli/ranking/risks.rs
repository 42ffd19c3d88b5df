//! What an identity's new access is labelled with, and what the gate makes of that.

use super::{allow, changes, deny, edit, has_risk, only_if, policy, risks};
use crate::support::{Scratch, project};
use serde_json::{Value, json};

const ROLES: &str = "arn:aws:iam::111122223333:role/*";

fn runs_functions() -> Value {
    allow(&["lambda:CreateFunction", "lambda:InvokeFunction"], "*")
}

#[test]
fn a_change_has_the_level_of_the_action_that_does_most() {
    for (actions, resource, level) in [
        (&["ec2:DescribeRouteTables"][..], "*", "list"),
        (&["s3:GetObject", "s3:ListBucket"], "*", "read"),
        (&["iam:TagRole"], "*", "tagging"),
        (&["sqs:SendMessage"], "*", "write"),
        (&["s3:Put*"], "*", "permissions"),
        // Only a bucket has a policy.
        (&["s3:GetObject", "s3:PutBucketPolicy"], "arn:aws:s3:::logs/*", "read"),
        (&["newservice:ListThings"], "*", "list"),
        (&["s3:GetObject", "newservice:BreakThings"], "*", "write"),
    ] {
        assert_eq!(changes(&[], &[allow(actions, resource)])[0]["level"], level, "{actions:?}");
    }
}

#[test]
fn a_wildcard_lists_only_the_actions_that_it_adds() {
    let (old, new) = ([allow(&["s3:PutObject"], "*")], [allow(&["s3:Put*"], "*")]);
    let wildcard = &changes(&old, &new)[0]["wildcards"][0];
    let [added, managing] = ["actions", "manage_permissions"].map(|list| wildcard[list].as_array().unwrap());
    assert!(added.contains(&json!("s3:PutObjectTagging")) && !added.contains(&json!("s3:PutObject")));
    assert!(managing.contains(&json!("s3:PutBucketPolicy")) && !managing.contains(&json!("s3:PutObjectTagging")));
    let counts = format!("s3:Put*: {} more actions, {} of them manage permissions", added.len(), managing.len());
    edit(&old, &new, &[]).says(&counts).never_says("s3:PutObjectTagging");
    edit(&old, &new, &["--verbose"]).says("s3:PutObjectTagging");
}

#[test]
fn an_example_has_a_real_action_on_a_resource_that_fits_it() {
    for (action, resource, example) in [
        ("s3:*", "arn:aws:s3:::logs/*", ["s3:PutObjectAcl", "arn:aws:s3:::logs/example"]),
        ("s3:*", "arn:aws:s3:::logs", ["s3:PutBucketPolicy", "arn:aws:s3:::logs"]),
        ("dynamodb:Sca*", "*", ["dynamodb:Scan", "arn:aws:dynamodb:us-east-1:123456789012:table/example"]),
        (
            "cloudformation:UpdateStack",
            "arn:*:cloudformation:*:*:stack/app-*",
            ["cloudformation:UpdateStack", "arn:aws:cloudformation:us-east-1:123456789012:stack/app-example/example"],
        ),
        ("ec2:DescribeRouteT*", "*", ["ec2:DescribeRouteTables", "*"]),
    ] {
        let witness = &changes(&[], &[allow(&[action], resource)])[0]["witness"];
        assert_eq!([&witness["action/id"], &witness["resource/id"]], example);
    }
    edit(&[], &[allow(&["ec2:DescribeRouteTables"], "*")], &[]).never_says("example");
}

#[test]
fn every_published_path_counts_once_its_last_step_is_there() {
    let table = std::fs::read_to_string(project("src/lang/iam/data/escalation-paths.txt")).unwrap();
    let scratch = Scratch::new();
    let paths: Vec<Vec<&str>> =
        table.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(' ').collect()).collect();
    for path in &paths {
        let [id, _, steps @ ..] = &path[..] else { panic!("{path:?}") };
        scratch.write(&format!("old/{id}.json"), policy(&[allow(&[&steps[1..], &["s3:ListBucket"]].concat(), "*")]));
        scratch.write(&format!("new/{id}.json"), policy(&[allow(&[steps, &["s3:ListBucket"]].concat(), "*")]));
    }
    let report = scratch.run(&["diff", "--no-index", "old", "new", "--format", "json"]).json();
    let policies = report["policies"].as_array().unwrap();
    assert_eq!(policies.len(), paths.len());
    for policy in policies {
        assert!(policy["changes"][0]["risks"].as_array().unwrap().contains(&json!("escalation")), "{policy}");
    }
}

#[test]
fn an_escalation_names_the_steps_that_were_there() {
    edit(&[runs_functions()], &[runs_functions(), allow(&["iam:PassRole"], ROLES)], &["--fail-on", "escalation"])
        .exits(1)
        .says("It could already lambda:CreateFunction and lambda:InvokeFunction, by p.json:3, so with iam:PassRole");
}

#[test]
fn a_path_with_a_step_that_is_missing_or_stopped_is_no_escalation() {
    let passes = allow(&["iam:PassRole"], ROLES);
    let to = |service: &str| only_if(passes.clone(), json!({"StringEquals": {"iam:PassedToService": service}}));
    let escalates = |kept: &[Value], added: Value| has_risk("escalation", kept, &[kept, &[added]].concat());
    assert!(!escalates(&[], passes.clone()));
    assert!(!escalates(&[runs_functions(), deny(&["lambda:Create*"], "*")], passes.clone()));
    assert!(!escalates(&[runs_functions()], to("ec2.amazonaws.com")));
    assert!(escalates(&[runs_functions()], to("lambda.amazonaws.com")));
    assert!(!escalates(&[runs_functions()], allow(&["iam:PassRole"], "arn:aws:s3:::logs")));
    let through =
        |service: &str| only_if(passes.clone(), json!({"ForAnyValue:StringEquals": {"aws:CalledVia": service}}));
    assert!(!escalates(&[runs_functions()], through("backup.amazonaws.com")));
    assert!(escalates(&[runs_functions()], through("cloudformation.amazonaws.com")));
    let sends_to = |resource| allow(&["ssm:SendCommand"], resource);
    assert!(!escalates(&[sends_to("arn:aws:ssm:*:*:document/Backup")], sends_to("arn:aws:ec2:*:*:instance/*")));
    assert!(!escalates(&[], sends_to("arn:aws:ssm:*:*:document/AWS-RunShellScript")));
    assert!(escalates(&[sends_to("arn:aws:ssm:*::document/AWS-*")], sends_to("arn:aws:ec2:*:*:instance/*")));
    assert!(!escalates(&[], allow(&["iam:CreateAccessKey"], "arn:aws:iam::*:user/${aws:username}")));
    assert!(escalates(
        &[],
        only_if(allow(&["iam:CreateAccessKey"], "*"), json!({"StringEquals": {"aws:username": "kim"}}))
    ));
    assert!(!escalates(&[], allow(&["iam:PutRolePolicy"], "arn:aws:iam::*:role/aws-service-role/*")));
    let attaches =
        |arn: &str| only_if(allow(&["iam:AttachUserPolicy"], "*"), json!({"ArnLike": {"iam:PolicyARN": arn}}));
    assert!(escalates(&[], attaches("arn:aws:iam::111122223333:policy/*")));
    assert!(escalates(&[], attaches("arn:aws-us-gov:iam::aws:policy/*")));
    assert!(!escalates(&[], attaches("arn:aws:iam::aws:policy/*ReadOnlyAccess")));
    let restarts = [allow(&["ec2:StopInstances", "ec2:StartInstances"], "*")];
    let modifies = |attribute: &str| {
        only_if(allow(&["ec2:ModifyInstanceAttribute"], "*"), json!({"StringEquals": {"ec2:Attribute": attribute}}))
    };
    assert!(escalates(&restarts, modifies("UserData")));
    assert!(!escalates(&restarts, modifies("InstanceType")));
}

#[test]
fn a_path_that_was_open_counts_again_only_for_a_new_target() {
    let invokes = |function| allow(&["lambda:InvokeFunction"], function);
    let with =
        |role, function| [allow(&["iam:PassRole"], role), allow(&["lambda:CreateFunction"], "*"), invokes(function)];
    let (one_role, one_function) = ("arn:aws:iam::111122223333:role/worker", "arn:aws:lambda:*:*:function:job");
    assert!(has_risk("escalation", &with(one_role, "*"), &with(ROLES, "*")));
    assert!(!has_risk("escalation", &with(ROLES, one_function), &with(ROLES, "*")));
    assert!(!has_risk("escalation", &with("arn:*:iam::*:role/*", "*"), &with("*", "*")));
}

fn role_with(statements: &[(&str, &str, &str)], more: &str) -> String {
    let inline = |(index, (count, action, resource)): (usize, &(&str, &str, &str))| {
        let statement = format!("{{ Effect = \"Allow\", Action = {action}, Resource = {resource} }}");
        format!(
            "resource \"aws_iam_role_policy\" \"p{index}\" {{\n count = {count}\n role = aws_iam_role.ci.name\n policy = jsonencode({{ Statement = [{statement}] }})\n}}\n"
        )
    };
    let variables = "variable \"on\" {\n type = bool\n}\nvariable \"arn\" {}\n";
    format!(
        "{variables}resource \"aws_iam_role\" \"ci\" {{\n name = \"ci\"\n{more}}}\n{}",
        statements.iter().enumerate().map(inline).collect::<String>()
    )
}

#[test]
fn steps_count_across_policies_under_one_set_of_inputs_and_within_the_boundary() {
    let exit = |runs_when: &str, target: &str, more: &str| {
        let runs = (runs_when, "\"ec2:RunInstances\"", "\"*\"");
        let (old, new) =
            (role_with(&[runs], more), role_with(&[runs, ("var.on ? 1 : 0", "\"iam:PassRole\"", target)], more));
        let scratch = Scratch::with(&[("old/main.tf", &old), ("new/main.tf", &new)]);
        scratch.run(&["diff", "--no-index", "old", "new", "--fail-on", "escalation"]).code
    };
    assert_eq!(exit("1", "\"*\"", ""), 1);
    assert_eq!(exit("1", "var.arn", ""), 1);
    assert_eq!(exit("var.on ? 0 : 1", "\"*\"", ""), 0);
    assert_eq!(exit("1", "\"*\"", " permissions_boundary = \"arn:aws:iam::aws:policy/IAMFullAccess\"\n"), 0);
}

#[test]
fn admin_is_every_action_or_all_of_iam() {
    let everything = allow(&["*"], "*");
    edit(&[], std::slice::from_ref(&everything), &[]).says("That makes it an administrator.");
    edit(&[], &[allow(&["iam:*"], "arn:aws:iam::111122223333:*")], &[]).says("That gives it all of IAM");
    assert!(has_risk(
        "admin",
        &[],
        &[only_if(everything.clone(), json!({"Bool": {"aws:MultiFactorAuthPresent": true}}))]
    ));
    assert!(has_risk("admin", &[everything.clone(), deny(&["iam:*User*"], "*")], std::slice::from_ref(&everything)));
    assert!(!has_risk("admin", &[], &[everything, deny(&["iam:*"], "*")]));
    assert!(!has_risk("admin", &[], &[allow(&["*"], "arn:aws:s3:::logs/*")]));
    assert!(!has_risk("admin", &[], &[allow(&["iam:*"], "arn:aws:iam::*:role/app-*")]));
    assert!(!has_risk("admin", &[allow(&["iam:*"], "*")], &[allow(&["iam:*", "s3:*"], "*")]));
}

#[test]
fn secrets_and_lifted_denials_are_risks() {
    assert_eq!(risks(&[], &[allow(&["secretsmanager:Get*"], "*")]), ["credentials"]);
    assert!(risks(&[], &[allow(&["secretsmanager:Get*"], "arn:aws:s3:::logs")]).is_empty());
    let (trails, guard) = (allow(&["cloudtrail:*"], "*"), deny(&["cloudtrail:StopLogging"], "*"));
    assert_eq!(risks(&[trails.clone(), guard.clone()], &[trails]), ["guardrail"]);
    edit(&[guard], &[], &["--fail-on", "guardrail"]).exits(1).says("is no longer denied cloudtrail:StopLogging");
}

#[test]
fn a_rule_that_denies_is_a_guardrail_and_a_default_is_not() {
    let exit = |old_rules: &str, new_rules: &str| {
        let [old, new] =
            [old_rules, new_rules].map(|rules| format!("PolicySet p {{ first-applicable policies: {rules} }}"));
        let scratch = Scratch::with(&[("old/p.fpl", &old), ("new/p.fpl", &new)]);
        scratch.run(&["diff", "--no-index", "old", "new", "--fail-on", "guardrail"]).code
    };
    let [a, b] = ["a", "b"].map(|id| format!("Rule {id} (permit target: equal(subject/id, \"{id}\"))"));
    assert_eq!(exit(&format!("{a} Rule rest (deny)"), &format!("{a} {b} Rule rest (deny)")), 0);
    assert_eq!(exit(&format!("Rule bar (deny target: equal(action/id, \"x\")) {a}"), &a), 1);
}

#[test]
fn the_gate_takes_risks_and_levels() {
    let exit = |action: &str, gate: &str| edit(&[], &[allow(&[action], "*")], &["--fail-on", gate]).code;
    let dangers = "public,escalation,admin,guardrail";
    assert_eq!([exit("ec2:DescribeRouteTables", dangers), exit("iam:*", dangers)], [0, 1]);
    assert_eq!(["s3:GetObject", "s3:PutObject", "s3:PutBucketPolicy"].map(|action| exit(action, "write")), [0, 1, 1]);
    edit(&[allow(&["iam:*"], "*")], &[], &["--fail-on", "admin,list"]).exits(0);
    edit(&[], &[], &["--fail-on", "escalate"]).exits(2).says("did you mean `escalation`");
}

#[test]
fn taking_a_risk_out_of_the_gate_weakens_it() {
    let weakens = |old: &str, new: &str| {
        let [old, new] = [old, new].map(|words| format!("gate: {{fail-on: [config, {words}]}}"));
        Scratch::with(&[("old/policy-impact.yaml", &old), ("new/policy-impact.yaml", &new)]).diff_folders()
    };
    weakens("public, admin", "public").exits(1).says("the gate no longer fails on admin");
    weakens("read", "write").exits(1).says("the gate no longer fails on read");
    weakens("write, admin", "default").exits(0);
}

#[test]
fn check_lists_standing_risks_and_fails_only_on_those_that_are_named() {
    let scratch = Scratch::with(&[("p.json", &policy(&[runs_functions(), allow(&["iam:PassRole"], ROLES)]))]);
    scratch.run(&["check"]).exits(0).says("escalation by statement #2.").says("Risks: 1 escalation.");
    scratch.run(&["check", "--fail-on", "any,admin"]).exits(0);
    scratch.run(&["check", "--fail-on", "escalation"]).exits(1);
}
