//! Roles, users, groups, permission sets and resources, and every way to give them a policy.

use super::*;

fn block(kind: &str, label: &str, body: &str) -> String {
    format!("resource \"aws_{kind}\" \"{label}\" {{\n{}\n}}\n", body.replace("; ", "\n"))
}

fn managed(label: &str, action: &str) -> String {
    block("iam_policy", label, &format!("name = \"{label}\"; policy = {}", allowing(&format!("\"{action}\""), "\"*\"")))
}

#[test]
fn every_form_of_attachment_reaches_its_holder() {
    let forms = [
        ("iam_role", "name = \"ci\"; managed_policy_arns = [ARN]", "role ci"),
        ("iam_role_policy_attachment", "role = \"ci\"; policy_arn = ARN", "role ci"),
        (
            "iam_role_policy_attachment",
            "count = length([ARN]); role = \"ci\"; policy_arn = [ARN][count.index]",
            "role ci",
        ),
        ("iam_role_policy_attachments_exclusive", "role_name = \"ci\"; policy_arns = [ARN]", "role ci"),
        ("iam_user_policy_attachment", "for_each = { a = ARN }; user = \"ci\"; policy_arn = each.value", "user ci"),
        ("iam_group_policy_attachment", "group = \"ci\"; policy_arn = ARN", "group ci"),
        ("iam_policy_attachment", "users = [\"ci\"]; policy_arn = ARN", "user ci"),
        (
            "ssoadmin_managed_policy_attachment",
            "permission_set_arn = \"ci\"; managed_policy_arn = ARN",
            "permission set ci",
        ),
    ];
    for (kind, body, holder) in forms {
        let text = managed("own", "s3:GetObject") + &block(kind, "it", &body.replace("ARN", "aws_iam_policy.own.arn"));
        edit_main(&text, "GetObject", "*").exits(1).says(holder).says("Failed: 1 new access.");
        let of_aws = block(kind, "it", &body.replace("ARN", &format!("\"{READ_ONLY}\"")));
        rewrite(&of_aws, &of_aws.replace(READ_ONLY, ADMIN)).exits(1).says(holder).says("as they were on 20");
    }
}

#[test]
fn a_policy_that_nothing_attaches_is_compared_on_its_own() {
    let attachment = block("iam_role_policy_attachment", "it", "role = \"ci\"; policy_arn = aws_iam_policy.own.arn");
    let alone = managed("own", "s3:GetObject");
    edit_main(&alone, "GetObject", "*").exits(1).says("policy own");
    rewrite(&(alone.clone() + &attachment), &alone).exits(0).says("role ci");
    rewrite(&alone, &(alone.clone() + &attachment)).exits(1).says("role ci").never_says("policy own");

    let document = format!("data \"aws_iam_policy_document\" \"own\" {{\n{}}}\n", statement("A", "s3:GetObject"));
    edit_main(&document, "GetObject", "*").exits(1);
    edit_main(&document, "\"own\"", "\"renamed\"").exits(0);
    let output = format!("output \"policy\" {{\n  value = {}\n}}\n", allowing("\"s3:GetObject\"", "\"*\""));
    edit_main(&output, "GetObject", "*").exits(1).says("output.policy");
}

#[test]
fn an_attachment_that_moves_to_another_role_is_new_access() {
    let text = block("iam_role_policy_attachment", "it", &format!("role = \"ops\"; policy_arn = \"{ADMIN}\""));
    edit_main(&text, "ops", "intern").exits(1).says("role intern");
}

#[test]
fn a_user_has_the_policies_of_its_groups() {
    let text = block("iam_group", "admins", "name = \"admins\"")
        + &block(
            "iam_group_policy_attachment",
            "it",
            &format!("group = aws_iam_group.admins.name; policy_arn = \"{ADMIN}\""),
        )
        + &block("iam_group_membership", "it", "group = aws_iam_group.admins.name; users = [\"ops\"]");
    edit_main(&text, "[\"ops\"]", "[\"ops\", \"intern\"]").exits(1).says("user intern");
    let elsewhere = block("iam_user_group_membership", "it", "user = \"intern\"; groups = [\"readers\"]");
    edit_main(&elsewhere, "readers", "admins").exits(3).says("of group admins");
}

#[test]
fn a_boundary_limits_its_role() {
    let bounded = "name = \"app\"\n  permissions_boundary = aws_iam_policy.limit.arn";
    let text = managed("limit", "s3:Get*") + &role_allowing("[\"s3:*\"]", "\"*\"").replace("name = \"app\"", bounded);
    edit_main(&text, "[\"s3:*\"]", "[\"*\"]").exits(0);
    edit_main(&text, "s3:Get*", "s3:*").exits(1).says("role app");
    edit_main(&text, bounded, "name = \"app\"").exits(1);
}

#[test]
fn trust_is_an_entry_point_of_its_own() {
    let account = "data \"aws_caller_identity\" \"own\" {}\n".to_owned()
        + &ROLE.replace("Service = \"ec2.amazonaws.com\"", "AWS = data.aws_caller_identity.own.account_id");
    let as_arn = "\"arn:aws:iam::${data.aws_caller_identity.own.account_id}:root\"";
    edit_main(&account, "data.aws_caller_identity.own.account_id", as_arn).exits(0).says("equivalent");
    let report = edited(&[("main.tf", ROLE)], "Service = \"ec2.amazonaws.com\"", "AWS = \"*\"");
    let report = report.run(&["diff", "--no-index", "old", "new", "--format", "json"]).exits(1).json();
    assert_eq!(
        (&report["policies"][0]["kind"], &report["policies"][0]["name"]),
        (&"trust".into(), &"role app (trust)".into())
    );
}

