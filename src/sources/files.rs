//! A revision's files as sources read them: each content is decoded and parsed once.

use super::Paths;
use crate::common::{Deadline, Result, Source, workers};
use crate::config::is_own_file;
use crate::lang::document::{Node, read_json, read_json_or_yaml, read_yaml};
use crate::lang::{Syntax, is_policy_without_extension};
use crate::revision::{Content, Snapshot};
use rustc_hash::FxHashMap;
use std::any::{Any, TypeId};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

type Made = FxHashMap<(Arc<str>, Content, TypeId), Arc<dyn Any + Send + Sync>>;

/// What has been made of each content, shared between revisions.
#[derive(Default)]
pub struct Cache {
    made: Mutex<Made>,
    /// When a tool that renders files is stopped.
    deadline: Deadline,
}

impl Cache {
    pub fn until(deadline: Deadline) -> Self {
        Self { deadline, ..Self::default() }
    }

    fn locked(&self) -> MutexGuard<'_, Made> {
        self.made.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Forgets what this revision does not have, so that a long history takes no more memory than a short one.
    pub fn keep_only(&self, snapshot: &Snapshot<'_>) {
        self.locked().retain(|(path, content, _), _| snapshot.get(path) == Some(content));
    }
}

pub struct Files<'a> {
    pub snapshot: &'a Snapshot<'a>,
    cache: &'a Cache,
    /// A file that the user named, which is read whatever its extension.
    pub named: Option<Arc<str>>,
    /// Whether that file is compared with another, so that what lies beside it is no part of it.
    pub is_alone: bool,
}

struct Decoded {
    source: Arc<Source>,
    guessed_encoding: Option<&'static str>,
}

impl<'a> Files<'a> {
    pub fn new(snapshot: &'a Snapshot<'a>, cache: &'a Cache, named: Option<Arc<str>>) -> Self {
        Self { snapshot, cache, named, is_alone: false }
    }

    pub fn alone(self) -> Self {
        Self { is_alone: true, ..self }
    }

    pub fn deadline(&self) -> Deadline {
        self.cache.deadline
    }

    /// Every file but submodules and this tool's own.
    pub fn paths(&self) -> impl Iterator<Item = &'a Arc<str>> + use<'a> {
        let is_file =
            |(path, content): &(&Arc<str>, &Content)| !matches!(content, Content::Submodule(_)) && !is_own_file(path);
        self.snapshot.files().filter(is_file).map(|(path, _)| path)
    }

    pub fn has(&self, path: &str) -> bool {
        self.snapshot.get(path).is_some_and(|content| !matches!(content, Content::Submodule(_))) && !is_own_file(path)
    }

    pub fn is_named(&self, path: &str) -> bool {
        self.named.as_deref() == Some(path)
    }

    /// What `make` gives for a file. It may depend on nothing but that file, and its type says what it is.
    pub fn made<T: Send + Sync + 'static>(&self, path: &Arc<str>, make: impl FnOnce() -> T) -> Arc<T> {
        let Some(content) = self.snapshot.get(path) else { return Arc::new(make()) };
        let key = (path.clone(), content.clone(), TypeId::of::<T>());
        let known = self.cache.locked().get(&key).cloned();
        known.and_then(|known| known.downcast().ok()).unwrap_or_else(|| {
            let made = Arc::new(make());
            self.cache.locked().insert(key, made.clone());
            made
        })
    }

    fn decoded(&self, path: &Arc<str>) -> Option<Arc<Result<Decoded>>> {
        let content = self.snapshot.get(path).filter(|_| self.has(path))?;
        Some(self.made(path, || {
            let decoded = self.snapshot.read(path, content)?;
            Ok(Decoded { source: Arc::new(Source::new(path, decoded.text)), guessed_encoding: decoded.guessed })
        }))
    }

    /// Nothing if the file is absent or is not text.
    pub fn source(&self, path: &Arc<str>) -> Option<Arc<Source>> {
        Some(self.decoded(path)?.as_ref().as_ref().ok()?.source.clone())
    }

    /// Why a file that is there is not text.
    pub fn problem(&self, path: &Arc<str>) -> Option<crate::common::Problem> {
        self.decoded(path)?.as_ref().as_ref().err().cloned()
    }

    pub fn guessed_encoding(&self, path: &Arc<str>) -> Option<&'static str> {
        self.decoded(path)?.as_ref().as_ref().ok()?.guessed_encoding
    }

    pub fn syntax(&self, path: &Arc<str>) -> Option<Syntax> {
        let by_text = || Some(Syntax::of_text(&self.source(path)?.text));
        match Syntax::of(path) {
            None if self.is_named(path) => by_text(),
            None if is_policy_without_extension(path) => by_text().filter(|syntax| *syntax == Syntax::Json),
            by_name => by_name,
        }
    }

    /// The documents of a JSON or YAML file.
    pub fn documents(&self, path: &Arc<str>) -> Option<Arc<Result<Vec<Node>>>> {
        let syntax = self.syntax(path).filter(|syntax| syntax.is_tree())?;
        let source = self.source(path)?;
        Some(self.made(path, || {
            source.without_conflict_markers()?;
            if syntax == Syntax::Json { read_json(&source).map(|document| vec![document]) } else { read_yaml(&source) }
        }))
    }

    /// As `documents`, whatever the file is called.
    pub fn any_documents(&self, path: &Arc<str>) -> Option<Arc<Result<Vec<Node>>>> {
        struct OfAnyName(Arc<Result<Vec<Node>>>);
        let source = self.source(path)?;
        let parse = || OfAnyName(Arc::new(read_json_or_yaml(&source)));
        Some(self.documents(path).unwrap_or_else(|| self.made(path, parse).0.clone()))
    }

    /// Those of `paths` that this revision has and that pass a test, which runs on all cores.
    pub fn those<'p>(
        &self,
        paths: impl IntoIterator<Item = &'p Arc<str>>,
        test: impl Fn(&Arc<str>) -> bool + Sync,
    ) -> Result<Paths> {
        let paths: Vec<&Arc<str>> = paths.into_iter().filter(|path| self.has(path)).collect();
        let passed = workers::map(&paths, |path| test(path).then(|| (*path).clone()))?;
        Ok(passed.into_iter().flatten().collect())
    }
}
