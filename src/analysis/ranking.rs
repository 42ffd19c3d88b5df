//! How much each change matters, and which dangers stand in one revision.

use super::changes::{Changes, Edit, Found, rulings};
use super::engine::{Asker, Session, rule_refs};
use super::region::{Example, Piece, example};
use crate::common::words::listed_within;
use crate::common::{Digest, Result, Sides};
use crate::policy::{
    Danger, Decision, Element, Entry, EntryKind, Expert, Gain, Inquiry, Listed, Request, Requests, Risk, decide,
};
use crate::results::{Finding, FindingKind, Reason, Region, RuleRef, State};
use crate::smt::{Facts, Formula, Node};

const QUESTION: &str = "which risks the access brings";

fn granted(session: &mut Session, entry: &Entry, root: &Node<'_>) -> Requests {
    let outcome = session.outcome(root, &mut Facts::default());
    outcome.is_any(session.logic(), |decision| entry.grants(decision)).into()
}

/// Asks the expert, and leaves a question open if the solver could not answer one of its own.
fn consult<T>(session: &mut Session, ask: impl FnOnce(&mut Asker<'_>) -> T) -> T {
    let mut asker = Asker::new(session);
    let answer = ask(&mut asker);
    if asker.is_in_doubt {
        session.give_up(Some(FindingKind::Risk), QUESTION);
    }
    answer
}

pub fn rank(session: &mut Session, edit: &Edit<'_>, changes: &mut Changes) -> Result<()> {
    let gains = |found: &Found| edit.gains(&found.change);
    if let Some(expert) = session.dialect.expert {
        let has_dangers = changes.found.iter().any(gains) && !edit.pair.new.only_limits;
        let granted = has_dangers.then(|| Sides {
            base: granted(session, &edit.pair.old, edit.old),
            head: granted(session, &edit.pair.new, edit.new),
        });
        for found in &mut changes.found {
            assess(session, expert, edit, granted.as_ref().filter(|_| gains(found)), found)?;
        }
    }
    // A holder that is deleted can do nothing, whatever it was denied.
    let is_of_identity = matches!(edit.pair.old.kind, EntryKind::Identity | EntryKind::Trust);
    let is_gone = (edit.pair.new.is_absent() && is_of_identity) || edit.pair.is_destroyed();
    for Found { change, was_ruled_out, .. } in &mut changes.found {
        let rank = &mut change.rank;
        if *was_ruled_out && change.to != Decision::Deny && !is_gone {
            rank.reasons.push(lifted(&change.before, session.dialect.rule));
        }
        rank.reasons.sort_by_key(|reason| reason.risk);
        rank.risks = rank.reasons.iter().map(|reason| reason.risk).collect();
    }
    Ok(())
}

fn lifted(before: &[RuleRef], noun: &str) -> Reason {
    let names: Vec<&str> = before.iter().filter(|rule| !rule.set).map(|rule| &*rule.rule).collect();
    let text = format!("Before, {noun} {} denied it.", listed_within(&names, 2));
    Reason { risk: Risk::Guardrail, text, actions: Vec::new(), relies_on: Vec::new() }
}

/// `granted` is given where the change may bring dangers.
fn assess(
    session: &mut Session,
    expert: &dyn Expert,
    edit: &Edit<'_>,
    granted: Option<&Sides<Requests>>,
    found: &mut Found,
) -> Result<()> {
    let (access, roots) =
        (found.change.region.access.clone().unwrap_or_default(), [edit.new.element, edit.old.element]);
    let actions = access.actions.concat();
    let region =
        Listed { requests: found.formula.into(), actions: &actions, resources: &access.resources, roots: &roots };
    let opens = found.was_ruled_out || edit.gains(&found.change);
    let rank = &mut found.change.rank;
    let mut dangers = consult(session, |asker| {
        rank.level = expert.level(asker, region);
        rank.wildcards = if opens { expert.wildcards(asker, region) } else { Vec::new() };
        granted
            .map(|granted| expert.dangers(asker, Gain { region, entry: &edit.pair.new, granted }))
            .unwrap_or_default()
    });
    dangers.sort_by_key(|danger| danger.risk);
    rank.reasons = dangers.iter().map(|danger| reason(session, danger, edit.new.element)).collect();
    match dangers.first().filter(|_| !found.change.region.possible) {
        Some(worst) => illustrate(session, edit, worst, found),
        None => Ok(()),
    }
}

fn reason(session: &Session, danger: &Danger, root: &Element) -> Reason {
    let rule_for =
        |request: &Request| rule_refs(root, &decide(root, &session.for_evaluator(request))).into_iter().next();
    let mut relies_on: Vec<RuleRef> = danger.relies_on.iter().filter_map(rule_for).collect();
    relies_on.dedup();
    Reason { risk: danger.risk, text: danger.text.clone(), actions: danger.actions.clone(), relies_on }
}

/// `region` holds the danger.
fn example_of(session: &mut Session, danger: &Danger, region: &Region, roots: &[&Element]) -> Option<Example> {
    let formula = Formula::from(danger.example);
    let request = Asker::new(session).find(&[danger.example]).filter(|_| !session.encoder.logic.is_opaque(formula))?;
    let Example { witness, request, is_certain } =
        example(session, &Piece { formula, request }, region.access.as_ref(), roots);
    let shown = Region { witness, ..Region::default() }.reworded(|text| session.spellings.show(text));
    Some(Example { witness: shown.witness, request, is_certain })
}

/// Gives the change a witness that shows the danger, and puts the rules that decide that one first.
fn illustrate(session: &mut Session, edit: &Edit<'_>, danger: &Danger, Found { change, .. }: &mut Found) -> Result<()> {
    let (old, new) = (edit.old.element, edit.new.element);
    let Some(Example { witness, request, .. }) = example_of(session, danger, &change.region, &[new, old]) else {
        return Ok(());
    };
    let rulings = rulings(session, edit, &request, (change.from, change.to))?;
    for (rules, first) in
        [(&mut change.before, rule_refs(old, &rulings.base)), (&mut change.after, rule_refs(new, &rulings.head))]
    {
        rules.retain(|rule| !first.contains(rule) && !change.parts.is_empty());
        rules.splice(..0, first);
    }
    (change.region.confirm, change.region.witness) = (session.confirming(&witness), witness);
    Ok(())
}

/// The dangers of all that one revision grants.
pub fn standing(session: &mut Session, entry: &Entry, root: &Node<'_>, key: &str) -> Vec<Finding> {
    let Some(expert) = session.dialect.expert.filter(|_| !entry.only_limits) else { return Vec::new() };
    let granted = Sides { base: Formula::FALSE.into(), head: granted(session, entry, root) };
    let region = Listed { requests: granted.head, actions: &[], resources: &[], roots: &[root.element] };
    let mut dangers = consult(session, |asker| expert.dangers(asker, Gain { region, entry, granted: &granted }));
    // With no earlier revision, no account is new.
    dangers.retain(|danger| danger.risk != Risk::NewAccount);
    dangers.sort_by_key(|danger| danger.risk);
    let finding = |danger: &Danger| {
        let example = example_of(session, danger, &Region::default(), region.roots);
        let ruling = example.as_ref().map(|example| decide(root.element, &example.request));
        let rule = ruling.and_then(|ruling| ruling.causes.first().map(|cause| cause.element)).unwrap_or(root.element);
        let message = format!("{} by {} {}. {}", danger.risk.name(), entry.dialect.rule, rule.name, danger.text);
        let digest = Digest::of(["risk", key, danger.risk.name()]);
        Finding {
            state: State::Existing,
            risks: vec![danger.risk],
            rule: Some(rule.name.clone()),
            witness: example.map(|example| example.witness),
            ..Finding::new(FindingKind::Risk, &digest, message, &rule.place.file, rule.place.line)
        }
    };
    dangers.iter().map(finding).collect()
}
