//! Follows includes and references, within one revision.

use super::library::{Library, nearest};
use crate::common::limits::{ELEMENTS, NESTING};
use crate::common::words::{counted, listed};
use crate::common::{Problem, Result};
use crate::lang::document::too_deep;
use crate::lang::{Family, Reference, Tree, Unit, facpl, xacml};
use crate::policy::{Body, Element, Expr, Op};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A file, and the index of a definition in it.
pub type Key = (Arc<str>, usize);

#[derive(Clone)]
pub struct Linked {
    pub root: Arc<Element>,
    pub files: BTreeSet<Arc<str>>,
    /// With every include written out.
    size: usize,
    height: usize,
}

pub struct Linker<'a, 'r> {
    library: &'a Library<'r>,
    done: BTreeMap<Key, Result<Linked>>,
    open: Vec<Key>,
    xacml_by_name: BTreeMap<&'a str, Vec<(&'a Unit, usize)>>,
    pub referenced: BTreeSet<Key>,
}

impl<'a, 'r> Linker<'a, 'r> {
    pub fn new(library: &'a Library<'r>) -> Self {
        let mut xacml_by_name: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        for unit in library.units().filter(|unit| unit.family == Family::Xacml) {
            unit.definitions
                .iter()
                .enumerate()
                .for_each(|(index, definition)| xacml_by_name.entry(&definition.name).or_default().push((unit, index)));
        }
        Self { library, done: BTreeMap::new(), open: Vec::new(), xacml_by_name, referenced: BTreeSet::new() }
    }

    pub fn link(&mut self, unit: &'a Unit, index: usize, depth: usize) -> Result<Linked> {
        let key = (unit.source.path.clone(), index);
        if let Some(done) = self.done.get(&key) {
            return done.clone();
        }
        self.open.push(key.clone());
        let linked =
            self.tree(unit, &unit.definitions[index].tree, depth).and_then(|linked| self.with_functions(unit, linked));
        self.open.pop();
        self.done.entry(key).or_insert(linked).clone()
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
                xacml::leave_uninterpreted(&mut set);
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
        let (target, index) =
            if unit.family == Family::Xacml { self.by_id(unit, reference) } else { self.by_import(unit, reference) }?;
        let key = (target.source.path.clone(), index);
        self.referenced.insert(key.clone());
        if self.open.contains(&key) {
            return Err(unit
                .source
                .problem_on(reference.line, format!("circular reference: `{}` includes itself", reference.name)));
        }
        if depth > NESTING {
            return Err(unit.source.problem_on(reference.line, too_deep()));
        }
        self.link(target, index, depth)
    }

    /// The units that `unit` sees, itself first, and the first reason that an import could not be followed.
    fn visible(&self, unit: &'a Unit) -> (Vec<&'a Unit>, Option<String>) {
        let (mut units, mut trouble, mut next) = (vec![unit], None, 0);
        while let Some(&importer) = units.get(next) {
            for import in &importer.imports {
                match &self.library.imported(&importer.source.path, import)[..] {
                    [path] => match (self.library.unit(path), self.library.reading(path)) {
                        (Some(found), _) => units.extend(
                            Some(found).filter(|found| !units.iter().any(|known| std::ptr::eq(*known, *found))),
                        ),
                        (_, Some(Err(problem))) => {
                            _ = trouble.get_or_insert(format!("an import cannot be read: {}", problem.summary()))
                        }
                        _ => _ = trouble.get_or_insert(format!("the import `{import}` is not a FACPL file")),
                    },
                    [] => _ = trouble.get_or_insert(format!("the import `{import}` is not in this revision")),
                    several => {
                        _ = trouble.get_or_insert(format!("the import `{import}` could be {}", listed(several, "or")))
                    }
                }
            }
            next += 1;
        }
        (units, trouble)
    }

