//! Sentences that every format shares. None is yet safe for any output.

use crate::common::words::{counted, listed};
use crate::policy::Decision;
use crate::policy::Witness;
use crate::results::{
    Attribution, Change, Finding, FindingKind, PolicyReport, Presence, PropertyReport, Report, RuleRef, Severity,
    State, Status, Step, Verdict, Vocabulary,
};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

pub fn verdict(policy: &PolicyReport, is_check: bool) -> String {
    let verdict = match policy.verdict {
        _ if is_check => ["", "incomplete", "complete"]
            [policy.coverage.head_complete.map_or(0, |complete| 1 + usize::from(complete))],
        Verdict::Equivalent => "equivalent",
        Verdict::Widened => "access widened",
        Verdict::Narrowed => "access narrowed",
        Verdict::Mixed => "access widened and narrowed",
        Verdict::Changed if policy.changes.is_empty() => "direct grants changed",
        Verdict::Changed => "decisions changed",
        Verdict::Unknown => "unknown",
    };
    match policy.presence {
        Some(Presence::Added) => format!("added; {verdict}"),
        Some(Presence::Deleted) => format!("deleted; {verdict}"),
        None => verdict.into(),
    }
}

pub fn transition(change: &Change, words: &Vocabulary) -> String {
    format!("{} → {}", words.word(change.from), words.word(change.to))
}

/// The findings that are not just a change told again, less those that were there before the edit.
pub fn standalone(policy: &PolicyReport, is_check: bool) -> impl Iterator<Item = &Finding> {
    let is_news =
        move |finding: &&Finding| is_check || finding.state != State::Existing || finding.kind == FindingKind::Property;
    policy
        .findings
        .iter()
        .filter(|finding| finding.change.is_none() && finding.kind != FindingKind::Config)
        .filter(is_news)
}

pub fn config_findings(report: &Report) -> Vec<&Finding> {
    report.findings().map(|(_, finding)| finding).filter(|finding| finding.kind == FindingKind::Config).collect()
}

/// The worst that the gate makes of a change.
pub fn severity_of(policy: &PolicyReport, change: &Change) -> Severity {
    policy.findings_of(change).map(|finding| finding.severity).min().unwrap_or(Severity::Info)
}

pub fn gains_access(policy: &PolicyReport, change: &Change) -> Option<bool> {
    policy.findings_of(change).find_map(|finding| match finding.kind {
        FindingKind::NewAccess => Some(true),
        FindingKind::LostAccess => Some(false),
        _ => None,
    })
}

pub fn rule(rule: &RuleRef, words: &Vocabulary) -> String {
    let name = if rule.set { rule.rule.clone() } else { format!("{} {}", words.rule, rule.rule) };
    rule.how.as_ref().map_or(name.clone(), |how| format!("{name}, {how}"))
}

pub fn value(value: &Value) -> String {
    match value {
        Value::String(text)
            if text.is_empty()
                || text.trim() != text
                || text.parse::<f64>().is_ok()
                || text.parse::<bool>().is_ok() =>
        {
            value.to_string()
        }
        Value::String(text) => text.clone(),
        Value::Array(items) => format!("[{}]", items.iter().map(self::value).collect::<Vec<_>>().join(", ")),
        _ => value.to_string(),
    }
}

/// Who, what and on which first, as a person would say it.
pub fn example(witness: &Witness) -> Vec<String> {
    let mut fields: Vec<_> = witness.iter().collect();
    fields.sort_by_key(|(name, _)| {
        ["subject/", "action/", "resource/"].iter().position(|category| name.starts_with(category)).unwrap_or(3)
    });
    let fields: Vec<String> = fields.into_iter().map(|(name, own)| format!("{name}={}", value(own))).collect();
    if fields.is_empty() { vec!["the request with no attributes".into()] } else { fields }
}

pub fn attribution(by: &Attribution) -> String {
    let merge = by.merged_in.as_ref().map_or(String::new(), |merge| format!(", merged in {}", merge.short_id()));
    format!("{} {} {}: {}{merge}", by.commit.short_id(), by.commit.day(), by.commit.author, by.commit.subject)
}

pub fn step(step: &Step) -> String {
    let effects = [(step.opened, "opened"), (step.closed, "closed"), (step.other, "otherwise changed")];
    let effects: Vec<String> = effects
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, verb)| format!("{} {verb}", counted(count, "region")))
        .collect();
    let effects = if effects.is_empty() { "no decision changed".into() } else { effects.join(", ") };
    let analysed = (!step.policies.is_empty()).then(|| format!("{}: {effects}", step.policies.join(", ")));
    let broken = step.error.as_ref().map(|error| format!("not analysed: {error}"));
    analysed.into_iter().chain(broken).collect::<Vec<_>>().join("; ")
}

