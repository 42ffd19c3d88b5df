//! Policy languages that are recognised but not analysed. An edit to one is inconclusive.

use super::{Brief, Contents, Files, Paths, PolicySource, Unread};
use crate::common::Result;
use crate::lang::{extension, stem};
use std::sync::Arc;

pub struct Unsupported;

/// Each language's extension, name, and what starts a comment in it.
const LANGUAGES: [(&str, &str, &str); 3] = [("cedar", "Cedar", "//"), ("rego", "Rego", "#"), ("alfa", "ALFA", "//")];

/// The text without layout, and without lines that are only a comment.
fn code(text: &str, comment: &str) -> String {
    text.lines()
        .filter(|line| !line.trim_start().starts_with(comment))
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
}

fn part(files: &Files<'_>, path: &Arc<str>) -> Option<Unread> {
    let (_, language, comment) = LANGUAGES.into_iter().find(|(own, ..)| *own == extension(path))?;
    let source = files.source(path).filter(|_| !stem(path).ends_with("_test"))?;
    Some(Unread::of_file(path, format!("{language} is not analysed"), &code(&source.text, comment)))
}

impl PolicySource for Unsupported {
    fn may_read(&self, path: &str) -> bool {
        LANGUAGES.iter().any(|(own, ..)| *own == extension(path))
    }

    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        files.those(paths.iter().filter(|path| self.may_read(path)), |path| part(files, path).is_some())
    }

    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents> {
        let unread = units.difference(brief.taken).filter_map(|path| part(files, path)).collect();
        Ok(Contents { unread, ..Contents::default() })
    }
}
