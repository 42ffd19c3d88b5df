//! Functions of lists and sets. Most carry each item's guard along, so they need no cases.

use super::{strings, within_limit, wrong_count};
use crate::sources::holders::value::{
    Data, Extent, Guard, Id, Item, Kind, Nature, Outcome, Stop, Type, Value, distinct, unified, wrong,
};

fn kind_of(list: &Value) -> Kind {
    if let Data::List(list) = &list.data { list.kind } else { Kind::Uniform }
}

/// The values of a list or a tuple.
fn ordered(list: &Value) -> Outcome<Vec<Value>> {
    if kind_of(list) == Kind::Set { wrong("a set has no order") } else { list.values() }
}

fn like(list: &Value, values: impl IntoIterator<Item = Value>) -> Value {
    let kind = if kind_of(list) == Kind::Mixed { Kind::Mixed } else { Kind::Uniform };
    Value::list(kind, values.into_iter().map(Item::from))
}

pub fn as_kind(list: &Value, kind: Kind) -> Outcome {
    match &list.data {
        Data::Null | Data::Unknown(_) => Ok(list.clone()),
        _ => Ok(Value::list(kind, unified(list.items()?))),
    }
}

pub fn joined(lists: &[Value]) -> Outcome {
    if lists.is_empty() {
        return wrong_count();
    }
    Ok(Value::list(Kind::Mixed, lists.iter().map(Value::items).collect::<Outcome<Vec<_>>>()?.concat()))
}

pub fn concat(lists: &[Value]) -> Outcome {
    match lists.iter().map(kind_of).collect::<Vec<_>>() {
        kinds if kinds.contains(&Kind::Set) => wrong("a set has no order"),
        kinds if kinds.contains(&Kind::Mixed) => joined(lists),
        _ => joined_lists(lists),
    }
}

/// An empty list of strings would turn numbers into strings, and an empty list's type is not kept.
fn joined_lists(lists: &[Value]) -> Outcome {
    let all = as_kind(&joined(lists)?, Kind::Uniform)?;
    let is_empty = |list: &Value| matches!(&list.data, Data::List(own) if own.items.is_empty());
    let is_convertible = |item: &Item| matches!(item.value.data, Data::Number(_) | Data::Bool(_));
    if lists.iter().any(is_empty) && all.items()?.iter().any(is_convertible) { Err(Stop::Unknown) } else { Ok(all) }
}

pub fn flatten(list: &Value) -> Outcome {
    fn add(item: Item, flat: &mut Vec<Item>) {
        for one in item.value.alternatives().into_iter().map(|one| one.within(&item)) {
            match &one.value.data {
                Data::List(inner) => inner.items.iter().for_each(|own| add(own.clone().within(&one), flat)),
                // It may be a list, whose items go by its name.
                Data::Unknown(_) => flat.push(Item { extent: one.extent.max(Extent::Loose), ..one }),
                _ => flat.push(one),
            }
        }
    }
    let mut flat = Vec::new();
    list.items()?.into_iter().for_each(|item| add(item, &mut flat));
    Ok(Value::list(Kind::Mixed, flat))
}

/// An unknown is kept, since an empty string would name nothing anyway.
pub fn compact(list: &Value) -> Outcome {
    let mut kept = Vec::new();
    for item in list.items()? {
        for one in item.value.alternatives().into_iter().map(|one| one.within(&item)) {
            match &one.value.data {
                Data::Null => {}
                Data::Text(text) if text.is_empty() => {}
                Data::List(_) | Data::Map(_) => return wrong("a list of strings is required"),
                Data::Unknown(unknown) if !matches!(unknown.nature, Nature::Computed) => {
                    kept.push(Item::many(one.value.clone()).within(&one))
                }
                _ => kept.push(one.holding(Type::Text.convert(&one.value))),
            }
        }
    }
    Ok(Value::list(Kind::Uniform, kept))
}

/// A value whose first place depends on an input could come anywhere.
pub fn without_repeats(list: &Value) -> Outcome {
    let items = unified(list.items()?);
    let is_settled = items.iter().all(|item| item.when.is_always());
    let extent = if is_settled { Extent::One } else { Extent::Loose };
    Ok(Value::list(
        Kind::Uniform,
        distinct(items).into_iter().map(|item| Item { extent: item.extent.max(extent), ..item }),
    ))
}

