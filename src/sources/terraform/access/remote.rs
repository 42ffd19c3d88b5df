//! Values for a module that is not in the revision. Policies among them are compared, and the rest is not analysed.

use super::{Collector, Name, shown_address, whole_trail};
use crate::lang::iam::Version;
use crate::policy::{Place, unknown as tokens};
use crate::sources::Sway;
use crate::sources::holders::draft::{Gap, Purpose};
use crate::sources::holders::link::{Link, has_statements};
use crate::sources::holders::value::{Data, Guard, Id, Item, Trail, Value};
use crate::sources::terraform::eval::{Instance, statement};
use crate::sources::vocabulary::{is_boundary, mentions_access, words};
use std::rc::Rc;
use std::sync::Arc;

/// In the source or the name of a module that is about access.
const ACCESS_MODULES: [&str; 13] = [
    "iam",
    "identity",
    "irsa",
    "oidc",
    "permission",
    "permissions",
    "policies",
    "policy",
    "rbac",
    "role",
    "roles",
    "scp",
    "sso",
];
/// This tells only in a source. A call is as often named for access logs, or for a way in over the network.
const ACCESS_SOURCE: &str = "access";
/// In the name of an argument that is about access, beside the words that any tool's files use for it.
const ACCESS_ARGUMENTS: [&str; 20] = [
    "access",
    "accounts",
    "actions",
    "administrators",
    "allow list",
    "allowed aws services",
    "allowed triggers",
    "assume",
    "authorization",
    "deny",
    "members",
    "owners",
    "principal",
    "service account",
    "service integrations",
    "ssl requests",
    "statement",
    "statements",
    "trusted",
    "users",
];
/// Before `arns`, in the name of a list that a module writes a policy for.
const GRANTED_RESOURCES: [&str; 7] = ["bucket", "key", "kms", "param", "parameter", "secret", "secrets"];
/// How the names of arguments end that are not about access, whatever else they say.
const HARMLESS_ARGUMENTS: [&str; 13] = [
    "access logs",
    "admin password",
    "admin user",
    "admin username",
    "alarm actions",
    "data actions",
    "description",
    "labels",
    "ok actions",
    "parameter name",
    "session duration",
    "statement rules",
    "tags",
];
/// In a call that is given policies, these say whether they apply, and to what.
const SCOPE_ARGUMENTS: [&str; 4] = ["bucket", "create", "enabled", "namespace"];
const STATEMENT_ARGUMENTS: [&str; 10] = [
    "sid",
    "effect",
    "actions",
    "not_actions",
    "resources",
    "not_resources",
    "principals",
    "not_principals",
    "condition",
    "conditions",
];

/// Some values, and the unseen module that they are for.
pub struct Call {
    /// In reports.
    pub name: String,
    /// The same in both revisions.
    pub key: String,
    /// Null where no module is named.
    pub source: Value,
    pub arguments: Value,
    /// Why they are not followed, if it is not that the module is elsewhere.
    pub unseen: Option<&'static str>,
    pub when: Guard,
    pub place: Place,
    pub home: Arc<str>,
}

/// What is left of an argument once its policies are taken out.
#[derive(Default)]
struct Rest {
    about_access: Vec<(Id, Trail)>,
    other: Vec<(Id, Trail)>,
}

/// Where a value lies within a call's arguments.
#[derive(Clone)]
struct Position {
    path: String,
    when: Guard,
    topic: Topic,
    is_boundary: bool,
}

/// What the names above a value say of it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Access,
    /// So is all that lies under it, such as a tag called `Role`.
    Harmless,
    Unclear,
}

