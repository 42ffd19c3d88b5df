//! Follows includes and references, within one revision.

use super::naming::{Candidate, add_entries};
use super::{Brief, Broken, Contents, Paths};
use crate::common::limits::{ELEMENTS, NESTING};
use crate::common::words::listed;
use crate::common::{Problem, Result};
use crate::lang::document::too_deep;
use crate::lang::{Definition, Reference, Tree, Unit};
use crate::policy::{Body, Element, Entry};
use crate::revision::folder_of;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The files of one language that have been parsed.
pub type Library = BTreeMap<Arc<str>, Result<Arc<Unit>>>;

/// A policy at the top of a file.
#[derive(Clone, Copy)]
pub struct Top<'a> {
    pub unit: &'a Unit,
    pub index: usize,
}

/// What differs between languages whose policies refer to each other.
pub trait Resolver<'a> {
    fn target(&self, from: &'a Unit, reference: &Reference) -> Result<Top<'a>>;

    /// Finishes a set whose children are now all known.
    fn complete(&self, _set: &mut Element) {}

    /// Finishes a policy of `unit` whose references have been followed.
    fn finish(&self, _unit: &'a Unit, linked: Linked) -> Result<Linked> {
        Ok(linked)
    }

    fn entry(&self, top: Top<'a>, linked: Linked, contents: &mut Contents) -> Entry;

    /// The other files that a broken one may have included.
    fn may_use(&self, broken: &Arc<str>) -> Paths;
}

#[derive(Clone)]
pub struct Linked {
    pub root: Arc<Element>,
    pub files: Paths,
    /// With every include written out.
    pub size: usize,
    pub height: usize,
}

type Key = (Arc<str>, usize);

impl<'a> Top<'a> {
    pub fn all_of(unit: &'a Unit) -> impl Iterator<Item = Self> {
        (0..unit.definitions.len()).map(move |index| Self { unit, index })
    }

    pub fn definition(&self) -> &'a Definition {
        &self.unit.definitions[self.index]
    }

    pub fn path(&self) -> &'a Arc<str> {
        &self.unit.source.path
    }

    fn key(&self) -> Key {
        (self.path().clone(), self.index)
    }
}

pub fn whole_units(library: &Library) -> impl Iterator<Item = &Unit> {
    library.values().filter_map(|unit| unit.as_deref().ok())
}

/// The entry points among the library's policies, with everything that they refer to written in.
pub fn contents<'a>(library: &'a Library, resolver: &impl Resolver<'a>, brief: &Brief<'_>) -> Contents {
    let mut linker = Linker { resolver, done: BTreeMap::new(), open: Vec::new(), referenced: BTreeSet::new() };
    let mut contents = Contents::default();
    let roots: Vec<&Unit> = whole_units(library).filter(|unit| (brief.is_root)(&unit.source.path)).collect();
    // Only when all are linked is it known which of them nothing refers to.
    roots.iter().flat_map(|unit| Top::all_of(unit)).for_each(|top| _ = linker.link(top, 0));
    for unit in roots {
        let candidates = Top::all_of(unit).map(|top| linker.candidate(top, brief, &mut contents)).collect();
        add_entries(&unit.source.path, candidates, brief, &mut contents);
    }
    for (path, unit) in library {
        match unit {
            Ok(unit) => {
                contents.files.insert(path.clone());
                unit.warnings.iter().for_each(|warning| contents.warn(path, warning.clone()));
            }
            Err(problem) => contents.broken.push(Broken::new(path, problem.clone())),
        }
    }
    contents.broken.iter_mut().for_each(|broken| broken.rests_on = resolver.may_use(&broken.path));
    contents
}

struct Linker<'r, R> {
    resolver: &'r R,
    done: BTreeMap<Key, Result<Linked>>,
    open: Vec<Key>,
    referenced: BTreeSet<Key>,
}

