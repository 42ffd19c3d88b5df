//! The parts of the page that only an audit has.

use super::cards::{capitalised, table};
use crate::common::words::{counted, printable};
use crate::report::{rows, wording};
use crate::results::Audit;
use maud::{Markup, html};

pub fn sections(audit: &Audit) -> Markup {
    html! {
        section #transient aria-labelledby="transient-title" {
            h2 #transient-title { "Access opened and closed again" }
            p { "Requests that neither release grants, but a commit in between did." @if audit.transient.is_empty() { " There were none." } }
            @for transient in &audit.transient {
                article.card {
                    h3 { span.badge.warn { "Temporary" } " " (capitalised(&transient.change.summary)) " " span.transition { (printable(&wording::transition(&transient.change, &transient.vocabulary))) } }
                    .pair { (table(&rows::of_change(&transient.change, &transient.vocabulary, None))) (table(&rows::of_transient(transient))) }
                }
            }
        }
        section #timeline aria-labelledby="timeline-title" {
            h2 #timeline-title { "Timeline" }
            p { "Of " (counted(audit.commits, "commit")) ", " (audit.timeline.len()) " touched policies. Oldest first." }
            ol.timeline {
                @for step in &audit.timeline {
                    li.opened[step.opened > 0].broken[step.error.is_some()] {
                        time datetime=(step.commit.date) { (printable(step.commit.day())) }
                        div {
                            strong { (printable(&step.commit.subject)) }
                            div { (printable(&wording::step(step))) }
                            small { (printable(&step.commit.author)) " · " code { (printable(step.commit.short_id())) } }
                        }
                    }
                }
            }
        }
        section #approvals aria-labelledby="approvals-title" {
            h2 #approvals-title { "Approvals" }
            @if audit.approvals.is_empty() { p { "No finding was approved in this range." } } @else {
                table {
                    thead { tr { @for title in ["Finding", "Reason", "Recorded by"] { th scope="col" { (title) } } } }
                    tbody {
                        @for approval in &audit.approvals {
                            @let [finding, by, date] = [&approval.finding, &approval.by, &approval.date].map(|text| printable(text.as_deref().unwrap_or_default()));
                            tr { td { code { (printable(&approval.id)) } br; small { (finding) } } td { (printable(&approval.reason)) } td { (by) br; small { (date) } } }
                        }
                    }
                }
            }
        }
    }
}
