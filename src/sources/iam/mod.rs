//! AWS IAM in JSON, YAML and templates: on its own, or inside another tool's file, where it is known by its shape.

mod attachments;
mod cli;
mod groups;
mod intrinsics;
mod search;
mod shape;
mod text;

use super::naming::{Candidate, add_entries};
use super::{Brief, Broken, Contents, Files, Paths, PolicySource};
use crate::common::{Problem, Result, workers};
use crate::lang::iam::Policy;
use crate::lang::{Syntax, is_policy_without_extension};
use crate::policy::Entry;
use search::Found;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub struct Iam;

/// The test by words, for text that is not parsed.
pub fn is_mentioned_in(text: &str) -> bool {
    text::has_statement(text) || attachments::is_mentioned_in(text)
}

fn found(files: &Files<'_>, path: &Arc<str>) -> Option<Arc<Found>> {
    files.syntax(path).filter(|syntax| syntax.is_tree() || *syntax == Syntax::Template)?;
    let source = files.source(path)?;
    Some(files.made(path, || text::search_file(files, &source)))
}

/// The lines that a file's policies stand on. In a template that cannot be read, that may be any.
pub fn policy_lines(files: &Files<'_>, path: &Arc<str>) -> BTreeSet<usize> {
    let Some((found, source)) = found(files, path).zip(files.source(path)) else { return BTreeSet::new() };
    if found.holders.is_empty() && text::has_statement(&source.text) && !found.unread.is_empty() {
        return (1..=source.text.lines().count()).collect();
    }
    found.holders.iter().flat_map(|held| held.lines.clone()).collect()
}

/// Why a file that must hold a policy cannot be read.
fn error_in(files: &Files<'_>, path: &Arc<str>, found: &Found, brief: &Brief<'_>) -> Option<Problem> {
    let malformed = || text::syntax_error(files, path).filter(|_| brief.expected.contains(path));
    found.error.clone().or_else(malformed)
}

fn add_holders(path: &Arc<str>, found: &Found, brief: &Brief<'_>, contents: &mut Contents) {
    let is_top = !(brief.is_grouped)(path);
    let mut candidates = Vec::new();
    for held in &found.holders {
        let (name, only_limits) = (held.name.clone(), held.only_limits);
        let entry = Entry { name, only_limits, ..search::entry_of(&held.holder, &mut contents.unread) };
        if held.holder.policies.iter().all(|policy| matches!(policy, Policy::Written(_))) {
            candidates.push(Candidate {
                names: vec![entry.root.name.clone(), held.name.clone()],
                entry: Ok(entry),
                is_top,
            });
        } else if is_top && !entry.root.children().is_empty() {
            contents.entries.push(entry);
        }
    }
    add_entries(path, candidates, brief, contents);
}

impl PolicySource for Iam {
    fn may_read(&self, path: &str) -> bool {
        matches!(Syntax::of(path), Some(Syntax::Json | Syntax::Yaml | Syntax::Template))
            || is_policy_without_extension(path)
    }

    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        files.those(paths, |path| found(files, path).is_some_and(|found| !found.is_empty() || files.is_named(path)))
    }

    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents> {
        let paths: Vec<&Arc<str>> = units.difference(brief.taken).collect();
        let (mut contents, mut members) = (Contents::default(), BTreeMap::new());
        for (path, found) in paths.iter().copied().zip(workers::map(&paths, |path| found(files, path))?) {
            let Some(found) = found else { continue };
            if let Some(problem) = error_in(files, path, &found, brief) {
                contents.broken.push(Broken::new(path, problem));
                continue;
            }
            contents.unread.extend(found.unread.iter().cloned());
            if found.is_empty() && brief.expected.contains(path) {
                contents.unread.extend(text::in_place_of_policy(files, path));
            }
            if !found.holders.is_empty() {
                contents.files.insert(path.clone());
                if (brief.is_root)(path) {
                    add_holders(path, &found, brief, &mut contents);
                }
                members.insert(path.clone(), found);
            }
        }
        for listed in brief.listed.iter().filter(|listed| listed.single.is_none()) {
            groups::add(listed, &members, files, brief, &mut contents);
        }
        Ok(contents)
    }
}
