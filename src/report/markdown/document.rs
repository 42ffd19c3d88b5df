//! Markdown within a budget. Text from the repository appears only in code, where forges make no markup, links or
//! mentions of it.

use crate::common::words::{clipped, printable};
use crate::report::items::Spot;
use crate::report::rows::{Row, laid_out};
use crate::results::{Links, Severity};
use std::collections::BTreeMap;

/// How much of each part is shown.
#[derive(Clone, Copy)]
pub struct Room {
    pub diff_lines: usize,
    /// Findings that do not fail, and entries of other lists.
    pub minor: usize,
    /// Changes and findings that fail.
    pub major: usize,
    pub row_lines: usize,
    line_chars: usize,
}

const ALL: usize = usize::MAX;
/// The least important parts go first.
pub const ROOMS: [Room; 9] = [
    Room { diff_lines: ALL, minor: ALL, major: ALL, row_lines: ALL, line_chars: ALL },
    Room { diff_lines: 300, minor: 200, major: ALL, row_lines: 40, line_chars: 400 },
    Room { diff_lines: 60, minor: 40, major: 200, row_lines: 20, line_chars: 300 },
    Room { diff_lines: 0, minor: 15, major: 100, row_lines: 10, line_chars: 200 },
    Room { diff_lines: 0, minor: 5, major: 60, row_lines: 6, line_chars: 200 },
    Room { diff_lines: 0, minor: 5, major: 25, row_lines: 6, line_chars: 200 },
    Room { diff_lines: 0, minor: 3, major: 10, row_lines: 4, line_chars: 160 },
    Room { diff_lines: 0, minor: 1, major: 3, row_lines: 3, line_chars: 120 },
    Room { diff_lines: 0, minor: 0, major: 0, row_lines: 1, line_chars: 120 },
];

pub struct Document<'r> {
    pub text: String,
    pub room: Room,
    pub left_out: BTreeMap<&'static str, usize>,
    links: &'r Links,
}

fn fence_for(text: &str, shortest: usize) -> String {
    "`".repeat(text.split(|c| c != '`').map(|run| run.len() + 1).max().unwrap_or(1).max(shortest))
}

pub fn icon(severity: Severity) -> &'static str {
    match severity {
        Severity::Fail => "❌",
        Severity::Possible => "❔",
        Severity::Warn => "⚠️",
        Severity::Approved => "✅",
        Severity::Info => "ℹ️",
    }
}

impl<'r> Document<'r> {
    pub fn new(room: Room, links: &'r Links) -> Self {
        Self { text: String::new(), room, left_out: BTreeMap::new(), links }
    }

    /// A file and line, as a link where the forge is known.
    pub fn place(&self, Spot { side, file, line }: Spot<'_>) -> String {
        let place = self.code(&if line == 0 { file.into() } else { format!("{file}:{line}") });
        self.links.to(side, file, line).map_or(place.clone(), |address| format!("[{place}]({address})"))
    }

    pub fn block(&mut self, markdown: &str) {
        self.text += markdown;
        self.text += "\n\n";
    }

    /// Whether there is room for one more of something. Counts it as left out if not.
    pub fn admits(&mut self, severity: Severity, noun: &'static str) -> bool {
        let room = if severity == Severity::Fail { &mut self.room.major } else { &mut self.room.minor };
        let admitted = *room > 0;
        *room -= usize::from(admitted);
        if !admitted {
            *self.left_out.entry(noun).or_default() += 1;
        }
        admitted
    }

    pub fn clipped(&self, text: &str, factor: usize) -> String {
        clipped(&printable(text), self.room.line_chars.saturating_mul(factor))
    }

    pub fn code(&self, text: &str) -> String {
        let text = self.clipped(text, 1);
        let (fence, pad) = (fence_for(&text, 1), if text.contains('`') || text.is_empty() { " " } else { "" });
        format!("{fence}{pad}{text}{pad}{fence}")
    }

    /// A sentence, with every word that is not plainly a word set as code.
    pub fn prose(&self, text: &str) -> String {
        let is_plain = |word: &str| {
            let word = word.trim_end_matches([',', '.', ':', ';']);
            let is_number = word.len() < 7 && word.chars().all(|c| c.is_ascii_digit() || c == '.');
            word == "→"
                || (!word.is_empty() && is_number)
                || (word.starts_with(|c: char| c.is_ascii_alphabetic())
                    && word.chars().all(|c| c.is_ascii_alphabetic() || matches!(c, '-' | '\'')))
        };
        let text = self.clipped(text, 2);
        let words: Vec<&str> = text.split(' ').filter(|word| !word.is_empty()).collect();
        let run = |run: &[&str]| {
            let text = run.join(" ");
            let bare = text.trim_end_matches([',', '.', ':', ';']);
            if is_plain(run[0]) { text } else { self.code(bare) + &text[bare.len()..] }
        };
        words.chunk_by(|a, b| is_plain(a) == is_plain(b)).map(run).collect::<Vec<_>>().join(" ")
    }

    pub fn fenced(&mut self, language: &str, lines: &[String]) {
        let body = lines.join("\n");
        let fence = fence_for(&body, 3);
        self.block(&format!("{fence}{language}\n{body}\n{fence}"));
    }

    pub fn rows(&mut self, rows: &[Row]) {
        let laid = laid_out(rows, 90, self.room.row_lines);
        let lines: Vec<String> = laid
            .iter()
            .map(|(label, text, place)| self.clipped(format!("{label:9}{text}  {place}").trim_end(), 1))
            .collect();
        let cut = laid.iter().filter(|(_, text, _)| text.starts_with("… shortened")).count();
        if cut > 0 {
            *self.left_out.entry("long list's end").or_default() += cut;
        }
        if !lines.is_empty() {
            self.fenced("text", &lines);
        }
    }

    pub fn list(&mut self, noun: &'static str, items: impl Iterator<Item = String>) {
        let items: Vec<String> = items.filter(|_| self.admits(Severity::Info, noun)).collect();
        if !items.is_empty() {
            self.block(&items.iter().map(|item| format!("- {}", self.prose(item))).collect::<Vec<_>>().join("\n"));
        }
    }

    /// `summary` is ours; it is never text from the repository.
    pub fn folded(&mut self, summary: &str, fill: impl FnOnce(&mut Self)) {
        self.block(&format!("<details><summary>{summary}</summary>"));
        fill(self);
        self.block("</details>");
    }
}
