//! One run of `helm template`, and the roles and bindings that it prints.

use super::chart::{Chart, Missing, ROOT};
use super::layout;
use super::switches::Settings;
use crate::common::{Side, Sides, Source};
use crate::lang::document::{Node, read_yaml};
use crate::lang::rbac::{self, Unplaced};
use crate::revision::matching_lines;
use crate::sources::kubernetes::bundle::{Bundle, Origin};
use crate::sources::kubernetes::manifest::{Held, objects_in};
use crate::sources::kubernetes::tool::{Output, Tool, Tree};
use crate::sources::surroundings::telling;
use crate::sources::{Files, Unread};
use rustc_hash::FxHashSet;
use std::sync::Arc;

static HELM: Tool = Tool { programs: &[("helm", "template")], advice: "helm is not on the PATH; install it" };
/// It stands for whichever namespace the chart is installed in.
const NAMESPACE: &str = "some-release-namespace";
const SOURCE_MARK: &str = "---\n# Source: ";

/// What a chart is rendered with, over its defaults.
#[derive(Clone, Default)]
pub struct Variant {
    /// Empty for the defaults.
    pub label: String,
    pub values: Sides<Vec<Arc<str>>>,
    pub settings: Settings,
}

/// A copy of a chart with the values of a variant beside it.
pub struct Run {
    pub tree: Tree,
    pub arguments: Vec<String>,
}

impl Run {
    pub fn new(files: &Files<'_>, chart: &Chart, variant: &Variant, side: Side) -> Self {
        let mut arguments = vec!["release-name".into(), format!("./{ROOT}"), format!("--namespace={NAMESPACE}")];
        arguments.push(format!("--kube-version={}", rbac::release()));
        // The schema of a packed subchart cannot be taken out, and could name an address.
        arguments.extend(chart.has_archives().then(|| "--skip-schema-validation".into()));
        arguments.extend(variant.settings.api_versions.iter().map(|version| format!("--api-versions={version}")));
        let written = variant.values[side].iter().filter_map(|path| Some(files.source(path)?.text.clone()));
        let mut tree = chart.tree.clone();
        for (values, number) in written.chain(variant.settings.as_file()).zip(1..) {
            tree.put(format!("values-{number}.yaml"), values);
            arguments.push(format!("--values=values-{number}.yaml"));
        }
        Self { tree, arguments }
    }

    pub fn output(&self, files: &Files<'_>) -> Output {
        HELM.run(&self.tree, &self.arguments, files.deadline())
    }
}

pub fn bundle(files: &Files<'_>, chart: &Chart, variant: &Variant, side: Side, name: &str) -> Bundle {
    let values = &variant.values[side];
    let written: Vec<Node> = values.iter().filter_map(|path| layout::parsed(files, path)).collect();
    let is_made_up = variant.settings != Settings::default();
    let bundle = Bundle {
        files: chart.files.iter().chain(values).cloned().collect(),
        origin: Origin::Rendered,
        unread: chart
            .missing
            .iter()
            .filter(|_| !is_made_up)
            .map(|missing| left_out(missing, chart, &written))
            .collect(),
        ..Bundle::new(name, &chart.home)
    };
    let gives_rbac = |path: &Arc<str>| files.source(path).is_some_and(|own| super::chart::may_give_rbac(&own.text));
    if !chart.may_hold_rbac && !values.iter().any(gives_rbac) {
        return bundle;
    }
    let run = Run::new(files, chart, variant, side);
    let unreadable = values.iter().find_map(|path| files.problem(path)).map(|problem| problem.summary());
    let printed = chart.fault.clone().or(unreadable).map_or_else(|| run.output(files).into_result(), Err);
    match printed.and_then(|printed| held(chart, &printed)) {
        Ok(held) => Bundle { held, ..bundle },
        Err(complaint) => {
            bundle.not_rendered(format!("the chart {name} cannot be rendered: {complaint}"), &run.tree.digest())
        }
    }
}

/// It changes with the dependency's release, and with the values that it is given.
fn left_out(missing: &Missing, chart: &Chart, written: &[Node]) -> Unread {
    let layers =
        chart.defaults.iter().map(|(keys, node)| (&keys[..], node)).chain(written.iter().map(|node| (&[][..], node)));
    let given = |(above, node): (&[String], &Node)| {
        let own = missing.keys.strip_prefix(above)?.iter().try_fold(node, |node, key| node.last(key));
        Some(own.into_iter().chain(node.last("global")).map(telling).filter(|text| text != "()").collect::<String>())
    };
    let reason = format!(
        "line {} has the chart {}, which is not in this revision, so it is left out",
        missing.place.line, missing.name
    );
    Unread::new(
        missing.place.clone(),
        reason,
        &(missing.content.clone() + &layers.filter_map(given).collect::<String>()),
    )
}

/// Helm prints each document under the path of its template, which starts with the chart's name.
fn held(chart: &Chart, printed: &str) -> Result<Held, String> {
    let (mut held, unplaced) = (Held::default(), Source::new(&chart.home, ""));
    for part in printed.split(SOURCE_MARK) {
        let (path, text) = part.split_once('\n').unwrap_or_default();
        if !["Role", "\\"].iter().any(|sign| text.contains(sign)) {
            continue;
        }
        let template = path.split_once('/').and_then(|(_, path)| chart.templates.get(path));
        let source = template.map_or(&unplaced, |template| &template.source);
        let documents = read_yaml(&Source::new(path, text)).map_err(|problem| problem.summary())?;
        for object in documents.iter().flat_map(objects_in).filter(rbac::is_object) {
            let lines = lines_in(&source.text, text);
            let object = object.with_lines(|line| lines.get(line.saturating_sub(1)).copied().unwrap_or(1));
            held.add(source, &object.replacing(NAMESPACE, &rbac::unknown_namespace()), Unplaced::Refused);
        }
    }
    Ok(held)
}

/// For each line of a rendered document, its line in the most alike of the template's documents.
fn lines_in(template: &str, rendered: &str) -> Vec<usize> {
    let (wanted, lines): (FxHashSet<&str>, Vec<&str>) = (rendered.lines().collect(), template.lines().collect());
    let (mut best, mut start) = ((isize::MIN, 0, &lines[..]), 0);
    for document in lines.split_inclusive(|line| line.starts_with("---")) {
        let written: FxHashSet<&str> = document.iter().copied().filter(|line| !line.contains("{{")).collect();
        let names_it = |line: &&str| {
            line.starts_with("  name:")
                && line
                    .rsplit("}}")
                    .next()
                    .is_some_and(|end| wanted.iter().any(|own| own.starts_with("  name:") && own.ends_with(end)))
        };
        let likeness = 3 * written.intersection(&wanted).count() as isize - written.len() as isize
            + 4 * isize::from(document.iter().find(|line| line.starts_with("  name:")).is_some_and(names_it));
        if likeness > best.0 {
            best = (likeness, start, document);
        }
        start += document.len();
    }
    let (_, start, document) = best;
    matching_lines(rendered, &(document.join("\n") + "\n")).into_iter().map(|line| start + line).collect()
}
