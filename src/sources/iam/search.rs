//! Walks a JSON or YAML tree, and finds the policies in it.

use super::{attachments, cli, intrinsics, shape};
use crate::common::{Problem, Result, Source};
use crate::lang::document::{Data, Field, Node};
use crate::lang::iam::{self, Document, Holder, Policy, Version};
use crate::lang::{Syntax, stem};
use crate::policy::{Entry, EntryKind, Place, unknown};
use crate::sources::object_types::is_endpoint_type;
use crate::sources::surroundings::{self, Anchors, telling};
use crate::sources::vocabulary::{folded, is_boundary, is_limit, words};
use crate::sources::{Sway, Unread};
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

#[derive(Clone, Default)]
pub struct Found {
    pub holders: Vec<Held>,
    pub unread: Vec<Unread>,
    /// Why a file that is surely a policy cannot be read.
    pub error: Option<Problem>,
}

#[derive(Clone)]
pub struct Held {
    /// In reports. The holder's own name pairs it with its other revision.
    pub name: String,
    pub holder: Holder,
    pub lines: RangeInclusive<usize>,
    /// Whether its permits only filter what other policies grant.
    pub only_limits: bool,
}

impl Found {
    pub fn is_empty(&self) -> bool {
        self.holders.is_empty() && self.unread.is_empty() && self.error.is_none()
    }
}

/// What a field holds, if that is IAM in a form that is not analysed.
fn unread_form(field: &Field) -> Option<&'static str> {
    let sets_policy = attachments::is_policy_arn(&field.key) && field.value.is_flat();
    let of_policy = sets_policy.then_some("a setting for a managed policy");
    of_policy.or_else(|| shape::lists_actions(field).then_some("IAM actions outside any statement"))
}

/// Where a node is in its file.
#[derive(Clone, Copy)]
pub struct At<'a> {
    /// Whether only the AWS CLI's keys lead here, so that a faulty policy is an error and not another tool's format.
    pub wrapped: bool,
    pub listed: bool,
    /// The names that lead here, each after a `/`.
    pub name: &'a str,
    /// The nearest key above it, which is empty at the top of the file.
    pub key: &'a str,
    /// Whether it lies in something that seems to be a role, a user or a group.
    pub in_identity: bool,
    pub in_endpoint: bool,
    /// How many strings it lies in.
    pub depth: usize,
}

impl At<'_> {
    pub const TOP: Self =
        Self { wrapped: true, listed: false, name: "", key: "", in_identity: false, in_endpoint: false, depth: 0 };
}

/// Reads a string that may hold policies of its own.
pub type TextReader = fn(&mut Search<'_>, &str, usize, At<'_>) -> Result<()>;

/// How much a search has found so far.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Count {
    pub holders: usize,
    unread: usize,
}

pub struct Search<'a> {
    pub source: &'a Source,
    pub found: Found,
    read_text: TextReader,
    /// How many policies have each name so far.
    uses: FxHashMap<String, usize>,
    anchors: Anchors,
}

pub fn entry_of(holder: &Holder, unread: &mut Vec<Unread>) -> Entry {
    let (entry, left_out) = holder.lower();
    unread.extend(left_out.into_iter().map(|part| Unread::of_holder(holder, part)));
    entry
}

impl<'a> Search<'a> {
    pub fn new(source: &'a Source, read_text: TextReader) -> Self {
        Self { source, found: Found::default(), read_text, uses: FxHashMap::default(), anchors: Anchors::default() }
    }

    pub fn place(&self, line: usize) -> Place {
        Place { file: self.source.path.clone(), line }
    }

    /// The policies in some documents, and what stands beside them. On an error, it leaves nothing behind.
    pub fn documents(&mut self, documents: &[Node], at: At<'_>) -> Result<()> {
        let (outer, uses) = (std::mem::take(&mut self.anchors), self.uses.clone());
        let before = self.count();
        let at = At { listed: at.listed || documents.len() > 1, ..at };
        let searched = documents.iter().try_for_each(|document| self.visit(document, at));
        let anchors = std::mem::replace(&mut self.anchors, outer);
        self.found.unread.extend(surroundings::of(&self.source.path, &unknown::bare(at.name), documents, &anchors));
        if searched.is_err() {
            self.found.holders.truncate(before.holders);
            self.found.unread.truncate(before.unread);
            self.uses = uses;
        }
        searched
    }

