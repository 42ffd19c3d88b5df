//! What an object in another tool's file calls itself, by its `kind`, `type` or `apiVersion`.

use super::vocabulary::words;
use crate::lang::document::{Field, Node};

/// With `aws`, in the type of an object that grants access.
const ACCESS_TYPES: [&str; 8] = [
    "access entry",
    "iam",
    "identity center",
    "identitystore",
    "permission",
    "pod identity",
    "policy attachment",
    "ssoadmin",
];

fn type_words(node: &Node) -> Vec<String> {
    let is_type = |field: &&Field| {
        words(&field.key).last().is_some_and(|last| matches!(&**last, "kind" | "type")) || &*field.key == "apiVersion"
    };
    node.fields().iter().filter(is_type).filter_map(|field| field.value.as_text()).flat_map(words).collect()
}

/// Whether a mapping calls itself a part of AWS's access control, as in `apiVersion: iam.aws.example.io/v1`.
pub fn is_iam_type(node: &Node) -> bool {
    let spaced = format!(" {} ", type_words(node).join(" "));
    spaced.contains(" aws ") && ACCESS_TYPES.iter().any(|phrase| spaced.contains(&format!(" {phrase} ")))
}

pub fn is_endpoint_type(node: &Node) -> bool {
    type_words(node).concat().contains("vpcendpoint")
}

/// Whether it is an object of some API with a section such as `iam`, and not the schema of one.
pub fn has_iam_section(document: &Node) -> bool {
    let is_section =
        |field: &Field| words(&field.key).first().is_some_and(|first| first == "iam") && !field.value.is_flat();
    let mut has_one = false;
    if document.text_at("kind").is_some_and(|kind| !kind.ends_with("Definition")) {
        document.visit(&mut |node| has_one |= node.fields().iter().any(is_section));
    }
    has_one
}

pub fn has_iam_type(node: &Node) -> bool {
    is_iam_type(node) || node.children().into_iter().any(has_iam_type)
}
