//! The report as one page that needs nothing else, for a reader who does not know the tool.

mod cards;
mod history;
mod overview;

use super::items::{self, Card};
use super::{tally, wording};
use crate::common::words::printable;
use crate::policy::Decision;
use crate::results::{PolicyReport, Report};
use base64::Engine;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use sha2::{Digest, Sha256};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("filters.js");
const MEANINGS: [&str; 4] = [
    "the request is granted",
    "a rule refuses the request",
    "no rule covers the request; in AWS IAM, this is the implicit deny",
    "the policy fails with an error",
];

pub fn render(report: &Report) -> String {
    let title = if report.audit.is_some() {
        "Access policy audit"
    } else if report.is_check() {
        "Access policy check"
    } else {
        "Access policy change"
    };
    let range = printable(&wording::range(report));
    // Should anything ever slip past escaping, the page still runs no other script and loads nothing.
    let script_hash = base64::engine::general_purpose::STANDARD.encode(Sha256::digest(SCRIPT));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(format!("default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{script_hash}'"));
                title { (title) ": " (range) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                a.skip href="#changes" { "Skip to the changes" }
                header {
                    p.kicker { (title) }
                    h1 { (range) }
                    p class=(format!("status {}", wording::status(report).to_lowercase())) { strong { (wording::status(report)) ": " } (tally::tally(report)) }
                }
                main {
                    (overview::summary(report))
                    (changes(report))
                    @if let Some(audit) = &report.audit { (history::sections(audit)) }
                    (properties(report))
                    (cards::whole_diff(&report.files))
                    (method(report))
                    @if let Some(command) = &report.approve { p { "If this is intended, run " code { (printable(command)) } " and commit the file that it writes." } }
                }
                script { (PreEscaped(SCRIPT)) }
            }
        }
    };
    page.into_string() + "\n"
}

fn changes(report: &Report) -> Markup {
    let kinds = [
        ("new-access", "Gives access"),
        ("lost-access", "Takes access away"),
        ("other-change", "Other changes"),
        ("finding", "Other findings"),
    ];
    let (all, mut holders) = (items::cards(report), Vec::<(&PolicyReport, Vec<&Card<'_>>)>::new());
    for card in &all {
        match holders.iter_mut().find(|(policy, _)| std::ptr::eq(*policy, card.policy)) {
            Some((_, cards)) => cards.push(card),
            None => holders.push((card.policy, vec![card])),
        }
    }
    html! {
        section #changes aria-labelledby="changes-title" tabindex="-1" {
            h2 #changes-title { (if report.is_check() { "Findings" } else { "Changes and findings" }) }
            form #filters role="search" hidden {
                label { "Search" input #search type="search" placeholder="role, action, author…"; }
                label { "Risk" select #risk { option value="" { "All" } @for (risk, count) in tally::risks(&all) { option value=(risk.name()) { (risk.name()) " (" (count) ")" } } } }
                label { "Kind" select #kind { option value="" { "All" } @for (value, label) in kinds { option value=(value) { (label) } } } }
                label { "Policy" select #policy { option value="" { "All" } @for (index, (policy, _)) in holders.iter().enumerate() { option value=(index) { (printable(&policy.name)) } } } }
                button type="reset" { "Clear" }
            }
            p #shown role="status" {}
            @for (index, (policy, own)) in holders.iter().enumerate() {
                section.holder {
                    h3 { (printable(&policy.name)) " " small { (printable(&policy.file)) " · " (wording::verdict(policy, report.is_check())) } }
                    @for card in own { (cards::card(index, card, &report.files)) }
                }
            }
        }
    }
}

fn properties(report: &Report) -> Markup {
    let all: Vec<_> = report
        .policies
        .iter()
        .flat_map(|policy| policy.properties.iter().map(move |property| (policy, property)))
        .collect();
    let badge = |status: crate::results::PropertyStatus| html! { span class=(format!("badge {}", status.name())) { (status.name()) } };
    html! {
        @if !all.is_empty() {
            section #properties aria-labelledby="properties-title" {
                h2 #properties-title { "Properties" }
                p { "Rules that the team has declared must always hold. One that holds is proved for every request." }
                table {
                    thead { tr { th scope="col" { "Property" } th scope="col" { "Policy" } @if !report.is_check() { th scope="col" { "Before" } } th scope="col" { (if report.is_check() { "Status" } else { "After" }) } } }
                    tbody {
                        @for (policy, property) in all {
                            tr {
                                th scope="row" { (printable(&property.name)) }
                                td { (printable(&policy.name)) }
                                @if !report.is_check() { td { @if let Some(before) = property.before { (badge(before)) } @else { "no policy" } } }
                                td { (badge(property.status)) }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn method(report: &Report) -> Markup {
    let revisions = report
        .base
        .iter()
        .map(|base| ("Before", base))
        .chain([(if report.is_check() { "Revision" } else { "After" }, &report.head)]);
    html! {
        section #method aria-labelledby="method-title" {
            h2 #method-title { "How to read and reproduce this report" }
            dl.facts {
                @for (decision, meaning) in Decision::ALL.into_iter().zip(MEANINGS) { dt { (decision.name()) } dd { (meaning) } }
            }
            dl.facts {
                @for (label, revision) in revisions { dt { (label) } dd { (printable(&revision.name)) " " code { (printable(revision.commit.as_deref().unwrap_or_default())) } } }
                dt { "Made with" } dd { "policy-impact " (printable(&report.tool.version)) " and the solver " (printable(&report.tool.solver)) }
                @if let Some(audit) = &report.audit { dt { "Command" } dd { code { (printable(&audit.reproduce)) } } }
                dt { "Proofs cover" } dd { (printable(&report.space)) }
            }
            @for policy in report.policies.iter().filter(|policy| !policy.space.is_empty()) {
                details {
                    summary { "The requests considered for " (printable(&policy.name)) }
                    ul { @for line in policy.space.iter().chain(&policy.not_modelled) { li { code { (printable(line)) } } } }
                }
            }
        }
    }
}
