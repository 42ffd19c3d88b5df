//! A chart, copied for Helm to render.
//!
//! The copy has no schema, which could name an address, and no dependency that the revision lacks.

use super::layout::{self, CHART_FILE, DEFAULTS, inside};
use super::signs::may_give_rbac;
use super::switches::Layers;
use crate::common::limits::SUBCHARTS;
use crate::common::words::compiled;
use crate::common::{Digest, Source};
use crate::lang::document::Node;
use crate::lang::extension;
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::kubernetes::tool::Tree;
use crate::sources::{Files, Paths};
use regex::Regex;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

/// The chart's folder in the copy.
pub const ROOT: &str = "chart";
/// These are replaced, or no two renderings would be alike.
static RANDOM: LazyLock<Regex> = LazyLock::new(|| compiled(r"\brand(?:AlphaNum|Alpha|Numeric)\s+(\d+)"));

#[derive(Default)]
pub struct Chart {
    pub home: Arc<str>,
    pub tree: Tree,
    /// By their paths from the copy's `ROOT`.
    pub templates: BTreeMap<String, Template>,
    /// Each subchart's, and then the chart's.
    pub defaults: Layers,
    pub missing: Vec<Missing>,
    /// The values that switch its subcharts on.
    pub conditions: Vec<Vec<String>>,
    pub files: Paths,
    pub may_hold_rbac: bool,
    /// Whether the other revision has the very same templates.
    pub keeps_templates: bool,
    /// Why it is not copied whole.
    pub fault: Option<String>,
    charts: usize,
}

pub struct Template {
    pub source: Arc<Source>,
    pub seat: Seat,
}

/// Where a chart sits in the one that is rendered.
#[derive(Clone, Default)]
pub struct Seat {
    /// Its folder from the copy's `ROOT`, with a last `/`.
    folder: String,
    /// The keys that its values lie under.
    pub keys: Vec<String>,
    /// The values that must be on for it to be rendered.
    pub conditions: Vec<Vec<String>>,
}

/// A dependency that the revision lacks.
pub struct Missing {
    pub place: Place,
    pub name: String,
    /// The keys that its values lie under.
    pub keys: Vec<String>,
    /// The values that turn it on.
    pub switches: Vec<Vec<String>>,
    /// Which release it is.
    pub content: String,
}

impl Seat {
    fn below(&self, name: &str, dependency: Option<&Node>) -> Self {
        let text = |key| dependency.and_then(|own| own.text_at(key));
        let condition = text("condition").and_then(|all| all.split(',').next());
        let condition =
            condition.map(|own| self.keys.iter().cloned().chain(own.trim().split('.').map(String::from)).collect());
        let tags =
            dependency.and_then(|own| own.last("tags")).map_or(&[][..], Node::items).iter().filter_map(Node::as_text);
        let tags = tags.map(|tag| vec!["tags".into(), tag.into()]);
        Self {
            folder: format!("{}charts/{name}/", self.folder),
            keys: [&self.keys[..], &[text("alias").unwrap_or(name).into()]].concat(),
            conditions: self.conditions.iter().cloned().chain(condition).chain(tags).collect(),
        }
    }
}

fn name_of(files: &Files<'_>, home: &Arc<str>) -> String {
    layout::parsed(files, home).and_then(|node| node.text_at("name").map(String::from)).unwrap_or_default()
}

impl Chart {
    pub fn read(files: &Files<'_>, home: &Arc<str>) -> Self {
        let mut chart = Self { home: home.clone(), ..Self::default() };
        chart.add(files, home, &Seat::default());
        chart
    }

    pub fn has_archives(&self) -> bool {
        self.tree.files().any(|(path, _)| extension(path) == "tgz")
    }

    /// Of what its templates may read, and of its packed subcharts.
    pub fn data_digest(&self) -> Digest {
        let is_data =
            |path: &str| !path.contains("/templates/") && !path.ends_with(CHART_FILE) && !path.ends_with(DEFAULTS);
        Digest::of_bytes(self.tree.files().filter(|(path, _)| is_data(path)).map(|(_, content)| content))
    }

    pub fn templates_digest(&self) -> Digest {
        Digest::of(self.templates.iter().flat_map(|(path, template)| [path, &template.source.text]))
    }

    pub fn missing_digest(&self) -> Digest {
        Digest::of(self.missing.iter().map(|missing| &missing.content))
    }

    fn put(&mut self, seat: &Seat, name: &str, path: &Arc<str>, content: impl Into<Vec<u8>>) {
        self.tree.put(format!("{ROOT}/{}{name}", seat.folder), content);
        self.files.insert(path.clone());
    }

    fn add(&mut self, files: &Files<'_>, home: &Arc<str>, seat: &Seat) {
        self.charts += 1;
        if self.charts > SUBCHARTS {
            self.fault = Some(format!("it has more subcharts than the limit of {SUBCHARTS}"));
            return;
        }
        let Some(node) = layout::parsed(files, home) else {
            self.fault = Some(format!("{home} cannot be read"));
            return self.add_contents(files, folder_of(home), seat);
        };
        let mut metadata = node.to_json();
        metadata["dependencies"] = self.add_dependencies(files, home, seat).into();
        // A library is rendered as what it is made of, and any release of Kubernetes will do.
        (metadata["type"], metadata["kubeVersion"]) =
            (if seat.keys.is_empty() { Value::Null } else { metadata["type"].take() }, Value::Null);
        metadata["apiVersion"] = json!("v2");
        self.put(seat, CHART_FILE, home, metadata.to_string());
        self.add_contents(files, folder_of(home), seat);
    }

