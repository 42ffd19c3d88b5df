//! Published ways to gain more access, from `data/escalation-paths.txt`.

use super::arn_format::resource_is;
use super::facts;
use super::survey::{OtherInputs, Survey, among, value_is};
use crate::common::words::listed;
use crate::lang::document::Node;
use crate::lang::iam::catalogue::{self, Action};
use crate::lang::iam::keys;
use crate::lang::iam::text::{self, Matching};
use crate::policy::{Danger, Expr, Gain, Request, Requests, Risk};

const PATHS: &str = include_str!("../data/escalation-paths.txt");
/// Only AWS's services can edit or assume these.
const SERVICE_LINKED_ROLES: &str = "arn:*:iam::*:role/aws-service-role/*";

/// What a path achieves, the gravest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// `grant`: it edits the policies of a role, user or group.
    Grant,
    /// `pass-role`: it gives a role to something new that runs code.
    PassRole,
    /// `become`: it gets another principal's credentials.
    Become,
    /// `take-over`: it runs code in something that has a role already.
    TakeOver,
}

struct Path {
    id: &'static str,
    kind: Kind,
    steps: Vec<&'static str>,
}

impl Path {
    fn read(line: &'static str) -> Option<Self> {
        let mut words = line.split_whitespace();
        let (id, kind) = (words.next()?, words.next()?);
        let kinds = [
            ("grant", Kind::Grant),
            ("pass-role", Kind::PassRole),
            ("become", Kind::Become),
            ("take-over", Kind::TakeOver),
        ];
        Some(Self { id, kind: kinds.into_iter().find(|(name, _)| *name == kind)?.1, steps: words.collect() })
    }

    fn service(&self) -> &str {
        self.steps.last().and_then(|step| step.split(':').next()).unwrap_or_default()
    }

    fn outcome(&self) -> String {
        match self.kind {
            Kind::Grant => "give any access to whoever that applies to, perhaps itself".into(),
            Kind::PassRole => format!("act as any role that it may pass to {}", self.service()),
            Kind::Become => "act as another user or role".into(),
            Kind::TakeOver => format!("run code with the role of an existing {} resource", self.service()),
        }
    }
}

fn paths() -> impl Iterator<Item = Path> {
    PATHS.lines().filter(|line| !line.starts_with('#')).filter_map(Path::read)
}

struct Step {
    action: &'static Action,
    requests: Requests,
}

