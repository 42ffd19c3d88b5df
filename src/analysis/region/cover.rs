//! Splits a set of requests into regions, by taking the formula's own branches.
//!
//! Branches are taken in an order that depends only on their meaning, never on a solver's model,
//! so the regions and their ids survive reformatting and unrelated edits.

use super::Piece;
use super::split::{as_clauses, is_plain, split, spread_exclusions};
use super::tidy;
use crate::analysis::engine::Session;
use crate::policy::{Request, Value};
use crate::results::{FindingKind, Unanswered};
use crate::smt::{Answer, Atom, Formula, Logic};

/// With more atoms than this, finding the forced ones costs more than it saves.
const MOST_PROBED: usize = 100;
const SPLITS_PER_BRANCH: usize = 3;
const EMPTY_RUN: usize = 2;
/// Up to this many regions, each is checked for lying within the others.
const COMPARED: usize = 40;

/// Regions of one kind, found so far.
#[derive(Default)]
pub struct Cover {
    pub pieces: Vec<Piece>,
    /// Some requests of this kind may lie outside the pieces, because the solver gave up.
    pub undecided: bool,
    /// Some do, because there were too many regions.
    pub shortened: bool,
    /// For each piece, the edit that it comes from. Only pieces of one edit are merged, so other edits leave their ids alone.
    origins: Vec<u32>,
}

impl Cover {
    /// Adds the requests that meet both `focus` and `target`. Each new region uses up one of `room`,
    /// but the first is always kept, so that the gate sees every kind of change.
    pub fn add(&mut self, session: &mut Session, (focus, origin): (Formula, u32), target: Formula, room: &mut usize) {
        let goal = session.and([focus, target]);
        let goal = session.given.simplify(&mut session.encoder.logic, goal);
        if goal == Formula::FALSE {
            return;
        }
        let mut facts = session.facts(goal);
        let near = self
            .pieces
            .iter()
            .map(|piece| piece.formula)
            .filter(|piece| facts.simplify(session.logic(), *piece) != Formula::FALSE)
            .collect();
        Walk { session, cover: self, goal, near, room, splits: 0, widest: 4 }.explore(goal, None);
        self.origins.resize(self.pieces.len(), origin);
    }

    pub fn of(session: &mut Session, target: Formula) -> Self {
        let (mut cover, mut room) = (Self::default(), session.settings.max_regions);
        cover.add(session, (Formula::TRUE, 0), target, &mut room);
        cover
    }

    pub fn is_exhaustive(&self) -> bool {
        !self.undecided && !self.shortened
    }

    /// Drops regions that the others hold, puts the rest in the order of their origins, and records what was left open.
    pub fn finish(&mut self, session: &mut Session, kind: Option<FindingKind>, question: &str) {
        let found = std::mem::take(&mut self.pieces).into_iter().zip(self.origins.drain(..));
        let mut pieces = tidy::merge_lists(session.logic(), found);
        let compared = if pieces.len() > COMPARED { 0 } else { pieces.len() };
        for index in (0..compared).rev() {
            let alone = pieces.iter().enumerate().map(|(other, (piece, _))| piece.formula.negated_if(other != index));
            if pieces.len() > 1 && session.refutes(alone.collect::<Vec<_>>()) {
                pieces.remove(index);
            }
        }
        pieces.sort_by_key(|(_, origin)| *origin);
        self.pieces = pieces.into_iter().map(|(piece, _)| piece).collect();
        if self.undecided {
            session.give_up(kind, question);
        }
        if self.shortened {
            let question = format!(
                "{question}: the list is shortened at {} regions; raise `--max-regions`",
                session.settings.max_regions
            );
            session.leave_open(Unanswered { kind, question });
        }
    }
}

struct Walk<'a> {
    session: &'a mut Session,
    cover: &'a mut Cover,
    goal: Formula,
    /// The regions so far that may overlap the focus.
    near: Vec<Formula>,
    room: &'a mut usize,
    /// Splits so far, and the most branches that one had.
    splits: usize,
    widest: usize,
}