    pub fn count(&self) -> Count {
        Count { holders: self.found.holders.len(), unread: self.found.unread.len() }
    }

    pub fn names_since(&self, before: Count) -> Vec<String> {
        self.found.holders[before.holders..].iter().map(|held| held.holder.name.clone()).collect()
    }

    /// Makes the node an anchor, if anything has been found in it.
    fn anchor(&mut self, node: &Node, before: Count) -> Result<()> {
        if self.count() != before {
            self.anchors.add(node, self.names_since(before));
        }
        Ok(())
    }

    fn visit(&mut self, node: &Node, at: At<'_>) -> Result<()> {
        let is_json_file = at.wrapped && at.key.is_empty() && Syntax::of(&self.source.path) == Some(Syntax::Json);
        match &node.data {
            Data::Map(_)
                if shape::is_document(node, at.wrapped) || (is_json_file && shape::is_miscased_document(node)) =>
            {
                self.visit_document(node, at)
            }
            Data::Map(_) if shape::is_statement(node) => self.visit_statements(node, Version::WithVariables, at),
            Data::Map(_) if shape::is_other_rule(node) => self.leave_unread(node, at, "an access rule that is not IAM"),
            Data::Map(_) if shape::is_patch_of_policy(node) => {
                self.leave_unread(node, at, "a patch of a policy's statements")
            }
            Data::Map(_) => self.visit_fields(node, at),
            Data::List(items) if items.iter().any(shape::is_statement) => {
                self.visit_statements(node, Version::WithVariables, at)
            }
            Data::List(items) => {
                let (in_force, set_aside): (Vec<_>, Vec<_>) =
                    items.iter().partition(|item| cli::is_in_force(item, items));
                set_aside.into_iter().for_each(|item| self.anchors.add(item, Vec::new()));
                in_force.into_iter().try_for_each(|item| self.visit(item, At { listed: true, ..at }))
            }
            Data::Tagged(_, inner) => self.visit(inner, At { wrapped: false, ..at }),
            Data::Text(text) => {
                let before = self.count();
                (self.read_text)(self, text, node.line, at)?;
                self.anchor(node, before)
            }
            _ => Ok(()),
        }
    }

    fn visit_fields(&mut self, node: &Node, at: At<'_>) -> Result<()> {
        let name = cli::name_of(node, at.listed).map_or(at.name.to_owned(), |own| format!("{}/{own}", at.name));
        let in_identity = at.in_identity || shape::is_identity(node, at.key);
        let in_endpoint = at.in_endpoint || is_endpoint_type(node) || folded(at.key) == "vpcendpoints";
        let at = At { name: &name, listed: false, in_identity, in_endpoint, ..at };
        let known = self.found.holders.len();
        for field in node.fields() {
            self.visit_field(node, field, at)?;
        }
        if let Some(document) = cli::stand_ins(self.source, node).filter(|_| at.wrapped) {
            self.define(Holder::of(EntryKind::Identity, document), &format!("{name}/attachments"), node);
            cli::attaching(node).for_each(|field| self.anchors.add(&field.value, Vec::new()));
        }
        if self.found.holders.len() > known {
            node.mapping(self.source, "a policy's wrapper")?;
        }
        Ok(())
    }

    fn visit_field(&mut self, owner: &Node, field: &Field, at: At<'_>) -> Result<()> {
        let (key, value) = (&*field.key, &field.value);
        let has_stand_ins = at.wrapped && cli::attaching(owner).any(|own| std::ptr::eq(own, field));
        let before = self.count();
        if is_limit(key) && (attachments::names_a_policy(value) || shape::holds_a_policy(value)) {
            let boundary = (!has_stand_ins).then(|| self.boundary(field, at));
            self.found.unread.extend(boundary);
            return self.anchor(value, before);
        }
        if let Some(mut policies) = attachments::in_field(self.source, field) {
            policies.retain(|policy| !has_stand_ins || attachments::is_known(policy));
            self.attach(policies, owner, field, at);
            return self.anchor(value, before);
        }
        if let Some(what) = unread_form(field) {
            return self.leave_unread(value, At { name: &format!("{}/{key}", at.name), ..at }, what);
        }
        let is_silent = cli::holds_policies(key)
            || matches!(&*folded(key), "statement" | "statements") && shape::holds_statements(value);
        let name = if is_silent { at.name.to_owned() } else { format!("{}/{key}", at.name) };
        let inner = At { wrapped: at.wrapped && cli::holds_policies(key), name: &name, key, ..at };
        match shape::holds_statements(value) {
            true => self.visit_statements(
                value,
                shape::version_of(owner),
                At { key: if is_silent { at.key } else { key }, ..inner },
            ),
            false => self.visit(value, inner),
        }
    }

