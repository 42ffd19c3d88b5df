//! Two revisions at once: what to evaluate, which holder is which, and which pairs are one edit.

mod edited;
mod generalise;
mod matching;
mod merging;
mod plan;

pub use edited::EditedLines;
pub use matching::{Twins, drop_repeated};
pub use plan::subjects;

use super::lowering::{self, Findings};
use super::scenario::Reading;
use crate::common::{Result, Side, Sides, workers};
use crate::revision::FileChange;
use crate::sources::{Both, Contents, Paths};
use plan::{Job, Run};

pub fn read_both(both: &Both<'_>, paths: &Paths) -> Result<Sides<Contents>> {
    let jobs = plan::jobs(both, paths)?;
    let mut runs: Vec<Run> = workers::map(&jobs, |job: &Job| job.run(both))?.into_iter().flatten().collect();
    let edited = EditedLines::new(both);
    let mut twins = Vec::new();
    for run in &mut runs {
        let drafts = Sides {
            base: std::mem::take(&mut run.readings.base.drafts),
            head: std::mem::take(&mut run.readings.head.drafts),
        };
        run.policy_files = drafts.map(|drafts| drafts.iter().flat_map(|draft| draft.files().cloned()).collect());
        twins.extend(matching::twins(drafts, run, both));
    }
    matching::drop_repeated(&mut twins);
    let twins = if both.is_whole { twins } else { merging::merged(twins) };

    let mut contents = Sides::of(|_| Contents::default());
    for found in workers::map(&lowering::named(twins), |twins| lowering::lower(twins, &edited))? {
        let Sides { base, head }: Sides<Findings> = found;
        base.add_to(&mut contents.base);
        head.add_to(&mut contents.head);
    }
    for run in &runs {
        add_rest(run, &edited, &mut contents);
    }
    take_files(&runs, both.changes, &mut contents);
    Ok(contents)
}

fn add_rest(run: &Run, edited: &EditedLines<'_>, contents: &mut Sides<Contents>) {
    for (side, contents) in [(Side::Base, &mut contents.base), (Side::Head, &mut contents.head)] {
        let Reading { gaps, broken, .. } = &run.readings[side];
        let is_in_other = |id| run.readings[side.other()].gaps.iter().any(|other| other.id == id);
        let changed = gaps.iter().filter(|gap| !is_in_other(gap.id));
        contents.unread.extend(
            changed.map(|gap| lowering::unread(gap, &run.key, edited.first_of(side, &gap.place, &gap.origins))),
        );
        contents.broken.extend(
            broken
                .iter()
                .filter(|new| contents.broken.iter().all(|old| old.problem != new.problem))
                .cloned()
                .collect::<Vec<_>>(),
        );
    }
}

/// A file of statements that the head uses is read here. One that it no longer uses is a policy on its own.
fn take_files(runs: &[Run], changes: &[FileChange], contents: &mut Sides<Contents>) {
    let used = Sides::of(|side| runs.iter().flat_map(|run| run.policy_files[side].clone()).collect::<Paths>());
    let is_gone = |path: &std::sync::Arc<str>| {
        changes.iter().any(|change| {
            change.old.as_ref() == Some(path) && change.new.as_ref().is_none_or(|new| used.head.contains(new))
        })
    };
    contents.base.files.extend(used.base.iter().filter(|path| is_gone(path)).chain(&used.head).cloned());
    contents.head.files.extend(used.head);
}
