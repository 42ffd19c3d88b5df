//! Files that no other source could make anything of, but that may hold a policy all the same.

use super::{Brief, Broken, Contents, Files, Paths, PolicySource, Sway, Unread};
use crate::common::{Problem, Result};
use crate::lang::{Syntax, extension, facpl, iam, is_policy_without_extension, xacml};
use crate::revision::Content;
use std::sync::Arc;

pub struct Unreadable;

const LFS_POINTER: &str = "version https://git-lfs";

fn is_named_as_policy(path: &str) -> bool {
    Syntax::of(path) == Some(Syntax::Facpl) || extension(path) == "xacml"
}

/// Whether a name that no source reads still hints at a policy, as `admin.policy` and `role.json.new` do.
fn may_be_misnamed(path: &str) -> bool {
    let name = path.to_ascii_lowercase();
    ["polic", ".json", ".xml", ".fpl"].iter().any(|part| name.contains(part))
}

/// The one test that goes by words, for what cannot be parsed.
fn resembles_policy(text: &str) -> bool {
    iam::is_mentioned_in(text) || facpl::is_yaml_mentioned_in(text) || xacml::is_mentioned_in(text)
}

fn sample(files: &Files<'_>, path: &str) -> Option<String> {
    files.snapshot.sample(path, files.snapshot.get(path)?)
}

/// Whether it is a policy from its first word, unlike a page that quotes one.
fn is_misnamed_policy(files: &Files<'_>, path: &Arc<str>) -> bool {
    let opens_as_policy =
        |text: &str| (text.starts_with(['{', '<']) && resembles_policy(text)) || text.starts_with("PolicySet ");
    may_be_misnamed(path)
        && !is_read(files, path)
        && sample(files, path).is_some_and(|text| opens_as_policy(text.trim_start()))
}

fn is_read(files: &Files<'_>, path: &Arc<str>) -> bool {
    match is_policy_without_extension(path) {
        true => files.is_named(path) || files.syntax(path).is_some(),
        false => files.is_named(path) || super::may_read(path),
    }
}

/// Why a clean filter keeps anyone from telling what the file holds.
pub fn why_hidden(files: &Files<'_>, path: &Arc<str>) -> Option<String> {
    let encrypted = || files.snapshot.why_encrypted(path).filter(|_| files.problem(path).is_some());
    files.snapshot.why_filtered(path).or_else(encrypted)
}

fn whole_file(files: &Files<'_>, path: &Arc<str>, reason: impl Into<String>) -> Unread {
    let content = files.snapshot.stored_id(path).unwrap_or_else(|| format!("{:?}", files.snapshot.get(path)));
    Unread::of_file(path, reason, &content)
}

/// What a hidden policy may be used with: the config, its entry point's other files, and files of its language.
fn used_with(files: &Files<'_>, path: &Arc<str>, brief: &Brief<'_>) -> Paths {
    let users: Vec<_> = brief.listed.iter().filter(|listed| listed.uses(path)).collect();
    if users.is_empty() && !is_named_as_policy(path) {
        return Paths::new();
    }
    let is_related = |other: &&Arc<str>| {
        users.iter().any(|listed| listed.uses(other))
            || (is_named_as_policy(path) && Syntax::of(other) == Syntax::of(path))
    };
    files.paths().filter(is_related).cloned().chain([brief.config.path().into()]).collect()
}

/// It is an error if it is a policy, named if nobody can tell, and otherwise left alone.
fn add_undecodable(files: &Files<'_>, path: &Arc<str>, problem: Problem, brief: &Brief<'_>, contents: &mut Contents) {
    let reason = problem.summary().trim_start_matches(&**path).trim_start_matches(": ").to_owned();
    let (content, sample) = (files.snapshot.get(path), sample(files, path));
    let is_policy =
        brief.expected.contains(path) || is_named_as_policy(path) || sample.as_deref().is_some_and(resembles_policy);
    let clone_lacks_it = sample.is_none() && matches!(content, Some(Content::Blob(_)));
    if is_policy || clone_lacks_it {
        contents.broken.push(Broken::new(path, problem));
    } else if matches!(content, Some(Content::Unreadable(_))) {
        contents.unread.push(whole_file(files, path, reason));
    } else if sample.is_none_or(|text| text.starts_with(LFS_POINTER)) {
        contents.unread.push(Unread { sway: Sway::Unlikely, ..whole_file(files, path, reason) });
    }
}

impl PolicySource for Unreadable {
    fn may_read(&self, _: &str) -> bool {
        false
    }

    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        let is_unit = |path: &Arc<str>| match is_read(files, path) {
            true => files.problem(path).is_some() || why_hidden(files, path).is_some(),
            false => is_misnamed_policy(files, path),
        };
        let mut units = files.those(paths, is_unit)?;
        // A hidden policy may include one that is edited.
        if paths.iter().any(|path| is_named_as_policy(path) || Syntax::of(path) == Some(Syntax::Xml)) {
            let is_hidden = |path: &Arc<str>| files.snapshot.why_filtered(path).is_some();
            units.extend(files.paths().filter(|path| is_named_as_policy(path) && is_hidden(path)).cloned());
        }
        Ok(units)
    }

    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents> {
        let mut contents = Contents::default();
        for path in units.iter().filter(|path| files.has(path) && !brief.taken.contains(*path)) {
            if !is_read(files, path) {
                let reason = "it seems to hold a policy, but its extension is none that policies are read from";
                contents.unread.extend(is_misnamed_policy(files, path).then(|| whole_file(files, path, reason)));
            } else if let Some(reason) = why_hidden(files, path) {
                contents
                    .unread
                    .push(Unread { rests_on: used_with(files, path, brief), ..whole_file(files, path, reason) });
                contents.hidden.insert(path.clone());
            } else if let Some(problem) = files.problem(path) {
                add_undecodable(files, path, problem, brief, &mut contents);
            }
        }
        Ok(contents)
    }
}
