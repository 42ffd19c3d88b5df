//! Whether declared properties hold, and which edit broke them.

mod slips;
mod violations;

use super::engine::{Frame, Session, Settings};
use super::names::elements_named;
use super::region::{Cover, case};
use super::{readings, redundancy};
use crate::common::words::listed;
use crate::common::{Digest, Result};
use crate::config::{Config, Demand, Property};
use crate::policy::{Decision, Element, Entry, Expr, Orders};
use crate::results::{Case, Finding, FindingKind, PolicyReport, PropertyReport, PropertyStatus, State};
use crate::smt::{Answer, Formula};
use std::sync::Arc;
pub use violations::Conditions;
use violations::Violations;

/// One revision, as a property sees it.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub entry: &'a Entry,
    /// All its entry points, in which a property may name a second policy.
    pub all: &'a [&'a Entry],
    pub config: &'a Config,
}

pub struct Task<'a> {
    pub property: &'a Property,
    /// Whether the base declares it too.
    pub inherited: bool,
}

/// What the property is about in this entry point: one list of elements for each time that it applies.
fn subjects<'a>(property: &Property, side: Side<'a>) -> Vec<Vec<(&'a Entry, &'a Element)>> {
    let within = |entry: &'a Entry, name: &String| -> Vec<_> {
        elements_named(entry, name).into_iter().map(|element| (entry, element)).collect()
    };
    let anywhere = |name: &String| {
        [side.entry].iter().chain(side.all).map(|entry| within(entry, name)).find(|found| !found.is_empty())
    };
    match &property.policies[..] {
        [] => vec![vec![(side.entry, &side.entry.root)]],
        [first, others @ ..] if property.is_relation() => {
            let Some(others) = others.iter().map(anywhere).collect::<Option<Vec<_>>>() else { return Vec::new() };
            let firsts = within(side.entry, first).into_iter();
            match property.demand {
                Demand::Covers => firsts
                    .flat_map(|first| others.concat().into_iter().map(move |covered| vec![first, covered]))
                    .collect(),
                _ => firsts.map(|first| [vec![first], others.concat()].concat()).collect(),
            }
        }
        names => names.iter().flat_map(|name| within(side.entry, name)).map(|subject| vec![subject]).collect(),
    }
}

/// Whether the property relates this entry point to one that `differs` picks.
pub fn reaches(property: &Property, side: Side<'_>, differs: impl Fn(&Entry) -> bool) -> bool {
    property.is_relation() && subjects(property, side).concat().iter().any(|(entry, _)| differs(entry))
}

/// The side's own orders, with those that the property names, and the other side's where it has none.
fn orders_for(property: &Property, side: &Config, other: &Config) -> Orders {
    let mut orders = other.orders.clone();
    orders.by_name.extend(side.orders.by_name.clone());
    let declared = orders
        .by_attribute
        .clone()
        .into_iter()
        .chain(side.orders.by_attribute.clone())
        .map(|(attribute, order)| (attribute, order.name.clone()));
    let named: Vec<_> = declared
        .chain(property.orders.clone())
        .filter_map(|(attribute, name)| Some((attribute, orders.by_name.get(&name)?.clone())))
        .collect();
    orders.by_attribute.extend(named);
    orders
}

/// Adds each property's status and findings, and returns warnings. Without a base, it is `check`.
pub fn verify(
    tasks: &[Task<'_>],
    base: Option<Side<'_>>,
    head: Side<'_>,
    key: &str,
    settings: &Settings,
    report: &mut PolicyReport,
) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for task in tasks {
        let property = task.property;
        let (old, mut new) = (base.map(|base| subjects(property, base)).unwrap_or_default(), subjects(property, head));
        if new.len() < old.len() {
            // An entry point stays the same one under a new name. Of anything else, nobody knows what became.
            if !property.is_relation() && old.iter().all(|subject| std::ptr::eq(subject[0].1, &*subject[0].0.root)) {
                new.push(vec![(head.entry, &*head.entry.root)]);
            } else if task.inherited {
                report.findings.push(no_longer_checked(property, key, head.config));
            }
        }
        for (index, subject) in new.iter().enumerate() {
            let before = old.get(index).filter(|subject| !subject[0].0.is_absent());
            let entries = subject.iter().chain(before.into_iter().flatten()).map(|(entry, _)| *entry).collect();
            let frame = Frame::new(entries, base.iter().chain([&head]).map(|side| side.config).collect());
            // A name that only the base's config has must not block its own repair.
            let is_in_head = head.config.properties.iter().any(|own| std::ptr::eq(own, property));
            if is_in_head {
                for (name, line) in &property.written_attributes {
                    frame
                        .refuse_ambiguous(name)
                        .map_err(|problem| problem.moved_to(head.config.problem_on(*line, "")))?;
                }
            }
            let other = base.unwrap_or(head).config;
            let conditions = [(other, head.config), (head.config, other)]
                .map(|(own, other)| Conditions::of(property, &frame, &orders_for(property, own, other)));
            let asked: Vec<Expr> = conditions.iter().flat_map(Conditions::all).collect();
            let mut session = Session::open(&frame, &asked, settings)?;
            let mut check = Check { session: &mut session, task, key, is_check: base.is_none(), config: head.config };
            let [old_elements, new_elements] = [before.map_or(&[][..], Vec::as_slice), subject]
                .map(|subject| subject.iter().map(|(_, element)| *element).collect::<Vec<_>>());
            let (status, finding) = check.run_under_every_reading(
                (!old_elements.is_empty()).then_some((&old_elements[..], &conditions[0])),
                (&new_elements, &conditions[1]),
            )?;
            report.properties.push(status);
            report.findings.extend(finding);
            if is_in_head && let Some(slip) = slips::slip(&mut session, &conditions[1], new_elements[0]) {
                warnings.push(slip_warning(property, head, &slip));
            }
            report.unanswered.extend(session.unanswered);
        }
    }
    Ok(warnings)
}

