//! One bundle's objects beside the built-in roles: which role each binding gives, and which nothing gives.

use super::built_in::{self, USER_FACING};
use super::object::{Body, Identity, Kind, Object};
use crate::common::Digest;
use crate::policy::{EntryKind, unknown};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

pub struct Cluster<'o> {
    /// Of two with one identity, the later is applied last.
    pub(super) objects: BTreeMap<&'o Identity, &'o Object>,
    /// Roles of a neighbouring bundle that its bindings may give.
    borrowed: FxHashMap<&'o Identity, &'o Object>,
    /// For each aggregated role that was asked for, the roles with rules that it reaches.
    members: FxHashMap<Identity, Vec<Member<'o>>>,
}

/// A role with rules of its own.
#[derive(Clone, Copy)]
pub struct Member<'o> {
    pub role: &'o Object,
    pub is_built_in: bool,
}

/// An entry point that is not yet lowered.
pub struct Draft<'o> {
    /// The role that it is, or `None` for the bundle's bindings.
    pub role: Option<&'o Object>,
    /// Whether it is an entry point here. A role that is bound is still there to be compared with.
    pub stands: bool,
    /// The same where the access is evidently the same.
    pub meaning: Digest,
}

impl Draft<'_> {
    pub fn kind(&self) -> EntryKind {
        if self.role.is_some() { EntryKind::Role } else { EntryKind::Cluster }
    }

    pub fn key(&self) -> String {
        self.role.map_or(String::new(), |role| {
            unknown::bare(&format!("{}\n{}", role.identity, role.identity.namespace.as_deref().unwrap_or_default()))
        })
    }
}

/// A second copy counts, so that it is found to be redundant.
fn digest_in_any_order(parts: impl IntoIterator<Item = String>) -> Digest {
    let mut parts = Vec::from_iter(parts);
    parts.sort();
    Digest::of(parts)
}

pub fn user_facing(name: &str) -> Identity {
    Identity { kind: Kind::ClusterRole, namespace: None, name: name.into() }
}

impl<'o> Cluster<'o> {
    pub fn new(objects: &'o [Object], borrowed: &'o [Object]) -> Self {
        let by_identity = |object: &'o Object| (&object.identity, object);
        let (objects, borrowed) =
            (objects.iter().map(by_identity).collect(), borrowed.iter().map(by_identity).collect());
        let mut cluster = Self { objects, borrowed, members: FxHashMap::default() };
        let asked = cluster.objects.values().map(|object| object.bound_role().unwrap_or(&object.identity).clone());
        let asked: BTreeSet<Identity> = asked.chain(USER_FACING.map(user_facing)).collect();
        let members =
            asked.into_iter().filter_map(|identity| Some((cluster.reached_from(cluster.role(&identity)?), identity)));
        cluster.members = members.map(|(members, identity)| (identity, members)).collect();
        cluster
    }

    pub fn has_built_in(role: &Identity) -> bool {
        built_in::ROLES.iter().any(|own| own.identity == *role)
    }

