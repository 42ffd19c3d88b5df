//! What a language knows of the world behind its requests: which are real, which are dangerous, and which rules are
//! slips. It puts its questions to the solver through an `Inquiry`.

use super::{Attr, Element, Entry, Expr, Level, Request, Risk, Witness};
use crate::common::Sides;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A set of requests, as an `Inquiry` numbers it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Requests(pub u32);

pub trait Inquiry {
    fn meeting(&mut self, condition: &Expr) -> Requests;
    fn all_of(&mut self, sets: &[Requests]) -> Requests;
    fn outside(&self, set: Requests) -> Requests;
    /// A request that lies in all of these, with only the attributes that they bear on. Where the solver cannot
    /// tell there is none, and the report says that a question is open.
    fn find(&mut self, sets: &[Requests]) -> Option<Request>;
    fn holds(&self, set: Requests, request: &Request) -> bool;
    /// For each value of an attribute, what the set asks of the others. `None` where it evidently holds no request.
    fn given_each(&mut self, set: Requests, key: &str, values: &[&str]) -> Vec<Option<Requests>>;
    fn bears_on(&self, set: Requests, key: &str) -> bool;
    /// Those that requests have. A condition may test no other.
    fn attributes(&self) -> Vec<Attr>;
    /// Text with its unknowns as their authors wrote them.
    fn shown(&self, text: &str) -> String;
}

/// A region, with the patterns that it lists. An empty list stands for anything.
#[derive(Clone, Copy)]
pub struct Listed<'a> {
    pub requests: Requests,
    pub actions: &'a [String],
    pub resources: &'a [String],
    /// The policies that decide it.
    pub roots: &'a [&'a Element],
}

/// Requests that an entry point grants and did not before.
#[derive(Clone, Copy)]
pub struct Gain<'a> {
    pub region: Listed<'a>,
    pub entry: &'a Entry,
    /// All that each revision grants.
    pub granted: &'a Sides<Requests>,
}

pub struct Danger {
    pub risk: Risk,
    /// One sentence.
    pub text: String,
    /// The region's actions that bring it.
    pub actions: Vec<String>,
    /// The part of the region that shows it.
    pub example: Requests,
    /// Requests that it needs too, and that were granted before.
    pub relies_on: Vec<Request>,
}

/// The real actions that a pattern in a region stands for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Wildcard {
    pub pattern: String,
    pub actions: Vec<String>,
    /// Those of them that manage permissions.
    pub manage_permissions: Vec<String>,
}

/// A part of a rule that cannot mean what it seems to.
pub struct Mistake {
    /// The same wherever the rule stands and whatever else it says.
    pub key: String,
    /// Asked only of one that is reported, since finding what was meant is slow.
    pub explain: Box<dyn Fn() -> String>,
}

impl Mistake {
    pub fn new(key: String, text: String) -> Self {
        Self { key, explain: Box::new(move || text.clone()) }
    }
}

/// That an attribute has a value that matches a pattern, or any value. A named policy has its words and no key.
pub struct Demand {
    pub key: String,
    pub pattern: Option<String>,
}

/// A region in its language's own terms.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Restated {
    /// Any of these may make the request. None means whoever holds the policy.
    pub who: Vec<String>,
    /// Each a label and its values.
    pub rows: Vec<(String, Vec<String>)>,
    /// What they may do, in short.
    pub phrase: String,
}

pub trait Expert: std::fmt::Debug + Sync {
    /// The part of a region that could really be requested and does the most, if there is one.
    fn lifelike(&self, inquiry: &mut dyn Inquiry, region: Listed<'_>) -> Option<Requests>;
    fn level(&self, inquiry: &mut dyn Inquiry, region: Listed<'_>) -> Option<Level>;
    fn wildcards(&self, inquiry: &mut dyn Inquiry, region: Listed<'_>) -> Vec<Wildcard>;
    fn dangers(&self, inquiry: &mut dyn Inquiry, gain: Gain<'_>) -> Vec<Danger>;
    fn mistakes(&self, rule: &Element) -> Vec<Mistake>;

    /// Takes from a region's conditions those that it can say better. Each is a choice of demands.
    fn restate(&self, _conditions: &mut [Option<Vec<Demand>>]) -> Option<Restated> {
        None
    }

    /// A command that puts a witness to the real engine.
    fn confirming(&self, _witness: &Witness) -> Option<String> {
        None
    }
}
