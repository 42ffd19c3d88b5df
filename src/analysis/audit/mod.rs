//! The net change between two releases, and the commits behind it.

mod history;
mod readable;
mod step;
mod watch;

use super::diff;
use super::engine::Settings;
use crate::analysis::Including;
use crate::common::{Problem, Result, Sides};
use crate::results::{Attribution, Audit, Report};
use crate::revision::{Mainline, Repository, Snapshot};
use crate::workspace::{self, Cache, Changeset, Extent, Selection, TextDiff};
use history::{History, Seen};
use watch::Watches;

pub struct Audited {
    /// Not yet judged.
    pub report: Report,
    pub net: Changeset,
    /// Whether a question about the history is open that the report has no entry point to hang on.
    pub is_unfinished: bool,
    /// For each net change that was undone and brought back: its findings' fingerprints, and the last commit
    /// that had it before that.
    pub returned: Vec<(Vec<String>, String)>,
}

fn commit_of<'s>(end: &'s Snapshot<'_>) -> Result<&'s str> {
    end.commit.as_deref().ok_or_else(|| Problem::new(format!("`audit` needs a commit at each end: {}", end.label)))
}

pub fn audit<'r>(
    repository: &'r Repository,
    releases: &Sides<Snapshot<'r>>,
    selection: &Selection,
    settings: &Settings,
) -> Result<Audited> {
    let Sides { base: from, head: to } = releases;
    let (first, last) = (commit_of(from)?, commit_of(to)?);
    let Mainline { start, commits } = repository.mainline(first, last)?;
    let has_diverged = start != first;
    if has_diverged && commits.is_empty() {
        return Err(Problem::new(format!("the range is reversed: `{}` comes before `{}`", to.label, from.label))
            .hint(format!("did you mean `{}..{}`?", to.label, from.label)));
    }
    let net = workspace::compare(
        Sides { base: from, head: to },
        &Selection { extent: Extent::Everything, ..selection.clone() },
        &Cache::until(settings.deadline),
    )?;
    let mut report = diff(&net, None, Including::All, settings)?;
    if has_diverged {
        report.notes.push(format!(
            "{0} is not an ancestor of {1}, so the timeline starts where they parted, at {start:.10}. \
             A change that names no commit comes from an edit that only {0} has.",
            from.label, to.label
        ));
    }
    let mut audit =
        Audit { commits: commits.len(), reproduce: format!("policy-impact audit {first}..{last}"), ..Audit::default() };
    let selection = Selection { text: TextDiff::LeftOut, ..selection.clone() };
    let watches = Watches::new(repository, &selection, &net, &report);
    let Seen { watches, timeline, unanswered } =
        History::new(repository, &selection, &net, settings, watches, &start)?.follow(&commits)?;
    audit.timeline = timeline;
    let returned = watches.returned();
    let (attributions, transient) = watches.finish(!has_diverged, settings)?;
    let is_unfinished = report.policies.is_empty() && !unanswered.is_empty();
    for (line, open) in unanswered {
        match report.policies.get_mut(line.unwrap_or_default()) {
            Some(policy) => policy.unanswered.push(open),
            None => report.notes.push(format!("Unknown: {}.", open.question)),
        }
    }
    for (policy, by_change) in report.policies.iter_mut().zip(attributions) {
        policy
            .changes
            .iter_mut()
            .zip(by_change)
            .for_each(|(change, commits): (_, Vec<Attribution>)| change.commits = commits);
    }
    let mut differs = net.pairs.iter().map(|pair| pair.differs);
    report.policies.retain(|policy| {
        differs.next().unwrap_or(true) || !policy.properties.is_empty() || !policy.unanswered.is_empty()
    });
    report.audit = Some(Audit { transient, ..audit });
    Ok(Audited { report, net, is_unfinished, returned })
}
