//! Several patterns as one nondeterministic automaton over characters.

use crate::policy::{Pattern, Piece, Reach, fold_case};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look};

pub type StateId = u32;
pub type Ranges = Vec<(char, char)>;

const MOST_STATES: usize = 500_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Skip {
    Always,
    AtStart,
    AtEnd,
}

#[derive(Default)]
pub struct State {
    /// The index of the pattern that it belongs to.
    pub owner: usize,
    pub step: Option<(Ranges, StateId)>,
    pub skips: Vec<(Skip, StateId)>,
    pub accepts: bool,
    /// At least this many more characters are needed to accept.
    pub distance: usize,
}

#[derive(Default)]
pub struct Automaton {
    pub states: Vec<State>,
    pub starts: Vec<StateId>,
}

pub fn cases_of(c: char) -> Ranges {
    let mut class = ClassUnicode::new([ClassUnicodeRange::new(c, c)]);
    class.case_fold_simple();
    let all = class.iter().flat_map(|range| range.start()..=range.end());
    all.filter(|other| fold_case(*other) == fold_case(c)).map(|other| (other, other)).collect()
}

fn ranges_of(reach: Reach) -> Ranges {
    if reach == Reach::Field { vec![('\0', '9'), (';', char::MAX)] } else { vec![('\0', char::MAX)] }
}

impl Automaton {
    /// `None` if it would be too large, or a pattern has holes.
    pub fn of(patterns: &[&Pattern]) -> Option<Self> {
        let mut automaton = Self::default();
        for pattern in patterns {
            let end = automaton.add(State { accepts: true, ..State::default() })?;
            let start = match (pattern.pieces(), pattern.regex_source()) {
                (Some(pieces), _) => {
                    pieces.iter().try_rfold(end, |next, piece| automaton.piece(*piece, pattern.ignore_case, next))?
                }
                (_, source) => automaton.regex(&regex_syntax::parse(source?).ok()?, end)?,
            };
            automaton.starts.push(start);
        }
        Some(automaton)
    }

    /// States are built from a pattern's end backwards, so each knows its distance when it is made.
    fn add(&mut self, state: State) -> Option<StateId> {
        let distance_of = |id: &StateId| self.states[*id as usize].distance;
        let onward = state
            .step
            .iter()
            .map(|(_, next)| distance_of(next) + 1)
            .chain(state.skips.iter().map(|(_, next)| distance_of(next)));
        self.states.push(State { owner: self.starts.len(), distance: onward.min().unwrap_or(0), ..state });
        (self.states.len() < MOST_STATES).then_some(self.states.len() as StateId - 1)
    }

    fn step(&mut self, ranges: Ranges, next: StateId) -> Option<StateId> {
        self.add(State { step: Some((ranges, next)), ..State::default() })
    }

    fn skip(&mut self, when: Skip, targets: impl IntoIterator<Item = StateId>) -> Option<StateId> {
        self.add(State { skips: targets.into_iter().map(|target| (when, target)).collect(), ..State::default() })
    }

    fn piece(&mut self, piece: Piece, ignore_case: bool, next: StateId) -> Option<StateId> {
        match piece {
            Piece::Char(c) => self.step(if ignore_case { cases_of(c) } else { vec![(c, c)] }, next),
            Piece::AnyChar(reach) => self.step(ranges_of(reach), next),
            Piece::AnyRun(reach) => {
                let run = self.skip(Skip::Always, [next])?;
                self.states[run as usize].step = Some((ranges_of(reach), run));
                Some(run)
            }
            Piece::Hole(_) => None,
        }
    }

    fn regex(&mut self, hir: &Hir, next: StateId) -> Option<StateId> {
        match hir.kind() {
            HirKind::Empty => Some(next),
            HirKind::Literal(bytes) => {
                std::str::from_utf8(&bytes.0).ok()?.chars().try_rfold(next, |next, c| self.step(vec![(c, c)], next))
            }
            HirKind::Class(Class::Unicode(class)) => {
                self.step(class.iter().map(|range| (range.start(), range.end())).collect(), next)
            }
            HirKind::Class(Class::Bytes(class)) => {
                self.step(class.iter().map(|range| (range.start().into(), range.end().into())).collect(), next)
            }
            HirKind::Look(Look::Start) => self.skip(Skip::AtStart, [next]),
            HirKind::Look(Look::End) => self.skip(Skip::AtEnd, [next]),
            HirKind::Look(_) => None,
            HirKind::Capture(group) => self.regex(&group.sub, next),
            HirKind::Concat(parts) => parts.iter().try_rfold(next, |next, part| self.regex(part, next)),
            HirKind::Alternation(options) => {
                let starts: Vec<StateId> =
                    options.iter().map(|option| self.regex(option, next)).collect::<Option<_>>()?;
                self.skip(Skip::Always, starts)
            }
            HirKind::Repetition(repetition) => {
                let optional = match repetition.max {
                    Some(max) => (repetition.min..max).try_fold(next, |rest, _| {
                        let once_more = self.regex(&repetition.sub, rest)?;
                        self.skip(Skip::Always, [once_more, next])
                    })?,
                    None => {
                        let again = self.skip(Skip::Always, [next])?;
                        let body = self.regex(&repetition.sub, again)?;
                        self.states[again as usize].skips.push((Skip::Always, body));
                        again
                    }
                };
                (0..repetition.min).try_fold(optional, |rest, _| self.regex(&repetition.sub, rest))
            }
        }
    }

    pub fn state(&self, id: StateId) -> &State {
        &self.states[id as usize]
    }

    /// These states and all that they reach without a character, in order.
    pub fn closure(&self, mut pending: Vec<StateId>, at_start: bool, at_end: bool) -> Vec<StateId> {
        let mut reached = std::collections::BTreeSet::new();
        while let Some(id) = pending.pop() {
            if reached.insert(id) {
                let open = |skip: Skip| skip == Skip::Always || if skip == Skip::AtStart { at_start } else { at_end };
                pending.extend(self.state(id).skips.iter().filter(|(skip, _)| open(*skip)).map(|(_, next)| *next));
            }
        }
        reached.into_iter().collect()
    }
}
