use super::Problem;
use std::sync::{Arc, OnceLock};

/// A decoded file, with `\n` line ends.
#[derive(Debug)]
pub struct Source {
    pub path: Arc<str>,
    pub text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(path: &str, text: impl Into<String>) -> Self {
        Self { path: path.into(), text: text.into(), line_starts: OnceLock::new() }
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            std::iter::once(0).chain(self.text.match_indices('\n').map(|(offset, _)| offset + 1)).collect()
        })
    }

    /// The line, counted from 1, that holds a byte offset.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    /// The text of a line, counted from 1.
    pub fn line(&self, line: usize) -> &str {
        self.line_with_start(line).1
    }

    fn line_with_start(&self, line: usize) -> (usize, &str) {
        let start = self.line_starts().get(line.saturating_sub(1)).copied().unwrap_or(self.text.len());
        (start, self.text[start..].lines().next().unwrap_or(""))
    }

    pub fn problem_at(&self, offset: usize, cause: impl Into<String>) -> Problem {
        // An error at the end of the file is shown on its last written line.
        let offset = offset.min(self.text.trim_end().len());
        let line = self.line_of(offset);
        let (start, text) = self.line_with_start(line);
        let column = text.char_indices().take_while(|(index, _)| start + index < offset).count();
        Problem::new(cause).in_file(&self.path).showing(line, text, Some(column))
    }

    pub fn problem_on(&self, line: usize, cause: impl Into<String>) -> Problem {
        let line = line.clamp(1, self.line_of(self.text.trim_end().len()));
        Problem::new(cause).in_file(&self.path).showing(line, self.line(line), None)
    }

    /// Refuses a file that git left in the middle of a merge.
    pub fn without_conflict_markers(&self) -> super::Result<()> {
        let marker = |sign: &str| {
            let mut offsets = self.text.match_indices(sign).map(|(offset, _)| offset);
            offsets.find(|&offset| offset == 0 || self.text[..offset].ends_with('\n'))
        };
        match marker("<<<<<<<").filter(|_| marker(">>>>>>>").is_some()) {
            Some(offset) => Err(self.problem_at(offset, "unresolved merge conflict marker")),
            None => Ok(()),
        }
    }
}
