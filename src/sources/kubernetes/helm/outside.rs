//! Edited values that lie outside the folder of their chart: those of a release, and files that evidently are for it.

use super::chart::Chart;
use super::layout::{self, DEFAULTS, Homes};
use super::render::{Keeper, Variant};
use crate::common::{Result, Side, Sides};
use crate::lang::Syntax;
use crate::lang::document::Node;
use crate::revision::is_within;
use crate::sources::Unread;
use crate::sources::kubernetes::manifest;
use crate::sources::kubernetes::releases::{self, Release, Values};
use crate::sources::kubernetes::scope::Scope;
use crate::sources::vocabulary::words;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A release, and the file that it is written in.
type Written = (Arc<str>, Release);

pub struct Outside<'a> {
    scope: &'a Scope<'a>,
    /// Those of the head that are rendered.
    charts: Homes<'a>,
    /// None are looked for unless the edit may be to values.
    releases: Sides<Vec<Written>>,
    /// Each edited file that no release names, with a chart that it fits.
    guessed: BTreeSet<(&'a Arc<str>, &'a str)>,
}

fn has_words(path: &str, name: &str) -> bool {
    let spaced = |text: &str| format!(" {} ", words(text).join(" "));
    spaced(path).contains(&spaced(name))
}

impl<'a> Outside<'a> {
    pub fn new(scope: &'a Scope<'a>, charts: Homes<'a>) -> Result<Self> {
        let mut outside = Self { scope, charts, releases: Sides::default(), guessed: BTreeSet::new() };
        if scope.edited.iter().any(|path| outside.may_matter(path)) {
            outside.releases = Sides::try_of(|side| outside.releases_on(side))?;
            let fitting = |path: &'a Arc<str>| outside.guesses(path).into_iter().map(move |folder| (path, folder));
            outside.guessed = scope.edited.iter().flat_map(fitting).collect();
        }
        Ok(outside)
    }

    /// The content of a file that lies in no chart and is no manifest.
    fn loose_values(&self, side: Side, path: &Arc<str>) -> Option<Node> {
        let is_in_chart = self.charts.keys().any(|folder| !folder.is_empty() && is_within(path, folder));
        let is_loose = Syntax::of(path) == Some(Syntax::Yaml) && !is_in_chart && **path != *DEFAULTS;
        let values = layout::parsed(self.scope.files[side], Some(path).filter(|_| is_loose)?)?;
        values.get("apiVersion").is_none().then_some(values)
    }

    fn may_matter(&self, path: &Arc<str>) -> bool {
        let is_values = |values: Node| !self.charts.is_empty() || !releases::unread_in(path, &values, "").is_empty();
        let has_releases = || !manifest::read(self.scope.files.head, path).releases.is_empty();
        [Side::Base, Side::Head].into_iter().filter_map(|side| self.loose_values(side, path)).any(is_values)
            || (!self.charts.is_empty() && has_releases())
    }

    fn releases_on(&self, side: Side) -> Result<Vec<Written>> {
        let files = self.scope.files[side];
        let holds_one = |path: &Arc<str>| {
            files.source(path).is_some_and(|own| releases::is_mentioned_in(&own.text))
                && !manifest::read(files, path).releases.is_empty()
        };
        let paths = files.those(files.paths().filter(|path| Syntax::of(path) == Some(Syntax::Yaml)), holds_one)?;
        let written = |path: &Arc<str>| {
            Vec::from_iter(manifest::read(files, path).releases.iter().map(|own| (path.clone(), own.clone())))
        };
        Ok(paths.iter().flat_map(written).collect())
    }

    /// A patch is laid over the release of the same name.
    fn completed(&self, side: Side, release: &Release) -> Release {
        let is_patched = |other: &&Release| other.name == release.name && other.chart.is_some();
        let patched = self.releases[side].iter().map(|(_, other)| other).find(is_patched);
        let mut whole = release.clone();
        if let Some(patched) = patched.filter(|_| release.chart.is_none()) {
            (whole.chart, whole.values) = (patched.chart.clone(), [&patched.values[..], &release.values].concat());
        }
        whole.values.retain(|values| self.scope.files[side].has(&values.path));
        whole
    }

    fn naming<'s>(&'s self, side: Side, path: &'s str) -> impl Iterator<Item = &'s Release> {
        let all = self.releases[side].iter().map(|(_, release)| release);
        all.filter(move |release| release.values.iter().any(|values| values.is_file(path)))
    }

