//! One property on one subject, in one revision or across an edit.

use super::violations::{Conditions, Violations};
use crate::analysis::engine::Session;
use crate::analysis::region::{Cover, case};
use crate::analysis::{readings, redundancy};
use crate::common::words::listed;
use crate::common::{Digest, Result};
use crate::config::{Config, Demand, Property};
use crate::policy::{Decision, Element};
use crate::results::{Case, Finding, FindingKind, PropertyReport, PropertyStatus, State};
use crate::smt::{Answer, Formula};
use std::sync::Arc;

pub struct Task<'a> {
    pub property: &'a Property,
    /// Whether the base declares it too.
    pub inherited: bool,
}

pub struct Check<'a> {
    pub session: &'a mut Session,
    pub task: &'a Task<'a>,
    pub key: &'a str,
    pub is_check: bool,
    pub config: &'a Config,
}

/// What a property is about in one revision.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    /// The policy that it makes its demand of, and then any that it relates that one to.
    pub elements: &'a [&'a Element],
    pub conditions: &'a Conditions,
}

impl<'a> Subject<'a> {
    pub fn main(&self) -> &'a Element {
        self.elements[0]
    }
}

pub struct Outcome {
    pub report: PropertyReport,
    pub finding: Option<Finding>,
}

/// What was found on one side.
struct Assessment<'a> {
    status: PropertyStatus,
    violations: Violations<'a>,
    /// For `no-redundancy`.
    redundant: Vec<String>,
    unrelated: bool,
}

