//! Finds the access control in a stack and those nested in it, and gives each holder its policies.

mod identities;
mod resources;
mod unread;

use super::stack::{Context, Resource, Stack, noun_of};
use crate::policy::{EntryKind, unknown as tokens};
use crate::sources::holders::Reading;
use crate::sources::holders::draft::{Clause, Draft, Gap, Owner, Standing};
use crate::sources::holders::link::{Link, text_or_unknown};
use crate::sources::holders::value::{Item, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A resource, with the stack that it is in.
#[derive(Clone, Copy)]
struct Declared<'s> {
    stack: &'s Stack<'s>,
    resource: &'s Resource,
}

/// What a holder is called, and what pairs it with its other revision: its logical id, its name and its path in CDK.
#[derive(Clone)]
struct Name {
    kind: EntryKind,
    shown: String,
    keys: [String; 3],
    owner: Owner,
}

struct Collector<'s> {
    home: Arc<str>,
    all: Vec<Declared<'s>>,
    /// By the first of their keys.
    drafts: BTreeMap<String, Draft>,
    gaps: Vec<Gap>,
    /// The resources of one type, by each text that refers to one.
    known: FxHashMap<&'static str, FxHashMap<String, Vec<Declared<'s>>>>,
    /// The keys of the policies that something has.
    attached: FxHashSet<String>,
}

pub fn read(context: &Context<'_>, root: &Stack<'_>) -> Reading {
    let stacks = with_descendants(root);
    let (drafts, gaps) = collect(root, &stacks);
    let (files, modules, broken) = (context.read.take(), context.nested.take(), context.broken.take());
    // Exports are worked out last, so that a fault in one does not keep the policies from being read.
    let exports = stacks.iter().flat_map(|stack| stack.exports()).collect();
    Reading { drafts, gaps, exports, broken, files, modules, data_files: context.included.take(), has_open_path: false }
}

fn with_descendants<'s>(stack: &'s Stack<'s>) -> Vec<&'s Stack<'s>> {
    [stack].into_iter().chain(stack.children.values().flat_map(with_descendants)).collect()
}

fn collect<'s>(root: &Stack<'_>, stacks: &[&'s Stack<'s>]) -> (Vec<Draft>, Vec<Gap>) {
    let all =
        stacks.iter().flat_map(|stack| stack.resources.values().map(move |resource| Declared { stack, resource }));
    let (drafts, gaps, known, attached) = Default::default();
    let mut collector = Collector { home: root.path.clone(), all: all.collect(), drafts, gaps, known, attached };
    collector.add_identities();
    collector.add_resource_policies();
    for stack in stacks {
        collector.add_transforms(stack);
        collector.add_bindings(stack);
    }
    collector.add_unread_resources();
    (collector.drafts.into_values().collect(), collector.gaps)
}

impl Declared<'_> {
    fn property(&self, name: &str) -> Value {
        self.stack.property(self.resource, name)
    }

    fn key(&self) -> String {
        self.stack.key_of(&self.resource.id)
    }

    fn link(&self) -> Link {
        let (stack, body) = (self.stack, &self.resource.body);
        let shown = stack.shown(self.resource);
        let name = shown.trim_end_matches(|c: char| shown.contains(' ') && (c == ' ' || c.is_ascii_digit()));
        Link::new(name, stack.exists_when(self.resource), stack.place_of(body), body.trail.clone())
    }

    fn name(&self, kind: EntryKind) -> Name {
        let (noun, resource) = (noun_of(&self.resource.kind), self.resource);
        let by_id = format!("{noun}\n@{}", self.key());
        let named = self.stack.given_name(resource).map(|name| Name::referred(kind, &noun, &name));
        let (by_name, owner) = named.map(|Name { keys: [key, ..], owner, .. }| (key, owner)).unzip();
        let is_open_without_policy = resource.kind.ends_with(resources::REST_API);
        let is_declared = kind == EntryKind::Identity || resources::is_owner(&resource.kind);
        let owner = Owner { is_declared, is_open_without_policy, ..owner.unwrap_or_default() };
        let by_path = resource.construct().map(|path| format!("{noun}\n/{path}"));
        let keys = [None, by_name, by_path].map(|key| key.unwrap_or_else(|| by_id.clone()));
        Name { kind, shown: format!("{noun} {}", self.stack.shown(resource)), keys, owner }
    }
}

