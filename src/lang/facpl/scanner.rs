//! FACPL's words. Names may have spaces around their punctuation, so the parser asks for each word it expects.

use crate::common::{Problem, Result, Source};
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    pub source: &'a Source,
    offset: usize,
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, offset: 0 }
    }

    /// The text from the next word on. An unclosed comment is left in place, to be reported.
    #[inline]
    pub fn rest(&mut self) -> &'a str {
        let text = &self.source.text;
        // It is asked many times at each word.
        let is_at_word = text.as_bytes().get(self.offset).is_some_and(|next| next.is_ascii_graphic() && *next != b'/');
        if is_at_word { &text[self.offset..] } else { self.past_blanks() }
    }

    fn past_blanks(&mut self) -> &'a str {
        let text = &self.source.text;
        let mut rest = text[self.offset..].trim_start();
        while rest.starts_with('/') {
            rest = match (rest.strip_prefix("//"), rest.strip_prefix("/*").and_then(|comment| comment.split_once("*/")))
            {
                (Some(comment), _) => comment.split_once('\n').map_or("", |(_, after)| after).trim_start(),
                (_, Some((_, after))) => after.trim_start(),
                _ => break,
            };
        }
        self.offset = text.len() - rest.len();
        rest
    }

    pub fn line(&mut self) -> usize {
        self.rest();
        self.source.line_of(self.offset)
    }

    pub fn problem(mut self, cause: impl Into<String>) -> Problem {
        self.rest();
        self.source.problem_at(self.offset, cause)
    }

    pub fn expected(mut self, what: &str) -> Problem {
        let found = match (self.rest().chars().next(), { self }.word()) {
            _ if self.rest().starts_with("/*") => "a comment that is never closed".into(),
            (None, _) => "the end of the text".into(),
            (_, Some(word)) => format!("`{word}`"),
            (Some(c), _) => format!("`{c}`"),
        };
        self.problem(format!("expected {what}, but found {found}"))
    }

    /// As `expected`, with a hint if the next word is close to one of `known`.
    pub fn expected_among(self, what: &str, known: &[&str]) -> Problem {
        match { self }.word() {
            Some(word) => self.expected(what).suggesting(&word, known),
            None => self.expected(what),
        }
    }

    #[inline]
    pub fn at(&mut self, sign: &str) -> bool {
        self.rest().starts_with(sign)
    }

    #[inline]
    pub fn eat(&mut self, sign: &str) -> bool {
        let found = self.at(sign);
        self.offset += if found { sign.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, sign: &str) -> Result<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    /// Takes these words if they come next.
    pub fn eat_words(&mut self, phrase: &str) -> bool {
        let mut ahead = *self;
        let found = phrase.split(' ').all(|word| ahead.at(&word[..1]) && ahead.word().is_some_and(|next| next == word));
        if found {
            *self = ahead;
        }
        found
    }

    /// Takes `phrase:` if it comes next.
    pub fn eat_label(&mut self, phrase: &str) -> Result<bool> {
        if self.eat_words(phrase) { self.expect(":").and(Ok(true)) } else { Ok(false) }
    }

    pub fn word(&mut self) -> Option<Cow<'a, str>> {
        self.joined(&['-', '.'])
    }

    /// One side of an attribute's `/`.
    pub fn name_part(&mut self) -> Option<Cow<'a, str>> {
        self.joined(&['-', '.', ':'])
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.offset += taken.len();
        taken
    }

    fn joined(&mut self, joiners: &[char]) -> Option<Cow<'a, str>> {
        let start = self.source.text.len() - self.rest().len();
        if self.take_while(is_name_char).is_empty() {
            return None;
        }
        let mut spaced = false;
        loop {
            let mut ahead = *self;
            let joiner = ahead.take_while(|c| joiners.contains(&c));
            let part = if joiner.is_empty() { "" } else { ahead.take_while(is_name_char) };
            if part.is_empty() {
                break;
            }
            spaced |= ahead.offset - self.offset != joiner.len() + part.len();
            *self = ahead;
        }
        let written = &self.source.text[start..self.offset];
        if !spaced {
            return Some(written.into());
        }
        let mut again = Self { offset: start, ..*self };
        let mut name = String::new();
        while again.offset < self.offset {
            name += again.take_while(|c| is_name_char(c) || joiners.contains(&c));
        }
        Some(name.into())
    }

    /// A number, date or time, if one comes next.
    pub fn figure(&mut self) -> Option<&'a str> {
        let rest = self.rest();
        if !rest.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let end = rest.char_indices().find(|&(at, c)| {
            !(c.is_ascii_alphanumeric() || "+-./:".contains(c))
                || rest[at..].starts_with("//")
                || rest[at..].starts_with("/*")
        });
        let figure = &rest[..end.map_or(rest.len(), |(at, _)| at)];
        self.offset += figure.len();
        Some(figure)
    }

    /// Text between two of one of these marks, if it comes next.
    pub fn quoted(&mut self, marks: &[char]) -> Result<Option<String>> {
        let mut chars = self.rest().chars();
        let Some(mark) = chars.next().filter(|c| marks.contains(c)) else { return Ok(None) };
        let mut text = String::new();
        loop {
            match chars.next() {
                Some(c) if c == mark => break,
                Some('\\') => text.push(escaped(&mut chars).ok_or_else(|| {
                    self.problem("unknown escape in this string").hint("write a backslash as `\\\\`")
                })?),
                Some('\n') | None => return Err(self.problem("this string is not closed on its line")),
                Some(c) => text.push(c),
            }
        }
        self.offset = self.source.text.len() - chars.as_str().len();
        Ok(Some(text))
    }

    pub fn string(&mut self) -> Result<String> {
        self.quoted(&['"', '\''])?.ok_or_else(|| self.expected("a string"))
    }
}

fn escaped(chars: &mut std::str::Chars<'_>) -> Option<char> {
    Some(match chars.next()? {
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        'b' => '\u{8}',
        'f' => '\u{c}',
        'u' => char::from_u32(u32::from_str_radix(&chars.take(4).collect::<String>(), 16).ok()?)?,
        c @ ('"' | '\'' | '`' | '\\' | '/') => c,
        _ => return None,
    })
}
