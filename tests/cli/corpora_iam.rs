//! AWS's own samples: Access Analyzer's verdicts and the example service control policies.

use crate::support::{Outcome, Scratch, corpus, run_in};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};

fn diff(old: &str, new: &str) -> Outcome {
    let scratch = Scratch::with(&[("old.json", old), ("new.json", new)]);
    scratch.run(&["diff", "--no-index", "old.json", "new.json", "--format", "json"])
}

fn json_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { json_files(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "json")).collect()
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn every_access_analyzer_pair_gets_the_verdict_of_aws() {
    let pairs = fs::read_to_string(corpus("iam/access-analyzer-verdicts.jsonl")).unwrap();
    assert_eq!(pairs.lines().count(), 158);
    let mut wrong = Vec::new();
    for line in pairs.lines() {
        let pair: Value = serde_json::from_str(line).unwrap();
        let report = diff(&pair["old"].to_string(), &pair["new"].to_string()).json();
        let policy = &report["policies"][0];
        let widens = matches!(policy["verdict"].as_str(), Some("widened" | "mixed"));
        if pair["new_access"] != widens || policy["exhaustive"] != true || policy["verdict"] == "unknown" {
            wrong.push(format!("{} {}: {}", pair["source"], pair["case"], policy["verdict"]));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn every_service_control_policy_loads_and_lifting_a_deny_fails_the_gate() {
    let files = json_files(&corpus("iam/service-control"));
    assert_eq!(files.len(), 57);
    for file in files {
        let name = file.file_name().unwrap().to_str().unwrap();
        let checked = run_in(file.parent().unwrap(), &["check", name, "--format", "json"]).exits(0).json();
        assert_eq!(checked["policies"].as_array().unwrap().len(), 1, "{name}");

        let text = fs::read_to_string(&file).unwrap();
        let lines: Vec<&str> = text.lines().map(|line| line.split_once(" //").map_or(line, |(code, _)| code)).collect();
        let mut lifted: Value = serde_json::from_str(&lines.join("\n")).expect(name);
        let mut statements = match lifted["Statement"].take() {
            Value::Array(statements) => statements,
            only => vec![only],
        };
        statements.remove(statements.iter().position(|statement| statement["Effect"] == "Deny").expect(name));
        lifted["Statement"] = statements.into();
        let outcome = diff(&text, &lifted.to_string());
        assert_eq!(outcome.code, 1, "{name}: {outcome:?}");
        let changes = outcome.json()["policies"][0]["changes"].take();
        assert!(changes.as_array().unwrap().iter().any(|change| change["from"] == "deny"), "{name}");
    }
}
