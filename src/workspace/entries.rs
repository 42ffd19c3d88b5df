//! Which of the policies that have been read are entry points.

use super::library::Library;
use super::link::{Linked, Linker};
use crate::common::{Problem, Result};
use crate::config::{Config, EntryPoint, Globs};
use crate::lang::{Family, Tree, Unit, iam, stem};
use crate::policy::{Element, Entry, Expr, Op, Place, Scalar};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

#[derive(Default)]
pub struct Found {
    pub entries: Vec<Entry>,
    /// Each with the file whose policies it keeps from being read.
    pub problems: Vec<(Arc<str>, Problem)>,
    pub warnings: Vec<String>,
}

/// Only files that `is_root` picks can hold entry points, or keep what they include from being one.
/// `is_grouped` says which IAM documents count only as members of a listed entry point.
pub fn find(
    library: &Library<'_>,
    config: &Config,
    listed: &[&EntryPoint],
    is_root: &dyn Fn(&str) -> bool,
    is_grouped: &dyn Fn(&str) -> bool,
) -> Found {
    let mut found = Found::default();
    found.problems.extend(
        library.paths().filter_map(|path| Some((path.clone(), library.reading(path)?.as_ref().err()?.clone()))),
    );
    let mut linker = Linker::new(library);
    let roots = library.units().filter(|unit| is_root(&unit.source.path));
    let definitions = roots.flat_map(|unit| (0..unit.definitions.len()).map(move |index| (unit, index)));
    let linked: Vec<(&Unit, usize, Result<Linked>)> =
        definitions.map(|(unit, index)| (unit, index, linker.link(unit, index, 0))).collect();
    let mut unmet: Vec<&EntryPoint> = listed.iter().copied().filter(|listed| listed.single.is_some()).collect();
    for of_file in linked.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
        let first = found.entries.len();
        let mut named = Vec::new();
        for (unit, index, linked) in of_file {
            let (path, definition) = (&unit.source.path, &unit.definitions[*index]);
            let is_top = !linker.referenced.contains(&(path.clone(), *index));
            let is_meant = |(file, policy): &(String, Option<String>)| {
                **file == **path
                    && policy.as_ref().map_or(is_top || of_file.len() == 1, |policy| {
                        policy == definition.tree.name() || *policy == definition.name
                    })
            };
            let listing = unmet
                .iter()
                .position(|listed| listed.single.as_ref().is_some_and(is_meant))
                .map(|index| unmet.remove(index));
            match linked {
                Err(problem) => found.problems.push((path.clone(), problem.clone())),
                Ok(linked) if listing.is_some() || (is_top && !(unit.family == Family::Iam && is_grouped(path))) => {
                    named.extend(listing.map(|listed| (found.entries.len(), listed.name.clone())));
                    let entry = entry(library, config, unit, *index, linked, &mut found.warnings);
                    found.entries.push(entry);
                }
                Ok(_) => {}
            }
        }
        if let [only] = &mut found.entries[first..] {
            only.name = stem(&only.path).into();
        }
        named.into_iter().for_each(|(index, name)| found.entries[index].name = name);
    }
    for listed in unmet {
        let Some((file, policy)) =
            listed.single.as_ref().filter(|(file, _)| !found.problems.iter().any(|(path, _)| **path == **file))
        else {
            continue;
        };
        if library.is_hidden(file) {
            continue;
        }
        let problem = config
            .problem_on(listed.line, format!("entry point `{}`: there is no such policy in `{file}`", listed.name));
        let problem = match library.unit(file) {
            Some(unit) => problem.suggesting(
                policy.as_deref().unwrap_or_default(),
                unit.definitions.iter().map(|definition| definition.tree.name()),
            ),
            None => problem.suggesting(file, library.candidates()),
        };
        found.problems.push((config.path().into(), problem));
    }
    for listed in listed.iter().filter(|listed| listed.single.is_none()) {
        let documents: Vec<&str> = library
            .paths()
            .map(|path| &**path)
            .filter(|path| {
                library.reading(path).is_some_and(Result::is_err) || is_iam(library, path) || library.is_hidden(path)
            })
            .collect();
        if let Some(glob) = listed.globs().find_map(|globs| globs.unmatched(documents.iter().copied())) {
            let problem = config
                .problem_on(listed.line, format!("entry point `{}`: `{glob}` matches no IAM policy", listed.name));
            found.problems.push((config.path().into(), problem.suggesting(glob, library.candidates())));
        }
        let group = group(library, config, listed, &mut found);
        found.entries.extend(Some(group).filter(|group| !group.is_absent()));
    }
    found
}

fn is_iam(library: &Library<'_>, path: &str) -> bool {
    library.unit(path).is_some_and(|unit| unit.family == Family::Iam)
}

