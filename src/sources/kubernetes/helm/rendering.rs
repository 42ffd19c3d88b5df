//! One chart in both revisions, rendered with the values that its files give it.

use super::chart::Chart;
use super::layout;
use super::render::{self, Keeper, Variant};
use super::switches::{Keys, Layers};
use crate::common::{Result, Side, Sides, workers};
use crate::config::{ListedBundle, Recipe};
use crate::revision::folder_of;
use crate::sources::Paths;
use crate::sources::kubernetes::bundle::{Bundle, Origin, Twins};
use crate::sources::kubernetes::releases::Values;
use crate::sources::kubernetes::scope::Scope;
use std::collections::BTreeSet;
use std::sync::Arc;

/// One chart in both revisions, and what it is rendered with.
pub struct Plan<'a> {
    pub key: String,
    pub name: String,
    pub homes: Sides<Option<&'a Arc<str>>>,
    pub listed: Option<Sides<&'a ListedBundle>>,
    /// With edited values from outside its folder.
    pub outside: Vec<Variant>,
}

pub fn renders(twins: &Twins) -> bool {
    twins.bundles.iter().flatten().all(|own| matches!(own.origin, Origin::Rendered))
}

fn fails_throughout(twins: &Twins) -> bool {
    twins.bundles.iter().all(|own| own.as_ref().is_some_and(|own| matches!(own.origin, Origin::NotRendered(_))))
}

pub struct Rendering<'a> {
    pub scope: &'a Scope<'a>,
    pub plan: &'a Plan<'a>,
    pub charts: Sides<Option<Chart>>,
}

impl<'a> Rendering<'a> {
    pub fn new(scope: &'a Scope<'a>, plan: &'a Plan<'a>) -> Self {
        let mut charts = Sides::of(|side| Some(Chart::read(scope.files[side], plan.homes[side]?)));
        if let Sides { base: Some(old), head: Some(new) } = &mut charts {
            old.keeps_templates = old.templates_digest() == new.templates_digest();
            new.keeps_templates = old.keeps_templates;
        }
        Self { scope, plan, charts }
    }

    fn is_chart_edited(&self) -> bool {
        let Sides { base, head } = self.charts.map(|chart| chart.as_ref().map(|own| (&own.tree, own.missing_digest())));
        base != head
    }

    /// The defaults and each values file. A revision that lacks a values file has the defaults in its place.
    pub fn written_variants(&self) -> Vec<Variant> {
        if let Some(listed) = &self.plan.listed {
            return vec![Variant {
                values: listed.map(|own| own.values().iter().map(|path| Values::file(&**path)).collect()),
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
            Variant {
                label: name.into(),
                values: Sides::of(|side| Vec::from_iter(path(side).map(Values::file))),
                ..Variant::default()
            }
        };
        [Variant::default()]
            .into_iter()
            .chain(names.into_iter().map(with_file))
            .chain(self.plan.outside.clone())
            .collect()
    }

    /// Those that the edit can change. Defaults that cannot be rendered are left out if other values stand in.
    pub fn written(&self) -> Result<Vec<(Variant, Twins)>> {
        let is_all_wanted = self.scope.is_whole || self.is_chart_edited();
        let wanted = self.written_variants().into_iter().filter(|own| is_all_wanted || self.has_edited_values(own));
        let wanted = Vec::from_iter(wanted);
        let mut all = Vec::from_iter(wanted.iter().cloned().zip(self.twins(&wanted)?));
        let has_stand_in = all.iter().any(|(_, twins)| renders(twins)) || self.is_listed_elsewhere();
        all.retain(|(variant, twins)| !(has_stand_in && variant.is_plain() && fails_throughout(twins)));
        Ok(all)
    }

    pub fn defaults(&self) -> Sides<Layers> {
        self.charts.map(|chart| chart.as_ref().map(|own| own.defaults.clone()).unwrap_or_default())
    }

    pub fn over_defaults(&self, variant: &Variant) -> Sides<Layers> {
        let layer = |side: Side, values: &Values| Some((Keys::new(), values.parsed(self.scope.files[side])?));
        Sides::of(|side| variant.values[side].iter().filter_map(|values| layer(side, values)).collect())
    }

    pub fn layers(&self, variant: &Variant) -> Sides<Layers> {
        let (defaults, written) = (self.defaults(), self.over_defaults(variant));
        Sides::of(|side| [&defaults[side][..], &written[side]].concat())
    }

    pub fn has_edited_values(&self, variant: &Variant) -> bool {
        variant.keeper != Keeper::Chart
            || variant.values.iter().flatten().any(|own| self.scope.edited.contains(&own.path))
    }

    fn is_listed_elsewhere(&self) -> bool {
        let is_own = |listed: &ListedBundle| matches!(&listed.recipe, Recipe::Chart { folder, .. } if self.plan.homes.head.is_some_and(|home| folder_of(home) == folder));
        self.plan.listed.is_none() && self.scope.configs.base.bundles.iter().any(is_own)
    }

    /// A bundle that the config lists leaves the switches to the chart's own, unless that cannot be rendered.
    pub fn is_explored_here(&self) -> bool {
        let fails_alone = || self.twins(&[Variant::default()]).is_ok_and(|all| !all.iter().any(renders));
        !self.scope.edited.is_empty() && self.is_chart_edited() && (self.plan.listed.is_none() || fails_alone())
    }

    pub fn twins(&self, variants: &[Variant]) -> Result<Vec<Twins>> {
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
        let lacking = match self.charts[side] {
            Some(_) => {
                variant.values[side].iter().find(|own| !files.has(&own.path)).map(|own| format!("file `{}`", own.path))
            }
            None => Some("chart in the folder that it names".into()),
        };
        if let Some((listed, what)) = self.plan.listed.as_ref().zip(lacking)
            && let Some(problem) = config.lacks_bundle(listed[side], &what)
        {
            return Some(Bundle::missing(&name, config.path(), problem));
        }
        let mut bundle = render::bundle(files, self.charts[side].as_ref()?, variant, side, &name);
        bundle.files.extend(self.plan.listed.iter().map(|_| config.path().into()).collect::<Paths>());
        Some(bundle)
    }
}
