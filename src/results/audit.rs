use super::{Approval, Change};
use crate::revision::CommitInfo;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What `audit` adds to the net change between two releases.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Audit {
    /// How many commits the mainline has in the range.
    pub commits: usize,
    /// Those that touch a policy, oldest first.
    pub timeline: Vec<Step>,
    /// Access that neither release grants, but a commit in between did.
    pub transient: Vec<Transient>,
    /// The approvals that were recorded in the range.
    pub approvals: Vec<Approval>,
    /// The command that gives this report again.
    pub reproduce: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Attribution {
    #[serde(flatten)]
    pub commit: CommitInfo,
    /// The merge that took it to the mainline.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub merged_in: Option<CommitInfo>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Step {
    pub commit: CommitInfo,
    /// The entry points that it touches.
    pub policies: Vec<String>,
    /// Regions that it newly grants.
    pub opened: usize,
    /// Regions that it no longer grants.
    pub closed: usize,
    /// Regions whose decision changes in another way.
    pub other: usize,
    /// Why it could not be analysed. Its edits count toward the next commit that can.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Transient {
    pub policy: String,
    pub vocabulary: super::Vocabulary,
    pub change: Change,
    pub opened: Attribution,
    pub closed: Attribution,
}
