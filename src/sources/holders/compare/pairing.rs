//! Which holder of the base is which of the head.

use crate::common::Sides;
use crate::policy::EntryKind;
use crate::sources::holders::draft::{ClauseBody, Draft, TARGET};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::LazyCell;

fn by_first_key(draft: &Draft) -> Option<String> {
    draft.keys.first().cloned()
}

fn by_second_key(draft: &Draft) -> Option<String> {
    draft.keys.get(1).cloned()
}

fn by_last_key(draft: &Draft) -> Option<String> {
    draft.keys.last().cloned().filter(|key| !key.is_empty())
}

/// Only for a document that has no name in AWS.
fn by_content(draft: &Draft) -> Option<String> {
    let is_nameless = matches!(&draft.keys[..], [only] if !only.starts_with(TARGET));
    (draft.kind == EntryKind::Document && is_nameless).then(|| draft.content().to_string())
}

/// The roles that statements name by their ARNs, each as `role/NAME`.
fn roles_named(drafts: &[Draft]) -> FxHashSet<String> {
    let mut named = FxHashSet::default();
    let name_in = |arn: &str| Some(format!("role/{}", arn.split_once(":role/")?.1.rsplit('/').next()?));
    for clause in drafts.iter().flat_map(|draft| &draft.clauses) {
        if let ClauseBody::Written(statement, _) = &clause.body {
            statement.visit(&mut |part| named.extend(part.as_text().and_then(name_in)));
        }
    }
    named
}

/// Whether two that are written in the same place are not one thing with a new name. A user with another name is
/// another person, a bucket is another bucket, and a role gets whatever was already granted to its new name.
fn are_strangers(old: &Draft, new: &Draft, was_named: impl Fn(&str) -> bool) -> bool {
    let differ = |old: &Option<String>, new: &Option<String>| old.is_some() && new.is_some() && old != new;
    let has_telling_name = |name: &String| name.starts_with("user/") || name.starts_with("bucket/") || was_named(name);
    differ(&old.owner.account, &new.owner.account)
        || (differ(&old.owner.name, &new.owner.name) && new.owner.name.as_ref().is_some_and(has_telling_name))
}

pub fn paired(Sides { base, head }: Sides<Vec<Draft>>) -> Vec<Sides<Option<Draft>>> {
    let partners = partners(&base, &head);
    let mut old: Vec<Option<Draft>> = base.into_iter().map(Some).collect();
    let pair = |(draft, partner): (Draft, Option<usize>)| Sides {
        base: partner.and_then(|index| old[index].take()),
        head: Some(draft),
    };
    let pairs: Vec<_> = head.into_iter().zip(partners).map(pair).collect();
    pairs.into_iter().chain(old.into_iter().flatten().map(|draft| Sides { base: Some(draft), head: None })).collect()
}

/// For each of the head's drafts, the index of its own among the base's.
fn partners(base: &[Draft], head: &[Draft]) -> Vec<Option<usize>> {
    let named = LazyCell::new(|| roles_named(base));
    let (mut partners, mut is_taken) = (vec![None; head.len()], vec![false; base.len()]);
    for way in [by_first_key, by_second_key, by_last_key, by_content] {
        let free = base.iter().enumerate().filter(|(index, _)| !is_taken[*index]);
        let mut places: FxHashMap<String, usize> = free.filter_map(|(index, old)| Some((way(old)?, index))).collect();
        for (new, partner) in head.iter().zip(&mut partners).filter(|(_, partner)| partner.is_none()) {
            let candidate = way(new).and_then(|key| places.remove(&key));
            *partner = candidate.filter(|index| !are_strangers(&base[*index], new, |name| named.contains(name)));
            partner.iter().for_each(|index| is_taken[*index] = true);
        }
    }
    partners
}
