//! Which requests changed decision.

use super::engine::{Focus, Session, align, conditions_to_cover, rule_refs};
use super::region::{Cover, Merged, Piece, Shown, merged, show, witness};
use crate::common::{Digest, Result, Sides};
use crate::policy::{Cause, Decision, Element, Entry, Request, Ruling, decide};
use crate::results::{Change, Finding, FindingKind, Rank, State, Verdict};
use crate::smt::{Formula, Node};
use crate::workspace::Pair;
use std::collections::BTreeMap;

/// Sorts the regions that no edited element brings.
const AFTER_ALL_ELEMENTS: u32 = u32::MAX;

/// Two encoded revisions of one entry point.
pub struct Edit<'n> {
    pub pair: &'n Pair,
    pub old: &'n Node<'n>,
    pub new: &'n Node<'n>,
    pub foci: Vec<Focus<'n>>,
}

/// What becomes of the access of requests that go from one decision to another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shift {
    Gains,
    Loses,
    Neither,
}

pub struct Found {
    pub change: Change,
    pub formula: Formula,
    pub digest: Digest,
    /// Those of the regions that it joins.
    pub parts: Vec<Digest>,
    /// Whether a rule denied it that is more than a default.
    pub was_ruled_out: bool,
}

pub struct Changes {
    pub found: Vec<Found>,
    /// Whether every changed request is in one of them.
    pub exhaustive: bool,
}

impl<'n> Edit<'n> {
    pub fn new(session: &mut Session, pair: &'n Pair, old: &'n Node<'n>, new: &'n Node<'n>) -> Self {
        Self { pair, old, new, foci: align(session.logic(), old, new) }
    }

    pub fn shift(&self, from: Decision, to: Decision) -> Shift {
        match (self.pair.old.grants(from), self.pair.new.grants(to)) {
            (false, true) => Shift::Gains,
            (true, false) => Shift::Loses,
            _ => Shift::Neither,
        }
    }

    pub fn gains(&self, change: &Change) -> bool {
        self.shift(change.from, change.to) == Shift::Gains
    }
}

/// Regions, by their old and new decision.
pub type Listed = BTreeMap<(Decision, Decision), Vec<Formula>>;

pub fn find(session: &mut Session, edit: &Edit<'_>) -> Result<Changes> {
    find_outside(session, edit, &Listed::new())
}

/// For each old and new decision, the regions of the requests that are not yet listed.
fn covers_outside(session: &mut Session, edit: &Edit<'_>, listed: &Listed) -> BTreeMap<(Decision, Decision), Cover> {
    let (mut covers, mut room) = (BTreeMap::<(Decision, Decision), Cover>::new(), session.settings.max_regions);
    let mut conditions = conditions_to_cover(&mut session.encoder, edit.old, edit.new, &edit.foci);
    // Another enforcement point grants differently even where no rule and no decision changed.
    let regranted = edit.pair.old.permit_biased != edit.pair.new.permit_biased;
    conditions.extend(regranted.then_some((Formula::TRUE, AFTER_ALL_ELEMENTS)));
    for (condition, origin) in conditions {
        if session.is_out_of_time() {
            covers.entry((Decision::Deny, Decision::Permit)).or_default().undecided = true;
            break;
        }
        let mut facts = session.facts(condition);
        let (old, new) = (session.outcome(edit.old, &mut facts), session.outcome(edit.new, &mut facts));
        for (from, to) in Decision::ALL.into_iter().flat_map(|from| Decision::ALL.map(|to| (from, to))) {
            let is_change = if from == to {
                edit.shift(from, to) != Shift::Neither
            } else {
                old.is(from) != new.is(from) && old.is(to) != new.is(to)
            };
            if !is_change {
                continue;
            }
            let mut target = session.and([old.is(from), new.is(to)]);
            if let Some(regions) = listed.get(&(from, to)) {
                let inside = session.or(regions.iter().copied());
                let inside = facts.simplify(session.logic(), inside);
                target = session.and([target, !inside]);
                // Nearly always nothing is left, and one question is quicker than a search for regions.
                if session.refutes([condition, target]) {
                    continue;
                }
            }
            covers.entry((from, to)).or_default().add(session, (condition, origin), target, &mut room);
        }
    }
    covers
}

