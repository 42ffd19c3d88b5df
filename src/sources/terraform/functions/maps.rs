//! Functions of maps and objects.

use super::wrong_count;
use crate::policy::unknown as tokens;
use crate::sources::holders::value::{
    Data, Entries, Guard, Id, Item, Kind, Making, Map, Nature, Outcome, Stop, Type, Value, wrong,
};
use std::collections::BTreeMap;
use std::rc::Rc;

/// An unknown key into a larger map gives an unknown, not a choice.
const MOST_KEYS_TRIED: usize = 64;

/// The entry for a key, under the guard that it is there.
pub fn entry(map: &Map, key: &Value) -> Outcome<Item> {
    let text = key.partial_text()?;
    let bare = tokens::bare(&text);
    let same = map.entries.get(&text).or_else(|| {
        map.entries.iter().find(|(own, _)| tokens::is_in(own) && tokens::bare(own) == bare).map(|(_, item)| item)
    });
    if let Some(item) = same {
        return Ok(Item::when(item.when.clone(), item.value.clone()));
    }
    if map.entries.keys().any(|own| tokens::is_in(own)) || (!key.is_known() && map.entries.len() > MOST_KEYS_TRIED) {
        return Err(Stop::Unknown);
    }
    let candidates = map.entries.iter().filter(|_| !key.is_known());
    let matching: Vec<Item> = candidates.map(|(own, item)| item.clone().only(&key.equals(&(&**own).into()))).collect();
    Ok(Item::when(Guard::any(matching.iter().map(|item| item.when.clone())), Value::choice(matching)))
}

pub fn lookup(args: &[Value]) -> Outcome {
    let (map, key, default) = match args {
        [map, key] => (map, key, Value::failure(key.id(), "lookup", format!("the map has no key {}", key.shown()))),
        [map, key, default] => (map, key, default.clone()),
        _ => return wrong_count(),
    };
    let found = match &map.data {
        Data::Map(map) => entry(map, key)?,
        // Only a default that could hold statements or actions is worth a case of its own.
        Data::Unknown(unknown) if !default.children().is_empty() => {
            Item::when(has_key(map, key), unknown.part(key.id(), &format!("[{}]", key.shown())))
        }
        _ => return map.is_not("a map"),
    };
    Ok(Value::either(&found.when, found.value, default))
}

fn has_key(map: &Value, key: &Value) -> Guard {
    Guard::open(Id::of("has key").with([map.id(), key.id()]), &format!("can({}[{}])", map.shown(), key.shown()))
}

pub fn merge(maps: &[Value]) -> Outcome {
    let mut merged = Entries::new();
    for one in maps.iter().flat_map(Value::alternatives).filter(|one| !one.value.is_null()) {
        let entries = one.value.entries()?;
        if entries.values().any(Item::is_many) {
            let_override(&mut merged, &one);
        }
        for (key, item) in entries {
            Map::put(&mut merged, key, item.within(&one));
        }
    }
    Ok(Value::map(Kind::Mixed, merged))
}

/// A later map whose keys are not known may have any of the earlier ones.
fn let_override(merged: &mut Entries, later: &Item) {
    for (key, item) in merged.iter_mut().filter(|(key, _)| !tokens::is_in(key)) {
        let key = Value::from(&**key);
        let written = format!("{}[{}]", later.value.shown(), key.shown());
        let theirs = Value::unknown(later.value.id().with([key.id()]), &written, Nature::Derived);
        item.value = Value::either(&later.when.and(&has_key(&later.value, &key)), theirs, item.value.clone());
    }
}

fn listed(map: &Value, part: fn(Value, Value) -> Value) -> Outcome {
    map.entries()?;
    let elements = map.elements(Making::Items)?;
    Ok(Value::list(
        Kind::Mixed,
        elements.into_iter().map(|own| own.item.holding(part(own.key, own.item.value.clone()))),
    ))
}

pub fn keys(map: &Value) -> Outcome {
    listed(map, |key, _| key)
}

pub fn values(map: &Value) -> Outcome {
    listed(map, |_, value| value)
}

pub fn as_map(map: &Value) -> Outcome {
    match map.data {
        Data::Null | Data::Unknown(_) | Data::Map(_) => Ok(Type::Map(Box::new(Type::Any)).convert(map)),
        _ => map.is_not("a map"),
    }
}

pub fn zip(keys: &Value, values: &Value) -> Outcome {
    let (keys, values) = (keys.values()?, values.values()?);
    if keys.len() != values.len() {
        return wrong("the keys and the values differ in number");
    }
    let keys = keys.iter().map(Value::partial_text).collect::<Outcome<Vec<_>>>()?;
    Ok(Value::object(keys.into_iter().zip(values)))
}

pub fn transpose(map: &Value) -> Outcome {
    let mut turned: BTreeMap<Rc<str>, Vec<Value>> = BTreeMap::new();
    for (key, list) in map.fields()? {
        for value in list.values()? {
            turned.entry(value.text()?).or_default().push(Value::from(&*key).on(value.trail));
        }
    }
    as_map(&Value::object(turned.into_iter().map(|(key, keys)| (key, Value::list_of(keys)))))
}
