//! What stands beside a policy in another tool's file, and may say whom it is for or grant more.
//!
//! Nobody knows what such a tool does with its keys, so each becomes an unread part:
//!
//! ```yaml
//! name: app               # whom it is for
//! description: reports    # harmless
//! policy: {...}           # the anchor: a policy that was read
//! wellKnownPolicies: {}   # may grant
//! ```

use super::vocabulary::{Meaning, is_audience_block, is_boundary, mentions_access, words};
use super::{Sway, Unread};
use crate::lang::document::{Data, Field, Node};
use crate::policy::{Place, unknown};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The nodes that a source has read, each with the entry points that it made of them.
#[derive(Default)]
pub struct Anchors(FxHashMap<*const Node, Vec<String>>);

impl Anchors {
    pub fn add(&mut self, node: &Node, entries: Vec<String>) {
        self.0.entry(node).or_default().extend(entries);
    }

    fn has(&self, node: &Node) -> bool {
        self.0.contains_key(&std::ptr::from_ref(node))
    }

    /// Nothing if there is no anchor at or under the node.
    fn entries_under(&self, node: &Node) -> Option<Vec<String>> {
        let own = self.0.get(&std::ptr::from_ref(node)).cloned();
        own.or_else(|| {
            node.children().into_iter().filter_map(|child| self.entries_under(child)).reduce(|a, b| [a, b].concat())
        })
    }
}

/// `within` tells these documents from others in the file.
pub fn of(path: &Arc<str>, within: &str, documents: &[Node], anchors: &Anchors) -> Vec<Unread> {
    let mut walk = Walk { path, anchors, parts: Vec::new() };
    if !anchors.0.is_empty() || documents.iter().any(has_iam_type) {
        walk.items(documents, within, &[]);
    }
    walk.parts
}

fn type_words(node: &Node) -> Vec<String> {
    let is_type = |field: &&Field| {
        words(&field.key).last().is_some_and(|last| matches!(&**last, "kind" | "type")) || &*field.key == "apiVersion"
    };
    node.fields().iter().filter(is_type).filter_map(|field| field.value.as_text()).flat_map(words).collect()
}

/// Whether a mapping calls itself a part of AWS IAM, as in `apiVersion: iam.aws.example.io/v1`.
fn is_iam_type(node: &Node) -> bool {
    let words = type_words(node);
    ["iam", "aws"].iter().all(|wanted| words.iter().any(|word| word == wanted))
}

fn has_iam_type(node: &Node) -> bool {
    is_iam_type(node) || node.children().into_iter().any(has_iam_type)
}

/// Whether some key or name in it speaks of access.
fn speaks_of_access(node: &Node) -> bool {
    match &node.data {
        Data::Text(text) => !text.contains(' ') && (mentions_access(text) || text.ends_with("Arn")),
        Data::Map(fields) => fields.iter().any(|field| match Meaning::of(&field.key) {
            Meaning::Harmless => gives_a_role(field),
            _ => mentions_access(&field.key) || speaks_of_access(&field.value),
        }),
        _ => node.children().into_iter().any(speaks_of_access),
    }
}

/// An annotation such as `eks.amazonaws.com/role-arn`.
fn gives_a_role(field: &Field) -> bool {
    let names_role =
        |inner: &Field| words(&inner.key).iter().any(|word| word == "arn") || inner.key.starts_with("iam.amazonaws");
    &*field.key == "annotations" && field.value.fields().iter().any(names_role)
}

fn is_flat(node: &Node) -> bool {
    node.items().iter().all(|item| item.children().is_empty() || matches!(item.data, Data::Tagged(..)))
}

/// The value without what is harmless in it. The order of a plain list says nothing.
pub fn telling(node: &Node) -> String {
    let mut parts: Vec<String> = match &node.data {
        Data::Map(fields) => {
            let kept =
                fields.iter().filter(|field| Meaning::of(&field.key) != Meaning::Harmless || gives_a_role(field));
            kept.map(|field| format!("{}: {}", unknown::bare(&field.key), telling(&field.value))).collect()
        }
        Data::List(items) => items.iter().map(telling).collect(),
        _ => return node.canonical(),
    };
    if node.is_map() || is_flat(node) {
        parts.sort();
    }
    format!("({})", parts.join(", "))
}

