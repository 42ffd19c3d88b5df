//! The `.env` files beside a service. The environment overrides them, so they are like a variable's fallback.

use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::Files;
use crate::sources::holders::value::{Trail, Value};
use std::sync::Arc;

/// Endings of files that are only there to be copied.
const SAMPLES: [&str; 4] = ["dist", "example", "sample", "template"];

/// `.env`, or `.env.STAGE`.
pub fn is_dotenv(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    name == ".env" || name.strip_prefix(".env.").is_some_and(|stage| !SAMPLES.contains(&stage))
}

fn assigned<'l>(line: &'l str, name: &str) -> Option<&'l str> {
    let (key, value) = line.split_once('=')?;
    let value = value.trim();
    let bare = match value.chars().next() {
        Some(quote @ ('"' | '\'' | '`')) => value.split(quote).nth(1),
        _ => value.split('#').next().map(str::trim),
    };
    bare.filter(|_| key.trim().trim_start_matches("export ").trim() == name)
}

/// What each file gives a variable.
pub fn values_of(name: &str, service: &str, files: &Files<'_>) -> Vec<Value> {
    let in_file = |path: &Arc<str>| {
        let source = files.source(path)?;
        let lines = source.text.lines().zip(1..);
        let (value, line) = lines.filter_map(|(text, line)| Some((assigned(text, name)?, line))).last()?;
        Some(Value::from(value).on(Trail::line(&Place { file: path.clone(), line })))
    };
    files.snapshot.paths_in(folder_of(service)).filter(|path| is_dotenv(path)).filter_map(in_file).collect()
}
