//! The `.env` files beside a service. The environment overrides them, so they are like a variable's fallback.

use crate::common::words::compiled;
use crate::lang::extension;
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::Files;
use crate::sources::holders::value::{Trail, Value};
use regex::{Captures, Regex};
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

/// Endings of files that are only there to be copied.
const SAMPLES: [&str; 4] = ["dist", "example", "sample", "template"];
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| compiled(r"\$\{(\w+)\}|\$(\w+)"));

/// `.env`, or `.env.STAGE`.
pub fn is_dotenv(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    name == ".env" || (name.starts_with(".env.") && !SAMPLES.contains(&&*extension(name)))
}

fn assigned<'l>(line: &'l str, name: &str) -> Option<&'l str> {
    let (key, value) = line.split_once(['=', ':'])?;
    let value = value.trim();
    let bare = match value.chars().next() {
        Some(quote @ ('"' | '\'' | '`')) => value.split(quote).nth(1),
        _ => value.split('#').next().map(str::trim),
    };
    bare.filter(|_| key.trim().trim_start_matches("export ").trim() == name)
}

fn last_assigned<'t>(text: &'t str, name: &str) -> Option<(&'t str, usize)> {
    text.lines().zip(1..).filter_map(|(own, line)| Some((assigned(own, name)?, line))).last()
}

/// The values that the files give a variable, each once, with those of the variables that they name put in.
pub fn values_of(name: &str, service: &str, files: &Files<'_>) -> Vec<Value> {
    let in_file = |path: &Arc<str>| {
        let source = files.source(path)?;
        let (written, line) = last_assigned(&source.text, name)?;
        let expanded = |found: &Captures<'_>| {
            let (whole, [other]) = found.extract();
            last_assigned(&source.text, other).map_or(whole, |(value, _)| value).to_owned()
        };
        Some((REFERENCE.replace_all(written, expanded).into_owned(), Place { file: path.clone(), line }))
    };
    let paths = files.snapshot.paths_in(folder_of(service)).filter(|path| is_dotenv(path));
    let values = BTreeMap::from_iter(paths.filter_map(in_file));
    values.into_iter().map(|(value, place)| Value::from(value).on(Trail::line(&place))).collect()
}
