//! Splits a set of requests into regions, by taking the formula's own branches.
//!
//! Branches are taken in an order that depends only on their meaning, never on a solver's model,
//! so the regions and their ids survive reformatting and unrelated edits.

use super::tidy;
use crate::analysis::engine::Session;
use crate::policy::Request;
use crate::results::{FindingKind, Unanswered};
use crate::smt::{Answer, Formula, Logic};

/// A disjunction of up to this many atoms can be read as it is.
const READABLE: usize = 12;
/// Readable disjunctions stay whole if splitting them all would give more regions than this.
const MOST_COMBINATIONS: usize = 8;
/// With more atoms than this, finding the forced ones costs more than it saves.
const MOST_PROBED: usize = 150;
const DEEPEST_SPLIT: usize = 200;
/// Up to this many regions, each is checked for lying within the others.
const COMPARED: usize = 40;

#[derive(Clone)]
pub struct Piece {
    pub formula: Formula,
    /// A request in it, complete only for the attributes that it bears on.
    pub request: Request,
}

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
        Walk { session, cover: self, goal, room }.explore(goal, 0);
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

    /// Drops regions that the others hold, and records what was left open.
    pub fn finish(&mut self, session: &mut Session, kind: Option<FindingKind>, question: &str) {
        self.pieces = tidy::merge_lists(session.logic(), std::mem::take(&mut self.pieces).into_iter().zip(self.origins.drain(..)));
        let compared = if self.pieces.len() > COMPARED { 0 } else { self.pieces.len() };
        for index in (0..compared).rev() {
            let alone = self.pieces.iter().enumerate().map(|(other, piece)| piece.formula.negated_if(other != index));
            if self.pieces.len() > 1 && session.refutes(alone.collect::<Vec<_>>()) {
                self.pieces.remove(index);
            }
        }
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
    room: &'a mut usize,
}

