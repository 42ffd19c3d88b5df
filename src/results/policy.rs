use super::{Approval, Change, Finding, FindingKind};
use crate::policy::{Decision, Dialect, Entry, EntryKind};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The result for one entry point.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct PolicyReport {
    pub name: String,
    #[serde(default)]
    pub kind: EntryKind,
    pub file: String,
    /// The changed files that it is made from.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub edited_files: Vec<String>,
    /// The holders that it stands for, where one edit changes several alike.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reaches: Vec<String>,
    pub language: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub presence: Option<Presence>,
    /// `check` compares a revision with itself.
    pub verdict: Verdict,
    /// Proved: no changed request lies outside `changes`.
    pub exhaustive: bool,
    pub changes: Vec<Change>,
    pub findings: Vec<Finding>,
    /// With `--requests`, those whose decision changed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replay: Option<Vec<Replayed>>,
    /// With `--requests`, how many were replayed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replayed: Option<usize>,
    pub coverage: Coverage,
    pub properties: Vec<PropertyReport>,
    /// Questions that went unanswered.
    pub unanswered: Vec<Unanswered>,
    /// Constructs that were left uninterpreted.
    pub not_modelled: Vec<String>,
    /// What each attribute may hold in the requests that the proofs cover, and what is assumed.
    pub space: Vec<String>,
    pub vocabulary: Vocabulary,
    /// One that covers its whole edit.
    #[serde(skip)]
    pub approval: Option<Approval>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Presence {
    Added,
    Deleted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Equivalent,
    Widened,
    Narrowed,
    Mixed,
    Changed,
    #[default]
    Unknown,
}

/// Each is null where it is not known, or was not asked.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Coverage {
    /// Whether no request is not-applicable.
    pub base_complete: Option<bool>,
    pub head_complete: Option<bool>,
    /// Whether the head gives every permit and deny that the base does.
    pub head_covers_base: Option<bool>,
    pub base_covers_head: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Replayed {
    /// Counts from 0.
    pub request: usize,
    pub from: Decision,
    pub to: Decision,
    /// Null for a request outside the space that the proofs cover.
    pub change: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PropertyStatus {
    Holds,
    Violated,
    /// It makes a demand of no request.
    Vacuous,
    Unknown,
}

impl PropertyStatus {
    pub fn name(self) -> &'static str {
        ["holds", "violated", "vacuous", "unknown"][self as usize]
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct PropertyReport {
    pub name: String,
    pub status: PropertyStatus,
    /// Its status in the base.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub before: Option<PropertyStatus>,
    /// Whether the policy is not-applicable to every request that the property is about.
    #[serde(skip)]
    pub unrelated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Unanswered {
    /// The kind of finding that may be missing. Null where the gate cannot pass without the answer.
    pub kind: Option<FindingKind>,
    pub question: String,
}

/// The language's own words.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Vocabulary {
    /// For permit, deny, not-applicable and indeterminate.
    pub decisions: [String; 4],
    pub rule: String,
}

impl Vocabulary {
    pub fn of(dialect: &Dialect) -> Self {
        Self { decisions: dialect.decisions.map(Into::into), rule: dialect.rule.into() }
    }

    pub fn word(&self, decision: Decision) -> &str {
        &self.decisions[decision as usize]
    }
}

impl PolicyReport {
    pub fn of(entry: &Entry) -> Self {
        let (name, file, language) = (entry.name.clone(), entry.path.to_string(), entry.dialect.language.into());
        let reaches = entry.reaches.clone();
        Self {
            name,
            kind: entry.kind,
            file,
            reaches,
            language,
            vocabulary: Vocabulary::of(entry.dialect),
            ..Self::default()
        }
    }

    pub fn is_approved(&self, change: &Change) -> bool {
        self.approval.is_some()
            || self.findings.iter().any(|finding| finding.id == change.id && finding.approval.is_some())
    }

    pub fn findings_of<'a>(&'a self, change: &'a Change) -> impl Iterator<Item = &'a Finding> {
        self.findings.iter().filter(|finding| finding.change.as_ref() == Some(&change.id))
    }
}
