//! Other files of the revision that a template takes in.

use crate::common::limits::{INCLUDED_BYTES, MODULE_DEPTH};
use crate::lang::extension;
use crate::revision::beside;
use crate::sources::cloudformation::build::{at, entries, is_map, items, mentions, text_at, text_of, with_children};
use crate::sources::holders::value::Value;
use crate::sources::{Files, Paths};
use std::sync::Arc;

const TRANSFORM: &str = "Fn::Transform";

/// The file that a path names, or else the only one whose path is how an address ends.
pub fn locate(files: &Files<'_>, from: &str, location: &str) -> Option<Arc<str>> {
    if let Some(path) = beside(from, location).filter(|path| files.has(path)) {
        return Some(path.into());
    }
    let parts: Vec<&str> =
        location.split(['/', '}']).flat_map(|part| part.split(crate::policy::unknown::is_part)).collect();
    let name = parts.last().filter(|name| !extension(name).is_empty())?;
    let shared =
        |path: &Arc<str>| path.rsplit('/').zip(parts.iter().rev()).take_while(|(own, part)| own == *part).count();
    let nearness =
        |path: &Arc<str>| path.split('/').zip(from.split('/')).take_while(|(own, other)| own == other).count();
    let named = files.paths().filter(|path| path.ends_with(name) && ***path != *from && shared(path) > 0);
    let mut ranked: Vec<_> = named.map(|path| ((shared(path), nearness(path)), path)).collect();
    ranked.sort();
    let (best, path) = ranked.pop()?;
    ranked.last().is_none_or(|(next, _)| *next < best).then(|| path.clone())
}

struct Includer<'a> {
    files: &'a Files<'a>,
    read: &'a mut Paths,
    bytes: usize,
}

/// An include that cannot be found stays as it is written.
pub fn with_includes(files: &Files<'_>, path: &Arc<str>, template: &Value, read: &mut Paths) -> Value {
    Includer { files, read, bytes: 0 }.within(path, template, 0)
}

impl Includer<'_> {
    fn within(&mut self, file: &Arc<str>, value: &Value, depth: usize) -> Value {
        if !mentions(value, &|word| word == TRANSFORM || word == "Fn::Rain::Include") {
            return value.clone();
        }
        let rest = with_children(value, |child| self.within(file, child, depth));
        let Some(included) = self.included(file, &rest, depth) else { return rest };
        let own: Vec<_> = entries(&rest).into_iter().filter(|(key, _)| !key.starts_with("Fn::")).collect();
        match included.iter().all(is_map) {
            true => Value::object(included.iter().flat_map(entries).chain(own)).on(value.trail.clone()),
            false => included.into_iter().next().filter(|_| own.is_empty()).unwrap_or(rest),
        }
    }

    fn included(&mut self, file: &Arc<str>, map: &Value, depth: usize) -> Option<Vec<Value>> {
        let location = |transform: Value| {
            (&*text_at(&transform, "Name") == "AWS::Include").then(|| at(&transform, "Parameters.Location"))
        };
        let locations = items(&at(map, TRANSFORM))
            .into_iter()
            .map(location)
            .chain(items(&at(map, "Fn::Rain::Include")).into_iter().map(Some));
        let load = |location: Option<Value>| {
            let written = location.map(|own| items(&at(&own, "Fn::Sub")).into_iter().next().unwrap_or(own));
            let path = locate(self.files, file, &text_of(&written?)?)
                .filter(|_| depth < MODULE_DEPTH && self.bytes < INCLUDED_BYTES)?;
            let content = super::data_in(self.files, &path)?;
            self.bytes += content.size();
            self.read.insert(path.clone());
            Some(self.within(&path, &content, depth + 1))
        };
        locations.map(load).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())
    }
}