impl Position {
    fn under(&self, key: &str, item: &Item) -> Self {
        let spaced = format!(" {} ", words(key).join(" "));
        let is_harmless = HARMLESS_ARGUMENTS.iter().any(|end| spaced.ends_with(&format!(" {end} ")));
        let speaks_of_access = mentions_access(key)
            || ACCESS_ARGUMENTS.iter().any(|phrase| spaced.contains(&format!(" {phrase} ")))
            || GRANTED_RESOURCES.iter().any(|noun| spaced.ends_with(&format!(" {noun} arns ")))
            || (spaced.starts_with(" attach ") && spaced.ends_with(" policy "));
        let topic = match self.topic {
            _ if is_harmless => Topic::Harmless,
            Topic::Unclear if speaks_of_access => Topic::Access,
            above => above,
        };
        Self {
            path: format!("{}.{key}", self.path),
            when: self.when.and(&item.when),
            topic,
            is_boundary: self.is_boundary || is_boundary(key),
        }
    }
}

fn is_access_module(source: &str, label: &str) -> bool {
    words(source).iter().any(|word| word == ACCESS_SOURCE)
        || words(&format!("{source} {label}")).iter().any(|word| ACCESS_MODULES.contains(&&**word))
}

/// Only a policy has a use for a wildcard in an ARN, or in a list of ARNs or names.
fn is_resource_pattern(value: &Value, at: &Position) -> bool {
    let lists_resources = ["arns", "parameter_names", "secret_names"].iter().any(|end| at.path.ends_with(end));
    matches!(&value.data, Data::Text(text) if text.contains('*') && (text.starts_with("arn:") || lists_resources))
}

/// The value as a statement in AWS's form, if it is one in that or in the provider's.
fn as_statement(value: &Value) -> Option<Value> {
    let Data::Map(map) = &value.data else { return None };
    let has = |key: &str| map.entries.contains_key(key);
    if has("Effect") && (has("Action") || has("NotAction")) {
        return Some(value.clone());
    }
    let is_block =
        (has("actions") || has("not_actions")) && map.entries.keys().all(|key| STATEMENT_ARGUMENTS.contains(&&**key));
    is_block.then(|| statement(value))
}