    /// The charts whose keys a file has, if its path names them, or speaks of values and there is no other chart.
    fn guesses(&self, path: &Arc<str>) -> Vec<&'a str> {
        let (files, bundles) = (self.scope.files.head, &self.scope.configs.head.bundles);
        let is_listed = bundles.iter().flat_map(|listed| listed.values()).any(|own| **own == **path);
        let is_placed = is_listed || self.naming(Side::Head, path).next().is_some();
        let Some(values) = self.loose_values(Side::Head, path).filter(|_| !is_placed) else { return Vec::new() };
        let is_for_the_only = self.charts.len() == 1 && has_words(path, "values");
        let is_named = |folder: &str| is_for_the_only || has_words(path, folder.rsplit('/').next().unwrap_or(folder));
        let fits = |folder: &str| {
            let defaults = layout::parsed(files, &layout::inside(folder, DEFAULTS));
            defaults.is_some_and(|defaults| layout::has_keys_of(&values, &defaults))
                && !layout::values_files(files, folder).contains(&layout::relative(folder, path))
        };
        self.charts.keys().copied().filter(|folder| is_named(folder) && fits(folder)).collect()
    }

    pub fn variants(&self, folder: &str) -> Vec<Variant> {
        let of_file = |path: &Arc<str>| {
            let own = |side: Side| if side == Side::Head { path } else { self.scope.name_on(side, path) };
            let values = |side: Side| self.scope.files[side].has(own(side)).then(|| Values::file(own(side).clone()));
            let values = Sides::of(|side| Vec::from_iter(values(side)));
            Variant { label: path.to_string(), values, keeper: Keeper::Elsewhere, ..Variant::default() }
        };
        let files = self.guessed.iter().filter(|(_, own)| *own == folder).map(|(path, _)| of_file(path));
        files.chain(self.releases.head.iter().filter_map(|written| self.edited_release(written, folder))).collect()
    }

    /// A new release is compared with the chart's defaults.
    fn edited_release(&self, (path, release): &Written, folder: &str) -> Option<Variant> {
        let release = Some(self.completed(Side::Head, release)).filter(|own| own.chart.as_deref() == Some(folder))?;
        let namesakes = self.releases.base.iter().filter(|(_, own)| own.name == release.name);
        let earlier = namesakes
            .filter(|(own, _)| own == self.scope.name_on(Side::Base, path))
            .map(|(_, own)| self.completed(Side::Base, own))
            .max_by_key(|own| own.chart == release.chart);
        let values = Sides { base: earlier.map(|own| own.values).unwrap_or_default(), head: release.values };
        let is_edited_file = |own: &Values| !own.is_inline() && self.scope.edited.contains(&own.path);
        let is_edited = values.base != values.head || values.head.iter().any(is_edited_file);
        let label = format!("the release {} in {path}", release.name);
        is_edited.then(|| Variant { label, values, keeper: Keeper::Release(path.clone()), ..Variant::default() })
    }

    /// Whether rendering shows all that values do there.
    fn is_whole(&self, folder: Option<&str>) -> bool {
        let home = folder.and_then(|folder| self.charts.get(folder)).filter(|_| !self.scope.edited.is_empty());
        home.is_some_and(|home| Chart::read(self.scope.files.head, home).missing.is_empty())
    }

    /// The settings in a file that speak of RBAC, and that no chart is rendered with.
    pub fn unread(&self, side: Side, path: &Arc<str>) -> Vec<Unread> {
        let is_unrendered = |release: &&Release| !self.is_whole(self.completed(side, release).chart.as_deref());
        let manifest = manifest::read(self.scope.files[side], path);
        let with_settings = manifest.releases.iter().filter(|release| !release.unread.is_empty());
        let inline = with_settings.filter(is_unrendered).flat_map(|release| release.unread.clone());
        let values = self.loose_values(side, path).map(|values| releases::unread_in(path, &values, ""));
        let values = values.filter(|all| !all.is_empty() && self.is_unrendered_file(side, path));
        inline.chain(values.unwrap_or_default()).collect()
    }

    fn is_unrendered_file(&self, side: Side, path: &Arc<str>) -> bool {
        let in_head = if side == Side::Head { path } else { self.scope.name_on(Side::Head, path) };
        let guessed = self.guessed.iter().filter(|(own, _)| *own == in_head).map(|(_, folder)| Some(*folder));
        let charts = Vec::from_iter(self.naming(Side::Head, in_head).map(|own| own.chart.as_deref()).chain(guessed));
        if charts.is_empty() { has_words(path, "values") } else { !charts.into_iter().all(|own| self.is_whole(own)) }
    }
}
