//! JSON and YAML as one tree that keeps line numbers.

mod events;
mod json;
mod yaml;

pub use json::{read_json, with_unknowns_quoted};
pub use yaml::read_yaml;

use crate::common::limits::{NESTING, VALUES};
use crate::common::words::quoted;
use crate::common::{Problem, Result, Source};
use crate::policy::unknown;
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Node {
    pub line: usize,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub enum Data {
    Null,
    Bool(bool),
    /// As written, so that no digit is lost.
    Number(Arc<str>),
    Text(Arc<str>),
    List(Arc<[Node]>),
    Map(Arc<[Field]>),
    /// A YAML value under a tag such as `!Ref`.
    Tagged(Arc<str>, Arc<Node>),
}

#[derive(Clone, Debug)]
pub struct Field {
    pub key: Arc<str>,
    pub line: usize,
    pub value: Node,
}

impl Node {
    pub fn of_text(line: usize, text: &str) -> Self {
        Self { line, data: Data::Text(text.into()) }
    }

    /// The values directly in it.
    pub fn children(&self) -> Vec<&Node> {
        match &self.data {
            Data::List(items) => items.iter().collect(),
            Data::Map(fields) => fields.iter().map(|field| &field.value).collect(),
            Data::Tagged(_, inner) => vec![inner],
            _ => Vec::new(),
        }
    }

    /// The line on which its last value starts.
    pub fn last_line(&self) -> usize {
        self.children().into_iter().map(Node::last_line).fold(self.line, usize::max)
    }

    fn rebuilt(&self, line: &impl Fn(usize) -> usize, text: &mut impl FnMut(&Arc<str>) -> Arc<str>) -> Self {
        let data = match &self.data {
            Data::Text(own) => Data::Text(text(own)),
            Data::List(items) => Data::List(items.iter().map(|item| item.rebuilt(line, text)).collect()),
            Data::Map(fields) => {
                let field = |own: &Field| Field {
                    key: text(&own.key),
                    line: line(own.line),
                    value: own.value.rebuilt(line, text),
                };
                Data::Map(fields.iter().map(field).collect())
            }
            Data::Tagged(tag, inner) => Data::Tagged(tag.clone(), Arc::new(inner.rebuilt(line, text))),
            other => other.clone(),
        };
        Self { line: line(self.line), data }
    }

    /// A copy with each string and key that holds an unknown changed.
    pub fn with_texts(&self, change: &mut impl FnMut(&str) -> String) -> Self {
        self.rebuilt(&|line| line, &mut |text| if unknown::is_in(text) { change(text).into() } else { text.clone() })
    }

    /// A copy with one word in the place of another, in each string and key.
    pub fn replacing(&self, word: &str, other: &str) -> Self {
        self.rebuilt(&|line| line, &mut |text| text.replace(word, other).into())
    }

    pub fn with_lines(&self, change: impl Fn(usize) -> usize) -> Self {
        self.rebuilt(&change, &mut Arc::clone)
    }

    /// Text that is equal for equal values, however they were laid out.
    pub fn canonical(&self) -> String {
        match &self.data {
            Data::Null => "null".into(),
            Data::List(items) => format!("[{}]", items.iter().map(Node::canonical).collect::<Vec<_>>().join(",")),
            Data::Map(fields) => {
                let mut sorted: Vec<&Field> = fields.iter().collect();
                sorted.sort_by_key(|field| &field.key);
                let written = sorted
                    .iter()
                    .map(|field| format!("{}:{}", quoted(&unknown::bare(&field.key)), field.value.canonical()));
                format!("{{{}}}", written.collect::<Vec<_>>().join(","))
            }
            Data::Tagged(tag, inner) => format!("{tag} {}", inner.canonical()),
            _ => quoted(&unknown::bare(self.as_text().unwrap_or_default())),
        }
    }

    pub fn fields(&self) -> &[Field] {
        if let Data::Map(fields) = &self.data { fields } else { &[] }
    }

    pub fn field(&self, key: &str) -> Option<&Field> {
        self.fields().iter().find(|field| &*field.key == key)
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.field(key).map(|field| &field.value)
    }

    /// As Go reads a mapping: of a key that is given twice the last counts, and null is no value.
    pub fn last(&self, key: &str) -> Option<&Node> {
        let value = &self.fields().iter().rfind(|field| &*field.key == key)?.value;
        Some(value).filter(|value| !matches!(value.data, Data::Null))
    }

    pub fn text_at(&self, key: &str) -> Option<&str> {
        self.last(key)?.as_text()
    }

    /// It and all the values in it, outermost first.
    pub fn visit<'n>(&'n self, see: &mut impl FnMut(&'n Node)) {
        see(self);
        self.children().into_iter().for_each(|child| child.visit(see));
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.data {
            Data::Null => serde_json::Value::Null,
            Data::Bool(truth) => (*truth).into(),
            Data::Number(text) => serde_json::from_str(text).unwrap_or_else(|_| (**text).into()),
            Data::Text(text) => (**text).into(),
            Data::List(items) => items.iter().map(Node::to_json).collect(),
            Data::Map(fields) => fields.iter().map(|field| (field.key.to_string(), field.value.to_json())).collect(),
            Data::Tagged(_, inner) => inner.to_json(),
        }
    }

    pub fn is_map(&self) -> bool {
        matches!(self.data, Data::Map(_))
    }

    /// Whether it is a plain value or a list of them. A tagged value counts as plain.
    pub fn is_flat(&self) -> bool {
        self.items().iter().all(|item| item.children().is_empty() || matches!(item.data, Data::Tagged(..)))
    }

    /// The items of a list; anything else is a list of itself.
    pub fn items(&self) -> &[Node] {
        if let Data::List(items) = &self.data { items } else { std::slice::from_ref(self) }
    }

    /// A string, number or boolean, as text.
    pub fn as_text(&self) -> Option<&str> {
        match &self.data {
            Data::Text(text) | Data::Number(text) => Some(text),
            Data::Bool(truth) => Some(if *truth { "true" } else { "false" }),
            _ => None,
        }
    }

    pub fn text(&self, source: &Source, what: &str) -> Result<&str> {
        self.as_text().ok_or_else(|| self.unexpected(source, what, "a string"))
    }

    pub fn unexpected(&self, source: &Source, what: &str, expected: &str) -> Problem {
        let found = match &self.data {
            Data::Null => "empty".into(),
            Data::Bool(_) => "a boolean".into(),
            Data::Number(_) => "a number".into(),
            Data::Text(_) => "a string".into(),
            Data::List(_) => "a list".into(),
            Data::Map(_) => "a mapping".into(),
            Data::Tagged(tag, _) => format!("the YAML tag `{tag}`"),
        };
        source.problem_on(self.line, format!("{what} must be {expected}, but is {found}"))
    }

    /// The fields of a mapping that has no key twice.
    pub fn mapping(&self, source: &Source, what: &str) -> Result<&[Field]> {
        if !self.is_map() {
            return Err(self.unexpected(source, what, "a mapping"));
        }
        let mut lines = FxHashMap::default();
        for field in self.fields() {
            if let Some(first) = lines.insert(&field.key, field.line) {
                return Err(source
                    .problem_on(field.line, format!("duplicate key `{}`, first given on line {first}", field.key)));
            }
        }
        Ok(self.fields())
    }

    /// Refuses anything but a mapping with some of these keys.
    pub fn only_keys(&self, source: &Source, what: &str, known: &[&str]) -> Result<()> {
        match self.mapping(source, what)?.iter().find(|field| !known.contains(&&*field.key)) {
            Some(Field { key, line, .. }) => {
                Err(source.problem_on(*line, format!("unknown key `{key}` in {what}")).suggesting(key, known))
            }
            None => Ok(()),
        }
    }

    pub fn required(&self, source: &Source, what: &str, key: &str) -> Result<&Node> {
        self.get(key).ok_or_else(|| source.problem_on(self.line, format!("{what} has no `{key}`")))
    }
}

/// A tree takes many times the memory of its text, so its size is judged before it is built.
pub fn refuse_too_many_values(source: &Source, separators: &[u8]) -> Result<()> {
    let mut found = source.text.bytes().enumerate().filter(|(_, byte)| separators.contains(byte));
    found.nth(VALUES).map_or(Ok(()), |(offset, _)| {
        Err(source.problem_at(offset, format!("the file has more than the limit of {VALUES} parts")))
    })
}

pub fn too_deep() -> String {
    format!("nesting is deeper than the limit of {NESTING} levels")
}

/// Text that is JSON or YAML, whatever its file is called.
pub fn read_json_or_yaml(source: &Source) -> Result<Vec<Node>> {
    if !source.text.trim_start().starts_with(['{', '[']) {
        return read_yaml(source);
    }
    let json = read_json(&Source::new(&source.path, with_unknowns_quoted(&source.text)));
    json.map(|document| vec![document]).or_else(|problem| read_yaml(source).map_err(|_| problem))
}
