//! From the text of a file, or of a string in one, to the trees that `search` walks.
//!
//! Text is tried as it stands, then as a template with every branch taken, then for policies that stand whole in
//! it. What still looks like a policy is left unread.

use super::search::{At, Found, Search};
use super::{attachments, cli};
use crate::common::limits::NESTING;
use crate::common::words::compiled;
use crate::common::{Problem, Result, Source, reserved};
use crate::lang::document::read_json_or_yaml;
use crate::lang::document::{Node, read_json, with_unknowns_quoted};
use crate::lang::{Syntax, extension, iam, stem};
use crate::policy::unknown;
use crate::sources::template::{self, Control, Lines};
use crate::sources::vocabulary::Meaning;
use crate::sources::{Files, Sway, Unread, surroundings};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use regex::Regex;
use std::sync::{Arc, LazyLock};

const PROGRAMS: &str = "c cc cpp cs go h java js kt php py rb rs scala swift ts";

/// How a JSON object starts in Base64, with or without white space after its brace.
const BASE64_OBJECTS: [&str; 4] = ["eyJ", "ewo", "ew0", "eyA"];

/// No text without one of these holds IAM. Escapes could spell anything, and the last three are `Effect` in Base64.
static MAY_HOLD: LazyLock<Regex> = LazyLock::new(|| {
    let words = "effect|statement|polic|boundary|iam|ssoadmin|identity|accessentry|permission";
    compiled(&format!(
        r"(?i-u){words}|(?-i:[a-z]Access\b)|actions?[[:punct:] ]{{0,2}}:|20(?:12|08)-10-17|\\u00|RWZmZWN0|VmZmVjd|FZmZlY3"
    ))
});
static EFFECT: LazyLock<Regex> = LazyLock::new(|| compiled(r"(?i-u)\beffect[[:punct:][:space:]]{1,8}(?:allow|deny)\b"));
static ACTION: LazyLock<Regex> = LazyLock::new(|| compiled(r#"(?i-u)actions?\\?["']?\s*[:=]"#));
static POLICY_START: LazyLock<Regex> = LazyLock::new(|| compiled(r#"\{\s*"(?:Version|Statement|Id)"\s*:"#));

pub fn has_statement(text: &str) -> bool {
    (EFFECT.is_match(text) && ACTION.is_match(text)) || iam::has_statement_words(text)
}

fn is_template(source: &Source) -> bool {
    Syntax::of(&source.path) == Some(Syntax::Template) || template::has_bare_tags(&source.text)
}

/// As `hook.go.tpl` does.
fn makes_a_program(path: &str) -> bool {
    PROGRAMS.split(' ').any(|known| known == extension(stem(path)))
}

/// Why a file that is no template does not parse.
pub fn syntax_error(files: &Files<'_>, path: &Arc<str>) -> Option<Problem> {
    let problem = files.documents(path)?.as_ref().as_ref().err()?.clone();
    let source = files.source(path)?;
    (!is_template(&source) || source.without_conflict_markers().is_err()).then_some(problem)
}

/// What may grant in a file that held a policy, and in which none can be found now.
pub fn in_place_of_policy(files: &Files<'_>, path: &Arc<str>) -> Vec<Unread> {
    match (files.source(path), files.documents(path).as_deref()) {
        (Some(source), _) if template::has_bare_tags(&source.text) => {
            let content = template::telling_lines(&source.text);
            vec![Unread::of_file(path, "a template now stands where a policy did", &content)]
        }
        (_, Some(Ok(documents))) => surroundings::granting(path, "", documents),
        _ => Vec::new(),
    }
}

pub fn search_file(files: &Files<'_>, source: &Source) -> Found {
    let mut search = Search::new(source, read_string);
    if MAY_HOLD.is_match(&source.text) {
        search.found.error = read_file(&mut search, files).err();
    }
    search.found
}

fn read_file(search: &mut Search<'_>, files: &Files<'_>) -> Result<()> {
    let (source, lines) = (search.source, Lines::From(1));
    let searched = match files.documents(&source.path).as_deref() {
        Some(Ok(documents)) => search.documents(documents, At::TOP),
        Some(Err(problem)) if !is_template(source) || source.without_conflict_markers().is_err() => {
            let is_in_conflict = source.without_conflict_markers().is_err() && iam::is_mentioned_in(&source.text);
            if is_in_conflict || iam::starts_like_policy(&source.text, cli::is_key) {
                return Err(problem.clone());
            }
            leave_unread(search, &source.text, lines, &format!("cannot be parsed ({})", problem.summary()));
            return Ok(());
        }
        _ => Err(Problem::new("it is a template")),
    };
    if searched.is_ok() || !is_template(source) {
        return searched;
    }
    read_template(search, source, lines, At::TOP);
    Ok(())
}

/// The policy that a string holds in Base64, as a Secret's do.
fn from_base64(text: &str) -> Option<String> {
    let encoded = Some(text).filter(|text| BASE64_OBJECTS.iter().any(|start| text.starts_with(start)))?;
    let bytes = STANDARD.decode(encoded.replace(char::is_whitespace, "")).ok()?;
    String::from_utf8(bytes).ok().map(reserved::replaced).filter(|json| has_statement(json))
}

fn read_string(search: &mut Search<'_>, text: &str, line: usize, at: At<'_>) -> Result<()> {
    if let Some(json) = from_base64(text) {
        return read_string(search, &json, line, At { wrapped: false, ..at });
    }
    let is_cli_policy = at.wrapped && iam::has_version_element(text);
    let has_parts = text.contains(['\n', '{', '[', '%']);
    if at.depth >= NESTING || !(is_cli_policy || (has_parts && MAY_HOLD.is_match(text))) {
        return Ok(());
    }
    let (inner, lines) = (Source::new(&search.source.path, text), Lines::of(search.source, text, line));
    let at = At { depth: at.depth + 1, ..at };
    let parsed = cli::url_decoded(&inner).map_or_else(|| read_json_or_yaml(&inner), |json| json.map(|only| vec![only]));
    let is_json = text.trim_start().starts_with(['{', '%', '+']);
    match parsed {
        Ok(documents)
            if documents.iter().any(|document| !document.children().is_empty()) && !template::has_bare_tags(text) =>
        {
            let at = At { wrapped: at.wrapped && is_json, ..at };
            search.documents(&in_file(&documents, lines), at)
        }
        Err(problem)
            if at.wrapped && is_json && (is_cli_policy || has_statement(text)) && !template::has_bare_tags(text) =>
        {
            Err(problem.moved_to(search.source.problem_on(line, "")))
        }
        _ if Meaning::of(at.key) == Meaning::Harmless => Ok(()),
        _ => {
            read_template(search, &inner, lines, at);
            Ok(())
        }
    }
}

fn in_file(documents: &[Node], lines: Lines) -> Vec<Node> {
    documents.iter().map(|document| document.with_lines(|line| lines.in_file(line))).collect()
}

fn read_template(search: &mut Search<'_>, template: &Source, lines: Lines, at: At<'_>) {
    let flat = template::flatten(template);
    let before = search.count();
    let documents = read_json_or_yaml(&Source::new(&template.path, &*flat.text)).unwrap_or_default();
    let is_tree = documents.iter().any(|document| !document.children().is_empty());
    let at = At { wrapped: false, ..at };
    if !is_tree || search.documents(&in_file(&documents, lines), at).is_err() {
        read_whole_policies(search, &flat.text, lines, at);
    }
    // A tag may itself spell out a policy.
    let with_tags: Vec<&str> = [&*flat.text].into_iter().chain(flat.tags.iter().map(String::as_str)).collect();
    if search.count() == before && has_statement(&with_tags.join("\n")) {
        leave_unread(search, &with_tags.join("\n"), lines, "is a template that cannot be read");
    }
    if search.count() != before && !makes_a_program(&search.source.path) {
        note_controls(search, template, &flat.controls, lines, before.holders);
    }
}

/// The end of the JSON object that the text starts with.
fn end_of_object(text: &str) -> Option<usize> {
    let mut objects = serde_json::Deserializer::from_str(text).into_iter::<serde::de::IgnoredAny>();
    objects.next()?.ok().map(|_| objects.byte_offset())
}

fn read_whole_policies(search: &mut Search<'_>, text: &str, lines: Lines, at: At<'_>) {
    let known = search.count();
    let (mut rest, mut copied) = (String::new(), 0);
    for start in POLICY_START.find_iter(text).map(|found| found.start()).take(NESTING) {
        let Some(json) = (start >= copied).then(|| with_unknowns_quoted(&text[start..])) else { continue };
        let Some(policy) = end_of_object(&json).and_then(|end| json.get(..end)) else { continue };
        let Ok(document) = read_json(&Source::new(&search.source.path, policy)) else { continue };
        let (before, holders) = (text[..start].matches('\n').count(), search.found.holders.len());
        if search.documents(&[document.with_lines(|line| lines.in_file(before + line))], at).is_ok()
            && search.found.holders.len() > holders
        {
            rest += &text[copied..start];
            copied = end_of_same_braces(text, start, policy);
        }
    }
    rest += &text[copied..];
    leave_unread(search, &rest, lines, "is a template that cannot be read");
    let about = search.names_since(known);
    if !about.is_empty() && !makes_a_program(&search.source.path) {
        let reason = "the text around a policy may say whom it is for";
        let part = Unread::new(search.place(lines.in_file(1)), reason, &template::telling_lines(&rest));
        search.found.unread.push(Unread { sway: Sway::Audience, about, ..part });
    }
}

/// Where `policy` ends in the text that it was quoted from, which has the same braces.
fn end_of_same_braces(text: &str, start: usize, policy: &str) -> usize {
    let last_brace = text[start..].match_indices('}').take(policy.matches('}').count()).last();
    last_brace.map_or(text.len(), |(offset, _)| start + offset + 1)
}

/// Notes text that has a statement or a policy's ARN in it.
fn leave_unread(search: &mut Search<'_>, text: &str, lines: Lines, why: &str) {
    let attaching = || text.lines().filter(|line| attachments::is_mentioned_in(line)).collect::<Vec<_>>().join("\n");
    let content = match has_statement(text) {
        true => template::telling_lines(text),
        false if makes_a_program(&search.source.path) => return,
        false => template::telling_lines(&attaching()),
    };
    if !content.is_empty() {
        let line = lines.in_file(1);
        let reason = format!("the text from line {line} seems to hold a policy, but {why}");
        search.found.unread.push(Unread::new(search.place(line), reason, &content));
    }
}

/// A tag decides whether the lines after it count. Inside a policy, that policy's whole text is then unread.
fn note_controls(search: &mut Search<'_>, template: &Source, controls: &[Control], lines: Lines, known: usize) {
    for control in controls {
        let (line, holders) = (lines.in_file(control.line), &search.found.holders[known..]);
        let policies_before = holders.iter().filter(|held| *held.lines.start() < line).count();
        let around = holders.iter().find(|held| held.lines.contains(&line) || matches!(lines, Lines::AllOn(_)));
        let in_policy = |(_, own): &(&str, usize)| around.is_some_and(|held| held.lines.contains(&lines.in_file(*own)));
        let policy: Vec<&str> = template.text.lines().zip(1..).filter(in_policy).map(|(text, _)| text).collect();
        let content = format!("{policies_before} {} {}", control.text, template::telling_lines(&policy.join("\n")));
        let reason = format!("the tag `{}` on line {line} may add or drop access", unknown::shown(&control.text));
        let about = holders.iter().map(|held| held.holder.name.clone()).collect();
        let part = Unread { about, ..Unread::new(search.place(line), reason, &content) };
        search.found.unread.extend((around.is_some() || !is_about_harmless(&control.text)).then_some(part));
    }
}

/// As `{{ include "chart.labels" . }}` is.
fn is_about_harmless(tag: &str) -> bool {
    let tag = tag.to_lowercase();
    !tag.contains("if ") && ["labels", "tags"].iter().any(|word| tag.contains(word))
}
