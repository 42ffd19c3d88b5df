//! Connectors, which grant what one resource needs to read from another or write to it.

use super::policies::row;
use super::{Source, Transform, plain_type};
use crate::sources::cloudformation::build::{
    arn_of, at, call, entries, given, items, policy, reference, referred_id, text_at, text_of, with_children,
    with_field,
};
use crate::sources::holders::value::{Data, Value};

/// A profile's `%{Source.Arn}` and the like, filled in from the two ends.
fn filled(profile: &Value, ends: &Value) -> Value {
    let Some(text) = text_of(profile).filter(|text| text.contains(['%', '$'])) else {
        return with_children(profile, |child| filled(child, ends));
    };
    let variables = ["Source", "Destination"]
        .into_iter()
        .flat_map(|end| entries(&at(ends, end)).into_iter().map(move |(key, value)| (format!("{end}.{key}"), value)));
    call("Fn::Sub", Value::tuple([text.replace("%{", "${").into(), Value::object(variables)])).on(profile.trail.clone())
}

fn with_logical_id(value: &Value, id: &str) -> Value {
    match &value.data {
        Data::Text(text) => text.replace("%{logicalId}", id).into(),
        _ => with_children(value, |child| with_logical_id(child, id)),
    }
}

impl Transform<'_> {
    pub(super) fn add_connectors(&mut self, sources: &[Source]) {
        for connector in sources.iter().filter(|source| source.kind == "Connector") {
            self.connect(&connector.id, &connector.body, &connector.properties);
        }
        for (id, resource) in self.stack.section("Resources") {
            for (name, connector) in entries(&at(&resource, "Connectors")) {
                let source = with_field(&at(&connector, "Properties.SourceReference"), "Id", (*id).into());
                self.connect(
                    &format!("{id}{name}"),
                    &connector,
                    &with_field(&at(&connector, "Properties"), "Source", source),
                );
            }
        }
    }

    pub(super) fn connect(&mut self, id: &str, origin: &Value, properties: &Value) {
        let source = at(properties, "Source");
        for (destination, number) in items(&at(properties, "Destination")).iter().zip(0..) {
            let ends = Value::object([
                ("Source", self.end(&source, destination)),
                ("Destination", self.end(destination, &source)),
            ]);
            let name = format!("connector {} {}", text_at(&ends, "Source.Type"), text_at(&ends, "Destination.Type"));
            let wanted = at(properties, "Permissions");
            let id = if number == 0 { format!("{id}Policy") } else { format!("{id}PolicyDestination{number}") };
            if row(&name, &wanted.trail)
                .and_then(|profile| self.grant(&id, origin, &filled(&profile, &ends), &ends, &wanted))
                .is_none()
            {
                self.made.unread("what this connector grants is not known", origin, properties.clone());
            }
        }
    }

    /// One end with all that a profile can ask of it.
    fn end(&self, written: &Value, other: &Value) -> Value {
        let Some(id) = text_of(&at(written, "Id")) else {
            return with_field(written, "Type", plain_type(&text_at(written, "Type")).into());
        };
        let body =
            self.made.resources.iter().find(|(own, _)| **own == *id).map_or_else(Value::null, |(_, body)| body.clone());
        let kind = text_at(&body, "Type");
        let facts = with_logical_id(&row(&format!("resource {kind}"), &written.trail).unwrap_or_else(Value::null), &id);
        let is_for_other = |target: &Value| {
            referred_id(&at(target, "Arn")).as_deref() == Some(&text_at(other, "Id"))
                || at(target, "Arn").id() == at(other, "Arn").id()
        };
        let role = match text_of(&at(&facts, "Inputs.Role")) {
            Some(property) => given(&at(&body, "Properties"), &property),
            None => items(&at(&body, "Properties.Targets"))
                .iter()
                .find(|target| is_for_other(target))
                .map(|target| at(target, "RoleArn")),
        };
        let output = |name: &str| at(&at(&facts, "Outputs"), name);
        Value::object([
            ("Type", (*kind).into()),
            ("Arn", given(&facts, "Outputs.Arn").unwrap_or_else(|| arn_of(&id))),
            ("RoleName", role.as_ref().and_then(referred_id).map_or_else(Value::null, |role| reference(&role))),
            ("QueueUrl", output("Url")),
            ("ResourceId", output("Id")),
            ("Name", output("Name")),
            ("Qualifier", given(written, "Qualifier").unwrap_or_else(|| output("Qualifier"))),
        ])
    }

    fn grant(&mut self, id: &str, origin: &Value, profile: &Value, ends: &Value, wanted: &Value) -> Option<()> {
        let holder =
            at(ends, if &*text_at(profile, "Properties.SourcePolicy") == "true" { "Source" } else { "Destination" });
        let category = |name: &Value| given(&at(profile, "Properties.AccessCategories"), &text_of(name)?);
        let categories: Vec<Value> = items(wanted).iter().map(category).collect::<Option<_>>()?;
        let (kind, property, owner) = match &*text_at(profile, "Type") {
            "AWS_IAM_ROLE_MANAGED_POLICY" => ("AWS::IAM::ManagedPolicy", "Roles", "RoleName"),
            "AWS_SQS_QUEUE_POLICY" => ("AWS::SQS::QueuePolicy", "Queues", "QueueUrl"),
            "AWS_SNS_TOPIC_POLICY" => ("AWS::SNS::TopicPolicy", "Topics", "Arn"),
            _ => {
                for permission in &categories {
                    let limits = ["Action", "SourceArn", "SourceAccount"].map(|key| (key, at(permission, key)));
                    self.made.permit(&given(&holder, "Arn")?, &text_at(permission, "Principal"), origin, limits);
                }
                return Some(());
            }
        };
        let statements = Value::tuple(categories.iter().flat_map(|own| items(&at(own, "Statement"))));
        self.made.add(id, kind, origin, [(property, given(&holder, owner)?), ("PolicyDocument", policy(statements))]);
        Some(())
    }
}
