//! The `Condition` element.

use super::text::{self, Matching};
use super::{keys, principal};
use crate::common::{Result, Source};
use crate::lang::document::{Field, Node};
use crate::policy::{Expr, Format, Function, Kind, Op, Scalar, Signature};
use ipnet::IpNet;
use std::net::IpAddr;
use std::sync::Arc;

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
        let account_test =
            matches!(self.test, Test::Text(Matching::Exact | Matching::Wildcards) | Test::Absent) && constant;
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
        let matches = Expr::any_of(values.iter().map(alternative).collect::<Result<Vec<_>>>()?);
        let test = match (&self.quantifier, self.negated) {
            _ if self.test == Test::Absent => matches,
            (None | Some(Op::Any), false) => any(matches),
            (Some(Op::Any), true) => any(matches.negated()),
            (Some(_), false) => any(matches.negated()).negated(),
            (_, true) => any(matches).negated(),
        };
        let holds_when_absent = self.quantifier == Some(Op::All) || (self.negated && self.quantifier.is_none());
        Ok(if self.if_exists && !holds_when_absent { Expr::any_of([absent, test]) } else { test })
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
            None if text.contains(['<', '[', '{']) => Ok(self.placeholder(text, format)),
            None => Err(format!("`{text}` is not a valid {}", format.kind().noun())),
        }
    }

    /// A comparison with a value that is filled in at deployment, and so can come out either way.
    fn placeholder(&self, text: &str, format: Format) -> Expr {
        let operator = OPERATORS.iter().find(|(.., test)| *test == self.test).map_or("", |(name, ..)| name);
        let result = Signature { kind: Kind::Bool, collection: false };
        let function =
            Function { name: format!("{operator} {text}"), parameters: Vec::new(), result, total: true, native: None };
        Op::Call(Arc::new(function)).of([Op::Parse(format).of([Expr::Element(0)])]).holds()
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
