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

fn gives_type(key: &str) -> bool {
    words(key).last().is_some_and(|last| matches!(&**last, "kind" | "type")) || key == "apiVersion"
}

/// Whether a key only says which object this is.
pub fn gives_type_or_name(key: &str) -> bool {
    gives_type(key) || matches!(key, "name" | "identifier")
}

fn type_words(node: &Node) -> Vec<String> {
    let types = node.fields().iter().filter(|field| gives_type(&field.key));
    types.filter_map(|field| field.value.as_text()).flat_map(words).collect()
}

/// Whether a mapping calls itself a part of AWS's access control, as in `apiVersion: iam.aws.example.io/v1`.
pub fn is_iam_type(node: &Node) -> bool {
    let spaced = format!(" {} ", type_words(node).join(" "));
    spaced.contains(" aws ") && ACCESS_TYPES.iter().any(|phrase| spaced.contains(&format!(" {phrase} ")))
}

pub fn is_endpoint_type(node: &Node) -> bool {
    type_words(node).concat().contains("vpcendpoint")
}

/// An instance profile only says what a machine runs as.
fn is_section(field: &Field) -> bool {
    let words = words(&field.key);
    words.first().is_some_and(|first| first == "iam")
        && words.last().is_some_and(|last| last != "profile")
        && !field.value.is_flat()
}

/// Whether it is an object of some API with a section such as `iam`, and not the schema of one.
pub fn has_iam_section(document: &Node) -> bool {
    let mut has_one = false;
    if document.text_at("kind").is_some_and(|kind| !kind.ends_with("Definition")) {
        document.visit(&mut |node| has_one |= node.fields().iter().any(is_section));
    }
    has_one
}

pub fn has_iam_type(node: &Node) -> bool {
    is_iam_type(node) || node.children().into_iter().any(has_iam_type)
}