impl<'a, R: Resolver<'a>> Linker<'_, R> {
    fn candidate(&mut self, top: Top<'a>, brief: &Brief<'_>, contents: &mut Contents) -> Candidate {
        let (definition, is_top) = (top.definition(), !self.referenced.contains(&top.key()));
        let may_be_entry = is_top || brief.listed.iter().any(|listed| listed.uses(top.path()));
        let entry = self.link(top, 0).map(|linked| match may_be_entry {
            true => self.resolver.entry(top, linked, contents),
            false => Entry::new(linked.root, definition.dialect),
        });
        Candidate { entry, names: vec![definition.tree.name().into(), definition.name.clone()], is_top }
    }

    fn link(&mut self, top: Top<'a>, depth: usize) -> Result<Linked> {
        if let Some(done) = self.done.get(&top.key()) {
            return done.clone();
        }
        self.open.push(top.key());
        let linked = self.tree(top.unit, &top.definition().tree, depth);
        let linked = linked.and_then(|linked| self.resolver.finish(top.unit, linked));
        self.open.pop();
        self.done.entry(top.key()).or_insert(linked).clone()
    }

    fn tree(&mut self, unit: &'a Unit, tree: &Tree, depth: usize) -> Result<Linked> {
        let own_file = || BTreeSet::from([unit.source.path.clone()]);
        let (line, linked) = match tree {
            Tree::Ready(element) => {
                let (size, height) = measure(element);
                (element.place.line, Linked { root: element.clone(), files: own_file(), size, height })
            }
            Tree::Reference(reference) => (reference.line, self.reference(unit, reference, depth)?),
            Tree::Open(set, parts) => {
                // Every part is tried, so that all that the set refers to is known even if one part fails.
                let parts: Vec<Result<Linked>> = parts.iter().map(|part| self.tree(unit, part, depth + 1)).collect();
                let (mut set, mut files, mut size, mut height) = ((**set).clone(), own_file(), 1, 0);
                for part in parts {
                    let part = part?;
                    (size, height) = (size + part.size, height.max(part.height));
                    files.extend(part.files);
                    if let Body::Set { children, .. } = &mut set.body {
                        children.push(part.root);
                    }
                }
                self.resolver.complete(&mut set);
                (set.place.line, Linked { root: Arc::new(set), files, size, height: height + 1 })
            }
        };
        if linked.size > ELEMENTS {
            return Err(unit.source.problem_on(
                line,
                format!("with its includes, the policy has more than the limit of {ELEMENTS} rules and sets"),
            ));
        }
        if linked.height > NESTING {
            return Err(unit.source.problem_on(line, too_deep()));
        }
        Ok(linked)
    }

    fn reference(&mut self, unit: &'a Unit, reference: &Reference, depth: usize) -> Result<Linked> {
        let target = self.resolver.target(unit, reference)?;
        self.referenced.insert(target.key());
        if self.open.contains(&target.key()) {
            let cause = format!("circular reference: `{}` includes itself", reference.name);
            return Err(unit.source.problem_on(reference.line, cause));
        }
        if depth > NESTING {
            return Err(unit.source.problem_on(reference.line, too_deep()));
        }
        self.link(target, depth)
    }
}

/// Those of `options` that share the most folders with `from`, and then lie least deep.
pub fn nearest<T>(from: &str, options: Vec<T>, path_of: impl Fn(&T) -> &str) -> Vec<T> {
    let closeness = |option: &T| {
        let (ours, theirs) = (folder_of(from), folder_of(path_of(option)));
        (ours.split('/').zip(theirs.split('/')).take_while(|(a, b)| a == b).count(), ours == theirs)
    };
    let best = options.iter().map(closeness).max();
    options.into_iter().filter(|option| Some(closeness(option)) == best).collect()
}

pub fn ambiguous(from: &Unit, reference: &Reference, found: &[Top<'_>]) -> Problem {
    let homes: Vec<&Arc<str>> = found.iter().map(Top::path).collect();
    let cause = format!("`{}` is ambiguous: it is defined in {}", reference.name, listed(&homes, "and"));
    from.source.problem_on(reference.line, cause)
}

/// How many elements it has, and how deeply they nest.
fn measure(element: &Element) -> (usize, usize) {
    element
        .children()
        .iter()
        .map(|child| measure(child))
        .fold((1, 1), |(size, height), (more, below)| (size + more, height.max(below + 1)))
}
