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

use super::{Family, Reading, Unit};
use crate::common::{Result, Source};
use crate::policy::Dialect;
use std::sync::Arc;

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

pub fn read(source: &Arc<Source>, expected: bool) -> Result<Reading> {
    let document = match xml::parse(source) {
        Err(_) if !expected && !xml::first_tag(&source.text).starts_with("Policy") => return Ok(Reading::Other),
        parsed => parsed?,
    };
    let root = document.root_element();
    let is_policy = |node: roxmltree::Node<'_, '_>| {
        let in_xacml = node.tag_name().namespace().is_some_and(|namespace| namespace.starts_with(NAMESPACE));
        let combines = node.attributes().any(|attribute| attribute.name().ends_with("CombiningAlgId"));
        (in_xacml && matches!(xml::name(node), "Policy" | "PolicySet")) || combines
    };
    if !is_policy(root) {
        let inner = root.descendants().find(|node| is_policy(*node));
        let line = inner.map(|inner| source.line_of(inner.range().start));
        return Ok(line.map_or(Reading::Other, |line| {
            Reading::Mentions(format!("line {line} holds XACML inside a format that is not analysed"))
        }));
    }
    let edition = match root.tag_name().namespace().and_then(|namespace| namespace.strip_prefix(NAMESPACE)) {
        Some(rest) if rest.starts_with("1.") => Edition::One,
        Some(rest) if rest.starts_with("2.") => Edition::Two,
        None if root.descendants().any(|node| xml::name(node).ends_with("Match") && xml::name(node) != "Match") => {
            Edition::Two
        }
        _ => Edition::Three,
    };
    let mut unit = Unit::new(source, Family::Xacml);
    policy::Reader::new(source, &mut unit, edition).document(root)?;
    Ok(Reading::Policies(unit))
}
