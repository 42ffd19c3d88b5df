//! Remote modules, other providers, and policies that cannot be seen.

use super::*;

fn remote(source: &str) -> String {
    format!(
        "module \"it\" {{\n  source = \"{source}\"\n  version = \"5.0.0\"\n  size = 1\n  tags = {{ team = \"a\" }}\n  \
         trusted_role_arns = [\"arn:aws:iam::111122223333:root\"]\n  policy_arns = [\"{READ_ONLY}\"]\n  \
         statements = [{{ actions = [\"sqs:List*\"], resources = [\"*\"] }}]\n  policy_json = {}\n}}\n",
        allowing("\"s3:GetObject\"", "\"*\"")
    )
}

#[test]
fn policies_in_a_remote_modules_arguments_are_compared() {
    let text = remote("acme/queue/aws");
    edit_main(&text, READ_ONLY, ADMIN).exits(1).says("module.it.policy_arns").never_says("not analysed");
    edit_main(&text, "sqs:List*", "sqs:*").exits(1);
    edit_main(&text, "GetObject", "*").exits(1);
    edit_main(&text, "sqs:List*", "sqs:ListQueues").exits(0).says("narrowed");
}

#[test]
fn another_edit_to_the_call_stops_the_gate_only_if_it_is_about_access() {
    let (queue, role) = (remote("acme/queue/aws"), remote("acme/iam/aws//modules/role"));
    for (from, to) in [("size = 1", "size = 2"), ("5.0.0", "6.0.0")] {
        edit_main(&queue, from, to).exits(0).says("not analysed");
        edit_main(&role, from, to).exits(3).says("is not in the repository");
    }
    edit_main(&queue, "111122223333", "444455556666").exits(3).says("`trusted_role_arns`");
    edit_main(&role, "team = \"a\"", "team = \"b\"").exits(0);
    edit_main(&queue.replace("\"it\"", "\"access_logs\""), "size = 1", "size = 2").exits(0);
    edit_main(&remote("acme/access/aws"), "size = 1", "size = 2").exits(3);
}

#[test]
fn terragrunts_inputs_to_a_remote_module_are_treated_alike() {
    let unit = format!(
        "terraform {{\n  source = \"tfr:///acme/queue/aws\"\n}}\ninputs = {{\n  size = 1\n  admins = [\"a\"]\n  policies = [\"{READ_ONLY}\"]\n}}\n"
    );
    let tree = [("prod/terragrunt.hcl", &*unit)];
    edit(&tree, "size = 1", "size = 2").exits(0);
    edit(&tree, "[\"a\"]", "[\"b\"]").exits(3);
    edit(&tree, READ_ONLY, ADMIN).exits(1);
}

#[test]
fn access_in_other_providers_is_named() {
    for kind in
        ["google_project_iam_member", "azurerm_role_assignment", "kubernetes_cluster_role_binding_v1", "aws_kms_grant"]
    {
        let text = format!(
            "locals {{\n  who = \"ops\"\n}}\nresource \"{kind}\" \"it\" {{\n  member = local.who\n}}\nresource \"google_dns_zone\" \"it\" {{\n  ttl = 5\n}}\n"
        );
        edit_main(&text, "ops", "all").exits(3).says(kind);
        edit_main(&text, "ttl = 5", "ttl = 6").exits(0);
    }
}

#[test]
fn an_argument_that_lists_who_may_use_a_resource_is_inconclusive() {
    for (kind, granting) in [
        ("aws_quicksight_data_set", "permissions {\n    principal = local.who\n  }"),
        ("aws_lakeformation_data_lake_settings", "admins = [local.who]"),
        ("aws_db_snapshot", "shared_accounts = [local.who]"),
        ("aws_ssm_document", "permissions = { account_ids = local.who }"),
    ] {
        let text =
            format!("locals {{\n  who = \"ops\"\n}}\nresource \"{kind}\" \"it\" {{\n  size = 5\n  {granting}\n}}\n");
        edit_main(&text, "ops", "all").exits(3).says(kind);
        edit_main(&text, "size = 5", "size = 6").exits(0);
        edit_main(&text, granting, "").exits(0);
        edit_main(&text.replace(granting, "# None."), "# None.", granting).exits(3);
    }
}

