//! Two revisions at once: what to evaluate, which holder is which, and which pairs are one edit.

mod edited;
mod generalise;
mod matching;
mod merging;
mod naming;
mod plan;

pub use edited::EditedLines;
pub use matching::{Twins, drop_repeated};
pub use naming::named;
pub use plan::subjects;

use super::draft::{Draft, Gap};
use super::lowering;
use super::module::{is_code, shadow};
use crate::common::{Result, Side, Sides, workers};
use crate::policy::Place;
use crate::revision::FileChange;
use crate::sources::{Both, Contents, Paths, Sway, Unread};
use plan::Run;
use regex::Regex;
use rustc_hash::FxHashSet;
use std::sync::{Arc, LazyLock};

static ACTION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#"^[^#/]*"[a-z0-9-]+:[A-Z*][A-Za-z*]*""#).expect("the pattern is a constant"));

pub fn read_both(both: &Both<'_>, paths: &Paths) -> Result<Sides<Contents>> {
    let (runs, edited) = (plan::runs(both, paths)?, EditedLines::new(both));
    let mut contents = Sides::of(|_| Contents::default());
    contents.head.unread.extend(without_effect(&runs, both, &edited));
    take_files(&runs, both.changes, &mut contents);
    let mut twins = Vec::new();
    for run in runs {
        add_gaps(&run, &edited, &mut contents);
        twins.extend(matching::twins(run, both));
    }
    drop_repeated(&mut twins);
    let twins = if both.is_whole { twins } else { merging::merged(twins) };
    for Sides { base, head } in workers::map(&named(twins), |twins| lowering::lower(twins, &edited))? {
        base.add_to(&mut contents.base);
        head.add_to(&mut contents.head);
    }
    Ok(contents)
}

/// What is broken, and the gaps that only one side has.
fn add_gaps(run: &Run, edited: &EditedLines<'_>, contents: &mut Sides<Contents>) {
    for (side, contents) in [(Side::Base, &mut contents.base), (Side::Head, &mut contents.head)] {
        let others: FxHashSet<_> = run.readings[side.other()].gaps.iter().map(|gap| gap.id).collect();
        let unread = |gap: &Gap| lowering::unread(gap, &run.key, edited.first_of(side, &gap.place, &gap.origins));
        contents.unread.extend(run.readings[side].gaps.iter().filter(|gap| !others.contains(&gap.id)).map(unread));
        for broken in &run.readings[side].broken {
            if contents.broken.iter().all(|known| known.problem != broken.problem) {
                contents.broken.push(broken.clone());
            }
        }
    }
}

/// Edits that seem to grant and cannot. They pass, but not in silence.
fn without_effect(runs: &[Run], both: &Both<'_>, edited: &EditedLines<'_>) -> Vec<Unread> {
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

/// A file of statements that the head uses is read here. One that it no longer uses is a policy on its own.
fn take_files(runs: &[Run], changes: &[FileChange], contents: &mut Sides<Contents>) {
    let drafts = |side: Side| runs.iter().flat_map(move |run| &run.readings[side].drafts);
    let used = Sides::of(|side| drafts(side).flat_map(Draft::files).cloned().collect::<Paths>());
    let is_gone = |change: &&FileChange| change.new.as_ref().is_none_or(|new| used.head.contains(new));
    let gone = changes.iter().filter(is_gone).flat_map(|change| &change.old).filter(|path| used.base.contains(*path));
    contents.base.files.extend(gone.chain(&used.head).cloned());
    contents.head.files.extend(used.head);
}
