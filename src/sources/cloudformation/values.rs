//! Files that give values to a template's parameters.

use super::build::{at, entries, given, items, text_of};
use super::template::data_in;
use crate::common::words::compiled;
use crate::common::{Side, Sides};
use crate::lang::extension;
use crate::policy::Place;
use crate::revision::FileChange;
use crate::sources::holders::value::{Trail, Value};
use crate::sources::{Both, Files};
use regex::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, LazyLock};

static OVERRIDE: LazyLock<Regex> =
    LazyLock::new(|| compiled(r#"(?:ParameterKey=(\w+),ParameterValue|(\w+))=(?:"([^"]*)"|([^\s"']+))"#));
static ASSIGNMENTS: LazyLock<Regex> = LazyLock::new(|| compiled(r#"\A\s*\[\s*"\w+="#));
/// A line of TOML or YAML that starts a table or a setting.
static SETTING: LazyLock<Regex> = LazyLock::new(|| compiled(r"\A\s*(?:\[\w|[a-z0-9_]+\s*(?:=|:(?:\s|\z)))"));
/// The keys of which Git sync and Sceptre have one beside their `parameters`.
const TEMPLATE_KEYS: [&str; 3] = ["template-file-path", "template", "template_path"];

/// By parameter.
pub type Values = BTreeMap<String, Value>;

/// One set of values in an edited file.
pub struct EditedSet {
    pub file: Arc<str>,
    paths: Sides<Option<Arc<str>>>,
    /// What its file calls it.
    name: String,
    /// Those that it has in either revision.
    parameters: BTreeSet<String>,
}

impl EditedSet {
    pub fn label(&self) -> String {
        format!("{} {}", self.file, self.name).trim().into()
    }

    /// None where the revision lacks it.
    pub fn values(&self, side: Side, files: &Files<'_>) -> Values {
        self.paths[side].as_ref().and_then(|path| in_file(files, path).remove(&self.name)).unwrap_or_default()
    }

    /// Whether it may be for a template. Files are shared among templates, and outlive some parameters.
    pub fn fits(&self, is_declared: impl Fn(&str) -> bool) -> bool {
        2 * self.parameters.iter().filter(|name| is_declared(name)).count() >= self.parameters.len()
    }
}

pub fn edited(both: &Both<'_>) -> Vec<EditedSet> {
    both.changes.iter().flat_map(|change| edited_in(change, both)).collect()
}

fn edited_in(change: &FileChange, both: &Both<'_>) -> Vec<EditedSet> {
    let paths = Sides::of(|side| change.on(side).cloned());
    let sets = Sides::of(|side| change.on(side).map(|path| in_file(&both.files[side], path)).unwrap_or_default());
    let Some(file) = change.paths().last() else { return Vec::new() };
    let set = |name: &String| {
        let parameters = sets.iter().filter_map(|own| own.get(name)).flat_map(Values::keys).cloned().collect();
        EditedSet { file: file.clone(), paths: paths.clone(), name: name.clone(), parameters }
    };
    BTreeSet::from_iter(sets.iter().flat_map(BTreeMap::keys)).into_iter().map(set).collect()
}

/// The sets of values in a file, each with its name there.
fn in_file(files: &Files<'_>, path: &Arc<str>) -> BTreeMap<String, Values> {
    let is_for_sam = path.rsplit('/').next().is_some_and(|name| name.starts_with("samconfig"));
    let may_be = is_for_sam || ["json", "yaml", "yml"].contains(&&*extension(path));
    let Some(source) = may_be.then(|| files.source(path)).flatten() else { return BTreeMap::new() };
    if is_for_sam {
        return overrides(path, &source.text);
    }
    let may_have_values = source.text.contains("arameter") || ASSIGNMENTS.is_match(&source.text);
    let data = may_have_values.then(|| data_in(files, path)).flatten();
    let values = data.map(|data| of_data(&data)).filter(|values| !values.is_empty());
    values.map(|values| (String::new(), values)).into_iter().collect()
}

/// The forms of the CLI, of CodePipeline, of Git sync and of Sceptre.
fn of_data(data: &Value) -> Values {
    let listed = |item: Value| match text_of(&item) {
        Some(text) => text.split_once('=').map(|(key, value)| (key.into(), Value::from(value).on(item.trail))),
        None => Some((text_of(&at(&item, "ParameterKey"))?.to_string(), given(&item, "ParameterValue")?)),
    };
    let is_whole_file = given(data, "Resources").is_none() && entries(data).len() <= 4;
    let names_template = TEMPLATE_KEYS.iter().any(|key| given(data, key).is_some());
    let map =
        given(data, "Parameters").filter(|_| is_whole_file).or(given(data, "parameters").filter(|_| names_template));
    let named = map.iter().flat_map(entries).filter(|(_, value)| text_of(value).is_some());
    let in_list = items(map.as_ref().unwrap_or(data)).into_iter().filter_map(listed);
    named.map(|(key, value)| (key.to_string(), value)).chain(in_list).collect()
}

/// The `parameter_overrides` of each of SAM's environments, in TOML or in YAML.
fn overrides(path: &Arc<str>, text: &str) -> BTreeMap<String, Values> {
    let (mut all, mut environment, mut is_within) = (BTreeMap::<String, Values>::new(), "default", false);
    for (written, line) in text.lines().zip(1..).filter(|(written, _)| !written.trim_start().starts_with('#')) {
        let content = written.trim_start();
        if let Some(header) = written.strip_prefix('[').or(written.strip_suffix(':').filter(|_| written == content)) {
            environment = header.split(['.', ']']).next().unwrap_or(header);
        }
        let rest = content.strip_prefix("parameter_overrides").map(|rest| rest.trim_start_matches([' ', '=', ':']));
        is_within = rest.is_some() || (is_within && !SETTING.is_match(written));
        let pairs = rest.unwrap_or(content).replace("\\\"", "\"");
        for found in OVERRIDE.captures_iter(&pairs).filter(|_| is_within) {
            let (_, [name, value]) = found.extract();
            let trail = Trail::line(&Place { file: path.clone(), line });
            all.entry(environment.into()).or_default().insert(name.into(), Value::from(value).on(trail));
        }
    }
    all
}
