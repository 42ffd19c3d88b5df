//! AWS IAM: what policies mean, which files hold them, and groups of them.

use crate::support::{Outcome, Scratch};
use serde_json::{Value, json};

pub const ROOT: &str = "arn:aws:iam::111122223333:root";
pub const ROLE: &str = "arn:aws:iam::111122223333:role/audit";

pub fn policy(statements: &[Value]) -> Value {
    json!({"Version": "2012-10-17", "Statement": statements})
}

pub fn allow(action: &str) -> Value {
    json!({"Effect": "Allow", "Action": action, "Resource": "*"})
}

pub fn deny(action: &str) -> Value {
    json!({"Effect": "Deny", "Action": action, "Resource": "*"})
}

fn allowing(action: &str) -> Value {
    policy(&[allow(action)])
}

pub fn with(mut statement: Value, element: &str, value: Value) -> Value {
    statement[element] = value;
    statement
}

pub fn when(action: &str, operator: &str, key: &str, values: Value) -> Value {
    with(allow(action), "Condition", json!({operator: {key: values}}))
}

pub fn trusting(principal: Value) -> Value {
    policy(&[with(allow("sts:AssumeRole"), "Principal", principal)])
}

pub fn diff(old: &Value, new: &Value, format: &str) -> Outcome {
    let scratch = Scratch::with(&[("old.json", &format!("{old:#}")), ("new.json", &format!("{new:#}"))]);
    scratch.run(&["diff", "--no-index", "old.json", "new.json", "--format", format])
}

/// The verdict of each policy, joined by commas.
fn verdicts(outcome: &Outcome) -> String {
    let report = outcome.json();
    let policies = report["policies"].as_array().unwrap();
    policies.iter().map(|policy| policy["verdict"].as_str().unwrap()).collect::<Vec<_>>().join(",")
}

pub fn verdict(old: &Value, new: &Value) -> String {
    verdicts(&diff(old, new, "json"))
}

fn decision(policy: &Value, mut request: Value) -> String {
    request["action/id"] = "s3:GetObject".into();
    let scratch = Scratch::with(&[("p.json", &policy.to_string()), ("request.json", &request.to_string())]);
    let answers = scratch.run(&["eval", "--request", "request.json", "p.json", "--format", "json"]).exits(0).json();
    answers[0]["decision"].as_str().unwrap().into()
}

/// Adds one file beside a policy that stays.
fn adding(name: &str, content: &str) -> Outcome {
    let kept = allowing("s3:GetObject").to_string();
    Scratch::with(&[("old/kept.json", &kept), ("new/kept.json", &kept), (&format!("new/{name}"), content)])
        .diff_folders()
}

/// A group named `role`, and each file's content on both sides.
fn group(members: &str, files: &[(&str, &Value, &Value)]) -> Scratch {
    let scratch = Scratch::new();
    for side in ["old", "new"] {
        scratch.write(&format!("{side}/policy-impact.yaml"), format!("entry-points:\n- {{name: role, {members}}}\n"));
        for (name, old, new) in files {
            scratch.write(&format!("{side}/{name}"), if side == "old" { old } else { new }.to_string());
        }
    }
    scratch
}

pub fn denying_all_but(names: &[&str]) -> Value {
    policy(&[with(allow("*"), "Principal", json!("*")), with(deny("*"), "NotPrincipal", json!({"AWS": names}))])
}

#[test]
fn not_principal_spares_only_those_that_it_names() {
    let (bob, eve) = ("arn:aws:iam::111122223333:user/Bob", "arn:aws:iam::111122223333:user/Eve");
    let old = denying_all_but(&[bob, ROOT]);
    assert_eq!(decision(&old, json!({"subject/id": bob})), "permit");
    assert_eq!(decision(&old, json!({"subject/id": eve})), "deny");
    assert_eq!(verdict(&old, &denying_all_but(&[bob, eve, ROOT])), "widened");

    let [one, two] = ["one", "two"].map(|name| format!("arn:aws:sts::111122223333:assumed-role/audit/{name}"));
    let old = denying_all_but(&[&one, ROLE, "111122223333"]);
    assert_eq!(decision(&old, json!({"subject/id": one})), "permit");
    assert_eq!(decision(&old, json!({"subject/id": two})), "deny");
    assert_eq!(verdict(&old, &denying_all_but(&[&one, &two, ROLE, "111122223333"])), "widened");
}

