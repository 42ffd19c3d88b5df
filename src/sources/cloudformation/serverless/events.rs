//! What a function's events grant: a permission on it, or something more for its role.

use super::Service;
use super::function::{Function, normalised};
use crate::sources::cloudformation::build::{
    Grants, arn_of, at, entries, given, items, joined, local_arn, reference, text_at, text_of,
};
use crate::sources::holders::value::Value;
use std::rc::Rc;

const GATEWAY: &str = "apigateway.amazonaws.com";

fn events_of(function: &Function) -> Vec<(Rc<str>, Value)> {
    let named = |event: Value| {
        text_of(&event).map_or_else(|| entries(&event), |kind| vec![(kind, Value::null().on(event.trail.clone()))])
    };
    items(&at(&function.settings, "events")).into_iter().flat_map(named).collect()
}

/// An event's setting, which may be written in the place of them all.
fn main_setting(event: &Value, key: &str) -> Value {
    given(event, key).unwrap_or_else(|| event.clone())
}

pub fn allow_polling(function: &Function, grants: &mut Grants) {
    for (kind, event) in events_of(function) {
        let arn = main_setting(&event, "arn");
        let is_of_table =
            &*text_at(&event, "type") == "dynamodb" || text_of(&arn).is_some_and(|own| own.contains(":dynamodb:"));
        match &*kind {
            "sqs" => grants.allow("sqs:ReceiveMessage sqs:DeleteMessage sqs:GetQueueAttributes", arn),
            "stream" if is_of_table => grants.allow(
                "dynamodb:GetRecords dynamodb:GetShardIterator dynamodb:DescribeStream dynamodb:ListStreams",
                arn,
            ),
            "stream" => grants
                .allow("kinesis:GetRecords kinesis:GetShardIterator kinesis:DescribeStream kinesis:ListStreams", arn),
            _ => {}
        }
    }
}

impl Service {
    /// `services` are those that may assume the shared role.
    pub(super) fn add_events(&mut self, function: &Function, shared: &mut Grants, services: &mut Vec<&str>) {
        allow_polling(function, shared);
        let url = given(&function.settings, "url").filter(|own| text_of(own).as_deref() != Some("false"));
        if let Some(url) = url.filter(|own| &*text_at(own, "authorizer") != "aws_iam") {
            self.made.open_url(&function.arn(), &function.origin.clone().on(url.trail));
        }
        for (kind, event) in events_of(function) {
            let origin = function.origin.clone().on(event.trail.and(&function.origin.trail));
            if &*kind == "schedule" && &*text_at(&event, "method") == "scheduler" {
                services.push("scheduler.amazonaws.com");
                shared.allow(
                    "lambda:InvokeFunction",
                    local_arn("lambda", [format!("function:{}", function.name).into()]).on(event.trail),
                );
            } else if let Some((principal, limits)) = self.caller(function, &kind, &event) {
                self.made.permit(&function.arn(), principal, &origin, limits);
            } else if !is_analysed(&kind, &event) {
                self.made.unread(&format!("what this `{kind}` event grants is not analysed"), &origin, event);
            }
        }
    }

    /// Who an event lets invoke its function, and from where.
    fn caller(
        &self,
        function: &Function,
        kind: &str,
        event: &Value,
    ) -> Option<(&'static str, Vec<(&'static str, Value)>)> {
        let api = |setting: &str, id: &str, end: &str| {
            local_arn("execute-api", [given(&self.provider, setting).unwrap_or_else(|| reference(id)), end.into()])
        };
        let made = |noun: &str| arn_of(&format!("{}{noun}", function.id));
        let (principal, source) = match kind {
            "http" => (GATEWAY, api("apiGateway.restApiId", "ApiGatewayRestApi", "/*/*")),
            "httpApi" => (GATEWAY, api("httpApi.id", "HttpApi", "/*")),
            "websocket" => return Some((GATEWAY, Vec::new())),
            "alb" => ("elasticloadbalancing.amazonaws.com", made("AlbTargetGroup")),
            "schedule" | "cloudwatchEvent" | "eventBridge" => {
                ("events.amazonaws.com", made(&format!("EventsRule{}", normalised(kind))))
            }
            "iot" => ("iot.amazonaws.com", made("IotTopicRule")),
            "cloudwatchLog" => (
                "logs.amazonaws.com",
                local_arn("logs", ["log-group:".into(), main_setting(event, "logGroup"), ":*".into()]),
            ),
            "cognitoUserPool" => (
                "cognito-idp.amazonaws.com",
                arn_of(&format!("CognitoUserPool{}", normalised(&text_at(event, "pool")))),
            ),
            "alexaSkill" => {
                return Some(("alexa-appkit.amazon.com", vec![("EventSourceToken", main_setting(event, "appId"))]));
            }
            "s3" => {
                let bucket = joined(["arn:aws:s3:::".into(), main_setting(event, "bucket")]);
                return Some((
                    "s3.amazonaws.com",
                    vec![("SourceArn", bucket), ("SourceAccount", reference("AWS::AccountId"))],
                ));
            }
            "sns" if given(event, "redrivePolicy").is_none() => {
                let topic = given(event, "arn").unwrap_or_else(|| main_setting(event, "topicName"));
                (
                    "sns.amazonaws.com",
                    if text_of(&topic).is_some_and(|own| !own.starts_with("arn:")) {
                        local_arn("sns", [topic])
                    } else {
                        topic
                    },
                )
            }
            _ => return None,
        };
        Some((principal, vec![("SourceArn", source)]))
    }
}

fn is_analysed(kind: &str, event: &Value) -> bool {
    kind == "sqs" || (kind == "stream" && ["consumer", "destinations"].iter().all(|key| given(event, key).is_none()))
}
