//! What one commit does to one entry point, seen against the two releases.

use crate::analysis::changes::{self, Changes, Edit, Shift};
use crate::analysis::engine::{Frame, Session, Settings};
use crate::analysis::region::{Cover, Piece, witness};
use crate::analysis::replay::prepare;
use crate::analysis::{doubts, grants, ranking, readings};
use crate::common::{Result, Sides};
use crate::config::Config;
use crate::policy::{Decision, Request, Schema, Witness};
use crate::results::{Change, State, Step, Unanswered};
use crate::smt::Answer;
use crate::workspace::Pair;

#[derive(Default)]
pub struct Effects {
    /// One for each region that the commit changes.
    shifts: Vec<Shift>,
    /// Requests that it moves to their decision in the later release, with that and the earlier one's.
    pub lasting: Vec<(Witness, Decision, Decision)>,
    /// For each watched request, whether an edited rule applies to it. Any other keeps its decision.
    pub reaches: Vec<bool>,
    /// Access that it opens, and neither release grants.
    pub passing: Vec<Change>,
    pub unanswered: Vec<Unanswered>,
    /// Of the commit's two sides and the two releases.
    pub schema: Schema,
}

impl Effects {
    pub fn count_in(&self, step: &mut Step, pair: &Pair) {
        let count = |wanted| self.shifts.iter().filter(|shift| **shift == wanted).count();
        step.policies.push(pair.new.name.clone());
        step.opened += count(Shift::Gains);
        step.closed += count(Shift::Loses);
        step.other += count(Shift::Neither);
    }
}

fn reached(session: &mut Session, edit: &Edit<'_>, watched: &[Witness]) -> Vec<bool> {
    let edited = session.or(edit.foci.iter().map(|focus| focus.condition));
    let (logic, schema) = (&session.encoder.logic, &session.encoder.schema);
    let is_exact = !logic.is_opaque(edited) && !edit.pair.is_lopsided() && edit.pair.old.spellings.is_empty();
    let is_reached = |witness: &Witness| logic.holds(edited, &prepare(&edit.pair.new, schema, &Request::from(witness)));
    watched.iter().map(|witness| !is_exact || is_reached(witness)).collect()
}

/// `releases` is the same entry point in the two releases, if either has it.
pub fn effects(
    pair: &Pair,
    releases: Option<&Pair>,
    watched: &[Witness],
    configs: &Sides<Config>,
    settings: &Settings,
) -> Result<Effects> {
    let absent = crate::policy::Entry { permit_biased: false, ..pair.new.absent() };
    let (first, last) = releases.map_or((&absent, &absent), |releases| (&releases.old, &releases.new));
    let entries = [&pair.new, &pair.old, first, last];
    let mut session = Session::open(&Frame::new(entries.to_vec(), configs.iter().collect()), &[], settings)?;
    let [new, old, at_first, at_last] = entries.map(|entry| session.encoder.tree(&entry.root));
    let edit = Edit::new(&mut session, pair, &old, &new);
    let mut effects = Effects { reaches: reached(&mut session, &edit, watched), ..Effects::default() };
    let mut changes = changes::find(&mut session, &edit)?;
    let readings = readings::others(&mut session, &[&pair.old.root, &pair.new.root]);
    doubts::weigh(&mut session, &edit, &readings, &mut changes)?;
    let grants = grants::findings(&mut session, &edit, &readings)?;
    effects.shifts.extend(grants.iter().map(|own| if own.state == State::New { Shift::Gains } else { Shift::Loses }));
    for found in changes.found {
        let (from, to) = (found.change.from, found.change.to);
        effects.shifts.push(edit.shift(from, to));
        // Witnesses are followed through history under the usual reading.
        if found.change.region.in_doubt {
            continue;
        }
        let mut facts = session.facts(found.formula);
        let (at_first, at_last) = (session.outcome(&at_first, &mut facts), session.outcome(&at_last, &mut facts));
        for earlier in Decision::ALL.into_iter().filter(|earlier| *earlier != to) {
            let formula = session.and([found.formula, at_first.is(earlier), at_last.is(to)]);
            if let Answer::Yes(request) = session.find([formula]) {
                let (request, _) = witness(&mut session, &Piece { formula, request });
                effects.lasting.push((session.encoder.schema.write(&request), earlier, to));
            }
        }
        if edit.gains(&found.change) {
            let granted = [(at_first, first), (at_last, last)]
                .map(|(outcome, entry)| outcome.is_any(session.logic(), |decision| entry.grants(decision)));
            let target = session.and([found.formula, !granted[0], !granted[1]]);
            let mut cover = Cover::of(&mut session, target);
            cover.finish(&mut session, None, "whether more access was open for a while");
            let found = cover.pieces.iter().map(|piece| changes::describe(&mut session, &edit, piece, from, to));
            let mut passing = Changes { found: found.collect::<Result<_>>()?, exhaustive: true };
            ranking::rank(&mut session, &edit, &mut passing)?;
            effects.passing.extend(passing.found.into_iter().map(|found| found.change));
        }
    }
    Ok(Effects { schema: session.encoder.schema.clone(), unanswered: session.unanswered, ..effects })
}