pub fn sort(list: &Value) -> Outcome {
    let mut keyed = Vec::new();
    for item in list.items()? {
        let extent = if item.value.is_known() { item.extent } else { item.extent.max(Extent::Loose) };
        keyed.push((item.value.partial_text()?, Item { extent, ..item.holding(Type::Text.convert(&item.value)) }));
    }
    keyed.sort_by(|(left, _), (right, _)| left.cmp(right));
    Ok(Value::list(Kind::Uniform, keyed.into_iter().map(|(_, item)| item)))
}

pub fn reverse(list: &Value) -> Outcome {
    let kind = if kind_of(list) == Kind::Mixed { Kind::Mixed } else { Kind::Uniform };
    Ok(Value::list(kind, list.items()?.into_iter().rev()))
}

pub fn length(value: &Value) -> Outcome {
    let items: Vec<&Item> = match &value.data {
        Data::List(list) => list.items.iter().collect(),
        Data::Map(map) => map.entries.values().collect(),
        Data::Unknown(_) => return Ok(unknown_length(value)),
        Data::Text(_) | Data::Json(_) if !value.is_known() => return Ok(unknown_length(value)),
        Data::Text(_) | Data::Json(_) => return Ok(strings::characters(value)?.len().into()),
        _ => return value.is_not("a collection or a string"),
    };
    let guarded = items.iter().filter(|item| !item.when.is_always()).count();
    match guarded {
        _ if items.iter().any(|item| item.extent != Extent::One) => Ok(unknown_length(value)),
        0 => Ok(items.len().into()),
        1 => Err(Stop::Unknown),
        _ => Ok(unknown_length(value)),
    }
}

fn unknown_length(of: &Value) -> Value {
    Value::unknown(Id::of("length").with([of.id()]), &format!("length({})", of.shown()), Nature::Length(of.clone()))
}

fn holds(items: &[Item], value: &Value) -> Guard {
    let is_it = |item: &Item| {
        let id = Id::of("contains").with([item.value.id(), value.id()]);
        let open =
            || Guard::open(id, &format!("contains({}, {})", item.value.shown().trim_end_matches("[*]"), value.shown()));
        item.when.and(&if item.is_many() && !item.value.is_known() { open() } else { item.value.equals(value) })
    };
    Guard::any(items.iter().map(is_it))
}

pub fn contains(list: &Value, value: &Value) -> Outcome {
    Ok(Value::boolean(&holds(&list.items()?, value)))
}

/// Where each item is there with this truth value. Null counts as false.
fn each_being(list: &Value, wanted: bool) -> Outcome<Vec<Guard>> {
    let being = |item: &Item| {
        let truth = match &item.value {
            value if item.is_many() => {
                return Ok(item.when.and(&Guard::open(
                    value.id().and(&wanted.to_string()),
                    &format!("some {} is {wanted}", value.shown()),
                )));
            }
            value if value.is_null() => Guard::never(),
            value => value.truth()?,
        };
        Ok(item.when.and(&if wanted { truth } else { truth.not() }))
    };
    list.items()?.iter().map(being).collect()
}

pub fn any_true(list: &Value) -> Outcome {
    Ok(Value::boolean(&Guard::any(each_being(list, true)?)))
}

pub fn all_true(list: &Value) -> Outcome {
    Ok(Value::boolean(&Guard::any(each_being(list, false)?).not()))
}

/// The first value for which `is_blank` does not hold. An unknown at the end is taken as it is.
fn first_where_not(values: &[Value], is_blank: impl Fn(&Value) -> Guard) -> Outcome {
    let none = Value::failure(Id::of("coalesce"), "coalesce", "every argument is null or empty");
    let from_last = |rest: Value, value: &Value| match value.as_unknown() {
        Some(_) if rest.as_failure().is_some() => value.clone(),
        _ => Value::either(&is_blank(value), rest, value.clone()),
    };
    Ok(values.iter().rev().fold(none, from_last))
}

pub fn coalesce(values: &[Value]) -> Outcome {
    let values: Vec<Value> =
        unified(values.iter().cloned().map(Item::from).collect()).into_iter().map(|item| item.value).collect();
    first_where_not(&values, |value| value.is_null_when().or(&value.equals(&"".into())))
}

pub fn first_not_empty(lists: &[Value]) -> Outcome {
    lists.iter().filter(|list| !list.is_null()).try_for_each(|list| list.items().map(drop))?;
    first_where_not(lists, |list| if list.is_null() { Guard::always() } else { list.is_empty_when() })
}

