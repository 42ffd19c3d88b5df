//! The switches that an edit to a chart lies behind, and those that may hide what it does.

use super::branches::failed;
use super::chart::Chart;
use super::routes::{Giving, Map, Route, Site, ways_along};
use super::signs::may_give_rbac;
use super::switches::{Keys, Layers, Position, Switches, default_of, differing};
use crate::common::words::compiled;
use crate::common::{Side, Sides};
use crate::revision::{edited_lines, matching_lines};
use regex::Regex;
use serde_json::Value;
use std::collections::BTreeSet;
use std::sync::LazyLock;

/// So many of the ways to an edit are each tried with every other switch turned.
const WAYS_VARIED: usize = 3;

/// The routes to RBAC from one edited branch or value.
struct Start<'m> {
    side: Side,
    routes: Vec<Route<'m>>,
    /// The value, if it is one that is edited. Setting it would hide the edit.
    value: Option<Keys>,
}

pub struct Edit<'m> {
    maps: &'m Sides<Option<Map<'m>>>,
    starts: Vec<Start<'m>>,
}

/// Whether an edit to this line can change what is rendered.
fn is_code(line: &str) -> bool {
    static COMMENT: LazyLock<Regex> = LazyLock::new(|| compiled(r"\{\{-? ?/\*(?:.*?\*/ ?-?\}\}|.*)"));
    let rest = COMMENT.replace_all(line, "");
    let rest = rest.trim();
    !rest.is_empty() && (rest.contains("{{") || !rest.starts_with('#'))
}

/// The keys of each value that one revision's files give another way than the other's.
fn edited_values(layers: &Sides<Layers>) -> BTreeSet<Keys> {
    let mut found = BTreeSet::new();
    for above in BTreeSet::from_iter(layers.iter().flatten().map(|(keys, _)| keys)) {
        let Sides { base, head } =
            layers.map(|all| all.iter().find(|(keys, _)| keys == above).map(|(_, node)| node.to_json()));
        differing(&base.unwrap_or_default(), &head.unwrap_or_default(), &mut above.clone(), &mut found);
    }
    found
}

impl<'m> Edit<'m> {
    pub fn new(maps: &'m Sides<Option<Map<'m>>>) -> Self {
        Self { maps, starts: Vec::new() }
    }

    pub fn add_templates(&mut self, charts: &Sides<Option<&Chart>>) {
        let paths: BTreeSet<&String> = charts.iter().flatten().flat_map(|chart| chart.templates.keys()).collect();
        for path in paths {
            let texts =
                charts.map(|chart| chart.and_then(|own| own.templates.get(path)).map_or("", |own| &own.source.text));
            if texts.base != texts.head {
                self.add_template(path, &texts);
            }
        }
    }

    fn add_template(&mut self, path: &str, texts: &Sides<&str>) {
        let (edited, in_head) = (edited_lines(texts), matching_lines(texts.base, texts.head));
        let mut lines = edited.head;
        for line in edited.base {
            // A line that is deleted can widen the rule that it was in.
            if self.add_line(Side::Base, path, line) {
                lines.extend(in_head.get(line - 1));
            }
        }
        lines.into_iter().for_each(|line| _ = self.add_line(Side::Head, path, line));
    }

    /// Says whether it bears on RBAC.
    fn add_line(&mut self, side: Side, path: &str, line: usize) -> bool {
        let Some(map) = &self.maps[side] else { return false };
        let site = map.template(path).map(|template| Site { template, line }).filter(|site| is_code(map.text(*site)));
        let count = self.starts.len();
        self.starts.extend(
            site.into_iter().flat_map(|site| map.routes_from(site, Giving::NotYet)).map(|routes| Start {
                side,
                routes,
                value: None,
            }),
        );
        self.starts.len() > count
    }

    pub fn add_values(&mut self, layers: &Sides<Layers>) {
        let Some(map) = &self.maps.head else { return };
        for value in edited_values(layers) {
            let holds_rbac = may_give_rbac(&default_of(&layers.head, &value).to_string());
            let giving = if holds_rbac { Giving::Already } else { Giving::NotYet };
            self.add_readers(Side::Head, map.readers_of(&value), giving, Some(value));
        }
    }

    /// For an edit to a file that templates may read.
    pub fn add_data(&mut self) {
        self.add_readers(Side::Head, self.lines_with(Side::Head, ".Files"), Giving::NotYet, None);
    }

