//! Lines for a terminal. All text passes through here, and is made printable.

use super::rows::{Row, laid_out};
use crate::common::words::printable;
use anstyle::{AnsiColor, Style};

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
pub const CYAN: Style = AnsiColor::Cyan.on_default();

/// Fixed, so that the same input gives the same bytes in any terminal.
const WIDTH: usize = 100;
const LABEL_WIDTH: usize = 9;
const ROW_LINES: usize = 12;

pub struct Page {
    text: String,
    pub verbose: bool,
    /// Whether anything was left out for want of room.
    pub shortened: bool,
}

impl Page {
    pub fn new(verbose: bool) -> Self {
        Self { text: String::new(), verbose, shortened: false }
    }

    pub fn finish(self) -> String {
        self.text
    }

    /// How many to show of something of which `usual` fit.
    pub fn room(&self, usual: usize) -> usize {
        if self.verbose { usize::MAX } else { usual }
    }

    pub fn gap(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    pub fn line(&mut self, indent: usize, parts: &[(Style, &str)]) {
        self.line_ending_in(indent, parts, (PLAIN, ""));
    }

    /// With `last` at the right margin.
    pub fn line_ending_in(&mut self, indent: usize, parts: &[(Style, &str)], last: (Style, &str)) {
        let mut used = indent;
        self.text += &" ".repeat(indent);
        for (style, text) in parts.iter().filter(|(_, text)| !text.is_empty()) {
            let text = printable(text);
            used += text.chars().count();
            self.text += &format!("{style}{text}{style:#}");
        }
        if let (style, text @ [_, ..]) = (last.0, last.1.as_bytes()) {
            let text = printable(&String::from_utf8_lossy(text));
            self.text += &format!(
                "{}{style}{text}{style:#}",
                " ".repeat(WIDTH.saturating_sub(used + text.chars().count()).max(2))
            );
        }
        self.text.push('\n');
    }

    /// A sign, a sentence that wraps under itself, and `last` at the end of its final line.
    pub fn sentence(&mut self, indent: usize, sign: (Style, &str), text: (Style, &str), last: &str) {
        let margin = sign.1.chars().count();
        let options = textwrap::Options::new(WIDTH - indent - margin)
            .break_words(false)
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        let lines =
            textwrap::wrap(&printable(text.1), options).into_iter().map(|line| line.into_owned()).collect::<Vec<_>>();
        let fits =
            lines.last().is_some_and(|line| indent + margin + line.chars().count() + last.chars().count() + 2 <= WIDTH);
        for (index, line) in lines.iter().enumerate() {
            let (lead, sign) = if index == 0 { (indent, sign) } else { (indent + margin, (PLAIN, "")) };
            self.line_ending_in(
                lead,
                &[sign, (text.0, line)],
                (DIM, if fits && index + 1 == lines.len() { last } else { "" }),
            );
        }
        if !fits && !last.is_empty() {
            self.line_ending_in(0, &[], (DIM, last));
        }
    }

    pub fn note(&mut self, indent: usize, style: Style, text: &str) {
        self.sentence(indent, (PLAIN, ""), (style, text), "");
    }

    pub fn rows(&mut self, indent: usize, rows: &[Row]) {
        for (label, text, place) in laid_out(rows, WIDTH - indent - LABEL_WIDTH, self.room(ROW_LINES)) {
            self.shortened |= text.starts_with("… shortened");
            self.line_ending_in(indent, &[(DIM, &format!("{label:LABEL_WIDTH$}")), (PLAIN, &text)], (DIM, &place));
        }
    }

    /// Says that `count` things were left out, if any were.
    pub fn left_out(&mut self, indent: usize, count: usize, noun: &str) {
        if count > 0 {
            self.shortened = true;
            self.line(
                indent,
                &[(DIM, &format!("… and {}", crate::common::words::counted(count, &format!("more {noun}"))))],
            );
        }
    }

    /// Says how to see what was left out.
    pub fn offer_more(&mut self) {
        if self.shortened {
            self.line(0, &[(DIM, "This report is shortened; --verbose shows all of it.")]);
        }
    }
}

/// How many lines something takes.
pub fn height(write: impl FnOnce(&mut Page)) -> usize {
    let mut page = Page::new(false);
    write(&mut page);
    page.finish().lines().count()
}
