use super::Attribution;
use crate::policy::{Decision, Witness};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The requests that meet all of `when` and none of `unless`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Region {
    pub when: Vec<String>,
    pub unless: Vec<String>,
    /// One request in the region, which the evaluator has confirmed.
    pub witness: Witness,
    /// For IAM, `when` again, split into actions, resources and conditions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub access: Option<Access>,
    /// Whether the region depends on constructs that are not modelled, or on a doubtful reading.
    #[serde(default)]
    pub possible: bool,
    /// Those constructs and doubts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub depends_on: Vec<String>,
    /// Whether `depends_on` holds only doubts about how the real engine behaves. Every reading was then analysed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub in_doubt: bool,
    /// Whether the witness holds whatever those constructs do.
    pub confirmed: bool,
    /// The witness as a XACML request.
    #[serde(skip)]
    pub witness_xml: Option<String>,
}

fn reworded(value: Value, change: &impl Fn(&str) -> String) -> Value {
    match value {
        Value::String(text) => change(&text).into(),
        Value::Array(items) => items.into_iter().map(|item| reworded(item, change)).collect(),
        other => other,
    }
}

impl Region {
    /// With every text in it changed.
    pub fn reworded(mut self, change: impl Fn(&str) -> String) -> Self {
        let listing = self.access.iter_mut().flat_map(|access| {
            access.actions.iter_mut().flatten().chain(&mut access.resources).chain(&mut access.conditions)
        });
        for text in self.when.iter_mut().chain(&mut self.unless).chain(&mut self.depends_on).chain(listing) {
            *text = change(text);
        }
        self.witness =
            self.witness.into_iter().map(|(name, value)| (change(&name), reworded(value, &change))).collect();
        self
    }

    pub fn is_unmodelled(&self) -> bool {
        self.possible && !self.in_doubt
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Access {
    /// One list for each service; none means any action.
    pub actions: Vec<Vec<String>>,
    /// None means any resource.
    pub resources: Vec<String>,
    pub conditions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct RuleRef {
    pub rule: String,
    pub file: String,
    pub line: usize,
    /// Whether `rule` names a policy set.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub set: bool,
    /// How it decided, unless it is a rule that simply applied.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub how: Option<String>,
}

/// Requests with one old and one new decision.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Change {
    /// Survives reformatting, moved lines and unrelated edits.
    pub id: String,
    pub from: Decision,
    pub to: Decision,
    /// What it means for access, in a few words.
    pub summary: String,
    #[serde(flatten)]
    pub region: Region,
    pub before: Vec<RuleRef>,
    pub after: Vec<RuleRef>,
    /// With `--requests`, how many of them it touches.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requests: Option<usize>,
    /// In an audit, the commits that brought it in.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub commits: Vec<Attribution>,
}

/// Requests with one decision.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Case {
    pub decision: Decision,
    /// What is the matter with them, in a few words.
    pub summary: String,
    #[serde(flatten)]
    pub region: Region,
    pub rules: Vec<RuleRef>,
}
