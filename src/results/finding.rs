use super::{Case, RuleRef};
use crate::common::Digest;
use crate::policy::{Level, Risk, Witness};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    NewAccess,
    LostAccess,
    Coverage,
    Redundancy,
    Conflict,
    Obligation,
    Property,
    Config,
    DirectGrant,
    Mistake,
    /// In `check`, dangerous access that a policy gives as it stands.
    Risk,
}

impl FindingKind {
    pub const ALL: [Self; 11] = [
        Self::NewAccess,
        Self::LostAccess,
        Self::Coverage,
        Self::Redundancy,
        Self::Conflict,
        Self::Obligation,
        Self::Property,
        Self::Config,
        Self::DirectGrant,
        Self::Mistake,
        Self::Risk,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::NewAccess => "new-access",
            Self::LostAccess => "lost-access",
            Self::Coverage => "coverage",
            Self::Redundancy => "redundancy",
            Self::Conflict => "conflict",
            Self::Obligation => "obligation",
            Self::Property => "property",
            Self::Config => "config",
            Self::DirectGrant => "direct-grant",
            Self::Mistake => "mistake",
            Self::Risk => "risk",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::NewAccess => "Requests are newly granted.",
            Self::LostAccess => "Requests are no longer granted.",
            Self::Coverage => "Requests get neither permit nor deny.",
            Self::Redundancy => "Removing a rule changes no decision and no obligation.",
            Self::Conflict => "Sibling rules permit and deny the same request.",
            Self::Obligation => "A decision is the same, but its obligations differ.",
            Self::Property => "A declared property is violated.",
            Self::Config => "The change weakens the checks themselves.",
            Self::DirectGrant => "A principal that was reached only through its account is now granted directly.",
            Self::Mistake => "A rule cannot mean what it seems to.",
            Self::Risk => "A policy gives dangerous access.",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    New,
    Fixed,
    Existing,
}

/// What a finding does to the gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    Fail,
    /// It would fail, but depends on a construct that is not modelled, or on a doubtful reading.
    Possible,
    Warn,
    Approved,
    /// Fixed, or there before the edit.
    Info,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Finding {
    pub id: String,
    pub kind: FindingKind,
    pub state: State,
    pub severity: Severity,
    pub message: String,
    pub file: String,
    pub line: usize,
    /// The id of the change that it is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change: Option<String>,
    /// Of the access that it is about, where that is new or, in `check`, standing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub risks: Vec<Risk>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub property: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub obligation: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witness: Option<Witness>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub regions: Vec<Case>,
    /// The rules that do a redundant rule's work or override it, or the other side of a conflict.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub related: Vec<RuleRef>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub redundancy: Option<Redundancy>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub approval: Option<Approval>,
    /// The whole hash that `id` starts.
    pub fingerprint: String,
    /// The fingerprints of the findings that it joins.
    #[serde(skip)]
    pub parts: Vec<String>,
    /// Whether the default gate fails on it.
    #[serde(skip)]
    pub grave: bool,
    /// Whether it may be no more than an effect of a construct that is not modelled.
    #[serde(skip)]
    pub doubtful: bool,
    /// Whether it only informs, whatever the gate.
    #[serde(skip)]
    pub advisory: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Redundancy {
    pub reason: RedundancyReason,
    pub within: RedundancyScope,
    /// All findings with this set can be removed together.
    pub removable: bool,
    /// For IAM, the actions that are redundant in a statement that is not.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub actions: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RedundancyReason {
    NeverApplies,
    Overridden,
    Covered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RedundancyScope {
    Set,
    EntryPoint,
}

/// A finding that someone accepted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Approval {
    pub id: String,
    pub reason: String,
    /// What was found, for the reviewer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub finding: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
    /// When it was recorded, in RFC 3339.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date: Option<String>,
    /// The commit that was checked out then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base: Option<String>,
    /// The whole hash that `id` starts. If given, it must match too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<String>,
}

impl Approval {
    pub fn covers(&self, fingerprint: &str) -> bool {
        self.id.len() >= 12
            && fingerprint.starts_with(&self.id)
            && self.fingerprint.as_ref().is_none_or(|own| own == fingerprint)
    }
}

impl Finding {
    pub fn new(kind: FindingKind, digest: &Digest, message: String, file: &str, line: usize) -> Self {
        Self {
            id: digest.id(),
            kind,
            state: State::New,
            severity: Severity::Warn,
            message,
            file: file.into(),
            line,
            change: None,
            risks: Vec::new(),
            level: None,
            parts: Vec::new(),
            rule: None,
            property: None,
            obligation: None,
            witness: None,
            regions: Vec::new(),
            related: Vec::new(),
            redundancy: None,
            approval: None,
            fingerprint: digest.full(),
            grave: matches!(kind, FindingKind::NewAccess | FindingKind::Property | FindingKind::Config),
            doubtful: false,
            advisory: false,
        }
    }

    /// Its own fingerprint, and its parts'.
    pub fn fingerprints(&self) -> impl Iterator<Item = &String> {
        [&self.fingerprint].into_iter().chain(&self.parts)
    }

    /// An approval of it, or of its first part if all have one.
    pub fn approved_by<'a>(&self, approvals: &'a [Approval]) -> Option<&'a Approval> {
        let of = |fingerprint: &String| approvals.iter().find(|approval| approval.covers(fingerprint));
        of(&self.fingerprint).or_else(|| self.parts.iter().map(of).collect::<Option<Vec<_>>>()?.first().copied())
    }

    pub fn showing(self, regions: Vec<Case>) -> Self {
        let doubtful = !regions.is_empty() && regions.iter().all(|case| !case.region.confirmed);
        Self { witness: regions.first().map(|case| case.region.witness.clone()), doubtful, regions, ..self }
    }
}
