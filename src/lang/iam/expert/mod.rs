//! What AWS's actions mean, and which requests are dangerous. `docs/risks.md` says how each label is decided.

mod arn_format;
mod escalation;
mod facts;
mod mistakes;
mod outsiders;
mod powers;
mod survey;

use super::catalogue::{self, Action};
use super::keys::SIGN_IN;
use super::statement::{Written, has_principal};
use crate::policy::{Danger, Element, Expert, Gain, Inquiry, Level, Listed, Mistake, Requests, Wildcard};
use survey::{Survey, candidates};

#[derive(Debug)]
pub struct Aws;

impl Expert for Aws {
    fn lifelike(&self, inquiry: &mut dyn Inquiry, region: Listed<'_>) -> Option<Requests> {
        let mut survey = Survey::new(inquiry, region.roots);
        let action = survey.first_in(region.requests, &candidates(region))?;
        let doing = survey.plainly_doing(action, region.requests);
        Some(survey.with_whole_subject(doing, region.requests))
    }

    fn level(&self, inquiry: &mut dyn Inquiry, region: Listed<'_>) -> Option<Level> {
        if is_assignment(region) {
            return Some(Level::Permissions);
        }
        let real = Survey::new(inquiry, region.roots).first_in(region.requests, &candidates(region));
        let mut levels = Vec::from_iter(real.map(|action| action.level));
        for pattern in region.actions {
            match &catalogue::matching(pattern)[..] {
                [] => levels.push(level_by_name(pattern)?),
                // The catalogue may lack a kind of resource, so a grant that seems idle still has a level.
                actions if real.is_none() => levels.extend(actions.iter().map(|action| action.level)),
                _ => {}
            }
        }
        levels.into_iter().max()
    }

    fn wildcards(&self, inquiry: &mut dyn Inquiry, region: Listed<'_>) -> Vec<Wildcard> {
        let mut survey = Survey::new(inquiry, region.roots);
        let wildcard = |pattern: &String| {
            let listed = candidates(Listed { actions: std::slice::from_ref(pattern), ..region });
            let mut actions = survey.all_in(region.requests, &listed);
            actions.sort_by_key(|action| &action.name);
            let managing = actions.iter().filter(|action| action.level == Level::Permissions);
            let name = |action: &&Action| action.name.clone();
            Wildcard {
                pattern: pattern.clone(),
                manage_permissions: managing.map(name).collect(),
                actions: actions.iter().map(name).collect(),
            }
        };
        let is_wildcard = |pattern: &&String| pattern.contains(['*', '?']) && !pattern.contains('{');
        region.actions.iter().filter(is_wildcard).map(wildcard).collect()
    }

    fn dangers(&self, inquiry: &mut dyn Inquiry, gain: Gain<'_>) -> Vec<Danger> {
        let survey = &mut Survey::new(inquiry, gain.region.roots);
        let mut has_principals = false;
        gain.entry.root.visit(&mut |rule| has_principals |= has_principal(rule));
        if has_principals && is_assignment(gain.region) {
            return vec![powers::of_permission_set(gain)];
        } else if has_principals {
            // To be assumed is all that a trust policy is for.
            let credentials = powers::credentials(survey, gain, |action| !action.starts_with("sts:"));
            return outsiders::dangers(survey, gain).into_iter().chain(credentials).collect();
        }
        let dangers = [
            powers::admin(survey, gain),
            escalation::danger(survey, gain),
            powers::credentials(survey, gain, |_| true),
        ];
        dangers.into_iter().flatten().collect()
    }

    fn mistakes(&self, rule: &Element) -> Vec<Mistake> {
        Written::of(rule).iter().flat_map(mistakes::of).collect()
    }
}

/// Whether it is the use of a permission set, whose principals are the directory's and belong to no account.
fn is_assignment(region: Listed<'_>) -> bool {
    matches!(region.actions, [only] if only.eq_ignore_ascii_case(SIGN_IN))
}

/// For an action that is newer than the catalogue. One that is partly unknown has no level.
fn level_by_name(action: &str) -> Option<Level> {
    let name = action.split_once(':').filter(|_| !action.contains(['{', '<']))?.1.to_lowercase();
    let starts = |verbs: &[&str]| verbs.iter().any(|verb| name.starts_with(verb));
    Some(match () {
        () if starts(&["list"]) => Level::List,
        () if starts(&["get", "describe", "batchget"]) => Level::Read,
        () if name.starts_with('*') || name.contains("policy") || name.contains("permission") => Level::Permissions,
        () => Level::Write,
    })
}
