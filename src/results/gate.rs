//! Which findings fail.

use super::{Approval, Finding, FindingKind, PolicyReport, Report, Severity, State, Status};
use crate::common::words::suggestion;
use crate::policy::{Level, Risk};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gate {
    /// Whether what fails by default fails.
    defaults: bool,
    /// Kinds of which every finding fails.
    kinds: BTreeSet<FindingKind>,
    risks: BTreeSet<Risk>,
    /// The lowest level of new access that fails.
    level: Option<Level>,
}

const DEFAULT_KINDS: [FindingKind; 5] = [
    FindingKind::NewAccess,
    FindingKind::Coverage,
    FindingKind::Property,
    FindingKind::Config,
    FindingKind::DirectGrant,
];

/// A standing risk fails only by its own name.
fn named_kinds() -> impl Iterator<Item = FindingKind> {
    FindingKind::ALL.into_iter().filter(|kind| *kind != FindingKind::Risk)
}

impl Default for Gate {
    fn default() -> Self {
        Self { defaults: true, ..Self::OPEN }
    }
}

impl FromStr for Gate {
    type Err = String;

    /// `any`, `none`, or kinds, risks and levels separated by commas.
    fn from_str(text: &str) -> Result<Self, String> {
        text.split(',').try_fold(Self::OPEN, |gate, word| Ok(gate.joined(&Self::of_word(word.trim())?)))
    }
}

impl fmt::Display for Gate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = self.defaults.then_some("default").into_iter().chain(self.kinds.iter().map(|kind| kind.name()));
        let words: Vec<&str> =
            words.chain(self.risks.iter().map(|risk| risk.name())).chain(self.level.map(Level::name)).collect();
        out.write_str(&if words.is_empty() { "none".into() } else { words.join(",") })
    }
}

impl Gate {
    const OPEN: Self = Self { defaults: false, kinds: BTreeSet::new(), risks: BTreeSet::new(), level: None };

    fn of_word(word: &str) -> Result<Self, String> {
        let gate = Self {
            defaults: word == "default",
            kinds: named_kinds().filter(|kind| word == kind.name() || word == "any").collect(),
            risks: Risk::ALL.into_iter().filter(|risk| word == risk.name()).collect(),
            level: Level::ALL.into_iter().find(|level| word == level.name()),
        };
        if gate != Self::OPEN || word == "none" {
            return Ok(gate);
        }
        let known = named_kinds().map(FindingKind::name).chain(Risk::ALL.map(Risk::name));
        let known = known.chain(Level::ALL.map(Level::name)).chain(["any", "default", "none"]);
        let known = Vec::from_iter(known);
        let hint = suggestion(word, &known).unwrap_or_else(|| format!("expected one of {}", known.join(", ")));
        Err(format!("unknown kind of finding, risk or level `{word}`; {hint}"))
    }

    /// Fails on whatever either does.
    pub fn joined(&self, other: &Self) -> Self {
        Self {
            defaults: self.defaults || other.defaults,
            kinds: &self.kinds | &other.kinds,
            risks: &self.risks | &other.risks,
            level: self.level.into_iter().chain(other.level).min(),
        }
    }

    fn names(&self, kind: FindingKind) -> bool {
        self.kinds.contains(&kind) || (self.defaults && DEFAULT_KINDS.contains(&kind))
    }

    /// Whether a finding of this kind that went unseen could have failed.
    fn can_fail_on(&self, kind: FindingKind) -> bool {
        let goes_by_rank = !self.risks.is_empty() || self.level.is_some();
        self.names(kind) || (goes_by_rank && matches!(kind, FindingKind::NewAccess | FindingKind::Risk))
    }

