//! Whether a policy answers every request.

use super::changes::{Changes, Edit};
use super::engine::Session;
use super::region::{Cover, case};
use crate::common::{Digest, Result};
use crate::policy::{Algorithm, Decision, Entry};
use crate::results::{Coverage, Finding, FindingKind, State};
use crate::smt::{Answer, Atom, Facts, Formula, Node};

/// Gaps that a finding shows. It says that the policy is incomplete, not everywhere that it is.
const GAPS_SHOWN: usize = 3;
const QUESTION: &str = "whether the policy is complete";

fn gaps(session: &mut Session, root: &Node<'_>) -> Formula {
    if root.reach == Formula::TRUE
        && matches!(root.element.algorithm(), Some(Algorithm::Unless(_)))
        && root.fails == Formula::FALSE
    {
        return Formula::FALSE;
    }
    session.outcome(root, &mut Facts::default()).is(Decision::NotApplicable)
}

pub fn is_complete(session: &mut Session, entry: &Entry, root: &Node<'_>) -> Option<bool> {
    if entry.dialect.denies_implicitly {
        return None;
    }
    let gaps = gaps(session, root);
    match session.find([gaps]) {
        Answer::Unknown => session.give_up(Some(FindingKind::Coverage), QUESTION),
        answer => return Some(matches!(answer, Answer::No)),
    }
    None
}

fn finding(entry: &Entry, key: &str, state: State, message: &str) -> Finding {
    let place = &entry.root.place;
    Finding {
        state,
        ..Finding::new(FindingKind::Coverage, &Digest::of(["incomplete", key]), message.into(), &place.file, place.line)
    }
}

const INCOMPLETE: &str = "the policy is incomplete: some requests are not-applicable";

/// The finding of `check` for a policy that is not complete.
pub fn incomplete(session: &mut Session, entry: &Entry, key: &str, root: &Node<'_>) -> Result<Finding> {
    let (mut cover, gaps) = (Cover::default(), gaps(session, root));
    let shapes = shapes_of_one_gap(session, gaps);
    cover.add(session, (shapes, 0), gaps, &mut { GAPS_SHOWN });
    let cases = cover
        .pieces
        .iter()
        .map(|piece| case(session, piece, root.element, Decision::NotApplicable, "no decision".into()));
    Ok(finding(entry, key, State::Existing, INCOMPLETE).showing(cases.collect::<Result<_>>()?))
}

/// Ill-typed requests multiply the cases of every test, so a long condition is shown for one choice of types.
fn shapes_of_one_gap(session: &mut Session, gaps: Formula) -> Formula {
    const LONGEST_SHOWN: usize = 200;
    if !session.settings.ill_typed || session.logic().size(gaps) <= LONGEST_SHOWN {
        return Formula::TRUE;
    }
    let Answer::Yes(request) = session.find([gaps]) else { return Formula::TRUE };
    let logic = session.logic();
    let mut shapes = logic.atoms([gaps]);
    shapes.retain(|atom| matches!(logic.atom(*atom).map(|atom| &**atom), Some(Atom::Present(_) | Atom::Shape(..))));
    shapes.iter_mut().for_each(|shape| *shape = shape.negated_if(!logic.holds(*shape, &request)));
    logic.and(shapes)
}

/// How the revisions cover each other, and a finding if the base was already incomplete.
pub fn compare(session: &mut Session, edit: &Edit<'_>, changes: &Changes) -> (Coverage, Option<Finding>) {
    let base_complete = is_complete(session, &edit.pair.old, edit.old);
    let same_gaps = changes.exhaustive
        && changes.found.iter().all(|found| ![found.change.from, found.change.to].contains(&Decision::NotApplicable));
    let head_complete = if same_gaps { base_complete } else { is_complete(session, &edit.pair.new, edit.new) };
    let keeps = |side: fn(&crate::results::Change) -> Decision| {
        let mut lost = changes
            .found
            .iter()
            .map(|found| &found.change)
            .filter(|change| change.from != change.to && side(change).is_definite())
            .peekable();
        if lost.peek().is_none() {
            changes.exhaustive.then_some(true)
        } else {
            lost.any(|change| change.region.confirmed).then_some(false)
        }
    };
    let coverage = Coverage {
        base_complete,
        head_complete,
        head_covers_base: keeps(|change| change.from),
        base_covers_head: keeps(|change| change.to),
    };
    let finding = match (base_complete, head_complete) {
        _ if edit.pair.is_lopsided() => None,
        (Some(false), Some(true)) => Some((State::Fixed, "the policy is now complete: no request is not-applicable")),
        (Some(false), Some(false)) => Some((State::Existing, INCOMPLETE)),
        _ => None,
    };
    (coverage, finding.map(|(state, message)| self::finding(&edit.pair.new, &edit.pair.key, state, message)))
}
