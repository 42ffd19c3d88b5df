//! Requests as people write them, and as the evaluator reads them.

use super::{Format, Kind, Profile, Request, Scalar, Schema, Typing, Value};
use serde_json::Value as Json;
use std::collections::BTreeMap;

/// A request as a flat JSON object.
pub type Witness = BTreeMap<String, Json>;

impl Schema {
    /// Gives each written name its attribute, and each value the type that the policies read.
    pub fn bind(&self, written: &Request) -> Request {
        let mut bound = Request { supposed: written.supposed.clone(), ..Request::default() };
        for (name, value) in &written.values {
            for profile in self.named(name) {
                let items = value.items().iter().map(|item| profile.read(item));
                let Some(items) = items.collect::<Option<Vec<_>>>() else {
                    bound.set(&profile.attribute.key, Value::Error);
                    continue;
                };
                if matches!(profile.attribute.typing, Typing::Fixed(format) if format.is_name()) {
                    let spellings = value.items().iter().map(|item| Scalar::text(item.plain().trim()));
                    bound.as_written.extend(items.iter().cloned().zip(spellings).filter(|(read, text)| read != text));
                }
                if !profile.attribute.is_bag() {
                    bound.set(&profile.attribute.key, Value::set(items));
                } else if !items.is_empty() {
                    bound.add(&profile.attribute.key, &Value::bag(items));
                }
            }
        }
        for Profile { attribute: part, .. } in self.profiles.values() {
            let Some(whole) = part.part_of.as_ref().filter(|whole| self.get(whole).is_some()) else { continue };
            for item in bound.get(&part.key).items().to_vec() {
                if !bound.get(whole).items().contains(&item) {
                    bound.add(whole, &Value::One(item));
                }
            }
        }
        bound
    }

    /// Writes a bound request so that reading and binding it gives it back.
    pub fn write(&self, request: &Request) -> Witness {
        let field = |profile: &Profile| {
            let items = request.values.get(&profile.attribute.key)?.items();
            let mut written: Vec<Json> = items.iter().map(|item| profile.write(item)).collect();
            Some((
                profile.label.clone(),
                if profile.set || items.len() != 1 { written.into() } else { written.remove(0) },
            ))
        };
        self.profiles.values().filter_map(field).collect()
    }
}

impl Profile {
    /// `None` where a value does not fit the attribute's fixed type.
    fn read(&self, item: &Scalar) -> Option<Scalar> {
        match (self.attribute.typing, item) {
            (Typing::Fixed(format), Scalar::Amount(amount))
                if amount.kind == format.kind() && amount.kind != Kind::Number =>
            {
                Some(item.clone())
            }
            (Typing::Fixed(format), _) => format.parse(&item.plain()),
            (Typing::Textual, _) => {
                let text = item.plain();
                self.kinds.first().and_then(|kind| Format::of(*kind).parse(&text)).or(Some(Scalar::text(text)))
            }
            (Typing::Dynamic, Scalar::Text(text)) => self.read_from_string(text).or_else(|| Some(item.clone())),
            (Typing::Dynamic, _) => Some(item.clone()),
        }
    }

    /// JSON has no dates, times, addresses or exact long numbers, so these arrive as strings.
    fn read_from_string(&self, text: &str) -> Option<Scalar> {
        let reading = |kind: &Kind| match kind {
            Kind::Text | Kind::Bool => None,
            Kind::Moment => Format::DateTime.parse(text),
            Kind::Number => {
                Format::Decimal.parse(text).filter(|read| read.as_number().is_some_and(|n| n.to_json().is_none()))
            }
            _ => Format::of(*kind).parse(text),
        };
        self.kinds.iter().find_map(reading)
    }

    fn write(&self, item: &Scalar) -> Json {
        let number = item.as_number().filter(|_| item.kind() == Kind::Number).and_then(|number| number.to_json());
        match (item, number) {
            (Scalar::Bool(truth), _) => (*truth).into(),
            (_, Some(number)) => number.into(),
            _ => self.format_of(item.kind()).print(item).into(),
        }
    }

    /// Whether a written request can hold this value.
    pub fn can_write(&self, item: &Scalar) -> bool {
        scalar_of(&self.write(item)).and_then(|written| self.read(&written)).as_ref() == Some(item)
    }
}

fn scalar_of(json: &Json) -> Option<Scalar> {
    match json {
        Json::Bool(truth) => Some(Scalar::Bool(*truth)),
        Json::Number(number) => Format::Decimal.parse(&number.to_string()),
        _ => json.as_str().map(Scalar::text),
    }
}

impl From<&Witness> for Request {
    fn from(witness: &Witness) -> Self {
        let value = |json: &Json| {
            let items = json.as_array().map_or(std::slice::from_ref(json), Vec::as_slice);
            Value::bag(items.iter().filter_map(scalar_of).collect())
        };
        Self {
            values: witness.iter().map(|(name, json)| (name.as_str().into(), value(json))).collect(),
            ..Self::default()
        }
    }
}
