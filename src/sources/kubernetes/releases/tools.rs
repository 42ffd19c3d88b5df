//! How each tool writes a release.

use super::{Release, Target, in_string};
use crate::lang::document::Node;
use crate::revision::beside;
use std::sync::Arc;

const OF_FLUX: &str = "HelmRelease";

fn items_at<'n>(node: &'n Node, key: &str) -> &'n [Node] {
    node.last(key).map_or(&[], Node::items)
}

fn node_at<'n>(node: &'n Node, keys: &[&str]) -> Option<&'n Node> {
    keys.iter().try_fold(node, |node, key| node.last(key))
}

fn text_at<'n>(node: &'n Node, keys: &[&str]) -> Option<&'n str> {
    node_at(node, keys)?.as_text()
}

fn from_root(path: &str) -> Option<String> {
    beside("", path.trim_start_matches('/'))
}

fn target(folder: Option<String>) -> Target {
    folder.map_or(Target::Elsewhere, Target::Folder)
}

/// One for each source of an Application, or of the template in an ApplicationSet.
fn of_argo(file: &Arc<str>, object: &Node) -> Vec<Release> {
    let Some(spec) = node_at(object, &["spec", "template", "spec"]).or(object.last("spec")) else { return Vec::new() };
    let name = text_at(object, &["metadata", "name"]).unwrap_or_default();
    let of_source = |source: &Node| {
        let folder = source.text_at("path").and_then(from_root);
        let resolved = |path: &str| match path.split_once('/') {
            // `$values/prod.yaml` is from the root of another source, which may be this repository.
            Some((first, rest)) if first.is_empty() || first.starts_with('$') => from_root(rest),
            _ => from_root(&format!("{}/{path}", folder.as_ref()?)),
        };
        let mut release =
            Release::new(file, name, text_at(spec, &["destination", "namespace"]), target(folder.clone()));
        if let Some(helm) = source.last("helm") {
            release.add_files(items_at(helm, "valueFiles"), resolved);
            release.add_inline(helm.last("valuesObject").or(helm.last("values")));
            release.add_parameters(items_at(helm, "parameters"));
        }
        release
    };
    items_at(spec, "source").iter().chain(items_at(spec, "sources")).map(of_source).collect()
}

/// `name` is for a patch that has a target.
fn of_flux(file: &Arc<str>, object: &Node, name: Option<&str>) -> Release {
    let chart = node_at(object, &["spec", "chart", "spec"]).filter(|own| own.last("chart").is_some());
    let in_git = chart.filter(|own| text_at(own, &["sourceRef", "kind"]) == Some("GitRepository"));
    let target = match chart.or(node_at(object, &["spec", "chartRef"])) {
        Some(_) => target(in_git.and_then(|own| from_root(own.text_at("chart")?))),
        None => Target::AsPatched,
    };
    let name = name.or(text_at(object, &["metadata", "name"])).unwrap_or_default();
    let mut release = Release::new(file, name, text_at(object, &["metadata", "namespace"]), target);
    release.add_files(in_git.map_or(&[], |own| items_at(own, "valuesFiles")), from_root);
    release.add_inline(node_at(object, &["spec", "values"]));
    release
}

fn of_json_patch(file: &Arc<str>, operations: &Node, name: &str) -> Release {
    let mut release = Release::new(file, name, None, Target::AsPatched);
    release.add_settings(operations.items().iter().filter_map(|operation| {
        let (below, written) = (operation.text_at("path")?.strip_prefix("/spec/values")?, operation.last("value")?);
        let keys = below.split('/').skip(1).map(|key| if key == "-" { "0".into() } else { key.replace("~1", "/") });
        (below.is_empty() || below.starts_with('/')).then(|| (keys.collect(), written, written.to_json()))
    }));
    release
}

/// From one of the `patches` that a kustomization spells out.
fn of_patch(file: &Arc<str>, patch: &Node) -> Vec<Release> {
    let (kind, name) = (text_at(patch, &["target", "kind"]), text_at(patch, &["target", "name"]));
    let of_document = |document: &Node| match document.is_map() {
        _ if kind.or(document.text_at("kind")) != Some(OF_FLUX) => None,
        true => Some(of_flux(file, document, name)),
        false => Some(of_json_patch(file, document, name.unwrap_or_default())),
    };
    patch.last("patch").map(|text| in_string(file, text)).iter().flatten().filter_map(of_document).collect()
}

fn of_helmfile(file: &Arc<str>, entry: &Node) -> Option<Release> {
    let resolved = |path: &str| beside(file, path);
    let chart = target(entry.text_at("chart").and_then(resolved));
    let mut release = Release::new(file, entry.text_at("name")?, entry.text_at("namespace"), chart);
    for values in items_at(entry, "values") {
        release.add_files(std::slice::from_ref(values), resolved);
        release.add_inline(Some(values).filter(|own| own.is_map()));
    }
    release.add_parameters(items_at(entry, "set"));
    Some(release)
}

pub fn releases_of(file: &Arc<str>, object: &Node) -> Vec<Release> {
    match object.text_at("kind") {
        Some("Application" | "ApplicationSet") => of_argo(file, object),
        Some(OF_FLUX) => vec![of_flux(file, object, None)],
        None if object.last("releases").is_some() => {
            items_at(object, "releases").iter().filter_map(|entry| of_helmfile(file, entry)).collect()
        }
        None | Some("Kustomization" | "Component") => {
            let patches = items_at(object.last("spec").unwrap_or(object), "patches");
            patches.iter().flat_map(|patch| of_patch(file, patch)).collect()
        }
        Some(_) => Vec::new(),
    }
}
