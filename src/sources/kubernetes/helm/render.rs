//! One run of `helm template`, and the roles and bindings that it prints.

use super::chart::{Chart, Missing, ROOT};
use super::signs::{is_for_other_kinds, lends_no_rbac, may_give_rbac};
use super::switches::{Settings, default_of};
use crate::common::{Digest, Side, Sides, Source};
use crate::lang::document::{Node, read_yaml};
use crate::lang::rbac::{self, Unplaced};
use crate::revision::matching_lines;
use crate::sources::kubernetes::bundle::{Bundle, Origin};
use crate::sources::kubernetes::manifest::{Held, objects_in};
use crate::sources::kubernetes::releases::Values;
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
    pub values: Sides<Vec<Values>>,
    pub keeper: Keeper,
    pub settings: Settings,
}

/// Where the values of a variant are kept.
#[derive(Clone, Default, PartialEq, Eq)]
pub enum Keeper {
    /// In its folder, or in the files that the config lists for it.
    #[default]
    Chart,
    /// In a file outside its folder that evidently is for it.
    Elsewhere,
    /// With a release that is written in this file.
    Release(Arc<str>),
}

impl Variant {
    pub fn release_file(&self) -> Option<&Arc<str>> {
        if let Keeper::Release(file) = &self.keeper { Some(file) } else { None }
    }

    /// Whether it is the chart's defaults alone.
    pub fn is_plain(&self) -> bool {
        self.label.is_empty() && self.values.iter().all(Vec::is_empty)
    }
}

/// A copy of a chart with the values of a variant beside it.
pub struct Run {
    pub tree: Tree,
    pub arguments: Vec<String>,
}

impl Run {
    pub fn new(files: &Files<'_>, chart: &Chart, variant: &Variant, side: Side) -> Self {
        let mut arguments = vec!["release-name".into(), format!("./{ROOT}"), format!("--namespace={NAMESPACE}")];
        let release = variant.settings.old_release.map_or(rbac::release().to_string(), |minor| format!("1.{minor}.0"));
        arguments.push(format!("--kube-version={release}"));
        // The schema of a packed subchart cannot be taken out, and could name an address.
        arguments.extend(chart.has_archives().then(|| "--skip-schema-validation".into()));
        arguments.extend(variant.settings.api_versions.iter().map(|version| format!("--api-versions={version}")));
        let written = variant.values[side].iter().filter_map(|values| values.text(files));
        let mut tree = chart.tree.clone();
        for (values, number) in written.chain(variant.settings.as_file()).zip(1..) {
            tree.put(format!("values-{number}.yaml"), values);
            arguments.push(format!("--values=values-{number}.yaml"));
        }
        Self { tree, arguments }
    }

    /// A value that only a Deployment requires does not keep the RBAC from being rendered.
    pub fn output(&self, files: &Files<'_>) -> Output {
        let whole = HELM.run(&self.tree, &self.arguments, files.deadline());
        let is_for_a_template = whole.complaint.as_ref().is_some_and(|own| own.contains("/templates/"));
        if is_for_a_template && whole.text.is_empty() {
            HELM.run(&self.without_other_kinds(), &self.arguments, files.deadline())
        } else {
            whole
        }
    }

    /// Most of a large chart's time goes on objects of other kinds, so they are left out where that hides nothing.
    fn output_for_rbac(&self, files: &Files<'_>, chart: &Chart) -> Output {
        let is_plain = |(path, content)| lends_no_rbac(path, &String::from_utf8_lossy(content));
        let can_be_trimmed = chart.keeps_templates && !chart.has_archives() && self.tree.files().all(is_plain);
        let trimmed = can_be_trimmed.then(|| HELM.run(&self.without_other_kinds(), &self.arguments, files.deadline()));
        trimmed.filter(|output| output.complaint.is_none()).unwrap_or_else(|| self.output(files))
    }

    fn without_other_kinds(&self) -> Tree {
        self.tree.only(|path, content| {
            !path.contains("/templates/") || !is_for_other_kinds(&String::from_utf8_lossy(content))
        })
    }

    /// What an edit that could bear on its RBAC would change.
    fn telling_content(&self) -> String {
        let of_file = |(path, content): (&str, &[u8])| {
            let source = Source::new(path, String::from_utf8_lossy(content));
            match read_yaml(&source) {
                _ if path.contains("/templates/") => without_comments(&source.text),
                Ok(documents) if path.ends_with(".yaml") => documents.iter().map(bearing_on_rbac).collect(),
                _ => Digest::of_bytes([content]).full(),
            }
        };
        self.without_other_kinds().files().map(of_file).collect()
    }
}

fn without_comments(template: &str) -> String {
    let is_comment = |line: &str| line.trim_start().starts_with('#') && !line.contains("{{");
    template.split_inclusive('\n').filter(|line| !is_comment(line)).collect()
}

