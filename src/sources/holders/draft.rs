//! A holder as the source gives it. It is lowered only if a report needs it.

use super::value::{Guard, Id};
use crate::lang::document::{Data, Field, Node};
use crate::lang::iam::{Version, managed};
use crate::policy::{EntryKind, Place, unknown as tokens};
use crate::sources::Sway;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Starts the name and the key of an account or unit that organisation policies are attached to.
pub const TARGET: &str = "policies on";

#[derive(Clone)]
pub struct Draft {
    pub kind: EntryKind,
    pub name: String,
    /// What makes it the same holder in another revision, from the surest.
    pub keys: Vec<String>,
    pub owner: Owner,
    pub place: Place,
    /// The file of the root module that makes it, or calls what does.
    pub home: Arc<str>,
    pub standing: Standing,
    pub clauses: Vec<Clause>,
    /// All the values of those inputs that have only a few.
    pub domains: Arc<Domains>,
}

/// What is known of the thing in AWS that has the policies.
#[derive(Clone, Default)]
pub struct Owner {
    /// Whether there is a draft for as long as it exists, even without a policy.
    pub is_declared: bool,
    /// Whether losing its policy may open it to anyone.
    pub is_open_without_policy: bool,
    /// For a bucket or something in IAM whose name is written, how its ARN ends, as in `user/kim`.
    pub name: Option<String>,
    /// Where the source says which it is in.
    pub account: Option<String>,
}

pub type Domains = BTreeMap<String, BTreeSet<String>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Own,
    /// A policy that counts through its holders. It is here to be compared with if it is later detached.
    Attached,
    /// What AWS puts in the place of a policy that is left out.
    Default,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    Grant,
    Boundary,
}

/// One statement of a holder, or a policy that is not written here.
#[derive(Clone)]
pub struct Clause {
    pub policy: Arc<str>,
    pub purpose: Purpose,
    /// Where the holder has the policy.
    pub attached_when: Guard,
    /// Where the policy has the statement.
    pub when: Guard,
    pub place: Place,
    /// Every line that it is made from.
    pub origins: Vec<Place>,
    pub body: ClauseBody,
}

#[derive(Clone)]
pub enum ClauseBody {
    Written(Node, Version),
    /// An ARN or an unknown, with the error that makes it one.
    Elsewhere {
        name: String,
        cause: Option<String>,
    },
}

/// Something that is not analysed. It cancels out while its id stays the same.
#[derive(Clone)]
pub struct Gap {
    pub id: Id,
    pub reason: String,
    pub sway: Sway,
    pub place: Place,
    pub origins: Vec<Place>,
    /// With this, it counts only if the other revision has a gap with the same subject.
    pub subject: Option<Id>,
}

impl Gap {
    pub fn new(id: Id, sway: Sway, reason: String, place: Place, origins: Vec<Place>) -> Self {
        Self { id, reason, sway, place, origins, subject: None }
    }
}

impl Owner {
    pub fn name_of(noun: &str, name: &str) -> Option<String> {
        let noun = noun.trim_start_matches("managed ").trim_start_matches("s3 ");
        ["role", "user", "policy", "bucket"].contains(&noun).then(|| format!("{noun}/{}", tokens::bare(name)))
    }
}

impl Clause {
    pub fn allowing_everything(policy: &str, place: Place) -> Self {
        let field = |(key, text): (&str, &str)| Field {
            key: key.into(),
            line: place.line,
            value: Node::of_text(place.line, text),
        };
        let node = Node {
            line: place.line,
            data: Data::Map([("Effect", "Allow"), ("Action", "*"), ("Resource", "*")].map(field).into()),
        };
        let (always, body) = (Guard::always(), ClauseBody::Written(node, Version::WithVariables));
        Self {
            policy: policy.into(),
            purpose: Purpose::Grant,
            attached_when: always.clone(),
            when: always,
            place,
            origins: Vec::new(),
            body,
        }
    }

    /// The same for clauses that say the same, wherever they stand and whatever they are called.
    pub fn id(&self) -> Id {
        self.id_with(Node::canonical)
    }

    pub fn may_have(&self, effect: &str) -> bool {
        let ClauseBody::Written(node, _) = &self.body else {
            return effect == "Allow" || !self.is_of_aws_that_only_allows();
        };
        node.get("Effect").and_then(Node::as_text).is_none_or(|own| own == effect)
    }

    fn is_of_aws_that_only_allows(&self) -> bool {
        matches!(&self.body, ClauseBody::Elsewhere { name, .. } if managed::only_allows(name))
    }

    pub fn unguarded_id(&self) -> Id {
        Self { attached_when: Guard::always(), when: Guard::always(), ..self.clone() }.id()
    }

    pub fn id_with(&self, text_of: impl Fn(&Node) -> String) -> Id {
        let body = match &self.body {
            ClauseBody::Written(node, version) => {
                let said = node.fields().iter().filter(|field| &*field.key != "Sid").cloned();
                let text = text_of(&Node { line: 0, data: Data::Map(said.collect()) });
                format!("{text} {}", *version == Version::WithVariables && text.contains("${"))
            }
            ClauseBody::Elsewhere { name, .. } => tokens::bare(name),
        };
        let guards = match self.purpose {
            Purpose::Grant => vec![self.attached_when.and(&self.when).id()],
            Purpose::Boundary => vec![self.attached_when.id(), self.when.id()],
        };
        Id::of(&body).with(guards)
    }
}

impl Draft {
    pub fn content(&self) -> Id {
        Id::of("draft").with(self.clauses.iter().map(Clause::id).collect::<BTreeSet<_>>())
    }

    /// Whether it only limits what other policies grant.
    pub fn only_limits(&self) -> bool {
        self.keys.first().is_some_and(|key| {
            [TARGET, "vpc endpoint\n", "transfer ", "rolesanywhere "].iter().any(|noun| key.starts_with(noun))
        })
    }

    /// The files that its statements stand in.
    pub fn files(&self) -> impl Iterator<Item = &Arc<str>> {
        self.clauses.iter().map(|clause| &clause.place.file).chain([&self.place.file])
    }
}
