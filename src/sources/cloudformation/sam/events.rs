//! What an event grants: a permission on the function, something more for its role, or a role of its own.

use super::api::Route;
use super::function::allow_sending;
use super::{Source, Transform};
use crate::sources::cloudformation::build::{
    Grants, allow, arn_of, at, entries, given, items, local_arn, policy, reference, referred_id, text_at, text_of,
    trusting, with_field,
};
use crate::sources::holders::value::Value;

const EVENTS: &str = "events.amazonaws.com";
const SECRET: &str = "secretsmanager:GetSecretValue";
const NETWORK: &str = "ec2:CreateNetworkInterface ec2:DescribeNetworkInterfaces ec2:DeleteNetworkInterface \
                       ec2:DescribeVpcs ec2:DescribeSubnets ec2:DescribeSecurityGroups";
/// The kinds of access configuration whose `URI` is a secret.
const SECRET_KINDS: [&str; 5] =
    ["BASIC_AUTH", "CLIENT_CERTIFICATE_TLS_AUTH", "SERVER_ROOT_CA_CERTIFICATE", "OAUTHBEARER_AUTH", "SASL_"];

struct Event {
    /// Which the resources that it makes start with.
    id: String,
    kind: std::rc::Rc<str>,
    properties: Value,
    origin: Value,
}

fn events_of(source: &Source) -> Vec<Event> {
    let event = |(name, body): (std::rc::Rc<str>, Value)| Event {
        id: format!("{}{name}", source.id),
        kind: text_at(&body, "Type"),
        properties: at(&body, "Properties"),
        origin: source.caused_by(&body),
    };
    entries(&source.at("Events")).into_iter().map(event).collect()
}

impl Event {
    fn at(&self, path: &str) -> Value {
        at(&self.properties, path)
    }
}

/// What a function needs to poll a queue, a stream or a broker.
fn allow_polling(event: &Event, grants: &mut Grants) {
    let configurations = items(&event.at("SourceAccessConfigurations"));
    let is_secret = |own: &&Value| match &*event.kind {
        "MSK" => &*text_at(own, "Type") == "CLIENT_CERTIFICATE_TLS_AUTH",
        _ => SECRET_KINDS.iter().any(|kind| text_at(own, "Type").starts_with(kind)),
    };
    let registry = items(&event.at("SchemaRegistryConfig.AccessConfigs"));
    configurations.iter().filter(is_secret).chain(&registry).for_each(|own| grants.allow(SECRET, at(own, "URI")));
    match &*event.kind {
        "SQS" => grants.attach("AWSLambdaSQSQueueExecutionRole", &event.origin),
        "Kinesis" | "DynamoDB" | "MSK" => {
            grants.attach(&format!("AWSLambda{}ExecutionRole", event.kind), &event.origin)
        }
        "MQ" => grants.allow("mq:DescribeBroker", event.at("Broker")),
        "DocumentDB" => {
            grants.allow("rds:DescribeDBClusterParameters", local_arn("rds", ["cluster-pg:*".into()]));
            grants.allow("rds:DescribeDBSubnetGroups", local_arn("rds", ["subgrp:*".into()]));
            grants.allow("rds:DescribeDBClusters", event.at("Cluster"));
        }
        _ => {}
    }
    if &*event.kind == "DocumentDB" || configurations.iter().any(|own| &*text_at(own, "Type") == "VPC_SUBNET") {
        grants.allow(NETWORK, "*".into());
    }
    given(&event.properties, "SecretsManagerKmsKeyId")
        .into_iter()
        .for_each(|key| grants.allow("kms:Decrypt", local_arn("kms", ["key/".into(), key])));
    let address = event.at("SchemaRegistryConfig.SchemaRegistryURI");
    if let Some((_, name)) =
        text_of(&given(&address, "Fn::Sub").unwrap_or(address.clone())).unwrap_or_default().split_once(":registry/")
    {
        grants.allow("glue:GetRegistry", address);
        grants.allow("glue:GetSchemaVersion", local_arn("glue", [format!("schema/{name}/*").into()]));
    }
    let failures = event.at("DestinationConfig.OnFailure");
    allow_sending(grants, &text_at(&failures, "Type"), at(&failures, "Destination"));
}

