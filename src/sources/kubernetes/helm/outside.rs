//! Edited values that lie outside the folder of their chart: those of a release, and files that evidently are for it.

use super::chart::Chart;
use super::layout::{self, DEFAULTS, Homes};
use super::render::{Keeper, Variant};
use crate::common::{Result, Side, Sides};
use crate::lang::document::Node;
use crate::revision::is_within;
use crate::sources::Unread;
use crate::sources::kubernetes::releases::{self, Release, Releases, Values};
use crate::sources::kubernetes::scope::Scope;
use crate::sources::vocabulary::words;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub struct Outside<'a> {
    scope: &'a Scope<'a>,
    /// Those of the head that are rendered.
    charts: Homes<'a>,
    /// None are looked for unless the edit may be to values.
    releases: Releases<'a>,
    /// By the folder of their chart.
    variants: BTreeMap<String, Vec<Variant>>,
}

fn has_words(path: &str, name: &str) -> bool {
    let spaced = |text: &str| format!(" {} ", words(text).join(" "));
    spaced(path).contains(&spaced(name))
}

impl<'a> Outside<'a> {
    pub fn new(scope: &'a Scope<'a>, charts: Homes<'a>) -> Result<Self> {
        let mut outside = Self { scope, charts, releases: Releases::none(scope), variants: BTreeMap::new() };
        if scope.edited.iter().any(|path| outside.may_matter(path)) {
            outside.releases = Releases::find(scope)?;
            for (folder, variant) in [outside.of_files(), outside.of_releases()].concat() {
                outside.variants.entry(folder).or_default().push(variant);
            }
        }
        Ok(outside)
    }

    pub fn variants(&self, folder: &str) -> Vec<Variant> {
        self.variants.get(folder).cloned().unwrap_or_default()
    }

    /// The content of a file that is no manifest, and that neither a chart nor the config claims.
    fn loose_values(&self, side: Side, path: &Arc<str>) -> Option<Node> {
        let is_in_chart = |folder: &&str| match folder.is_empty() {
            true => **path == *DEFAULTS || layout::is_input(folder, path),
            false => is_within(path, folder),
        };
        let mut listed = self.scope.configs[side].bundles.iter().flat_map(|listed| listed.values());
        let is_claimed = self.charts.keys().any(is_in_chart) || listed.any(|own| **own == **path);
        let values = Some(Values::file(path.clone())).filter(|_| releases::may_hold_values(path) && !is_claimed)?;
        values.parsed(self.scope.files[side]).filter(|own| own.get("apiVersion").is_none())
    }

    fn may_matter(&self, path: &Arc<str>) -> bool {
        let has_charts = !self.charts.is_empty();
        let is_values = |values: Node| has_charts || !releases::unread_in(path, &values, "").is_empty();
        [Side::Base, Side::Head].into_iter().any(|side| {
            self.loose_values(side, path).is_some_and(is_values)
                || (has_charts && !releases::in_file(self.scope.files[side], path).is_empty())
        })
    }

    /// Whether a file has the chart's keys, and a path that names it, or that speaks of values where it is the only one.
    fn fits(&self, values: &Node, path: &str, folder: &str) -> bool {
        let files = self.scope.files.head;
        let own_name = || layout::parsed(files, self.charts.get(folder)?)?.text_at("name").map(String::from);
        let is_named = (self.charts.len() == 1 && has_words(path, "values"))
            || has_words(path, folder.rsplit('/').next().unwrap_or(folder))
            || own_name().is_some_and(|name| has_words(path, &name));
        let defaults = is_named.then(|| layout::parsed(files, &layout::inside(folder, DEFAULTS))).flatten();
        defaults.is_some_and(|defaults| layout::has_keys_of(values, &defaults))
            && !layout::values_files(files, folder).contains(&layout::relative(folder, path))
    }