    fn visit_document(&mut self, node: &Node, at: At<'_>) -> Result<()> {
        match Document::read("", self.source, node) {
            Ok(document) => {
                let before = self.count();
                self.define_document(document, node, at);
                self.anchor(node, before)
            }
            Err(_) if iam::is_of_another_cloud(node, &self.source.text) => {
                self.leave_unread(node, at, "another cloud's policy")
            }
            Err(_) if intrinsics::are_in(node) => self.visit_fields(node, at),
            Err(problem) if at.wrapped => Err(problem),
            Err(_) => self.visit_fields(node, at),
        }
    }

    /// One statement or a list of them, in any tool's spelling.
    fn visit_statements(&mut self, node: &Node, version: Version, at: At<'_>) -> Result<()> {
        let (mut document, before) = (Document::new("", self.place(node.line)), self.count());
        for item in node.items() {
            let respelt = shape::respelt(&intrinsics::as_unknowns(item));
            match document.add(self.source, &respelt.statement, version, respelt.exists_when) {
                Ok(_) if respelt.may_grant_more => self.note(item, at, "a statement with keys that IAM does not have"),
                Ok(_) => {}
                Err(problem) => {
                    self.note(item, at, &format!("an IAM statement in another tool's format ({})", problem.summary()));
                }
            }
        }
        if !document.root.children().is_empty() {
            self.define_document(document, node, at);
        }
        self.anchor(node, before)
    }

    fn attach(&mut self, policies: Vec<Policy>, owner: &Node, field: &Field, at: At<'_>) {
        if !policies.is_empty() {
            let boundary = attachments::known_boundary(self.source, owner);
            let holder = Holder { policies, boundary, ..Holder::new(EntryKind::Identity, "", self.place(field.line)) };
            self.define(holder, &format!("{}/{}", at.name, field.key), &field.value);
        }
    }

    /// A boundary also limits what other files attach, so its entry points here do not show all that it does.
    fn boundary(&self, field: &Field, at: At<'_>) -> Unread {
        let what = if is_boundary(&field.key) { "permissions boundary" } else { "session policy" };
        let reason = format!("line {} sets a {what}", field.line);
        let content = format!("{} {}", unknown::bare(at.name), telling(&field.value));
        Unread { sway: Sway::Limit, ..Unread::new(self.place(field.line), reason, &content) }
    }

    fn note(&mut self, node: &Node, at: At<'_>, what: &str) {
        let content = format!("{} {}", unknown::bare(at.name), node.canonical());
        let reason = format!("line {} holds {}", node.line, unknown::shown(what));
        self.found.unread.push(Unread::new(self.place(node.line), reason, &content));
    }

    fn leave_unread(&mut self, node: &Node, at: At<'_>, what: &str) -> Result<()> {
        let before = self.count();
        self.note(node, at, what);
        self.anchor(node, before)
    }

    fn define_document(&mut self, document: Document, node: &Node, at: At<'_>) {
        let is_trust = || words(at.key).iter().any(|word| word == "assume" || word == "trust");
        let kind = match document.has_principals() {
            _ if at.key.is_empty() => EntryKind::Document,
            true if is_trust() => EntryKind::Trust,
            true => EntryKind::Resource,
            false if at.in_identity => EntryKind::Identity,
            false => EntryKind::Document,
        };
        self.define(Holder::of(kind, document), at.name, node).only_limits = at.in_endpoint;
    }

    fn define(&mut self, holder: Holder, trail: &str, node: &Node) -> &mut Held {
        let own = trail.strip_prefix('/').map(unknown::shown);
        let given = own.clone().unwrap_or_else(|| stem(&self.source.path).into());
        let count = *self.uses.entry(given.clone()).and_modify(|count| *count += 1).or_insert(1);
        let name = if count == 1 { given.clone() } else { format!("{given}#{count}") };
        // Policies pair up by their roots' names, which must then survive a renaming of the file.
        let root = if own.is_none() && count > 1 { format!("policy #{count}") } else { given };
        let lines = node.line..=node.last_line();
        self.found.holders.push_mut(Held { name, holder: holder.named(&root), lines, only_limits: false })
    }
}
