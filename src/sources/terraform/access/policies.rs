//! Policies as clauses: written out, attached by ARN, or used by nothing and so compared on their own.

use super::{Collector, Name, shown_address, statement, text_or_unknown, whole_trail};
use crate::lang::iam::Version;
use crate::policy::{EntryKind, Place, unknown as tokens};
use crate::sources::terraform::draft::{Clause, ClauseBody, Purpose, Standing};
use crate::sources::terraform::eval::{DOCUMENT, Env, Instance, Scope};
use crate::sources::terraform::value::{Data, Guard, Item, Nature, Stop, Trail, Value};
use std::rc::Rc;
use std::sync::Arc;

pub const MANAGED: &str = "aws_iam_policy";
pub const ORGANISATION: &str = "aws_organizations_policy";
/// The other types of organisation policy are not about access.
const CONTROL_POLICIES: [&str; 2] = ["SERVICE_CONTROL_POLICY", "RESOURCE_CONTROL_POLICY"];

/// How a policy comes to a holder.
#[derive(Clone)]
pub struct Link {
    pub policy: Arc<str>,
    pub purpose: Purpose,
    pub when: Guard,
    pub place: Place,
    pub trail: Trail,
}

impl Link {
    pub fn of(instance: &Instance) -> Self {
        let (policy, place) = (shown_address(&instance.name).into(), instance.block.place.clone());
        Self { policy, purpose: Purpose::Grant, when: instance.when.clone(), place, trail: instance.trail.clone() }
    }

    /// The same, through one of a list's items.
    pub fn through(&self, item: &Item) -> Self {
        Self { when: self.when.and(&item.when), trail: self.trail.and(&item.value.trail), ..self.clone() }
    }

    pub fn elsewhere(&self, name: String, cause: Option<String>) -> Clause {
        self.clause(ClauseBody::Elsewhere { name, cause }, Guard::always(), &Trail::default())
    }

    fn clause(&self, body: ClauseBody, when: Guard, trail: &Trail) -> Clause {
        let (policy, purpose, attached_when) = (self.policy.clone(), self.purpose, self.when.clone());
        let place = trail.first().unwrap_or(self.place.clone());
        Clause { policy, purpose, attached_when, when, place, origins: trail.and(&self.trail).places(), body }
    }
}

/// Whether it is a policy with at least one statement that can be seen.
pub fn has_statements(value: &Value) -> bool {
    let may_be = |one: &Item| match &one.value.data {
        Data::Text(text) => text.contains("Statement"),
        Data::Unknown(unknown) => matches!(unknown.nature, Nature::Pieces(_)),
        data => matches!(data, Data::Json(_) | Data::Map(_)),
    };
    let is_statement = |value: &Value| !value.field("Effect").is_null() && matches!(value.data, Data::Map(_));
    value.alternatives().iter().any(may_be) && value.statements().iter().any(|own| is_statement(&own.statement.value))
}

