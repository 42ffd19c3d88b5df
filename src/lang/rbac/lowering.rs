//! From roles and bindings to the core.
//!
//! ```text
//! the bundle ─► a set for each binding, for its subjects in its namespace ─► a set for each role ─► its rules
//! ```
//!
//! A role that several bindings give is one shared set, so a rule is redundant only if it is so under all of them.

use super::cluster::{Cluster, Draft};
use super::grant::{Bystanders, Grant, Member};
use super::keys::{self, is, is_given};
use super::object::{Body as Parts, Identity, Object, Rule, Subject};
use super::{DIALECT, built_in};
use crate::common::words::quoted;
use crate::policy::unknown::Spellings;
use crate::policy::{Algorithm, Body, Effect, Element, Entry, Expr, Op, Pattern, Place, UNTOUCHED_GRANT};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A built-in role with more rules than this is named in regions, and not written out.
const MOST_RULES_SHOWN: usize = 2;

fn union(name: impl Into<String>, place: &Place, children: Vec<Arc<Element>>) -> Element {
    Element::set(name, place.clone(), Algorithm::Overrides(Effect::Permit), children)
}

fn permitting(name: String, place: &Place, target: Expr) -> Element {
    Element::new(name, place.clone(), Body::Rule(Effect::Permit)).with_target(target)
}

fn resource_test(resource: &str) -> Expr {
    let of_any_type =
        resource.strip_prefix("*/").filter(|subresource| !subresource.is_empty()).and_then(|subresource| {
            let pattern = Pattern::regex(&format!("[^/]*/{}", regex::escape(subresource))).ok()?;
            let mut pattern = pattern.worded("matches", quoted(&format!("*/{}", subresource.replace('*', "${*}"))));
            pattern.samples = vec![format!("deployments/{subresource}")];
            Some(keys::has(keys::TYPE, Expr::Element(0).matching(pattern)))
        });
    of_any_type.unwrap_or_else(|| is(keys::TYPE, resource))
}

fn url_test(url: &str) -> Expr {
    match url.trim_end_matches('*') {
        start if start == url => is(keys::PATH, url),
        "" => is_given(keys::PATH),
        start => keys::starts_with(keys::PATH, start),
    }
}

/// The requests that a rule allows. `bare` takes the spellings out of a text's unknowns.
pub fn rule_test(rule: &Rule, bare: &mut impl FnMut(&str) -> String) -> Expr {
    let mut any_of = |list: &[String], test: fn(&str) -> Expr| {
        Expr::any_of(list.iter().map(|item| test(&bare(item))).collect::<Vec<_>>())
    };
    let is_open = |list: &[String]| list.iter().any(|item| item == "*");
    let mut tests = Vec::from_iter((!is_open(&rule.verbs)).then(|| any_of(&rule.verbs, |verb| is(keys::VERB, verb))));
    if !rule.urls.is_empty() {
        return Expr::all_of(tests.into_iter().chain([any_of(&rule.urls, url_test)]));
    }
    tests.extend((!is_open(&rule.api_groups)).then(|| any_of(&rule.api_groups, |group| is(keys::API_GROUP, group))));
    tests.push(if is_open(&rule.resources) { is_given(keys::TYPE) } else { any_of(&rule.resources, resource_test) });
    let name_test = |name: &str| if name.is_empty() { is_given(keys::NAME).negated() } else { is(keys::NAME, name) };
    tests.extend((!rule.names.is_empty()).then(|| any_of(&rule.names, name_test)));
    Expr::all_of(tests)
}

#[derive(Default)]
struct Lowering<'o> {
    spellings: Spellings,
    /// Each role's own rules, as a set.
    roles: FxHashMap<&'o Identity, Arc<Element>>,
    /// The roles that bystanders give.
    hidden_roles: FxHashSet<&'o Identity>,
    /// The bundle's share of each role that is given.
    given: FxHashMap<Identity, Option<Arc<Element>>>,
    uses_built_in: bool,
}

