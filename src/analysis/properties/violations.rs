//! The requests that break each kind of demand.

use crate::analysis::engine::{Frame, Session};
use crate::analysis::names::means_obligation;
use crate::config::{Demand, ObligationRule, Property};
use crate::policy::{Decision, Effect, Element, Expr, Orders};
use crate::smt::{Formula, Node, Outcome};
use std::rc::Rc;

/// A property's expressions, in terms of one revision.
pub struct Conditions {
    scope: Expr,
    /// The permit, deny and never-permit sets.
    sets: [Expr; 3],
}

impl Conditions {
    pub fn of(property: &Property, frame: &Frame<'_>, orders: &Orders) -> Self {
        let sets = if let Demand::Decisions(sets) = &property.demand { sets.all() } else { [None; 3] };
        Self {
            scope: frame.resolve(&property.scope, orders),
            sets: sets.map(|set| set.map_or(Expr::FALSE, |set| frame.resolve(set, orders))),
        }
    }

    pub fn all(&self) -> Vec<Expr> {
        self.sets.iter().chain([&self.scope]).cloned().collect()
    }

    /// The never-permit set within the scope, if there is one.
    pub fn never_permitted(&self) -> Option<Expr> {
        let [_, _, never] = &self.sets;
        (*never != Expr::FALSE).then(|| Expr::all_of([self.scope.clone(), never.clone()]))
    }

    /// The scope, and each set within it.
    pub fn encode(&self, session: &mut Session) -> (Formula, [Formula; 3]) {
        let scope = session.encoder.condition(&self.scope);
        let sets = self.sets.each_ref().map(|set| session.encoder.condition(set));
        (scope, sets.map(|set| session.and([scope, set])))
    }
}

/// Requests to which `element` gives `decision`, against the property.
pub struct Violation<'e> {
    pub formula: Formula,
    pub element: &'e Element,
    pub decision: Decision,
    pub summary: String,
}

pub struct Violations<'e> {
    pub kinds: Vec<Violation<'e>>,
    /// The requests of which the property asks anything.
    pub demanded: Formula,
}

impl<'e> Violations<'e> {
    pub fn of(
        session: &mut Session,
        demand: &Demand,
        conditions: &Conditions,
        elements: &[&'e Element],
        trees: &[Rc<Node<'_>>],
    ) -> Self {
        let (scope, sets) = conditions.encode(session);
        let mut facts = session.facts(scope);
        let outcomes: Vec<Outcome> = trees.iter().map(|tree| session.outcome(tree, &mut facts)).collect();
        let dialect = session.dialect;
        let mut found = Self { kinds: Vec::new(), demanded: scope };
        let mut add = |session: &mut Session, index: usize, decision: Decision, within: Formula, complaint: &str| {
            let formula = session.and([scope, within, outcomes[index].is(decision)]);
            found.kinds.push(Violation {
                formula,
                element: elements[index],
                decision,
                summary: format!("{}, {complaint}", dialect.word(decision)),
            });
        };
        let mut demanded = scope;
        match demand {
            Demand::Decisions(_) => {
                for (set, wanted) in sets.into_iter().zip([Decision::Permit, Decision::Deny]) {
                    let complaint = format!("but must be {}", dialect.word(wanted));
                    Decision::ALL
                        .into_iter()
                        .filter(|decision| *decision != wanted)
                        .for_each(|decision| add(session, 0, decision, set, &complaint));
                }
                let only_never = session.and([sets[2], !sets[1]]);
                add(
                    session,
                    0,
                    Decision::Permit,
                    only_never,
                    &format!("but must never be {}", dialect.word(Decision::Permit)),
                );
                demanded = session.or(sets);
            }
            Demand::Complete { strict } => {
                add(session, 0, Decision::NotApplicable, Formula::TRUE, "but must get a decision");
                add(session, 0, Decision::Indeterminate, (*strict).into(), "but must get permit or deny");
            }
            Demand::Disjoint => {
                for (first, second) in
                    (0..elements.len()).flat_map(|first| (first + 1..elements.len()).map(move |second| (first, second)))
                {
                    let also = outcomes[second].is_any(session.logic(), Decision::is_definite);
                    let complaint = format!("from {}, and {} decides too", elements[first].name, elements[second].name);
                    Effect::BOTH
                        .into_iter()
                        .for_each(|effect| add(session, first, effect.decision(), also, &complaint));
                }
            }
            Demand::Covers => {
                for wanted in Effect::BOTH.map(Effect::decision) {
                    let complaint = format!("but {} gives {}", elements[1].name, dialect.word(wanted));
                    Decision::ALL
                        .into_iter()
                        .filter(|decision| *decision != wanted)
                        .for_each(|decision| add(session, 0, decision, outcomes[1].is(wanted), &complaint));
                }
                let decided = outcomes[1].is_any(session.logic(), Decision::is_definite);
                demanded = session.and([scope, decided]);
            }
            Demand::NoRedundancy => {}
            Demand::Obligations(rule) => {
                let (faults, concerned) = obligation_faults(session, rule, &outcomes[0]);
                for (formula, complaint) in faults {
                    Effect::BOTH.into_iter().for_each(|effect| add(session, 0, effect.decision(), formula, &complaint));
                }
                demanded = session.and([scope, concerned]);
            }
        }
        Self { demanded, ..found }
    }
}

/// Each way to break the rule, and the requests that it is about.
fn obligation_faults(
    session: &mut Session,
    rule: &ObligationRule,
    outcome: &Outcome,
) -> (Vec<(Formula, String)>, Formula) {
    let carries = |session: &mut Session, name: &str| {
        let is_meant = |id: usize| means_obligation(name, &session.encoder.obligation(id).name);
        let cases: Vec<Formula> =
            outcome.duties.iter().filter(|(id, ..)| is_meant(*id)).map(|(.., carried)| *carried).collect();
        session.or(cases)
    };
    let mut faults = Vec::new();
    let names = match rule {
        ObligationRule::Always(effect, names) => {
            for name in names {
                let lacking = !carries(session, name);
                faults.push((
                    session.and([outcome.is(effect.decision()), lacking]),
                    format!("without obligation {name}"),
                ));
            }
            return (faults, outcome.is(effect.decision()));
        }
        ObligationRule::Requires(names, needed) => {
            for name in names {
                let alone = [carries(session, name), !carries(session, needed)];
                faults.push((session.and(alone), format!("with obligation {name} but without {needed}")));
            }
            names
        }
        ObligationRule::Exclusive(names) => {
            for (first, second) in names
                .iter()
                .enumerate()
                .flat_map(|(index, first)| names[index + 1..].iter().map(move |second| (first, second)))
            {
                let both = [carries(session, first), carries(session, second)];
                faults.push((session.and(both), format!("with both obligations {first} and {second}")));
            }
            names
        }
    };
    let any: Vec<Formula> = names.iter().map(|name| carries(session, name)).collect();
    (faults, session.or(any))
}