impl Collector<'_> {
    pub(super) fn add_remote_module(&mut self, call: &Rc<Instance>) {
        let (eval, holders_before) = (self.eval, self.drafts.len());
        self.add_call(&Call {
            name: shown_address(&call.address()),
            key: format!("{}\n{}", eval.lasting_address(call), eval.provider_key(call)),
            source: eval.arguments(call, |name| matches!(name, "source" | "version")).on(call.trail.clone()),
            arguments: eval.expanded_throughout(&eval.arguments(call, |name| !matches!(name, "source" | "version"))),
            unseen: None,
            when: call.when.clone(),
            place: call.block.place.clone(),
            home: call.env.scope.callers().last().unwrap_or(call).block.place.file.clone(),
        });
        if self.drafts.len() > holders_before {
            self.add_scope_of_policies(call);
        }
    }

    /// It counts only where the call is in both revisions.
    fn add_scope_of_policies(&mut self, call: &Rc<Instance>) {
        let scope = self.eval.arguments(call, |name| SCOPE_ARGUMENTS.contains(&name));
        let subject = Id::of(&self.eval.lasting_address(call)).and("scope");
        let id = subject.with([scope.id()]).and(&self.eval.provider_key(call));
        let reason = format!("whether and where the policies of `{}` apply is not analysed", call.block.first_label());
        let gap = Gap::new(id, Sway::Access, reason, call.block.place.clone(), whole_trail(&scope).places());
        self.gaps.push(Gap { subject: Some(subject), ..gap });
    }

    pub fn add_call(&mut self, call: &Call) {
        let source = call.source.field("source").alternatives();
        let source = Vec::from_iter(source.iter().filter_map(|one| one.value.partial_text().ok())).join(" or ");
        let label = call
            .name
            .rsplit("module.")
            .next()
            .and_then(|label| label.split('[').next())
            .filter(|_| !call.source.is_null());
        let is_about_access = is_access_module(&source, label.unwrap_or_default());
        let elsewhere = || format!("its module, {}, is not in the repository", tokens::shown(&source));
        let unseen = call.unseen.map_or_else(elsewhere, String::from);
        let sway = if is_about_access { Sway::Access } else { Sway::Unlikely };
        let id = Id::of(&call.key).with([call.when.id()]);
        let subject = label.map_or(String::new(), |label| format!(" of `{label}`"));
        if !call.source.is_null() {
            let reason = format!("the call{subject} is not analysed, as {unseen}");
            self.add_gap(id.with([call.source.id()]), sway, reason, &call.place, &whole_trail(&call.source));
        }
        let topic = if is_about_access { Topic::Access } else { Topic::Unclear };
        let top = Position { path: String::new(), when: Guard::always(), topic, is_boundary: false };
        let as_one = |_| [("inputs".into(), call.arguments.clone().into())].into();
        for (name, item) in call.arguments.entries().unwrap_or_else(as_one) {
            let mut rest = Rest::default();
            self.take_apart(&item.value, &top.under(&name, &item), call, &mut rest);
            let reason = format!("`{}`{subject} is not analysed, as {unseen}", tokens::shown(&name));
            for (sway, parts) in [(Sway::Access, rest.about_access), (Sway::Unlikely, rest.other)] {
                let (ids, trails): (Vec<Id>, Vec<Trail>) = parts.into_iter().unzip();
                if !ids.is_empty() {
                    let trail = Trail::of_all(trails).and(&item.value.trail);
                    self.add_gap(id.with(ids), sway, reason.clone(), &call.place, &trail);
                }
            }
        }
    }

    fn take_apart(&mut self, value: &Value, at: &Position, call: &Call, rest: &mut Rest) {
        for one in value.alternatives() {
            let at = Position { when: at.when.and(&one.when), ..at.clone() };
            if !at.is_boundary && self.add_if_policy(&one.value, &at, call) {
                continue;
            }
            let is_list = matches!(one.value.data, Data::List(_));
            let parts = one.value.parts();
            if parts.is_empty() {
                let id = one.value.id().and(&tokens::bare(&at.path)).with([at.when.id()]);
                let is_empty_list = is_list && !at.is_boundary;
                let kept = if at.topic == Topic::Access || is_resource_pattern(&one.value, &at) {
                    &mut rest.about_access
                } else {
                    &mut rest.other
                };
                kept.extend((!is_empty_list).then(|| (id, one.value.trail.clone())));
            }
            for (key, part) in parts {
                // The items of one list are for one holder, unless each is an object with its own.
                let is_pooled = as_statement(&part.value).is_some()
                    || (is_list && !matches!(part.value.data, Data::Map(_) | Data::List(_)));
                let inner = if is_pooled {
                    Position { when: at.when.and(&part.when), ..at.clone() }
                } else {
                    at.under(&key, &part)
                };
                self.take_apart(&part.value, &inner, call, rest);
            }
        }
    }

    /// Adds the value to the holder at its position, if it is a policy, a statement or a policy's ARN.
    fn add_if_policy(&mut self, value: &Value, at: &Position, call: &Call) -> bool {
        let shown = format!("{}{}", call.name, tokens::shown(&at.path));
        let policy = tokens::shown(at.path.trim_start_matches('.')).into();
        let link = Link {
            policy,
            purpose: Purpose::Grant,
            when: call.when.and(&at.when),
            place: call.place.clone(),
            trail: value.trail.clone(),
        };
        let is_arn = matches!(&value.data, Data::Text(text) if text.starts_with("arn:") && text.contains(":policy/") && !text.contains('*'));
        let clauses = match as_statement(value) {
            Some(statement) => self.of_statement(&statement.into(), Version::WithVariables, &link),
            None if has_statements(value) => self.written(value, &link),
            None if is_arn => self.attached_by(value, &link),
            None => return false,
        };
        let name = Name::of_document(shown, vec![format!("{}\n{}", call.key, tokens::bare(&at.path)), String::new()]);
        self.draft(name, call.place.clone(), call.home.clone()).clauses.extend(clauses);
        true
    }
}
