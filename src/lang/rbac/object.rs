//! Roles and bindings, once the API server has accepted them.

use super::selector::{Labels, Selector};
use crate::policy::{Place, unknown};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Role,
    ClusterRole,
    RoleBinding,
    ClusterRoleBinding,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Role, Self::ClusterRole, Self::RoleBinding, Self::ClusterRoleBinding];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Role => "Role",
            Self::ClusterRole => "ClusterRole",
            Self::RoleBinding => "RoleBinding",
            Self::ClusterRoleBinding => "ClusterRoleBinding",
        }
    }

    pub fn has_namespace(self) -> bool {
        matches!(self, Self::Role | Self::RoleBinding)
    }
}

/// A cluster holds one object with each.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Identity {
    pub kind: Kind,
    pub namespace: Option<String>,
    pub name: String,
}

impl fmt::Display for Identity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let namespace = self.namespace.iter().filter(|namespace| !unknown::is_in(namespace));
        let namespace: String = namespace.map(|namespace| format!("{namespace}/")).collect();
        write!(out, "{} {namespace}{}", self.kind.name(), unknown::shown(&self.name))
    }
}

#[derive(Clone, Debug)]
pub struct Object {
    pub identity: Identity,
    pub place: Place,
    pub labels: Labels,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub enum Body {
    Rules(Vec<Rule>),
    /// A ClusterRole whose rules are those of the roles that any of these match.
    Aggregate(Vec<Selector>),
    Binding {
        role: Identity,
        subjects: Vec<Subject>,
    },
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub place: Place,
    pub verbs: Vec<String>,
    pub api_groups: Vec<String>,
    pub resources: Vec<String>,
    pub names: Vec<String>,
    pub urls: Vec<String>,
    /// Those that the API server drops.
    pub other_keys: Vec<String>,
}

/// A service account is a user.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    User(String),
    Group(String),
    /// Whoever is bound to this built-in role outside the bundle.
    Holder(String),
}

impl Rule {
    /// The same for rules that list the same, wherever they stand.
    pub fn meaning(&self) -> String {
        let lists = [&self.verbs, &self.api_groups, &self.resources, &self.names, &self.urls];
        let sorted =
            |list: &Vec<String>| list.iter().map(|item| unknown::bare(item)).collect::<std::collections::BTreeSet<_>>();
        format!("{:?}", lists.map(sorted))
    }
}

impl Object {
    /// The role that it binds, if it is a binding.
    pub fn bound_role(&self) -> Option<&Identity> {
        if let Body::Binding { role, .. } = &self.body { Some(role) } else { None }
    }

    pub fn rules(&self) -> &[Rule] {
        if let Body::Rules(rules) = &self.body { rules } else { &[] }
    }

    pub fn rules_mut(&mut self) -> &mut [Rule] {
        if let Body::Rules(rules) = &mut self.body { rules } else { &mut [] }
    }
}
