//! The main job: every question about one edit.

use super::changes::{self, Changes, Edit};
use super::engine::{Frame, Session, Settings};
use super::names::Vocabulary;
use super::properties::{self, Side, Task};
use super::{
    actions, conflicts, coverage, doubts, grants, mistakes, new_report, notes_of, obligations, ranking, redundancy,
    replay, weakening,
};
use crate::common::{Result, Sides, progress, workers};
use crate::config::Config;
use crate::lang::NamedRequest;
use crate::policy::{Difference, Element, Entry};
use crate::results::{Finding, PolicyReport, Presence, Report, State, Verdict};
use crate::workspace::{Changeset, Extent, Pair};

/// The base's properties, which run on the head whatever it says, and those that the head adds.
fn tasks(Sides { base, head }: &Sides<Config>) -> Vec<Task<'_>> {
    let kept = |old| head.properties.iter().find(|new| new.asks_the_same_as(old)).unwrap_or(old);
    let added = head.properties.iter().filter(|new| !base.properties.iter().any(|old| new.asks_the_same_as(old)));
    let inherited = base.properties.iter().map(|old| Task { property: kept(old), inherited: true });
    inherited.chain(added.map(|property| Task { property, inherited: false })).collect()
}

/// With `all`, entry points that did not change are reported too. The report is not yet judged.
pub fn diff(
    changeset: &Changeset,
    requests: Option<&[NamedRequest]>,
    all: bool,
    settings: &Settings,
) -> Result<Report> {
    let Sides { base, head } = &changeset.configs;
    let present = |side: fn(&Pair) -> &Entry| {
        changeset.pairs.iter().map(side).filter(|entry| !entry.is_absent()).collect::<Vec<_>>()
    };
    let (old_entries, new_entries) = (present(|pair| &pair.old), present(|pair| &pair.new));
    let every_entry = [&new_entries[..], &old_entries].concat();
    if changeset.extent == Extent::Everything && !head.properties.is_empty() && !every_entry.is_empty() {
        Vocabulary::new(&every_entry, &[base, head]).check_properties(head)?;
    }
    let tasks = tasks(&changeset.configs);
    let sides = |index: usize| {
        let Pair { old, new, .. } = &changeset.pairs[index];
        [Side { entry: old, all: &old_entries, config: base }, Side { entry: new, all: &new_entries, config: head }]
    };
    let differs = |entry: &Entry| {
        changeset
            .pairs
            .iter()
            .any(|pair| pair.differs && (std::ptr::eq(&pair.new, entry) || std::ptr::eq(&pair.old, entry)))
    };
    let is_wanted = |index: &usize| {
        all || changeset.pairs[*index].differs
            || tasks
                .iter()
                .any(|task| sides(*index).into_iter().any(|side| properties::reaches(task.property, side, differs)))
    };
    let pairs: Vec<usize> = (0..changeset.pairs.len()).filter(is_wanted).collect();
    let analyse = |index: &usize| {
        let (pair, [old, new]) = (&changeset.pairs[*index], sides(*index));
        let mut report = compare(pair, &changeset.configs, requests, settings)?;
        let warnings = properties::verify(&tasks, Some(old), new, &pair.key, settings, &mut report)?;
        progress::advance();
        Ok((report, warnings))
    };
    progress::begin("entry points", pairs.len());
    let (mut policies, slips): (Vec<PolicyReport>, Vec<Vec<String>>) =
        workers::map_isolated(&pairs, analyse)?.into_iter().unzip();
    properties::drop_unrelated(&mut policies, changeset.has_other_files || pairs.len() < changeset.pairs.len());
    let warnings = [unused_attributes(changeset, &every_entry), slips.concat()].concat();
    if changeset.configs.differ() {
        let findings = workers::isolated(|| weakening::findings(&changeset.configs, every_entry, settings))?;
        attach(&mut policies, findings, head);
    }
    let (files, not_analysed, notes) =
        (changeset.files.clone(), changeset.not_analysed.clone(), changeset.notes.clone());
    let reported = pairs.iter().map(|index| &changeset.pairs[*index]).flat_map(|pair| [&pair.old, &pair.new]);
    let notes = [notes, notes_of(reported)].concat();
    Ok(Report { policies, files, not_analysed, notes, warnings, ..new_report(&[base, head], settings) })
}

/// A policy that was not read may use any attribute, so nothing is said unless all were.
fn unused_attributes(changeset: &Changeset, entries: &[&Entry]) -> Vec<String> {
    let head = &changeset.configs.head;
    let is_partial = changeset.has_other_files || changeset.is_of_two_files || !changeset.not_analysed.is_empty();
    if is_partial || !head.narrows_requests() {
        return Vec::new();
    }
    Vocabulary::new(entries, &[head]).unused_attributes(head)
}

