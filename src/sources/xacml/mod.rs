//! XACML: in a file of its own, inside other XML, or in a string of a JSON or YAML file.

mod embedded;
mod resolver;

use super::link::{self, Library};
use super::{Brief, Contents, Files, Paths, PolicySource};
use crate::common::{Result, Source, workers};
use crate::lang::{Syntax, extension, xacml};
use embedded::Found;
use std::sync::Arc;

pub struct Xacml;

const REFERENCE: &str = "IdReference";

/// What a quick look at a file's text shows.
#[derive(Default)]
struct Glance {
    may_hold: bool,
    may_refer: bool,
}

fn glance(files: &Files<'_>, path: &Arc<str>) -> Arc<Glance> {
    let of_text =
        |text: String| Glance { may_hold: xacml::is_mentioned_in(&text), may_refer: text.contains(REFERENCE) };
    files.made(path, || files.snapshot.text(path).map(of_text).unwrap_or_default())
}

fn must_be_xml(files: &Files<'_>, path: &Arc<str>) -> bool {
    extension(path) == "xacml" || (files.is_named(path) && files.syntax(path) == Some(Syntax::Xml))
}

fn found(files: &Files<'_>, path: &Arc<str>) -> Option<Arc<Found>> {
    let syntax = files.syntax(path).filter(|syntax| *syntax != Syntax::Facpl)?;
    let source = files.source(path)?;
    Some(files.made(path, || embedded::search(files, &source, syntax)))
}

fn holds_something(files: &Files<'_>, path: &Arc<str>) -> bool {
    let is_mentioned = || {
        files.syntax(path).is_some() && files.source(path).is_some_and(|source| xacml::is_mentioned_in(&source.text))
    };
    must_be_xml(files, path) || (is_mentioned() && found(files, path).is_some_and(|found| !found.is_empty()))
}

impl Xacml {
    fn searched(&self, files: &Files<'_>, wanted: fn(&Glance) -> bool) -> Result<Paths> {
        let candidates = files.paths().filter(|path| self.may_read(path));
        files.those(candidates, |path| wanted(&glance(files, path)) && holds_something(files, path))
    }

    /// A reference names no file, so one file with a reference brings in all the others.
    fn with_what_they_refer_to(&self, files: &Files<'_>, mut units: Paths) -> Result<Paths> {
        if units.iter().any(|path| found(files, path).is_some_and(|found| found.has_references())) {
            units.extend(self.searched(files, |glance| glance.may_hold)?);
        }
        Ok(units)
    }
}

impl PolicySource for Xacml {
    fn may_read(&self, path: &str) -> bool {
        Syntax::of(path).is_some_and(|syntax| syntax != Syntax::Facpl)
    }

    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        let mut units = files.those(paths, |path| holds_something(files, path))?;
        if !units.is_empty() && files.named.is_none() {
            units.extend(self.searched(files, |glance| glance.may_refer)?);
        }
        self.with_what_they_refer_to(files, units)
    }

    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents> {
        let units: Vec<Arc<str>> = self.with_what_they_refer_to(files, units.clone())?.into_iter().collect();
        let (mut library, mut unread) = (Library::new(), Vec::new());
        for (path, found) in units.iter().zip(workers::map(&units, |path| found(files, path))?) {
            let Some(found) = found else { continue };
            match &found.malformed {
                Some(problem) if brief.expected.contains(path) || must_be_xml(files, path) => {
                    library.insert(path.clone(), Err(problem.clone()));
                }
                _ => {
                    library.extend(found.unit.clone().map(|unit| (path.clone(), unit)));
                    unread.extend(found.unread.iter().cloned());
                }
            }
        }
        Ok(Contents { unread, ..link::contents(&library, &resolver::ById::new(files, &library), brief) })
    }

    fn needs_other_folders(&self, file: &Source) -> bool {
        file.text.contains(REFERENCE)
    }
}
