//! The identities that the config puts together from files.

use super::search::Found;
use crate::common::Problem;
use crate::config::{EntryPoint, Globs};
use crate::lang::iam::{self, Document, Holder, Policy};
use crate::policy::{Entry, EntryKind, Place};
use crate::sources::unreadable::why_hidden;
use crate::sources::{Brief, Broken, Contents, Files, Paths};
use std::collections::BTreeMap;
use std::sync::Arc;

pub type Members = BTreeMap<Arc<str>, Arc<Found>>;

fn policies(members: &Members, wanted: impl Fn(&str) -> bool) -> Vec<Policy> {
    let held = members.iter().filter(|(path, _)| wanted(path)).flat_map(|(_, found)| &found.holders);
    held.flat_map(|held| held.holder.policies.clone()).collect()
}

fn written(policies: &[Policy]) -> Vec<Document> {
    let document = |policy: &Policy| if let Policy::Written(document) = policy { Some(document.clone()) } else { None };
    policies.iter().filter_map(document).collect()
}

/// A limit that a wide glob also caught grants nothing, unless it is named or nothing else could.
fn granting(listed: &EntryPoint, members: &Members) -> Vec<Policy> {
    let is_limit = |path: &str| listed.guardrails.iter().chain([&listed.boundary]).any(|limit| limit.matches(path));
    let granting =
        policies(members, |path| listed.policies.matches(path) && (listed.policies.names(path) || !is_limit(path)));
    if granting.is_empty() { policies(members, |path| listed.policies.matches(path)) } else { granting }
}

/// The problem with a glob that matches no policy, and no file that might be one.
fn idle_glob(
    listed: &EntryPoint,
    members: &Members,
    files: &Files<'_>,
    brief: &Brief<'_>,
    broken: &[Broken],
) -> Option<Problem> {
    let is_obscure = |path: &&Arc<str>| {
        listed.uses(path)
            && !members.contains_key(*path)
            && (files.problem(path).is_some() || why_hidden(files, path).is_some())
    };
    let possible =
        members.keys().chain(broken.iter().map(|broken| &broken.path)).chain(files.paths().filter(is_obscure));
    let possible: Vec<&str> = possible.map(|path| &**path).collect();
    let glob = listed.globs().find_map(|globs| globs.unmatched(possible.iter().copied()))?;
    let cause = format!("entry point `{}`: `{glob}` matches no IAM policy", listed.name);
    let candidates = files.paths().filter(|path| crate::lang::Syntax::of(path).is_some());
    Some(brief.config.problem_on(listed.line, cause).suggesting(glob, candidates))
}

pub fn add(listed: &EntryPoint, members: &Members, files: &Files<'_>, brief: &Brief<'_>, contents: &mut Contents) {
    let config: Arc<str> = brief.config.path().into();
    let used: Paths = members.keys().filter(|path| listed.uses(path)).cloned().collect();
    let matching = |globs: &Globs| policies(members, |path| globs.matches(path));
    let holder = Holder {
        policies: granting(listed, members),
        boundary: matching(&listed.boundary),
        guardrails: listed.guardrails.iter().map(|level| written(&matching(level))).collect(),
        ..Holder::new(EntryKind::Identity, &listed.name, Place { file: config.clone(), line: listed.line })
    };
    if brief.owns(listed) {
        let idle = idle_glob(listed, members, files, brief, &contents.broken);
        contents.broken.extend(idle.map(|problem| Broken { rests_on: used.clone(), ..Broken::new(&config, problem) }));
        // On every member, so that an edit to any of them is refused and not passed as broken before.
        if let Some(problem) = mixed_kinds(listed, &holder, brief) {
            contents.broken.extend(used.iter().map(|path| Broken::new(path, problem.clone())));
        }
    }
    for document in holder.guardrails.iter().filter(|level| !iam::allows(level)).flatten() {
        let Place { file, line } = &document.root.place;
        contents
            .warn(file, format!("{file}:{line}: this level allows nothing, so FullAWSAccess is taken to be attached"));
    }
    if !used.is_empty() {
        let entry = super::search::entry_of(&holder, &mut contents.unread);
        contents.entries.push(Entry { files: used, ..entry });
    }
}

fn mixed_kinds(listed: &EntryPoint, holder: &Holder, brief: &Brief<'_>) -> Option<Problem> {
    let documents = written(&holder.policies);
    let Place { file, line } = iam::mixed_in(&documents)?;
    let cause =
        format!("entry point `{}`: {file}:{line} is a trust or resource policy among identity policies", listed.name);
    Some(brief.config.problem_on(listed.line, cause).hint("leave it out of `policies`, and it is compared on its own"))
}
