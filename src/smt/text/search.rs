//! Looks for a string that matches some patterns and no others, by running all their automata at once.

use super::automaton::{Automaton, Skip, StateId};
use crate::common::limits::AUTOMATON_STATES;
use crate::policy::Pattern;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Search {
    Found(String),
    Empty,
    GaveUp,
}

/// The characters that an example should use, where it has a choice.
const PLEASANT: &str = "xabcdefghijklmnopqrstuvwyz0123456789XABCDEFGHIJKLMNOPQRSTUVWYZ-_./";
/// Bounds the memory of one search, as the count of sets alone does not.
const MOST_STORED: usize = 4_000_000;

pub fn search(wanted: &[&Pattern], unwanted: &[&Pattern]) -> Search {
    let Some(automaton) = Automaton::of(&[wanted, unwanted].concat()) else { return Search::GaveUp };
    let run = Run { automaton, wanted: wanted.len() };
    let start = run.automaton.closure(run.automaton.starts.clone(), true, false);
    let (mut seen, mut stored) = (FxHashSet::default(), 0);
    // Nearest to a match first, so that a string is found without visiting every combination.
    let mut frontier = BinaryHeap::from([(Reverse((0, 0, 0)), String::new(), start)]);
    while let Some((_, text, states)) = frontier.pop() {
        if run.accepts(&states, text.is_empty()) {
            return Search::Found(text);
        }
        for c in run.alphabet(&states) {
            let next = run.after(&states, c);
            if let Some(distance) = run.distance(&next).filter(|_| seen.insert(next.clone())) {
                stored += next.len() + text.len() / 4;
                frontier.push((Reverse((distance, text.len(), seen.len())), format!("{text}{c}"), next));
            }
        }
        if seen.len() > AUTOMATON_STATES || stored > MOST_STORED {
            return Search::GaveUp;
        }
    }
    Search::Empty
}

struct Run {
    automaton: Automaton,
    /// The patterns before this index must match.
    wanted: usize,
}

impl Run {
    fn accepts(&self, states: &[StateId], at_start: bool) -> bool {
        let ends =
            self.automaton.closure(states.to_vec(), at_start, true).into_iter().map(|id| self.automaton.state(id));
        ends.filter(|state| state.accepts).map(|state| state.owner).eq(0..self.wanted)
    }

    /// One character for each class that these states treat alike.
    fn alphabet(&self, states: &[StateId]) -> Vec<char> {
        let steps = states.iter().filter_map(|id| self.automaton.state(*id).step.as_ref());
        let edges = steps.flat_map(|(ranges, _)| ranges).flat_map(|(low, high)| [*low as u32, *high as u32 + 1]);
        let edges: Vec<u32> = edges.chain([0, char::MAX as u32 + 1]).collect::<BTreeSet<_>>().into_iter().collect();
        let pick = |class: &[u32]| {
            let range = class[0]..class[1];
            let pleasant = PLEASANT.chars().enumerate().find(|(_, c)| range.contains(&(*c as u32)));
            let mut others = (class[0].max(33)..class[1]).chain(range.clone().rev()).filter_map(char::from_u32);
            pleasant.or_else(|| others.next().map(|c| (PLEASANT.len() + usize::from(!c.is_ascii_graphic()), c)))
        };
        let mut picks: Vec<(usize, char)> = edges.windows(2).filter_map(pick).collect();
        picks.sort_unstable();
        picks.into_iter().map(|(_, c)| c).collect()
    }

    fn after(&self, states: &[StateId], c: char) -> Vec<StateId> {
        let takes = |ranges: &[(char, char)]| {
            ranges.get(ranges.partition_point(|(_, high)| *high < c)).is_some_and(|(low, _)| *low <= c)
        };
        let steps = states.iter().filter_map(|id| self.automaton.state(*id).step.as_ref());
        self.automaton.closure(steps.filter(|(ranges, _)| takes(ranges)).map(|(_, next)| *next).collect(), false, false)
    }

    /// How far the wanted patterns are from matching, or `None` if no continuation can do.
    fn distance(&self, states: &[StateId]) -> Option<usize> {
        let mut nearest = vec![None::<usize>; self.wanted];
        for &id in states {
            let state = self.automaton.state(id);
            let accepts_all_from_here = || {
                state.step.as_ref().is_some_and(|(ranges, next)| *next == id && ranges[..] == [('\0', char::MAX)])
                    && state
                        .skips
                        .iter()
                        .any(|(skip, next)| *skip == Skip::Always && self.automaton.state(*next).accepts)
            };
            match nearest.get_mut(state.owner) {
                Some(best) => *best = Some(best.map_or(state.distance, |best| best.min(state.distance))),
                None if accepts_all_from_here() => return None,
                None => {}
            }
        }
        nearest.into_iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::{Piece, Reach};
    use crate::smt::text::covers;

    fn random_glob(random: &mut fastrand::Rng) -> Pattern {
        let piece = |random: &mut fastrand::Rng| {
            let reach = if random.bool() { Reach::Field } else { Reach::Everything };
            Piece::wildcard(['a', 'A', 'b', ':', '*', '*', '?'][random.usize(..7)], reach)
        };
        Pattern::glob((0..random.usize(..5)).map(|_| piece(random)).collect(), random.u8(..4) == 0)
    }

    #[test]
    fn search_and_covering_agree_with_trying_every_short_string() {
        let mut strings = vec![String::new()];
        for index in 0..156 {
            strings.extend("aAb:x".chars().map(|c| format!("{}{c}", strings[index])).collect::<Vec<_>>());
        }
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..400 {
            let [a, b, c] = [(); 3].map(|()| random_glob(&mut random));
            let fits = |text: &str| a.matches(text) && b.matches(text) && !c.matches(text);
            match search(&[&a, &b], &[&c]) {
                Search::Found(text) => assert!(fits(&text), "{a:?} {b:?} {c:?} {text}"),
                other => assert!(other == Search::Empty && !strings.iter().any(|text| fits(text)), "{a:?} {b:?} {c:?}"),
            }
            assert!(!covers(&a, &b, |_, _| false) || search(&[&b], &[&a]) == Search::Empty, "{a:?} {b:?}");
        }
    }

    #[test]
    fn anchors_and_repetitions_are_followed() {
        let regex = |source| Pattern::regex(source).unwrap();
        assert_eq!(search(&[&regex(".*^a{2,3}$.*")], &[&regex("aa")]), Search::Found("aaa".into()));
        assert_eq!(search(&[&regex("(ab)+")], &[&regex("a.*b")]), Search::Empty);
    }
}
