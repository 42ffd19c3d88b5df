//! IAM statements as other tools spell them: in lower, camel or snake case, and with lists for blocks.

use crate::lang::document::{Data, Field, Node};
use crate::lang::iam::{self, Version};
use crate::policy::{Expr, unknown};
use crate::sources::surroundings::telling;
use crate::sources::vocabulary::{Meaning, folded, words};

const ELEMENTS: [&str; 9] =
    ["Sid", "Effect", "Principal", "NotPrincipal", "Action", "NotAction", "Resource", "NotResource", "Condition"];
const PRINCIPALS: [&str; 4] = ["AWS", "Service", "Federated", "CanonicalUser"];

/// The one of `known` that a key means, in the singular or the plural.
fn spelt(key: &str, known: &[&'static str]) -> Option<&'static str> {
    let key = folded(key);
    known.iter().copied().find(|name| {
        name.eq_ignore_ascii_case(&key) || key.strip_suffix('s').is_some_and(|one| name.eq_ignore_ascii_case(one))
    })
}

fn element<'n>(node: &'n Node, names: &[&'static str]) -> Option<&'n Node> {
    node.fields().iter().find(|field| spelt(&field.key, names).is_some()).map(|field| &field.value)
}

fn effect(node: &Node) -> Option<&'static str> {
    spelt(element(node, &["Effect"])?.as_text()?, &["Allow", "Deny"])
}

/// As `s3:GetObject` does, and `read` and `users:read` do not.
fn looks_like_action(text: &str) -> bool {
    let is_name =
        |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || "*?-".contains(c) || unknown::is_part(c));
    text.split_once(':')
        .is_some_and(|(service, name)| is_name(service) && is_name(name) && !name.starts_with(char::is_lowercase))
}

pub fn is_statement(node: &Node) -> bool {
    let Some(actions) = element(node, &["Action", "NotAction"]) else { return iam::is_statement(node) };
    let any_action = |test: fn(&str) -> bool| actions.items().iter().filter_map(Node::as_text).any(test);
    let has_object = element(node, &["Resource", "NotResource", "Principal"]).is_some();
    match element(node, &["Effect"]) {
        _ if iam::is_statement(node) => true,
        Some(_) => {
            effect(node).is_some() && any_action(|text| text == "*" || text.contains(':') || unknown::is_in(text))
        }
        // Terraform's modules, and tools that copy them, allow by default.
        None => has_object && any_action(looks_like_action),
    }
}

pub fn holds_statements(node: &Node) -> bool {
    node.items().iter().any(is_statement)
}

pub fn holds_a_policy(node: &Node) -> bool {
    holds_statements(node) || element(node, &["Statement"]).is_some_and(holds_statements)
}

/// Whether it allows or denies actions in some other system.
pub fn is_other_rule(node: &Node) -> bool {
    let is_decision = |word: &String| matches!(&**word, "allow" | "deny" | "permit");
    let decides =
        element(node, &["Effect"]).and_then(Node::as_text).is_some_and(|effect| words(effect).iter().any(is_decision));
    decides && element(node, &["Action", "NotAction"]).is_some()
}

/// Whether it is a step of a JSON patch that edits statements which stand elsewhere.
pub fn is_patch_of_policy(node: &Node) -> bool {
    let is_in_statement = |path: &str| path.split('/').any(|step| spelt(step, &["Statement"]).is_some());
    node.get("op").is_some() && node.text_at("path").is_some_and(is_in_statement)
}

/// Whether it lists AWS's actions outside any statement, as the values for a template do.
pub fn lists_actions(field: &Field) -> bool {
    let is_action =
        |item: &Node| item.as_text().is_some_and(|text| looks_like_action(text) && iam::is_real_action(text));
    let is_named_so = words(&field.key).iter().any(|word| matches!(&**word, "action" | "actions" | "permissions"));
    is_named_so && matches!(field.value.data, Data::List(_)) && field.value.items().iter().any(is_action)
}

/// Whether it is meant as a policy in AWS's own form. Where only the CLI's keys lead, that takes less showing.
pub fn is_document(node: &Node, wrapped: bool) -> bool {
    let has_aws_key = node.fields().iter().any(|field| field.key.starts_with(char::is_uppercase));
    if wrapped && has_aws_key { iam::is_policy(node) } else { iam::has_statements(node) }
}

/// Whether it is a policy but for the case of its keys. As a whole JSON file it can only be meant for AWS.
pub fn is_miscased_document(node: &Node) -> bool {
    let is_own = |field: &Field| ["version", "id", "statement"].contains(&&*field.key.to_lowercase());
    node.fields().iter().all(is_own) && iam::is_policy(node)
}

/// Tools that take bare statements put them in a policy that has variables.
pub fn version_of(owner: &Node) -> Version {
    match element(owner, &["Version"]).and_then(Node::as_text) {
        Some("2008-10-17") => Version::WithoutVariables,
        _ => Version::WithVariables,
    }
}

/// Whether a mapping under this key seems to be a role, a user or a group.
pub fn is_identity(node: &Node, key: &str) -> bool {
    let names_one =
        |text: &str| words(text).iter().any(|word| ["role", "user", "group"].contains(&word.trim_end_matches('s')));
    let says_so = |field: &Field| match words(&field.key).last().map(String::as_str) {
        Some("name") => names_one(&field.key),
        Some("kind" | "type") => field.value.as_text().is_some_and(names_one),
        _ => false,
    };
    names_one(key) || folded(key) == "serviceaccounts" || node.fields().iter().any(says_so)
}

pub struct Respelt {
    /// In AWS's own form, as far as it has one.
    pub statement: Node,
    pub exists_when: Expr,
    /// Whether it has a key that may do more than say where it applies.
    pub may_grant_more: bool,
}

/// Keys that IAM does not have, such as `included_accounts`, decide whether something exists.
pub fn guard<'n>(qualifiers: impl Iterator<Item = &'n Field>) -> Expr {
    let is_met = |field: &Field| {
        let value = field.value.items().iter().map(|item| item.as_text().map_or_else(|| telling(item), Into::into));
        let mut values: Vec<String> = value.map(|text| unknown::shown(&text)).collect();
        values.sort();
        let is = |value: &String| iam::input_is(&unknown::shown(&field.key), value);
        match words(&field.key).first().map(String::as_str) {
            Some("included") if !values.is_empty() => Expr::any_of(values.iter().map(is)),
            Some("excluded") => Expr::any_of(values.iter().map(is)).negated(),
            _ => is(&values.join(", ")),
        }
    };
    let tests: Vec<Expr> =
        qualifiers.filter(|field| Meaning::of(&field.key) != Meaning::Harmless).map(is_met).collect();
    if tests.is_empty() { Expr::TRUE } else { Expr::all_of(tests) }
}