impl Walk<'_> {
    fn explore(&mut self, formula: Formula, depth: usize) {
        if formula == Formula::FALSE || self.cover.shortened {
            return;
        }
        if self.session.is_out_of_time() {
            self.cover.undecided = true;
            return;
        }
        let logic = self.session.logic();
        let formula = spread_exclusions(logic, formula);
        if formula == Formula::FALSE {
            return;
        }
        let uncovered = self.cover.pieces.iter().map(|piece| !piece.formula).chain([formula]);
        let mut answer = self.session.find(uncovered.collect::<Vec<_>>());
        if matches!(answer, Answer::Unknown) && !self.cover.pieces.is_empty() {
            // An overlap does no harm, so it need not be ruled out.
            answer = self.session.find([formula]);
        }
        let request = match answer {
            Answer::No => return,
            Answer::Yes(_) if *self.room == 0 && !self.cover.pieces.is_empty() => return self.cover.shortened = true,
            Answer::Yes(request) => Some(request),
            Answer::Unknown => None,
        };
        let formula = request.as_ref().map_or(formula, |request| self.with_forced_atoms(formula, request));
        match (split(self.session.logic(), formula, request.is_none()).filter(|_| depth < DEEPEST_SPLIT), request) {
            (Some((rest, branches)), _) => {
                for branch in branches {
                    let narrowed = self.session.and([rest, branch]);
                    self.explore(narrowed, depth + 1);
                }
            }
            (None, Some(request)) => {
                let formula = as_clauses(self.session.logic(), formula);
                *self.room = self.room.saturating_sub(1);
                self.cover.pieces.push(Piece { formula: tidy::tidy(self.session, formula, self.goal), request });
            }
            (None, None) => self.cover.undecided = true,
        }
    }

    /// Settles the atoms of tangled conjuncts that can only have the value that they have in `request`.
    /// Nested first-applicable sets mostly collapse under these, where propagation alone sees nothing.
    fn with_forced_atoms(&mut self, formula: Formula, request: &Request) -> Formula {
        let logic = self.session.logic();
        let tangled: Vec<Formula> = logic.conjuncts(formula).into_iter().filter(|part| !is_plain(logic, *part)).collect();
        let (atoms, mut reading) = (logic.atoms(tangled), logic.reading(request));
        if atoms.is_empty() || atoms.len() > MOST_PROBED {
            return formula;
        }
        let mut candidates: Vec<Formula> = atoms.into_iter().map(|atom| atom.negated_if(!reading.holds(atom))).collect();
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

/// Whether it is an item, or a choice or exclusion made of items.
fn is_plain(logic: &Logic, part: Formula) -> bool {
    is_item(logic, part) || logic.disjuncts(part).into_iter().all(|case| is_item(logic, case))
}

/// Writes each tangled exclusion that was not split as several plain ones, unless there would be too many.
fn as_clauses(logic: &mut Logic, formula: Formula) -> Formula {
    fn clauses(logic: &mut Logic, part: Formula) -> Option<Vec<Formula>> {
        let cases = logic.disjuncts(part);
        let Some(tangled) = cases.iter().copied().filter(|case| !is_item(logic, *case)).min_by_key(|case| logic.digest(*case)) else { return Some(vec![part]) };
        let (rest, mut all) = (logic.or(cases.into_iter().filter(|case| *case != tangled)), Vec::new());
        for inner in logic.conjuncts(tangled) {
            let clause = logic.or([rest, inner]);
            all.extend(clauses(logic, clause)?);
        }
        (all.len() <= READABLE).then_some(all)
    }
    let mut parts = Vec::new();
    for part in logic.conjuncts(formula) {
        parts.extend((logic.is_true_at_rest(part) && logic.size(part) <= READABLE).then(|| clauses(logic, part)).flatten().unwrap_or(vec![part]));
    }
    let whole = logic.and(parts);
    if whole == formula { whole } else { logic.propagate(whole) }
}

/// Whether it reads as one short statement: an atom, or a list of values of one attribute.
pub(super) fn is_item(logic: &Logic, formula: Formula) -> bool {
    let is_flat = |parts: Vec<Formula>| parts.iter().all(|part| logic.atom(*part).is_some());
    logic.atom(formula).is_some()
        || (logic.subject(formula).is_some()
            && (logic.size(formula) <= 4 || is_flat(logic.conjuncts(formula.positive()))))
}

/// Propagates, and turns `not (A and (B or C))` into `not (A and B)` and `not (A and C)`: one exclusion for each rule.
fn spread_exclusions(logic: &mut Logic, mut formula: Formula) -> Formula {
    const MOST_PARTS: usize = 20_000;
    loop {
        formula = logic.propagate(formula);
        let mut parts = Vec::new();
        for part in logic.conjuncts(formula) {
            let body = logic.conjuncts(!part);
            let nested: Vec<Formula> = body
                .iter()
                .copied()
                .filter(|inner| !is_item(logic, *inner) && !logic.is_true_at_rest(*inner))
                .collect();
            let widest = nested.iter().copied().max_by_key(|inner| (logic.size(*inner), logic.digest(*inner)));
            let is_worth_it = |widest: &Formula| {
                (nested.len() == 1 && logic.disjuncts(*widest).iter().any(|case| !is_item(logic, *case)))
                    || logic.size(*widest) > READABLE
            };
            match widest.filter(|widest| body.len() > 1 && parts.len() < MOST_PARTS && is_worth_it(widest)) {
                Some(widest) => {
                    let rest = logic.and(body.into_iter().filter(|inner| *inner != widest));
                    parts.extend(logic.disjuncts(widest).into_iter().map(|case| !logic.and([rest, case])));
                }
                None => parts.push(part),
            }
        }
        let (count, spread) = (parts.len(), logic.and(parts));
        if spread == formula || count >= MOST_PARTS {
            return spread;
        }
        formula = spread;
    }
}

/// The ways to meet one conjunct, where it would not read well whole.
fn branches(logic: &mut Logic, part: Formula, siblings: &[Formula]) -> Option<Vec<Formula>> {
    if is_item(logic, part) {
        return None;
    }
    let (simple, mut branches): (Vec<_>, Vec<_>) =
        logic.disjuncts(part).into_iter().partition(|case| is_item(logic, *case) || logic.is_true_at_rest(*case));
    if branches.is_empty() {
        return longer_list(logic, part, siblings);
    }
    branches.sort_by_key(|branch| (logic.size(*branch), logic.digest(*branch)));
    Some((!simple.is_empty()).then(|| logic.or(simple)).into_iter().chain(branches).collect())
}

/// For an exclusion that repeats most of a long list, as a rule's old version does: the added values, then the rest.
fn longer_list(logic: &mut Logic, part: Formula, siblings: &[Formula]) -> Option<Vec<Formula>> {
    let body = logic.conjuncts(!part);
    let lists: Vec<Vec<Formula>> = siblings
        .iter()
        .filter(|sibling| logic.size(**sibling) >= 4 && is_item(logic, **sibling))
        .map(|sibling| logic.disjuncts(*sibling))
        .collect();
    let repeats_a_list = |inner: &Formula| {
        let own = logic.disjuncts(*inner);
        lists.iter().any(|list| {
            own.len() * 2 > list.len()
                && own.len() < list.len()
                && own.iter().all(|value| list.binary_search(value).is_ok())
        })
    };
    let repeated =
        body.iter().copied().filter(repeats_a_list).max_by_key(|inner| (logic.size(*inner), logic.digest(*inner)))?;
    Some(vec![!repeated, !logic.and(body.into_iter().filter(|inner| *inner != repeated))])
}

/// The other conjuncts, and the branches of the one to split next. With `eagerly`, readable ones are split too.
fn split(logic: &mut Logic, formula: Formula, eagerly: bool) -> Option<(Formula, Vec<Formula>)> {
    let parts = logic.conjuncts(formula);
    let demands: Vec<Formula> = parts.iter().copied().filter(|part| !logic.is_true_at_rest(*part)).collect();
    let mut options: Vec<(Formula, Vec<Formula>)> =
        parts.iter().filter_map(|part| Some((*part, branches(logic, *part, &demands)?))).collect();
    let readable = options.iter().filter(|(part, _)| logic.size(*part) <= READABLE);
    if !eagerly
        && readable.fold(1usize, |product, (_, branches)| product.saturating_mul(branches.len())) > MOST_COMBINATIONS
    {
        options.retain(|(part, _)| logic.size(*part) > READABLE);
    }
    let (chosen, branches) = options
        .into_iter()
        .min_by_key(|(part, branches)| (logic.is_true_at_rest(*part), branches.len(), logic.digest(*part)))?;
    Some((logic.and(parts.into_iter().filter(|part| *part != chosen)), branches))
}
