//! What Argo CD, Flux or Helmfile gives a chart that it installs.

use crate::common::Source;
use crate::common::limits::NESTING;
use crate::lang::document::{Data, Field, Node, read_json_or_yaml, read_yaml};
use crate::policy::Place;
use crate::revision::beside;
use crate::sources::surroundings::telling;
use crate::sources::vocabulary::{Meaning, words};
use crate::sources::{Files, Unread};
use serde_json::{Value, json};
use std::sync::Arc;

const KINDS: [&str; 3] = ["Application", "ApplicationSet", "HelmRelease"];
const ABOUT_RBAC: [&str; 4] = ["cluster admin", "cluster role", "cluster roles", "rbac"];
/// Under `rbac`, these give the chart's usual roles, as installing it does.
const USUAL: [&str; 4] = ["create", "enable", "enabled", "pspEnabled"];

#[derive(Clone)]
pub struct Release {
    pub name: String,
    /// The folder of its chart, which this revision need not have. A patch of a release names none.
    pub chart: Option<String>,
    /// A later one overrides an earlier.
    pub values: Vec<Values>,
    /// Its own settings that speak of RBAC, for where the chart is not rendered with them.
    pub unread: Vec<Unread>,
}

/// A file of values, or those that a release spells out in its own file.
#[derive(Clone, PartialEq, Eq)]
pub struct Values {
    pub path: Arc<str>,
    inline: Option<String>,
}

impl Values {
    pub fn file(path: impl Into<Arc<str>>) -> Self {
        Self { path: path.into(), inline: None }
    }

    pub fn is_file(&self, path: &str) -> bool {
        self.inline.is_none() && *self.path == *path
    }

    pub fn is_inline(&self) -> bool {
        self.inline.is_some()
    }

    pub fn text(&self, files: &Files<'_>) -> Option<String> {
        self.inline.clone().or_else(|| Some(files.source(&self.path)?.text.clone()))
    }

    pub fn parsed(&self, files: &Files<'_>) -> Option<Node> {
        let first_map = |documents: &Vec<Node>| documents.iter().find(|document| document.is_map()).cloned();
        match &self.inline {
            Some(text) => first_map(&read_json_or_yaml(&Source::new(&self.path, text)).ok()?),
            None => first_map(files.any_documents(&self.path)?.as_ref().as_ref().ok()?),
        }
    }
}

/// The test by words, for text that is not parsed.
pub fn is_mentioned_in(text: &str) -> bool {
    KINDS.iter().chain(&["releases:"]).any(|word| text.contains(word))
}

/// A value, by the name that `--set` would give it.
struct Setting {
    name: String,
    line: usize,
    content: String,
}

impl Setting {
    fn speaks_of_rbac(&self) -> bool {
        let spaced = format!(" {} ", words(&self.name).join(" "));
        let (above, last) = self.name.rsplit_once('.').unwrap_or(("", &self.name));
        let is_usual = (above.ends_with("rbac") && USUAL.contains(&last)) || Meaning::of(last) == Meaning::Harmless;
        let has_phrase = |phrase: &str| spaced.contains(&format!(" {phrase} "));
        ABOUT_RBAC.into_iter().any(has_phrase) && !has_phrase("rbac proxy") && !is_usual
    }

    fn unread(self, file: &Arc<str>, release: &str) -> Option<Unread> {
        let Self { name, line, content } = &self;
        let reason = format!("`{name}` on line {line} goes to a chart that is not rendered with it");
        let place = Place { file: file.clone(), line: *line };
        self.speaks_of_rbac().then(|| Unread::new(place, reason, &format!("{release} {name} {content}")))
    }
}

fn settings_in(node: &Node, above: &str) -> Vec<Setting> {
    let of_field = |Field { key, line, value }: &Field| {
        let name = if above.is_empty() { key.to_string() } else { format!("{above}.{key}") };
        match value.data {
            Data::Map(_) if Meaning::of(key) != Meaning::Harmless => settings_in(value, &name),
            _ => vec![Setting { name, line: *line, content: telling(value) }],
        }
    };
    node.fields().iter().flat_map(of_field).collect()
}

/// The settings that speak of RBAC.
pub fn unread_in(file: &Arc<str>, values: &Node, release: &str) -> Vec<Unread> {
    settings_in(values, "").into_iter().filter_map(|setting| setting.unread(file, release)).collect()
}

fn items_at<'n>(node: &'n Node, key: &str) -> &'n [Node] {
    node.last(key).map_or(&[], Node::items)
}

fn node_at<'n>(node: &'n Node, keys: &[&str]) -> Option<&'n Node> {
    keys.iter().try_fold(node, |node, key| node.last(key))
}

fn from_root(path: &str) -> Option<String> {
    beside("", path.trim_start_matches('/'))
}

