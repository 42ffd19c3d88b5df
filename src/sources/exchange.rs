//! How one root module or template asks for a value that another sets, whichever sources the two belong to.

use crate::common::words::compiled;
use regex::Regex;
use std::collections::BTreeSet;
use std::sync::LazyLock;

static UNKNOWN: LazyLock<Regex> = LazyLock::new(|| compiled(r"\$\{[^}]*\}+"));

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Channel {
    Output,
    /// CloudFormation's, which `Fn::ImportValue` reads.
    Export,
    /// The parameter store of Systems Manager.
    Parameter,
}

/// Parts of the name may be unknown, as in `${AWS::StackName}-Arn`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub channel: Channel,
    pub name: String,
}

/// The keys that lead to a part of a value. The whole has none.
pub type KeyPath = Vec<String>;

/// An edit that is followed to its readers.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Trace {
    pub address: Address,
    pub edited: BTreeSet<KeyPath>,
}

/// What rests on a traced edit.
#[derive(Default)]
pub struct Readers {
    /// The first whose access does, by its name and file.
    pub holder: Option<String>,
    /// What the readers hand on in turn.
    pub passed_on: Vec<Trace>,
}

/// Whether the unknowns in two names can be such that the names are the same.
pub fn may_be_same(one: &str, other: &str) -> bool {
    let fits = |known_runs: &[&str], name: &str| {
        let pattern = Vec::from_iter(known_runs.iter().map(|run| regex::escape(run))).join(".*");
        Regex::new(&format!("^{pattern}$")).is_ok_and(|pattern| pattern.is_match(name))
    };
    match (&Vec::from_iter(UNKNOWN.split(one))[..], &Vec::from_iter(UNKNOWN.split(other))[..]) {
        ([_], [_]) => one == other,
        ([start, .., end], [other_start, .., other_end]) => {
            (start.starts_with(other_start) || other_start.starts_with(start))
                && (end.ends_with(other_end) || other_end.ends_with(end))
        }
        (runs, [name]) | ([name], runs) => fits(runs, name),
        _ => false,
    }
}

impl Address {
    fn words(&self) -> impl Iterator<Item = &str> {
        let words = UNKNOWN.split(&self.name).flat_map(|run| run.split(['/', ':', '-', '.']));
        words.filter(|word| word.contains(char::is_alphanumeric))
    }

    pub fn may_be_named_in(&self, text: &str) -> bool {
        self.words().any(|word| text.contains(word))
    }

    /// Names with no known word in common are taken to differ, or a wholly unknown one would be all others.
    pub fn may_be(&self, other: &Self) -> bool {
        let shares_word = || self.words().any(|word| other.name.contains(word));
        self.channel == other.channel && shares_word() && may_be_same(&self.name, &other.name)
    }

    pub fn shown(&self) -> String {
        let noun = match self.channel {
            Channel::Output => "output",
            Channel::Export => "export",
            Channel::Parameter => "stored parameter",
        };
        format!("the {noun} `{}`", self.name)
    }
}

impl FromIterator<Self> for Readers {
    fn from_iter<All: IntoIterator<Item = Self>>(all: All) -> Self {
        let joined = |one: Self, other: Self| Self {
            holder: one.holder.or(other.holder),
            passed_on: [one.passed_on, other.passed_on].concat(),
        };
        all.into_iter().fold(Self::default(), joined)
    }
}

#[cfg(test)]
mod tests {
    use super::{Address, Channel};

    #[test]
    fn names_match_by_all_that_is_known_of_them() {
        let address = |name: &str| Address { channel: Channel::Export, name: name.into() };
        for (one, other, expected) in [
            ("logs-${Env}", "logs-prod", true),
            ("logs-${Env}", "logs-${Stage}", true),
            ("${Stack}-Arn", "core-${Env}-Arn", true),
            ("/alerts/${env}/arn", "/logs/${env}/arn", false),
            ("/${env}/alerts/${part}", "/prod/logs/alerts", false),
            ("Logs-${Env}", "${Stack}-Key", false),
            ("${Name}", "logs", false),
            ("a.b-${Env}", "axb-prod", false),
        ] {
            assert_eq!(address(one).may_be(&address(other)), expected, "{one} and {other}");
            assert_eq!(address(other).may_be(&address(one)), expected, "{other} and {one}");
        }
    }
}
