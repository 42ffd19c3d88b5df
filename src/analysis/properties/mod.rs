//! Whether declared properties hold, and which edit broke them.

mod check;
mod slips;
mod violations;

use super::engine::{Frame, Session, Settings};
use super::names::elements_named;
use crate::common::words::listed;
use crate::common::{Digest, Result, Sides};
use crate::config::{Config, Demand, Property};
use crate::policy::{Element, Entry, Expr, Orders};
use crate::results::{Finding, FindingKind, PolicyReport};
pub use check::Task;
use check::{Check, Subject};
pub use violations::Conditions;

/// One revision, as a property sees it.
#[derive(Clone, Copy)]
pub struct Revision<'a> {
    pub entry: &'a Entry,
    /// All its entry points, in which a property may name a second policy.
    pub all: &'a [&'a Entry],
    pub config: &'a Config,
}

/// A policy that a property names, with the entry point that it is part of.
#[derive(Clone, Copy)]
struct Named<'a> {
    entry: &'a Entry,
    element: &'a Element,
}

impl<'a> Named<'a> {
    fn whole(entry: &'a Entry) -> Self {
        Self { entry, element: &entry.root }
    }

    fn is_whole_entry(&self) -> bool {
        std::ptr::eq(self.element, &*self.entry.root)
    }
}

/// What the property is about in this entry point: one list of elements for each time that it applies.
fn subjects<'a>(property: &Property, side: Revision<'a>) -> Vec<Vec<Named<'a>>> {
    let within = |entry: &'a Entry, name: &String| -> Vec<_> {
        elements_named(entry, name).into_iter().map(|element| Named { entry, element }).collect()
    };
    let anywhere = |name: &String| {
        [side.entry].iter().chain(side.all).map(|entry| within(entry, name)).find(|found| !found.is_empty())
    };
    match &property.policies[..] {
        [] => vec![vec![Named::whole(side.entry)]],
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
pub fn reaches(property: &Property, side: Revision<'_>, differs: impl Fn(&Entry) -> bool) -> bool {
    property.is_relation() && subjects(property, side).concat().iter().any(|named| differs(named.entry))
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

/// Checks properties on one entry point. Without a base, it is `check`.
pub struct Verifier<'a> {
    pub base: Option<Revision<'a>>,
    pub head: Revision<'a>,
    pub key: &'a str,
    pub settings: &'a Settings,
}

impl Verifier<'_> {
    /// Adds each property's status and findings, and returns warnings.
    pub fn verify(&self, tasks: &[Task<'_>], report: &mut PolicyReport) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for task in tasks {
            let property = task.property;
            let old = self.base.map(|base| subjects(property, base)).unwrap_or_default();
            let mut new = subjects(property, self.head);
            if new.len() < old.len() {
                // An entry point stays the same one under a new name. Of anything else, nobody knows what became.
                if !property.is_relation() && old.iter().flatten().all(Named::is_whole_entry) {
                    new.push(vec![Named::whole(self.head.entry)]);
                } else if task.inherited {
                    report.findings.push(no_longer_checked(property, self.key, self.head.config));
                }
            }
            for (index, head) in new.iter().enumerate() {
                let base = old.get(index).filter(|own| own.first().is_some_and(|first| !first.entry.is_absent()));
                warnings.extend(self.verify_one(
                    task,
                    Sides { base: base.map_or(&[], Vec::as_slice), head },
                    report,
                )?);
            }
        }
        Ok(warnings)
    }

    /// The base names nothing where the subject is new.
    fn verify_one(
        &self,
        task: &Task<'_>,
        named: Sides<&[Named<'_>]>,
        report: &mut PolicyReport,
    ) -> Result<Option<String>> {
        let (property, config) = (task.property, self.head.config);
        let entries = named.head.iter().chain(named.base).map(|own| own.entry).collect();
        let frame = Frame::new(entries, self.base.iter().chain([&self.head]).map(|own| own.config).collect());
        // A name that only the base's config has must not block its own repair.
        let is_in_head = config.properties.iter().any(|own| std::ptr::eq(own, property));
        for (name, line) in property.written_attributes.iter().filter(|_| is_in_head) {
            frame.refuse_ambiguous(name).map_err(|problem| problem.moved_to(config.problem_on(*line, "")))?;
        }
        let configs = Sides { base: self.base.unwrap_or(self.head).config, head: config };
        let conditions = Sides::of(|side| {
            Conditions::of(property, &frame, &orders_for(property, configs[side], configs[side.other()]))
        });
        let asked: Vec<Expr> = conditions.iter().flat_map(Conditions::all).collect();
        let mut session = Session::open(&frame, &asked, self.settings)?;
        let elements = named.map(|all| Vec::from_iter(all.iter().map(|own| own.element)));
        let Sides { base, head } =
            Sides::of(|side| Subject { elements: &elements[side], conditions: &conditions[side] });
        let mut check = Check { session: &mut session, task, key: self.key, is_check: self.base.is_none(), config };
        let outcome = check.run_under_every_reading(Some(base).filter(|own| !own.elements.is_empty()), head)?;
        report.properties.push(outcome.report);
        report.findings.extend(outcome.finding);
        let slip = is_in_head.then(|| slips::slip(&mut session, head.conditions, head.main())).flatten();
        report.unanswered.extend(session.unanswered);
        Ok(slip.map(|slip| slip_warning(property, self.head, &slip)))
    }
}

fn slip_warning(property: &Property, side: Revision<'_>, slip: &str) -> String {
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
