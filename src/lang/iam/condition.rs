//! The `Condition` element.

use super::condition_key::{Key, Outcomes};
use super::text::{self, Matching, Version};
use super::{doubts, keys, placeholder, principal};
use crate::common::{Result, Source};
use crate::lang::document::{Field, Node};
use crate::policy::{Expr, Format, Op, Scalar};
use ipnet::IpNet;
use std::net::IpAddr;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Test {
    Text(Matching),
    Compare(Format, Comparison),
    Network,
    Absent,
}

/// Each operator, with its negated twin if it has one.
const OPERATORS: [(&str, &str, Test); 19] = [
    ("StringEquals", "StringNotEquals", Test::Text(Matching::Exact)),
    ("StringEqualsIgnoreCase", "StringNotEqualsIgnoreCase", Test::Text(Matching::IgnoringCase)),
    ("StringLike", "StringNotLike", Test::Text(Matching::Wildcards)),
    ("ArnEquals", "ArnNotEquals", Test::Text(Matching::Arn)),
    ("ArnLike", "ArnNotLike", Test::Text(Matching::Arn)),
    ("BinaryEquals", "", Test::Text(Matching::Exact)),
    ("NumericEquals", "NumericNotEquals", Test::Compare(Format::Decimal, Comparison::Equal)),
    ("NumericLessThan", "", Test::Compare(Format::Decimal, Comparison::Less)),
    ("NumericLessThanEquals", "", Test::Compare(Format::Decimal, Comparison::LessOrEqual)),
    ("NumericGreaterThan", "", Test::Compare(Format::Decimal, Comparison::Greater)),
    ("NumericGreaterThanEquals", "", Test::Compare(Format::Decimal, Comparison::GreaterOrEqual)),
    ("DateEquals", "DateNotEquals", Test::Compare(Format::Moment, Comparison::Equal)),
    ("DateLessThan", "", Test::Compare(Format::Moment, Comparison::Less)),
    ("DateLessThanEquals", "", Test::Compare(Format::Moment, Comparison::LessOrEqual)),
    ("DateGreaterThan", "", Test::Compare(Format::Moment, Comparison::Greater)),
    ("DateGreaterThanEquals", "", Test::Compare(Format::Moment, Comparison::GreaterOrEqual)),
    ("Bool", "", Test::Compare(Format::Flag, Comparison::Equal)),
    ("IpAddress", "NotIpAddress", Test::Network),
    ("Null", "", Test::Absent),
];

struct Operator {
    test: Test,
    negated: bool,
    if_exists: bool,
    /// `Op::Any` or `Op::All` for the two set prefixes.
    quantifier: Option<Op>,
}

fn all_operators() -> impl Iterator<Item = String> {
    let names = OPERATORS.iter().flat_map(|(plain, negated, _)| [*plain, *negated]).filter(|name| !name.is_empty());
    let prefixed = names.flat_map(|name| ["", "ForAnyValue:", "ForAllValues:"].map(|prefix| format!("{prefix}{name}")));
    prefixed.flat_map(|name| [format!("{name}IfExists"), name]).filter(|name| !name.ends_with("NullIfExists"))
}

/// AWS's spelling of an operator that another tool writes in its own case, as in `string_equals`.
pub fn operator_spelt(written: &str) -> Option<String> {
    let letters = |name: &str| name.replace([':', '_', '-'], "").to_lowercase();
    all_operators().find(|known| letters(known) == letters(written))
}

/// One test for each key under each operator; all must hold.
pub fn tests(source: &Source, condition: &Node, version: Version) -> Result<Vec<Expr>> {
    let mut tests = Vec::new();
    for block in condition.mapping(source, "`Condition`")? {
        let operator = Operator::read(source, block)?;
        for entry in block.value.mapping(source, &format!("`{}`", block.key))? {
            tests.push(operator.on_key(source, entry, version)?);
        }
    }
    Ok(tests)
}

