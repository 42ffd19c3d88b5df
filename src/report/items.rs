//! What a report has to say, worst first. The same change in several entry points is one item.

use super::wording;
use crate::common::Side;
use crate::policy::{Decision, Level, Risk};
use crate::results::{Change, Finding, FindingKind, PolicyReport, Report, Severity};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy)]
pub enum Topic<'r> {
    Change(&'r Change),
    Finding(&'r Finding),
}

/// One change or finding of one entry point.
#[derive(Clone, Copy)]
pub struct Card<'r> {
    pub policy: &'r PolicyReport,
    pub topic: Topic<'r>,
    pub severity: Severity,
    pub effect: Effect,
}

/// What it does, in the order in which a reviewer should hear of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// It breaks a property, or weakens the checks.
    Breaks,
    Gains,
    LiftsDenial,
    Questionable,
    Loses,
    Other,
}

/// A line of one revision.
#[derive(Clone, Copy)]
pub struct Spot<'r> {
    pub side: Side,
    pub file: &'r str,
    pub line: usize,
}

pub struct Item<'r> {
    pub first: Card<'r>,
    /// The same in other entry points.
    pub repeats: Vec<Card<'r>>,
}

impl<'r> Card<'r> {
    fn of_change(policy: &'r PolicyReport, change: &'r Change) -> Self {
        let kinds = policy.findings_of(change).map(|finding| finding.kind);
        let effect = match kinds.min() {
            Some(FindingKind::NewAccess) => Effect::Gains,
            Some(FindingKind::LostAccess) => Effect::Loses,
            _ if change.from == Decision::Deny => Effect::LiftsDenial,
            _ => Effect::Other,
        };
        let severity = policy.findings_of(change).map(|finding| finding.severity).min().unwrap_or(Severity::Info);
        Self { policy, topic: Topic::Change(change), severity, effect }
    }

    fn of_finding(policy: &'r PolicyReport, finding: &'r Finding) -> Self {
        let effect = match finding.kind {
            FindingKind::Property | FindingKind::Config => Effect::Breaks,
            FindingKind::Mistake | FindingKind::DirectGrant | FindingKind::Risk => Effect::Questionable,
            _ => Effect::Other,
        };
        Self { policy, topic: Topic::Finding(finding), severity: finding.severity, effect }
    }

    pub fn id(&self) -> &'r str {
        match self.topic {
            Topic::Change(change) => &change.id,
            Topic::Finding(finding) => &finding.id,
        }
    }

    pub fn risks(&self) -> &'r [Risk] {
        match self.topic {
            Topic::Change(change) => &change.rank.risks,
            Topic::Finding(finding) => &finding.risks,
        }
    }

    pub fn level(&self) -> Option<Level> {
        if let Topic::Change(change) = self.topic { change.rank.level } else { None }
    }

    /// The kind of its gravest finding.
    pub fn kind(&self) -> Option<FindingKind> {
        match self.topic {
            Topic::Change(change) => self.policy.findings_of(change).min_by_key(|own| own.severity).map(|own| own.kind),
            Topic::Finding(finding) => Some(finding.kind),
        }
    }

    /// Where to look: the rule that decides it now, or else the one that did.
    pub fn spot(&self) -> Spot<'r> {
        let change = match self.topic {
            Topic::Finding(Finding { file, line, .. }) => return Spot { side: Side::Head, file, line: *line },
            Topic::Change(change) => change,
        };
        let (now, then) =
            (change.after.first().map(|rule| (Side::Head, rule)), change.before.first().map(|rule| (Side::Base, rule)));
        let chosen = now.into_iter().chain(then).min_by_key(|(_, rule)| rule.set);
        let whole = Spot { side: Side::Head, file: &self.policy.file, line: 1 };
        chosen.map_or(whole, |(side, rule)| Spot { side, file: &rule.file, line: rule.line })
    }

    fn rank(&self) -> impl Ord + use<> {
        let risks = Risk::ALL.map(|risk| !self.risks().contains(&risk));
        (self.severity, risks, self.effect, Reverse(self.level()))
    }

    /// Equal for cards that say the same.
    fn gist(&self) -> String {
        match self.topic {
            Topic::Change(Change { from, to, summary, region, rank, .. }) => {
                let reasons: Vec<&String> = rank.reasons.iter().map(|reason| &reason.text).collect();
                let region = (&region.when, &region.unless, &region.depends_on);
                format!("{:?}", (self.severity, self.policy.kind, from, to, summary, region, reasons))
            }
            Topic::Finding(finding) => {
                let regions: Vec<_> =
                    finding.regions.iter().map(|case| (&case.region.when, &case.region.unless)).collect();
                format!("{:?}", (self.severity, &finding.message, regions))
            }
        }
    }
}

