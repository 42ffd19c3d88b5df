//! Whether declared properties hold, and which edit broke them.

mod check;
mod slips;
mod violations;

use super::engine::{Frame, Session, Settings};
use super::names::elements_named;
use crate::common::words::listed;
use crate::common::{Digest, Result};
use crate::config::{Config, Demand, Property};
use crate::policy::{Element, Entry, Expr, Orders};
use crate::results::{Finding, FindingKind, PolicyReport};
use check::Check;
pub use check::Task;
pub use violations::Conditions;

/// One revision, as a property sees it.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub entry: &'a Entry,
    /// All its entry points, in which a property may name a second policy.
    pub all: &'a [&'a Entry],
    pub config: &'a Config,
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
            let outcome = check.run_under_every_reading(
                (!old_elements.is_empty()).then_some((&old_elements[..], &conditions[0])),
                (&new_elements, &conditions[1]),
            )?;
            report.properties.push(outcome.report);
            report.findings.extend(outcome.finding);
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
