//! Levels, risks, mistakes, and reports that lead with them.

mod approving;
mod mistakes;
mod outsiders;
mod risks;
mod summary;

use crate::support::{Outcome, Scratch};
use serde_json::{Value, json};

fn policy(statements: &[Value]) -> String {
    format!("{:#}", json!({"Version": "2012-10-17", "Statement": statements}))
}

fn allow(actions: &[&str], resource: &str) -> Value {
    json!({"Effect": "Allow", "Action": actions, "Resource": resource})
}

fn deny(actions: &[&str], resource: &str) -> Value {
    json!({"Effect": "Deny", "Action": actions, "Resource": resource})
}

fn only_if(mut statement: Value, condition: Value) -> Value {
    statement["Condition"] = condition;
    statement
}

fn edit(old: &[Value], new: &[Value], options: &[&str]) -> Outcome {
    let scratch = Scratch::with(&[("old/p.json", &policy(old)), ("new/p.json", &policy(new))]);
    scratch.run(&[&["diff", "--no-index", "old", "new"], options].concat())
}

fn changes(old: &[Value], new: &[Value]) -> Vec<Value> {
    edit(old, new, &["--format", "json"]).json()["policies"][0]["changes"].as_array().unwrap().clone()
}

/// Those of all the edit's changes, by name and in the order of the alphabet.
fn risks(old: &[Value], new: &[Value]) -> Vec<String> {
    let all = changes(old, new).into_iter().flat_map(|change| change["risks"].as_array().unwrap().clone());
    Vec::from_iter(all.map(|risk| risk.as_str().unwrap().to_owned()).collect::<std::collections::BTreeSet<_>>())
}

fn has_risk(risk: &str, old: &[Value], new: &[Value]) -> bool {
    risks(old, new).iter().any(|own| own == risk)
}
