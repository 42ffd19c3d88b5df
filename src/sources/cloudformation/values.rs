//! Files that give values to a template's parameters.

use super::build::{at, entries, given, items, text_of};
use super::template::data_in;
use crate::common::words::compiled;
use crate::lang::extension;
use crate::policy::Place;
use crate::sources::Files;
use crate::sources::holders::value::{Trail, Value};
use regex::Regex;
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

static OVERRIDE: LazyLock<Regex> = LazyLock::new(|| compiled(r#"(\w+)=(?:"([^"]*)"|([^\s"']+))"#));

/// By parameter.
pub type Values = BTreeMap<String, Value>;

/// The sets of values in a file, each with its name there.
pub fn in_file(files: &Files<'_>, path: &Arc<str>) -> BTreeMap<String, Values> {
    let is_for_sam = path.rsplit('/').next().is_some_and(|name| name.starts_with("samconfig"));
    let may_be = is_for_sam || ["json", "yaml", "yml"].contains(&&*extension(path));
    let Some(source) = may_be.then(|| files.source(path)).flatten() else { return BTreeMap::new() };
    if is_for_sam {
        return overrides(path, &source.text);
    }
    let data = source.text.contains("arameter").then(|| data_in(files, path)).flatten();
    let values = data.map(|data| of_data(&data)).filter(|values| !values.is_empty());
    values.map(|values| (String::new(), values)).into_iter().collect()
}

/// The forms of the CLI, of CodePipeline and of Git sync.
fn of_data(data: &Value) -> Values {
    let listed =
        |item: Value| Some((text_of(&at(&item, "ParameterKey"))?.to_string(), given(&item, "ParameterValue")?));
    let is_whole_file = given(data, "Resources").is_none() && entries(data).len() <= 4;
    let map = given(data, "Parameters")
        .or(given(data, "template-file-path").and(given(data, "parameters")))
        .filter(|_| is_whole_file);
    let named = map.iter().flat_map(entries).filter(|(_, value)| text_of(value).is_some());
    let in_list = items(map.as_ref().unwrap_or(data)).into_iter().filter_map(listed);
    named.map(|(key, value)| (key.to_string(), value)).chain(in_list).collect()
}

/// The `parameter_overrides` of each of SAM's environments, in TOML or in YAML.
fn overrides(path: &Arc<str>, text: &str) -> BTreeMap<String, Values> {
    let (mut all, mut environment, mut is_within) = (BTreeMap::<String, Values>::new(), "default", false);
    for (written, line) in text.lines().zip(1..) {
        let content = written.trim_start();
        if let Some(header) = written.strip_prefix('[').or(written.strip_suffix(':').filter(|_| written == content)) {
            environment = header.split(['.', ']']).next().unwrap_or(header);
        }
        let rest = content.strip_prefix("parameter_overrides").map(|rest| rest.trim_start_matches([' ', '=', ':']));
        is_within = rest.is_some() || (is_within && content.starts_with(['"', '\'', '-', '#']));
        let pairs = rest.unwrap_or(content).replace("\\\"", "\"");
        for found in OVERRIDE.captures_iter(&pairs).filter(|_| is_within && !content.starts_with('#')) {
            let value = Value::from(found.get(2).or(found.get(3)).map_or("", |own| own.as_str()));
            let trail = Trail::line(&Place { file: path.clone(), line });
            all.entry(environment.into()).or_default().insert(found[1].into(), value.on(trail));
        }
    }
    all
}
