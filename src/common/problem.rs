use super::words::{printable, suggestion};
use std::fmt;

pub type Result<T> = std::result::Result<T, Problem>;

/// Bad usage or input: the cause and, where known, the file and line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem(Box<Details>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    cause: String,
    file: Option<String>,
    excerpt: Option<Excerpt>,
    hint: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    line: usize,
    text: String,
    caret: Option<usize>,
}

const EXCERPT_CHARS: usize = 120;

impl Problem {
    pub fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    /// Two parts of this program disagree, so no result can be trusted.
    pub fn internal(cause: impl fmt::Display) -> Self {
        Self::new(format!("internal error: {cause}")).hint("this is a bug in policy-impact; please report it")
    }

    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file = Some(file.to_string());
        self
    }

    /// `column` counts characters from 0.
    pub(super) fn showing(mut self, line: usize, text: &str, column: Option<usize>) -> Self {
        let skipped = column.unwrap_or(0).saturating_sub(EXCERPT_CHARS * 2 / 3);
        let text = text.chars().skip(skipped).take(EXCERPT_CHARS).map(|c| if c == '\t' { ' ' } else { c }).collect();
        self.0.excerpt = Some(Excerpt { line, text, caret: column.map(|column| column - skipped) });
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Hints at the closest of `known`, or lists them when they are few.
    pub fn suggesting<S: AsRef<str>>(self, wrong: &str, known: impl IntoIterator<Item = S>) -> Self {
        match suggestion(wrong, known) {
            Some(hint) => self.hint(hint),
            None => self,
        }
    }

    /// The same cause and hint, at the place of `other`.
    pub fn moved_to(mut self, other: Problem) -> Self {
        self.0.file = other.0.file;
        self.0.excerpt = other.0.excerpt;
        self
    }

    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The place and the cause on one line, not yet made safe for any output.
    pub fn summary(&self) -> String {
        let cause: String = self.0.cause.chars().take(600).collect();
        match (&self.0.file, &self.0.excerpt) {
            (Some(file), Some(excerpt)) => format!("{file}:{}: {cause}", excerpt.line),
            (Some(file), None) => format!("{file}: {cause}"),
            _ => cause,
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", printable(&self.summary()))?;
        if let Some(Excerpt { line, text, caret }) = &self.0.excerpt {
            write!(out, "\n {line:>4} | {}", printable(text))?;
            if let Some(caret) = caret {
                let before: String = text.chars().take(*caret).collect();
                let margin = " ".repeat(line.to_string().len().max(4));
                write!(out, "\n {margin} | {}^", " ".repeat(printable(&before).chars().count()))?;
            }
        }
        match &self.0.hint {
            Some(hint) => write!(out, "\n  help: {}", printable(hint)),
            None => Ok(()),
        }
    }
}
