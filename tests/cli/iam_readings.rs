//! AWS IAM: direct grants, and readings that are in doubt.

use crate::iam::{ROLE, ROOT, allow, deny, denying_all_but, diff, policy, verdict, when, with};
use crate::support::Scratch;
use serde_json::{Value, json};

const INTERN: &str = "arn:aws:iam::111122223333:user/intern";

fn granting(action: &str, principal: &str) -> Value {
    with(allow(action), "Principal", json!({"AWS": principal}))
}

fn on(statement: Value, resource: &str) -> Value {
    with(statement, "Resource", json!(resource))
}

/// The state and severity of each direct grant.
fn direct_grants(old: &Value, new: &Value) -> Vec<String> {
    let report = diff(old, new, "json").json();
    let findings = report["policies"][0]["findings"].as_array().unwrap();
    let direct = findings.iter().filter(|finding| finding["kind"] == "direct-grant");
    direct.map(|finding| format!("{} {}", finding["state"], finding["severity"]).replace('"', "")).collect()
}

#[test]
fn naming_a_user_beside_its_account_is_a_direct_grant_and_no_change() {
    let old = policy(&[granting("kms:*", ROOT)]);
    let new = policy(&[granting("kms:*", ROOT), granting("kms:Decrypt", INTERN)]);
    assert_eq!(direct_grants(&old, &new), ["new fail"]);
    let report = diff(&old, &new, "json").exits(1).never_says("redundan").json();
    assert_eq!(report["policies"][0]["verdict"], "changed");
    assert_eq!(report["policies"][0]["changes"], json!([]));
    Scratch::with(&[("p.json", &new.to_string())]).run(&["check"]).exits(0).never_says("redundant");

    assert_eq!(direct_grants(&new, &old), ["fixed info"]);
    assert_eq!(verdict(&new, &old), "changed");
    diff(&new, &old, "text").exits(0).never_says("no decision changed");
}

#[test]
fn a_direct_grant_only_warns_where_the_rest_of_the_account_loses_the_access() {
    let old = policy(&[granting("kms:*", ROOT)]);
    let by_condition = with(when("kms:*", "ArnEquals", "aws:PrincipalArn", json!(INTERN)), "Principal", json!("*"));
    for alone in [granting("kms:*", INTERN), by_condition] {
        let alone = policy(&[alone]);
        assert_eq!(direct_grants(&old, &alone), ["new warn"]);
        diff(&old, &alone, "text").exits(0);
    }
    let partly = policy(&[granting("kms:Encrypt", ROOT), granting("kms:*", INTERN)]);
    assert_eq!(direct_grants(&old, &partly), ["new fail", "new warn"]);
}

#[test]
fn a_second_copy_of_a_direct_grant_is_still_redundant() {
    let both = [granting("kms:*", ROOT), granting("kms:Decrypt", INTERN)];
    let again = policy(&[&both[..], &both[1..]].concat());
    diff(&policy(&both), &again, "text").exits(0).says("redundant").says("equivalent");
}

#[test]
fn a_direct_grant_can_be_approved_and_gated_by_its_kind() {
    let repository = Scratch::repository();
    repository.commit("key", &[("key.json", &policy(&[granting("kms:*", ROOT)]).to_string())]);
    repository.write("key.json", policy(&[granting("kms:*", ROOT), granting("kms:Decrypt", ROLE)]).to_string());
    repository.run(&["diff", "--fail-on", "direct-grant"]).exits(1);
    repository.run(&["diff", "--fail-on", "property"]).exits(0);
    repository.run(&["approve", "--all", "--reason", "audits"]).exits(0);
    repository.commit("grant", &[]);
    repository.run(&["diff", "HEAD~"]).exits(0).says("audits");
}

/// Pairs that differ only under the reading that the words name, and there widen access.
fn doubtful_widenings() -> Vec<(&'static str, Value, Value)> {
    let tagged = |operator| policy(&[when("*", operator, "aws:TagKeys", json!("admin"))]);
    let guarded = |operator: &str, key: &str| {
        policy(&[allow("*"), with(deny("*"), "Condition", json!({operator: {key: "admin"}}))])
    };
    let null = |operator| policy(&[when("*", operator, "aws:TagKeys", json!("false"))]);
    let outside = |spared: &str| json!({"Effect": "Allow", "Action": "*", "NotResource": spared});
    let beside = |words, spared: &str, added: &str| {
        (words, policy(&[outside(spared)]), policy(&[outside(spared), on(allow("*"), added)]))
    };
    let from = |range| policy(&[when("*", "IpAddress", "aws:SourceIp", json!(range))]);
    let until = |date| policy(&[when("*", "DateLessThan", "aws:CurrentTime", json!(date))]);
    let sparing = |names: &[&str]| denying_all_but(names);
    let only_intern = with(deny("*"), "Condition", json!({"ArnNotEquals": {"aws:PrincipalArn": INTERN}}));
    let only_root =
        with(deny("*"), "Condition", json!({"ArnNotEquals": {"aws:PrincipalArn": "arn:*:iam::111122223333:root"}}));
    let anyone = with(allow("*"), "Principal", json!("*"));
    vec![
        (
            "fails on several values",
            guarded("ForAnyValue:StringEquals", "aws:TagKeys"),
            guarded("StringEquals", "aws:TagKeys"),
        ),
        ("fails on several values", guarded("ForAnyValue:StringEquals", "x:Names"), guarded("StringEquals", "x:Names")),
        ("one of several values differs", tagged("ForAllValues:StringNotEquals"), tagged("StringNotEquals")),
        ("set prefix on `Null`", null("Null"), null("ForAllValues:Null")),
        ("holds on an absent key", tagged("ForAnyValue:StringEquals"), tagged("ForAnyValue:StringEqualsIfExists")),
        beside("short ARN", "arn:aws:sqs:*:*:*", "arn:aws:sqs"),
        beside("ends a field", "arn:aws:lambda:*:111122223333:*", "arn:aws:lambda:*:function:billing"),
        beside("every wildcard", "arn:aws:sqs:r:1:q", "arn:aws:sqs:r?1:q"),
        ("/32 range", from("2001:db8::1/128"), from("2001:db8::1")),
        ("four digits", until("1970-01-01T00:33:47Z"), until("2027")),
        ("beside their account", sparing(&[INTERN]), policy(&[anyone.clone(), only_intern])),
        ("spares all of an account", policy(&[anyone, only_root]), sparing(&["111122223333"])),
    ]
}

