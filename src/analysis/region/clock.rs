//! Times of day in regions: ranges in words, and lifelike times for witnesses.

use crate::policy::calendar::{self, DAY, WIDEST_ZONE};
use crate::policy::{Format, Kind, Number, Request, Scalar, Schema, Value};
use crate::smt::{Atom, Formula, Interval, Logic, Term, Test};
use std::collections::BTreeMap;

/// One stretch of the UTC clock, which zones spread over the days before and after.
pub struct DailyRange {
    pub term: Term,
    /// The atom for each day.
    pub days: Vec<Formula>,
    start: Number,
    length: Number,
}

impl DailyRange {
    /// Each range that some of these cases make up.
    pub fn all_in(logic: &Logic, cases: impl IntoIterator<Item = Formula>) -> Vec<Self> {
        let mut stretches: BTreeMap<_, Vec<(Formula, &Number)>> = BTreeMap::new();
        for case in cases {
            if let Some((term, from, to)) = closed_times(logic, case) {
                stretches.entry((term, time_of_day(from), to.minus(from))).or_default().push((case, from));
            }
        }
        let mut ranges = Vec::new();
        for ((term, start, length), days) in stretches {
            let is_listed = |from: Number| days.iter().any(|(_, own)| **own == from);
            if length < DAY.into() && starts_within_reach(&start, &length).all(is_listed) {
                ranges.push(Self { term, days: days.iter().map(|(case, _)| *case).collect(), start, length });
            }
        }
        ranges
    }

    /// As in `from 09:00:00 to 17:00:00 UTC`.
    pub fn words(&self) -> String {
        let clock = |end: &Number| Scalar::amount(Kind::Time, time_of_day(end)).plain();
        format!("from {} to {} UTC", clock(&self.start), clock(&self.start.plus(&self.length)))
    }
}

/// All times in all zones.
fn reach() -> Interval {
    Interval::of_format(Format::Time, true)
}

fn time_of_day(seconds: &Number) -> Number {
    calendar::since(&Number::ZERO, seconds)
}

fn closed_times(logic: &Logic, case: Formula) -> Option<(Term, &Number, &Number)> {
    match &**logic.atom(case).filter(|_| !case.is_negated())? {
        Atom::Test(term, Test::Within(Interval { low: Some((from, true)), high: Some((to, true)) })) => {
            (logic.kind(*term) == Kind::Time).then_some((*term, from, to))
        }
        _ => None,
    }
}

/// Where the stretch starts, on each day on which some time can fall in it.
fn starts_within_reach(start: &Number, length: &Number) -> impl Iterator<Item = Number> {
    let starts = (-2..=2).map(|days| start.plus(&(days * DAY).into()));
    starts.filter(|from| !Interval::closed(from.clone(), from.plus(length)).meet(&reach()).is_empty())
}

/// The same times, between ends that can be written: beyond the widest zones there is no time to name.
pub fn with_legal_ends(times: &Interval) -> Interval {
    let reach = reach();
    if times.meet(&reach).is_empty() {
        return Interval { low: None, high: reach.low.map(|(earliest, _)| (earliest, false)) };
    }
    let legal = |end: &Option<(Number, bool)>| end.clone().filter(|(time, _)| reach.contains(time));
    Interval { low: legal(&times.low), high: legal(&times.high) }
}

/// Moves each single time to a whole hour and to the zone nearest UTC, as far as the request still fits.
pub fn in_plain_zones(schema: &Schema, mut request: Request, fits: impl Fn(&Request) -> bool) -> Request {
    for key in schema.profiles.keys().filter(|key| schema.clocks().all(|(clock, _)| clock != &***key)) {
        let Some(time) = single_time(&request, key) else { continue };
        let clock = schema.clocks().find(|(_, of)| *of == &**key).map(|(clock, _)| clock);
        if clock.is_none() && time == time_of_day(&time) {
            continue;
        }
        let shown = clock.and_then(|clock| single_time(&request, clock)).unwrap_or(time_of_day(&time));
        let moved = |(shown, zone): (Number, i64)| {
            let mut moved = request.clone();
            moved.set(key, Value::One(Scalar::amount(Kind::Time, shown.minus(&zone.into()))));
            if let Some(clock) = clock {
                moved.set(clock, Value::One(Scalar::amount(Kind::Time, shown)));
            }
            moved
        };
        request = plain_times(shown).map(moved).find(&fits).unwrap_or(request);
    }
    request
}

fn single_time(request: &Request, key: &str) -> Option<Number> {
    request.get(key).single().filter(|value| value.kind() == Kind::Time)?.as_number().cloned()
}

/// Readings of a clock with their zones, plainest first. In each zone, `fallback` comes after the whole hours.
fn plain_times(fallback: Number) -> impl Iterator<Item = (Number, i64)> {
    const HOUR: i64 = 3600;
    let zones = (0..=WIDEST_ZONE / HOUR).flat_map(|hours| [hours * HOUR, -hours * HOUR]);
    zones.flat_map(move |zone| {
        let from_noon = (12..36).map(|hour| Number::from(hour % 24 * HOUR));
        from_noon.chain([fallback.clone()]).map(move |shown| (shown, zone))
    })
}
