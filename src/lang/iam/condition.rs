//! The `Condition` element.

use super::text::{self, Matching};
use super::{keys, placeholder, principal, unread};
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

/// One test for each key under each operator; all must hold.
pub fn tests(source: &Source, condition: &Node, variables: bool) -> Result<Vec<Expr>> {
    let mut tests = Vec::new();
    for block in condition.mapping(source, "`Condition`")? {
        let operator = Operator::read(source, block)?;
        for entry in block.value.mapping(source, &format!("`{}`", block.key))? {
            tests.push(operator.on_key(source, entry, variables)?);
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
            let names =
                OPERATORS.iter().flat_map(|(plain, negated, _)| [*plain, *negated]).filter(|name| !name.is_empty());
            let spellings = names.flat_map(|name| {
                ["", "ForAnyValue:", "ForAllValues:"]
                    .map(|prefix| [format!("{prefix}{name}"), format!("{prefix}{name}IfExists")])
            });
            let spellings = spellings.flatten().filter(|name| !name.ends_with("NullIfExists"));
            return Err(source
                .problem_on(block.line, format!("unknown condition operator `{}`", block.key))
                .suggesting(&block.key, spellings));
        };
        Ok(Self { test: *test, negated: name != *plain, if_exists: name != rest, quantifier })
    }

    fn on_key(&self, source: &Source, entry: &Field, variables: bool) -> Result<Expr> {
        let values =
            entry.value.items().iter().map(|value| Ok((value.text(source, "a condition's value")?, value.line)));
        let values: Vec<(&str, usize)> = values.collect::<Result<_>>()?;
        let constant = values.iter().all(|(text, _)| !text.contains("${"));
        let account_test = match self.test {
            Test::Text(Matching::Exact | Matching::Wildcards) | Test::Absent => constant,
            Test::Text(Matching::IgnoringCase) => {
                values.iter().all(|(text, _)| text.chars().all(|c| c.is_ascii_digit()))
            }
            _ => false,
        };
        let of_account = account_test && entry.key.eq_ignore_ascii_case(keys::PRINCIPAL_ACCOUNT);
        let of_principal = of_account || entry.key.eq_ignore_ascii_case(keys::PRINCIPAL_ARN);
        let attribute =
            if of_principal { keys::subject() } else { keys::context(&entry.key, self.quantifier.is_some()) };
        let any = |test: Expr| {
            let test = if of_principal { Expr::all_of([principal::is_aws_principal(), test]) } else { test };
            Op::Any.of([Expr::Bag(attribute.clone()), test])
        };
        let absent =
            if of_principal { any(Expr::TRUE) } else { Op::Present.of([Expr::Attribute(attribute.clone())]) }.negated();
        let alternative = |&(text, line): &(&str, usize)| {
            let test = match (self.test, Format::Flag.parse(text)) {
                (Test::Absent, Some(Scalar::Bool(true))) => Ok(absent.clone()),
                (Test::Absent, Some(_)) => Ok(absent.clone().negated()),
                (Test::Absent, None) => Err(format!("`Null` takes true or false, not `{text}`")),
                (Test::Text(matching), _) if of_account => principal::in_account(text, matching == Matching::Wildcards),
                _ => self.on_value(text, variables),
            };
            test.map_err(|cause| source.problem_on(line, cause))
        };
        // One answer for each placeholder cannot speak for each value of a set.
        let asked_once = self.quantifier.is_none() || !attribute.multi_valued;
        let is_open = |text: &str| match self.test {
            Test::Text(_) => of_principal && !of_account && placeholder::hides_principal(text, variables),
            _ => asked_once && self.is_placeholder(text) && !placeholder::has_condition_key(text),
        };
        let (open, known): (Vec<_>, Vec<_>) = values.iter().partition(|(text, _)| is_open(text));
        let matches = Expr::any_of(known.into_iter().map(alternative).collect::<Result<Vec<_>>>()?);
        let (mut some_match, mut some_differ) = (any(matches.clone()), any(matches.clone().negated()));
        if !open.is_empty() {
            let met = Expr::any_of(open.iter().map(|(text, _)| placeholder::is_met(&entry.key, &self.asking(text))));
            some_match = Expr::any_of([some_match, Expr::all_of([absent.clone().negated(), met.clone()])]);
            some_differ = Expr::all_of([some_differ, met.negated()]);
        }
        let test = match (&self.quantifier, self.negated) {
            _ if self.test == Test::Absent => matches,
            (None | Some(Op::Any), false) => some_match,
            (Some(Op::Any), true) => some_differ,
            (Some(_), false) => some_differ.negated(),
            (_, true) => some_match.negated(),
        };
        // A set prefix alone decides what an absent key gives, and a negated test already holds for one.
        let excuses_absence = self.if_exists && self.quantifier.is_none() && !self.negated;
        Ok(if excuses_absence { Expr::any_of([absent, test]) } else { test })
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

    fn on_value(&self, text: &str, variables: bool) -> std::result::Result<Expr, String> {
        let (format, test) = match self.test {
            Test::Text(matching) => return text::test(text, matching, variables),
            Test::Compare(format, comparison) => {
                (format, format.parse(text).map(|limit| compare(format, comparison, limit)))
            }
            _ => (Format::Address, in_network(Expr::Element(0), text)),
        };
        match test {
            Some(test) => Ok(test.holds()),
            None if self.is_placeholder(text) => {
                let value = Op::Parse(format).of([Expr::Element(0)]);
                Ok(unread::unknown_test(format!("the placeholder {}", self.asking(text)), [value]))
            }
            None => Err(format!("`{text}` is not a valid {}", format.kind().noun())),
        }
    }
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
