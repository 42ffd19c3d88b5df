//! One result, in many formats.

mod annotations;
mod answers;
mod headline;
mod html;
mod items;
mod json;
mod junit;
mod markdown;
mod rows;
mod sarif;
mod summary;
mod tally;
mod terminal;
mod text;
mod wording;

pub use answers::{evaluations_as_text, listing_as_text, query_as_text};
pub use json::to_json;
pub use markdown::COMMENT_MARKER;

use crate::results::Report;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
    Markdown,
    Html,
    Sarif,
    Github,
    Junit,
}

impl Format {
    pub const ALL: [Self; 7] =
        [Self::Text, Self::Json, Self::Markdown, Self::Html, Self::Sarif, Self::Github, Self::Junit];

    pub fn name(self) -> &'static str {
        ["text", "json", "markdown", "html", "sarif", "github", "junit"][self as usize]
    }
}

/// Text has colour codes, which the writer strips where they are not wanted. With `verbose`, it is not shortened.
pub fn render(report: &Report, format: Format, verbose: bool) -> String {
    match format {
        Format::Text => text::render(report, verbose),
        Format::Json => to_json(report),
        Format::Markdown => markdown::render(report, verbose),
        Format::Html => html::render(report),
        Format::Sarif => sarif::render(report),
        Format::Github => annotations::render(report),
        Format::Junit => junit::render(report),
    }
}
