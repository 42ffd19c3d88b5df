//! `format` and `formatlist`.

use super::{within_limit, wrong_count};
use crate::common::words::compiled;
use crate::policy::{Number, unknown as tokens};
use crate::sources::holders::value::{Data, Item, Kind, Outcome, Stop, Trail, Value, wrong};
use num_traits::ToPrimitive;
use regex::{Captures, Regex};
use std::sync::LazyLock;

static VERB: LazyLock<Regex> = LazyLock::new(|| {
    compiled(
        r"%(?<flags>[-+# 0]*)(?<width>[1-9][0-9]*)?(?:\.(?<precision>[0-9]*))?(?:\[(?<index>[0-9]+)\])?(?<mode>.?)",
    )
});

const DEFAULT_DECIMALS: usize = 6;

struct Verb<'t> {
    flags: &'t str,
    width: Option<usize>,
    precision: Option<usize>,
    mode: &'t str,
}

pub fn format(args: &[Value]) -> Outcome {
    let [pattern, values @ ..] = args else { return wrong_count() };
    let pattern = pattern.partial_text()?;
    let (mut text, mut copied, mut next, mut used) = (String::new(), 0, 0, 0);
    for found in VERB.captures_iter(&pattern) {
        let whole = found.get_match();
        text.push_str(&pattern[copied..whole.start()]);
        copied = whole.end();
        if whole.as_str() == "%%" {
            text.push('%');
            continue;
        }
        let index = number_in(&found, "index").map_or(Some(next), |index| index.checked_sub(1));
        let Some((index, value)) = index.and_then(|index| Some((index, values.get(index)?))) else {
            return wrong_count();
        };
        (next, used) = (index + 1, used.max(index + 1));
        text.push_str(&Verb::of(&found).written(value)?);
        within_limit([text.len()])?;
    }
    match used < values.len() {
        true if tokens::is_in(&pattern) => Err(Stop::Unknown),
        true => wrong_count(),
        false => Ok((text + &pattern[copied..]).into()),
    }
}

/// Whether `%v` would write it as a power of ten.
fn has_exponent(number: &Number) -> bool {
    *number != Number::ZERO && number.abs().ratio().to_f64().is_none_or(|size| !(1e-4..1e6).contains(&size))
}

fn number_in(found: &Captures<'_>, group: &str) -> Option<usize> {
    found.name(group).map(|digits| if digits.is_empty() { 0 } else { digits.as_str().parse().unwrap_or(usize::MAX) })
}

impl<'t> Verb<'t> {
    fn of(found: &Captures<'t>) -> Self {
        let text = |group: &str| found.name(group).map_or("", |part| part.as_str());
        Self {
            flags: text("flags"),
            width: number_in(found, "width"),
            precision: number_in(found, "precision"),
            mode: text("mode"),
        }
    }

    fn written(&self, value: &Value) -> Outcome<String> {
        within_limit(self.width)?;
        within_limit(self.precision)?;
        let is_plain = self.width.is_none() && self.precision.is_none();
        let text = match (self.mode, &value.data) {
            ("v", Data::Null | Data::List(_) | Data::Map(_)) => value.json_text()?,
            ("v", Data::Number(number)) if !self.flags.contains('#') && has_exponent(number) => {
                return Err(Stop::Unknown);
            }
            ("v", _) if self.flags.contains('#') => value.json_text()?,
            ("s" | "v" | "d", Data::Unknown(_)) | ("s" | "v", _) if is_plain => {
                return Ok(value.partial_text()?.to_string());
            }
            ("s" | "v", _) => value.text()?.chars().take(self.precision.unwrap_or(usize::MAX)).collect(),
            ("q", _) if self.precision.is_none() => Value::from(&*value.partial_text()?).json_text()?,
            ("t", _) if value.is_known() => return Ok(value.truth()?.is_always().to_string()),
            ("d" | "b" | "o" | "x" | "X" | "f", _) => return self.number(value),
            ("e" | "E" | "g" | "G" | "q" | "t", _) => return Err(Stop::Unknown),
            (other, _) => return wrong(format!("`%{other}` is no format verb")),
        };
        if tokens::is_in(&text) && !is_plain { Err(Stop::Unknown) } else { Ok(self.padded("", &text)) }
    }