impl Collector<'_> {
    fn text_argument(kind: &str) -> &'static str {
        if kind == ORGANISATION { "content" } else { "policy" }
    }

    pub(super) fn controls_access(&self, policy: &Instance) -> bool {
        policy.kind() != ORGANISATION
            || self.eval.argument(policy, "type").text().map_or(true, |kind| CONTROL_POLICIES.contains(&&*kind))
    }

    pub(super) fn index_policies(&mut self) {
        for policy in [MANAGED, ORGANISATION].into_iter().flat_map(|kind| self.all(kind)).collect::<Vec<_>>() {
            let references = if policy.kind() == MANAGED { &["arn", "name"][..] } else { &["id"] };
            for reference in references {
                let text = tokens::bare(&text_or_unknown(&self.eval.attribute(&policy, reference)));
                self.policies.entry(text).or_default().push(policy.clone());
            }
        }
    }

    /// The clauses of a policy's text.
    pub(super) fn written(&mut self, text: &Value, link: &Link) -> Vec<Clause> {
        let link = Link { trail: link.trail.and(&text.trail), ..link.clone() };
        let statements = text.statements().into_iter().filter(|own| !link.when.and(&own.statement.when).is_never());
        let version = |has_variables| if has_variables { Version::WithVariables } else { Version::WithoutVariables };
        statements.flat_map(|own| self.of_statement(&own.statement, version(own.has_variables), &link)).collect()
    }

    pub(super) fn of_statement(&mut self, item: &Item, version: Version, link: &Link) -> Vec<Clause> {
        let value = &item.value;
        self.attached.extend(value.trail.documents());
        self.used_places.extend(value.trail.first().map(|place| (place.file, place.line)));
        let trail = whole_trail(value);
        let cause = match statement::cases(value) {
            Ok(cases) => {
                let clause = |(when, node): (Guard, _)| {
                    link.clause(ClauseBody::Written(node, version), item.when.and(&when), &trail)
                };
                return cases
                    .into_iter()
                    .map(clause)
                    .filter(|clause| !clause.attached_when.and(&clause.when).is_never())
                    .collect();
            }
            Err(Stop::Wrong(cause)) if matches!(value.data, Data::Map(_)) => Some(cause),
            Err(_) => value.as_failure().map(String::from),
        };
        if matches!(value.data, Data::Text(_)) {
            return self.attached_by(value, &link.through(item));
        }
        let name = value
            .partial_text()
            .map_or_else(|_| tokens::new(&value.id().to_string(), "statement"), |text| text.to_string());
        vec![link.clause(ClauseBody::Elsewhere { name, cause }, item.when.clone(), &trail)]
    }

    /// The clauses of the policies that a value names: one, or a list of them.
    pub(super) fn attached_by(&mut self, references: &Value, link: &Link) -> Vec<Clause> {
        let mut clauses = Vec::new();
        for reference in references.listed() {
            let (text, link) = (text_or_unknown(&reference.value), link.through(&reference));
            let link = Link { trail: link.trail.and(&references.trail), ..link };
            match self.policies.get(&tokens::bare(&text)).cloned() {
                _ if text.is_empty() || link.when.is_never() => {}
                Some(policies) => clauses.extend(policies.iter().flat_map(|policy| self.of_managed(policy, &link))),
                None => clauses.push(link.elsewhere(text, reference.value.as_failure().map(String::from))),
            }
        }
        clauses
    }

    fn of_managed(&mut self, policy: &Rc<Instance>, link: &Link) -> Vec<Clause> {
        // A policy that names itself as its source would never end.
        if !self.controls_access(policy) || self.attaching.contains(&policy.handle) {
            return Vec::new();
        }
        self.attached.insert(policy.handle);
        self.attaching.push(policy.handle);
        let link = Link { policy: Link::of(policy).policy, when: link.when.and(&policy.when), ..link.clone() };
        let clauses = self.written(&self.eval.argument(policy, Self::text_argument(policy.kind())), &link);
        self.attaching.pop();
        clauses
    }

    pub(super) fn add_policies_on_their_own(&mut self) {
        let managed = [MANAGED, ORGANISATION]
            .into_iter()
            .flat_map(|kind| self.all(kind))
            .filter(|policy| self.controls_access(policy));
        let mut all = Vec::new();
        for policy in managed.collect::<Vec<_>>() {
            let clauses =
                self.written(&self.eval.argument(&policy, Self::text_argument(policy.kind())), &Link::of(&policy));
            all.push((self.declared(EntryKind::Document, "policy", &policy), policy, clauses));
        }
        for document in self.all(&format!("data.{DOCUMENT}")) {
            let was_attached = self.attached.contains(&document.handle);
            let clauses = self.written(&self.eval.attribute(&document, "json"), &Link::of(&document));
            if !was_attached {
                self.attached.remove(&document.handle);
            }
            all.push((self.declared(EntryKind::Document, "document", &document), document, clauses));
        }
        for (name, instance, clauses) in all {
            let standing = if self.attached.contains(&instance.handle) { Standing::Attached } else { Standing::Own };
            let draft = self.holder(name, &instance);
            draft.standing = standing;
            draft.clauses.extend(clauses);
        }
        self.scopes.clone().iter().for_each(|scope| self.add_loose_policies(scope));
    }

    /// Policies in locals, in outputs and in the arguments of any resource.
    fn add_loose_policies(&mut self, scope: &Rc<Scope>) {
        for (address, local) in scope.module.locals.iter().filter(|(_, local)| local.mentions("Statement")) {
            self.add_loose(&self.eval.value(local, &Env::of(scope)), address, scope, &local.place);
        }
        for (address, block) in
            scope.module.blocks.iter().filter(|(_, block)| matches!(&*block.kind, "output" | "resource" | "data"))
        {
            let has_policy = block.body.mentions("Statement");
            for instance in has_policy.then(|| self.eval.instances_of(scope, address, block)).into_iter().flatten() {
                self.add_loose(&self.eval.arguments(&instance, |_| true), &instance.name, scope, &block.place);
            }
        }
    }

    fn add_loose(&mut self, value: &Value, address: &str, scope: &Rc<Scope>, place: &Place) {
        if !has_statements(value) {
            let keyed = value.alternatives().into_iter().flat_map(|one| one.value.parts());
            return keyed
                .collect::<Vec<_>>()
                .iter()
                .for_each(|(key, part)| self.add_loose(&part.value, &format!("{address}.{key}"), scope, place));
        }
        let is_used = |own: &Item| {
            own.value.trail.first().is_some_and(|place| self.used_places.contains(&(place.file, place.line)))
        };
        let standing = if value.statements().iter().any(|own| is_used(&own.statement)) {
            Standing::Attached
        } else {
            Standing::Own
        };
        let when = scope.caller.as_ref().map_or_else(Guard::always, |call| call.when.clone());
        let link = Link {
            policy: tokens::shown(address).into(),
            purpose: Purpose::Grant,
            when,
            place: place.clone(),
            trail: Trail::default(),
        };
        let clauses = self.written(value, &link);
        let whole_address = scope.callers().fold(address.to_owned(), |inner, call| format!("{}.{inner}", call.name));
        let name = Name {
            kind: EntryKind::Document,
            shown: shown_address(&whole_address),
            keys: vec![tokens::bare(&whole_address)],
        };
        let home = scope.callers().last().map_or(place, |call| &call.block.place).file.clone();
        let draft = self.draft(name, place.clone(), home);
        draft.standing = standing;
        draft.clauses.extend(clauses);
    }
}
