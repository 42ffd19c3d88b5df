//! The steps of a YAML text, from either of two parsers.
//!
//! `saphyr` keeps to YAML 1.2. PyYAML and Go's parser follow libyaml, which also takes text that the standard
//! forbids, such as a closing bracket level with its key.

use crate::common::{Result, Source};
use libyaml_safer::EventData;
use saphyr_parser::{Event, ScalarStyle, StrInput, Tag};

const CORE_TAGS: &str = "tag:yaml.org,2002:";

pub enum Step {
    Document,
    /// With whether it may be a number, a boolean or null.
    Scalar(String, Quoting),
    List,
    Map,
    /// Of a list or a mapping.
    End,
    Alias(String),
    EndOfFile,
    Other,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    Plain,
    Quoted,
}

pub struct Marked {
    pub step: Step,
    pub line: usize,
    pub anchor: Option<String>,
    /// Unless it is one of YAML's own.
    pub tag: Option<String>,
}

pub enum Parser<'a> {
    Standard(Box<saphyr_parser::Parser<'a, StrInput<'a>>>),
    Lenient(Box<libyaml_safer::Parser<std::io::Chain<&'a [u8], &'static [u8]>>>),
}

impl<'a> Parser<'a> {
    pub fn standard(text: &'a str) -> Self {
        Self::Standard(Box::new(saphyr_parser::Parser::new_from_str(text)))
    }

    /// The lenient parser panics on a tag that a comma follows directly.
    pub fn may_be_lenient(text: &str) -> bool {
        let ends_tag = |word: &str| word.split_once('!').is_some_and(|(_, rest)| rest.contains(','));
        !text.split_whitespace().any(ends_tag)
    }

    pub fn lenient(text: &'a str) -> Self {
        let mut parser = libyaml_safer::Parser::new();
        // It needs the last line to end.
        parser.set_input(std::io::Read::chain(text.as_bytes(), &b"\n"[..]));
        Self::Lenient(Box::new(parser))
    }

    pub fn next(&mut self, source: &Source) -> Result<Marked> {
        let invalid = |line: usize, cause: &str| match cause.contains("recursion") {
            true => source.problem_on(line, super::too_deep()),
            false => source.problem_on(line, format!("invalid YAML: {cause}")),
        };
        match self {
            Self::Standard(parser) => match parser.next() {
                Some(Ok((event, span))) => Ok(of_standard(event, span.start.line())),
                Some(Err(error)) => Err(invalid(error.marker().line(), error.info())),
                None => Ok(marked(Step::EndOfFile, 0, None, None)),
            },
            Self::Lenient(parser) => match parser.parse() {
                Ok(event) => Ok(of_lenient(event.data, event.start_mark.line as usize + 1)),
                Err(error) => {
                    Err(invalid(error.problem_mark().map_or(1, |mark| mark.line as usize + 1), error.problem()))
                }
            },
        }
    }
}

fn marked(step: Step, line: usize, anchor: Option<String>, tag: Option<String>) -> Marked {
    let step = match (step, tag.as_deref().and_then(|tag| tag.strip_prefix(CORE_TAGS))) {
        (Step::Scalar(text, _), Some("str")) => Step::Scalar(text, Quoting::Quoted),
        (step, _) => step,
    };
    Marked { step, line, anchor, tag: tag.filter(|tag| !tag.starts_with(CORE_TAGS)) }
}

fn scalar(text: String, is_plain: bool) -> Step {
    Step::Scalar(text, if is_plain { Quoting::Plain } else { Quoting::Quoted })
}

fn of_standard(event: Event<'_>, line: usize) -> Marked {
    let (step, anchor, tag) = match event {
        Event::DocumentStart(_) => (Step::Document, 0, None),
        Event::Scalar(text, style, anchor, tag) => (scalar(text.into(), style == ScalarStyle::Plain), anchor, tag),
        Event::SequenceStart(anchor, tag) => (Step::List, anchor, tag),
        Event::MappingStart(anchor, tag) => (Step::Map, anchor, tag),
        Event::SequenceEnd | Event::MappingEnd => (Step::End, 0, None),
        Event::Alias(anchor) => (Step::Alias(anchor.to_string()), 0, None),
        Event::StreamEnd => (Step::EndOfFile, 0, None),
        _ => (Step::Other, 0, None),
    };
    let name =
        |tag: &Tag| if tag.is_yaml_core_schema() { format!("{CORE_TAGS}{}", tag.suffix) } else { tag.to_string() };
    marked(step, line, (anchor != 0).then(|| anchor.to_string()), tag.as_deref().map(name))
}

fn of_lenient(event: EventData, line: usize) -> Marked {
    let (step, anchor, tag) = match event {
        EventData::DocumentStart { .. } => (Step::Document, None, None),
        EventData::Scalar { value, style, anchor, tag, .. } => {
            (scalar(value, style == libyaml_safer::ScalarStyle::Plain), anchor, tag)
        }
        EventData::SequenceStart { anchor, tag, .. } => (Step::List, anchor, tag),
        EventData::MappingStart { anchor, tag, .. } => (Step::Map, anchor, tag),
        EventData::SequenceEnd | EventData::MappingEnd => (Step::End, None, None),
        EventData::Alias { anchor } => (Step::Alias(anchor), None, None),
        EventData::StreamEnd => (Step::EndOfFile, None, None),
        EventData::StreamStart { .. } | EventData::DocumentEnd { .. } => (Step::Other, None, None),
    };
    marked(step, line, anchor, tag)
}
