//! Ids do not depend on the order of parts whose order means nothing.

use super::oracle::entry;
use super::words::odd;
use super::{edited, seeds, xacml};
use crate::analysis::Including;
use crate::analysis::{Settings, diff};
use crate::common::{Deadline, Source};
use crate::config::Config;
use crate::policy::{Algorithm, Arithmetic, Body, Element, Entry, Expr, Op};
use crate::results::FindingKind;
use crate::workspace::{Changeset, Pair};
use fastrand::Rng;
use std::collections::BTreeSet;
use std::sync::Arc;

fn with_operands_shuffled(expr: &Expr, random: &mut Rng) -> Expr {
    use Op::{And, AtLeast, Equal, NotEqual, Or, Set, StrictAnd};
    expr.rewrite(&mut |expr| match &expr {
        Expr::Apply(
            op @ (And
            | Or
            | StrictAnd
            | AtLeast(_)
            | Set
            | Equal
            | NotEqual
            | Op::Arithmetic(Arithmetic::Add | Arithmetic::Multiply)),
            args,
        ) => {
            let mut args = args.to_vec();
            random.shuffle(&mut args);
            op.clone().of(args)
        }
        _ => expr,
    })
}

fn shuffled(element: &Element, random: &mut Rng) -> Element {
    let mut has_obligations = false;
    element.visit(&mut |part| has_obligations |= !part.obligations.is_empty());
    let mut copy = element.clone();
    copy.target = with_operands_shuffled(&element.target, random);
    copy.condition = with_operands_shuffled(&element.condition, random);
    if let Body::Set { algorithm, greedy, children } = &mut copy.body {
        children.iter_mut().for_each(|child| *child = Arc::new(shuffled(child, random)));
        // A greedy set returns the obligations of only the children that it got to.
        if *algorithm != Algorithm::FirstApplicable && !(*greedy && has_obligations) {
            random.shuffle(children);
        }
    }
    copy
}

/// The ids of changes, and of the findings that are about requests rather than about named rules.
/// `None` if a question stayed open, or if a construct that is not modelled, and so known only by its text, is involved.
fn ids(pair: Pair, config: &Config) -> Option<BTreeSet<String>> {
    let changeset =
        Changeset { configs: crate::common::Sides::of(|_| config.clone()), pairs: vec![pair], ..Changeset::default() };
    let settings = Settings { deadline: Deadline::after(Some(xacml::PATIENCE)), ..Settings::default() };
    let policy = diff(&changeset, None, Including::All, &settings).unwrap().policies.remove(0);
    if !policy.exhaustive || !policy.unanswered.is_empty() {
        return None;
    }
    let findings = policy.findings.into_iter();
    let findings = findings.filter(|finding| !matches!(finding.kind, FindingKind::Redundancy | FindingKind::Conflict));
    Some(policy.changes.into_iter().map(|change| change.id).chain(findings.map(|finding| finding.id)).collect())
}

fn ids_survive_shuffling(pair: Pair, config: &Config, seed: u64) -> bool {
    let mut random = Rng::with_seed(seed);
    let mut reordered = |entry: &Entry| Entry { root: shuffled(&entry.root, &mut random).into(), ..entry.clone() };
    let other = Pair::new(Some(reordered(&pair.old)), Some(reordered(&pair.new))).unwrap();
    let other = Pair { key: pair.key.clone(), ..other };
    ids(pair, config).is_none_or(|before| ids(other, config).is_none_or(|after| before == after))
}

#[test]
fn reordering_facpl_rules_and_operands_keeps_every_id() {
    let moves_an_id = |seed: &u64| {
        let (pair, config, _) = edited(*seed);
        let property = "properties: [{name: p, never-permit: 'equal(a/id, \"a\")'}]";
        let text = format!("{}\n{property}", config.source.unwrap().text);
        !ids_survive_shuffling(pair, &Config::read(Source::new("policy-impact.yaml", text)).unwrap(), *seed)
    };
    assert_eq!(seeds(60).filter(moves_an_id).collect::<Vec<_>>(), [0; 0], "these seeds move an id");
}

#[test]
fn reordering_iam_statements_and_values_keeps_every_id() {
    let moves_an_id = |seed: &u64| {
        let config = Config::default();
        let [old, new] = odd::edit(*seed).map(|policy| Some(entry("p.json", &policy.to_string(), &config)));
        !ids_survive_shuffling(Pair::new(old, new).unwrap(), &config, *seed)
    };
    assert_eq!(seeds(40).filter(moves_an_id).collect::<Vec<_>>(), [0; 0], "these seeds move an id");
}

#[test]
fn reordering_xacml_rules_and_operands_keeps_every_id() {
    let moves_an_id = |seed: &u64| {
        let (pair, ..) = xacml::edit_with_requests(*seed);
        !ids_survive_shuffling(pair, &Config::default(), *seed)
    };
    assert_eq!(seeds(10).filter(moves_an_id).collect::<Vec<_>>(), [0; 0], "these seeds move an id");
}
