//! Policy languages that are recognised but not analysed. An edit to one is inconclusive.

use super::vocabulary::Meaning;
use super::{Brief, Contents, Files, Paths, PolicySource, Sway, Unread, iam, template};
use crate::common::Result;
use crate::common::words::compiled;
use crate::lang::document::Field;
use crate::lang::{Syntax, extension, stem};
use crate::policy::Place;
use regex::Regex;
use std::sync::{Arc, LazyLock};

pub struct Unsupported;

struct Language {
    extension: &'static str,
    name: &'static str,
    comment_start: &'static str,
}

/// The extensions of languages whose only use is to make configuration.
const PROGRAMS: [&str; 6] = ["cue", "dhall", "jsonnet", "libsonnet", "pkl", "sls"];

/// Gatekeeper's kind of object for Rego, which can only refuse what something else allows.
const ONLY_REFUSING: &str = "ConstraintTemplate";

/// How text in the first two `LANGUAGES` is known where no name says what it is. Go has a `package` too.
static CEDAR: LazyLock<Regex> = LazyLock::new(|| compiled(r"\b(?:permit|forbid)\s*\(\s*principal\b"));
static REGO: LazyLock<Regex> = LazyLock::new(|| compiled(r"\A\s*(?:#.*\n\s*)*package [\w.]+ *\n"));

static LANGUAGES: [Language; 3] = [
    Language { extension: "cedar", name: "Cedar", comment_start: "//" },
    Language { extension: "rego", name: "Rego", comment_start: "#" },
    Language { extension: "alfa", name: "ALFA", comment_start: "//" },
];

impl Language {
    /// By the name of a file, or of a template for one. Tests are left alone.
    fn of(name: &str) -> Option<&'static Self> {
        let made = if Syntax::of(name) == Some(Syntax::Template) { stem(name) } else { name };
        LANGUAGES.iter().find(|own| own.extension == extension(made)).filter(|_| !stem(made).ends_with("_test"))
    }

    /// By a key that is the language's name. A phrase under it is not code.
    fn of_key(key: &str, text: &str) -> Option<&'static Self> {
        LANGUAGES.iter().find(|own| own.extension == key).filter(|_| text.contains(['{', '(', '\n']))
    }

    fn of_text(text: &str) -> Option<&'static Self> {
        let [cedar, rego, _] = &LANGUAGES;
        let is_rego = REGO.is_match(text) && !text.contains("\nfunc ");
        CEDAR.is_match(text).then_some(cedar).or(is_rego.then_some(rego))
    }

    /// The text without layout, and without lines that are only a comment.
    fn code(&self, text: &str) -> String {
        let lines = text.lines().filter(|line| !line.trim_start().starts_with(self.comment_start));
        lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }
}

fn is_program(path: &str) -> bool {
    PROGRAMS.contains(&&*extension(path))
}

fn of_program(files: &Files<'_>, path: &Arc<str>) -> Option<Unread> {
    let source = files.source(path).filter(|source| iam::is_mentioned_in(&source.text))?;
    let reason = "it is a program that makes an IAM policy, and is never run";
    Some(Unread::of_file(path, reason, &template::telling_lines(&source.text)))
}

fn whole_file(files: &Files<'_>, path: &Arc<str>) -> Option<Unread> {
    if is_program(path) {
        return of_program(files, path);
    }
    let (language, source) = (Language::of(path)?, files.source(path)?);
    Some(Unread::of_file(path, format!("{} is not analysed", language.name), &language.code(&source.text)))
}

/// Strings that read as such a language, or stand under its name or a file's, as in a ConfigMap.
fn in_strings(files: &Files<'_>, path: &Arc<str>) -> Vec<Unread> {
    let names_one = |text: &str| LANGUAGES.iter().any(|own| text.contains(own.extension));
    let has_signs = |text: &str| names_one(text) || text.contains("package ") || CEDAR.is_match(text);
    let may_hold =
        Syntax::of(path).is_some_and(Syntax::is_tree) && files.source(path).is_some_and(|own| has_signs(&own.text));
    let Some(documents) = may_hold.then(|| files.documents(path)).flatten() else { return Vec::new() };
    let part = |field: &Field, sway: Sway| {
        let text = field.value.as_text().filter(|text| text.contains(' '))?;
        let by_text = || Language::of_text(text).filter(|_| Meaning::of(&field.key) != Meaning::Harmless);
        let language = Language::of(&field.key).or_else(|| Language::of_key(&field.key, text)).or_else(by_text)?;
        let reason = format!("`{}` on line {} is in {}, which is not analysed", field.key, field.line, language.name);
        Some(Unread {
            sway,
            ..Unread::new(Place { file: path.clone(), line: field.line }, reason, &language.code(text))
        })
    };
    let mut parts = Vec::new();
    for document in documents.iter().flatten() {
        let sway = if document.text_at("kind") == Some(ONLY_REFUSING) { Sway::Limit } else { Sway::Access };
        document.visit(&mut |node| parts.extend(node.fields().iter().filter_map(|field| part(field, sway))));
    }
    parts
}

impl PolicySource for Unsupported {
    fn may_read(&self, path: &str) -> bool {
        Language::of(path).is_some() || is_program(path) || Syntax::of(path).is_some_and(Syntax::is_tree)
    }

    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        let is_unit = |path: &Arc<str>| whole_file(files, path).is_some() || !in_strings(files, path).is_empty();
        files.those(paths.iter().filter(|path| self.may_read(path)), is_unit)
    }

    fn read(&self, files: &Files<'_>, units: &Paths, brief: &Brief<'_>) -> Result<Contents> {
        let whole = units.difference(brief.taken).filter_map(|path| whole_file(files, path));
        let unread = whole.chain(units.iter().flat_map(|path| in_strings(files, path))).collect();
        let shared = units.iter().filter(|path| Language::of(path).is_none() && !brief.taken.contains(*path));
        Ok(Contents { unread, shared: shared.cloned().collect(), ..Contents::default() })
    }
}
