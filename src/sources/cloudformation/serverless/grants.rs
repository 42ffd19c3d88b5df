//! What the framework grants a role for a function's logs, settings and events.

use super::Service;
use super::function::{Event, Function};
use super::settings::{as_arn, is_ever_on, main_setting, where_on, within};
use crate::sources::cloudformation::build::{
    Grants, allow, at, entries, given, joined, local_arn, policy, text_at, text_of, with_field,
};
use crate::sources::holders::value::Value;

const READS_TABLE: &str = "dynamodb:GetRecords dynamodb:GetShardIterator dynamodb:DescribeStream dynamodb:ListStreams";
const READS_STREAM: &str = "kinesis:GetRecords kinesis:GetShardIterator kinesis:DescribeStream kinesis:ListStreams";
const READS_AS_CONSUMER: &str =
    "kinesis:GetRecords kinesis:GetShardIterator kinesis:DescribeStreamSummary kinesis:ListShards";
/// By a word in a destination's type or in the service of its ARN.
const SENDING: [(&str, &str); 4] =
    [("sqs", "sqs:SendMessage"), ("sns", "sns:Publish"), ("event", "events:PutEvents"), ("s3", "s3:PutObject")];

fn log_group(function: &str, end: &str) -> Value {
    local_arn("logs", [format!("log-group:/aws/lambda/{function}{end}").into()])
}

/// Always two statements, as an override in `resources` counts on their places.
pub fn allow_logging(grants: &mut Grants, functions: &[String]) {
    for (actions, end) in
        [("logs:CreateLogStream logs:CreateLogGroup logs:TagResource", ":*"), ("logs:PutLogEvents", ":*:*")]
    {
        let groups = Value::tuple(functions.iter().map(|name| log_group(name, end)));
        grants.documents.push(policy(if functions.is_empty() {
            Value::tuple([Value::null()])
        } else {
            allow(actions, groups)
        }));
    }
}

pub fn deny_logging(grants: &mut Grants, function: &Function) {
    let statement = with_field(&allow("logs:PutLogEvents", log_group(&function.name, ":*")), "Effect", "Deny".into());
    grants.documents.push(policy(where_on(&at(&function.settings, "disableLogs"), || statement.clone())));
}

pub fn allow_where(setting: &Value, grants: &mut Grants, actions: &str, resources: &Value) {
    grants.documents.push(policy(where_on(setting, || allow(actions, resources.clone()))));
}

/// Where a `schedule` event has EventBridge Scheduler invoke the function under the function's own role.
pub fn uses_scheduler(event: &Event) -> Value {
    let is_it = |method: &Value| Value::from(text_of(method).as_deref() == Some("scheduler")).on(method.trail.clone());
    if &*event.kind == "schedule" { within(&event.settings, "method").each(is_it) } else { Value::null() }
}

fn reading(stream: &Value) -> Value {
    let for_arn = |arn: &Value| {
        let is_of_table =
            &*text_at(stream, "type") == "dynamodb" || text_of(arn).is_some_and(|own| own.contains(":dynamodb:"));
        match is_ever_on(&at(stream, "consumer")) {
            _ if is_of_table => allow(READS_TABLE, arn.clone()),
            true => allow(READS_AS_CONSUMER, arn.clone()),
            false => allow(READS_STREAM, arn.clone()),
        }
    };
    main_setting(stream, "arn").each(|arn| if arn.is_null() { Value::null() } else { for_arn(arn) })
}

/// The one that the event names, or the one that the framework makes for it.
fn consumer_of(function: &Function, stream: &Value) -> Value {
    let named = given(stream, "consumer").filter(|own| own.truth().is_err());
    named.unwrap_or_else(|| joined([main_setting(stream, "arn"), format!("/consumer/{}:*", function.name).into()]))
}

fn sending(destination: &Value, arn: &Value) -> Value {
    let service = text_of(arn).unwrap_or_default().split(':').nth(2).unwrap_or_default().to_owned();
    let kind = format!("{} {service}", text_at(destination, "type"));
    let action =
        SENDING.iter().find(|(word, _)| kind.contains(word)).map_or("lambda:InvokeFunction", |(_, action)| action);
    allow(action, arn.clone())
}

impl Service {
    pub(super) fn allow_events(&self, function: &Function, grants: &mut Grants) {
        for event in function.events() {
            let settings = &event.settings;
            match &*event.kind {
                "sqs" => grants.allow(
                    "sqs:ReceiveMessage sqs:DeleteMessage sqs:GetQueueAttributes",
                    main_setting(settings, "arn"),
                ),
                "stream" => {
                    grants.documents.push(policy(settings.each(reading)));
                    allow_where(
                        &within(settings, "consumer"),
                        grants,
                        "kinesis:SubscribeToShard",
                        &consumer_of(function, settings),
                    );
                    self.allow_destinations(&at(settings, "destinations"), grants);
                }
                "websocket" if given(&self.provider, "apiGateway.websocketApiId").is_none() => {
                    let connections = Value::from("arn:aws:execute-api:*:*:*/@connections/*");
                    grants.allow("execute-api:ManageConnections", connections.on(settings.trail.clone()));
                }
                _ => {
                    let itself =
                        ["", ":*"].map(|end| local_arn("lambda", [format!("function:{}{end}", function.name).into()]));
                    allow_where(&uses_scheduler(&event), grants, "lambda:InvokeFunction", &Value::tuple(itself));
                }
            }
        }
    }

    pub(super) fn allow_settings(&self, function: &Function, grants: &mut Grants) {
        let own = |key: &str| given(&function.settings, key);
        let mut networks =
            entries(&function.settings).into_iter().filter(|(key, _)| &**key == "vpc").map(|(_, vpc)| vpc);
        if let Some(vpc) = networks.next().or(given(&self.provider, "vpc")) {
            grants.attach("AWSLambdaVPCAccessExecutionRole", &vpc);
        }
        for tracing in [at(&function.settings, "tracing"), within(&self.provider, "tracing.lambda")] {
            allow_where(&tracing, grants, "xray:PutTraceSegments xray:PutTelemetryRecords", &"*".into());
        }
        own("kmsKeyArn")
            .or(given(&self.provider, "kmsKeyArn"))
            .into_iter()
            .for_each(|key| grants.allow("kms:Decrypt", key));
        own("onError").into_iter().for_each(|topic| grants.allow("sns:Publish", topic));
        if let Some(volume) = own("fileSystemConfig.arn") {
            grants.allow("elasticfilesystem:ClientMount elasticfilesystem:ClientWrite", volume);
        }
        if own("role").is_none() {
            let executions =
                local_arn("lambda", [format!("function:{}:*/durable-execution/*/*", function.name).into()]);
            let actions = "lambda:CheckpointDurableExecution lambda:GetDurableExecutionState";
            allow_where(&at(&function.settings, "durableConfig"), grants, actions, &executions);
            self.allow_destinations(&at(&function.settings, "destinations"), grants);
        }
    }

    fn allow_destinations(&self, destinations: &Value, grants: &mut Grants) {
        let of_sibling = |key: &str| {
            let name = self.function_named(key).map_or(key, |sibling| &sibling.name);
            local_arn("lambda", [format!("function:{name}").into()])
        };
        for (_, destination) in entries(destinations) {
            let arn = as_arn(&main_setting(&destination, "arn"), of_sibling);
            grants.documents.push(policy(arn.each(|arn| sending(&destination, arn))));
        }
    }
}
