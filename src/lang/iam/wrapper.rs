//! What the AWS CLI prints around a policy.

use crate::common::Source;
use crate::lang::document::{self, Data, Field, Node};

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
pub fn in_force(items: &[Node]) -> impl Iterator<Item = &Node> {
    let is_default = |item: &Node, flag| item.get("IsDefaultVersion").and_then(Node::as_text) == Some(flag);
    let has_default = items.iter().any(|item| is_default(item, "true"));
    items.iter().filter(move |item| !(has_default && is_default(item, "false")))
}

/// The JSON object that a string holds, plain or URL-encoded, with everything in it on the string's line.
pub fn embedded(source: &Source, text: &str, line: usize) -> Option<crate::common::Result<Node>> {
    let decoded = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let read = |text: String| {
        text.trim_start().starts_with('{').then(|| document::read_json(&Source::new(&source.path, &*text)))
    };
    let inner = match text.trim_start().starts_with(['%', '+']) {
        // Form encoding writes a space as `+`.
        true => read(decoded(text)).filter(Result::is_ok).or_else(|| read(decoded(&text.replace('+', " ")))),
        false => read(text.into()),
    };
    Some(inner?.map(|inner| on_line(&inner, line)).map_err(|problem| problem.moved_to(source.problem_on(line, ""))))
}

fn on_line(node: &Node, line: usize) -> Node {
    let field = |field: &Field| Field { key: field.key.clone(), line, value: on_line(&field.value, line) };
    let data = match &node.data {
        Data::List(items) => Data::List(items.iter().map(|item| on_line(item, line)).collect()),
        Data::Map(fields) => Data::Map(fields.iter().map(field).collect()),
        other => other.clone(),
    };
    Node { line, data }
}
