//! What makes a holder or an unknown the same in both revisions.

use super::*;

fn admin_user(name: &str) -> String {
    format!(
        "resource \"aws_iam_user\" \"it\" {{\n  name = \"{name}\"\n}}\n\
         resource \"aws_iam_user_policy_attachment\" \"it\" {{\n  user = aws_iam_user.it.name\n  policy_arn = \"{ADMIN}\"\n}}\n"
    )
}

fn bucket_policy(label: &str, action: &str) -> String {
    let statement = format!(r#"{{ Effect = "Deny", Principal = "*", Action = "{action}", Resource = "*" }}"#);
    format!(
        "resource \"aws_s3_bucket_policy\" \"{label}\" {{\n  bucket = \"logs\"\n  policy = jsonencode({{ Statement = [{statement}] }})\n}}\n"
    )
}

#[test]
fn a_user_with_another_name_is_another_person() {
    rewrite(&admin_user("first"), &admin_user("second")).exits(1).says("user second");
}

#[test]
fn a_renamed_role_is_new_only_if_its_name_was_already_trusted() {
    let own = role_allowing("\"s3:GetObject\"", "\"*\"");
    let trusting = ROLE
        .replace("\"app\"", "\"admin\"")
        .replace("Service = \"ec2.amazonaws.com\"", "AWS = \"arn:aws:iam::111122223333:role/deploy\"");
    edit_main(&(own.clone() + &trusting), "name = \"app\"", "name = \"deploy\"").exits(1).says("role deploy");
    edit_main(&(own + &trusting), "name = \"app\"", "name = \"shop\"").exits(0);
}

#[test]
fn a_holder_in_another_account_is_another_holder() {
    let provider =
        "provider \"aws\" {\n  assume_role {\n    role_arn = \"arn:aws:iam::111122223333:role/apply\"\n  }\n}\n";
    let text = admin_user("ci") + provider;
    edit_main(&text, "111122223333", "444455556666").exits(1);
    edit_main(&text, "role/apply", "role/deploy").exits(0);
}

#[test]
fn deleting_a_holder_lifts_no_denial_and_deleting_its_policy_does() {
    let denied = role_allowing("\"iam:*\"", "\"*\"")
        .replace("Effect = \"Allow\", Action = \"iam", "Effect = \"Deny\", Action = \"iam");
    let bucket = "resource \"aws_s3_bucket\" \"logs\" {\n  bucket = \"logs\"\n}\n";
    for (holder, with_policy) in [(ROLE, denied), (bucket, bucket.to_owned() + &bucket_policy("it", "s3:*"))] {
        rewrite(&with_policy, "locals {}\n").exits(0);
        rewrite(&with_policy, holder).exits(1).says("lifted denial");
    }
}

#[test]
fn a_remote_modules_output_changes_with_what_it_is_named_after() {
    let call =
        "module \"it\" {\n  source = \"acme/label/null\"\n  stage = \"dev\"\n  queues = [\"a\"]\n  size = 1\n}\n";
    let reading = |output: &str| role_allowing("\"sqs:SendMessage\"", &format!("module.it.{output}")) + call;
    edit_main(&reading("arn"), "dev", "prod").exits(1);
    edit_main(&reading("arn"), "[\"a\"]", "[\"a\", \"b\"]").exits(0);
    edit_main(&reading("arns"), "[\"a\"]", "[\"a\", \"b\"]").exits(1);
    edit_main(&reading("arns"), "size = 1", "size = 2").exits(0);
    edit_main(&reading("arn"), "size = 1", "log_prefix = \"a/\"").exits(0);
}

#[test]
fn a_remote_state_is_known_by_its_address() {
    let state = "data \"terraform_remote_state\" \"it\" {\n  config = { key = \"network\", encrypt = false }\n}\n";
    let text = role_allowing("\"s3:GetObject\"", "data.terraform_remote_state.it.outputs.arn") + state;
    edit_main(&text, "false", "true").exits(0);
    edit_main(&text, "network", "payroll").exits(1);
}

#[test]
fn narrowing_to_one_key_secret_or_stream_passes() {
    for (kind, attribute, wide) in [
        ("kms_key", "arn", "kms:*:*:key/*"),
        ("secretsmanager_secret", "arn", "secretsmanager:*:*:secret:orders-*"),
        ("dynamodb_table", "stream_arn", "dynamodb:*:*:table/orders/stream/*"),
    ] {
        let declared = format!("resource \"aws_{kind}\" \"it\" {{\n  name = \"orders\"\n}}\n");
        let on = |resource: String| role_allowing("\"*\"", &resource) + &declared;
        rewrite(&on(format!("\"arn:aws:{wide}\"")), &on(format!("aws_{kind}.it.{attribute}")))
            .exits(0)
            .says("narrowed");
    }
}

#[test]
fn a_policy_that_another_root_attaches_is_compared_on_its_own_too() {
    let attachment = |label: &str, role: &str, arn: &str| {
        format!(
            "resource \"aws_iam_role_policy_attachment\" \"{label}\" {{\n  role = \"{role}\"\n  policy_arn = {arn}\n}}\n"
        )
    };
    let policy = allowing("\"s3:GetObject\"", "\"*\"");
    let own = format!("resource \"aws_iam_policy\" \"it\" {{\n  name = \"shared\"\n  policy = {policy}\n}}\n")
        + &attachment("all", "admin", &format!("\"{ADMIN}\""))
        + &attachment("own", "admin", "aws_iam_policy.it.arn");
    let other = attachment("it", "intern", "\"arn:aws:iam::111122223333:policy/shared\"");
    edit(&[("a/main.tf", &own)], "GetObject", "*").exits(0);
    edit(&[("a/main.tf", &own), ("b/main.tf", &other)], "GetObject", "*").exits(1).says("policy shared");
}

#[test]
fn policies_that_overwrite_each_other_are_inconclusive() {
    let first = bucket_policy("first", "s3:GetObject");
    rewrite(&first, &(first.clone() + &bucket_policy("second", "s3:PutObject"))).exits(3).says("overwrite each other");
    let named = |label: &str, action: &str| {
        inline(label, &allowing(action, "\"*\"")).replace("  role =", &format!("  name = \"{label}\"\n  role ="))
    };
    let text = format!("{ROLE}{}{}", named("read", "\"s3:Get*\""), named("write", "\"s3:Put*\""));
    edit_main(&text, "name = \"write\"", "name = \"read\"").exits(3).says("overwrite each other");
    let only = "resource \"aws_iam_role_policies_exclusive\" \"it\" {\n  role_name = \"app\"\n  policy_names = [\"read\", \"write\"]\n}\n";
    rewrite(&text, &(text.clone() + only)).exits(0);
    edit_main(&(text + only), ", \"write\"]", "]").exits(3).says("removes aws_iam_role_policy.write");
}

#[test]
fn a_sid_counts_where_an_unknown_document_may_replace_its_statement() {
    let body =
        format!("override_policy_documents = [var.more]\n{}{}", statement("All", "s3:*"), statement("Queue", "sqs:*"));
    let text = role_with_document(&body) + "variable \"more\" {}\n";
    edit_main(&text, "\"All\"", "\"Every\"").exits(3).says("a Sid decides what is replaced");
    edit_main(&text, "override_policy", "source_policy").exits(3);
    edit_main(&text, &statement("Queue", "sqs:*"), "").exits(0);
}

#[test]
fn an_alias_that_signs_in_as_the_default_provider_does_is_in_its_account() {
    let with_alias = |settings: &str| {
        let queue = "resource \"aws_sqs_queue\" \"it\" {\n  name = \"jobs\"\n  provider = aws\n}\n";
        let providers = format!(
            "provider \"aws\" {{ region = \"r\" }}\nprovider \"aws\" {{\n  alias = \"other\"\n  {settings}\n}}\n"
        );
        role_allowing("\"sqs:SendMessage\"", "aws_sqs_queue.it.arn") + queue + &providers
    };
    let moved = |settings| edit_main(&with_alias(settings), "provider = aws", "provider = aws.other");
    moved("region = \"r\"\n  default_tags { tags = {} }").exits(0).says("equivalent");
    moved("region = \"s\"").exits(1).says("arn:aws:sqs:s:${account_id}:jobs");
    moved("region = \"r\"\n  profile = \"prod\"").exits(1).says("other.account_id");
}

#[test]
fn an_attribute_that_repeats_another_follows_it() {
    let keys = "resource \"aws_kms_key\" \"dev\" {}\nresource \"aws_kms_key\" \"prod\" {}\n\
        resource \"aws_kms_alias\" \"it\" {\n  name = \"alias/a\"\n  target_key_id = aws_kms_key.dev.id\n}\n";
    let text = role_allowing("\"kms:Decrypt\"", "aws_kms_alias.it.target_key_arn") + keys;
    edit_main(&text, "aws_kms_key.dev.id", "aws_kms_key.prod.id").exits(1).says("aws_kms_key.prod");
    edit_main(&text, "aws_kms_alias.it.target_key_arn", "aws_kms_key.dev.arn").exits(0);

    let zone = role_allowing("\"route53:*\"", "aws_route53_zone.it.arn") + "resource \"aws_route53_zone\" \"it\" {}\n";
    edit_main(&zone, "aws_route53_zone.it.arn", "\"arn:aws:route53:::hostedzone/${aws_route53_zone.it.id}\"").exits(0);
}