    /// For another `appVersion`. A branch that no version takes need not be reached, so these start in the base.
    pub fn add_version(&mut self) {
        self.add_readers(Side::Base, self.lines_with(Side::Base, "semverCompare"), Giving::NotYet, None);
    }

    fn lines_with(&self, side: Side, word: &str) -> BTreeSet<Site> {
        self.maps[side].iter().flat_map(|map| map.sites().filter(|site| map.text(*site).contains(word))).collect()
    }

    fn add_readers(&mut self, side: Side, readers: BTreeSet<Site>, giving: Giving, value: Option<Keys>) {
        let routes =
            self.maps[side].iter().flat_map(|map| readers.iter().flat_map(|site| map.routes_from(*site, giving)));
        let routes: Vec<Route<'m>> = routes.flatten().collect();
        self.starts.extend((!routes.is_empty()).then_some(Start { side, routes, value }));
    }

    /// What must be rendered for the edit to be known.
    pub fn wanted(&self) -> Vec<&[Route<'m>]> {
        self.starts.iter().filter(|start| start.side == Side::Head).map(|start| &start.routes[..]).collect()
    }

    /// The switches that lead to the edit, the head's first.
    pub fn ways(&self) -> Vec<Switches> {
        let on = |side: Side| self.starts.iter().filter(move |start| start.side == side);
        let of_start = |start: &Start<'_>| {
            let ways = start.routes.iter().flat_map(ways_along);
            Vec::from_iter(ways.map(|way| way.without(|keys| start.value.as_ref() == Some(keys))))
        };
        distinct(on(Side::Head).chain(on(Side::Base)).flat_map(of_start))
    }

    /// The values that an edited line names and that are a switch, or are empty until they are set.
    fn named_by(&self, start: &Start<'_>, layers: &Layers) -> Vec<Keys> {
        let first = start.routes.first().and_then(|route| route.first()).filter(|_| start.value.is_none());
        let named = self.maps[start.side].iter().zip(first).flat_map(|(map, hop)| map.values_at(hop));
        let can_be_set =
            |default: Value| default.is_boolean() || default == "" || default.as_array().is_some_and(Vec::is_empty);
        named.filter(|keys| can_be_set(default_of(layers, keys))).collect()
    }

    /// The ways to the edit with all that its lines name set, and then with one other switch turned each.
    pub fn variations(&self, layers: &Layers) -> Vec<Switches> {
        let (mut all, mut turns) = (Vec::new(), Vec::new());
        for start in &self.starts {
            let named = self.named_by(start, layers);
            all.extend(
                start.routes.iter().flat_map(ways_along).filter_map(|way| way.joined(&Switches::all_on(&named))),
            );
            turns.extend(
                named.iter().flat_map(|keys| [Position::On, Position::Off].map(|own| Switches::of(keys.clone(), own))),
            );
        }
        let is_edited = |keys: &Keys| self.starts.iter().any(|start| start.value.as_ref() == Some(keys));
        let ways = self.ways();
        for turn in distinct(turns.into_iter().chain(self.switches())) {
            all.extend(ways.iter().take(WAYS_VARIED).filter_map(|way| way.joined(&turn)));
        }
        distinct(all.into_iter().map(|switches| switches.without(is_edited)))
    }

    /// Each position that a branch of RBAC tests for, from the edited branches on.
    fn switches(&self) -> Vec<Switches> {
        let hops = self.starts.iter().flat_map(|start| &start.routes).flatten();
        let edited = hops.filter_map(|hop| Some((hop.outline, hop.branch?)));
        let outlines = self.maps.iter().flatten().flat_map(|map| &map.outlines);
        let all = outlines.flat_map(|outline| outline.branches.iter().map(move |branch| (outline, branch)));
        let mut switches = Vec::new();
        for (outline, branch) in edited.chain(all.filter(|(outline, branch)| outline.gives_rbac(branch.lines.clone())))
        {
            let Some((last, outer)) = branch.tests.split_last() else { continue };
            let ways = [last.clone(), failed(last)].map(|test| outline.ways_into(&[outer, &[test]].concat()));
            switches.extend(ways.into_iter().flatten().flat_map(Switches::singly));
        }
        switches
    }
}

fn distinct(all: impl Iterator<Item = Switches>) -> Vec<Switches> {
    let mut kept = Vec::new();
    for switches in all {
        if !kept.contains(&switches) {
            kept.push(switches);
        }
    }
    kept
}
