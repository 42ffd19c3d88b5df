//! The ways to write a policy, and the edits that leave one as it is.

use super::*;

fn reads() -> String {
    role_allowing(r#"["s3:GetObject", "s3:ListBucket"]"#, r#""arn:aws:s3:::logs/$${aws:username}""#)
}

#[test]
fn a_heredoc_jsonencode_and_a_document_are_equivalent() {
    let heredoc = r#"<<-JSON
      {"Version": "2012-10-17", "Statement": [{"Effect": "Allow",
        "Action": [%{ for verb in ["GetObject"] }"s3:${verb}", %{ endfor }"s3:ListBucket"],
        "Resource": "arn:aws:s3:::logs/$${aws:username}"}]}
      JSON"#;
    let document = r#"statement {
      actions   = ["s3:ListBucket", "s3:GetObject"]
      resources = ["arn:aws:s3:::logs/&{aws:username}"]
    }"#;
    assert_equivalent(&reads(), &format!("{ROLE}{}", inline("own", heredoc)));
    assert_equivalent(&reads(), &role_with_document(document));
}

#[test]
fn layout_labels_and_the_split_into_policies_do_not_count() {
    assert_equivalent(&reads(), &reads().replace(" = ", "   =   ").replace("\n}", "\n  # The end.\n}"));
    assert_equivalent(
        &reads(),
        &reads().replace("\"aws_iam_role\" \"app\"", "\"aws_iam_role\" \"web\"").replace("role.app", "role.web"),
    );
    let part = |label, action| inline(label, &allowing(action, r#""arn:aws:s3:::logs/$${aws:username}""#));
    assert_equivalent(
        &reads(),
        &format!("{ROLE}{}{}", part("get", "\"s3:GetObject\""), part("list", "\"s3:ListBucket\"")),
    );
}

#[test]
fn an_edit_to_anything_else_in_the_file_passes() {
    let text = reads() + "resource \"aws_instance\" \"web\" {\n  instance_type = \"t3.micro\"\n}\n";
    edit_main(&text, "micro", "large").exits(0).never_says("not analysed");
}

#[test]
fn the_place_is_the_line_that_was_edited() {
    let main = role_allowing("concat(local.reads, var.more)", r#""*""#);
    let locals = "locals {\n  reads = [\n    \"s3:GetObject\",\n    \"s3:ListBucket\",\n  ]\n}\n";
    let variables = "variable \"more\" {\n  default = [\"sqs:ReceiveMessage\"]\n}\n";
    let tree = [("locals.tf", locals), ("variables.tf", variables), ("main.tf", &main)];
    edit(&tree, "s3:ListBucket", "s3:*").exits(1).says("role app").says("locals.tf:4");
    edit(&tree, "sqs:ReceiveMessage", "sqs:*").exits(1).says("sqs:*").says("variables.tf:2");

    let main = format!("{ROLE}{}", inline("own", r#"templatefile("${path.module}/own.json", { bucket = "logs" })"#));
    let template = "{\"Statement\": [{\n\"Effect\": \"Allow\",\n\"Action\": \"s3:GetObject\",\n\"Resource\": \"arn:aws:s3:::${bucket}/*\"}]}";
    let widened = edit(&[("own.json", template), ("main.tf", &main)], "GetObject", "*").exits(1);
    widened.says("own.json:3").says("arn:aws:s3:::logs/*").says("Failed: 1 new access.");
}

#[test]
fn files_of_data_are_followed() {
    let main = role_allowing(
        r#"flatten([for name in fileset(path.module, "teams/*.yaml") : yamldecode(file(name)).may])"#,
        r#""*""#,
    );
    let old = [("teams/a.yaml", "size: 1\nmay: [s3:GetObject]\n"), ("main.tf", &main)];
    edit(&old, "size: 1", "size: 2").exits(0);
    edit(&old, "GetObject", "PutObject").exits(1).says("teams/a.yaml:2");
    compare(&old, &[old[0], old[1], ("teams/b.yaml", "may: [iam:PassRole]\n")])
        .diff_folders()
        .exits(1)
        .says("iam:PassRole");
}

#[test]
fn a_later_statement_replaces_one_with_its_sid() {
    let documents = format!(
        "data \"aws_iam_policy_document\" \"source\" {{\n{}{}}}\ndata \"aws_iam_policy_document\" \"last\" {{\n{}}}\n",
        statement("A", "a:Source"),
        statement("B", "b:Source"),
        statement("C", "c:Last")
    );
    let own = format!(
        "source_policy_documents = [data.aws_iam_policy_document.source.json]\n\
         override_policy_documents = [data.aws_iam_policy_document.last.json]\n{}{}",
        statement("B", "b:Own"),
        statement("C", "c:Own")
    );
    let text = role_with_document(&own) + &documents;
    assert_equivalent(&text, &role_allowing(r#"["a:Source", "b:Own", "c:Last"]"#, r#""*""#));
    edit_main(&text, "c:Own", "c:*").exits(0);
    edit_main(&text, "sid = \"B\"", "sid = \"D\"").exits(1).says("b:Source");
}

#[test]
fn repeated_conditions_pool_their_values() {
    let condition = |value| {
        format!(
            "condition {{\n test = \"StringEquals\"\n variable = \"aws:RequestedRegion\"\n values = [{value}]\n}}\n"
        )
    };
    let with =
        |conditions: String| role_with_document(&statement("A", "s3:*").replace('}', &format!("{conditions}}}")));
    assert_equivalent(&with(condition("\"a\"") + &condition("\"b\"")), &with(condition("\"b\", \"a\"")));
    rewrite(&with(condition("\"a\"")), &with(condition("\"a\"") + &condition("\"b\""))).exits(1);
}

#[test]
fn json_syntax_opentofu_and_override_files_are_read() {
    let json = r#"{"locals": {"verb": "Get"}, "data": {"aws_iam_policy_document": {"own": {"//": "a comment",
        "statement": [{"actions": ["s3:${local.verb}Object"], "resources": ["*"]}],
        "dynamic": {"statement": {"for_each": ["sqs"], "content": {"actions": ["${statement.value}:List*"], "resources": ["*"]}}}}}}}"#;
    edit(&[("main.tf.json", json)], "Get", "Put").exits(1).says("s3:PutObject");
    edit(&[("main.tf.json", json)], "sqs", "sns").exits(1).says("sns:List*");
    edit(&[("main.tofu", &reads())], "GetObject", "*").exits(1);

    let (main, later) = (
        reads(),
        format!("resource \"aws_iam_role_policy\" \"own\" {{\n  policy = {}\n}}\n", allowing("\"ec2:Get*\"", "\"*\"")),
    );
    let tree = [("main.tf", &*main), ("a_override.tf", &later)];
    edit(&tree, "GetObject", "*").exits(0);
    edit(&tree, "ec2:Get*", "ec2:*").exits(1).says("role app");
}

#[test]
fn what_terraform_accepts_and_the_parser_does_not_is_read() {
    let locals = "\u{feff}locals {\n  twice = { a = \"x:A\", \"b\" = 1, a = \"x:B\", \"b\" = 2, a = \"s3:GetObject\" }\n  \
        broken = { for key, value in local.twice : key => key == \"a\" ? value :\n    \"x:C\" }\n  last = \"s3:List*\"\n}\n";
    let main = role_allowing("[local.broken.a, local.last]", r#""*""#);
    let tree = [("locals.tf", locals), ("main.tf", &main)];
    edit(&tree, "x:B", "x:*").exits(0);
    edit(&tree, "s3:GetObject", "s3:PutObject").exits(1).says("locals.tf:2");
    edit(&tree, "s3:List*", "s3:*").exits(1).says("locals.tf:5");
}

#[test]
fn an_unknown_is_the_same_while_what_identifies_it_is() {
    let resources = "resource \"aws_s3_bucket\" \"logs\" {\n  bucket = \"logs\"\n  tags = { team = \"a\" }\n}\n\
        resource \"aws_kms_key\" \"one\" {\n  description = \"first\"\n}\nresource \"aws_kms_key\" \"two\" {}\n";
    let text =
        resources.to_owned() + &role_allowing("\"*\"", r#"["${aws_s3_bucket.logs.arn}/*", aws_kms_key.one.arn]"#);
    edit_main(&text, "team = \"a\"", "team = \"b\"").exits(0);
    edit_main(&text, "first", "second").exits(0);
    edit_main(&text, "${aws_s3_bucket.logs.arn}", "arn:aws:s3:::logs").exits(0).says("equivalent");
    edit_main(&text, "bucket = \"logs\"", "bucket = \"pay\"").exits(1).says("arn:aws:s3:::pay/*");
    edit_main(&text, "key.one.arn", "key.two.arn").exits(1).says("${aws_kms_key.two.key_id}");

    let renamed = text.replace("\"one\"", "\"main\"").replace("key.one", "key.main");
    let moved = renamed.clone() + "moved {\n  from = aws_kms_key.one\n  to = aws_kms_key.main\n}\n";
    rewrite(&text, &renamed).exits(1);
    rewrite(&text, &moved).exits(0);
    rewrite(&moved, &renamed).exits(0);
}

#[test]
fn a_file_that_is_a_link_is_part_of_each_module_that_has_it() {
    let scratch = Scratch::repository();
    scratch.write("prod/main.tf", role_allowing("local.actions", "\"*\""));
    std::os::unix::fs::symlink("../common/actions.tf", scratch.path().join("prod/actions.tf")).unwrap();
    scratch.commit("Start", &[("common/actions.tf", "locals {\n  actions = [\"s3:GetObject\"]\n}\n")]);
    scratch.commit("Widen", &[("common/actions.tf", "locals {\n  actions = [\"s3:*\"]\n}\n")]);
    scratch.run(&["diff", "HEAD~", "HEAD"]).exits(1).says("role app");
}

#[test]
fn every_command_reads_a_module() {
    let scratch = Scratch::with(&[("main.tf", &reads()), ("next.tf", "")]);
    scratch.run(&["list"]).exits(0).says("identity role app").says("trust role app (trust)");
    scratch.run(&["check"]).exits(0);
    scratch.run(&["query", "--decision", "permit", "--policy", "role app"]).says("s3:ListBucket");
    scratch.write("next.tf", reads().replace("GetObject", "*"));
    scratch.run(&["diff", "--no-index", "main.tf", "next.tf"]).exits(1).says("Failed: 1 new access.");
}

#[test]
fn an_arn_is_made_from_the_name() {
    let provider = "provider \"aws\" {\n region = \"eu-west-1\"\n assume_role {\n role_arn = \"arn:aws:iam::111122223333:role/x\"\n }\n}\n";
    for (kind, arn) in [("cloudwatch_log_group", "logs:@:log-group:/app/a"), ("ssm_parameter", "ssm:@:parameter/app/a")]
    {
        let resource = format!("{provider}resource \"aws_{kind}\" \"it\" {{\n name = \"/app/a\"\n}}\n");
        let written = format!("\"arn:aws:{}\"", arn.replace('@', "eu-west-1:111122223333"));
        let with = |arn: &str| resource.clone() + &role_allowing("\"*\"", arn);
        assert_equivalent(&with(&format!("aws_{kind}.it.arn")), &with(&written));
    }
}
