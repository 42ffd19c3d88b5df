//! Actions in a statement's list that something else already covers.

use super::engine::{Session, Site, rule_ref, sites_within};
use super::redundancy::{matters, name_rules, stand_ins};
use super::region::Phrases;
use crate::common::Digest;
use crate::common::words::{list_item, listed};
use crate::results::{Finding, FindingKind, Redundancy, RedundancyReason, RedundancyScope, State};
use crate::smt::{Answer, Facts, Formula, Logic, Node, Overlap, Tests, Var};
use rustc_hash::FxHashSet;

const ACTIONS_NAMED: usize = 8;

/// The conjunct that lists a rule's actions.
fn action_list(logic: &Logic, rule: &Node<'_>, action: Var) -> Option<Formula> {
    logic.conjuncts(rule.applies).into_iter().find(|part| {
        logic.subject(*part) == Some(action)
            && logic.disjuncts(*part).iter().all(|case| !case.is_negated() && logic.test_of(*case).is_some())
    })
}

fn action_variable(session: &mut Session) -> Option<Var> {
    let [key, _] = session.dialect.listing.filter(|_| session.dialect.weighs_each_action)?;
    session.encoder.variable(key)
}

/// Every action that these rules list.
pub fn listed_in<'n>(session: &mut Session, rules: impl Iterator<Item = &'n Node<'n>>) -> FxHashSet<Formula> {
    let Some(action) = action_variable(session) else {
        return FxHashSet::default();
    };
    let logic = session.logic();
    rules.filter_map(|rule| action_list(logic, rule, action)).flat_map(|list| logic.disjuncts(list)).collect()
}

/// One finding for each statement that `wanted` picks redundant actions from.
pub fn findings(
    session: &mut Session,
    root: &Node<'_>,
    key: &str,
    state: State,
    wanted: impl Fn(&Node<'_>, Formula) -> bool,
) -> Vec<Finding> {
    let Some(action) = action_variable(session) else {
        return Vec::new();
    };
    let logic = session.logic();
    let rules: Vec<Site<'_>> = sites_within(logic, root, &mut Facts::default())
        .into_iter()
        .filter(|site| site.node.element.is_rule())
        .collect();
    let lists: Vec<Option<Formula>> = rules.iter().map(|site| action_list(logic, site.node, action)).collect();
    let all: Vec<Formula> = lists.iter().flatten().flat_map(|list| logic.disjuncts(*list)).collect();
    let all = Tests::of(logic, all);
    let any_is_open = lists.contains(&None);
    let mut findings = Vec::new();
    for (site, list) in rules.iter().zip(lists).filter_map(|(site, list)| Some((site, list?))) {
        let own = session.logic().disjuncts(list);
        let (mut covered, mut related) = (Vec::new(), Vec::new());
        for &case in own.iter().filter(|case| own.len() > 1 && wanted(site.node, **case)) {
            let logic = session.logic();
            let near = all.near(&logic.key(case));
            let wider: Vec<Formula> =
                near.into_iter().filter(|other| logic.overlap(case, *other) == Overlap::Inside).collect();
            if wider.iter().any(|other| *other != case && own.binary_search(other).is_ok()) {
                covered.push(case);
                related.extend(Some(rule_ref(site.node.element, "")).filter(|own| !related.contains(own)));
            } else if wider.len() > 1 || any_is_open {
                let rest = logic.conjuncts(site.node.applies).into_iter().filter(|part| *part != list);
                let condition = logic.and(rest.chain([case, site.path]));
                if let Answer::No = matters(session, root, site.position, &mut Default::default(), condition) {
                    covered.push(case);
                    stand_ins(session, root, site.position, condition, &mut related);
                }
            }
        }
        if covered.is_empty() {
            continue;
        }
        let (covered, element, noun) = (session.or(covered), site.node.element, session.dialect.rule);
        let actions = Phrases::new(&session.encoder.logic).values(covered).unwrap_or_default();
        let actions: Vec<String> = actions.iter().map(|action| session.spellings.show(action)).collect();
        let more = (actions.len() > ACTIONS_NAMED).then(|| format!("{} more", actions.len() - ACTIONS_NAMED));
        let named: Vec<String> =
            actions.iter().take(ACTIONS_NAMED).map(|action| list_item(action)).chain(more).collect();
        let is_own = related == [rule_ref(element, "")];
        let by = if is_own {
            "a wildcard in the same list".into()
        } else if related.is_empty() {
            "other statements".into()
        } else {
            name_rules(&related, session.dialect)
        };
        let message = format!(
            "{} {} redundant in {noun} {}: already decided by {by}",
            listed(&named, "and"),
            if actions.len() == 1 { "is" } else { "are" },
            element.name
        );
        let digest = Digest::of(["actions", key, &session.logic().canonical(covered), &element.name]);
        let redundancy = Some(Redundancy {
            reason: RedundancyReason::Covered,
            within: RedundancyScope::EntryPoint,
            removable: is_own,
            actions,
        });
        let finding = Finding::new(FindingKind::Redundancy, &digest, message, &element.place.file, element.place.line);
        findings.push(Finding { state, rule: Some(element.name.clone()), related, redundancy, ..finding });
    }
    findings
}
