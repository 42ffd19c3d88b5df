//! XACML 3.0, 2.0 and 1.x. `docs/xacml.md` says what is exact.

mod algorithm;
mod clock;
mod expression;
mod functions;
mod higher_order;
mod names;
mod native;
mod policy;
mod request;
mod strings;
mod version;
mod xml;

pub use algorithm::leave_uninterpreted;
pub use policy::nested_index;
pub use request::read_request;
pub use version::{fits_version, version_key};
pub use xml::parse;

use super::Unit;
use crate::common::{Result, Source};
use crate::policy::Dialect;
use roxmltree::{Document, Node};

const NAMESPACE: &str = "urn:oasis:names:tc:xacml:";

const fn dialect(request_xml: fn(&crate::policy::Schema, &crate::policy::Request) -> String) -> Dialect {
    Dialect {
        language: "xacml",
        invariants: names::invariants,
        complete_request: request::supply_current_time,
        request_xml: Some(request_xml),
        ..Dialect::CORE
    }
}

static DIALECTS: [Dialect; 3] = [
    dialect(|schema, request| request::write(schema, request, Edition::One)),
    dialect(|schema, request| request::write(schema, request, Edition::Two)),
    dialect(|schema, request| request::write(schema, request, Edition::Three)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Edition {
    One,
    Two,
    Three,
}

pub fn is_mentioned_in(text: &str) -> bool {
    text.contains("CombiningAlgId")
        || (text.contains(NAMESPACE) && text.contains(":policy"))
        || (text.contains(NAMESPACE)
            && ["<Policy ", ":Policy ", "<PolicySet", ":PolicySet ", "<Policy\n"].iter().any(|tag| text.contains(tag)))
}

fn is_policy(node: Node<'_, '_>) -> bool {
    let in_xacml = node.tag_name().namespace().is_some_and(|namespace| namespace.starts_with(NAMESPACE));
    let combines = node.attributes().any(|attribute| attribute.name().ends_with("CombiningAlgId"));
    (in_xacml && matches!(xml::name(node), "Policy" | "PolicySet")) || combines
}

/// Whether text that may not parse has a policy as its first element.
pub fn starts_like_policy(text: &str) -> bool {
    xml::first_tag(text).starts_with("Policy")
}

/// The outermost policies and policy sets of an XML document.
pub fn policies_in<'a>(document: &'a Document<'a>) -> Vec<Node<'a, 'a>> {
    let (mut policies, mut pending) = (Vec::new(), vec![document.root_element()]);
    while let Some(node) = pending.pop() {
        if is_policy(node) {
            policies.push(node);
        } else {
            pending.extend(node.children().filter(Node::is_element).rev());
        }
    }
    policies
}

/// Adds one of `policies_in` to the unit. `source` is the text that it was parsed from.
pub fn read<'a>(source: &'a Source, policy: Node<'a, 'a>, unit: &'a mut Unit) -> Result<()> {
    let has_typed_match =
        || policy.descendants().any(|node| xml::name(node).ends_with("Match") && xml::name(node) != "Match");
    let edition = match policy.tag_name().namespace().and_then(|namespace| namespace.strip_prefix(NAMESPACE)) {
        Some(rest) if rest.starts_with("1.") => Edition::One,
        Some(rest) if rest.starts_with("2.") => Edition::Two,
        None if has_typed_match() => Edition::Two,
        _ => Edition::Three,
    };
    policy::Reader::new(source, unit, edition).document(policy)
}
