//! The templates that may use an edited file: by nesting or including it, or by taking values from it.

use super::CloudFormation;
use super::serverless::is_dotenv;
use super::template::{self, Template};
use super::values::EditedSet;
use crate::common::Result;
use crate::lang::{extension, stem};
use crate::revision::folder_of;
use crate::sources::exchange::{Address, Channel};
use crate::sources::{Both, Files, Paths, PolicySource};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A folder with more folders than this holds separate projects, which do not use each other's files.
const MOST_NEIGHBOURS: usize = 50;
const SCRIPTS: [&str; 4] = ["js", "cjs", "mjs", "ts"];

pub fn users(both: &Both<'_>, values: &[EditedSet]) -> Result<Paths> {
    let (head, mut users) = (&both.files.head, Paths::new());
    if head.named.is_none() {
        users.extend(parents(head, both.edited)?);
        users.extend(services(head, both.edited)?);
        users.extend(services_beside_dotenv(head, both.edited));
        for set in values {
            users.extend(takers(head, set)?);
        }
    }
    Ok(users)
}

/// The files that may read from there, and the templates that they are parts of.
pub fn importers(head: &Files<'_>, address: &Address) -> Result<Paths> {
    let signs: &[&str] = match address.channel {
        Channel::Export => &["ImportValue"],
        Channel::Parameter => &["ssm", "AWS::SSM::Parameter::Value"],
        Channel::Output if head.paths().any(|path| stem(path).starts_with("serverless")) => &["${cf"],
        Channel::Output => return Ok(Paths::new()),
    };
    let may_import = |text: &str| signs.iter().any(|sign| text.contains(sign)) && address.may_be_named_in(text);
    let usable = head.paths().filter(|path| CloudFormation.may_read(path));
    let direct = head.those(usable, |path| head.source(path).is_some_and(|source| may_import(&source.text)))?;
    Ok([parents(head, &direct)?, services(head, &direct)?, direct].into_iter().flatten().collect())
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn folders_above(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(folder_of(path)), |own| (!own.is_empty()).then(|| folder_of(own)))
}

/// The folders above a file, and those directly in the nearest two.
fn folders_near<'f>(files: &Files<'f>, path: &'f str) -> BTreeSet<&'f str> {
    let above = Vec::from_iter(folders_above(path));
    let within = |folder: &&'f str| {
        let folders =
            files.snapshot.paths_under(folder).map(|own| folder_of(own)).filter(|own| folder_of(own) == *folder);
        Some(BTreeSet::from_iter(folders)).filter(|all| all.len() <= MOST_NEIGHBOURS).unwrap_or_default()
    };
    above.iter().take(2).flat_map(within).chain(above.iter().copied()).collect()
}

/// The templates near the edited files that may nest or include one.
fn parents(head: &Files<'_>, edited: &Paths) -> Result<Paths> {
    let usable = Vec::from_iter(edited.iter().filter(|path| CloudFormation.may_read(path)));
    let by_folder: BTreeMap<&str, &Arc<str>> = usable.iter().map(|path| (folder_of(path), *path)).collect();
    let folders: BTreeSet<&str> = by_folder.values().flat_map(|path| folders_near(head, path)).collect();
    let candidates = folders.into_iter().flat_map(|folder| head.snapshot.paths_in(folder));
    let names: BTreeSet<&str> = usable.iter().map(|path| file_name(path)).collect();
    let is_parent = |path: &Arc<str>| {
        let Some(source) = head.source(path) else { return false };
        let names_one = || source.text.contains("${file(") || names.iter().any(|name| source.text.contains(name));
        CloudFormation.needs_other_folders(&source) && names_one() && !template::in_file(head, path).is_empty()
    };
    head.those(candidates.filter(|path| CloudFormation.may_read(path)), is_parent)
}

/// The Serverless services, however far away, that name an edited file or its folder.
fn services(head: &Files<'_>, edited: &Paths) -> Result<Paths> {
    let (data, scripts) = (
        edited.iter().filter(|path| CloudFormation.may_read(path)),
        edited.iter().filter(|path| SCRIPTS.contains(&&*extension(path))),
    );
    let folders = data.clone().map(|path| format!("/{}/", file_name(folder_of(path))));
    let signs: BTreeSet<String> = data.chain(scripts).map(|path| file_name(path).into()).chain(folders).collect();
    let names_one = |line: &str| line.contains("${file(") && signs.iter().any(|sign| line.contains(sign));
    let is_user = |path: &Arc<str>| {
        head.source(path).is_some_and(|source| source.text.lines().any(names_one))
            && !template::in_file(head, path).is_empty()
    };
    head.those(head.paths().filter(|path| !signs.is_empty() && may_be_service(path)), is_user)
}

fn may_be_service(path: &str) -> bool {
    stem(path).starts_with("serverless") && CloudFormation.may_read(path)
}

fn services_beside_dotenv(head: &Files<'_>, edited: &Paths) -> Paths {
    let beside = edited.iter().filter(|path| is_dotenv(path)).flat_map(|path| head.snapshot.paths_in(folder_of(path)));
    beside.filter(|path| may_be_service(path) && !template::in_file(head, path).is_empty()).cloned().collect()
}

/// The templates that some values fit, under the nearest folder that has any.
fn takers(head: &Files<'_>, set: &EditedSet) -> Result<Paths> {
    let fits = |template: &Template| {
        template.node.last("Parameters").is_some_and(|declared| set.fits(|name| declared.get(name).is_some()))
    };
    let takes = |path: &Arc<str>| {
        head.source(path).is_some_and(|source| source.text.contains("Parameters"))
            && template::in_file(head, path).all.iter().any(fits)
    };
    for folder in folders_above(&set.file) {
        let found =
            head.those(head.snapshot.paths_under(folder).filter(|path| CloudFormation.may_read(path)), takes)?;
        if !found.is_empty() {
            return Ok(found);
        }
    }
    Ok(Paths::new())
}
