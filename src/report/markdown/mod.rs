//! The report as a pull-request comment: a summary of at most 30 lines, with the rest folded away.

mod details;
mod document;

use super::items::Outline;
use super::summary::{Line, Summary};
use super::tally::tally;
use super::wording;
use crate::common::words::{clipped, counted, listed, printable};
use crate::results::{Report, Status};
use document::{Document, ROOMS, Room, icon};

/// Starts our comment, so that it can be found again.
pub const COMMENT_MARKER: &str = "<!-- policy-impact -->";
/// GitHub's limit is 65,536 characters. Counting bytes keeps within it however they are counted.
const MOST_BYTES: usize = 65_000;
/// About as many characters as a forge shows on a line.
const LINE_WIDTH: usize = 110;
/// The lines that the summary's entries may take, once they are wrapped.
const SUMMARY_LINES: usize = 16;
/// Each entry counts as at least so many, which keeps the source within 30 lines too.
const LEAST_HEIGHT: usize = 2;
const LONGEST_HOLDERS: usize = 100;
const LONGEST_TEXT: usize = 440;
const EQUIVALENT_NAMED: usize = 2;

/// An audit is a document rather than a comment, so it is never shortened; nor is anything with `verbose`.
pub fn render(report: &Report, verbose: bool) -> String {
    let outline = if verbose { Outline::whole(report) } else { Outline::short(report) };
    let mut versions = ROOMS.into_iter().map(|room| written(report, &outline, room));
    let last = || written(report, &outline, ROOMS[ROOMS.len() - 1]);
    versions.find(|text| text.len() <= MOST_BYTES || verbose || report.audit.is_some()).unwrap_or_else(last)
}

fn written(report: &Report, outline: &Outline<'_>, room: Room) -> String {
    let mut document = Document::new(room, &report.links);
    document.opening(report, outline);
    let all_else = |document: &mut Document<'_>| {
        let names: Vec<String> =
            report.base.iter().chain([&report.head]).map(|side| document.code(&side.name)).collect();
        document.block(&names.join(" → "));
        document.list("note", report.notes.iter().cloned());
        document.details(report, outline);
        report.audit.iter().for_each(|audit| document.history(audit));
        document.diffs(report);
        document.small_print(report);
    };
    if report.audit.is_some() {
        all_else(&mut document)
    } else {
        document.folded("Details", all_else)
    }
    if let Some(command) = &report.approve {
        document.block("If this is intended, run this and commit the file that it writes:");
        document.fenced("sh", &[printable(command)]);
    }
    document.text.trim_end().to_owned() + "\n"
}

fn height(line: &Line<'_>) -> usize {
    let parts =
        [&clipped(&line.holders, LONGEST_HOLDERS), &clipped(&line.text, LONGEST_TEXT), line.spot.file, line.label];
    let parts = parts.into_iter().chain(line.wildcards.as_deref()).chain(line.ids.map(|(id, _)| id));
    parts.map(|part| part.chars().count() + 2).sum::<usize>().div_ceil(LINE_WIDTH).max(LEAST_HEIGHT)
}

impl Document<'_> {
    fn opening(&mut self, report: &Report, outline: &Outline<'_>) {
        let icon = match report.status {
            Status::Pass => "✅",
            Status::Inconclusive => "❔",
            Status::Fail => "❌",
        };
        let title = if report.audit.is_some() { "Policy audit" } else { "Policy impact" };
        self.block(&format!("## {icon} {title}: {}", wording::status(report).to_lowercase()));
        let summary = Summary::of(report, SUMMARY_LINES, height);
        let mut closing = Vec::new();
        if let Some(Summary { headline, lines, rest }) = &summary {
            self.block(&format!("**{headline}**"));
            self.block(&lines.iter().map(|line| self.summary_line(line)).collect::<Vec<_>>().join("\n"));
            closing.extend(rest.clone());
        }
        closing.push(format!("**{}: {}**", wording::status(report), tally(report)));
        closing.extend(wording::whole_proof(report).map(String::from));
        closing.extend(
            wording::unchanged(&outline.equivalent, EQUIVALENT_NAMED)
                .map(|proof| self.prose(&clipped(&proof, LINE_WIDTH))),
        );
        // With no entry to explain it, a note is why the result is what it is.
        let why = report.notes.last().filter(|_| report.status == Status::Inconclusive || report.policies.is_empty());
        closing.extend(why.map(|note| self.prose(&clipped(note, 2 * LINE_WIDTH))));
        self.block(&closing.join(" "));
    }

    fn summary_line(&self, line: &Line<'_>) -> String {
        let mut parts = vec![format!("- {} **{}**", icon(line.severity), line.label)];
        parts.extend(
            (!line.holders.is_empty()).then(|| format!("{}:", self.code(&clipped(&line.holders, LONGEST_HOLDERS)))),
        );
        let text = clipped(&line.text, LONGEST_TEXT);
        parts.push(self.prose(&if text.ends_with(['.', '?', '…']) { text } else { text + "." }));
        parts.extend(line.wildcards.iter().map(|added| self.prose(&format!("{added}."))));
        parts.push(self.place(line.spot));
        parts.extend(line.ids.map(|(id, _)| self.code(id)));
        parts.extend(line.ids.filter(|(_, more)| *more > 0).map(|(_, more)| format!("and {more} more")));
        parts.join(" ")
    }

    fn small_print(&mut self, report: &Report) {
        if !self.left_out.is_empty() {
            let parts: Vec<String> = self.left_out.iter().map(|(noun, count)| counted(*count, noun)).collect();
            self.block(&format!(
                "> Shortened to fit a comment. Left out: {}. Run `policy-impact diff --verbose` to see everything.",
                listed(&parts, "and")
            ));
        }
        let [space, version, solver] =
            [&report.space, &report.tool.version, &report.tool.solver].map(|text| self.prose(text));
        self.block(&format!("<sub>Proofs cover {space}. policy-impact {version}, {solver}.</sub>"));
    }
}
