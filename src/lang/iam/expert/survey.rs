//! Which real actions a set of requests holds. An action counts only with a resource that it applies to.

use super::arn_format::{self, resource_is};
use crate::common::Source;
use crate::lang::document::Node;
use crate::lang::iam::catalogue::{self, Action};
use crate::lang::iam::statement::{Version, Written};
use crate::lang::iam::text::{self, Matching};
use crate::lang::iam::{condition, keys};
use crate::policy::{Attr, Element, Expr, Inquiry, Listed, Op, Request, Requests};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::sync::LazyLock;

/// Among actions of one level, examples prefer these.
const WELL_KNOWN: [&str; 13] = [
    "iam:AttachRolePolicy",
    "s3:PutBucketPolicy",
    "s3:PutObjectAcl",
    "kms:PutKeyPolicy",
    "lambda:AddPermission",
    "lambda:InvokeFunction",
    "s3:DeleteBucket",
    "s3:DeleteObject",
    "ec2:TerminateInstances",
    "dynamodb:DeleteTable",
    "s3:GetObject",
    "dynamodb:Scan",
    "s3:ListBucket",
];
/// Actions are tried so many at a time, since the first few nearly always settle a question.
const BATCH: usize = 1000;

static EVERY_ACTION: LazyLock<Vec<&Action>> = LazyLock::new(|| ranked(catalogue::matching("*")));

type Formats = &'static [&'static str];

pub struct Survey<'i> {
    pub inquiry: &'i mut dyn Inquiry,
    /// The written resources that are partly unknown, which may be ARNs though they do not look it.
    loose_resources: Vec<(String, Version)>,
    fitting: FxHashMap<Formats, Requests>,
    limits_resource: FxHashMap<Requests, bool>,
    is_met: FxHashMap<(Requests, Formats), bool>,
}

pub fn action_is(pattern: &str) -> Expr {
    Op::Any.of([Expr::Bag(keys::action()), text::action(pattern).map_or(Expr::FALSE, |test| test.under(&[]))])
}

pub fn subject_matches(pattern: &str) -> Expr {
    // A wildcard in an ARN stays in its field, or a role's name could pass for a provider's.
    let matching = if pattern.starts_with("arn:") { Matching::Arn } else { Matching::Wildcards };
    let test = text::plain_test(pattern, matching).unwrap_or(Expr::FALSE);
    Op::Any.of([Expr::Bag(keys::subject()), test])
}

pub fn value_is(attribute: &Attr, value: &str) -> Expr {
    Op::Any.of([Expr::Bag(attribute.clone()), Op::Equal.of([Expr::Element(0), Expr::text(value)])])
}

pub fn is_absent(attribute: &Attr) -> Expr {
    Op::Present.of([Expr::Attribute(attribute.clone())]).negated()
}

