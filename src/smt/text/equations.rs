//! Patterns whose holes are unknown strings, solved as word equations by Nielsen's method.
//!
//! Where two sides begin differently, an unknown there is empty or begins as the other side does. Each case
//! shortens any solution, so one exists only if some chain of cases uses up every equation.

use super::covers;
use crate::policy::{Pattern, Piece};
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

/// Bounds the pieces of all states together, since equations may grow without end.
const MOST_STORED: usize = 150_000;
/// Spells the unknowns that are left free.
const LETTERS: &str = "xyzqjkvw123456789XYZQJKVW";

/// Characters and unknowns, which are written as holes.
type Word = Vec<Piece>;

/// That a word matches a pattern, or that it does not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    pub text: Word,
    pub pattern: Vec<Piece>,
    pub matches: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Solution {
    /// A value for each unknown. It is to be checked, because every wildcard was taken to match any text.
    Likely(Vec<String>),
    Impossible,
    GaveUp,
}

#[derive(Clone)]
struct State {
    /// Those that match have no wildcards, so they are equations.
    claims: Vec<Claim>,
    /// The original unknowns in terms of the present ones.
    values: Vec<Word>,
}

/// The claims' unknowns are numbered below `unknowns`.
pub fn solve(claims: &[Claim], unknowns: usize) -> Solution {
    let mut pending: VecDeque<State> = State::new(claims, unknowns).simplified().into_iter().collect();
    let (mut seen, mut stored) = (FxHashSet::default(), 0);
    while let Some(state) = pending.pop_front() {
        let Some(cases) = state.cases() else { return Solution::Likely(state.spelt_apart_from(claims)) };
        for next in cases.iter().filter_map(|(unknown, word)| state.with(*unknown, word).simplified()) {
            if seen.insert(next.claims.clone()) {
                stored += next.claims.iter().map(|claim| claim.text.len() + claim.pattern.len()).sum::<usize>();
                pending.push_back(next);
            }
        }
        if stored > MOST_STORED {
            return Solution::GaveUp;
        }
    }
    Solution::Impossible
}

/// The values, and then the same with colons in the parts that were left free.
/// A colon keeps a wildcard that stays within one field from matching such a part.
pub fn variants(values: &[String], claims: &[Claim]) -> impl Iterator<Item = Vec<String>> {
    const MOST_VARIED: usize = 4;
    let is_spelt = |letter: &char| values.iter().any(|value| value.contains(*letter));
    let letters: Vec<char> = unused_letters(claims).filter(is_spelt).take(MOST_VARIED).collect();
    (0..1u32 << letters.len()).map(move |chosen| {
        let mut values = values.to_vec();
        for (_, letter) in letters.iter().enumerate().filter(|(index, _)| chosen >> index & 1 == 1) {
            values.iter_mut().for_each(|value| *value = value.replace(*letter, &format!("{letter}:")));
        }
        values
    })
}

fn unused_letters(claims: &[Claim]) -> impl Iterator<Item = char> {
    LETTERS.chars().filter(|c| !claims.iter().any(|claim| claim.pattern.contains(&Piece::Char(*c))))
}

fn is_wildcard(piece: &Piece) -> bool {
    matches!(piece, Piece::AnyChar(_) | Piece::AnyRun(_))
}

impl Claim {
    /// Drops what both sides begin with. Gives its truth where that does not depend on the unknowns.
    fn reduce(&mut self) -> Option<bool> {
        let shared = self.text.iter().zip(&self.pattern).take_while(|(a, b)| a == b).count();
        self.text.drain(..shared);
        self.pattern.drain(..shared);
        let glob = |pieces: &[Piece]| Pattern::glob(pieces.into(), false);
        match (self.text.first(), self.pattern.first()) {
            (None, None) => Some(self.matches),
            (Some(Piece::Char(_)) | None, Some(Piece::Char(_)) | None) => Some(!self.matches),
            _ if self.pattern.iter().any(is_wildcard) => {
                covers(&glob(&self.pattern), &glob(&self.text), |a, b| a == b).then_some(self.matches)
            }
            _ => None,
        }
    }

    /// For an equation of which one side is an unknown that the other lacks.
    fn definition(&self) -> Option<(usize, Word)> {
        [(&self.text, &self.pattern), (&self.pattern, &self.text)].into_iter().find_map(|(one, other)| match one[..] {
            [piece @ Piece::Hole(unknown)] if !other.contains(&piece) => Some((unknown, other.clone())),
            _ => None,
        })
    }

    /// For an equation, what one of its first unknowns must be.
    fn cases(&self) -> Vec<(usize, Word)> {
        let heads = [self.text.first().copied(), self.pattern.first().copied()];
        let (mut longer, mut empty) = (Vec::new(), Vec::new());
        for (own, other) in [(heads[0], heads[1]), (heads[1], heads[0])] {
            if let Some(piece @ Piece::Hole(unknown)) = own {
                longer.extend(other.map(|other| (unknown, vec![other, piece])));
                empty.push((unknown, Word::new()));
            }
        }
        [longer, empty].concat()
    }
}