/// A path that the head completes.
struct Opened {
    path: Path,
    /// Its first step that lies in the region.
    newest: Step,
    /// Its steps that lie in the region.
    new: Vec<&'static str>,
    /// Those that the base granted, each with a request.
    old: Vec<(&'static str, Request)>,
}

pub fn danger(survey: &mut Survey<'_>, gain: Gain<'_>) -> Option<Danger> {
    let mut names: Vec<&str> = paths().flat_map(|path| path.steps).collect();
    names.sort_unstable();
    names.dedup();
    let gained = survey.all_in(gain.region.requests, &among(names, gain.region));
    let is_touched = |path: &Path| gained.iter().any(|action| path.steps.contains(&&*action.name));
    let mut all: Vec<Opened> = paths().filter(is_touched).filter_map(|path| opened(survey, gain, path)).collect();
    all.sort_by_key(|opened| (opened.path.kind, opened.path.steps.len()));
    let first = all.first()?;
    let within = survey.inquiry.all_of(&[gain.region.requests, first.newest.requests]);
    let plain = survey.plainly_doing(first.newest.action, within);
    Some(Danger {
        risk: Risk::Escalation,
        text: first.in_words(all.len() - 1),
        actions: first.new.iter().map(ToString::to_string).collect(),
        example: survey.inquiry.all_of(&[within, plain]),
        relies_on: first.old.iter().map(|(_, request)| request.clone()).collect(),
    })
}

/// The requests that an action of a path takes: one kind for each resource that AWS checks it on.
fn steps(survey: &mut Survey<'_>, name: &str, path: &Path) -> Option<Vec<Step>> {
    let action = catalogue::named(name)?;
    let row = facts::rows("steps").iter().find(|row| facts::texts(row, "actions").any(|own| own == name));
    let common = [
        survey.doing(action),
        serving(survey, row, path),
        survey.meeting_block(facts::part("every-step")),
        survey.inquiry.meeting(&resource_matches(SERVICE_LINKED_ROLES).negated()),
    ];
    let on_one_of = |patterns: &Node| {
        // A resource that is not known may be the one that is needed.
        let is_unknown = resource_matches("arn:*").negated();
        Expr::any_of(patterns.items().iter().filter_map(Node::as_text).map(resource_matches).chain([is_unknown]))
    };
    let needs = row
        .and_then(|row| row.get("needs"))
        .map_or(vec![Expr::TRUE], |needs| needs.items().iter().map(on_one_of).collect());
    let step = |resource: &Expr| {
        let resource = survey.inquiry.meeting(resource);
        Step { action, requests: survey.inquiry.all_of(&[&common[..], &[resource]].concat()) }
    };
    Some(needs.iter().map(step).collect())
}

/// The requests that meet what a row of `steps` asks, in either of its ways.
fn serving(survey: &mut Survey<'_>, row: Option<&Node>, path: &Path) -> Requests {
    let block = row.and_then(|row| row.get("Condition")).map(|block| block.replacing("SERVICE", path.service()));
    let usual = survey.meeting_block(block.as_ref());
    let Some(other) = row.and_then(|row| row.get("or")) else { return usual };
    let resource = Expr::any_of(facts::texts(other, "resource").map(resource_matches));
    let other = [survey.inquiry.meeting(&resource), survey.meeting_block(other.get("Condition"))];
    let other = survey.inquiry.all_of(&other);
    let neither = survey.inquiry.all_of(&[survey.inquiry.outside(usual), survey.inquiry.outside(other)]);
    survey.inquiry.outside(neither)
}

fn resource_matches(pattern: &str) -> Expr {
    text::plain_test(pattern, Matching::Arn).map_or(Expr::FALSE, |test| resource_is(test.under(&[])))
}

fn opened(survey: &mut Survey<'_>, gain: Gain<'_>, path: Path) -> Option<Opened> {
    let steps: Vec<Vec<Step>> = path.steps.iter().map(|name| steps(survey, name, &path)).collect::<Option<_>>()?;
    let mut steps: Vec<Step> = steps.into_iter().flatten().collect();
    let in_region: Vec<Option<Request>> =
        steps.iter().map(|step| survey.inquiry.find(&[gain.region.requests, step.requests])).collect();
    let newest = in_region.iter().position(Option::is_some)?;
    let taken = take_all(survey, &steps, gain.granted.head, in_region[newest].clone()?)?;
    let inputs = survey.with_inputs_of(&taken, OtherInputs::Unset);
    let before: Vec<Option<Request>> =
        steps.iter().map(|step| survey.inquiry.find(&[gain.granted.base, step.requests, inputs])).collect();
    let has_new_target = steps.first().zip(in_region.first()?.as_ref()).is_some_and(|(first, request)| {
        let target =
            survey.inquiry.meeting(&value_is(&keys::resource(), request.text(keys::RESOURCE).unwrap_or_default()));
        survey.inquiry.find(&[gain.granted.base, first.requests, inputs, target]).is_none()
    });
    if before.iter().all(Option::is_some) && !has_new_target {
        return None;
    }
    let names = || steps.iter().map(|step| -> &'static str { &step.action.name });
    let mut new: Vec<&str> =
        names().zip(&in_region).filter_map(|(name, request)| request.as_ref().and(Some(name))).collect();
    let old = names().zip(before).filter(|(name, _)| !new.contains(name));
    let mut old: Vec<(&str, Request)> = old.filter_map(|(name, request)| Some((name, request?))).collect();
    new.dedup();
    old.dedup_by_key(|(name, _)| *name);
    Some(Opened { newest: steps.swap_remove(newest), path, new, old })
}

/// A granted request for each step, all under the same inputs as `first`.
fn take_all(survey: &mut Survey<'_>, steps: &[Step], granted: Requests, first: Request) -> Option<Vec<Request>> {
    let mut taken = vec![first];
    for step in steps {
        let inputs = survey.with_inputs_of(&taken, OtherInputs::Free);
        taken.push(survey.inquiry.find(&[granted, step.requests, inputs])?);
    }
    Some(taken)
}

impl Opened {
    fn in_words(&self, other_paths: usize) -> String {
        let old: Vec<&str> = self.old.iter().map(|(name, _)| *name).collect();
        let also_new: Vec<&str> =
            self.path.steps.iter().copied().filter(|step| !self.new.contains(step) && !old.contains(step)).collect();
        let helpers = [(old, "could already"), (also_new, "may now also")];
        let helpers = helpers.iter().filter(|(steps, _)| !steps.is_empty());
        let helpers: Vec<String> = helpers.map(|(steps, verb)| format!("{verb} {}", listed(steps, "and"))).collect();
        let means = match &helpers[..] {
            [] => format!("With {}", listed(&self.new, "and")),
            _ => format!("It {}, so with {}", helpers.join(", and "), listed(&self.new, "and")),
        };
        let more = if other_paths == 0 { String::new() } else { format!(", one of {} that it opens", other_paths + 1) };
        format!("{means} it can {}. This is path {}{more}.", self.path.outcome(), self.path.id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_path_can_be_read_and_its_steps_exist() {
        assert_eq!(paths().count(), PATHS.lines().filter(|line| !line.starts_with('#')).count());
        assert!(paths().count() >= 65);
        for step in paths().flat_map(|path| path.steps) {
            assert_eq!(catalogue::named(step).map(|action| &*action.name), Some(step));
        }
    }
}
