//! Variables, the workspace, `.tfvars` files and Terragrunt's inputs.

use super::*;

fn behind(test: &str, action: &str) -> String {
    format!(
        "dynamic \"statement\" {{\n for_each = {test} ? [1] : []\n content {{\n actions = [\"{action}\"]\n resources = [\"*\"]\n }}\n}}\n"
    )
}

const SWITCH: &str = "variable \"debug\" {\n  type = bool\n  default = false\n}\n";

#[test]
fn a_statement_behind_a_switch_that_is_off_is_reported_with_the_switch() {
    let old = SWITCH.to_owned() + &role_with_document(&statement("A", "s3:GetObject"));
    let new =
        SWITCH.to_owned() + &role_with_document(&(statement("A", "s3:GetObject") + &behind("var.debug", "ssm:*")));
    rewrite(&old, &new).exits(1).says("ssm:*").says("input/debug is \"true\"");
    edit_main(&new, "default = false", "default = true").exits(1).says("role app, with the edited defaults");
    edit_main(&new, "var.debug ?", "!var.debug ?").exits(1);
    edit_main(&new, "var.debug ?", "var.debug != false ?").exits(0);
}

#[test]
fn the_workspace_picks_among_values() {
    let locals = "locals {\n  may = { prod = [\"s3:GetObject\"], dev = [\"s3:*\"] }\n}\n";
    let text = locals.to_owned() + &role_allowing("local.may[terraform.workspace]", "\"*\"");
    edit_main(&text, "GetObject", "PutObject").exits(1).says("input/terraform.workspace is \"prod\"");
    edit_main(&text, "s3:*", "s3:Get*").exits(0).says("narrowed");
}

#[test]
fn a_validation_limits_an_input() {
    let variable =
        "variable \"stage\" {\n  validation {\n    condition = contains([\"dev\", \"prod\"], var.stage)\n  }\n}\n";
    let text = variable.to_owned()
        + &role_with_document(&(statement("A", "s3:GetObject") + &behind("var.stage == \"lab\"", "iam:*")));
    edit_main(&text, "\"prod\"]", "\"prod\", \"lab\"]").exits(1).says("iam:*");
}

#[test]
fn each_file_of_values_is_an_environment() {
    let main = "variable \"bucket\" {}\nvariable \"size\" {}\n".to_owned()
        + &role_allowing("\"s3:GetObject\"", "\"arn:aws:s3:::${var.bucket}/*\"");
    let tree = [
        ("envs/prod.tfvars", "bucket = \"pay\"\nsize = 1\n"),
        ("dev.tfvars.json", "{\"bucket\": \"toys\"}"),
        ("main.tf", &main),
    ];
    edit(&tree, "size = 1", "size = 2").exits(0);
    edit(&tree, "pay", "*").exits(1).says("role app, with envs/prod.tfvars").never_says("dev.tfvars");
    edit(&tree, "toys", "pay").exits(1).says("with dev.tfvars.json");
    edit(&tree, "GetObject", "*").exits(1).says("arn:aws:s3:::${var.bucket}/*").says("Failed: 1 new access.");
}

#[test]
fn an_edited_value_counts_behind_a_switch_that_another_file_may_turn_on() {
    let variable = "variable \"extra\" {\n  default = \"s3:GetObject\"\n}\n";
    let text = format!("{SWITCH}{variable}{}", role_with_document(&behind("var.debug", "${var.extra}")));
    edit_main(&text, "GetObject", "*").exits(1).says("input/debug");
}

#[test]
fn a_list_that_is_not_known_leaves_the_rest_definite() {
    let variable = "variable \"buckets\" {\n  type = list(string)\n}\n";
    let text = variable.to_owned()
        + &role_allowing("[\"s3:GetObject\"]", "[for name in var.buckets : \"arn:aws:s3:::${name}/*\"]");
    edit_main(&text, "GetObject\"", "GetObject\", \"s3:PutObject\"").exits(1).says("arn:aws:s3:::${var.buckets[*]}/*");
    edit_main(
        &text,
        "[for name in var.buckets : \"arn:aws:s3:::${name}/*\"]",
        "formatlist(\"arn:aws:s3:::%s/*\", var.buckets)",
    )
    .exits(0);
    edit_main(&text, "\"arn:aws:s3:::${name}/*\"", "\"*\"").exits(1);
}