fn field(key: &str, line: usize, value: Node) -> Field {
    Field { key: key.into(), line, value }
}

fn mapping(line: usize, fields: Vec<Field>) -> Node {
    Node { line, data: Data::Map(fields.into()) }
}

pub fn respelt(node: &Node) -> Respelt {
    let (mut fields, mut qualifiers) = (Vec::new(), Vec::new());
    for own in node.fields().iter().filter(|own| !matches!(own.value.data, Data::Null)) {
        match spelt(&own.key, &ELEMENTS) {
            Some("Effect") => fields.push(field(
                "Effect",
                own.line,
                effect(node).map_or(own.value.clone(), |word| Node::of_text(own.line, word)),
            )),
            Some(name @ ("Principal" | "NotPrincipal")) => fields.push(field(name, own.line, principals(&own.value))),
            Some("Condition") => fields.push(field("Condition", own.line, conditions(&own.value))),
            Some(name) => fields.push(field(name, own.line, own.value.clone())),
            None => qualifiers.push(own),
        }
    }
    if element(node, &["Effect"]).is_none() {
        fields.push(field("Effect", node.line, Node::of_text(node.line, "Allow")));
    }
    Respelt {
        statement: if node.is_map() { mapping(node.line, fields) } else { node.clone() },
        may_grant_more: qualifiers.iter().any(|own| matches!(Meaning::of(&own.key), Meaning::Grant | Meaning::Unclear)),
        exists_when: guard(qualifiers.into_iter()),
    }
}

/// `{aws: [..]}`, or a list of `{type: AWS, identifiers: [..]}`.
fn principals(value: &Node) -> Node {
    let block = |item: &Node| {
        Some(field(element(item, &["Type"])?.as_text()?, item.line, element(item, &["Identifier"])?.clone()))
    };
    let blocks: Option<Vec<Field>> = value.items().iter().map(block).collect();
    let Some(fields) = blocks.or_else(|| value.is_map().then(|| value.fields().to_vec())) else { return value.clone() };
    let respelt = |own: Field| Field { key: spelt(&own.key, &PRINCIPALS).map_or(own.key.clone(), Into::into), ..own };
    mapping(value.line, fields.into_iter().map(respelt).collect())
}

/// `{string_equals: {..}}`, or a list of `{test, variable, values}`.
fn conditions(value: &Node) -> Node {
    let block = |item: &Node| {
        let key = field(element(item, &["Variable"])?.as_text()?, item.line, element(item, &["Value"])?.clone());
        Some(field(element(item, &["Test"])?.as_text()?, item.line, mapping(item.line, vec![key])))
    };
    let blocks: Option<Vec<Field>> = value.items().iter().map(block).collect();
    let Some(fields) = blocks.or_else(|| value.is_map().then(|| value.fields().to_vec())) else { return value.clone() };
    let mut merged: Vec<Field> = Vec::new();
    for own in fields {
        let key = iam::operator_spelt(&own.key).map_or(own.key.clone(), Into::into);
        match merged.iter_mut().find(|earlier| earlier.key == key && own.value.is_map()) {
            Some(earlier) => {
                earlier.value = mapping(earlier.line, [earlier.value.fields(), own.value.fields()].concat())
            }
            None => merged.push(Field { key, ..own }),
        }
    }
    mapping(value.line, merged)
}
