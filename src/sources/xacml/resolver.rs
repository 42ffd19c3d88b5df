//! Which policy a XACML reference means.

use super::REFERENCE;
use crate::common::words::listed;
use crate::common::{Problem, Result};
use crate::lang::{Reference, Unit, xacml};
use crate::policy::{Element, Entry};
use crate::sources::link::{Library, Linked, Resolver, Top, ambiguous, nearest, whole_units};
use crate::sources::{Contents, Files, Paths};
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct ById<'a> {
    files: &'a Files<'a>,
    library: &'a Library,
    by_name: BTreeMap<&'a str, Vec<Top<'a>>>,
}

fn version<'a>(top: &Top<'a>) -> &'a str {
    top.definition().version.as_deref().unwrap_or_default()
}

fn shared_folders(a: &str, b: &str) -> usize {
    let [a, b] = [a, b].map(|path| path.split_inclusive('/').filter(|part| part.ends_with('/')));
    a.zip(b).take_while(|(a, b)| a == b).count()
}

fn keep_best<'a, K: Ord>(found: &mut Vec<Top<'a>>, rank: impl Fn(&Top<'a>) -> K) {
    let best = found.iter().map(&rank).max();
    found.retain(|top| Some(rank(top)) == best);
}

impl<'a> ById<'a> {
    pub fn new(files: &'a Files<'a>, library: &'a Library) -> Self {
        let mut by_name: BTreeMap<&str, Vec<Top<'a>>> = BTreeMap::new();
        for top in whole_units(library).flat_map(Top::all_of) {
            by_name.entry(&top.definition().name).or_default().push(top);
        }
        Self { files, library, by_name }
    }

    /// The error in a file that would have defined this name.
    fn broken_file_with(&self, name: &str) -> Option<Problem> {
        let declaration = format!("Id=\"{}\"", name.split_once(' ')?.1);
        let declares =
            |path: &Arc<str>| self.files.source(path).is_some_and(|source| source.text.contains(&declaration));
        self.library.iter().find_map(|(path, unit)| unit.as_ref().err().filter(|_| declares(path)).cloned())
    }

    fn dangling(&self, from: &Unit, reference: &Reference, named: &[Top<'a>]) -> Problem {
        let name = &reference.name;
        let problem = |cause: String| from.source.problem_on(reference.line, format!("dangling reference: {cause}"));
        if !named.is_empty() {
            let versions: Vec<&str> = named.iter().map(version).collect();
            return problem(format!("no version of {name} fits; there is {}", listed(&versions, "and")));
        }
        self.broken_file_with(name).unwrap_or_else(|| {
            let others = self.by_name.keys().filter(|known| **known != name);
            problem(format!("no file of this revision has {name} at its top")).suggesting(name, others)
        })
    }
}

impl<'a> Resolver<'a> for ById<'a> {
    fn target(&self, from: &'a Unit, reference: &Reference) -> Result<Top<'a>> {
        if let Some(index) = xacml::nested_index(&reference.name) {
            return Ok(Top { unit: from, index });
        }
        let mut named = self.by_name.get(&*reference.name).cloned().unwrap_or_default();
        named.retain(|top| std::ptr::eq(top.unit, from) || top.definition().referable);
        let mut found = named.clone();
        found.retain(|top| xacml::fits_version(version(top), &reference.versions));
        // The innermost folder with a candidate below it is the application; another's newer version is not meant.
        keep_best(&mut found, |top| shared_folders(&from.source.path, top.path()));
        keep_best(&mut found, |top| xacml::version_key(version(top)));
        // One that is nested in this file comes before one at the top of any.
        keep_best(&mut found, |top| !top.definition().referable);
        match nearest(&from.source.path, found, |top| top.path())[..] {
            [only] => Ok(only),
            [] => Err(self.dangling(from, reference, &named)),
            ref several => Err(ambiguous(from, reference, several)),
        }
    }

    fn complete(&self, set: &mut Element) {
        xacml::leave_uninterpreted(set);
    }

    fn entry(&self, top: Top<'a>, linked: Linked, _: &mut Contents) -> Entry {
        Entry { files: linked.files, ..Entry::new(linked.root, top.definition().dialect) }
    }

    fn may_use(&self, broken: &Arc<str>) -> Paths {
        let may_refer = self.files.source(broken).is_some_and(|source| source.text.contains(REFERENCE));
        self.library.keys().filter(|_| may_refer).cloned().collect()
    }
}
