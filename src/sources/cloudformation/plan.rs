//! What must be evaluated to see all that an edit does.
//!
//! A template is compared with its parameters open, which covers every value that they could be given. What that
//! cannot show is an edit to a default or to a given value, so each of those is compared too.

use super::build::{at, entries};
use super::stack::{self, Context, Stack};
use super::template::{self, Form, Template};
use super::values::{self, EditedSet, Values};
use super::{CloudFormation, access, reach, serverless};
use crate::common::{Result, Side, Sides, workers};
use crate::lang::document::Node;
use crate::lang::stem;
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::exchange::{Address, Readers};
use crate::sources::holders::draft::{Clause, Domains, Gap};
use crate::sources::holders::export::readers_in;
use crate::sources::holders::value::Id;
use crate::sources::holders::{Reading, Run};
use crate::sources::{Both, Broken, Files, Paths, PolicySource, Sway};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A file of templates in both revisions.
struct Job<'a> {
    files: Sides<&'a Files<'a>>,
    paths: Sides<Option<Arc<str>>>,
    /// Those that may be for it.
    values: &'a [EditedSet],
}

pub fn runs_of_one<'p>(files: &Files<'_>, paths: impl Iterator<Item = &'p Arc<str>>) -> Result<Vec<Run>> {
    let job = |path: &&Arc<str>| {
        let paths = Sides { base: None, head: Some((*path).clone()) };
        Job { files: Sides::of(|_| files), paths, values: &[] }.runs()
    };
    let runs: Vec<Run> = workers::map(&Vec::from_iter(paths), job)?.into_iter().flatten().collect();
    let nested: Paths = runs.iter().flat_map(|run| run.readings.head.modules.clone()).collect();
    Ok(without_parts(runs).into_iter().filter(|run| !nested.contains(&*run.folder)).collect())
}

pub fn runs(both: &Both<'_>, templates: &Paths) -> Result<Vec<Run>> {
    let values = values::edited(both);
    let mut jobs: Vec<Job<'_>> = Vec::new();
    for path in templates.union(&reach::users(both, &values)?) {
        let paths = paths_of(path, both);
        if jobs.iter().all(|job| job.paths != paths) {
            jobs.push(Job { files: both.files.map(|own| own), paths, values: &values });
        }
    }
    Ok(without_nested(without_parts(workers::map(&jobs, Job::runs)?.into_iter().flatten().collect())))
}

/// The paths of a template on both sides. One that is rewritten from YAML to JSON, or back, stays the same template.
fn paths_of(path: &Arc<str>, both: &Both<'_>) -> Sides<Option<Arc<str>>> {
    let change = both.changes.iter().find(|change| change.paths().any(|own| own == path));
    let rewritten = |side: Side| {
        let only_there = both.changes.iter().filter(|change| change.on(side.other()).is_none());
        let mut paths = only_there.filter_map(|change| change.on(side));
        paths.find(|own| {
            (folder_of(own), stem(own)) == (folder_of(path), stem(path))
                && !template::in_file(&both.files[side], own).is_empty()
        })
    };
    Sides::of(|side| change.map_or(Some(path), |change| change.on(side)).or_else(|| rewritten(side)).cloned())
}

pub fn readers_of(address: &Address, files: &Files<'_>) -> Result<Readers> {
    let in_template = |path: &Arc<str>, template: &Template| -> Readers {
        let with = |given: &Values| {
            let read = |context: Context<'_>| access::read(&context, &Stack::root(&context, path, template, given));
            let plain = || Context::new(files, BTreeMap::new());
            readers_in(&read(plain()), &read(plain().tracing(address)))
        };
        // A name that is imported may be a parameter's default.
        let defaults = defaults(files, path, template).into_iter().filter(|(_, value)| !value.is_null());
        [Values::new(), defaults.collect()].iter().map(with).collect()
    };
    let in_file = |path: &Arc<str>| -> Readers {
        template::in_file(files, path).all.iter().map(|template| in_template(path, template)).collect()
    };
    Ok(workers::map(&Vec::from_iter(reach::importers(files, address)?), in_file)?.into_iter().collect())
}

