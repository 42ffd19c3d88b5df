//! The net change between two releases, and the commits behind it.

mod step;
mod watch;

use super::diff;
use super::engine::Settings;
use crate::common::{Result, workers};
use crate::results::{Attribution, Audit, Report, Step, Unanswered};
use crate::revision::{Repository, Snapshot};
use crate::workspace::{self, Cache, Changeset, Selection};
use watch::Watches;

/// `progress` hears how many commits are done, and how many there are. The report is not yet judged.
pub fn audit<'r>(
    repository: &'r Repository,
    [from, to]: &[Snapshot<'r>; 2],
    selection: &Selection,
    settings: &Settings,
    progress: &dyn Fn(usize, usize),
) -> Result<(Report, Changeset)> {
    let net = workspace::compare(from, to, &Selection { everything: true, ..selection.clone() }, &Cache::default())?;
    let mut report = diff(&net, None, true, settings)?;
    let [first, last] = [from, to].map(|end| end.commit.clone().unwrap_or_else(|| end.label.clone()));
    let commits = repository.mainline(&first, &last)?;
    let mut audit =
        Audit { commits: commits.len(), reproduce: format!("policy-impact audit {first}..{last}"), ..Audit::default() };
    let selection = Selection { without_text: true, ..selection.clone() };
    let (mut watches, cache) = (Watches::new(repository, &selection, &net, &report), Cache::default());
    let mut previous = from.clone();
    for (done, commit) in commits.iter().enumerate() {
        progress(done, commits.len());
        if settings.deadline.has_passed() {
            let question = format!("what the last {} commits did: the time limit passed", commits.len() - done);
            report.notes.push(format!("Unknown: {question}."));
            report
                .policies
                .iter_mut()
                .take(1)
                .for_each(|policy| policy.unanswered.push(Unanswered { kind: None, question: question.clone() }));
            break;
        }
        let snapshot = repository.snapshot(&commit.id)?;
        let mut step =
            Step { commit: commit.clone(), policies: Vec::new(), opened: 0, closed: 0, other: 0, error: None };
        let analysed = workspace::compare(&previous, &snapshot, &selection, &cache).and_then(|changeset| {
            let pairs: Vec<_> =
                changeset.pairs.iter().filter(|pair| pair.differs).map(|pair| (pair, watches.follow(pair))).collect();
            let effects = workers::map(&pairs, |(pair, line)| {
                workers::isolated(|| {
                    step::effects(pair, line.map(|line| &net.pairs[line]), &changeset.configs, settings)
                })
            })?;
            for ((pair, line), effects) in pairs.iter().zip(effects.into_iter().collect::<Result<Vec<_>>>()?) {
                effects.count_in(&mut step, pair);
                report
                    .policies
                    .iter_mut()
                    .take(1)
                    .for_each(|policy| policy.unanswered.extend(effects.unanswered.clone()));
                watches.advance(pair, *line, commit, effects)?;
            }
            Ok(())
        });
        match analysed {
            Ok(()) => previous = snapshot,
            Err(problem) => step.error = Some(problem.summary()),
        }
        cache.keep_only(&previous);
        audit.timeline.extend((step.error.is_some() || !step.policies.is_empty()).then_some(step));
    }
    progress(commits.len(), commits.len());
    let (attributions, transient) = watches.finish(settings)?;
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
    Ok((report, net))
}