fn entry(
    library: &Library<'_>,
    config: &Config,
    unit: &Unit,
    index: usize,
    linked: &Linked,
    warnings: &mut Vec<String>,
) -> Entry {
    let definition = &unit.definitions[index];
    let uses_orders = linked.files.iter().filter_map(|path| library.unit(path)).any(|unit| unit.uses_orders);
    let mut root = linked.root.clone();
    if uses_orders || definition.extended || definition.two_valued {
        root = root.rewritten(&|element| {
            element.extended |= definition.extended;
            element.rewrite_expressions(|expr| {
                let expr = config.orders.resolve(expr);
                if definition.two_valued { expr.two_valued() } else { expr }
            });
        });
    }
    if uses_orders {
        root.visit(&mut |element| warnings.extend(lacks_order(element)));
    }
    let name = if unit.family == Family::Xacml { root.name.clone() } else { definition.name.clone() };
    Entry {
        name,
        files: linked.files.clone(),
        permit_biased: definition.permit_biased,
        ..Entry::new(root, definition.dialect)
    }
}

fn lacks_order(element: &Element) -> Option<String> {
    let mut consequence = None;
    element.target.visit(&mut |expr| match expr {
        Expr::Apply(Op::SubRole(None), _) => consequence = Some("`sub-role` matches only the role itself"),
        Expr::Apply(Op::Leq(None), args) if args.iter().any(|arg| matches!(arg, Expr::Literal(Scalar::Text(_)))) => {
            consequence = Some("`leq` of a string is an error")
        }
        _ => {}
    });
    Some(format!(
        "{}:{}: no order in the config holds these values, so {}",
        element.place.file, element.place.line, consequence?
    ))
}

fn group(library: &Library<'_>, config: &Config, listed: &EntryPoint, found: &mut Found) -> Entry {
    let mut files = BTreeSet::new();
    let mut documents = |globs: &Globs| {
        let units: Vec<&Unit> =
            library.units().filter(|unit| unit.family == Family::Iam && globs.matches(&unit.source.path)).collect();
        files.extend(units.iter().map(|unit| unit.source.path.clone()));
        let trees = units.into_iter().flat_map(|unit| &unit.definitions).map(|definition| &definition.tree);
        trees
            .filter_map(|tree| if let Tree::Ready(document) = tree { Some(document.clone()) } else { None })
            .collect::<Vec<_>>()
    };
    let mut granting = documents(&listed.policies);
    let boundaries = Some(documents(&listed.boundary)).filter(|boundary| !boundary.is_empty()).into_iter().collect();
    let guardrails: Vec<_> = listed.guardrails.iter().map(&mut documents).collect();
    // A limit that a wide glob also caught grants nothing, unless it is named or nothing else could.
    let grants = |document: &Arc<Element>| {
        let path = &*document.place.file;
        listed.policies.names(path)
            || !listed.guardrails.iter().chain([&listed.boundary]).any(|limit| limit.matches(path))
    };
    if granting.iter().any(grants) {
        granting.retain(grants);
    }
    if let Some(Place { file, line }) = iam::mixed_in(&granting) {
        let cause = format!(
            "entry point `{}`: {file}:{line} is a trust or resource policy among identity policies",
            listed.name
        );
        let problem =
            config.problem_on(listed.line, cause).hint("leave it out of `policies`, and it is compared on its own");
        // On every member, so that an edit to any of them is refused and not passed as broken before.
        found.problems.extend(files.iter().map(|file| (file.clone(), problem.clone())));
    }
    for Place { file, line } in
        guardrails.iter().filter(|level| !iam::allows(level)).flatten().map(|policy| &policy.place)
    {
        found
            .warnings
            .push(format!("{file}:{line}: this level allows nothing, so FullAWSAccess is taken to be attached"));
    }
    let root = iam::combine(
        &listed.name,
        &Place { file: config.path().into(), line: listed.line },
        granting,
        boundaries,
        guardrails,
    );
    Entry { files, ..Entry::new(Arc::new(root), &iam::DIALECT) }
}

/// Puts the folder before each name that several entry points in different files have.
pub fn tell_apart(entries: Vec<&mut Entry>) {
    let mut homes: BTreeMap<String, BTreeSet<Arc<str>>> = BTreeMap::new();
    entries.iter().for_each(|entry| _ = homes.entry(entry.name.clone()).or_default().insert(entry.path.clone()));
    for entry in entries {
        let Some(paths) = homes.get(&entry.name).filter(|paths| paths.len() > 1) else { continue };
        let bare = |path: &str| path.rsplit_once('.').map_or(path, |(bare, _)| bare).to_owned();
        let is_unique = paths.iter().filter(|path| bare(path) == bare(&entry.path)).count() == 1;
        let place = if is_unique { bare(&entry.path) } else { entry.path.to_string() };
        entry.name = if entry.name == stem(&entry.path) { place } else { format!("{place}/{}", entry.name) };
    }
}
