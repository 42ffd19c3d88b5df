//! The commits between two releases, one after another.

use super::readable;
use super::step::{self, Effects};
use super::watch::Watches;
use crate::analysis::engine::Settings;
use crate::common::{Problem, Result, progress, workers};
use crate::policy::Witness;
use crate::results::{Step, Unanswered};
use crate::revision::{CommitInfo, Repository, Snapshot};
use crate::workspace::{Cache, Changeset, Pair, Selection};
use std::collections::BTreeMap;

/// So many commits are analysed on all cores while the next are read.
const COMMITS_AT_ONCE: usize = 8;

pub struct History<'a> {
    repository: &'a Repository,
    selection: &'a Selection,
    net: &'a Changeset,
    settings: &'a Settings,
    cache: Cache,
    /// The last readable version of each file.
    previous: Snapshot<'a>,
    /// The last commit as it really is.
    parent: Snapshot<'a>,
    seen: Seen<'a>,
}

/// What the commits so far did.
pub struct Seen<'a> {
    pub watches: Watches<'a>,
    pub timeline: Vec<Step>,
    /// Each with its place among the releases' entry points, if it has one.
    pub unanswered: Vec<(Option<usize>, Unanswered)>,
}

/// A commit that is read and not yet analysed.
struct Read<'c> {
    commit: &'c CommitInfo,
    parent: String,
    changeset: Changeset,
    /// For each pair that differs, its line among the releases' pairs.
    lines: Vec<Option<usize>>,
    broken: Vec<Problem>,
}

impl Read<'_> {
    fn pairs(&self) -> impl Iterator<Item = (&Pair, Option<usize>)> {
        self.changeset.pairs.iter().filter(|pair| pair.differs).zip(self.lines.iter().copied())
    }
}

impl<'a> History<'a> {
    pub fn new(
        repository: &'a Repository,
        selection: &'a Selection,
        net: &'a Changeset,
        settings: &'a Settings,
        watches: Watches<'a>,
        start: &str,
    ) -> Result<Self> {
        let (previous, cache) = (repository.snapshot(start)?, Cache::until(settings.deadline));
        let seen = Seen { watches, timeline: Vec::new(), unanswered: Vec::new() };
        Ok(Self { repository, selection, net, settings, cache, parent: previous.clone(), previous, seen })
    }

    pub fn follow(mut self, commits: &[CommitInfo]) -> Result<Seen<'a>> {
        progress::begin("commits", commits.len());
        let (mut unread, mut batch) = (commits, Vec::new());
        while !(unread.is_empty() && batch.is_empty()) {
            if self.settings.deadline.has_passed() {
                let question =
                    format!("what the last {} commits did: the time limit passed", unread.len() + batch.len());
                self.seen.unanswered.push((None, Unanswered { kind: None, question }));
                break;
            }
            let next = unread.split_off(..COMMITS_AT_ONCE.min(unread.len())).unwrap_or_default();
            let (witnesses, net, settings) = (self.seen.watches.witnesses(), self.net, self.settings);
            let read_next = || next.iter().map(|commit| self.read(commit)).collect::<Result<Vec<_>>>();
            let (effects, next) = workers::meanwhile(|| effects(&batch, &witnesses, net, settings), read_next)?;
            let mut effects = effects?.into_iter();
            std::mem::replace(&mut batch, next?).into_iter().for_each(|read| self.record(read, &mut effects));
        }
        Ok(self.seen)
    }

    fn read<'c>(&mut self, commit: &'c CommitInfo) -> Result<Read<'c>> {
        let snapshot = self.repository.snapshot(&commit.id)?;
        let (mut readable, mut broken) = (snapshot.clone(), Vec::new());
        let compared = readable::compare(&self.previous, &mut readable, self.selection, &self.cache, &mut broken);
        // A file that stays broken is listed only with the commits that edit it.
        broken.retain(|problem| problem.file().is_some_and(|file| snapshot.get(file) != self.parent.get(file)));
        let changeset = compared.inspect(|_| self.previous = readable).unwrap_or_else(|problem| {
            broken.push(problem);
            Changeset::default()
        });
        self.cache.keep_only(&self.previous);
        let lines =
            changeset.pairs.iter().filter(|pair| pair.differs).map(|pair| self.seen.watches.follow(pair)).collect();
        let parent = std::mem::replace(&mut self.parent, snapshot).commit.unwrap_or_default();
        Ok(Read { commit, parent, changeset, lines, broken })
    }

    fn record(&mut self, read: Read<'_>, effects: &mut impl Iterator<Item = Result<Effects>>) {
        let commit = read.commit.clone();
        let mut step = Step { commit, policies: Vec::new(), opened: 0, closed: 0, other: 0, error: None };
        let mut broken = read.broken.clone();
        for ((pair, line), effects) in read.pairs().zip(effects) {
            let recorded = effects.and_then(|effects| {
                effects.count_in(&mut step, pair);
                for open in &effects.unanswered {
                    let question = format!("for {} in commit {:.10}, {}", pair.new.name, read.commit.id, open.question);
                    self.seen.unanswered.push((line, Unanswered { question, ..open.clone() }));
                }
                self.seen.watches.advance(pair, line, read.commit, &read.parent, effects)
            });
            broken.extend(recorded.err());
        }
        step.error = broken.iter().map(Problem::summary).reduce(|all, next| format!("{all}; {next}"));
        self.seen.timeline.extend((step.error.is_some() || !step.policies.is_empty()).then_some(step));
        progress::advance();
    }
}

/// For each pair that differs, in the order of the commits.
fn effects(
    batch: &[Read<'_>],
    witnesses: &BTreeMap<usize, Vec<Witness>>,
    net: &Changeset,
    settings: &Settings,
) -> Result<Vec<Result<Effects>>> {
    let pairs = Vec::from_iter(batch.iter().flat_map(|read| read.pairs().map(|own| (own, &read.changeset.configs))));
    workers::map_isolated(&pairs, |((pair, line), configs)| {
        let watched = line.and_then(|line| witnesses.get(&line)).map_or(&[][..], Vec::as_slice);
        Ok(step::effects(pair, line.map(|line| &net.pairs[line]), watched, configs, settings))
    })
}
