//! Text that a template engine has yet to fill in: Go's, Jinja, ERB, Terraform's or the shell's.

use super::vocabulary::Meaning;
use crate::common::Source;
use crate::common::words::compiled;
use crate::policy::unknown;
use regex::{Match, Regex};
use std::sync::LazyLock;

static TAG: LazyLock<Regex> = LazyLock::new(|| {
    compiled(
        r#"(?s)\$?\{\{[^"].*?\}\}|\{%.*?%\}|\{#.*?#\}|<%.*?%>|%\{.*?\}|\$\{(?:[^{}]|\{[^{}]*\})*\}|\$[A-Z][A-Z0-9_]+"#,
    )
});
static CONTROL: LazyLock<Regex> = LazyLock::new(|| {
    compiled(r"^(?:\{%|%\{|<%[^=]|\{\{-?\s*(?:(?:if|else|end|range|with|define|block)\b|\$\w+\s*:?=|[#/^]))")
});
static COMMENT: LazyLock<Regex> = LazyLock::new(|| compiled(r"^(?:\{#|<%#|\{\{-?\s*/\*)"));

/// Only so many bytes before a tag are looked at, so that many tags on one line stay quick.
const LONGEST_LINE: usize = 1 << 14;

/// A tag that may add or drop lines.
pub struct Control {
    pub line: usize,
    pub text: String,
}

/// A template with every branch taken, and an unknown for each value.
#[derive(Default)]
pub struct Flattened {
    pub text: String,
    pub controls: Vec<Control>,
    /// The tags that were taken out, but for comments.
    pub tags: Vec<String>,
}

fn before_on_its_line<'t>(text: &'t str, tag: &Match<'_>) -> &'t str {
    let near = text.ceil_char_boundary(tag.start().saturating_sub(LONGEST_LINE));
    text[near..tag.start()].rsplit('\n').next().unwrap_or_default()
}

fn is_in_quotes(text: &str, tag: &Match<'_>) -> bool {
    let before = before_on_its_line(text, tag);
    ['"', '\''].into_iter().any(|quote| before.matches(quote).count() % 2 == 1)
}

/// Whether the tag keeps the text from being read as it stands. One in a string is just part of a name.
fn is_bare(text: &str, tag: &Match<'_>) -> bool {
    if is_in_quotes(text, tag) {
        return tag.as_str().contains('"');
    }
    // `$` is an ordinary character in the middle of a YAML value.
    let before = before_on_its_line(text, tag).trim();
    !tag.as_str().starts_with('$') || before.is_empty() || before.ends_with(['[', ',']) || before.ends_with("\":")
}

pub fn has_bare_tags(text: &str) -> bool {
    TAG.find_iter(text).any(|tag| is_bare(text, &tag))
}

fn fills_its_line(text: &str, tag: &Match<'_>) -> bool {
    let after = text[tag.end()..].trim_start_matches([' ', '\t']);
    before_on_its_line(text, tag).trim().is_empty() && (after.is_empty() || after.starts_with('\n'))
}

/// A tag in a string, with one spelling for `{{name}}` and `{{ name }}`. IAM's own variables all have a colon.
fn in_string(tag: &str) -> String {
    let inner = |start: &str, end: &str| tag.strip_prefix(start)?.strip_suffix(end);
    match (inner("{{", "}}"), inner("${", "}")) {
        (Some(name), _) => format!("{{{{ {} }}}}", name.trim_matches(' ')),
        (_, Some(name)) if name.starts_with(char::is_alphabetic) && !name.contains([':', '\n']) => {
            unknown::new(tag, tag)
        }
        _ => tag.into(),
    }
}

/// Lines keep their numbers. Tags inside strings stay, unless they would end the string.
pub fn flatten(source: &Source) -> Flattened {
    let text = &source.text;
    let (mut flat, mut copied) = (Flattened::default(), 0);
    for tag in TAG.find_iter(text) {
        let written = tag.as_str().split_whitespace().collect::<Vec<_>>().join(" ");
        flat.text += &text[copied..tag.start()];
        copied = tag.end();
        if !is_bare(text, &tag) && !CONTROL.is_match(tag.as_str()) {
            flat.text += &in_string(tag.as_str());
            continue;
        }
        flat.tags.extend((!COMMENT.is_match(&written)).then(|| written.clone()));
        match written {
            _ if COMMENT.is_match(&written) => {}
            _ if CONTROL.is_match(&written) || fills_its_line(text, &tag) => {
                flat.controls.push(Control { line: source.line_of(tag.start()), text: written });
            }
            _ => flat.text += &unknown::new(&written.replace(' ', ""), &written),
        }
        flat.text.extend(tag.as_str().matches('\n'));
    }
    flat.text += &text[copied..];
    flat
}

/// The lines of a text that cannot be parsed, without layout, comments and keys that are harmless.
pub fn telling_lines(text: &str) -> String {
    let is_telling = |line: &&str| {
        let key = line.split_once([':', '=']).map(|(key, _)| key.trim_matches(['-', ' ', '"', '\'']));
        let is_one_value = !line.contains([';', '<']) && line.matches("\":").count() <= 1;
        let is_harmless = key.is_some_and(|key| !key.contains(['{', ' ']) && Meaning::of(key) == Meaning::Harmless);
        !(line.is_empty() || line.starts_with("# ") || line.starts_with("//") || (is_harmless && is_one_value))
    };
    unknown::bare(&text.lines().map(str::trim).filter(is_telling).collect::<Vec<_>>().join("\n"))
}

/// Where the lines of a string are in its file.
#[derive(Clone, Copy)]
pub enum Lines {
    /// One after another, from this line on.
    From(usize),
    AllOn(usize),
}

impl Lines {
    /// For a string whose node is on `line`. Only a block keeps its line breaks in the file.
    pub fn of(file: &Source, text: &str, line: usize) -> Self {
        let is_at =
            |first: &usize| text.lines().zip(*first..).take(4).all(|(own, line)| file.line(line).contains(own.trim()));
        let first = (line.max(1)..=line + 1).find(is_at).filter(|_| text.trim().contains('\n'));
        first.map_or(Self::AllOn(line), Self::From)
    }

    pub fn in_file(self, line: usize) -> usize {
        match self {
            Self::From(first) => first + line.saturating_sub(1),
            Self::AllOn(only) => only,
        }
    }
}
