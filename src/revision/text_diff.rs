//! The textual diff, and the words that changed within its lines.

use crate::common::Sides;
use similar::{Algorithm, ChangeTag, DiffTag, TextDiff};
use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

const CONTEXT_LINES: usize = 2;
/// A minimal diff takes time in proportion to lines times edits. Past this, the whole file counts as replaced.
const DIFF_EFFORT: usize = 100_000_000;
const LONGEST_MARKED_LINE: usize = 2_000;
/// After this long, a line that is near enough will do.
const LINE_SEARCH: Duration = Duration::from_secs(1);

/// Hunks in unified format, without a file header.
pub fn unified_diff(old: &str, new: &str) -> String {
    let (old_lines, new_lines): (Vec<_>, Vec<_>) = (old.lines().collect(), new.lines().collect());
    let pairs: HashSet<_> = old_lines.windows(2).collect();
    let edits = new_lines.windows(2).filter(|pair| !pairs.contains(pair)).count();
    if edits.saturating_mul(edits) > DIFF_EFFORT / 100 && edits.saturating_mul(old_lines.len()) > DIFF_EFFORT / 10 {
        let mut diff = format!("@@ -1,{} +1,{} @@\n", old_lines.len(), new_lines.len());
        for (sign, lines) in [("-", &old_lines), ("+", &new_lines)] {
            diff.extend(lines.iter().flat_map(|line| [sign, line, "\n"]));
        }
        return diff;
    }
    let diff = TextDiff::configure().algorithm(Algorithm::Myers).diff_lines(old, new);
    diff.unified_diff().context_radius(CONTEXT_LINES).to_string()
}

/// For each line of `from`, the line of `to` that holds the same, or else the place where it would be, from 1.
pub fn matching_lines(from: &str, to: &str) -> Vec<usize> {
    let diff = TextDiff::configure().timeout(LINE_SEARCH).diff_lines(from, to);
    let last = to.lines().count().max(1);
    let mut lines = Vec::new();
    for step in diff.ops() {
        let (start, room) = (step.new_range().start + 1, step.new_range().len().saturating_sub(1));
        lines.extend((0..step.old_range().len()).map(|offset| (start + offset.min(room)).min(last)));
    }
    lines
}

/// The lines of each text that the other lacks, from 1.
pub fn edited_lines(texts: &Sides<&str>) -> Sides<BTreeSet<usize>> {
    let diff = TextDiff::configure().timeout(LINE_SEARCH).diff_lines(texts.base, texts.head);
    let edits = || diff.ops().iter().filter(|step| step.tag() != DiffTag::Equal);
    Sides {
        base: edits().flat_map(|step| step.old_range()).map(|index| index + 1).collect(),
        head: edits().flat_map(|step| step.new_range()).map(|index| index + 1).collect(),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineKind {
    Header,
    Context,
    Removed,
    Added,
}

#[derive(Clone, Debug)]
pub struct DiffLine<'a> {
    pub kind: LineKind,
    /// The text without its sign, in runs that are `true` where the words changed.
    pub runs: Vec<(bool, &'a str)>,
}

impl DiffLine<'_> {
    pub fn sign(&self) -> &'static str {
        ["", " ", "-", "+"][self.kind as usize]
    }
}

/// The first `most` lines of a unified diff, with changed words marked where lines were replaced one for one.
pub fn marked_lines(diff: &str, most: usize) -> Vec<DiffLine<'_>> {
    let line = |text| {
        let signs = [("-", LineKind::Removed), ("+", LineKind::Added), (" ", LineKind::Context)];
        let signed = signs.into_iter().find_map(|(sign, kind)| Some((kind, str::strip_prefix(text, sign)?)));
        let (kind, text) = signed.unwrap_or((LineKind::Header, text));
        DiffLine { kind, runs: vec![(false, text)] }
    };
    let mut lines: Vec<DiffLine<'_>> =
        diff.lines().filter(|line| !line.starts_with('\\')).take(most).map(line).collect();
    for block in lines.chunk_by_mut(|a, b| {
        matches!(
            (a.kind, b.kind),
            (LineKind::Removed, LineKind::Removed) | (LineKind::Removed | LineKind::Added, LineKind::Added)
        )
    }) {
        let (removed, added) =
            block.split_at_mut(block.iter().take_while(|line| line.kind == LineKind::Removed).count());
        if removed.len() == added.len() {
            removed.iter_mut().zip(added).for_each(|(old, new)| mark_words(old, new));
        }
    }
    lines
}

fn words(text: &str) -> Vec<&str> {
    let mut cuts = vec![0];
    let neighbours = text.chars().zip(text.char_indices().skip(1));
    cuts.extend(neighbours.filter(|(a, (_, b))| !(a.is_alphanumeric() && b.is_alphanumeric())).map(|(_, (at, _))| at));
    cuts.push(text.len());
    cuts.windows(2).map(|ends| &text[ends[0]..ends[1]]).collect()
}

fn mark_words<'a>(old: &mut DiffLine<'a>, new: &mut DiffLine<'a>) {
    let (&[(_, before)], &[(_, after)]) = (&old.runs[..], &new.runs[..]) else { return };
    if before.len().max(after.len()) > LONGEST_MARKED_LINE {
        return;
    }
    let (old_words, new_words) = (words(before), words(after));
    let operations = similar::capture_diff_slices(Algorithm::Myers, &old_words, &new_words);
    if similar::diff_ratio(&operations, old_words.len(), new_words.len()) < 0.5 {
        return;
    }
    let changes = || operations.iter().flat_map(|operation| operation.iter_changes(&old_words, &new_words));
    for (line, text, other_side) in [(old, before, ChangeTag::Insert), (new, after, ChangeTag::Delete)] {
        let own: Vec<_> = changes().filter(|change| change.tag() != other_side).collect();
        let mut start = 0;
        let runs = own.chunk_by(|a, b| a.tag() == b.tag()).map(|run| {
            let length: usize = run.iter().map(|change| change.value().len()).sum();
            start += length;
            (run[0].tag() != ChangeTag::Equal, &text[start - length..start])
        });
        line.runs = runs.collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_only_the_changed_word() {
        let diff = unified_diff("a\nRule r ( permit )\n", "a\nRule r ( deny )\n");
        let lines = marked_lines(&diff, 10);
        let marked: Vec<_> = lines.iter().flat_map(|line| &line.runs).filter(|run| run.0).map(|run| run.1).collect();
        assert_eq!(marked, ["permit", "deny"]);
    }
}