impl<'r> Item<'r> {
    pub fn cards(&self) -> impl Iterator<Item = &Card<'r>> {
        [&self.first].into_iter().chain(&self.repeats)
    }

    pub fn holders(&self) -> Vec<&'r str> {
        let mut seen = BTreeSet::new();
        self.cards().map(|card| &*card.policy.name).filter(|name| seen.insert(*name)).collect()
    }
}

/// Those of one entry point, worst first.
pub fn cards_of<'r>(policy: &'r PolicyReport, report: &Report) -> Vec<Card<'r>> {
    let changes = policy.changes.iter().map(|change| Card::of_change(policy, change));
    let of_config = policy.findings.iter().filter(|finding| finding.kind == FindingKind::Config);
    let findings = wording::standalone(policy, report.is_check()).chain(of_config);
    let mut cards: Vec<Card<'_>> = changes.chain(findings.map(|finding| Card::of_finding(policy, finding))).collect();
    cards.sort_by_cached_key(Card::rank);
    cards
}

pub fn cards(report: &Report) -> Vec<Card<'_>> {
    let mut cards: Vec<Card<'_>> = report.policies.iter().flat_map(|policy| cards_of(policy, report)).collect();
    cards.sort_by_cached_key(Card::rank);
    cards
}

pub fn items(report: &Report) -> Vec<Item<'_>> {
    let (mut items, mut places): (Vec<Item<'_>>, _) = (Vec::new(), BTreeMap::new());
    for card in cards(report) {
        let place = *places.entry(card.gist()).or_insert(items.len());
        match items.get_mut(place).filter(|item| !std::ptr::eq(item.first.policy, card.policy)) {
            Some(item) => item.repeats.push(card),
            None => items.push(Item { first: card, repeats: Vec::new() }),
        }
    }
    items
}

/// One entry point, with what is told under it.
pub struct Section<'r> {
    pub policy: &'r PolicyReport,
    pub items: Vec<Item<'r>>,
}

/// A report's entry points, worst first.
pub struct Outline<'r> {
    pub config: Vec<&'r Finding>,
    pub sections: Vec<Section<'r>>,
    /// Those with nothing to say but that they are equivalent, where they are several.
    pub equivalent: Vec<&'r PolicyReport>,
}

impl<'r> Outline<'r> {
    /// Each change under the first entry point that has it.
    pub fn short(report: &'r Report) -> Self {
        let mut outline = Self::of(report, items(report));
        let is_told_elsewhere = |Section { policy, items }: &Section<'_>| {
            let has_more = !policy.exhaustive || !policy.unanswered.is_empty() || !policy.properties.is_empty();
            items.is_empty() && !policy.changes.is_empty() && !has_more && policy.replay.is_none()
        };
        outline.sections.retain(|section| !is_told_elsewhere(section));
        outline.set_equivalent_apart(report);
        outline
    }

    /// Each change under every entry point that has it.
    pub fn whole(report: &'r Report) -> Self {
        Self::of(report, cards(report).into_iter().map(|first| Item { first, repeats: Vec::new() }).collect())
    }

    pub fn set_equivalent_apart(&mut self, report: &Report) {
        let is_unchanged = |section: &Section<'_>| wording::is_unchanged(section.policy, report);
        let stands_alone =
            |section: &&Section<'_>| !section.policy.edited_files.is_empty() && section.policy.reaches.is_empty();
        let unchanged: Vec<&Section<'_>> = self.sections.iter().filter(|section| is_unchanged(section)).collect();
        if !matches!(&unchanged[..], [only] if stands_alone(only)) {
            self.equivalent =
                self.sections.extract_if(.., |section| is_unchanged(section)).map(|own| own.policy).collect();
        }
    }

    fn of(report: &'r Report, items: Vec<Item<'r>>) -> Self {
        let address = |policy: &PolicyReport| std::ptr::from_ref(policy).addr();
        let mut told: BTreeMap<usize, (usize, Vec<Item<'r>>)> = BTreeMap::new();
        let mut config = Vec::new();
        for (rank, item) in items.into_iter().enumerate() {
            match item.first.topic {
                Topic::Finding(finding) if finding.kind == FindingKind::Config => config.push(finding),
                _ => told.entry(address(item.first.policy)).or_insert((rank, Vec::new())).1.push(item),
            }
        }
        let ranked = |policy: &'r PolicyReport| {
            let (rank, items) = told.remove(&address(policy)).unwrap_or((usize::MAX, Vec::new()));
            (rank, Section { policy, items })
        };
        let mut sections: Vec<_> =
            report.policies.iter().filter(|policy| policy.language != "config").map(ranked).collect();
        sections.sort_by_key(|(rank, _)| *rank);
        Self { config, sections: sections.into_iter().map(|(_, section)| section).collect(), equivalent: Vec::new() }
    }
}
