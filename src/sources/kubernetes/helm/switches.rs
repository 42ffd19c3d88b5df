//! Values that a branch asks for, and those to give Helm so that it has them.

use crate::lang::document::Node;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// For a string that must not be empty.
const SOME_TEXT: &str = "example";

/// Those that lead to a value.
pub type Keys = Vec<String>;

/// Some files of values, each with the keys that it lies under. A later one overrides an earlier.
pub type Layers = Vec<(Keys, Node)>;

#[derive(Clone, PartialEq, Eq)]
pub enum Position {
    On,
    Off,
    Is(Value),
    IsNot(Value),
    /// It is a list with this item.
    Has(Value),
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Switches {
    /// By the keys that lead to each.
    pub positions: BTreeMap<Vec<String>, Position>,
    pub api_versions: BTreeSet<String>,
    /// The minor number of an older release of Kubernetes.
    pub old_release: Option<u32>,
}

/// Switches as Helm takes them.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Settings {
    values: BTreeMap<Vec<String>, Value>,
    pub api_versions: BTreeSet<String>,
    /// The minor number of an older release of Kubernetes.
    pub old_release: Option<u32>,
}

fn is_on(value: &Value) -> bool {
    ![Value::Null, json!(false), json!(0), json!(""), json!([]), json!({})].contains(value)
}

impl Position {
    fn holds_of(&self, value: &Value) -> bool {
        match self {
            Self::On => is_on(value),
            Self::Off => !is_on(value),
            Self::Is(wanted) => value == wanted,
            Self::IsNot(other) => value != other,
            Self::Has(item) => value.as_array().is_some_and(|items| items.contains(item)),
        }
    }

    /// A value for which it holds, of the type that the default has.
    fn value_like(&self, default: &Value) -> Value {
        match (self, default) {
            (Self::Is(wanted), _) => wanted.clone(),
            (Self::Has(item), _) => json!([item]),
            (Self::IsNot(Value::Bool(truth)), _) => json!(!truth),
            (Self::IsNot(Value::String(text)), _) if text == "false" => json!("true"),
            (Self::IsNot(_), _) | (Self::On, Value::String(_)) => json!(SOME_TEXT),
            (Self::On, Value::Array(_)) => json!([SOME_TEXT]),
            (Self::On, _) => json!(true),
            (Self::Off, Value::Bool(_)) => json!(false),
            (Self::Off, Value::Array(_)) => json!([]),
            (Self::Off, _) => Value::Null,
        }
    }
}

/// What each layer that has these keys gives them, from the lowest on.
pub fn given_in<'l>(layers: &'l Layers, keys: &'l [String]) -> impl DoubleEndedIterator<Item = &'l Node> {
    layers
        .iter()
        .filter_map(|(above, node)| keys.strip_prefix(&above[..])?.iter().try_fold(node, |node, key| node.last(key)))
}

pub fn default_of(layers: &Layers, keys: &[String]) -> Value {
    given_in(layers, keys).next_back().map(Node::to_json).unwrap_or_default()
}

impl Switches {
    pub fn of(keys: Vec<String>, position: Position) -> Self {
        Self { positions: [(keys, position)].into(), ..Self::default() }
    }

    pub fn all_on(switches: &[Vec<String>]) -> Self {
        Self { positions: switches.iter().map(|keys| (keys.clone(), Position::On)).collect(), ..Self::default() }
    }

    /// `None` if they want one switch in two positions.
    pub fn joined(&self, other: &Self) -> Option<Self> {
        let agrees =
            other.positions.iter().all(|(keys, wanted)| self.positions.get(keys).is_none_or(|own| own == wanted));
        agrees.then(|| Self {
            positions: self.positions.clone().into_iter().chain(other.positions.clone()).collect(),
            api_versions: &self.api_versions | &other.api_versions,
            old_release: self.old_release.into_iter().chain(other.old_release).min(),
        })
    }

    /// Each of its positions alone.
    pub fn singly(self) -> impl Iterator<Item = Self> {
        self.positions.into_iter().map(|(keys, position)| Self::of(keys, position))
    }

    pub fn without(mut self, is_left_out: impl Fn(&Keys) -> bool) -> Self {
        self.positions.retain(|keys, _| !is_left_out(keys));
        self
    }

    /// Only those that the defaults of some revision leave in another position.
    pub fn settings(&self, revisions: &[Layers]) -> Settings {
        let has_one_below =
            |keys: &[String]| self.positions.keys().any(|other| other.len() > keys.len() && other.starts_with(keys));
        let setting = |(keys, position): (&Vec<String>, &Position)| {
            let defaults: Vec<Value> = revisions.iter().map(|layers| default_of(layers, keys)).collect();
            let unfit =
                defaults.iter().rfind(|default| !position.holds_of(default)).filter(|_| !has_one_below(keys))?;
            let fit = defaults.iter().find(|default| position.holds_of(default) && !default.is_null());
            Some((keys.clone(), fit.cloned().unwrap_or_else(|| position.value_like(unfit))))
        };
        Settings {
            values: self.positions.iter().filter_map(setting).collect(),
            api_versions: self.api_versions.clone(),
            old_release: self.old_release,
        }
    }
}

/// The keys of each value that differs.
pub fn differing(old: &Value, new: &Value, keys: &mut Keys, found: &mut BTreeSet<Keys>) {
    let names = BTreeSet::from_iter([old, new].into_iter().filter_map(Value::as_object).flat_map(|map| map.keys()));
    if old != new && names.is_empty() {
        found.insert(keys.clone());
    }
    for name in names.into_iter().filter(|_| old != new) {
        keys.push(name.clone());
        differing(&old[name], &new[name], keys, found);
        keys.pop();
    }
}

impl Settings {
    pub fn as_file(&self) -> Option<String> {
        let mut root = json!({});
        for (keys, value) in &self.values {
            let place = keys.iter().fold(&mut root, |map, key| {
                *map = if map.is_object() { map.take() } else { json!({}) };
                &mut map[key]
            });
            *place = value.clone();
        }
        (!self.values.is_empty()).then(|| root.to_string())
    }

    /// As `helm --set` would have them.
    pub fn words(&self) -> Vec<String> {
        let shown = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let values = self.values.iter().map(|(keys, value)| format!("{}={}", keys.join("."), shown(value)));
        let apis = self.api_versions.iter().map(|version| format!("the API {version}"));
        values.chain(apis).chain(self.old_release.map(|minor| format!("Kubernetes 1.{minor}"))).collect()
    }
}
