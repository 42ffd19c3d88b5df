//! Stand-ins for what affects access but cannot be read. Left alone they cancel out; edited, they prevent a proof.

use crate::common::{Digest, Source};
use crate::lang::document::{Data, Node};
use crate::policy::{Algorithm, Body, Effect, Element, Expr, Place};
use std::sync::Arc;

fn rule(source: &Source, line: usize, effect: Effect, name: &str, test: String) -> Arc<Element> {
    let rule = Element::new(name, Place { file: source.path.clone(), line }, Body::Rule(effect));
    Arc::new(Element { target: Expr::unknown_test(test, []), ..rule })
}

/// The rules as one policy without a name, unless there are none.
pub fn policy(rules: Vec<Arc<Element>>) -> Option<Element> {
    Some(Element::set("", rules.first()?.place.clone(), Algorithm::Overrides(Effect::Deny), rules))
}

/// A rule for each policy that a role, user or group only refers to.
pub fn attachments(source: &Source, owner: &Node) -> Vec<Arc<Element>> {
    let kinds = [
        ("AttachedManagedPolicies", Some("PolicyArn"), Effect::Permit, "allowed by"),
        ("AttachedPolicies", Some("PolicyArn"), Effect::Permit, "allowed by"),
        ("GroupList", None, Effect::Permit, "allowed by group"),
        ("PermissionsBoundary", Some("PermissionsBoundaryArn"), Effect::Deny, "outside the boundary"),
    ];
    let mut rules = Vec::new();
    for (key, inner, effect, words) in kinds {
        // Other tools have lists of groups too.
        let items = owner.get(key).filter(|_| inner.is_some() || owner.get("UserName").is_some());
        for item in items.map_or(&[][..], Node::items) {
            let name = inner.and_then(|inner| item.get(inner)).unwrap_or(item).as_text();
            rules.extend(name.map(|name| rule(source, item.line, effect, name, format!("{words} {name}"))));
        }
    }
    rules
}

/// A rule for statements that could not be read, found under the keys `path`.
pub fn statements(source: &Source, node: &Node, path: &str) -> Arc<Element> {
    let mut content = path.to_owned();
    flatten(node, &mut content);
    let id = Digest::of([content.as_str()]).id();
    rule(source, node.line, Effect::Permit, &id, format!("allowed by the unread statements {id}"))
}

fn flatten(node: &Node, out: &mut String) {
    out.push('(');
    match &node.data {
        Data::List(items) => items.iter().for_each(|item| flatten(item, out)),
        Data::Map(fields) => fields.iter().for_each(|field| {
            *out += &format!("{:?}", field.key);
            flatten(&field.value, out);
        }),
        scalar => *out += &format!("{scalar:?}"),
    }
    out.push(')');
}

/// Whether it holds a YAML tag, whose content the document tree drops.
pub fn has_tag(node: &Node) -> bool {
    match &node.data {
        Data::List(items) => items.iter().any(has_tag),
        Data::Map(fields) => fields.iter().any(|field| has_tag(&field.value)),
        data => matches!(data, Data::Tagged(_)),
    }
}
