//! Functions that the evaluator runs and the encoding leaves uninterpreted.

use super::names::Type;
use super::strings;
use crate::policy::calendar::{self, DAY};
use crate::policy::{Amount, Expr, Format, Function, Number, Op, Scalar, Value};
use std::sync::Arc;

/// A call that no code here can evaluate: a vendor's function, or XPath.
pub fn unknown(name: &str, result: &Type, args: Vec<Expr>) -> Expr {
    let function = Function {
        name: name.into(),
        parameters: Vec::new(),
        result: result.signature(),
        total: false,
        whole: result.format() == Format::Integer,
        native: None,
    };
    Op::Call(Arc::new(function)).of(args)
}

/// A call of the standard function `{subject}-{operation}`.
pub fn call(name: &str, subject: &Type, operation: &str, result: &Type, args: Vec<Expr>) -> Expr {
    let total = !matches!(operation, "substring" | "from-string" | "regexp-match" | "mod" | "divide")
        && !operation.ends_with("Duration");
    let (format, operation, result_format) = (subject.format(), operation.to_owned(), result.format());
    let run = move |args: &[Value]| {
        let args: Option<Vec<&Scalar>> = args.iter().map(Value::single).collect();
        args.and_then(|args| evaluate(&operation, format, result_format, &args)).into()
    };
    let function = Function {
        name: name.into(),
        parameters: Vec::new(),
        result: result.signature(),
        total,
        whole: result_format == Format::Integer,
        native: Some(Box::new(run)),
    };
    Op::Call(Arc::new(function)).of(args)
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
            Bool(since(from, time) <= since(from, to))
        }
        ("n-of", [count, rest @ ..]) => {
            let count = usize::try_from(count.as_number()?.to_i64()?).ok().filter(|count| *count <= rest.len())?;
            Bool(rest.iter().filter(|arg| ***arg == Bool(true)).count() >= count)
        }
        _ => return None,
    })
}

/// How long after `from` the clock next shows `to`.
pub fn since(from: &Amount, to: &Amount) -> Number {
    let gap = to.number.minus(&from.number);
    gap.minus(&gap.over(&DAY.into()).unwrap_or(Number::ZERO).floor().times(&DAY.into()))
}