#[test]
fn a_placeholder_for_a_principal_can_match() {
    for name in [
        "<role>",
        "ADMIN_ROLE_ARN",
        "arn:<partition>:iam::*:role/x",
        "arn:aws:iam::*:[ROLE]",
        "arn:aws:iam::<id>:role/x",
    ] {
        let [old, new] =
            ["s3:GetObject", "s3:*"].map(|action| policy(&[when(action, "ArnLike", "aws:PrincipalArn", json!(name))]));
        assert_eq!(verdict(&old, &new), "widened", "{name}");
        let [old, new] = [json!([ROLE]), json!([ROLE, name])]
            .map(|spared| policy(&[with(deny("*"), "Condition", json!({"ArnNotLike": {"aws:PrincipalArn": spared}}))]));
        diff(&old, &new, "text").exits(1);
    }
}

#[test]
fn a_placeholder_for_an_address_leaves_edits_decided() {
    for range in ["<office>", "YOUR_IP/32", "x.x.x.x/24"] {
        let from = |action, ranges| policy(&[when(action, "IpAddress", "aws:SourceIp", ranges)]);
        let old = from("s3:GetObject", json!(range));
        diff(&old, &from("s3:*", json!(range)), "text").exits(1).says(range).never_says("any-of");
        assert_eq!(verdict(&old, &from("s3:GetObject", json!([range, "10.0.0.0/8"]))), "widened");
        assert_eq!(verdict(&old, &from("s3:GetObject", json!("<home>"))), "mixed");
        let request = json!({"context/aws:SourceIp": "192.0.2.1", "placeholder/aws:SourceIp": [range]});
        assert_eq!(decision(&old, request), "permit");
    }
    let typo = policy(&[when("*", "IpAddress", "aws:SourceIp", json!("10.0.0/8"))]);
    adding("p.json", &typo.to_string()).exits(2).says("not a valid");
}

