//! What one evaluation of a module or a template gives.

use super::draft::{Draft, Gap};
use super::export::Export;
use crate::common::Sides;
use crate::sources::{Broken, Paths};
use std::sync::Arc;

#[derive(Default)]
pub struct Reading {
    pub drafts: Vec<Draft>,
    pub gaps: Vec<Gap>,
    pub exports: Vec<Export>,
    pub broken: Vec<Broken>,
    /// The modules or nested templates that have an instance.
    pub modules: Paths,
    /// Every file that was read.
    pub files: Paths,
    /// Those that were read as data.
    pub data_files: Paths,
    /// Whether an input decides which file is read.
    pub has_open_path: bool,
}

/// One evaluation of both revisions.
pub struct Run {
    /// The root module or the template, as the base calls it if it has it.
    pub folder: String,
    /// Which values were given, if any.
    pub environment: Option<String>,
    pub readings: Sides<Reading>,
}

impl Run {
    pub fn key(&self) -> Arc<str> {
        format!("{}\n{}", self.folder, self.environment.as_deref().unwrap_or_default()).into()
    }
}
