//! Kubernetes manifests that the config says are applied together.

use super::file::{BundleSpec, ConfigFile};
use super::paths::Globs;
use super::yaml::Locator;
use crate::common::Result;

#[derive(Clone, Debug)]
pub struct ListedBundle {
    pub name: String,
    pub line: usize,
    pub recipe: Recipe,
}

#[derive(Clone, Debug)]
pub enum Recipe {
    Manifests(Globs),
    /// Its folder.
    Kustomization(String),
    Chart {
        folder: String,
        values: Vec<String>,
    },
}

fn from_root(path: &str) -> String {
    path.split('/').filter(|part| !matches!(*part, "" | ".")).collect::<Vec<_>>().join("/")
}

impl Recipe {
    fn read(spec: &BundleSpec, at: &Locator, path: &[&str]) -> Result<Self> {
        match (spec.manifests.items(), &spec.kustomization, &spec.chart, spec.values.items()) {
            (globs @ [_, ..], None, None, []) => Globs::read(globs, at, path).map(Self::Manifests),
            ([], Some(folder), None, []) => Ok(Self::Kustomization(from_root(folder))),
            ([], None, Some(folder), values) => Ok(Self::Chart {
                folder: from_root(folder),
                values: values.iter().map(|file| from_root(file)).collect(),
            }),
            _ => {
                Err(at
                    .problem(path, "a bundle has either `manifests`, a `kustomization`, or a `chart` and its `values`"))
            }
        }
    }
}

impl ListedBundle {
    pub(super) fn read_all(written: &ConfigFile, at: &Locator) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for (index, spec) in written.bundles.iter().enumerate() {
            let path = ["bundles", &index.to_string()];
            if all.iter().any(|other| other.name == spec.name) {
                return Err(at.problem(&path, format!("two bundles are named `{}`", spec.name)));
            }
            all.push(Self { name: spec.name.clone(), line: at.line(&path), recipe: Recipe::read(spec, at, &path)? });
        }
        Ok(all)
    }

    /// What the ids of its changes are made from.
    pub fn key(&self) -> String {
        format!("listed {}", self.name)
    }

    /// Whether the file is one of its plain manifests.
    pub fn groups(&self, path: &str) -> bool {
        matches!(&self.recipe, Recipe::Manifests(globs) if globs.matches(path))
    }

    pub fn values(&self) -> &[String] {
        if let Recipe::Chart { values, .. } = &self.recipe { values } else { &[] }
    }
}
