//! Two revisions at once: which holder is which, and which pairs are one edit.

mod edited;
mod generalise;
mod matching;
mod merging;
mod naming;
mod pairing;

pub use edited::EditedLines;
pub use matching::Twins;

use super::draft::{Draft, Gap};
use super::lowering;
use super::run::{Reading, Run};
use crate::common::{Result, Side, Sides, workers};
use crate::revision::FileChange;
use crate::sources::{Both, Contents, Paths};
use matching::drop_repeated;
use naming::named;
use rustc_hash::FxHashSet;

/// The entry points of one revision, which is the head of each run.
pub fn of_one(runs: Vec<Run>) -> Result<Contents> {
    let (mut contents, mut all) = (Contents::default(), Vec::new());
    for run in runs {
        let (unit, Reading { drafts, gaps, broken, .. }) = (run.key(), run.readings.head);
        let standing = gaps.iter().filter(|gap| gap.subject.is_none());
        contents.unread.extend(standing.map(|gap| lowering::unread(gap, &unit, gap.place.clone())));
        contents.broken.extend(broken);
        contents.files.extend(drafts.iter().flat_map(|draft| draft.files().cloned()));
        let alone =
            |draft| Twins::new(Sides { base: None, head: Some(draft) }, &run.folder, run.environment.as_deref());
        all.extend(drafts.into_iter().map(alone).filter(Twins::stand));
    }
    drop_repeated(&mut all);
    let lowered = workers::map(&named(all), |twins| lowering::lower(twins, &EditedLines::default()))?;
    lowered.into_iter().for_each(|findings| findings.head.add_to(&mut contents));
    Ok(contents)
}

/// The pairs of entry points that a diff needs.
pub fn of_both(runs: Vec<Run>, both: &Both<'_>, edited: &EditedLines<'_>) -> Result<Sides<Contents>> {
    let mut contents = Sides::of(|_| Contents::default());
    take_files(&runs, both.changes, &mut contents);
    let mut twins = Vec::new();
    for run in runs {
        add_gaps(&run, edited, &mut contents);
        twins.extend(matching::twins(run, both));
    }
    drop_repeated(&mut twins);
    let twins = if both.is_whole { twins } else { merging::merged(twins) };
    for Sides { base, head } in workers::map(&named(twins), |twins| lowering::lower(twins, edited))? {
        base.add_to(&mut contents.base);
        head.add_to(&mut contents.head);
    }
    Ok(contents)
}

/// What is broken, and the gaps that only one side has.
fn add_gaps(run: &Run, edited: &EditedLines<'_>, contents: &mut Sides<Contents>) {
    for (side, contents) in [(Side::Base, &mut contents.base), (Side::Head, &mut contents.head)] {
        let others = &run.readings[side.other()].gaps;
        let ids: FxHashSet<_> = others.iter().map(|gap| gap.id).collect();
        let subjects: FxHashSet<_> = others.iter().filter_map(|gap| gap.subject).collect();
        let counts = |gap: &&Gap| !ids.contains(&gap.id) && gap.subject.is_none_or(|own| subjects.contains(&own));
        let unread = |gap: &Gap| lowering::unread(gap, &run.key(), edited.first_of(side, &gap.place, &gap.origins));
        contents.unread.extend(run.readings[side].gaps.iter().filter(counts).map(unread));
        for broken in &run.readings[side].broken {
            if contents.broken.iter().all(|known| known.problem != broken.problem) {
                contents.broken.push(broken.clone());
            }
        }
    }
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
