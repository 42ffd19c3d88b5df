//! Renderings with made-up values, which show an edit that the chart's own values do not.

use super::chart::Chart;
use super::novelty::Shown;
use super::reach::Edit;
use super::render::Variant;
use super::rendering::{Rendering, renders};
use super::routes::Map;
use super::signs::rbac_lines;
use super::switches::{Keys, Layers, Settings, Switches, default_of};
use super::{iam_values, layout, probes};
use crate::common::limits::SWITCH_SETS;
use crate::common::words::listed_within;
use crate::common::{Result, Side, Sides};
use crate::sources::kubernetes::bundle::Twins;
use crate::sources::{Sway, Unread};

const SETTINGS_NAMED: usize = 3;

/// The written bundles, and then the made-up ones that show something more.
pub fn bundles(rendering: &Rendering<'_>) -> Result<Vec<Twins>> {
    let written = rendering.written()?;
    let mut trial = Trial::new(rendering, &written);
    let rendered = trial.tried.clone();
    if let Some(start) = rendered.first().filter(|_| rendering.is_explored_here()) {
        trial.try_chart(start)?;
    }
    for variant in rendered.iter().filter(|variant| rendering.has_edited_values(variant)) {
        trial.try_values_file(variant)?;
    }
    let mut all = Vec::from_iter(written.into_iter().map(|(_, twins)| twins).chain(trial.kept));
    let dormant = dormant_rbac(rendering, &all);
    if let Some(first) = all.iter_mut().find_map(|twins| twins.bundles.head.as_mut()) {
        first.unread.extend(trial.unreached.into_iter().chain(iam_values::edited(rendering)).chain(dormant));
    }
    Ok(all)
}

/// One revision is rendered only with its own values, and a listing must not then look as if the chart held nothing.
fn dormant_rbac(rendering: &Rendering<'_>, all: &[Twins]) -> Option<Unread> {
    let chart = rendering.charts.head.as_ref().filter(|_| rendering.scope.edited.is_empty())?;
    let is_empty = |twins: &Twins| renders(twins) && twins.bundles.head.iter().all(|own| own.held.is_empty());
    let has_rbac = chart.templates.values().any(|template| !rbac_lines(&template.source.text).is_empty());
    let reason = "the chart's own values turn none of its RBAC on; `diff` tries the switches that an edit lies behind";
    (has_rbac && all.iter().all(is_empty))
        .then(|| Unread { sway: Sway::Unlikely, ..Unread::of_file(&chart.home, reason, "") })
}

struct Trial<'a> {
    rendering: &'a Rendering<'a>,
    /// Each that renders, the written ones included.
    tried: Vec<Variant>,
    shown: Shown,
    kept: Vec<Twins>,
    unreached: Vec<Unread>,
}

impl<'a> Trial<'a> {
    fn new(rendering: &'a Rendering<'a>, written: &[(Variant, Twins)]) -> Self {
        let (mut shown, valid) = (Shown::default(), written.iter().filter(|(_, twins)| renders(twins)));
        valid.clone().filter(|_| !rendering.scope.edited.is_empty()).for_each(|(_, twins)| _ = shown.add(twins));
        Self {
            rendering,
            tried: valid.map(|(variant, _)| variant.clone()).collect(),
            shown,
            kept: Vec::new(),
            unreached: Vec::new(),
        }
    }

    fn layers(&self, variant: &Variant) -> Vec<Layers> {
        let layers = self.rendering.layers(variant);
        let sides = [Side::Base, Side::Head].into_iter().filter(|side| self.rendering.charts[*side].is_some());
        sides.map(|side| layers[side].clone()).collect()
    }

    fn app_version(&self, side: Side) -> Option<String> {
        let home = &self.rendering.charts[side].as_ref()?.home;
        Some(layout::parsed(self.rendering.scope.files[side], home)?.text_at("appVersion")?.into())
    }

    fn maps(&self) -> Sides<Option<Map<'a>>> {
        let (charts, files) = (&self.rendering.charts, &self.rendering.scope.files);
        let mut edited = self.rendering.scope.edited.iter().filter_map(|path| files.head.source(path));
        let may_aggregate = edited.any(|source| source.text.contains("aggregate-to"));
        Sides::of(|side| Some(Map::new(charts[side].as_ref()?, may_aggregate)))
    }

    fn try_chart(&mut self, start: &Variant) -> Result<()> {
        let (charts, maps) = (self.rendering.charts.map(Option::as_ref), self.maps());
        let mut edit = Edit::new(&maps);
        edit.add_templates(&charts);
        edit.add_values(&self.rendering.defaults());
        let data = charts.map(|chart| chart.map(Chart::data_digest));
        if data.base != data.head {
            edit.add_data();
        }
        let versions = Sides::of(|side| self.app_version(side));
        if versions.base != versions.head {
            edit.add_version();
        }
        // The branches of a packed subchart cannot be seen, but it can be switched on.
        let packed = charts.head.filter(|chart| chart.has_archives()).map(|chart| Switches::all_on(&chart.conditions));
        self.try_each(start, packed.into_iter().chain(edit.ways()), Shown::add)?;
        if let Some(layers) = self.layers(start).last().filter(|_| !self.shown.has_gains()) {
            self.try_each(start, edit.variations(layers), Shown::add_if_it_gains)?;
        }
        let files = self.rendering.scope.files.head;
        self.unreached.extend(
            charts.head.into_iter().flat_map(|chart| probes::unreached(&edit.wanted(), files, chart, &self.tried)),
        );
        Ok(())
    }

    /// It may be given after another file, which turns on what it is about.
    fn try_values_file(&mut self, variant: &Variant) -> Result<()> {
        let (written, maps) = (self.rendering.over_defaults(variant), self.maps());
        let mut edit = Edit::new(&maps);
        edit.add_values(&written);
        let is_set = |keys: &Keys| written.iter().any(|layers| !default_of(layers, keys).is_null());
        let is_its_own =
            self.rendering.plan.listed.is_some() || variant.release_file().is_some() || written.base.is_empty();
        self.try_each(
            variant,
            edit.ways().into_iter().filter(|_| !is_its_own).map(|way| way.without(is_set)),
            Shown::add_if_it_gains,
        )
    }

    fn try_each(
        &mut self,
        start: &Variant,
        all: impl IntoIterator<Item = Switches>,
        is_telling: fn(&mut Shown, &Twins) -> bool,
    ) -> Result<()> {
        let (layers, mut variants) = (self.layers(start), Vec::new());
        for settings in all.into_iter().map(|switches| switches.settings(&layers)) {
            let is_known = self
                .tried
                .iter()
                .chain(&variants)
                .any(|own: &Variant| own.settings == settings && own.values == start.values);
            if settings != Settings::default() && !is_known && variants.len() < SWITCH_SETS {
                let words =
                    Some(start.label.clone()).filter(|label| !label.is_empty()).into_iter().chain(settings.words());
                let label = listed_within(&Vec::from_iter(words), SETTINGS_NAMED);
                variants.push(Variant { label, settings, ..start.clone() });
            }
        }
        let twins = self.rendering.twins(&variants)?;
        // Made-up values may not suit the chart, and then they say nothing.
        let is_valid =
            |twins: &Twins| renders(twins) && twins.bundles.head.iter().all(|own| own.held.rejected.is_empty());
        for (variant, twins) in variants.into_iter().zip(twins).filter(|(_, twins)| is_valid(twins)) {
            self.tried.push(variant);
            if is_telling(&mut self.shown, &twins) {
                self.kept.push(twins);
            }
        }
        Ok(())
    }
}