pub fn property(property: &PropertyReport) -> String {
    match property.before.filter(|before| *before != property.status) {
        Some(before) => format!("{}: {} → {}", property.name, before.name(), property.status.name()),
        None => format!("{}: {}", property.name, property.status.name()),
    }
}

/// What is proved of the changes, or what is not.
pub fn proof(policy: &PolicyReport) -> &'static str {
    match (policy.exhaustive, policy.changes.is_empty()) {
        (true, true) if policy.verdict != Verdict::Equivalent => "Proved: nothing else changes.",
        (true, true) => "Proved: no request changes decision.",
        (true, false) => "Proved: no other request changes.",
        (false, _) if policy.changes.iter().any(|change| change.region.is_unmodelled()) => {
            "Not proved: some changes depend on constructs that are not modelled."
        }
        (false, _) => "Not proved: other requests may change too.",
    }
}

pub fn coverage(policy: &PolicyReport) -> Option<String> {
    let coverage = &policy.coverage;
    let complete = match (coverage.base_complete, coverage.head_complete) {
        (Some(true), Some(true)) => "Both revisions are complete",
        (Some(true), Some(false)) => "The base was complete and the head is not",
        (Some(false), Some(true)) => "The head is complete and the base was not",
        (Some(false), Some(false)) => "Neither revision is complete",
        _ => return None,
    };
    let covers = match (coverage.head_covers_base, coverage.base_covers_head) {
        (Some(true), Some(true)) => "; each covers the other",
        (Some(true), Some(false)) => "; the head covers the base",
        (Some(false), Some(true)) => "; the base covers the head",
        (Some(false), Some(false)) => "; neither covers the other",
        _ => "",
    };
    Some(format!("{complete}{covers}."))
}

pub fn replay(policy: &PolicyReport) -> Option<String> {
    let (changed, total) = (policy.replay.as_ref()?, policy.replayed?);
    let outside = changed.iter().filter(|replayed| replayed.change.is_none()).count();
    let outside = if outside == 0 {
        String::new()
    } else {
        format!(", {outside} of them outside the regions and the space that the proofs cover")
    };
    Some(format!("Replayed {}: {} changed decision{outside}.", counted(total, "request"), changed.len()))
}

pub fn range(report: &Report) -> String {
    report.base.as_ref().map_or(report.head.name.clone(), |base| format!("{} → {}", base.name, report.head.name))
}

pub fn status(report: &Report) -> &'static str {
    ["Passed", "Inconclusive", "Failed"][report.status as usize]
}

fn count_of((kind, lifts_deny): (FindingKind, bool), count: usize) -> String {
    match kind {
        FindingKind::NewAccess => format!("{count} new access"),
        FindingKind::LostAccess => format!("{count} lost access"),
        FindingKind::Coverage => counted(count, if lifts_deny { "lifted denial" } else { "coverage gap" }),
        FindingKind::Config => counted(count, "weakened check"),
        FindingKind::DirectGrant => counted(count, "direct grant"),
        FindingKind::Obligation => counted(count, "obligation change"),
        _ => counted(count, kind.name()),
    }
}

/// What follows the status: `1 new access, 1 property. 2 warnings.`
pub fn tally(report: &Report) -> String {
    let with =
        |severity| report.findings().map(|(_, finding)| finding).filter(move |finding| finding.severity == severity);
    let mut failing: BTreeMap<(FindingKind, bool), usize> = BTreeMap::new();
    let changes = report.policies.iter().flat_map(|policy| &policy.changes);
    let denied: BTreeSet<&String> =
        changes.clone().filter(|change| change.from == Decision::Deny).map(|change| &change.id).collect();
    for finding in with(Severity::Fail) {
        let lifts_deny =
            finding.kind == FindingKind::Coverage && finding.change.as_ref().is_some_and(|id| denied.contains(id));
        *failing.entry((finding.kind, lifts_deny)).or_default() += 1;
    }
    let open = [
        (report.policies.iter().map(|policy| policy.unanswered.len()).sum(), "open question"),
        (
            changes.clone().filter(|change| change.region.possible).count()
                + with(Severity::Possible).filter(|finding| finding.change.is_none()).count(),
            "possible change",
        ),
        (
            report.not_analysed.iter().filter(|file| file.inconclusive && file.approval.is_none()).count(),
            "unanalysed file",
        ),
    ];
    let open: Vec<String> =
        open.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)).collect();
    let first = match report.status {
        Status::Fail => failing.into_iter().map(|(kind, count)| count_of(kind, count)).collect::<Vec<_>>().join(", "),
        Status::Inconclusive if open.is_empty() && report.audit.is_some() => "the audit could not be finished".into(),
        Status::Inconclusive if open.is_empty() => "the time limit passed".into(),
        Status::Inconclusive => listed(&open, "and"),
        Status::Pass if report.is_check() => format!("{} checked", counted(report.policies.len(), "policy")),
        Status::Pass
            if report.audit.as_ref().is_some_and(|audit| !audit.timeline.is_empty())
                && report.policies.iter().all(|policy| policy.verdict == Verdict::Equivalent) =>
        {
            "no decision differs between the releases".into()
        }
        Status::Pass if report.policies.is_empty() && report.not_analysed.is_empty() && report.files.is_empty() => {
            "no policy was edited".into()
        }
        Status::Pass if report.policies.is_empty() => "no entry point was affected".into(),
        Status::Pass if report.policies.iter().all(|policy| policy.verdict == Verdict::Equivalent) => {
            "no decision changed".into()
        }
        Status::Pass if changes.clone().next().is_none() => "only direct grants changed".into(),
        Status::Pass => counted(changes.count(), "change"),
    };
    // A change with two findings is still one thing to look at.
    let distinct = |severity| {
        with(severity)
            .map(|finding| finding.change.as_ref().unwrap_or(&finding.id))
            .collect::<std::collections::BTreeSet<_>>()
            .len()
    };
    let more = [(distinct(Severity::Warn), "warning"), (distinct(Severity::Approved), "approved finding")];
    let more =
        more.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| format!(" {}.", counted(count, noun)));
    format!("{first}.{}", more.collect::<String>())
}