fn slip_warning(property: &Property, side: Side<'_>, slip: &str) -> String {
    let (path, line, name) = (side.config.path(), property.line, &property.name);
    format!(
        "{path}:{line}: property `{name}` does not cover a request {slip}, which {} permits; \
         test for that with `present`, or declare the attribute `required`",
        side.entry.name
    )
}

fn no_longer_checked(property: &Property, key: &str, config: &Config) -> Finding {
    let (name, policies) = (&property.name, listed(&property.policies, "or"));
    let message = format!("property {name} is no longer checked as before: {policies} was renamed or removed");
    Finding::new(FindingKind::Config, &Digest::of(["unchecked", key, name]), message, config.path(), property.line)
}

/// Drops what is reported about policies that have nothing to do with a property, if it has others to be about.
pub fn drop_unrelated(reports: &mut [PolicyReport], others_exist: bool) {
    let related: Vec<String> = reports
        .iter()
        .flat_map(|report| &report.properties)
        .filter(|property| !property.unrelated)
        .map(|property| property.name.clone())
        .collect();
    for report in reports {
        let dropped = report
            .properties
            .extract_if(.., |property| property.unrelated && (others_exist || related.contains(&property.name)));
        let dropped: Vec<String> = dropped.map(|property| property.name).collect();
        report.findings.retain(|finding| finding.property.as_ref().is_none_or(|name| !dropped.contains(name)));
    }
}

struct Check<'a> {
    session: &'a mut Session,
    task: &'a Task<'a>,
    key: &'a str,
    is_check: bool,
    config: &'a Config,
}

type Subject<'a> = (&'a [&'a Element], &'a Conditions);

type Outcome = (PropertyReport, Option<Finding>);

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

    fn assess<'e>(&mut self, (elements, conditions): Subject<'e>) -> Assessment<'e> {
        let (session, property) = (&mut *self.session, self.task.property);
        let trees: Vec<_> = elements.iter().map(|element| session.encoder.tree(element)).collect();
        let violations = Violations::of(session, &property.demand, conditions, elements, &trees);
        let (mut redundant, open_questions) = (Vec::new(), session.unanswered.len());
        if property.demand == Demand::NoRedundancy {
            redundant = redundancy::find(session, &trees[0], violations.demanded, None, false)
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
    fn run_under_every_reading(&mut self, old: Option<Subject<'_>>, new: Subject<'_>) -> Result<Outcome> {
        if self.task.property.demand == Demand::NoRedundancy {
            return self.run_on_copies(old, new, Element::unsettled);
        }
        let usual = self.run(old, new)?;
        let is_check = self.is_check;
        let is_broken = |(report, finding): &Outcome| {
            report.status == PropertyStatus::Violated
                && finding.as_ref().is_some_and(|own| is_check || own.state == State::New)
        };
        if is_broken(&usual) {
            return Ok(usual);
        }
        let elements: Vec<&Element> =
            old.iter().chain([&new]).flat_map(|(elements, _)| elements.iter().copied()).collect();
        for reading in readings::others(self.session, &elements) {
            let other = self.run_on_copies(old, new, |element| reading.of(element, &[]))?;
            if is_broken(&other) {
                let report = PropertyReport { status: PropertyStatus::Unknown, ..usual.0 };
                return Ok((report, other.1.map(|finding| reading.doubting(finding))));
            }
        }
        Ok(usual)
    }

    fn run_on_copies(
        &mut self,
        old: Option<Subject<'_>>,
        new: Subject<'_>,
        copy: impl Fn(&Element) -> Arc<Element>,
    ) -> Result<Outcome> {
        let copies = |(elements, _): Subject<'_>| elements.iter().map(|element| copy(element)).collect::<Vec<_>>();
        let [old_copies, new_copies] = [old.map(copies).unwrap_or_default(), copies(new)];
        let [before, after] =
            [&old_copies, &new_copies].map(|copies| copies.iter().map(Arc::as_ref).collect::<Vec<_>>());
        self.run(old.map(|(_, conditions)| (&before[..], conditions)), (&after, new.1))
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
                Some(self.violated(&now, before.filter(|_| self.task.inherited), new.0[0])?)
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
        Ok((report, finding.map(|finding| Finding { property: Some(name.clone()), ..finding })))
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
