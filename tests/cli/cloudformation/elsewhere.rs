//! Values and templates that lie in other files, or that are not followed.

use super::*;

/// A role that may read the bucket that a parameter names.
fn reading_bucket() -> String {
    let resources = role_allowing("'s3:GetObject'", "!Sub 'arn:aws:s3:::${Bucket}/*'");
    template("Parameters:\n  Bucket: {Type: String, Default: '*'}\n", &resources)
}

#[test]
fn a_value_is_read_in_each_form_however_far_from_its_template() {
    for (path, text) in [
        (
            "parameters/iam/prod.json",
            r#"[{"ParameterKey": "Bucket", "ParameterValue": "logs"}, {"ParameterKey": "Gone", "ParameterValue": "x"}]"#,
        ),
        ("parameters/prod.json", r#"["Bucket=logs"]"#),
        ("config/prod/app.yaml", "template: {path: app.yaml}\nparameters: {Bucket: logs}\n"),
        (
            "samconfig.toml",
            "[prod.deploy.parameters]\nparameter_overrides = \"\"\"\n  Bucket=logs\n\"\"\"\nregion = \"x=1\"\n",
        ),
        (
            "samconfig.toml",
            "[prod.deploy.parameters]\nparameter_overrides = \"ParameterKey=Bucket,ParameterValue=logs\"\n",
        ),
        ("samconfig.yaml", "prod:\n  deploy:\n    parameters:\n      parameter_overrides: >-\n        Bucket=logs\n"),
    ] {
        let stack = ("templates/iam/app.yaml", &*reading_bucket());
        edit(&[(path, text), stack], "logs", "log*").exits(1).says(path);
        compare(&[(path, text), stack], &[stack]).diff_folders().exits(1);
    }
}

#[test]
fn a_service_is_found_from_a_file_that_it_reads_in_another_folder() {
    let service = |source: &str| {
        format!("service: a\nprovider:\n  iamRoleStatements: ${{file({source})}}\nfunctions: {{f: {{}}}}\n")
    };
    let statements = "[{Effect: Allow, Action: 's3:GetObject', Resource: '*'}]";
    let far = service("../../../shared/iam.yml");
    edit(&[("shared/iam.yml", statements), ("apps/shop/api/serverless.yml", &far)], "GetObject", "*").exits(1);
    edit(&[("iam.js", statements), ("serverless.yml", &service("./iam.js"))], "GetObject", "*").exits(3);
}

#[test]
fn a_functions_settings_that_depend_on_the_stage_are_not_passed_over() {
    for (key, narrow, wide) in [("url", "false", "true"), ("events", "[]", "[{http: GET /}]")] {
        let text = format!(
            "service: a\nprovider: aws\ncustom: {{it: {{dev: {narrow} , prod: {wide}}}}}\nfunctions:\n  f:\n    {key}: ${{self:custom.it.${{sls:stage}}}}\n"
        );
        edit(&[("serverless.yml", &text)], &format!("dev: {narrow} "), &format!("dev: {wide}")).exits(3);
    }
}

#[test]
fn a_stack_sets_template_is_compared_and_its_targets_are_named() {
    let body = reading_bucket().replace('\n', "\n        ");
    let set = format!(
        "Resources:\n  Set:\n    Type: AWS::CloudFormation::StackSet\n    Properties:\n      OperationPreferences: {{Percent: 50}}\n      \
         StackInstancesGroup: [{{DeploymentTargets: {{Accounts: [first]}}}}]\n      \
         Parameters: [{{ParameterKey: Bucket, ParameterValue: logs}}]\n      TemplateBody: |\n        {body}\n"
    );
    edit_stack(&set, "GetObject", "*").exits(1).says("arn:aws:s3:::logs/*").never_says("not analysed");
    edit_stack(&set, "Percent: 50", "Percent: 99").exits(0);
    edit_stack(&set, "first", "second").exits(3);
}

#[test]
fn a_nested_template_from_another_bucket_is_inconclusive() {
    let parent = template(
        "",
        &resource("Child", "CloudFormation::Stack", "TemplateURL: 'https://ours.s3.amazonaws.com/v1/child.yaml'"),
    );
    let tree = [("parent.yaml", &*parent), ("child.yaml", &*reading_bucket())];
    edit(&tree, "ours", "theirs").exits(3).says("another bucket");
    edit(&tree, "v1", "v2").exits(0);
}

#[test]
fn an_api_that_loses_its_policy_is_inconclusive() {
    let policy = "Policy: {Statement: [{Effect: Allow, Principal: '*', Action: 'execute-api:Invoke', Resource: '*'}]}";
    edit_stack(&template("", &resource("Api", "ApiGateway::RestApi", policy)), policy, "")
        .exits(3)
        .says("loses its policy");
}

#[test]
fn a_name_that_a_whole_template_lacks_is_an_error() {
    let text = template("AWSTemplateFormatVersion: '2010-09-09'\n", &role_allowing("'s3:GetObject'", "'*'"));
    for missing in
        ["!Ref Missing", "!GetAtt Missing.Arn", "!Sub 'a${Missing}'", "!Sub '${Missing.Arn}'", "!If [Missing, a, b]"]
    {
        edit_stack(&text, "'*'", missing).exits(2).says("stack.yaml:5").says("does not declare `Missing`");
    }
}

#[test]
fn other_ways_to_write_one_arn_are_equivalent() {
    let key = resource("Key", "KMS::Key", "");
    let on = |arn: &str| template("", &(role_allowing("'kms:Decrypt'", arn) + &key));
    assert_equivalent(&on("!GetAtt Key.Arn"), &on("!Sub 'arn:aws:kms:${AWS::Region}:${AWS::AccountId}:key/${Key}'"));
    let trusting =
        |principal: &str| template("", &role("").replace("Service: ec2.amazonaws.com", &format!("AWS: {principal}")));
    assert_equivalent(&trusting("!Ref 'AWS::AccountId'"), &trusting("!Sub 'arn:aws:iam::${AWS::AccountId}:root'"));
    let attached = |name: &str| {
        let properties = format!("Roles: [{name}], PolicyDocument: {}", allowing("'s3:GetObject'", "'*'"));
        template("", &(role("") + &resource("Own", "IAM::Policy", &properties)))
    };
    let from_arn = "!Select [1, !Split ['/', !Select [5, !Split [':', !GetAtt App.Arn]]]]";
    assert_equivalent(&attached("!Ref App"), &attached(from_arn));
}

#[test]
fn a_user_with_another_name_is_another_person() {
    let user = resource(
        "Admin",
        "IAM::User",
        "UserName: first, ManagedPolicyArns: ['arn:aws:iam::aws:policy/AdministratorAccess']",
    );
    edit_stack(&template("", &user), "first", "second").exits(1);
}
