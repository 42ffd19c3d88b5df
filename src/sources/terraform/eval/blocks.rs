//! A block's arguments as values. Nested blocks, `dynamic` or not, are a list of objects.

use super::{Env, Evaluator, Instance};
use crate::sources::holders::value::{Element, Item, Kind, Making, Trail, Value};
use crate::sources::terraform::syntax::{Block, Body};

/// What is said to Terraform itself, and not to a provider or a module.
const META_ARGUMENTS: [&str; 9] =
    ["count", "for_each", "depends_on", "provider", "providers", "lifecycle", "provisioner", "connection", "timeouts"];

impl Evaluator<'_> {
    /// As the configuration sets it, or null.
    pub fn argument(&self, instance: &Instance, name: &str) -> Value {
        let place = instance.block.body.get(name).map_or(&instance.block.place, |value| &value.place);
        self.once(&instance.arguments, name, place, || self.field(&instance.block.body, name, &instance.env))
    }

    /// Those of its arguments whose names pass a test, as one object.
    pub fn arguments(&self, instance: &Instance, is_wanted: impl Fn(&str) -> bool) -> Value {
        let names =
            instance.block.body.names().into_iter().filter(|name| !META_ARGUMENTS.contains(name) && is_wanted(name));
        Value::object(names.map(|name| (name, self.argument(instance, name))))
    }

    pub(super) fn field(&self, body: &Body, name: &str, env: &Env) -> Value {
        let blocks: Vec<&Block> =
            body.blocks.iter().map(|block| &**block).filter(|block| block.made_kind() == name).collect();
        let written = body.get(name).map(|value| self.value(value, env));
        if blocks.is_empty() {
            return written.unwrap_or_else(Value::null);
        }
        let made = blocks.into_iter().flat_map(|block| self.made_by(block, env));
        Value::list(Kind::Uniform, written.iter().flat_map(Value::listed).chain(made))
    }

    fn made_by(&self, block: &Block, env: &Env) -> Vec<Item> {
        if &*block.kind != "dynamic" {
            return vec![self.block_value(block, env).into()];
        }
        let collection = self.field(&block.body, "for_each", env);
        let iterator = block.body.get("iterator").map_or(block.first_label().into(), |name| name.reference());
        let turn = |element: &Element| {
            let env = env.looping(
                &iterator,
                Value::object([("key", element.key.clone()), ("value", element.item.value.clone())]),
            );
            let content = block.body.blocks_of("content").next()?;
            Some(element.turn().holding(self.block_value(content, &env).via(&collection.trail)))
        };
        self.elements(&collection, Making::Blocks(env.loops)).iter().filter_map(turn).collect()
    }

    fn block_value(&self, block: &Block, env: &Env) -> Value {
        if !self.spend(1, &block.place) {
            return Self::refused();
        }
        let fields = block.body.names().into_iter().map(|name| (name, self.field(&block.body, name, env)));
        self.within_limits(Ok(Value::object(fields)), &block.place).on(Trail::line(&block.place))
    }
}
