//! Several documents as one policy.

use crate::policy::{Algorithm, Body, Effect, Element, Place};
use std::sync::Arc;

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
    let allows = |documents: &Vec<Arc<Element>>| {
        documents
            .iter()
            .flat_map(|document| document.children())
            .any(|rule| matches!(rule.body, Body::Rule(Effect::Permit)))
    };
    let (allowing, denying): (Vec<_>, Vec<_>) = guardrails.into_iter().partition(allows);
    granting.extend(denying.concat());
    let union =
        |name: &str, documents| Element::set(name, place.clone(), Algorithm::Overrides(Effect::Deny), documents);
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
