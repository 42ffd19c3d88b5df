//! Which requests to a cluster are dangerous, and how they are said.

mod dangers;
mod mistakes;
mod wording;

use super::GROUP;
use super::keys::{self, is, is_given, is_one_of};
use crate::policy::{
    Danger, Demand, Element, Expert, Expr, Gain, Inquiry, Level, Listed, Mistake, Requests, Restated, Wildcard, Witness,
};

const READING: [&str; 4] = ["get", "list", "watch", "head"];
const GRANTING: [&str; 5] = ["bind", "escalate", "impersonate", "approve", "sign"];

#[derive(Debug)]
pub struct Kubernetes;

/// The requests that lack an attribute, which is all of them if no policy reads it.
fn without(inquiry: &mut dyn Inquiry, key: &str) -> Requests {
    let is_read = inquiry.attributes().iter().any(|attribute| &*attribute.key == key);
    inquiry.meeting(&if is_read { is_given(key).negated() } else { Expr::TRUE })
}

/// The part of a region that is allowed by roles whose rules are known.
fn known_part(inquiry: &mut dyn Inquiry, region: Requests) -> Requests {
    let parts = [region, without(inquiry, keys::ALLOWED_BY)];
    inquiry.all_of(&parts)
}

impl Expert for Kubernetes {
    fn lifelike(&self, inquiry: &mut dyn Inquiry, region: Listed<'_>) -> Option<Requests> {
        let is_for_resource = inquiry.meeting(&is_given(keys::TYPE));
        inquiry.find(&[region.requests, is_for_resource]).and(Some(is_for_resource))
    }

    fn level(&self, inquiry: &mut dyn Inquiry, region: Listed<'_>) -> Option<Level> {
        let known = known_part(inquiry, region.requests);
        let writes = is_one_of(keys::VERB, READING).negated();
        let edits_rbac =
            Expr::all_of([writes.clone(), is(keys::API_GROUP, GROUP), is_one_of(keys::TYPE, dangers::RBAC_TYPES)]);
        // With `*` for its verbs, a rule on pods lets one bind pods, which means nothing.
        let is_granted_on = Expr::any_of([
            is(keys::API_GROUP, GROUP),
            is_one_of(keys::TYPE, ["users", "groups", "serviceaccounts", "signers"]),
        ]);
        let grants = Expr::any_of([Expr::all_of([is_one_of(keys::VERB, GRANTING), is_granted_on]), edits_rbac]);
        let mut levels = [(Level::Permissions, grants), (Level::Write, writes), (Level::Read, Expr::TRUE)].into_iter();
        levels.find_map(|(level, test)| {
            let requests = inquiry.meeting(&test);
            inquiry.find(&[known, requests]).and(Some(level))
        })
    }

    /// A cluster's resources depend on what is installed in it.
    fn wildcards(&self, _: &mut dyn Inquiry, _: Listed<'_>) -> Vec<Wildcard> {
        Vec::new()
    }

    fn dangers(&self, inquiry: &mut dyn Inquiry, gain: Gain<'_>) -> Vec<Danger> {
        dangers::of(inquiry, gain)
    }

    fn mistakes(&self, element: &Element) -> Vec<Mistake> {
        mistakes::of(element)
    }

    fn restate(&self, conditions: &mut [Option<Vec<Demand>>]) -> Option<Restated> {
        Some(wording::restate(conditions))
    }

    fn confirming(&self, witness: &Witness) -> Option<String> {
        wording::can_i(witness)
    }
}