/// The changes that are not yet listed.
pub fn find_outside(session: &mut Session, edit: &Edit<'_>, listed: &Listed) -> Result<Changes> {
    let mut changes = Changes { found: Vec::new(), exhaustive: true };
    for ((from, to), mut cover) in covers_outside(session, edit, listed) {
        cover.finish(session, None, "whether other requests change");
        changes.exhaustive &= cover.is_exhaustive();
        for region in merged(session, cover.pieces) {
            changes.found.extend(describe_merged(session, edit, &region, from, to)?);
        }
    }
    changes.found.sort_by_key(|Found { change, .. }| (!edit.gains(change), change.from != Decision::Deny));
    Ok(changes)
}

fn digest_of(session: &mut Session, edit: &Edit<'_>, region: Formula, from: Decision, to: Decision) -> Digest {
    Digest::of(["change", &edit.pair.key, from.name(), to.name(), &session.logic().canonical(region)])
}

/// What each revision makes of a request, which must change as it is said to.
pub fn rulings<'e>(
    session: &Session,
    edit: &Edit<'e>,
    request: &Request,
    (from, to): (Decision, Decision),
) -> Result<Sides<Ruling<'e>>> {
    let rulings = Sides { base: decide(edit.old.element, request), head: decide(edit.new.element, request) };
    if (rulings.base.decision(), rulings.head.decision()) != (from, to) {
        return Err(session.disagreement(&format!("{} to {}", from.name(), to.name()), request));
    }
    Ok(rulings)
}

pub fn describe(session: &mut Session, edit: &Edit<'_>, piece: &Piece, from: Decision, to: Decision) -> Result<Found> {
    let (old, new) = (edit.old.element, edit.new.element);
    let Shown { region, request } = show(session, piece, &[new, old]);
    let rulings = rulings(session, edit, &request, (from, to))?;
    let digest = digest_of(session, edit, piece.formula, from, to);
    let change = Change {
        id: digest.id(),
        from,
        to,
        summary: summary(edit, from, to),
        parts: Vec::new(),
        rank: Rank::default(),
        region,
        before: rule_refs(old, &rulings.base),
        after: rule_refs(new, &rulings.head),
        requests: None,
        commits: Vec::new(),
    };
    let is_guard = |cause: &Cause<'_>| cause.element.is_rule() && !is_default(&edit.pair.old, cause.element);
    let was_ruled_out = from == Decision::Deny && rulings.base.causes.iter().any(is_guard);
    Ok(Found { change, formula: piece.formula, digest, parts: Vec::new(), was_ruled_out })
}

/// Whether a rule is the catch-all after its siblings.
fn is_default(entry: &Entry, rule: &Element) -> bool {
    if entry.dialect.denies_implicitly || rule.expressions().any(|test| !test.attributes().is_empty()) {
        return false;
    }
    let mut is_last = false;
    entry.root.visit(&mut |set| is_last |= matches!(set.children(), [_, .., last] if std::ptr::eq(&**last, rule)));
    is_last
}

fn describe_merged(
    session: &mut Session,
    edit: &Edit<'_>,
    Merged { formula, parts }: &Merged,
    from: Decision,
    to: Decision,
) -> Result<Option<Found>> {
    let Some(first) = parts.first() else { return Ok(None) };
    let mut found = describe(session, edit, &Piece { formula: *formula, request: first.request.clone() }, from, to)?;
    for part in parts.iter().filter(|_| parts.len() > 1) {
        let (request, _) = witness(session, part);
        let request = session.for_evaluator(&request);
        let Change { before, after, .. } = &mut found.change;
        for (rules, root) in [(before, edit.old.element), (after, edit.new.element)] {
            let more = rule_refs(root, &decide(root, &request));
            rules.extend(more.into_iter().filter(|rule| !rules.contains(rule)).collect::<Vec<_>>());
        }
        found.parts.push(digest_of(session, edit, part.formula, from, to));
    }
    found.change.parts = found.parts.iter().map(Digest::id).collect();
    Ok(Some(found))
}

fn summary(edit: &Edit<'_>, from: Decision, to: Decision) -> String {
    let granted = if edit.pair.new.dialect.denies_implicitly { "allowed" } else { "granted" };
    match (edit.shift(from, to), from, to) {
        (Shift::Gains, ..) => format!("newly {granted}"),
        (Shift::Loses, ..) => format!("no longer {granted}"),
        (_, Decision::Deny, _) => "no longer denied".into(),
        (_, _, Decision::Deny) => "newly denied".into(),
        (_, _, Decision::Indeterminate) => "now an error".into(),
        (_, Decision::Indeterminate, _) => "no longer an error".into(),
        _ => "decided differently".into(),
    }
}