    /// The folders of the charts that a file of the head is for, with `None` for one that lies elsewhere.
    fn charts_of(&self, path: &Arc<str>) -> Vec<Option<&str>> {
        let names_it = |own: &&Release| own.files().any(|file| file == path) || own.may_name(path);
        let named = Vec::from_iter(self.releases.in_head().iter().filter(names_it).map(Release::folder));
        if !named.is_empty() {
            return named;
        }
        let contents = Sides::of(|side| self.loose_values(side, self.scope.name_on(side, path)));
        let fits = |folder: &&str| contents.iter().flatten().any(|values| self.fits(values, path, folder));
        self.charts.keys().copied().filter(fits).map(Some).collect()
    }

    /// The edited files that no release names outright.
    fn of_files(&self) -> Vec<(String, Variant)> {
        let mut all = Vec::new();
        for path in self.scope.edited.iter().filter(|path| self.scope.files.head.has(path)) {
            let own = Sides { base: self.scope.name_on(Side::Base, path), head: path };
            let is_loose =
                [Side::Base, Side::Head].into_iter().any(|side| self.loose_values(side, own[side]).is_some());
            if !is_loose || self.releases.in_head().iter().flat_map(Release::files).any(|file| file == path) {
                continue;
            }
            let file = |side: Side| self.scope.files[side].has(own[side]).then(|| Values::file(own[side].clone()));
            let values = Sides::of(|side| Vec::from_iter(file(side)));
            let variant = Variant { label: path.to_string(), values, keeper: Keeper::Elsewhere, ..Variant::default() };
            let folders = BTreeSet::from_iter(self.charts_of(path).into_iter().flatten());
            all.extend(folders.into_iter().map(|folder| (folder.into(), variant.clone())));
        }
        all
    }

    /// A new release is compared with the chart's defaults.
    fn of_releases(&self) -> Vec<(String, Variant)> {
        let edited = |(written, pair): (&Release, Sides<Option<Release>>)| {
            let folder = pair.head.as_ref()?.folder()?.to_owned();
            let values = pair.map(|own| own.as_ref().map(|own| own.values.clone()).unwrap_or_default());
            let has_edited_file =
                pair.head.iter().flat_map(Release::files).any(|file| self.scope.edited.contains(file));
            let (label, keeper) =
                (format!("the release {} in {}", written.name, written.file), Keeper::Release(written.file.clone()));
            (values.base != values.head || has_edited_file)
                .then(|| (folder, Variant { label, values, keeper, ..Variant::default() }))
        };
        self.releases.pairs().into_iter().filter_map(edited).collect()
    }

    /// Whether rendering shows all that values do there.
    fn is_whole(&self, folder: Option<&str>) -> bool {
        let home = folder.and_then(|folder| self.charts.get(folder));
        home.is_some_and(|home| Chart::read(self.scope.files.head, home).missing.is_empty())
    }

    /// The settings that speak of RBAC and that no chart is rendered with: in a file, or in those that it names.
    pub fn unread(&self, side: Side, path: &Arc<str>) -> Vec<Unread> {
        let mut unread = self.unread_of_file(side, path);
        for release in releases::in_file(self.scope.files[side], path).iter() {
            let unedited = release.files().filter(|file| !self.scope.edited.contains(*file));
            let in_files = unedited.flat_map(|file| self.settings_in(side, file, &release.name));
            let own = Vec::from_iter(release.unread.iter().cloned().chain(in_files));
            if !own.is_empty() && !self.is_whole(self.releases.completed(side, release).folder()) {
                unread.extend(own);
            }
        }
        unread
    }

    fn settings_in(&self, side: Side, path: &Arc<str>, release: &str) -> Vec<Unread> {
        self.loose_values(side, path).map(|values| releases::unread_in(path, &values, release)).unwrap_or_default()
    }

    fn unread_of_file(&self, side: Side, path: &Arc<str>) -> Vec<Unread> {
        let is_unrendered = || match &self.charts_of(self.scope.name_on(Side::Head, path))[..] {
            [] => has_words(path, "values"),
            charts => !charts.iter().all(|own| self.is_whole(*own)),
        };
        Some(self.settings_in(side, path, "")).filter(|all| !all.is_empty() && is_unrendered()).unwrap_or_default()
    }
}
