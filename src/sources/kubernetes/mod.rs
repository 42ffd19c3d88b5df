//! Kubernetes RBAC in manifests, Kustomize and Helm. `docs/kubernetes.md` says what is read.
//!
//! ```text
//! plain ─────┐
//! kustomize ─┼─► bundles, in both revisions ─► compare ─► entry points
//! helm ──────┘
//! ```

mod bundle;
mod compare;
mod helm;
mod kustomize;
mod manifest;
mod plain;
mod programs;
mod releases;
mod scope;
mod tool;

pub use helm::rbac_lines;

use super::{Both, Brief, Cache, Contents, Files, Paths, PolicySource, Unread};
use crate::common::{Result, Side, Sides};
use crate::config::Config;
use crate::lang::Syntax;
use crate::revision::Snapshot;
use bundle::{Bundle, Twins};
use scope::Scope;
use std::sync::Arc;

pub struct Kubernetes;

/// Whether the file says how its folder is rendered.
fn is_recipe(path: &str) -> bool {
    kustomize::is_kustomization(path) || helm::is_chart_file(path)
}

fn release_settings(files: &Files<'_>, path: &Arc<str>) -> Vec<Unread> {
    releases::in_file(files, path).iter().flat_map(|release| release.unread.clone()).collect()
}

/// A file that the user names is a bundle of its own.
fn named_file(scope: &Scope<'_>) -> Twins {
    let bundle = |side: Side| {
        let (files, path) = (scope.files[side], scope.files[side].named.as_ref()?);
        let mut bundle = Bundle::new(crate::lang::stem(path), path);
        let manifest = manifest::read(files, path);
        bundle.add(path, &manifest);
        bundle.unread.extend(manifest.unread.iter().cloned().chain(release_settings(files, path)));
        if let Some(source) = files.source(path).filter(|_| is_recipe(path)) {
            let reason = "it is rendered with the files around it, so name its folder";
            bundle.unread.push(Unread::of_file(path, reason, &source.text));
        }
        Some(bundle)
    };
    Twins { key: String::new(), bundles: Sides::of(bundle) }
}

fn read(scope: &Scope<'_>) -> Result<Sides<Contents>> {
    let mut contents = Sides::of(|_| Contents::default());
    if scope.paths.is_empty() {
        return Ok(contents);
    }
    if scope.files.head.named.is_some() {
        return compare::entries(vec![named_file(scope)], scope, contents);
    }
    let (graphs, charts) = (kustomize::Graphs::new(scope)?, helm::Charts::new(scope)?);
    let plain = plain::Plain::new(scope, &graphs, &charts)?;
    plain.add_unread(&mut contents);
    charts.add_unread_values(&mut contents);
    let mut all = plain.bundles();
    all.extend(kustomize::bundles(scope, &graphs)?);
    all.extend(charts.bundles()?);
    compare::entries(all, scope, contents)
}

impl PolicySource for Kubernetes {
    fn may_read(&self, path: &str) -> bool {
        matches!(Syntax::of(path), Some(Syntax::Json | Syntax::Yaml | Syntax::Template))
            || is_recipe(path)
            || programs::is_program(path)
    }

    /// Its units are the files that evidently belong to it. In a diff, any edited file may reach a bundle.
    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        let is_unit = |path: &Arc<str>| {
            is_recipe(path) || !manifest::read(files, path).is_empty() || !release_settings(files, path).is_empty()
        };
        files.those(paths.iter().filter(|path| self.may_read(path) || files.is_named(path)), is_unit)
    }

    /// One revision is read as an edit that adds everything.
    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents> {
        let (nothing, cache, no_config) = (Snapshot::empty(""), Cache::default(), Config::default());
        let scope = Scope {
            files: Sides { base: &Files::new(&nothing, &cache, None), head: files },
            configs: Sides { base: &no_config, head: brief.config },
            paths: units,
            edited: &Paths::new(),
            changes: &[],
            is_root: &|_, path| (brief.is_root)(path),
            is_whole: true,
        };
        Ok(read(&scope)?.head)
    }

    fn read_both(&self, both: &Both<'_>, units: &Paths) -> Option<Result<Sides<Contents>>> {
        let Both { files, configs, changes, edited, is_root, is_whole } = *both;
        let paths = &units.union(edited).cloned().collect();
        let (files, configs) = (files.map(|own| own), configs.map(|own| own));
        Some(read(&Scope { files, configs, paths, edited, changes, is_root, is_whole }))
    }
}
