//! What becomes of files that cannot be read: an error, a note, or an unread part.

use super::edits::Edits;
use crate::common::{Result, Sides};
use crate::revision::{Content, Snapshot};
use crate::sources::{Broken, Contents, Paths, Sway, Unread};
use std::collections::BTreeSet;

/// Whether the revision has this file but the clone does not, so that nobody knows if it is broken.
fn lacks_content(snapshot: &Snapshot<'_>, path: &str) -> bool {
    matches!(snapshot.get(path), Some(blob @ Content::Blob(_)) if snapshot.sample(path, blob).is_none())
}

fn is_edited(broken: &Broken, edits: &Edits<'_>) -> bool {
    edits.paths.contains(&broken.path) || broken.problem.file().is_some_and(|file| edits.paths.contains(file))
}

/// Fails on what the edit breaks. What was broken before stays unread, and may include what was edited.
pub fn refuse_newly_broken(contents: &mut Sides<Contents>, edits: &Edits<'_>) -> Result<()> {
    for broken in std::mem::take(&mut contents.head.broken) {
        let before = contents.base.broken.iter().position(|other| other.problem == broken.problem);
        let index = before.filter(|_| !is_edited(&broken, edits)).ok_or_else(|| broken.problem.clone())?;
        contents.base.broken.remove(index);
        let reason = format!("it is broken in both revisions: {}", broken.problem.summary());
        let sway = if broken.rests_on.is_disjoint(&edits.paths) { Sway::Unlikely } else { Sway::Access };
        contents.head.unread.push(Unread {
            sway,
            rests_on: broken.rests_on,
            ..Unread::of_file(&broken.path, reason, "")
        });
    }
    Ok(())
}

/// Drops the base's entry points that rest on a broken file, so that the head's count as all new. Gives the notes.
pub fn set_aside(base: &mut Contents, snapshot: &Snapshot<'_>) -> Result<Vec<String>> {
    if let Some(missing) = base.broken.iter().find(|broken| lacks_content(snapshot, &broken.path)) {
        return Err(missing.problem.clone());
    }
    let paths: Paths = base.broken.iter().map(|broken| broken.path.clone()).collect();
    base.entries.retain(|entry| entry.files.is_disjoint(&paths));
    let summaries: BTreeSet<String> = base.broken.iter().map(|broken| broken.problem.summary()).collect();
    let note = |summary| format!("The base is broken, so the head's policy is treated as all new: {summary}");
    Ok(summaries.into_iter().map(note).collect())
}
