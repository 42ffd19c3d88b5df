//! Follows witnesses through history, to learn which commit gave each its decision and which took it away.

use super::readable;
use super::step::Effects;
use crate::analysis::changes::{self, Edit};
use crate::analysis::engine::{Frame, Session, Settings, schema_of};
use crate::analysis::replay::prepare;
use crate::common::{Result, workers};
use crate::policy::{Decision, Entry, Request, Schema, Witness, decide};
use crate::results::{Attribution, Change, Report, State, Transient, Vocabulary};
use crate::revision::{CommitInfo, Repository};
use crate::workspace::{Cache, Changeset, Pair, Selection};
use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::sync::Arc;

type Name = (Arc<str>, String);
/// The commits behind each net change of one entry point.
type ByChange = Vec<Vec<Attribution>>;

/// A request whose decision in the later release differs from the earlier one's.
struct Lasting {
    /// The index of its entry point among the releases' pairs.
    line: usize,
    witness: Witness,
    decisions: (Decision, Decision),
    /// The index of the net change that it is the witness of.
    change: Option<usize>,
    /// Of the findings that it is the witness of.
    fingerprints: Vec<String>,
    /// The last commit that gave it its final decision.
    since: Option<Attribution>,
    /// The commit just before the last one that took that decision away again.
    undone_after: Option<String>,
}

struct Passing {
    entry: Name,
    policy: String,
    vocabulary: Vocabulary,
    change: Change,
    opened: Attribution,
}

pub struct Watches<'a> {
    repository: &'a Repository,
    selection: &'a Selection,
    net: &'a Changeset,
    /// Each entry point's line, by what it is called at the commit reached.
    lines: BTreeMap<Name, usize>,
    /// For each line, the last commit that touched it.
    touched: BTreeMap<usize, CommitInfo>,
    change_counts: Vec<usize>,
    lasting: Vec<Lasting>,
    passing: Vec<Passing>,
    transient: Vec<Transient>,
}

fn name(entry: &Entry) -> Name {
    (entry.path.clone(), entry.root.name.clone())
}

fn decision(entry: &Entry, schema: &Schema, witness: &Witness) -> Decision {
    decide(&entry.root, &prepare(entry, schema, &Request::from(witness))).decision()
}

impl<'a> Watches<'a> {
    pub fn new(repository: &'a Repository, selection: &'a Selection, net: &'a Changeset, report: &Report) -> Self {
        let pairs = || net.pairs.iter().enumerate();
        let lines = pairs()
            .map(|(line, pair)| (name(&pair.new), line))
            .chain(pairs().map(|(line, pair)| (name(&pair.old), line)))
            .collect();
        let changes = report.policies.iter().enumerate().flat_map(|(line, policy)| {
            policy.changes.iter().enumerate().map(move |(index, change)| (line, policy, index, change))
        });
        let lasting = changes.map(|(line, policy, index, change)| Lasting {
            line,
            witness: change.region.witness.clone(),
            decisions: (change.from, change.to),
            change: Some(index),
            fingerprints: policy.findings_of(change).map(|finding| finding.fingerprint.clone()).collect(),
            undone_after: None,
            since: None,
        });
        // A finding that is not a change, such as a violated property, can come and go as well.
        let standalone = pairs().zip(&report.policies).flat_map(|((line, pair), policy)| {
            let schema = LazyCell::new(|| schema_of(&[&pair.new, &pair.old]));
            let new = policy.findings.iter().filter(|finding| finding.change.is_none() && finding.state == State::New);
            new.filter_map(move |finding| {
                let witness = finding.witness.clone()?;
                let decisions = (decision(&pair.old, &schema, &witness), decision(&pair.new, &schema, &witness));
                let fingerprints = vec![finding.fingerprint.clone()];
                (decisions.0 != decisions.1).then_some(Lasting {
                    line,
                    witness,
                    decisions,
                    change: None,
                    fingerprints,
                    since: None,
                    undone_after: None,
                })
            })
        });
        let change_counts = report.policies.iter().map(|policy| policy.changes.len()).collect();
        Self {
            repository,
            selection,
            net,
            lines,
            touched: BTreeMap::new(),
            change_counts,
            lasting: lasting.chain(standalone).collect(),
            passing: Vec::new(),
            transient: Vec::new(),
        }
    }

