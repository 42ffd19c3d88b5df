use super::calendar::{self, DAY};
use super::{Kind, Number, Scalar};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use std::cmp::Ordering;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// How values are written. Reading gives one canonical scalar for all spellings of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    Text,
    Uri,
    Hex,
    Base64,
    Mailbox,
    DirectoryName,
    Host,
    /// `true`, `false`, `1` or `0`.
    Bool,
    /// `true` or `false`, in any case.
    Flag,
    Integer,
    Decimal,
    /// A decimal, `INF`, `-INF` or `NaN`.
    Double,
    Date,
    DateTime,
    /// A date, a date with a time, or seconds since 1970.
    Moment,
    Time,
    Seconds,
    Months,
    Address,
}

const IPV4_COUNT: i64 = 1 << 32;

impl Format {
    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::Text => Self::Text,
            Kind::Number => Self::Decimal,
            Kind::Bool => Self::Flag,
            Kind::Moment => Self::Moment,
            Kind::Time => Self::Time,
            Kind::Seconds => Self::Seconds,
            Kind::Months => Self::Months,
            Kind::Address => Self::Address,
        }
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Text | Self::Uri | Self::Hex | Self::Base64 | Self::Mailbox | Self::DirectoryName | Self::Host => {
                Kind::Text
            }
            Self::Bool | Self::Flag => Kind::Bool,
            Self::Integer | Self::Decimal | Self::Double => Kind::Number,
            Self::Date | Self::DateTime | Self::Moment => Kind::Moment,
            Self::Time => Kind::Time,
            Self::Seconds => Kind::Seconds,
            Self::Months => Kind::Months,
            Self::Address => Kind::Address,
        }
    }

    /// The gap between neighbouring values, where there is one. Zones let a date start at any minute.
    pub fn step(self) -> Option<Number> {
        match self {
            Self::Integer | Self::Months | Self::Address => Some(Number::ONE),
            Self::Date => Some(60.into()),
            _ => None,
        }
    }

    /// Whether reading drops case that a test of the value's text would see.
    pub fn is_name(self) -> bool {
        matches!(self, Self::Mailbox | Self::DirectoryName)
    }

    pub fn parse(self, written: &str) -> Option<Scalar> {
        let text = written.trim();
        match self {
            Self::Text => Some(Scalar::text(written)),
            Self::Uri | Self::Host => Some(Scalar::text(text)),
            Self::Hex => (text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit()))
                .then(|| Scalar::text(text.to_uppercase())),
            Self::Base64 => {
                let bytes = STANDARD.decode(text.split_whitespace().collect::<String>()).ok()?;
                Some(Scalar::text(STANDARD.encode(bytes)))
            }
            Self::Mailbox => {
                let (user, domain) = text.rsplit_once('@')?;
                Some(Scalar::text(format!("{user}@{}", domain.to_lowercase())))
            }
            Self::DirectoryName => directory_name(text).map(Scalar::text),
            Self::Bool => match text {
                "true" | "1" => Some(Scalar::Bool(true)),
                "false" | "0" => Some(Scalar::Bool(false)),
                _ => None,
            },
            Self::Flag => written.chars().map(super::fold_case).collect::<String>().parse().ok().map(Scalar::Bool),
            Self::Integer => Number::parse(text).filter(|number| number.floor() == *number).map(Scalar::number),
            Self::Double if text == "NaN" => Some(Scalar::NonFinite(Ordering::Equal)),
            Self::Double if text == "INF" || text == "+INF" => Some(Scalar::NonFinite(Ordering::Greater)),
            Self::Double if text == "-INF" => Some(Scalar::NonFinite(Ordering::Less)),
            Self::Decimal | Self::Double => Number::parse_fraction(text).map(Scalar::number),
            Self::Date => calendar::parse_moment(text).filter(|_| !text.contains('T')),
            Self::DateTime => calendar::parse_moment(text),
            Self::Moment => calendar::parse_moment(text)
                .or_else(|| calendar::parse_moment(&format!("{text}-01")))
                .or_else(|| text.parse::<i64>().ok().map(|seconds| Scalar::amount(Kind::Moment, seconds))),
            Self::Time => calendar::parse_time(text),
            Self::Seconds | Self::Months => calendar::parse_duration(text, self.kind()),
            Self::Address => text.parse().ok().map(Self::address),
        }
    }

    pub fn print(self, scalar: &Scalar) -> String {
        let amount = match scalar {
            Scalar::Text(text) => return text.to_string(),
            Scalar::Bool(truth) => return truth.to_string(),
            Scalar::NonFinite(sign) => return ["-INF", "NaN", "INF"][(*sign as i8 + 1) as usize].into(),
            Scalar::Amount(amount) => amount,
        };
        let number = &amount.number;
        let printed = match amount.kind {
            Kind::Moment if self == Self::Date || (self != Self::DateTime && number.is_multiple_of(&DAY.into())) => {
                calendar::print_date(number)
            }
            Kind::Moment => calendar::print_date_time(number),
            Kind::Time => calendar::print_time(number),
            Kind::Seconds | Kind::Months => Some(calendar::print_duration(number, amount.kind)),
            Kind::Address => Self::address_of(number).map(|address| address.to_string()),
            _ => None,
        };
        printed.unwrap_or_else(|| number.to_string())
    }

    /// As `print`, but a time keeps its zone, which some functions read.
    pub fn print_for_request(self, scalar: &Scalar) -> String {
        match scalar {
            Scalar::Amount(time)
                if time.kind == Kind::Time
                    && let Some(text) = calendar::print_zoned_time(time) =>
            {
                text
            }
            _ => self.print(scalar),
        }
    }

    pub fn address(address: IpAddr) -> Scalar {
        let number = match address {
            IpAddr::V4(address) => Number::from(i64::from(address.to_bits())),
            IpAddr::V6(address) => {
                Number::from(BigRational::from_integer(address.to_bits().into())).plus(&IPV4_COUNT.into())
            }
        };
        Scalar::amount(Kind::Address, number)
    }

    pub fn address_of(number: &Number) -> Option<IpAddr> {
        if *number < IPV4_COUNT.into() {
            return Some(Ipv4Addr::from_bits(number.to_i64()?.try_into().ok()?).into());
        }
        Some(Ipv6Addr::from_bits(number.minus(&IPV4_COUNT.into()).ratio().numer().to_u128()?).into())
    }

    /// The `index`th of an endless run of valid, canonical strings, for witnesses.
    pub fn sample(self, index: usize) -> String {
        let suffix = if index == 0 { String::new() } else { (index + 1).to_string() };
        match self {
            Self::Uri => format!("urn:example:other{suffix}"),
            Self::Hex => format!("{index:08X}"),
            Self::Base64 => STANDARD.encode(format!("other{suffix}")),
            Self::Mailbox => format!("other{suffix}@example.com"),
            Self::DirectoryName => format!("cn=other{suffix}"),
            Self::Host => format!("192.0.2.{}", index + 1),
            _ => format!("other{suffix}"),
        }
    }
}