struct Walk<'a> {
    path: &'a Arc<str>,
    anchors: &'a Anchors,
    parts: Vec<Unread>,
}

impl Walk<'_> {
    fn is_involved(&self, node: &Node) -> bool {
        self.anchors.entries_under(node).is_some() || speaks_of_access(node) || has_iam_type(node)
    }

    /// `about` are the entry points of the nearest mapping that has any.
    fn node(&mut self, node: &Node, trail: &str, about: &[String]) {
        match &node.data {
            _ if self.anchors.has(node) => {}
            Data::Map(fields) => {
                let own = self.anchors.entries_under(node).filter(|own| !own.is_empty());
                let is_close = is_iam_type(node) || fields.iter().any(|field| self.is_beside_anchor(field));
                fields.iter().for_each(|field| self.field(field, trail, own.as_deref().unwrap_or(about), is_close));
            }
            Data::List(items) => self.items(items, trail, about),
            Data::Tagged(_, inner) => self.node(inner, trail, about),
            _ => {}
        }
    }

    fn is_beside_anchor(&self, field: &Field) -> bool {
        self.anchors.has(&field.value) || field.value.items().iter().any(|item| self.anchors.has(item))
    }

    /// Items with a name may move. The others are told apart by their order.
    fn items(&mut self, items: &[Node], trail: &str, about: &[String]) {
        let mut unnamed = 0;
        for item in items {
            if self.is_involved(item) {
                let label = name_of(item).map(unknown::bare).unwrap_or_else(|| {
                    unnamed += 1;
                    format!("#{unnamed}")
                });
                self.node(item, &format!("{trail}[{label}]"), about);
            }
        }
    }

    /// Right beside a policy, any plain value that is not known to be harmless counts.
    fn field(&mut self, field: &Field, trail: &str, about: &[String], is_close: bool) {
        let (trail, value) = (format!("{trail}/{}", unknown::bare(&field.key)), &field.value);
        let sway = match Meaning::of(&field.key) {
            _ if self.anchors.entries_under(value).is_some() => return self.node(value, &trail, about),
            Meaning::Grant if is_boundary(&field.key) => Sway::Limit,
            Meaning::Grant => Sway::Access,
            Meaning::Harmless if gives_a_role(field) => Sway::Access,
            Meaning::Harmless => return,
            Meaning::Audience if is_flat(value) || is_audience_block(&field.key) => Sway::Audience,
            _ if is_flat(value)
                && (speaks_of_access(value) || (is_close && !matches!(value.data, Data::Number(_)))) =>
            {
                Sway::Audience
            }
            _ if self.is_involved(value) => return self.node(value, &trail, about),
            _ => return,
        };
        if value.as_text().is_none() && value.children().is_empty() {
            return;
        }
        let role = if sway == Sway::Audience { "say whom a policy is for" } else { "grant or limit access" };
        let reason = format!("`{}` on line {} may {role}", unknown::shown(&field.key), field.line);
        let part = Unread::new(
            Place { file: self.path.clone(), line: field.line },
            reason,
            &format!("{trail} {}", telling(value)),
        );
        self.parts.push(Unread { sway, about: about.to_vec(), ..part });
    }
}

/// Anything that tells an item of a list from the others.
fn name_of(item: &Node) -> Option<&str> {
    let ending_in = |end: &str| {
        let fields = item
            .fields()
            .iter()
            .filter(|field| Meaning::of(&field.key) != Meaning::Harmless && !field.key.contains("Version"));
        let named = fields.filter(|field| words(&field.key).last().is_some_and(|last| last == end));
        named.max_by_key(|field| (field.key.len(), &field.key))?.value.as_text()
    };
    item.get("metadata")
        .and_then(|metadata| metadata.get("name")?.as_text())
        .or_else(|| ["name", "id"].into_iter().find_map(ending_in))
}