/// `grants` are the findings about requests that stay granted, but on other terms.
pub fn verdict(edit: &Edit<'_>, changes: &Changes, grants: &[Finding]) -> Verdict {
    let shift = |change: &Change| edit.shift(change.from, change.to);
    // A doubt about a change that can only take access away leaves the verdict known.
    let is_stricter = |change: &Change| shift(change) == Shift::Loses || change.to == Decision::Deny;
    // So does one about a request that has neither permit nor deny on either side.
    let is_idle =
        |change: &Change| shift(change) == Shift::Neither && !change.from.is_definite() && !change.to.is_definite();
    let is_settled = |change: &&Change| {
        change.region.confirmed || (change.region.in_doubt && (is_stricter(change) || is_idle(change)))
    };
    let (settled, unsettled): (Vec<&Change>, Vec<&Change>) =
        changes.found.iter().map(|found| &found.change).partition(is_settled);
    let may_gain_directly = grants.iter().any(|finding| finding.doubtful && finding.state == State::New);
    let any = |wanted| settled.iter().any(|change| shift(change) == wanted);
    match (any(Shift::Gains), any(Shift::Loses)) {
        (true, true) => Verdict::Mixed,
        (true, false) => Verdict::Widened,
        // What is still unknown could be new access.
        _ if !changes.exhaustive || !unsettled.is_empty() => Verdict::Unknown,
        (false, true) => Verdict::Narrowed,
        _ if may_gain_directly => Verdict::Unknown,
        _ if changes.found.is_empty() && grants.is_empty() => Verdict::Equivalent,
        _ => Verdict::Changed,
    }
}

/// What the gate needs to know of each change. The first finding about a change has the change's id.
pub fn findings(edit: &Edit<'_>, changes: &Changes, was_complete: bool) -> Vec<Finding> {
    let is_destroyed = edit.pair.is_destroyed();
    let mut findings = Vec::new();
    for found in &changes.found {
        let Change { from, to, .. } = found.change;
        let access = match edit.shift(from, to) {
            Shift::Gains => Some(FindingKind::NewAccess),
            Shift::Loses => Some(FindingKind::LostAccess),
            Shift::Neither => None,
        };
        let uncovered = (from.is_definite() && !to.is_definite() && !is_destroyed).then_some(FindingKind::Coverage);
        let mut kinds = access.into_iter().chain(uncovered);
        let first = kinds.next().map(|kind| finding(edit, found, kind, &found.change.summary, Digest::clone));
        let of_second = |digest: &Digest| Digest::of([FindingKind::Coverage.name(), &digest.full()]);
        let second = kinds.next().map(|kind| finding(edit, found, kind, "now without permit or deny", of_second));
        for mut finding in first.into_iter().chain(second) {
            finding.grave |= finding.kind == FindingKind::Coverage && (from == Decision::Deny || was_complete);
            findings.push(finding);
        }
    }
    findings
}

/// `identify` makes the finding's digest from the change's.
fn finding(
    edit: &Edit<'_>,
    found: &Found,
    kind: FindingKind,
    summary: &str,
    identify: fn(&Digest) -> Digest,
) -> Finding {
    let Change { id, region, rank, .. } = &found.change;
    let (file, line) = place(&found.change, &edit.pair.new);
    Finding {
        change: Some(id.clone()),
        risks: rank.risks.clone(),
        level: rank.level.filter(|_| kind == FindingKind::NewAccess || !rank.risks.is_empty()),
        parts: found.parts.iter().map(|part| identify(part).full()).collect(),
        witness: Some(region.witness.clone()),
        doubtful: !region.confirmed,
        ..Finding::new(kind, &identify(&found.digest), format!("{summary}: {}", region.sentence()), file, line)
    }
}

/// The line of the head that a reviewer should look at.
fn place<'a>(change: &'a Change, head: &'a Entry) -> (&'a str, usize) {
    change.after.first().map_or((&head.path, 1), |rule| (&rule.file, rule.line))
}
