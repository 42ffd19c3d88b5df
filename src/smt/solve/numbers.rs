//! Round numbers, dates and addresses for witnesses.

use crate::policy::calendar::DAY;
use crate::policy::{Kind, Number, Profile, Scalar};
use crate::smt::logic::Test;

const NEW_YEAR_2025: i64 = 1_735_689_600;

/// A value that passes each test marked `true` and fails the others, if one is near at hand.
pub fn pick(profile: &Profile, kind: Kind, tests: &[(&Test, bool)]) -> Option<Scalar> {
    let (default, units): (i64, &[i64]) = match kind {
        Kind::Moment => (NEW_YEAR_2025, &[DAY, 3600, 60, 1]),
        Kind::Time => (DAY / 2, &[3600, 60, 1]),
        Kind::Seconds => (DAY, &[DAY, 3600, 60, 1]),
        _ => (1, &[1]),
    };
    let ends_of = |wanted: bool| {
        let intervals =
            tests.iter().filter(move |(_, passes)| *passes == wanted).filter_map(|(test, _)| test.interval());
        intervals.flat_map(|interval| [interval.high, interval.low]).flatten().map(|(end, _)| end)
    };
    let mut ends: Vec<Number> = ends_of(true).chain(ends_of(false)).collect();
    let samples = profile
        .attribute
        .samples
        .iter()
        .filter_map(|sample| profile.format_of(kind).parse(sample)?.as_number().cloned());
    let mut candidates: Vec<Number> = if kind == Kind::Address {
        samples.chain(ends_of(true).map(|end| end.plus(&10.into()))).chain(ends_of(true)).collect()
    } else {
        ends_of(true).chain(samples).collect()
    };
    let (is_bounded, default) = (!ends.is_empty(), Number::from(default));
    candidates.extend((!is_bounded).then(|| default.clone()));
    for unit in units.iter().map(|unit| Number::from(*unit)) {
        let aligned = ends.iter().filter_map(|end| Some(end.over(&unit)?.floor().times(&unit)));
        candidates.extend(aligned.flat_map(|end| [end.plus(&unit), end.minus(&unit), end]));
    }
    ends.sort();
    candidates.extend(ends.windows(2).filter_map(|pair| pair[0].plus(&pair[1]).over(&2.into())));
    let half = Number::ONE.over(&2.into())?;
    candidates.extend(ends.iter().chain([&default]).flat_map(|end| [end.clone(), end.plus(&half), end.minus(&half)]));
    let values = candidates.into_iter().map(|number| Scalar::amount(kind, number));
    values.into_iter().find(|value| tests.iter().all(|(test, passes)| test.accepts(value, &[]) == *passes))
}

/// The solver's number, cut to a few decimals if it is one like a third, which no request can hold.
pub fn writable(profile: &Profile, kind: Kind, number: Number) -> Scalar {
    let (exact, scale) = (Scalar::amount(kind, number.clone()), Number::from(1_000_000));
    match number.times(&scale).floor().over(&scale) {
        Some(cut) if cut != number && !profile.can_write(&exact) => Scalar::amount(kind, cut),
        _ => exact,
    }
}
