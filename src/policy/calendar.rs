//! Dates, times and durations as exact counts of seconds or months.

use super::{Amount, Kind, Number, Scalar};
use crate::common::words::compiled;
use jiff::civil::{Date, date};
use regex::{Captures, Regex};
use std::sync::LazyLock;

pub const DAY: i64 = 86_400;
/// The widest offset from UTC, in seconds.
pub const WIDEST_ZONE: i64 = 14 * 3600;
/// The times of day in all zones, in seconds since midnight in UTC.
pub const TIMES: std::ops::Range<i64> = -WIDEST_ZONE..DAY + WIDEST_ZONE;
/// From the start of year 1 to the end of year 9999.
pub const MOMENTS: std::ops::Range<i64> = -62_135_596_800..253_402_300_800;
const EPOCH: Date = date(1970, 1, 1);
const CLOCK: &str = r"(?<h>[0-9]{1,2}):(?<m>[0-9]{1,2})(?::(?<s>[0-9]{1,2}(?:\.[0-9]+)?))?";
const ZONE: &str = r"(?<zone>Z|(?<sign>[+-])(?<zh>[0-9]{2})(?::?(?<zm>[0-9]{2}))?)?";

static MOMENT: LazyLock<Regex> = LazyLock::new(|| {
    // The clock is lazy, so `-05:00` after a date is a zone and `-05:00:00` is FACPL's time.
    compiled(&format!(r"^(?<y>-?[0-9]{{4}})[-/](?<mo>[0-9]{{1,2}})[-/](?<d>[0-9]{{1,2}})(?:[T -]{CLOCK})??{ZONE}$"))
});
static TIME: LazyLock<Regex> = LazyLock::new(|| compiled(&format!("^{CLOCK}{ZONE}$")));
static DURATION: LazyLock<Regex> = LazyLock::new(|| {
    compiled(concat!(
        "^(?<minus>-)?P(?:(?<y>[0-9]+)Y)?(?:(?<mo>[0-9]+)M)?(?:(?<d>[0-9]+)D)?",
        "(?:T(?:(?<h>[0-9]+)H)?(?:(?<m>[0-9]+)M)?(?:(?<s>[0-9.]+)S)?)?$"
    ))
});

fn field(found: &Captures<'_>, name: &str) -> Option<Number> {
    found.name(name).map_or(Some(Number::ZERO), |text| Number::parse(text.as_str()))
}

fn total(found: &Captures<'_>, weights: &[(&str, i64)]) -> Option<Number> {
    weights
        .iter()
        .try_fold(Number::ZERO, |sum, (name, weight)| Some(sum.plus(&field(found, name)?.times(&(*weight).into()))))
}

fn on_day(found: &Captures<'_>, kind: Kind, midnight: i64) -> Option<Scalar> {
    let mut clock = total(found, &[("h", 3600), ("m", 60), ("s", 1)])?;
    if clock > DAY.into() || field(found, "m")? >= 60.into() || field(found, "s")? >= 60.into() {
        return None;
    }
    if kind == Kind::Time && clock == DAY.into() {
        clock = Number::ZERO;
    }
    let minutes = total(found, &[("zh", 60), ("zm", 1)])?.to_i64().filter(|minutes| *minutes < 24 * 60)?;
    let zone = if found.name("sign").is_some_and(|sign| sign.as_str() == "-") { -minutes } else { minutes };
    let number = clock.plus(&(midnight - zone * 60).into());
    Some(Scalar::Amount(Amount { kind, number, zone: found.name("zone").map(|_| zone as i16) }))
}

fn midnight_of(day: Date) -> i64 {
    day.duration_since(EPOCH).as_secs()
}

fn day_of(seconds: i64) -> Option<Date> {
    EPOCH.checked_add(jiff::SignedDuration::from_secs(seconds.div_euclid(DAY).checked_mul(DAY)?)).ok()
}

/// ISO 8601 or `2016/04/26`, with or without a time. Without a zone it is UTC.
pub fn parse_moment(text: &str) -> Option<Scalar> {
    let found = MOMENT.captures(text)?;
    let day = Date::new(found["y"].parse().ok()?, found["mo"].parse().ok()?, found["d"].parse().ok()?).ok()?;
    on_day(&found, Kind::Moment, midnight_of(day))
}

pub fn parse_time(text: &str) -> Option<Scalar> {
    on_day(&TIME.captures(text)?, Kind::Time, 0)
}

/// An ISO 8601 duration of `Kind::Seconds` or `Kind::Months`.
pub fn parse_duration(text: &str, kind: Kind) -> Option<Scalar> {
    let found = DURATION.captures(text).filter(|_| !text.ends_with(['P', 'T']))?;
    let months = total(&found, &[("y", 12), ("mo", 1)])?;
    let seconds = total(&found, &[("d", DAY), ("h", 3600), ("m", 60), ("s", 1)])?;
    let (size, other) = if kind == Kind::Months { (months, seconds) } else { (seconds, months) };
    let signed = if found.name("minus").is_some() { Number::ZERO.minus(&size) } else { size };
    (other == Number::ZERO).then(|| Scalar::amount(kind, signed))
}

