//! Addresses of lines on a forge.

use crate::common::{Side, Sides};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::collections::BTreeMap;

const ESCAPED_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// The default links nothing.
#[derive(Clone, Debug, Default)]
pub struct Links {
    /// What comes before a commit and a path.
    pub start: Option<String>,
    pub commits: Sides<Option<String>>,
    /// Where the head is a merge that the forge lacks: for each of its lines, the line in the linked commit.
    pub head_lines: BTreeMap<String, Vec<usize>>,
}

impl Links {
    pub fn escaped(path: &str) -> String {
        utf8_percent_encode(path, ESCAPED_IN_PATH).to_string()
    }

    pub fn head_line(&self, file: &str, line: usize) -> usize {
        self.head_lines.get(file).and_then(|lines| lines.get(line.checked_sub(1)?)).copied().unwrap_or(line)
    }

    pub fn to(&self, side: Side, file: &str, line: usize) -> Option<String> {
        let line = if side == Side::Head { self.head_line(file, line) } else { line };
        Some(format!(
            "{}/{}/{}#L{}",
            self.start.as_ref()?,
            self.commits[side].as_ref()?,
            Self::escaped(file),
            line.max(1)
        ))
    }
}