impl Operator {
    fn read(source: &Source, block: &Field) -> Result<Self> {
        let prefixes = [("ForAnyValue:", Op::Any), ("ForAllValues:", Op::All)];
        let prefixed = prefixes.into_iter().find_map(|(prefix, op)| Some((block.key.strip_prefix(prefix)?, Some(op))));
        let (rest, quantifier) = prefixed.unwrap_or((&block.key, None));
        let name = rest.strip_suffix("IfExists").unwrap_or(rest);
        let known =
            OPERATORS.iter().find(|(plain, negated, _)| name == *plain || (name == *negated && !name.is_empty()));
        let Some((plain, _, test)) = known.filter(|_| rest != "NullIfExists") else {
            return Err(source
                .problem_on(block.line, format!("unknown condition operator `{}`", block.key))
                .suggesting(&block.key, all_operators()));
        };
        Ok(Self { test: *test, negated: name != *plain, if_exists: name != rest, quantifier })
    }

    fn on_key(&self, source: &Source, entry: &Field, version: Version) -> Result<Expr> {
        let values = entry.value.items();
        let texts = values.iter().map(|value| value.text(source, "a condition's value")).collect::<Result<Vec<_>>>()?;
        let key = self.key(&entry.key, &texts);
        let (mut known, mut open) = (Vec::new(), Vec::new());
        for (text, value) in texts.into_iter().zip(values) {
            if self.is_open(&key, text, version) {
                open.push(placeholder::is_met(&entry.key, &self.asking(text)));
            } else {
                known.push(self.on_text(&key, text, version).map_err(|cause| source.problem_on(value.line, cause))?);
            }
        }
        let matches = Expr::any_of(known);
        if self.test == Test::Absent {
            return Ok(self.with_prefix_on_null(&key, matches));
        }
        let test = self.over_values(&key, &Outcomes::of(&key, &matches, open));
        Ok(self.with_if_exists(&key, test))
    }

    fn key(&self, name: &str, values: &[&str]) -> Key {
        let can_read_arn = match self.test {
            Test::Text(Matching::Exact | Matching::Wildcards) | Test::Absent => {
                values.iter().all(|text| !text.contains("${"))
            }
            Test::Text(Matching::IgnoringCase) => values.iter().all(|text| text.chars().all(|c| c.is_ascii_digit())),
            _ => false,
        };
        if can_read_arn && name.eq_ignore_ascii_case(keys::PRINCIPAL_ACCOUNT) {
            Key::PrincipalAccount
        } else if name.eq_ignore_ascii_case(keys::PRINCIPAL_ARN) {
            Key::PrincipalArn
        } else {
            Key::Context(keys::context(name, self.quantifier.is_some()))
        }
    }

    /// Whether only the request can say if this value is met.
    fn is_open(&self, key: &Key, text: &str, version: Version) -> bool {
        // One answer for each placeholder cannot speak for each value of a set.
        let asked_once = self.quantifier.is_none() || !key.attribute().multi_valued;
        match self.test {
            Test::Text(_) => *key == Key::PrincipalArn && placeholder::hides_principal(text, version),
            _ => asked_once && self.is_placeholder(text) && !placeholder::has_condition_key(text),
        }
    }

    /// The test of one of the request's values against one of the policy's. For `Null`, the whole test.
    fn on_text(&self, key: &Key, text: &str, version: Version) -> std::result::Result<Expr, String> {
        match (self.test, key) {
            (Test::Absent, _) => match Format::Flag.parse(text) {
                Some(Scalar::Bool(true)) => Ok(key.is_absent()),
                Some(_) => Ok(key.is_absent().negated()),
                None => Err(format!("`Null` takes true or false, not `{text}`")),
            },
            (Test::Text(matching), Key::PrincipalAccount) => {
                principal::in_account(text, matching == Matching::Wildcards)
            }
            (Test::Text(_), Key::PrincipalArn) if !text.contains(['*', '?']) => {
                self.on_value(text, version).map(principal::by_name)
            }
            _ => self.on_value(text, version),
        }
    }

    fn with_prefix_on_null(&self, key: &Key, test: Expr) -> Expr {
        let other = match self.quantifier {
            None => return test,
            Some(Op::All) => Expr::any_of([key.is_absent(), test.clone()]),
            Some(_) => Expr::all_of([key.is_absent().negated(), test.clone()]),
        };
        doubts::PREFIX_RULES_NULL.between(test, other)
    }

