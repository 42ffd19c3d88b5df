//! SARIF 2.1.0, for code scanning.

use super::{to_json, wording};
use crate::common::words::printable;
use crate::results::{Finding, FindingKind, PolicyReport, Report, Severity, State};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// Brackets would make a link, and braces a placeholder.
fn message(lines: &[String]) -> Value {
    let plain = |line: &String| {
        printable(line)
            .replace('\\', "\\\\")
            .replace('[', "\\[")
            .replace(']', "\\]")
            .replace('{', "{{")
            .replace('}', "}}")
    };
    json!({ "text": lines.iter().map(plain).collect::<Vec<_>>().join("\n") })
}

fn location(file: &str, line: usize) -> Value {
    let artifact = json!({ "uri": utf8_percent_encode(file, ESCAPED_IN_URI).to_string(), "uriBaseId": "%SRCROOT%" });
    json!({ "physicalLocation": { "artifactLocation": artifact, "region": { "startLine": line.max(1) } } })
}

fn result(report: &Report, policy: &PolicyReport, finding: &Finding) -> Value {
    let mut result = json!({
        "ruleId": finding.kind.name(),
        "ruleIndex": finding.kind as usize,
        "level": (["error", "warning", "warning", "note", "note"][finding.severity as usize]),
        "message": message(&wording::in_full(policy, finding)),
        "locations": [location(&finding.file, finding.line)],
        "partialFingerprints": { "policyImpact/v1": finding.id },
    });
    if !report.is_check() {
        result["baselineState"] = json!(if finding.state == State::New { "new" } else { "unchanged" });
    }
    if let Some(approval) = &finding.approval {
        result["suppressions"] =
            json!([{ "kind": "external", "status": "accepted", "justification": printable(&approval.reason) }]);
    }
    result
}

pub fn render(report: &Report) -> String {
    let rules =
        FindingKind::ALL.map(|kind| json!({ "id": kind.name(), "shortDescription": { "text": kind.meaning() } }));
    let results = report
        .findings()
        .filter(|(_, finding)| finding.severity != Severity::Info)
        .map(|(policy, finding)| result(report, policy, finding));
    let notifications = wording::caveats(report).into_iter().map(|(file, text)| {
        json!({ "level": "warning", "message": message(&[text]), "locations": file.map(|file| location(file, 1)).as_slice() })
    });
    to_json(&json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "policy-impact", "version": report.tool.version, "rules": rules } },
            "invocations": [{ "executionSuccessful": true, "toolExecutionNotifications": notifications.collect::<Vec<_>>() }],
            "results": results.collect::<Vec<_>>(),
        }],
    }))
}