fn print_clock(seconds: &Number) -> Option<String> {
    let whole = seconds.floor().to_i64()?.rem_euclid(DAY);
    let fraction = seconds.minus(&seconds.floor()).to_string();
    Some(format!("{:02}:{:02}:{:02}{}", whole / 3600, whole / 60 % 60, whole % 60, fraction.strip_prefix('0')?))
}

fn print_zone(seconds: i64) -> String {
    let (sign, minutes) = (if seconds < 0 { '-' } else { '+' }, seconds.abs() / 60);
    if seconds == 0 { String::new() } else { format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60) }
}

pub fn print_date_time(seconds: &Number) -> Option<String> {
    Some(format!("{}T{}Z", day_of(seconds.floor().to_i64()?)?, print_clock(seconds)?))
}

/// A date, with the zone in which it starts at this moment.
pub fn print_date(seconds: &Number) -> Option<String> {
    let start = seconds.to_i64().filter(|start| start % 60 == 0 && MOMENTS.contains(start))?;
    let midnight = (start + DAY / 2).div_euclid(DAY) * DAY;
    Some(format!("{}{}", day_of(midnight)?, print_zone(midnight - start)))
}

/// A time of day, with a zone only where it falls outside the UTC day.
pub fn print_time(seconds: &Number) -> Option<String> {
    let whole = seconds.floor().to_i64().filter(|whole| (-DAY..2 * DAY).contains(whole))?;
    let zone = (whole.clamp(0, DAY - 1).div_euclid(3600) - whole.div_euclid(3600)) * 3600;
    Some(print_clock(&seconds.plus(&zone.into()))? + &print_zone(zone))
}

/// A time of day in the zone that it has.
pub fn print_zoned_time(time: &Amount) -> Option<String> {
    let clock = Some(own_clock(time)).filter(|clock| (Number::ZERO..DAY.into()).contains(clock))?;
    Some(print_clock(&clock)? + &print_zone(offset(time)))
}

/// Seconds east of UTC. A value without a zone is in UTC.
pub fn offset(amount: &Amount) -> i64 {
    i64::from(amount.zone.unwrap_or(0)) * 60
}

/// What a clock in the time's own zone shows.
pub fn own_clock(time: &Amount) -> Number {
    time.number.plus(&offset(time).into())
}

/// The same time in the zone whose clocks show `clock` then, if there is one.
pub fn showing(time: &Amount, clock: &Number) -> Option<Amount> {
    let minutes = clock.minus(&time.number).over(&60.into())?.to_i64()?;
    Some(Amount { zone: Some(minutes.try_into().ok()?), ..time.clone() })
}

/// How long after `from` the clock next shows `to`.
pub fn since(from: &Number, to: &Number) -> Number {
    let gap = to.minus(from);
    gap.minus(&gap.over(&DAY.into()).unwrap_or(Number::ZERO).floor().times(&DAY.into()))
}

pub fn print_duration(size: &Number, kind: Kind) -> String {
    let sign = if *size < Number::ZERO { "-" } else { "" };
    if kind == Kind::Months {
        return format!("{sign}P{}M", size.abs());
    }
    let units = [(DAY, "", "D"), (3600, "T", "H"), (60, "T", "M")];
    let unit = units.into_iter().find(|(unit, ..)| size.is_multiple_of(&(*unit).into()));
    let (unit, prefix, letter) = unit.unwrap_or((1, "T", "S"));
    format!("{sign}P{prefix}{}{letter}", size.abs().over(&unit.into()).unwrap_or(Number::ZERO))
}

/// Adds months on the calendar of the moment's own zone, keeping the day within the month.
pub fn add_months(moment: &Amount, months: i64) -> Option<Scalar> {
    let day = day_of(moment.number.floor().to_i64()?.checked_add(offset(moment))?)?;
    let later = day.checked_add(jiff::Span::new().try_months(months).ok()?).ok()?;
    let number = moment.number.plus(&(midnight_of(later) - midnight_of(day)).into());
    Some(Scalar::Amount(Amount { number, ..*moment }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_moment_agree() {
        let moment = parse_moment("2016/04/26").unwrap();
        for text in ["2016-04-26", "2016-04-26T02:00:00+02:00", "2016/04/26-00:00:00", "2016-04-25T24:00:00Z"] {
            assert_eq!(parse_moment(text).unwrap(), moment, "{text}");
        }
        assert_eq!(parse_moment("2016-04-26-05:00"), parse_moment("2016-04-26T05:00:00"));
        assert_eq!(parse_moment("2015/02/29"), None);
        assert_eq!(parse_time("10:61:00"), None);
    }

    #[test]
    fn printed_values_read_back() {
        for seconds in [-3_600, 0, 60, 86_340, 90_000].map(Number::from) {
            assert_eq!(parse_time(&print_time(&seconds).unwrap()).unwrap().as_number(), Some(&seconds));
            assert_eq!(parse_moment(&print_date(&seconds).unwrap()).unwrap().as_number(), Some(&seconds));
            let duration = parse_duration(&print_duration(&seconds, Kind::Seconds), Kind::Seconds);
            assert_eq!(duration.unwrap().as_number(), Some(&seconds));
        }
    }
}
