//! Which entry point of the base is which of the head.

use crate::policy::Entry;
use crate::revision::FileChange;
use std::collections::BTreeMap;
use std::sync::Arc;

/// One entry point on both sides. A side that lacks it has `Entry::absent`.
#[derive(Clone, Debug)]
pub struct Pair {
    pub old: Entry,
    pub new: Entry,
    /// What its ids are made from: where it is in the base, or in the head if it is new.
    pub key: String,
    /// The changed files that it is made from.
    pub edited_files: Vec<String>,
    /// Whether its files or config differ.
    pub differs: bool,
}

impl Pair {
    pub fn new(old: Option<Entry>, new: Option<Entry>) -> Option<Self> {
        let anchor = old.as_ref().or(new.as_ref())?;
        let key = format!("{}\n{}", anchor.path, anchor.name);
        let (old, new) =
            (old.clone().unwrap_or_else(|| anchor.absent()), new.clone().unwrap_or_else(|| anchor.absent()));
        // Where there is no policy there is no enforcement point, so nothing is granted.
        let [old, new] =
            [old, new].map(|entry| Entry { permit_biased: entry.permit_biased && !entry.is_absent(), ..entry });
        Some(Self { old, new, key, edited_files: Vec::new(), differs: false })
    }

    pub fn is_lopsided(&self) -> bool {
        self.old.is_absent() || self.new.is_absent()
    }
}

pub fn pair_up(old: Vec<Entry>, new: Vec<Entry>, changes: &[FileChange]) -> Vec<Pair> {
    let renamed: BTreeMap<&Arc<str>, &Arc<str>> =
        changes.iter().filter_map(|change| change.old.as_ref().zip(change.new.as_ref())).collect();
    let mut by_file: BTreeMap<Arc<str>, (Vec<Entry>, Vec<Entry>)> = BTreeMap::new();
    for entry in old {
        by_file.entry((*renamed.get(&entry.path).unwrap_or(&&entry.path)).clone()).or_default().0.push(entry);
    }
    new.into_iter().for_each(|entry| by_file.entry(entry.path.clone()).or_default().1.push(entry));
    let mut pairs = Vec::new();
    for (mut old, new) in by_file.into_values() {
        let mut unmatched = Vec::new();
        for entry in new {
            let twin = old.iter().position(|other| other.name == entry.name && other.root.name == entry.root.name);
            match twin.or_else(|| old.iter().position(|other| other.root.name == entry.root.name)) {
                Some(index) => pairs.extend(Pair::new(Some(old.remove(index)), Some(entry))),
                None => unmatched.push(entry),
            }
        }
        if old.len() == 1 && unmatched.len() == 1 {
            pairs.extend(Pair::new(old.pop(), unmatched.pop()));
        }
        pairs.extend(unmatched.into_iter().filter_map(|entry| Pair::new(None, Some(entry))));
        pairs.extend(old.into_iter().filter_map(|entry| Pair::new(Some(entry), None)));
    }
    pairs
}
