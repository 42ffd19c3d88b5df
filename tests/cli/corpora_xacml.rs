//! XACML against the OASIS conformance suite and Margrave's policies.

use crate::support::{Outcome, Scratch, corpus, run_in};
use roxmltree::{Document, Node};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::fs;

/// An obligation or advice: its type, its id, and each assignment's id and value.
type Duty = (String, String, BTreeSet<(String, String)>);

fn expected_duty(node: Node<'_, '_>) -> Option<Duty> {
    let (strength, id) = match node.tag_name().name() {
        "Obligation" => ("mandatory", "ObligationId"),
        "Advice" => ("optional", "AdviceId"),
        _ => return None,
    };
    let assignment = |node: Node<'_, '_>| (node.attribute("AttributeId").unwrap().into(), node.text().unwrap().into());
    let assignments = node.children().filter(Node::is_element).map(assignment).collect();
    Some((strength.into(), node.attribute(id).unwrap().into(), assignments))
}

fn reported_duty(duty: &Value) -> Duty {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    let mut assignments = BTreeSet::new();
    for (index, arg) in duty["args"].as_array().unwrap().iter().enumerate() {
        let values = arg.as_array().map_or(std::slice::from_ref(arg), Vec::as_slice);
        assignments.extend(values.iter().map(|value| (text(&duty["arg_names"][index]), text(value))));
    }
    (text(&duty["type"]), text(&duty["name"]), assignments)
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn every_conformance_case_gets_its_decision_and_obligations() {
    let cases = fs::read_dir(corpus("xacml-conformance")).unwrap().map(|case| case.unwrap().path());
    let (cases, mut wrong): (Vec<_>, _) = (cases.filter(|case| case.is_dir()).collect(), Vec::new());
    for case in &cases {
        let response = fs::read_to_string(case.join("Response.xml")).unwrap();
        let response = Document::parse(&response).unwrap();
        let decision = response.descendants().find(|node| node.tag_name().name() == "Decision").unwrap();
        let decision = decision.text().unwrap().trim().replace("NotA", "not-a").to_lowercase();
        let mut expected: Vec<Duty> = response.descendants().filter_map(expected_duty).collect();
        let results = run_in(case, &["eval", "--request", "Request.xml", "--format", "json"]).exits(0).json();
        let [result] = &results.as_array().unwrap()[..] else { panic!("{case:?}: {results}") };
        let mut reported: Vec<Duty> = result["obligations"].as_array().unwrap().iter().map(reported_duty).collect();
        expected.sort();
        reported.sort();
        if result["decision"] != decision || reported != expected {
            wrong.push(format!("{case:?}: {result} instead of {decision} with {expected:?}"));
        }
    }
    assert_eq!(wrong, [""; 0]);
    assert_eq!(cases.len(), 305);
}

fn a_to_b(system: &str) -> Outcome {
    let args = ["diff", "--no-index", "CodeA", "CodeB", "--format", "json"];
    run_in(&corpus(&format!("xacml-margrave/{system}")), &args)
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn the_college_edit_gives_only_the_assistant_new_access() {
    let report = a_to_b("college").exits(1).json();
    let [policy] = &report["policies"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!((&policy["verdict"], &policy["exhaustive"]), (&json!("widened"), &json!(true)));
    let [change] = &policy["changes"].as_array().unwrap()[..] else { panic!("{policy}") };
    assert_eq!(change["to"], "permit");
    assert_eq!(
        change["when"],
        json!([
            r#"action/command includes "Assign" or "View""#,
            r#"resource/resource-class includes "ExternalGrades" or "InternalGrades""#,
            r#"subject/role includes "TA""#
        ])
    );
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn a_student_who_is_an_assistant_can_assign_external_grades() {
    let config = r#"
assume: ['!(in("Student", subject/role) && in("Faculty", subject/role))']
attributes:
  action/command: {values: [Assign, View]}
properties:
  - name: students-never-assign
    never-permit: >-
      in("Student", subject/role) && in("Assign", action/command)
      && in("ExternalGrades", resource/resource-class)
"#;
    let scratch = Scratch::with(&[("config.yaml", config)]);
    let check = |version: &str| {
        let folder = corpus("xacml-margrave/college").join(version);
        scratch.run(&["check", folder.to_str().unwrap(), "--config", "config.yaml", "--format", "json"])
    };
    check("CodeA").exits(0);
    let report = check("CodeB").exits(1).json();
    let findings = report["policies"][0]["findings"].as_array().unwrap();
    let violation = findings.iter().find(|finding| finding["kind"] == "property").unwrap();
    assert_eq!(violation["witness"]["subject/role"], json!(["Student", "TA"]));
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn the_added_deny_rule_of_continue_is_proved_only_to_narrow() {
    let report = a_to_b("continue").exits(0).json();
    let policy = &report["policies"][0];
    assert_eq!((&policy["verdict"], &policy["exhaustive"]), (&json!("narrowed"), &json!(true)));
    assert!(policy["changes"].as_array().unwrap().iter().all(|change| change["to"] == "deny"));
}