impl<'o> Cluster<'o> {
    /// `name` and `home` are those of the bundle.
    pub fn lower(&self, draft: &Draft<'o>, name: &str, home: &Arc<str>, bystanders: &Bystanders) -> Entry {
        let (mut lowering, place) = (Lowering::default(), Place { file: home.clone(), line: 1 });
        let root = match draft.role {
            Some(role) => lowering.on_its_own(role, self.members(&role.identity)),
            None => union(name, &place, lowering.grants(&self.grants, bystanders, &place)),
        };
        let mut files = BTreeSet::from([home.clone()]);
        root.visit(&mut |element| _ = files.insert(element.place.file.clone()));
        let notes = Vec::from_iter(lowering.uses_built_in.then(built_in::note));
        let entry = Entry::new(Arc::new(root), &DIALECT);
        Entry { kind: draft.kind(), path: home.clone(), files, notes, spellings: lowering.spellings, ..entry }
    }
}

impl<'o> Lowering<'o> {
    fn test(&mut self, rule: &Rule) -> Expr {
        rule_test(rule, &mut |text| self.spellings.take_from(text))
    }

    fn rules_of(&mut self, role: &'o Object) -> Arc<Element> {
        if let Some(known) = self.roles.get(&role.identity) {
            return known.clone();
        }
        let (rules, is_needed_unseen) = (role.rules(), self.hidden_roles.contains(&role.identity));
        let lower = |(rule, number): (&Rule, usize)| {
            let element = permitting(format!("#{number} of {}", role.identity), &rule.place, self.test(rule));
            Arc::new(Element { written: Some(Arc::new(rule.clone())), is_needed_unseen, ..element })
        };
        let set = union(role.identity.to_string(), &role.place, rules.iter().zip(1..).map(lower).collect());
        self.roles.entry(&role.identity).or_insert(Arc::new(set)).clone()
    }