    fn by_import(&self, unit: &'a Unit, reference: &Reference) -> Result<(&'a Unit, usize)> {
        let name = &reference.name;
        let defining = |unit: &'a Unit| {
            Some((
                unit,
                unit.definitions.iter().position(|definition| definition.referable && definition.name == *name)?,
            ))
        };
        if let Some(own) = defining(unit) {
            return Ok(own);
        }
        let (units, trouble) = self.visible(unit);
        let problem = |cause: String| unit.source.problem_on(reference.line, cause);
        match (&units.iter().filter_map(|unit| defining(unit)).collect::<Vec<_>>()[..], trouble) {
            ([only], _) => Ok(*only),
            ([], Some(trouble)) => Err(problem(format!("cannot find policy set `{name}`: {trouble}"))),
            ([], None) => {
                let known = units.iter().flat_map(|unit| &unit.definitions).filter(|definition| definition.referable);
                Err(problem(format!("no policy set `{name}` is in this file or its imports"))
                    .suggesting(name, known.map(|definition| &definition.name)))
            }
            (several, _) => Err(problem(ambiguous(name, several))),
        }
    }

    fn by_id(&self, unit: &'a Unit, reference: &Reference) -> Result<(&'a Unit, usize)> {
        let name = &reference.name;
        if let Some(index) = xacml::nested_index(name) {
            return Ok((unit, index));
        }
        let version =
            |(unit, index): &(&'a Unit, usize)| unit.definitions[*index].version.as_deref().unwrap_or_default();
        let named = self.xacml_by_name.get(&**name).map_or(&[][..], Vec::as_slice);
        let is_own = |(home, _): &(&'a Unit, usize)| std::ptr::eq(*home, unit);
        let named: Vec<_> =
            named.iter().copied().filter(|found| is_own(found) || found.0.definitions[found.1].referable).collect();
        let mut found = named.clone();
        found.retain(|found| xacml::fits_version(version(found), &reference.versions));
        // The innermost folder with a candidate below it is the application; another's newer version is not meant.
        let closeness = |(home, _): &(&'a Unit, usize)| shared_folders(&unit.source.path, &home.source.path);
        let closest = found.iter().map(closeness).max();
        found.retain(|found| Some(closeness(found)) == closest);
        let latest = found.iter().map(|found| xacml::version_key(version(found))).max();
        found.retain(|found| Some(xacml::version_key(version(found))) == latest);
        let is_nested = |found: &(&'a Unit, usize)| !found.0.definitions[found.1].referable;
        if found.iter().any(is_nested) {
            found.retain(is_nested);
        }
        let found = nearest(&unit.source.path, found, |(unit, _)| &unit.source.path);
        let problem = |cause: String| unit.source.problem_on(reference.line, cause);
        match found[..] {
            [only] => Ok(only),
            [] if named.is_empty() => Err(self.broken_file_with(name).unwrap_or_else(|| {
                problem(format!("dangling reference: no file of this revision has {name} at its top"))
                    .suggesting(name, self.xacml_by_name.keys().filter(|known| **known != name))
            })),
            [] => Err(problem(format!(
                "dangling reference: no version of {name} fits; there is {}",
                listed(&named.iter().map(version).collect::<Vec<_>>(), "and")
            ))),
            _ => Err(problem(ambiguous(name, &found))),
        }
    }

    /// The error in a file that would have defined this name.
    fn broken_file_with(&self, name: &str) -> Option<Problem> {
        let declaration = format!("Id=\"{}\"", name.split_once(' ')?.1);
        let broken = self.library.paths().filter_map(|path| Some((path, self.library.reading(path)?.as_ref().err()?)));
        broken
            .into_iter()
            .find(|(path, _)| self.library.snapshot.text(path).is_some_and(|text| text.contains(&declaration)))
            .map(|(_, problem)| problem.clone())
    }

    /// Puts each function's declaration in the place of its stand-in.
    fn with_functions(&self, unit: &'a Unit, mut linked: Linked) -> Result<Linked> {
        if unit.calls.is_empty() {
            return Ok(linked);
        }
        let (units, trouble) = self.visible(unit);
        let mut declared = BTreeMap::new();
        for call in &unit.calls {
            let at_call = unit.source.problem_on(call.line, "");
            let Some((home, function)) = units.iter().find_map(|unit| Some((unit, unit.functions.get(&call.name)?)))
            else {
                let problem = facpl::unknown_function(
                    &call.name,
                    units.iter().flat_map(|unit| unit.functions.keys()).map(String::as_str),
                );
                return Err(trouble.into_iter().fold(problem, Problem::hint).moved_to(at_call));
            };
            if function.parameters.len() != call.arguments {
                let cause = format!(
                    "`{}` takes {}, but has {}",
                    call.name,
                    counted(function.parameters.len(), "argument"),
                    call.arguments
                );
                return Err(Problem::new(cause).moved_to(at_call));
            }
            linked.files.insert(home.source.path.clone());
            declared.insert(&call.name, function);
        }
        let resolve = |expr: &Expr| {
            expr.rewrite(&mut |expr| match &expr {
                Expr::Apply(Op::Call(stand_in), args)
                    if stand_in.parameters.is_empty()
                        && let Some(function) = declared.get(&stand_in.name) =>
                {
                    Expr::Apply(Op::Call((*function).clone()), args.clone())
                }
                _ => expr,
            })
        };
        Ok(Linked { root: linked.root.rewritten(&|element| element.rewrite_expressions(resolve)), ..linked })
    }
}

fn shared_folders(a: &str, b: &str) -> usize {
    let [a, b] = [a, b].map(|path| path.split_inclusive('/').filter(|part| part.ends_with('/')));
    a.zip(b).take_while(|(a, b)| a == b).count()
}

fn ambiguous(name: &str, found: &[(&Unit, usize)]) -> String {
    format!(
        "`{name}` is ambiguous: it is defined in {}",
        listed(&found.iter().map(|(unit, _)| &*unit.source.path).collect::<Vec<_>>(), "and")
    )
}

fn measure(element: &Element) -> (usize, usize) {
    element
        .children()
        .iter()
        .map(|child| measure(child))
        .fold((1, 1), |(size, height), (more, below)| (size + more, height.max(below + 1)))
}