/// As `--set` takes it.
fn typed(text: &str) -> Value {
    let is_plain = |value: &Value| value.is_boolean() || value.is_null() || value.is_i64();
    serde_json::from_str(text).ok().filter(is_plain).unwrap_or_else(|| text.into())
}

/// A release while its parts are gathered.
struct Builder<'s> {
    source: &'s Source,
    release: Release,
}

impl<'s> Builder<'s> {
    fn new(source: &'s Source, name: &str, chart: Option<String>) -> Self {
        Self { source, release: Release { name: name.into(), chart, values: Vec::new(), unread: Vec::new() } }
    }

    fn add_files(&mut self, written: &[Node], resolved: impl Fn(&str) -> Option<String>) {
        self.release.values.extend(written.iter().filter_map(Node::as_text).filter_map(resolved).map(Values::file));
    }

    fn add_json(&mut self, values: &Value) {
        self.release.values.push(Values { path: self.source.path.clone(), inline: Some(values.to_string()) });
    }

    /// From a mapping, or from YAML in a string.
    fn add_inline(&mut self, values: Option<&Node>) {
        let Some(values) = values else { return };
        let in_string = values.as_text().and_then(|text| read_yaml(&Source::new(&self.source.path, text)).ok());
        let in_file = in_string.iter().flatten().map(|own| own.with_lines(|line| values.line + line - 1));
        for own in in_file.chain([values.clone()]).filter(Node::is_map) {
            self.add_json(&own.to_json());
            self.release.unread.extend(unread_in(&self.source.path, &own, &self.release.name));
        }
    }

    fn add_parameters(&mut self, parameters: &[Node]) {
        for item in parameters {
            let (Some(name), Some(value)) = (item.text_at("name"), item.last("value")) else { continue };
            let (text, keys) = (value.as_text().unwrap_or_default(), name.rsplit('.').take(NESTING));
            let typed = if item.text_at("forceString") == Some("true") { text.into() } else { typed(text) };
            self.add_json(&keys.fold(typed, |inner, key| json!({ key: inner })));
            let setting = Setting { name: name.into(), line: item.line, content: telling(value) };
            self.release.unread.extend(setting.unread(&self.source.path, &self.release.name));
        }
    }
}

/// From one of an Application's sources.
fn of_argo(source: &Source, name: &str, origin: &Node) -> Option<Release> {
    let (helm, chart) = (origin.last("helm")?, origin.text_at("path").and_then(from_root));
    let resolved = |path: &str| match path.split_once('/') {
        // `$values/prod.yaml` is from the root of another source, which may be this repository.
        Some((first, rest)) if first.is_empty() || first.starts_with('$') => from_root(rest),
        _ => from_root(&format!("{}/{path}", chart.as_ref()?)),
    };
    let mut builder = Builder::new(source, name, chart.clone());
    builder.add_files(items_at(helm, "valueFiles"), resolved);
    builder.add_inline(helm.last("valuesObject").or(helm.last("values")));
    builder.add_parameters(items_at(helm, "parameters"));
    Some(builder.release)
}

fn of_flux(source: &Source, name: &str, spec: &Node) -> Release {
    let chart = node_at(spec, &["chart", "spec"]);
    let is_in_git =
        |chart: &&Node| chart.last("sourceRef").and_then(|own| own.text_at("kind")) == Some("GitRepository");
    let chart = chart.filter(is_in_git);
    let mut builder = Builder::new(source, name, chart.and_then(|own| from_root(own.text_at("chart")?)));
    builder.add_files(chart.map_or(&[], |own| items_at(own, "valuesFiles")), from_root);
    builder.add_inline(spec.last("values"));
    builder.release
}

fn of_helmfile(source: &Source, release: &Node) -> Option<Release> {
    let resolved = |path: &str| beside(&source.path, path);
    let mut builder = Builder::new(source, release.text_at("name")?, resolved(release.text_at("chart")?));
    for values in items_at(release, "values") {
        builder.add_files(std::slice::from_ref(values), resolved);
        builder.add_inline(Some(values).filter(|own| own.is_map()));
    }
    builder.add_parameters(items_at(release, "set"));
    Some(builder.release)
}

pub fn of_object(source: &Source, object: &Node) -> Vec<Release> {
    let name = node_at(object, &["metadata", "name"]).and_then(Node::as_text).unwrap_or_default();
    match (object.text_at("kind"), object.last("spec")) {
        (None, _) => items_at(object, "releases").iter().filter_map(|own| of_helmfile(source, own)).collect(),
        (Some("HelmRelease"), Some(spec)) => vec![of_flux(source, name, spec)],
        (Some(kind), Some(spec)) if KINDS.contains(&kind) => {
            let mut releases = Vec::new();
            spec.visit(&mut |origin| releases.extend(of_argo(source, name, origin)));
            releases
        }
        _ => Vec::new(),
    }
}
