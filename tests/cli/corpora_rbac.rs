//! The answers of Kubernetes' own authorizer.

use crate::support::{Scratch, compare, corpus};
use serde_json::{Value, json};

fn cases(name: &str) -> Vec<Value> {
    serde_json::from_str(&std::fs::read_to_string(corpus(name)).unwrap()).unwrap()
}

fn manifest(objects: &Value) -> String {
    json!({"apiVersion": "v1", "kind": "List", "items": objects}).to_string()
}

fn request(asked: &Value) -> Value {
    let mut request =
        json!({"subject/id": asked["user"], "subject/groups": asked["groups"], "action/id": asked["verb"]});
    if asked["path"].is_string() {
        request["resource/path"] = asked["path"].clone();
        return request;
    }
    let parts = ["resource", "subresource"].map(|key| asked[key].as_str().unwrap_or_default());
    request["resource/type"] = parts.join("/").trim_end_matches('/').into();
    for (key, given) in [("resource/group", "apiGroup"), ("resource/namespace", "namespace"), ("resource/name", "name")]
    {
        request[key] = asked[given].as_str().unwrap_or_default().into();
    }
    request
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn every_request_gets_the_answer_of_the_authorizer() {
    let mut answered = 0;
    for case in [cases("rbac/authorizer-cases.json"), cases("rbac/edge-cases.json")].concat() {
        let asked = case["requests"].as_array().unwrap();
        let requests = Value::from_iter(asked.iter().map(request)).to_string();
        let scratch = Scratch::with(&[("rbac.json", &manifest(&case["objects"])), ("requests.json", &requests)]);
        let outcome =
            scratch.run(&["eval", "--request", "requests.json", "rbac.json", "--policy", "rbac", "--format", "json"]);
        answered += asked.len();
        if case["invalid"].as_array().is_some_and(|invalid| !invalid.is_empty()) {
            outcome.exits(2).says("Kubernetes would reject");
            assert!(asked.iter().all(|request| request["allowed"] == false));
            continue;
        }
        let answers = outcome.exits(0).json();
        let allowed: Vec<bool> = answers.as_array().unwrap().iter().map(|own| own["decision"] == "permit").collect();
        assert_eq!(allowed, Vec::from_iter(asked.iter().map(|own| own["allowed"] == true)), "{}", case["name"]);
    }
    assert_eq!(answered, 138);
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn a_role_is_widened_just_where_kubernetes_says_that_it_is_not_covered() {
    let role = |rules: &Value| {
        let version = "rbac.authorization.k8s.io/v1";
        json!({"apiVersion": version, "kind": "ClusterRole", "metadata": {"name": "r"}, "rules": rules}).to_string()
    };
    let (mut judged, mut refused) = (0, 0);
    for case in cases("rbac/covers-cases.json") {
        let scratch = compare(&[("role.json", &role(&case["owner"]))], &[("role.json", &role(&case["servant"]))]);
        if ["old", "new"].iter().any(|side| scratch.run(&["check", side]).code == 2) {
            refused += 1;
            continue;
        }
        assert_eq!(scratch.diff_folders().code, i32::from(case["covered"] == false), "{}", case["name"]);
        judged += 1;
    }
    assert_eq!((judged, refused), (35, 2));
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn every_edit_gains_and_loses_just_the_requests_that_the_authorizer_does() {
    let (edits, requests) =
        (std::fs::read_to_string(corpus("rbac/edits.jsonl")).unwrap(), corpus("rbac/requests.jsonl"));
    assert_eq!(edits.lines().count(), 100);
    for (number, line) in edits.lines().enumerate() {
        let edit: Value = serde_json::from_str(line).unwrap();
        let scratch = compare(&[("rbac.json", &manifest(&edit["old"]))], &[("rbac.json", &manifest(&edit["new"]))]);
        let arguments =
            ["diff", "--no-index", "old", "new", "--format", "json", "--requests", requests.to_str().unwrap()];
        let report = scratch.run(&arguments).json();
        let clusters = report["policies"].as_array().unwrap().iter().filter(|policy| policy["kind"] == "cluster");
        let replayed: Vec<&Value> = clusters.flat_map(|policy| policy["replay"].as_array().unwrap()).collect();
        assert!(replayed.iter().all(|request| request["change"].is_string()), "edit {number}");
        for (list, end) in [("gained", "to"), ("lost", "from")] {
            let found = replayed.iter().filter(|request| request[end] == "permit").map(|own| own["request"].clone());
            assert_eq!(Value::from_iter(found), edit[list], "{list} by edit {number}");
        }
    }
}
