//! What reports call each pair.

use super::Twins;
use crate::policy::IN_ENVIRONMENT;
use std::collections::BTreeMap;

/// Each pair with its name, in the order of the source.
pub fn named(mut all: Vec<Twins>) -> Vec<(String, Twins)> {
    all.sort_by_cached_key(|twins| {
        let place = twins.latest().map(|draft| (draft.home.clone(), draft.place.file.clone(), draft.place.line));
        (place, twins.key.clone())
    });
    names_of(&all).into_iter().zip(all).collect()
}

/// Each pair's name, with its root module where another has the same.
pub fn names_of(all: &[Twins]) -> Vec<String> {
    let has_several_roots = all.array_windows().any(|[one, next]| one.folder != next.folder);
    let mut uses: BTreeMap<String, usize> = BTreeMap::new();
    all.iter().for_each(|twins| *uses.entry(own_name(twins)).or_default() += 1);
    let in_its_root = |twins: &Twins| {
        let own = own_name(twins);
        let is_shared = uses.get(&own).is_some_and(|count| *count > 1);
        if is_shared && has_several_roots && !twins.folder.is_empty() {
            format!("{own} in {}", twins.folder)
        } else {
            own
        }
    };
    numbered(all.iter().map(in_its_root))
}

fn own_name(twins: &Twins) -> String {
    let more = twins.reaches.len().checked_sub(1).map(|more| format!(" and {more} more")).unwrap_or_default();
    let with =
        twins.environment.as_ref().map(|environment| format!("{IN_ENVIRONMENT}{environment}")).unwrap_or_default();
    format!("{}{with}{more}", twins.latest().map_or("", |draft| &draft.name))
}

/// With a number after each repeat.
fn numbered(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut numbers: BTreeMap<String, usize> = BTreeMap::new();
    let with_number = |name: String| match *numbers.entry(name.clone()).and_modify(|number| *number += 1).or_insert(1) {
        1 => name,
        number => format!("{name} ({number})"),
    };
    names.map(with_number).collect()
}
