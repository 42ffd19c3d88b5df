//! Policies as clauses: written out, attached by ARN, or used by nothing and so compared on their own.

use super::{Collector, Name, link_of, shown_address};
use crate::lang::iam::Version;
use crate::policy::{EntryKind, Place, unknown as tokens};
use crate::sources::holders::draft::{Clause, Standing};
use crate::sources::holders::implied::CONTROL_POLICIES;
use crate::sources::holders::link::{Link, has_statements, text_or_unknown};
use crate::sources::holders::value::{Data, Guard, Item, Trail, Value};
use crate::sources::terraform::eval::{DOCUMENT, Env, Instance, Scope};
use std::rc::Rc;

pub const MANAGED: &str = "aws_iam_policy";
pub const ORGANISATION: &str = "aws_organizations_policy";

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
        link.statements(text).iter().flat_map(|(own, version)| self.of_statement(own, *version, &link)).collect()
    }

    pub(super) fn of_statement(&mut self, item: &Item, version: Version, link: &Link) -> Vec<Clause> {
        let value = &item.value;
        self.attached.extend(value.trail.documents());
        self.used_places.extend(value.trail.first().map(|place| (place.file, place.line)));
        match value.data {
            Data::Text(_) => self.attached_by(value, &link.through(item)),
            _ => link.of_statement(item, version),
        }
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
        let link = Link { policy: link_of(policy).policy, when: link.when.and(&policy.when), ..link.clone() };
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
                self.written(&self.eval.argument(&policy, Self::text_argument(policy.kind())), &link_of(&policy));
            all.push((self.declared(EntryKind::Document, "policy", &policy), policy, clauses));
        }
        for document in self.all(&format!("data.{DOCUMENT}")) {
            let was_attached = self.attached.contains(&document.handle);
            let clauses = self.written(&self.eval.attribute(&document, "json"), &link_of(&document));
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
        let link = Link::new(&tokens::shown(address), when, place.clone(), Trail::default());
        let clauses = self.written(value, &link);
        let whole_address = scope.callers().fold(address.to_owned(), |inner, call| format!("{}.{inner}", call.name));
        let name = Name::of_document(shown_address(&whole_address), vec![tokens::bare(&whole_address)]);
        let home = scope.callers().last().map_or(place, |call| &call.block.place).file.clone();
        let draft = self.draft(name, place.clone(), home);
        draft.standing = standing;
        draft.clauses.extend(clauses);
    }
}
