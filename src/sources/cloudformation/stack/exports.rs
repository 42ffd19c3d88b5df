//! The values that a stack hands to others, and those that it takes from them.

use super::Stack;
use crate::common::words::compiled;
use crate::policy::unknown as tokens;
use crate::sources::cloudformation::build::{at, given};
use crate::sources::holders::export::{Address, Channel, Export};
use crate::sources::holders::value::Value;
use regex::Regex;
use std::sync::LazyLock;

/// How the unknowns are shown that come through each channel, with the name that they ask for.
static IMPORTS: LazyLock<[(Channel, Regex); 3]> = LazyLock::new(|| {
    [
        (Channel::Export, compiled(r#"ImportValue\("([^"]+)"\)"#)),
        (Channel::Parameter, compiled(r"\bssm(?:-secure|\([^)]*\))?:((?:\$\{[^}]*\}|[\w./-])+)")),
        (Channel::Output, compiled(r"\bcf(?:\([^)]*\))?:(?:\$\{[^}]*\}|[\w-])+\.(\w+)")),
    ]
});

impl Stack<'_> {
    pub fn exports(&self) -> Vec<Export> {
        let mut exports = Vec::new();
        let mut add = |channel: Channel, name: &Value, written: &Value| {
            exports.push(Export::new(Address::new(channel, name), &self.value(written), self.place_of(written)));
        };
        for (name, output) in self.section("Outputs") {
            add(Channel::Output, &(*name).into(), &at(&output, "Value"));
            if let Some(name) = given(&output, "Export.Name") {
                add(Channel::Export, &self.value(&name), &at(&output, "Value"));
            }
        }
        for parameter in self.resources.values().filter(|own| &*own.kind == "AWS::SSM::Parameter") {
            add(Channel::Parameter, &self.property(parameter, "Name"), &parameter.written("Value"));
        }
        exports
    }

    pub(super) fn traced(&self, value: Value) -> Value {
        let Some(address) = self.context.traced else { return value };
        let shown = value.partial_text().ok().filter(|text| tokens::is_in(text)).map(|text| tokens::shown(&text));
        let (shown, forms) = (shown.unwrap_or_default(), IMPORTS.iter().filter(|(own, _)| *own == address.channel));
        let names = forms.flat_map(|(_, form)| form.captures_iter(&shown)).map(|found| found.extract());
        names.fold(value, |value, (_, [name])| address.traced(&Address::new(address.channel, &name.into()), value))
    }
}
