//! Which values would make a template's conditions hold. It is a guess, which rendering then checks.

use super::branches::Test;
use super::switches::{Keys, Position, Switches};
use crate::common::limits::NESTING;
use crate::common::words::compiled;
use regex::Regex;
use serde_json::Value;
use std::sync::LazyLock;

static TOKEN: LazyLock<Regex> = LazyLock::new(|| compiled(r#""(?:[^"\\]|\\.)*"|[()|]|[^\s()|]+"#));
static VALUE: LazyLock<Regex> = LazyLock::new(|| compiled(r"\.Values(?:\.\w+)*"));
const MOST_WAYS: usize = 4;

enum Term<'t> {
    Word(&'t str),
    Call(Vec<Term<'t>>),
}

/// A pipeline is taken for its first command, since what follows mostly converts it.
fn command<'t>(tokens: &mut impl Iterator<Item = &'t str>, depth: usize) -> Term<'t> {
    let (mut terms, mut first) = (Vec::new(), None);
    while let Some(token) = tokens.next() {
        match token {
            ")" => break,
            "(" if depth < NESTING => terms.push(command(tokens, depth + 1)),
            "|" => first = first.or(Some(std::mem::take(&mut terms))),
            ":=" | "=" => terms.clear(),
            word => terms.push(Term::Word(word)),
        }
    }
    Term::Call(first.unwrap_or(terms))
}

fn parse(condition: &str) -> Term<'_> {
    command(&mut TOKEN.find_iter(condition).map(|token| token.as_str()), 0)
}

/// Each way for one of these and one of those to hold together.
pub fn both(ours: Vec<Switches>, theirs: Vec<Switches>) -> Vec<Switches> {
    ours.iter().flat_map(|one| theirs.iter().filter_map(|other| one.joined(other))).take(MOST_WAYS).collect()
}

fn as_it_is() -> Vec<Switches> {
    vec![Switches::default()]
}

struct Context<'k> {
    /// The keys that the chart's values lie under.
    chart: &'k [String],
    /// Those of what `.` is, if it is a value.
    dot: Option<Vec<String>>,
}

impl Context<'_> {
    fn keys(&self, term: &Term<'_>) -> Option<Vec<String>> {
        let owned = |path: &str| path.split('.').filter(|key| !key.is_empty()).map(String::from).collect::<Vec<_>>();
        match term {
            Term::Word(word) => match word.split_once(".Values") {
                Some((_, path)) if path.starts_with(".global.") => Some(owned(path)),
                Some((_, path)) => Some([self.chart, &owned(path)].concat()),
                None => Some([self.dot.clone()?, owned(word.strip_prefix('.')?)].concat()),
            },
            Term::Call(terms) => match &terms[..] {
                [Term::Word("index" | "get" | "hasKey"), map, keys @ ..] => {
                    let keys = keys.iter().map(|key| Some(literal(key)?.as_str()?.to_owned()));
                    Some([self.keys(map)?, keys.collect::<Option<_>>()?].concat())
                }
                [inner @ Term::Call(_), Term::Word(path)] => Some([self.keys(inner)?, owned(path)].concat()),
                // A function of one value, such as `toString` or `default`, is taken for that value.
                terms => self.keys(terms.last()?),
            },
        }
    }

    fn ways(&self, term: &Term<'_>, wanted: bool) -> Vec<Switches> {
        let all = |terms: &[Term<'_>]| terms.iter().fold(as_it_is(), |ways, term| both(ways, self.ways(term, wanted)));
        let any = |terms: &[Term<'_>]| terms.iter().flat_map(|term| self.ways(term, wanted)).take(MOST_WAYS).collect();
        let terms = if let Term::Call(terms) = term { &terms[..] } else { &[] };
        match terms {
            [only] => self.ways(only, wanted),
            [Term::Word("not" | "empty"), operand] => self.ways(operand, !wanted),
            [Term::Word(word @ ("and" | "or")), operands @ ..] => {
                if (*word == "and") == wanted {
                    all(operands)
                } else {
                    any(operands)
                }
            }
            [Term::Word(word @ ("eq" | "ne")), left, right, ..] => {
                self.equality(left, right, (*word == "eq") == wanted)
            }
            [Term::Word("has"), item, list] if let Some(item) = literal(item) => {
                self.setting(list, if wanted { Position::Has(item) } else { Position::Off })
            }
            [Term::Word(word), version] if word.ends_with(".APIVersions.Has") => {
                let version = literal(version).and_then(|own| own.as_str().filter(|_| wanted).map(String::from));
                vec![Switches { api_versions: version.into_iter().collect(), ..Switches::default() }]
            }
            [Term::Word("semverCompare"), range, version] if names_release(version) => {
                vec![Switches { old_release: old_release_for(range, wanted), ..Switches::default() }]
            }
            _ => self.setting(term, if wanted { Position::On } else { Position::Off }),
        }
    }

    fn equality(&self, left: &Term<'_>, right: &Term<'_>, wanted: bool) -> Vec<Switches> {
        match [(left, right), (right, left)].into_iter().find_map(|(term, other)| Some((term, literal(other)?))) {
            Some((term, value)) => {
                self.setting(term, if wanted { Position::Is(value) } else { Position::IsNot(value) })
            }
            None => as_it_is(),
        }
    }

    fn setting(&self, term: &Term<'_>, position: Position) -> Vec<Switches> {
        self.keys(term).filter(|keys| !keys.is_empty()).map_or_else(as_it_is, |keys| vec![Switches::of(keys, position)])
    }
}

fn names_release(term: &Term<'_>) -> bool {
    match term {
        Term::Word(word) => word.to_lowercase().contains("kubeversion"),
        Term::Call(terms) => terms.iter().any(names_release),
    }
}

/// The minor number of the last release below a range's bound, if the test gives what is wanted only there.
fn old_release_for(range: &Term<'_>, wanted: bool) -> Option<u32> {
    static BOUND: LazyLock<Regex> = LazyLock::new(|| compiled(r"^\s*([<>])=?\s*v?1\.(\d+)"));
    let range = literal(range)?;
    let (_, [side, minor]) = BOUND.captures(range.as_str()?)?.extract();
    minor.parse::<u32>().ok()?.checked_sub(1).filter(|_| (side == "<") == wanted)
}

fn literal(term: &Term<'_>) -> Option<Value> {
    if let Term::Word(word) = term { serde_json::from_str(word).ok() } else { None }
}

/// The values that some text of a template names.
pub fn values_in(text: &str, chart: &[String]) -> Vec<Keys> {
    let context = Context { chart, dot: None };
    VALUE.find_iter(text).filter_map(|found| context.keys(&Term::Word(found.as_str()))).collect()
}

/// `chart` holds the keys that the values of the template's chart lie under. `expanded` writes out variables.
pub fn ways_to_meet(tests: &[Test], chart: &[String], expanded: impl Fn(&str) -> String) -> Vec<Switches> {
    let (mut context, mut ways) = (Context { chart, dot: None }, as_it_is());
    for test in tests {
        let Some(condition) = test.condition().map(&expanded) else { continue };
        let term = parse(&condition);
        ways = both(ways, context.ways(&term, !matches!(test, Test::Fails(_))));
        if let Test::Enters(_) = test {
            context.dot = context.keys(&term);
        }
    }
    ways
}
