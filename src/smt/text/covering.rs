//! Patterns with holes, which automata cannot express.

use crate::policy::{Pattern, Piece, Reach, fold_case};
use std::borrow::Cow;

/// The pattern with any text allowed in each hole.
pub fn widened(pattern: &Pattern) -> Cow<'_, Pattern> {
    if pattern.pieces().is_some_and(|pieces| pieces.iter().any(|piece| matches!(piece, Piece::Hole(_)))) {
        Cow::Owned(pattern.filled(|_| vec![Piece::AnyRun(Reach::Everything)]))
    } else {
        Cow::Borrowed(pattern)
    }
}

/// Whether `outer` matches all that `inner` does because it matches `inner` itself, piece by piece.
pub fn covers(outer: &Pattern, inner: &Pattern, same_hole: impl Fn(usize, usize) -> bool) -> bool {
    let (Some(wide), Some(narrow)) = (outer.pieces(), inner.pieces()) else { return false };
    let stays_within = |reach: Reach, piece: Piece| match piece {
        Piece::Char(c) => reach.admits(c),
        Piece::AnyChar(own) | Piece::AnyRun(own) => reach == Reach::Everything || own == reach,
        Piece::Hole(_) => reach == Reach::Everything,
    };
    let stands_for = |wide: Piece, narrow: Piece| match (wide, narrow) {
        (Piece::Char(a), Piece::Char(b)) if outer.ignore_case => fold_case(a) == fold_case(b),
        (Piece::Char(a), Piece::Char(b)) => a == b && (!inner.ignore_case || !a.is_alphabetic()),
        (Piece::AnyChar(reach), Piece::Char(_) | Piece::AnyChar(_)) => stays_within(reach, narrow),
        (Piece::Hole(a), Piece::Hole(b)) => same_hole(a, b) && (outer.ignore_case || !inner.ignore_case),
        _ => false,
    };
    // `reached[n]`: the pieces of `outer` so far can match the first `n` of `inner`.
    let mut reached = vec![false; narrow.len() + 1];
    reached[0] = true;
    for piece in wide {
        if let Piece::AnyRun(reach) = piece {
            (0..narrow.len()).for_each(|n| reached[n + 1] |= reached[n] && stays_within(*reach, narrow[n]));
        } else {
            (0..narrow.len()).rev().for_each(|n| reached[n + 1] = reached[n] && stands_for(*piece, narrow[n]));
            reached[0] = false;
        }
        if !reached.contains(&true) {
            return false;
        }
    }
    reached[narrow.len()]
}