impl Walk<'_> {
    /// A request that meets the formula and is in no region yet.
    fn uncovered(&mut self, formula: Formula) -> Answer {
        let outside: Vec<Formula> = self.near.iter().map(|piece| !*piece).chain([formula]).collect();
        match self.session.find(outside) {
            // An overlap does no harm, so it need not be ruled out.
            Answer::Unknown if !self.near.is_empty() => self.session.find([formula]),
            answer => answer,
        }
    }

    /// Returns whether there was anything in it.
    fn explore(&mut self, formula: Formula, hint: Option<&Request>) -> bool {
        if self.session.is_out_of_time() && formula != Formula::FALSE {
            self.cover.undecided = true;
            return true;
        }
        let formula = spread_exclusions(self.session.logic(), formula);
        if formula == Formula::FALSE || self.cover.shortened {
            return false;
        }
        let hint = hint.filter(|request| {
            let possible = self.session.logic().within_space(formula);
            let mut reading = self.session.encoder.logic.reading(request);
            reading.holds(possible) && !self.near.iter().any(|piece| reading.holds(*piece))
        });
        let request = match hint.map_or_else(|| self.uncovered(formula), |request| Answer::Yes(request.clone())) {
            Answer::No => return false,
            Answer::Yes(_) if *self.room == 0 && !self.cover.pieces.is_empty() => {
                self.cover.shortened = true;
                return true;
            }
            Answer::Yes(request) => Some(request),
            Answer::Unknown => None,
        };
        let formula = request.as_ref().map_or(formula, |request| self.with_forced_atoms(formula, request));
        // Splits should follow the number of rules. Past that, a longer condition beats a multitude of regions.
        let may_split = self.splits < SPLITS_PER_BRANCH * self.widest;
        match (may_split.then(|| split(self.session.logic(), formula, request.is_none())).flatten(), request) {
            (Some((rest, branches)), request) => self.explore_each(rest, &branches, request),
            (None, Some(request)) => {
                let formula = as_clauses(self.session.logic(), formula);
                *self.room = self.room.saturating_sub(1);
                let formula = tidy::tidy(self.session, formula, self.goal);
                self.near.push(formula);
                self.cover.pieces.push(Piece { formula, request });
            }
            (None, None) => self.cover.undecided = true,
        }
        true
    }

    fn explore_each(&mut self, rest: Formula, mut branches: &[Formula], mut hint: Option<Request>) {
        (self.splits, self.widest) = (self.splits + 1, self.widest.max(branches.len()));
        let mut empty_run = 0;
        while let Some((first, others)) = branches.split_first().filter(|_| !self.cover.shortened) {
            let narrowed = self.session.and([rest, *first]);
            empty_run = if self.explore(narrowed, hint.as_ref()) { 0 } else { empty_run + 1 };
            branches = others;
            // Empty branches come in runs, and one question can rule out a whole run.
            while empty_run >= EMPTY_RUN && branches.len() > 1 {
                let (ahead, beyond) = branches.split_at(branches.len().min(empty_run * 4));
                let any = self.session.or(ahead.iter().copied());
                let any = self.session.and([rest, any]);
                match self.uncovered(any) {
                    Answer::No => (branches, empty_run) = (beyond, empty_run * 4),
                    Answer::Yes(request) => (hint, empty_run) = (Some(request), 0),
                    Answer::Unknown => empty_run = 0,
                }
            }
        }
    }

    /// Settles the atoms of tangled conjuncts that can only have the value that they have in `request`.
    /// Nested first-applicable sets mostly collapse under these, where propagation alone sees nothing.
    fn with_forced_atoms(&mut self, formula: Formula, request: &Request) -> Formula {
        let logic = self.session.logic();
        let tangled: Vec<Formula> =
            logic.conjuncts(formula).into_iter().filter(|part| !is_plain(logic, *part)).collect();
        let (atoms, mut reading) = (logic.atoms(tangled), logic.reading(request));
        if atoms.is_empty() || logic.atoms([formula]).len() > MOST_PROBED {
            return formula;
        }
        let mut candidates: Vec<Formula> =
            atoms.into_iter().map(|atom| atom.negated_if(!reading.holds(atom))).collect();
        // A set's member can be tried both ways without the solver.
        let possible = logic.within_space(formula);
        candidates
            .retain(|literal| flipped(logic, *literal, request).is_none_or(|other| !logic.holds(possible, &other)));
        loop {
            let all = self.session.and(candidates.iter().copied());
            match self.session.find([formula, !all]) {
                Answer::Yes(other) => {
                    let mut reading = self.session.encoder.logic.reading(&other);
                    candidates.retain(|literal| reading.holds(*literal));
                }
                Answer::No => {
                    let settled = self.session.and([formula, all]);
                    return spread_exclusions(self.session.logic(), settled);
                }
                Answer::Unknown => return formula,
            }
        }
    }
}

/// The request with a constant put in or taken out of a set, against what the literal says.
fn flipped(logic: &Logic, literal: Formula, request: &Request) -> Option<Request> {
    let Atom::Member(var, term) = **logic.atom(literal)? else { return None };
    let (key, value, mut flipped) = (&logic.profile(var).attribute.key, logic.value_of(term)?, request.clone());
    let others = request.get(key).items().iter().filter(|item| *item != value);
    let items: Vec<_> = others.chain(literal.is_negated().then_some(value)).cloned().collect();
    flipped.set(key, if items.is_empty() { Value::Missing } else { Value::bag(items) });
    Some(flipped)
}
