//! Which files are read, and which of them form entry points together.

use super::file::ConfigFile;
use super::yaml::Locator;
use crate::common::Result;
use crate::revision::is_within;
use globset::{GlobBuilder, GlobMatcher};

/// Paths from the root: files, folders, or globs with `*` and `**`.
#[derive(Clone, Debug, Default)]
pub struct Globs(Vec<GlobMatcher>);

impl Globs {
    pub fn new(patterns: &[String]) -> std::result::Result<Self, String> {
        let compile = |pattern: &String| {
            let glob =
                GlobBuilder::new(pattern.trim_start_matches("./").trim_matches('/')).literal_separator(true).build();
            glob.map(|glob| glob.compile_matcher()).map_err(|error| error.to_string())
        };
        match patterns.iter().find(|pattern| pattern.len() > 1000) {
            Some(_) => Err("a glob is longer than the limit of 1000 characters".into()),
            None => patterns.iter().map(compile).collect::<std::result::Result<_, _>>().map(Self),
        }
    }

    pub(super) fn read(patterns: &[String], at: &Locator, path: &[&str]) -> Result<Self> {
        Self::new(patterns).map_err(|cause| at.problem(path, cause))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn matches(&self, path: &str) -> bool {
        self.0.iter().any(|glob| matches(glob, path))
    }

    /// Whether a pattern is this very path.
    pub fn names(&self, path: &str) -> bool {
        self.0.iter().any(|glob| glob.glob().glob() == path)
    }

    /// The first pattern that matches none of the paths.
    pub fn unmatched<'a>(&self, paths: impl Iterator<Item = &'a str> + Clone) -> Option<&str> {
        self.0.iter().find(|glob| !paths.clone().any(|path| matches(glob, path))).map(|glob| glob.glob().glob())
    }
}

fn matches(glob: &GlobMatcher, path: &str) -> bool {
    let written = glob.glob().glob();
    let mut folders = path.match_indices('/').map(|(end, _)| &path[..end]);
    written == "." || is_within(path, written) || glob.is_match(path) || folders.any(|folder| glob.is_match(folder))
}

#[derive(Clone, Debug, Default)]
pub struct PathFilter {
    include: Globs,
    exclude: Globs,
}

impl PathFilter {
    pub(super) fn read(written: &ConfigFile, at: &Locator) -> Result<Self> {
        Ok(Self {
            include: Globs::read(&written.include, at, &["include"])?,
            exclude: Globs::read(&written.exclude, at, &["exclude"])?,
        })
    }

    pub fn include(&self) -> &Globs {
        &self.include
    }

    pub fn admits(&self, path: &str) -> bool {
        (self.include.is_empty() || self.include.matches(path)) && !self.exclude.matches(path)
    }
}

#[derive(Clone, Debug)]
pub struct EntryPoint {
    pub name: String,
    pub line: usize,
    /// A file, and the policy in it if there are several. `None` for a group of IAM documents.
    pub single: Option<(String, Option<String>)>,
    pub policies: Globs,
    pub boundary: Globs,
    pub guardrails: Vec<Globs>,
}

impl EntryPoint {
    pub(super) fn read_all(written: &ConfigFile, at: &Locator) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for (index, spec) in written.entry_points.iter().enumerate() {
            let path = ["entry-points", &index.to_string()];
            let globs = |patterns: &[String]| Globs::read(patterns, at, &path);
            let entry = Self {
                name: spec
                    .name
                    .clone()
                    .or(spec.policy.clone())
                    .or(spec.path.as_deref().map(|path| crate::lang::stem(path).into()))
                    .unwrap_or_default(),
                line: at.line(&path),
                single: spec.path.as_ref().map(|file| (file.trim_start_matches("./").into(), spec.policy.clone())),
                policies: globs(spec.policies.items())?,
                boundary: globs(spec.boundary.items())?,
                guardrails: spec
                    .service_control_policies
                    .items()
                    .iter()
                    .map(|level| globs(level.items()))
                    .collect::<Result<_>>()?,
            };
            let is_group = entry.globs().any(|globs| !globs.is_empty());
            if entry.single.is_some() == is_group || (is_group && (entry.policies.is_empty() || spec.name.is_none())) {
                return Err(at.problem(&path, "an entry point has either a `path`, or a `name` and IAM `policies`"));
            }
            if all.iter().any(|other| other.name == entry.name) {
                return Err(at.problem(&path, format!("two entry points are named `{}`", entry.name)));
            }
            all.push(entry);
        }
        Ok(all)
    }

    pub fn globs(&self) -> impl Iterator<Item = &Globs> {
        [&self.policies, &self.boundary].into_iter().chain(&self.guardrails)
    }

    /// Whether the file is one of several that make it up.
    pub fn groups(&self, path: &str) -> bool {
        self.single.is_none() && self.uses(path)
    }

    pub fn uses(&self, path: &str) -> bool {
        self.single.as_ref().is_some_and(|(own, _)| own == path) || self.globs().any(|globs| globs.matches(path))
    }
}
