//! One function of a service.

use crate::sources::cloudformation::build::{arn_of, at, entries, given, is_map, items, text_at, text_of};
use crate::sources::holders::link::text_or_unknown;
use crate::sources::holders::value::{Data, Value};
use std::rc::Rc;

pub struct Event {
    pub kind: Rc<str>,
    pub settings: Value,
}

impl Event {
    /// Whether the framework gives it no permission to invoke its function.
    pub fn is_idle(&self) -> bool {
        match &*self.kind {
            "alexaSkill" => is_false(&at(&self.settings, "enabled")),
            "schedule" => &*text_at(&self.settings, "method") == "scheduler",
            _ => false,
        }
    }
}

fn is_false(setting: &Value) -> bool {
    setting.truth().is_ok_and(|truth| truth.is_never())
}

#[derive(Clone)]
pub struct Function {
    /// Its key under `functions`.
    pub key: Rc<str>,
    /// Its name as the logical ids of its resources have it.
    pub id: String,
    pub name: String,
    pub settings: Value,
    pub origin: Value,
}

impl Function {
    /// `prefix` starts its name in AWS, unless it has one of its own.
    pub fn new(key: Rc<str>, settings: Value, prefix: &str) -> Self {
        let name = given(&settings, "name").map_or_else(|| format!("{prefix}-{key}"), |own| text_or_unknown(&own));
        let origin = Value::object([("Condition", at(&settings, "condition"))]).on(settings.trail.clone());
        Self { id: normalised(&key), key, name, settings, origin }
    }

    pub fn events(&self) -> Vec<Event> {
        let named = |event: Value| {
            text_of(&event).map_or_else(|| entries(&event), |kind| vec![(kind, Value::null().on(event.trail.clone()))])
        };
        let all = items(&at(&self.settings, "events")).into_iter().flat_map(named);
        all.map(|(kind, settings)| Event { kind, settings }).collect()
    }

    pub fn may_log(&self) -> bool {
        !at(&self.settings, "disableLogs").truth().is_ok_and(|truth| truth.is_always())
    }

    pub fn arn(&self) -> Value {
        arn_of(&format!("{}LambdaFunction", self.id))
    }

    /// Those of its settings whose shape decides what it is granted, and depends on the stage or is not known.
    pub fn unsettled_parts(&self) -> Vec<Value> {
        let shaping = ["iam", "iam.role", "url", "destinations"].map(|key| at(&self.settings, key));
        let events = items(&at(&self.settings, "events"));
        let is_unsettled = |part: &Value| matches!(part.data, Data::Choice(_) | Data::Unknown(_));
        // A role's ARN that depends on the stage makes no role here.
        let is_reference = |part: &Value| {
            part.alternatives().iter().all(|one| text_of(&one.value).is_some_and(|own| own.starts_with("arn:")))
        };
        let parts = shaping.into_iter().chain(events).filter(|part| is_unsettled(part) && !is_reference(part));
        parts.chain((!is_map(&self.settings)).then(|| self.settings.clone())).collect()
    }

    /// Its settings as the provider's would be, if it has a role of its own.
    pub fn own_role(&self) -> Option<Value> {
        let statements = given(&self.settings, "iamRoleStatements").map(|own| Value::object([("statements", own)]));
        given(&self.settings, "iam.role").filter(is_map).or(statements)
    }
}

pub fn normalised(name: &str) -> String {
    let name = name.replace('-', "Dash").replace('_', "Underscore");
    name.chars().take(1).flat_map(char::to_uppercase).chain(name.chars().skip(1)).collect()
}