    fn over_values(&self, key: &Key, outcomes: &Outcomes) -> Expr {
        let Outcomes { some_match, some_differ } = outcomes.clone();
        match (&self.quantifier, self.negated) {
            (None, false) => key.failing_on_several(some_match),
            (None, true) => {
                let none_match = some_match.negated();
                let one_differs = Expr::any_of([none_match.clone(), Expr::all_of([key.has_several(), some_differ])]);
                let usual = key.failing_on_several(none_match);
                if key.may_have_several() { doubts::ONE_DIFFERENCE_SUFFICES.between(usual, one_differs) } else { usual }
            }
            (Some(Op::Any), false) => some_match,
            (Some(Op::Any), true) => some_differ,
            (Some(_), false) => some_differ.negated(),
            (Some(_), true) => some_match.negated(),
        }
    }

    fn with_if_exists(&self, key: &Key, test: Expr) -> Expr {
        let excused = Expr::any_of([key.is_absent(), test.clone()]);
        match self.quantifier {
            _ if !self.if_exists => test,
            None if !self.negated => excused,
            Some(Op::Any) => doubts::IF_EXISTS_RULES_PREFIX.between(test, excused),
            // `ForAllValues` and a negated test already hold for an absent key.
            _ => test,
        }
    }

    /// Whether a number, date, flag or address is still to be filled in.
    fn is_placeholder(&self, text: &str) -> bool {
        placeholder::is_marked(text)
            && match self.test {
                Test::Compare(format, _) => format.parse(text).is_none(),
                test => test == Test::Network,
            }
    }

    /// A placeholder, with the comparison unless that is plain matching.
    fn asking(&self, text: &str) -> String {
        match OPERATORS.iter().find(|(.., test)| *test == self.test) {
            Some((name, _, Test::Compare(..))) => format!("{name} {text}"),
            _ => text.into(),
        }
    }

    fn on_value(&self, text: &str, version: Version) -> std::result::Result<Expr, String> {
        let (format, test) = match self.test {
            Test::Text(matching) => return text::test(text, matching, version),
            Test::Compare(format, comparison) => (format, compare_with(format, comparison, text)),
            _ => (Format::Address, address_test(text)),
        };
        match test {
            Some(test) => Ok(test.holds()),
            None if self.is_placeholder(text) => {
                let value = Op::Parse(format).of([Expr::Element(0)]);
                Ok(Expr::unknown_test(format!("the placeholder {}", self.asking(text)), [value]))
            }
            None => Err(format!("`{text}` is not a valid {}", format.kind().noun())),
        }
    }
}

fn compare_with(format: Format, comparison: Comparison, text: &str) -> Option<Expr> {
    let usual = compare(format, comparison, format.parse(text)?);
    let as_year = (format == Format::Moment && text.len() == 4).then(|| format.parse(&format!("{text}-01"))).flatten();
    Some(match as_year {
        Some(year) => doubts::FOUR_DIGITS_ARE_YEAR.between(usual, compare(format, comparison, year)),
        None => usual,
    })
}

fn address_test(text: &str) -> Option<Expr> {
    let usual = in_network(Expr::Element(0), text)?;
    // A prefix length cannot be given twice, and an IPv4 address is the same with this one.
    let with_default_length = in_network(Expr::Element(0), &format!("{}/32", text.trim()));
    Some(doubts::BARE_IPV6_IS_RANGE.between(usual.clone(), with_default_length.unwrap_or(usual)))
}

fn compare(format: Format, comparison: Comparison, limit: Scalar) -> Expr {
    let (value, limit) = (Op::Parse(format).of([Expr::Element(0)]), Expr::Literal(limit));
    match comparison {
        Comparison::Equal => Op::Equal.of([value, limit]),
        Comparison::Less => Op::Less.of([value, limit]),
        Comparison::LessOrEqual => Op::LessOrEqual.of([value, limit]),
        Comparison::Greater => Op::Less.of([limit, value]),
        Comparison::GreaterOrEqual => Op::LessOrEqual.of([limit, value]),
    }
}

/// `None` unless `network` is an IPv4 or IPv6 address or CIDR range.
pub fn in_network(address: Expr, network: &str) -> Option<Expr> {
    let network =
        network.trim().parse::<IpNet>().ok().or_else(|| network.trim().parse::<IpAddr>().ok().map(IpNet::from))?;
    let [low, high] = [network.network(), network.broadcast()].map(|end| Expr::Literal(Format::address(end)));
    Some(Op::Between.of([Op::Parse(Format::Address).of([address]), low, high]))
}