/// Findings about the config are listed once, with the first entry point.
fn attach(policies: &mut Vec<PolicyReport>, findings: Vec<Finding>, config: &Config) {
    if policies.is_empty() && !findings.is_empty() {
        let (name, file) = (config.path().into(), config.path().into());
        policies.push(PolicyReport {
            name,
            file,
            language: "config".into(),
            verdict: Verdict::Equivalent,
            exhaustive: true,
            ..PolicyReport::default()
        });
    }
    policies.iter_mut().take(1).for_each(|first| first.findings.extend(findings.clone()));
}

fn compare(
    pair: &Pair,
    configs: &Sides<Config>,
    requests: Option<&[NamedRequest]>,
    settings: &Settings,
) -> Result<PolicyReport> {
    let mut report = PolicyReport { edited_files: pair.edited_files.clone(), ..PolicyReport::of(&pair.new) };
    report.presence =
        pair.is_lopsided().then(|| if pair.old.is_absent() { Presence::Added } else { Presence::Deleted });
    if pair.difference() == Difference::None && requests.is_none() {
        return Ok(PolicyReport { verdict: Verdict::Equivalent, exhaustive: true, ..report });
    }
    let mut session = Session::open(&Frame::new(vec![&pair.new, &pair.old], configs.iter().collect()), &[], settings)?;
    let (new, old) = (session.encoder.tree(&pair.new.root), session.encoder.tree(&pair.old.root));
    let edit = Edit::new(&mut session, pair, &old, &new);
    let mut changes = changes::find(&mut session, &edit)?;
    if let Some(requests) = requests {
        (report.replay, report.replayed) =
            (Some(replay::replay(&mut session, &edit, &mut changes, requests)?), Some(requests.len()));
    }
    let readings = doubts::worth_weighing(&mut session, &edit, &changes);
    doubts::weigh(&mut session, &edit, &readings, &mut changes)?;
    let grants = grants::findings(&mut session, &edit, &readings)?;
    report.verdict = changes::verdict(&edit, &changes, &grants);
    let (coverage, completeness) = coverage::compare(&mut session, &edit, &changes);
    let obligations = obligations::findings(&mut session, &edit)?;
    report.not_modelled = session.not_modelled();
    ranking::rank(&mut session, &edit, &mut changes)?;
    report.findings = changes::findings(&edit, &changes, coverage.base_complete == Some(true));
    report.findings.extend(grants.into_iter().chain(completeness).chain(obligations));
    report.findings.extend(mistakes::made(&session, &edit));
    report.findings.extend(structural_findings_under_every_reading(&mut session, &edit)?);
    let Changes { found, exhaustive } = &changes;
    report.exhaustive = *exhaustive && found.iter().all(|found| !found.change.region.is_unmodelled());
    report.changes = changes.found.into_iter().map(|found| found.change).collect();
    let report = PolicyReport { coverage, unanswered: session.unanswered, space: session.space, ..report };
    Ok(report)
}

/// What is needed under the usual reading is needed, so the slower question is asked only after a finding.
fn structural_findings_under_every_reading(session: &mut Session, usual: &Edit<'_>) -> Result<Vec<Finding>> {
    let findings = structural_findings(session, usual)?;
    let roots = [usual.old.element, usual.new.element];
    if findings.is_empty() || roots.iter().all(|root| root.forks().is_empty()) {
        return Ok(findings);
    }
    let [old, new] = roots.map(Element::unsettled);
    let (old, new) = (session.encoder.tree(&old), session.encoder.tree(&new));
    let edit = Edit::new(session, usual.pair, &old, &new);
    structural_findings(session, &edit)
}

fn structural_findings(session: &mut Session, edit: &Edit<'_>) -> Result<Vec<Finding>> {
    let mut findings = redundancy::compare(session, edit);
    let edited = |in_head: bool| edit.foci.iter().filter(move |focus| focus.in_head == in_head).map(|focus| focus.node);
    let (old_actions, whole): (_, Vec<usize>) = (
        actions::listed_in(session, edited(false)),
        findings.iter().filter(|finding| finding.state != State::Fixed).map(|finding| finding.line).collect(),
    );
    if edited(true).next().is_some() {
        let edited_rules: rustc_hash::FxHashSet<_> =
            edited(true).map(std::ptr::from_ref).map(<*const _>::addr).collect();
        let is_added = |rule: &crate::smt::Node<'_>, action| {
            !old_actions.contains(&action) && edited_rules.contains(&std::ptr::from_ref(rule).addr())
        };
        let of_actions = actions::findings(session, edit.new, &edit.pair.key, State::New, is_added);
        let is_whole = |finding: &Finding| {
            whole.contains(&finding.line) && findings.iter().any(|other| other.rule == finding.rule)
        };
        findings.extend(of_actions.into_iter().filter(|finding| !is_whole(finding)).collect::<Vec<_>>());
    }
    findings.extend(conflicts::created(session, edit)?);
    Ok(findings)
}
