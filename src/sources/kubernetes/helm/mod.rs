//! Each chart is a bundle with its defaults, one with each of its values files, and one with each set of
//! switches that an edit lies behind.

mod branches;
mod chart;
mod conditions;
mod iam_values;
mod layout;
mod novelty;
mod outline;
mod outside;
mod probes;
mod reach;
mod render;
mod rendering;
mod routes;
mod signs;
mod switches;
mod trial;

pub use layout::is_chart_file;
pub use signs::rbac_lines;

use super::bundle::{Twins, name_of};
use super::scope::Scope;
use crate::common::{Result, Side, Sides, workers};
use crate::config::{ListedBundle, Recipe};
use crate::revision::{folder_of, is_within};
use crate::sources::Contents;
use layout::Homes;
use outside::Outside;
use rendering::{Plan, Rendering};
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Charts<'a> {
    scope: &'a Scope<'a>,
    homes: Sides<Homes<'a>>,
    outside: Outside<'a>,
}

/// Those that are rendered for their own sake, and are no subchart.
fn tops<'a>(scope: &Scope<'_>, side: Side, homes: &Homes<'a>) -> Homes<'a> {
    let is_top = |(folder, home): &(&str, &Arc<str>)| {
        (scope.is_root)(side, home) && layout::parent_folder(folder).is_none_or(|own| !homes.contains_key(own))
    };
    homes.clone().into_iter().filter(is_top).collect()
}

impl<'a> Charts<'a> {
    pub fn new(scope: &'a Scope<'a>) -> Result<Self> {
        let homes = scope.files.map(|files| layout::homes(files));
        Ok(Self { scope, outside: Outside::new(scope, tops(scope, Side::Head, &homes.head))?, homes })
    }

    /// The settings that speak of RBAC, and that no chart is rendered with. Taking one away may grant, unless its
    /// file goes too.
    pub fn add_unread_values(&self, contents: &mut Sides<Contents>) {
        for (side, contents) in [(Side::Base, &mut contents.base), (Side::Head, &mut contents.head)] {
            let stays = |path: &&Arc<str>| self.scope.files.head.has(self.scope.name_on(Side::Head, path));
            let paths = self.scope.paths.iter().filter(|path| (self.scope.is_root)(side, path)).filter(stays);
            contents.unread.extend(paths.flat_map(|path| self.outside.unread(side, path)));
        }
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
        let mut all: BTreeMap<&str, Sides<Option<&'a Arc<str>>>> = BTreeMap::new();
        for (folder, home) in tops(self.scope, Side::Base, &self.homes.base) {
            let stays = self.homes.head.contains_key(folder);
            all.entry(if stays { folder } else { folder_of(self.scope.name_on(Side::Head, home)) }).or_default().base =
                Some(home);
        }
        for (folder, home) in tops(self.scope, Side::Head, &self.homes.head) {
            all.entry(folder).or_default().head = Some(home);
        }
        let plan = |(folder, homes): (&str, Sides<Option<&'a Arc<str>>>)| Plan {
            key: format!("chart {}", homes.base.map_or(folder, |home| folder_of(home))),
            name: name_of(folder).into(),
            homes,
            listed: None,
            outside: self.outside.variants(folder),
        };
        all.into_iter().map(plan).filter(|plan| !plan.outside.is_empty() || self.is_reached(&plan.homes)).collect()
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
            outside: Vec::new(),
        })
    }

    pub fn bundles(&self) -> Result<Vec<Twins>> {
        let mut plans = self.found();
        plans.extend(self.scope.listed().into_iter().filter_map(|listed| self.listed(listed)));
        let all = workers::map(&plans, |plan| trial::bundles(&Rendering::new(self.scope, plan)))?;
        Ok(all.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}
