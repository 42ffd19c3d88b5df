//! `policy-impact.yaml`, and the approvals beside it.

pub mod approvals;
mod bundles;
mod declaration;
mod demands;
mod file;
mod kinds;
mod paths;
mod property;
mod reader;
mod yaml;

pub use bundles::{ListedBundle, Recipe};
pub use declaration::Declaration;
pub use file::ConfigFile;
pub use paths::{EntryPoint, Globs, PathFilter};
pub use property::{Demand, ObligationRule, Property};

use crate::common::limits::ORDER_NAMES;
use crate::common::{Problem, Result, Source};
use crate::policy::{Expr, Order, Orders};
use crate::results::Gate;
use crate::revision::Snapshot;
use file::OrderSpec;
use std::collections::BTreeMap;
use std::sync::Arc;
use yaml::Locator;

pub const FILE_NAME: &str = "policy-impact.yaml";
/// Read too, because it is easily written by mistake.
pub const OTHER_FILE_NAME: &str = "policy-impact.yml";
const VERSION: u32 = 1;

/// Whether it is a config or a list of approvals, in any folder.
pub fn is_own_file(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    [FILE_NAME, OTHER_FILE_NAME, approvals::FILE_NAME].contains(&name)
}

/// An expression, as written and as read.
#[derive(Clone, Debug)]
pub struct Assumption {
    pub text: String,
    pub expr: Expr,
    pub line: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Config {
    /// The file as written, which says whether two configs differ.
    pub written: ConfigFile,
    pub source: Option<Arc<Source>>,
    pub orders: Orders,
    pub declarations: Vec<Declaration>,
    pub assumptions: Vec<Assumption>,
    pub properties: Vec<Property>,
    pub gate: Gate,
    pub paths: PathFilter,
    pub entry_points: Vec<EntryPoint>,
    pub bundles: Vec<ListedBundle>,
    pub warnings: Vec<String>,
}

impl Config {
    pub fn read(source: Source) -> Result<Self> {
        let source = Arc::new(source);
        let (written, mut at) = yaml::read::<ConfigFile>(&source)?;
        if written.version.is_some_and(|version| version != VERSION) {
            return Err(at
                .problem(&["version"], format!("this release reads version {VERSION} of the config"))
                .hint("upgrade policy-impact"));
        }
        let mut orders = Orders::default();
        for (name, spec) in &written.orders {
            orders.by_name.insert(name.clone(), Arc::new(read_order(name, spec, &at)?));
        }
        let declarations = written.attributes.iter().map(|(name, spec)| Declaration::read(name, spec, &orders, &at));
        let declarations: Vec<Declaration> = declarations.collect::<Result<_>>()?;
        orders.by_attribute =
            declarations.iter().filter_map(|declared| Some((declared.name.clone(), declared.order.clone()?))).collect();
        let mut assumptions = Vec::new();
        for (index, text) in written.assume.iter().enumerate() {
            let path = ["assume", &index.to_string()];
            assumptions.push(Assumption {
                text: text.clone(),
                expr: at.expression(&path, text)?,
                line: at.line(&path),
            });
        }
        let kinds = written.gate.as_ref().map(|gate| [&["none".to_owned()], gate.fail_on.items()].concat().join(","));
        let gate =
            kinds.map(|kinds| kinds.parse().map_err(|cause| at.problem(&["gate", "fail-on"], cause))).transpose()?;
        Ok(Self {
            properties: demands::read_all(&written.properties, &orders, &mut at)?,
            paths: PathFilter::read(&written, &at)?,
            entry_points: EntryPoint::read_all(&written, &at)?,
            bundles: ListedBundle::read_all(&written, &at)?,
            gate: gate.unwrap_or_default(),
            warnings: at.warnings,
            source: Some(source.clone()),
            written,
            orders,
            declarations,
            assumptions,
        })
    }

    /// Whether it declares or assumes anything about attributes.
    pub fn narrows_requests(&self) -> bool {
        !self.declarations.is_empty() || !self.assumptions.is_empty()
    }

    pub fn path(&self) -> &str {
        self.source.as_ref().map_or(FILE_NAME, |source| &source.path)
    }

    /// The line of a key at the top of the file.
    pub fn line_of(&self, key: &str) -> usize {
        self.source.as_ref().and_then(|source| source.text.lines().position(|line| line.starts_with(key))).unwrap_or(0)
            + 1
    }

    pub fn lacks_policy(&self, listed: &EntryPoint) -> Problem {
        let file = listed.single.as_ref().map_or("", |(file, _)| file);
        self.problem_on(listed.line, format!("entry point `{}`: there is no such policy in `{file}`", listed.name))
    }

    /// `None` if only another revision's config lists it.
    pub fn lacks_bundle(&self, listed: &ListedBundle, what: &str) -> Option<Problem> {
        let own = self.bundles.iter().find(|own| own.name == listed.name)?;
        Some(self.problem_on(own.line, format!("bundle `{}`: there is no {what}", own.name)))
    }

    /// Warnings about paths that match none of a revision's files, since a slip in one takes policies out of the gate.
    pub fn idle_paths(&self, snapshot: &Snapshot<'_>) -> Vec<String> {
        let paths = Vec::from_iter(snapshot.files().map(|(path, _)| &**path));
        let of_bundles = self.bundles.iter().filter_map(|bundle| match &bundle.recipe {
            Recipe::Manifests(globs) => globs.unmatched(paths.iter().copied()),
            Recipe::Kustomization(folder) | Recipe::Chart { folder, .. } => {
                snapshot.paths_under(folder).next().is_none().then_some(&**folder)
            }
        });
        let idle = self.paths.include().unmatched(paths.iter().copied()).into_iter().chain(of_bundles);
        idle.map(|pattern| format!("{}: `{pattern}` matches no file", self.path())).collect()
    }

    pub fn problem_on(&self, line: usize, cause: impl Into<String>) -> Problem {
        match &self.source {
            Some(source) => source.problem_on(line, cause),
            None => Problem::new(cause).in_file(FILE_NAME),
        }
    }
}

fn read_order(name: &str, spec: &OrderSpec, at: &Locator) -> Result<Order> {
    let mut below: BTreeMap<String, Vec<String>> = BTreeMap::new();
    match spec {
        OrderSpec::Chain(names) => {
            for (index, upper) in names.iter().enumerate() {
                below.entry(upper.clone()).or_default().extend(names[..index].last().cloned());
            }
        }
        OrderSpec::Partial(edges) => below.extend(
            edges
                .iter()
                .map(|(upper, lower)| (upper.clone(), lower.iter().flat_map(|lower| lower.items()).cloned().collect())),
        ),
    }
    let names: std::collections::BTreeSet<&String> = below.keys().chain(below.values().flatten()).collect();
    if names.len() > ORDER_NAMES {
        return Err(
            at.problem(&["orders", name], format!("order `{name}` has more names than the limit of {ORDER_NAMES}"))
        );
    }
    Order::new(name, &below).map_err(|cycle| {
        at.problem(&["orders", name], format!("order `{name}` is cyclic: {}", cycle.join(" is above ")))
    })
}
