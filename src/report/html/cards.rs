//! One change or finding, beside the edit that caused it.

use crate::common::words::{counted, printable};
use crate::policy::Decision;
use crate::report::items::{Card, Effect, Topic};
use crate::report::rows::{self, Row};
use crate::report::wording;
use crate::results::{Change, FileDiff, Finding, PolicyReport, Severity};
use crate::revision::marked_lines;
use maud::{Markup, html};

const LINES_BESIDE: usize = 30;
const LINES_OF_A_FILE: usize = 5_000;

pub fn transition_key(from: Decision, to: Decision) -> String {
    format!("{} {}", from.name(), to.name())
}

pub fn badge(severity: Severity) -> Markup {
    let (class, label) =
        [("fail", "Fails"), ("warn", "Possible"), ("warn", "Warning"), ("holds", "Approved"), ("info", "Note")]
            [severity as usize];
    html! { span class=(format!("badge {class}")) { (label) } }
}

pub fn table(rows: &[Row]) -> Markup {
    html! {
        dl.rows {
            @for row in rows {
                dt { (row.label) }
                dd { @for line in &row.lines { div { (printable(&line.text())) @if !line.place.is_empty() { " " small { (printable(&line.place)) } } } } }
            }
        }
    }
}

pub fn capitalised(text: &str) -> String {
    let mut chars = text.chars();
    printable(&chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect::<String>())
}

/// `holder` numbers its entry point.
pub fn card(holder: usize, card: &Card<'_>, files: &[FileDiff]) -> Markup {
    let (kind, transition) = match (card.topic, card.effect) {
        (Topic::Finding(_), _) => ("finding", None),
        (Topic::Change(change), effect) => (kind_of(effect), Some(transition_key(change.from, change.to))),
    };
    let risks: Vec<&str> = card.risks().iter().map(|risk| risk.name()).collect();
    html! {
        article.card.filtered id=(anchor(card.id())) data-kind=(kind) data-policy=(holder) data-transition=[transition] data-risk=(risks.join(" ")) {
            @match card.topic {
                Topic::Change(own) => (change(card, own, files)),
                Topic::Finding(own) => (finding(card, own)),
            }
        }
    }
}

pub fn anchor(id: &str) -> String {
    format!("id-{}", id.replace(|c: char| !c.is_ascii_alphanumeric(), ""))
}

fn kind_of(effect: Effect) -> &'static str {
    match effect {
        Effect::Gains => "new-access",
        Effect::Loses => "lost-access",
        _ => "other-change",
    }
}

fn badges(card: &Card<'_>) -> Markup {
    html! { (badge(card.severity)) " " @for risk in card.risks() { span.badge.risk title=(capitalised(risk.meaning())) { (risk.name()) } " " } }
}

fn change(card: &Card<'_>, change: &Change, files: &[FileDiff]) -> Markup {
    let (policy, added) = (card.policy, rows::of_wildcards(change));
    html! {
        h4 { (badges(card)) (capitalised(&wording::effect(change))) " " span.transition { (printable(&wording::transition(change, &policy.vocabulary))) } }
        p.meta { (printable(&policy.name)) " · " code { (printable(&change.id)) } }
        .pair {
            div {
                (table(&rows::of_change(change, &policy.vocabulary, Some(policy))))
                @if !added.is_empty() { details { summary { "The actions that the wildcards add" } (table(&added)) } }
            }
            div { @for (file, hunk) in nearest_hunks(policy, change, files) { (diff(file, hunk, LINES_BESIDE)) } }
        }
    }
}

fn finding(card: &Card<'_>, finding: &Finding) -> Markup {
    html! {
        h4 { (badges(card)) (capitalised(&finding.message)) }
        p.meta { (printable(&format!("{}:{}", finding.file, finding.line))) " · " code { (printable(&finding.id)) } }
        (table(&rows::of_finding(finding)))
        @for case in &finding.regions {
            h5 { (capitalised(&case.summary)) }
            (table(&rows::of_case(case, &card.policy.vocabulary)))
        }
    }
}

/// In each of up to two edited files, the hunk nearest to a deciding rule.
fn nearest_hunks<'a>(policy: &PolicyReport, change: &Change, files: &'a [FileDiff]) -> Vec<(&'a FileDiff, &'a str)> {
    let rules = || change.before.iter().map(|rule| (rule, 0)).chain(change.after.iter().map(|rule| (rule, 1)));
    let is_in = |rule: &crate::results::RuleRef, file: &FileDiff| {
        rule.file == file.path || file.renamed_from.as_ref() == Some(&rule.file)
    };
    let is_cause = |file: &&FileDiff| {
        if policy.edited_files.is_empty() {
            file.path == crate::config::FILE_NAME
        } else {
            policy.edited_files.contains(&file.path)
        }
    };
    let mut edited: Vec<&FileDiff> = files.iter().filter(is_cause).collect();
    edited.sort_by_key(|file| !rules().any(|(rule, _)| is_in(rule, file)));
    let nearest = |file: &'a FileDiff| {
        let starts: Vec<usize> = [0]
            .into_iter()
            .chain(file.diff.match_indices("\n@@").map(|(at, _)| at + 1))
            .chain([file.diff.len()])
            .collect();
        let distance = |hunk: &&str| {
            let span = |side: usize| {
                let mut numbers = hunk.split(' ').nth(side + 1)?.get(1..)?.split(',').map(str::parse::<usize>);
                Some((numbers.next()?.ok()?, numbers.next().and_then(Result::ok).unwrap_or(1)))
            };
            let from_rule = |(rule, side): (&crate::results::RuleRef, usize)| {
                span(side).map(|(start, count)| {
                    (start.saturating_sub(rule.line).max(rule.line.saturating_sub(start + count)), rule.set)
                })
            };
            rules().filter(|(rule, _)| is_in(rule, file)).filter_map(from_rule).min()
        };
        Some((file, starts.windows(2).map(|ends| &file.diff[ends[0]..ends[1]]).min_by_key(distance)?))
    };
    edited.into_iter().take(2).filter_map(nearest).collect()
}

fn diff(file: &FileDiff, hunks: &str, most: usize) -> Markup {
    let more = hunks.lines().count().saturating_sub(most);
    html! {
        figure.diff {
            figcaption { @if let Some(old) = &file.renamed_from { (printable(old)) " → " } (printable(&file.path)) }
            pre {
                @for line in marked_lines(hunks, most) {
                    span class=(["header", "context", "removed", "added"][line.kind as usize]) {
                        (line.sign())
                        @for (changed, text) in &line.runs {
                            @let text = printable(&text.replace('\t', "  "));
                            @if *changed { mark { (text) } } @else { (text) }
                        }
                        "\n"
                    }
                }
                @if more > 0 { span.header { "… and " (counted(more, "more line")) } }
            }
        }
    }
}

pub fn whole_diff(files: &[FileDiff]) -> Markup {
    html! {
        @if !files.is_empty() {
            section #files aria-labelledby="files-title" {
                h2 #files-title { "Edited files" }
                @for file in files { details { summary { (printable(&file.path)) } (diff(file, &file.diff, LINES_OF_A_FILE)) } }
            }
        }
    }
}
