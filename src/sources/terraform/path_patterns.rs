//! Which files a module may read, judged from the paths as they are written and with nothing worked out.

use super::module::parsed;
use super::syntax::{Expr, Form, Part};
use crate::revision::{beside, folder_of};
use crate::sources::Files;
use std::sync::Arc;

/// The folder that a relative path starts from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Base {
    /// That of the file, since it is in a root module.
    Own,
    Unknown,
}

#[derive(Default)]
pub struct PathPattern {
    /// The folder that it surely lies under, and what must be true of the base for that to hold.
    under: Option<(String, Base)>,
    /// The names that are written out in it, after its last `..`.
    names: Vec<String>,
}

pub fn of(files: &Files<'_>, path: &Arc<str>) -> Arc<Vec<PathPattern>> {
    files.made(path, || {
        let mut patterns = Vec::new();
        if let Ok(body) = &*parsed(files, path) {
            body.visit(&mut |expr| patterns.extend(PathPattern::of_call(expr)));
            // A template may read files of its own.
            patterns.extend(body.mentions("templatefile").then(PathPattern::default));
            let reading = body.blocks_of("data").filter(|block| block.first_label() == "local_file");
            patterns.extend(reading.filter_map(|block| Some(PathPattern::of_path(block.body.get("filename")?))));
        }
        patterns
    })
}

impl PathPattern {
    /// Nothing, if no part of the path is written out.
    pub fn fits(&self, path: &str, base: Base) -> Option<bool> {
        let under = self.under.as_ref().filter(|(_, needed)| *needed == Base::Unknown || base == Base::Own);
        let has_names = self.names.iter().all(|name| path.contains(name));
        (!self.names.concat().is_empty()).then(|| has_names && under.is_none_or(|(folder, _)| path.starts_with(folder)))
    }

    fn of_call(expr: &Expr) -> Option<Self> {
        let Form::Call(call) = &expr.form else { return None };
        let path = call.args.first().filter(|_| call.name.starts_with("file") || &*call.name == "templatefile")?;
        let mut pattern = Self::of_path(path);
        if &*call.name == "fileset" {
            let glob = call.args.get(1).and_then(Expr::as_text);
            if glob.is_none_or(|glob| glob.contains("..")) {
                pattern = Self::default();
            }
            pattern.names.extend(glob.and_then(|glob| glob.rsplit(['*', '?', '}', ']', '/']).next()).map(String::from));
        }
        Some(pattern)
    }

    fn of_path(path: &Expr) -> Self {
        let (texts, start): (Vec<&str>, _) = match &path.form {
            Form::Text(text) => (vec![text], Some((&**text, Base::Own))),
            Form::Template(parts) => (parts.iter().filter_map(literal).collect(), start_of(parts)),
            _ => (Vec::new(), None),
        };
        let names: Vec<&str> = texts.iter().flat_map(|text| text.split('/')).collect();
        let last_names = names.rsplit(|name| *name == "..").next().unwrap_or_default();
        let stays_under = texts.iter().skip(1).all(|text| !text.contains(".."));
        let under = |(text, base): (&str, Base)| Some((beside(&path.place.file, folder_of(text))?, base));
        Self {
            under: start.filter(|_| stays_under).and_then(under),
            names: last_names.iter().filter(|name| **name != ".").map(|name| name.to_string()).collect(),
        }
    }
}

fn literal(part: &Part) -> Option<&str> {
    if let Part::Literal { text, .. } = part { Some(text) } else { None }
}

/// The text that a path starts with, from its own module's folder.
fn start_of(parts: &[Part]) -> Option<(&str, Base)> {
    match parts {
        [Part::Value(folder), rest, ..] if folder.code() == "path.module" => {
            Some((literal(rest)?.strip_prefix('/')?, Base::Unknown))
        }
        [first, ..] => Some((literal(first)?, Base::Own)),
        [] => None,
    }
}
