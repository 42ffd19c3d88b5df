//! The first line of a report: how many gain or lose access, and how many need attention.

use super::items::{self, Card, Effect};
use super::wording;
use crate::common::words::counted;
use crate::policy::{EntryKind, IN_ENVIRONMENT};
use crate::results::{FindingKind, PolicyReport, Report, Severity};
use std::collections::BTreeSet;

/// How many holders these cards are about.
fn holders<'c>(cards: impl Iterator<Item = &'c Card<'c>>) -> (usize, Vec<&'c PolicyReport>) {
    let mut seen = BTreeSet::new();
    let policies = cards.map(|card| card.policy).filter(|policy| seen.insert(std::ptr::from_ref(*policy).addr()));
    let policies: Vec<&PolicyReport> = policies.collect();
    let names: BTreeSet<&str> = policies.iter().map(|policy| &*policy.name).collect();
    let is_counted_already = |policy: &PolicyReport| {
        policy.name.split_once(IN_ENVIRONMENT).is_some_and(|(holder, _)| names.contains(holder))
    };
    let distinct = policies.iter().filter(|policy| !is_counted_already(policy));
    (distinct.map(|policy| policy.reaches.len().max(1)).sum(), policies)
}

fn agreeing(count: usize, verb: &str) -> String {
    if count == 1 { format!("{verb}s") } else { verb.into() }
}

/// What to call some entry points, and whether they hold access themselves or give it to others.
enum Noun {
    Holder(&'static str),
    Giver(&'static str),
}

fn noun_for(policies: &[&PolicyReport]) -> Noun {
    let are_all = |kind: EntryKind| policies.iter().all(|policy| policy.kind == kind);
    let are_roles = policies.iter().all(|policy| policy.name.starts_with("role "));
    match () {
        () if are_all(EntryKind::Role) || (are_all(EntryKind::Identity) && are_roles) => Noun::Holder("role"),
        () if are_all(EntryKind::Identity) => Noun::Holder("identity"),
        () if are_all(EntryKind::Cluster) => Noun::Giver("bundle"),
        () => Noun::Giver("policy"),
    }
}

/// `3 roles gain access`, unless no card has that effect.
fn who_is_affected(cards: &[Card<'_>], effect: Effect) -> Option<String> {
    let (count, policies) = holders(cards.iter().filter(|card| card.effect == effect));
    let (noun, verb, what) = match (noun_for(&policies), effect) {
        (Noun::Holder(noun), Effect::Gains) => (noun, "gain", "access"),
        (Noun::Holder(noun), _) => (noun, "lose", "access"),
        (Noun::Giver(noun), Effect::Gains) => (noun, "give", "new access"),
        (Noun::Giver(noun), _) => (noun, "withdraw", "access"),
    };
    (count > 0).then(|| format!("{} {} {what}", counted(count, noun), agreeing(count, verb)))
}

fn who_grants_directly(cards: &[Card<'_>]) -> Option<String> {
    let (count, _) = holders(cards.iter().filter(|card| card.kind() == Some(FindingKind::DirectGrant)));
    (count > 0).then(|| format!("{} {} access directly", counted(count, "policy"), agreeing(count, "grant")))
}

/// `3 roles gain access; 1 needs attention.`
pub fn headline(report: &Report) -> String {
    let cards = items::cards(report);
    let affected = |effect| who_is_affected(&cards, effect);
    let parts = [affected(Effect::Gains).or_else(|| who_grants_directly(&cards)), affected(Effect::Loses)];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    let needs_attention = |card: &&Card<'_>| {
        card.severity < Severity::Approved && (!card.risks().is_empty() || card.effect == Effect::Breaks)
    };
    let (urgent, _) = holders(cards.iter().filter(needs_attention));
    let attention = |subject: String| format!("{subject} {} attention", agreeing(urgent, "need"));
    match (parts.is_empty(), urgent) {
        (true, 0) if report.is_check() => format!("{} checked.", counted(report.policies.len(), "policy")),
        (true, 0) if wording::is_proved(report) => "Nobody gains or loses access.".into(),
        (true, 0) => "It is not known whether anybody gains access.".into(),
        (true, _) => format!("{}.", attention(counted(urgent, "policy"))),
        (false, 0) => format!("{}.", parts.join(", and ")),
        (false, _) => format!("{}; {}.", parts.join(", and "), attention(urgent.to_string())),
    }
}