#[test]
fn a_share_stops_the_gate_where_it_may_leave_the_organisation() {
    let inside = "resource \"aws_ram_resource_share\" \"it\" {\n  allow_external_principals = false\n}\n\
                  resource \"aws_ram_principal_association\" \"it\" {\n  principal = \"111122223333\"\n}\n";
    edit_main(inside, "111122223333", "444455556666").exits(0).says("aws_ram_principal_association");
    edit_main(inside, "false", "true").exits(3).says("allow_external_principals");
    edit_main(&inside.replace("false", "true"), "111122223333", "444455556666").exits(3);
}

#[test]
fn an_unknown_policy_cancels_out_until_it_is_edited() {
    let parameter = "data \"aws_ssm_parameter\" \"extra\" {\n  name = \"first\"\n}\n";
    let text = parameter.to_owned()
        + &role_allowing("\"s3:GetObject\"", "\"*\"")
        + &inline("extra", "data.aws_ssm_parameter.extra.value");
    edit_main(&text, "GetObject", "*").exits(1).never_says("not analysed");
    edit_main(&text, "name = \"app\"", "name = \"app\" # A comment").exits(0);
    edit_main(&text, "first", "second").exits(3).says("data.aws_ssm_parameter.extra.value");
}

#[test]
fn an_edit_under_a_function_of_an_unknown_never_passes() {
    let text = "variable \"n\" {}\n".to_owned()
        + &role_allowing("slice([\"s3:GetObject\", \"s3:ListBucket\"], 0, var.n)", "\"*\"");
    edit_main(&text, "GetObject", "*").exits(1);
    let text =
        format!("{ROLE}{}", inline("own", &format!("provider::acme::tidy({})", allowing("\"s3:GetObject\"", "\"*\""))));
    edit_main(&text, "GetObject", "*").exits(3);
}

#[test]
fn a_policy_that_cannot_be_read_says_why() {
    let text = role_allowing("\"s3:GetObject\"", "\"*\"");
    edit_main(&text, "Resource =", "Resorce =").exits(3).says("unknown key `Resorce`");
    edit_main(&text, "\"s3:GetObject\"", "[\"a\"][3]").exits(3).says("the list has no item 3");
}

#[test]
fn a_policy_that_a_remote_module_writes_changes_with_its_arguments() {
    let call = "module \"it\" {\n  source = \"git::https://example.com/queue?ref=v1\"\n  level = \"read\"\n}\n";
    edit_main(&format!("{call}{ROLE}{}", inline("own", "module.it.policy_json")), "read", "write").exits(3);
    let naming = call.to_owned() + &role_allowing("\"sqs:*\"", "module.it.arn");
    edit_main(&naming, "read", "write").exits(0);
    edit_main(&naming, "v1", "v2").exits(0);
    edit_main(&naming, "queue", "other").exits(1);
}

#[test]
fn a_remote_modules_arguments_are_judged_by_their_words_and_by_wildcards() {
    for (argument, status) in [
        ("allowed_triggers = { s3 = { source = \"old\" } }", 3),
        ("attach_deny_insecure_transport_policy = \"old\"", 3),
        ("service_account = \"old\"", 3),
        ("task_secret_arns = [\"old\"]", 3),
        ("policies = { logs = \"old\" }", 3),
        ("integrations = [\"arn:aws:lambda:*:*:function:old\"]", 3),
        ("access_logs = { bucket = \"old\" }", 0),
        ("node_tags = { Role = \"old\" }", 0),
        ("rate_statement_rules = [{ statement = { limit = \"old\" } }]", 0),
        ("alarm_actions = [\"old\"]", 0),
        ("scaling_policies = { cpu = \"old\" }", 0),
    ] {
        edit_main(&format!("module \"it\" {{\n  source = \"acme/service/aws\"\n  {argument}\n}}\n"), "old", "new")
            .exits(status);
    }
}

