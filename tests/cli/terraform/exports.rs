//! Values that one root module hands to another.

use super::role_allowing;
use crate::support::{Outcome, edit};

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
    for (name, status) in [("/prod/logs/arn", 3), ("/${terraform.workspace}/logs/arn", 3), ("/test/logs/arn", 0)] {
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