pub fn element(list: &Value, index: &Value) -> Outcome {
    if let Some(Nature::Position(of, item)) = index.as_unknown().map(|index| &index.nature)
        && *of == list.id()
    {
        return Ok(item.clone());
    }
    let (values, index) = (ordered(list)?, index.integer()?);
    let place = i64::try_from(values.len()).ok().and_then(|length| index.checked_rem_euclid(length));
    place
        .and_then(|place| values.into_iter().nth(usize::try_from(place).ok()?))
        .map_or_else(|| wrong("the list is empty"), Ok)
}

pub fn one(list: &Value) -> Outcome {
    match &list.values()?[..] {
        [] => Ok(Value::null()),
        [only] => Ok(only.clone()),
        _ => wrong("the list has more than one item"),
    }
}

fn known(value: &Value) -> Outcome<&Value> {
    if value.is_known() { Ok(value) } else { Err(Stop::Unknown) }
}

pub fn index(list: &Value, value: &Value) -> Outcome {
    let wanted = known(value)?.id();
    let place = ordered(known(list)?)?.iter().position(|own| own.id() == wanted);
    place.map_or_else(|| wrong("the item is not in the list"), |place| Ok(place.into()))
}

pub fn slice(list: &Value, start: &Value, end: &Value) -> Outcome {
    let values = ordered(list)?;
    let part = values.get(start.count()?..end.count()?);
    part.map_or_else(|| wrong("the slice lies outside the list"), |part| Ok(like(list, part.to_vec())))
}

pub fn chunks(list: &Value, size: &Value) -> Outcome {
    let values = as_kind(list, Kind::Uniform)?.values()?;
    let size = Some(size.count()?).filter(|size| *size > 0).unwrap_or(usize::MAX);
    Ok(Value::list_of(values.chunks(size).map(|chunk| Value::list_of(chunk.to_vec()))))
}

pub fn match_keys(values: &Value, keys: &Value, wanted: &Value) -> Outcome {
    let (values, keys, wanted) = (as_kind(values, Kind::Uniform)?.values()?, keys.values()?, wanted.items()?);
    if values.len() != keys.len() {
        return wrong("the keys and the values differ in number");
    }
    within_limit([keys.len(), wanted.len()])?;
    Ok(Value::list(
        Kind::Uniform,
        values.into_iter().zip(keys).map(|(value, key)| Item::when(holds(&wanted, &key), value)),
    ))
}

/// The first set's items, each under the guard that `keep` makes of whether another set holds it.
fn filtered(first: &Value, others: &[Value], keep: fn(Guard) -> Guard) -> Outcome {
    let all = joined(&[std::slice::from_ref(first), others].concat())?.items()?;
    let has_text = all.iter().any(|item| matches!(item.value.data, Data::Text(_)));
    let common = Type::Sequence(Kind::Uniform, Box::new(if has_text { Type::Text } else { Type::Any }));
    let mut items = common.convert(first).items()?;
    for other in others {
        let other = common.convert(other).items()?;
        within_limit([items.len(), other.len()])?;
        items = items.into_iter().map(|item| item.clone().only(&keep(holds(&other, &item.value)))).collect();
    }
    Ok(Value::list(Kind::Set, items))
}

pub fn intersection(sets: &[Value]) -> Outcome {
    sets.split_first().map_or_else(wrong_count, |(first, others)| filtered(first, others, |held| held))
}

pub fn difference(set: &Value, other: &Value) -> Outcome {
    filtered(set, std::slice::from_ref(other), |held| held.not())
}

pub fn product(lists: &[Value]) -> Outcome {
    if lists.len() < 2 {
        return wrong_count();
    }
    within_limit(
        lists
            .iter()
            .map(|list| list.children().len().max(1))
            .chain([lists.iter().map(|list| list.size() / list.children().len().max(1)).sum()]),
    )?;
    let mut rows: Vec<(Item, Vec<Value>)> = vec![(Value::null().into(), Vec::new())];
    for list in lists {
        let items = unified(list.items()?);
        let longer = |(row, values): &(Item, Vec<Value>), item: &Item| {
            (item.clone().within(row), [&values[..], std::slice::from_ref(&item.value)].concat())
        };
        rows = rows.iter().flat_map(|row| items.iter().map(move |item| longer(row, item))).collect();
    }
    let kind = if lists.iter().any(|list| kind_of(list) == Kind::Set) { Kind::Set } else { Kind::Uniform };
    Ok(Value::list(kind, rows.into_iter().map(|(row, values)| row.holding(Value::tuple(values)))))
}
