//! A holder in both revisions, and whether the pair is worth a report.

use super::pairing::paired;
use crate::common::{Side, Sides};
use crate::policy::Difference;
use crate::sources::holders::draft::{Clause, Draft, Purpose, Standing};
use crate::sources::holders::run::Run;
use crate::sources::holders::value::{Guard, Id};
use crate::sources::{Both, Paths};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::mem::take;
use std::sync::Arc;

/// One holder in both revisions, or several that one edit changes alike.
pub struct Twins {
    pub drafts: Sides<Option<Draft>>,
    pub contents: Sides<Option<Id>>,
    /// What its findings' ids are made from.
    pub key: String,
    pub folder: String,
    pub environment: Option<String>,
    pub edited_files: Paths,
    /// The holders that it stands for, if they are several.
    pub reaches: Vec<String>,
    pub notes: Vec<String>,
}

impl Twins {
    pub fn new(drafts: Sides<Option<Draft>>, folder: &str, environment: Option<&str>) -> Self {
        let key_of = |Draft { keys, owner, .. }: &Draft| {
            keys.first().into_iter().chain(&owner.name).chain(&owner.account).cloned().collect()
        };
        let own_key: String = drafts.iter().flatten().next().map(key_of).unwrap_or_default();
        Self {
            contents: drafts.map(|draft| draft.as_ref().map(Draft::content)),
            key: format!("{folder}\n{}\n{own_key}", environment.unwrap_or_default()),
            folder: folder.into(),
            environment: environment.map(String::from),
            edited_files: Paths::new(),
            reaches: Vec::new(),
            notes: Vec::new(),
            drafts,
        }
    }

    /// The head's draft, or the base's if it is deleted.
    pub fn latest(&self) -> Option<&Draft> {
        self.drafts.iter().flatten().last()
    }

    pub fn differ(&self) -> bool {
        self.contents.base != self.contents.head
    }

    pub fn difference(&self) -> Difference {
        let guards = self.drafts.map(|draft| {
            let mut by_statement: BTreeMap<Id, (&Clause, Guard)> = BTreeMap::new();
            for clause in draft.iter().flat_map(|draft| &draft.clauses) {
                let (_, when) = by_statement.entry(clause.unguarded_id()).or_insert((clause, Guard::never()));
                *when = when.or(&clause.attached_when.and(&clause.when));
            }
            by_statement
        });
        // Whether a statement is in force on the other side wherever it is on this one.
        let stays = |side: Side, id: &Id, when: &Guard| {
            guards[side.other()].get(id).is_some_and(|(_, other)| when.and(&other.not()).is_never())
        };
        let only_narrows = [(Side::Head, "Allow"), (Side::Base, "Deny")].into_iter().all(|(side, effect)| {
            guards[side].iter().all(|(id, (clause, when))| {
                clause.purpose == Purpose::Grant && (!clause.may_have(effect) || stays(side, id, when))
            })
        });
        let is_destroyed = matches!(&self.drafts, Sides { base: Some(old), head: None } if old.owner.is_declared);
        match self.differ() {
            false => Difference::None,
            true if is_destroyed => Difference::Destroyed,
            true if only_narrows => Difference::OnlyNarrows,
            true if guards.base.keys().eq(guards.head.keys()) => Difference::WhereInForce,
            true => Difference::Statements,
        }
    }

    /// Whether it is an entry point at all.
    pub fn stand(&self) -> bool {
        let grants = |draft: &Draft| draft.clauses.iter().any(|clause| clause.purpose == Purpose::Grant);
        let standings = self.drafts.map(|draft| draft.as_ref().map(|draft| draft.standing));
        let is_own = matches!(
            (standings.base, standings.head),
            (_, Some(Standing::Own)) | (Some(Standing::Own), None | Some(Standing::Default))
        );
        is_own && self.drafts.iter().flatten().any(grants)
    }
}

pub fn twins(mut run: Run, both: &Both<'_>) -> Vec<Twins> {
    let drafts = Sides { base: take(&mut run.readings.base.drafts), head: take(&mut run.readings.head.drafts) };
    let is_edited = |path: &&Arc<str>| both.edited.contains(*path);
    let mut all = Vec::new();
    for drafts in paired(drafts) {
        let mut twins = Twins::new(with_something_to_bound(drafts), &run.folder, run.environment.as_deref());
        let present = || twins.drafts.iter().flatten();
        let origins =
            present().flat_map(|draft| &draft.clauses).flat_map(|clause| &clause.origins).map(|place| &place.file);
        let mut edited: Paths = present().flat_map(Draft::files).chain(origins).filter(is_edited).cloned().collect();
        if twins.differ() && edited.is_empty() {
            edited = run.readings.iter().flat_map(|reading| &reading.files).filter(is_edited).cloned().collect();
        }
        twins.edited_files = edited;
        let is_touched = !twins.edited_files.is_empty() && run.environment.is_none();
        let is_admitted = [Side::Base, Side::Head]
            .into_iter()
            .any(|side| twins.drafts[side].as_ref().is_some_and(|draft| (both.is_root)(side, &draft.home)));
        if is_admitted && twins.stand() && (twins.differ() || is_touched || both.is_whole) {
            all.push(twins);
        }
    }
    all
}

/// A role with a boundary and no policy gets its policies elsewhere, so they are taken to allow everything.
fn with_something_to_bound(mut drafts: Sides<Option<Draft>>) -> Sides<Option<Draft>> {
    if let Sides { base: Some(old), head: Some(new) } = &mut drafts
        && let Some(bound) = old.clauses.first()
        && old.clauses.iter().chain(&new.clauses).all(|clause| clause.purpose == Purpose::Boundary)
    {
        let everything = Clause::allowing_everything("policies attached elsewhere", bound.place.clone());
        [old, new]
            .into_iter()
            .for_each(|draft| draft.clauses.push(Clause { place: draft.place.clone(), ..everything.clone() }));
    }
    drafts
}

/// Drops the pairs for given values that say no more than the one with open inputs does.
pub fn drop_repeated(all: &mut Vec<Twins>) {
    let said = |twins: &Twins| {
        (
            twins.folder.clone(),
            twins.latest().and_then(|draft| draft.keys.last().cloned()),
            twins.contents.base,
            twins.contents.head,
        )
    };
    let open: FxHashSet<_> = all.iter().filter(|twins| twins.environment.is_none()).map(said).collect();
    all.retain(|twins| twins.environment.is_none() || !open.contains(&said(twins)));
}
