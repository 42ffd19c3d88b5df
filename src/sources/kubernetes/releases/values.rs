//! Values for a chart: in a file, spelt out in a release, or set one by one.

use crate::common::Source;
use crate::common::limits::NESTING;
use crate::lang::document::{Node, read_json_or_yaml};
use crate::sources::{Files, template};
use serde_json::{Value, json};
use std::sync::Arc;

/// A file of values, or those that a release spells out in its own file.
#[derive(Clone, PartialEq, Eq)]
pub struct Values {
    pub path: Arc<str>,
    inline: Option<String>,
}

/// A template is read with every branch taken, and an unknown for each tag.
pub fn documents_in(source: &Source) -> Vec<Node> {
    let flattened = |_| read_json_or_yaml(&Source::new(&source.path, template::flatten(source).text));
    read_json_or_yaml(source).or_else(flattened).unwrap_or_default()
}

impl Values {
    pub fn file(path: impl Into<Arc<str>>) -> Self {
        Self { path: path.into(), inline: None }
    }

    pub fn inline(path: &Arc<str>, values: &Value) -> Self {
        Self { path: path.clone(), inline: Some(values.to_string()) }
    }

    pub fn as_file(&self) -> Option<&Arc<str>> {
        self.inline.is_none().then_some(&self.path)
    }

    /// As Helm can read it.
    pub fn text(&self, files: &Files<'_>) -> Option<String> {
        let Some(path) = self.as_file() else { return self.inline.clone() };
        let is_template = files.any_documents(path)?.is_err();
        let flattened = is_template.then(|| self.parsed(files)).flatten().map(|values| values.to_json().to_string());
        flattened.or_else(|| Some(files.source(path)?.text.clone()))
    }

    pub fn parsed(&self, files: &Files<'_>) -> Option<Node> {
        let documents = match &self.inline {
            Some(text) => documents_in(&Source::new(&self.path, text)),
            None => match files.any_documents(&self.path)?.as_ref() {
                Ok(documents) => documents.clone(),
                Err(_) => documents_in(&*files.source(&self.path)?),
            },
        };
        documents.into_iter().find(Node::is_map)
    }
}

/// As `--set` takes it.
pub fn typed(text: &str) -> Value {
    if let Some(items) = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).filter(|own| !own.contains('{'))
    {
        return items.split_terminator(',').map(typed).collect();
    }
    let is_plain = |value: &Value| value.is_boolean() || value.is_null() || value.is_i64();
    serde_json::from_str(text).ok().filter(is_plain).unwrap_or_else(|| text.into())
}

/// The keys of a name such as `rules[0].verbs`, in which `\.` is a dot.
pub fn keys_of(name: &str) -> Vec<String> {
    let name = name.replace("\\.", "\n").replace(']', "");
    name.split(['.', '[']).map(|key| key.replace('\n', ".")).collect()
}

/// A key that is a small number is an index.
pub fn set(root: &mut Value, keys: &[String], value: Value) {
    let mut place = root;
    for key in keys.iter().take(NESTING) {
        place = match key.parse::<u8>().map(usize::from) {
            Ok(index) => {
                let mut items = if let Value::Array(items) = place.take() { items } else { Vec::new() };
                items.resize(items.len().max(index + 1), Value::Null);
                *place = items.into();
                &mut place[index]
            }
            Err(_) => {
                *place = if place.is_object() { place.take() } else { json!({}) };
                &mut place[key]
            }
        };
    }
    *place = value;
}
