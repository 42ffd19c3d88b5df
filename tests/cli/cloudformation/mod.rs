//! AWS IAM in CloudFormation, SAM, CDK's output and Serverless.

mod cdk;
mod elsewhere;
mod exports;
mod files;
mod holders;
mod language;
mod sam;
mod serverless;

use crate::support::{Outcome, compare, edit};

/// A policy with one statement, in YAML's flow style.
fn allowing(actions: &str, resources: &str) -> String {
    format!("{{Version: '2012-10-17', Statement: [{{Effect: Allow, Action: {actions}, Resource: {resources}}}]}}")
}

fn resource(id: &str, kind: &str, properties: &str) -> String {
    format!("  {id}:\n    Type: AWS::{kind}\n    Properties: {{{properties}}}\n")
}

/// The role `App`, with more properties.
fn role(properties: &str) -> String {
    let trust = "{Statement: [{Effect: Allow, Action: 'sts:AssumeRole', Principal: {Service: ec2.amazonaws.com}}]}";
    resource("App", "IAM::Role", &format!("AssumeRolePolicyDocument: {trust}, {properties}"))
}

fn role_allowing(actions: &str, resources: &str) -> String {
    role(&format!("Policies: [{{PolicyName: own, PolicyDocument: {}}}]", allowing(actions, resources)))
}

/// `sections` come before the resources.
fn template(sections: &str, resources: &str) -> String {
    format!("{sections}Resources:\n{resources}")
}

fn rewrite(old: &str, new: &str) -> Outcome {
    compare(&[("stack.yaml", old)], &[("stack.yaml", new)]).diff_folders()
}

#[track_caller]
fn edit_stack(text: &str, from: &str, to: &str) -> Outcome {
    edit(&[("stack.yaml", text)], from, to)
}

#[track_caller]
fn assert_equivalent(old: &str, new: &str) {
    for (old, new) in [(old, new), (new, old)] {
        rewrite(old, new).exits(0).says("equivalent").says("no decision changed");
    }
}
