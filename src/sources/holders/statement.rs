//! A statement whose parts depend on inputs, as plain statements that each exist under a guard.

use crate::lang::document::{Data as Json, Field, Node};
use crate::policy::unknown as tokens;
use crate::sources::holders::value::{Data, Guard, Id, Item, Outcome, Stop, Value, wrong};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A statement that has more cases than this is an unknown.
const MOST_CASES: usize = 128;

/// Something, where a guard holds.
type Case<T> = (Guard, T);
/// A string in a list, with the kind of principal that it is.
type Listed = (Rc<str>, Item);

/// How the items of a list count.
#[derive(Clone, Copy)]
enum Items {
    /// One must match, so the statement is the union of one for each.
    AnyOf,
    Together,
}

pub fn cases(statement: &Value) -> Outcome<Vec<Case<Node>>> {
    let Data::Map(map) = &statement.data else { return statement.is_not("a statement") };
    let mut all: Vec<Case<Vec<Field>>> = vec![(Guard::always(), Vec::new())];
    for (key, entry) in &map.entries {
        let present = |one: &Value| element(key, one);
        all = product(&all, &optional(entry, present)?, |fields, node| with_field(fields, key, node))?;
    }
    let has = |fields: &[Field], names: &[&str]| fields.iter().any(|field| names.contains(&&*field.key));
    // Inputs that leave a statement without these would be refused by AWS.
    for needed in [&["Action", "NotAction"][..], &["Resource", "NotResource", "Principal", "NotPrincipal"]] {
        if all.iter().any(|(_, fields)| has(fields, needed)) {
            all.retain(|(_, fields)| has(fields, needed));
        }
    }
    Ok(all.into_iter().map(|(when, fields)| (when, node(Json::Map(fields.into())))).collect())
}

fn node(data: Json) -> Node {
    Node { line: 1, data }
}

fn with_field(fields: &[Field], key: &str, value: &Option<Node>) -> Vec<Field> {
    fields.iter().cloned().chain(value.clone().map(|value| Field { key: key.into(), line: 1, value })).collect()
}

fn product<A, B, C>(left: &[Case<A>], right: &[Case<B>], join: impl Fn(&A, &B) -> C) -> Outcome<Vec<Case<C>>> {
    let pairs = left.iter().flat_map(|left| right.iter().map(move |right| (left.0.and(&right.0), &left.1, &right.1)));
    let possible = pairs.filter(|(when, ..)| !when.is_never()).take(MOST_CASES + 1);
    let all: Vec<Case<C>> = possible.map(|(when, left, right)| (when, join(left, right))).collect();
    if all.len() > MOST_CASES { wrong(format!("its inputs give it more than {MOST_CASES} forms")) } else { Ok(all) }
}

/// The cases of an entry that may be absent or null.
fn optional(
    entry: &Item,
    present: impl Fn(&Value) -> Outcome<Vec<Case<Option<Node>>>>,
) -> Outcome<Vec<Case<Option<Node>>>> {
    let mut all = vec![(entry.when.not(), None)];
    for one in entry.value.alternatives() {
        if let Some(cause) = one.value.as_failure() {
            return wrong(cause);
        }
        let cases = if one.value.is_null() { vec![(Guard::always(), None)] } else { present(&one.value)? };
        all.extend(
            cases.into_iter().map(|(when, node)| (Guard::all([entry.when.clone(), one.when.clone(), when]), node)),
        );
    }
    let (absent, mut all): (Vec<_>, Vec<_>) = all.into_iter().partition(|(_, node)| node.is_none());
    all.push((Guard::any(absent.into_iter().map(|(when, _)| when)), None));
    Ok(all)
}

fn element(key: &str, value: &Value) -> Outcome<Vec<Case<Option<Node>>>> {
    let counting = if key.starts_with("Not") { Items::Together } else { Items::AnyOf };
    match key {
        "Action" | "NotAction" | "Resource" | "NotResource" => strings(value, counting),
        "Principal" | "NotPrincipal" => principals(value, counting),
        "Condition" => conditions(value),
        "Sid" => Ok(vec![(Guard::always(), value.partial_text().ok().map(|text| Node::of_text(1, &text)))]),
        _ => Ok(vec![(Guard::always(), Some(Node::of_text(1, &value.text()?)))]),
    }
}

fn text_of(item: &Item) -> Outcome<Node> {
    item.value.as_failure().map_or_else(|| Ok(Node::of_text(1, &item.value.partial_text()?)), wrong)
}

