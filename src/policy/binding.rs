//! Requests as people write them, and as the evaluator reads them.

use super::{Format, Kind, Profile, Request, Scalar, Schema, Typing, Value, calendar};
use serde_json::Value as Json;
use std::collections::{BTreeMap, BTreeSet};

/// A request as a flat JSON object.
pub type Witness = BTreeMap<String, Json>;

impl Schema {
    /// Gives each written name its attribute, and each value the type that the policies read.
    pub fn bind(&self, written: &Request) -> Request {
        let mut bound = Request { supposed: written.supposed.clone(), ..Request::default() };
        let mut issued = Request::default();
        for (name, value) in &written.values {
            self.named(name).into_iter().for_each(|profile| profile.add_to(&mut bound, value));
            self.wholes_of(name).into_iter().for_each(|whole| whole.add_to(&mut issued, value));
        }
        // A request may list an issuer's values under the plain name too, or leave them out.
        for (whole, value) in issued.values {
            let unlisted = without(value.items(), bound.get(&whole).items());
            match (&value, bound.get(&whole)) {
                (Value::Error, _) | (_, Value::Error) => bound.set(&whole, Value::Error),
                _ => bound.add(&whole, &Value::bag(unlisted)),
            }
        }
        bound.as_written.extend(issued.as_written);
        for (clock, of) in self.clocks() {
            if let Some(Scalar::Amount(time)) = bound.get(of).single() {
                bound.set(clock, Value::One(Scalar::amount(Kind::Time, calendar::own_clock(time))));
            }
        }
        bound
    }

    /// For a name with an issuer, such as `subject/role@hr`, the attributes that take values from any issuer.
    pub fn wholes_of(&self, name: &str) -> Vec<&Profile> {
        let named = self.named(name);
        if !named.is_empty() {
            return named.iter().filter_map(|part| self.get(part.attribute.part_of.as_ref()?)).collect();
        }
        let is_whole = |profile: &&Profile| {
            matches!(profile.attribute.typing, Typing::Fixed(_)) && profile.attribute.part_of.is_none()
        };
        name.match_indices('@').flat_map(|(at, _)| self.named(&name[..at])).filter(is_whole).collect()
    }

    /// The key of each attribute that is a time's own clock, with the key of that time.
    pub fn clocks(&self) -> impl Iterator<Item = (&str, &str)> {
        self.profiles.iter().filter_map(|(key, profile)| Some((&**key, profile.attribute.clock_of.as_deref()?)))
    }

    /// The attributes that hold one issuer's share of this one.
    fn parts_of(&self, whole: &str) -> impl Iterator<Item = &str> {
        let parts = self.profiles.iter().filter(move |(_, part)| part.attribute.part_of.as_deref() == Some(whole));
        parts.map(|(key, _)| &**key)
    }

    fn issued_values(&self, request: &Request, whole: &str) -> Vec<Scalar> {
        self.parts_of(whole).flat_map(|part| request.get(part).items()).cloned().collect()
    }

    /// The attribute's values that come from none of the issuers that the policies name.
    pub fn unissued_values(&self, request: &Request, key: &str) -> Vec<Scalar> {
        without(request.get(key).items(), &self.issued_values(request, key))
    }

    /// Writes a bound request so that reading and binding it gives it back.
    pub fn write(&self, request: &Request) -> Witness {
        let mut request = request.clone();
        self.repeat_as_issued(&mut request);
        self.put_in_zones(&mut request);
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

    /// The solver says which values a bag has and how many, but not which of them repeat. Its issuers' values do.
    fn repeat_as_issued(&self, request: &mut Request) {
        for whole in self.profiles.values().filter_map(|part| part.attribute.part_of.as_deref()) {
            let (issued, own) = (self.issued_values(request, whole), request.get(whole).items());
            if own.is_empty() || without(&issued, own).is_empty() {
                continue;
            }
            let others: BTreeSet<&Scalar> = own.iter().filter(|item| !issued.contains(item)).collect();
            let count = own.len().max(issued.len() + others.len());
            let items = issued.iter().chain(others.iter().copied()).cycle().take(count).cloned().collect();
            request.set(whole, Value::bag(items));
        }
    }

    /// Trades each clock for the zone that it implies.
    fn put_in_zones(&self, request: &mut Request) {
        for (clock, of) in self.clocks() {
            let Some(Value::One(Scalar::Amount(clock))) = request.values.remove(clock) else { continue };
            for key in self.parts_of(of).chain([of]) {
                if let Some(Scalar::Amount(time)) = request.get(key).single()
                    && let Some(zoned) = calendar::showing(time, &clock.number)
                {
                    request.set(key, Value::One(Scalar::Amount(zoned)));
                }
            }
        }
    }
}

/// The items, less one for each that is taken.
fn without(items: &[Scalar], taken: &[Scalar]) -> Vec<Scalar> {
    let mut counts: BTreeMap<&Scalar, usize> = BTreeMap::new();
    taken.iter().for_each(|item| *counts.entry(item).or_default() += 1);
    let mut kept = Vec::new();
    for item in items {
        match counts.get_mut(item) {
            Some(count @ 1..) => *count -= 1,
            _ => kept.push(item.clone()),
        }
    }
    kept
}

impl Profile {
    fn add_to(&self, bound: &mut Request, written: &Value) {
        let key = &self.attribute.key;
        let Some(items) = written.items().iter().map(|item| self.read(item)).collect::<Option<Vec<_>>>() else {
            return bound.set(key, Value::Error);
        };
        if matches!(self.attribute.typing, Typing::Fixed(format) if format.is_name()) {
            let spellings = written.items().iter().map(|item| Scalar::text(item.plain().trim()));
            bound.as_written.extend(items.iter().cloned().zip(spellings).filter(|(read, text)| read != text));
        }
        if !self.attribute.is_bag() {
            bound.set(key, Value::set(items));
        } else if !items.is_empty() {
            bound.add(key, &Value::bag(items));
        }
    }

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
            _ => self.format_of(item.kind()).print_for_request(item).into(),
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