/// The catalogue's actions that a region lists and that may apply to its resources, those that do most first.
pub fn candidates(region: Listed<'_>) -> Vec<&'static Action> {
    let mut actions = match region.actions {
        [] => EVERY_ACTION.clone(),
        patterns => ranked(patterns.iter().flat_map(|pattern| catalogue::matching(pattern)).collect()),
    };
    let services: Option<Vec<&str>> = region.resources.iter().map(|arn| arn_format::service_of(arn)).collect();
    if let Some(services) = services.filter(|services| !services.is_empty()) {
        let is_listed = |format: &&str| arn_format::service_of(format).is_some_and(|own| services.contains(&own));
        actions.retain(|action| action.formats.iter().any(is_listed));
    }
    actions
}

/// Those of some named actions whose service a region lists. The others need not be looked up.
pub fn among<'n>(names: impl IntoIterator<Item = &'n str>, region: Listed<'_>) -> Vec<&'static Action> {
    let may_cover = |pattern: &String, name: &str| match (pattern.split_once(':'), name.split_once(':')) {
        (Some((listed, _)), Some((service, _))) => listed.eq_ignore_ascii_case(service) || listed.contains(['*', '?']),
        _ => true,
    };
    let is_listed =
        |name: &&str| region.actions.is_empty() || region.actions.iter().any(|pattern| may_cover(pattern, name));
    names.into_iter().filter(is_listed).filter_map(catalogue::named).collect()
}

pub fn ranked(mut actions: Vec<&'static Action>) -> Vec<&'static Action> {
    let fame = |action: &Action| WELL_KNOWN.iter().position(|name| *name == action.name).unwrap_or(WELL_KNOWN.len());
    actions.sort_by_cached_key(|action| (Reverse(action.level), fame(action), &action.name));
    actions.dedup_by(|one, other| std::ptr::eq(*one, *other));
    actions
}

fn loose_resources(roots: &[&Element]) -> Vec<(String, Version)> {
    let mut found = Vec::new();
    let mut look = |rule: &Element| {
        for statement in Written::of(rule) {
            let loose = statement.texts("Resource").filter(|resource| arn_format::is_partly_unknown(resource));
            found.extend(loose.map(|resource| (resource.to_owned(), statement.version)));
        }
    };
    roots.iter().for_each(|root| root.visit(&mut look));
    found.sort_by(|(one, _), (other, _)| one.cmp(other));
    found.dedup();
    found
}

impl<'i> Survey<'i> {
    pub fn new(inquiry: &'i mut dyn Inquiry, roots: &[&Element]) -> Self {
        let (fitting, limits_resource, is_met) = Default::default();
        Self { inquiry, loose_resources: loose_resources(roots), fitting, limits_resource, is_met }
    }

    pub fn attribute(&self, key: &str) -> Option<Attr> {
        self.inquiry.attributes().into_iter().find(|attribute| &*attribute.key == key)
    }

    /// The requests that meet a `Condition` block of ours. A key that no policy reads may be anything.
    pub fn meeting_block(&mut self, block: Option<&Node>) -> Requests {
        let known = self.inquiry.attributes();
        let tests = block
            .and_then(|block| condition::tests(&Source::new("", ""), block, Version::WithoutVariables).ok())
            .unwrap_or_default();
        let read = tests.into_iter().filter(|test| test.attributes().into_iter().all(|own| known.contains(own)));
        self.inquiry.meeting(&Expr::all_of(read).under(&[]))
    }

    /// The requests whose resource is one that the action applies to.
    fn fitting(&mut self, formats: Formats) -> Requests {
        if let Some(known) = self.fitting.get(formats) {
            return *known;
        }
        let may_fit = |resource: &str| formats.iter().any(|format| arn_format::may_match(format, resource));
        let as_written =
            |(resource, version): &(String, Version)| Some(text::resource(resource, *version).ok()?.under(&[]));
        let loose = self.loose_resources.iter().filter(|(resource, _)| may_fit(resource)).filter_map(as_written);
        let no_resource = formats.is_empty().then(|| resource_is(Op::Equal.of([Expr::Element(0), Expr::text("*")])));
        let tests = formats.iter().map(|format| arn_format::test(format)).chain(loose).chain(no_resource);
        let fitting = self.inquiry.meeting(&Expr::any_of(tests));
        *self.fitting.entry(formats).or_insert(fitting)
    }

    /// The requests for an action on a resource that it applies to.
    pub fn doing(&mut self, action: &'static Action) -> Requests {
        let parts = [self.inquiry.meeting(&action_is(&action.name)), self.fitting(&action.formats)];
        self.inquiry.all_of(&parts)
    }

    /// The same, on the plainest kind of resource that leaves a request in the set.
    pub fn plainly_doing(&mut self, action: &'static Action, set: Requests) -> Requests {
        let doing = self.doing(action);
        for format in &action.formats {
            let sample = arn_format::sample(format, keys::ACCOUNTS[0], "example");
            for test in [value_is(&keys::resource(), &sample), arn_format::test(format)] {
                let resource = self.inquiry.meeting(&test);
                if self.inquiry.find(&[set, doing, resource]).is_some() {
                    return self.inquiry.all_of(&[doing, resource]);
                }
            }
        }
        doing
    }

    /// `part` of a set, without the subjects whose ARNs have no account, unless that leaves nothing.
    pub fn with_whole_subject(&mut self, part: Requests, set: Requests) -> Requests {
        let lacks_account =
            |request: Request| request.text(keys::SUBJECT).is_some_and(|subject| subject.contains(":iam:::"));
        if !self.inquiry.bears_on(set, keys::SUBJECT) || !self.inquiry.find(&[set, part]).is_some_and(lacks_account) {
            return part;
        }
        let in_account =
            self.inquiry.meeting(&subject_matches(&format!("arn:aws:iam::{}:role/example*", keys::ACCOUNTS[0])));
        let whole = self.inquiry.all_of(&[part, in_account]);
        if self.inquiry.find(&[set, whole]).is_some() { whole } else { part }
    }

    /// Those of some actions that the set holds.
    pub fn all_in(&mut self, set: Requests, actions: &[&'static Action]) -> Vec<&'static Action> {
        let rests = self.rests(set, actions);
        actions
            .iter()
            .zip(rests)
            .filter(|(action, rest)| self.admits(*rest, action))
            .map(|(action, _)| *action)
            .collect()
    }

    pub fn first_in(&mut self, set: Requests, actions: &[&'static Action]) -> Option<&'static Action> {
        actions.chunks(BATCH).find_map(|batch| {
            let rests = self.rests(set, batch);
            batch.iter().zip(rests).find(|(action, rest)| self.admits(*rest, action)).map(|(action, _)| *action)
        })
    }

    fn rests(&mut self, set: Requests, actions: &[&'static Action]) -> Vec<Option<Requests>> {
        let names: Vec<&str> = actions.iter().map(|action| &*action.name).collect();
        self.inquiry.given_each(set, keys::ACTION, &names)
    }

    /// `rest` is what a set asks of a request once its action is this one.
    fn admits(&mut self, rest: Option<Requests>, action: &'static Action) -> bool {
        let Some(rest) = rest else { return false };
        let limits_resource =
            self.limits_resource.entry(rest).or_insert_with(|| self.inquiry.bears_on(rest, keys::RESOURCE));
        let formats: Option<Formats> = limits_resource.then_some(&action.formats);
        let key = (rest, formats.unwrap_or_default());
        if let Some(known) = self.is_met.get(&key) {
            return *known;
        }
        let fitting = formats.map_or(rest, |formats| self.fitting(formats));
        let is_met = self.inquiry.find(&[rest, fitting]).is_some();
        *self.is_met.entry(key).or_insert(is_met)
    }

    /// The requests under the template inputs that these set.
    pub fn with_inputs_of(&mut self, requests: &[Request], others: OtherInputs) -> Requests {
        let test = |input: Attr| match requests.iter().find_map(|request| request.text(&input.key)) {
            Some(value) => Some(value_is(&input, value)),
            None => (others == OtherInputs::Unset).then(|| is_absent(&input)),
        };
        let inputs = self.inquiry.attributes().into_iter().filter(|attribute| attribute.key.starts_with(keys::INPUT));
        self.inquiry.meeting(&Expr::all_of(inputs.filter_map(test)))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OtherInputs {
    Free,
    Unset,
}
