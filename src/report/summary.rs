//! What a report opens with: who may now do what, on what.

use super::headline::headline;
use super::items::{self, Card, Effect, Item, Spot, Topic};
use super::wording;
use crate::common::Side;
use crate::common::words::{
    clipped, clipped_between_words, clipped_in_middle, compiled, conjoined, counted, listed_within,
};
use crate::policy::{Decision, EntryKind, Risk, UNTOUCHED_GRANT};
use crate::results::{Access, Change, FindingKind, Report, Severity};
use regex::{Captures, Regex};
use std::collections::BTreeMap;
use std::sync::LazyLock;

const HOLDERS_NAMED: usize = 2;
const LONGEST_HOLDERS: usize = 76;
const LONGEST_CONDITIONS: usize = 120;
const LONGEST_ACCESS: usize = 170;
const CONTEXT: &str = "context/";
/// Starts a region's line about who makes the request.
const SUBJECT_IS: &str = "subject/id is ";

/// One entry of the summary. None of its text is yet safe for any output.
pub struct Line<'r> {
    pub severity: Severity,
    pub mark: &'static str,
    /// A risk, a level or a kind of finding.
    pub label: &'static str,
    pub holders: String,
    pub spot: Spot<'r>,
    /// An id, and how many more it stands for.
    pub ids: Option<(&'r str, usize)>,
    pub text: String,
    /// What its wildcards add.
    pub wildcards: Option<String>,
}

pub struct Summary<'r> {
    pub headline: String,
    pub lines: Vec<Line<'r>>,
    /// What there was no room for.
    pub rest: Option<String>,
}

impl<'r> Summary<'r> {
    /// As many lines as fit in `room`, if each takes what `height` says. `None` if there is nothing to tell.
    pub fn of(report: &'r Report, room: usize, height: impl Fn(&Line<'_>) -> usize) -> Option<Self> {
        let mut items = items::items(report);
        items.retain(|item| is_worth_a_line(&item.first, report));
        let items = told_once(items);
        let mut all: Vec<Line<'r>> = items.iter().take(room + 1).map(|item| line(item, &[])).collect();
        if all.iter().map(&height).sum::<usize>() > room {
            all = alike(&items)
                .iter()
                .filter_map(|group| group.split_first())
                .map(|(first, rest)| line(first, rest))
                .collect();
        }
        all.extend(open_questions(report));
        all.sort_by_key(|line| line.severity);
        let mut used = 0;
        let fitting = all.iter().take_while(|line| {
            used += height(line);
            used <= room
        });
        let left_out = all.split_off(fitting.count());
        (!all.is_empty()).then(|| Self { headline: headline(report), lines: all, rest: rest(&left_out) })
    }
}

/// Lesser findings are told only in the details.
fn is_worth_a_line(card: &Card<'_>, report: &Report) -> bool {
    match card.topic {
        Topic::Change(_) => true,
        Topic::Finding(_) if card.severity == Severity::Info => false,
        Topic::Finding(finding) => {
            card.severity <= Severity::Possible
                || card.effect != Effect::Other
                || (!report.is_check() && finding.kind == FindingKind::Obligation)
        }
    }
}

