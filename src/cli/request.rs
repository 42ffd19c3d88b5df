//! The report on a pull or merge request, which is about the result of merging it.

use super::diff::Revisions;
use super::options::Options;
use crate::common::Result;
use crate::results::{Report, Status};
use crate::revision::{Landing, Proposal, Repository, matching_lines};
use std::collections::BTreeMap;

pub struct Request<'a> {
    repository: Repository,
    landing: Landing,
    head: &'a str,
}

impl<'a> Request<'a> {
    pub fn open(proposal: &'a Proposal) -> Result<Self> {
        let repository = Repository::open()?;
        Ok(Self { landing: repository.landing(proposal), repository, head: &proposal.head })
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
        Ok(report)
    }

    /// GitHub shows annotations on the request's own files, whose lines may not be the merge's.
    pub fn on_own_lines(&self, report: &Report) -> Result<Report> {
        let mut moved = report.clone();
        if report.findings().next().is_none() || !self.repository.has_commit(self.head) {
            return Ok(moved);
        }
        let merged = self.repository.snapshots(&self.landing.comparison)?.head;
        let own = self.repository.snapshot(self.head)?;
        let lines_of = |file: &str| Some(matching_lines(&merged.text(file)?, &own.text(file)?));
        let mut files = BTreeMap::new();
        for finding in moved.policies.iter_mut().flat_map(|policy| &mut policy.findings) {
            let lines = files.entry(finding.file.clone()).or_insert_with_key(|file| lines_of(file).unwrap_or_default());
            finding.line = lines.get(finding.line.saturating_sub(1)).copied().unwrap_or(finding.line);
        }
        Ok(moved)
    }
}