fn defaults(files: &Files<'_>, path: &Arc<str>, template: &Template) -> Values {
    match template.form {
        Form::Serverless => serverless::defaults(files, path, &template.node),
        Form::CloudFormation => {
            let declared = template.node.last("Parameters").map(|own| entries(&template::tree(path, own)));
            declared.into_iter().flatten().map(|(name, own)| (name.to_string(), at(&own, "Default"))).collect()
        }
    }
}

/// A file of resources that a service takes in has that service's variables, and means nothing without them.
fn without_parts(runs: Vec<Run>) -> Vec<Run> {
    let parts =
        |run: &Run| Vec::from_iter(run.readings.head.data_files.iter().filter(|path| ***path != *run.folder).cloned());
    let parts: Paths = runs.iter().flat_map(parts).collect();
    let is_broken = |run: &Run| !run.readings.head.broken.is_empty();
    runs.into_iter().filter(|run| !parts.contains(&*run.folder) || is_broken(run)).collect()
}

/// A nested template is compared on its own only if its parents show nothing of the edit.
fn without_nested(runs: Vec<Run>) -> Vec<Run> {
    let mut shown = Paths::new();
    for run in &runs {
        for path in run.readings.iter().flat_map(|reading| &reading.modules) {
            let written_there = run.readings.map(|reading| {
                let drafts = reading.drafts.iter().filter(|draft| draft.files().any(|file| file == path));
                BTreeSet::from_iter(drafts.flat_map(|draft| &draft.clauses).map(Clause::id))
            });
            shown.extend((written_there.base != written_there.head && **path != *run.folder).then(|| path.clone()));
        }
    }
    runs.into_iter().filter(|run| !shown.contains(&*run.folder)).collect()
}

/// By title, and then by how many logical ids they share.
fn paired<'t>(all: &Sides<&'t [Template]>) -> Vec<Sides<Option<&'t Template>>> {
    let namesake = |side: Side, own: &Template| all[side].iter().find(|other| other.title == own.title);
    let ids = |template: &'t Template| {
        template.node.last("Resources").map_or(&[][..], Node::fields).iter().map(|own| &own.key)
    };
    let mut deleted = Vec::from_iter(all.base.iter().filter(|old| namesake(Side::Head, old).is_none()).rev());
    let mut likest = |new: &'t Template| {
        let own = BTreeSet::from_iter(ids(new));
        let likeness = |old: &'t Template| {
            (old.node.canonical() == new.node.canonical(), ids(old).filter(|id| own.contains(id)).count())
        };
        (0..deleted.len()).max_by_key(|index| likeness(deleted[*index])).map(|index| deleted.remove(index))
    };
    let pair = |new: &'t Template| Sides { base: namesake(Side::Base, new).or_else(|| likest(new)), head: Some(new) };
    let pairs: Vec<_> = all.head.iter().map(pair).collect();
    pairs.into_iter().chain(deleted.into_iter().map(|old| Sides { base: Some(old), head: None })).collect()
}

