//! Each chart is a bundle with its defaults, one with each of its values files, and one with each set of
//! switches that an edit lies behind.

mod branches;
mod chart;
mod conditions;
mod layout;
mod reach;
mod render;
mod signs;
mod switches;

pub use layout::is_chart_file;

use super::bundle::{Bundle, Origin, Twins, name_of};
use super::scope::Scope;
use crate::common::{Result, Side, Sides, workers};
use crate::config::{ListedBundle, Recipe};
use crate::revision::{folder_of, is_within};
use crate::sources::Paths;
use chart::Chart;
use render::Variant;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub struct Charts<'a> {
    scope: &'a Scope<'a>,
    /// Each chart's file, by its folder.
    homes: Sides<BTreeMap<&'a str, &'a Arc<str>>>,
}

/// One chart in both revisions, and what it is rendered with.
struct Plan<'a> {
    key: String,
    name: String,
    homes: Sides<Option<&'a Arc<str>>>,
    listed: Option<Sides<&'a ListedBundle>>,
}

impl<'a> Charts<'a> {
    pub fn new(scope: &'a Scope<'a>) -> Self {
        Self { scope, homes: scope.files.map(|files| layout::homes(files)) }
    }

    /// Whether a file means something only once a chart is rendered with it.
    pub fn render(&self, side: Side, path: &str) -> bool {
        let mut folders = [0].into_iter().chain(path.match_indices('/').map(|(end, _)| end)).map(|end| &path[..end]);
        let is_listed =
            || self.scope.configs[side].bundles.iter().any(|listed| listed.values().iter().any(|own| own == path));
        folders.any(|folder| self.homes[side].contains_key(folder) && layout::is_input(folder, path)) || is_listed()
    }

    fn is_reached(&self, homes: &Sides<Option<&Arc<str>>>) -> bool {
        let folders =
            |side: Side| homes[side].map(|home| layout::folders_of(self.scope.files[side], home)).unwrap_or_default();
        let folders = [folders(Side::Base), folders(Side::Head)].concat();
        self.scope.paths.iter().any(|path| folders.iter().any(|folder| is_within(path, folder)))
    }

