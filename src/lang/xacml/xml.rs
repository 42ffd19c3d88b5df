//! XML, read within limits and without touching anything outside the file.

use crate::common::limits::{FILE_BYTES, NESTING};
use crate::common::{Problem, Result, Source};
use crate::lang::document::{refuse_too_many_values, too_deep};
use roxmltree::{Document, Error, Node, ParsingOptions};
use std::collections::HashMap;

pub fn parse(source: &Source) -> Result<Document<'_>> {
    refuse_too_many_values(source, b"<=")?;
    within_nesting_limit(source)?;
    within_entity_limit(source)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(&source.text, options).map_err(|error| {
        let line = match error {
            Error::UnclosedRootNode | Error::UnexpectedEndOfStream => usize::MAX,
            _ => error.pos().row as usize,
        };
        let problem = source.problem_on(line, format!("invalid XML: {error}"));
        match error {
            Error::UnknownEntityReference(..) => problem.hint("external entities are never fetched or expanded"),
            _ => problem,
        }
    })
}

/// The parser recurses, so depth is counted before it runs.
fn within_nesting_limit(source: &Source) -> Result<()> {
    let (text, mut offset, mut depth) = (&source.text, 0, 0usize);
    while let Some(start) = text[offset..].find('<').map(|found| offset + found) {
        let rest = &text[start..];
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", "")]
            .into_iter()
            .find(|(open, _)| rest.starts_with(open));
        let length = match skipped {
            Some((open, close)) => rest[open.len()..].find(close).map(|found| open.len() + found + close.len()),
            None => tag_length(rest),
        };
        let Some(length) = length else { break };
        if rest.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if skipped.is_none() && !rest[..length].ends_with("/>") {
            depth += 1;
        }
        if depth > NESTING {
            return Err(source.problem_at(start, too_deep()));
        }
        offset = start + length;
    }
    Ok(())
}

fn tag_length(tag: &str) -> Option<usize> {
    let mut quote = None;
    let end = tag.bytes().position(|byte| {
        if matches!(byte, b'"' | b'\'') && quote.is_none_or(|open| open == byte) {
            quote = quote.xor(Some(byte));
        }
        quote.is_none() && byte == b'>'
    });
    end.map(|end| end + 1)
}

/// Entities declared in the file are expanded, unless that would make it larger than a file may be.
fn within_entity_limit(source: &Source) -> Result<()> {
    let mut declared = HashMap::new();
    for declaration in source.text.split("<!ENTITY").skip(1) {
        let (name, rest) = declaration.trim_start().split_once(char::is_whitespace).unwrap_or_default();
        let rest = rest.trim_start();
        let quote = rest.chars().next().filter(|c| matches!(c, '"' | '\''));
        declared.entry(name).or_insert(quote.and_then(|quote| rest[1..].split(quote).next()).unwrap_or_default());
    }
    if declared.is_empty() {
        return Ok(());
    }
    let expanded = |text: &str, sizes: &HashMap<&str, usize>| {
        let references = text.split('&').skip(1).filter_map(|rest| sizes.get(rest.split(';').next()?));
        references.fold(text.len(), |size, more| size.saturating_add(*more))
    };
    // The parser itself refuses references nested more than ten deep.
    let sizes = (0..=10)
        .fold(HashMap::new(), |sizes, _| declared.iter().map(|(name, text)| (*name, expanded(text, &sizes))).collect());
    if expanded(&source.text, &sizes) > FILE_BYTES {
        let offset = source.text.find("<!ENTITY").unwrap_or(0);
        return Err(
            source.problem_at(offset, format!("entities expand to more than the limit of {} MiB", FILE_BYTES >> 20))
        );
    }
    Ok(())
}

/// The local name of the first element, in text that may not be well-formed.
pub fn first_tag(text: &str) -> &str {
    let tag = text.split('<').skip(1).find(|tag| tag.starts_with(char::is_alphabetic)).unwrap_or_default();
    tag.split([' ', '\t', '\n', '>']).next().unwrap_or_default().rsplit(':').next().unwrap_or_default()
}

pub fn name<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

pub fn elements<'a, 'input>(node: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children().filter(|child| child.is_element() && name(*child) != "Description")
}

pub fn text(node: Node<'_, '_>) -> String {
    node.descendants().filter(Node::is_text).filter_map(|child| child.text()).collect()
}

pub fn problem(source: &Source, node: Node<'_, '_>, cause: impl Into<String>) -> Problem {
    source.problem_at(node.range().start, cause)
}

pub fn attribute<'a>(source: &Source, node: Node<'a, '_>, key: &str) -> Result<&'a str> {
    node.attribute(key).map(str::trim).ok_or_else(|| problem(source, node, format!("<{}> has no `{key}`", name(node))))
}

pub fn unexpected(source: &Source, node: Node<'_, '_>, known: &[&str]) -> Problem {
    let parent = node.parent_element().map_or("the file".into(), |parent| format!("<{}>", name(parent)));
    problem(source, node, format!("unexpected element <{}> in {parent}", name(node))).suggesting(name(node), known)
}