/// The lists that some guarded items can make.
fn lists(items: Vec<Listed>, counting: Items) -> Outcome<Vec<Case<Vec<Listed>>>> {
    let mut by_guard: BTreeMap<(bool, Id), Case<Vec<Listed>>> = BTreeMap::new();
    for (kind, item) in items {
        let order = (!item.when.is_always(), item.when.id());
        by_guard.entry(order).or_insert((item.when.clone(), Vec::new())).1.push((kind, item));
    }
    let none = vec![(Guard::always(), Vec::new())];
    match counting {
        Items::AnyOf if !by_guard.is_empty() => Ok(by_guard.into_values().collect()),
        _ => by_guard.into_values().try_fold(none, |lists, (when, group)| {
            product(&lists, &[(when.not(), Vec::new()), (when, group)], |list, more| [&list[..], more].concat())
        }),
    }
}

fn list_of<'i>(items: impl Iterator<Item = &'i Listed>) -> Outcome<Node> {
    Ok(node(Json::List(items.map(|(_, item)| text_of(item)).collect::<Outcome<_>>()?)))
}

fn strings(value: &Value, counting: Items) -> Outcome<Vec<Case<Option<Node>>>> {
    let items = value.listed().into_iter().map(|item| ("".into(), item)).collect();
    lists(items, counting)?.into_iter().map(|(when, list)| Ok((when, Some(list_of(list.iter())?)))).collect()
}

/// An unknown that is named as an account's number, written so that it is read as one.
fn as_account(name: Item) -> Item {
    let ends_as_account = |shown: &str| ["account_id}", "AccountId}"].iter().any(|end| shown.ends_with(end));
    let is_account = name
        .value
        .partial_text()
        .is_ok_and(|text| tokens::pieces(&text).count() == 1 && ends_as_account(&tokens::shown(&text)));
    match name.value.partial_text() {
        Ok(account) if is_account => name.holding(format!("arn:aws:iam::{account}:root").into()),
        _ => name,
    }
}

fn principals(value: &Value, counting: Items) -> Outcome<Vec<Case<Option<Node>>>> {
    let kinds = match &value.data {
        Data::Map(map) => map.entries.clone(),
        _ if value.is_known() => return Ok(vec![(Guard::always(), Some(Node::of_text(1, &value.text()?)))]),
        _ => [("AWS".into(), value.clone().into())].into(),
    };
    let names = kinds
        .iter()
        .flat_map(|(kind, list)| list.value.listed().into_iter().map(move |name| (kind, name.only(&list.when))));
    let names = names.map(|(kind, name)| (kind.clone(), if &**kind == "AWS" { as_account(name) } else { name }));
    let principal = |list: &[Listed]| {
        if list.iter().any(|(kind, _)| &**kind == "*") {
            return Ok(Node::of_text(1, "*"));
        }
        let fields = kinds.keys().filter(|kind| list.iter().any(|(own, _)| own == *kind)).map(|kind| {
            Ok(Field { key: (**kind).into(), line: 1, value: list_of(list.iter().filter(|(own, _)| own == kind))? })
        });
        Ok(node(Json::Map(fields.collect::<Outcome<_>>()?)))
    };
    lists(names.collect(), counting)?.into_iter().map(|(when, list)| Ok((when, Some(principal(&list)?)))).collect()
}

/// Conditions that are not known are a guard: a request meets them or it does not.
fn unknown_conditions(id: Id, written: &str) -> Vec<Case<Option<Node>>> {
    vec![(Guard::open(Id::of("conditions").with([id]), &format!("meets({written})")), None)]
}

/// The cases of a map, from those of its entries. An empty one is left out.
fn map_cases(
    map: &Value,
    of_entry: impl Fn(&str, &Value) -> Outcome<Vec<Case<Option<Node>>>>,
) -> Outcome<Vec<Case<Option<Node>>>> {
    let Data::Map(map) = &map.data else { return Err(Stop::Unknown) };
    let mut all: Vec<Case<Vec<Field>>> = vec![(Guard::always(), Vec::new())];
    for (key, entry) in &map.entries {
        all = product(&all, &optional(entry, |value| of_entry(key, value))?, |fields, node| {
            with_field(fields, key, node)
        })?;
    }
    Ok(all
        .into_iter()
        .map(|(when, fields)| (when, (!fields.is_empty()).then(|| node(Json::Map(fields.into())))))
        .collect())
}

fn conditions(block: &Value) -> Outcome<Vec<Case<Option<Node>>>> {
    if !matches!(block.data, Data::Map(_)) && !block.is_known() {
        return Ok(unknown_conditions(block.id(), &block.shown()));
    }
    map_cases(block, |operator, keys| {
        if tokens::is_in(operator) || (!matches!(keys.data, Data::Map(_)) && !keys.is_known()) {
            let written = if tokens::is_in(operator) { tokens::shown(operator) } else { keys.shown() };
            return Ok(unknown_conditions(keys.id().and(&tokens::bare(operator)), &written));
        }
        let is_union = !operator.contains("Not") && !operator.starts_with("ForAllValues");
        map_cases(keys, |_, values| strings(values, if is_union { Items::AnyOf } else { Items::Together }))
    })
}
