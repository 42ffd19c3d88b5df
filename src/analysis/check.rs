//! Every question about one revision.

use super::engine::{Frame, Session, Settings};
use super::names::Vocabulary;
use super::properties::{self, Revision, Task, Verifier};
use super::{actions, conflicts, coverage, mistakes, new_report, notes_of, ranking, redundancy};
use crate::common::{Result, progress, workers};
use crate::config::Config;
use crate::policy::{Element, Entry};
use crate::results::{Finding, PolicyReport, Report, State, Verdict};
use crate::smt::{Formula, Node};
use crate::workspace::{Extent, Workspace};

/// The report is not yet judged.
pub fn check(workspace: &Workspace, settings: &Settings) -> Result<Report> {
    let (config, entries) = (&workspace.config, workspace.entries.iter().collect::<Vec<_>>());
    if workspace.extent == Extent::Everything && !config.properties.is_empty() {
        Vocabulary::new(&entries, &[config]).check_properties(config)?;
    }
    let tasks: Vec<Task<'_>> = config.properties.iter().map(|property| Task { property, inherited: false }).collect();
    let analyse = |entry: &&Entry| {
        let key = format!("{}\n{}", entry.path, entry.name);
        let mut report = examine(entry, config, &key, settings)?;
        let head = Revision { entry, all: &entries, config };
        let warnings = Verifier { base: None, head, key: &key, settings }.verify(&tasks, &mut report)?;
        progress::advance();
        Ok((report, warnings))
    };
    progress::begin("entry points", entries.len());
    let (mut policies, slips): (Vec<PolicyReport>, Vec<Vec<String>>) =
        workers::map_isolated(&entries, analyse)?.into_iter().unzip();
    properties::drop_unrelated(&mut policies, workspace.extent == Extent::Reached);
    let mut warnings = slips.concat();
    if config.narrows_requests() && workspace.extent == Extent::Everything && workspace.not_analysed.is_empty() {
        warnings.splice(..0, Vocabulary::new(&entries, &[config]).unused_attributes(config));
    }
    Ok(Report {
        policies,
        warnings,
        not_analysed: workspace.not_analysed.clone(),
        notes: notes_of(entries),
        ..new_report(&[config], settings)
    })
}

fn examine(entry: &Entry, config: &Config, key: &str, settings: &Settings) -> Result<PolicyReport> {
    let mut report = PolicyReport { verdict: Verdict::Equivalent, exhaustive: true, ..PolicyReport::of(entry) };
    let mut session = Session::open(&Frame::new(vec![entry], vec![config]), &[], settings)?;
    let root = session.encoder.tree(&entry.root);
    report.coverage.head_complete = coverage::is_complete(&mut session, entry, &root);
    if report.coverage.head_complete == Some(false) {
        report.findings.push(coverage::incomplete(&mut session, entry, key, &root)?);
    }
    report.not_modelled = session.not_modelled();
    let mut redundant = redundancy_findings(&mut session, &entry.root, key);
    // What is needed under the usual reading is needed, so the slower question is asked only after a finding.
    if !redundant.is_empty() && !entry.root.forks().is_empty() {
        redundant = redundancy_findings(&mut session, &entry.root.unsettled(), key);
    }
    report.findings.extend(ranking::standing(&mut session, entry, &root, key));
    report.findings.extend(mistakes::standing(&session, &entry.root, key));
    report.findings.extend(redundant);
    report.findings.extend(conflicts::existing(&mut session, &root, key)?);
    Ok(PolicyReport { unanswered: session.unanswered, space: session.space, ..report })
}

fn redundancy_findings(session: &mut Session, root: &Element, key: &str) -> Vec<Finding> {
    let root = session.encoder.tree(root);
    let redundant = redundancy::find(session, &root, Formula::TRUE, None, redundancy::Detail::Reasons);
    let mut findings: Vec<Finding> =
        redundant.iter().map(|found| found.finding(session, key, State::Existing)).collect();
    let is_needed = |rule: &Node<'_>, _| !redundant.iter().any(|found| std::ptr::eq(found.node.element, rule.element));
    findings.extend(actions::findings(session, &root, key, State::Existing, is_needed));
    findings
}
