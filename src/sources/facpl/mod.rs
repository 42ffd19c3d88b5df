//! FACPL files, in its own syntax or as YAML, with what they import.

mod imports;
mod resolver;

use super::link::{self, Library};
use super::{Brief, Contents, Files, Paths, PolicySource};
use crate::common::{Result, Source, workers};
use crate::lang::{Syntax, Unit, facpl};
use imports::Imports;
use std::sync::Arc;

pub struct Facpl;

/// A file's policies, if it has any.
struct Parsed(Option<Result<Arc<Unit>>>);

/// Whether a file has the word that every importing file has.
struct MayImport(bool);

fn parsed(files: &Files<'_>, path: &Arc<str>) -> Option<Result<Arc<Unit>>> {
    let syntax = files.syntax(path).filter(|syntax| *syntax == Syntax::Facpl || syntax.is_tree())?;
    let source = files.source(path)?;
    let parse = || match syntax {
        Syntax::Facpl => Some(source.without_conflict_markers().and_then(|()| facpl::read(&source))),
        _ => parse_yaml(files, &source),
    };
    files.made(path, || Parsed(parse().map(|unit| unit.map(Arc::new)))).0.clone()
}

fn parse_yaml(files: &Files<'_>, source: &Arc<Source>) -> Option<Result<Unit>> {
    if !["policy-set", "algorithm"].iter().any(|key| source.text.contains(key)) {
        return None;
    }
    let is_mentioned = facpl::is_yaml_mentioned_in(&source.text);
    match &*files.documents(&source.path)? {
        Ok(documents) if is_mentioned || files.is_named(&source.path) => {
            documents.iter().any(facpl::is_yaml_policy).then(|| facpl::read_yaml(source, documents))
        }
        Ok(_) => None,
        Err(problem) => is_mentioned.then(|| Err(problem.clone())),
    }
}

fn may_import(files: &Files<'_>, path: &Arc<str>) -> bool {
    // The text is not kept, since most files that are searched are never read.
    files.made(path, || MayImport(files.snapshot.text(path).is_some_and(|text| text.contains("import")))).0
}

/// These files, and all that they import.
fn library(files: &Files<'_>, imports: &Imports<'_>, paths: &Paths) -> Result<Library> {
    let (mut library, mut seen) = (Library::new(), paths.clone());
    let mut pending: Vec<Arc<str>> = paths.iter().cloned().collect();
    while !pending.is_empty() {
        let units = workers::map(&pending, |path| Some((path.clone(), parsed(files, path)?)))?;
        let units: Library = units.into_iter().flatten().collect();
        let imported = link::whole_units(&units).flat_map(|unit| imports.of(unit));
        pending = imported.filter(|path| seen.insert(path.clone())).collect();
        library.extend(units);
    }
    Ok(library)
}

impl PolicySource for Facpl {
    fn may_read(&self, path: &str) -> bool {
        matches!(Syntax::of(path), Some(Syntax::Facpl | Syntax::Json | Syntax::Yaml))
    }

    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        // A file that is not text may still be imported.
        let is_own = |path: &Arc<str>| Syntax::of(path) == Some(Syntax::Facpl) || parsed(files, path).is_some();
        let mut own = files.those(paths, is_own)?;
        if !own.is_empty() && files.named.is_none() {
            own.extend(files.those(files.paths().filter(|path| self.may_read(path)), |path| may_import(files, path))?);
        }
        Ok(library(files, &Imports::new(files), &own)?.into_keys().chain(own.intersection(paths).cloned()).collect())
    }

    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents> {
        let imports = Imports::new(files);
        let mut library = library(files, &imports, units)?;
        for path in units.intersection(brief.expected) {
            if let Some(Err(problem)) = files.documents(path).as_deref() {
                library.insert(path.clone(), Err(problem.clone()));
            }
        }
        let resolver = resolver::ByImport { files, library: &library, imports: &imports, orders: &brief.config.orders };
        Ok(link::contents(&library, &resolver, brief))
    }

    fn needs_other_folders(&self, file: &Source) -> bool {
        self.may_read(&file.path) && ["import", "include"].iter().all(|word| file.text.contains(word))
    }
}
