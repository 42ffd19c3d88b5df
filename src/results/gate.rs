//! Which findings fail.

use super::{Approval, Finding, FindingKind, Report, Severity, State, Status};
use crate::common::words::suggestion;
use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gate {
    /// Whether what fails by default fails.
    defaults: bool,
    /// Kinds of which every finding fails.
    kinds: BTreeSet<FindingKind>,
}

const DEFAULT_KINDS: [FindingKind; 5] = [
    FindingKind::NewAccess,
    FindingKind::Coverage,
    FindingKind::Property,
    FindingKind::Config,
    FindingKind::DirectGrant,
];

impl Default for Gate {
    fn default() -> Self {
        Self { defaults: true, kinds: BTreeSet::new() }
    }
}

impl FromStr for Gate {
    type Err = String;

    /// `any`, `none`, or kinds separated by commas.
    fn from_str(text: &str) -> Result<Self, String> {
        let mut gate = Self { defaults: false, kinds: BTreeSet::new() };
        for word in text.split(',').map(str::trim) {
            match FindingKind::ALL.into_iter().find(|kind| kind.name() == word) {
                Some(kind) => _ = gate.kinds.insert(kind),
                None if word == "any" => gate.kinds.extend(FindingKind::ALL),
                None if word == "default" => gate.defaults = true,
                None if word == "none" => {}
                None => {
                    let known = FindingKind::ALL.map(FindingKind::name).into_iter().chain(["any", "default", "none"]);
                    return Err(format!(
                        "unknown kind of finding `{word}`; {}",
                        suggestion(word, known).unwrap_or_default()
                    ));
                }
            }
        }
        Ok(gate)
    }
}

impl Gate {
    /// Fails on whatever either does.
    pub fn joined(&self, other: &Self) -> Self {
        Self { defaults: self.defaults || other.defaults, kinds: &self.kinds | &other.kinds }
    }

    fn can_fail_on(&self, kind: FindingKind) -> bool {
        self.kinds.contains(&kind) || (self.defaults && DEFAULT_KINDS.contains(&kind))
    }

    /// The kinds on which this gate fails in some case where `other` does not.
    pub fn stricter_than(&self, other: &Self) -> Vec<FindingKind> {
        // By default only some findings of these kinds fail, so naming the kind is stricter.
        let is_partial = |kind| matches!(kind, FindingKind::Coverage | FindingKind::DirectGrant);
        let strictness = |gate: &Self, kind| {
            u8::from(gate.can_fail_on(kind)) + u8::from(is_partial(kind) && gate.kinds.contains(&kind))
        };
        FindingKind::ALL.into_iter().filter(|kind| strictness(self, *kind) > strictness(other, *kind)).collect()
    }

    fn severity(&self, finding: &Finding, is_check: bool) -> Severity {
        let fails = !finding.advisory && (self.kinds.contains(&finding.kind) || (self.defaults && finding.grave));
        match () {
            () if !is_check && finding.state != State::New => Severity::Info,
            () if finding.approval.is_some() => Severity::Approved,
            () if fails && finding.doubtful => Severity::Possible,
            () if fails => Severity::Fail,
            () => Severity::Warn,
        }
    }

    /// Marks what is approved, and gives each finding its severity and the report its status.
    pub fn judge(&self, report: &mut Report, approvals: &[Approval]) {
        let (is_check, is_open) = (report.is_check(), !self.defaults && self.kinds.is_empty());
        let approval = |fingerprint: &str| approvals.iter().find(|approval| approval.covers(fingerprint)).cloned();
        let whole_files =
            report.files.iter().filter_map(|file| Some((file.path.clone(), approval(&file.fingerprint)?)));
        let whole_files: BTreeMap<String, Approval> = whole_files.collect();
        let mut status = Status::Pass;
        let mut doubt = false;
        for policy in &mut report.policies {
            let own = policy
                .findings
                .iter()
                .filter_map(|finding| Some((finding.id.clone(), approval(&finding.fingerprint)?)));
            let own: BTreeMap<String, Approval> = own.collect();
            let of_its_files: Option<Vec<&Approval>> =
                policy.edited_files.iter().map(|file| whole_files.get(file)).collect();
            let of_its_files = of_its_files.and_then(|all| all.first().copied());
            for finding in &mut policy.findings {
                // Approving a change approves all that is found about it.
                let covering = own.get(&finding.id).or_else(|| own.get(finding.change.as_ref()?));
                let covering = covering.or(of_its_files.filter(|_| finding.kind != FindingKind::Config));
                finding.approval = covering.filter(|_| finding.state == State::New).cloned();
                finding.severity = self.severity(finding, is_check);
                doubt |= finding.severity == Severity::Possible;
                status = status.max(if finding.severity == Severity::Fail { Status::Fail } else { Status::Pass });
            }
            policy.findings.sort_by_key(|finding| (finding.severity, finding.kind, finding.state));
            let mut possible = policy.changes.iter().filter(|change| change.region.is_unmodelled());
            doubt |= !is_open && of_its_files.is_none() && possible.any(|change| !own.contains_key(&change.id));
            doubt |=
                policy.unanswered.iter().any(|unanswered| unanswered.kind.is_none_or(|kind| self.can_fail_on(kind)));
        }
        for file in &mut report.not_analysed {
            file.approval = approval(&file.fingerprint).or_else(|| whole_files.get(&file.path).cloned());
            doubt |= file.inconclusive && file.approval.is_none() && !is_open;
        }
        report.status = status.max(if doubt { Status::Inconclusive } else { Status::Pass });
        report.fail_on = (*self != Self::default())
            .then(|| FindingKind::ALL.into_iter().filter(|kind| self.can_fail_on(*kind)).collect());
    }
}