    /// The rules that some of the bundle's roles have, as one set.
    fn together(&mut self, name: String, members: &[Member<'o>]) -> Option<Arc<Element>> {
        let own = members.iter().filter(|member| !member.is_built_in && matches!(member.role.body, Parts::Rules(_)));
        let mut sets: Vec<Arc<Element>> = own.map(|member| self.rules_of(member.role)).collect();
        let place = sets.first()?.place.clone();
        if sets.len() == 1 { sets.pop() } else { Some(Arc::new(union(name, &place, sets))) }
    }

    /// What the built-in roles among a role's members allow. `place` is the line that gives it.
    fn built_in_part(&mut self, role: &Identity, members: &[Member<'o>], place: &Place) -> Option<Element> {
        let rules = members.iter().filter(|member| member.is_built_in).flat_map(|member| member.role.rules());
        let tests: Vec<Expr> = rules.map(|rule| self.test(rule)).collect();
        let target = match tests.len() {
            0 => return None,
            1..=MOST_RULES_SHOWN => Expr::any_of(tests),
            _ => Op::Named(format!("{role} allows it").into()).of([Expr::any_of(tests)]),
        };
        self.uses_built_in = true;
        Some(permitting(format!("of the built-in {role}"), place, target))
    }

    fn allowed_elsewhere(&mut self, role: &Identity) -> Expr {
        let namespace = role.namespace.as_ref().filter(|own| !role.to_string().contains(&**own));
        let name = format!("{role}{}", namespace.map_or(String::new(), |own| format!(" in {own}")));
        is(keys::ALLOWED_BY, &self.spellings.take_from(&name))
    }

    /// All that a role allows, for the binding or role at `place`.
    fn contents(&mut self, role: &Identity, members: Option<&[Member<'o>]>, place: &Place) -> Vec<Arc<Element>> {
        let Some(members) = members else {
            let words = format!("{role}, which is defined elsewhere, allows it");
            let target = Op::Named(words.into()).of([self.allowed_elsewhere(role)]);
            return vec![Arc::new(permitting(format!("of {role}, which is defined elsewhere"), place, target))];
        };
        if !self.given.contains_key(role) {
            let own = self.together(role.to_string(), members);
            self.given.insert(role.clone(), own);
        }
        let own = self.given.get(role).cloned().flatten();
        own.into_iter().chain(self.built_in_part(role, members, place).map(Arc::new)).collect()
    }

    fn on_its_own(&mut self, role: &'o Object, members: Option<&[Member<'o>]>) -> Element {
        let contents = self.contents(&role.identity, members, &role.place);
        let children = match &contents[..] {
            [only] if only.name == role.identity.to_string() => only.children().to_vec(),
            _ => contents,
        };
        let root = union(role.identity.to_string(), &role.place, children);
        let namespace =
            role.identity.namespace.as_ref().map(|namespace| is(keys::NAMESPACE, &self.spellings.take_from(namespace)));
        root.with_target(namespace.unwrap_or(Expr::TRUE))
    }

    /// To whom a grant applies, and where.
    fn scope(&mut self, grant: &Grant<'o>) -> Expr {
        let who = grant.subjects.iter().map(|subject| match subject {
            Subject::User(name) => is(keys::USER, &self.spellings.take_from(name)),
            Subject::Group(name) => is(keys::GROUPS, &self.spellings.take_from(name)),
            Subject::Holder(role) => is(keys::HELD_ROLES, role),
        });
        let who = Expr::any_of(who.collect::<Vec<_>>());
        let namespace = grant.namespace().map(|own| is(keys::NAMESPACE, &self.spellings.take_from(own)));
        Expr::all_of([who].into_iter().chain(namespace))
    }

    fn grant(&mut self, grant: &Grant<'o>) -> Option<Element> {
        let (role, members) = (&grant.role, grant.members.as_deref());
        let set = match grant.binding {
            Some(own) => union(own.identity.to_string(), &own.place, self.contents(role, members, &own.place)),
            None => {
                self.uses_built_in = true;
                let own = self.together(format!("the roles that aggregate into {}", role.name), members?)?;
                union(format!("the aggregation into the built-in {role}"), &own.place.clone(), vec![own])
            }
        };
        let set = set.with_target(self.scope(grant));
        Some(Element { is_named_as_cause: true, written: Some(Arc::new(grant.subjects.clone())), ..set })
    }

    /// One rule that allows what any of these grants does.
    fn as_one_rule(&mut self, grants: &[&Grant<'o>], place: &Place) -> Element {
        let mut by_role: BTreeMap<&str, (&Grant<'o>, Vec<Expr>)> = BTreeMap::new();
        for grant in grants {
            by_role.entry(&grant.role_meaning).or_insert((grant, Vec::new())).1.push(self.scope(grant));
        }
        let mut cases = Vec::new();
        for (grant, scopes) in by_role.into_values() {
            let allowed = match &grant.members {
                Some(members) => {
                    self.uses_built_in |= members.iter().any(|member| member.is_built_in);
                    let rules = members.iter().flat_map(|member| member.role.rules());
                    Expr::any_of(rules.map(|rule| self.test(rule)).collect::<Vec<_>>())
                }
                None => self.allowed_elsewhere(&grant.role),
            };
            cases.push(Expr::all_of([Expr::any_of(scopes), allowed]));
        }
        let target = Op::Named(UNTOUCHED_GRANT.into()).of([Expr::any_of(cases)]);
        Element { is_needed_unseen: true, ..permitting("of another binding".into(), place, target) }
    }

    fn grants(&mut self, all: &[Grant<'o>], bystanders: &Bystanders, place: &Place) -> Vec<Arc<Element>> {
        let (hidden, shown): (Vec<&Grant<'o>>, Vec<_>) = all.iter().partition(|grant| bystanders.hold(grant));
        let hidden_members = hidden.iter().flat_map(|grant| grant.members.iter().flatten());
        self.hidden_roles = hidden_members.map(|member| &member.role.identity).collect();
        let others = (!hidden.is_empty()).then(|| self.as_one_rule(&hidden, place));
        shown.into_iter().filter_map(|grant| self.grant(grant)).chain(others).map(Arc::new).collect()
    }
}
