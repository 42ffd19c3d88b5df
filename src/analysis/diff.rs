//! The main job: every question about one edit.

use super::changes::{self, Changes, Edit};
use super::engine::{Frame, Session, Settings};
use super::names::Vocabulary;
use super::properties::{self, Revision, Task, Verifier};
use super::{
    actions, conflicts, coverage, doubts, grants, mistakes, new_report, notes_of, obligations, ranking, redundancy,
    replay, weakening,
};
use crate::common::{Result, Side, Sides, progress, workers};
use crate::config::Config;
use crate::lang::NamedRequest;
use crate::policy::{Difference, Element, Entry};
use crate::results::{Finding, PolicyReport, Presence, Report, State, Verdict};
use crate::smt::Node;
use crate::workspace::{Changeset, Extent, Pair};
use rustc_hash::FxHashSet;

/// The base's properties, which run on the head whatever it says, and those that the head adds.
fn tasks(Sides { base, head }: &Sides<Config>) -> Vec<Task<'_>> {
    let kept = |old| head.properties.iter().find(|new| new.asks_the_same_as(old)).unwrap_or(old);
    let added = head.properties.iter().filter(|new| !base.properties.iter().any(|old| new.asks_the_same_as(old)));
    let inherited = base.properties.iter().map(|old| Task { property: kept(old), inherited: true });
    inherited.chain(added.map(|property| Task { property, inherited: false })).collect()
}

/// Which entry points a report has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Including {
    /// Those that the edit reaches, also through a property.
    Reached,
    All,
}

/// The properties, and the entry points that they can name.
struct Context<'c> {
    changeset: &'c Changeset,
    entries: Sides<Vec<&'c Entry>>,
    tasks: Vec<Task<'c>>,
}

impl<'c> Context<'c> {
    fn new(changeset: &'c Changeset) -> Self {
        let present = |side| changeset.pairs.iter().map(|pair| pair.on(side)).filter(|own| !own.is_absent()).collect();
        Self { changeset, entries: Sides::of(present), tasks: tasks(&changeset.configs) }
    }

    fn revisions(&'c self, pair: &'c Pair) -> Sides<Revision<'c>> {
        Sides::of(|side| Revision {
            entry: pair.on(side),
            all: &self.entries[side],
            config: &self.changeset.configs[side],
        })
    }

    fn differs(&self, entry: &Entry) -> bool {
        let has_it = |pair: &Pair| std::ptr::eq(&pair.new, entry) || std::ptr::eq(&pair.old, entry);
        self.changeset.pairs.iter().any(|pair| pair.differs && has_it(pair))
    }

    fn is_reached(&'c self, pair: &'c Pair) -> bool {
        let reaches = |task: &Task<'_>| {
            self.revisions(pair).iter().any(|own| properties::reaches(task.property, *own, |entry| self.differs(entry)))
        };
        pair.differs || self.tasks.iter().any(reaches)
    }
}

/// The report is not yet judged.
pub fn diff(
    changeset: &Changeset,
    requests: Option<&[NamedRequest]>,
    including: Including,
    settings: &Settings,
) -> Result<Report> {
    let (Sides { base, head }, context) = (&changeset.configs, Context::new(changeset));
    let every_entry = [&context.entries.head[..], &context.entries.base].concat();
    if changeset.extent == Extent::Everything && !head.properties.is_empty() && !every_entry.is_empty() {
        Vocabulary::new(&every_entry, &[base, head]).check_properties(head)?;
    }
    let pairs =
        Vec::from_iter(changeset.pairs.iter().filter(|pair| including == Including::All || context.is_reached(pair)));
    let analyse = |pair: &&Pair| {
        let (mut report, revisions) = (compare(pair, &changeset.configs, requests, settings)?, context.revisions(pair));
        let verifier = Verifier { base: Some(revisions.base), head: revisions.head, key: &pair.key, settings };
        let warnings = verifier.verify(&context.tasks, &mut report)?;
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
    let notes = [changeset.notes.clone(), notes_of(pairs.iter().flat_map(|pair| [&pair.old, &pair.new]))].concat();
    let (files, not_analysed) = (changeset.files.clone(), changeset.not_analysed.clone());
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
    let is_of_redundant_rule = |action: &Finding| {
        let stands_there = |own: &Finding| own.state != State::Fixed && own.line == action.line;
        findings.iter().any(stands_there) && findings.iter().any(|own| own.rule == action.rule)
    };
    let mut of_actions = redundant_added_actions(session, edit);
    of_actions.retain(|action| !is_of_redundant_rule(action));
    findings.extend(of_actions);
    findings.extend(conflicts::created(session, edit)?);
    Ok(findings)
}

fn redundant_added_actions(session: &mut Session, edit: &Edit<'_>) -> Vec<Finding> {
    let edited = |side: Side| edit.foci.iter().filter(move |focus| focus.side == side).map(|focus| focus.node);
    let address = |rule: &Node<'_>| std::ptr::from_ref(rule).addr();
    let edited_rules: FxHashSet<usize> = edited(Side::Head).map(address).collect();
    if edited_rules.is_empty() {
        return Vec::new();
    }
    let old_actions = actions::listed_in(session, edited(Side::Base));
    let is_added = |rule: &Node<'_>, action| !old_actions.contains(&action) && edited_rules.contains(&address(rule));
    actions::findings(session, edit.new, &edit.pair.key, State::New, is_added)
}
