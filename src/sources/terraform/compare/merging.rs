//! One edit that reaches many holders, as one pair.

use super::Twins;
use super::generalise::{generalised, skeleton};
use crate::common::{Digest, Side, Sides};
use crate::sources::terraform::draft::{Clause, Draft, Purpose};
use crate::sources::terraform::value::Id;
use std::collections::{BTreeMap, BTreeSet};

/// Fewer holders than this are worth a report each, with their own names in it, unless they are the same throughout.
const MANY: usize = 5;

pub fn merged(all: Vec<Twins>) -> Vec<Twins> {
    let mut merged = Vec::new();
    for alike in grouped(all, |twins| signature(twins, &edited_clauses(twins), skeleton)) {
        let are_many = alike.len() >= MANY && alike.iter().all(Twins::differ);
        let same = grouped(alike, |twins| signature(twins, &all_clauses(twins), Clause::id));
        if are_many && same.len() > 1 {
            merged.extend(as_one(same.into_iter().flatten().collect(), in_common));
        } else {
            merged.extend(same.into_iter().filter_map(|same| as_one(same, |_| None)));
        }
    }
    merged
}

fn grouped(all: Vec<Twins>, key: impl Fn(&Twins) -> Id) -> Vec<Vec<Twins>> {
    let mut groups: BTreeMap<Id, Vec<Twins>> = BTreeMap::new();
    all.into_iter().for_each(|twins| groups.entry(key(&twins)).or_default().push(twins));
    groups.into_values().collect()
}

fn all_clauses(twins: &Twins) -> Sides<Vec<&Clause>> {
    twins.drafts.map(|draft| draft.iter().flat_map(|draft| &draft.clauses).collect())
}

/// Those that only one side has. What an edit to a boundary does depends on all the others.
fn edited_clauses(twins: &Twins) -> Sides<Vec<&Clause>> {
    let all = all_clauses(twins);
    let ids = all.map(|clauses| clauses.iter().map(|clause| clause.id()).collect::<BTreeSet<_>>());
    let edited = Sides::of(|side| {
        all[side].iter().copied().filter(|clause| !ids[side.other()].contains(&clause.id())).collect::<Vec<_>>()
    });
    if edited.iter().flatten().any(|clause| clause.purpose == Purpose::Boundary) { all } else { edited }
}

/// Clauses are alike if they are written in the same place and `describe` gives the same for them.
fn placed(clause: &Clause, describe: fn(&Clause) -> Id) -> Id {
    describe(clause).and(&format!("{}:{}", clause.place.file, clause.place.line))
}

fn signature(twins: &Twins, clauses: &Sides<Vec<&Clause>>, describe: fn(&Clause) -> Id) -> Id {
    let of_side = |side: Side| {
        let kind = twins.drafts[side].as_ref().map_or("absent", |draft| draft.kind.name());
        Id::of(kind).with(clauses[side].iter().map(|clause| placed(clause, describe)))
    };
    of_side(Side::Base).with([of_side(Side::Head)])
}

/// The edited clauses, and those of the others that all the holders have. Leaving one out can only show more access.
fn in_common(members: &[Twins]) -> Option<Sides<Vec<Clause>>> {
    let edited: Vec<Sides<Vec<&Clause>>> = members.iter().map(edited_clauses).collect();
    let kept: Vec<BTreeMap<Id, &Clause>> = members
        .iter()
        .zip(&edited)
        .map(|(twins, edited)| {
            let is_kept = |clause: &&Clause| !edited.head.iter().any(|own| std::ptr::eq(*own, *clause));
            all_clauses(twins)
                .head
                .into_iter()
                .filter(is_kept)
                .map(|clause| (placed(clause, skeleton), clause))
                .collect()
        })
        .collect();
    let column = |id: &Id| kept.iter().map(|clauses| clauses.get(id).copied()).collect::<Option<Vec<&Clause>>>();
    let mut shared: Vec<Clause> = kept.first()?.keys().filter_map(|id| generalised(&column(id)?)).collect();
    // Part of a boundary would let less through than the whole.
    let bounds = |clauses: &mut dyn Iterator<Item = &Clause>| {
        clauses.filter(|clause| clause.purpose == Purpose::Boundary).count()
    };
    let has_whole_boundary =
        members.iter().all(|twins| bounds(&mut all_clauses(twins).head.into_iter()) == bounds(&mut shared.iter()));
    shared.retain(|clause| has_whole_boundary || clause.purpose == Purpose::Grant);
    let side = |side: Side| {
        let length = edited.first().map_or(0, |first| first[side].len());
        let own = (0..length).filter_map(|index| {
            generalised(&edited.iter().filter_map(|clauses| clauses[side].get(index).copied()).collect::<Vec<_>>())
        });
        own.chain(shared.iter().cloned()).collect()
    };
    Some(Sides::of(side))
}

/// The first of some pairs, standing for all. `clauses` may give it others in the place of its own.
fn as_one(mut members: Vec<Twins>, clauses: fn(&[Twins]) -> Option<Sides<Vec<Clause>>>) -> Option<Twins> {
    members.sort_by(|left, right| left.key.cmp(&right.key));
    if members.len() == 1 {
        return members.pop();
    }
    let first = members.first()?;
    let common = clauses(&members);
    let draft = |side: Side| {
        let own = first.drafts[side].clone()?;
        let clauses = common.as_ref().map_or(own.clauses.clone(), |common| common[side].clone());
        Some(Draft { clauses, ..own })
    };
    let note = "Where one edit reaches many holders, it is compared beside only the statements that they all have.";
    Some(Twins {
        key: Digest::of(members.iter().map(|twins| &twins.key)).full(),
        edited_files: members.iter().flat_map(|twins| twins.edited_files.clone()).collect(),
        reaches: super::super::lowering::names_of(&members),
        notes: Vec::from_iter(common.is_some().then(|| note.into())),
        ..Twins::new(Sides::of(draft), &first.folder, first.environment.as_deref())
    })
}
