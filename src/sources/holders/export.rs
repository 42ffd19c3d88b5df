//! Values that one root module or template hands to others, in which they are unknowns.
//!
//! An edit to one is inconclusive if access rests on it. That shows when a reader is evaluated a second time, with
//! another unknown in that value's place.

use super::draft::{Draft, Gap, Standing};
use super::link::{text_or_unknown, whole_trail};
use super::value::{Data, Id, Nature, Value};
use super::{EditedLines, Reading, Run};
use crate::common::{Result, Side};
use crate::policy::{Place, unknown as tokens};
use crate::sources::exchange::{Address, Channel, KeyPath, Readers, Trace};
use crate::sources::{Files, Sway, Unread, readers_of};
use std::collections::{BTreeMap, BTreeSet};

/// So far into nested maps is an edit told from the parts beside it.
const KEYS_FOLLOWED: usize = 3;

type Parts = BTreeSet<(KeyPath, Id)>;

pub struct Export {
    address: Address,
    parts: Parts,
    place: Place,
    origins: Vec<Place>,
}

/// An export that has another value than before.
struct Edit<'r> {
    export: &'r Export,
    /// Those that only one of the two values has.
    parts: Parts,
}

pub fn address(channel: Channel, name: &Value) -> Address {
    Address { channel, name: tokens::shown(&text_or_unknown(name)) }
}

/// What stands for a value once it is edited.
pub fn traced(value: &Value) -> Value {
    let nature = value.as_unknown().map_or(Nature::Computed, |own| own.nature.clone());
    Value::unknown(value.id().and("traced"), &value.shown(), nature).on(value.trail.clone())
}

fn parts_of(value: &Value, path: &[String]) -> Parts {
    match &value.data {
        Data::Map(map) if path.len() < KEYS_FOLLOWED && map.entries.values().all(|item| item.is_exact()) => {
            let below = |key: &str| [path, &[tokens::shown(key)]].concat();
            map.entries.iter().flat_map(|(key, item)| parts_of(&item.value, &below(key))).collect()
        }
        _ => [(path.to_vec(), value.id())].into(),
    }
}

impl Export {
    pub fn new(address: Address, value: &Value, place: Place) -> Self {
        Self { address, parts: parts_of(value, &[]), place, origins: whole_trail(value).places() }
    }
}

impl<'r> Edit<'r> {
    fn all(before: &Reading, after: &'r Reading) -> Vec<Self> {
        let mut earlier: BTreeMap<&Address, Vec<&Parts>> = BTreeMap::new();
        before.exports.iter().for_each(|export| earlier.entry(&export.address).or_default().push(&export.parts));
        let edit = |export: &'r Export| {
            let old = earlier.get(&export.address).filter(|all| !all.contains(&&export.parts))?.first()?;
            Some(Self { export, parts: old.symmetric_difference(&export.parts).cloned().collect() })
        };
        after.exports.iter().filter_map(edit).collect()
    }

    fn trace(&self) -> Trace {
        Trace {
            address: self.export.address.clone(),
            edited: self.parts.iter().map(|(path, _)| path.clone()).collect(),
        }
    }

    fn id(&self) -> Id {
        self.export
            .parts
            .iter()
            .chain(&self.parts)
            .fold(Id::of("edit"), |id, (path, own)| id.and(&path.join("\n")).with([*own]))
    }
}

/// What differs between a reading and the same one with an edit traced.
pub fn readers_in(plain: &Reading, traced: &Reading) -> Readers {
    let drafts: BTreeSet<_> = plain.drafts.iter().map(|draft| (&draft.keys, draft.content())).collect();
    let differs = |draft: &&Draft| !draft.clauses.is_empty() && !drafts.contains(&(&draft.keys, draft.content()));
    let draft = traced.drafts.iter().filter(differs).min_by_key(|draft| draft.standing != Standing::Own);
    let is_other = |gap: &&Gap| gap.sway != Sway::Unlikely && plain.gaps.iter().all(|own| own.id != gap.id);
    let gap = || traced.gaps.iter().find(is_other).map(|gap| format!("line {} of {}", gap.place.line, gap.place.file));
    Readers {
        holder: draft.map(|draft| format!("{} in {}", draft.name, draft.home)).or_else(gap),
        passed_on: Edit::all(plain, traced).iter().map(Edit::trace).collect(),
    }
}

/// The first holder whose access rests on an edit, however many others pass the value on to it.
fn first_holder(trace: &Trace, files: &Files<'_>) -> Result<Option<String>> {
    let (mut seen, mut waiting) = (BTreeSet::from([trace.clone()]), vec![trace.clone()]);
    while let Some(trace) = waiting.pop() {
        let Readers { holder, passed_on } = readers_of(&trace, files)?;
        if holder.is_some() {
            return Ok(holder);
        }
        waiting.extend(passed_on.into_iter().filter(|next| seen.insert(next.clone())));
    }
    Ok(None)
}

/// The edited exports on which access may rest.
pub fn edited_exports(runs: &[Run], head: &Files<'_>, edited: &EditedLines<'_>) -> Result<Vec<Unread>> {
    let mut alike: BTreeMap<Trace, Vec<Edit<'_>>> = BTreeMap::new();
    for edit in runs.iter().flat_map(|run| Edit::all(&run.readings.base, &run.readings.head)) {
        alike.entry(edit.trace()).or_default().push(edit);
    }
    let mut unread = Vec::new();
    for (trace, edits) in alike {
        let (Some(holder), Some(Edit { export, .. })) = (first_holder(&trace, head)?, edits.first()) else { continue };
        let id = Id::of(&trace.address.name).with(BTreeSet::from_iter(edits.iter().map(Edit::id)));
        let place = edited.first_of(Side::Head, &export.place, &export.origins);
        let reason = format!("line {} changes {}, on which {holder} may rest", place.line, trace.address.shown());
        unread.push(Unread::new(place, reason, &id.to_string()));
    }
    Ok(unread)
}
