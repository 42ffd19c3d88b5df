//! How two tests of one term bear on each other. Every answer but `Unknown` is a proof.

use super::{Atom, Formula, Logic, Test};
use crate::policy::{Pattern, Scalar, fold_case};
use crate::smt::text::{self, Search};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Ends the key of a test that accepts one string, up to case. No text has it, since it is not its own lower case.
pub const END_OF_TEXT: char = 'Z';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// Whatever passes the first passes the second.
    Inside,
    Apart,
    Unknown,
}

#[derive(Default)]
pub struct Cache {
    keys: FxHashMap<Formula, Arc<str>>,
    patterns: FxHashMap<(Formula, Formula), Overlap>,
}

impl Logic {
    pub fn test_of(&self, atom: Formula) -> Option<(super::Term, &Test)> {
        if let Atom::Test(term, test) = &**self.atom(atom)? { Some((*term, test)) } else { None }
    }

    /// Two tests can both pass only if the key of one starts with the key of the other.
    pub fn key(&mut self, atom: Formula) -> Arc<str> {
        if let Some(key) = self.overlaps.keys.get(&atom.positive()) {
            return key.clone();
        }
        let (prefix, whole) = match self.test_of(atom) {
            Some((_, Test::Is(Scalar::Text(text)))) => (text.to_string(), true),
            Some((_, Test::Matches(pattern, _))) => pattern.prefix(),
            _ => (String::new(), false),
        };
        let key: String = prefix.chars().map(fold_case).chain(whole.then_some(END_OF_TEXT)).collect();
        self.overlaps.keys.entry(atom.positive()).or_insert(key.into()).clone()
    }

    pub fn overlap(&mut self, first: Formula, second: Formula) -> Overlap {
        let (Some((_, a)), Some((_, b))) = (self.test_of(first), self.test_of(second)) else { return Overlap::Unknown };
        match (a, b, a.interval().zip(b.interval())) {
            _ if first == second => Overlap::Inside,
            (Test::Is(value), _, _) if b.holes().is_empty() => {
                if b.accepts(value, &[]) {
                    Overlap::Inside
                } else {
                    Overlap::Apart
                }
            }
            (_, Test::Is(value), _) if a.holes().is_empty() && !a.accepts(value, &[]) => Overlap::Apart,
            (_, _, Some((a, b))) if a.meet(&b).is_empty() => Overlap::Apart,
            (_, _, Some((a, b))) if a.meet(&b) == a => Overlap::Inside,
            (Test::Is(Scalar::Text(value)), Test::Matches(pattern, _), _)
            | (Test::Matches(pattern, _), Test::Is(Scalar::Text(value)), _) => {
                if text::widened(pattern).matches(value) { Overlap::Unknown } else { Overlap::Apart }
            }
            (Test::Matches(a, a_holes), Test::Matches(b, b_holes), _) => {
                if let Some(known) = self.overlaps.patterns.get(&(first, second)) {
                    return *known;
                }
                let covered = text::covers(b, a, |outer, inner| b_holes.get(outer) == a_holes.get(inner));
                let overlap = if covered { Overlap::Inside } else { of_patterns(a, b, b_holes.is_empty()) };
                self.overlaps.patterns.insert((first, second), overlap);
                overlap
            }
            _ => Overlap::Unknown,
        }
    }
}

fn of_patterns(a: &Pattern, b: &Pattern, b_is_exact: bool) -> Overlap {
    let (a, b) = (text::widened(a), text::widened(b));
    if let ((only, true), true) = (a.prefix(), b.ignore_case && b_is_exact) {
        return if b.matches(&only) { Overlap::Inside } else { Overlap::Apart };
    }
    if text::search(&[&a, &b], &[]) == Search::Empty {
        Overlap::Apart
    } else if b_is_exact && text::search(&[&a], &[&b]) == Search::Empty {
        Overlap::Inside
    } else {
        Overlap::Unknown
    }
}