#[test]
fn another_provider_is_another_account() {
    let provider = "provider \"aws\" {\n  alias = \"other\"\n  assume_role {\n    role_arn = \"arn:aws:iam::111122223333:role/deploy\"\n  }\n}\n\
        data \"aws_caller_identity\" \"other\" {\n  provider = aws.other\n}\n";
    let text = provider.to_owned()
        + &ROLE.replace("Service = \"ec2.amazonaws.com\"", "AWS = data.aws_caller_identity.other.account_id");
    edit_main(&text, "role/deploy", "role/plan").exits(0);
    edit_main(&text, "111122223333", "444455556666").exits(1).says("444455556666");
}

fn granting(principal: &str) -> String {
    allowing("\"s3:GetObject\"", &format!("\"*\", Principal = {{ AWS = \"{principal}\" }}"))
}

#[test]
fn the_policy_of_any_resource_is_read() {
    let policy = granting("111122223333");
    for (kind, body) in [
        ("s3_bucket_policy", "bucket = \"logs\"; policy"),
        ("kms_key", "policy"),
        ("opensearch_domain", "access_policies"),
        ("yet_to_come", "sharing_policy"),
    ] {
        edit_main(&block(kind, "it", &format!("{body} = {policy}")), "111122223333", "*").exits(1);
    }
    let own = block("sqs_queue", "jobs", &format!("name = \"jobs\"; policy = {policy}"));
    let apart = block("sqs_queue", "jobs", "name = \"jobs\"")
        + &block("sqs_queue_policy", "it", &format!("queue_url = aws_sqs_queue.jobs.id; policy = {policy}"));
    assert_equivalent(&own, &apart);
    edit_main(
        &block("ecr_repository_policy", "it", &format!("repository = \"a\"; policy = {policy}")),
        "\"a\"",
        "\"b\"",
    )
    .exits(1);
    edit_main(
        &block("ecr_lifecycle_policy", "it", "repository = \"a\"; policy = jsonencode({ rules = [1] })"),
        "[1]",
        "[2]",
    )
    .exits(0);
}

#[test]
fn an_endpoint_without_a_policy_allows_everything() {
    let open = block("vpc_endpoint", "it", "service_name = \"s3\"");
    rewrite(
        &block("vpc_endpoint", "it", &format!("service_name = \"s3\"; policy = {}", granting("111122223333"))),
        &open,
    )
    .exits(1);
    rewrite("", &open).exits(0);
    let limited = "variable \"open\" {}\n".to_owned()
        + &block("vpc_endpoint", "it", &format!("policy = {}", granting("111122223333")));
    edit_main(&limited, "policy =", "policy = var.open ? null :").exits(1).says("input/open");
}

#[test]
fn a_lambda_permission_is_a_statement() {
    let body = "function_name = \"resize\"; action = \"lambda:InvokeFunction\"; principal = \"s3.amazonaws.com\"";
    let (open, limited) = (
        block("lambda_permission", "it", body),
        block("lambda_permission", "it", &format!("{body}; source_arn = \"arn:aws:s3:::in\"")),
    );
    rewrite(&limited, &open).exits(1).says("lambda function resize");
    rewrite(&open, &limited).exits(0).says("narrowed");
}

#[test]
fn a_detached_organisation_policy_lifts_its_denials() {
    let policy = block(
        "organizations_policy",
        "deny",
        &format!("name = \"deny\"; content = {}", allowing("\"iam:*\"", "\"*\"").replace("Allow", "Deny")),
    );
    let text = policy.clone()
        + &block(
            "organizations_policy_attachment",
            "it",
            "target_id = \"ou-1\"; policy_id = aws_organizations_policy.deny.id",
        );
    rewrite(&text, &policy).exits(1).says("policies on ou-1");
    edit_main(&text, "iam:*", "iam:Create*").exits(1);
    edit_main(&text, "iam:*", "*").exits(0);
}

#[test]
fn a_permission_set_has_policies_and_people() {
    let set = "permission_set_arn = aws_ssoadmin_permission_set.dev.arn";
    let text = block("ssoadmin_permission_set", "dev", "name = \"dev\"")
        + &managed("shared", "sqs:List*")
        + &block(
            "ssoadmin_permission_set_inline_policy",
            "it",
            &format!("{set}; inline_policy = {}", allowing("\"s3:GetObject\"", "\"*\"")),
        )
        + &block(
            "ssoadmin_customer_managed_policy_attachment",
            "it",
            &format!("{set}; customer_managed_policy_reference {{ name = \"shared\" }}"),
        )
        + &block(
            "ssoadmin_account_assignment",
            "it",
            &format!("{set}; principal_id = \"team-a\"; target_id = \"111122223333\""),
        );
    edit_main(&text, "GetObject", "*").exits(1).says("permission set dev");
    edit_main(&text, "sqs:List*", "sqs:*").exits(1).says("permission set dev");
    for (from, to) in [("team-a", "everyone"), ("111122223333", "444455556666")] {
        let outcome = edit_main(&text, from, to).exits(1).says("! credentials").says("permission set dev (trust)");
        outcome.says("level permissions").never_says("new-account");
    }
}

#[test]
fn a_boundary_counts_on_a_role_whose_policies_are_attached_elsewhere() {
    let bound = "permissions_boundary = aws_iam_policy.limit.arn";
    let text = managed("limit", "s3:Get*") + &block("iam_role", "ci", &format!("name = \"ci\"; {bound}"));
    edit_main(&text, "s3:Get*", "s3:*").exits(1).says("role ci");
    edit_main(&text, "s3:Get*", "s3:GetObject").exits(0).says("narrowed");
    edit_main(&text, bound, "").exits(1);
    rewrite("", &text).exits(0);
}
