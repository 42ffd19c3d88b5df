//! Parameters as inputs, and lookups by keys that may be inputs.

use super::computed;
use crate::common::words::compiled;
use crate::lang::document::Node;
use crate::lang::iam::managed;
use crate::sources::cloudformation::build::{at, entries, is_account, items, text_at, text_of};
use crate::sources::cloudformation::values::Values;
use crate::sources::holders::draft::Domains;
use crate::sources::holders::value::{Data, Guard, Id, Item, Nature, Value};
use regex::Regex;
use std::sync::LazyLock;

/// Each parameter's allowed values. One that can be anything has none.
pub fn domains(template: &Node) -> Domains {
    let allowed = |declared: &Node| {
        let values = declared.last("AllowedValues").filter(|_| !declared.text_at("Type").is_some_and(is_indirect));
        values.map_or(&[][..], Node::items).iter().filter_map(Node::as_text).map(String::from).collect()
    };
    let declared = template.last("Parameters").map_or(&[][..], Node::fields);
    declared.iter().map(|field| (field.key.to_string(), allowed(&field.value))).collect()
}

fn is_list(kind: &str) -> bool {
    kind == "CommaDelimitedList" || kind.starts_with("List<")
}

pub fn is_stored(kind: &str) -> bool {
    kind.starts_with("AWS::SSM::Parameter::Value")
}

/// Whether its value is not simply one of those that it allows.
fn is_indirect(kind: &str) -> bool {
    is_list(kind) || is_stored(kind)
}

pub fn of_root(template: &Value, given: &Values) -> Values {
    let value = |(name, declared): (std::rc::Rc<str>, Value)| {
        let value = given.get(&*name).map_or_else(|| open(&name, &declared), |own| settled(&name, &declared, own));
        (name.to_string(), value)
    };
    entries(&at(template, "Parameters")).into_iter().map(value).collect()
}

/// Whether a value says what is granted, and is more than a name.
fn is_telling(value: &str) -> bool {
    static ACTION: LazyLock<Regex> =
        LazyLock::new(|| compiled(r"^(?:Create|Delete|Describe|Get|List|Put|Update)[A-Z]"));
    value.contains([':', '*', '/'])
        || ACTION.is_match(value)
        || matches!(value, "Allow" | "Deny")
        || is_account(value)
        || (value.len() > 8 && managed::is_known(&managed::arn_of(value)))
}

pub fn open(name: &str, declared: &Value) -> Value {
    let listed =
        if is_indirect(&text_at(declared, "Type")) { Vec::new() } else { items(&at(declared, "AllowedValues")) };
    let allowed: Vec<String> = listed.iter().filter_map(|value| Some(text_of(value)?.to_string())).collect();
    if allowed.iter().any(|value| is_telling(value)) {
        let case = |(text, value): (&String, Value)| Item::when(Guard::is(name, text), value);
        return Value::choice(allowed.iter().zip(listed).map(case));
    }
    let nature = Nature::Input { name: name.into(), allowed: Some(allowed).filter(|all| !all.is_empty()) };
    Value::unknown(Id::of("parameter").and(name), name, nature)
}

/// A parameter that is given a value, as its type reads that.
pub fn settled(name: &str, declared: &Value, given: &Value) -> Value {
    let kind = text_at(declared, "Type");
    given.each(|one| match text_of(one) {
        _ if is_stored(&kind) => computed(Id::of("stored").with([one.id()]), name).on(one.trail.clone()),
        Some(text) if is_list(&kind) => {
            Value::tuple(text.split(',').map(|part| Value::from(part.trim()).on(one.trail.clone())))
                .on(one.trail.clone())
        }
        _ => one.clone(),
    })
}

/// What a key finds in a map.
pub struct Lookup {
    pub found: Vec<Item>,
    /// Whether it may find nothing.
    pub may_miss: bool,
}

pub fn look_up(maps: &Value, key: &Value) -> Lookup {
    let mut found = Vec::new();
    for Item { when, value: map, .. } in maps.alternatives() {
        let (parts, exact) = (map.parts(), key.text().ok());
        let matching = parts.into_iter().filter(|(name, _)| exact.as_deref().is_none_or(|own| own == name));
        found.extend(matching.map(|(name, item)| item.only(&when.and(&key.equals(&name.into())))));
        if let Data::Unknown(unknown) = &map.data {
            found.push(Item::when(when, unknown.part(key.id(), &format!("[{}]", key.shown()))));
        }
    }
    found.retain(|item| !item.when.is_never());
    Lookup { may_miss: !Guard::any(found.iter().map(|item| item.when.clone())).is_always(), found }
}
