//! What the gate covers in one revision.

use super::{NotAnalysed, SCHEMA};
use crate::policy::{Entry, EntryKind};
use serde::Serialize;

#[derive(Serialize)]
pub struct Listing {
    pub schema: u32,
    pub policies: Vec<Listed>,
    /// What looks like access control and is not analysed.
    pub not_analysed: Vec<NotAnalysed>,
}

#[derive(Serialize)]
pub struct Listed {
    pub name: String,
    pub kind: EntryKind,
    pub language: &'static str,
    pub file: String,
    pub line: usize,
    /// Every file that it is made from.
    pub files: Vec<String>,
}

impl Listing {
    pub fn new(entries: &[Entry], not_analysed: Vec<NotAnalysed>) -> Self {
        let listed = |entry: &Entry| Listed {
            name: entry.name.clone(),
            kind: entry.kind,
            language: entry.dialect.language,
            file: entry.path.to_string(),
            line: if entry.root.place.file == entry.path { entry.root.place.line } else { 1 },
            files: entry.files.iter().map(ToString::to_string).collect(),
        };
        Self { schema: SCHEMA, policies: entries.iter().map(listed).collect(), not_analysed }
    }
}
