//! Whom a function's events let invoke it.

use super::Service;
use super::function::{Event, Function, normalised};
use super::settings::{as_arn, is_ever_on, main_setting, within};
use crate::sources::cloudformation::build::{
    arn_of, at, entries, given, is_map, joined, local_arn, reference, text_at, text_of,
};
use crate::sources::holders::value::Value;
use crate::sources::vocabulary::folded;

const GATEWAY: &str = "apigateway.amazonaws.com";
/// Events whose grants are all to the function's role.
const POLLED: [&str; 2] = ["sqs", "stream"];
/// Of an event that is not analysed, the settings that cannot bear on what it grants.
const TUNING: [&str; 8] = [
    "batchsize",
    "consumergroupid",
    "enabled",
    "filterpatterns",
    "maximumbatchingwindow",
    "queue",
    "startingposition",
    "topic",
];

/// A principal, and the other properties of its permission.
type Caller = (&'static str, Vec<(&'static str, Value)>);

fn without_tuning(settings: &Value) -> Value {
    let telling = entries(settings).into_iter().filter(|(key, _)| !TUNING.contains(&&*folded(key)));
    if is_map(settings) { Value::object(telling) } else { settings.clone() }
}

/// A function has one permission for all its log groups, so with several it takes in all that start alike.
fn log_groups(function: &Function) -> Value {
    let of_logs = function.events().into_iter().filter(|event| &*event.kind == "cloudwatchLog");
    let groups: Vec<Value> = of_logs.map(|event| main_setting(&event.settings, "logGroup")).collect();
    if let [only] = &groups[..] {
        return only.clone();
    }
    let shared_start = |one: String, other: String| {
        one.chars().zip(other.chars()).take_while(|(a, b)| a == b).map(|(c, _)| c).collect()
    };
    let names = groups.iter().map(|group| group.text().unwrap_or_default().to_string());
    format!("{}*", names.reduce(shared_start).unwrap_or_default()).into()
}

impl Service {
    pub(super) fn add_permissions(&mut self, function: &Function) {
        let url = given(&function.settings, "url").filter(is_ever_on);
        if let Some(url) = url.filter(|own| &*text_at(own, "authorizer") != "aws_iam") {
            self.made.open_url(&function.arn(), &function.origin.clone().on(url.trail));
        }
        for event in function.events() {
            let origin = function.origin.clone().on(event.settings.trail.and(&function.origin.trail));
            match self.caller(function, &event) {
                Some((principal, limits)) if !event.is_idle() => {
                    self.add_authorizer(&event, &origin, limits.clone());
                    self.made.permit(&function.arn(), principal, &origin, limits);
                }
                None if !POLLED.contains(&&*event.kind) => {
                    let why = format!("what this `{}` event grants is not analysed", event.kind);
                    self.made.unread(&why, &origin, without_tuning(&event.settings));
                }
                _ => {}
            }
            if let Some(redrive) = given(&event.settings, "redrivePolicy") {
                self.made.unread("the policy of a dead-letter queue is not analysed", &origin, redrive);
            }
        }
    }

    /// The API may invoke the function that authorizes its requests, as it may the one that answers them.
    fn add_authorizer(&mut self, event: &Event, origin: &Value, limits: Vec<(&'static str, Value)>) {
        let written = within(&event.settings, "authorizer");
        let authorizer = match &*event.kind {
            "httpApi" => main_setting(&written, "name")
                .each(|name| at(&self.provider, "httpApi.authorizers").field(&text_of(name).unwrap_or_default())),
            _ => written,
        };
        let function = authorizer.each(|one| self.authorizing_function(one));
        if !function.is_null() {
            self.made.permit(&function, GATEWAY, origin, limits);
        }
    }

    /// Null unless it is a function whose permission the framework makes.
    fn authorizing_function(&self, authorizer: &Value) -> Value {
        let named = ["arn", "functionArn", "functionName", "name"].iter().find_map(|key| given(authorizer, key));
        let target = named.unwrap_or_else(|| text_of(authorizer).map_or_else(Value::null, |_| authorizer.clone()));
        let kind = format!("{} {}", text_at(authorizer, "type"), text_of(&target).unwrap_or_default()).to_lowercase();
        let is_other_kind = ["aws_iam", "cognito_user_pools", ":cognito-idp:"].iter().any(|sign| kind.contains(sign));
        let is_made_elsewhere =
            is_ever_on(&at(authorizer, "managedExternally")) || given(authorizer, "authorizerId").is_some();
        if is_other_kind || is_made_elsewhere {
            return Value::null();
        }
        as_arn(&target, |key| self.function_named(key).map_or_else(Value::null, Function::arn))
    }

    /// Who an event lets invoke its function, and from where.
    fn caller(&self, function: &Function, Event { kind, settings }: &Event) -> Option<Caller> {
        let api = |setting: &str, id: &str, end: &str| {
            local_arn("execute-api", [given(&self.provider, setting).unwrap_or_else(|| reference(id)), end.into()])
        };
        // A function's rules are all taken as one, so that another schedule is no new access.
        let made = |noun: &str| arn_of(&format!("{}{noun}", function.id));
        let (principal, source) = match &**kind {
            "http" => (GATEWAY, api("apiGateway.restApiId", "ApiGatewayRestApi", "/*/*")),
            "httpApi" => (GATEWAY, api("httpApi.id", "HttpApi", "/*")),
            "websocket" => return Some((GATEWAY, Vec::new())),
            "alb" => return Some(("elasticloadbalancing.amazonaws.com", Vec::new())),
            "eventBridge"
                if let Some(bus) =
                    given(settings, "eventBus").filter(|bus| text_of(bus).as_deref() != Some("default")) =>
            {
                (
                    "events.amazonaws.com",
                    local_arn("events", ["rule/".into(), bus, format!("/{}-rule", function.name).into()]),
                )
            }
            "schedule" | "cloudwatchEvent" | "eventBridge" => {
                ("events.amazonaws.com", made(&format!("EventsRule{}", normalised(kind))))
            }
            "iot" => ("iot.amazonaws.com", made("IotTopicRule")),
            "cloudwatchLog" => {
                ("logs.amazonaws.com", local_arn("logs", ["log-group:".into(), log_groups(function), ":*".into()]))
            }
            "cognitoUserPool" => (
                "cognito-idp.amazonaws.com",
                arn_of(&format!("CognitoUserPool{}", normalised(&text_at(settings, "pool")))),
            ),
            "alexaSkill" => {
                return Some(("alexa-appkit.amazon.com", vec![("EventSourceToken", main_setting(settings, "appId"))]));
            }
            "s3" => {
                let limits =
                    vec![("SourceArn", self.bucket_of(settings)), ("SourceAccount", reference("AWS::AccountId"))];
                return Some(("s3.amazonaws.com", limits));
            }
            "sns" => {
                let topic = given(settings, "arn").unwrap_or_else(|| main_setting(settings, "topicName"));
                ("sns.amazonaws.com", as_arn(&topic, |name| local_arn("sns", [name.into()])))
            }
            _ => return None,
        };
        Some((principal, vec![("SourceArn", source)]))
    }

    /// An event may name a bucket by its key under `provider.s3`.
    pub(super) fn bucket_of(&self, event: &Value) -> Value {
        let renamed = |bucket: &Value| {
            let declared = at(&self.provider, "s3").field(&text_of(bucket).unwrap_or_default());
            given(&declared, "name").or_else(|| given(&declared, "bucketName")).unwrap_or(bucket.clone())
        };
        joined(["arn:aws:s3:::".into(), main_setting(event, "bucket").each(renamed)])
    }
}