impl Transform<'_> {
    /// `target` is the function, or its alias.
    pub(super) fn add_events(&mut self, function: &Source, target: &Value, grants: &mut Grants) {
        let account = || ("SourceAccount", reference("AWS::AccountId"));
        for event in events_of(function) {
            let from = |arn: Value| vec![("SourceArn", arn)];
            let (principal, limits) = match &*event.kind {
                "S3" => ("s3.amazonaws.com", vec![account()]),
                "SNS"
                    if given(&event.properties, "SqsSubscription")
                        .is_none_or(|own| text_of(&own).as_deref() == Some("false")) =>
                {
                    ("sns.amazonaws.com", from(event.at("Topic")))
                }
                "Schedule" | "CloudWatchEvent" | "EventBridgeRule" => (EVENTS, from(self.add_rule(&event))),
                "CloudWatchLogs" => (
                    "logs.amazonaws.com",
                    from(local_arn("logs", ["log-group:".into(), event.at("LogGroupName"), ":*".into()])),
                ),
                "IoTRule" => (
                    "iot.amazonaws.com",
                    vec![("SourceArn", local_arn("iot", ["rule/".into(), reference(&event.id)])), account()],
                ),
                "AlexaSkill" => ("alexa-appkit.amazon.com", vec![("EventSourceToken", event.at("SkillId"))]),
                "Cognito" => {
                    ("cognito-idp.amazonaws.com", from(arn_of(&referred_id(&event.at("UserPool")).unwrap_or_default())))
                }
                _ => {
                    self.add_other_event(&event, target, grants);
                    continue;
                }
            };
            self.made.permit(target, principal, &event.origin, limits);
        }
    }

    fn add_other_event(&mut self, event: &Event, target: &Value, grants: &mut Grants) {
        match &*event.kind {
            "Api" | "HttpApi" => {
                self.routes.push(Route::new(&event.kind, &event.properties, Some(target.clone()), &event.origin))
            }
            "SNS" => self.add_subscribed_queue(event, grants),
            "ScheduleV2" => self.add_schedule(event, "lambda:InvokeFunction", target),
            "SQS" | "Kinesis" | "DynamoDB" | "MSK" | "MQ" | "SelfManagedKafka" | "DocumentDB" => {
                allow_polling(event, grants)
            }
            other => self.made.unread(
                &format!("what an event of the type {other} grants is not analysed"),
                &event.origin,
                event.properties.clone(),
            ),
        }
    }

    fn add_queue_policy(&mut self, event: &Event, [arn, address]: [Value; 2], principal: Value, sender: Value) {
        let condition = Value::object([("ArnEquals", Value::object([("aws:SourceArn", sender)]))]);
        let statement =
            with_field(&with_field(&allow("sqs:SendMessage", arn), "Principal", principal), "Condition", condition);
        let properties = [("Queues", address), ("PolicyDocument", policy(statement.on(event.origin.trail.clone())))];
        self.made.add(&format!("{}QueuePolicy", event.id), "AWS::SQS::QueuePolicy", &event.origin, properties);
    }

    fn add_queue(&mut self, event: &Event, id: Option<Value>) -> [Value; 2] {
        let id = id.as_ref().and_then(text_of).map_or_else(|| format!("{}Queue", event.id), |own| own.to_string());
        self.made.add(&id, "AWS::SQS::Queue", &event.origin, []);
        [arn_of(&id), reference(&id)]
    }

    fn add_subscribed_queue(&mut self, event: &Event, grants: &mut Grants) {
        let queue = match given(&event.properties, "SqsSubscription.QueueArn") {
            Some(arn) => [arn, event.at("SqsSubscription.QueueUrl")],
            None => self.add_queue(event, None),
        };
        self.add_queue_policy(event, queue, "*".into(), event.at("Topic"));
        grants.attach("AWSLambdaSQSQueueExecutionRole", &event.origin);
    }

    /// The queue that SAM makes for an event's dead letters, if it makes one.
    fn add_dead_letter_queue(&mut self, event: &Event) -> Option<[Value; 2]> {
        let config = given(&event.properties, "DeadLetterConfig").filter(|own| given(own, "Arn").is_none())?;
        Some(self.add_queue(event, given(&config, "QueueLogicalId")))
    }

    /// Gives the rule's ARN.
    fn add_rule(&mut self, event: &Event) -> Value {
        self.made.add(&event.id, "AWS::Events::Rule", &event.origin, []);
        if let Some(queue) = self.add_dead_letter_queue(event) {
            self.add_queue_policy(event, queue, Value::object([("Service", EVENTS.into())]), arn_of(&event.id));
        }
        arn_of(&event.id)
    }

    fn add_event_role(&mut self, event: &Event, service: &str, grants: Grants, boundary: Value) {
        if given(&event.properties, "RoleArn").is_none() {
            let properties =
                grants.into_properties(trusting(&[service])).into_iter().chain([("PermissionsBoundary", boundary)]);
            self.made.add(&format!("{}Role", event.id), "AWS::IAM::Role", &event.origin, properties);
        }
    }

    fn add_schedule(&mut self, event: &Event, action: &str, target: &Value) {
        let mut grants = Grants::default();
        grants.allow(action, target.clone());
        let queue =
            self.add_dead_letter_queue(event).map(|[arn, _]| arn).or(given(&event.properties, "DeadLetterConfig.Arn"));
        queue.into_iter().for_each(|arn| allow_sending(&mut grants, "SQS", arn));
        self.add_event_role(event, "scheduler.amazonaws.com", grants, event.at("PermissionsBoundary"));
    }

    /// Each event of a state machine has a role that may start it.
    pub(super) fn add_starters(&mut self, machine: &Source) {
        const START: &str = "states:StartExecution";
        let alias =
            self.alias_of(machine).filter(|_| &*text_at(&machine.properties, "UseAliasAsEventTarget") == "true");
        let target = reference(alias.as_deref().unwrap_or(&machine.id));
        for event in events_of(machine) {
            let service = match &*event.kind {
                "ScheduleV2" => {
                    self.add_schedule(&event, START, &target);
                    continue;
                }
                "Api" => {
                    self.routes.push(Route::new(&event.kind, &event.properties, None, &event.origin));
                    "apigateway.amazonaws.com"
                }
                _ => {
                    self.add_rule(&event);
                    EVENTS
                }
            };
            let mut grants = Grants::default();
            grants.allow(START, target.clone());
            self.add_event_role(&event, service, grants, machine.at("PermissionsBoundary"));
        }
    }
}
