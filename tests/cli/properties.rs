//! Declared properties, the page that shows them, and `query`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Scratch, project};

fn read(path: &str) -> String {
    fs::read_to_string(project(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// The folders in `fixtures/properties`.
fn kinds() -> Vec<String> {
    let folders = fs::read_dir(project("fixtures/properties")).unwrap();
    let mut kinds: Vec<String> = folders.map(|folder| folder.unwrap().file_name().into_string().unwrap()).collect();
    kinds.sort();
    kinds
}

fn config_of(kind: &str) -> String {
    read(&format!("fixtures/properties/{kind}/policy-impact.yaml"))
}

fn example(kind: &str, outcome: &str) -> Scratch {
    let policy = read(&format!("fixtures/properties/{kind}/{outcome}/policy.fpl"));
    Scratch::with(&[("policy-impact.yaml", &config_of(kind)), ("policy.fpl", &policy)])
}

fn loans(version: &str) -> Scratch {
    let policy = read(&format!("fixtures/loans/{version}/loans.fpl"));
    Scratch::with(&[("policy-impact.yaml", &read("fixtures/loans/policy-impact.yaml")), ("loans.fpl", &policy)])
}

fn check(folder: &Scratch, code: i32) -> Value {
    folder.run(&["check", ".", "--fail-on", "property", "--format", "json"]).exits(code).json()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

/// The items of one list of every policy in a report.
fn all<'a>(report: &'a Value, list: &str) -> Vec<&'a Value> {
    items(&report["policies"]).iter().flat_map(|policy| items(&policy[list])).collect()
}

fn statuses(report: &Value) -> Vec<&str> {
    all(report, "properties").into_iter().map(|property| property["status"].as_str().unwrap()).collect()
}

fn violations(report: &Value) -> Vec<&Value> {
    let findings = all(report, "findings").into_iter().filter(|finding| finding["kind"] == "property");
    findings.flat_map(|finding| items(&finding["regions"])).collect()
}

#[test]
fn each_kind_is_proved_of_the_policy_that_keeps_it() {
    for kind in kinds() {
        assert_eq!(statuses(&check(&example(&kind, "holds"), 0)), ["holds"], "{kind}");
    }
}

#[test]
fn each_kind_fails_the_policy_that_breaks_it() {
    for kind in kinds() {
        assert_eq!(statuses(&check(&example(&kind, "fails"), 1)), ["violated"], "{kind}");
    }
}

#[test]
fn every_kind_that_the_config_accepts_has_a_fixture() {
    let schema = Scratch::new().run(&["export", "schema", "config"]).exits(0).json();
    let kinds = kinds();
    for kind in items(&schema["$defs"]["KindName"]["enum"]) {
        assert!(kinds.iter().any(|folder| kind == folder), "no fixture for {kind}");
    }
}

#[test]
fn the_page_shows_exactly_the_configs_of_the_fixtures() {
    let page = read("docs/properties.md");
    let mut shown: Vec<&str> = page.split("```yaml\n").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect();
    let mut tested: Vec<String> = kinds().iter().map(|kind| config_of(kind)).collect();
    shown.sort_unstable();
    tested.sort_unstable();
    assert_eq!(shown, tested);
}

#[test]
fn the_first_loan_policy_leaves_forbidden_reads_not_applicable() {
    let report = check(&loans("first"), 1);
    assert!(violations(&report).iter().any(|region| region["decision"] == "not-applicable"), "{report}");
}

#[test]
fn the_second_loan_policy_permits_a_reader_who_meets_one_condition() {
    let report = check(&loans("second"), 1);
    let regions = violations(&report);
    assert!(!regions.is_empty());
    for region in regions {
        let request = &region["witness"];
        let rank = |key: &str| ["public", "internal", "secret"].iter().position(|level| request[key] == *level);
        let cleared = rank("resource/level").zip(rank("subject/level")).is_some_and(|(needed, held)| needed <= held);
        let readers = request["resource/read.ids"].as_array();
        let listed = readers.is_some_and(|readers| readers.contains(&request["subject/id"]));
        assert_eq!(region["decision"], "permit");
        assert_ne!(cleared, listed, "{request}");
    }
}

#[test]
fn the_third_loan_policy_is_proved() {
    assert_eq!(statuses(&check(&loans("third"), 0)), ["holds"]);
}

#[test]
fn a_property_that_demands_nothing_is_vacuous() {
    let folder = example("general", "holds");
    let impossible = "less-than(resource/amount, 0) && greater-than(resource/amount, 0)";
    folder.write("policy-impact.yaml", format!("properties:\n  - name: empty\n    deny: {impossible}\n"));
    assert_eq!(statuses(&check(&folder, 0)), ["vacuous"]);
}

#[test]
fn query_lists_only_the_requests_that_meet_the_condition() {
    let folder = example("general", "fails");
    let query = |condition| {
        folder.run(&["query", "--decision", "permit", "--where", condition, "--format", "json"]).exits(0).json()
    };
    let some = query("greater-than(resource/amount, 1000)");
    let [region] = all(&some, "regions")[..] else { panic!("not one region: {some}") };
    assert!(items(&region["when"]).contains(&json!("1000 < resource/amount <= 5000")), "{region}");
    let none = query("greater-than(resource/amount, 5000)");
    assert!(all(&none, "regions").is_empty());
    assert_eq!(none["policies"][0]["exhaustive"], true);
}

#[test]
fn query_says_what_a_partial_request_may_and_must_get() {
    let folder = example("general", "holds");
    let answer = |amount: u32| {
        folder.write("partial.json", json!({"action/id": "approve", "resource/amount": amount}).to_string());
        let report = folder.run(&["query", "--request", "partial.json", "--format", "json"]).exits(0).json();
        ["may", "must"].map(|field| report["policies"][0][field].clone())
    };
    assert_eq!(answer(250), [json!(["permit", "deny"]), Value::Null]);
    assert_eq!(answer(2000), [json!(["deny"]), json!("deny")]);
}
