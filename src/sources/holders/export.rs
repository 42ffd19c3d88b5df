//! Values that one root module or template hands to others, in which they are unknowns.
//!
//! An edit to one is inconclusive if access rests on it. That shows when a reader is evaluated a second time, with
//! another unknown in that value's place.

use super::draft::{Draft, Gap, Standing};
use super::link::{text_or_unknown, whole_trail};
use super::value::{Id, Nature, Value};
use super::{EditedLines, Reading, Run};
use crate::common::{Result, Side};
use crate::policy::{Place, unknown as tokens};
use crate::sources::{Sway, Unread};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Channel {
    Output,
    /// CloudFormation's, which `Fn::ImportValue` reads.
    Export,
    /// The parameter store of Systems Manager.
    Parameter,
}

/// What a reader asks for. Parts of the name may be unknown, as in `${AWS::StackName}-Arn`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub channel: Channel,
    name: String,
}

pub struct Export {
    address: Address,
    id: Id,
    place: Place,
    origins: Vec<Place>,
}

impl Address {
    pub fn new(channel: Channel, name: &Value) -> Self {
        Self { channel, name: tokens::shown(&text_or_unknown(name)) }
    }

    /// What follows the last unknown.
    fn known_end(&self) -> &str {
        self.name.rsplit('}').next().unwrap_or_default()
    }

    /// What the text of any reader has.
    pub fn last_word(&self) -> &str {
        self.known_end().rsplit(['/', ':', '-', '.']).next().unwrap_or_default()
    }

    pub fn may_be(&self, other: &Self) -> bool {
        let covers = |open: &Self, other: &Self| {
            let end = open.known_end();
            !end.is_empty() && end != open.name && other.name.ends_with(end)
        };
        self == other || (self.channel == other.channel && (covers(self, other) || covers(other, self)))
    }

    /// Another unknown in the place of one that may be read from here.
    pub fn traced(&self, read_from: &Self, value: Value) -> Value {
        match self.may_be(read_from) {
            true => Value::unknown(value.id().and("traced"), &value.shown(), Nature::Derived).on(value.trail),
            false => value,
        }
    }

    fn shown(&self) -> String {
        let noun = match self.channel {
            Channel::Output => "output",
            Channel::Export => "export",
            Channel::Parameter => "stored parameter",
        };
        format!("the {noun} `{}`", self.name)
    }
}

impl Export {
    pub fn new(address: Address, value: &Value, place: Place) -> Self {
        Self { address, id: value.id(), place, origins: whole_trail(value).places() }
    }
}

/// What differs between a reading and the same one with a value traced, by its name and file.
pub fn resting_on_traced(plain: &Reading, traced: &Reading) -> Option<String> {
    let drafts: BTreeSet<_> = plain.drafts.iter().map(|draft| (&draft.keys, draft.content())).collect();
    let has_other_access =
        |draft: &&Draft| !draft.clauses.is_empty() && !drafts.contains(&(&draft.keys, draft.content()));
    if let Some(draft) = traced.drafts.iter().filter(has_other_access).min_by_key(|own| own.standing != Standing::Own) {
        return Some(format!("{} in {}", draft.name, draft.home));
    }
    let is_other = |gap: &&Gap| gap.sway != Sway::Unlikely && plain.gaps.iter().all(|own| own.id != gap.id);
    traced.gaps.iter().find(is_other).map(|gap| format!("line {} of {}", gap.place.line, gap.place.file))
}

/// The edited exports on which access may rest. `first_reader` names something whose access does.
pub fn edited_exports(
    runs: &[Run],
    edited: &EditedLines<'_>,
    first_reader: impl Fn(&Address) -> Result<Option<String>>,
) -> Result<Vec<Unread>> {
    let mut by_address: BTreeMap<&Address, Vec<(Id, &Export)>> = BTreeMap::new();
    for (edit, export) in runs.iter().flat_map(edits_in) {
        by_address.entry(&export.address).or_default().push((edit, export));
    }
    let mut parts = Vec::new();
    for (address, edits) in by_address {
        let (Some(reader), Some((_, first))) = (first_reader(address)?, edits.first()) else { continue };
        let id = Id::of(&address.name).with(edits.iter().map(|(edit, _)| *edit).collect::<BTreeSet<_>>());
        let place = edited.first_of(Side::Head, &first.place, &first.origins);
        let reason = format!("line {} changes {}, on which {reader} may rest", place.line, address.shown());
        parts.push(Unread::new(place, reason, &id.to_string()));
    }
    Ok(parts)
}

/// The exports that had another value in the base, each with the id of that edit.
fn edits_in(run: &Run) -> Vec<(Id, &Export)> {
    let mut before: BTreeMap<&Address, BTreeSet<Id>> = BTreeMap::new();
    for export in &run.readings.base.exports {
        before.entry(&export.address).or_default().insert(export.id);
    }
    let edit = |export: &Export| {
        let old = before.get(&export.address).filter(|old| !old.contains(&export.id))?;
        Some(export.id.with(old.iter().copied()))
    };
    run.readings.head.exports.iter().filter_map(|export| Some((edit(export)?, export))).collect()
}
