//! One function of a service.

use crate::sources::cloudformation::build::{arn_of, given, is_map};
use crate::sources::holders::value::Value;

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
