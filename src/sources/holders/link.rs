//! From a policy's value to the clauses of a holder that has it.

use super::draft::{Clause, ClauseBody, Draft, Purpose, Standing};
use super::statement;
use super::value::{Data, Guard, Item, Nature, Stop, Trail, Value};
use crate::lang::iam::Version;
use crate::policy::{Place, unknown as tokens};
use std::sync::Arc;

/// How a policy comes to a holder.
#[derive(Clone)]
pub struct Link {
    pub policy: Arc<str>,
    pub purpose: Purpose,
    pub when: Guard,
    pub place: Place,
    pub trail: Trail,
}

impl Link {
    pub fn new(policy: &str, when: Guard, place: Place, trail: Trail) -> Self {
        Self { policy: policy.into(), purpose: Purpose::Grant, when, place, trail }
    }

    /// The same, through one of a list's items.
    pub fn through(&self, item: &Item) -> Self {
        Self { when: self.when.and(&item.when), trail: self.trail.and(&item.value.trail), ..self.clone() }
    }

    pub fn elsewhere(&self, name: String, cause: Option<String>) -> Clause {
        self.clause(ClauseBody::Elsewhere { name, cause }, Guard::always(), &Trail::default())
    }

    /// The statements of a policy that are ever in force through it, each with its version.
    pub fn statements(&self, policy: &Value) -> Vec<(Item, Version)> {
        let statements = policy.statements().into_iter().filter(|own| !self.when.and(&own.statement.when).is_never());
        let version = |has_variables| if has_variables { Version::WithVariables } else { Version::WithoutVariables };
        statements.map(|own| (own.statement, version(own.has_variables))).collect()
    }

    /// A clause for each form that inputs give a statement, or else one that stands for it unread.
    pub fn of_statement(&self, item: &Item, version: Version) -> Vec<Clause> {
        let (value, trail) = (&item.value, whole_trail(&item.value));
        let cause = match statement::cases(value) {
            Ok(cases) => {
                let clause = |(when, node): (Guard, _)| {
                    self.clause(ClauseBody::Written(node, version), item.when.and(&when), &trail)
                };
                return cases
                    .into_iter()
                    .map(clause)
                    .filter(|own| !own.attached_when.and(&own.when).is_never())
                    .collect();
            }
            Err(Stop::Wrong(cause)) if matches!(value.data, Data::Map(_)) => Some(cause),
            Err(_) => value.as_failure().map(String::from),
        };
        let name = value
            .partial_text()
            .map_or_else(|_| tokens::new(&value.id().to_string(), "statement"), |text| text.to_string());
        vec![self.clause(ClauseBody::Elsewhere { name, cause }, item.when.clone(), &trail)]
    }

    /// Gives a resource the statement that AWS does wherever it has no policy of its own.
    pub fn give_default(&self, resource: &mut Draft, statement: Value) {
        let has_policy = Guard::any(resource.clauses.iter().map(|clause| clause.attached_when.and(&clause.when)));
        if resource.clauses.is_empty() {
            resource.standing = Standing::Default;
        }
        resource.clauses.extend(self.of_statement(&Item::when(has_policy.not(), statement), Version::WithVariables));
    }

    /// A group's clause, as one of its members has it.
    pub fn of_member(&self, clause: &Clause) -> Clause {
        let origins = [&clause.origins[..], &self.trail.places()].concat();
        Clause { attached_when: clause.attached_when.and(&self.when), origins, ..clause.clone() }
    }

    fn clause(&self, body: ClauseBody, when: Guard, trail: &Trail) -> Clause {
        let (policy, purpose, attached_when) = (self.policy.clone(), self.purpose, self.when.clone());
        let place = trail.first().unwrap_or(self.place.clone());
        Clause { policy, purpose, attached_when, when, place, origins: trail.and(&self.trail).places(), body }
    }
}

/// Whether it is a policy with at least one statement that can be seen.
pub fn has_statements(value: &Value) -> bool {
    let may_be = |one: &Item| match &one.value.data {
        Data::Text(text) => text.contains("Statement"),
        Data::Unknown(unknown) => matches!(unknown.nature, Nature::Pieces(_)),
        data => matches!(data, Data::Json(_) | Data::Map(_)),
    };
    let is_statement = |value: &Value| !value.field("Effect").is_null() && matches!(value.data, Data::Map(_));
    value.alternatives().iter().any(may_be) && value.statements().iter().any(|own| is_statement(&own.statement.value))
}

/// Its text, or else an unknown that changes when it does.
pub fn text_or_unknown(value: &Value) -> String {
    let unknown = || tokens::new(&value.id().to_string(), "${…}");
    value.partial_text().map_or_else(|_| unknown(), |text| text.to_string())
}

/// The lines that a value and all its parts come from.
pub fn whole_trail(value: &Value) -> Trail {
    Trail::of_all([value.trail.clone()].into_iter().chain(value.children().into_iter().map(whole_trail)))
}
