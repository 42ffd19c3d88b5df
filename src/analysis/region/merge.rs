//! Joins regions that differ only in their actions or in their resources, whichever rules they come from.

use super::Piece;
use super::lists::{Listing, is_list_of};
use crate::analysis::engine::Session;
use crate::smt::{Formula, Logic, Var};
use rustc_hash::FxHashMap;

/// With more regions than this, those that differ only in their conditions are joined too, which reads less well.
const MANY: usize = 40;
/// The most atoms in the alternative conditions of one region.
const LONGEST_CHOICE: usize = 24;

pub struct Merged {
    pub formula: Formula,
    /// The regions that it is the union of.
    pub parts: Vec<Piece>,
}

pub fn merged(session: &mut Session, pieces: Vec<Piece>) -> Vec<Merged> {
    let mut all: Vec<Merged> =
        pieces.into_iter().map(|piece| Merged { formula: piece.formula, parts: vec![piece] }).collect();
    let Some(Listing { action, resource }) = Listing::of(session) else { return all };
    let logic = session.logic();
    if all.len() > MANY {
        all = joined(logic, all, |logic, parts| conditions_in(logic, parts, &[action, resource]));
    }
    for var in [action, resource] {
        all = joined(logic, all, |logic, parts| Vec::from_iter(list_in(logic, parts, var)));
    }
    all
}

fn list_in(logic: &Logic, parts: &[Formula], var: Var) -> Option<Formula> {
    let lists = parts.iter().copied().filter(|part| is_list_of(logic, *part, var));
    lists.min_by_key(|list| (logic.size(*list), logic.digest(*list)))
}

fn conditions_in(logic: &Logic, parts: &[Formula], listed: &[Var]) -> Vec<Formula> {
    parts.iter().copied().filter(|part| !listed.iter().any(|var| is_list_of(logic, *part, *var))).collect()
}

/// Joins the regions that are the same but for the conjuncts that `may_differ` picks.
fn joined(logic: &mut Logic, all: Vec<Merged>, may_differ: impl Fn(&Logic, &[Formula]) -> Vec<Formula>) -> Vec<Merged> {
    let (mut groups, mut places): (Vec<Vec<Merged>>, _) = (Vec::new(), FxHashMap::default());
    for region in all {
        let mut shared = logic.conjuncts(region.formula);
        let own = may_differ(logic, &shared);
        shared.retain(|part| !own.contains(part));
        let stands_alone = own.is_empty() || logic.is_opaque(region.formula);
        let place = if stands_alone { groups.len() } else { *places.entry(shared).or_insert(groups.len()) };
        match groups.get_mut(place) {
            Some(group) => group.push(region),
            None => groups.push(vec![region]),
        }
    }
    groups.into_iter().flat_map(|group| as_one(logic, group)).collect()
}

/// Their union, or themselves where that would be hard to read.
fn as_one(logic: &mut Logic, group: Vec<Merged>) -> Vec<Merged> {
    let conjuncts: Vec<Vec<Formula>> = group.iter().map(|region| logic.conjuncts(region.formula)).collect();
    let is_shared = |part: &Formula| conjuncts.iter().all(|own| own.binary_search(part).is_ok());
    let own: Vec<Formula> =
        conjuncts.iter().map(|own| logic.and(own.iter().copied().filter(|part| !is_shared(part)))).collect();
    let choice = logic.or(own);
    let is_list = logic.disjuncts(choice).iter().all(|case| !case.is_negated() && logic.test_of(*case).is_some());
    if group.len() == 1 || !(is_list || logic.size(choice) <= LONGEST_CHOICE) {
        return group;
    }
    let shared = conjuncts.first().into_iter().flatten().copied().filter(is_shared);
    let formula = logic.and(shared.chain([choice]));
    vec![Merged { formula, parts: group.into_iter().flat_map(|region| region.parts).collect() }]
}