#[test]
fn terragrunt_merges_included_inputs_by_its_strategy() {
    let module = role_allowing("var.actions", "\"*\"") + "variable \"actions\" {}\n";
    for (strategy, status) in [("deep", 1), ("shallow", 0)] {
        let unit = format!(
            "include {{\n  path = find_in_parent_folders(\"root.hcl\")\n  merge_strategy = \"{strategy}\"\n}}\n\
             terraform {{\n  source = \"../module\"\n}}\ninputs = {{ actions = [\"s3:GetObject\"] }}\n"
        );
        let root = "inputs = { actions = [\"s3:ListBucket\"] }\n";
        edit(&[("root.hcl", root), ("prod/terragrunt.hcl", &unit), ("module/main.tf", &module)], "ListBucket", "*")
            .exits(status);
    }
}

#[test]
fn access_in_a_stack_or_in_generated_code_is_named() {
    for (path, block, key) in
        [("terragrunt.stack.hcl", "unit", "values"), ("app.tfcomponent.hcl", "component", "inputs")]
    {
        let text = format!(
            "{block} \"app\" {{\n  source = \"./app\"\n  {key} = {{ size = 1, actions = [\"s3:Get*\"] }}\n}}\n"
        );
        edit(&[(path, &text)], "s3:Get", "").exits(3).says("stacks are not followed");
        edit(&[(path, &text)], "size = 1", "size = 2").exits(0);
    }
    let unit = format!("generate \"it\" {{\n  contents = <<END\n{ROLE}END\n}}\n");
    edit(&[("prod/terragrunt.hcl", &unit)], "ec2.", "lambda.").exits(3).says("`generate`");
}

#[test]
fn what_a_missing_policy_or_an_open_url_lets_in_is_seen() {
    let policy = format!("policy = {}", allowing("\"s3:GetObject\"", "\"*\""));
    for (kind, status) in [("transfer_user", 1), ("kms_replica_key", 1), ("api_gateway_rest_api", 3)] {
        edit_main(&format!("resource \"aws_{kind}\" \"it\" {{\n  {policy}\n}}\n"), &policy, "").exits(status);
    }
    let url = "resource \"aws_lambda_function_url\" \"it\" {\n  function_name = \"f\"\n  authorization_type = \"AWS_IAM\"\n}\n";
    edit_main(url, "AWS_IAM", "NONE").exits(1).says("public");
}

#[test]
fn a_setting_that_decides_which_policies_apply_counts_once_it_changes() {
    for (kind, argument) in
        [("aws_organizations_organizational_unit", "parent_id"), ("aws_vpclattice_service", "auth_type")]
    {
        let text = format!("resource \"{kind}\" \"it\" {{\n  name = \"first\"\n  {argument} = \"one\"\n}}\n");
        edit_main(&text, "one", "two").exits(3).says(argument);
        edit_main(&text, "first", "second").exits(0);
        rewrite("", &text).exits(0);
    }
}

#[test]
fn a_file_system_or_a_session_without_a_policy_is_open() {
    let policy = allowing("\"elasticfilesystem:ClientMount\"", "\"*\", Principal = { AWS = \"111122223333\" }");
    let bare = "resource \"aws_efs_file_system\" \"it\" {}\n";
    let set = format!(
        "resource \"aws_efs_file_system_policy\" \"it\" {{\n  file_system_id = aws_efs_file_system.it.id\n  policy = {policy}\n}}\n"
    );
    rewrite(&format!("{bare}{set}"), bare).exits(1).says("elasticfilesystem:Client*");
    rewrite("", bare).exits(0);

    let limit = format!("session_policy = {}", allowing("\"s3:GetObject\"", "\"*\""));
    edit_main(&format!("resource \"aws_rolesanywhere_profile\" \"it\" {{\n  {limit}\n}}\n"), &limit, "").exits(1);
}

