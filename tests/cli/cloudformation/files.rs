//! Templates that span files, and values that other files give.

use super::*;
use crate::support::Scratch;

const PARAMETER: &str = "Parameters: {Arn: {Type: String}}\n";

fn child() -> String {
    template(PARAMETER, &role_allowing("'s3:GetObject'", "!Ref Arn"))
        + "Outputs: {Shared: {Value: 'arn:aws:s3:::shared'}}\n"
}

fn nesting(address: &str) -> String {
    template(
        "",
        &resource(
            "Iam",
            "CloudFormation::Stack",
            &format!("TemplateURL: {address}, Parameters: {{Arn: 'arn:aws:s3:::logs', Size: 1}}"),
        ),
    )
}

#[test]
fn a_nested_stack_is_followed_by_its_path_or_the_end_of_its_address() {
    for address in ["stacks/iam.yaml", "!Sub 'https://${Bucket}.s3.amazonaws.com/${Prefix}stacks/iam.yaml'"] {
        let files = [("main.yaml", &*nesting(address)), ("stacks/iam.yaml", &child())];
        edit(&files, ":::logs", ":::*").exits(1).says("role Iam/App").says("main.yaml:4");
        edit(&files, "s3:GetObject", "s3:PutObject")
            .exits(1)
            .says("s3:PutObject on arn:aws:s3:::logs")
            .never_says("${Arn}");
    }
}

#[test]
fn an_edit_to_an_output_reaches_the_parent() {
    let parent = nesting("stacks/iam.yaml") + &role_allowing("'s3:PutObject'", "!GetAtt Iam.Outputs.Shared");
    edit(&[("main.yaml", &parent), ("stacks/iam.yaml", &child())], ":::shared", ":::*").exits(1).says("s3:PutObject");
}

#[test]
fn a_stack_from_elsewhere_is_inconclusive_where_it_is_about_access() {
    let stack = nesting("'https://example.com/one.yaml'");
    edit_stack(&stack, "one.yaml", "two.yaml").exits(3);
    edit_stack(&stack, "'arn:aws:s3:::logs'", "'*'").exits(3);
    edit_stack(&stack, "Size: 1", "Size: 2").exits(0).says("Size is not analysed");
}

#[test]
fn an_include_is_read_where_it_is_included() {
    let include = "{'Fn::Transform': {Name: 'AWS::Include', Parameters: {Location: parts/read.yaml}}}";
    let stack = template("", &role(&format!("Policies: [{{PolicyDocument: {include}}}]")));
    let files = [("stack.yaml", &*stack), ("parts/read.yaml", &allowing("'s3:GetObject'", "'*'"))];
    edit(&files, "s3:GetObject", "s3:*").exits(1).says("role App").says("parts/read.yaml:1");
    edit(&files, "parts/read.yaml", "'s3://bucket/other.yaml'").exits(3);
}

#[test]
fn a_value_that_a_file_gives_is_compared() {
    for (path, values) in [
        ("params/prod.json", r#"[{"ParameterKey": "Arn", "ParameterValue": "arn:aws:s3:::logs"}]"#),
        ("prod.json", r#"{"Parameters": {"Arn": "arn:aws:s3:::logs"}}"#),
        ("samconfig.toml", "[prod.deploy.parameters]\nparameter_overrides = \"Arn=\\\"arn:aws:s3:::logs\\\"\"\n"),
    ] {
        edit(&[(path, values), ("stack.yaml", &child())], "arn:aws:s3:::logs", "*")
            .exits(1)
            .says(&format!("role App, with {path}"));
    }
}

#[test]
fn a_template_is_found_under_any_usual_extension_and_however_it_is_saved() {
    let (old, new) = (child(), child().replace("s3:GetObject", "s3:*"));
    for name in ["a.yml", "a.template", "a.cfn", "a.txt"] {
        compare(&[(name, &old)], &[(name, &format!("\u{feff}{}", new.replace('\n', "\r\n")))])
            .diff_folders()
            .exits(1)
            .says("role App");
    }
    compare(&[("a.yaml", &old)], &[("b/c.yaml", &old)]).diff_folders().exits(0);
}

#[test]
fn every_command_works_on_a_template() {
    let request = r#"{"action/id": "s3:GetObject", "resource/id": "arn:aws:s3:::logs"}"#;
    let scratch =
        Scratch::with(&[("main.yaml", &nesting("iam.yaml")), ("iam.yaml", &child()), ("request.json", request)]);
    scratch.run(&["list"]).exits(0).says("role Iam/App (trust)");
    assert_eq!(
        scratch.run(&["eval", "--request", "request.json", "--policy", "role Iam/App", "--format", "json"]).json()[0]["decision"],
        "permit"
    );
    scratch.run(&["check", "main.yaml"]).exits(0).says("2 policies");
}

#[test]
fn a_template_that_is_rewritten_as_json_stays_the_same_template() {
    let yaml = template(
        "",
        &resource("Own", "IAM::ManagedPolicy", &format!("PolicyDocument: {}", allowing("'s3:Get*'", "'*'"))),
    );
    let rewritten = |action: &str| {
        let document = serde_json::json!({"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": action, "Resource": "*"}]});
        let own = serde_json::json!({"Type": "AWS::IAM::ManagedPolicy", "Properties": {"PolicyDocument": document}});
        let json = format!("{:#}", serde_json::json!({"Resources": {"Own": own}}));
        compare(&[("app/stack.yaml", &yaml)], &[("app/stack.json", &json)]).diff_folders()
    };
    rewritten("s3:Get*").exits(0).says("equivalent");
    rewritten("s3:*").exits(1);
}
