//! Values that fill the IAM policies in a chart's templates. Those are read as they stand and not rendered, so an
//! edit to such a value is not analysed.

use super::chart::Chart;
use super::outline::speaks_of_marks;
use super::rendering::Rendering;
use super::routes::{Hop, Map};
use super::switches::{Keys, Layers, given_in};
use crate::policy::Place;
use crate::sources::surroundings::telling;
use crate::sources::{Unread, iam, template};
use std::collections::BTreeMap;

/// Each value that a template with a policy in it names, and the first place where one does.
fn used_by_policies(chart: Option<&Chart>) -> BTreeMap<Keys, Place> {
    let mut used = BTreeMap::new();
    let has_policies = |chart: &&Chart| chart.templates.values().any(|own| iam::is_mentioned_in(&own.source.text));
    let follows_marks = false;
    let Some(map) = chart.filter(has_policies).map(|own| Map::new(own, follows_marks)) else { return used };
    for outline in map.outlines.iter().filter(|own| iam::is_mentioned_in(&own.template.source.text)) {
        for line in outline.numbers().filter(|line| may_bear_on_access(outline.line(*line))) {
            let place = Place { file: outline.template.source.path.clone(), line };
            for keys in map.values_at(&Hop { outline, line, branch: None }).into_iter().filter(|own| !own.is_empty()) {
                used.entry(keys).or_insert_with(|| place.clone());
            }
        }
    }
    used
}

fn may_bear_on_access(line: &str) -> bool {
    !speaks_of_marks(line) && !template::telling_lines(line).is_empty()
}

/// A value that holds a policy itself is compared by its shape.
fn said_in(layers: &Layers, keys: &Keys) -> Vec<String> {
    let plain = given_in(layers, keys).filter(|value| !iam::is_mentioned_in(&value.to_json().to_string()));
    let mut said = Vec::from_iter(plain.map(telling));
    said.dedup();
    said
}

/// Parts of the head. A value that only one revision's policies use shows in the edit to the template.
pub fn edited(rendering: &Rendering<'_>) -> Vec<Unread> {
    let used = rendering.charts.map(|chart| used_by_policies(chart.as_ref()));
    let in_both = Vec::from_iter(used.head.iter().filter(|(keys, _)| used.base.contains_key(*keys)));
    let variants = if in_both.is_empty() { Vec::new() } else { rendering.written_variants() };
    let mut parts = Vec::new();
    for layers in variants.iter().map(|variant| rendering.layers(variant)) {
        for (keys, place) in &in_both {
            let (said, name) = (layers.map(|own| said_in(own, keys)), keys.join("."));
            if said.base != said.head {
                let reason = format!("the value `{name}` is edited, and line {} uses it for a policy", place.line);
                parts.push(Unread::new((*place).clone(), reason, &format!("{name} {:?} {:?}", said.base, said.head)));
            }
        }
    }
    parts
}
