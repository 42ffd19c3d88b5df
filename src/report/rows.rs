//! A region as labelled rows, for the formats that people read.

use super::wording;
use crate::common::words::{counted, list_item, printable};
use crate::results::{Case, Change, Finding, PolicyReport, Region, RuleRef, Vocabulary};

pub struct Row {
    pub label: &'static str,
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
    Row { label, lines: lines.into_iter().map(|line| Line::of(line.as_ref())).collect() }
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
    Row { label, lines: if rules.is_empty() { vec![Line::of("no policy")] } else { rules.iter().map(line).collect() } }
}

fn of_region(region: &Region) -> Vec<Row> {
    let mut rows = match &region.access {
        Some(access) => vec![
            Row {
                label: "actions",
                lines: if access.actions.is_empty() {
                    vec![Line::of("any")]
                } else {
                    access.actions.iter().map(|service| list(&items(service), ", ")).collect()
                },
            },
            if access.resources.is_empty() { row("on", ["any resource"]) } else { row("on", items(&access.resources)) },
            row("when", &access.conditions),
        ],
        None if region.when.is_empty() => vec![row("when", ["any request"])],
        None => vec![row("when", &region.when)],
    };
    rows.push(row("unless", &region.unless));
    let why = if region.in_doubt { "is in doubt" } else { "is not modelled" };
    rows.push(row("possible", region.depends_on.iter().map(|cause| format!("depends on {cause}, which {why}"))));
    rows.push(Row { label: "example", lines: vec![list(&wording::example(&region.witness), " · ")] });
    rows
}

/// `policy` gives the findings about it, where there are any.
pub fn of_change(change: &Change, words: &Vocabulary, policy: Option<&PolicyReport>) -> Vec<Row> {
    let mut rows = of_region(&change.region);
    rows.extend([rules("before", &change.before, words), rules("after", &change.after, words)]);
    rows.push(row("replay", change.requests.map(|count| format!("touches {}", counted(count, "recorded request")))));
    rows.push(row("commit", change.commits.iter().map(wording::attribution)));
    rows.push(row("approved", policy.and_then(|policy| policy.findings_of(change).find_map(wording::approval))));
    rows.retain(|row| !row.lines.is_empty());
    rows
}

pub fn of_case(case: &Case, words: &Vocabulary) -> Vec<Row> {
    let mut rows = of_region(&case.region);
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
    [Row { label: "example", lines: example.collect() }, row("approved", wording::approval(finding))]
        .into_iter()
        .filter(|row| !row.lines.is_empty())
        .collect()
}

/// Rows as printable lines, each with its label or none, and its place or none. Each row has at most `most` lines.
pub fn laid_out(rows: &[Row], width: usize, most: usize) -> Vec<(&'static str, String, String)> {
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
                .map(|(index, (text, place))| (if index == 0 { row.label } else { "" }, text, place)),
        );
    }
    laid
}

/// Continuation lines are indented. Words are never split, so that an ARN can be copied.
fn wrap(line: &Line, width: usize) -> Vec<String> {
    let words: Vec<String> = match &line.parts[..] {
        [only] => only.split_inclusive(' ').map(Into::into).collect(),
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