    fn own_role(&self, identity: &Identity) -> Option<&'o Object> {
        self.objects
            .get(identity)
            .or_else(|| self.borrowed.get(identity))
            .copied()
            .filter(|own| own.bound_role().is_none())
    }

    fn role(&self, identity: &Identity) -> Option<Member<'o>> {
        let own = self.own_role(identity).map(|role| Member { role, is_built_in: false });
        own.or_else(|| {
            Some(Member { role: built_in::ROLES.iter().find(|role| role.identity == *identity)?, is_built_in: true })
        })
    }

    fn cluster_roles(&self) -> impl Iterator<Item = Member<'o>> {
        let borrowed =
            BTreeMap::from_iter(self.borrowed.iter().filter(|(identity, _)| !self.objects.contains_key(*identity)));
        let own = self.objects.values().chain(borrowed.into_values()).map(|role| Member { role, is_built_in: false });
        let built_in = built_in::ROLES.iter().filter(|role| self.own_role(&role.identity).is_none());
        let all = own.chain(built_in.map(|role| Member { role, is_built_in: true }));
        all.filter(|member| member.role.identity.kind == Kind::ClusterRole)
    }

    /// The role and all that it aggregates, however indirectly.
    fn reached_from(&self, start: Member<'o>) -> Vec<Member<'o>> {
        let (mut reached, mut seen, mut next) = (vec![start], FxHashSet::from_iter([&start.role.identity]), 0);
        while let Some(Member { role, .. }) = reached.get(next).copied() {
            if let Body::Aggregate(selectors) = &role.body {
                let matched =
                    self.cluster_roles().filter(|other| selectors.iter().any(|own| own.matches(&other.role.labels)));
                reached.extend(matched.filter(|other| seen.insert(&other.role.identity)));
            }
            next += 1;
        }
        reached
    }

    /// The roles whose rules one has, itself first. `None` if it is defined elsewhere.
    pub fn members(&self, role: &Identity) -> Option<&[Member<'o>]> {
        self.members.get(role).map(Vec::as_slice)
    }

    /// Those that give their role to someone.
    pub fn bindings(&self) -> impl Iterator<Item = &'o Object> {
        self.objects
            .values()
            .copied()
            .filter(|object| matches!(&object.body, Body::Binding { subjects, .. } if !subjects.is_empty()))
    }

    /// Each built-in role for people that the bundle adds to, with the roles that add.
    pub fn additions(&self) -> Vec<(&'static str, Vec<Member<'o>>)> {
        let added_to = |name: &'static str| {
            let members =
                self.members(&user_facing(name)).filter(|all| all.first().is_some_and(|own| own.is_built_in))?;
            let own = members
                .iter()
                .copied()
                .filter(|member| !member.is_built_in && self.objects.contains_key(&member.role.identity));
            Some((name, own.collect::<Vec<_>>())).filter(|(_, own)| !own.is_empty())
        };
        USER_FACING.into_iter().filter_map(added_to).collect()
    }

    /// The roles that its bindings give, directly or by aggregation.
    pub fn bound_roles(&self) -> impl Iterator<Item = &'o Identity> {
        let given = self.bindings().filter_map(|binding| self.members(binding.bound_role()?)).flatten();
        given.map(|member| &member.role.identity)
    }

    fn meaning_of(members: &[Member<'_>]) -> String {
        let rules = members.iter().flat_map(|member| match &member.role.body {
            Body::Rules(_) if member.is_built_in => vec![member.role.identity.to_string()],
            Body::Rules(rules) => rules.iter().map(|rule| rule.meaning() + &rule.other_keys.concat()).collect(),
            _ => Vec::new(),
        });
        digest_in_any_order(rules).full()
    }

    /// `bound_elsewhere` holds the roles that a neighbouring bundle binds.
    pub fn drafts(&self, bound_elsewhere: &BTreeSet<Identity>) -> Vec<Draft<'o>> {
        let meanings: FxHashMap<&Identity, String> =
            self.members.iter().map(|(role, all)| (role, Self::meaning_of(all))).collect();
        let additions = self.additions();
        let of_binding = |binding: &Object| {
            let Body::Binding { role, subjects } = &binding.body else { return String::new() };
            let role = meanings.get(role).cloned().unwrap_or_else(|| format!("{role:?}"));
            format!("{:?} {:?} {role}", binding.identity.namespace, BTreeSet::from_iter(subjects))
        };
        let added = additions.iter().map(|(name, members)| format!("{name} {}", Self::meaning_of(members)));
        let grants: Vec<String> = self.bindings().map(of_binding).chain(added).collect();
        let mut drafts = vec![Draft { role: None, stands: !grants.is_empty(), meaning: digest_in_any_order(grants) }];

        let roles = || self.objects.values().copied().filter(|object| object.bound_role().is_none());
        let mut given: FxHashSet<&Identity> = self.bound_roles().chain(bound_elsewhere).collect();
        given.extend(additions.iter().flat_map(|(_, members)| members).map(|member| &member.role.identity));
        given.extend(roles().flat_map(|role| self.aggregated_by(role)));
        drafts.extend(roles().map(|role| {
            let meaning = Digest::of(meanings.get(&role.identity));
            Draft { role: Some(role), stands: !given.contains(&role.identity), meaning }
        }));
        drafts
    }

    /// The other roles that one aggregates. Those that aggregate it in turn are left out, or none of a cycle would stand.
    fn aggregated_by(&self, role: &'o Object) -> Vec<&'o Identity> {
        let reaches_back = |other: &Identity| {
            self.members(other).is_some_and(|all| all.iter().any(|own| own.role.identity == role.identity))
        };
        let members = self.members(&role.identity).unwrap_or_default().iter().map(|member| &member.role.identity);
        members.filter(|other| !reaches_back(other)).collect()
    }
}
