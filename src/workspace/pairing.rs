//! Which entry point of the base is which of the head.

use super::Pair;
use super::edits::Edits;
use crate::common::Sides;
use crate::policy::Entry;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Entry points pair up as their source says, or else within a file, which is followed if it was renamed.
pub fn pair_up(entries: Sides<Vec<Entry>>, edits: &Edits) -> Vec<Pair> {
    let (mut twins, mut by_file) = (Vec::new(), BTreeMap::<Arc<str>, Sides<Vec<Entry>>>::new());
    let key_of = |entry: &Entry| entry.twin.as_ref().map(|twin| twin.key.clone());
    let mut earlier_twins: BTreeMap<String, Entry> = BTreeMap::new();
    for entry in entries.base {
        match key_of(&entry) {
            Some(key) => _ = earlier_twins.insert(key, entry),
            None => by_file.entry(edits.in_head(&entry.path).clone()).or_default().base.push(entry),
        }
    }
    for entry in entries.head {
        match key_of(&entry) {
            Some(key) => twins.extend(Pair::new(earlier_twins.remove(&key), Some(entry))),
            None => by_file.entry(entry.path.clone()).or_default().head.push(entry),
        }
    }
    twins.extend(earlier_twins.into_values().filter_map(|entry| Pair::new(Some(entry), None)));
    by_file.into_values().flat_map(pair_within_file).chain(twins).collect()
}

fn pair_within_file(Sides { base: mut old, head: new }: Sides<Vec<Entry>>) -> Vec<Pair> {
    let (mut pairs, mut unmatched) = (Vec::new(), Vec::new());
    for entry in new {
        let twin = old.iter().position(|other| other.name == entry.name && other.root.name == entry.root.name);
        match twin.or_else(|| old.iter().position(|other| other.root.name == entry.root.name)) {
            Some(index) => pairs.extend(Pair::new(Some(old.remove(index)), Some(entry))),
            None => unmatched.push(entry),
        }
    }
    if let ([deleted], [added]) = (&old[..], &unmatched[..])
        && may_be_one(deleted, added)
    {
        pairs.extend(Pair::new(old.pop(), unmatched.pop()));
    }
    pairs.extend(unmatched.into_iter().filter_map(|entry| Pair::new(None, Some(entry))));
    pairs.extend(old.into_iter().filter_map(|entry| Pair::new(Some(entry), None)));
    pairs
}

/// A document may turn out to be any kind, but who may assume a role is never what the role may do.
fn may_be_one(old: &Entry, new: &Entry) -> bool {
    let are_unpaired = old.twin.is_none() && new.twin.is_none();
    are_unpaired && (old.kind == new.kind || [old.kind, new.kind].contains(&Default::default()))
}

/// The one pair that a deleted and an added entry point make, if there are no others.
pub fn only_two_as_one(pairs: &[Pair]) -> Option<Pair> {
    let [first, second] = pairs else { return None };
    let (deleted, added) = if first.new.is_absent() { (first, second) } else { (second, first) };
    let fit = deleted.new.is_absent() && added.old.is_absent() && may_be_one(&deleted.old, &added.new);
    Pair::new(Some(deleted.old.clone()), Some(added.new.clone())).filter(|_| fit)
}
