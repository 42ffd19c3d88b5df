//! One bundle's objects beside the built-in roles: which role each binding gives, and which nothing gives.

use super::built_in::{self, USER_FACING};
use super::grant::{Grant, Member};
use super::object::{Body, Identity, Kind, Object, Subject};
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
    pub grants: Vec<Grant<'o>>,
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

fn user_facing(name: &str) -> Identity {
    Identity { kind: Kind::ClusterRole, namespace: None, name: name.into() }
}

impl<'o> Cluster<'o> {
    pub fn new(objects: &'o [Object], borrowed: &'o [Object]) -> Self {
        let by_identity = |object: &'o Object| (&object.identity, object);
        let (objects, borrowed) =
            (objects.iter().map(by_identity).collect(), borrowed.iter().map(by_identity).collect());
        let mut cluster = Self { objects, borrowed, members: FxHashMap::default(), grants: Vec::new() };
        let asked = cluster.objects.values().map(|object| object.bound_role().unwrap_or(&object.identity).clone());
        let asked: BTreeSet<Identity> = asked.chain(USER_FACING.map(user_facing)).collect();
        let members =
            asked.into_iter().filter_map(|identity| Some((cluster.reached_from(cluster.role(&identity)?), identity)));
        cluster.members = members.map(|(members, identity)| (identity, members)).collect();
        let bindings = cluster.objects.values().filter_map(|object| cluster.of_binding(object));
        cluster.grants = bindings.chain(USER_FACING.into_iter().filter_map(|name| cluster.addition_to(name))).collect();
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

    /// `None` unless it gives its role to someone.
    fn of_binding(&self, binding: &'o Object) -> Option<Grant<'o>> {
        let Body::Binding { role, subjects } = &binding.body else { return None };
        let members = self.members(role).map(Vec::from);
        let role_meaning = members.as_deref().map_or_else(|| format!("{role:?}"), Self::meaning_of);
        let grant =
            Grant { binding: Some(binding), subjects: subjects.clone(), role: role.clone(), members, role_meaning };
        (!subjects.is_empty()).then_some(grant)
    }

    /// What the bundle adds to a built-in role for people, if anything.
    fn addition_to(&self, name: &str) -> Option<Grant<'o>> {
        let role = user_facing(name);
        let all = self.members(&role).filter(|all| all.first().is_some_and(|own| own.is_built_in))?;
        let is_own = |member: &Member<'o>| !member.is_built_in && self.objects.contains_key(&member.role.identity);
        let own = Some(Vec::from_iter(all.iter().copied().filter(is_own))).filter(|own| !own.is_empty())?;
        let (subjects, role_meaning) = (vec![Subject::Holder(name.into())], Self::meaning_of(&own));
        Some(Grant { binding: None, subjects, role, members: Some(own), role_meaning })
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
        let meaning = digest_in_any_order(self.grants.iter().map(Grant::meaning));
        let bindings = Draft { role: None, stands: !self.grants.is_empty(), meaning };
        let roles = || self.objects.values().copied().filter(|object| object.bound_role().is_none());
        let granted = self.grants.iter().flat_map(|grant| grant.members.iter().flatten());
        let mut given: FxHashSet<&Identity> =
            granted.map(|member| &member.role.identity).chain(bound_elsewhere).collect();
        given.extend(roles().flat_map(|role| self.aggregated_by(role)));
        let draft = |role: &'o Object| {
            let meaning = Digest::of(self.members(&role.identity).map(Self::meaning_of));
            Draft { role: Some(role), stands: !given.contains(&role.identity), meaning }
        };
        [bindings].into_iter().chain(roles().map(draft)).collect()
    }

    /// How its roles aggregate, or are aggregated, where the other end is not in the bundle.
    pub fn loose_ends(&self) -> Vec<(&'o Object, String)> {
        let roles = Vec::from_iter(self.cluster_roles());
        let selectors = |role: &'o Object| if let Body::Aggregate(all) = &role.body { &all[..] } else { &[] };
        let is_selected = |key: &String, value: &String| {
            let labels = [(key.clone(), value.clone())].into();
            roles.iter().flat_map(|member| selectors(member.role)).any(|selector| selector.matches(&labels))
        };
        let mut ends = Vec::new();
        for role in roles.iter().filter(|member| !member.is_built_in).map(|member| member.role) {
            let idle = selectors(role).iter().filter(|own| !roles.iter().any(|other| own.matches(&other.role.labels)));
            ends.extend(idle.map(|selector| (role, format!("takes in the roles elsewhere that have {selector}"))));
            let offers = role
                .labels
                .iter()
                .filter(|(key, value)| key.contains("aggregate") && *value != "false" && !is_selected(key, value));
            ends.extend(
                offers.map(|(key, _)| (role, format!("gives its rules to the roles elsewhere that select {key}"))),
            );
        }
        ends
    }

    pub fn defines(&self, identity: &Identity) -> bool {
        self.objects.contains_key(identity)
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
