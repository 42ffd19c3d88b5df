use super::{Expr, Scalar, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Attribute values: by the names as written, or by key once `Schema::bind` has read them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub values: BTreeMap<Arc<str>, Value>,
    /// Results supposed for constructs that are not modelled.
    pub supposed: FxHashMap<Expr, Value>,
    /// How each name that binding put in canonical form was written.
    pub as_written: BTreeMap<Scalar, Scalar>,
}

impl Request {
    pub fn get(&self, key: &str) -> &Value {
        self.values.get(key).unwrap_or(&Value::Missing)
    }

    pub fn set(&mut self, key: &str, value: Value) {
        if value == Value::Missing {
            self.values.remove(key);
        } else {
            self.values.insert(key.into(), value);
        }
    }

    /// Adds to the values that it already has.
    pub fn add(&mut self, key: &str, value: &Value) {
        self.set(key, Value::bag([self.get(key).items(), value.items()].concat()));
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.get(key).single()?.as_text()
    }
}
