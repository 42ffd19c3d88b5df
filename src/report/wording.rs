//! Sentences that every format shares. None is yet safe for any output.

use crate::common::words::{counted, listed, listed_within};
use crate::policy::{Wildcard, Witness};
use crate::results::{
    Attribution, Change, Finding, FindingKind, PolicyReport, Presence, PropertyReport, Reason, Report, RuleRef, State,
    Step, Verdict, Vocabulary,
};
use serde_json::Value;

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

/// A reason, with the places of the access that it relies on.
pub fn reason(reason: &Reason) -> String {
    let places: Vec<String> = reason.relies_on.iter().map(|rule| format!("{}:{}", rule.file, rule.line)).collect();
    match reason.text.split_once(", so ").filter(|_| !places.is_empty()) {
        Some((earlier, outcome)) => format!("{earlier}, by {}, so {outcome}", listed(&places, "and")),
        None => reason.text.clone(),
    }
}

/// `s3:Put*: 39 more actions, 12 of them manage permissions`.
pub fn wildcard(wildcard: &Wildcard) -> String {
    let managing = match wildcard.manage_permissions.len() {
        0 => String::new(),
        1 => ", 1 of them manages permissions".into(),
        count => format!(", {count} of them manage permissions"),
    };
    match wildcard.actions.len() {
        0 => format!("{}: only actions that AWS may add later", wildcard.pattern),
        count => format!("{}: {}{managing}", wildcard.pattern, counted(count, "more action")),
    }
}

/// The wildcard that adds most.
pub fn wildcards_in_short(change: &Change) -> Option<String> {
    let wildcards = &change.rank.wildcards;
    let widest = wildcards.iter().max_by_key(|own| (own.manage_permissions.len(), own.actions.len()))?;
    let others = (wildcards.len() > 1).then(|| format!("; and {}", counted(wildcards.len() - 1, "more wildcard")));
    Some(wildcard(widest) + &others.unwrap_or_default())
}

/// What a change means, with its level.
pub fn effect(change: &Change) -> String {
    let level = change.rank.level.map_or(String::new(), |level| format!(", level {}", level.name()));
    format!("{}{}{level}", if change.region.confirmed { "" } else { "possibly " }, change.summary)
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

pub fn approval(finding: &Finding) -> Option<String> {
    let approval = finding.approval.as_ref()?;
    Some(approval.by.as_ref().map_or(approval.reason.clone(), |by| format!("{} ({by})", approval.reason)))
}

/// A finding for formats that have one message for each.
pub fn in_full(policy: &PolicyReport, finding: &Finding) -> Vec<String> {
    let change = policy.changes.iter().find(|change| finding.change.as_ref() == Some(&change.id));
    let mut lines = vec![format!("{}: {}", policy.name, finding.message)];
    lines.extend(change.map(|change| transition(change, &policy.vocabulary)));
    let reasons = change.iter().flat_map(|change| &change.rank.reasons);
    lines.extend(reasons.map(|own| format!("{}: {}", own.risk.name(), reason(own))));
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
    !report.is_check()
        && policy.verdict == Verdict::Equivalent
        && policy.unanswered.is_empty()
        && (report.audit.is_none() || policy.properties.is_empty())
        && standalone(policy, false).next().is_none()
}

fn holders_of(policy: &PolicyReport) -> &[String] {
    if policy.reaches.is_empty() { std::slice::from_ref(&policy.name) } else { &policy.reaches }
}

pub fn unchanged(policies: &[&PolicyReport], room: usize) -> Option<String> {
    let names = Vec::from_iter(policies.iter().flat_map(|policy| holders_of(policy)));
    let count = names.len();
    match count {
        0 => None,
        _ if policies.iter().all(|policy| policy.edited_files.is_empty()) => {
            Some(format!("Proved: the config's edit changes no decision of {}.", counted(count, "policy")))
        }
        _ => Some(format!("Proved equivalent: {}, {}.", counted(count, "policy"), listed_within(&names, room))),
    }
}

/// Whether no change can lie outside the report.
pub fn is_proved(report: &Report) -> bool {
    let is_read = report.not_analysed.iter().all(|file| !file.inconclusive);
    is_read && report.policies.iter().all(|policy| policy.exhaustive)
}

/// What is proved of all the changes together.
pub fn whole_proof(report: &Report) -> Option<&'static str> {
    let has_changes = report.policies.iter().any(|policy| !policy.changes.is_empty());
    let proof = if is_proved(report) {
        "Proved: no other request changes."
    } else {
        "Not proved: other requests may change too."
    };
    has_changes.then_some(proof)
}

pub fn told_elsewhere(changes: usize) -> Option<String> {
    (changes > 0).then(|| format!("It also has {} shown under another policy.", counted(changes, "change")))
}
