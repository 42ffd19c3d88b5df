//! Rules that cannot mean what they seem to.

use super::{allow, deny, edit, only_if, policy};
use crate::support::Scratch;
use serde_json::{Value, json};

fn mistakes(old: &[Value], new: &[Value]) -> Vec<String> {
    let report = edit(old, new, &["--format", "json"]).json();
    let findings = report["policies"][0]["findings"].as_array().unwrap().iter();
    findings
        .filter(|finding| finding["kind"] == "mistake")
        .map(|finding| finding["message"].as_str().unwrap().into())
        .collect()
}

fn reads_if(condition: Value) -> Value {
    only_if(allow(&["s3:GetObject"], "*"), condition)
}

#[test]
fn each_kind_is_found_in_a_new_rule() {
    for (statement, words) in [
        (deny(&["cloudtrail:StopLoging"], "*"), "did you mean cloudtrail:StopLogging?"),
        (allow(&["dynamodbb:Scan"], "*"), "did you mean dynamodb:Scan?"),
        (allow(&["s3:Describle*"], "*"), "matches no action"),
        (allow(&["s3:Gett*"], "*"), "did you mean s3:Get*?"),
        (allow(&["lambda:Invoke"], "*"), "did you mean lambda:InvokeFunction?"),
        (reads_if(json!({"StringNotEquals": {"s3:prefix": "home/*"}})), "StringNotLike would take it as a wildcard"),
        (
            reads_if(json!({"ForAllValues:StringEquals": {"aws:TagKeys": "team"}})),
            "also holds when aws:TagKeys is absent",
        ),
        (
            allow(&["s3:ListBucket", "s3:GetObject"], "arn:aws:s3:::logs/*"),
            "s3:ListBucket cannot apply to arn:aws:s3:::logs/*",
        ),
        (deny(&["s3:GetObject"], "arn:aws:s3:::logs"), "AWS lists it for arn:aws:s3:::${BucketName}/${ObjectName}"),
        (allow(&["ec2:DescribeRouteTables"], "arn:aws:ec2:*:*:*"), "AWS lists it for only `*`"),
    ] {
        let found = mistakes(&[], &[statement]);
        assert!(matches!(&found[..], [only] if only.contains(words)), "{words}: {found:?}");
    }
}

#[test]
fn sound_rules_have_none() {
    let tags = json!({"aws:TagKeys": "team"});
    for statement in [
        allow(&["S3:getobject", "s3:Get*", "*:List*"], "arn:aws:s3:::logs*"),
        allow(&["sqs:SendMessage"], "<queue-arn>"),
        allow(&["s3:GetObject"], "arn:aws:s3:::home/${aws:username}/*"),
        reads_if(json!({"ArnEquals": {"aws:SourceArn": "arn:aws:sns:*:*:*"}, "StringEquals": {"s3:prefix": "${*}"}})),
        reads_if(json!({"ForAllValues:StringEquals": tags, "Null": {"aws:TagKeys": "false"}})),
        only_if(deny(&["s3:GetObject"], "*"), json!({"ForAllValues:StringEquals": tags})),
    ] {
        assert_eq!(mistakes(&[], std::slice::from_ref(&statement)), [""; 0], "{statement}");
    }
}

#[test]
fn one_that_was_there_is_left_to_check() {
    let (old, new) = ([allow(&["s3:GetObjet"], "*")], [allow(&["s3:GetObjet", "s3:PutObject"], "*")]);
    assert!(mistakes(&old, &new).is_empty());
    let scratch = Scratch::with(&[("p.json", &policy(&new))]);
    scratch.run(&["check"]).exits(0).says("did you mean s3:GetObject?");
    scratch.run(&["check", "--fail-on", "mistake"]).exits(1).says("Failed: 1 mistake.");
}
