use super::unknown::Spellings;
use super::{Algorithm, Attr, Decision, Element, Expert, Expr, Place, Request, Schema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Stands between a holder and the values that it is compared with, as in `role app, with prod.tfvars`.
pub const IN_ENVIRONMENT: &str = ", with ";

/// What a policy language adds to the core, so that later stages need not ask which language it is.
#[derive(Debug)]
pub struct Dialect {
    pub language: &'static str,
    /// Its words for `Decision::ALL`.
    pub decisions: [&'static str; 4],
    /// Its word for a rule.
    pub rule: &'static str,
    /// Its word for a set, unless each set's name says what it is.
    pub set: Option<&'static str>,
    /// Whether one of the actions that a rule lists can be called redundant.
    pub weighs_each_action: bool,
    /// Whether not-applicable is the normal way to refuse, so that gaps and overlaps are no faults.
    pub denies_implicitly: bool,
    /// What holds of every request over these attributes.
    pub invariants: fn(&Schema) -> Vec<Expr>,
    /// What holds of every request, and ties these policies' own tests to other attributes.
    pub lemmas: fn(&Schema, &[&Entry]) -> Vec<Expr>,
    /// Adds what the language's runtime derives for a request as written.
    pub complete_request: fn(&mut Request),
    /// Attributes that every request has, whether or not a policy reads them.
    pub standard_attributes: fn() -> Vec<Attr>,
    /// Lifelike values for one attribute of a witness, given the others.
    pub samples: fn(&Attr, &Request) -> Vec<String>,
    /// Writes a bound request as XML for the language's own decision points.
    pub request_xml: Option<fn(&Schema, &Request) -> String>,
    /// The attribute that a name in the config means, where no policy reads it.
    pub attribute_named: fn(&str) -> Option<Attr>,
    /// The keys of the action and the resource, where rules are lists of `service:Action` on resources.
    pub listing: Option<[&'static str; 2]>,
    /// A condition that a starter config can give as an example of what to forbid.
    pub dangerous: Option<&'static str>,
    pub expert: Option<&'static dyn Expert>,
}

impl Dialect {
    pub const CORE: Self = Self {
        language: "facpl",
        decisions: ["permit", "deny", "not-applicable", "indeterminate"],
        rule: "rule",
        set: Some("set"),
        weighs_each_action: true,
        denies_implicitly: false,
        invariants: |_| Vec::new(),
        lemmas: |_, _| Vec::new(),
        complete_request: |_| (),
        standard_attributes: Vec::new,
        samples: |_, _| Vec::new(),
        request_xml: None,
        attribute_named: |_| None,
        listing: None,
        dangerous: None,
        expert: None,
    };

    pub fn set_named(&self, name: &str) -> String {
        self.set.map_or_else(|| name.into(), |word| format!("{word} {name}"))
    }

    pub fn word(&self, decision: Decision) -> &'static str {
        self.decisions[decision as usize]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum EntryKind {
    /// A policy that nothing in the repository includes or attaches.
    #[default]
    Document,
    /// What one role, user, group or permission set may do.
    Identity,
    /// Who may assume one role.
    Trust,
    /// Who may use one bucket, key, queue or other resource.
    Resource,
    /// Who may do what under one bundle of Kubernetes manifests.
    Cluster,
    /// What the holder of a Kubernetes role may do, where nothing in its bundle binds it.
    Role,
}

impl EntryKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Document => "document",
            Self::Identity => "identity",
            Self::Trust => "trust",
            Self::Resource => "resource",
            Self::Cluster => "cluster",
            Self::Role => "role",
        }
    }
}

/// A policy that requests are put to.
#[derive(Clone, Debug)]
pub struct Entry {
    /// The name in reports.
    pub name: String,
    pub kind: EntryKind,
    pub path: Arc<str>,
    pub root: Arc<Element>,
    /// Every file that it is made from.
    pub files: BTreeSet<Arc<str>>,
    /// Whether everything but deny is granted.
    pub permit_biased: bool,
    /// Whether it only limits what other policies grant, as an organisation's does. Its permits then bring no risk.
    pub only_limits: bool,
    pub dialect: &'static Dialect,
    /// Of the unknowns in it.
    pub spellings: Spellings,
    /// What its source knows of every request, such as the values that an input can have.
    pub assumed: Vec<Expr>,
    /// What a report on it must say, such as the date of facts that it rests on.
    pub notes: Vec<String>,
    /// The holders that it stands for, where one edit changes several alike.
    pub reaches: Vec<String>,
    pub twin: Option<Twin>,
}

/// How a source has paired an entry point with its other revision.
#[derive(Clone, Debug)]
pub struct Twin {
    /// The same in both.
    pub key: String,
    /// The changed files that the two are made from.
    pub edited_files: Vec<String>,
    pub difference: Difference,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Difference {
    /// Both have the very same statements, so no solver is needed.
    None,
    /// The head allows by no statement that the base does not, and keeps every Deny.
    OnlyNarrows,
    /// The role or resource itself is deleted, so nobody is left to use what it denied.
    Destroyed,
    /// They have the same statements, under other conditions on inputs.
    WhereInForce,
    Statements,
}

impl Entry {
    pub fn new(root: Arc<Element>, dialect: &'static Dialect) -> Self {
        let path = root.place.file.clone();
        Self {
            name: root.name.clone(),
            files: [path.clone()].into(),
            kind: EntryKind::Document,
            path,
            root,
            permit_biased: false,
            only_limits: false,
            dialect,
            spellings: Spellings::default(),
            assumed: Vec::new(),
            notes: Vec::new(),
            reaches: Vec::new(),
            twin: None,
        }
    }

    /// What stands for this entry point in a revision that lacks it: a policy that applies to nothing.
    pub fn absent(&self) -> Self {
        let place = Place { file: self.path.clone(), line: 0 };
        let root = Arc::new(Element::set(&self.name, place, Algorithm::FirstApplicable, Vec::new()));
        Self { root, files: BTreeSet::new(), ..self.clone() }
    }

    pub fn is_absent(&self) -> bool {
        self.files.is_empty()
    }

    pub fn grants(&self, decision: Decision) -> bool {
        decision == Decision::Permit || (self.permit_biased && decision != Decision::Deny)
    }

    /// Whether a name in the config or on the command line means this entry point.
    pub fn answers_to(&self, name: &str) -> bool {
        name == self.name || name == self.root.name || name == &*self.path
    }
}
