//! A role, user, group or resource, with all the policies that decide what it may do or who may use it.
//!
//! Every source of IAM fills this model, and only this file knows how it decides.

use super::{DIALECT, Document, managed};
use crate::common::Digest;
use crate::lang::stem;
use crate::policy::{Algorithm, Body, Effect, Element, Entry, EntryKind, Expr, Place, unknown};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone)]
pub struct Holder {
    pub kind: EntryKind,
    pub name: String,
    pub place: Place,
    /// What it holds: one of these must allow a request.
    pub policies: Vec<Policy>,
    /// If there are any, one of these must allow it too.
    pub boundary: Vec<Policy>,
    /// So must one policy at each level of the organisation.
    pub guardrails: Vec<Vec<Document>>,
    pub exists_when: Expr,
}

#[derive(Clone)]
pub enum Policy {
    Written(Document),
    /// Attached by its ARN, or made in a way that cannot be read.
    Elsewhere(Reference),
}

#[derive(Clone)]
pub struct Reference {
    /// An ARN, which may hold unknowns or be one.
    pub name: String,
    pub place: Place,
    pub exists_when: Expr,
}

/// A part of a holder that its entry point leaves out. While it stays as it is, it cancels out.
pub struct LeftOut {
    pub place: Place,
    pub what: String,
    pub digest: Digest,
    /// Whether it can only take access away.
    pub is_limit: bool,
}

impl Holder {
    pub fn new(kind: EntryKind, name: &str, place: Place) -> Self {
        let (policies, boundary, guardrails) = (Vec::new(), Vec::new(), Vec::new());
        Self { kind, name: name.into(), place, policies, boundary, guardrails, exists_when: Expr::TRUE }
    }

    /// One policy on its own.
    pub fn of(kind: EntryKind, document: Document) -> Self {
        let holder = Self::new(kind, &document.root.name, document.root.place.clone());
        Self { policies: vec![Policy::Written(document)], ..holder }
    }

    /// Under another name, which its only policy shares if it did before.
    pub fn named(mut self, name: &str) -> Self {
        if let [Policy::Written(only)] = &mut self.policies[..]
            && only.root.name == self.name
        {
            Arc::make_mut(&mut only.root).name = name.into();
        }
        Self { name: name.into(), ..self }
    }

    pub fn lower(&self) -> (Entry, Vec<LeftOut>) {
        let (granting, bounding) = (Resolved::of(&self.policies), Resolved::of(&self.boundary));
        let mut left_out: Vec<LeftOut> = granting.unknown.iter().map(|policy| policy.left_out("policy")).collect();
        left_out
            .extend(bounding.unknown.iter().map(|policy| LeftOut { is_limit: true, ..policy.left_out("boundary") }));
        if !granting.unknown.is_empty() {
            left_out.extend(bounding.documents.iter().map(bound_on_the_unknown));
        }
        let mut entry = Entry::new(self.root(&granting.documents, &bounding.documents), &DIALECT);
        (entry.kind, entry.path) = (self.kind, self.place.file.clone());
        for document in granting.documents.iter().chain(&bounding.documents).chain(self.guardrails.iter().flatten()) {
            entry.spellings.extend(&document.spellings);
        }
        entry.notes.extend((granting.uses_snapshot || bounding.uses_snapshot).then(managed::snapshot_note));
        (entry, left_out)
    }

    fn root(&self, granting: &[Document], boundary: &[Document]) -> Arc<Element> {
        // A level that allows nothing is taken to stand beside `FullAWSAccess`, as it does by default.
        let (allowing, denying): (Vec<_>, Vec<_>) = self.guardrails.iter().partition(|level| allows(level));
        let granting: Vec<Document> = granting.iter().chain(denying.into_iter().flatten()).cloned().collect();
        let mut parts = vec![("policies", granting)];
        parts.extend((!boundary.is_empty()).then(|| ("boundary", with_no_bound_where_absent(boundary))));
        parts.extend(allowing.into_iter().map(|level| ("guardrails", level.clone())));
        let mut root = match &parts[..] {
            [(_, documents)] if self.is_just(documents) => documents.iter().map(|only| (*only.root).clone()).collect(),
            _ => self.unions(&parts),
        };
        let root = match root.len() {
            1 => Element { name: self.name.clone(), ..root.remove(0) },
            _ => self.set(&self.name, Algorithm::Intersection, root.into_iter().map(Arc::new).collect()),
        };
        Document { root: Arc::new(root), spellings: Default::default() }.only_when(self.exists_when.clone()).root
    }

    /// Whether the holder is no more than one policy, under the same name and in the same place.
    fn is_just(&self, documents: &[Document]) -> bool {
        matches!(documents, [only] if only.root.name == self.name && only.root.place == self.place)
    }

