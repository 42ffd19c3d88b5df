//! The top of the page: what matters most, the counts, and each entry point's result.

use super::cards;
use crate::common::words::{counted, printable};
use crate::policy::Decision;
use crate::report::items::{self, Effect, Outline};
use crate::report::summary::{Line, Summary};
use crate::report::{tally, wording};
use crate::results::{PolicyReport, Report, Severity};
use maud::{Markup, html};

const SUMMARY_ENTRIES: usize = 12;
/// A longer table of entry points is folded away.
const POLICIES_SHOWN: usize = 8;

pub fn summary(report: &Report) -> Markup {
    html! {
        section #summary aria-labelledby="summary-title" {
            h2 #summary-title { "Summary" }
            @if let Some(Summary { headline, lines, rest }) = Summary::of(report, SUMMARY_ENTRIES, |_| 1) {
                p.headline { (headline) }
                ol.worst { @for line in &lines { (entry(line)) } }
                @if let Some(rest) = rest { p.meta { (rest) } }
            }
            ul.figures { @for (count, label) in figures(report) { li { strong { (count) } (label) } } }
            @if !report.is_check() {
                p { "This report compares what the access policies decide before and after, for every possible request. A " dfn { "change" } " is a group of requests that all had one decision and now have another." }
            }
            @for (_, caveat) in wording::caveats(report) { p.caveat { (printable(&caveat)) } }
            .pair {
                (policies(report))
                @if !report.is_check() { (matrix(report)) }
            }
        }
    }
}

fn entry(line: &Line<'_>) -> Markup {
    let place =
        if line.spot.line == 0 { line.spot.file.into() } else { format!("{}:{}", line.spot.file, line.spot.line) };
    html! {
        li {
            div { (cards::badge(line.severity)) " " strong { (line.label) } }
            div {
                strong { (printable(&line.holders)) } " " (printable(&line.text))
                @if let Some(added) = &line.wildcards { br; small { (printable(added)) } }
                br;
                small {
                    (printable(&place))
                    @if let Some((id, more)) = line.ids {
                        " · " a href=(format!("#{}", cards::anchor(id))) { code { (printable(id)) } }
                        @if more > 0 { " and " (more) " more" }
                    }
                }
            }
        }
    }
}

fn figures(report: &Report) -> Vec<(usize, &'static str)> {
    let cards = items::cards(report);
    let with = |effect| cards.iter().filter(|card| card.effect == effect).count();
    let access = [(with(Effect::Gains), "giving access"), (with(Effect::Loses), "taking access away")];
    let gate = [
        (cards.iter().filter(|card| !card.risks().is_empty()).count(), "with a risk"),
        (tally::count(&cards, Severity::Fail), "failing the check"),
        (tally::count(&cards, Severity::Warn), "with a warning"),
    ];
    let transient = report.audit.as_ref().map(|audit| (audit.transient.len(), "opened and closed again"));
    access.into_iter().filter(|_| !report.is_check()).chain(gate).chain(transient).collect()
}

fn policy_row(policy: &PolicyReport, report: &Report) -> Markup {
    let proved =
        if report.is_check() { counted(policy.findings.len(), "finding") } else { wording::proof(policy).into() };
    html! {
        tr {
            th scope="row" { (printable(&policy.name)) br; small { (printable(&policy.file)) }
                @if let Some(reach) = wording::reach(policy, usize::MAX) { br; small { (printable(&reach)) } }
            }
            td { (wording::verdict(policy, report.is_check())) br; small { (proved) } }
        }
    }
}

fn policies(report: &Report) -> Markup {
    let mut outline = Outline::whole(report);
    outline.set_equivalent_apart(report);
    let table = html! {
        table {
            caption { "Policies" }
            thead { tr { th scope="col" { "Policy" } th scope="col" { "Result" } } }
            tbody {
                @for section in &outline.sections { (policy_row(section.policy, report)) }
                @if let Some(proof) = wording::unchanged(&outline.equivalent, usize::MAX) { tr { td colspan="2" { (printable(&proof)) } } }
                @if report.policies.is_empty() { tr { td colspan="2" { "No policy was edited." } } }
            }
        }
    };
    if outline.sections.len() <= POLICIES_SHOWN {
        return table;
    }
    html! { details { summary { "The result for each of " (counted(report.policies.len(), "policy")) } (table) } }
}

fn matrix(report: &Report) -> Markup {
    let count = |from, to| {
        report
            .policies
            .iter()
            .flat_map(|policy| &policy.changes)
            .filter(|change| (change.from, change.to) == (from, to))
            .count()
    };
    html! {
        table.matrix {
            caption { "Changes by decision: before (rows) and after (columns)" }
            thead { tr { td {} @for to in Decision::ALL { th scope="col" { (to.name()) } } } }
            tbody {
                @for from in Decision::ALL {
                    tr {
                        th scope="row" { (from.name()) }
                        @for to in Decision::ALL {
                            td.same[from == to] {
                                @match count(from, to) {
                                    0 => span.zero { (if from == to { "–" } else { "0" }) },
                                    count => button.grants[to == Decision::Permit] type="button" data-transition=(cards::transition_key(from, to)) aria-pressed="false"
                                        aria-label=(format!("Show only the {} from {} to {}", counted(count, "change"), from.name(), to.name())) { (count) },
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}
