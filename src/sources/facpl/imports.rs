//! Which file an import means.

use crate::lang::Unit;
use crate::revision::beside;
use crate::sources::Files;
use crate::sources::link::nearest;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::sync::Arc;

pub struct Imports<'a> {
    files: &'a Files<'a>,
    by_file_name: OnceCell<FxHashMap<&'a str, Vec<Arc<str>>>>,
}

pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

impl<'a> Imports<'a> {
    pub fn new(files: &'a Files<'a>) -> Self {
        Self { files, by_file_name: OnceCell::new() }
    }

    pub fn of(&self, unit: &Unit) -> Vec<Arc<str>> {
        unit.imports.iter().flat_map(|import| self.meanings(&unit.source.path, import)).collect()
    }

    /// The file beside the importer, or else the nearest ones of that name.
    pub fn meanings(&self, importer: &str, import: &str) -> Vec<Arc<str>> {
        if let Some(path) = beside(importer, &import.replace('\\', "/")).filter(|path| self.files.has(path)) {
            return vec![path.into()];
        }
        let named = self.by_file_name().get(file_name(import)).cloned().unwrap_or_default();
        let ends_alike = |path: &&Arc<str>| format!("/{path}").ends_with(&format!("/{import}"));
        let by_path: Vec<Arc<str>> = named.iter().filter(ends_alike).cloned().collect();
        nearest(importer, if by_path.is_empty() { named } else { by_path }, |path| path)
    }

    fn by_file_name(&self) -> &FxHashMap<&'a str, Vec<Arc<str>>> {
        self.by_file_name.get_or_init(|| {
            let mut by_name: FxHashMap<&str, Vec<Arc<str>>> = FxHashMap::default();
            self.files.paths().for_each(|path| by_name.entry(file_name(path)).or_default().push(path.clone()));
            by_name
        })
    }
}
