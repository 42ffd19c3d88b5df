//! Makes a region shorter without making it less exact.

use super::Piece;
use super::split::is_item;
use crate::analysis::engine::Session;
use crate::policy::Kind;
use crate::smt::{Answer, Atom, Formula, Interval, Logic, Term, Test};
use std::collections::BTreeMap;

/// With more parts than this, exclusions are kept without asking the solver about each.
const CHECKED_PARTS: usize = 48;
const CHECKED_VALUES: usize = 100;

/// A region that holds `region` and lies within `goal`.
pub fn tidy(session: &mut Session, region: Formula, goal: Formula) -> Formula {
    let logic = session.logic();
    let (mut parts, space) = (logic.conjuncts(region), logic.space());
    let is_shape =
        |part: &Formula| matches!(logic.atom(*part).map(|atom| &**atom), Some(Atom::Present(_) | Atom::Shape(..)));
    parts.sort_by_cached_key(|part| {
        (!logic.is_true_at_rest(*part), !is_shape(part), std::cmp::Reverse(logic.size(*part)), logic.digest(*part))
    });
    let mut index =
        if parts.len() > CHECKED_PARTS { parts.partition_point(|part| logic.is_true_at_rest(*part)) } else { 0 };
    while index < parts.len() && (parts.len() - index <= CHECKED_PARTS) {
        let gained = session.and(without(&parts, index).chain([!parts[index]]));
        // The goal is large, and usually the first request that would be gained already lies outside it.
        let is_spare = match session.find([gained, space]) {
            Answer::No => true,
            Answer::Yes(request) if !session.logic().holds(goal, &request) => false,
            _ => session.refutes([gained, !goal]),
        };
        if is_spare { _ = parts.remove(index) } else { index += 1 }
    }
    if parts.len() <= CHECKED_PARTS {
        (0..parts.len()).for_each(|index| parts[index] = shortened(session, &parts, index));
    }
    let region = session.and(parts);
    let parts = session.logic().conjuncts(region);
    merge_ranges(session.logic(), parts)
}

fn without(parts: &[Formula], index: usize) -> impl Iterator<Item = Formula> {
    parts[..index].iter().chain(&parts[index + 1..]).copied()
}

/// Drops the cases of a disjunction that add nothing here: impossible values of a list, and what an exclusion repeats.
fn shortened(session: &mut Session, parts: &[Formula], index: usize) -> Formula {
    let logic = session.logic();
    let mut cases = logic.disjuncts(parts[index]);
    let (own, alone) = (logic.variables(parts[index]), logic.within_space(parts[index]));
    let is_touched = without(parts, index)
        .chain(logic.conjuncts(alone).into_iter().filter(|part| *part != parts[index] && logic.atom(*part).is_none()))
        .any(|other| logic.variables(other).iter().any(|var| own.contains(var)));
    if cases.len() < 2 || cases.len() > CHECKED_VALUES || (!is_touched && is_item(logic, parts[index])) {
        return parts[index];
    }
    cases.sort_by_key(|case| (std::cmp::Reverse(logic.size(*case)), logic.digest(*case)));
    let mut next = 0;
    while next < cases.len() && cases.len() > 1 {
        let only_this: Vec<Formula> =
            without(parts, index).chain(without(&cases, next).map(|other| !other)).chain([cases[next]]).collect();
        if session.refutes(only_this) { _ = cases.remove(next) } else { next += 1 }
    }
    session.or(cases)
}

/// Joins the bounds on one number into one range.
fn merge_ranges(logic: &mut Logic, parts: Vec<Formula>) -> Formula {
    let range_of = |logic: &Logic, part: Formula| match logic.test_of(part)? {
        (term, Test::Within(interval)) if logic.kind(term) != Kind::Address => Some((term, interval.clone())),
        _ => None,
    };
    let mut ranges: BTreeMap<Term, Interval> = BTreeMap::new();
    let (mut kept, demands): (Vec<Formula>, Vec<Formula>) =
        parts.iter().partition(|part| part.is_negated() || range_of(logic, **part).is_none());
    for (term, interval) in demands.iter().filter_map(|part| range_of(logic, *part)) {
        ranges.entry(term).and_modify(|range| *range = range.meet(&interval)).or_insert(interval);
    }
    let whole = logic.and(parts);
    kept.retain(|part| {
        let Some((term, excluded)) = range_of(logic, *part) else { return true };
        let has_value = logic.needs(*part).iter().all(|need| logic.evidently_implies(whole, *need));
        let narrower = ranges.get(&term).cloned().unwrap_or_default().without(&excluded).filter(|_| has_value);
        narrower.map(|narrower| ranges.insert(term, narrower)).is_none()
    });
    let merged: Vec<Formula> = ranges.into_iter().map(|(term, range)| logic.test(term, Test::Within(range))).collect();
    let merged = logic.and(merged);
    logic.guarded(kept, merged)
}

/// Joins regions of one origin that differ only in the values of one attribute.
pub fn merge_lists(logic: &mut Logic, pieces: impl Iterator<Item = (Piece, u32)>) -> Vec<(Piece, u32)> {
    const COMPARED: usize = 64;
    let mut merged: Vec<(Piece, u32)> = Vec::new();
    for (piece, origin) in pieces {
        let mut alike = merged.iter().enumerate().rev().take(COMPARED).filter(|(_, (_, own))| *own == origin);
        match alike.find_map(|(index, (earlier, _))| Some((index, joined(logic, earlier.formula, piece.formula)?))) {
            Some((index, formula)) => merged[index].0.formula = formula,
            None => merged.push((piece, origin)),
        }
    }
    merged
}

fn joined(logic: &mut Logic, a: Formula, b: Formula) -> Option<Formula> {
    let (ours, theirs) = (logic.conjuncts(a), logic.conjuncts(b));
    let (shared, only_ours): (Vec<Formula>, Vec<Formula>) =
        ours.iter().partition(|part| theirs.binary_search(part).is_ok());
    let only_theirs: Vec<Formula> = theirs.into_iter().filter(|part| ours.binary_search(part).is_err()).collect();
    let (&[first], &[second]) = (&only_ours[..], &only_theirs[..]) else { return None };
    let list = logic.or([first, second]);
    (logic.subject(list).is_some() && is_item(logic, list) && !logic.is_true_at_rest(list))
        .then(|| logic.and(shared.into_iter().chain([list])))
}
