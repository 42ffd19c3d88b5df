//! The switches that an edit to a chart lies behind, and whether any rendering gets there.

use super::branches::{self, Branch, Test};
use super::chart::{Chart, ROOT, Template};
use super::conditions::ways_to_meet;
use super::render::{Run, Variant};
use super::signs::rbac_lines;
use super::switches::{Settings, Switches};
use crate::common::limits::SWITCH_SETS;
use crate::common::words::{compiled, listed_within};
use crate::common::{Side, Sides};
use crate::policy::Place;
use crate::revision::{edited_lines, matching_lines};
use crate::sources::{Files, Unread};
use regex::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

static MARKING: LazyLock<Regex> = LazyLock::new(|| compiled(r"(?i)label|annotation"));
static GRANTING: LazyLock<Regex> =
    LazyLock::new(|| compiled(r"(?i)aggregat|\b(?:kind|name|namespace|rules|subjects|verbs|resources):|(?m)^\s*- "));
const SETTINGS_NAMED: usize = 3;
/// Renderings with as many switches on as agree, for an edit that could lie behind any.
const WIDE_SETS: usize = 2;

/// An edited branch of the head that must be rendered for the edit to be known.
struct Probe {
    /// Of its template, from the copy's `ROOT`.
    path: String,
    /// Where its body starts.
    offset: usize,
    unread: Unread,
}

pub struct Edit<'c> {
    charts: Sides<Option<&'c Chart>>,
    ways: Vec<Switches>,
    probes: Vec<Probe>,
    /// Whether it edits values or helpers, which any branch may use.
    is_wide: bool,
}

/// The branches that give RBAC or lie within it, but for those that only add labels or annotations.
fn rbac_branches(template: &Template) -> Vec<Branch> {
    let (text, lines) = (&template.source.text, rbac_lines(&template.source.text));
    let only_marks = |branch: &Branch| {
        let is_for_marks = |test: &Test| matches!(test, Test::Holds(own) | Test::Enters(own) | Test::Fails(own) if MARKING.is_match(own));
        branch.tests.last().is_some_and(is_for_marks) && !GRANTING.is_match(&text[branch.body.clone()])
    };
    let is_in_rbac = |branch: &Branch| lines.range(branch.lines.clone()).next().is_some();
    branches::of(&template.source).into_iter().filter(|branch| is_in_rbac(branch) && !only_marks(branch)).collect()
}

fn ways_into(template: &Template, tests: &[Test]) -> Vec<Switches> {
    let rendered = Switches::all_on(&template.seat.conditions);
    ways_to_meet(tests, &template.seat.keys).iter().filter_map(|way| way.joined(&rendered)).collect()
}

/// Whether an edit to this line can change what is rendered.
fn is_code(line: &str) -> bool {
    let line = line.trim();
    !line.is_empty() && (line.contains("{{") || !line.starts_with('#'))
}

impl<'c> Edit<'c> {
    pub fn new(charts: &'c Sides<Option<Chart>>) -> Self {
        let charts = charts.map(Option::as_ref);
        let defaults =
            charts.map(|chart| chart.map(|own| Vec::from_iter(own.defaults.iter().map(|(_, node)| node.canonical()))));
        let mut edit = Self {
            charts: charts.clone(),
            ways: Vec::new(),
            probes: Vec::new(),
            is_wide: defaults.base != defaults.head,
        };
        let paths: BTreeSet<&String> = charts.iter().flatten().flat_map(|chart| chart.templates.keys()).collect();
        for path in paths {
            let templates = charts.map(|chart| chart.and_then(|own| own.templates.get(path)));
            let texts = templates.map(|template| template.map_or("", |own| &own.source.text));
            if texts.base != texts.head {
                edit.is_wide |= texts.iter().any(|text| text.contains("define "));
                edit.add(path, &templates, &texts);
            }
        }
        let others = charts.map(|chart| chart.map(Chart::data_digest));
        edit.is_wide |= others.base != others.head;
        edit
    }