    /// The words on which this gate fails in some case where `other` does not.
    pub fn stricter_than(&self, other: &Self) -> Vec<&'static str> {
        // By default only some findings of these kinds fail, so naming the kind is stricter.
        let is_partial = |kind| matches!(kind, FindingKind::Coverage | FindingKind::DirectGrant);
        let strictness =
            |gate: &Self, kind| u8::from(gate.names(kind)) + u8::from(is_partial(kind) && gate.kinds.contains(&kind));
        let kinds = named_kinds().filter(|kind| strictness(self, *kind) > strictness(other, *kind));
        let stops_all = other.names(FindingKind::NewAccess) && other.names(FindingKind::Coverage);
        let risks = self.risks.difference(&other.risks).filter(|_| !stops_all);
        let level = self.level.filter(|level| !stops_all && other.level.is_none_or(|other| other > *level));
        kinds.map(FindingKind::name).chain(risks.map(|risk| risk.name())).chain(level.map(Level::name)).collect()
    }

    fn fails_on(&self, finding: &Finding) -> bool {
        let opens = finding.change.is_some() && (finding.kind == FindingKind::NewAccess || !finding.risks.is_empty());
        // Access whose level is not known may be of any.
        let is_high = opens && self.level.is_some_and(|lowest| finding.level.is_none_or(|level| level >= lowest));
        let is_risky = finding.risks.iter().any(|risk| self.risks.contains(risk));
        !finding.advisory
            && (self.kinds.contains(&finding.kind) || (self.defaults && finding.grave) || is_high || is_risky)
    }

    fn severity(&self, finding: &Finding, is_check: bool) -> Severity {
        match () {
            () if !is_check && finding.state != State::New => Severity::Info,
            () if finding.approval.is_some() => Severity::Approved,
            () if self.fails_on(finding) && finding.doubtful => Severity::Possible,
            () if self.fails_on(finding) => Severity::Fail,
            () => Severity::Warn,
        }
    }

    /// Marks what is approved, and gives each finding its severity and the report its status.
    pub fn judge(&self, report: &mut Report, approvals: &[Approval]) {
        let approval = |fingerprint: &str| approvals.iter().find(|approval| approval.covers(fingerprint)).cloned();
        let whole_files =
            report.files.iter().filter_map(|file| Some((file.path.clone(), approval(&file.fingerprint)?)));
        let whole_files: BTreeMap<String, Approval> = whole_files.collect();
        report.policies.iter_mut().for_each(|policy| mark_approved(policy, approvals, &whole_files));
        for file in &mut report.not_analysed {
            file.approval = approval(&file.fingerprint).or_else(|| whole_files.get(&file.path).cloned());
        }
        self.weigh(report);
    }

    /// The same, once what is approved is marked.
    pub fn weigh(&self, report: &mut Report) {
        let is_check = report.is_check();
        for policy in &mut report.policies {
            policy.findings.iter_mut().for_each(|finding| finding.severity = self.severity(finding, is_check));
            policy.findings.sort_by_key(|finding| (finding.severity, finding.kind, finding.state));
        }
        let is_unread =
            *self != Self::OPEN && report.not_analysed.iter().any(|file| file.inconclusive && file.approval.is_none());
        let statuses = report.policies.iter().map(|policy| self.status_of(policy));
        report.status = statuses.chain(is_unread.then_some(Status::Inconclusive)).max().unwrap_or_default();
        report.fail_on = (*self != Self::default()).then(|| named_kinds().filter(|kind| self.names(*kind)).collect());
        (report.fail_on_risks, report.fail_on_level) = (self.risks.iter().copied().collect(), self.level);
    }

    fn status_of(&self, policy: &PolicyReport) -> Status {
        let has = |severity| policy.findings.iter().any(|finding| finding.severity == severity);
        let mut possible = policy.changes.iter().filter(|change| change.region.is_unmodelled());
        let is_unproved = *self != Self::OPEN && possible.any(|change| !policy.is_approved(change));
        let is_open = policy.unanswered.iter().any(|open| open.kind.is_none_or(|kind| self.can_fail_on(kind)));
        match () {
            () if has(Severity::Fail) => Status::Fail,
            () if has(Severity::Possible) || is_unproved || is_open => Status::Inconclusive,
            () => Status::Pass,
        }
    }
}

/// `whole_files` holds the approvals of whole edits to files, by path.
fn mark_approved(policy: &mut PolicyReport, approvals: &[Approval], whole_files: &BTreeMap<String, Approval>) {
    let own = policy.findings.iter().filter_map(|finding| Some((finding.id.clone(), finding.approved_by(approvals)?)));
    let own: BTreeMap<String, &Approval> = own.collect();
    let of_its_files: Option<Vec<&Approval>> = policy.edited_files.iter().map(|file| whole_files.get(file)).collect();
    policy.approval = of_its_files.and_then(|all| all.first().copied().cloned());
    for finding in &mut policy.findings {
        // Approving a change approves all that is found about it.
        let covering = own.get(&finding.id).or_else(|| own.get(finding.change.as_ref()?)).copied();
        let covering = covering.or(policy.approval.as_ref().filter(|_| finding.kind != FindingKind::Config));
        finding.approval = covering.filter(|_| finding.state == State::New).cloned();
    }
}
