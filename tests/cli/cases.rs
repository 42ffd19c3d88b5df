//! Each folder in `fixtures/cases` is a test: its `old` against its `new`, compared with `report.snap`.

use crate::support::{project, run_in};

#[test]
fn every_case_matches_its_snapshot() {
    let cases: Vec<_> = project("fixtures/cases").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!cases.is_empty());
    for case in cases {
        let outcome = run_in(&case, &["diff", "--no-index", "old", "new"]);
        let report = format!("{}{}exit {}", outcome.stdout, outcome.stderr, outcome.code);
        insta::with_settings!({snapshot_path => &case, prepend_module_to_snapshot => false, omit_expression => true}, {
            insta::assert_snapshot!("report", report);
        });
    }
}
