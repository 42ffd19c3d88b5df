//! Siblings of which one permits what the other denies.

use super::changes::Edit;
use super::engine::{Focus, Session, rule_ref, sites_within};
use super::region::{Piece, witness};
use crate::common::limits::CONFLICTS;
use crate::common::{Digest, Result};
use crate::policy::{Decision, decide};
use crate::results::{Finding, FindingKind, State, Unanswered};
use crate::smt::{Answer, Formula, Node};
use rustc_hash::FxHashSet;

const QUESTION: &str = "whether more rules conflict";

struct Conflict<'n> {
    set: &'n Node<'n>,
    permitting: &'n Node<'n>,
    denying: &'n Node<'n>,
    piece: Piece,
}

/// The conflicts that show in requests meeting one of `conditions`.
fn find<'n>(session: &mut Session, root: &'n Node<'n>, conditions: &[Formula]) -> Vec<Conflict<'n>> {
    let (mut conflicts, mut seen) = (Vec::new(), FxHashSet::default());
    for &condition in conditions.iter().filter(|_| !session.dialect.denies_implicitly).collect::<Vec<_>>() {
        let mut facts = session.facts(condition);
        for site in
            sites_within(session.logic(), root, &mut facts).into_iter().filter(|site| site.parent.children.len() > 1)
        {
            if session.is_out_of_time() {
                session.give_up(None, QUESTION);
                return conflicts;
            }
            let denies = session.outcome(site.node, &mut facts).is(Decision::Deny);
            let denied = session.and([condition, site.path, denies]);
            if denied == Formula::FALSE {
                continue;
            }
            let mut facts = session.facts(denied);
            for index in site.parent.candidates(&session.encoder.logic, &facts) {
                let (permitting, pair) = (&*site.parent.children[index], (site.position, index));
                if site.parent.element.position_of(index) == site.position || seen.contains(&pair) {
                    continue;
                }
                let permits = session.outcome(permitting, &mut facts).is(Decision::Permit);
                let formula = session.and([denied, permits]);
                match session.find([formula]) {
                    Answer::Yes(_) if conflicts.len() == CONFLICTS => {
                        let question = format!("{QUESTION}: the list is shortened at {CONFLICTS} pairs");
                        session.leave_open(Unanswered { kind: Some(FindingKind::Conflict), question });
                        return conflicts;
                    }
                    Answer::Yes(request) => {
                        seen.insert(pair);
                        conflicts.push(Conflict {
                            set: site.parent,
                            permitting,
                            denying: site.node,
                            piece: Piece { formula, request },
                        });
                    }
                    Answer::Unknown => session.give_up(Some(FindingKind::Conflict), QUESTION),
                    Answer::No => {}
                }
            }
        }
    }
    conflicts
}

impl Conflict<'_> {
    fn finding(&self, session: &mut Session, key: &str, state: State) -> Result<Finding> {
        let (permitting, denying) = (self.permitting.element, self.denying.element);
        let (request, certain) = witness(session, &self.piece);
        let request = session.for_evaluator(&request);
        if [permitting, denying].map(|element| decide(element, &request).decision())
            != [Decision::Permit, Decision::Deny]
        {
            return Err(session.disagreement("a conflict", &request));
        }
        let set = &self.set.element.name;
        let message = format!(
            "in {set}, {} permits requests that {} denies{}",
            permitting.name,
            denying.name,
            if certain { "" } else { ", possibly" }
        );
        let digest = Digest::of(["conflict", key, set, &permitting.name, &denying.name]);
        let finding =
            Finding::new(FindingKind::Conflict, &digest, message, &permitting.place.file, permitting.place.line);
        let witness = Some(session.encoder.schema.write(&request));
        Ok(Finding {
            state,
            rule: Some(permitting.name.clone()),
            related: vec![rule_ref(denying, "")],
            witness,
            doubtful: !certain,
            ..finding
        })
    }
}

pub fn existing(session: &mut Session, root: &Node<'_>, key: &str) -> Result<Vec<Finding>> {
    find(session, root, &[Formula::TRUE])
        .iter()
        .map(|conflict| conflict.finding(session, key, State::Existing))
        .collect()
}

/// The conflicts that the edit created. A rule counts as the same if it kept its meaning or its name.
pub fn created(session: &mut Session, edit: &Edit<'_>) -> Result<Vec<Finding>> {
    let conditions: Vec<Formula> = Focus::conditions(&edit.foci).into_iter().map(|(condition, _)| condition).collect();
    let new = find(session, edit.new, &conditions);
    if new.is_empty() {
        return Ok(Vec::new());
    }
    let keys = |conflict: &Conflict<'_>| {
        let named =
            |node: &Node<'_>| [Ok(node.identity), Err(format!("{}\n{}", conflict.set.element.name, node.element.name))];
        let denying = named(conflict.denying);
        named(conflict.permitting)
            .into_iter()
            .flat_map(move |permitting| denying.clone().map(|denying| (permitting.clone(), denying)))
    };
    let old: FxHashSet<_> = find(session, edit.old, &conditions).iter().flat_map(keys).collect();
    new.iter()
        .filter(|conflict| !keys(conflict).any(|key| old.contains(&key)))
        .map(|conflict| conflict.finding(session, &edit.pair.key, State::New))
        .collect()
}
