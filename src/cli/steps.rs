//! A change that was approved step by step. Each request that the whole changes is changed by one of its steps, so
//! if every step passes the gate, so does the whole.

use super::options::Options;
use crate::analysis;
use crate::common::Sides;
use crate::config::Config;
use crate::results::{Approval, Report, Severity, Status};
use crate::revision::{Comparison, Repository, Snapshot};
use crate::workspace::{self, Cache, Selection, TextDiff};

const MOST_STOPS: usize = 32;

pub struct Steps<'a> {
    pub repository: &'a Repository,
    pub approvals: &'a [Approval],
    /// It holds throughout, so that no step can switch off the check of the next.
    pub config: &'a Config,
    pub selection: &'a Selection,
    pub options: &'a Options,
}

/// A revision that can be reached from the base by steps that pass.
struct Reached<'r> {
    snapshot: Snapshot<'r>,
    /// The last that one of those steps needed.
    approval: Option<Approval>,
}

impl<'a> Steps<'a> {
    /// Marks what fails in the report as approved, if its steps are.
    pub fn honour(&self, report: &mut Report, ends: &Sides<Snapshot<'a>>) {
        let Some(approval) = self.covering(ends) else { return };
        for policy in &mut report.policies {
            let blocking = policy.findings.iter_mut().filter(|finding| finding.severity <= Severity::Possible);
            blocking.for_each(|finding| finding.approval = Some(approval.clone()));
            policy.approval = Some(approval.clone());
        }
        for file in report.not_analysed.iter_mut().filter(|file| file.inconclusive) {
            file.approval.get_or_insert(approval.clone());
        }
        self.options.gate([self.config]).weigh(report);
    }

    /// The commits at which approvals were recorded and their parents, each merged with the base in case that has
    /// moved on.
    fn stops(&self, base: &str) -> Vec<Snapshot<'a>> {
        let recorded = self.approvals.iter().filter_map(|approval| approval.base.as_ref());
        let mut commits: Vec<String> = Vec::new();
        for name in recorded.flat_map(|commit| [format!("{commit}~"), commit.clone()]) {
            commits.extend(self.repository.commit_id(&name).filter(|id| id != base && !commits.contains(id)));
        }
        let merged =
            |commit: &String| self.repository.snapshots(&Comparison::Merge { base: base.into(), head: commit.clone() });
        commits.iter().take(MOST_STOPS).filter_map(|commit| Some(merged(commit).ok()?.head)).collect()
    }

    fn covering(&self, Sides { base, head }: &Sides<Snapshot<'a>>) -> Option<Approval> {
        let stops = Some(self.stops(base.commit.as_deref()?)).filter(|stops| !stops.is_empty())?;
        let mut reached = vec![Reached { snapshot: base.clone(), approval: None }];
        for stop in stops {
            reached.extend(self.reach(&reached, stop));
        }
        self.reach(&reached, head.clone())?.approval
    }

    /// An approval may be of the last step, of the last two, or of all since the base.
    fn reach(&self, earlier: &[Reached<'a>], snapshot: Snapshot<'a>) -> Option<Reached<'a>> {
        let mut starts =
            earlier.iter().enumerate().rev().filter(|(index, _)| *index == 0 || index + 2 >= earlier.len());
        let (start, step) = starts.find_map(|(_, start)| Some((start, self.passing(&start.snapshot, &snapshot)?)))?;
        let used = step.findings().find_map(|(_, finding)| finding.approval.clone());
        let used = used.or_else(|| step.not_analysed.iter().find_map(|file| file.approval.clone()));
        Some(Reached { snapshot, approval: used.or(start.approval.clone()) })
    }

    fn passing(&self, base: &Snapshot<'a>, head: &Snapshot<'a>) -> Option<Report> {
        let selection =
            Selection { config: Some(self.config.clone()), text: TextDiff::LeftOut, ..self.selection.clone() };
        let changeset = workspace::compare(Sides { base, head }, &selection, &Cache::default()).ok()?;
        let mut report =
            analysis::diff(&changeset, None, analysis::Including::Reached, &self.options.settings()).ok()?;
        report.base = Some(Default::default());
        self.options.gate([self.config]).judge(&mut report, self.approvals);
        (report.status == Status::Pass).then_some(report)
    }
}