/// Writes each quoted or escaped separator in hexadecimal, so that those left really separate.
fn with_separators_escaped(name: &str) -> Option<String> {
    let (mut out, mut quoted, mut chars) = (String::new(), false, name.chars());
    while let Some(first) = chars.next() {
        let escaped = first == '\\';
        match if escaped { chars.next()? } else { first } {
            '"' if !escaped => quoted = !quoted,
            c @ (',' | ';' | '+' | '"' | '\\') if escaped || quoted => out += &format!("\\{:x}", c as u32),
            ';' => out.push(','),
            c => out.extend(escaped.then_some('\\').into_iter().chain([c])),
        }
    }
    (!quoted).then_some(out)
}

/// Lower case, with no space around separators, and the parts of a multi-valued name sorted.
fn directory_name(text: &str) -> Option<String> {
    let protected = with_separators_escaped(&text.to_lowercase())?;
    let pair = |pair: &str| {
        let (key, value) = pair.split_once('=')?;
        Some(format!("{}={}", key.trim(), value.split_whitespace().collect::<Vec<_>>().join(" ")))
    };
    let relative_name = |name: &str| {
        let mut pairs = name.split('+').map(pair).collect::<Option<Vec<_>>>()?;
        pairs.sort();
        Some(pairs.join("+"))
    };
    Some(protected.split(',').map(relative_name).collect::<Option<Vec<_>>>()?.join(","))
}
