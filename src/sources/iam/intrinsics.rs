//! CloudFormation's functions in a policy that stands outside any template. Each call is an unknown.

use crate::common::words::compiled;
use crate::lang::document::{Data, Field, Node};
use crate::policy::unknown;
use regex::{Captures, Regex};
use std::sync::LazyLock;

const SHORT_TAGS: [&str; 9] = ["FindInMap", "GetAtt", "If", "ImportValue", "Join", "Ref", "Select", "Split", "Sub"];
static SUBSTITUTION: LazyLock<Regex> = LazyLock::new(|| compiled(r"\$\{(?<literal>!)?(?<name>[^}]*)\}"));

/// A function's short name, and its argument.
fn as_call(node: &Node) -> Option<(&str, &Node)> {
    match (&node.data, node.fields()) {
        (Data::Tagged(tag, argument), _) => {
            Some((tag.strip_prefix('!').filter(|own| SHORT_TAGS.contains(own))?, argument))
        }
        (_, [only]) if &*only.key == "Ref" => Some(("Ref", &only.value)),
        (_, [only]) => Some((only.key.strip_prefix("Fn::")?, &only.value)),
        _ => None,
    }
}

fn reference(name: &str) -> String {
    unknown::new(name, &format!("${{{name}}}"))
}

fn text_of(function: &str, argument: &Node) -> String {
    let substitute = |found: &Captures<'_>| match found.name("literal") {
        Some(_) => format!("${{{}}}", &found["name"]),
        None => reference(&found["name"]),
    };
    match (function, argument.as_text()) {
        ("Ref" | "GetAtt", Some(name)) => reference(name),
        ("Sub", Some(text)) => SUBSTITUTION.replace_all(text, substitute).into(),
        _ => unknown::new(&format!("{function} {}", argument.canonical()), &format!("${{{function}(…)}}")),
    }
}

pub fn as_unknowns(node: &Node) -> Node {
    let in_field = |field: &Field| Field { value: as_unknowns(&field.value), ..field.clone() };
    let data = match (as_call(node), &node.data) {
        (Some((function, argument)), _) => Data::Text(text_of(function, argument).into()),
        (None, Data::List(items)) => Data::List(items.iter().map(as_unknowns).collect()),
        (None, Data::Map(fields)) => Data::Map(fields.iter().map(in_field).collect()),
        (None, other) => other.clone(),
    };
    Node { line: node.line, data }
}

pub fn are_in(node: &Node) -> bool {
    as_call(node).is_some() || node.children().into_iter().any(are_in)
}
