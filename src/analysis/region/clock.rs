//! Ranges of the time of day, in words.

use crate::policy::calendar::DAY;
use crate::policy::{Format, Kind, Number, Scalar};
use crate::smt::{Atom, Formula, Interval, Logic, Term, Test};

/// One stretch of the clock, which zones spread over the UTC days before and after.
pub fn daily_range(logic: &Logic, cases: &[Formula], name: impl Fn(Term) -> String) -> Option<String> {
    let (term, _) = logic.test_of(*cases.first()?).filter(|(term, _)| logic.kind(*term) == Kind::Time)?;
    let interval = |case: &Formula| match &**logic.atom(*case).filter(|_| !case.is_negated())? {
        Atom::Test(own, Test::Within(interval)) if *own == term => Some(interval),
        _ => None,
    };
    let intervals: Vec<&Interval> = cases.iter().map(interval).collect::<Option<_>>()?;
    let (today, valid) = (Interval::of_format(Format::Time, false), Interval::of_format(Format::Time, true));
    let (from, to) = intervals.iter().find_map(|interval| match (&interval.low, &interval.high) {
        (Some((from, true)), Some((to, true))) if today.contains(from) => Some((from, to)),
        _ => None,
    })?;
    let on_day = |days: i64| [from, to].map(|end| end.plus(&(days * DAY).into()));
    let all_days: Vec<[Number; 2]> = (-2..=2).map(on_day).collect();
    let closed = |[from, to]: &[Number; 2]| Interval::closed(from.clone(), to.clone());
    let mut possible = all_days.iter().filter(|ends| ends.iter().any(|end| valid.contains(end)));
    let repeats = possible.all(|ends| intervals.contains(&&closed(ends)))
        && intervals.iter().all(|interval| all_days.iter().any(|ends| closed(ends) == **interval));
    let clock = |end: &Number| {
        let end = if today.contains(end) { end.clone() } else { end.minus(&DAY.into()) };
        Scalar::amount(Kind::Time, end).plain()
    };
    repeats.then(|| format!("{} is from {} to {} UTC", name(term), clock(from), clock(to)))
}
