//! JUnit XML, which most CI systems show as test results.

use super::tally::tally;
use super::wording;
use crate::common::words::printable;
use crate::results::{PolicyReport, Report, Severity, Status};
use maud::{Markup, html};

#[derive(PartialEq, Eq)]
enum Outcome {
    Passed,
    Failed,
    /// Went unanswered.
    Error,
}

struct TestCase {
    name: String,
    file: String,
    outcome: Outcome,
    lines: Vec<String>,
}

fn cases(policy: &PolicyReport, is_check: bool) -> Vec<TestCase> {
    let name = if is_check { "checked".into() } else { format!("decisions: {}", wording::verdict(policy, false)) };
    let overall = TestCase {
        name,
        file: policy.file.clone(),
        outcome: Outcome::Passed,
        lines: if is_check { Vec::new() } else { vec![wording::proof(policy).into()] },
    };
    let findings =
        policy.findings.iter().filter(|finding| finding.severity != Severity::Info).map(|finding| TestCase {
            name: format!("{} {}", finding.kind.name(), finding.id),
            file: finding.file.clone(),
            outcome: if finding.severity == Severity::Fail { Outcome::Failed } else { Outcome::Passed },
            lines: wording::in_full(policy, finding),
        });
    [overall].into_iter().chain(findings).collect()
}

fn count(cases: &[TestCase], outcome: Outcome) -> usize {
    cases.iter().filter(|case| case.outcome == outcome).count()
}

fn suite(name: &str, cases: &[TestCase]) -> Markup {
    html! {
        testsuite name=(printable(name)) tests=(cases.len()) failures=(count(cases, Outcome::Failed)) errors=(count(cases, Outcome::Error)) {
            @for case in cases {
                @let lines: Vec<String> = case.lines.iter().map(|line| printable(line)).collect();
                "\n" testcase classname=(printable(name)) name=(printable(&case.name)) file=(printable(&case.file)) {
                    @match case.outcome {
                        Outcome::Passed => system-out { (lines.join("\n")) },
                        Outcome::Failed => failure message=[lines.first()] { (lines.join("\n")) },
                        Outcome::Error => error message=[lines.first()] { (lines.join("\n")) },
                    }
                }
            }
        }
    }
}

pub fn render(report: &Report) -> String {
    let mut suites: Vec<(&str, Vec<TestCase>)> =
        report.policies.iter().map(|policy| (&*policy.name, cases(policy, report.is_check()))).collect();
    let lines = [tally(report)].into_iter().chain(wording::caveats(report).into_iter().map(|(_, text)| text)).collect();
    let outcome = if report.status == Status::Inconclusive { Outcome::Error } else { Outcome::Passed };
    suites.push((
        "policy-impact",
        vec![TestCase { name: "every question is answered".into(), file: String::new(), outcome, lines }],
    ));
    let total = |count: &dyn Fn(&[TestCase]) -> usize| suites.iter().map(|(_, cases)| count(cases)).sum::<usize>();
    let body = html! {
        testsuites name="policy-impact" tests=(total(&<[_]>::len)) failures=(total(&|cases| count(cases, Outcome::Failed))) errors=(total(&|cases| count(cases, Outcome::Error))) {
            @for (name, cases) in &suites { "\n" (suite(name, cases)) }
        }
    };
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", body.into_string())
}