#[test]
fn a_widening_under_one_reading_is_possible_and_names_the_doubt() {
    for (words, old, new) in doubtful_widenings() {
        let report = diff(&old, &new, "json").exits(3).says(words).json();
        assert_eq!(report["policies"][0]["verdict"], "unknown", "{words}");
        let changes = report["policies"][0]["changes"].as_array().unwrap();
        assert!(changes.iter().all(|change| change["possible"] == true && change["in_doubt"] == true), "{words}");
    }
}

#[test]
fn a_doubt_that_an_edit_does_not_touch_leaves_it_proved() {
    for (words, _, new) in doubtful_widenings() {
        let mut reordered = new.clone();
        reordered["Statement"].as_array_mut().unwrap().reverse();
        reordered["Id"] = "reordered".into();
        assert_eq!(verdict(&new, &reordered), "equivalent", "{words}");
    }
}

#[test]
fn a_doubt_that_can_only_take_access_away_passes() {
    let null = |operator| policy(&[when("*", operator, "aws:TagKeys", json!("false"))]);
    diff(&null("ForAllValues:Null"), &null("Null"), "text").exits(0).says("possibly no longer allowed");
}

#[test]
fn a_change_that_another_reading_lacks_is_only_possible() {
    let [full, short] = ["arn:aws:rds:*:*:*", "arn:aws:rds:*"].map(|arn| policy(&[on(allow("*"), arn)]));
    diff(&full, &short, "text").exits(3).says("possibly newly allowed").says("short ARN");
}

#[test]
fn ordinary_wildcards_stay_definite() {
    let [instances, volumes] =
        ["instance", "volume"].map(|kind| on(allow("ec2:*"), &format!("arn:aws:ec2:*:*:{kind}/*")));
    let (old, new) = (policy(std::slice::from_ref(&instances)), policy(&[instances, volumes]));
    diff(&old, &new, "text").exits(1).says("Proved").never_says("possibl").never_says("unless");
    diff(&new, &old, "text").exits(0).says("Proved").never_says("possibl");
}

#[test]
fn a_wildcard_crosses_no_colon_that_the_services_names_cannot_hold() {
    let lifting = |service: &str| {
        let [open, secret] = ["open", "secret"].map(|name| format!("arn:aws:{service}:*:*:kind/{name}*"));
        let allowed = on(allow("*"), &open);
        diff(&policy(&[allowed.clone(), on(deny("*"), &secret)]), &policy(&[allowed]), "text").exits(1)
    };
    lifting("ecs").never_says("possibl");
    lifting("s3").says("possibly newly allowed");
}

#[test]
fn a_service_key_that_aws_lists_as_multivalued_may_have_several_values() {
    let both = json!({"StringEquals": {"kms:ResourceAliases": "a"}, "StringNotEquals": {"kms:ResourceAliases": "b"}});
    let (old, new) =
        (with(allow("*"), "Condition", both), when("*", "StringEquals", "kms:ResourceAliases", json!("a")));
    diff(&policy(&[old]), &policy(&[new]), "text").exits(3);
}

#[test]
fn a_query_names_a_decision_that_only_another_reading_gives() {
    let scratch = Scratch::with(&[("p.json", &policy(&[on(allow("*"), "arn:aws:sqs")]).to_string())]);
    let queue = r#"equal(resource/id, "arn:aws:sqs:us-east-1:111122223333:jobs")"#;
    scratch.run(&["query", "--decision", "permit", "--where", queue]).exits(3).says("short ARN");
}

#[test]
fn a_property_that_another_reading_breaks_is_not_proved() {
    let config = "properties:\n- name: closed\n  never-permit: like(resource/id, \"arn:aws:sqs:*:jobs\")\n";
    let check = |resource| {
        Scratch::with(&[("p.json", &policy(&[on(allow("*"), resource)]).to_string()), ("policy-impact.yaml", config)])
            .run(&["check"])
    };
    check("arn:aws:sqs").exits(3).says("short ARN");
    check("arn:aws:sns").exits(0);
}
