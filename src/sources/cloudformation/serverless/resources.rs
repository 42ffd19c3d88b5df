//! The `resources` section, laid over what the framework makes.

use super::Service;
use super::settings::overlaid;
use crate::sources::cloudformation::build::{at, entries, given, is_map, mentions, with_field};
use crate::sources::holders::value::Value;
use crate::sources::vocabulary::mentions_access;

/// An extension replaces each property that it has as a whole.
fn extended(resource: &Value, extension: &Value) -> Value {
    let replace = |all: Value, (key, value): (std::rc::Rc<str>, Value)| with_field(&all, &key, value);
    let properties = entries(&at(extension, "Properties")).into_iter().fold(at(resource, "Properties"), replace);
    with_field(&entries(extension).into_iter().fold(resource.clone(), replace), "Properties", properties)
}

impl Service {
    pub(super) fn into_resources(mut self, section: &Value) -> Value {
        let mut all = Value::object(std::mem::take(&mut self.made.resources));
        if let Some(own) = given(section, "Resources").filter(is_map) {
            all = overlaid(&all, &own);
        }
        for (id, extension) in entries(&at(section, "extensions")) {
            all = with_field(&all, &id, extended(&all.field(&id), &extension).via(&extension.trail));
        }
        // One without a type adds to something that the framework makes and that holds no IAM of its own here.
        let (whole, partial): (Vec<_>, Vec<_>) = entries(&all)
            .into_iter()
            .partition(|(_, own)| given(own, "Type").is_some() || given(own, "Properties").is_none());
        for (id, part) in
            partial.into_iter().filter(|(id, part)| mentions_access(id) || mentions(part, &|word| word == "Statement"))
        {
            self.made.unread(&format!("what is added to {id} is not analysed"), &part, part.clone());
        }
        let unread = self.made.resources.into_iter().map(|(id, own)| (format!("{id} of those added").into(), own));
        Value::object(whole.into_iter().chain(unread))
    }
}
