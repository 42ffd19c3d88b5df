//! The results of `query` and `eval`.

use super::{Case, RuleRef, Status, Unanswered, Vocabulary};
use crate::policy::{Decision, Strength};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct QueryReport {
    pub schema: u32,
    pub status: Status,
    pub policies: Vec<QueryAnswer>,
    pub space: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct QueryAnswer {
    pub name: String,
    pub file: String,
    /// The decision that was asked for.
    pub decision: Option<Decision>,
    pub regions: Vec<Case>,
    /// Proved: no other request gets it.
    pub exhaustive: bool,
    /// The decisions that some of the requests in question get.
    pub may: Vec<Decision>,
    /// The decision that they all get, if there is one.
    pub must: Option<Decision>,
    pub unanswered: Vec<Unanswered>,
    pub not_modelled: Vec<String>,
    pub space: Vec<String>,
    #[serde(skip)]
    pub vocabulary: Vocabulary,
}

/// One policy's decision for one request.
#[derive(Clone, Debug, Serialize)]
pub struct Evaluation {
    pub policy: String,
    pub decision: Decision,
    pub obligations: Vec<FulfilledObligation>,
    /// Counts from 0.
    pub request: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub rules: Vec<RuleRef>,
    /// Functions that could not be run, and were taken as errors.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub depends_on: Vec<String>,
    /// For each of `rules`, the sets that it is in, outermost first.
    #[serde(skip)]
    pub paths: Vec<Vec<String>>,
    #[serde(skip)]
    pub vocabulary: Vocabulary,
}

#[derive(Clone, Debug, Serialize)]
pub struct FulfilledObligation {
    pub name: String,
    #[serde(rename = "type")]
    pub strength: Strength,
    pub args: Vec<serde_json::Value>,
    /// The name of each of `args`, where the language gives them names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub arg_names: Vec<String>,
}
