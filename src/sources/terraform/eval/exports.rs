//! The values that a root module hands to others, and those that it takes from them.

use super::{Env, Evaluator, Instance, Scope};
use crate::sources::holders::export::{Address, Channel, Export};
use crate::sources::holders::value::{Unknown, Value};
use crate::sources::terraform::syntax::Block;
use std::rc::Rc;

const PARAMETER: &str = "aws_ssm_parameter";
const PARAMETER_VALUES: [&str; 2] = ["value", "insecure_value"];
/// The attributes that hold the outputs of a remote state, a dependency or a workspace.
const HOLDING_OUTPUTS: [&str; 3] = [".outputs", ".values", ".nonsensitive_values"];

impl Evaluator<'_> {
    pub fn outputs(&self, root: &Rc<Scope>, is_read: impl Fn(&Address) -> bool) -> Vec<Export> {
        let export = |output: &Block| {
            let address = Some(Address::new(Channel::Output, &output.first_label().into())).filter(&is_read)?;
            let value = self.expanded_throughout(&self.field(&output.body, "value", &Env::of(root)));
            Some(Export::new(address, &value, output.place.clone()))
        };
        root.module.blocks_of("output").filter_map(|(_, output)| export(output)).collect()
    }

    pub fn stored_parameters(&self, scope: &Rc<Scope>) -> Vec<Export> {
        let blocks = scope.module.blocks_of("resource").filter(|(_, block)| block.first_label() == PARAMETER);
        let instances = blocks.flat_map(|(address, block)| self.instances_of(scope, address, block));
        instances.map(|parameter| self.stored_parameter(&parameter)).collect()
    }

    fn stored_parameter(&self, parameter: &Instance) -> Export {
        let values = PARAMETER_VALUES.map(|name| self.argument(parameter, name));
        let value = values.into_iter().find(|value| !value.is_null()).unwrap_or_else(Value::null);
        Export::new(self.address_of(parameter), &value, parameter.block.place.clone())
    }

    fn address_of(&self, parameter: &Instance) -> Address {
        Address::new(Channel::Parameter, &self.argument(parameter, "name"))
    }

    /// `part` is what `key` gives of `whole`. A key that is not known may be any.
    pub(super) fn traced_output(&self, whole: &Value, key: &Value, part: Value) -> Value {
        let holds_outputs = |own: &Unknown| HOLDING_OUTPUTS.iter().any(|end| own.written.ends_with(end));
        match self.traced.filter(|own| own.channel == Channel::Output && whole.as_unknown().is_some_and(holds_outputs))
        {
            Some(address) if key.is_known() => address.traced(&Address::new(Channel::Output, key), part),
            Some(address) => address.traced(address, part),
            None => part,
        }
    }

    pub(super) fn traced_attribute(&self, instance: &Instance, name: &str, value: Value) -> Value {
        let is_stored = instance.is_data() && instance.kind() == PARAMETER && PARAMETER_VALUES.contains(&name);
        match self.traced.filter(|_| is_stored) {
            Some(address) => address.traced(&self.address_of(instance), value),
            None => value,
        }
    }
}
