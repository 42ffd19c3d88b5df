//! Kubernetes RBAC. The tests of rendering need `helm` and `kubectl`, which `make test` fetches.

mod bundles;
mod charts;
mod kustomizations;
mod meaning;
mod refusals;
mod releases;
mod switches;
mod values;

use crate::support::{BINARY, Outcome, Scratch, compare, isolated};

const VERSION: &str = "apiVersion: rbac.authorization.k8s.io/v1";

/// A rule on the core group, from two lists without their brackets.
fn rule(verbs: &str, resources: &str) -> String {
    format!("- apiGroups: ['']\n  resources: [{resources}]\n  verbs: [{verbs}]\n")
}

/// `name` may be followed by other fields of the metadata.
fn role(kind: &str, name: &str, rules: &str) -> String {
    format!("---\n{VERSION}\nkind: {kind}\nmetadata: {{name: {name}}}\nrules:\n{rules}")
}

fn binding(kind: &str, name: &str, role: &str, subject: &str) -> String {
    let (role_kind, role) = role.split_once(' ').unwrap();
    let reference = format!("{{apiGroup: rbac.authorization.k8s.io, kind: {role_kind}, name: {role}}}");
    format!("---\n{VERSION}\nkind: {kind}\nmetadata: {{name: {name}}}\nroleRef: {reference}\nsubjects:\n- {subject}\n")
}

fn group(name: &str) -> String {
    format!("{{kind: Group, name: '{name}'}}")
}

fn reader() -> String {
    role("ClusterRole", "reader", &rule("get", "pods"))
}

fn readers() -> String {
    binding("ClusterRoleBinding", "readers", "ClusterRole reader", &group("dev"))
}

fn rewrite(old: &str, new: &str) -> Outcome {
    compare(&[("rbac.yaml", old)], &[("rbac.yaml", new)]).diff_folders()
}

fn report(scratch: &Scratch) -> serde_json::Value {
    scratch.run(&["diff", "--no-index", "old", "new", "--format", "json"]).json()
}

/// The name and verdict of each entry point in the report.
fn verdicts(scratch: &Scratch) -> Vec<String> {
    let words = |policy: &serde_json::Value| format!("{}: {}", policy["name"], policy["verdict"]).replace('"', "");
    report(scratch)["policies"].as_array().unwrap().iter().map(words).collect()
}

fn diff_without_tools(scratch: &Scratch) -> Outcome {
    Outcome::of(isolated(BINARY, scratch.path()).env("PATH", "").args(["diff", "--no-index", "old", "new"]))
}
