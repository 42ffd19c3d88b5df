//! What must be evaluated to see all that an edit does.
//!
//! A root module is compared with its inputs open, which covers every value that they could be given. What that
//! cannot show is an edit to a given value, so each of those is compared too, with the other inputs still open.

use crate::common::{Result, Side, Sides, workers};
use crate::revision::folder_of;
use crate::sources::holders::{Reading, Run};
use crate::sources::terraform::eval::Evaluator;
use crate::sources::terraform::layout::{
    Folders, Layout, is_stack, is_terragrunt, is_values, modules_taking, terragrunt_units,
};
use crate::sources::terraform::module::{Module, code_in, file_name, is_code};
use crate::sources::terraform::scenario::{Exports, Names, Settled, Subject};
use crate::sources::{Both, Files, Paths};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A subject in both revisions. One that is new or deleted is absent from the other.
struct Job {
    subjects: Sides<Option<Subject>>,
    exports: Exports,
}

/// The subjects that these files bear on, in one revision.
pub fn subjects(files: &Files<'_>, paths: &Paths) -> Result<Vec<Subject>> {
    let layout = Layout::of(files)?;
    let readers = layout.readers_of(paths)?;
    let touched = || paths.iter().chain(readers.iter().map(|(reader, _)| *reader));
    let folders: Folders = touched().filter(|path| is_code(path)).map(|path| folder_of(path).into()).collect();
    let roots = layout.roots_reaching(folders).into_iter().filter(|root| !code_in(files, root).is_empty());
    let mut subjects: Vec<Subject> = roots.map(Subject::Module).collect();
    for file in paths.iter().filter(|path| is_values(path) && files.has(path)) {
        let modules = Vec::from_iter(modules_taking(files, file));
        subjects.extend(modules.iter().map(|module| Subject::Values { module: module.clone(), file: file.clone() }));
        subjects.push(Subject::Undeclared { modules, file: file.clone() });
    }
    if touched().any(|path| is_terragrunt(path)) {
        subjects.extend(files.paths().filter(|path| is_stack(path)).cloned().map(Subject::Stack));
        subjects.extend(terragrunt_units(files).into_iter().map(Subject::Terragrunt));
    }
    Ok(subjects)
}

pub fn runs(both: &Both<'_>, paths: &Paths, exports: Exports) -> Result<Vec<Run>> {
    let run = |jobs: Vec<Job>| -> Result<Vec<Run>> {
        Ok(workers::map(&jobs, |job| job.run(both))?.into_iter().flatten().collect())
    };
    let mut runs = run(jobs(both, paths, exports)?)?;
    // A module of which every call makes no instance is as good as not called.
    let edited: BTreeSet<&str> =
        paths.iter().filter(|path| is_code(path) && both.files.head.has(path)).map(|path| folder_of(path)).collect();
    let is_idle = |folder: &&str| {
        runs.iter().flat_map(|run| run.readings.iter()).all(|reading| !reading.modules.contains(*folder))
    };
    let idle = edited.into_iter().filter(is_idle).map(|folder| Subject::Module(folder.into()));
    runs.extend(run(idle.map(|module| Job::of_head(module, both, exports)).collect())?);
    Ok(runs)
}

fn jobs(both: &Both<'_>, paths: &Paths, exports: Exports) -> Result<Vec<Job>> {
    let (mut jobs, mut seen) = (Vec::new(), BTreeSet::new());
    for side in [Side::Head, Side::Base] {
        for subject in subjects(&both.files[side], paths)? {
            let other = counterpart(&subject, side.other(), both);
            let subjects = Sides::of(|own| if own == side { Some(subject.clone()) } else { other.clone() });
            if seen.insert(subjects.iter().map(|subject| subject.as_ref().map(Subject::key)).collect::<Vec<_>>()) {
                jobs.push(Job { subjects, exports });
            }
        }
    }
    Ok(jobs)
}

/// What a file is called on one side, if that has it.
fn file_on(side: Side, path: &Arc<str>, both: &Both<'_>) -> Option<Arc<str>> {
    let change = both.changes.iter().find(|change| change.on(side.other()) == Some(path));
    change.and_then(|change| change.on(side)).or(Some(path).filter(|path| both.files[side].has(path))).cloned()
}

/// What a module's folder is called on one side. One that is gone from there is followed to where its files went,
/// or else to a new one with the very same blocks.
fn folder_on(side: Side, folder: &str, both: &Both<'_>) -> Option<String> {
    if !code_in(&both.files[side], folder).is_empty() {
        return Some(folder.into());
    }
    let moved = code_in(&both.files[side.other()], folder).into_iter().filter_map(|path| file_on(side, &path, both));
    let is_new = |folder: &str| code_in(&both.files[side.other()], folder).is_empty();
    let followed = moved.map(|path| folder_of(&path).to_owned()).find(|new| is_new(new));
    let added = both.changes.iter().filter_map(|change| change.on(side)).filter(|path| is_code(path));
    followed.or_else(|| {
        let own = Module::read(&both.files[side.other()], folder);
        let mut new = BTreeSet::from_iter(added.map(|path| folder_of(path))).into_iter().filter(|new| is_new(new));
        new.find(|new| own.blocks.keys().eq(Module::read(&both.files[side], new).blocks.keys())).map(String::from)
    })
}

