//! Several documents as one policy.

use super::statement;
use crate::lang::stem;
use crate::policy::{Algorithm, Body, Effect, Element, Place};
use rustc_hash::FxHashMap;
use std::sync::Arc;

fn rules(documents: &[Arc<Element>]) -> impl Iterator<Item = &Arc<Element>> {
    documents.iter().flat_map(|document| document.children())
}

pub fn allows(documents: &[Arc<Element>]) -> bool {
    rules(documents).any(|rule| matches!(rule.body, Body::Rule(Effect::Permit)))
}

/// A trust or resource policy's statement among identity policies. They answer different questions,
/// so in a union either would hide what the other newly allows.
pub fn mixed_in(granting: &[Arc<Element>]) -> Option<&Place> {
    let with_principal = rules(granting).find(|rule| statement::has_principal(rule))?;
    rules(granting).any(|rule| !statement::has_principal(rule)).then_some(&with_principal.place)
}

/// What `granting` allows, if every one of `boundaries` and `guardrails` does too and nothing denies it.
///
/// Each limit is a list of documents. Guardrails that allow nothing are taken to stand beside AWS's
/// `FullAWSAccess` policy, as they do by default, so they only deny.
pub fn combine(
    name: &str,
    place: &Place,
    mut granting: Vec<Arc<Element>>,
    boundaries: Vec<Vec<Arc<Element>>>,
    guardrails: Vec<Vec<Arc<Element>>>,
) -> Element {
    let (allowing, denying): (Vec<_>, Vec<_>) = guardrails.into_iter().partition(|level| allows(level));
    granting.extend(denying.concat());
    let mut uses: FxHashMap<String, usize> = FxHashMap::default();
    for document in granting.iter().chain(boundaries.iter().chain(&allowing).flatten()) {
        document.children().iter().for_each(|rule| *uses.entry(rule.name.clone()).or_default() += 1);
    }
    let is_ambiguous = |name: &str| name.starts_with('#') || uses.get(name).is_some_and(|count| *count > 1);
    let union = |name: &str, documents: Vec<Arc<Element>>| {
        let documents = documents.iter().map(|document| naming_document(document, &is_ambiguous)).collect();
        Element::set(name, place.clone(), Algorithm::Overrides(Effect::Deny), documents)
    };
    if boundaries.is_empty() && allowing.is_empty() {
        return union(name, granting);
    }
    let limits = boundaries
        .into_iter()
        .map(|documents| union("boundary", documents))
        .chain(allowing.into_iter().map(|documents| union("guardrails", documents)));
    let parts = std::iter::once(union("policies", granting)).chain(limits);
    Element::set(name, place.clone(), Algorithm::Intersection, parts.map(Arc::new).collect())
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
