//! Edits of the config that make the checks themselves weaker.

use super::engine::{Frame, Session, Settings};
use super::properties::Conditions;
use crate::common::words::listed;
use crate::common::{Digest, Result, Sides};
use crate::config::{Config, Declaration, Demand, Property};
use crate::policy::{Entry, Expr};
use crate::results::{Finding, FindingKind};

struct Comparison<'a> {
    base: &'a Config,
    head: &'a Config,
    /// The policies, which give attributes their types, with the base's request space.
    frame: Frame<'a>,
    settings: &'a Settings,
    findings: Vec<Finding>,
}

pub fn findings(
    Sides { base, head }: &Sides<Config>,
    entries: Vec<&Entry>,
    settings: &Settings,
) -> Result<Vec<Finding>> {
    let mut comparison =
        Comparison { base, head, frame: Frame::new(entries, vec![base]), settings, findings: Vec::new() };
    comparison.properties();
    comparison.gate_and_paths();
    comparison.space();
    Ok(comparison.findings)
}

impl Comparison<'_> {
    /// `detail` is what the head says, so that an approval covers just this edit.
    fn report(&mut self, message: String, detail: &str, line: usize) -> &mut Finding {
        let digest = Digest::of(["config", &message, detail]);
        self.findings.push_mut(Finding::new(FindingKind::Config, &digest, message, self.head.path(), line))
    }

    /// Whether it is proved that `premise` implies `conclusion`, for each pair, in the base's space.
    fn implies(&self, pairs: &[(Expr, Expr)]) -> bool {
        let asked: Vec<Expr> =
            pairs.iter().flat_map(|(premise, conclusion)| [premise.clone(), conclusion.clone()]).collect();
        Session::open(&self.frame, &asked, self.settings).is_ok_and(|mut session| {
            pairs.iter().all(|(premise, conclusion)| {
                let escapes = [session.encoder.condition(premise), !session.encoder.condition(conclusion)];
                session.refutes(escapes)
            })
        })
    }

    fn is_at_least(&self, new: &Property, old: &Property) -> bool {
        let same_policies = new.policies == old.policies
            || (!old.is_relation()
                && !old.policies.is_empty()
                && (new.policies.is_empty() || old.policies.iter().all(|name| new.policies.contains(name))));
        let [before, after] = [old, new].map(|property| Conditions::of(property, &self.frame, &self.base.orders).all());
        let within = |all: &[Expr], index: usize| Expr::all_of([all[3].clone(), all[index].clone()]);
        let pairs = match (&old.demand, &new.demand) {
            (Demand::Decisions(_), Demand::Decisions(_)) => {
                vec![
                    (within(&before, 0), within(&after, 0)),
                    (within(&before, 1), within(&after, 1)),
                    (within(&before, 2), Expr::any_of([within(&after, 1), within(&after, 2)])),
                ]
            }
            (Demand::NoRedundancy, Demand::NoRedundancy) => vec![(after[3].clone(), before[3].clone())],
            (old, new)
                if old == new
                    || (*old == Demand::Complete { strict: false } && *new == Demand::Complete { strict: true }) =>
            {
                vec![(before[3].clone(), after[3].clone())]
            }
            _ => return false,
        };
        same_policies && new.orders == old.orders && self.implies(&pairs)
    }

    fn properties(&mut self) {
        for old in self
            .base
            .properties
            .iter()
            .filter(|old| !self.head.properties.iter().any(|new| new.asks_the_same_as(old)))
            .collect::<Vec<_>>()
        {
            let namesake = self.head.properties.iter().find(|new| new.name == old.name);
            if self
                .head
                .properties
                .iter()
                .filter(|new| namesake.is_none() || new.name == old.name)
                .any(|new| self.is_at_least(new, old))
            {
                continue;
            }
            let detail = namesake.map(|new| {
                new.expressions()
                    .iter()
                    .map(ToString::to_string)
                    .chain(new.policies.clone())
                    .collect::<Vec<_>>()
                    .join("\n")
            });
            let message =
                format!("property {} is {}", old.name, if namesake.is_some() { "weakened" } else { "removed" });
            self.report(message, &detail.unwrap_or_default(), namesake.map_or(1, |new| new.line)).property =
                Some(old.name.clone());
        }
    }

    fn gate_and_paths(&mut self) {
        let (base, head) = (self.base, self.head);
        let mut dropped = base.gate.stricter_than(&head.gate);
        // Release 0.1.0's `any` had no mistakes, and the id of this finding is made from its words.
        if dropped.len() > 1 {
            dropped.retain(|word| *word != FindingKind::Mistake.name());
        }
        if !dropped.is_empty() {
            self.report(format!("the gate no longer fails on {}", listed(&dropped, "and")), "", head.line_of("gate"));
        }
        for glob in head.written.exclude.iter().filter(|glob| !base.written.exclude.contains(glob)) {
            self.report(format!("the path {glob} is now excluded"), "", head.line_of("exclude"));
        }
        let (was, is) = (&base.written.include, &head.written.include);
        if !is.is_empty() && (was.is_empty() || was.iter().any(|glob| !is.contains(glob))) {
            self.report(format!("only {} is now included", listed(is, "and")), "", head.line_of("include"));
        }
        for old in base.entry_points.iter().filter(|old| !head.entry_points.iter().any(|new| new.name == old.name)) {
            self.report(format!("entry point {} is removed", old.name), "", head.line_of("entry-points"));
        }
        for old in base.bundles.iter().filter(|old| !head.bundles.iter().any(|new| new.name == old.name)) {
            self.report(format!("bundle {} is removed", old.name), "", head.line_of("bundles"));
        }
    }

    fn space(&mut self) {
        let (base, head) = (self.base, self.head);
        for new in head.assumptions.iter().filter(|new| !base.assumptions.iter().any(|old| old.expr == new.expr)) {
            if !self.implies(&[(Expr::TRUE, self.frame.assumption(&new.expr, head))]) {
                self.report(
                    format!(
                        "a new assumption narrows the requests that are checked: {}",
                        new.expr.written(&|attribute| attribute.key.to_string())
                    ),
                    "",
                    new.line,
                );
            }
        }
        for new in &head.declarations {
            let old = base.declarations.iter().find(|old| old.name == new.name);
            // Editing an order is a change of policy, not of the checks.
            let new = Declaration {
                order: new.order.clone().filter(|_| old.is_none_or(|old| old.order.is_none())),
                ..new.clone()
            };
            let is_same = old.is_some_and(|old| Declaration { line: new.line, order: None, ..old.clone() } == new);
            let constraints = self.frame.constraints(&new, &[]);
            if !is_same && !self.implies(&[(Expr::TRUE, Expr::all_of(constraints.clone()))]) {
                self.report(
                    format!("the declaration of {} narrows the requests that are checked", new.name),
                    &Expr::all_of(constraints).to_string(),
                    new.line,
                );
            }
        }
    }
}