#[test]
fn a_wildcard_among_a_remote_modules_resources_is_about_access() {
    let call =
        |argument: &str| format!("module \"it\" {{\n  source = \"acme/bus/aws\"\n  {argument} = [\"one\"]\n}}\n");
    edit_main(&call("target_arns"), "one", "*").exits(3);
    edit_main(&call("allowed_origins"), "one", "*").exits(0);
    edit_main(&call("admin_username"), "one", "two").exits(0);
}

#[test]
fn a_unit_that_picks_between_a_release_and_a_local_module_has_the_local_one() {
    let unit = "terraform {\n  source = get_env(\"ENV\") == \"prod\" ? \"git::example\" : \"../m\"\n}\ninputs = { it = \"a\" }\n";
    let module = role_allowing("\"s3:GetObject\"", "\"arn:aws:s3:::${var.it}\"") + "variable \"it\" {}\n";
    edit(&[("live/terragrunt.hcl", unit), ("m/main.tf", &module)], "it = \"a\"", "it = \"*\"").exits(1);
}

#[test]
fn a_choice_may_stand_in_a_key_of_a_heredoc() {
    let statement = r#"{"Effect": "Allow", "Action": "ec2:RunInstances", "Resource": "*", "Condition": {"Null": {"aws:RequestTag/${var.on ? "a" : "b"}": false}}}"#;
    let text = format!(
        "{ROLE}variable \"on\" {{}}\n{}",
        inline("own", &format!("<<EOT\n{{\"Statement\": [{statement}]}}\nEOT"))
    );
    edit_main(&text, "RunInstances", "*").exits(1).says("ec2:*");
}

#[test]
fn an_unknown_changes_with_the_arguments_that_make_it() {
    for (block, reference, status) in [
        ("resource \"random_pet\" \"it\" {\n  prefix = \"old\"\n}\n", "random_pet.it.id", 1),
        ("resource \"time_offset\" \"it\" {\n  base_rfc3339 = \"old\"\n}\n", "time_offset.it.rfc3339", 1),
        ("resource \"aws_s3_object\" \"it\" {\n  key = \"old\"\n}\n", "aws_s3_object.it.arn", 1),
        ("module \"it\" {\n  source = \"acme/vpc/aws\"\n  cidr = \"old\"\n}\n", "module.it.vpc_cidr_block", 1),
        ("module \"it\" {\n  source = \"acme/vpc/aws\"\n  cidr = \"old\"\n}\n", "module.it.vpc_arn", 0),
    ] {
        edit_main(&(block.to_owned() + &role_allowing("\"s3:GetObject\"", reference)), "old", "new").exits(status);
    }
}

#[test]
fn switching_on_or_moving_a_call_that_has_policies_is_inconclusive() {
    let call = |policies: &str| {
        format!(
            "module \"it\" {{\n  source = \"acme/service/aws\"\n  create = false\n  providers = {{ aws = aws.dev }}\n  {policies}\n}}\n"
        )
    };
    let with_policy = call(&format!("policies = [\"{ADMIN}\"]"));
    for (from, to) in [("false", "true"), ("aws.dev", "aws.prod")] {
        edit_main(&with_policy, from, to).exits(3).says("whether and where");
        edit_main(&call(""), from, to).exits(0);
    }
    edit_main(&with_policy, &with_policy, "").exits(0);
}

#[test]
fn a_managed_policy_in_another_kind_of_resource_is_inconclusive() {
    for kind in
        ["aws_rolesanywhere_profile", "aws_chatbot_slack_channel_configuration", "vault_aws_secret_backend_role"]
    {
        let text = format!("resource \"{kind}\" \"it\" {{\n  policy_arns = [\"{READ_ONLY}\"]\n}}\n");
        edit_main(&text, READ_ONLY, ADMIN).exits(3).says(kind);
    }
}