impl Name {
    fn referred(kind: EntryKind, noun: &str, name: &Value) -> Self {
        let text = text_or_unknown(name);
        let key = format!("{noun}\n{}", tokens::bare(&text));
        let owner = Owner { name: Owner::name_of(noun, &text), ..Owner::default() };
        Self {
            kind,
            shown: format!("{noun} {}", tokens::shown(&text)),
            keys: std::array::from_fn(|_| key.clone()),
            owner,
        }
    }

    /// Another policy of the same resource.
    fn part(self, kind: EntryKind, part: &str) -> Self {
        let keys = self.keys.map(|key| format!("{key}\n{}", tokens::bare(part)));
        let owner = if kind == EntryKind::Trust { self.owner } else { Owner::default() };
        Self { kind, shown: format!("{} ({})", self.shown, tokens::shown(part)), keys, owner }
    }
}

/// The clauses of a policy, which is a mapping or JSON text.
fn written(policy: &Value, link: &Link) -> Vec<Clause> {
    let link = Link { trail: link.trail.and(&policy.trail), ..link.clone() };
    link.statements(policy).iter().flat_map(|(statement, version)| link.of_statement(statement, *version)).collect()
}

impl<'s> Collector<'s> {
    fn of_type(&self, kind: &str) -> Vec<Declared<'s>> {
        self.all.iter().copied().filter(|own| own.resource.kind.strip_prefix("AWS::") == Some(kind)).collect()
    }

    /// `near` is what declares the holder, or else first refers to it.
    fn holder(&mut self, Name { kind, shown, keys, owner }: Name, near: Declared<'_>) -> &mut Draft {
        let (place, home) = (near.stack.place_of(&near.resource.body), self.home.clone());
        let (standing, clauses, domains) = (Standing::Own, Vec::new(), Arc::default());
        let [first, ..] = keys.clone();
        self.drafts.entry(first).or_insert(Draft {
            kind,
            name: shown,
            keys: keys.into(),
            owner,
            place,
            home,
            standing,
            clauses,
            domains,
        })
    }

    /// The resources of a type that a value refers to.
    fn find(&mut self, kind: &'static str, reference: &Value) -> Vec<Declared<'s>> {
        if !self.known.contains_key(kind) {
            let mut index: FxHashMap<String, Vec<Declared<'s>>> = FxHashMap::default();
            for own in self.of_type(kind) {
                let attributes = ["Ref", "Arn", "Name", "QueueUrl", "PermissionSetArn", "KeyId"]
                    .map(|name| own.stack.attribute(&own.resource.id, name));
                let texts =
                    std::collections::BTreeSet::from(attributes.map(|value| tokens::bare(&text_or_unknown(&value))));
                texts.into_iter().for_each(|text| index.entry(text).or_default().push(own));
            }
            self.known.insert(kind, index);
        }
        let found = self.known.get(kind).and_then(|index| index.get(&tokens::bare(&text_or_unknown(reference))));
        found.cloned().unwrap_or_default()
    }

    /// Each holder that a value or a list of them names, with where it does.
    fn holders(&mut self, kind: &'static str, entry: EntryKind, references: &Value) -> Vec<(Item, Name)> {
        let mut all = Vec::new();
        for reference in references.listed() {
            let declared = self.find(kind, &reference.value);
            all.extend(declared.iter().map(|own| (reference.clone().only(&own.link().when), own.name(entry))));
            all.extend(
                declared
                    .is_empty()
                    .then(|| (reference.clone(), Name::referred(entry, &noun_of(kind), &reference.value))),
            );
        }
        all
    }
}
