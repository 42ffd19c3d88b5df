//! `Fn::ForEach`, which repeats keys of a mapping.

use super::{Stack, computed};
use crate::policy::unknown as tokens;
use crate::sources::cloudformation::build::{as_call, entries, is_map, items, mentions, text_of, with_children};
use crate::sources::holders::link::text_or_unknown;
use crate::sources::holders::value::{Data, Value};
use std::rc::Rc;

const LOOP: &str = "Fn::ForEach::";

/// A loop's variable, with one of its values.
struct Turn {
    name: Rc<str>,
    value: Value,
}

impl Turn {
    fn in_text(&self, text: &str) -> String {
        let value = text_or_unknown(&self.value);
        let plain = value.replace(|c: char| !c.is_alphanumeric() && !tokens::is_part(c), "");
        text.replace(&format!("${{{}}}", self.name), &value).replace(&format!("&{{{}}}", self.name), &plain)
    }

    fn within(&self, written: &Value) -> Value {
        match (&written.data, as_call(written)) {
            (_, Some(("Ref", name))) if text_of(name).as_ref() == Some(&self.name) => {
                self.value.clone().via(&written.trail)
            }
            (Data::Text(text), _) if text.contains(&format!("{{{}}}", self.name)) => {
                Value::from(self.in_text(text)).on(written.trail.and(&self.value.trail))
            }
            (Data::Map(_), _) => {
                let fields = entries(written).into_iter().map(|(key, value)| (self.in_text(&key), self.within(&value)));
                Value::object(fields).on(written.trail.clone())
            }
            _ => with_children(written, |child| self.within(child)),
        }
    }
}

impl Stack<'_> {
    pub(super) fn unrolled(&self, written: &Value) -> Value {
        if !mentions(written, &|word| word.starts_with(LOOP)) {
            return written.clone();
        } else if !is_map(written) {
            return with_children(written, |child| self.unrolled(child));
        }
        let fields = entries(written).into_iter().flat_map(|(key, value)| match key.starts_with(LOOP) {
            true => self.turns(&key, &value),
            false => vec![(key, self.unrolled(&value))],
        });
        Value::object(Vec::from_iter(fields)).on(written.trail.clone())
    }

    /// One element stands for all those of a list that is not known.
    fn turns(&self, key: &str, arguments: &Value) -> Vec<(Rc<str>, Value)> {
        let [name, collection, body] = &items(arguments)[..] else { return entries(&self.malformed(key, arguments)) };
        let (name, collection) = (text_of(name).unwrap_or_default(), self.value(collection));
        let any = || vec![computed(collection.id().and("element"), &name).on(collection.trail.clone())];
        let values = collection.values().unwrap_or_else(|_| any()).into_iter();
        let bodies = values.map(|value| Turn { name: name.clone(), value }.within(body));
        let bodies = bodies.take_while(|body| self.context.spend(body, || self.place_of(arguments)));
        bodies.flat_map(|body| entries(&self.unrolled(&body))).collect()
    }
}