fn counterpart(subject: &Subject, side: Side, both: &Both<'_>) -> Option<Subject> {
    let file = subject.file().and_then(|file| file_on(side, file, both));
    Some(match subject {
        Subject::Module(folder) => Subject::Module(folder_on(side, folder, both)?),
        Subject::Terragrunt(_) => Subject::Terragrunt(file?),
        Subject::Stack(_) => Subject::Stack(file?),
        Subject::Undeclared { .. } => Subject::Undeclared {
            modules: Vec::from_iter(modules_taking(&both.files[side], file.as_ref()?)),
            file: file?,
        },
        Subject::Values { module, file: own } => match (folder_on(side, module, both)?, file) {
            (module, Some(file)) => Subject::Values { module, file },
            // Terraform loads these by itself, so they make no new environment.
            (module, None) if is_loaded_by_itself(own) => Subject::Module(module),
            _ => return None,
        },
    })
}

fn is_loaded_by_itself(path: &str) -> bool {
    file_name(path).starts_with("terraform.tfvars") || path.contains(".auto.tfvars")
}

impl Job {
    fn of_head(subject: Subject, both: &Both<'_>, exports: Exports) -> Self {
        Self { subjects: Sides { base: counterpart(&subject, Side::Base, both), head: Some(subject) }, exports }
    }

    fn read(&self, settled: &Settled, environment: Option<&str>, both: &Both<'_>) -> Run {
        let read = |side: Side| {
            self.subjects[side]
                .as_ref()
                .map(|subject| subject.read(settled, Evaluator::in_edit(both, side), self.exports))
                .unwrap_or_default()
        };
        let head: Reading = read(Side::Head);
        // The base would read the same files, unless one that it has is gone.
        let loses_file = both.changes.iter().any(|change| change.old.is_some() && change.old != change.new);
        let is_untouched =
            environment.is_none() && !both.is_whole && !loses_file && head.files.is_disjoint(both.edited);
        let readings = match is_untouched {
            true => Sides::of(|_| Reading {
                has_open_path: head.has_open_path,
                files: head.files.clone(),
                ..Reading::default()
            }),
            false => Sides { base: read(Side::Base), head },
        };
        let subject = self.subjects.iter().flatten().next();
        let (folder, environment) = (subject.map(Subject::folder).unwrap_or_default(), environment.map(String::from));
        Run { folder, environment, readings }
    }

    fn run(&self, both: &Both<'_>) -> Vec<Run> {
        let values = Sides::of(|side| {
            self.subjects[side].as_ref().map(|subject| subject.values(&both.files[side])).unwrap_or_default()
        });
        let Some(file) = self.subjects.iter().rev().flatten().find_map(Subject::file) else {
            // A variable that loses its default must be given a value, which is compared where it is written.
            let has_other = |name: &String, old| values.head.get(name).is_some_and(|new| new.is_some() && new != old);
            let edited = values.base.iter().filter(|(name, old)| has_other(name, *old));
            return self.run_module(edited.map(|(name, _)| name.clone()).collect(), both);
        };
        let is_given = |side: Side| self.subjects[side].as_ref().and_then(Subject::file).is_some();
        let given = [Side::Base, Side::Head]
            .into_iter()
            .filter(|side| is_given(*side))
            .flat_map(|side| values[side].keys().cloned());
        let is_edited = values.base != values.head || both.is_whole;
        Vec::from_iter(is_edited.then(|| self.read(&Settled::Only(given.collect()), Some(file), both)))
    }

    fn run_module(&self, edited_defaults: Names, both: &Both<'_>) -> Vec<Run> {
        let mut runs = vec![self.read(&Settled::NONE, None, both)];
        let has_open_path = runs.iter().flat_map(|run| run.readings.iter()).any(|reading| reading.has_open_path);
        if !edited_defaults.is_empty() {
            runs.push(self.read(&Settled::Only(edited_defaults), Some("the edited defaults"), both));
        }
        if has_open_path {
            runs.extend(self.with_paths_settled(&runs[0], both));
        }
        runs
    }

    /// Which file a module reads may depend on an input. These runs see an edit to one that it is given.
    fn with_paths_settled(&self, open: &Run, both: &Both<'_>) -> Vec<Run> {
        let is_seen = |path: &Arc<str>| open.readings.iter().any(|reading| reading.files.contains(path));
        let unseen: Paths = both
            .changes
            .iter()
            .flat_map(|change| change.paths())
            .filter(|path| !is_seen(path) && !is_code(path))
            .cloned()
            .collect();
        let (Some(Subject::Module(module)), false) = (&self.subjects.head, unseen.is_empty()) else {
            return Vec::new();
        };
        let head = &both.files.head;
        let files = head.paths().filter(|path| is_values(path) && modules_taking(head, path).contains(module));
        let subjects = files
            .map(|file| Subject::Values { module: module.clone(), file: file.clone() })
            .chain([Subject::Module(module.clone())]);
        let runs = subjects.map(|subject| {
            let environment = subject.file().map_or("the defaults".into(), |file| format!("{file} and the defaults"));
            Job::of_head(subject, both, self.exports).read(&Settled::All, Some(&environment), both)
        });
        runs.filter(|run| run.readings.iter().any(|reading| !reading.data_files.is_disjoint(&unseen))).collect()
    }
}
