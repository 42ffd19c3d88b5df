//! What Argo CD, Flux or Helmfile gives a chart that it installs.

mod pairing;
mod settings;
mod tools;
mod values;

pub use pairing::Releases;
pub use settings::unread_in;
pub use values::Values;

use crate::common::Source;
use crate::common::words::compiled;
use crate::lang::Syntax;
use crate::lang::document::Node;
use crate::policy::unknown;
use crate::sources::exchange::may_be_same;
use crate::sources::kubernetes::manifest::objects_in;
use crate::sources::{Files, Unread};
use regex::Regex;
use serde_json::json;
use std::sync::{Arc, LazyLock};

/// No file without one of these holds a release.
const SIGNS: [&str; 3] = ["Application", "HelmRelease", "releases:"];
static TAG: LazyLock<Regex> = LazyLock::new(|| compiled(r"\{\{.*?\}\}"));

#[derive(Clone)]
pub struct Release {
    pub file: Arc<str>,
    pub name: String,
    pub namespace: String,
    pub chart: Target,
    /// A later one overrides an earlier.
    pub values: Vec<Values>,
    /// Its own settings that speak of RBAC, for where the chart is not rendered with them.
    pub unread: Vec<Unread>,
}

/// Which chart a release installs.
#[derive(Clone, PartialEq, Eq)]
pub enum Target {
    /// The revision need not have it.
    Folder(String),
    Elsewhere,
    /// It is a patch of the release that has the same name.
    AsPatched,
}

pub fn may_hold_values(path: &str) -> bool {
    matches!(Syntax::of(path), Some(Syntax::Yaml | Syntax::Template))
}

pub fn in_file(files: &Files<'_>, path: &Arc<str>) -> Arc<Vec<Release>> {
    let has_signs = |source: &Arc<Source>| SIGNS.iter().any(|sign| source.text.contains(sign));
    let source = may_hold_values(path).then(|| files.source(path)).flatten().filter(has_signs);
    let Some(source) = source else { return Arc::default() };
    files.made(path, || {
        let objects = Vec::from_iter(values::documents_in(&source).iter().flat_map(objects_in));
        objects.iter().flat_map(|object| tools::releases_of(path, object)).collect()
    })
}

/// The documents in a string, with the lines that they have in its file.
fn in_string(file: &str, node: &Node) -> Vec<Node> {
    let documents = node.as_text().map(|text| values::documents_in(&Source::new(file, text))).unwrap_or_default();
    documents.iter().map(|own| own.with_lines(|line| node.line + line - 1)).collect()
}

impl Release {
    fn new(file: &Arc<str>, name: &str, namespace: Option<&str>, chart: Target) -> Self {
        let (name, namespace) = (unknown::shown(name), unknown::shown(namespace.unwrap_or_default()));
        Self { file: file.clone(), name, namespace, chart, values: Vec::new(), unread: Vec::new() }
    }

    pub fn folder(&self) -> Option<&str> {
        if let Target::Folder(folder) = &self.chart { Some(folder) } else { None }
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<str>> {
        self.values.iter().filter_map(Values::as_file)
    }

    /// Whether it names the file by a path with a tag in it, as in `envs/{{env}}.yaml`.
    pub fn may_name(&self, path: &str) -> bool {
        let patterns = self.files().map(|own| unknown::shown(own)).filter(|own| TAG.is_match(own));
        patterns.into_iter().any(|own| may_be_same(&TAG.replace_all(&own, "$${tag}"), path))
    }

    fn add_files(&mut self, written: &[Node], resolved: impl Fn(&str) -> Option<String>) {
        self.values.extend(written.iter().filter_map(Node::as_text).filter_map(resolved).map(Values::file));
    }

    /// From a mapping, or from YAML in a string.
    fn add_inline(&mut self, values: Option<&Node>) {
        let Some(values) = values else { return };
        for own in in_string(&self.file, values).iter().chain([values]).filter(|own| own.is_map()) {
            self.values.push(Values::inline(&self.file, &own.to_json()));
            self.unread.extend(unread_in(&self.file, own, &self.name));
        }
    }

    /// Each of `all` has the keys that lead to a value, that as it is written, and as Helm gets it.
    fn add_settings<'n>(&mut self, all: impl Iterator<Item = (Vec<String>, &'n Node, serde_json::Value)>) {
        let mut root = json!({});
        for (keys, written, value) in all {
            values::set(&mut root, &keys, value);
            self.unread.extend(settings::unread_under(&keys.join("."), &self.file, written, &self.name));
        }
        self.values.extend((root != json!({})).then(|| Values::inline(&self.file, &root)));
    }

    fn add_parameters(&mut self, parameters: &[Node]) {
        self.add_settings(parameters.iter().filter_map(|item| {
            let written = item.last("value")?;
            let text = written.as_text().unwrap_or_default();
            let value = if item.text_at("forceString") == Some("true") { text.into() } else { values::typed(text) };
            Some((values::keys_of(item.text_at("name")?), written, value))
        }));
    }
}
