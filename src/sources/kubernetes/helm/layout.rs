//! Where charts are, and what each of their files is for.

use crate::lang::document::Node;
use crate::lang::{Syntax, stem};
use crate::revision::{beside, folder_of, is_within};
use crate::sources::Files;
use std::collections::BTreeMap;
use std::sync::Arc;

pub const CHART_FILE: &str = "Chart.yaml";
pub const DEFAULTS: &str = "values.yaml";
/// Where older charts list their dependencies.
pub const REQUIREMENTS: &str = "requirements.yaml";
const FOR_HELM: [&str; 4] = ["templates", "charts", "crds", "tests"];

/// Some projects keep a `Chart.template.yaml`, and fill in its version when they release.
pub fn is_chart_file(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.starts_with("Chart.") && name.ends_with(".yaml")
}

/// Each chart's file, by its folder.
pub type Homes<'f> = BTreeMap<&'f str, &'f Arc<str>>;

pub fn homes<'f>(files: &Files<'f>) -> Homes<'f> {
    let mut paths: Vec<&Arc<str>> = files.paths().filter(|path| is_chart_file(path)).collect();
    paths.sort_by_key(|path| path.ends_with(CHART_FILE));
    paths.into_iter().map(|path| (folder_of(path), path)).collect()
}

pub fn inside(folder: &str, relative: &str) -> Arc<str> {
    if folder.is_empty() { relative.into() } else { format!("{folder}/{relative}").into() }
}

pub fn relative<'p>(folder: &str, path: &'p str) -> &'p str {
    path.strip_prefix(folder).unwrap_or(path).trim_start_matches('/')
}

/// The chart that has this one as a subchart, if there is a chart there.
pub fn parent_folder(folder: &str) -> Option<&str> {
    let above = folder_of(folder);
    (above.rsplit('/').next() == Some("charts")).then(|| folder_of(above))
}

fn first_folder(relative: &str) -> &str {
    relative.split_once('/').map_or("", |(first, _)| first)
}

fn is_values_file(relative: &str) -> bool {
    let is_named_so = match first_folder(relative) {
        own if FOR_HELM.contains(&own) => false,
        "ci" | "values" => true,
        _ => stem(relative).contains("values"),
    };
    is_named_so && Syntax::of(relative) == Some(Syntax::Yaml)
}

/// Whether a file in a chart's folder is for Helm or its unit tests, and no manifest as it stands.
pub fn is_input(folder: &str, path: &str) -> bool {
    let relative = relative(folder, path);
    ["templates", "tests", "unittests"].contains(&first_folder(relative)) || is_values_file(relative)
}

/// Those beside the defaults, by their paths from the chart's folder.
pub fn values_files<'f>(files: &Files<'f>, folder: &str) -> Vec<&'f str> {
    let others: Vec<&str> =
        homes(files).into_keys().filter(|other| *other != folder && is_within(other, folder)).collect();
    let own =
        files.paths().filter(|path| is_within(path, folder) && !others.iter().any(|other| is_within(path, other)));
    let defaults = parsed(files, &inside(folder, DEFAULTS));
    let sets_values = |path: &Arc<str>| {
        let node = is_beside_the_chart(relative(folder, path)).then(|| parsed(files, path)).flatten();
        node.zip(defaults.as_ref()).is_some_and(|(node, defaults)| has_keys_of(&node, defaults))
    };
    let own = own.filter(|path| is_values_file(relative(folder, path)) || sets_values(path));
    own.map(|path| relative(folder, path)).filter(|name| *name != DEFAULTS).collect()
}

/// Whether it is YAML that is no part of the chart, and near its top.
fn is_beside_the_chart(relative: &str) -> bool {
    let is_for_helm =
        FOR_HELM.contains(&first_folder(relative)) || is_chart_file(relative) || relative.starts_with('.');
    !is_for_helm && relative.matches('/').count() <= 2 && Syntax::of(relative) == Some(Syntax::Yaml)
}

pub fn has_keys_of(node: &Node, defaults: &Node) -> bool {
    let known = node.fields().iter().filter(|field| defaults.get(&field.key).is_some()).count();
    node.get("apiVersion").is_none() && 2 * known > node.fields().len()
}

pub fn parsed(files: &Files<'_>, path: &Arc<str>) -> Option<Node> {
    files.any_documents(path)?.as_ref().as_ref().ok()?.iter().find(|document| document.is_map()).cloned()
}

/// Each with the file that lists it.
pub fn dependencies(files: &Files<'_>, home: &Arc<str>) -> Vec<(Arc<str>, Node)> {
    let listed_in = |path: Arc<str>| {
        let listed = parsed(files, &path).and_then(|node| node.last("dependencies").cloned());
        listed
            .iter()
            .flat_map(Node::items)
            .filter(|own| own.is_map())
            .map(|own| (path.clone(), own.clone()))
            .collect::<Vec<_>>()
    };
    [home.clone(), inside(folder_of(home), REQUIREMENTS)].into_iter().flat_map(listed_in).collect()
}

/// The chart file of a dependency that is given as a path within the revision.
pub fn local_home(files: &Files<'_>, home: &str, dependency: &Node) -> Option<Arc<str>> {
    let folder = beside(home, dependency.text_at("repository")?.strip_prefix("file://")?)?;
    Some(inside(&folder, CHART_FILE)).filter(|path| files.has(path))
}

/// The chart's folder, and those of the charts that it takes from elsewhere in the revision.
pub fn folders_of(files: &Files<'_>, home: &Arc<str>) -> Vec<String> {
    let (mut folders, mut next) = (Vec::new(), vec![home.clone()]);
    while let Some(home) = next.pop() {
        let folder = folder_of(&home).to_owned();
        if !folders.contains(&folder) {
            next.extend(dependencies(files, &home).iter().filter_map(|(_, own)| local_home(files, &home, own)));
            next.extend(subcharts(files, &folder).into_iter().cloned());
            folders.push(folder);
        }
    }
    folders
}

/// The chart files of those that lie unpacked in its `charts` folder.
pub fn subcharts<'f>(files: &Files<'f>, folder: &str) -> Vec<&'f Arc<str>> {
    let below = files.snapshot.paths_under(&inside(folder, "charts"));
    below.filter(|path| path.ends_with("/Chart.yaml") && parent_folder(folder_of(path)) == Some(folder)).collect()
}
