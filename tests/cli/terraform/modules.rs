//! Local modules.

use super::*;

fn call(label: &str, source: &str, arguments: &str) -> String {
    format!("module \"{label}\" {{\n  source = \"{source}\"\n  {}\n}}\n", arguments.replace("; ", "\n"))
}

fn service() -> String {
    let variables = "variable \"name\" {}\nvariable \"verb\" {\n  default = \"Get\"\n}\noutput \"role\" {\n  value = aws_iam_role.app.name\n}\n";
    let role = role_allowing("[\"s3:${var.verb}Object\"]", "\"arn:aws:s3:::${var.name}/*\"");
    variables.to_owned() + &role.replace("name = \"app\"", "name = var.name")
}

#[test]
fn moving_a_role_into_a_module_changes_nothing() {
    let old = role_allowing("\"s3:GetObject\"", "\"arn:aws:s3:::app/*\"");
    let (main, module) = (call("app", "./service", "name = \"app\""), service());
    compare(&[("main.tf", &old)], &[("main.tf", &main), ("service/main.tf", &module)])
        .diff_folders()
        .exits(0)
        .says("no decision changed");
}

#[test]
fn arguments_defaults_and_outputs_are_followed() {
    let attachment = format!(
        "resource \"aws_iam_role_policy_attachment\" \"it\" {{\n role = module.app.role\n policy_arn = \"{ADMIN}\"\n}}\n"
    );
    let (main, module) = (call("app", "./service", "name = \"web\""), service());
    edit(&[("main.tf", &main), ("service/main.tf", &module)], "\"Get\"", "\"Put\"")
        .exits(1)
        .says("role web")
        .says("service/main.tf:3");
    edit(&[("main.tf", &main), ("service/main.tf", &module)], "\"web\"", "\"web\"\n verb = \"*\"")
        .exits(1)
        .says("s3:*Object");
    edit(&[("main.tf", &(main + &attachment)), ("service/main.tf", &module)], "\"Get\"", "\"Put\"")
        .exits(0)
        .says("equivalent");
}

#[test]
fn a_module_that_only_examples_or_comments_call_has_open_inputs() {
    let module = service()
        .replace("role = aws_iam_role.app.id", "role = aws_iam_role.app.id\n count = var.name == \"x\" ? 0 : 1");
    let example = call("app", "../../service", "name = \"x\"");
    edit(&[("service/main.tf", &module), ("examples/a/main.tf", &example)], "Object", "*").exits(1);
    edit(&[("service/main.tf", &module), ("live/a/main.tf", &format!("/*\n{example}*/\n"))], "Object", "*").exits(1);
}

#[test]
fn a_root_module_may_move() {
    let text = role_allowing("\"s3:GetObject\"", "\"*\"");
    compare(&[("prod/main.tf", &text)], &[("live/prod/main.tf", &text)]).diff_folders().exits(0);
    compare(&[("prod/main.tf", &text)], &[("prod/main.tf", &text), ("dev/main.tf", &text)]).diff_folders().exits(1);
}

#[test]
fn one_edit_in_a_module_with_many_callers_is_one_finding_and_one_approval() {
    let scratch = Scratch::repository();
    for number in 0..200 {
        let own = format!(
            "resource \"aws_iam_role_policy\" \"own\" {{\n role = module.app.role\n policy = {}\n}}\n",
            allowing(&format!("\"own:Action{number}\""), "\"*\"")
        );
        scratch.write(
            &format!("teams/{number}/main.tf"),
            call("app", "../../service", &format!("name = \"team-{number}\"")) + &own,
        );
    }
    scratch.commit("Start", &[("service/main.tf", &service())]);
    scratch.write("service/main.tf", service().replace("Object\"]", "Object\", \"s3:DeleteObject\"]"));

    let report = scratch.run(&["diff", "--format", "json"]).exits(1).json();
    let changed: Vec<_> =
        report["policies"].as_array().unwrap().iter().filter(|policy| policy["verdict"] != "equivalent").collect();
    assert_eq!((changed.len(), changed[0]["reaches"].as_array().unwrap().len()), (1, 200));
    scratch
        .run(&["diff"])
        .says("role team-0 and 199 more")
        .says("arn:aws:s3:::${team-0, …}/*")
        .says("Failed: 1 new access.");

    scratch
        .run(&[
            "approve",
            changed[0]["findings"][0]["id"].as_str().unwrap(),
            "--reason",
            "Teams tidy their own buckets",
        ])
        .exits(0);
    scratch.git(&["add", "--all"]);
    scratch.run(&["diff"]).exits(0);
}

#[test]
fn a_caller_that_one_edit_reaches_differently_is_reported_apart() {
    let calls: String =
        (0..8).map(|number| call(&format!("m{number}"), "./service", &format!("name = \"team-{number}\""))).collect();
    let main = calls + &call("all", "./service", "name = \"*\"");
    edit(&[("service/main.tf", &service()), ("main.tf", &main)], "\"Get\"", "\"*\"")
        .exits(1)
        .says("and 7 more")
        .says("arn:aws:s3:::*/*");
}

#[test]
fn an_edit_that_no_caller_turns_on_is_named() {
    let module = service()
        .replace("role = aws_iam_role.app.id", "role = aws_iam_role.app.id\n count = var.name == \"x\" ? 0 : 1");
    let (main, idle) = (call("app", "./service", "name = \"x\""), call("app", "./service", "name = \"y\"; count = 0"));
    edit(&[("service/main.tf", &module), ("main.tf", &main)], "s3:${var.verb}Object", "s3:*")
        .exits(0)
        .says("in no policy that is in force");
    edit(&[("service/main.tf", &module), ("main.tf", &idle)], "s3:${var.verb}Object", "s3:*").exits(1);
    edit(&[("main.tf", ROLE), ("main.tofu", ROLE)], "ec2", "ecs").exits(0).says("OpenTofu reads main.tofu");
}

#[test]
fn a_caller_that_the_config_excludes_hides_no_other() {
    let (main, module) = (call("app", "../service", "name = \"x\""), service());
    let config = "version: 1\nexclude: [\"a/**\"]\n";
    let tree =
        [("service/main.tf", &*module), ("a/main.tf", &main), ("b/main.tf", &main), ("policy-impact.yaml", config)];
    edit(&tree, "\"Get\"", "\"*\"").exits(1).says("b/main.tf").never_says("a/main.tf");
}

#[test]
fn an_audit_finds_the_commit() {
    let scratch = Scratch::repository();
    scratch
        .commit("Start", &[("main.tf", &call("app", "./service", "name = \"web\"")), ("service/main.tf", &service())]);
    scratch
        .commit("Let it write", &[("service/main.tf", &service().replace("Object\"]", "Object\", \"s3:PutObject\"]"))]);
    scratch.commit("Tidy", &[("other.tf", "")]);
    scratch.run(&["audit", "HEAD~2..HEAD"]).exits(1).says("role web").says("Let it write");
}

#[test]
fn a_root_module_that_moves_and_is_split_stays_the_same_module() {
    let policy = |name: &str| inline(name, &allowing(&format!("\"s3:Get{name}\""), "\"*\""));
    let [one, two, three] = ["Object", "BucketAcl", "BucketPolicy"].map(policy);
    let whole = format!("{ROLE}{one}{two}{three}");
    let split = [("infra/role.tf", ROLE), ("infra/one.tf", &one), ("infra/two.tf", &two), ("infra/three.tf", &three)];
    compare(&[("tf/main.tf", &whole)], &split).diff_folders().exits(0).says("equivalent");
}
