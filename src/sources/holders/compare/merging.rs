//! One edit that reaches many holders, as one pair.

use super::Twins;
use super::generalise::{generalised, skeleton};
use super::naming::names_of;
use crate::common::{Digest, Side, Sides};
use crate::sources::holders::draft::{Clause, Draft, Purpose};
use crate::sources::holders::value::Id;
use std::collections::{BTreeMap, BTreeSet};

/// Fewer holders than this are worth a report each, with their own names in it, unless they are the same throughout.
const MANY: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Likeness {
    Throughout,
    /// In the edited clauses, but for names.
    ButForNames,
}

pub fn merged(all: Vec<Twins>) -> Vec<Twins> {
    let mut merged = Vec::new();
    for alike in grouped(all, |twins| signature(twins, &edited_clauses(twins), skeleton)) {
        let are_many = alike.len() >= MANY && alike.iter().all(Twins::differ);
        let same = grouped(alike, |twins| signature(twins, &all_clauses(twins), Clause::id));
        if are_many && same.len() > 1 {
            merged.extend(as_one(same.into_iter().flatten().collect(), Likeness::ButForNames));
        } else {
            merged.extend(same.into_iter().filter_map(|same| as_one(same, Likeness::Throughout)));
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
fn in_common(members: &[Twins]) -> Sides<Vec<Clause>> {
    let (edited, shared): (Vec<_>, _) = (members.iter().map(edited_clauses).collect(), shared_clauses(members));
    Sides::of(|side| {
        let length = edited.first().map_or(0, |first| first[side].len());
        let column = |index| edited.iter().filter_map(|clauses| clauses[side].get(index).copied()).collect::<Vec<_>>();
        (0..length).filter_map(|index| generalised(&column(index))).chain(shared.iter().cloned()).collect()
    })
}

/// The clauses that the edit leaves alone, by where they stand and what they say but for names.
fn kept_clauses(twins: &Twins) -> BTreeMap<Id, &Clause> {
    let edited = edited_clauses(twins).head;
    let is_kept = |clause: &&Clause| !edited.iter().any(|own| std::ptr::eq(*own, *clause));
    all_clauses(twins).head.into_iter().filter(is_kept).map(|clause| (placed(clause, skeleton), clause)).collect()
}

fn shared_clauses(members: &[Twins]) -> Vec<Clause> {
    let kept: Vec<BTreeMap<Id, &Clause>> = members.iter().map(kept_clauses).collect();
    let column = |id: &Id| kept.iter().map(|clauses| clauses.get(id).copied()).collect::<Option<Vec<&Clause>>>();
    let ids = kept.first().into_iter().flat_map(BTreeMap::keys);
    let mut shared: Vec<Clause> = ids.filter_map(|id| generalised(&column(id)?)).collect();
    // Part of a boundary would let less through than the whole.
    let has_whole_boundary = members.iter().all(|twins| bounds(all_clauses(twins).head) == bounds(&shared));
    shared.retain(|clause| has_whole_boundary || clause.purpose == Purpose::Grant);
    shared
}

fn bounds<'c>(clauses: impl IntoIterator<Item = &'c Clause>) -> usize {
    clauses.into_iter().filter(|clause| clause.purpose == Purpose::Boundary).count()
}

/// The first of some pairs, standing for all.
fn as_one(mut members: Vec<Twins>, likeness: Likeness) -> Option<Twins> {
    members.sort_by(|left, right| left.key.cmp(&right.key));
    if members.len() == 1 {
        return members.pop();
    }
    let first = members.first()?;
    let common = (likeness == Likeness::ButForNames).then(|| in_common(&members));
    let draft = |side: Side| {
        let own = first.drafts[side].clone()?;
        let clauses = common.as_ref().map_or(own.clauses.clone(), |common| common[side].clone());
        Some(Draft { clauses, ..own })
    };
    let note = "Where one edit reaches many holders, it is compared beside only the statements that they all have.";
    Some(Twins {
        key: Digest::of(members.iter().map(|twins| &twins.key)).full(),
        edited_files: members.iter().flat_map(|twins| twins.edited_files.clone()).collect(),
        reaches: names_of(&members),
        notes: Vec::from_iter(common.is_some().then(|| note.into())),
        ..Twins::new(Sides::of(draft), &first.folder, first.environment.as_deref())
    })
}
