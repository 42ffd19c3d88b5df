//! Functions that the evaluator runs and the encoding leaves uninterpreted.

use super::names::Type;
use super::{clock, strings};
use crate::policy::{self, Expr, Faults, Format, Function, Op, Request, Scalar, Value, calendar};
use std::sync::Arc;

/// The operations that give a value for all values of their arguments.
const TOTAL: [&str; 11] = [
    "normalize-space",
    "normalize-to-lower-case",
    "concatenate",
    "equal-ignore-case",
    "less-than",
    "starts-with",
    "ends-with",
    "contains",
    "x500Name-match",
    "to-string",
    "in-range",
];

/// The data types that no other shares its core values with, or that stand first among those that do.
const PLAIN_TYPES: [&str; 7] =
    ["string", "boolean", "integer", "dateTime", "time", "dayTimeDuration", "yearMonthDuration"];

fn function(name: &str, result: &Type, faults: Faults, variant: String) -> Function {
    let whole = result.format() == Format::Integer;
    Function { result: result.signature(), whole, faults, variant, ..Function::test(name) }
}

/// The zones of the literals in these arguments, which a function can read though equality does not.
fn zones(args: &[Expr]) -> String {
    let mut zones = Vec::new();
    for arg in args {
        arg.visit(&mut |part| {
            if let Expr::Literal(Scalar::Amount(amount)) = part {
                zones.push(amount.zone);
            }
        });
    }
    if zones.iter().all(Option::is_none) { String::new() } else { format!("{zones:?}") }
}

/// A call that no code here can evaluate, with arguments whose types its name implies.
pub fn unknown(name: &str, result: &Type, args: Vec<Expr>) -> Expr {
    Op::Call(Arc::new(function(name, result, Faults::Lazy, zones(&args)))).of(args)
}

/// A call of a vendor's function, or of XPath's, which may take arguments of any type.
pub fn foreign(name: &str, result: &Type, args: Vec<(Expr, Type)>) -> Expr {
    let (args, types): (Vec<Expr>, Vec<Type>) = args.into_iter().unzip();
    let is_plain = PLAIN_TYPES.contains(&&*result.name) && types.iter().all(|own| PLAIN_TYPES.contains(&&*own.name));
    let types = if is_plain { String::new() } else { format!("{types:?} {result}") };
    Op::Call(Arc::new(function(name, result, Faults::Lazy, types + &zones(&args)))).of(args)
}

/// A call of the standard function `{subject}-{operation}`.
pub fn call(name: &str, subject: &Type, operation: &str, result: &Type, args: Vec<Expr>) -> Expr {
    if let ("regexp-match", Some(source)) = (operation, args.first().and_then(constant))
        && source.as_text().is_some_and(|source| strings::pattern(operation, source).is_none())
    {
        // That `eval` cannot run this regular expression does not make it an error.
        return unknown(name, result, args);
    }
    let total = TOTAL.contains(&operation) && result.format() != Format::Uri;
    let function = function(name, result, if total { Faults::Inherited } else { Faults::Error }, zones(&args));
    let (format, operation, result_format) = (subject.format(), operation.to_owned(), result.format());
    let run = move |args: &[Value]| {
        let args: Option<Vec<&Scalar>> = args.iter().map(Value::single).collect();
        args.and_then(|args| evaluate(&operation, format, result_format, &args)).into()
    };
    let call = Op::Call(Arc::new(Function { native: Some(Box::new(run)), ..function })).of(args);
    // Left as a call, a test of literals would be taken for a doubt.
    let of_literals = call.args().iter().all(|arg| matches!(arg, Expr::Literal(_)));
    match of_literals.then(|| constant(&call)) {
        Some(Some(truth @ Scalar::Bool(_))) => Expr::Literal(truth),
        _ => call,
    }
}

/// Its one value, if it reads nothing from a request.
fn constant(expr: &Expr) -> Option<Scalar> {
    let reads_nothing = expr.attributes().is_empty() && expr.is_closed();
    reads_nothing.then(|| policy::evaluate(expr, &Request::default()))?.single().cloned()
}

fn evaluate(operation: &str, format: Format, result: Format, args: &[&Scalar]) -> Option<Scalar> {
    use Scalar::{Bool, Text};
    Some(match (operation, args) {
        ("normalize-space", [Text(text)]) => Scalar::text(text.trim_matches([' ', '\t', '\n', '\r'])),
        ("normalize-to-lower-case", [Text(text)]) => {
            Scalar::text(text.chars().flat_map(char::to_lowercase).collect::<String>())
        }
        ("concatenate", _) => Scalar::text(args.iter().map(|arg| arg.as_text()).collect::<Option<String>>()?),
        ("equal-ignore-case", [Text(a), Text(b)]) => Bool(a.to_lowercase() == b.to_lowercase()),
        ("less-than", [Text(a), Text(b)]) => Bool(a < b),
        ("starts-with", [Text(part), Text(whole)]) => Bool(whole.starts_with(&**part)),
        ("ends-with", [Text(part), Text(whole)]) => Bool(whole.ends_with(&**part)),
        ("contains", [Text(part), Text(whole)]) => Bool(whole.contains(&**part)),
        ("regexp-match" | "rfc822Name-match" | "x500Name-match", [Text(pattern), Text(text)]) => {
            Bool(strings::pattern(operation, pattern)?.matches(text))
        }
        ("substring", [Text(text), begin, end]) => {
            let chars: Vec<char> = text.chars().collect();
            let [begin, end] = [begin, end].map(|index| index.as_number()?.to_i64());
            let end = if end? == -1 { chars.len() } else { end?.try_into().ok()? };
            Scalar::text(chars.get(begin?.try_into().ok()?..end)?.iter().collect::<String>())
        }
        ("from-string", [Text(text)]) => result.parse(text)?,
        ("to-string", [value]) => Scalar::text(match (format, format.print(value)) {
            (Format::Double, whole) if whole.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') => whole + ".0",
            (_, printed) => printed,
        }),
        ("add-yearMonthDuration" | "subtract-yearMonthDuration", [Scalar::Amount(moment), months]) => {
            let months = months.as_number()?.to_i64()?;
            calendar::add_months(moment, if operation.starts_with("add") { months } else { months.checked_neg()? })?
        }
        ("in-range", [Scalar::Amount(time), Scalar::Amount(from), Scalar::Amount(to)]) => {
            Bool(clock::is_in_range(time, from, to))
        }
        _ => return None,
    })
}
