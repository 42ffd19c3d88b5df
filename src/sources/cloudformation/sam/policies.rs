//! The `Policies` of a function or a state machine, and the tables of what SAM's templates and connectors grant.

use crate::common::Source;
use crate::lang::document::read_json;
use crate::lang::iam::managed;
use crate::lang::table::Table;
use crate::sources::cloudformation::build::{
    Grants, as_call, at, call, entries, given, is_map, items, text_of, with_children,
};
use crate::sources::cloudformation::template::tree;
use crate::sources::holders::value::{Trail, Value};
use std::sync::LazyLock;

/// Each row has a name and some JSON.
static TABLE: LazyLock<Table> = LazyLock::new(|| Table::unpack(include_bytes!("data/grants.tsv.gz")));

/// A row's value, as if all of it were written on one line.
pub fn row(name: &str, line: &Trail) -> Option<Value> {
    fn moved(value: &Value, line: &Trail) -> Value {
        with_children(value, |child| moved(child, line)).on(line.clone())
    }
    let (_, json) = TABLE.rows().find(|(own, _)| *own == name)?;
    Some(moved(&tree(&name.into(), &read_json(&Source::new(name, json)).ok()?), line))
}

fn with_arguments(definition: &Value, arguments: &Value) -> Value {
    let parameter = as_call(definition).filter(|(function, _)| *function == "Ref").and_then(|(_, name)| text_of(name));
    let argument = parameter.and_then(|name| given(arguments, &name));
    argument.unwrap_or_else(|| with_children(definition, |child| with_arguments(child, arguments)))
}

/// An entry of `Policies`, as a managed policy and as a document. One of them is null.
fn sorted(entry: &Value) -> [Value; 2] {
    let none = Value::null;
    match (as_call(entry), &entries(entry)[..], text_of(entry)) {
        (Some(("Fn::If", arguments)), ..) if let [condition, then, otherwise] = &items(arguments)[..] => {
            let ([managed_then, written_then], [managed_else, written_else]) = (sorted(then), sorted(otherwise));
            let either = |then, otherwise| {
                call("Fn::If", Value::tuple([condition.clone(), then, otherwise])).on(entry.trail.clone())
            };
            [either(managed_then, managed_else), either(written_then, written_else)]
        }
        (_, _, Some(name)) if managed::is_known(&managed::arn_of(&name)) && !name.starts_with("arn:") => {
            [Value::from(managed::arn_of(&name)).on(entry.trail.clone()), none()]
        }
        (None, [(name, arguments)], _) if let Some(definition) = row(&format!("template {name}"), &entry.trail) => {
            [none(), with_arguments(&definition, arguments)]
        }
        (None, ..) if is_map(entry) => [none(), entry.clone()],
        _ => [entry.clone(), none()],
    }
}

pub fn grants_of(properties: &Value) -> Grants {
    let (managed, documents) = items(&at(properties, "Policies")).iter().map(|entry| sorted(entry).into()).unzip();
    Grants { managed, documents }
}
