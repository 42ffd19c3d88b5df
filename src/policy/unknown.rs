//! Text that is partly unknown, such as `arn:aws:s3:::${var.bucket}/*`.
//!
//! An unknown is a *token* of three private-use characters, made from what identifies it. It can stand in any
//! string, passes through JSON and YAML untouched, and matches nothing that people write. Until a policy is
//! lowered, each token is followed by how its author wrote it, in characters of another private plane.

use crate::common::Digest;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// Starts the key of the attribute that holds an unknown's value, where a proof ranges over all values.
pub const CATEGORY: &str = "unknown/";

const TOKENS: RangeInclusive<char> = '\u{f0000}'..='\u{ffffd}';
const SPELLINGS: RangeInclusive<char> = '\u{100000}'..='\u{10fffd}';
const TOKEN_CHARS: usize = 3;
const LONGEST_SPELLING: usize = 120;

fn shifted(plane: &RangeInclusive<char>, offset: u32) -> Option<char> {
    char::from_u32(*plane.start() as u32 + offset).filter(|c| plane.contains(c))
}

/// An unknown as text. Two are the same value if they have the same `identity`.
pub fn new(identity: &str, written: &str) -> String {
    let hash = Digest::of([bare(identity)]).full();
    let offsets =
        (0..TOKEN_CHARS).filter_map(|index| u32::from_str_radix(hash.get(index * 4..index * 4 + 4)?, 16).ok());
    let token = offsets.map(|offset| shifted(&TOKENS, offset).unwrap_or(*TOKENS.end()));
    let written = shown(written);
    token.chain(written.chars().take(LONGEST_SPELLING).filter_map(|c| shifted(&SPELLINGS, c as u32))).collect()
}

pub fn is_part(c: char) -> bool {
    TOKENS.contains(&c) || SPELLINGS.contains(&c)
}

pub fn is_in(text: &str) -> bool {
    !text.is_ascii() && text.contains(is_part)
}

/// The text with only the tokens, so that equal values are equal strings.
pub fn bare(text: &str) -> String {
    text.chars().filter(|c| !SPELLINGS.contains(c)).collect()
}

fn spelt(c: char) -> Option<char> {
    SPELLINGS.contains(&c).then(|| char::from_u32(c as u32 - *SPELLINGS.start() as u32)).flatten()
}

/// The text as its author wrote it.
pub fn shown(text: &str) -> String {
    text.chars().filter(|c| !TOKENS.contains(c)).map(|c| spelt(c).unwrap_or(c)).collect()
}

/// The token that the text starts with, and what follows it.
pub fn split_token(text: &str) -> Option<(&str, &str)> {
    let token_chars = text.chars().take(TOKEN_CHARS).take_while(|c| TOKENS.contains(c));
    let length: usize = token_chars.map(char::len_utf8).sum();
    (length == TOKEN_CHARS * TOKENS.start().len_utf8()).then(|| text.split_at(length))
}

/// The text cut into its known runs and its unknowns, each of those with its spelling.
pub fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let length = match split_token(text) {
            Some((_, after)) => text.len() - after.trim_start_matches(|c| SPELLINGS.contains(&c)).len(),
            None => {
                text.char_indices().skip(1).find(|(_, c)| TOKENS.contains(c)).map_or(text.len(), |(index, _)| index)
            }
        };
        let (piece, rest) = text.split_at(length);
        text = rest;
        Some(piece).filter(|piece| !piece.is_empty())
    })
}

/// How each token was written.
#[derive(Clone, Debug, Default)]
pub struct Spellings(BTreeMap<String, String>);

impl Spellings {
    /// Notes the spellings in a text, and gives it back bare.
    pub fn take_from(&mut self, text: &str) -> String {
        let mut rest = text;
        while let Some(start) = rest.find(|c| TOKENS.contains(&c)) {
            let Some((token, after)) = split_token(&rest[start..]) else { break };
            let written: String = after.chars().map_while(spelt).collect();
            self.0.entry(token.into()).or_insert(written);
            rest = after;
        }
        bare(text)
    }

    pub fn extend(&mut self, other: &Self) {
        for (token, written) in &other.0 {
            self.0.entry(token.clone()).or_insert_with(|| written.clone());
        }
    }

    /// Adds an earlier revision's. One that is written as another value is now gets a mark.
    pub fn extend_with_earlier(&mut self, earlier: &Self) {
        let reused: Vec<String> = self.0.values().cloned().collect();
        for (token, written) in &earlier.0 {
            let mark = if reused.contains(written) { "(before)" } else { "" };
            self.0.entry(token.clone()).or_insert_with(|| format!("{written}{mark}"));
        }
    }

    pub fn first(&self) -> Option<&str> {
        self.0.values().next().map(String::as_str)
    }

    /// Bare text as reports show it.
    pub fn show(&self, text: &str) -> String {
        if !is_in(text) {
            return text.into();
        }
        let show_one = |text: String, (token, written): (&String, &String)| {
            // A pattern's hole for the unknown's value needs no braces of its own.
            text.replace(&format!("${{{CATEGORY}{token}}}"), token).replace(token, written)
        };
        self.0.iter().fold(text.to_owned(), show_one)
    }

    /// Text that a report showed, bare again.
    pub fn read(&self, text: &str) -> String {
        let mut longest_first: Vec<_> = self.0.iter().filter(|(_, written)| !written.is_empty()).collect();
        longest_first.sort_by_key(|(_, written)| std::cmp::Reverse(written.len()));
        longest_first.into_iter().fold(text.to_owned(), |text, (token, written)| text.replace(written, token))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_is_what_identifies_it_and_shows_as_it_was_written() {
        let [one, same, other] = [("a", "${x}"), ("a", "${y:*}"), ("b", "${x}")].map(|(id, written)| new(id, written));
        assert_eq!(bare(&one), bare(&same));
        assert_ne!(bare(&one), bare(&other));
        assert!(!same.contains(['y', ':', '*']));

        let mut spellings = Spellings::default();
        let text = spellings.take_from(&format!("{same}{other}/*"));
        assert_eq!(spellings.show(&text), "${y:*}${x}/*");
        assert_eq!(spellings.read("${y:*}${x}/*"), text);
    }
}
