//! What the analyses find. Serialised, it is the JSON report.

mod audit;
mod finding;
mod gate;
mod links;
mod listing;
mod policy;
mod query;
mod region;

pub use audit::{Attribution, Audit, Step, Transient};
pub use finding::{Approval, Finding, FindingKind, Redundancy, RedundancyReason, RedundancyScope, Severity, State};
pub use gate::Gate;
pub use links::Links;
pub use listing::Listing;
pub use policy::{
    Coverage, PolicyReport, Presence, PropertyReport, PropertyStatus, Replayed, Unanswered, Verdict, Vocabulary,
};
pub use query::{Evaluation, FulfilledObligation, QueryAnswer, QueryReport};
pub use region::{Access, Case, Change, Rank, Reason, Region, RuleRef};

use crate::common::Digest;
use crate::policy::{Level, Risk};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The version of the JSON formats. Fields are added within a version, and never removed or changed.
pub const SCHEMA: u32 = 1;

/// The result of `diff`, `check` or `audit`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Report {
    pub schema: u32,
    pub status: Status,
    /// Absent in `check`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base: Option<RevisionRef>,
    pub head: RevisionRef,
    /// Every entry point whose files or config differ; in `check`, all.
    pub policies: Vec<PolicyReport>,
    pub files: Vec<FileDiff>,
    /// Files that look like policies but were not analysed.
    pub not_analysed: Vec<NotAnalysed>,
    pub notes: Vec<String>,
    /// Doubts about the config, for standard error.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The kinds of finding that fail, where they are not the default ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fail_on: Option<Vec<FindingKind>>,
    /// The risks that fail.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fail_on_risks: Vec<Risk>,
    /// The lowest level of new access that fails.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fail_on_level: Option<Level>,
    /// The command that approves all that keeps the gate from passing.
    #[serde(skip)]
    pub approve: Option<String>,
    /// Where a forge shows the files.
    #[serde(skip)]
    pub links: Links,
    /// The requests that the proofs cover, in one sentence.
    pub space: String,
    pub tool: Tool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub audit: Option<Audit>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    #[default]
    Pass,
    Inconclusive,
    Fail,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct RevisionRef {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Tool {
    pub version: String,
    pub solver: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct FileDiff {
    pub path: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub renamed_from: Option<String>,
    /// Hunks in unified format.
    pub diff: String,
    /// Of the whole edit. An approval of it covers all that is found in the file.
    #[serde(skip)]
    pub fingerprint: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct NotAnalysed {
    /// Names this edit of the file, for `approve`.
    pub id: String,
    pub path: String,
    pub reason: String,
    /// Whether the file holds policies that take effect, so that the gate cannot pass without an approval.
    pub inconclusive: bool,
    pub fingerprint: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub approval: Option<Approval>,
}

impl NotAnalysed {
    pub fn new(path: &str, reason: String, digest: &Digest) -> Self {
        let (id, fingerprint) = (digest.id(), digest.full());
        Self { id, path: path.into(), reason, inconclusive: false, fingerprint, approval: None }
    }
}

impl Report {
    pub fn findings(&self) -> impl Iterator<Item = (&PolicyReport, &Finding)> {
        self.policies.iter().flat_map(|policy| policy.findings.iter().map(move |finding| (policy, finding)))
    }

    /// The ids of all that keeps the gate from passing and can be approved.
    pub fn blocking_ids(&self) -> Vec<&str> {
        let blocks = |(policy, finding): &(&PolicyReport, &Finding)| {
            let is_unproved =
                policy.changes.iter().any(|change| change.id == finding.id && change.region.is_unmodelled());
            matches!(finding.severity, Severity::Fail | Severity::Possible)
                || (is_unproved && finding.approval.is_none())
        };
        let files = self.not_analysed.iter().filter(|file| file.inconclusive && file.approval.is_none());
        self.findings().filter(blocks).map(|(_, finding)| &*finding.id).chain(files.map(|file| &*file.id)).collect()
    }

    pub fn is_check(&self) -> bool {
        self.base.is_none()
    }
}
