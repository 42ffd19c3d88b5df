//! The branches of a Go template, and the conditions that each lies behind.

use crate::common::Source;
use crate::common::words::compiled;
use regex::Regex;
use std::ops::{Range, RangeInclusive};
use std::sync::LazyLock;

static TAG: LazyLock<Regex> = LazyLock::new(|| compiled(r"(?s)\{\{-?\s*(?:/\*.*?\*/|(.*?))\s*-?\}\}"));

#[derive(Clone, PartialEq, Eq)]
pub enum Test {
    Holds(String),
    Fails(String),
    /// It holds, and is what `.` means within.
    Enters(String),
    /// The body of the `define` with this name, which is reached from elsewhere.
    Called(String),
}

pub struct Branch {
    /// From the tag that opens it to the one that closes it.
    pub lines: RangeInclusive<usize>,
    /// The text between those tags.
    pub body: Range<usize>,
    /// Outermost first.
    pub tests: Vec<Test>,
}

impl Test {
    pub fn condition(&self) -> Option<&str> {
        let (Self::Holds(condition) | Self::Fails(condition) | Self::Enters(condition)) = self else { return None };
        Some(condition)
    }
}

/// A branch whose end is still to come.
struct Open {
    index: usize,
    /// How many of its tests are those of the branches around it.
    inherited: usize,
}

fn test_of(action: &str) -> Option<Test> {
    let (word, rest) = action.split_at(action.find(|c: char| !c.is_ascii_lowercase()).unwrap_or(action.len()));
    match word {
        "if" => Some(Test::Holds(rest.trim().into())),
        "with" | "range" => Some(Test::Enters(rest.trim().into())),
        "define" | "block" => rest.split('"').nth(1).map(|name| Test::Called(name.into())),
        _ => None,
    }
}

pub fn failed(test: &Test) -> Test {
    match test {
        Test::Holds(condition) | Test::Enters(condition) => Test::Fails(condition.clone()),
        other => other.clone(),
    }
}

/// Each comes after the branch that it lies in.
pub fn of(template: &Source) -> Vec<Branch> {
    let (mut all, mut open): (Vec<Branch>, Vec<Open>) = (Vec::new(), Vec::new());
    for found in TAG.captures_iter(&template.text) {
        let (tag, Some(action)) = (found.get_match(), found.get(1).map(|own| own.as_str())) else { continue };
        let (line, otherwise) = (template.line_of(tag.start()), action.strip_prefix("else").map(str::trim));
        let closed = if action == "end" || otherwise.is_some() { open.pop() } else { None };
        let around = open.last().map_or(Vec::new(), |own| all[own.index].tests.clone());
        let inherited = around.len();
        let mut own = Vec::new();
        if let Some(closed) = closed {
            let branch = &mut all[closed.index];
            (branch.lines, branch.body.end) = (*branch.lines.start()..=line, tag.start());
            own.extend(branch.tests[closed.inherited..].iter().filter(|_| otherwise.is_some()).map(failed));
        }
        own.extend(test_of(otherwise.unwrap_or(action)));
        if !own.is_empty() && open.len() < crate::common::limits::NESTING {
            open.push(Open { index: all.len(), inherited });
            all.push(Branch {
                lines: line..=usize::MAX,
                body: tag.end()..template.text.len(),
                tests: [around, own].concat(),
            });
        }
    }
    all
}

/// The branches that an edit to a line can change: those that start or end on it, and the innermost around it.
pub fn on_line(all: &[Branch], line: usize) -> Vec<&Branch> {
    let (bounded, around): (Vec<&Branch>, Vec<&Branch>) = all
        .iter()
        .filter(|branch| branch.lines.contains(&line))
        .partition(|branch| [branch.lines.start(), branch.lines.end()].contains(&&line));
    around.last().copied().into_iter().chain(bounded).collect()
}