pub fn approval(finding: &Finding) -> Option<String> {
    let approval = finding.approval.as_ref()?;
    Some(approval.by.as_ref().map_or(approval.reason.clone(), |by| format!("{} ({by})", approval.reason)))
}

/// A finding for formats that have one message for each.
pub fn in_full(policy: &PolicyReport, finding: &Finding) -> Vec<String> {
    let change = policy.changes.iter().find(|change| finding.change.as_ref() == Some(&change.id));
    let mut lines = vec![format!("{}: {}", policy.name, finding.message)];
    lines.extend(change.map(|change| transition(change, &policy.vocabulary)));
    lines.extend(finding.witness.as_ref().map(|witness| format!("example: {}", example(witness).join(", "))));
    lines.extend(approval(finding).map(|approval| format!("approved: {approval}")));
    lines.push(format!("id: {}", finding.id));
    lines
}

pub fn record(approval: &crate::results::Approval) -> String {
    let who: Vec<&str> = approval
        .by
        .as_deref()
        .into_iter()
        .chain(approval.date.as_deref().map(|date| date.get(..10).unwrap_or(date)))
        .collect();
    format!(
        "{}: {}{}",
        approval.id,
        approval.reason,
        if who.is_empty() { String::new() } else { format!(" ({})", who.join(", ")) }
    )
}

/// What is not a finding but must not go unsaid, each with its file if it has one.
pub fn caveats(report: &Report) -> Vec<(Option<&str>, String)> {
    let notes = report.notes.iter().map(|note| (None, note.clone()));
    let files = report
        .not_analysed
        .iter()
        .map(|file| (Some(&*file.path), format!("{} was not analysed: {}", file.path, file.reason)));
    let open = report.policies.iter().flat_map(|policy| {
        let possible = (!policy.exhaustive).then(|| proof(policy).to_owned());
        let unknown = policy.unanswered.iter().map(|unanswered| format!("Unknown: {}.", unanswered.question));
        unknown.chain(possible).map(|text| (Some(&*policy.file), format!("{}: {text}", policy.name)))
    });
    notes.chain(files).chain(open).collect()
}

/// Whom an entry point stands for, with at most so many of them named.
pub fn reach(policy: &PolicyReport, room: usize) -> Option<String> {
    let more = policy.reaches.len().saturating_sub(room);
    let names = policy.reaches.iter().take(room).cloned().chain((more > 0).then(|| format!("{more} more")));
    (!policy.reaches.is_empty()).then(|| format!("Reaches {}.", listed(&names.collect::<Vec<_>>(), "and")))
}

/// Whether a diff has nothing to say of it but that it is equivalent.
pub fn is_unchanged(policy: &PolicyReport, report: &Report) -> bool {
    let is_diff = !report.is_check() && report.audit.is_none();
    is_diff
        && policy.verdict == Verdict::Equivalent
        && policy.unanswered.is_empty()
        && standalone(policy, false).next().is_none()
}

pub fn unchanged(policies: &[&PolicyReport]) -> String {
    let count = policies.iter().map(|policy| policy.reaches.len().max(1)).sum();
    format!("Proved equivalent: {} in the edited files.", counted(count, "policy"))
}