    /// A chart that moves is the same chart.
    fn found(&self) -> Vec<Plan<'a>> {
        let is_top = |side: Side, home: &Arc<str>| {
            (self.scope.is_root)(side, home)
                && layout::parent_folder(folder_of(home)).is_none_or(|own| !self.homes[side].contains_key(own))
        };
        let mut all: BTreeMap<&str, Sides<Option<&'a Arc<str>>>> = BTreeMap::new();
        for (folder, home) in self.homes.base.iter().filter(|(_, home)| is_top(Side::Base, home)) {
            let stays = self.homes.head.contains_key(folder);
            all.entry(if stays { folder } else { folder_of(self.scope.name_on(Side::Head, home)) }).or_default().base =
                Some(home);
        }
        for (folder, home) in self.homes.head.iter().filter(|(_, home)| is_top(Side::Head, home)) {
            all.entry(folder).or_default().head = Some(home);
        }
        let plan = |(folder, homes): (&str, Sides<Option<&'a Arc<str>>>)| Plan {
            key: format!("chart {}", homes.base.map_or(folder, |home| folder_of(home))),
            name: name_of(folder).into(),
            homes,
            listed: None,
        };
        all.into_iter().filter(|(_, homes)| self.is_reached(homes)).map(plan).collect()
    }

    fn listed(&self, listed: Sides<&'a ListedBundle>) -> Option<Plan<'a>> {
        let folders =
            listed.map(|own| if let Recipe::Chart { folder, .. } = &own.recipe { Some(folder.as_str()) } else { None });
        let homes = Sides::of(|side| self.homes[side].get(folders[side]?).copied());
        let has_wanted_values =
            listed.iter().flat_map(|own| own.values()).any(|path| self.scope.paths.contains(&**path));
        let is_wanted = folders.iter().any(Option::is_some)
            && (self.scope.is_whole || has_wanted_values || self.is_reached(&homes));
        is_wanted.then(|| Plan {
            key: listed.head.key(),
            name: listed.head.name.clone(),
            homes,
            listed: Some(listed.clone()),
        })
    }

    pub fn bundles(&self) -> Result<Vec<Twins>> {
        let mut plans = self.found();
        plans.extend(self.scope.listed().into_iter().filter_map(|listed| self.listed(listed)));
        let all = workers::map(&plans, |plan| Rendering::new(self.scope, plan).all())?;
        Ok(all.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

struct Rendering<'a> {
    scope: &'a Scope<'a>,
    plan: &'a Plan<'a>,
    charts: Sides<Option<Chart>>,
}

impl<'a> Rendering<'a> {
    fn new(scope: &'a Scope<'a>, plan: &'a Plan<'a>) -> Self {
        Self { scope, plan, charts: Sides::of(|side| Some(Chart::read(scope.files[side], plan.homes[side]?))) }
    }

    fn is_chart_edited(&self) -> bool {
        let Sides { base, head } = self.charts.map(|chart| chart.as_ref().map(|own| (&own.tree, own.missing_digest())));
        base != head
    }

    /// The defaults and each values file. A revision that lacks a values file has the defaults in its place.
    fn written_variants(&self) -> Vec<Variant> {
        if let Some(listed) = &self.plan.listed {
            return vec![Variant {
                values: listed.map(|own| own.values().iter().map(|path| Arc::from(&**path)).collect()),
                ..Variant::default()
            }];
        }
        let folders = self.plan.homes.map(|home| home.map(|home| folder_of(home)));
        let own = |side: Side| {
            folders[side].map(|folder| layout::values_files(self.scope.files[side], folder)).unwrap_or_default()
        };
        let names: BTreeSet<&str> = own(Side::Base).into_iter().chain(own(Side::Head)).collect();
        let with_file = |name: &str| {
            let path = |side: Side| {
                folders[side].map(|folder| layout::inside(folder, name)).filter(|path| self.scope.files[side].has(path))
            };
            Variant { label: name.into(), values: Sides::of(|side| Vec::from_iter(path(side))), ..Variant::default() }
        };
        [Variant::default()].into_iter().chain(names.into_iter().map(with_file)).collect()
    }

    fn all(&self) -> Result<Vec<Twins>> {
        let (written, is_edited) = (self.written_variants(), self.is_chart_edited());
        let has_edited_values =
            |variant: &&Variant| variant.values.iter().flatten().any(|path| self.scope.edited.contains(path));
        let wanted = written.iter().filter(|variant| is_edited || self.scope.is_whole || has_edited_values(variant));
        let mut all = self.twins(&wanted.cloned().collect::<Vec<_>>())?;
        let renders = |twins: &Twins| twins.bundles.iter().flatten().all(|own| matches!(own.origin, Origin::Rendered));
        if !is_edited || self.scope.edited.is_empty() || self.plan.listed.is_some() || !all.iter().any(renders) {
            return Ok(all);
        }
        let edit = reach::Edit::new(&self.charts);
        let tried = edit.variants();
        // Made-up values may not suit the chart, and then they say nothing.
        let is_valid =
            |twins: &Twins| renders(twins) && twins.bundles.head.iter().all(|own| own.held.rejected.is_empty());
        let (tried, switched): (Vec<Variant>, Vec<Twins>) =
            tried.iter().cloned().zip(self.twins(&tried)?).filter(|(_, twins)| is_valid(twins)).unzip();
        let unreached = edit.unreached(self.scope.files.head, written.iter().chain(&tried));
        all.iter_mut()
            .filter_map(|twins| twins.bundles.head.as_mut())
            .take(1)
            .for_each(|own| own.unread.extend(unreached.clone()));
        Ok(all.into_iter().chain(switched).collect())
    }

    fn twins(&self, variants: &[Variant]) -> Result<Vec<Twins>> {
        let jobs: Vec<(&Variant, Side)> =
            variants.iter().flat_map(|own| [(own, Side::Base), (own, Side::Head)]).collect();
        let mut bundles = workers::map(&jobs, |(variant, side)| self.bundle(variant, *side))?.into_iter();
        let twins = |variant: &Variant| Twins {
            key: format!("{} {}", self.plan.key, variant.label),
            bundles: Sides::of(|_| bundles.next().flatten()),
        };
        Ok(variants.iter().map(twins).collect())
    }

    fn bundle(&self, variant: &Variant, side: Side) -> Option<Bundle> {
        let (files, config) = (self.scope.files[side], self.scope.configs[side]);
        let name = if variant.label.is_empty() {
            self.plan.name.clone()
        } else {
            format!("{} with {}", self.plan.name, variant.label)
        };
        let is_there = self.charts[side].is_some() && variant.values[side].iter().all(|path| files.has(path));
        if let Some(problem) =
            self.plan.listed.as_ref().filter(|_| !is_there).and_then(|listed| config.lacks_bundle(listed[side]))
        {
            return Some(Bundle::missing(&name, config.path(), problem));
        }
        let mut bundle = render::bundle(files, self.charts[side].as_ref()?, variant, side, &name);
        bundle.files.extend(self.plan.listed.iter().map(|_| config.path().into()).collect::<Paths>());
        Some(bundle)
    }
}
