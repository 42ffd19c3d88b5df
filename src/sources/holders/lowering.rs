//! From drafts to entry points.

use super::compare::{EditedLines, Twins};
use super::draft::{Clause, ClauseBody, Draft, Gap, Purpose};
use super::value::{Guard, Id};
use crate::common::{Digest, Side, Sides, Source};
use crate::lang::iam::{Document, Holder, Policy, Reference, input_is};
use crate::policy::unknown::{self as tokens, Spellings};
use crate::policy::{Entry, EntryKind, Expr, Place, Twin};
use crate::sources::{Contents, Sway, Unread};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A larger policy that only comes into force, or goes out of it, is named in regions and not written out.
const MOST_TESTS_SHOWN: usize = 40;

/// What one draft adds to a revision's contents.
#[derive(Default)]
pub struct Findings {
    entry: Option<Entry>,
    unread: Vec<Unread>,
}

impl Findings {
    pub fn add_to(self, contents: &mut Contents) {
        contents.entries.extend(self.entry);
        contents.unread.extend(self.unread);
    }
}

pub fn unread(gap: &Gap, unit: &Arc<str>, place: Place) -> Unread {
    Unread { sway: gap.sway, unit: unit.clone(), ..Unread::new(place, gap.reason.clone(), &gap.id.to_string()) }
}

pub fn lower((name, twins): &(String, Twins), edited: &EditedLines<'_>) -> Sides<Findings> {
    let key = Digest::of([&twins.key]).full();
    let regated = regated_policies(twins);
    let of_side = |side: Side| {
        let Some(draft) = &twins.drafts[side] else { return Findings::default() };
        let mut builder = Builder::new(name, draft, regated.clone());
        draft
            .clauses
            .iter()
            .for_each(|clause| builder.add(clause, edited.first_of(side, &clause.place, &clause.origins)));
        let (mut entry, mut unread) = builder.finish(&key);
        unread.extend(left_open(twins, &key).filter(|_| side == Side::Head));
        let edited_files = twins.edited_files.iter().map(ToString::to_string).collect();
        entry.twin = Some(Twin { key: key.clone(), edited_files, difference: twins.difference() });
        (entry.path, entry.reaches) = (draft.home.clone(), twins.reaches.clone());
        let is_one_of = |(name, values): (&String, &BTreeSet<String>)| {
            Expr::any_of(values.iter().map(|value| input_is(name, value)))
        };
        entry.assumed = draft.domains.iter().map(is_one_of).collect();
        entry.only_limits = draft.only_limits();
        entry.files = draft.files().chain([&draft.home]).cloned().collect();
        entry.notes.extend(twins.notes.iter().cloned());
        // A holder that is deleted takes whatever it had with it.
        let is_deleted = side == Side::Base && twins.drafts.head.is_none() && draft.kind != EntryKind::Document;
        Findings { entry: Some(entry), unread: if is_deleted { Vec::new() } else { unread } }
    };
    Sides::of(of_side)
}

fn left_open(twins: &Twins, key: &str) -> Option<Unread> {
    let Sides { base: Some(old), head: Some(new) } = &twins.drafts else { return None };
    let reason = format!("{} loses its policy, which leaves it to authorizers that are not analysed", new.name);
    let is_left_open = new.owner.is_open_without_policy && new.clauses.is_empty() && !old.clauses.is_empty();
    is_left_open.then(|| Unread { sway: Sway::Access, unit: key.into(), ..Unread::new(new.place.clone(), reason, key) })
}

/// The policies whose statements stay as they are, and of which the edit changes only where they are in force.
fn regated_policies(twins: &Twins) -> BTreeSet<Arc<str>> {
    let by_policy = |describe: fn(&Clause) -> Id| {
        twins.drafts.map(|draft| {
            let mut ids: BTreeMap<Arc<str>, BTreeSet<Id>> = BTreeMap::new();
            for clause in draft.iter().flat_map(|draft| &draft.clauses) {
                ids.entry(clause.policy.clone()).or_default().insert(describe(clause));
            }
            ids
        })
    };
    let (said, guarded) = (by_policy(Clause::unguarded_id), by_policy(Clause::id));
    let is_regated = |policy: &&Arc<str>| {
        said.base.get(*policy) == said.head.get(*policy) && guarded.base.get(*policy) != guarded.head.get(*policy)
    };
    said.head.keys().filter(is_regated).cloned().collect()
}

