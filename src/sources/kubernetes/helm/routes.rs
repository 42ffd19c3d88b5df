//! How a line of a chart comes to bear on RBAC: by giving it, or through variables and helpers.

use super::branches::{self, Branch};
use super::chart::Chart;
use super::conditions::both;
use super::outline::{Outline, helper_tests, speaks_of_marks};
use super::switches::{Keys, Switches};
use crate::common::limits::NESTING;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

/// A line of one of a chart's templates.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub template: usize,
    pub line: usize,
}

/// A line that must be rendered, in the branch that decides whether it is.
#[derive(Clone, Copy)]
pub struct Hop<'m> {
    pub outline: &'m Outline<'m>,
    pub line: usize,
    pub branch: Option<&'m Branch>,
}

/// From an edited line to one that gives RBAC.
pub type Route<'m> = Vec<Hop<'m>>;

pub struct Map<'c> {
    pub outlines: Vec<Outline<'c>>,
    /// By a helper's name.
    callers: BTreeMap<&'c str, Vec<Site>>,
    /// Each value that a line names.
    mentions: Vec<(Site, Keys)>,
    /// Labels count only where the edit may make a role aggregate.
    follows_marks: bool,
}

/// One search for the routes from a line.
struct Search<'m> {
    map: &'m Map<'m>,
    seen: BTreeSet<Site>,
    found: Vec<Route<'m>>,
}

impl Hop<'_> {
    /// A line that opens a branch bears on all of that.
    fn span(&self) -> RangeInclusive<usize> {
        let opened = self.branch.filter(|branch| [branch.lines.start(), branch.lines.end()].contains(&&self.line));
        opened.map_or(self.line..=self.line, |branch| {
            *branch.lines.start()..=*branch.lines.end().min(self.outline.numbers().end())
        })
    }
}

pub fn ways_along(route: &Route<'_>) -> Vec<Switches> {
    let into = |hop: &Hop<'_>| hop.outline.ways_into(hop.branch.map_or(&[], |branch| &branch.tests));
    route.iter().map(into).reduce(both).unwrap_or_default()
}

impl<'c> Map<'c> {
    pub fn new(chart: &'c Chart, follows_marks: bool) -> Self {
        let tests = helper_tests(chart.templates.values());
        let outlines = Vec::from_iter(chart.templates.iter().map(|(path, own)| Outline::new(path, own, tests.clone())));
        let (mut callers, mut mentions) = (BTreeMap::<_, Vec<Site>>::new(), Vec::new());
        for (template, outline) in outlines.iter().enumerate() {
            for site in outline.numbers().map(|line| Site { template, line }) {
                outline.calls_on(site.line).for_each(|name| callers.entry(name).or_default().push(site));
                mentions.extend(outline.values_on(site.line).into_iter().map(|keys| (site, keys)));
            }
        }
        Self { outlines, callers, mentions, follows_marks }
    }

    pub fn template(&self, path: &str) -> Option<usize> {
        self.outlines.iter().position(|outline| outline.path == path)
    }

    pub fn text(&self, site: Site) -> &'c str {
        self.outlines[site.template].line(site.line)
    }

    pub fn sites(&self) -> impl Iterator<Item = Site> {
        let of_outline =
            |(template, outline): (usize, &Outline<'_>)| outline.numbers().map(move |line| Site { template, line });
        self.outlines.iter().enumerate().flat_map(of_outline)
    }

    /// The lines that may read a value: by its name, as part of a larger one, or from within a larger one.
    pub fn readers_of(&self, value: &Keys) -> BTreeSet<Site> {
        let mut readers = BTreeSet::new();
        for (site, named) in
            self.mentions.iter().filter(|(_, named)| named.starts_with(value) || value.starts_with(named))
        {
            let only_enters = ["with ", "if ", ":="].iter().any(|word| self.text(*site).contains(word));
            let Some(next) = value.get(named.len()).filter(|_| only_enters) else {
                readers.insert(*site);
                continue;
            };
            let (outline, signs) =
                (&self.outlines[site.template], [format!(".{next}"), format!("\"{next}\""), " . ".into()]);
            let lines = outline
                .numbers()
                .skip(site.line - 1)
                .filter(|line| signs.iter().any(|sign| outline.line(*line).contains(sign)));
            readers.extend(lines.map(|line| Site { line, ..*site }));
        }
        readers.into_iter().filter(|site| self.counts(*site)).collect()
    }

    /// The values that a line names, itself or in the helpers that it calls.
    pub fn values_at(&self, hop: &Hop<'_>) -> Vec<Keys> {
        let called = Vec::from_iter(hop.outline.calls_on(hop.line));
        let is_called =
            |site: &Site| self.outlines[site.template].helper_at(site.line).is_some_and(|name| called.contains(&name));
        let in_helpers = self.mentions.iter().filter(|(site, _)| !called.is_empty() && is_called(site));
        hop.outline.values_on(hop.line).into_iter().chain(in_helpers.map(|(_, keys)| keys.clone())).collect()
    }

    fn counts(&self, site: Site) -> bool {
        self.follows_marks || !speaks_of_marks(self.text(site))
    }

    /// For each branch that an edit to this line can change, the routes from there.
    pub fn routes_from(&'c self, site: Site, giving: Giving) -> Vec<Vec<Route<'c>>> {
        let outline = &self.outlines[site.template];
        let touched = branches::on_line(&outline.branches, site.line);
        let starts = if touched.is_empty() { vec![None] } else { touched.into_iter().map(Some).collect() };
        let routes = |branch: Option<&'c Branch>| {
            let mut search = Search { map: self, seen: [site].into(), found: Vec::new() };
            search.follow(site, vec![Hop { outline, line: site.line, branch }], giving);
            search.found
        };
        starts.into_iter().map(routes).filter(|routes| !routes.is_empty()).collect()
    }
}

/// Whether a route has come through a helper or a value that holds RBAC.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Giving {
    NotYet,
    Already,
}

impl<'m> Search<'m> {
    /// The route's last hop is at `site`.
    fn follow(&mut self, site: Site, route: Route<'m>, before: Giving) {
        let Some(hop) = route.last().copied().filter(|_| route.len() <= NESTING) else { return };
        let giving = if hop.outline.gives_rbac(hop.span()) { Giving::Already } else { before };
        match hop.outline.helper_at(site.line).and_then(|name| self.map.callers.get(name)) {
            Some(callers) => callers.iter().for_each(|caller| self.go_on(*caller, &route, giving)),
            None => self.found.extend((giving == Giving::Already).then(|| route.clone())),
        }
        for line in hop.span().flat_map(|line| hop.outline.uses_of_variables(line)) {
            self.go_on(Site { line, ..site }, &route, before);
        }
    }

    fn go_on(&mut self, site: Site, route: &Route<'m>, giving: Giving) {
        if self.map.counts(site) && self.seen.insert(site) {
            let outline = &self.map.outlines[site.template];
            let branch = branches::on_line(&outline.branches, site.line).last().copied();
            self.follow(site, [&route[..], &[Hop { outline, line: site.line, branch }]].concat(), giving);
        }
    }
}
