//! Questions about a policy with an unknown in it, which may turn out to be what was asked about.

use crate::support::{Outcome, Scratch, compare};

const IN_PAYROLL: &str = r#"like(resource/id, "arn:aws:s3:::payroll/*")"#;
const BINDING: &str = "apiVersion: rbac.authorization.k8s.io/v1\nkind: RoleBinding\nmetadata: {name: r}\n\
    roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: view}\nsubjects: [{kind: User, name: kim}]\n";

fn reading(buckets: &[&str]) -> String {
    let resources: Vec<String> = buckets.iter().map(|bucket| format!("arn:aws:s3:::{bucket}/*")).collect();
    format!(
        r#"variable "a" {{}}
variable "b" {{}}
resource "aws_iam_role_policy" "own" {{
  role = "app"
  policy = jsonencode({{ Statement = [{{ Effect = "Allow", Action = "s3:GetObject", Resource = {resources:?} }}] }})
}}
"#
    )
}

fn never_permit(condition: &str) -> String {
    format!("properties:\n  - name: guarded\n    never-permit: '{condition}'\n")
}

fn check(buckets: &[&str], condition: &str) -> Outcome {
    Scratch::with(&[("main.tf", &reading(buckets)), ("policy-impact.yaml", &never_permit(condition))]).run(&["check"])
}

#[test]
fn a_property_is_not_proved_while_an_unknown_may_break_it() {
    check(&["${var.a}"], IN_PAYROLL).exits(3).says("possibly, property guarded is violated").says("${var.a}=payroll");
    check(&["logs-${var.a}"], IN_PAYROLL).exits(0).says("guarded holds");
    check(&["payroll"], IN_PAYROLL).exits(1);

    let config = never_permit(r#"equal(resource/namespace, "prod")"#);
    Scratch::with(&[("r.yaml", BINDING), ("policy-impact.yaml", &config)]).run(&["check"]).exits(3).says("possibly");
}

#[test]
fn a_doubt_that_the_base_had_too_neither_stops_an_edit_nor_becomes_a_proof() {
    let config = never_permit(IN_PAYROLL);
    let revision = |buckets| [("main.tf", reading(buckets)), ("policy-impact.yaml", config.clone())];
    let [old, new] = [revision(&["${var.a}", "logs"]), revision(&["${var.a}"])];
    let [old, new] = [&old, &new].map(|files| files.each_ref().map(|(path, text)| (*path, &**text)));
    let report = compare(&old, &new).run(&["diff", "--no-index", "old", "new", "--format", "json"]).exits(0).json();
    assert_eq!(report["policies"][0]["properties"][0]["status"], "unknown");
}

#[test]
fn an_assumption_does_not_hide_a_grant_on_an_unknown() {
    let config = format!("assume: ['{IN_PAYROLL}']\n");
    let [old, new] = [reading(&["logs"]), reading(&["logs", "${var.a}"])];
    let scratch = compare(
        &[("main.tf", &old), ("policy-impact.yaml", &config)],
        &[("main.tf", &new), ("policy-impact.yaml", &config)],
    );
    scratch.diff_folders().exits(3).says("possibly");
}

#[test]
fn a_query_is_left_open_where_an_unknown_may_answer_it() {
    let query = |buckets, condition| {
        Scratch::with(&[("main.tf", &reading(buckets))]).run(&["query", "--decision", "permit", "--where", condition])
    };
    query(&["${var.a}"], IN_PAYROLL).exits(3).never_says("Proved");
    query(&["${var.a}", "payroll/open"], IN_PAYROLL).exits(3).says("1 region").never_says("Proved");
    query(&["logs-${var.a}", "payroll/open"], IN_PAYROLL).exits(0).says("Proved");
    query(&["${var.a}"], r#"like(resource/id, "arn:aws:s3:::${var.a}/*")"#).exits(0).says("1 region");
}

#[test]
fn a_request_names_an_unknown_as_reports_do() {
    let request = r#"{"action/id": "s3:GetObject", "resource/id": "arn:aws:s3:::${var.a}/x"}"#;
    let scratch = Scratch::with(&[("in/main.tf", &reading(&["${var.a}"])), ("request.json", request)]);
    scratch.run(&["eval", "in", "--request", "request.json"]).exits(0).says("role app: allowed");
    scratch.run(&["query", "in", "--request", "request.json"]).exits(0).says("must get: allowed");
}

#[test]
fn the_exported_script_tells_unknowns_apart() {
    for (new, expected) in [("${var.b}", z3::SatResult::Sat), ("${var.a}", z3::SatResult::Unsat)] {
        let scratch = compare(&[("main.tf", &reading(&["${var.a}"]))], &[("main.tf", &reading(&[new]))]);
        let script = scratch.run(&["export", "smt", "new", "--against", "old"]).exits(0).stdout;
        let solver = z3::Solver::new();
        solver.from_string(script);
        assert_eq!(solver.check(), expected);
    }
}

#[test]
fn a_character_that_marks_unknowns_is_only_text_in_input() {
    let denying = r#"{"Statement": [{"Effect": "Deny", "Action": "s3:*", "Resource": "arn:aws:s3:::b/*"}]}"#;
    let in_terraform =
        "resource \"aws_iam_policy\" \"it\" {\n  policy = jsonencode(POLICY)\n}\n".replace("POLICY", denying);
    for (name, text, written) in [
        ("p.json", denying, "\u{100041}"),
        ("p.json", denying, r"\udbc0\udc41"),
        ("p.yaml", denying, r"\U00100041"),
        ("p.yaml", &*format!("policy: {denying:?}"), r"\\udbc0\\udc41"),
        ("main.tf", &in_terraform, r"\U00100041"),
    ] {
        crate::reading::edit(name, text, "b/*", &format!("b/{written}*")).exits(1).says("guardrail");
    }
}
