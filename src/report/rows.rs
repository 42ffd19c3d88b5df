//! A region as labelled rows, for the formats that people read.

use super::items::{Card, Item, Spot};
use super::wording;
use crate::common::words::{counted, list_item, printable};
use crate::policy::{Risk, Wildcard};
use crate::results::{Access, Case, Change, Finding, PolicyReport, Rank, Region, RuleRef, Vocabulary};
use serde_json::Value;
use std::borrow::Cow;

/// The joint of a line that stays in one piece, so that it can be copied.
const UNBROKEN: &str = "\u{a0}";

pub struct Row {
    pub label: Cow<'static, str>,
    pub lines: Vec<Line>,
}

pub struct Line {
    /// Parts of one statement, which a narrow page may break between.
    pub parts: Vec<String>,
    pub joint: &'static str,
    /// A file and line, or nothing.
    pub place: String,
}

impl Line {
    fn of(text: &str) -> Self {
        Self { parts: vec![text.into()], joint: "", place: String::new() }
    }

    pub fn text(&self) -> String {
        self.parts.join(self.joint)
    }
}

fn row<S: AsRef<str>>(label: &'static str, lines: impl IntoIterator<Item = S>) -> Row {
    Row { label: label.into(), lines: lines.into_iter().map(|line| Line::of(line.as_ref())).collect() }
}

fn list(parts: &[String], joint: &'static str) -> Line {
    Line { parts: parts.to_vec(), joint, place: String::new() }
}

fn items(patterns: &[String]) -> Vec<String> {
    patterns.iter().map(|pattern| list_item(pattern)).collect()
}

fn rules(label: &'static str, rules: &[RuleRef], words: &Vocabulary) -> Row {
    let line = |rule: &RuleRef| Line {
        place: format!("{}:{}", rule.file, rule.line),
        ..Line::of(&wording::rule(rule, words))
    };
    Row {
        label: label.into(),
        lines: if rules.is_empty() { vec![Line::of("no policy")] } else { rules.iter().map(line).collect() },
    }
}

/// A list of patterns and the exceptions to it. An empty list stands for `anything`.
fn patterns(label: &'static str, mut lines: Vec<Line>, anything: &str, exceptions: &[String]) -> Row {
    let mut exceptions = items(exceptions);
    let lead = if lines.is_empty() { format!("{anything} except ") } else { "except ".into() };
    exceptions.iter_mut().take(1).for_each(|first| first.insert_str(0, &lead));
    lines.extend((!exceptions.is_empty()).then(|| list(&exceptions, ", ")));
    Row { label: label.into(), lines: if lines.is_empty() { vec![Line::of(anything)] } else { lines } }
}

/// Says so where the example meets a condition on every value by having none.
fn with_absence(condition: &str, region: &Region) -> String {
    let key = condition.strip_prefix("for every value x of ").and_then(|rest| Some(rest.split_once(", ")?.0));
    let is_absent = key.is_some_and(|key| !region.witness.contains_key(key));
    if is_absent { format!("{condition} (true when it is absent)") } else { condition.into() }
}

/// Whether it is worth seeing who makes a region's example request, even if the region does not ask.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Subject {
    Telling,
    Any,
}

/// The witness, unless it only says again what the region does.
fn example(region: &Region, subject: Subject) -> Option<Line> {
    let lines = || region.when.iter().chain(&region.unless);
    let is_mentioned = |name: &str| region.access.is_none() || lines().any(|line| line.contains(name));
    let is_spelt_out = |name: &str, value: &Value| {
        let is_listed = |line: &String| line.contains(&value.to_string()) || line.ends_with(&format!(" is {value}"));
        region.when.iter().any(|line| line.starts_with(name) && is_listed(line))
    };
    let adds = |(name, value): (&String, &Value)| is_mentioned(name) && !is_spelt_out(name, value);
    let is_any_action = region.access.as_ref().is_some_and(|access| access.actions.is_empty());
    let is_telling =
        subject == Subject::Telling || is_any_action || !region.unless.is_empty() || region.witness.iter().any(adds);
    let mut witness = region.witness.clone();
    // An identity's own requests all have the same subject.
    witness.retain(|name, _| name != "subject/id" || is_mentioned(name) || subject == Subject::Telling);
    is_telling.then(|| list(&wording::example(&witness), " · "))
}

fn of_region(region: &Region, subject: Subject) -> Vec<Row> {
    let when = |conditions: &[String]| row("when", conditions.iter().map(|condition| with_absence(condition, region)));
    let mut rows = match &region.access {
        Some(Access { in_own_terms: Some(own), conditions, .. }) => {
            let listed = own
                .rows
                .iter()
                .map(|(label, values)| Row { label: label.clone().into(), lines: vec![list(values, ", ")] });
            [row("who", &own.who)].into_iter().chain(listed).chain([when(conditions)]).collect()
        }
        Some(access) => {
            let actions = access.actions.iter().map(|service| list(&items(service), ", ")).collect();
            let resources = items(&access.resources).iter().map(|resource| Line::of(resource)).collect();
            vec![
                patterns("actions", actions, "any", &access.except_actions),
                patterns("on", resources, "any resource", &access.except_resources),
                when(&access.conditions),
            ]
        }
        None if region.when.is_empty() => vec![row("when", ["any request"])],
        None => vec![when(&region.when)],
    };
    rows.push(row("unless", region.other_exceptions()));
    let why = if region.in_doubt { "is in doubt" } else { "is not modelled" };
    rows.push(row("possible", region.depends_on.iter().map(|cause| format!("depends on {cause}, which {why}"))));
    match &region.confirm {
        Some(command) => {
            rows.push(Row { label: "confirm".into(), lines: vec![Line { joint: UNBROKEN, ..Line::of(command) }] })
        }
        None => rows.push(Row { label: "example".into(), lines: Vec::from_iter(example(region, subject)) }),
    }
    rows
}

