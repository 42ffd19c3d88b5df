use crate::common::limits::NUMBER_DIGITS;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

/// An exact rational. Each value has one form, so the derived equality is right.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Number {
    Small(i64),
    Big(Arc<BigRational>),
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self::Small(value)
    }
}

impl From<BigRational> for Number {
    fn from(value: BigRational) -> Self {
        match value.numer().to_i64().filter(|_| value.is_integer()) {
            Some(small) => Self::Small(small),
            None => Self::Big(Arc::new(value)),
        }
    }
}

impl Number {
    pub const ZERO: Self = Self::Small(0);
    pub const ONE: Self = Self::Small(1);

    /// Reads `-12`, `0.25` or `1.5e3`.
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(small) = text.parse() {
            return Some(Self::Small(small));
        }
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent: i32 = exponent.parse().ok()?;
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let unsigned = whole.strip_prefix(['-', '+']).unwrap_or(whole);
        let plain = unsigned.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        if !plain || digits.len() > NUMBER_DIGITS || exponent.unsigned_abs() as usize > NUMBER_DIGITS {
            return None;
        }
        let mantissa: BigInt = format!("{whole}{fraction}").parse().ok()?;
        let scale = BigRational::from_integer(10.into()).pow(exponent - fraction.len() as i32);
        Some((scale * mantissa).into())
    }

    /// Also reads `1/3`, as a number without a decimal form is written.
    pub fn parse_fraction(text: &str) -> Option<Self> {
        match text.split_once('/') {
            Some((above, below)) => Self::parse(above)?.over(&Self::parse(below)?),
            None => Self::parse(text),
        }
    }

    pub fn ratio(&self) -> BigRational {
        match self {
            Self::Small(small) => BigRational::from_integer((*small).into()),
            Self::Big(big) => (**big).clone(),
        }
    }

    fn combine(
        &self,
        other: &Self,
        small: fn(i64, i64) -> Option<i64>,
        big: fn(BigRational, BigRational) -> BigRational,
    ) -> Self {
        let quick = self.to_i64().zip(other.to_i64()).and_then(|(a, b)| small(a, b));
        quick.map_or_else(|| big(self.ratio(), other.ratio()).into(), Self::Small)
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.combine(other, i64::checked_add, |a, b| a + b)
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.combine(other, i64::checked_sub, |a, b| a - b)
    }

    pub fn times(&self, other: &Self) -> Self {
        self.combine(other, i64::checked_mul, |a, b| a * b)
    }

    pub fn over(&self, divisor: &Self) -> Option<Self> {
        (*divisor != Self::ZERO).then(|| (self.ratio() / divisor.ratio()).into())
    }

    pub fn floor(&self) -> Self {
        self.ratio().floor().into()
    }

    pub fn truncate(&self) -> Self {
        self.ratio().trunc().into()
    }

    pub fn round_half_even(&self) -> Self {
        let (below, twice) = (self.floor(), self.plus(self));
        let above = below.plus(&Self::ONE);
        match twice.cmp(&below.plus(&above)) {
            Ordering::Less => below,
            Ordering::Equal if below.is_multiple_of(&2.into()) => below,
            _ => above,
        }
    }

    pub fn abs(&self) -> Self {
        self.ratio().abs().into()
    }

    pub fn is_multiple_of(&self, step: &Self) -> bool {
        if let Some(rest) = self.to_i64().zip(step.to_i64()).and_then(|(whole, step)| whole.checked_rem(step)) {
            return rest == 0;
        }
        self.over(step).is_some_and(|quotient| quotient.ratio().is_integer())
    }

    pub fn to_i64(&self) -> Option<i64> {
        match self {
            Self::Small(small) => Some(*small),
            Self::Big(_) => None,
        }
    }

    /// The same number as JSON, unless a reader of JSON would round it.
    pub fn to_json(&self) -> Option<serde_json::Number> {
        let json = match self {
            Self::Small(small) => (*small).into(),
            Self::Big(big) => serde_json::Number::from_f64(big.to_f64()?)?,
        };
        (Self::parse(&json.to_string())? == *self).then_some(json)
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Small(a), Self::Small(b)) => a.cmp(b),
            _ => self.ratio().cmp(&other.ratio()),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let big = match self {
            Self::Small(small) => return write!(out, "{small}"),
            Self::Big(big) => big,
        };
        let (mut rest, mut places) = (big.denom().clone(), 0);
        for factor in [10, 5, 2] {
            while (&rest % factor as u32).is_zero() {
                rest /= factor;
                places += 1;
            }
        }
        if !rest.is_one() {
            return write!(out, "{big}");
        }
        let digits = (big.numer().abs() * BigInt::from(10).pow(places as u32) / big.denom()).to_string();
        let digits = "0".repeat((places + 1usize).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let sign = if big.is_negative() { "-" } else { "" };
        write!(out, "{sign}{whole}{}{fraction}", if places > 0 { "." } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::Number;

    #[test]
    fn decimals_are_exact() {
        let number = |text| Number::parse_fraction(text).unwrap();
        assert_eq!(number("0.1").plus(&number("0.2")), number("0.3"));
        for text in ["-0.05", "1/3", "12.125", "123456789012345678901234567890"] {
            assert_eq!(number(text).to_string(), text);
        }
        assert_eq!(number("1.5e3"), Number::from(1500));
        assert!(["", ".", "1e999999", "1_0", "--1"].iter().all(|text| Number::parse(text).is_none()));
    }

    #[test]
    fn halves_round_to_the_even_neighbour() {
        for (text, whole) in [("2.5", 2), ("3.5", 4), ("-2.5", -2), ("-0.5", 0), ("2.51", 3), ("-1.6", -2), ("7", 7)] {
            assert_eq!(Number::parse(text).unwrap().round_half_even(), whole.into(), "{text}");
        }
    }
}
