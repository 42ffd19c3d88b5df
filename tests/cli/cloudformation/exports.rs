//! Values that one stack hands to another.

use super::{resource, role_allowing, template};
use crate::support::{Outcome, edit};

fn exporter() -> String {
    let outputs = "Outputs:\n  Readable: {Value: 'arn:aws:s3:::logs', Export: {Name: !Sub '${AWS::StackName}-Readable'}}\n  \
                   Colour: {Value: red, Export: {Name: core-Colour}}\n";
    template(outputs, &resource("Stored", "SSM::Parameter", "Name: /core/bucket, Value: 'arn:aws:s3:::stored'"))
}

fn with_reader(written: &str, from: &str, to: &str) -> Outcome {
    let resources =
        role_allowing("'s3:*'", written) + &resource("Topic", "SNS::Topic", "DisplayName: !ImportValue core-Colour");
    let reader = template("Parameters: {Core: {Type: String}}\n", &resources);
    edit(&[("core/stack.yaml", &exporter()), ("app/stack.yaml", &reader)], from, to)
}

#[test]
fn an_export_that_a_policy_elsewhere_imports_is_inconclusive() {
    for written in [
        "!ImportValue core-Readable",
        "{'Fn::ImportValue': !Sub '${Core}-Readable'}",
        "!Join ['', [!ImportValue core-Readable, '/*']]",
    ] {
        with_reader(written, ":::logs", ":::*")
            .exits(3)
            .says("changes the export `${AWS::StackName}-Readable`")
            .says("role App in app/stack.yaml");
        with_reader(written, "red,", "blue,").exits(0);
        with_reader(written, ":::stored", ":::*").exits(0);
    }
}

#[test]
fn a_stored_parameter_is_followed_by_its_name() {
    for (written, status) in [
        ("'{{resolve:ssm:/core/bucket}}/*'", 3),
        ("!Sub '{{resolve:ssm:/${Core}/bucket:2}}'", 3),
        ("'{{resolve:ssm:/other/bucket}}'", 0),
    ] {
        with_reader(written, ":::stored", ":::*").exits(status);
    }
}

#[test]
fn a_service_reads_outputs_and_stored_parameters() {
    for (variable, edited) in [("${cf:core-${sls:stage}.Readable}", ":::logs"), ("${ssm:/core/bucket}", ":::stored")] {
        let service = format!(
            "service: app\nprovider:\n  name: aws\n  iam:\n    role:\n      statements:\n        \
             - {{Effect: Allow, Action: 's3:*', Resource: '{variable}'}}\nfunctions:\n  one: {{handler: a.b}}\n"
        );
        let tree = [("core/stack.yaml", &*exporter()), ("app/serverless.yml", &service)];
        edit(&tree, edited, ":::*").exits(3).says("app/serverless.yml");
        edit(&tree, "red,", "blue,").exits(0);
    }
}

#[test]
fn a_name_may_come_from_a_default_or_stand_in_a_part_of_a_service() {
    for (declared, written, edited) in [
        ("{Type: String, Default: core-Readable}", "{'Fn::ImportValue': !Ref It}", ":::logs"),
        ("{Type: 'AWS::SSM::Parameter::Value<String>', Default: /core/bucket}", "!Ref It", ":::stored"),
    ] {
        let reader = template(&format!("Parameters: {{It: {declared}}}\n"), &role_allowing("'s3:*'", written));
        edit(&[("core/stack.yaml", &exporter()), ("app/stack.yaml", &reader)], edited, ":::*").exits(3);
    }
    let service = "service: app\nprovider:\n  name: aws\n  iamRoleStatements: ${file(iam.yml)}\nfunctions:\n  one: {handler: a.b}\n";
    let part = "- {Effect: Allow, Action: 's3:*', Resource: !ImportValue core-Readable}\n";
    let tree = [("core/stack.yaml", &*exporter()), ("app/serverless.yml", service), ("app/iam.yml", part)];
    edit(&tree, ":::logs", ":::*").exits(3).says("app/serverless.yml");
}