    fn number(&self, value: &Value) -> Outcome<String> {
        let number = value.number()?;
        let size = || value.integer().map(i64::unsigned_abs);
        let digits = match self.mode {
            _ if self.flags.contains('#') || (self.mode != "f" && self.precision.is_some()) => {
                return Err(Stop::Unknown);
            }
            "f" => {
                let decimals = u16::try_from(self.precision.unwrap_or(DEFAULT_DECIMALS)).map_err(|_| Stop::TooLarge)?;
                format!("{:.*}", usize::from(decimals), number.abs().ratio().to_f64().ok_or(Stop::Unknown)?)
            }
            "b" => format!("{:b}", size()?),
            "o" => format!("{:o}", size()?),
            "x" => format!("{:x}", size()?),
            "X" => format!("{:X}", size()?),
            _ => size()?.to_string(),
        };
        let sign = ["+", " "].into_iter().find(|sign| self.flags.contains(sign)).unwrap_or_default();
        Ok(self.padded(if number < 0.into() { "-" } else { sign }, &digits))
    }

    fn padded(&self, sign: &str, text: &str) -> String {
        let lacking = self.width.unwrap_or(0).saturating_sub(sign.len() + text.chars().count());
        match (self.flags.contains('-'), self.flags.contains('0')) {
            (true, _) => format!("{sign}{text}{}", " ".repeat(lacking)),
            (false, true) => format!("{sign}{}{text}", "0".repeat(lacking)),
            (false, false) => format!("{}{sign}{text}", " ".repeat(lacking)),
        }
    }
}

pub fn format_list(args: &[Value]) -> Outcome {
    let is_list = |arg: &Value| matches!(arg.data, Data::List(_));
    let mut lists: Vec<usize> = (1..args.len()).filter(|index| is_list(&args[*index])).collect();
    if lists.is_empty() {
        // The call would be pointless unless an unknown were the list.
        lists.extend((1..args.len()).filter(|index| args[*index].as_unknown().is_some()));
    }
    if args.iter().any(|arg| matches!(arg.data, Data::Choice(_))) {
        return Err(Stop::Unknown);
    }
    let row = |replaced: &[(usize, Value)]| {
        let mut row = args.to_vec();
        replaced.iter().for_each(|(index, value)| row[*index] = value.clone());
        Ok(format(&row)?.on(Trail::of_all(row.iter().rev().map(|arg| arg.trail.clone()))))
    };
    let rows: Vec<Item> = match lists[..] {
        [] => vec![row(&[])?.into()],
        [only] => {
            let items = args[only].items()?;
            within_limit([items.len(), args.iter().filter(|arg| !is_list(arg)).map(Value::size).sum()])?;
            items.iter().map(|item| Ok(item.holding(row(&[(only, item.value.clone())])?))).collect::<Outcome<_>>()?
        }
        _ => in_step(args, &lists)?.iter().map(|replaced| Ok(row(replaced)?.into())).collect::<Outcome<_>>()?,
    };
    Ok(Value::list(Kind::Uniform, rows))
}

/// For each row, the value of each of these arguments, which must be lists of one length.
fn in_step(args: &[Value], lists: &[usize]) -> Outcome<Vec<Vec<(usize, Value)>>> {
    let columns = lists.iter().map(|index| args[*index].values()).collect::<Outcome<Vec<_>>>()?;
    let length = columns.first().map_or(0, Vec::len);
    if columns.iter().any(|column| column.len() != length) {
        return wrong("the lists differ in length");
    }
    Ok((0..length)
        .map(|row| lists.iter().zip(&columns).map(|(index, column)| (*index, column[row].clone())).collect())
        .collect())
}
