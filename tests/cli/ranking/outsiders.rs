//! Who a resource or trust policy lets in.

use super::{changes, edit, has_risk, only_if, risks};
use crate::support::Scratch;
use serde_json::{Value, json};

const GITHUB: &str = "token.actions.githubusercontent.com";

fn readable_by(principal: Value) -> Value {
    json!({"Effect": "Allow", "Principal": principal, "Action": "s3:GetObject", "Resource": "arn:aws:s3:::site/*"})
}

fn trusting(provider: &str, condition: Value) -> Value {
    let principal = json!({"Federated": format!("arn:aws:iam::111122223333:oidc-provider/{provider}")});
    json!({"Effect": "Allow", "Principal": principal, "Action": "sts:AssumeRoleWithWebIdentity", "Condition": condition})
}

#[test]
fn anyone_is_public_unless_a_condition_that_they_cannot_meet_keeps_them_out() {
    let anyone = readable_by(json!("*"));
    assert_eq!(changes(&[], std::slice::from_ref(&anyone))[0]["witness"]["subject/id"], "anonymous");
    for (operator, key, value, is_public) in [
        ("Bool", "aws:SecureTransport", "true", true),
        ("StringLike", "aws:Referer", "https://example.com/*", true),
        ("IpAddress", "aws:SourceIp", "0.0.0.0/0", true),
        ("NotIpAddress", "aws:SourceIp", "203.0.113.0/24", true),
        ("ArnLike", "aws:PrincipalArn", "arn:aws:iam::*:role/pipeline", true),
        ("ArnLike", "aws:SourceArn", "arn:aws:s3:::*", true),
        ("StringEqualsIfExists", "aws:PrincipalOrgID", "o-acme", true),
        ("IpAddress", "aws:SourceIp", "203.0.113.0/24", false),
        ("IpAddress", "aws:SourceIp", "<office>", false),
        ("StringEquals", "aws:PrincipalOrgID", "o-acme", false),
        ("ForAnyValue:StringLike", "aws:PrincipalOrgPaths", "o-acme/*", false),
        ("StringEquals", "aws:PrincipalAccount", "111122223333", false),
        ("ArnLike", "aws:PrincipalArn", "arn:aws:iam::111122223333:role/*", false),
        ("ArnLike", "aws:SourceArn", "arn:aws:sns:*:111122223333:*", false),
        ("StringEquals", "aws:SourceVpce", "vpce-1", false),
        ("Bool", "aws:PrincipalIsAWSService", "true", false),
        ("ArnEquals", "aws:SourceArn", "${topic_arn}", false),
        ("ArnLike", "aws:PrincipalArn", "arn:${PARTITION}:iam::*:role/pipeline", true),
        ("StringEquals", "aws:PrincipalOrgID", "${aws:ResourceOrgID}", false),
        ("StringEquals", "aws:PrincipalAccount", "${aws:ResourceAccount}", false),
        ("StringEquals", "aws:ResourceOrgID", "o-acme", true),
        ("ArnLike", "aws:PrincipalArn", "arn:aws:iam::*:user/backup", true),
        ("ArnLike", "aws:PrincipalArn", "arn:aws:iam::*:root", true),
        ("StringLike", "aws:userid", "*:kim", true),
        ("StringLike", "aws:userid", "AROAEXAMPLE:*", false),
        ("IpAddress", "aws:SourceIp", "0.0.0.0/1", true),
        ("ArnLike", "aws:SourceArn", "arn:aws:s3:::acme-*", true),
        ("ArnLike", "aws:SourceArn", "arn:aws:s3:::acme/*", false),
    ] {
        let statement = only_if(anyone.clone(), json!({operator: {key: value}}));
        assert_eq!(has_risk("public", &[], &[statement]), is_public, "{operator} {key} {value}");
    }
    let mut guard = only_if(anyone.clone(), json!({"StringNotEquals": {"aws:PrincipalOrgID": "o-acme"}}));
    guard["Effect"] = json!("Deny");
    assert!(!has_risk("public", &[], &[anyone, guard]));
}

#[test]
fn a_key_of_the_caller_is_not_an_anonymous_callers_and_the_owner_is_no_newcomer() {
    let gated = |key: &str, value: &str| {
        let own = readable_by(json!({"AWS": "arn:aws:iam::111122223333:role/web"}));
        let added = only_if(readable_by(json!("*")), json!({"StringLike": {key: value}}));
        edit(std::slice::from_ref(&own), &[own.clone(), added], &["--fail-on", "public"])
    };
    for key in ["aws:username", "aws:PrincipalTag/team"] {
        gated(key, "ops").exits(1).says("Any AWS account").never_says("anonymous");
    }
    gated("aws:PrincipalAccount", "${aws:ResourceAccount}").exits(0).never_says("new-account");
    gated("aws:PrincipalOrgID", "o-acme*").exits(0).says("any organisation that matches");
}

