//! FACPL against the toolchain's own examples.

use crate::support::{Scratch, corpus};
use std::fs;
use std::path::{Path, PathBuf};

/// What the toolchain's runtime and the examples' Java classes add to each request.
const CONTEXT: &str = r#"
    (system/time, 10:15:00) (resource/patient-id.mail, "patient@example.com") (system/vm-id, "vm_id9")
    (system/hyper1.availableResources, 4) (system/hyper2.availableResources, 4)
    (system/hyper1.vm-ids, "vm_id1") (system/hyper2.vm-ids, "vm_id3")
}"#;

fn policy_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { policy_files(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "fpl")).collect()
}

fn text_of(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned()
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn every_file_loads() {
    let scratch = Scratch::with(&[("empty.json", "{}"), ("any.fpl", "PolicySet any { first-applicable policies: }")]);
    let files = policy_files(&corpus("facpl"));
    assert_eq!(files.len(), 44);
    for file in files {
        let (text, path) = (text_of(&file), file.to_str().unwrap());
        let [requests, policies] = if text.contains("PolicySet") { ["empty.json", path] } else { [path, "any.fpl"] };
        scratch.run(&["eval", "--request", requests, policies]).exits(0);
    }
}

/// The decisions that the comments give, in order.
fn authors_decisions(requests: &str) -> Vec<String> {
    let words = requests.split_whitespace();
    let decisions = words.filter(|word| ["PERMIT", "DENY", "NOT-APPLICABLE", "INDETERMINATE"].contains(word));
    decisions.map(str::to_lowercase).collect()
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn requests_get_their_authors_decisions() {
    let (scratch, mut decided) = (Scratch::new(), 0);
    for file in policy_files(&corpus("facpl")) {
        let path = file.to_str().unwrap();
        let policy = match path.strip_suffix("_R.fpl") {
            Some(stem) => format!("{}.fpl", stem.replace("tutorial/request", "tutorial/policy")),
            None if path.ends_with("Request_Cloud.fpl") => path.replace("Request_Cloud", "EvalRequest"),
            None => continue,
        };
        let requests = text_of(&file);
        scratch.write("requests.fpl", requests.replace('}', CONTEXT));
        let results = scratch.run(&["eval", "--request", "requests.fpl", &policy, "--format", "json"]).exits(0).json();
        let decisions: Vec<_> = results.as_array().unwrap().iter().map(|result| result["decision"].clone()).collect();
        assert_eq!(decisions, authors_decisions(&requests), "{path}");
        decided += decisions.len();
    }
    assert_eq!(decided, 45);
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn one_flipped_effect_in_a_conference_system_fits_on_a_screen() {
    let (scratch, policy) = (Scratch::repository(), text_of(&corpus("facpl/various/CONTINUE/continue-a.fpl")));
    scratch.commit("Add the policy", &[("continue-a.fpl", &policy)]);
    let effects: Vec<usize> = policy.match_indices("( permit )").map(|(offset, _)| offset).collect();
    let mut narrowed = 0;
    for offset in effects.into_iter().step_by(42) {
        scratch.write("continue-a.fpl", policy[..offset].to_owned() + &policy[offset..].replacen("permit", "deny", 1));
        let report = scratch.run(&["diff"]).exits(0).says("Proved");
        narrowed += usize::from(report.stdout.contains("permit → deny"));
        assert!(report.stdout.lines().count() <= 50, "{}", report.stdout);
    }
    assert!(narrowed > 1, "many rules are shadowed, but not all");
}