    /// Gives those that are there.
    fn add_dependencies(&mut self, files: &Files<'_>, home: &Arc<str>, seat: &Seat) -> Vec<Value> {
        let (folder, mut present) = (folder_of(home), Vec::new());
        let mut unpacked: BTreeMap<String, Arc<str>> =
            layout::subcharts(files, folder).into_iter().map(|own| (name_of(files, own), own.clone())).collect();
        let mut archives: Vec<&Arc<str>> =
            files.snapshot.paths_in(&inside(folder, "charts")).filter(|path| extension(path) == "tgz").collect();
        let dependencies = layout::dependencies(files, home);
        for (file, dependency) in &dependencies {
            let name = dependency.text_at("name").unwrap_or_default();
            let is_its_archive = |path: &&Arc<str>| {
                let version = path.rsplit('/').next().and_then(|own| own.strip_prefix(name)?.strip_prefix('-'));
                version.is_some_and(|own| own.trim_start_matches('v').starts_with(|c: char| c.is_ascii_digit()))
            };
            self.files.insert(file.clone());
            if let Some(local) = layout::local_home(files, home, dependency) {
                archives.retain(|path| !is_its_archive(path));
                unpacked.insert(name.into(), local);
            } else if !unpacked.contains_key(name) && !archives.iter().any(is_its_archive) {
                self.missing.push(missing(files, file, dependency, seat));
                continue;
            }
            self.conditions.extend(seat.below(name, Some(dependency)).conditions);
            present.push(dependency.to_json());
        }
        for (name, own) in unpacked {
            let listed = dependencies.iter().map(|(_, own)| own).find(|own| own.text_at("name") == Some(&name));
            self.add(files, &own, &seat.below(&name, listed));
        }
        for path in archives {
            self.may_hold_rbac = true;
            self.put(seat, layout::relative(folder, path), path, files.snapshot.whole(path).unwrap_or_default());
        }
        present
    }

    fn add_contents(&mut self, files: &Files<'_>, folder: &str, seat: &Seat) {
        let mut reads_files = false;
        for path in
            files.snapshot.paths_under(&inside(folder, "templates")).filter(|path| !path.ends_with("/NOTES.txt"))
        {
            let Some(source) = self.add_text(files, folder, path, seat) else { continue };
            reads_files |= source.text.contains(".Files");
            self.templates.insert(
                format!("{}{}", seat.folder, layout::relative(folder, path)),
                Template { source, seat: seat.clone() },
            );
        }
        let (defaults, ignored) = (inside(folder, DEFAULTS), inside(folder, ".helmignore"));
        self.defaults.extend(layout::parsed(files, &defaults).map(|node| (seat.keys.clone(), node)));
        let data = files.snapshot.paths_under(folder).filter(|path| reads_files && is_data(files, folder, path));
        for path in [&defaults, &ignored].into_iter().chain(data).filter(|path| files.has(path)) {
            self.add_text(files, folder, path, seat);
        }
    }

    fn add_text(&mut self, files: &Files<'_>, folder: &str, path: &Arc<str>, seat: &Seat) -> Option<Arc<Source>> {
        let Some(source) = files.source(path) else {
            self.fault = files.problem(path).map(|problem| problem.summary());
            self.put(seat, layout::relative(folder, path), path, files.snapshot.stored_id(path).unwrap_or_default());
            return None;
        };
        self.may_hold_rbac |= may_give_rbac(&source.text);
        self.put(seat, layout::relative(folder, path), path, &*RANDOM.replace_all(&source.text, "repeat $1 \"0\""));
        Some(source)
    }
}

/// Whether a template could read the file, and make RBAC of it.
fn is_data(files: &Files<'_>, folder: &str, path: &Arc<str>) -> bool {
    let relative = layout::relative(folder, path);
    let is_for_helm = ["templates/", "charts/", "tests/", "ci/", "Chart.", "requirements.", "values.schema", "."]
        .iter()
        .any(|own| relative.starts_with(own));
    let is_prose = |source: Arc<Source>| relative.contains(".md") && !may_give_rbac(&source.text);
    !is_for_helm && files.source(path).is_some_and(|source| !is_prose(source))
}

fn missing(files: &Files<'_>, file: &Arc<str>, dependency: &Node, seat: &Seat) -> Missing {
    let name = dependency.text_at("name").unwrap_or_default();
    let locks = ["Chart.lock", "requirements.lock"]
        .iter()
        .filter_map(|own| layout::parsed(files, &inside(folder_of(file), own)));
    let locked = |lock: Node| {
        let entry = lock.last("dependencies")?.items().iter().find(|own| own.text_at("name") == Some(name));
        entry.map(Node::canonical)
    };
    let Seat { keys, conditions, .. } = seat.below(name, Some(dependency));
    Missing {
        place: Place { file: file.clone(), line: dependency.line },
        name: name.into(),
        keys,
        switches: conditions,
        content: dependency.canonical() + &locks.filter_map(locked).collect::<String>(),
    }
}
