//! The conjuncts of a region that list its actions and its resources.

use super::{Phrases, notation};
use crate::analysis::engine::Session;
use crate::policy::{Demand, Restated};
use crate::results::Access;
use crate::smt::{Atom, Formula, Logic, Test, Var};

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

fn demand(logic: &Logic, case: Formula) -> Option<Demand> {
    let written = |term| logic.value_of(term).map(|value| notation::literal(&value.plain()));
    let (var, pattern) = match &**logic.atom(case).filter(|_| !case.is_negated())? {
        Atom::Named(words, _) => return Some(Demand { key: String::new(), pattern: Some(words.to_string()) }),
        Atom::Present(var) | Atom::Shape(var, _) => (*var, None),
        Atom::Member(var, term) => (*var, Some(written(*term)?)),
        Atom::Test(term, Test::Is(value)) => (logic.node(*term).variable()?, Some(notation::literal(&value.plain()))),
        Atom::Test(term, Test::Matches(pattern, _)) => {
            (logic.node(*term).variable()?, Some(pattern.operand.trim_matches('"').into()))
        }
        _ => return None,
    };
    Some(Demand { key: logic.profile(var).attribute.key.to_string(), pattern })
}

/// The conjuncts as the language's expert says them, and those that it leaves.
fn restated(session: &Session, when: &[Formula]) -> Option<(Restated, Vec<Formula>)> {
    let logic = &session.encoder.logic;
    let choice = |part: &Formula| logic.disjuncts(*part).into_iter().map(|case| demand(logic, case)).collect();
    let mut choices: Vec<Option<Vec<Demand>>> = when.iter().map(choice).collect();
    let were_offered: Vec<bool> = choices.iter().map(Option::is_some).collect();
    let restated = session.dialect.expert?.restate(&mut choices)?;
    let is_left = |index: &usize| !were_offered[*index] || choices[*index].is_some();
    Some((restated, (0..when.len()).filter(is_left).map(|index| when[index]).collect()))
}

/// The conjuncts `when`, as actions, resources and conditions.
pub fn access(session: &Session, when: &[Formula]) -> Option<Access> {
    let (logic, listing, mut rest) = (&session.encoder.logic, Listing::of(session)?, when.to_vec());
    let (actions, resources) =
        (take_list(logic, &mut rest, listing.action), take_list(logic, &mut rest, listing.resource));
    if let Some((restated, rest)) = restated(session, when) {
        let conditions = Phrases::new(logic).given(when).conjuncts(&rest);
        let (actions, resources) = (Vec::from_iter(actions), resources.unwrap_or_default());
        return Some(Access { actions, resources, conditions, in_own_terms: Some(restated), ..Access::default() });
    }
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
    let (logic, Some(listing)) =
        (&session.encoder.logic, Listing::of(session).filter(|_| access.in_own_terms.is_none()))
    else {
        return;
    };
    for (var, exceptions) in
        [(listing.action, &mut access.except_actions), (listing.resource, &mut access.except_resources)]
    {
        if let Some(patterns) = take_list(logic, &mut vec![excluded], var) {
            exceptions.extend(patterns);
            access.restated.push(line.into());
        }
    }
}