/// `policy` gives the findings about it, where there are any.
pub fn of_change(change: &Change, words: &Vocabulary, policy: Option<&PolicyReport>) -> Vec<Row> {
    let Rank { risks, reasons, wildcards, .. } = &change.rank;
    let mut rows =
        of_region(&change.region, if risks.contains(&Risk::Public) { Subject::Telling } else { Subject::Any });
    rows.insert(usize::from(change.region.access.is_some()), row("adds", wildcards.iter().map(wording::wildcard)));
    rows.push(row("risk", reasons.iter().map(|reason| format!("{}: {}", reason.risk.name(), wording::reason(reason)))));
    rows.extend([rules("before", &change.before, words), rules("after", &change.after, words)]);
    rows.push(row("replay", change.requests.map(|count| format!("touches {}", counted(count, "recorded request")))));
    rows.push(row("commit", change.commits.iter().map(wording::attribution)));
    rows.push(row("approved", policy.and_then(|policy| policy.findings_of(change).find_map(wording::approval))));
    rows.retain(|row| !row.lines.is_empty());
    rows
}

/// The actions that a change's wildcards add, which reports fold away.
pub fn of_wildcards(change: &Change) -> Vec<Row> {
    let mut rows = Vec::new();
    for Wildcard { actions, manage_permissions, .. } in &change.rank.wildcards {
        let others: Vec<String> =
            actions.iter().filter(|action| !manage_permissions.contains(action)).cloned().collect();
        for (label, actions) in [("manage", manage_permissions), ("other", &others)] {
            rows.extend((!actions.is_empty()).then(|| Row { label: label.into(), lines: vec![list(actions, ", ")] }));
        }
    }
    rows
}

/// The other entry points that have the same change or finding.
pub fn of_repeats(item: &Item<'_>) -> Vec<Row> {
    let line = |card: &Card<'_>| {
        let Spot { file, line, .. } = card.spot();
        Line { place: format!("{file}:{line}  {}", card.id()), ..Line::of(&card.policy.name) }
    };
    Vec::from_iter(
        (!item.repeats.is_empty())
            .then(|| Row { label: "also in".into(), lines: item.repeats.iter().map(line).collect() }),
    )
}

pub fn of_case(case: &Case, words: &Vocabulary) -> Vec<Row> {
    let mut rows = of_region(&case.region, Subject::Any);
    rows.push(rules("decided", &case.rules, words));
    rows.retain(|row| !row.lines.is_empty());
    rows
}

/// What a finding has besides its regions.
pub fn of_finding(finding: &Finding) -> Vec<Row> {
    let example = finding
        .witness
        .iter()
        .filter(|_| finding.regions.is_empty())
        .map(|witness| list(&wording::example(witness), " · "));
    [Row { label: "example".into(), lines: example.collect() }, row("approved", wording::approval(finding))]
        .into_iter()
        .filter(|row| !row.lines.is_empty())
        .collect()
}

/// Rows as printable lines, each with its label or none, and its place or none. Each row has at most `most` lines.
pub fn laid_out(rows: &[Row], width: usize, most: usize) -> Vec<(&str, String, String)> {
    let mut laid = Vec::new();
    for row in rows {
        let mut lines: Vec<(String, String)> = Vec::new();
        for line in row.lines.iter().take(most.saturating_add(1)) {
            let mut wrapped = wrap(line, width).into_iter().map(|text| (text, String::new())).collect::<Vec<_>>();
            wrapped.iter_mut().take(1).for_each(|first| first.1 = printable(&line.place));
            lines.extend(wrapped);
        }
        if lines.len() > most.saturating_add(1) || row.lines.len() > most.saturating_add(1) {
            lines.truncate(most);
            lines.push((
                format!(
                    "… shortened; there {} in all",
                    if row.lines.len() > 1 { format!("are {}", row.lines.len()) } else { "is more".into() }
                ),
                String::new(),
            ));
        }
        laid.extend(
            lines
                .into_iter()
                .enumerate()
                .map(|(index, (text, place))| (if index == 0 { &*row.label } else { "" }, text, place)),
        );
    }
    laid
}

/// Continuation lines are indented. Words are never split, so that an ARN can be copied.
fn wrap(line: &Line, width: usize) -> Vec<String> {
    let words: Vec<String> = match &line.parts[..] {
        [only] if line.joint != UNBROKEN => only.split_inclusive(' ').map(Into::into).collect(),
        parts => parts
            .iter()
            .enumerate()
            .map(|(index, part)| format!("{part}{}", if index + 1 < parts.len() { line.joint } else { "" }))
            .collect(),
    };
    let (mut lines, mut used) = (vec![String::new()], 0);
    for word in words {
        if used > 2 && used + word.trim_end().chars().count() > width {
            lines.push("  ".into());
            used = 2;
        }
        used += word.chars().count();
        lines.last_mut().into_iter().for_each(|last| *last += &word);
    }
    lines.iter().map(|line| printable(line.trim_end())).collect()
}

pub fn of_transient(transient: &crate::results::Transient) -> Vec<Row> {
    vec![
        row("policy", [&transient.policy]),
        row("opened", [wording::attribution(&transient.opened)]),
        row("closed", [wording::attribution(&transient.closed)]),
    ]
}
