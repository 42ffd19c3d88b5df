//! How much of a kustomization its RBAC can depend on.

use super::fields::{self, name_of};
use crate::lang::document::Node;
use crate::lang::rbac;
use std::collections::BTreeSet;

/// Kustomize follows a change of their names into a rule's `resourceNames`.
const NAMED_BY_RULES: [&str; 3] = ["ConfigMap", "Secret", "PersistentVolume"];
const RBAC_FIELDS: [&str; 4] = ["rules", "subjects", "roleRef", "aggregationRule"];

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Needs {
    /// Whether any object may flow into a role or a binding, or be turned into one.
    pub everything: bool,
    /// The `resourceNames` of its rules.
    pub names: BTreeSet<String>,
    /// Whether a patch may be for an object that is not there.
    pub is_partial: bool,
}

fn is_about_access(kind: &str) -> bool {
    rbac::names_kind(kind) || kind == "ServiceAccount"
}

/// A selector's kind is a regular expression.
pub fn may_select_access(selector: &Node) -> bool {
    let is_plain = |kind: &&str| !kind.is_empty() && kind.chars().all(|c| c.is_ascii_alphanumeric());
    fields::text(selector, "kind").filter(is_plain).is_none_or(is_about_access)
}

impl Needs {
    pub fn keeps(&self, kind: &str, name: &str) -> bool {
        let is_named = NAMED_BY_RULES.contains(&kind) && self.names.iter().any(|own| own.contains(name));
        self.everything || is_about_access(kind) || is_named
    }

    pub fn keeps_object(&self, object: &Node) -> bool {
        object.text_at("kind").is_some_and(|kind| self.keeps(kind, name_of(object)))
    }

    pub fn keeps_what_is_selected_by(&self, selector: &Node) -> bool {
        let text = |key| fields::text(selector, key).unwrap_or_default();
        may_select_access(selector) || self.keeps(text("kind"), text("name"))
    }

    /// Looks at an object or a patch that is kept.
    pub fn learn_from_content(&mut self, node: &Node) {
        node.visit(&mut |part| {
            let names = part.last("resourceNames").map_or(&[][..], Node::items);
            self.names.extend(names.iter().filter_map(Node::as_text).map(String::from));
            self.everything |= part.as_text().is_some_and(|text| text.contains("$("));
        });
    }

    /// Looks at a patch, a replacement, a transformer or a configuration, kept or not.
    pub fn learn_from_instruction(&mut self, node: &Node) {
        node.visit(&mut |part| {
            let paths = ["path", "fieldPaths"].iter().flat_map(|key| fields::list(part, key)).filter_map(Node::as_text);
            let is_operation = fields::field(part, "op").is_some();
            let reshapes =
                |path: &str| match path.trim_start_matches(['/', '.']).split(['/', '.']).next().unwrap_or_default() {
                    "" => is_operation,
                    first => first == "kind" || (!is_operation && RBAC_FIELDS.contains(&first)),
                };
            self.everything |= paths.into_iter().any(reshapes) || fields::field(part, "allowKindChange").is_some();
        });
    }
}
