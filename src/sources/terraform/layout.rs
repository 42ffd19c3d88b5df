//! Which root modules an edit can reach, found without parsing more of the repository than it must.

use super::eval::UNIT_FILE;
use super::module::{Module, code_in, file_name, is_code, is_downloaded, local_folder, parsed};
use super::path_patterns::{self, Base, PathPattern};
use crate::common::words::compiled;
use crate::common::{Result, workers};
use crate::revision::{folder_of, is_within};
use crate::sources::{Files, Paths};
use regex::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, LazyLock};

pub type Folders = BTreeSet<String>;

/// A module that these call is published for others, who may give it anything.
const SHOWCASES: [&str; 4] = ["example", "examples", "wrappers", "tests"];
/// Other tools' files in HCL.
const NOT_TERRAGRUNT: [&str; 6] =
    [".lock.hcl", ".tftest.hcl", ".tofutest.hcl", ".pkr.hcl", ".tflint.hcl", ".nomad.hcl"];
const STACKS: [&str; 4] = ["terragrunt.stack.hcl", ".tfcomponent.hcl", ".tfdeploy.hcl", ".tfstack.hcl"];

static LOCAL_SOURCE: LazyLock<Regex> = LazyLock::new(|| compiled(r#"source"?\s*[=:]\s*"(\.[^"\n]*)""#));
static FILE_ENDING: LazyLock<Regex> = LazyLock::new(|| compiled(r#"[A-Za-z0-9_-]*\.[A-Za-z][A-Za-z0-9]*""#));
static READS_FILE: LazyLock<Regex> = LazyLock::new(|| compiled(r"file[a-z0-9]*\s*\(|local_file"));

pub fn is_values(path: &str) -> bool {
    (path.ends_with(".tfvars") || path.ends_with(".tfvars.json")) && !is_downloaded(path)
}

pub fn is_terragrunt(path: &str) -> bool {
    path.ends_with(".hcl") && !NOT_TERRAGRUNT.iter().any(|end| path.ends_with(end)) && !is_downloaded(path)
}

pub fn is_stack(path: &str) -> bool {
    is_terragrunt(path) && STACKS.iter().any(|end| path.ends_with(end))
}

pub fn is_own(path: &str) -> bool {
    is_code(path) || is_values(path) || is_terragrunt(path)
}

/// What a look at a file's text shows. It may see too much, as in a comment, but never too little.
struct Glance {
    callees: Vec<String>,
    reads_files: bool,
    /// The ends of its strings that could be the ends of files' names.
    endings: Vec<String>,
}

pub struct Layout<'a> {
    files: &'a Files<'a>,
    /// For each folder, those that seem to call it.
    callers: BTreeMap<String, Folders>,
    readers: Vec<&'a Arc<str>>,
    /// The folders that Terragrunt seems to apply.
    applied: Folders,
    endings: BTreeSet<String>,
}

impl<'a> Layout<'a> {
    pub fn of(files: &'a Files<'a>) -> Result<Self> {
        let paths: Vec<&Arc<str>> = files.paths().filter(|path| is_own(path)).collect();
        let mut layout = Self {
            files,
            callers: BTreeMap::new(),
            readers: Vec::new(),
            applied: Folders::new(),
            endings: BTreeSet::new(),
        };
        for (path, glance) in paths.iter().zip(workers::map(&paths, |path| glance(files, path))?) {
            layout.endings.extend(glance.endings.iter().cloned());
            layout.readers.extend(glance.reads_files.then_some(path));
            layout.applied.extend(glance.callees.iter().filter(|_| is_terragrunt(path)).cloned());
            for callee in glance.callees.iter().filter(|_| is_code(path)) {
                layout.callers.entry(callee.clone()).or_default().insert(folder_of(path).into());
            }
        }
        Ok(layout)
    }

    /// Those of these files that a module may read.
    pub fn read_by_any(files: &'a Files<'a>, paths: &Paths) -> Result<Paths> {
        if paths.iter().all(|path| is_code(path)) {
            return Ok(Paths::new());
        }
        Ok(Self::of(files)?.readers_of(paths)?.into_iter().flat_map(|(_, read)| read).collect())
    }

    /// The files that may read one of these, each with those that it may read.
    pub fn readers_of(&self, paths: &Paths) -> Result<Vec<(&'a Arc<str>, Paths)>> {
        let data: Vec<&Arc<str>> = paths.iter().filter(|path| !is_code(path)).collect();
        let readers = if data.is_empty() { &[][..] } else { &self.readers };
        let named: Paths = data
            .iter()
            .filter(|path| self.endings.iter().any(|ending| path.ends_with(&**ending)))
            .map(|path| (*path).clone())
            .collect();
        let read = workers::map(readers, |reader| {
            // A path that the call does not spell out is written somewhere else, or else lies near.
            let is_near = |path: &str| !folder_of(reader).is_empty() && is_within(path, folder_of(reader));
            let base = if self.callers.contains_key(folder_of(reader)) || !is_code(reader) {
                Base::Unknown
            } else {
                Base::Own
            };
            let fits = |path: &Arc<str>, pattern: &PathPattern| {
                pattern.fits(path, base).unwrap_or_else(|| named.contains(path) || is_near(path))
            };
            let patterns = path_patterns::of(self.files, reader);
            data.iter()
                .copied()
                .filter(|path| patterns.iter().any(|pattern| fits(path, pattern)))
                .cloned()
                .collect::<Paths>()
        })?;
        Ok(readers.iter().copied().zip(read).filter(|(_, read)| !read.is_empty()).collect())
    }

    /// The root modules that are one of these folders, or that call one.
    pub fn roots_reaching(&self, folders: Folders) -> Folders {
        let (mut roots, mut seen, mut waiting) = (Folders::new(), folders.clone(), Vec::from_iter(folders));
        let mut callees: BTreeMap<String, Folders> = BTreeMap::new();
        while let Some(folder) = waiting.pop() {
            let mut calls_it = |caller: &&String| {
                let known = callees
                    .entry((*caller).clone())
                    .or_insert_with(|| Module::read(self.files, caller).callees().collect());
                known.contains(&folder)
            };
            let callers: Vec<&String> = self.callers.get(&folder).into_iter().flatten().filter(&mut calls_it).collect();
            let is_published =
                self.applied.contains(&folder) || callers.iter().any(|caller| is_showcase_for(caller, &folder));
            if callers.is_empty() || is_published || Module::read(self.files, &folder).has_backend {
                roots.insert(folder.clone());
            }
            waiting.extend(callers.into_iter().filter(|caller| seen.insert((*caller).clone())).cloned());
        }
        // Modules that only call each other have no root. One is made the root, so that they are refused.
        let is_reached = |folder: &&String| reaches(&roots, folder, &callees);
        let stranded: Vec<String> = seen.iter().filter(|folder| !is_reached(folder)).cloned().collect();
        roots.extend(stranded);
        roots
    }
}

fn reaches(roots: &Folders, folder: &str, callees: &BTreeMap<String, Folders>) -> bool {
    let (mut seen, mut waiting): (BTreeSet<&str>, Vec<&str>) = ([folder].into(), vec![folder]);
    while let Some(callee) = waiting.pop() {
        if roots.contains(callee) {
            return true;
        }
        let callers = callees.iter().filter(|(_, own)| own.contains(callee)).map(|(caller, _)| &**caller);
        waiting.extend(callers.filter(|caller| seen.insert(caller)));
    }
    false
}

fn is_showcase_for(caller: &str, callee: &str) -> bool {
    caller.split('/').any(|part| SHOWCASES.contains(&part) && !callee.split('/').any(|own| own == part))
}

fn glance(files: &Files<'_>, path: &Arc<str>) -> Arc<Glance> {
    files.made(path, || {
        let source = files.source(path);
        let text = source.as_ref().map_or("", |source| &source.text);
        let callees = LOCAL_SOURCE.captures_iter(text).filter_map(|found| local_folder(path, found.get(1)?.as_str()));
        let endings = FILE_ENDING.find_iter(text).map(|found| found.as_str().trim_end_matches('"').into()).collect();
        Glance { endings, callees: callees.collect(), reads_files: READS_FILE.is_match(text) }
    })
}

pub fn terragrunt_units(files: &Files<'_>) -> Paths {
    let units: Paths =
        files.paths().filter(|path| file_name(path) == UNIT_FILE && is_terragrunt(path)).cloned().collect();
    // One that others lie under is what they include, unless it applies a module of its own.
    let is_parent = |path: &Arc<str>| units.iter().any(|other| other != path && is_within(other, folder_of(path)));
    let applies = |path: &Arc<str>| {
        let names_source = parsed(files, path)
            .iter()
            .flat_map(|body| body.blocks_of("terraform"))
            .any(|block| block.body.get("source").is_some());
        names_source || !code_in(files, folder_of(path)).is_empty()
    };
    units.iter().filter(|path| !is_parent(path) || applies(path)).cloned().collect()
}

/// The modules that a file of values is for: its folder's, or else the nearest that declare any of its names.
pub fn modules_taking(files: &Files<'_>, path: &Arc<str>) -> Folders {
    let own = folder_of(path);
    let names: Vec<String> = parsed(files, path)
        .iter()
        .flat_map(|body| &body.attributes)
        .map(|value| format!("var.{}", value.name))
        .collect();
    let declares = |folder: &&str| {
        let module = Module::read(files, folder);
        names.iter().any(|name| module.blocks.contains_key(name))
    };
    if !code_in(files, own).is_empty() {
        return [own.to_owned()].into();
    }
    let all: BTreeSet<&str> = files.paths().filter(|path| is_code(path)).map(|path| folder_of(path)).collect();
    let mut above = std::iter::successors(Some(own), |folder| (!folder.is_empty()).then(|| folder_of(folder)));
    let taking = above.find_map(|parent| {
        let under = || all.iter().copied().filter(|folder| is_within(folder, parent)).filter(declares).collect();
        Some(if all.contains(parent) && declares(&parent) { vec![parent] } else { under() })
            .filter(|found| !found.is_empty())
    });
    taking.into_iter().flatten().map(String::from).collect()
}