#[test]
fn a_shared_provider_is_known_by_its_url_or_by_its_claims() {
    let role = |provider: &str, condition: &str| {
        format!(
            "variable \"provider_arn\" {{}}\n\
             resource \"aws_iam_openid_connect_provider\" \"it\" {{\n  url = \"https://{GITHUB}\"\n}}\n\
             resource \"aws_iam_role\" \"ci\" {{\n  assume_role_policy = jsonencode({{ Statement = [{{ Effect = \"Allow\", \
             Action = \"sts:AssumeRoleWithWebIdentity\", Principal = {{ Federated = {provider} }}, {condition} }}] }})\n}}\n"
        )
    };
    let of = |subject: &str| format!("Condition = {{ StringLike = {{ \"{GITHUB}:sub\" = \"{subject}\" }} }}");
    for (provider, condition, status) in [
        ("aws_iam_openid_connect_provider.it.arn", String::new(), 1),
        ("var.provider_arn", of("repo:*"), 1),
        ("var.provider_arn", of("repo:acme/*"), 0),
    ] {
        let (old, new) = (role(provider, &of("repo:acme/shop:*")), role(provider, &condition));
        let scratch = Scratch::with(&[("old/main.tf", &old), ("new/main.tf", &new)]);
        scratch.run(&["diff", "--no-index", "old", "new", "--fail-on", "public"]).exits(status);
    }
}

#[test]
fn a_shared_provider_is_public_unless_the_tenant_is_pinned() {
    for (subject, is_public) in [
        ("repo:acme/shop:ref:refs/heads/main", false),
        ("repo:acme/*", false),
        ("repo:acme*", true),
        ("repo:*/shop:*", true),
        ("*:ref:refs/heads/main", true),
    ] {
        let statement = trusting(GITHUB, json!({"StringLike": {format!("{GITHUB}:sub"): subject}}));
        assert_eq!(has_risk("public", &[], &[statement]), is_public, "{subject}");
    }
    assert!(has_risk("public", &[], &[trusting("gitlab.com", json!({}))]));
    assert_eq!(risks(&[], &[trusting("oidc.example.com", json!({}))]), ["new-account"]);
}

#[test]
fn an_account_is_new_only_if_nothing_in_it_had_access() {
    let of = |names: &[&str]| [readable_by(json!({"AWS": names}))];
    let (app, job, other) =
        ("arn:aws:iam::111122223333:role/app", "arn:aws:iam::111122223333:role/job", "444455556666");
    assert!(risks(&of(&[app]), &of(&[app, job])).is_empty());
    edit(&of(&[app]), &of(&[app, job, other]), &["--fail-on", "new-account"])
        .exits(1)
        .says("Before, account 444455556666 had no access.");
    assert!(risks(&[], &[readable_by(json!({"Service": "logging.s3.amazonaws.com"}))]).is_empty());
    let within =
        |ids: &[&str]| [only_if(readable_by(json!("*")), json!({"StringEquals": {"aws:PrincipalOrgID": ids}}))];
    edit(&within(&["o-acme"]), &within(&["o-acme", "o-other"]), &[])
        .says("Before, organisation o-other had no access.");
}

#[test]
fn a_grant_to_whoever_comes_through_an_endpoint_names_no_made_up_party() {
    let through = |id: &str| [only_if(readable_by(json!("*")), json!({"StringEquals": {"aws:SourceVpce": id}}))];
    edit(&[], &through("vpce-1"), &[]).says("Before, accounts that the policy does not name had no access.");
    assert!(!has_risk("new-account", &through("vpce-1"), &through("vpce-2")));
}

#[test]
fn an_endpoint_that_lets_everything_through_is_not_public() {
    let endpoint = "resource \"aws_vpc_endpoint\" \"s3\" {\n service_name = \"s3\"\n POLICY\n}\n";
    let policy = r#"policy = jsonencode({ Statement = [{ Effect = "Allow", Principal = "*", Action = "s3:GetObject", Resource = "*" }] })"#;
    let scratch = Scratch::with(&[
        ("old/main.tf", &endpoint.replace("POLICY", policy)),
        ("new/main.tf", &endpoint.replace("POLICY", "")),
    ]);
    scratch.diff_folders().exits(1).never_says("public");
}

#[test]
fn a_party_that_a_tool_fills_in_is_named_as_it_is_written() {
    let statement = only_if(readable_by(json!("*")), json!({"StringEquals": {"aws:PrincipalOrgID": "${ORG_ID}"}}));
    edit(&[], &[statement], &[]).says("Before, organisation ${ORG_ID} had no access");
}

#[test]
fn every_action_for_one_account_is_not_public() {
    let mut statement = readable_by(json!({"AWS": "111122223333"}));
    statement["Action"] = json!("*");
    assert!(!has_risk("public", &[], &[statement]));
}
