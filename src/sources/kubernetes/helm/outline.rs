//! One template: its branches, its variables, and which of its lines give RBAC.

use super::branches::{self, Branch, Test};
use super::chart::Template;
use super::conditions::{values_in, ways_to_meet};
use super::signs::rbac_lines;
use super::switches::{Keys, Switches};
use crate::common::words::compiled;
use regex::{Captures, Regex};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::sync::LazyLock;

static MARKING: LazyLock<Regex> =
    LazyLock::new(|| compiled(r"(?i)(?:labels|annotations)\b|(?:label|annotation)(?:[^-\w.]|$)"));
static GRANTING: LazyLock<Regex> =
    LazyLock::new(|| compiled(r"(?i)aggregat|\b(?:kind|name|namespace|rules|subjects|verbs|resources):|(?m)^\s*- "));
/// The body of a branch that prints one value and nothing else.
static PASSING_ON: LazyLock<Regex> =
    LazyLock::new(|| compiled(r"\A\s*\{\{-?\s*(?:tpl \()?toYaml (?<value>[$.\w]*)[^{}]*\}\}\s*\z"));
/// A helper that starts with a test, and so prints something only if that holds.
static TESTING: LazyLock<Regex> =
    LazyLock::new(|| compiled(r#"\bdefine\s+"([^"]+)"\s*-?\}\}\s*\{\{-?\s*if\s([^{}]*?)-?\}\}"#));
static TESTED_CALL: LazyLock<Regex> = LazyLock::new(|| compiled(r#"\binclude\s+"(?<name>[^"]+)"\s+[.$]"#));
static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| compiled(r"(\$[a-zA-Z]\w*)\s*:?=|\b(?:set|merge\w*)\s+(\$\w+)"));
static DEFINITION: LazyLock<Regex> = LazyLock::new(|| compiled(r"\{\{-?\s*(\$\w+)\s*:?=([^{}]*?)-?\}\}"));
static VARIABLE: LazyLock<Regex> = LazyLock::new(|| compiled(r"\$\w+"));
static CALL: LazyLock<Regex> = LazyLock::new(|| compiled(r#"\b(?:include|template)\s+"([^"]+)""#));

pub struct Outline<'c> {
    /// From the copy's `ROOT`.
    pub path: &'c str,
    pub template: &'c Template,
    lines: Vec<&'c str>,
    pub branches: Vec<Branch>,
    rbac: BTreeSet<usize>,
    /// What each variable stands for. One that is set twice has `None`.
    variables: BTreeMap<&'c str, Option<&'c str>>,
    helper_tests: HelperTests<'c>,
}

pub fn speaks_of_marks(text: &str) -> bool {
    MARKING.is_match(text)
}

/// Whether a branch only adds labels, annotations or what the chart's user writes.
fn is_idle(branch: &Branch, text: &str) -> bool {
    let (condition, body) = (branch.tests.last().and_then(Test::condition), &text[branch.body.clone()]);
    let passes_on = |own: &str| {
        PASSING_ON
            .captures(body)
            .is_some_and(|found| own.contains(found["value"].trim_start_matches('$')) || &found["value"] == ".")
    };
    condition.is_some_and(|own| passes_on(own) || (speaks_of_marks(own) && !GRANTING.is_match(body)))
}

/// The test of each helper that is one, by its name.
pub type HelperTests<'c> = Rc<BTreeMap<&'c str, &'c str>>;

pub fn helper_tests<'c>(templates: impl Iterator<Item = &'c Template>) -> HelperTests<'c> {
    let found = templates.flat_map(|template| TESTING.captures_iter(&template.source.text));
    Rc::new(found.map(|found| found.extract()).map(|(_, [name, test])| (name, test)).collect())
}

impl<'c> Outline<'c> {
    pub fn new(path: &'c str, template: &'c Template, helper_tests: HelperTests<'c>) -> Self {
        let text = &template.source.text;
        let branches = branches::of(&template.source).into_iter().filter(|branch| !is_idle(branch, text)).collect();
        let mut variables = BTreeMap::new();
        for (_, [name, value]) in DEFINITION.captures_iter(text).map(|found| found.extract()) {
            variables.entry(name).and_modify(|known| *known = None).or_insert(Some(value));
        }
        Self {
            path,
            template,
            lines: text.lines().collect(),
            branches,
            rbac: rbac_lines(text),
            variables,
            helper_tests,
        }
    }

    pub fn line(&self, number: usize) -> &'c str {
        self.lines.get(number.wrapping_sub(1)).copied().unwrap_or_default()
    }

    pub fn numbers(&self) -> RangeInclusive<usize> {
        1..=self.lines.len()
    }

    pub fn gives_rbac(&self, lines: RangeInclusive<usize>) -> bool {
        let only_assigns = |number: usize| DEFINITION.replace_all(self.line(number), "").trim().is_empty();
        self.rbac.range(lines).any(|number| !only_assigns(*number))
    }

    /// The name of the `define` that a line is in.
    pub fn helper_at(&self, line: usize) -> Option<&str> {
        self.branches.iter().filter(|branch| branch.lines.contains(&line)).find_map(|branch| match &branch.tests[..] {
            [Test::Called(name)] => Some(&**name),
            _ => None,
        })
    }

    pub fn calls_on(&self, line: usize) -> impl Iterator<Item = &'c str> + use<'c> {
        CALL.captures_iter(self.line(line)).filter_map(|found| Some(found.get(1)?.as_str()))
    }

    pub fn values_on(&self, line: usize) -> Vec<Keys> {
        values_in(self.line(line), &self.template.seat.keys)
    }

    /// The later lines that use a variable which this one sets.
    pub fn uses_of_variables(&self, line: usize) -> Vec<usize> {
        let set = Vec::from_iter(
            ASSIGNMENT.captures_iter(self.line(line)).map(|found| found.extract()).map(|(_, [name])| name),
        );
        let uses = |later: &usize| VARIABLE.find_iter(self.line(*later)).any(|found| set.contains(&found.as_str()));
        if set.is_empty() { Vec::new() } else { (line + 1..=self.lines.len()).filter(uses).collect() }
    }

    /// The switches that would have it rendered, and these tests met.
    pub fn ways_into(&self, tests: &[Test]) -> Vec<Switches> {
        let written_out = |found: &Captures<'_>| match self.variables.get(&found[0]) {
            Some(Some(value)) => format!("({value})"),
            _ => found[0].to_owned(),
        };
        let test_of_helper = |call: &Captures<'_>| match self.helper_tests.get(&call["name"]) {
            Some(test) => format!("({test})"),
            None => call.get_match().as_str().to_owned(),
        };
        let expanded = |condition: &str| {
            TESTED_CALL.replace_all(&VARIABLE.replace_all(condition, written_out), test_of_helper).into_owned()
        };
        let (seat, rendered) = (&self.template.seat, Switches::all_on(&self.template.seat.conditions));
        ways_to_meet(tests, &seat.keys, expanded).iter().filter_map(|way| way.joined(&rendered)).collect()
    }
}
