//! Decides given requests, and says why.

use super::engine::{Frame, Settings, rule_refs, schema_of};
use super::replay::prepare;
use crate::common::{Result, words, workers};
use crate::lang::NamedRequest;
use crate::policy::{Duty, Element, Entry, Expr, Kind, Op, Request, Scalar, Schema, Value, decide, evaluate};
use crate::results::{Evaluation, FulfilledObligation, Vocabulary};
use crate::workspace::Workspace;
use std::collections::BTreeSet;

/// One item for each request and policy, in request order.
pub fn eval(workspace: &Workspace, requests: &[NamedRequest]) -> Result<Vec<Evaluation>> {
    let schema_for = |entry| Frame::new(vec![entry], vec![&workspace.config]).space(&[], &Settings::default()).schema;
    let entries: Vec<(&Entry, Schema)> = workspace.entries.iter().map(|entry| (entry, schema_for(entry))).collect();
    let numbered: Vec<(usize, &NamedRequest)> = requests.iter().enumerate().collect();
    let for_request = |(index, named): &(usize, &NamedRequest)| {
        entries.iter().map(|(entry, schema)| explain(entry, schema, *index, named)).collect::<Vec<_>>()
    };
    Ok(workers::map(&numbered, for_request)?.concat())
}

/// Warnings about the names in requests that no policy reads, but that are a slip away from one that is absent.
pub fn unread_names(workspace: &Workspace, requests: &[NamedRequest]) -> Vec<String> {
    let schema = schema_of(&workspace.entries.iter().collect::<Vec<_>>());
    let written: BTreeSet<&str> =
        requests.iter().flat_map(|named| named.request.values.keys()).map(|name| &**name).collect();
    let absent =
        schema.profiles.values().filter(|profile| !written.iter().any(|name| profile.attribute.answers_to(name)));
    let absent: Vec<&str> = absent.map(|profile| &*profile.label).collect();
    let warning = |name: &&str| {
        let meant = words::suggestion(name, absent.iter().copied()).filter(|hint| hint.ends_with('?'))?;
        Some(format!("no policy reads `{name}`; {meant}"))
    };
    written
        .iter()
        .filter(|name| schema.named(name).is_empty() && schema.wholes_of(name).is_empty())
        .filter_map(warning)
        .collect()
}

/// A warning that a decision may be another in a deployment.
pub fn unknowns_as_names(workspace: &Workspace) -> Option<String> {
    let unknown = workspace.entries.iter().find_map(|entry| entry.spellings.first())?;
    Some(format!(
        "`eval` takes a value such as {unknown} as a name of its own; `query --request` allows for all that it may be"
    ))
}

fn explain(entry: &Entry, schema: &Schema, index: usize, named: &NamedRequest) -> Evaluation {
    let request = prepare(entry, schema, &named.request);
    let ruling = decide(&entry.root, &request);
    let mut depends_on = BTreeSet::new();
    unknown_calls(&entry.root, &request, &mut depends_on);
    let path_to = |element| {
        let mut path = Vec::new();
        find_path(&entry.root, element, &mut path);
        path
    };
    let rules = rule_refs(&entry.root, &ruling);
    Evaluation {
        policy: entry.name.clone(),
        decision: ruling.decision(),
        obligations: ruling.duties.iter().map(fulfilled).collect(),
        request: index,
        name: named.name.clone(),
        paths: ruling.causes.iter().take(rules.len()).map(|cause| path_to(cause.element)).collect(),
        rules,
        depends_on: depends_on.into_iter().collect(),
        vocabulary: Vocabulary::of(entry.dialect),
    }
}

fn find_path(from: &Element, to: &Element, path: &mut Vec<String>) -> bool {
    let found = std::ptr::eq(from, to) || from.children().iter().any(|child| find_path(child, to, path));
    if found && !std::ptr::eq(from, to) {
        path.insert(0, from.name.clone());
    }
    found
}

/// Functions without a definition, in the expressions that are errors for this request.
fn unknown_calls(element: &Element, request: &Request, found: &mut BTreeSet<String>) {
    if matches!(evaluate(&element.target, request), Value::Missing | Value::One(Scalar::Bool(false))) {
        return;
    }
    for expr in element.expressions() {
        let mut calls = Vec::new();
        expr.visit(&mut |part| {
            if let Expr::Apply(Op::Call(function), _) = part {
                calls.extend(function.native.is_none().then_some(&function.name))
            }
        });
        if !calls.is_empty()
            && evaluate(expr, request) != Value::FALSE
            && (evaluate(expr, request) != Value::TRUE || calls.iter().any(|name| name.contains(' ')))
        {
            found.extend(calls.into_iter().cloned());
        }
    }
    element.children().iter().for_each(|child| unknown_calls(child, request, found));
}

fn fulfilled(duty: &Duty) -> FulfilledObligation {
    let scalar = |item: &Scalar| match (
        item,
        item.as_number().filter(|_| item.kind() == Kind::Number).and_then(|number| number.to_json()),
    ) {
        (Scalar::Bool(truth), _) => serde_json::Value::from(*truth),
        (_, Some(number)) => number.into(),
        _ => item.plain().into(),
    };
    let args = duty
        .args
        .iter()
        .map(|(_, value)| value.single().map_or_else(|| value.items().iter().map(scalar).collect(), scalar));
    let arg_names = duty.args.iter().filter_map(|(name, _)| name.clone()).collect();
    FulfilledObligation { name: duty.name.clone(), strength: duty.strength, args: args.collect(), arg_names }
}
