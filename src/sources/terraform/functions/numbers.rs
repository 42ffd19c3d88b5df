//! Functions of numbers.

use super::wrong_count;
use crate::policy::Number;
use crate::sources::holders::value::{Data, Outcome, Stop, Value, wrong};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Num, ToPrimitive};

/// Terraform's own limit.
const LONGEST_RANGE: usize = 1024;
/// Terraform works out powers in 64-bit floating point, which is exact only up to here.
const LARGEST_EXACT: i64 = 1 << 53;
const BASES: std::ops::RangeInclusive<u32> = 2..=36;

pub fn ceiling(number: &Value) -> Outcome {
    Ok(Number::from(number.number()?.ratio().ceil()).into())
}

pub fn extreme(values: &[Value], pick: fn(Number, Number) -> Number) -> Outcome {
    let numbers = values.iter().map(Value::number).collect::<Outcome<Vec<_>>>()?;
    numbers.into_iter().reduce(pick).map_or_else(wrong_count, |number| Ok(number.into()))
}

pub fn sum(list: &Value) -> Outcome {
    extreme(&list.values()?, |sum, number| sum.plus(&number))
}

pub fn power(base: &Value, exponent: &Value) -> Outcome {
    let (base, exponent) = (base.number()?.to_i64(), exponent.number()?.to_i64());
    let exact = base.zip(exponent).and_then(|(base, exponent)| base.checked_pow(u32::try_from(exponent).ok()?));
    exact
        .filter(|power| (-LARGEST_EXACT..LARGEST_EXACT).contains(power))
        .map(|power| Number::from(power).into())
        .ok_or(Stop::Unknown)
}

/// In floating point, as in Terraform, whose last digit may differ from one machine to the next.
pub fn logarithm(number: &Value, base: &Value) -> Outcome {
    let natural = |value: &Value| value.number()?.ratio().to_f64().map(f64::ln).ok_or(Stop::Unknown);
    let quotient = Some(natural(number)? / natural(base)?).filter(|quotient| quotient.is_finite());
    quotient.and_then(|quotient| Number::parse(&quotient.to_string())).map(Into::into).ok_or(Stop::Unknown)
}

pub fn parse_integer(digits: &Value, base: &Value) -> Outcome {
    let Data::Text(_) = digits.data else { return digits.is_not("a string") };
    let base = u32::try_from(base.integer()?).ok().filter(|base| BASES.contains(base)).ok_or(Stop::Unknown)?;
    let digits = digits.text()?;
    super::within_limit([digits.len(), digits.len()])?;
    match BigInt::from_str_radix(&digits, base) {
        Ok(number) if !digits.contains('_') => Ok(Number::from(BigRational::from(number)).into()),
        _ => wrong(format!("the text is no whole number in base {base}")),
    }
}

pub fn range(args: &[Value]) -> Outcome {
    let numbers = args.iter().map(Value::number).collect::<Outcome<Vec<_>>>()?;
    let towards = |start: &Number, limit: &Number| Number::from(if limit < start { -1 } else { 1 });
    let (start, limit, step) = match &numbers[..] {
        [limit] => (Number::ZERO, limit, towards(&Number::ZERO, limit)),
        [start, limit] => (start.clone(), limit, towards(start, limit)),
        [start, limit, step] => (start.clone(), limit, step.clone()),
        _ => return wrong_count(),
    };
    let is_rising = step > Number::ZERO;
    if step == Number::ZERO || (start != *limit && is_rising != (start < *limit)) {
        return wrong("the step does not lead to the limit");
    }
    let all = std::iter::successors(Some(start), |number| Some(number.plus(&step)));
    let within = all.take_while(|number| if is_rising { number < limit } else { number > limit });
    let numbers: Vec<Number> = within.take(LONGEST_RANGE + 1).collect();
    if numbers.len() > LONGEST_RANGE {
        wrong(format!("the range has more than {LONGEST_RANGE} numbers"))
    } else {
        Ok(Value::list_of(numbers))
    }
}
