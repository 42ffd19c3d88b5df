//! The report on a pull or merge request, which is about the result of merging it.

use super::diff::Revisions;
use super::options::Options;
use crate::common::Result;
use crate::results::{Report, Status};
use crate::revision::{Comparison, Landing, Proposal, Repository, matching_lines};
use std::collections::BTreeSet;

pub struct Request<'a> {
    repository: Repository,
    landing: Landing,
    proposal: &'a Proposal,
}

impl<'a> Request<'a> {
    pub fn open(proposal: &'a Proposal) -> Result<Self> {
        let repository = Repository::open()?;
        Ok(Self { landing: repository.landing(proposal), repository, proposal })
    }

    /// `revisions` gives only the paths.
    pub fn report(&self, revisions: &Revisions, options: &Options) -> Result<Report> {
        let mut report = revisions.report(options, None, Some(&self.landing.comparison))?;
        let edits_policies = !report.policies.is_empty() || !report.files.is_empty();
        if let Some(fetch) = self.landing.missing_target.as_ref().filter(|_| edits_policies) {
            report.notes.push(format!(
                "The target branch is not in this clone, so the result of merging into it is not known. \
                 Fetch all history, or run `{fetch}` first."
            ));
            report.status = report.status.max(Status::Inconclusive);
        }
        report.approve = revisions.approving(&report, &self.as_typed(), options);
        if report.policies.iter().any(|policy| !policy.findings.is_empty() || !policy.changes.is_empty()) {
            self.link_to_own_lines(&mut report)?;
        }
        Ok(report)
    }

    /// What the request's author compares, on their branch, to see the same.
    fn as_typed(&self) -> Vec<String> {
        let (Comparison::Merge { base, .. } | Comparison::Commits { base, .. }) = &self.landing.comparison else {
            return Vec::new();
        };
        let remote = if self.proposal.fork.is_some() { "upstream" } else { "origin" };
        let target = self.proposal.branch.as_ref().map_or(base.clone(), |branch| format!("{remote}/{branch}"));
        vec!["--merge".into(), target, "HEAD".into()]
    }

    /// A forge shows the request's own files, whose lines may not be the merge's.
    fn link_to_own_lines(&self, report: &mut Report) -> Result<()> {
        if !self.repository.has_commit(&self.proposal.head) {
            return Ok(());
        }
        let merged = self.repository.snapshots(&self.landing.comparison)?.head;
        let own = self.repository.snapshot(&self.proposal.head)?;
        let of_findings = report.findings().map(|(_, finding)| &finding.file);
        let rules = report.policies.iter().flat_map(|policy| &policy.changes).flat_map(|change| &change.after);
        let files: BTreeSet<&String> = of_findings.chain(rules.map(|rule| &rule.file)).collect();
        let lines_of = |file: &String| Some((file.clone(), matching_lines(&merged.text(file)?, &own.text(file)?)));
        report.links.head_lines = files.into_iter().filter_map(lines_of).collect();
        report.links.commits.head = own.commit;
        Ok(())
    }
}

/// The report with its findings on the lines that its links lead to, where GitHub's annotations go.
pub fn on_own_lines(report: &Report) -> Report {
    let mut moved = report.clone();
    for finding in moved.policies.iter_mut().flat_map(|policy| &mut policy.findings) {
        finding.line = report.links.head_line(&finding.file, finding.line);
    }
    moved
}