    /// The line of an entry point that a commit touches, which it keeps through renames.
    pub fn follow(&mut self, pair: &Pair) -> Option<usize> {
        let line = *self.lines.get(&name(&pair.old)).or_else(|| self.lines.get(&name(&pair.new)))?;
        self.lines.insert(name(&pair.new), line);
        Some(line)
    }

    /// Those that are followed, by line.
    pub fn witnesses(&self) -> BTreeMap<usize, Vec<Witness>> {
        let mut all: BTreeMap<usize, Vec<Witness>> = BTreeMap::new();
        self.lasting.iter().for_each(|lasting| all.entry(lasting.line).or_default().push(lasting.witness.clone()));
        all
    }

    pub fn advance(
        &mut self,
        pair: &Pair,
        line: Option<usize>,
        commit: &CommitInfo,
        parent: &str,
        effects: Effects,
    ) -> Result<()> {
        let schema = effects.schema;
        let branch = Branch::of(self.repository, self.selection, commit, parent, pair)?;
        for mut passing in self.passing.extract_if(.., |passing| passing.entry == name(&pair.old)).collect::<Vec<_>>() {
            let now = decision(&pair.new, &schema, &passing.change.region.witness);
            if pair.new.grants(now) {
                passing.entry = name(&pair.new);
                self.passing.push(passing);
            } else {
                let Passing { policy, vocabulary, change, opened, .. } = passing;
                self.transient.push(Transient {
                    closed: branch.attribute(&change.region.witness, now),
                    policy,
                    vocabulary,
                    change,
                    opened,
                });
            }
        }
        for change in effects.passing {
            let (opened, vocabulary) =
                (branch.attribute(&change.region.witness, change.to), Vocabulary::of(pair.new.dialect));
            self.passing.push(Passing {
                entry: name(&pair.new),
                policy: pair.new.name.clone(),
                vocabulary,
                change,
                opened,
            });
        }
        let Some(line) = line else { return Ok(()) };
        self.touched.insert(line, commit.clone());
        self.lasting.extend(effects.lasting.into_iter().map(|(witness, from, to)| Lasting {
            line,
            witness,
            decisions: (from, to),
            change: None,
            fingerprints: Vec::new(),
            undone_after: None,
            since: None,
        }));
        let mut reaches = effects.reaches.into_iter();
        let on_line = self.lasting.iter_mut().filter(|lasting| lasting.line == line);
        let mut watched: Vec<&mut Lasting> = on_line.filter(|_| reaches.next().unwrap_or(true)).collect();
        let moves = workers::map(&watched, |lasting| {
            let is_final = |entry| decision(entry, &schema, &lasting.witness) == lasting.decisions.1;
            let now = is_final(&pair.new);
            (lasting.since.is_some() || (now && is_final(&pair.old)), now)
        })?;
        for (lasting, was_and_is_final) in watched.iter_mut().zip(moves) {
            match was_and_is_final {
                (false, true) => lasting.since = Some(branch.attribute(&lasting.witness, lasting.decisions.1)),
                (true, false) => (lasting.since, lasting.undone_after) = (None, Some(parent.into())),
                _ => {}
            }
        }
        Ok(())
    }

    /// The fingerprints of findings that were undone for a while, with the commit before that.
    pub fn returned(&self) -> Vec<(Vec<String>, String)> {
        let of_findings = self.lasting.iter().filter(|lasting| !lasting.fingerprints.is_empty());
        of_findings.filter_map(|lasting| Some((lasting.fingerprints.clone(), lasting.undone_after.clone()?))).collect()
    }