impl State {
    fn new(claims: &[Claim], unknowns: usize) -> Self {
        let mut claims = claims.to_vec();
        let patterns = claims.iter_mut().filter(|claim| claim.matches).flat_map(|claim| &mut claim.pattern);
        for (wildcard, unknown) in patterns.filter(|piece| is_wildcard(piece)).zip(unknowns..) {
            *wildcard = Piece::Hole(unknown);
        }
        Self { claims, values: (0..unknowns).map(|unknown| vec![Piece::Hole(unknown)]).collect() }
    }

    /// `None` if some claim is false.
    fn simplified(self) -> Option<Self> {
        let mut open = Vec::new();
        for mut claim in self.claims {
            match claim.reduce() {
                Some(true) => {}
                Some(false) => return None,
                None => open.push(claim),
            }
        }
        Some(Self { claims: open, ..self })
    }

    /// Substitutions of which every solution fits one. `None` if no equation is left.
    fn cases(&self) -> Option<Vec<(usize, Word)>> {
        let equations = || self.claims.iter().filter(|claim| claim.matches);
        match equations().find_map(Claim::definition) {
            Some(definition) => Some(vec![definition]),
            None => equations().map(Claim::cases).min_by_key(Vec::len),
        }
    }

    fn with(&self, unknown: usize, word: &[Piece]) -> Self {
        let replaced = |pieces: &Word| -> Word {
            let parts: Vec<&[Piece]> = pieces.split(|piece| *piece == Piece::Hole(unknown)).collect();
            parts.join(word)
        };
        let claim = |claim: &Claim| Claim { text: replaced(&claim.text), pattern: replaced(&claim.pattern), ..*claim };
        Self { claims: self.claims.iter().map(claim).collect(), values: self.values.iter().map(replaced).collect() }
    }

    /// With a letter of its own for each unknown, a word matches only the patterns that it must.
    fn spelt_apart_from(&self, claims: &[Claim]) -> Vec<String> {
        let mut letters = unused_letters(claims);
        let mut chosen = std::collections::BTreeMap::new();
        let mut spell = |piece: &Piece| match *piece {
            Piece::Char(c) => Some(c),
            Piece::Hole(unknown) => *chosen.entry(unknown).or_insert_with(|| letters.next()),
            _ => None,
        };
        self.values.iter().map(|word| word.iter().filter_map(&mut spell).collect()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::Reach;

    /// Digits are unknowns.
    fn claim(text: &str, pattern: &str, matches: bool) -> Claim {
        let piece = |c: char| c.to_digit(10).map_or(Piece::wildcard(c, Reach::Everything), |n| Piece::Hole(n as usize));
        Claim { text: text.chars().map(piece).collect(), pattern: pattern.chars().map(piece).collect(), matches }
    }

    fn all_hold(claims: &[Claim], values: &[String]) -> bool {
        let filled =
            |pieces: &[Piece]| Pattern::glob(pieces.into(), false).filled(|n| Piece::literal(&values[n]).collect());
        claims.iter().all(|claim| filled(&claim.pattern).matches(&filled(&claim.text).prefix().0) == claim.matches)
    }

    #[test]
    fn a_name_that_would_have_to_repeat_forever_is_impossible() {
        assert_eq!(solve(&[claim("0", "1/logs/*", true), claim("0", "admin/1", true)], 2), Solution::Impossible);
    }

    #[test]
    fn a_colon_escapes_a_wildcard_that_stays_in_its_field() {
        let pattern = vec![Piece::AnyRun(Reach::Field), Piece::Char('/')];
        let claims = [claim("0", "1/", true), Claim { pattern, ..claim("0", "", false) }];
        let Solution::Likely(values) = solve(&claims, 2) else { panic!("no values") };
        assert!(variants(&values, &claims).any(|values| all_hold(&claims, &values)));
    }

    #[test]
    fn answers_agree_with_trying_every_short_string() {
        let short = ["", "a", "b", "aa", "ab", "ba", "bb", "aba", "c"].map(String::from);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let mut word = |symbols: &str| -> String {
                let symbols: Vec<char> = symbols.chars().collect();
                (0..random.usize(1..4)).map(|_| symbols[random.usize(..symbols.len())]).collect()
            };
            let claims = [true, true, false].map(|matches| claim(&word("ab01"), &word("ab01*"), matches));
            let mut pairs = short.iter().flat_map(|a| short.iter().map(|b| [a.clone(), b.clone()]));
            match solve(&claims, 2) {
                Solution::Likely(values) => assert!(all_hold(&claims, &values), "{claims:?} {values:?}"),
                Solution::Impossible => assert!(!pairs.any(|values| all_hold(&claims, &values)), "{claims:?}"),
                Solution::GaveUp => {}
            }
        }
    }
}
