//! The risks of new access to a cluster.

use super::{known_part, without};
use crate::common::Source;
use crate::lang::document::{Node, read_yaml};
use crate::lang::rbac::keys::{self, is, is_given, is_one_of};
use crate::lang::rbac::lowering::rule_test;
use crate::lang::rbac::{GROUP, read_rule};
use crate::policy::{Danger, EntryKind, Expr, Gain, Inquiry, Op, Request, Requests, Risk, Scalar, Value};
use std::sync::LazyLock;

pub const RBAC_TYPES: [&str; 4] = ["roles", "rolebindings", "clusterroles", "clusterrolebindings"];
/// Whoever has these on roles and bindings can give any access.
const CONTROLLING: [&str; 4] = ["create", "update", "bind", "escalate"];
/// Each a user, their groups, and who that stands for.
const STRANGERS: [(&str, &[&str], &str); 3] = [
    ("system:anonymous", &["system:unauthenticated"], "Anyone who can reach the cluster"),
    ("stranger", &[keys::AUTHENTICATED], "Every user who can sign in"),
    (
        "system:serviceaccount:stranger:default",
        &[keys::AUTHENTICATED, keys::SERVICE_ACCOUNTS],
        "Every pod in the cluster",
    ),
];

struct Dangerous {
    risk: Risk,
    test: Expr,
    outcome: String,
}

static DANGEROUS: LazyLock<Vec<Dangerous>> = LazyLock::new(|| {
    let source = Source::new("risks.yaml", include_str!("../data/risks.yaml"));
    let table = read_yaml(&source).unwrap_or_default();
    let read = |risk: Risk, row: &Node| {
        let test = rule_test(&read_rule(&source, row).ok()?, &mut str::to_owned);
        let is_cluster_wide = row.get("scope").map(|_| is_given(keys::NAMESPACE).negated());
        Some(Dangerous {
            risk,
            test: Expr::all_of([test].into_iter().chain(is_cluster_wide)),
            outcome: row.text_at("so")?.into(),
        })
    };
    let rows = |risk: Risk| {
        table.iter().filter_map(move |table| table.get(risk.name())).flat_map(Node::items).map(move |row| (risk, row))
    };
    Risk::ALL.into_iter().flat_map(rows).filter_map(|(risk, row)| read(risk, row)).collect()
});

fn danger(risk: Risk, text: String, example: Requests) -> Danger {
    Danger { risk, text, actions: Vec::new(), example, relies_on: Vec::new() }
}

pub fn of(inquiry: &mut dyn Inquiry, gain: Gain<'_>) -> Vec<Danger> {
    let known = known_part(inquiry, gain.region.requests);
    let mut dangers = Vec::from_iter(admin(inquiry, gain, known));
    dangers.extend([Risk::Escalation, Risk::Credentials].into_iter().filter_map(|risk| listed(inquiry, known, risk)));
    if gain.entry.kind == EntryKind::Cluster {
        // The example shows a stranger doing the worst, if one can.
        let worst = dangers.first().and_then(|worst| public(inquiry, worst.example));
        dangers.extend(worst.or_else(|| public(inquiry, gain.region.requests)));
    }
    dangers
}

fn public(inquiry: &mut dyn Inquiry, region: Requests) -> Option<Danger> {
    let holds_no_role = without(inquiry, keys::HELD_ROLES);
    STRANGERS.into_iter().find_map(|(user, groups, who)| {
        let is_theirs = Expr::any_of(groups.iter().map(|group| Op::Equal.of([Expr::Element(0), Expr::text(group)])));
        let has_only_those = keys::has(keys::GROUPS, is_theirs.negated()).negated();
        let stranger = inquiry.meeting(&Expr::all_of([is(keys::USER, user), has_only_those]));
        let example = inquiry.all_of(&[region, stranger, holds_no_role]);
        inquiry.find(&[example]).map(|_| danger(Risk::Public, format!("{who} can do this."), example))
    })
}

fn listed(inquiry: &mut dyn Inquiry, region: Requests, risk: Risk) -> Option<Danger> {
    DANGEROUS.iter().filter(|row| row.risk == risk).find_map(|row| {
        let requests = inquiry.meeting(&row.test);
        let request = inquiry.find(&[region, requests])?;
        let (verb, kind) = (request.text(keys::VERB)?, request.text(keys::TYPE)?);
        let example = inquiry.meeting(&Expr::all_of([is(keys::VERB, verb), is(keys::TYPE, kind)]));
        Some(danger(risk, format!("With {verb} {kind} {}.", row.outcome), inquiry.all_of(&[region, requests, example])))
    })
}

/// Whether whoever makes this request controls the roles and bindings where it is made.
fn controls_rbac(inquiry: &dyn Inquiry, granted: Requests, like: &Request) -> bool {
    let may = |(verb, kind): (&str, &str)| {
        let mut request = like.clone();
        for (key, value) in [(keys::VERB, verb), (keys::API_GROUP, GROUP), (keys::TYPE, kind)] {
            request.set(key, Value::One(Scalar::text(value)));
        }
        request.set(keys::NAME, Value::Missing);
        inquiry.holds(granted, &request)
    };
    let controls =
        |kinds: &[&'static str]| kinds.iter().flat_map(|kind| CONTROLLING.map(|verb| (verb, *kind))).all(may);
    RBAC_TYPES.chunks(2).any(controls)
}

fn admin(inquiry: &mut dyn Inquiry, gain: Gain<'_>, region: Requests) -> Option<Danger> {
    let edits_rbac =
        [is_one_of(keys::VERB, CONTROLLING), is(keys::API_GROUP, GROUP), is_one_of(keys::TYPE, RBAC_TYPES)];
    let edits_rbac = inquiry.meeting(&Expr::all_of(edits_rbac));
    let everywhere = inquiry.meeting(&is_given(keys::NAMESPACE).negated());
    [everywhere, inquiry.outside(everywhere)].into_iter().find_map(|scope| {
        let example = inquiry.all_of(&[region, edits_rbac, scope]);
        let request = inquiry.find(&[example])?;
        let place = request
            .text(keys::NAMESPACE)
            .map_or("the cluster".into(), |own| format!("namespace {}", inquiry.shown(own)));
        let is_new =
            controls_rbac(inquiry, gain.granted.head, &request) && !controls_rbac(inquiry, gain.granted.base, &request);
        is_new.then(|| danger(Risk::Admin, format!("That gives it full control of {place}."), example))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_of_the_table_can_be_read() {
        assert_eq!(DANGEROUS.len(), include_str!("../data/risks.yaml").matches("- so:").count());
    }
}
