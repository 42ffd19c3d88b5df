//! AWS IAM in Terraform source.

mod exports;
mod holders;
mod identity;
mod inputs;
mod language;
mod modules;
mod refusals;
mod unseen;

use crate::support::{Outcome, Scratch, compare, edit, edited};

const ADMIN: &str = "arn:aws:iam::aws:policy/AdministratorAccess";
const READ_ONLY: &str = "arn:aws:iam::aws:policy/ReadOnlyAccess";
const ROLE: &str = r#"
resource "aws_iam_role" "app" {
  name = "app"
  assume_role_policy = jsonencode({
    Version   = "2012-10-17"
    Statement = [{ Effect = "Allow", Action = "sts:AssumeRole", Principal = { Service = "ec2.amazonaws.com" } }]
  })
}
"#;

#[track_caller]
fn edit_main(text: &str, from: &str, to: &str) -> Outcome {
    edit(&[("main.tf", text)], from, to)
}

fn rewrite(old: &str, new: &str) -> Outcome {
    compare(&[("main.tf", old)], &[("main.tf", new)]).diff_folders()
}

#[track_caller]
fn assert_equivalent(old: &str, new: &str) {
    for (old, new) in [(old, new), (new, old)] {
        rewrite(old, new).exits(0).says("equivalent").says("no decision changed");
    }
}

/// A policy with one statement, from two expressions.
fn allowing(actions: &str, resources: &str) -> String {
    format!(
        r#"jsonencode({{ Version = "2012-10-17", Statement = [{{ Effect = "Allow", Action = {actions}, Resource = {resources} }}] }})"#
    )
}

fn inline(label: &str, policy: &str) -> String {
    format!("resource \"aws_iam_role_policy\" \"{label}\" {{\n  role = aws_iam_role.app.id\n  policy = {policy}\n}}\n")
}

/// The role `app`, which may take some actions on some resources.
fn role_allowing(actions: &str, resources: &str) -> String {
    format!("{ROLE}{}", inline("own", &allowing(actions, resources)))
}

/// The role `app`, with a document that has this body.
fn role_with_document(body: &str) -> String {
    let policy = inline("own", "data.aws_iam_policy_document.own.json");
    format!("{ROLE}{policy}data \"aws_iam_policy_document\" \"own\" {{\n{body}\n}}\n")
}

fn statement(sid: &str, action: &str) -> String {
    format!("statement {{\n  sid = \"{sid}\"\n  actions = [\"{action}\"]\n  resources = [\"*\"]\n}}\n")
}
