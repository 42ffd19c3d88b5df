//! Parameters, conditions and intrinsic functions.

use super::*;

const READ: &str = "'s3:GetObject'";

fn reading(sections: &str, resources: &str) -> String {
    template(sections, &(role_allowing(READ, resources) + &resource("Logs", "S3::Bucket", "BucketName: logs")))
}

#[test]
fn each_function_gives_what_cloudformation_would() {
    let sections = "Mappings: {Names: {all: {bucket: logs}}}\nConditions: {Always: !Equals [a, a], Never: !Not [!Condition Always]}\n";
    for written in [
        "!GetAtt Logs.Arn",
        "{'Fn::GetAtt': [Logs, Arn]}",
        "!Sub 'arn:${AWS::Partition}:s3:::${Logs}'",
        "!Sub ['arn:aws:s3:::${name}', {name: !Ref Logs}]",
        "!Join [':', [arn, aws, s3, '', '', !Ref 'AWS::NoValue', logs]]",
        "!Select [1, !Split [',', 'x,arn:aws:s3:::logs']]",
        "!Sub ['arn:aws:s3:::${name}', {name: !FindInMap [Names, all, bucket]}]",
        "!FindInMap [Names, all, other, DefaultValue: 'arn:aws:s3:::logs']",
        "[!If [Never, '*', !Ref 'AWS::NoValue'], !If [Always, !GetAtt Logs.Arn, '*']]",
    ] {
        assert_equivalent(&reading(sections, "'arn:aws:s3:::logs'"), &reading(sections, written));
    }
    assert_equivalent(
        &reading("", "'arn:aws:s3:::${aws:username}'"),
        &reading("", "!Sub 'arn:aws:s3:::${!aws:username}'"),
    );
}

#[test]
fn renaming_a_bucket_changes_its_arn_and_tagging_it_does_not() {
    let stack = reading("", "!Sub '${Logs.Arn}/*'");
    edit_stack(&stack, "BucketName: logs", "BucketName: audit").exits(1).says("arn:aws:s3:::audit/*");
    edit_stack(&stack, "BucketName: logs", "BucketName: logs, Tags: [{Key: a, Value: b}]").exits(0);
    let unnamed = stack.replace("BucketName: logs", "");
    assert_equivalent(&unnamed, &unnamed.replace("${Logs.Arn}", "arn:aws:s3:::${Logs}"));
}

#[test]
fn an_import_and_a_dynamic_reference_are_unknowns() {
    for written in ["!ImportValue one", "'{{resolve:ssm:one}}'"] {
        edit_stack(&reading("", written), "one", "two").exits(1).says("two");
        edit_stack(&reading("", written), READ, "['s3:GetObject']").exits(0);
    }
}

#[test]
fn a_statement_behind_a_switch_that_is_off_is_reported_with_the_switch() {
    let sections =
        "Parameters: {Debug: {Type: String, Default: 'false'}}\nConditions: {On: !Equals [!Ref Debug, true]}\n";
    let stack = reading(sections, "!If [On, 'arn:aws:s3:::debug', 'arn:aws:s3:::logs']");
    edit_stack(&stack, ":::debug", ":::secrets").exits(1).says("input/Debug is \"true\"");
    edit_stack(&stack, "Default: 'false'", "Default: 'true'").exits(1).says("with the edited defaults");
}

#[test]
fn a_parameter_ranges_over_its_allowed_values() {
    let with = |test: &str| {
        let sections = format!(
            "Parameters: {{Stage: {{Type: String, AllowedValues: [dev, test, prod]}}}}\nConditions: {{Lab: {test}}}\n"
        );
        reading(&sections, "!If [Lab, '*', 'arn:aws:s3:::logs']")
    };
    let not_prod = with("!Not [!Equals [!Ref Stage, prod]]");
    assert_equivalent(&not_prod, &with("!Or [!Equals [!Ref Stage, dev], !Equals [!Ref Stage, test]]"));
    let action = template(
        "Parameters: {Level: {Type: String, AllowedValues: ['s3:GetObject']}}\n",
        &role_allowing("!Ref Level", "'*'"),
    );
    edit_stack(&action, "'s3:GetObject']", "'s3:GetObject', 's3:*']").exits(1).says("s3:*");
}

#[test]
fn an_edit_for_another_partition_or_one_key_of_a_mapping_is_seen() {
    let china = reading(
        "Conditions: {China: !Equals [!Ref 'AWS::Partition', aws-cn]}\n",
        "!If [China, 'arn:aws:s3:::cn', 'arn:aws:s3:::logs']",
    );
    edit_stack(&china, ":::cn", ":::*").exits(1);
    let mapped = reading(
        "Mappings: {Of: {eu-west-1: {arn: 'arn:aws:s3:::eu'}, us-east-1: {arn: 'arn:aws:s3:::us'}}}\n",
        "!FindInMap [Of, !Ref 'AWS::Region', arn]",
    );
    edit_stack(&mapped, ":::eu", ":::*").exits(1).says("input/AWS::Region is \"eu-west-1\"").says("stack.yaml:1");
}

