//! The conjuncts of a region that list its actions and its resources.

use super::Phrases;
use crate::analysis::engine::Session;
use crate::results::Access;
use crate::smt::{Formula, Logic, Var};

/// The attributes that rules list, in a language whose rules are lists of actions on resources.
#[derive(Clone, Copy)]
pub struct Listing {
    pub action: Var,
    pub resource: Var,
}

impl Listing {
    pub fn of(session: &Session) -> Option<Self> {
        let [action, resource] = session.dialect.listing?.map(|key| session.encoder.variable(key));
        Some(Self { action: action?, resource: resource? })
    }
}

/// Whether it says that an attribute matches one of some patterns.
pub fn is_list_of(logic: &Logic, part: Formula, var: Var) -> bool {
    let tests_it =
        |case: &Formula| logic.test_of(*case).is_some_and(|(term, _)| logic.node(term).variable() == Some(var));
    logic.disjuncts(part).iter().all(|case| !case.is_negated() && tests_it(case))
}

/// Takes the shortest list of an attribute out of `parts`, and gives its patterns.
fn take_list(logic: &Logic, parts: &mut Vec<Formula>, var: Var) -> Option<Vec<String>> {
    let lists = parts.iter().enumerate().filter(|(_, part)| is_list_of(logic, **part, var));
    let lists = lists.filter_map(|(index, part)| Some((index, Phrases::new(logic).values(*part)?)));
    let (index, patterns) = lists.min_by_key(|(_, patterns)| patterns.len())?;
    parts.remove(index);
    Some(patterns)
}

/// The conjuncts `when`, as actions, resources and conditions.
pub fn access(session: &Session, when: &[Formula]) -> Option<Access> {
    let (logic, listing, mut rest) = (&session.encoder.logic, Listing::of(session)?, when.to_vec());
    let (actions, resources) =
        (take_list(logic, &mut rest, listing.action), take_list(logic, &mut rest, listing.resource));
    // "Any action" would mislead where a named policy says which.
    if actions.is_none()
        && when.iter().flat_map(|part| logic.disjuncts(*part)).any(|case| logic.name_of(case).is_some())
    {
        return None;
    }
    let service = |action: &str| action.split(':').next().unwrap_or_default().to_lowercase();
    let actions = actions.unwrap_or_default();
    Some(Access {
        actions: actions.chunk_by(|a, b| service(a) == service(b)).map(<[String]>::to_vec).collect(),
        resources: resources.unwrap_or_default(),
        conditions: Phrases::new(logic).given(when).conjuncts(&rest),
        ..Access::default()
    })
}

/// Puts an exclusion beside the actions or the resources, if it only lists some. `line` is how `unless` words it.
pub fn add_exception(session: &Session, access: &mut Access, excluded: Formula, line: &str) {
    let (logic, Some(listing)) = (&session.encoder.logic, Listing::of(session)) else { return };
    for (var, exceptions) in
        [(listing.action, &mut access.except_actions), (listing.resource, &mut access.except_resources)]
    {
        if let Some(patterns) = take_list(logic, &mut vec![excluded], var) {
            exceptions.extend(patterns);
            access.restated.push(line.into());
        }
    }
}