    /// For each entry point and net change, the commits that brought it in; and the access that came and went.
    /// `is_whole_story` says that the commits lead all the way from one release to the other.
    pub fn finish(self, is_whole_story: bool, settings: &Settings) -> Result<(Vec<ByChange>, Vec<Transient>)> {
        let mut all = Vec::new();
        for (line, (pair, count)) in self.net.pairs.iter().zip(&self.change_counts).enumerate() {
            let mut commits = vec![Vec::new(); *count];
            let watched: Vec<&Lasting> =
                self.lasting.iter().filter(|lasting| lasting.line == line && lasting.since.is_some()).collect();
            let homes = if *count == 0 {
                Vec::new()
            } else {
                workers::isolated(|| changes_holding(pair, self.net, &watched, settings))?
            };
            for (lasting, homes) in watched.iter().zip(homes) {
                for home in homes.into_iter().filter(|home| home < count) {
                    let own: &mut Vec<Attribution> = &mut commits[home];
                    own.extend(lasting.since.clone().filter(|since| !own.contains(since)));
                }
            }
            // A change that no witness can be followed for, such as a possible one, is put down to the last edit.
            let last = self
                .touched
                .get(&line)
                .filter(|_| is_whole_story)
                .map(|commit| Attribution { commit: commit.clone(), merged_in: None });
            commits.iter_mut().filter(|own| own.is_empty()).for_each(|own| own.extend(last.clone()));
            all.push(commits);
        }
        Ok((all, self.transient))
    }
}

/// For each watched request, the net changes whose regions hold it.
fn changes_holding(pair: &Pair, net: &Changeset, watched: &[&Lasting], settings: &Settings) -> Result<Vec<Vec<usize>>> {
    let mut session =
        Session::open(&Frame::new(vec![&pair.new, &pair.old], net.configs.iter().collect()), &[], settings)?;
    let (new, old) = (session.encoder.tree(&pair.new.root), session.encoder.tree(&pair.old.root));
    let edit = Edit::new(&mut session, pair, &old, &new);
    let changes = changes::find(&mut session, &edit)?;
    let homes = |lasting: &&Lasting| {
        let request = prepare(&pair.new, &session.encoder.schema, &Request::from(&lasting.witness));
        let mut reading = session.encoder.logic.reading(&request);
        let holding = changes.found.iter().enumerate().filter(|(_, found)| {
            (found.change.from, found.change.to) == lasting.decisions && reading.holds(found.formula)
        });
        lasting
            .change
            .map_or_else(|| holding.map(|(index, _)| index).filter(|_| changes.exhaustive).collect(), |own| vec![own])
    };
    Ok(watched.iter().map(homes).collect())
}

/// A mainline commit, and what each commit that it merged did to one entry point.
struct Branch<'a> {
    mainline: &'a CommitInfo,
    edits: Vec<(CommitInfo, Schema, Pair)>,
}

impl<'a> Branch<'a> {
    fn of(
        repository: &Repository,
        selection: &Selection,
        mainline: &'a CommitInfo,
        onto: &str,
        pair: &Pair,
    ) -> Result<Self> {
        /// Bounds the memory that one long-lived branch takes.
        const MOST_EDITS: usize = 100;
        let (mut edits, cache) = (Vec::new(), Cache::default());
        for (commit, parent) in repository.merged_by(&mainline.id, onto)?.into_iter().rev() {
            let Some(parent) = parent.filter(|_| edits.len() < MOST_EDITS) else { continue };
            let (old, mut new) = (repository.snapshot(&parent)?, repository.snapshot(&commit.id)?);
            let pairs = readable::compare(&old, &mut new, selection, &cache, &mut Vec::new())
                .map(|changeset| changeset.pairs)
                .unwrap_or_default();
            let own = pairs
                .into_iter()
                .find(|own| own.differs && [&pair.old, &pair.new].iter().any(|entry| name(entry) == name(&own.new)));
            edits.extend(own.map(|own| (commit, schema_of(&[&own.new, &own.old]), own)));
        }
        Ok(Self { mainline, edits })
    }

    /// The last merged commit that gave the request this decision, or else the mainline commit itself.
    fn attribute(&self, witness: &Witness, to: Decision) -> Attribution {
        let gave_it = |(_, schema, pair): &&(CommitInfo, Schema, Pair)| {
            decision(&pair.new, schema, witness) == to && decision(&pair.old, schema, witness) != to
        };
        match self.edits.iter().find(gave_it) {
            Some((commit, ..)) => Attribution { commit: commit.clone(), merged_in: Some(self.mainline.clone()) },
            None => Attribution { commit: self.mainline.clone(), merged_in: None },
        }
    }
}
