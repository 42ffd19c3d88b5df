//! The ways to read a policy where the real engine's behaviour is in doubt.

use super::coincidence;
use super::engine::Session;
use crate::policy::{Element, Fork, Switch};
use crate::results::{Finding, Region};
use crate::smt::{Atom, Formula, Logic, View};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Some doubts settled the other way. The default is the usual reading.
#[derive(Default)]
pub struct Reading {
    doubts: Vec<Switch>,
    /// What each pattern's atom comes to mean.
    patterns: FxHashMap<Formula, Formula>,
}

/// Each reading but the usual one under which the policies are not evidently the same, fewest doubts first.
pub fn others(session: &mut Session, roots: &[&Element]) -> Vec<Reading> {
    others_but(&[], session, roots)
}

/// The same, with some doubts left as they are usually read.
pub fn others_but(settled: &[Switch], session: &mut Session, roots: &[&Element]) -> Vec<Reading> {
    let forks: Vec<Fork<'_>> = roots.iter().flat_map(|root| root.forks()).collect();
    let mut doubts: BTreeSet<Switch> = roots.iter().flat_map(|root| root.error_doubts()).collect();
    for fork in forks.iter().filter(|fork| fork.switch.is_doubt() && !settled.contains(&fork.switch)) {
        if !doubts.contains(&fork.switch) && makes_a_difference(session, fork) {
            doubts.insert(fork.switch);
        }
    }
    if doubts.contains(&Switch::Coincidence) && !coincidence::can_matter(roots, &session.asked) {
        doubts.remove(&Switch::Coincidence);
    }
    let mut seen = FxHashSet::default();
    let mut readings = Vec::new();
    for doubts in subsets(&doubts) {
        if doubts.is_empty() || session.is_out_of_time() {
            continue;
        }
        let identities: Vec<u32> =
            roots.iter().map(|root| session.encoder.tree(&root.under(&doubts)).identity).collect();
        if seen.insert(identities) {
            readings.push(Reading { patterns: patterns_under(session, &forks, &doubts), doubts });
        }
    }
    if session.is_out_of_time() && !doubts.is_empty() {
        session.give_up(None, "whether the answer rests on a doubtful reading");
    }
    readings
}

fn makes_a_difference(session: &mut Session, fork: &Fork<'_>) -> bool {
    let [usual, other] = [fork.usual, fork.other].map(|branch| branch.under(&[]));
    let can_compare = usual.is_closed() && other.is_closed();
    !can_compare || session.encoder.condition(&usual) != session.encoder.condition(&other)
}

fn subsets(all: &BTreeSet<Switch>) -> Vec<Vec<Switch>> {
    let mut subsets = vec![Vec::new()];
    for switch in all {
        let with_it: Vec<Vec<Switch>> = subsets.iter().map(|subset| [&subset[..], &[*switch]].concat()).collect();
        subsets.extend(with_it);
    }
    subsets.sort_by_key(Vec::len);
    subsets
}

fn patterns_under(session: &mut Session, forks: &[Fork<'_>], doubts: &[Switch]) -> FxHashMap<Formula, Formula> {
    let mut patterns = FxHashMap::default();
    for fork in forks.iter().filter(|fork| fork.switch.rereads_patterns() && fork.usual.is_closed()) {
        let chosen = if doubts.contains(&fork.switch) { fork.other } else { fork.usual };
        let usual = session.encoder.condition(&fork.usual.under(&[]));
        // A fork comes before those inside it, which it may overrule.
        patterns.entry(usual).or_insert_with(|| session.encoder.condition(&chosen.under(doubts)));
    }
    patterns
}

impl Reading {
    /// The policy as this reading has it, with `more` switches on.
    pub fn of(&self, root: &Element, more: &[Switch]) -> Arc<Element> {
        root.under(&[&self.doubts, more].concat())
    }

    pub fn lets_unknowns_coincide(&self) -> bool {
        self.doubts.contains(&Switch::Coincidence)
    }

    pub fn questions(&self) -> Vec<String> {
        self.doubts.iter().map(|doubt| doubt.question()).collect()
    }

    /// A finding that only this reading gives.
    pub fn doubting(&self, mut finding: Finding) -> Finding {
        finding.regions.iter_mut().for_each(|case| put_in_doubt(&mut case.region, self.questions()));
        Finding { message: format!("possibly, {}", finding.message), doubtful: true, ..finding }
    }

    /// What a region that was found under the usual reading says under this one.
    pub fn reread(&self, logic: &mut Logic, region: Formula) -> Formula {
        self.reread_with(logic, region, &mut self.patterns.clone())
    }

    fn reread_with(&self, logic: &mut Logic, formula: Formula, known: &mut FxHashMap<Formula, Formula>) -> Formula {
        let positive = formula.positive();
        let meaning = match (known.get(&positive), logic.view(positive).clone()) {
            (Some(meaning), _) => *meaning,
            (None, View::Atom(atom)) if let Atom::Named(words, meaning) = (*atom).clone() => {
                let meaning = self.reread_with(logic, meaning, known);
                *known.entry(positive).or_insert(logic.named(words, meaning))
            }
            (None, View::Atom(_)) => positive,
            (None, View::And(parts)) => {
                let parts: Vec<Formula> = parts.iter().map(|part| self.reread_with(logic, *part, known)).collect();
                *known.entry(positive).or_insert(logic.and(parts))
            }
        };
        meaning.negated_if(formula.is_negated())
    }
}

/// Says that what a region shows rests on the answers to these questions.
pub fn put_in_doubt(region: &mut Region, questions: Vec<String>) {
    if questions.is_empty() {
        return;
    }
    region.in_doubt |= !region.possible;
    (region.possible, region.confirmed) = (true, false);
    region.depends_on.extend(questions);
}