/// Values without images, sizes and the like. Labels count where they may make a role aggregate.
fn bearing_on_rbac(values: &Node) -> String {
    let mut said = telling(values);
    values.visit(&mut |part| {
        let aggregating = part.fields().iter().filter(|field| field.key.contains("aggregate"));
        said.extend(aggregating.map(|field| format!("{}={}", field.key, field.value.canonical())));
    });
    said
}

pub fn bundle(files: &Files<'_>, chart: &Chart, variant: &Variant, side: Side, name: &str) -> Bundle {
    let values = &variant.values[side];
    let written: Vec<Node> = values.iter().filter_map(|own| own.parsed(files)).collect();
    let is_charts_own = variant.settings == Settings::default() && variant.keeper == Keeper::Chart;
    let bundle = Bundle {
        files: chart
            .files
            .iter()
            .chain(values.iter().map(|own| &own.path))
            .chain(variant.release_file())
            .cloned()
            .collect(),
        origin: Origin::Rendered,
        unread: chart
            .missing
            .iter()
            .filter(|_| is_charts_own)
            .map(|missing| left_out(missing, chart, &written))
            .collect(),
        ..Bundle::new(name, &chart.home)
    };
    let gives_rbac = |own: &Values| own.text(files).is_some_and(|text| may_give_rbac(&text));
    if !chart.may_hold_rbac && !values.iter().any(gives_rbac) {
        return bundle;
    }
    let run = Run::new(files, chart, variant, side);
    let unreadable = values.iter().find_map(|own| files.problem(&own.path)).map(|problem| problem.summary());
    let printed =
        chart.fault.clone().or(unreadable).map_or_else(|| run.output_for_rbac(files, chart).into_result(), Err);
    match printed.and_then(|printed| held(chart, &printed)) {
        Ok(held) => Bundle { held, ..bundle },
        Err(complaint) => {
            bundle.not_rendered(format!("the chart {name} cannot be rendered: {complaint}"), &run.telling_content())
        }
    }
}

/// It changes with the dependency's release, and with the values that it is given.
fn left_out(missing: &Missing, chart: &Chart, written: &[Node]) -> Unread {
    let layers =
        chart.defaults.iter().map(|(keys, node)| (&keys[..], node)).chain(written.iter().map(|node| (&[][..], node)));
    let given = |(above, node): (&[String], &Node)| {
        let own = missing.keys.strip_prefix(above)?.iter().try_fold(node, |node, key| node.last(key));
        Some(
            own.into_iter()
                .chain(node.last("global"))
                .map(bearing_on_rbac)
                .filter(|text| text != "()")
                .collect::<String>(),
        )
    };
    let all = Vec::from_iter(layers.clone().map(|(keys, node)| (keys.to_vec(), node.clone())));
    let switches: String = missing.switches.iter().map(|keys| default_of(&all, keys).to_string()).collect();
    let reason = format!(
        "line {} has the chart {}, which is not in this revision, so it is left out",
        missing.place.line, missing.name
    );
    Unread::new(
        missing.place.clone(),
        reason,
        &(missing.content.clone() + &switches + &layers.filter_map(given).collect::<String>()),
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

fn name_line<'t>(lines: &[&'t str]) -> Option<&'t str> {
    lines.iter().copied().find(|line| line.starts_with("  name:"))
}

/// How well a template's document fits a rendered one: by the lines that they share, and by how their names end.
fn likeness(written: &[&str], rendered: &[&str]) -> isize {
    const SHARED_LINE: isize = 2;
    const OTHER_LINE: isize = -1;
    const SAME_NAME: isize = 4;
    const OTHER_KIND: isize = -1000;
    let literal: FxHashSet<&str> = written.iter().copied().filter(|line| !line.contains("{{")).collect();
    let by_lines: isize =
        literal.iter().map(|line| if rendered.contains(line) { SHARED_LINE } else { OTHER_LINE }).sum();
    let name_end = name_line(written).and_then(|line| line.rsplit("}}").next());
    let has_same_name = name_end.zip(name_line(rendered)).is_some_and(|(end, name)| name.ends_with(end));
    let kinds = Vec::from_iter(literal.iter().filter(|line| line.starts_with("kind:")));
    let is_other_kind = !kinds.is_empty() && !kinds.iter().any(|line| rendered.contains(line));
    by_lines + if has_same_name { SAME_NAME } else { 0 } + if is_other_kind { OTHER_KIND } else { 0 }
}

/// For each line of a rendered document, its line in the most alike of the template's documents.
fn lines_in(template: &str, rendered: &str) -> Vec<usize> {
    let (written, printed) = (Vec::from_iter(template.lines()), Vec::from_iter(rendered.lines()));
    let documents = Vec::from_iter(written.split_inclusive(|line| line.starts_with("---")));
    let best = (0..documents.len()).rev().max_by_key(|index| likeness(documents[*index], &printed)).unwrap_or(0);
    let start: usize = documents[..best].iter().map(|document| document.len()).sum();
    let text = documents.get(best).map_or(String::new(), |document| document.join("\n") + "\n");
    matching_lines(rendered, &text).into_iter().map(|line| start + line).collect()
}
