//! `serverless.yml`.

use super::*;

const SERVICE: &str = "service: shop
provider:
  name: aws
  stage: ${opt:stage, 'dev'}
  iam:
    role:
      statements:
        - {Effect: Allow, Action: 's3:GetObject', Resource: 'arn:aws:s3:::${self:custom.bucket}/*'}
custom:
  bucket: ${self:service}-${sls:stage}
  memory: 128
functions:
  list:
    handler: list.run
    memorySize: ${self:custom.memory}
";

#[track_caller]
fn edit_service(text: &str, from: &str, to: &str) -> Outcome {
    edit(&[("serverless.yml", text)], from, to)
}

#[test]
fn a_statement_of_the_shared_role_is_told_with_its_variables_resolved() {
    edit_service(SERVICE, "s3:GetObject", "s3:PutObject").exits(1).says("s3:PutObject on arn:aws:s3:::shop-${stage}/*");
    edit_service(SERVICE, "${self:service}-${sls:stage}", "'*'").exits(1).says("serverless.yml:10");
}

#[test]
fn the_older_keys_and_another_way_to_name_the_stage_change_nothing() {
    edit_service(SERVICE, "  iam:\n    role:\n      statements:", "  iamRoleStatements:").exits(0).says("equivalent");
    edit_service(SERVICE, "${sls:stage}", "${self:provider.stage}").exits(0);
    edit_service(SERVICE, "128", "256").exits(0);
    edit_service(SERVICE, "functions:", "functions:\n  get: {handler: get.run}").exits(0);
}

#[test]
fn another_default_stage_is_compared() {
    edit_service(SERVICE, "'dev'", "'prod'").exits(1).says("shop-prod");
}

#[test]
fn a_value_for_one_stage_is_reported_with_that_stage() {
    let by_stage = SERVICE
        .replace("${self:service}-${sls:stage}", "${self:custom.names.${sls:stage}}\n  names: {dev: lab, prod: live}");
    edit_service(&by_stage, "live", "'*'").exits(1).says("input/stage is \"prod\"");
    let in_files = SERVICE.replace("${self:service}-${sls:stage}", "${file(./config/${sls:stage}.yml):bucket}");
    let files =
        [("config/prod.yml", "bucket: live\n"), ("config/dev.yml", "bucket: lab\n"), ("serverless.yml", &in_files)];
    edit(&files, "live", "other").exits(1).says("arn:aws:s3:::other/*").says("config/prod.yml:1");
}

#[test]
fn a_variable_that_refers_to_itself_is_an_error() {
    edit_service(SERVICE, "${self:service}-${sls:stage}", "${self:custom.bucket}").exits(2).says("refers to itself");
}

#[test]
fn other_variables_are_unknowns() {
    let from_environment = SERVICE.replace("${self:service}-${sls:stage}", "${env:BUCKET, 'one'}");
    edit_service(&from_environment, "'one'", "'*'").exits(1).says("env:BUCKET");
    edit_service(&from_environment, "128", "256").exits(0);
}

#[test]
fn a_variable_of_the_environment_changes_with_the_dotenv_files_beside_its_service() {
    let service = SERVICE.replace("${self:service}-${sls:stage}", "${env:BUCKET}");
    let variables = "# Shared.\nexport BUCKET='logs' # In Ireland.\nTOKEN=secret\n";
    for path in [".env", ".env.prod"] {
        let files = [(path, variables), ("serverless.yml", &service)];
        edit(&files, "logs", "*").exits(1).says("env:BUCKET, '*'").says(&format!("{path}:2"));
        edit(&files, "Ireland", "Paris").exits(0);
        edit(&files, "secret", "other").exits(0);
    }
    edit(&[(".env", "NAME: logs\nBUCKET=${NAME}-eu\n"), ("serverless.yml", &service)], "logs", "*")
        .exits(1)
        .says("'*-eu'");
    let files = [(".env", variables), ("serverless.yml", &service)];
    compare(&files, &[&files[..], &[(".env.qa", variables)]].concat()).diff_folders().exits(0);
    for path in [".env.example", ".env.prod.sample", "web/.env"] {
        edit(&[(path, variables), ("serverless.yml", &service)], "logs", "*").exits(0);
    }
}

#[test]
fn a_function_can_have_a_role_of_its_own_and_events_that_grant() {
    let own =
        SERVICE.to_owned() + "    iamRoleStatements: [{Effect: Allow, Action: 'sqs:SendMessage', Resource: '*'}]\n";
    edit_service(&own, "sqs:SendMessage", "sqs:*").exits(1).says("role ListIamRoleLambdaExecution");
    for (setting, words) in [
        ("url: true", "public"),
        ("events: [{sqs: 'arn:aws:sqs:::jobs'}]", "sqs:ReceiveMessage"),
        ("events: [{s3: photos}]", "s3.amazonaws.com"),
    ] {
        edit_service(SERVICE, "handler: list.run", setting).exits(1).says(words);
    }
    edit_service(SERVICE, "handler: list.run", "events: [{kafka: {topic: a}}]").exits(3);
}

#[test]
fn resources_are_cloudformation_also_from_a_file() {
    let service = SERVICE.to_owned() + "resources:\n  - ${file(iam.yml)}\n";
    let part = template("", &role_allowing("'sqs:SendMessage'", "'arn:aws:sqs:::${self:service}'"));
    edit(&[("iam.yml", &part), ("serverless.yml", &service)], "sqs:SendMessage", "sqs:*")
        .exits(1)
        .says("arn:aws:sqs:::shop");
}

