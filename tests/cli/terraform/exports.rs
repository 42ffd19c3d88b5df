//! Values that one root module hands to another.

use super::{assert_equivalent, role_allowing};
use crate::support::{Outcome, compare, edit};

const OUTPUTS: &str = r#"
locals { shared = "arn:aws:s3:::logs" }
output "readable" { value = local.shared }
output "colour" { value = "green" }
"#;
const STATE: &str = "data \"terraform_remote_state\" \"core\" { backend = \"s3\" }\n";

fn with_reader(exporter: &str, declarations: &str, resource: &str, (from, to): (&str, &str)) -> Outcome {
    let reader = format!("{declarations}{}", role_allowing("\"s3:*\"", resource));
    edit(&[("core/main.tf", exporter), ("app/main.tf", &reader)], from, to)
}

#[test]
fn an_output_that_a_policy_elsewhere_reads_is_inconclusive() {
    let declarations = format!(
        "{STATE}data \"tfe_outputs\" \"core\" {{}}\nvariable \"key\" {{}}\n\
         locals {{ core = data.terraform_remote_state.core.outputs }}\n"
    );
    for resource in [
        "data.terraform_remote_state.core.outputs.readable",
        "\"${local.core[\"readable\"]}/*\"",
        "lookup(local.core, \"readable\", \"none\")",
        "upper(data.tfe_outputs.core.nonsensitive_values.readable)",
        "local.core[coalesce(var.key, \"readable\")]",
        "merge(local.core, { more = 1 }).readable",
    ] {
        let outcome = with_reader(OUTPUTS, &declarations, resource, (":::logs", ":::*")).exits(3);
        outcome.says("line 2 changes the output `readable`").says("role app in app/main.tf").says("core/main.tf");
    }
}

#[test]
fn an_output_that_no_policy_reads_or_that_keeps_its_value_passes() {
    let declarations = format!("{STATE}locals {{ colour = data.terraform_remote_state.core.outputs.colour }}\n");
    for harmless in [("green", "blue"), ("= local.shared", "= \"arn:aws:s3:::logs\"")] {
        with_reader(OUTPUTS, &declarations, "data.terraform_remote_state.core.outputs.readable", harmless).exits(0);
    }
}

#[test]
fn a_stored_parameter_is_followed_by_its_name() {
    let stored = |name: &str| {
        format!("resource \"aws_ssm_parameter\" \"it\" {{\n name = \"{name}\"\n value = \"arn:aws:s3:::logs\"\n}}\n")
    };
    let lookup = "data \"aws_ssm_parameter\" \"it\" { name = \"/prod/logs/arn\" }\n";
    for (name, status) in [
        ("/prod/logs/arn", 3),
        ("/${terraform.workspace}/logs/arn", 3),
        ("/test/logs/arn", 0),
        ("/prod/logs/${terraform.workspace}", 3),
    ] {
        with_reader(&stored(name), lookup, "data.aws_ssm_parameter.it.value", (":::logs", ":::*")).exits(status);
    }
}

#[test]
fn an_output_reaches_a_unit_that_depends_on_it() {
    let module = format!("variable \"bucket\" {{}}\n{}", role_allowing("\"s3:*\"", "var.bucket"));
    let unit = "terraform { source = \"../../app\" }\ndependency \"core\" { config_path = \"../core\" }\n\
                inputs = { bucket = dependency.core.outputs.readable }\n";
    let tree = [("core/main.tf", OUTPUTS), ("app/main.tf", &module), ("live/app/terragrunt.hcl", unit)];
    edit(&tree, ":::logs", ":::*").exits(3).says("live/app/terragrunt.hcl");
    edit(&tree, "green", "blue").exits(0);
}

#[test]
fn a_key_beside_the_one_that_a_policy_reads_may_change() {
    let exporter = "output \"arns\" { value = { logs = \"arn:aws:s3:::logs\", mail = \"arn:aws:s3:::mail\" } }\n";
    let read = |edit| with_reader(exporter, STATE, "data.terraform_remote_state.core.outputs.arns.logs", edit);
    read((":::mail", ":::*")).exits(0);
    read(("{ logs", "{ more = 1, logs")).exits(0);
    read((":::logs", ":::*")).exits(3);
}

#[test]
fn an_output_is_followed_through_another_root_and_into_a_module() {
    let middle = format!("{STATE}output \"handed\" {{ value = data.terraform_remote_state.core.outputs.readable }}\n");
    let caller = format!(
        "{STATE}module \"it\" {{\n source = \"../role\"\n all = data.terraform_remote_state.core.outputs\n}}\n"
    );
    let module = format!("variable \"all\" {{}}\n{}", role_allowing("\"s3:*\"", "var.all.handed"));
    let tree =
        [("core/main.tf", OUTPUTS), ("middle/main.tf", &middle), ("app/main.tf", &caller), ("role/main.tf", &module)];
    edit(&tree, ":::logs", ":::*").exits(3).says("role app in app/main.tf");
    edit(&tree, "green", "blue").exits(0);
}

#[test]
fn values_pass_between_terraform_and_cloudformation() {
    let stored = "resource \"aws_ssm_parameter\" \"it\" {\n name = \"/core/logs\"\n value = \"arn:aws:s3:::logs\"\n}\n";
    let stack = "Outputs: {It: {Value: 'arn:aws:s3:::mail', Export: {Name: core-mail}}}\nResources:\n  Own:\n    \
                 Type: AWS::IAM::ManagedPolicy\n    Properties:\n      PolicyDocument:\n        \
                 Statement: [{Effect: Allow, Action: 's3:*', Resource: '{{resolve:ssm:/core/logs}}'}]\n";
    let reader = role_allowing("\"s3:*\"", "data.aws_cloudformation_export.it.value")
        + "data \"aws_cloudformation_export\" \"it\" { name = \"core-mail\" }\n";
    let tree = [("core/main.tf", stored), ("stack.yaml", stack), ("app/main.tf", &reader)];
    edit(&tree, ":::logs", ":::*").exits(3).says("managed policy Own in stack.yaml");
    edit(&tree, ":::mail", ":::*").exits(3).says("role app in app/main.tf");
}

#[test]
fn another_spelling_of_the_same_lookup_is_equivalent() {
    let reading = |attribute: &str| {
        role_allowing("\"s3:*\"", &format!("data.aws_ssm_parameter.it.{attribute}"))
            + "data \"aws_ssm_parameter\" \"it\" { name = \"logs\" }\n"
    };
    assert_equivalent(&reading("value"), &reading("insecure_value"));

    let module = format!("variable \"bucket\" {{}}\n{}", role_allowing("\"s3:*\"", "var.bucket"));
    let unit = |label: &str| {
        format!(
            "dependency \"{label}\" {{ config_path = \"../core\" }}\ninputs = {{ bucket = dependency.{label}.outputs.arn }}\n"
        )
    };
    let (old, new) = (unit("core"), unit("base"));
    let tree = |unit| [("app/main.tf", &*module), ("app/terragrunt.hcl", unit)];
    compare(&tree(&old), &tree(&new)).diff_folders().exits(0);
}