#[test]
fn a_new_policy_that_is_cut_off_anywhere_is_an_error() {
    let document = r#"{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Action":"*","Resource":"*"}]}"#;
    let texts = [
        format!("/* admin */ {document}"),
        document.replacen('{', r#"{"Id":"x","#, 1),
        format!(r#"{{"PolicyVersion":{{"Document":{document}}}}}"#),
        format!(r#"{{"policy":{document}}}"#),
        format!(r#"{{"admin":{document}}}"#),
        json!({"Policy": document}).to_string(),
    ];
    for text in texts {
        for end in (text.find("-17").unwrap() + 3..text.len()).step_by(13) {
            adding("p.json", &text[..end]).exits(2).says("p.json:1");
        }
    }
    for text in [r#"{"Statement":[{"Eff"#, r#"{"Statment":[{"Effect":"Allow","Action":"*"}"#] {
        adding("p.json", text).exits(2).says("p.json:1");
    }
}

#[test]
fn elements_in_lower_case_are_misspelt() {
    let lower = r#"{"version":"2012-10-17","statement":[{"effect":"Allow","action":"*","resource":"*"}]}"#;
    adding("p.json", lower).exits(2).says("`version`").says("Version");
    adding("p.json", r#"{"statement":[{"effect":"Allow","action":"*"}]}"#).exits(2).says("`statement`");
}

#[test]
fn other_json_is_left_alone() {
    for text in [
        r#"{"Statement":[{"Date":"May","Effect":"credit"}]}"#,
        r#"{"content":"{{ date }} released 2012-10-17"}"#,
        r#"{"properties":{"Effect":{"enum":["Allow","Deny"]},"Action":{"type":"string"}}}"#,
        r#"{"report":{"Statement":[]}}"#,
    ] {
        adding("data.json", text).exits(0);
    }
    let other_cloud = r#"{"Version":"1","Statement":[{"Effect":"Allow","Action":"oss:*","Resource":"*"}]}"#;
    adding("p.json", other_cloud).exits(3).says("another cloud");
    adding("p.json", &other_cloud.replace("oss", "s3")).exits(2).says("unknown Version");
}

#[test]
fn a_template_that_grants_access_is_analysed() {
    let sam = "Resources:\n  F:\n    Type: AWS::Serverless::Function\n    Properties:\n      Policies: [AdministratorAccess]\n";
    adding("app.yaml", sam).exits(1).says("AdministratorAccess");
}

#[test]
fn every_url_encoding_is_read() {
    let text = format!("{:#}", allowing("*")).replace('"', "%22").replace('\n', "%0A");
    let encoded = text.replace('{', "%7B").replace(' ', "%20");
    for document in [encoded.replace("%7B", "%7b"), format!("%0A{encoded}"), encoded.replace("%20", "+")] {
        adding("p.json", &json!({"PolicyVersion": {"Document": document}}).to_string()).exits(1);
    }
}

#[test]
fn only_a_default_version_hides_the_others() {
    let version = |action, default| json!({"Document": allowing(action), "IsDefaultVersion": default});
    let alone = |action| json!({"PolicyName": "p", "PolicyVersion": version(action, false)});
    assert_eq!(verdict(&alone("s3:*"), &alone("*")), "widened");
    let listed = |wide: bool| json!({"PolicyVersionList": [version("s3:*", !wide), version("*", wide)]});
    assert_eq!(verdict(&listed(false), &listed(true)), "widened");
}

#[test]
fn a_policy_under_an_unknown_key_is_analysed() {
    adding("p.json", &json!({"admin": allowing("*")}).to_string()).exits(1);
    adding("p.json", &json!({"Domain": {"Access": allowing("*").to_string()}}).to_string()).exits(1);
    let file = |action| json!({"PolicyDocument": allowing("s3:*"), "Extra": allowing(action)});
    assert_eq!(verdict(&file("s3:*"), &file("*")), "widened,equivalent");
}

#[test]
fn an_edit_to_statements_that_cannot_be_read_is_inconclusive() {
    let templated = policy(&[with(allow("*"), "Resource", json!({"lookup": "bucket"}))]);
    adding("p.json", &json!({"custom": templated}).to_string()).exits(3).says("another tool's format");
    let file = |own, loose| json!({"PolicyDocument": allowing(own), "extra": [with(allow(loose), "Resource", json!({"lookup": "b"}))]});
    diff(&file("s3:*", "s3:*"), &file("s3:*", "*"), "text").exits(3);
    diff(&file("*", "s3:*"), &file("s3:*", "s3:*"), "text").exits(0);
}

#[test]
fn a_change_of_attachments_is_not_proved_harmless() {
    let role = json!({"RoleName": "r", "AssumeRolePolicyDocument": trusting(json!({"AWS": ROOT}))});
    let attached =
        with(role.clone(), "AttachedManagedPolicies", json!([{"PolicyArn": "arn:aws:iam::aws:policy/Admin"}]));
    let bounded =
        with(role.clone(), "PermissionsBoundary", json!({"PermissionsBoundaryArn": "arn:aws:iam::1:policy/b"}));
    diff(&role, &attached, "text").exits(3).says("policy/Admin");
    diff(&bounded, &role, "text").exits(3).says("policy/b");
    diff(&attached, &with(attached.clone(), "Description", json!("audits")), "text").exits(0);
}

#[test]
fn listed_policies_pair_up_by_identifier() {
    let endpoint =
        |id, action| json!({"VpcId": "vpc-1", "VpcEndpointId": id, "PolicyDocument": allowing(action).to_string()});
    let file = |endpoints: [Value; 2]| json!({"VpcEndpoints": endpoints});
    let old = file([endpoint("a", "s3:*"), endpoint("b", "*")]);
    assert_eq!(verdict(&old, &file([endpoint("b", "*"), endpoint("a", "s3:*")])), "equivalent,equivalent");
    assert_eq!(verdict(&old, &file([endpoint("b", "s3:*"), endpoint("a", "*")])), "narrowed,widened");
}

#[test]
fn unnamed_policies_pair_up_in_order_whatever_the_file_is_called() {
    let file = json!([allowing("s3:*"), allowing("ec2:*"), allowing("*")]);
    assert_eq!(verdict(&file, &file), "equivalent,equivalent,equivalent");
}

#[test]
fn a_set_prefix_decides_what_an_absent_key_gives() {
    let tagged = |operator| policy(&[when("*", operator, "aws:TagKeys", json!("team"))]);
    assert_eq!(decision(&tagged("ForAnyValue:StringEqualsIfExists"), json!({})), "not-applicable");
    assert_eq!(decision(&tagged("StringEqualsIfExists"), json!({})), "permit");
    for (keys, expected) in [(json!(""), "permit"), (json!([]), "permit"), (json!(["cost"]), "not-applicable")] {
        assert_eq!(decision(&tagged("ForAllValues:StringEquals"), json!({"context/aws:TagKeys": keys})), expected);
    }
}

#[test]
fn a_condition_key_needs_no_category_in_a_request() {
    let secure = policy(&[when("*", "Bool", "aws:SecureTransport", json!("true"))]);
    assert_eq!(decision(&secure, json!({"aws:SecureTransport": true})), "permit");
}

#[test]
fn principals_are_told_apart() {
    let aws = |names| trusting(json!({"AWS": names}));
    assert_eq!(verdict(&aws(json!(ROOT)), &aws(json!("111122223333"))), "equivalent");
    assert_eq!(verdict(&aws(json!(ROOT.replace(":aws:", ":aws-cn:"))), &aws(json!(ROOT))), "widened");
    let session = "arn:aws:sts::111122223333:assumed-role/audit/one";
    assert_eq!(verdict(&aws(json!(ROLE)), &aws(json!([ROLE, session]))), "unknown");
    diff(&aws(json!(ROLE)), &aws(json!([ROLE, session])), "text").says("past the role's boundary").never_says("newly");
    let both = json!({"Federated": "*", "Service": "ec2.amazonaws.com"});
    assert_eq!(verdict(&trusting(json!({"Federated": "*"})), &trusting(both)), "widened");
}

#[test]
fn the_principals_account_agrees_with_its_arn() {
    let account = |operator| policy(&[when("*", operator, "aws:PrincipalAccount", json!("111122223333"))]);
    assert_eq!(verdict(&account("StringEqualsIgnoreCase"), &account("StringEquals")), "equivalent");
    let by_arn = policy(&[when("*", "ArnLike", "aws:PrincipalArn", json!("arn:aws:iam::111122223333:*"))]);
    diff(&by_arn, &account("StringEquals"), "json").says("arn:aws:sts::111122223333:federated-user/");
}

#[test]
fn a_boundary_that_a_glob_also_catches_grants_nothing() {
    let (narrow, wide) = (allowing("s3:GetObject"), allowing("*"));
    let files = [("a.json", &narrow, &wide), ("b.json", &wide, &wide)];
    group("policies: '*.json', boundary: b.json", &files).diff_folders().exits(1);
    group("policies: '*.json', service-control-policies: b.json", &files).diff_folders().exits(1);
    group("policies: a.json, boundary: a.json", &files).diff_folders().exits(1);
}

#[test]
fn statements_in_a_group_name_their_file() {
    let (s3, ec2) = (allowing("s3:*"), allowing("ec2:*"));
    let both = policy(&[with(allow(""), "Action", json!(["ec2:*", "s3:GetObject"]))]);
    let scratch = group("policies: '*.json'", &[("a.json", &s3, &s3), ("b.json", &ec2, &both)]);
    scratch.diff_folders().exits(0).says("#1 of a.json").says("#1 of b.json");
}

#[test]
fn a_boundary_that_is_also_named_as_a_policy_grants() {
    let (s3, all) = (allowing("s3:*"), allowing("*"));
    let files = [("a.json", &s3, &s3), ("b.json", &s3, &all)];
    group("policies: [a.json, b.json], boundary: b.json", &files).diff_folders().exits(1);
}

#[test]
fn a_trust_policy_among_permissions_is_an_error() {
    let (all, old, new) = (allowing("*"), trusting(json!({"AWS": ROOT})), trusting(json!("*")));
    let files = [("a.json", &all, &all), ("trust.json", &old, &new)];
    group("policies: '*.json'", &files).diff_folders().exits(2).says("trust.json:1");
    group("policies: a.json", &files).diff_folders().exits(1);
}

#[test]
fn a_level_that_only_denies_is_said_to_rest_on_full_access() {
    let (all, old, new) = (allowing("*"), policy(&[allow("*"), deny("iam:*")]), policy(&[deny("iam:*")]));
    let files = [("a.json", &all, &all), ("scp.json", &old, &new)];
    group("policies: a.json, service-control-policies: scp.json", &files).diff_folders().says("FullAWSAccess");
}

#[test]
fn the_parts_of_a_group_are_not_redundant() {
    let (narrow, wide) = (allowing("s3:GetObject"), allowing("s3:*"));
    let scratch =
        group("policies: a.json, boundary: b.json", &[("a.json", &narrow, &wide), ("b.json", &wide, &narrow)]);
    for side in ["old", "new"] {
        scratch.run(&["check", side]).exits(0).never_says("redundant");
    }
}

#[test]
fn the_principals_account_can_be_a_variable_or_in_a_property() {
    let own = |account: &str| {
        let statement = when("*", "StringEquals", "aws:ResourceAccount", json!(account));
        policy(&[with(statement, "Principal", json!({"AWS": ROOT}))])
    };
    assert_eq!(verdict(&own("${aws:PrincipalAccount}"), &own("111122223333")), "equivalent");
    let queues = |names| policy(&[with(allow("*"), "Resource", names)]);
    let both = json!(["arn:aws:sqs:*:*:q", "arn:aws:sqs:*:${aws:PrincipalAccount}:q"]);
    assert_eq!(verdict(&queues(json!("arn:aws:sqs:*:*:q")), &queues(both)), "equivalent");
    let config =
        "properties:\n- name: own\n  never-permit: not-equal(context/aws:PrincipalAccount, \"111122223333\")\n";
    for (account, code) in [("111122223333", 0), ("444455556666", 1)] {
        let document = trusting(json!({"AWS": account})).to_string();
        Scratch::with(&[("p.json", &document), ("policy-impact.yaml", config)]).run(&["check"]).exits(code);
    }
}

#[test]
fn a_variable_matches_its_own_value_under_every_operator() {
    let owner = |operator, value| policy(&[when("*", operator, "aws:ResourceTag/owner", json!(value))]);
    let exact = owner("StringEquals", "${aws:username}");
    for looser in [owner("StringEqualsIgnoreCase", "${aws:username}"), owner("StringLike", "${aws:username}*")] {
        assert_eq!(verdict(&looser, &exact), "narrowed");
    }
}
