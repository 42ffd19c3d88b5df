//! Edits that seem to grant and cannot. They pass, but not in silence.

use super::module::{is_code, shadow};
use crate::common::Side;
use crate::common::words::compiled;
use crate::policy::Place;
use crate::sources::holders::{EditedLines, Run};
use crate::sources::{Both, Sway, Unread};
use regex::Regex;
use rustc_hash::FxHashSet;
use std::sync::{Arc, LazyLock};

static ACTION: LazyLock<Regex> = LazyLock::new(|| compiled(r#"^[^#/]*"[a-z0-9-]+:[A-Z*][A-Za-z*]*""#));

pub fn without_effect(runs: &[Run], both: &Both<'_>, edited: &EditedLines<'_>) -> Vec<Unread> {
    let (readings, head) = (|| runs.iter().map(|run| &run.readings.head), &both.files.head);
    let clauses = readings().flat_map(|reading| &reading.drafts).flat_map(|draft| &draft.clauses);
    let origins =
        clauses.map(|clause| &clause.origins).chain(readings().flat_map(|own| &own.gaps).map(|gap| &gap.origins));
    let used: FxHashSet<(&str, usize)> = origins
        .flatten()
        .filter(|place| both.edited.contains(&place.file))
        .map(|place| (&*place.file, place.line))
        .collect();
    let note = |path: &Arc<str>| {
        let source = head.source(path)?;
        let is_idle = |place: &Place| {
            edited.holds(Side::Head, place)
                && !used.contains(&(&**path, place.line))
                && ACTION.is_match(source.line(place.line))
        };
        let idle = (1..=source.text.lines().count()).map(|line| Place { file: path.clone(), line }).find(is_idle);
        let reason = match shadow(head, path) {
            Some(other) => format!("OpenTofu reads {other} in its place"),
            None => format!("the action on line {} is in no policy that is in force, whatever the inputs", idle?.line),
        };
        Some(Unread { sway: Sway::Unlikely, ..Unread::of_file(path, reason, &source.text) })
    };
    let is_whole = readings().all(|reading| reading.broken.is_empty());
    both.edited.iter().filter(|path| is_whole && is_code(path)).filter_map(note).collect()
}
