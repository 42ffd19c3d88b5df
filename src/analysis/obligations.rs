//! Where a decision is the same, but what comes with it is not.

use super::changes::Edit;
use super::engine::{Session, conditions_to_cover, rule_refs};
use super::region::{Cover, Shown, show};
use crate::common::{Digest, Result};
use crate::policy::{Effect, Element, Obligation, Strength, decide};
use crate::results::{Case, Finding, FindingKind};
use crate::smt::{Formula, Outcome};
use std::collections::BTreeMap;

/// For each obligation of `had`, by id, where `has` gives the same decision without its like.
pub fn missing(session: &mut Session, had: &Outcome, has: &Outcome) -> Vec<(usize, Effect, Formula)> {
    let mut missing = Vec::new();
    for &(id, effect, carried) in had.duties.iter().filter(|duty| !has.duties.contains(duty)) {
        let wanted = session.encoder.obligation(id).clone();
        let mut parts = vec![carried, has.is(effect.decision())];
        for &(other, _, other_carried) in &has.duties {
            let offered = session.encoder.obligation(other).clone();
            if heading(&offered) == heading(&wanted) {
                let same: Vec<Formula> = wanted
                    .args
                    .iter()
                    .zip(&offered.args)
                    .map(|((_, a), (_, b))| session.encoder.same_values(a, b))
                    .collect();
                parts.push(!session.and(same.into_iter().chain([other_carried])));
            }
        }
        missing.push((id, effect, session.and(parts)));
    }
    missing
}

fn heading(obligation: &Obligation) -> (Effect, Strength, &str, Vec<&Option<String>>) {
    (obligation.on, obligation.strength, &obligation.name, obligation.args.iter().map(|(name, _)| name).collect())
}

fn written(session: &Session, obligation: &Obligation) -> String {
    let args = obligation.args.iter().map(|(_, arg)| arg.written(&|attribute| session.encoder.schema.label(attribute)));
    format!(
        "{}{}({})",
        if obligation.strength == Strength::Optional { "optional " } else { "" },
        obligation.name,
        args.collect::<Vec<_>>().join(", ")
    )
}

fn owner<'a>(root: &'a Element, obligation: &Obligation) -> &'a Element {
    let mut owner = None;
    root.visit(&mut |element| owner = owner.or(element.obligations.contains(obligation).then_some(element)));
    owner.unwrap_or(root)
}

pub fn findings(session: &mut Session, edit: &Edit<'_>) -> Result<Vec<Finding>> {
    if !edit.old.has_obligations && !edit.new.has_obligations {
        return Ok(Vec::new());
    }
    // By obligation, and whether it is gained.
    let (mut covers, mut room) = (BTreeMap::<(usize, bool), Cover>::new(), session.settings.max_regions);
    for (condition, origin) in conditions_to_cover(&mut session.encoder, edit.old, edit.new, &edit.foci) {
        if session.is_out_of_time() {
            session.give_up(None, QUESTION);
            break;
        }
        let mut facts = session.facts(condition);
        let (old, new) = (session.outcome(edit.old, &mut facts), session.outcome(edit.new, &mut facts));
        for (had, has, gained) in [(&old, &new, false), (&new, &old, true)] {
            for (id, _, target) in missing(session, had, has) {
                covers.entry((id, gained)).or_default().add(session, (condition, origin), target, &mut room);
            }
        }
    }
    let mut differences = Vec::new();
    for ((id, gained), mut cover) in covers {
        cover.finish(session, Some(FindingKind::Obligation), QUESTION);
        differences.extend((!cover.pieces.is_empty()).then(|| (session.encoder.obligation(id).clone(), gained, cover)));
    }
    let regions =
        |cover: &Cover| cover.pieces.iter().map(|piece| piece.formula).collect::<std::collections::BTreeSet<_>>();
    let mut findings = Vec::new();
    while let Some((obligation, gained, cover)) = differences.pop() {
        let counterpart = differences.iter().position(|(other, other_gained, other_cover)| {
            other.name == obligation.name && *other_gained != gained && regions(other_cover) == regions(&cover)
        });
        let other = counterpart.map(|index| differences.remove(index).0);
        let (old, new) = if gained { (other, Some(obligation)) } else { (Some(obligation), other) };
        findings.push(finding(session, edit, [old, new], &cover)?);
    }
    findings.sort_by(|a, b| a.message.cmp(&b.message));
    Ok(findings)
}

const QUESTION: &str = "whether obligations change";

fn finding(
    session: &mut Session,
    edit: &Edit<'_>,
    versions: [Option<Obligation>; 2],
    cover: &Cover,
) -> Result<Finding> {
    let (old, new) = (edit.old.element, edit.new.element);
    let [before, after] =
        versions.each_ref().map(|version| version.as_ref().map(|obligation| written(session, obligation)));
    let summary = match (&before, &after) {
        (Some(before), Some(after)) => format!("obligation {before} is altered to {after}"),
        (Some(before), None) => format!("obligation {before} is dropped"),
        (None, after) => format!("obligation {} is added", after.as_deref().unwrap_or_default()),
    };
    let (mut cases, mut meaning) = (Vec::new(), Vec::new());
    for piece in &cover.pieces {
        let Shown { region, request } = show(session, piece, &[new, old]);
        let (was, is) = (decide(old, &request), decide(new, &request));
        if was.decision() != is.decision() || was.distinct_duties() == is.distinct_duties() {
            return Err(session.disagreement("obligations", &request));
        }
        meaning.push(session.logic().canonical(piece.formula));
        cases.push(Case { decision: is.decision(), summary: summary.clone(), region, rules: rule_refs(new, &is) });
    }
    meaning.sort();
    let keys = versions.iter().map(|version| {
        version.as_ref().map_or(String::new(), |own| {
            format!("{:?} {:?}", heading(own), own.args.iter().map(|(_, arg)| arg.to_string()).collect::<Vec<_>>())
        })
    });
    let digest = Digest::of(["obligation".into(), edit.pair.key.clone()].into_iter().chain(keys).chain(meaning));
    let deciding = cases
        .first()
        .and_then(|case| case.rules.first())
        .map_or((&*new.place.file, new.place.line), |rule| (&*rule.file, rule.line));
    let (file, line) = versions[1]
        .as_ref()
        .map(|obligation| &owner(new, obligation).place)
        .map_or(deciding, |place| (&*place.file, place.line));
    let decision = cases.first().map_or("", |case| session.dialect.word(case.decision));
    let finding = Finding::new(FindingKind::Obligation, &digest, format!("{summary} on {decision}"), file, line);
    Ok(Finding { obligation: versions.into_iter().flatten().next().map(|obligation| obligation.name), ..finding }
        .showing(cases))
}
