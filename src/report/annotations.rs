//! GitHub Actions' workflow commands, which put findings on the lines of a pull request.

use super::tally::tally;
use super::wording;
use crate::common::words::printable;
use crate::results::{Finding, PolicyReport, Report, Severity, Status};

fn message(lines: &[String]) -> String {
    lines.iter().map(|line| printable(line).replace('%', "%25")).collect::<Vec<_>>().join("%0A")
}

fn property(text: &str) -> String {
    printable(text).replace('%', "%25").replace(':', "%3A").replace(',', "%2C")
}

/// Findings that only inform get no annotation.
fn level(severity: Severity) -> Option<&'static str> {
    match severity {
        Severity::Fail => Some("error"),
        Severity::Possible | Severity::Warn => Some("warning"),
        Severity::Approved => Some("notice"),
        Severity::Info => None,
    }
}

fn verdict(report: &Report) -> String {
    let level = if report.status == Status::Pass { "notice" } else { "error" };
    let text = format!("{}: {}", wording::status(report), tally(report));
    format!("::{level} title=policy-impact::{}", message(&[text]))
}

fn caveat((file, text): (Option<&str>, String)) -> String {
    let place = file.map_or(String::new(), |file| format!("file={},", property(file)));
    format!("::warning {place}title=policy-impact::{}", message(&[text]))
}

fn annotation((policy, finding): (&PolicyReport, &Finding)) -> Option<String> {
    Some(format!(
        "::{} file={},line={},title=policy-impact%3A {}::{}",
        level(finding.severity)?,
        property(&finding.file),
        finding.line.max(1),
        finding.kind.name(),
        message(&wording::in_full(policy, finding))
    ))
}

/// GitHub keeps only a step's first ten annotations of each level, so what matters most comes first.
pub fn render(report: &Report) -> String {
    let mut findings: Vec<_> = report.findings().collect();
    findings.sort_by_key(|(_, finding)| (finding.severity, finding.risks.is_empty(), finding.risks.first().copied()));
    let mut commands = vec![verdict(report)];
    commands.extend(wording::caveats(report).into_iter().map(caveat));
    commands.extend(findings.into_iter().filter_map(annotation));
    commands.join("\n") + "\n"
}