impl Job<'_> {
    fn runs(&self) -> Vec<Run> {
        let Some(name) = self.paths.iter().flatten().next() else { return Vec::new() };
        let in_file = |side: Side| self.paths[side].as_ref().map(|path| template::in_file(self.files[side], path));
        let all = Sides::of(|side| in_file(side).unwrap_or_default());
        let faults = Sides::of(|side| self.faults(side, &all));
        let mut runs = vec![Run { folder: name.to_string(), environment: None, readings: faults }];
        let pairs = paired(&all.map(|own| &own.all[..]));
        for templates in pairs.iter().filter(|_| all.head.error.is_none()) {
            let title = templates.iter().flatten().next().map_or("", |own| &own.title);
            // The ids of two loose files do not depend on what they are called.
            let file = if self.files.head.is_alone && self.files.head.named.is_some() { "" } else { name };
            let folder = if pairs.len() > 1 && !title.is_empty() { format!("{file} ({title})") } else { file.into() };
            let run = |(environment, given)| Run {
                folder: folder.clone(),
                environment,
                readings: self.read(templates, &given),
            };
            runs.extend([(None, Sides::default())].into_iter().chain(self.environments(templates)).map(run));
        }
        runs
    }

    fn faults(&self, side: Side, all: &Sides<Arc<template::Templates>>) -> Reading {
        let Some(path) = &self.paths[side] else { return Reading::default() };
        // What was a template must still parse, even if too little is left of it to recognise.
        let parsed = self.files[side]
            .any_documents(path)
            .filter(|_| all[side].is_empty() && !all.base.all.is_empty() && CloudFormation.may_read(path));
        let problem = all[side].error.clone().or_else(|| parsed?.as_ref().as_ref().err().cloned());
        let gap = |(why, content): &(&str, String)| {
            Gap::new(Id::of(content), Sway::Access, (*why).into(), Place { file: path.clone(), line: 1 }, Vec::new())
        };
        let broken = Vec::from_iter(problem.map(|problem| Broken::new(path, problem)));
        Reading { broken, gaps: all[side].doubt.iter().map(gap).collect(), ..Reading::default() }
    }

    fn read(&self, templates: &Sides<Option<&Template>>, given: &Sides<Values>) -> Sides<Reading> {
        let mut domains = Domains::new();
        let mut readings = Sides::of(|side| {
            let (Some(template), Some(path)) = (templates[side], &self.paths[side]) else { return Reading::default() };
            let renamed =
                templates.head.filter(|_| side == Side::Base).map(|head| moved_constructs(&template.node, &head.node));
            let context = Context::new(self.files[side], renamed.unwrap_or_default());
            access::read(&context, &Stack::root(&context, path, template, &given[side]))
        });
        let declared = templates.map(|template| template.map(|own| stack::domains(&own.node)));
        for (name, values) in declared.iter().flatten().flatten() {
            let is_open_elsewhere =
                declared.iter().flatten().any(|other| other.get(name).is_some_and(BTreeSet::is_empty));
            if !is_open_elsewhere {
                domains.entry(name.clone()).or_default().extend(values.clone());
            }
        }
        let domains = Arc::new(domains);
        readings
            .base
            .drafts
            .iter_mut()
            .chain(&mut readings.head.drafts)
            .for_each(|draft| draft.domains = domains.clone());
        readings
    }

    fn defaults(&self, side: Side, template: &Template) -> Values {
        self.paths[side].as_ref().map(|path| defaults(self.files[side], path, template)).unwrap_or_default()
    }

    /// Each set of values that the edit changes, with only the parameters that it changes.
    fn environments(&self, templates: &Sides<Option<&Template>>) -> Vec<(Option<String>, Sides<Values>)> {
        let Ok(defaults) = Sides::try_of(|side| templates[side].map(|own| self.defaults(side, own)).ok_or(())) else {
            return Vec::new();
        };
        let over_defaults = |set: &EditedSet| {
            let declared = |side: Side| {
                set.values(side, self.files[side]).into_iter().filter(|(name, _)| defaults.head.contains_key(name))
            };
            (set.label(), Sides::of(|side| defaults[side].clone().into_iter().chain(declared(side)).collect()))
        };
        let given =
            self.values.iter().filter(|set| set.fits(|name| defaults.head.contains_key(name))).map(over_defaults);
        let all = given.chain([("the edited defaults".to_owned(), defaults.clone())]);
        all.filter_map(|(label, values)| Some((Some(label), only_edited(&values)?))).collect()
    }
}

fn only_edited(values: &Sides<Values>) -> Option<Sides<Values>> {
    let is_edited = |name: &String| match (values.base.get(name), values.head.get(name)) {
        (Some(old), Some(new)) => old.id() != new.id() && !new.is_null(),
        _ => false,
    };
    let kept =
        |own: &Values| own.clone().into_iter().filter(|(name, value)| is_edited(name) && !value.is_null()).collect();
    Some(values.map(kept)).filter(|given: &Sides<Values>| !given.head.is_empty())
}

/// For each of CDK's constructs whose logical id changes, its id in the base and in the head.
fn moved_constructs(base: &Node, head: &Node) -> BTreeMap<String, String> {
    let by_path = |template: &Node| {
        let resources = template.last("Resources").map_or(&[][..], Node::fields).iter();
        let paths = resources.filter_map(|own| {
            Some((own.value.last("Metadata")?.text_at(stack::CDK_PATH)?.to_owned(), own.key.to_string()))
        });
        BTreeMap::from_iter(paths)
    };
    let has = |template: &Node, id: &str| template.last("Resources").is_some_and(|all| all.get(id).is_some());
    let new = by_path(head);
    let moved = by_path(base).into_iter().filter_map(|(path, old)| Some((old, new.get(&path)?.clone())));
    moved.filter(|(old, new)| !has(head, old) && !has(base, new)).collect()
}