struct Builder {
    regated: BTreeSet<Arc<str>>,
    holder: Holder,
    /// Where each policy is in its list, by its purpose, its name and the guard that it is attached under.
    places: BTreeMap<(Purpose, Arc<str>, Id), usize>,
    spellings: Spellings,
    /// Why the statements at these places cannot be read.
    causes: Vec<(Place, String)>,
}

impl Builder {
    fn new(name: &str, draft: &Draft, regated: BTreeSet<Arc<str>>) -> Self {
        let holder = Holder::new(draft.kind, name, draft.place.clone());
        Self { regated, holder, places: BTreeMap::new(), spellings: Spellings::default(), causes: Vec::new() }
    }

    fn list(&mut self, purpose: Purpose) -> &mut Vec<Policy> {
        match purpose {
            Purpose::Grant => &mut self.holder.policies,
            Purpose::Boundary => &mut self.holder.boundary,
        }
    }

    fn add(&mut self, clause: &Clause, place: Place) {
        let is_regated = clause.purpose == Purpose::Grant && self.regated.contains(&clause.policy);
        let whole = || Clause {
            attached_when: clause.attached_when.and(&clause.when),
            when: Guard::always(),
            ..clause.clone()
        };
        let clause = &if is_regated { whole() } else { clause.clone() };
        let (name, cause) = match &clause.body {
            ClauseBody::Elsewhere { name, cause } => (name.clone(), cause.clone()),
            ClauseBody::Written(node, version) => {
                let (source, when) = (Source::new(&place.file, ""), clause.when.lowered(&mut self.spellings));
                let node = node.with_lines(|_| place.line);
                let Some(Err(problem)) =
                    self.document(clause).map(|document| document.add(&source, &node, *version, when).map(drop))
                else {
                    return;
                };
                (tokens::new(&node.canonical(), "statement"), Some(problem.cause().to_owned()))
            }
        };
        self.causes.extend(cause.map(|cause| (place.clone(), tokens::shown(&cause))));
        let exists_when = clause.attached_when.and(&clause.when).lowered(&mut self.spellings);
        self.list(clause.purpose).push(Policy::Elsewhere(Reference { name, place, exists_when }));
    }

    fn document(&mut self, clause: &Clause) -> Option<&mut Document> {
        let next = self.list(clause.purpose).len();
        let index =
            *self.places.entry((clause.purpose, clause.policy.clone(), clause.attached_when.id())).or_insert(next);
        if index == next {
            let document = Document::new(&clause.policy, clause.place.clone())
                .only_when(clause.attached_when.lowered(&mut self.spellings));
            self.list(clause.purpose).push(Policy::Written(document));
        }
        if let Policy::Written(document) = self.list(clause.purpose).get_mut(index)? { Some(document) } else { None }
    }

    fn finish(mut self, key: &str) -> (Entry, Vec<Unread>) {
        self.holder.policies.retain(|policy| !matches!(policy, Policy::Written(own) if own.root.children().is_empty()));
        for policy in &mut self.holder.policies {
            if let Policy::Written(document) = policy
                && self.regated.contains(&*document.root.name)
            {
                *document = document.clone().abridged_past(MOST_TESTS_SHOWN);
            }
        }
        let (mut entry, left_out) = self.holder.lower();
        entry.spellings.extend(&self.spellings);
        let unread = left_out.into_iter().map(|part| {
            let reason = match self.causes.iter().find(|(place, _)| *place == part.place) {
                Some((_, cause)) => format!("line {} gives a policy that cannot be read: {cause}", part.place.line),
                None => format!("line {} attaches {}", part.place.line, part.what),
            };
            let sway = if part.is_limit { Sway::Limit } else { Sway::Access };
            Unread { sway, unit: key.into(), ..Unread::new(part.place, reason, &part.digest.full()) }
        });
        (entry, unread.collect())
    }
}
