//! Functions of times in RFC 3339. Only those in UTC are followed.

use crate::policy::Number;
use crate::sources::holders::value::{Outcome, Stop, Value};
use jiff::{SignedDuration, Timestamp};

/// Each of `formatdate`'s signs, with `strftime`'s for the same.
const SIGNS: [(&str, &str); 21] = [
    ("YYYY", "%Y"),
    ("YY", "%y"),
    ("MMMM", "%B"),
    ("MMM", "%b"),
    ("MM", "%m"),
    ("M", "%-m"),
    ("DD", "%d"),
    ("D", "%-d"),
    ("EEEE", "%A"),
    ("EEE", "%a"),
    ("hh", "%H"),
    ("h", "%-H"),
    ("HH", "%I"),
    ("H", "%-I"),
    ("AA", "%p"),
    ("aa", "%P"),
    ("mm", "%M"),
    ("m", "%-M"),
    ("ss", "%S"),
    ("s", "%-S"),
    ("Z", "Z"),
];

fn time(text: &Value) -> Outcome<Timestamp> {
    text.text()?.parse().map_err(|_| Stop::Unknown)
}

fn time_in_utc(text: &Value) -> Outcome<Timestamp> {
    if text.text()?.ends_with('Z') { time(text) } else { Err(Stop::Unknown) }
}

pub fn add(start: &Value, duration: &Value) -> Outcome {
    let duration: SignedDuration = duration.text()?.parse().map_err(|_| Stop::Unknown)?;
    let end = time_in_utc(start)?.checked_add(duration).map_err(|_| Stop::Unknown)?;
    Ok(format!("{end:.0}").into())
}

pub fn compare(left: &Value, right: &Value) -> Outcome {
    Ok(Number::from(time(left)?.cmp(&time(right)?) as i64).into())
}

pub fn format(pattern: &Value, when: &Value) -> Outcome {
    let (pattern, mut translated) = (pattern.text()?, String::new());
    if pattern.contains("''") {
        return Err(Stop::Unknown);
    }
    for (piece, is_quoted) in pattern.split('\'').zip([false, true].into_iter().cycle()) {
        for run in piece.chars().collect::<Vec<_>>().chunk_by(char::eq) {
            let run: String = run.iter().collect();
            match !is_quoted && run.starts_with(|c: char| c.is_ascii_alphabetic()) {
                true => translated.push_str(SIGNS.iter().find(|(sign, _)| *sign == run).ok_or(Stop::Unknown)?.1),
                false => translated.push_str(&run.replace('%', "%%")),
            }
        }
    }
    jiff::fmt::strtime::format(translated, time_in_utc(when)?).map(Value::from).map_err(|_| Stop::Unknown)
}
