//! Names, and the attributes, indexes and splats that follow them.

use super::{Env, Evaluator};
use crate::sources::holders::value::{
    Data, Guard, Id, Item, Kind, List, Nature, Operation, Outcome, Stop, Value, wrong,
};
use crate::sources::terraform::functions::entry;
use crate::sources::terraform::syntax::{Expr, Form, Step};

/// An unknown index into a longer list gives an unknown, not a choice.
const MOST_INDEXES_TRIED: usize = 32;

impl Evaluator<'_> {
    pub(super) fn traverse(&self, start: &Expr, steps: &[Step], whole: &Expr, env: &Env) -> Outcome {
        let (value, rest) = match &start.form {
            Form::Variable(name) => self.named(name, steps, whole, env),
            _ => (self.value(start, env), steps),
        };
        self.follow(value, rest, whole, env)
    }

    /// What a name means, with as many of the steps as belong to it. It gives back the others.
    fn named<'s>(&self, name: &str, steps: &'s [Step], whole: &Expr, env: &Env) -> (Value, &'s [Step]) {
        if let Some(value) = env.bound(name) {
            return (value, steps);
        }
        if let Some(variables) = &env.template_variables {
            return (self.within_limits(self.step_into(variables, &name.into(), whole), &whole.place), steps);
        }
        if name == "include" {
            return (self.included(env, &whole.place), steps);
        }
        let length = if matches!(name, "data" | "ephemeral") { 2 } else { 1 };
        let parts: Vec<&str> = [name].into_iter().chain(steps.iter().take(length).map_while(Step::as_name)).collect();
        let value = self.at_address(env.scope.module.seen_from(parts.join("."), &whole.place.file), env);
        (value, steps.get(parts.len() - 1..).unwrap_or_default())
    }

    fn at_address(&self, address: String, env: &Env) -> Value {
        let scope = &env.scope;
        if let Some(local) = scope.module.locals.get(&address) {
            return self
                .once(&scope.memo, &address, &local.place, || self.value(local, &Env::of(scope)).called(&address));
        }
        match (scope.module.blocks.get(&address), &*address) {
            (Some(block), _) if &*block.kind == "variable" => {
                self.once(&scope.memo, &address, &block.place, || self.variable(scope, block))
            }
            (Some(block), _) => self.instances_at(scope, &address, block),
            (None, "path.module") => Self::absolute(&scope.module.folder),
            (None, "path.root" | "path.cwd") => Self::absolute(&scope.working_folder),
            (None, "terraform.workspace" | "terraform.env" | "tofu.workspace") => {
                let name = "terraform.workspace";
                Value::unknown(Id::of(name), name, Nature::Input { name: name.into(), allowed: None })
            }
            // It may be declared in a file that is generated, or kept out of the repository.
            (None, _) => Value::unknown(Id::of("undeclared").and(&address), &address, Nature::Derived),
        }
    }

    fn follow(&self, mut value: Value, steps: &[Step], whole: &Expr, env: &Env) -> Outcome {
        for step in steps {
            value = match step {
                Step::Attribute(name) => self.step_into(&value, &(&**name).into(), whole)?,
                Step::Index(key) => {
                    let key = self.value(key, env);
                    self.step_into(&value, &key, whole)?.via(&key.trail)
                }
                Step::Splat(each) => self.splat(&value, each, whole, env),
            };
        }
        Ok(value)
    }

    fn splat(&self, value: &Value, steps: &[Step], whole: &Expr, env: &Env) -> Value {
        value.each(|one| {
            let (kind, items) = match &one.data {
                Data::Null => (Kind::Mixed, Vec::new()),
                Data::List(list) if list.kind == Kind::Mixed => (Kind::Mixed, list.items.clone()),
                _ => {
                    one.items().map_or_else(|_| (Kind::Mixed, vec![one.clone().into()]), |items| (Kind::Uniform, items))
                }
            };
            self.spend(items.len(), &whole.place);
            let follow = |item: &Item| {
                item.holding(self.within_limits(self.follow(item.value.clone(), steps, whole, env), &whole.place))
            };
            let list = Value::list(kind, items.iter().map(follow));
            match list.cause().filter(|_| list.fails_when().is_always()) {
                Some(cause) => Value::failure(list.id(), &whole.written(), cause),
                None => list,
            }
        })
    }

    /// An attribute or an item.
    pub(super) fn step_into(&self, value: &Value, key: &Value, whole: &Expr) -> Outcome {
        let operation = Operation { name: "index", written: &|| whole.written() };
        Ok(value.each(|one| {
            let part = match self.part(one, key) {
                Ok(part) if key.fails_when().is_never() => Ok(part),
                _ => operation.by_cases(&[self.expanded_if_needed(one, key), key.clone()], |inputs| match inputs {
                    [value, key] => self.part(value, key),
                    _ => Err(Stop::Unknown),
                }),
            };
            self.within_limits(part, &whole.place)
        }))
    }

    /// An unknown that is picked from among modules must change with their outputs.
    fn expanded_if_needed(&self, value: &Value, key: &Value) -> Value {
        if key.is_known() { value.clone() } else { self.expanded_throughout(value) }
    }

    fn part(&self, value: &Value, key: &Value) -> Outcome {
        let lacking =
            || Value::failure(value.id().with([key.id()]), &key.shown(), format!("there is no {}", key.shown()));
        let found = match &value.data {
            Data::Map(map) => entry(map, key)?,
            Data::List(list) => item_at(list, value, key)?,
            Data::Object { handle, .. } => return Ok(self.attribute(&self.instance(*handle), &key.text()?)),
            Data::Unknown(_) => return self.traced_part(value, key, |whole| part_of_unknown(whole, key)),
            Data::Choice(_) => return Err(Stop::Unknown),
            _ => return wrong(format!("{} has no {}", value.shown(), key.shown())),
        };
        Ok(if found.when.is_always() { found.value } else { Value::either(&found.when, found.value, lacking()) })
    }
}

