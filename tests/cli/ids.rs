//! Ids stay the same when a policy is reordered, and approvals of their earlier values still count.

use crate::support::{Scratch, project, run_in};
use serde_json::Value;
use std::collections::BTreeSet;

fn change_ids(report: &Value) -> BTreeSet<String> {
    let changes = report["policies"][0]["changes"].as_array().unwrap();
    changes.iter().map(|change| change["id"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn reordering_statements_or_operands_keeps_the_ids() {
    for case in ["id-operand-order", "id-statement-order"] {
        let folder = project("fixtures/cases").join(case);
        let [new, reordered] = ["new", "reordered"]
            .map(|head| change_ids(&run_in(&folder, &["diff", "--no-index", "old", head, "--format", "json"]).json()));
        assert!(!new.is_empty() && new == reordered, "{case}: {new:?} and {reordered:?}");
    }
}

#[test]
fn an_approval_of_an_id_that_depended_on_the_order_still_counts() {
    // The ids that release 0.1.0 gave. The statements all allow here, so that there is something to approve.
    for (case, file, head, id) in [
        ("id-operand-order", "p.fpl", "new", "358da7b0360a"),
        ("id-operand-order", "p.fpl", "reordered", "4c096bceab8e"),
        ("id-statement-order", "p.json", "new", "7bd8378b1d67"),
        ("id-statement-order", "p.json", "reordered", "73ca7d9e03e8"),
    ] {
        let read =
            |side: &str| std::fs::read_to_string(project(&format!("fixtures/cases/{case}/{side}/{file}"))).unwrap();
        let scratch = Scratch::with(&[
            (&format!("old/{file}"), &read("old")),
            (&format!("new/{file}"), &read(head).replace("Deny", "Allow")),
            ("new/policy-impact-approvals.yaml", &format!("approvals: [{{id: '{id}', reason: intended}}]")),
        ]);
        let report = scratch.run(&["diff", "--no-index", "old", "new", "--format", "json"]).json();
        assert!(change_ids(&report).contains(id), "{case}/{head}: {report}");
        let findings = report["policies"][0]["findings"].as_array().unwrap();
        let mut about_it = findings.iter().filter(|finding| finding["change"] == id);
        assert!(about_it.all(|finding| finding["severity"] == "approved"), "{case}/{head}: {report}");
    }
}