    fn set(&self, name: &str, algorithm: Algorithm, children: Vec<Arc<Element>>) -> Element {
        Element::set(name, self.place.clone(), algorithm, children)
    }

    fn unions(&self, parts: &[(&str, Vec<Document>)]) -> Vec<Element> {
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        for rule in parts.iter().flat_map(|(_, documents)| rules(documents)) {
            *uses.entry(&rule.name).or_default() += 1;
        }
        let is_ambiguous = |name: &str| name.starts_with('#') || uses.get(name).is_some_and(|count| *count > 1);
        let union = |(name, documents): &(&str, Vec<Document>)| {
            let roots = documents.iter().map(|document| naming_document(&document.root, &is_ambiguous));
            self.set(name, Algorithm::Overrides(Effect::Deny), roots.collect())
        };
        parts.iter().map(union).collect()
    }
}

/// Policies, with AWS's managed ones looked up.
#[derive(Default)]
struct Resolved<'a> {
    documents: Vec<Document>,
    unknown: Vec<&'a Reference>,
    uses_snapshot: bool,
}

impl<'a> Resolved<'a> {
    fn of(policies: &'a [Policy]) -> Self {
        let mut resolved = Self::default();
        for policy in policies {
            match policy {
                Policy::Written(document) => resolved.documents.push(document.clone()),
                Policy::Elsewhere(reference) => match managed::attached_at(&reference.name, &reference.place) {
                    Some(document) => {
                        resolved.documents.push(document.only_when(reference.exists_when.clone()));
                        resolved.uses_snapshot = true;
                    }
                    None => resolved.unknown.push(reference),
                },
            }
        }
        resolved
    }
}

impl Reference {
    fn left_out(&self, noun: &str) -> LeftOut {
        LeftOut {
            place: self.place.clone(),
            what: format!("the {noun} {}, whose content is not known", unknown::shown(&self.name)),
            digest: Digest::of([noun, &unknown::bare(&self.name), &self.exists_when.to_string()]),
            is_limit: false,
        }
    }
}

/// A wider boundary lets through more of an unknown policy, which no region would show.
fn bound_on_the_unknown(boundary: &Document) -> LeftOut {
    let mut meaning = Vec::new();
    boundary.root.visit(&mut |part| {
        let effect = if let Body::Rule(effect) = part.body { effect.decision().name() } else { "" };
        meaning.push(format!("{effect} {} {}", part.target, part.condition));
    });
    meaning.sort();
    let what = format!("the boundary {}, which limits a policy whose content is not known", boundary.root.name);
    LeftOut { place: boundary.root.place.clone(), what, digest: Digest::of(meaning), is_limit: true }
}

/// Where no boundary exists, nothing is bounded.
fn with_no_bound_where_absent(boundary: &[Document]) -> Vec<Document> {
    let conditions: Vec<Expr> = boundary.iter().map(|document| document.root.condition.clone()).collect();
    let mut documents = boundary.to_vec();
    if let Some(first) = boundary.first().filter(|_| !conditions.contains(&Expr::TRUE)) {
        let mut unbounded = Document::new("no boundary", first.root.place.clone());
        let rule = Element::new("no boundary", first.root.place.clone(), Body::Rule(Effect::Permit));
        Arc::make_mut(&mut unbounded.root).push(rule);
        documents.push(unbounded.only_when(Expr::any_of(conditions).holds().negated()));
    }
    documents
}

fn rules(documents: &[Document]) -> impl Iterator<Item = &Arc<Element>> {
    documents.iter().flat_map(|document| document.root.children())
}

pub fn allows(documents: &[Document]) -> bool {
    rules(documents).any(|rule| matches!(rule.body, Body::Rule(Effect::Permit)))
}

/// A trust or resource policy's statement among identity policies. They answer different questions,
/// so in a union either would hide what the other newly allows.
pub fn mixed_in(granting: &[Document]) -> Option<&Place> {
    let with_principal = rules(granting).find(|rule| super::statement::has_principal(rule))?;
    rules(granting).any(|rule| !super::statement::has_principal(rule)).then_some(&with_principal.place)
}

/// Says which document a statement is in, where its own name does not tell.
fn naming_document(document: &Arc<Element>, is_ambiguous: &impl Fn(&str) -> bool) -> Arc<Element> {
    let file = &*document.place.file;
    let home = if document.name == stem(file) { file } else { &document.name };
    document.rewritten(&|element| {
        if element.is_rule() && is_ambiguous(&element.name) {
            element.name = format!("{} of {home}", element.name);
        }
    })
}