/// Changes to several entry points whose regions differ only in what a line leaves out share that line.
fn told_once(items: Vec<Item<'_>>) -> Vec<Item<'_>> {
    let (mut kept, mut places): (Vec<Item<'_>>, _) = (Vec::new(), BTreeMap::new());
    for item in items {
        let Line { severity, label, text, wildcards, .. } = line(&item, &[]);
        let place = *places.entry((severity, label, text, wildcards)).or_insert(kept.len());
        let is_elsewhere = |earlier: &&mut Item<'_>| !std::ptr::eq(earlier.first.policy, item.first.policy);
        match kept.get_mut(place).filter(is_elsewhere) {
            Some(earlier) => earlier.repeats.extend([item.first].into_iter().chain(item.repeats)),
            None => kept.push(item),
        }
    }
    kept
}

/// The items that have the same holders and matter for the same reasons.
fn alike<'i, 'r>(items: &'i [Item<'r>]) -> Vec<Vec<&'i Item<'r>>> {
    let (mut groups, mut places): (Vec<Vec<&Item<'_>>>, _) = (Vec::new(), BTreeMap::new());
    for item in items {
        let card = &item.first;
        let place = *places.entry((card.severity, card.effect, label(card), item.holders())).or_insert(groups.len());
        match groups.get_mut(place) {
            Some(group) => group.push(item),
            None => groups.push(vec![item]),
        }
    }
    // The first speaks for the rest, so it should be one that the fewest conditions limit.
    groups.iter_mut().for_each(|group| group.sort_by_key(|item| conditions_on(&item.first)));
    groups
}

fn conditions_on(card: &Card<'_>) -> usize {
    let Topic::Change(change) = card.topic else { return 0 };
    change.region.access.as_ref().map_or(0, |access| access.conditions.len())
}

fn rest(left_out: &[Line<'_>]) -> Option<String> {
    let count = |is_counted: fn(&Line<'_>) -> bool| -> usize {
        left_out.iter().filter(|line| is_counted(line)).map(|line| line.ids.map_or(1, |(_, more)| more + 1)).sum()
    };
    let (all, failing) = (count(|_| true), count(|line| line.severity == Severity::Fail));
    let fails = match failing {
        0 => "none fails".into(),
        1 => "1 fails".into(),
        _ => format!("{failing} fail"),
    };
    (all > 0).then(|| format!("… and {all} more in the details, of which {fails} the gate."))
}

fn label(card: &Card<'_>) -> &'static str {
    match (card.risks().first(), card.topic, card.effect) {
        (Some(risk), ..) => risk.name(),
        (_, Topic::Finding(finding), _) => finding.kind.name(),
        (_, _, Effect::Gains) => card.level().map_or("granted", |level| level.name()),
        (_, _, Effect::Loses) => "revoked",
        _ => "changed",
    }
}

fn line<'r>(item: &Item<'r>, others: &[&Item<'r>]) -> Line<'r> {
    let card = &item.first;
    let mark = match (card.severity, card.effect) {
        (Severity::Approved, _) => "✓",
        (Severity::Possible, _) => "?",
        _ if !card.risks().is_empty() => "!",
        (_, Effect::Gains) => "+",
        (_, Effect::Loses) => "-",
        (Severity::Fail, Effect::Breaks | Effect::Questionable) => "✗",
        _ => "~",
    };
    let (text, wildcards) = match card.topic {
        Topic::Change(change) => (told(card, change, others.len()), wording::wildcards_in_short(change)),
        Topic::Finding(finding) => (with_others(finding.message.clone(), others.len(), "finding"), None),
    };
    let is_of_config = matches!(card.topic, Topic::Finding(finding) if finding.kind == FindingKind::Config);
    let holders = if is_of_config { "the config".into() } else { holders_in_short(&item.holders()) };
    let more_ids = item.repeats.len() + others.iter().map(|other| other.cards().count()).sum::<usize>();
    let ids = Some((card.id(), more_ids));
    Line { severity: card.severity, mark, label: label(card), holders, spot: card.spot(), ids, text, wildcards }
}

fn holders_in_short(names: &[&str]) -> String {
    let several = listed_within(names, HOLDERS_NAMED);
    match names {
        [first, others @ ..] if several.chars().count() > LONGEST_HOLDERS => {
            let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
            clipped_in_middle(first, LONGEST_HOLDERS - more.len()) + &more
        }
        _ => several,
    }
}

/// Where not all fit, the short ones come first, so that one long list does not push them out.
fn conditions_in_short(mut conditions: Vec<String>) -> String {
    if conjoined(&conditions).chars().count() > LONGEST_CONDITIONS {
        conditions.sort_by_key(String::len);
    }
    clipped_between_words(&conjoined(&conditions), LONGEST_CONDITIONS)
}

fn with_others(text: String, others: usize, noun: &str) -> String {
    if others == 0 { text } else { format!("{text}; and {} like it", counted(others, &format!("more {noun}"))) }
}

/// What keeps the gate from passing though nothing is known to be wrong.
fn open_questions(report: &Report) -> Vec<Line<'_>> {
    let open = |label, holders: &str, file, text| Line {
        severity: Severity::Possible,
        mark: "?",
        label,
        holders: holders.into(),
        spot: Spot { side: Side::Head, file, line: 0 },
        ids: None,
        text,
        wildcards: None,
    };
    let files = report.not_analysed.iter().filter(|file| file.inconclusive && file.approval.is_none());
    let files = files
        .map(|file| Line { ids: Some((&file.id, 0)), ..open("not analysed", "", &file.path, file.reason.clone()) });
    let questions = report.policies.iter().flat_map(|policy| {
        policy
            .unanswered
            .iter()
            .map(move |unanswered| open("unknown", &policy.name, &policy.file, unanswered.question.clone()))
    });
    files.chain(questions).collect()
}

/// Who a condition on the subject picks out, and the other conditions.
fn who(mut conditions: Vec<String>) -> (Option<String>, Vec<String>) {
    let is_plain = |line: &String| {
        let names =
            line.strip_prefix(SUBJECT_IS).filter(|rest| rest.starts_with('"') || rest.starts_with("in account"));
        names.is_some_and(|names| !names.contains(", or "))
    };
    let line = conditions.iter().position(is_plain).map(|index| conditions.remove(index));
    let names = line.map(|line| line.replace(SUBJECT_IS, "").replace("in account", "account").replace('"', ""));
    let names = names.map(|names| names.split(' ').map(without_account).collect::<Vec<_>>().join(" "));
    // A provider's claims are keys that start with its name.
    let own_keys = names.as_ref().map_or(CONTEXT.into(), |provider| format!("{CONTEXT}{provider}:"));
    let conditions = conditions.iter().map(|condition| in_short(&without_in_keys(&own_keys, condition)));
    (names, conditions.collect())
}

fn without_account(name: &str) -> &str {
    name.split_once(":oidc-provider/").map_or(name, |(_, provider)| provider)
}

/// The condition without a prefix of its keys. Its values, which are in quotation marks, stay as they are.
fn without_in_keys(prefix: &str, condition: &str) -> String {
    static PART: LazyLock<Regex> = LazyLock::new(|| compiled(r#"(?<value>"(?:[^"\\]|\\.)*")|[^"]+"#));
    let shorten = |part: &Captures<'_>| {
        part.name("value").map_or_else(|| part.get_match().as_str().replace(prefix, ""), |value| value.as_str().into())
    };
    PART.replace_all(condition, shorten).into()
}

fn in_short(condition: &str) -> String {
    let condition = without_in_keys(CONTEXT, condition);
    match condition.strip_prefix("for every value x of ").and_then(|rest| rest.split_once(", x ")) {
        Some((key, test)) if !test.contains(" x ") => format!("{key} is absent or {test}"),
        _ => condition,
    }
}

/// An exception that is one plain test of a key, turned round. Dropping a demand for MFA gives one.
fn as_condition(exception: &str) -> Option<String> {
    static PLAIN: LazyLock<Regex> = LazyLock::new(|| {
        compiled(
            r#"^context/(\S+) (?:is ((?:in )?(?:"[^"]*"|true|false|[\d./]+))|matches ("[^"]*"))(?: \(statement [^()]*\))?$"#,
        )
    });
    let (_, [key, value]) = PLAIN.captures(exception)?.extract();
    let verb = if exception.starts_with(&format!("{CONTEXT}{key} is ")) { "is not" } else { "does not match" };
    Some(format!("{CONTEXT}{key} {verb} {value}"))
}

/// The exceptions are only counted.
fn conditions_and_exceptions(change: &Change, access: &Access) -> (Vec<String>, usize) {
    let (mut conditions, mut exceptions) = (access.conditions.clone(), change.region.other_exceptions());
    exceptions.retain(|line| *line != UNTOUCHED_GRANT);
    if let [only] = exceptions[..]
        && let Some(condition) = as_condition(only)
    {
        conditions.push(condition);
        exceptions.clear();
    }
    (conditions, exceptions.len())
}

fn told(card: &Card<'_>, change: &Change, others: usize) -> String {
    let what = match &change.region.access {
        Some(access) => access_told(card, change, access),
        None => {
            format!("{}: {}", change.summary, clipped(&change.region.sentence(), LONGEST_ACCESS + LONGEST_CONDITIONS))
        }
    };
    let possibly = if change.region.confirmed { "" } else { "possibly, " };
    let what = with_others(format!("{possibly}{what}"), others, "change");
    // That anyone can do it does not say why that is bad.
    let count = if change.rank.risks.starts_with(&[Risk::Public]) && !change.rank.risks.contains(&Risk::NewAccount) {
        2
    } else {
        1
    };
    let reasons: Vec<String> = change.rank.reasons.iter().take(count).map(wording::reason).collect();
    if reasons.is_empty() { what } else { format!("{what}. {}", reasons.join(" ")) }
}

fn access_told(card: &Card<'_>, change: &Change, access: &Access) -> String {
    let first = change.rank.reasons.first().map_or(&[][..], |reason| &reason.actions);
    let (conditions, exceptions) = conditions_and_exceptions(change, access);
    let ((who, conditions), mut what) =
        (who(conditions), clipped_between_words(&access.in_short(first), LONGEST_ACCESS));
    let has_principals =
        change.rank.risks.contains(&Risk::Public) || matches!(card.policy.kind, EntryKind::Resource | EntryKind::Trust);
    // Such a policy is about the one resource that it is on.
    if has_principals || who.is_some() {
        what = what.trim_end_matches(" on any resource").trim_end_matches(',').into();
    }
    if what.starts_with("any action") && matches!(card.effect, Effect::Gains | Effect::Loses) {
        what.insert_str(0, "take ");
    }
    let who = access.who().or(who).or(has_principals.then(|| "anyone".into()));
    let who = who.map_or(String::new(), |who| format!("{} ", clipped(&who, LONGEST_CONDITIONS)));
    let mut text = match (card.effect, change.to) {
        (Effect::Gains, _) => format!("{who}may now {what}"),
        (Effect::Loses, _) => format!("{who}may no longer {what}"),
        (_, Decision::Deny) => format!("{who}is now denied {what}"),
        _ => format!("{who}is no longer denied {what}"),
    };
    if !conditions.is_empty() {
        text += &format!(", when {}", conditions_in_short(conditions));
    }
    match exceptions {
        0 => text,
        count => format!("{text}, with {}", counted(count, "exception")),
    }
}
