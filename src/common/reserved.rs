//! Unicode's last two planes are for private use, and this tool's use is to mark unknowns in text.
//!
//! So input must not bring any of its own. Each such character becomes U+FFFD and its number, which keeps
//! different texts different.

use super::Source;
use super::words::compiled;
use regex::{Captures, Regex};
use std::borrow::Cow;
use std::sync::LazyLock;

const FIRST: char = '\u{f0000}';

/// As JSON writes one, and as YAML and HCL do.
static ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
    compiled(
        r"\\u(?<high>[Dd][Bb][89A-Fa-f][[:xdigit:]])\\u(?<low>[[:xdigit:]]{4})|\\U(?<whole>00(?:0[Ff]|10)[[:xdigit:]]{4})",
    )
});

/// For text that comes from outside, and so holds no unknown.
pub fn replaced(text: String) -> String {
    if text.is_ascii() || !text.contains(|c| c >= FIRST) {
        return text;
    }
    let replace = |c: char| if c < FIRST { c.into() } else { format!("{}{:X}", char::REPLACEMENT_CHARACTER, c as u32) };
    text.chars().map(replace).collect()
}

/// For text that is about to be parsed. Unknowns are never written as escapes, so they stay.
pub fn with_escapes_replaced(source: &Source) -> Option<Source> {
    if !["\\u", "\\U"].iter().any(|start| source.text.contains(start)) {
        return None;
    }
    let replace = |escape: &Captures<'_>| {
        let digits: String =
            ["high", "low", "whole"].iter().filter_map(|name| Some(escape.name(name)?.as_str())).collect();
        format!("\\uFFFD{digits}")
    };
    match ESCAPE.replace_all(&source.text, replace) {
        Cow::Owned(text) => Some(Source::new(&source.path, text)),
        Cow::Borrowed(_) => None,
    }
}
