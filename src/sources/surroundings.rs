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

use super::object_types::{gives_type_or_name, has_iam_section, has_iam_type, is_iam_type};
use super::vocabulary::{Meaning, folded, is_audience_block, is_harmless_switch, is_limit, mentions_access, words};
use super::{Sway, Unread};
use crate::common::words::compiled;
use crate::lang::document::{Data, Field, Node};
use crate::policy::{Place, unknown};
use regex::Regex;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, LazyLock};

/// Keys that say what a policy is, and not whom it is for.
const POLICY_KEYS: [&str; 6] = ["document", "policies", "policy", "policydocument", "statement", "statements"];
/// A `name` with so many words is a title.
const WORDS_IN_TITLE: usize = 3;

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
    if !anchors.0.is_empty() || documents.iter().any(has_iam_type) {
        Walk::through(path, within, documents, anchors)
    } else if documents.iter().any(has_iam_section) {
        granting(path, within, documents)
    } else {
        Vec::new()
    }
}

/// What may grant in documents that hold no policy.
pub fn granting(path: &Arc<str>, within: &str, documents: &[Node]) -> Vec<Unread> {
    let mut parts = Walk::through(path, within, documents, &Anchors::default());
    parts.retain(|part| part.sway != Sway::Audience);
    parts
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

/// An annotation that gives a role, as `eks.amazonaws.com/role-arn` does, or says which object or account is meant.
fn gives_a_role(field: &Field) -> bool {
    &*field.key == "annotations" && field.value.fields().iter().any(is_telling_annotation)
}

fn is_telling_annotation(annotation: &Field) -> bool {
    let key = &*annotation.key;
    words(key).iter().any(|word| word == "arn")
        || key.starts_with("iam.amazonaws")
        || ["account-id", "external-name"].iter().any(|end| key.ends_with(end))
}

fn is_harmless(field: &Field) -> bool {
    let is_telling_switch = matches!(field.value.data, Data::Bool(_)) && !is_harmless_switch(&field.key);
    Meaning::of(&field.key) == Meaning::Harmless && !is_telling_switch
}

/// As that of a task in a playbook is.
fn is_title(field: &Field) -> bool {
    let is_prose = |text: &str| text.split(' ').count() >= WORDS_IN_TITLE && !text.contains("{{");
    &*field.key == "name" && field.value.as_text().is_some_and(is_prose)
}

/// The names in the tags of what was read, and of what stands right beside it. The same file may give them values.
fn names_used(node: &Node, anchors: &Anchors, names: &mut FxHashSet<String>) {
    // With a colon, it is one of IAM's own variables.
    static TAG: LazyLock<Regex> = LazyLock::new(|| compiled(r"\$\{([\w-]+)[^:}]*\}|\{\{ *([\w-]+)"));
    let mut add = |text: &str| {
        names.extend(
            TAG.captures_iter(&unknown::shown(text)).map(|found| found.extract()).map(|(_, [name])| name.into()),
        );
    };
    if anchors.has(node) {
        return add(&node.to_json().to_string());
    }
    if node.fields().iter().any(|field| anchors.has(&field.value)) {
        node.fields()
            .iter()
            .filter(|field| !is_harmless(field))
            .filter_map(|field| field.value.as_text())
            .for_each(add);
    }
    node.children().into_iter().for_each(|child| names_used(child, anchors, names));
}

/// The value without what is harmless in it. The order of a plain list says nothing.
pub fn telling(node: &Node) -> String {
    let mut parts: Vec<String> = match &node.data {
        Data::Map(fields) => {
            let kept = fields.iter().filter(|field| !is_harmless(field) || gives_a_role(field));
            kept.map(|field| format!("{}: {}", unknown::bare(&field.key), telling_in(field))).collect()
        }
        Data::List(items) => items.iter().map(telling).collect(),
        _ => return node.canonical(),
    };
    if node.is_map() || node.is_flat() {
        parts.sort();
    }
    format!("({})", parts.join(", "))
}

fn telling_in(field: &Field) -> String {
    if !gives_a_role(field) {
        return telling(&field.value);
    }
    let annotations = field.value.fields().iter().filter(|own| is_telling_annotation(own));
    Node { line: field.line, data: Data::Map(annotations.cloned().collect()) }.canonical()
}

struct Walk<'a> {
    path: &'a Arc<str>,
    anchors: &'a Anchors,
    names_used: FxHashSet<String>,
    parts: Vec<Unread>,
    /// An object with no policy, of which nothing but its type and name counts, grants nothing.
    may_grant: bool,
}

