//! Release 0.1.0 wrote the config, the approvals and the report in `fixtures/released`. They must keep working.

use crate::support::{project, run_in};
use serde_json::Value;
use std::collections::BTreeSet;

fn diff() -> Value {
    run_in(&project("fixtures/released"), &["diff", "--no-index", "old", "new", "--format", "json"]).exits(0).json()
}

fn saved() -> Value {
    serde_json::from_slice(&std::fs::read(project("fixtures/released/report.json")).unwrap()).unwrap()
}

fn ids(report: &Value) -> BTreeSet<String> {
    let findings =
        report["policies"].as_array().unwrap().iter().flat_map(|policy| policy["findings"].as_array().unwrap());
    findings.map(|finding| finding["id"].to_string()).collect()
}

/// The path of every field, with `[]` for each item of a list.
fn fields(value: &Value, path: &str) -> BTreeSet<String> {
    match value {
        _ if path.ends_with("witness") => BTreeSet::new(),
        Value::Object(map) => map.iter().flat_map(|(key, inner)| fields(inner, &format!("{path}.{key}"))).collect(),
        Value::Array(items) => items.iter().flat_map(|item| fields(item, &format!("{path}[]"))).collect(),
        _ => [path.into()].into(),
    }
}

#[test]
fn its_approvals_still_pass_the_gate_and_its_ids_stay() {
    let (now, then) = (ids(&diff()), ids(&saved()));
    assert!(then.len() >= 8);
    assert_eq!(then.difference(&now).collect::<Vec<_>>(), Vec::<&String>::new());
}

#[test]
fn every_field_of_its_report_is_still_written() {
    let (now, then) = (fields(&diff(), ""), fields(&saved(), ""));
    assert_eq!(then.difference(&now).collect::<Vec<_>>(), Vec::<&String>::new());
}
