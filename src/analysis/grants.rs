//! Requests that are granted on both sides, but need fewer others to agree on one of them.

use super::changes::Edit;
use super::engine::Session;
use super::readings::{Reading, put_in_doubt};
use super::region::{Cover, Piece, case};
use crate::common::{Digest, Result};
use crate::policy::{Decision, Element, Switch};
use crate::results::{Finding, FindingKind, State};
use crate::smt::{Facts, Formula};
use std::collections::BTreeMap;

const QUESTION: &str = "whether someone is now granted directly";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shift {
    /// From a grant to the account to a grant to the principal.
    Direct,
    /// The same, while the rest of the account loses the access.
    DirectAndAlone,
    /// From a grant to a role to one that the role's limits do not bound.
    Unlimited,
    NoLongerDirect,
    NoLongerUnlimited,
}

impl Shift {
    fn summary(self) -> &'static str {
        match self {
            Self::Direct => "now granted directly, with no policy needed in the principal's account",
            Self::DirectAndAlone => "now granted directly, and no longer to the rest of the account",
            Self::Unlimited => "now granted past the role's boundary and session policies",
            Self::NoLongerDirect => "no longer granted directly, so the principal's account must allow it too",
            Self::NoLongerUnlimited => "now granted only within the role's boundary and session policies",
        }
    }

    /// Part of its findings' ids.
    fn tag(self) -> &'static str {
        match self {
            Self::Direct => "direct",
            Self::DirectAndAlone => "alone",
            Self::Unlimited => "unlimited",
            Self::NoLongerDirect => "delegated",
            Self::NoLongerUnlimited => "limited",
        }
    }

    /// With these on, the head's rule that makes the shift is the one that grants.
    fn switches(self) -> &'static [Switch] {
        match self {
            Self::Direct | Self::DirectAndAlone | Self::NoLongerUnlimited => &[Switch::AccountRefuses],
            Self::Unlimited => &[Switch::AccountRefuses, Switch::BoundaryRefuses],
            Self::NoLongerDirect => &[],
        }
    }
}

/// Where one revision permits.
struct Permits {
    at_all: Formula,
    /// Even if the principal's account does not.
    directly: Formula,
    /// Even if the role's limits do not either.
    unlimited: Formula,
    /// To someone else in the principal's account.
    to_the_rest: Formula,
}

impl Permits {
    fn of(session: &mut Session, root: &Element, reading: &Reading) -> Self {
        let mut under = |switches: &[Switch]| {
            let root = reading.of(root, switches);
            let tree = session.encoder.tree(&root);
            session.outcome(&tree, &mut Facts::default()).is(Decision::Permit)
        };
        Self {
            at_all: under(&[]),
            directly: under(Shift::Direct.switches()),
            unlimited: under(Shift::Unlimited.switches()),
            to_the_rest: under(&[Switch::Unnamed]),
        }
    }
}

fn shifts(session: &mut Session, old: &Permits, new: &Permits) -> [(Shift, Formula); 5] {
    let direct = session.and([old.at_all, !old.directly, new.directly]);
    let rest_loses = session.and([old.to_the_rest, !new.to_the_rest]);
    [
        (Shift::Direct, session.and([direct, !rest_loses])),
        (Shift::DirectAndAlone, session.and([direct, rest_loses])),
        (Shift::Unlimited, session.and([old.directly, !old.unlimited, new.unlimited])),
        (Shift::NoLongerDirect, session.and([old.directly, new.at_all, !new.directly])),
        (Shift::NoLongerUnlimited, session.and([old.unlimited, new.directly, !new.unlimited])),
    ]
}

/// `others` are the readings besides the usual one.
pub fn findings(session: &mut Session, edit: &Edit<'_>, others: &[Reading]) -> Result<Vec<Finding>> {
    let (old, new) = (edit.old.element, edit.new.element);
    let needs_consent = |switch: Switch| matches!(switch, Switch::AccountRefuses | Switch::BoundaryRefuses);
    if edit.pair.is_lopsided() || !old.switches().into_iter().chain(new.switches()).any(needs_consent) {
        return Ok(Vec::new());
    }
    let mut listed: BTreeMap<Shift, Vec<Formula>> = BTreeMap::new();
    let mut findings = Vec::new();
    for reading in [&Reading::default()].into_iter().chain(others) {
        let (before, after) = (Permits::of(session, old, reading), Permits::of(session, new, reading));
        for (shift, requests) in shifts(session, &before, &after) {
            let listed = listed.entry(shift).or_default();
            let known = session.or(listed.iter().copied());
            let known = reading.reread(session.logic(), known);
            let unlisted = session.and([requests, !known]);
            let mut cover = Cover::of(session, unlisted);
            cover.finish(session, Some(FindingKind::DirectGrant), QUESTION);
            let granting = reading.of(new, shift.switches());
            for piece in &cover.pieces {
                listed.push(piece.formula);
                findings.push(finding(session, &edit.pair.key, (shift, reading), &granting, piece)?);
            }
        }
    }
    Ok(findings)
}

fn finding(
    session: &mut Session,
    key: &str,
    (shift, reading): (Shift, &Reading),
    granting: &Element,
    piece: &Piece,
) -> Result<Finding> {
    let mut case = case(session, piece, granting, Decision::Permit, shift.summary().into())?;
    let mut doubts = reading.questions();
    // AWS documents that a grant to a role is limited so, and its simulator does not limit it.
    if matches!(shift, Shift::Unlimited | Shift::NoLongerUnlimited) {
        doubts.push(Switch::BoundaryRefuses.question());
    }
    put_in_doubt(&mut case.region, doubts);
    let meaning = session.logic().canonical(piece.formula);
    let digest = Digest::of(
        ["direct-grant".into(), key.into(), shift.tag().into(), meaning].into_iter().chain(reading.questions()),
    );
    let message = format!("{}: {}", shift.summary(), case.region.sentence());
    let rule = case.rules.first();
    let (file, line) = rule.map_or((&*granting.place.file, granting.place.line), |rule| (&rule.file, rule.line));
    let is_undone = matches!(shift, Shift::NoLongerDirect | Shift::NoLongerUnlimited);
    let finding = Finding {
        state: if is_undone { State::Fixed } else { State::New },
        grave: matches!(shift, Shift::Direct | Shift::Unlimited),
        rule: rule.map(|rule| rule.rule.clone()),
        ..Finding::new(FindingKind::DirectGrant, &digest, message, file, line)
    };
    Ok(finding.showing(vec![case]))
}
