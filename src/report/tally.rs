//! The counts that follow a report's status. Every format takes them from here, so they agree.

use super::items::{self, Card, Effect};
use crate::common::words::{counted, listed};
use crate::policy::Risk;
use crate::results::{FindingKind, Report, Severity, Status, Verdict};
use std::collections::BTreeMap;

/// A change with two findings is still one thing to look at.
pub fn count(cards: &[Card<'_>], severity: Severity) -> usize {
    cards.iter().filter(|card| card.severity == severity).count()
}

fn count_of((kind, effect): (FindingKind, Effect), count: usize) -> String {
    match kind {
        FindingKind::NewAccess => format!("{count} new access"),
        FindingKind::LostAccess => format!("{count} lost access"),
        FindingKind::Coverage if effect == Effect::LiftsDenial => counted(count, "lifted denial"),
        FindingKind::Coverage => counted(count, "coverage gap"),
        FindingKind::Config => counted(count, "weakened check"),
        FindingKind::DirectGrant => counted(count, "direct grant"),
        FindingKind::Obligation => counted(count, "obligation change"),
        _ => counted(count, kind.name()),
    }
}

fn failures(cards: &[Card<'_>]) -> String {
    let mut failing: BTreeMap<(FindingKind, Effect), usize> = BTreeMap::new();
    for card in cards.iter().filter(|card| card.severity == Severity::Fail) {
        let effect = if card.effect == Effect::LiftsDenial { card.effect } else { Effect::Other };
        card.kind().into_iter().for_each(|kind| *failing.entry((kind, effect)).or_default() += 1);
    }
    failing.into_iter().map(|(kind, count)| count_of(kind, count)).collect::<Vec<_>>().join(", ")
}

fn open_questions(report: &Report) -> String {
    let changes = report.policies.iter().flat_map(|policy| &policy.changes).filter(|change| change.region.possible);
    let findings = report.findings().filter(|(_, own)| own.severity == Severity::Possible && own.change.is_none());
    let files = report.not_analysed.iter().filter(|file| file.inconclusive && file.approval.is_none());
    let open = [
        (report.policies.iter().map(|policy| policy.unanswered.len()).sum(), "open question"),
        (changes.count() + findings.count(), "possible change"),
        (files.count(), "unanalysed file"),
    ];
    let open: Vec<String> =
        open.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)).collect();
    match &open[..] {
        [] if report.audit.is_some() => "the audit could not be finished".into(),
        [] => "the time limit passed".into(),
        _ => listed(&open, "and"),
    }
}

fn what_passed(report: &Report) -> String {
    let is_equivalent = report.policies.iter().all(|policy| policy.verdict == Verdict::Equivalent);
    let has_history = report.audit.as_ref().is_some_and(|audit| !audit.timeline.is_empty());
    match report.policies.iter().map(|policy| policy.changes.len()).sum() {
        _ if report.is_check() => format!("{} checked", counted(report.policies.len(), "policy")),
        _ if has_history && is_equivalent => "no decision differs between the releases".into(),
        _ if report.policies.is_empty() && report.not_analysed.is_empty() && report.files.is_empty() => {
            "no policy was edited".into()
        }
        _ if report.policies.is_empty() => "no entry point was affected".into(),
        _ if is_equivalent => "no decision changed".into(),
        0 => "only direct grants changed".into(),
        changes => counted(changes, "change"),
    }
}

/// Each risk that some card has, with how many have it.
pub fn risks(cards: &[Card<'_>]) -> Vec<(Risk, usize)> {
    let with_count = |risk: Risk| (risk, cards.iter().filter(|card| card.risks().contains(&risk)).count());
    Risk::ALL.into_iter().map(with_count).filter(|(_, count)| *count > 0).collect()
}

/// `1 new access, 1 property. 2 warnings. Risks: 1 escalation.`
pub fn tally(report: &Report) -> String {
    let cards = items::cards(report);
    let mut sentences = vec![match report.status {
        Status::Fail => failures(&cards),
        Status::Inconclusive => open_questions(report),
        Status::Pass => what_passed(report),
    }];
    for (severity, noun) in [(Severity::Warn, "warning"), (Severity::Approved, "approved finding")] {
        sentences.extend(Some(count(&cards, severity)).filter(|count| *count > 0).map(|count| counted(count, noun)));
    }
    let risks: Vec<String> =
        risks(&cards).into_iter().map(|(risk, count)| format!("{count} {}", risk.name())).collect();
    sentences.extend((!risks.is_empty()).then(|| format!("Risks: {}", risks.join(", "))));
    format!("{}.", sentences.join(". "))
}