    fn add(&mut self, path: &str, templates: &Sides<Option<&Template>>, texts: &Sides<&str>) {
        let (edited, in_head) = (edited_lines(texts), matching_lines(texts.base, texts.head));
        let code = |side: Side| {
            let (lines, rbac) = (Vec::from_iter(texts[side].lines()), rbac_lines(texts[side]));
            let opens_or_gives = |line: &usize| rbac.contains(line) || lines[line - 1].contains("{{");
            Vec::from_iter(
                edited[side]
                    .iter()
                    .copied()
                    .filter(|line| lines.get(line - 1).is_some_and(|own| is_code(own)) && opens_or_gives(line)),
            )
        };
        let lines = Sides::of(code);
        for (side, template) in [Side::Head, Side::Base].into_iter().filter_map(|side| Some((side, templates[side]?))) {
            let all = rbac_branches(template);
            let touched = lines[side].iter().flat_map(|line| branches::on_line(&all, *line));
            self.ways.extend(
                touched.map(|branch| &branch.tests[..]).chain([&[][..]]).flat_map(|tests| ways_into(template, tests)),
            );
        }
        let Some(head) = templates.head else { return };
        // A line that is deleted can widen the rule that it was in.
        let deleted = lines.base.iter().filter_map(|line| in_head.get(line - 1)).copied();
        self.add_probes(path, head, lines.head.iter().copied().chain(deleted).collect());
    }

    fn add_probes(&mut self, path: &str, template: &Template, lines: BTreeSet<usize>) {
        let (all, source) = (rbac_branches(template), &template.source);
        let mut first_lines: BTreeMap<usize, (usize, &Branch)> = BTreeMap::new();
        for line in lines {
            branches::on_line(&all, line)
                .into_iter()
                .for_each(|branch| _ = first_lines.entry(branch.body.start).or_insert((line, branch)));
        }
        self.probes.extend(first_lines.into_iter().map(|(offset, (line, branch))| {
            let reason = format!("no values file or switch that was tried reaches line {line}");
            let unread =
                Unread::new(Place { file: source.path.clone(), line }, reason, &source.text[branch.body.clone()]);
            Probe { path: path.into(), offset, unread }
        }));
    }

    /// A few sets of switches that between them reach most branches of the head's RBAC.
    fn wide_sets(&self) -> Vec<Switches> {
        let Some(chart) = self.charts.head.filter(|_| self.is_wide) else { return Vec::new() };
        let mut sets = vec![Switches::all_on(&chart.conditions)];
        for template in chart.templates.values() {
            // A list or a mapping that is made up would hardly render, and would spoil the whole set.
            let is_switch = |branch: &&Branch| !branch.tests.iter().any(|test| matches!(test, Test::Enters(_)));
            for way in rbac_branches(template)
                .iter()
                .filter(is_switch)
                .filter_map(|branch| ways_into(template, &branch.tests).into_iter().next())
            {
                match sets.iter_mut().find_map(|set| Some((set.joined(&way)?, set))) {
                    Some((joined, set)) => *set = joined,
                    None => sets.push(way),
                }
            }
        }
        sets.truncate(WIDE_SETS);
        sets
    }

    /// Those that the defaults do not already give.
    pub fn variants(&self) -> Vec<Variant> {
        let charts: Vec<&Chart> = self.charts.iter().flatten().copied().collect();
        let mut all: Vec<Settings> = Vec::new();
        for settings in self.wide_sets().iter().chain(&self.ways).map(|switches| switches.settings(&charts)) {
            if settings != Settings::default() && !all.contains(&settings) && all.len() < SWITCH_SETS {
                all.push(settings);
            }
        }
        let variant = |settings: Settings| Variant {
            label: listed_within(&settings.words(), SETTINGS_NAMED),
            settings,
            ..Variant::default()
        };
        all.into_iter().map(variant).collect()
    }

    /// Puts a mark in each edited branch, and looks for it in what Helm prints.
    pub fn unreached<'v>(&self, files: &Files<'_>, variants: impl Iterator<Item = &'v Variant>) -> Vec<Unread> {
        let Some(chart) = self.charts.head else { return Vec::new() };
        let mark = |number: usize| format!("policy-impact-reached-{number}.");
        let mut marked: BTreeMap<&str, String> = BTreeMap::new();
        for (number, probe) in self.probes.iter().enumerate().rev() {
            let Some(template) = chart.templates.get(&probe.path) else { continue };
            marked
                .entry(&probe.path)
                .or_insert_with(|| template.source.text.clone())
                .insert_str(probe.offset, &mark(number));
        }
        let mut open: Vec<(usize, &Probe)> = self.probes.iter().enumerate().collect();
        for variant in variants {
            if open.is_empty() {
                break;
            }
            let mut run = Run::new(files, chart, variant, Side::Head);
            marked.iter().for_each(|(path, text)| run.tree.put(format!("{ROOT}/{path}"), text.as_str()));
            // The marks spoil the YAML, which Helm then prints only with this flag.
            run.arguments.push("--debug".into());
            let printed = run.output(files).text;
            open.retain(|(number, _)| !printed.contains(&mark(*number)));
        }
        open.into_iter().map(|(_, probe)| probe.unread.clone()).collect()
    }
}
