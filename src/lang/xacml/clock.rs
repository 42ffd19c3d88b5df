//! `time-in-range`, whose bounds take the zone of the time that is tested unless they have their own.

use crate::policy::calendar::{self, DAY, TIMES};
use crate::policy::{Amount, Attr, Expr, Kind, Number, Op, Scalar};

pub fn is_in_range(time: &Amount, from: &Amount, to: &Amount) -> bool {
    let in_utc = |bound: &Amount| match bound.zone {
        Some(_) => bound.number.clone(),
        None => bound.number.minus(&calendar::offset(time).into()),
    };
    calendar::since(&in_utc(from), &time.number) <= calendar::since(&in_utc(from), &in_utc(to))
}

/// The test against constant bounds, where the core can say it.
pub fn range_test(time: &Expr, from: &Amount, to: &Amount) -> Option<Expr> {
    match (from.zone, to.zone) {
        (Some(_), Some(_)) => Some(in_utc(time, &from.number, &to.number)),
        (None, None) => {
            let clock = Expr::Attribute(only_value_of(time)?.own_clock());
            Some(Op::Given.of([time.clone(), on_clock(clock, &from.number, &to.number)]))
        }
        _ => None,
    }
}

fn literal(seconds: &Number) -> Expr {
    Expr::Literal(Scalar::amount(Kind::Time, seconds.clone()))
}

/// A time with a zone can fall on the UTC day before or after, and so can a bound.
fn in_utc(time: &Expr, from: &Number, to: &Number) -> Expr {
    let length = calendar::since(from, to);
    let starts = (-2..=2).map(|days| from.plus(&(days * DAY).into()));
    // A range of one instant is shown as that instant, so it must be one that can be written.
    let can_be_shown = |start: &Number| length != Number::ZERO || TIMES.contains(&start.floor().to_i64().unwrap_or(0));
    let on_day = |start: Number| Op::Between.of([time.clone(), literal(&start), literal(&start.plus(&length))]);
    Expr::any_of(starts.filter(can_be_shown).map(on_day))
}

fn on_clock(clock: Expr, from: &Number, to: &Number) -> Expr {
    if from <= to {
        return Op::Between.of([clock, literal(from), literal(to)]);
    }
    Expr::any_of([Op::LessOrEqual.of([literal(from), clock.clone()]), Op::LessOrEqual.of([clock, literal(to)])])
}

/// The attribute, where this is its `one-and-only`. An issuer's value is also the whole bag's, so it has no clock.
fn only_value_of(time: &Expr) -> Option<&Attr> {
    let Expr::Apply(Op::Only, args) = time else { return None };
    let bag = match args.first()? {
        Expr::Apply(Op::NonEmpty, args) => args.first()?,
        bag => bag,
    };
    match bag {
        Expr::Bag(attribute) if attribute.part_of.is_none() => Some(attribute),
        _ => None,
    }
}
