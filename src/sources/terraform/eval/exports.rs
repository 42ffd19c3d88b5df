//! The values that a root module hands to others, and those that it takes from them.

use super::{Env, Evaluator, Instance, Scope};
use crate::sources::exchange::{Address, Channel, KeyPath, may_be_same};
use crate::sources::holders::export::{Export, address, traced};
use crate::sources::holders::value::{Outcome, Value};
use crate::sources::terraform::syntax::Block;
use std::rc::Rc;

pub(super) const PARAMETER: &str = "aws_ssm_parameter";
const PARAMETER_VALUES: [&str; 2] = ["value", "insecure_value"];

/// An unknown that holds a traced edit somewhere.
#[derive(Clone)]
pub(super) struct Mark {
    /// What it would be without the edit.
    plain: Value,
    edited: Vec<KeyPath>,
}

impl Evaluator<'_> {
    pub fn outputs(&self, root: &Rc<Scope>) -> Vec<Export> {
        let export = |output: &Block| {
            let value = self.expanded_throughout(&self.field(&output.body, "value", &Env::of(root)));
            Export::new(address(Channel::Output, &output.first_label().into()), &value, output.place.clone())
        };
        root.module.blocks_of("output").map(|(_, output)| export(output)).collect()
    }

    pub fn stored_parameters(&self, scope: &Rc<Scope>) -> Vec<Export> {
        let blocks = scope.module.blocks_of("resource").filter(|(_, block)| block.first_label() == PARAMETER);
        let instances = blocks.flat_map(|(address, block)| self.instances_of(scope, address, block));
        instances.map(|parameter| self.stored_parameter(&parameter)).collect()
    }

    fn stored_parameter(&self, parameter: &Instance) -> Export {
        let values = PARAMETER_VALUES.map(|name| self.argument(parameter, name));
        let value = values.into_iter().find(|value| !value.is_null()).unwrap_or_else(Value::null);
        Export::new(self.named_by(parameter, Channel::Parameter), &value, parameter.block.place.clone())
    }

    fn named_by(&self, instance: &Instance, channel: Channel) -> Address {
        address(channel, &self.argument(instance, "name"))
    }

    /// Where a data source's attribute comes from, if it is one value that is set elsewhere.
    fn imported_from(&self, data: &Instance, attribute: &str) -> Option<Address> {
        Some(match (data.kind(), attribute) {
            (PARAMETER, "value") => self.named_by(data, Channel::Parameter),
            ("aws_cloudformation_export", "value") => self.named_by(data, Channel::Export),
            ("aws_ssm_parameters_by_path", "values") => {
                let Address { channel, name } = address(Channel::Parameter, &self.argument(data, "path"));
                Address { channel, name: name + "${…}" }
            }
            _ => return None,
        })
    }

    pub(super) fn traced_attribute(&self, instance: &Instance, name: &str, value: Value) -> Value {
        let Some(trace) = self.trace.filter(|_| value.as_unknown().is_some()) else { return value };
        let holds_outputs = name == "outputs" || (instance.kind() == "tfe_outputs" && name.ends_with("values"));
        if holds_outputs && trace.address.channel == Channel::Output {
            let under_name = |path: &KeyPath| [std::slice::from_ref(&trace.address.name), path].concat();
            return self.marked(value, trace.edited.iter().map(under_name).collect());
        }
        let from = self.imported_from(instance, name).filter(|_| instance.is_data());
        if from.is_some_and(|from| trace.address.may_be(&from)) { traced(&value) } else { value }
    }

    fn marked(&self, plain: Value, edited: Vec<KeyPath>) -> Value {
        if edited.is_empty() {
            return plain;
        }
        let marked = traced(&plain);
        self.marks.borrow_mut().insert(marked.id(), Mark { plain, edited });
        marked
    }

    /// What `pick` takes from `whole` by `key`. A part that lies beside a traced edit is as it would be without that.
    pub(super) fn traced_part(&self, whole: &Value, key: &Value, pick: impl Fn(&Value) -> Outcome) -> Outcome {
        let mark = whole.as_unknown().and_then(|own| self.marks.borrow().get(&own.id).cloned());
        let Some(Mark { plain, edited }) = mark else { return pick(whole) };
        let key = address(Channel::Output, key).name;
        let below = |path: KeyPath| match path.split_first() {
            Some((first, rest)) => may_be_same(first, &key).then(|| rest.to_vec()),
            None => Some(path),
        };
        Ok(self.marked(pick(&plain)?, edited.into_iter().filter_map(below).collect()))
    }
}