impl Check<'_> {
    fn question(&self) -> String {
        format!("whether property {} holds", self.task.property.name)
    }

    fn assess<'e>(&mut self, Subject { elements, conditions }: Subject<'e>) -> Assessment<'e> {
        let (session, property) = (&mut *self.session, self.task.property);
        let trees: Vec<_> = elements.iter().map(|element| session.encoder.tree(element)).collect();
        let violations = Violations::of(session, &property.demand, conditions, elements, &trees);
        let (mut redundant, open_questions) = (Vec::new(), session.unanswered.len());
        if property.demand == Demand::NoRedundancy {
            redundant = redundancy::find(session, &trees[0], violations.demanded, None, redundancy::Detail::Names)
                .iter()
                .map(|found| found.node.element.name.clone())
                .collect();
            session.unanswered[open_questions..]
                .iter_mut()
                .for_each(|open| open.kind = open.kind.and(Some(FindingKind::Property)));
        }
        let any = session.or(violations.kinds.iter().map(|violation| violation.formula));
        let status = match session.find([any]) {
            _ if session.refutes([violations.demanded]) => PropertyStatus::Vacuous,
            Answer::No if !redundant.is_empty() => PropertyStatus::Violated,
            Answer::No if session.unanswered.len() == open_questions => PropertyStatus::Holds,
            Answer::Yes(_) => PropertyStatus::Violated,
            _ => PropertyStatus::Unknown,
        };
        let mut facts = session.facts(violations.demanded);
        let applies = !session.outcome(&trees[0], &mut facts).is(Decision::NotApplicable);
        let unrelated = property.policies.is_empty()
            && status != PropertyStatus::Vacuous
            && session.refutes([violations.demanded, applies]);
        Assessment { status, violations, redundant, unrelated }
    }

    /// A property that the usual reading keeps is not proved while another reading breaks it.
    pub fn run_under_every_reading(&mut self, old: Option<Subject<'_>>, new: Subject<'_>) -> Result<Outcome> {
        if self.task.property.demand == Demand::NoRedundancy {
            return self.run_on_copies(old, new, Element::unsettled);
        }
        let mut usual = self.run(old, new)?;
        if self.is_broken(&usual) {
            return Ok(usual);
        }
        let elements: Vec<&Element> = old.iter().chain([&new]).flat_map(|own| own.elements.iter().copied()).collect();
        if self.task.property.demand == Demand::Disjoint {
            // Two policies that meet make two demands of every attribute.
            let profiles = self.session.encoder.schema.profiles.values();
            self.session.asked.extend(profiles.map(|profile| profile.attribute.clone()));
        }
        for reading in readings::others(self.session, &elements) {
            let other = self.run_on_copies(old, new, |element| reading.of(element, &[]))?;
            let is_broken = self.is_broken(&other);
            let (status, unrelated) = (other.report.status, usual.report.unrelated && other.report.unrelated);
            if is_broken || (status == PropertyStatus::Violated && usual.report.status == PropertyStatus::Holds) {
                let report = PropertyReport { status: PropertyStatus::Unknown, unrelated, ..usual.report };
                usual = Outcome { report, finding: other.finding.map(|finding| reading.doubting(finding)) };
            }
            if is_broken {
                break;
            }
        }
        Ok(usual)
    }

    /// In a diff, a violation counts only if it is new.
    fn is_broken(&self, Outcome { report, finding }: &Outcome) -> bool {
        let counts = |finding: &Finding| self.is_check || finding.state == State::New;
        report.status == PropertyStatus::Violated && finding.as_ref().is_some_and(counts)
    }

    fn run_on_copies(
        &mut self,
        old: Option<Subject<'_>>,
        new: Subject<'_>,
        copy: impl Fn(&Element) -> Arc<Element>,
    ) -> Result<Outcome> {
        let copies = |own: Subject<'_>| own.elements.iter().map(|element| copy(element)).collect::<Vec<_>>();
        let [old_copies, new_copies] = [old.map(copies).unwrap_or_default(), copies(new)];
        let [before, after] =
            [&old_copies, &new_copies].map(|copies| copies.iter().map(Arc::as_ref).collect::<Vec<_>>());
        self.run(old.map(|own| Subject { elements: &before, ..own }), Subject { elements: &after, ..new })
    }

    fn run(&mut self, old: Option<Subject<'_>>, new: Subject<'_>) -> Result<Outcome> {
        let (property, now, before) = (self.task.property, self.assess(new), old.map(|old| self.assess(old)));
        let (name, was) = (&property.name, before.as_ref().map(|before| before.status));
        let unrelated = now.unrelated && before.as_ref().is_none_or(|before| before.unrelated);
        let mut report = PropertyReport { name: name.clone(), status: now.status, before: was, unrelated };
        let at_property = |tag: &str, message: String| {
            Finding::new(
                FindingKind::Property,
                &Digest::of([tag, self.key, name]),
                message,
                self.config.path(),
                property.line,
            )
        };
        let finding = match (now.status, was) {
            (PropertyStatus::Violated, _) => {
                Some(self.violated(&now, before.filter(|_| self.task.inherited), new.main())?)
            }
            (PropertyStatus::Vacuous, _) => {
                let state = if self.is_check || (self.task.inherited && was == Some(PropertyStatus::Vacuous)) {
                    State::Existing
                } else {
                    State::New
                };
                Some(Finding {
                    state,
                    advisory: true,
                    ..at_property("vacuous", format!("property {name} is vacuous: it makes a demand of no request"))
                })
            }
            (PropertyStatus::Holds, Some(PropertyStatus::Violated)) => Some(Finding {
                state: State::Fixed,
                ..at_property("fixed", format!("property {name} was violated and now holds"))
            }),
            (PropertyStatus::Holds, _) => None,
            (PropertyStatus::Unknown, _) => {
                self.session.give_up(Some(FindingKind::Property), &self.question());
                None
            }
        };
        if finding.as_ref().is_some_and(|finding| finding.doubtful) {
            report.status = PropertyStatus::Unknown;
        }
        Ok(Outcome { report, finding: finding.map(|finding| Finding { property: Some(name.clone()), ..finding }) })
    }

    fn violated(&mut self, now: &Assessment<'_>, before: Option<Assessment<'_>>, subject: &Element) -> Result<Finding> {
        let (name, was) = (&self.task.property.name, before.as_ref().map(|before| before.status));
        let known = self
            .session
            .or(before.iter().flat_map(|before| &before.violations.kinds).map(|violation| violation.formula));
        let fresh: Vec<&String> = now
            .redundant
            .iter()
            .filter(|rule| before.as_ref().is_none_or(|before| !before.redundant.contains(rule)))
            .collect();
        let (mut cases, mut meaning) = self.cases(&now.violations, !known)?;
        let is_new = !cases.is_empty() || !fresh.is_empty();
        if !is_new {
            (cases, meaning) = self.cases(&now.violations, Formula::TRUE)?;
        }
        let how = match (is_new, was) {
            (true, Some(PropertyStatus::Holds)) => "held before and is now violated",
            (true, Some(PropertyStatus::Violated)) => "was already violated, and the edit adds to that",
            (false, _) => "is still violated",
            _ => "is violated",
        };
        let redundant: Vec<&String> = if is_new { fresh } else { now.redundant.iter().collect() };
        let detail = if redundant.is_empty() {
            String::new()
        } else {
            format!(": {} can be removed", listed(&redundant, "and"))
        };
        let digest = Digest::of(
            ["property", self.key, name].into_iter().chain(meaning.iter().chain(redundant).map(String::as_str)),
        );
        let (file, line) = cases
            .iter()
            .flat_map(|case| &case.rules)
            .next()
            .map_or((&*subject.place.file, subject.place.line), |rule| (&rule.file, rule.line));
        let finding =
            Finding::new(FindingKind::Property, &digest, format!("property {name} {how}{detail}"), file, line);
        Ok(Finding { state: if is_new && !self.is_check { State::New } else { State::Existing }, ..finding }
            .showing(cases))
    }

    /// The violations within `among`, and their canonical forms.
    fn cases(&mut self, violations: &Violations<'_>, among: Formula) -> Result<(Vec<Case>, Vec<String>)> {
        let (mut cases, mut meaning, question) = (Vec::new(), Vec::new(), self.question());
        let session = &mut *self.session;
        for violation in &violations.kinds {
            let target = session.and([violation.formula, among]);
            let mut cover = Cover::of(session, target);
            cover.finish(session, Some(FindingKind::Property), &question);
            for piece in &cover.pieces {
                meaning.push(format!("{} {}", violation.decision.name(), session.logic().canonical(piece.formula)));
                cases.push(case(session, piece, violation.element, violation.decision, violation.summary.clone())?);
            }
        }
        meaning.sort();
        Ok((cases, meaning))
    }
}
