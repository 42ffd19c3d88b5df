//! One function of a service.

use crate::sources::cloudformation::build::{arn_of, at, given, is_map, items, text_of};
use crate::sources::holders::value::{Data, Value};

pub struct Function {
    /// Its name as the logical ids of its resources have it.
    pub id: String,
    pub name: String,
    pub settings: Value,
    pub origin: Value,
}

impl Function {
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
