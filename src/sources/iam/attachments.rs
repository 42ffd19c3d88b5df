//! Policies that another tool's file attaches by their ARNs or names.

use super::shape::guard;
use crate::common::Source;
use crate::lang::document::{Data, Field, Node};
use crate::lang::iam::{Policy, Reference, managed};
use crate::policy::{Expr, Place};
use crate::sources::vocabulary::{Meaning, folded, is_boundary, is_limit, mentions_access, words};

pub fn is_known(policy: &Policy) -> bool {
    matches!(policy, Policy::Elsewhere(reference) if managed::is_known(&reference.name))
}

pub fn is_mentioned_in(text: &str) -> bool {
    text.contains(":iam::") && text.contains(":policy/")
}

pub fn is_policy_arn(text: &str) -> bool {
    text.starts_with("arn:") && is_mentioned_in(text) && !text.contains(['\n', '*'])
}

/// Whether it is a name or an ARN, or holds one, unlike the schema of such a value.
pub fn names_a_policy(value: &Node) -> bool {
    match &value.data {
        Data::Text(text) => !text.is_empty(),
        Data::Tagged(..) => true,
        Data::List(items) => items.iter().any(names_a_policy),
        _ => value
            .fields()
            .iter()
            .any(|field| field.value.as_text().is_some_and(is_policy_arn) || folded(&field.key).ends_with("name")),
    }
}

/// Whether the key says that its values are policies, which may then be bare names.
fn lists_policies(key: &str) -> bool {
    let key = folded(key);
    key.contains("managedpolic") || key.contains("policyarn") || key.contains("attachedpolic")
}

/// Under a key such as `policies` or `awsManaged`, it takes the name of one of AWS's policies to tell.
fn names_managed_policy(field: &Field) -> bool {
    let is_managed = |name: &str| name.starts_with(char::is_uppercase) && managed::is_known(&managed::arn_of(name));
    let key = folded(&field.key);
    let may_list = (key.contains("polic") && mentions_access(&field.key)) || key.ends_with("managed");
    // A name such as `AdministratorAccess` tells in any list.
    let tells = |name: &&str| may_list || (matches!(field.value.data, Data::List(_)) && name.ends_with("Access"));
    // An item's own name, as in `PolicyName`, only says what it is called.
    !key.ends_with("name") && field.value.items().iter().filter_map(Node::as_text).filter(tells).any(is_managed)
}

/// The field of a flat mapping that holds a policy's ARN.
fn arn_field(item: &Node) -> Option<&Field> {
    let is_flat = item.fields().iter().all(|field| field.value.items().iter().all(|value| value.children().is_empty()));
    let mut holding =
        item.fields().iter().filter(|field| field.value.as_text().is_some_and(is_policy_arn) && !is_limit(&field.key));
    holding.next().filter(|_| is_flat && holding.next().is_none())
}

fn reference(source: &Source, item: &Node) -> Option<Reference> {
    let at = |line: usize| Place { file: source.path.clone(), line };
    if let Data::Text(text) = &item.data {
        let is_bare_name = text.chars().all(|c| c.is_ascii_alphanumeric() || "-_/".contains(c));
        let as_managed = Some(managed::arn_of(text)).filter(|arn| is_bare_name && managed::is_known(arn));
        return Some(Reference {
            name: as_managed.unwrap_or(text.to_string()),
            place: at(item.line),
            exists_when: Expr::TRUE,
        });
    }
    let arn = arn_field(item)?;
    let qualifiers = item
        .fields()
        .iter()
        .filter(|field| !std::ptr::eq(*field, arn) && !matches!(&*folded(&field.key), "name" | "policyname"));
    Some(Reference { name: arn.value.as_text()?.into(), place: at(arn.line), exists_when: guard(qualifiers) })
}

/// Each ARN of a string that lists several, or else the item as it is.
fn taken_apart(item: &Node) -> Vec<Node> {
    let parts = Vec::from_iter(item.as_text().unwrap_or_default().split([',', ' ']).filter(|part| !part.is_empty()));
    if parts.len() > 1 && parts.iter().all(|part| is_policy_arn(part)) {
        parts.into_iter().map(|arn| Node::of_text(item.line, arn)).collect()
    } else {
        vec![item.clone()]
    }
}

/// What a field attaches, if that is all that it does.
pub fn in_field(source: &Source, field: &Field) -> Option<Vec<Policy>> {
    let (items, is_list) = (field.value.items(), matches!(field.value.data, Data::List(_)));
    let is_arn = |item: &Node| item.as_text().is_some_and(is_policy_arn) || (is_list && arn_field(item).is_some());
    let is_text =
        |item: &Node| matches!(&item.data, Data::Text(text) if !text.is_empty() && !text.trim().contains('\n'));
    let may_attach = items.iter().any(is_arn)
        || (items.iter().any(is_text) && lists_policies(&field.key))
        || names_managed_policy(field);
    // A policy's own `Arn` only says what it is called.
    if !may_attach || words(&field.key) == ["arn"] || Meaning::of(&field.key) == Meaning::Harmless {
        return None;
    }
    let singles = items.iter().flat_map(taken_apart);
    let references: Option<Vec<Reference>> =
        singles.map(|item| reference(source, &item).filter(|_| is_arn(&item) || is_text(&item))).collect();
    Some(references?.into_iter().map(Policy::Elsewhere).collect())
}

/// The boundary among an owner's fields, if it is one of AWS's policies.
pub fn known_boundary(source: &Source, owner: &Node) -> Vec<Policy> {
    let values = owner.fields().iter().filter(|field| is_boundary(&field.key)).flat_map(|field| field.value.items());
    let known =
        values.filter_map(|value| reference(source, value)).filter(|boundary| managed::is_known(&boundary.name));
    known.map(Policy::Elsewhere).collect()
}
