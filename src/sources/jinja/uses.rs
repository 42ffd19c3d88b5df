//! The variables and files that a revision's templates of access use, directly or through others.

use super::variables::{self, role_of};
use crate::common::words::compiled;
use crate::common::{Result, workers};
use crate::policy::Place;
use crate::sources::{Files, PolicySource, iam, kubernetes, template};
use regex::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, LazyLock};

static TAG: LazyLock<Regex> = LazyLock::new(|| compiled(r"\{\{.*?\}\}|\{%.*?%\}"));
static INCLUDE: LazyLock<Regex> =
    LazyLock::new(|| compiled(r#"(?:\b(?:include|import|from)\s+|["'](?:template|file)["']\s*,\s*)["']([^"']+)["']"#));
static DEFINITION: LazyLock<Regex> = LazyLock::new(|| compiled(r"\{%[-+]?\s*(?:set|import|from)\s"));
static ITEM: LazyLock<Regex> = LazyLock::new(|| compiled(r"\{\{[^}]*\bitem\b"));
static LOOP: LazyLock<Regex> = LazyLock::new(|| compiled(r"^[\s-]*(?:loop|with_\w+):"));
/// Strings, filters, calls and Go's names come first, so that they are passed over.
static NAME: LazyLock<Regex> =
    LazyLock::new(|| compiled(r#""[^"]*"|'[^']*'|(?:\|\s*|[.$])[\w.]+|\w+\(|(?<name>[A-Za-z_]\w*(?:\.\w+\b\(?)*)"#));

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    /// With any keys below it, as in `app.bucket`.
    Variable(String),
    /// By its name alone, since the search path is not known.
    File(String),
}

impl Use {
    pub fn file(path: &str) -> Self {
        Self::File(path.rsplit('/').next().unwrap_or(path).into())
    }

    /// Without the method that may be called on it.
    fn variable(written: &str) -> Self {
        let called_on = written.split_once('(').and_then(|(call, _)| call.rsplit_once('.'));
        Self::Variable(called_on.map_or(written, |(name, _)| name).into())
    }

    fn all_in(text: &str) -> Vec<Self> {
        let tags = || TAG.find_iter(text).map(|tag| tag.as_str());
        let files = tags().flat_map(|tag| INCLUDE.captures_iter(tag)).map(|found| found.extract());
        let names = tags().flat_map(|tag| NAME.captures_iter(tag)).filter_map(|found| found.name("name"));
        files.map(|(_, [path])| Self::file(path)).chain(names.map(|name| Self::variable(name.as_str()))).collect()
    }

    /// Whether one is the other, or a part of it.
    fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Variable(one), Self::Variable(other)) => one.split('.').zip(other.split('.')).all(|(a, b)| a == b),
            _ => self == other,
        }
    }
}

impl fmt::Display for Use {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(name) => write!(out, "the variable `{name}`"),
            Self::File(name) => write!(out, "the template `{name}`"),
        }
    }
}

/// Each with the first line of each file of access that leads to it.
pub struct Uses(BTreeMap<(Use, Arc<str>), usize>);

/// What a file's lines of access name.
fn direct_uses(files: &Files<'_>, path: &Arc<str>) -> Vec<(Use, Place)> {
    let Some(source) = files.source(path).filter(|own| TAG.is_match(&own.text)) else { return Vec::new() };
    let mut lines: BTreeSet<usize> = &iam::policy_lines(files, path) | &kubernetes::rbac_lines(&source.text);
    let uses_item = lines.iter().any(|line| ITEM.is_match(source.line(*line)));
    let feeds_them = |text: &str| DEFINITION.is_match(text) || (uses_item && LOOP.is_match(text));
    if !lines.is_empty() {
        lines.extend(source.text.lines().zip(1..).filter(|(text, _)| feeds_them(text)).map(|(_, line)| line));
    }
    let on_line = |line: usize| {
        let named = Use::all_in(&template::telling_lines(source.line(line)));
        named.into_iter().map(move |what| (what, Place { file: path.clone(), line }))
    };
    lines.into_iter().flat_map(on_line).collect()
}

/// What each variable is made from, if it is made from anything.
fn made_from(files: &Files<'_>) -> Vec<(Use, Vec<Use>)> {
    let all = files.paths().flat_map(|path| variables::in_file(files, path));
    all.map(|own| (Use::Variable(own.name), Use::all_in(&own.value))).filter(|(_, parts)| !parts.is_empty()).collect()
}

fn in_included(files: &Files<'_>, included: &Use) -> Vec<Use> {
    let paths = files.paths().filter(|path| matches!(included, Use::File(_)) && Use::file(path) == *included);
    paths.filter_map(|path| files.source(path)).flat_map(|source| Use::all_in(&source.text)).collect()
}

impl Uses {
    pub fn new(files: &Files<'_>) -> Result<Self> {
        let paths = Vec::from_iter(files.paths().filter(|path| iam::Iam.may_read(path)));
        let mut waiting = workers::map(&paths, |path| direct_uses(files, path))?.concat();
        waiting.reverse();
        let (variables, mut uses) = (if waiting.is_empty() { Vec::new() } else { made_from(files) }, BTreeMap::new());
        while let Some((what, place)) = waiting.pop() {
            let key = (what.clone(), place.file.clone());
            if uses.contains_key(&key) {
                continue;
            }
            uses.insert(key, place.line);
            let parts = variables.iter().filter(|(own, _)| own.overlaps(&what)).flat_map(|(_, parts)| parts.clone());
            waiting.extend(parts.chain(in_included(files, &what)).map(|part| (part, place.clone())));
        }
        Ok(Self(uses))
    }

    /// Where something that one file gives is used in another. One role's files are not for another's.
    pub fn first(&self, what: &Use, given_in: &str) -> Option<Place> {
        let is_reached = |user: &str| {
            user != given_in && role_of(user).zip(role_of(given_in)).is_none_or(|(one, other)| one == other)
        };
        let ((_, file), line) = self.0.iter().find(|((own, user), _)| own.overlaps(what) && is_reached(user))?;
        Some(Place { file: file.clone(), line: *line })
    }
}

#[cfg(test)]
mod tests {
    use super::Use;

    #[test]
    fn a_tag_uses_its_variables_and_not_its_filters_calls_or_strings() {
        for (tag, expected) in [
            ("{{ bucket }}/{{app.prefix}} plain", "bucket app.prefix"),
            ("{{ bucket | default('other') | lower }}", "bucket"),
            ("{{ bucket|default(other) }}", "bucket other"),
            ("{{ teams.items() }} {{ accounts[stage] }}", "teams accounts stage"),
            ("{{ .Values.bucket }} {{ $name }}", ""),
        ] {
            let expected = Vec::from_iter(expected.split_whitespace().map(|name| Use::Variable(name.into())));
            assert!(Use::all_in(tag) == expected, "{tag}");
        }
    }
}
