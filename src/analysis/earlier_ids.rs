//! Approvals from release 0.1.0, whose regions and ids could depend on the order of rules and operands.

use super::diff::diff;
use super::engine::Settings;
use crate::common::Result;
use crate::lang::NamedRequest;
use crate::results::{Approval, Finding, PolicyReport, Report};
use crate::smt::Arrangement;
use crate::workspace::Changeset;

/// Splits a policy's changes as that release did, if more approvals then match. Both splits hold the same requests.
pub fn honour_earlier_ids(
    report: &mut Report,
    approvals: &[Approval],
    changeset: &Changeset,
    requests: Option<&[NamedRequest]>,
    settings: &Settings,
) -> Result<()> {
    let is_matched = |approval: &Approval| {
        report.policies.iter().any(|policy| is_about(approval, policy))
            || report.not_analysed.iter().any(|file| approval.covers(&file.fingerprint))
    };
    if approvals.iter().all(is_matched) {
        return Ok(());
    }
    let earlier = diff(
        changeset,
        requests,
        super::Including::Reached,
        &Settings { arrangement: Arrangement::AsWritten, ..*settings },
    )?;
    let matches = |policy: &PolicyReport| approvals.iter().filter(|approval| is_about(approval, policy)).count();
    for (policy, earlier) in report.policies.iter_mut().zip(earlier.policies) {
        if matches(&earlier) > matches(policy) {
            *policy = earlier;
        }
    }
    Ok(())
}

fn is_about(approval: &Approval, policy: &PolicyReport) -> bool {
    policy.findings.iter().flat_map(Finding::fingerprints).any(|fingerprint| approval.covers(fingerprint))
}
