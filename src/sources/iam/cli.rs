//! What the AWS CLI prints around a policy.

use crate::common::{Result, Source, reserved};
use crate::lang::document::{Field, Node, read_json};
use crate::lang::iam::{Document, managed};
use crate::policy::{Body, Effect, Element, Expr, Place};
use std::sync::Arc;

/// The keys under which the AWS CLI prints a policy, or lists of them.
const WRAPPERS: [&str; 30] = [
    "policy",
    "policies",
    "policyversion",
    "policyversionlist",
    "document",
    "policydocument",
    "policytext",
    "policyinjson",
    "content",
    "role",
    "roles",
    "assumerolepolicydocument",
    "attributes",
    "resourcepolicy",
    "resourcepolicies",
    "inlinepolicy",
    "keypolicy",
    "roledetaillist",
    "rolepolicylist",
    "userdetaillist",
    "userpolicylist",
    "groupdetaillist",
    "grouppolicylist",
    "instanceprofilelist",
    "instanceprofile",
    "vpcendpoints",
    "accesspolicies",
    "domainstatus",
    "user",
    "users",
];
const NAMING_KEYS: [&str; 5] = ["PolicyName", "RoleName", "UserName", "GroupName", "Name"];

pub fn holds_policies(key: &str) -> bool {
    WRAPPERS.iter().any(|known| key.eq_ignore_ascii_case(known))
}

pub fn is_key(key: &str) -> bool {
    holds_policies(key) || NAMING_KEYS.contains(&key)
}

/// What the owner of a policy is called. An item of a list takes any identifier, so as not to pair by position.
pub fn name_of(node: &Node, listed: bool) -> Option<&str> {
    let ending_in = |end: &str| {
        // A new version is still the same policy.
        let fields = node.fields().iter().filter(|field| field.key.ends_with(end) && !field.key.contains("Version"));
        // The longest key is the most particular: `VpcEndpointId`, not `VpcId` or `OwnerId`.
        let named = fields.filter_map(|field| Some((field, field.value.as_text()?)));
        named.max_by_key(|(field, _)| (field.key.len(), &field.key)).map(|(_, text)| text)
    };
    let identifier = || ["Arn", "ARN", "Id", "Name", "name", "id"].into_iter().find_map(ending_in);
    NAMING_KEYS
        .iter()
        .find_map(|key| node.get(key)?.as_text())
        .or_else(|| node.get("metadata")?.get("name")?.as_text())
        .or_else(|| listed.then(identifier)?)
}

/// Of a managed policy's versions, only the default one is in force.
pub fn is_in_force(item: &Node, list: &[Node]) -> bool {
    let is_default = |item: &Node, flag| item.get("IsDefaultVersion").and_then(Node::as_text) == Some(flag);
    !(is_default(item, "false") && list.iter().any(|other| is_default(other, "true")))
}

/// The JSON that a URL-encoded string holds. Nothing if it is not encoded so.
pub fn url_decoded(text: &Source) -> Option<Result<Node>> {
    let read = |encoded: &str| {
        let json = reserved::replaced(percent_encoding::percent_decode_str(encoded).decode_utf8_lossy().into_owned());
        json.trim_start().starts_with('{').then(|| read_json(&Source::new(&text.path, json)))
    };
    let encoded = Some(text.text.trim_start()).filter(|encoded| encoded.starts_with(['%', '+']))?;
    // Form encoding writes a space as `+`.
    read(encoded).filter(Result::is_ok).or_else(|| read(&encoded.replace('+', " ")))
}

/// A key under which the CLI only names what a role, user or group holds.
struct Naming {
    key: &'static str,
    /// The key of the name in each item.
    inner: &'static str,
    effect: Effect,
    /// What a region says before the name. Stored ids are made from it.
    words: &'static str,
}

const NAMINGS: [Naming; 4] = [
    Naming { key: "AttachedManagedPolicies", inner: "PolicyArn", effect: Effect::Permit, words: "allowed by" },
    Naming { key: "AttachedPolicies", inner: "PolicyArn", effect: Effect::Permit, words: "allowed by" },
    Naming { key: "GroupList", inner: "", effect: Effect::Permit, words: "allowed by group" },
    Naming {
        key: "PermissionsBoundary",
        inner: "PermissionsBoundaryArn",
        effect: Effect::Deny,
        words: "outside the boundary",
    },
];

fn namings(owner: &Node) -> impl Iterator<Item = (&'static Naming, &Field)> {
    // Other tools have lists of groups too.
    let applies = |naming: &&Naming| naming.key != "GroupList" || owner.get("UserName").is_some();
    NAMINGS.iter().filter(applies).filter_map(|naming| Some((naming, owner.field(naming.key)?)))
}

/// The fields that `stand_ins` reads.
pub fn attaching(owner: &Node) -> impl Iterator<Item = &Field> {
    namings(owner).map(|(_, field)| field)
}

/// A rule that may or may not apply, for each policy, group or boundary whose content is not known.
pub fn stand_ins(source: &Source, owner: &Node) -> Option<Document> {
    let mut document: Option<Document> = None;
    for (naming, field) in namings(owner) {
        for item in field.value.items() {
            let Some(name) = item.get(naming.inner).unwrap_or(item).as_text() else { continue };
            if naming.effect == Effect::Permit && managed::is_known(name) {
                continue;
            }
            let place = Place { file: source.path.clone(), line: item.line };
            let target = Expr::unknown_test(format!("{} {name}", naming.words), []);
            let rule = Element::new(name, place.clone(), Body::Rule(naming.effect)).with_target(target);
            Arc::make_mut(&mut document.get_or_insert_with(|| Document::new("", place)).root).push(rule);
        }
    }
    document
}
