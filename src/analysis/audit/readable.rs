//! Compares what can be read of a commit, so that one broken file does not hide the edits to the others.

use crate::common::{Problem, Result, Sides};
use crate::revision::{Snapshot, changed_files};
use crate::workspace::{self, Cache, Changeset, Selection};

/// Each costs one more comparison.
const MOST_BROKEN_FILES: usize = 50;

/// Puts each broken file of `head` back as `base` has it, and adds its problem to `broken`.
pub fn compare(
    base: &Snapshot<'_>,
    head: &mut Snapshot<'_>,
    selection: &Selection,
    cache: &Cache,
    broken: &mut Vec<Problem>,
) -> Result<Changeset> {
    loop {
        let problem = match workspace::compare(Sides { base, head }, selection, cache) {
            Err(problem) if broken.len() < MOST_BROKEN_FILES => problem,
            compared => return compared,
        };
        // Both ends of a rename go back, or the policy would seem to have been deleted.
        let edits = changed_files(base, head, crate::sources::may_read);
        let Some(edit) = edits.into_iter().find(|edit| problem.file() == Some(edit.path())) else {
            return Err(problem);
        };
        edit.paths().for_each(|path| head.restore(path, base));
        broken.push(problem);
    }
}
