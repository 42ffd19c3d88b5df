//! SARIF 2.1.0, for code scanning.

use super::{to_json, wording};
use crate::common::words::printable;
use crate::results::{Finding, FindingKind, Links, PolicyReport, Report, Severity, State};
use serde_json::{Value, json};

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
    let artifact = json!({ "uri": Links::escaped(file), "uriBaseId": "%SRCROOT%" });
    json!({ "physicalLocation": { "artifactLocation": artifact, "region": { "startLine": line.max(1) } } })
}

/// What a kind of finding means in full, and what to do about one.
fn description_and_help(kind: FindingKind) -> (&'static str, &'static str) {
    match kind {
        FindingKind::NewAccess => (
            "The edited policy grants requests that it did not grant before.",
            "Check the example request. If nobody should gain this access, narrow the rule that permits it.",
        ),
        FindingKind::LostAccess => (
            "The edited policy no longer grants requests that it granted before.",
            "Check that nobody still needs the access that the example request shows.",
        ),
        FindingKind::Coverage => (
            "The policy neither permits nor denies some requests, so something else decides them.",
            "Add a rule or a default that decides these requests, or restore the one that did.",
        ),
        FindingKind::Redundancy => (
            "A rule never applies, is always overridden, or does only what other rules already do.",
            "Remove the rule, or correct it if it was meant to have an effect.",
        ),
        FindingKind::Conflict => (
            "One rule permits a request that its sibling denies, so the combining algorithm decides.",
            "Check that the right rule wins, or narrow one of them until they no longer overlap.",
        ),
        FindingKind::Obligation => (
            "Requests keep their decision, but the obligations that come with it have changed.",
            "Check that the enforcement point can fulfil the new obligations, and that none was lost by mistake.",
        ),
        FindingKind::Property => (
            "Some requests get a decision that a property in policy-impact.yaml rules out.",
            "Change the policy so that the example request gets the decision that the property demands.",
        ),
        FindingKind::Config => (
            "An edit to policy-impact.yaml makes later changes less strictly checked.",
            "Restore the setting, unless the checks are meant to be weaker.",
        ),
        FindingKind::DirectGrant => (
            "A principal that the policy reached only through its account no longer needs that account's permission.",
            "Check that the principal should have this access whatever its own account's policies allow.",
        ),
        FindingKind::Mistake => (
            "A rule names an action that does not exist, or has a part that is not read as it seems to be meant.",
            "Correct the rule as the message says. A Deny with a mistake in it may stop nothing.",
        ),
        FindingKind::Risk => (
            "The policy is public, or gives full control, a way to gain more access, or credentials.",
            "Check the example request, and narrow the rule unless its holder needs that access.",
        ),
    }
}

fn rule(kind: FindingKind) -> Value {
    let (description, help) = description_and_help(kind);
    let help =
        format!("{help} To accept a change, run `policy-impact approve ID --reason TEXT` and commit the result.");
    json!({
        "id": kind.name(),
        "shortDescription": { "text": kind.meaning() },
        "fullDescription": { "text": description },
        "help": { "text": help, "markdown": help },
    })
}

/// GitHub makes an alert of every result, even a suppressed one, so an approved finding is no result.
fn result(report: &Report, policy: &PolicyReport, finding: &Finding) -> Option<Value> {
    let level = match finding.severity {
        Severity::Fail => "error",
        Severity::Possible | Severity::Warn => "warning",
        Severity::Approved | Severity::Info => return None,
    };
    let mut result = json!({
        "ruleId": finding.kind.name(),
        "ruleIndex": FindingKind::ALL.iter().position(|kind| *kind == finding.kind),
        "level": level,
        "message": message(&wording::in_full(policy, finding)),
        "locations": [location(&finding.file, finding.line)],
        "partialFingerprints": { "policyImpact/v1": finding.id },
    });
    if !report.is_check() {
        result["baselineState"] = json!(if finding.state == State::New { "new" } else { "unchanged" });
    }
    Some(result)
}

/// The caveats, and a record of what was approved.
fn notifications(report: &Report) -> Vec<Value> {
    let caveats = wording::caveats(report).into_iter().map(|(file, text)| {
        let place = file.map(|file| location(file, 1));
        json!({ "level": "warning", "message": message(&[text]), "locations": place.as_slice() })
    });
    let approved = report.findings().filter(|(_, finding)| finding.severity == Severity::Approved);
    let approved = approved.map(|(policy, finding)| {
        let place = location(&finding.file, finding.line);
        json!({ "level": "note", "message": message(&wording::in_full(policy, finding)), "locations": [place] })
    });
    caveats.chain(approved).collect()
}

pub fn render(report: &Report) -> String {
    let rules = FindingKind::ALL.map(rule);
    let results = report.findings().filter_map(|(policy, finding)| result(report, policy, finding));
    to_json(&json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "policy-impact", "version": report.tool.version, "rules": rules } },
            "invocations": [{ "executionSuccessful": true, "toolExecutionNotifications": notifications(report) }],
            "results": results.collect::<Vec<_>>(),
        }],
    }))
}