#[test]
fn the_default_of_an_optional_attribute_is_compared() {
    let variable = "variable \"teams\" {\n  type = map(object({ may = optional(list(string), [\"s3:GetObject\"]), size = optional(number, 1) }))\n}\n";
    let policy = format!(
        "resource \"aws_iam_role_policy\" \"own\" {{\n for_each = var.teams\n role = each.key\n policy = {}\n}}\n",
        allowing("each.value.may", "\"*\"")
    );
    let text = format!("{variable}{policy}");
    edit_main(&text, "number, 1", "number, 2").exits(0);
    edit_main(&text, "GetObject", "*").exits(1).says("s3:*");
}

#[test]
fn a_file_that_an_input_names_is_followed() {
    let variable = "variable \"list\" {\n  default = \"a.txt\"\n}\n";
    let main = variable.to_owned() + &role_allowing("split(\" \", file(var.list))", "\"*\"");
    edit(&[("a.txt", "s3:GetObject"), ("main.tf", &main)], "GetObject", "*").exits(1).says("s3:*");

    let main = format!("{ROLE}{}", inline("own", "file(\"policies/${terraform.workspace}.json\")"));
    let policy = r#"{"Statement": {"Effect": "Allow", "Action": "s3:GetObject", "Resource": "*"}}"#;
    edit(&[("policies/prod.json", policy), ("main.tf", &main)], "GetObject", "*")
        .exits(1)
        .says("role app")
        .says("1 new access.");
}

#[test]
fn terragrunt_gives_a_local_module_its_inputs() {
    let module = "variable \"names\" {}\nvariable \"size\" {}\n".to_owned()
        + &role_allowing("\"s3:GetObject\"", "formatlist(\"arn:aws:s3:::%s\", var.names)");
    let unit = "terraform {\n  source = \"../../modules//app\"\n}\ninclude \"root\" {\n  path = find_in_parent_folders(\"root.hcl\")\n}\ninputs = { size = 1 }\n";
    let tree = [
        ("live/root.hcl", "locals {\n  name = \"logs\"\n}\ninputs = { names = [local.name] }\n"),
        ("live/prod/terragrunt.hcl", unit),
        ("modules/app/main.tf", &module),
    ];
    edit(&tree, "size = 1", "size = 2").exits(0);
    edit(&tree, "logs", "*").exits(1).says("role app, with live/prod/terragrunt.hcl");
}

#[test]
fn a_template_with_many_choices_in_it_stays_definite() {
    let variables: String = (0..12).map(|n| format!("variable \"v{n}\" {{}}\n")).collect();
    let statement = |n| {
        format!(
            r#"{{"Effect": "Allow", "Action": "s3:Get{n}", "Resource": "arn:aws:s3:::${{var.v{n} ? "a" : "b"}}/*"}},"#
        )
    };
    let last = r#"%{ if var.v0 }{"Effect": "Deny", "Action": "*", "Resource": "x"},%{ endif }
        {"Effect": "Allow", "Action": ${jsonencode(var.v1 ? ["sqs:List*"] : [])}, "Resource": "*"}"#;
    let policy = format!("<<JSON\n{{\"Statement\": [{}{last}]}}\nJSON", (0..12).map(statement).collect::<String>());
    let text = format!("{variables}{ROLE}{}", inline("own", &policy));
    edit_main(&text, "Get7", "Put7").exits(1).says("input/v7");
    edit_main(&text, "sqs:List*", "sqs:*").exits(1).says("input/v1");
    edit_main(&text, "var.v3 ? \"a\" : \"b\"", "!var.v3 ? \"b\" : \"a\"").exits(0);
}

