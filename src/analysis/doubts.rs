//! The changes that exist under only some readings.

use super::changes::{self, Changes, Edit, Found, Listed};
use super::engine::Session;
use super::readings::{self, Reading, put_in_doubt};
use super::replay::prepare;
use crate::common::{Digest, Result};
use crate::policy::{Decision, Difference, Request, Switch, decide};
use crate::smt::Formula;

/// The other readings. They are slow to weigh, so some are left out where they cannot change what the gate does:
/// all of them if an edit only switches statements on or off, and that unknowns coincide if it opens access anyway.
pub fn worth_weighing(session: &mut Session, edit: &Edit<'_>, changes: &Changes) -> Vec<Reading> {
    let opens = |Found { change, .. }: &Found| change.from == Decision::Deny || edit.gains(change);
    let (pair, opens) = (edit.pair, changes.found.iter().any(opens));
    let is_plain = match pair.difference() {
        Difference::WhereInForce => opens,
        Difference::OnlyNarrows | Difference::Destroyed => !changes.found.is_empty(),
        Difference::None | Difference::Statements => false,
    };
    if is_plain {
        return Vec::new();
    }
    let settled = if opens || pair.new.is_absent() { &[Switch::Coincidence][..] } else { &[] };
    readings::others_but(settled, session, &[&pair.old.root, &pair.new.root])
}

/// Marks the changes that another reading lacks, and adds those that only another reading has.
pub fn weigh(session: &mut Session, usual: &Edit<'_>, readings: &[Reading], changes: &mut Changes) -> Result<()> {
    let mut added: Vec<Found> = Vec::new();
    for reading in readings {
        let [old, new] = [usual.old, usual.new].map(|root| reading.of(root.element, &[]));
        let (old, new) = (session.encoder.tree(&old), session.encoder.tree(&new));
        let edit = Edit::new(session, usual.pair, &old, &new);
        let mut listed = Listed::new();
        for found in &mut changes.found {
            let region = reading.reread(session.logic(), found.formula);
            listed.entry((found.change.from, found.change.to)).or_default().push(region);
            if !found.change.region.in_doubt && lacks(session, &edit, found, region) {
                put_in_doubt(&mut found.change.region, reading.questions());
            }
        }
        // Where the usual list is cut short, what lies outside it need not be this reading's doing.
        if changes.exhaustive {
            for found in &added {
                listed.entry((found.change.from, found.change.to)).or_default().push(found.formula);
            }
            let more = changes::find_outside(session, &edit, &listed)?;
            changes.exhaustive &= more.exhaustive;
            added.extend(more.found.into_iter().map(|found| only_under(reading, found)));
        }
    }
    changes.found.extend(added);
    Ok(())
}

/// Whether it is proved that this edit changes no request of `region` as `found` says.
fn lacks(session: &mut Session, edit: &Edit<'_>, found: &Found, region: Formula) -> bool {
    let change = &found.change;
    let witness = prepare(&edit.pair.new, &session.encoder.schema, &Request::from(&change.region.witness));
    if [edit.old, edit.new].map(|root| decide(root.element, &witness).decision()) == [change.from, change.to] {
        return false;
    }
    let mut facts = session.facts(region);
    let (old, new) = (session.outcome(edit.old, &mut facts), session.outcome(edit.new, &mut facts));
    session.refutes([region, old.is(change.from), new.is(change.to)])
}

fn only_under(reading: &Reading, mut found: Found) -> Found {
    let doubted = |digest: &Digest| Digest::of([digest.full()].into_iter().chain(reading.questions()));
    (found.digest, found.parts) = (doubted(&found.digest), found.parts.iter().map(doubted).collect());
    (found.change.id, found.change.parts) = (found.digest.id(), found.parts.iter().map(Digest::id).collect());
    put_in_doubt(&mut found.change.region, reading.questions());
    found
}