fn at_position(list: &Value, key: &Value) -> Option<Value> {
    let Nature::Position(of, item) = &key.as_unknown()?.nature else { return None };
    (*of == list.id()).then(|| item.clone())
}

fn part_of_unknown(value: &Value, key: &Value) -> Outcome {
    if let Some(item) = at_position(value, key) {
        return Ok(item.on(value.trail.clone()));
    }
    // `x[0]` and `x["0"]` are the same.
    let text = key.partial_text()?;
    let is_name = matches!(key.data, Data::Text(_)) && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let step = if is_name { format!(".{text}") } else { format!("[{}]", key.shown()) };
    Ok(value.as_unknown().ok_or(Stop::Unknown)?.part(Value::from(&*text).id(), &step).on(value.trail.clone()))
}

/// The item at an index, under the guard that it is there.
fn item_at(list: &List, value: &Value, key: &Value) -> Outcome<Item> {
    if let Some(item) = at_position(value, key) {
        return Ok(item.into());
    }
    if list.kind == Kind::Set {
        return wrong("a set has no order");
    }
    if let [only] = &list.items[..]
        && only.is_many()
        && matches!(only.value.data, Data::Object { .. })
    {
        return Ok(Item::when(only.when.clone(), only.value.clone()));
    }
    if key.as_unknown().is_some() && list.items.len() <= MOST_INDEXES_TRIED {
        let each =
            value.values()?.into_iter().enumerate().map(|(index, item)| Item::when(key.equals(&index.into()), item));
        let each: Vec<Item> = each.collect();
        return Ok(Item::when(Guard::any(each.iter().map(|item| item.when.clone())), Value::choice(each)));
    }
    let index = key.count()?;
    match list.items.get(index) {
        _ if !list.items.iter().take(index.saturating_add(1)).all(Item::is_exact) => Err(Stop::Unknown),
        Some(item) => Ok(item.clone()),
        None => wrong(format!("the list has no item {index}")),
    }
}