#[test]
fn of_many_files_that_an_input_picks_from_only_the_edited_one_counts() {
    let main = role_allowing("jsondecode(file(\"teams/${terraform.workspace}.json\")).may", "\"*\"");
    let teams: Vec<_> = (0..40)
        .map(|n| (format!("teams/{n}.json"), format!("{{\"owner\": \"o{n}.\", \"may\": [\"s3:Get{n}.\"]}}")))
        .collect();
    let tree: Vec<(&str, &str)> =
        teams.iter().map(|(path, text)| (&**path, &**text)).chain([("main.tf", &*main)]).collect();
    edit(&tree, "o7.", "someone").exits(0);
    edit(&tree, "s3:Get7.", "s3:*").exits(1).says("is \"teams/7.json\"").says("Failed: 1 new access.");
}

#[test]
fn a_setting_beside_those_that_a_policy_uses_is_harmless() {
    let variable = "variable \"apps\" {\n type = map(object({ name = string, size = optional(number, 1), more = optional(object({ on = bool })) }))\n}\n";
    let locals = "locals {\n apps = { for key, app in var.apps : key => merge(app, { ram = app.size }) }\n}\n";
    let policy = allowing("\"s3:GetObject\"", "\"arn:aws:s3:::${each.value.name}\"");
    let text = format!(
        "{variable}{locals}resource \"aws_iam_role_policy\" \"own\" {{\n for_each = local.apps\n role = each.key\n policy = {policy}\n}}\n"
    );
    edit_main(&text, "name = string", "name = string, disk = optional(number, 2)").exits(0);
    edit_main(&text, "ram = app.size", "ram = app.size, on = app.more.on").exits(0);
}

#[test]
fn a_role_counts_once_though_an_environment_of_it_is_edited_too() {
    let main =
        |action| format!("variable \"bucket\" {{}}\n{}", role_allowing(action, "\"arn:aws:s3:::${var.bucket}\""));
    let scratch = compare(
        &[("main.tf", &main("\"s3:GetObject\"")), ("prod.tfvars", "bucket = \"a\"\n")],
        &[("main.tf", &main("\"s3:PutObject\"")), ("prod.tfvars", "bucket = \"b\"\n")],
    );
    scratch.diff_folders().exits(1).says("1 role gains access").says("with prod.tfvars");
    scratch.run(&["list", "new"]).exits(0).says("prod.tfvars:1");
}

#[test]
fn a_default_may_move_into_a_file_of_values() {
    let code = |default: &str| {
        format!("variable \"bucket\" {{ {default} }}\n")
            + &role_allowing("\"s3:GetObject\"", "\"arn:aws:s3:::${var.bucket}\"")
    };
    for (value, status) in [("logs", 0), ("*", 1)] {
        let values = format!("{{\"bucket\": \"{value}\"}}");
        let (old, new) = (code("default = \"logs\""), code(""));
        compare(&[("main.tf", &old)], &[("main.tf", &new), ("terraform.tfvars.json", &values)])
            .diff_folders()
            .exits(status);
    }
}

#[test]
fn a_policys_arn_in_a_json_file_of_values_counts_once() {
    let attachment = "variable \"arn\" {}\nresource \"aws_iam_role_policy_attachment\" \"it\" {\n  role = \"app\"\n  policy_arn = var.arn\n}\n";
    let values = format!("{{\"arn\": \"{READ_ONLY}\"}}");
    edit(&[("prod.tfvars.json", &values), ("main.tf", attachment)], READ_ONLY, ADMIN)
        .exits(1)
        .says("1 role gains access");
}

#[test]
fn eval_says_that_it_takes_an_unknown_as_a_name() {
    let request = r#"{"action/id": "s3:GetObject", "resource/id": "arn:aws:s3:::prod"}"#;
    let eval = |resource: &str| {
        let module = role_allowing("\"s3:*\"", resource) + "variable \"stage\" {}\n";
        Scratch::with(&[("main.tf", &module), ("request.txt", request)]).run(&["eval", "--request", "request.txt"])
    };
    eval("\"arn:aws:s3:::${var.stage}\"").exits(0).says("${var.stage} as a name of its own");
    eval("\"arn:aws:s3:::prod\"").exits(0).never_says("name of its own");
}
