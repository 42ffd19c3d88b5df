//! Which redundancy an edit makes, ends or leaves.

use super::{Detail, QUESTION, Redundant, Removed, find};
use crate::analysis::changes::Edit;
use crate::analysis::engine::{Focus, Session, Site, sites_within};
use crate::common::Side;
use crate::policy::Position;
use crate::results::{Finding, State};
use crate::smt::{Facts, Formula, Node};
use rustc_hash::FxHashMap;

/// The elements that some focus reaches, and the edited ones even if nothing does.
fn touched(session: &mut Session, root: &Node<'_>, foci: &[Focus<'_>]) -> Removed {
    let mut touched = Removed::default();
    for (condition, _) in Focus::conditions(foci) {
        if session.is_out_of_time() {
            session.give_up(None, QUESTION);
            break;
        }
        let mut facts = session.facts(condition);
        touched.extend(sites_within(session.logic(), root, &mut facts).iter().map(|site| site.position));
    }
    touched
}

/// Redundancy that the edit made, ended or touched.
pub fn compare(session: &mut Session, edit: &Edit<'_>) -> Vec<Finding> {
    if edit.old.identity == edit.new.identity || edit.pair.new.is_absent() {
        return Vec::new();
    }
    let [mut old, new] =
        [(Side::Base, edit.old, Detail::Names), (Side::Head, edit.new, Detail::Reasons)].map(|(side, root, detail)| {
            let mut touched = touched(session, root, &edit.foci);
            touched.extend(unreachable(session, root));
            // A part of an edited set that its target rules out lies in no focus.
            for focus in edit.foci.iter().filter(|focus| focus.side == side) {
                focus
                    .node
                    .element
                    .visit(&mut |set| touched.extend((0..set.children().len()).map(|index| set.position_of(index))));
            }
            find(session, root, Formula::TRUE, Some(&touched), detail)
        });
    let was_inside = |inner: &Redundant<'_>, outer: &[Redundant<'_>]| {
        outer.iter().any(|outer| outer.names.len() < inner.names.len() && inner.names.starts_with(&outer.names))
    };
    let mut states: Vec<State> =
        new.iter().map(|redundant| if was_inside(redundant, &old) { State::Existing } else { State::New }).collect();
    old.retain(|redundant| !was_inside(redundant, &new));
    type Likeness = fn(&Redundant<'_>) -> (Vec<String>, u32);
    let likenesses: [Likeness; 3] = [
        |redundant| (redundant.names.iter().map(ToString::to_string).collect(), redundant.node.identity),
        |redundant| (Vec::new(), redundant.node.identity),
        |redundant| (redundant.names.iter().map(ToString::to_string).collect(), 0),
    ];
    let mut matched = vec![false; old.len()];
    for likeness in likenesses {
        let mut unmatched: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        old.iter()
            .enumerate()
            .filter(|(index, _)| !matched[*index])
            .for_each(|(index, redundant)| unmatched.entry(likeness(redundant)).or_default().push(index));
        for (redundant, state) in new.iter().zip(&mut states).filter(|(_, state)| **state == State::New) {
            if let Some(index) = unmatched.get_mut(&likeness(redundant)).and_then(Vec::pop) {
                (matched[index], *state) = (true, State::Existing);
            }
        }
    }
    let fixed = old.iter().zip(matched).filter(|(_, matched)| !matched).map(|(redundant, _)| (redundant, State::Fixed));
    new.iter()
        .zip(states)
        .chain(fixed)
        .map(|(redundant, state)| redundant.finding(session, &edit.pair.key, state))
        .collect()
}

/// Elements that evidently never apply. They have no focus, so an edit that adds one would go unseen.
fn unreachable(session: &mut Session, root: &Node<'_>) -> Vec<Position> {
    let sites = sites_within(session.logic(), root, &mut Facts::default());
    let is_idle = |session: &mut Session, site: &Site<'_>| {
        let reached = if site.path == Formula::TRUE { site.node.reach } else { site.influence(session.logic()) };
        reached == Formula::FALSE || (!site.node.element.is_rule() && site.node.children.is_empty())
    };
    let mut positions = Vec::new();
    for site in sites.iter().filter(|site| is_idle(session, site)) {
        positions.extend(
            std::iter::successors(Some(site), |site| site.above.map(|above| &sites[above])).map(|site| site.position),
        );
    }
    positions
}