#[test]
fn a_loop_is_unrolled() {
    let policy = |id: &str, name: &str| {
        let document = allowing(READ, &format!("!Sub 'arn:aws:s3:::{name}'"));
        resource(id, "IAM::Policy", &format!("Roles: [ci], PolicyDocument: {document}"))
    };
    let body = policy("Read${Name}", "${Name}").replace("\n  ", "\n      ");
    let looped = template(
        "Transform: AWS::LanguageExtensions\n",
        &format!(
            "  Fn::ForEach::Buckets:\n    - Name\n    - [a, b]\n    - {}",
            body.trim_start().replace("\n      ", "\n        ")
        ),
    );
    assert_equivalent(&looped, &template("", &(policy("Reada", "a") + &policy("Readb", "b"))));
    edit_stack(&looped, "[a, b]", "[a, b, c]").exits(1).says("arn:aws:s3:::c");
}

#[test]
fn a_policy_as_json_text_means_the_same() {
    let with =
        |document: &str| template("", &resource("Own", "IAM::ManagedPolicy", &format!("PolicyDocument: {document}")));
    let text = r#"!Sub '{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:GetObject", "Resource": "${Arn}"}]}'"#;
    let plain = allowing(READ, "!Ref Arn");
    assert_equivalent(&with(&plain), &with(text));
    assert_equivalent(&with(&plain), &with(&format!("{{'Fn::ToJsonString': {plain}}}")));
}

#[test]
fn a_broken_template_is_an_error_with_its_line() {
    let stack = reading("", "!Join ['', [a]]");
    edit_stack(&stack, "['', [a]]", "[a]").exits(2).says("stack.yaml:4: `Fn::Join` does not take these arguments");
    edit_stack(&stack, "BucketName: logs}", "BucketName: logs").exits(2).says("stack.yaml:");
}

#[test]
fn cycles_end_and_a_runaway_loop_is_refused() {
    let cyclic = reading("Conditions: {A: !Not [!Condition A]}\n", "!If [A, !GetAtt Logs.Arn, x]")
        .replace("BucketName: logs", "BucketName: !Ref Logs");
    edit_stack(&cyclic, READ, "'s3:*'").exits(1);
    let many = format!("[{}]", Vec::from_iter((0..60).map(|number| format!("v{number}"))).join(", "));
    let nested = (0..6).fold("{'R${A0}': {Type: 'AWS::SNS::Topic'}}".to_owned(), |body, depth| {
        format!("{{'Fn::ForEach::L{depth}': [A{depth}, {many}, {body}]}}")
    });
    rewrite("", &format!("Transform: AWS::LanguageExtensions\nResources: {nested}\n"))
        .exits(2)
        .says("more than the limit");
}

#[test]
fn what_a_custom_resource_gives_changes_with_what_it_is_told() {
    let json =
        "  It:\n    Type: Custom::AWSCDKCfnJson\n    Properties: {Value: '{\"aws:PrincipalTag/team\": \"red\"}'}\n";
    let tagged = template(
        "",
        &(json.to_owned() + &role_allowing("s3:GetObject", "'*', Condition: {StringLike: !GetAtt It.Value}")),
    );
    edit_stack(&tagged, "red", "r*").exits(1).says("aws:PrincipalTag/team");
    let lookup = "  It:\n    Type: Custom::Lookup\n    Properties: {TableName: reports, Trigger: one}\n";
    let looked_up = template("", &(lookup.to_owned() + &role_allowing("dynamodb:Scan", "!GetAtt It.Arn")));
    edit_stack(&looked_up, "reports", "payroll").exits(1);
    edit_stack(&looked_up, "one", "two").exits(0);
    let call = "  It:\n    Type: Custom::AWS\n    Properties: {Create: '{\"service\":\"Lambda\",\"action\":\"addPermission\",\"to\":\"kim\"}'}\n";
    edit_stack(&template("", call), "kim", "*").exits(3);
}

#[test]
fn another_allowed_action_or_path_is_new_access() {
    let parameter = |values: &str| format!("Parameters:\n  It: {{Type: String, AllowedValues: [{values}]}}\n");
    let of_action = template(&parameter("GetObject"), &role_allowing("!Sub 's3:${It}'", "'*'"));
    edit_stack(&of_action, "[GetObject]", "[GetObject, DeleteBucket]").exits(1).says("s3:DeleteBucket");
    let of_path = template(&parameter("site/public"), &role_allowing("s3:GetObject", "!Sub 'arn:aws:s3:::${It}/*'"));
    edit_stack(&of_path, "[site/public]", "[site/public, site/private]").exits(1);
}

#[test]
fn a_denial_goes_with_its_bucket_to_another_name() {
    let denial = "{Statement: [{Effect: Deny, Principal: '*', Action: 's3:*', Resource: !Sub '${It.Arn}/*'}]}";
    let policy = resource("Guard", "S3::BucketPolicy", &format!("Bucket: !Ref It, PolicyDocument: {denial}"));
    let text = template("", &(resource("It", "S3::Bucket", "BucketName: orders") + &policy));
    edit_stack(&text, "orders", "invoices").exits(0).never_says("guardrail");
}

#[test]
fn a_user_pool_or_a_task_definition_lies_within_its_service() {
    for (kind, service, reference) in
        [("Cognito::UserPool", "cognito-idp", "!GetAtt It.Arn"), ("ECS::TaskDefinition", "ecs", "!Ref It")]
    {
        let all = format!("!Sub 'arn:aws:{service}:${{AWS::Region}}:${{AWS::AccountId}}:*'");
        let text = template("", &(resource("It", kind, "") + &role_allowing(&format!("'{service}:*'"), &all)));
        edit_stack(&text, &all, reference).exits(0).says("narrowed");
    }
}
