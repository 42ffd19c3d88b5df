use super::Attribution;
use crate::common::words::{clipped, conjoined, counted, list_item, listed, listed_within};
use crate::policy::{Decision, Level, Restated, Risk, Wildcard, Witness};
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
    /// A command that puts the witness to the real engine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub confirm: Option<String>,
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
            let Access { actions, resources, conditions, except_actions, except_resources, restated, in_own_terms } =
                access;
            let own = in_own_terms.iter_mut().flat_map(|Restated { who, rows, phrase }| {
                who.iter_mut().chain(rows.iter_mut().flat_map(|(_, values)| values)).chain([phrase])
            });
            actions
                .iter_mut()
                .chain([resources, conditions, except_actions, except_resources, restated])
                .flatten()
                .chain(own)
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

    /// The lines of `unless` that `access` does not say again.
    pub fn other_exceptions(&self) -> Vec<&String> {
        self.unless
            .iter()
            .filter(|line| self.access.as_ref().is_none_or(|access| !access.restated.contains(line)))
            .collect()
    }

    /// The region on one line, with long lists cut short.
    pub fn sentence(&self) -> String {
        const LONGEST: usize = 400;
        let (head, joint, conditions) = match &self.access {
            Some(access) => {
                let who = access.who().map_or(String::new(), |who| format!("{who} to "));
                (who + &access.in_short(&[]), ", when ", &access.conditions)
            }
            None => (if self.when.is_empty() { "any request" } else { "requests" }.into(), " where ", &self.when),
        };
        let text = if conditions.is_empty() { head } else { format!("{head}{joint}{}", conjoined(conditions)) };
        match self.other_exceptions().len() {
            0 => clipped(&text, LONGEST),
            count => format!("{}, with {}", clipped(&text, LONGEST), counted(count, "exception")),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Access {
    /// One list for each service; none means any action.
    pub actions: Vec<Vec<String>>,
    /// None means any resource.
    pub resources: Vec<String>,
    pub conditions: Vec<String>,
    /// Actions that `unless` leaves out whatever the rest of the request.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub except_actions: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub except_resources: Vec<String>,
    /// The lines of `unless` that those two say again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub restated: Vec<String>,
    /// For Kubernetes, all of `when` but `conditions`, as `kubectl auth can-i` would put it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub in_own_terms: Option<Restated>,
}

/// `a, b, c and 9 more actions`, or `any action` for an empty list.
fn some(patterns: &[String], noun: &str) -> String {
    const NAMED: usize = 3;
    let items: Vec<String> = patterns.iter().map(|pattern| list_item(pattern)).collect();
    match items.len() {
        0 => format!("any {noun}"),
        count if count <= NAMED + 1 => listed(&items, "and"),
        count => format!("{} and {}", items[..NAMED].join(", "), counted(count - NAMED, &format!("more {noun}"))),
    }
}

impl Access {
    pub fn who(&self) -> Option<String> {
        const NAMED: usize = 2;
        self.in_own_terms.as_ref().filter(|own| !own.who.is_empty()).map(|own| listed_within(&own.who, NAMED))
    }

    /// What on which, with the actions in `first` at the front.
    pub fn in_short(&self, first: &[String]) -> String {
        if let Some(Restated { phrase, .. }) = &self.in_own_terms {
            return phrase.clone();
        }
        let mut actions = self.actions.concat();
        actions.sort_by_key(|action| !first.iter().any(|own| own.eq_ignore_ascii_case(action)));
        let except = |patterns: &[String], noun| match patterns {
            [] => String::new(),
            _ => format!(" except {}", some(patterns, noun)),
        };
        let (not_these, not_those) =
            (except(&self.except_actions, "action"), except(&self.except_resources, "resource"));
        let pause = if not_these.is_empty() { "" } else { "," };
        format!("{}{not_these}{pause} on {}{not_those}", some(&actions, "action"), some(&self.resources, "resource"))
    }
}

/// Why a change has a risk.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Reason {
    pub risk: Risk,
    pub text: String,
    /// The change's actions that bring it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub actions: Vec<String>,
    /// The head's rules for what it needs too, and was granted before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub relies_on: Vec<RuleRef>,
}

/// How much a change matters.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Rank {
    /// Worst first.
    #[serde(default)]
    pub risks: Vec<Risk>,
    /// That of the action in it that does most. Absent where the language has no levels, or an action is unknown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
    /// One for each risk.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reasons: Vec<Reason>,
    /// What each wildcard among its actions adds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub wildcards: Vec<Wildcard>,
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
    /// Where it joins regions of several rules, their ids. Approving all of those approves it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<String>,
    #[serde(flatten)]
    pub rank: Rank,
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
