//! The values that a stack hands to others, and those that it takes from them.

use super::Stack;
use super::parameters::is_stored;
use crate::common::words::compiled;
use crate::policy::unknown as tokens;
use crate::sources::cloudformation::build::{at, given, text_at};
use crate::sources::exchange::{Address, Channel};
use crate::sources::holders::export::{Export, address, traced};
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
            exports.push(Export::new(address(channel, name), &self.value(written), self.place_of(written)));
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

    /// Another unknown in the place of a value that holds an import of a traced edit.
    pub(super) fn traced(&self, value: Value) -> Value {
        let Some(edited) = self.context.traced else { return value };
        let shown = value.partial_text().ok().filter(|text| tokens::is_in(text)).map(|text| tokens::shown(&text));
        let (shown, forms) = (shown.unwrap_or_default(), IMPORTS.iter().filter(|(own, _)| *own == edited.channel));
        let names = forms.flat_map(|(_, form)| form.captures_iter(&shown)).map(|found| found.extract());
        let mut imports = names.map(|(_, [name])| Address { channel: edited.channel, name: name.into() });
        if imports.any(|import| edited.may_be(&import)) { traced(&value) } else { value }
    }

    /// The same for the parameters whose defaults name a stored one.
    pub(super) fn with_traced_parameters(mut self) -> Self {
        let Some(edited) = self.context.traced else { return self };
        for (name, declared) in self.section("Parameters") {
            let stored = address(Channel::Parameter, &at(&declared, "Default"));
            if is_stored(&text_at(&declared, "Type")) && edited.may_be(&stored) {
                self.parameters.entry(name.to_string()).and_modify(|value| *value = traced(value));
            }
        }
        self
    }
}
