//! What a kustomization generates. ConfigMaps and Secrets are kept where RBAC may depend on them; plugins and
//! charts are left out.

use super::fields::{self, Target, field, list};
use super::folder::Folder;
use super::patches::{Reader, only};
use crate::lang::document::Node;
use crate::sources::surroundings::telling;
use serde_json::Value;

const GENERATORS: [(&str, &str); 2] = [("configMapGenerator", "ConfigMap"), ("secretGenerator", "Secret")];
/// Plugins that make no role or binding.
const DATA_PLUGINS: [&str; 3] = ["ConfigMapGenerator", "SecretGenerator", "ksops"];

pub fn add(folder: &mut Folder<'_>, node: &Node) {
    let needs = folder.reader.needs;
    for (key, kind) in GENERATORS {
        let is_kept = |entry: &&Node| needs.keeps(kind, fields::text(entry, "name").unwrap_or_default());
        for entry in list(node, key).iter().filter(is_kept) {
            let generator = generator(folder, entry);
            folder.push(key, [generator]);
        }
    }
    list(node, "generators").iter().for_each(|entry| leave_out_plugins(&mut folder.reader, entry));
    let charts = ["helmCharts", "helmChartInflationGenerator"].iter().flat_map(|key| list(node, key));
    charts.for_each(|chart| leave_out_chart(&mut folder.reader, chart));
}

fn generator(folder: &mut Folder<'_>, entry: &Node) -> Value {
    let mut generator = only(entry, &["name", "namespace", "behavior"]);
    if folder.reader.needs.everything {
        generator["literals"] = only(entry, &["literals"])["literals"].take();
        let envs = list(entry, "envs").iter().chain(field(entry, "env"));
        generator["envs"] = envs.filter_map(|file| copy_data(folder, file)).map(|data| data.name).collect();
        let files = list(entry, "files").iter().filter_map(|file| copy_data(folder, file));
        generator["files"] = files.map(|Data { key, name }| format!("{key}={name}")).collect();
    }
    generator
}

/// A file that a generator reads.
struct Data {
    key: String,
    /// Its name in the copy.
    name: String,
}

fn copy_data(folder: &mut Folder<'_>, entry: &Node) -> Option<Data> {
    let (written, files) = (entry.as_text()?, folder.reader.files);
    let (key, path) = written.split_once('=').unwrap_or((written.rsplit('/').next()?, written));
    let Target::File(path) = fields::target(files, &folder.reader.home.path, path)? else { return None };
    let name = folder.file(files.source(&path)?.text.clone());
    folder.data_files.insert(path);
    Some(Data { key: key.into(), name })
}

fn leave_out_plugins(reader: &mut Reader<'_>, entry: &Node) {
    for config in reader.inline_or_file(entry) {
        let kind = config.node.text_at("kind").unwrap_or_default();
        if reader.needs.everything || !DATA_PLUGINS.contains(&kind) {
            reader.leave_out(entry, format!("the plugin {kind}, which is never run"), &config.node.canonical());
        }
    }
}

fn leave_out_chart(reader: &mut Reader<'_>, chart: &Node) {
    let files = ["valuesFile", "additionalValuesFiles"].iter().flat_map(|key| list(chart, key));
    let values: String = files.flat_map(|file| reader.file(file)).map(|own| telling(&own.node)).collect();
    let name = fields::text(chart, "name").unwrap_or_default();
    reader.leave_out(chart, format!("the chart {name}, which Kustomize would fetch"), &values);
}
