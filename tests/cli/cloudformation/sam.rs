//! What SAM generates.

use super::*;

fn function(properties: &str) -> String {
    template(
        "Transform: AWS::Serverless-2016-10-31\n",
        &resource("Work", "Serverless::Function", &format!("MemorySize: 128, {properties}")),
    )
}

#[test]
fn a_function_is_the_same_as_the_role_and_the_permission_that_sam_makes() {
    let written = function(
        "Policies: [{SQSSendMessagePolicy: {QueueName: jobs}}], Events: {Up: {Type: SNS, Properties: {Topic: 'arn:aws:sns:::t'}}}",
    );
    let sending = allowing("'sqs:SendMessage*'", "!Sub 'arn:aws:sqs:${AWS::Region}:${AWS::AccountId}:jobs'");
    let role = role(&format!(
        "ManagedPolicyArns: ['arn:aws:iam::aws:policy/service-role/AWSLambdaBasicExecutionRole'], Policies: [{{PolicyDocument: {sending}}}]"
    ));
    let permission = "FunctionName: !Ref Work, Action: 'lambda:InvokeFunction', Principal: sns.amazonaws.com, SourceArn: 'arn:aws:sns:::t'";
    let made = role.replace("App", "WorkRole").replace("ec2", "lambda")
        + &resource("Work", "Lambda::Function", "")
        + &resource("P", "Lambda::Permission", permission);
    assert_equivalent(&written, &template("", &made));
    edit_stack(&written, "128", "256").exits(0);
}

#[test]
fn a_wider_policy_template_or_managed_policy_is_new_access() {
    edit_stack(&function("Policies: [{S3ReadPolicy: {BucketName: logs}}]"), "S3Read", "S3Crud")
        .exits(1)
        .says("role WorkRole")
        .says("s3:DeleteObject");
    edit_stack(&function("Policies: ReadOnlyAccess"), "ReadOnlyAccess", "AdministratorAccess").exits(1).says("admin");
    edit_stack(&function("Policies: [{S3ReadPolicy: {BucketName: logs}}]"), "S3Read", "Future").exits(3);
}

#[test]
fn globals_reach_every_function() {
    let stack = "Globals: {Function: {Timeout: 3}}\n".to_owned() + &function("");
    edit_stack(&stack, "Timeout: 3", "Timeout: 3, Tracing: Active").exits(1).says("xray:PutTraceSegments");
    edit_stack(&stack, "Timeout: 3", "Timeout: 9").exits(0);
}

#[test]
fn events_and_urls_grant_what_they_need() {
    let stack = function("Events: {Get: {Type: Api, Properties: {Method: get, Path: '/items/{id}'}}}");
    edit_stack(&stack, "Method: get", "Method: any").exits(1).says("${ServerlessRestApi}/*/*/items/*");
    edit_stack(&stack, "Type: Api", "Type: SQS").exits(1).says("sqs:ReceiveMessage");
    edit_stack(&function("FunctionUrlConfig: {AuthType: AWS_IAM}"), "AWS_IAM", "NONE").exits(1).says("public");
}

#[test]
fn a_connector_grants_by_its_permissions() {
    let connector = "    Connectors: {To: {Properties: {Destination: {Id: Items}, Permissions: [Read]}}}\n";
    let stack = function("") + connector + &resource("Items", "Serverless::SimpleTable", "TableName: items");
    edit_stack(&stack, "[Read]", "[Read, Write]").exits(1).says("dynamodb:PutItem").says("table/items");
}

#[test]
fn a_state_machine_has_a_role_and_each_of_its_events_one_that_starts_it() {
    let machine = resource(
        "Flow",
        "Serverless::StateMachine",
        "Policies: [{LambdaInvokePolicy: {FunctionName: one}}], Events: {}",
    );
    let stack = template("Transform: AWS::Serverless-2016-10-31\n", &machine);
    edit_stack(&stack, "one", "two").exits(1).says("role FlowRole");
    edit_stack(&stack, "Events: {}", "Events: {Daily: {Type: Schedule}}")
        .exits(1)
        .says("role FlowDailyRole")
        .says("states:StartExecution");
}

#[test]
fn an_api_that_allows_more_addresses_fails() {
    let api =
        resource("Api", "Serverless::Api", "StageName: v1, Auth: {ResourcePolicy: {IpRangeWhitelist: [10.0.0.0/24]}}");
    let stack = function("Events: {Get: {Type: Api, Properties: {RestApiId: !Ref Api, Method: get, Path: /}}}") + &api;
    edit_stack(&stack, "/24", "/8").exits(1).says("rest api Api");
}
