//! Terraform's type constraints, and the conversions that they and conditionals make.

use super::{Data, Entries, Item, Kind, Map, Outcome, Stop, Value};
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Clone)]
pub enum Type {
    Any,
    Text,
    Number,
    Bool,
    /// A list or a set.
    Sequence(Kind, Box<Type>),
    Map(Box<Type>),
    /// Each attribute's type, and its default if it is optional.
    Object(BTreeMap<Rc<str>, (Type, Option<Value>)>),
}

impl Type {
    /// The value in this type. What cannot be converted stays as it is.
    pub fn convert(&self, value: &Value) -> Value {
        value.each(|one| self.convert_one(one).map_or_else(|_| one.clone(), |new| new.on(one.trail.clone())))
    }

    fn convert_one(&self, value: &Value) -> Outcome {
        match (self, &value.data) {
            (Self::Text, Data::Bool(_) | Data::Number(_)) => Ok(Data::Text(value.text()?).into()),
            (Self::Number, Data::Text(_)) => Ok(value.number()?.into()),
            (Self::Bool, Data::Text(_)) if value.is_known() => Ok(value.truth()?.is_always().into()),
            (Self::Sequence(kind, of), Data::List(list)) => Ok(Value::list(*kind, of.convert_all(list.items.clone()))),
            (Self::Map(of), Data::Map(map)) => {
                let items = of.convert_all(map.entries.values().cloned().collect());
                Ok(Value::map(Kind::Uniform, map.entries.keys().cloned().zip(items).collect()))
            }
            (Self::Object(attributes), Data::Map(map)) if !map.entries.values().any(Item::is_many) => {
                Ok(with_attributes(attributes, map))
            }
            (_, Data::Unknown(_)) if self.has_defaults() => {
                Ok(Value::either(&value.is_null_when(), Value::null(), self.convert(&self.opened(value)?)))
            }
            _ => Err(Stop::Unknown),
        }
    }

    fn has_defaults(&self) -> bool {
        match self {
            Self::Sequence(_, of) | Self::Map(of) => of.has_defaults(),
            Self::Object(attributes) => attributes
                .values()
                .any(|(kind, default)| kind.has_defaults() || default.as_ref().is_some_and(|own| !own.is_null())),
            _ => false,
        }
    }

    /// An unknown in the shape of this type, so that its parts can take their defaults.
    fn opened(&self, unknown: &Value) -> Outcome {
        let has_any = unknown.is_empty_when().not();
        Ok(match self {
            Self::Object(attributes) => {
                Value::object(attributes.keys().map(|name| (name.clone(), unknown.field(name))))
            }
            Self::Map(_) => Value::map(
                Kind::Uniform,
                unknown.entries()?.into_iter().map(|(key, item)| (key, item.only(&has_any))).collect(),
            ),
            _ => Value::list(Kind::Uniform, unknown.items()?.into_iter().map(|item| item.only(&has_any))),
        })
    }

    fn convert_all(&self, items: Vec<Item>) -> Vec<Item> {
        match self {
            Self::Any => unified(items),
            _ => items.iter().map(|item| item.holding(self.convert(&item.value))).collect(),
        }
    }

    /// The type that values which must share one are converted to.
    fn shared_by(values: &[&Value]) -> Self {
        let values: Vec<&Value> = values
            .iter()
            .flat_map(|value| if let Data::Choice(_) = value.data { value.children() } else { vec![*value] })
            .collect();
        let any = |test: fn(&Data) -> bool| values.iter().any(|value| test(&value.data));
        if any(|data| matches!(data, Data::Text(_) | Data::Json(_))) {
            return Self::Text;
        }
        let lists: Vec<_> = values
            .iter()
            .filter_map(|value| if let Data::List(list) = &value.data { Some(list) } else { None })
            .collect();
        let are_alike = lists.windows(2).all(|pair| pair[0].items.len() == pair[1].items.len());
        if lists.is_empty() || (are_alike && lists.iter().all(|list| list.kind == Kind::Mixed)) {
            return Self::Any;
        }
        let has = |kind: Kind| lists.iter().any(|list| list.kind == kind);
        let items: Vec<&Value> = lists.iter().flat_map(|list| &list.items).map(|item| &item.value).collect();
        let kind = if has(Kind::Set) && !has(Kind::Uniform) { Kind::Set } else { Kind::Uniform };
        Self::Sequence(kind, Box::new(Self::shared_by(&items)))
    }
}

fn with_attributes(attributes: &BTreeMap<Rc<str>, (Type, Option<Value>)>, map: &Map) -> Value {
    let mut entries = Entries::new();
    for (name, (kind, default)) in attributes {
        entries.extend(default.iter().map(|default| (name.clone(), kind.convert(default).into())));
        if let Some(given) = map.entries.get(name) {
            let has_default = default.as_ref().is_some_and(|default| !default.is_null());
            let given = if has_default { given.clone().only(&given.value.is_null_when().not()) } else { given.clone() };
            Map::put(&mut entries, name.clone(), given.holding(kind.convert(&given.value)));
        }
    }
    Value::map(Kind::Mixed, entries)
}

/// The items, converted to the one type that they can all have.
pub fn unified(items: Vec<Item>) -> Vec<Item> {
    match Type::shared_by(&items.iter().map(|item| &item.value).collect::<Vec<_>>()) {
        Type::Any => items,
        shared => items.iter().map(|item| item.holding(shared.convert(&item.value))).collect(),
    }
}