#[test]
fn what_a_plugin_or_a_script_would_make_is_inconclusive() {
    edit_service(&(SERVICE.to_owned() + "constructs: {jobs: {type: queue}}\n"), "queue", "storage")
        .exits(3)
        .says("is for a plugin");
    edit(&[("serverless.ts", "export default {provider: {iam: {role: one}}}")], "one", "two")
        .exits(3)
        .says("never run");
}

/// The service, with more under `provider` and under its function.
fn with(provider: &str, function: &str) -> String {
    SERVICE.replace("  name: aws\n", &format!("  name: aws\n  {provider}\n")) + &format!("    {function}\n")
}

#[test]
fn a_setting_that_makes_the_framework_grant_more_is_reported() {
    let elsewhere = "'arn:aws:lambda:::function:other'";
    for (provider, function, from, to, words) in [
        ("logs: {restApi: false}", "events: [{http: GET a}]", "false", "true", "iam:AttachRolePolicy"),
        ("", "events: [{s3: {bucket: b, existing: false}}]", "false", "true", "lambda:AddPermission"),
        ("", "events: [{cognitoUserPool: {pool: p, existing: false}}]", "false", "true", "iam:PassRole"),
        ("", "events: [{http: {path: a}}]", "path: a", &*format!("authorizer: {{arn: {elsewhere}}}"), "function:other"),
        ("apiGateway: {websocketApiId: a}", "events: [{websocket: b}]", "websocketApiId: a", "", "ManageConnections"),
        ("s3: {b: {name: own}}", "events: [{s3: b}]", "own", "other", "arn:aws:s3:::other"),
        ("", "events: [{cloudwatchLog: /a/b}]", "/a/b}", "/a/b}, {cloudwatchLog: /a/c}", "log-group:/a/*"),
        ("", "events: [{eventBridge: {eventBus: default}}]", "default", "partner", "rule/partner"),
        ("", "events: [{alexaSkill: {appId: a, enabled: false}}]", "false", "true", "alexa"),
        ("", "disableLogs: true", "true", "false", "logs:PutLogEvents"),
        ("tracing: {lambda: false}", "tracing: false", "lambda: false", "lambda: true", "xray:"),
        ("role: 'arn:aws:iam::1:role/r'", "", "role: 'arn:aws:iam::1:role/r'", "", "s3:GetObject"),
    ] {
        edit_service(&with(provider, function), from, to).exits(1).says(words);
    }
}

#[test]
fn a_setting_for_one_stage_grants_in_that_stage() {
    let by_stage = |function: &str, value: &str| {
        let function = function.replace("STAGED", "'${self:custom.staged.${sls:stage}}'");
        with("", &function)
            .replace("  memory: 128\n", &format!("  memory: 128\n  staged: {{dev: {value}, prod: {value}}}\n"))
    };
    for (function, value, edited, words) in [
        ("tracing: STAGED", "false", "true", "xray:"),
        ("events: [{sns: STAGED}]", "news", "other", ":other"),
        (
            "events: [{stream: STAGED}]",
            "'arn:aws:kinesis:::stream/a'",
            "'arn:aws:dynamodb:::table/a'",
            "dynamodb:GetRecords",
        ),
        ("events: [{schedule: STAGED}]", "{rate: a}", "{rate: a, method: scheduler}", "scheduler.amazonaws.com"),
    ] {
        let report = edit_service(&by_stage(function, value), &format!("dev: {value}"), &format!("dev: {edited}"));
        report.exits(1).says(words).says("input/stage is \"dev\"").never_says("not analysed");
    }
}

#[test]
fn an_override_of_the_shared_role_replaces_lists_only_as_far_as_it_goes() {
    let overriding = |section: &str| {
        let properties = "{Type: 'AWS::IAM::Role', Properties: {ManagedPolicyArns: [one]}}";
        with("iamManagedPolicies: [first]", "")
            + &format!("resources: {{{section}: {{IamRoleLambdaExecution: {properties}}}}}\n")
    };
    let more = "[first, 'arn:aws:iam::aws:policy/AdministratorAccess']";
    edit_service(&overriding("Resources"), "[first]", more).exits(1).says("admin");
    edit_service(&overriding("extensions"), "[first]", more).exits(0);
}

#[test]
fn tuning_an_event_or_what_the_framework_makes_passes() {
    edit_service(&with("", "events: [{msk: {arn: a, topic: one}}]"), "one", "two").exits(0);
    edit_service(&with("", "events: [{sns: {topicName: a, size: 7, redrivePolicy: {to: q}}}]"), "7", "8").exits(0);
    let extended = format!("{SERVICE}resources: {{extensions: {{ListLogGroup: {{Properties: {{Days: 7}}}}}}}}\n");
    edit_service(&extended, "Days: 7", "Days: 14").exits(0);
    edit_service(&extended, "ListLogGroup", "ListLambdaPermissionApiGateway").exits(3);
}

#[test]
fn an_example_that_rests_on_a_stages_file_can_be_evaluated() {
    let service = "service: shop\nprovider:\n  name: aws\n  iam: {role: {statements: [{Effect: Allow, Action: 's3:GetObject', \
                   Resource: '${file(./config/${sls:stage}.yml):arn}'}]}}\nfunctions: {one: {handler: a.b}}\n";
    let tree = [("serverless.yml", service), ("config/prod.yml", "arn: arn:aws:s3:::logs/a\n")];
    let scratch = crate::support::edited(&tree, "logs/a", "logs/*");
    let report = scratch.run(&["diff", "--no-index", "old", "new", "--format", "json"]).json();
    scratch.write("request.json", report["policies"][0]["changes"][0]["witness"].to_string());
    scratch.run(&["diff", "--no-index", "old", "new", "--requests", "request.json"]).says("1 changed decision");
}