impl Walk<'_> {
    fn through(path: &Arc<str>, within: &str, documents: &[Node], anchors: &Anchors) -> Vec<Unread> {
        let may_grant = !anchors.0.is_empty();
        let mut walk = Walk { path, anchors, names_used: FxHashSet::default(), parts: Vec::new(), may_grant };
        documents.iter().for_each(|document| names_used(document, anchors, &mut walk.names_used));
        walk.items(documents, within, &[]);
        if walk.may_grant { walk.parts } else { Vec::new() }
    }

    fn is_involved(&self, node: &Node) -> bool {
        self.anchors.entries_under(node).is_some()
            || speaks_of_access(node)
            || has_iam_type(node)
            || node.fields().iter().any(|field| self.fills_a_policy(field))
    }

    fn fills_a_policy(&self, field: &Field) -> bool {
        self.names_used.contains(&*field.key) && field.value.is_flat()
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
    fn field(&mut self, field: &Field, outer: &str, about: &[String], is_close: bool) {
        let (trail, value) = (format!("{outer}/{}", unknown::bare(&field.key)), &field.value);
        if let Some(entries) = self.anchors.entries_under(value) {
            if !entries.is_empty() && may_name_a_holder(&field.key, outer) {
                self.add(field, Sway::Audience, &folded(&trail), &entries);
            }
            return self.node(value, &trail, about);
        }
        let sway = match Meaning::of(&field.key) {
            _ if self.fills_a_policy(field) => Sway::Access,
            Meaning::Grant if is_limit(&field.key) => Sway::Limit,
            Meaning::Grant => Sway::Access,
            Meaning::Harmless if gives_a_role(field) => Sway::Access,
            Meaning::Harmless => return,
            Meaning::Audience if is_title(field) && !is_close => return,
            Meaning::Audience if value.is_flat() || is_audience_block(&field.key) => Sway::Audience,
            _ if value.is_flat()
                && (speaks_of_access(value) || (is_close && !matches!(value.data, Data::Number(_)))) =>
            {
                Sway::Audience
            }
            _ if self.is_involved(value) => return self.node(value, &trail, about),
            _ => return,
        };
        if value.as_text().is_some() || !value.children().is_empty() {
            self.add(field, sway, &format!("{trail} {}", telling_in(field)), about);
        }
    }

    fn add(&mut self, field: &Field, sway: Sway, content: &str, about: &[String]) {
        let role = if sway == Sway::Audience { "say whom a policy is for" } else { "grant or limit access" };
        let reason = format!("`{}` on line {} may {role}", unknown::shown(&field.key), field.line);
        let part = Unread::new(Place { file: self.path.clone(), line: field.line }, reason, content);
        self.may_grant |= sway != Sway::Audience || !gives_type_or_name(&field.key);
        self.parts.push(Unread { sway, about: about.to_vec(), ..part });
    }
}

/// Whether a key above a policy may be a role's name or an account. Those in a list of inline policies are theirs.
fn may_name_a_holder(key: &str, trail_above: &str) -> bool {
    let is_inline = trail_above.rsplit('/').next().is_some_and(|above| folded(above).starts_with("inline"));
    !is_inline && !POLICY_KEYS.contains(&&*folded(key))
}

/// Anything that tells an item of a list from the others.
fn name_of(item: &Node) -> Option<&str> {
    let ending_in = |end: &str| {
        let fields = item.fields().iter().filter(|field| {
            Meaning::of(&field.key) != Meaning::Harmless && !field.key.contains("Version") && !is_title(field)
        });
        let named = fields.filter(|field| words(&field.key).last().is_some_and(|last| last == end));
        named.max_by_key(|field| (field.key.len(), &field.key))?.value.as_text()
    };
    item.get("metadata")
        .and_then(|metadata| metadata.get("name")?.as_text())
        .or_else(|| ["name", "id"].into_iter().find_map(ending_in))
}
