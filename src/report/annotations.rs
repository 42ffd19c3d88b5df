//! GitHub Actions' workflow commands, which put findings on the lines of a pull request.

use super::wording;
use crate::common::words::printable;
use crate::results::{Report, Severity, Status};

fn message(lines: &[String]) -> String {
    lines.iter().map(|line| printable(line).replace('%', "%25")).collect::<Vec<_>>().join("%0A")
}

fn property(text: &str) -> String {
    printable(text).replace('%', "%25").replace(':', "%3A").replace(',', "%2C")
}

pub fn render(report: &Report) -> String {
    let mut commands = Vec::new();
    for (policy, finding) in report.findings().filter(|(_, finding)| finding.severity != Severity::Info) {
        let level = ["error", "warning", "warning", "notice", "notice"][finding.severity as usize];
        let place = format!("file={},line={}", property(&finding.file), finding.line.max(1));
        commands.push(format!(
            "::{level} {place},title=policy-impact%3A {}::{}",
            finding.kind.name(),
            message(&wording::in_full(policy, finding))
        ));
    }
    for (file, text) in wording::caveats(report) {
        commands.push(format!(
            "::warning {}title=policy-impact::{}",
            file.map_or(String::new(), |file| format!("file={},", property(file))),
            message(&[text])
        ));
    }
    let level = if report.status == Status::Pass { "notice" } else { "error" };
    commands.push(format!("::{level} title=policy-impact::{}: {}", wording::status(report), wording::tally(report)));
    commands.join("\n") + "\n"
}
