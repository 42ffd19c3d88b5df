//! Expressions, form by form.

use super::{BYTES_PER_STEP, Env, Evaluator, operators};
use crate::common::limits::REFERENCE_DEPTH;
use crate::sources::holders::value::{
    Data, Element, Entries, Guard, Id, Item, Kind, Making, Map, Nature, Operation, Outcome, Stop, Trail, Value, unified,
};
use crate::sources::terraform::functions;
use crate::sources::terraform::syntax::{Call, Expr, For, Form, Loop};
use std::collections::BTreeMap;
use std::rc::Rc;

/// One turn of a `for`.
struct Turn {
    key: Value,
    item: Item,
}

impl Evaluator<'_> {
    pub fn value(&self, expr: &Expr, env: &Env) -> Value {
        if !self.spend(1, &expr.place) {
            return Self::refused();
        }
        if self.depth.get() >= REFERENCE_DEPTH {
            return self
                .refuse(&expr.place, format!("references nest deeper than the limit of {REFERENCE_DEPTH} levels"));
        }
        self.depth.set(self.depth.get() + 1);
        let value = self.within_limits(self.of_form(expr, env), &expr.place);
        self.depth.set(self.depth.get() - 1);
        value.via(&Trail::line(&expr.place))
    }

    fn of_form(&self, expr: &Expr, env: &Env) -> Outcome {
        let written = || expr.written();
        let operation = |name| Operation { name, written: &written };
        match &expr.form {
            Form::Null => Ok(Value::null()),
            Form::Bool(truth) => Ok((*truth).into()),
            Form::Number(number) => Ok(number.clone().into()),
            Form::Text(text) => Ok((&**text).into()),
            Form::Template(parts) => self.template(parts, expr, env),
            Form::Tuple(items) => whole(Value::tuple(self.values(items, env)), operation("tuple")),
            Form::Object(fields) => self.object(fields, env, operation("object")),
            Form::Variable(_) => self.traverse(expr, &[], expr, env),
            Form::Traversal(start, steps) => self.traverse(start, steps, expr, env),
            Form::Call(call) => self.call(call, expr, env),
            Form::Unary(operator, operand) => {
                self.operate(operation(operator.as_str()), &[self.value(operand, env)], |own| {
                    operators::unary(*operator, own)
                })
            }
            Form::Binary(operator, operands) => {
                let operands = self.values(&operands[..], env);
                match operators::short_circuit(*operator, &operands) {
                    Some(settled) => Ok(settled),
                    None => {
                        self.operate(operation(operator.as_str()), &operands, |own| operators::binary(*operator, own))
                    }
                }
            }
            Form::Conditional { test, then, otherwise } => {
                self.conditional(test, [then, otherwise], env, operation("if"))
            }
            Form::For(each) => self.for_expression(each, expr, env),
        }
    }

    fn values(&self, exprs: &[Expr], env: &Env) -> Vec<Value> {
        exprs.iter().map(|expr| self.value(expr, env)).collect()
    }

    /// An operation whose result comes from all its inputs' lines.
    fn operate(&self, operation: Operation<'_>, inputs: &[Value], apply: impl Fn(&[Value]) -> Outcome) -> Outcome {
        Ok(operation.by_cases(inputs, apply)?.via(&Trail::of_all(inputs.iter().map(|input| input.trail.clone()))))
    }

    fn object(&self, fields: &[(Expr, Expr)], env: &Env, operation: Operation<'_>) -> Outcome {
        let turns =
            fields.iter().map(|(key, value)| Turn { key: self.value(key, env), item: self.value(value, env).into() });
        let turns: Vec<Turn> = turns.collect();
        operation.strictly(&surely_failed(&turns), || Ok(Value::map(Kind::Mixed, keyed(&turns, Map::put)?)))
    }

    fn conditional(&self, test: &Expr, [then, otherwise]: [&Expr; 2], env: &Env, operation: Operation<'_>) -> Outcome {
        let test = self.value(test, env);
        if test.as_failure().is_some() {
            return operation
                .strictly(&[test, self.value(then, env), self.value(otherwise, env)], || Err(Stop::Unknown));
        }
        let chosen = operation.strictly(std::slice::from_ref(&test), || {
            let truth = test.truth()?;
            let (taken, other, truth) =
                if truth.is_never() { (otherwise, then, truth.not()) } else { (then, otherwise, truth) };
            let taken = self.value(taken, env);
            // Only the other's type could matter here, and it would convert none of these.
            if truth.is_always() && !matches!(taken.data, Data::Bool(_) | Data::Number(_) | Data::List(_)) {
                return Ok(taken);
            }
            Ok(Value::choice(unified(vec![
                Item::when(truth.clone(), taken),
                Item::when(truth.not(), self.value(other, env)),
            ])))
        });
        Ok(chosen?.via(&test.trail))
    }

    /// The turns of a loop over whatever the collection may be. Where it is null, there are none.
    pub(super) fn elements(&self, collection: &Value, making: Making) -> Vec<Element> {
        let of_alternative = |one: Item| {
            let opaque = || Value::unknown(one.value.id(), &one.value.shown(), Nature::Derived).elements(making);
            let elements = self.expanded(&one.value).elements(making).or_else(|_| opaque()).unwrap_or_default();
            elements.into_iter().map(move |element| Element { item: element.item.within(&one), ..element })
        };
        collection.alternatives().into_iter().filter(|one| !one.value.is_null()).flat_map(of_alternative).collect()
    }

    pub(super) fn in_loop(over: &Loop, element: &Element, env: &Env) -> Env {
        let with_key = over.key_name.as_ref().map_or(env.clone(), |name| env.with(name, element.key.clone()));
        with_key.looping(&over.value_name, element.item.value.clone())
    }

    /// The collection of a loop, which fails where it is no collection.
    pub(super) fn collection(&self, over: &Loop, env: &Env) -> Value {
        self.value(&over.collection, env).each(|one| match one.data {
            Data::List(_) | Data::Map(_) | Data::Unknown(_) | Data::Object { .. } => one.clone(),
            _ => Value::failure(one.id(), &over.collection.written(), "a collection is required"),
        })
    }

    fn for_expression(&self, each: &For, expr: &Expr, env: &Env) -> Outcome {
        let collection = self.collection(&each.over, env);
        let making = if matches!(each.value.form, Form::Object(_)) { Making::Blocks(env.loops) } else { Making::Items };
        let elements = self.elements(&collection, making);
        let turns: Vec<Turn> = elements.iter().filter_map(|element| self.turn(each, element, env)).collect();
        // Terraform checks a filter even where there is nothing to filter.
        let idle_filter = each
            .filter
            .as_ref()
            .filter(|_| elements.is_empty())
            .map(|filter| self.value(filter, &Self::in_loop(&each.over, &Element::any(), env)));
        let inputs: Vec<Value> =
            [collection.clone()].into_iter().chain(idle_filter).chain(surely_failed(&turns)).collect();
        let made =
            Operation { name: &expr.code(), written: &|| expr.written() }.strictly(&inputs, || match &each.key {
                None => Ok(Value::list(Kind::Mixed, turns.iter().map(|turn| turn.item.clone()))),
                Some(_) if each.groups => grouped(&turns),
                Some(_) => without_repeated_keys(&turns),
            });
        Ok(made?.via(&collection.trail))
    }

    fn turn(&self, each: &For, element: &Element, env: &Env) -> Option<Turn> {
        let filter = each.filter.as_ref().map(|filter| self.value(filter, &Self::in_loop(&each.over, element, env)));
        let passes = match filter.as_ref().map(|filter| (filter, filter.truth())) {
            None => Guard::always(),
            Some((filter, Ok(truth))) if filter.as_failure().is_none() => truth,
            Some((filter, _)) => {
                let failure = Value::failure(filter.id(), "if", filter.cause().unwrap_or("a boolean is required"));
                return Some(Turn { key: "".into(), item: element.item.holding(failure) });
            }
        };
        if passes.is_never() {
            return None;
        }
        let env = Self::in_loop(&each.over, element, env);
        let value = self.value(&each.value, &env).via(&filter.map(|filter| filter.trail).unwrap_or_default());
        let names_element =
            env.has_used_last_binding() && !value.is_known() && matches!(value.data, Data::Text(_) | Data::Unknown(_));
        let item = if names_element { element.item.clone() } else { element.turn() };
        Some(Turn {
            key: each.key.as_ref().map_or("".into(), |key| self.value(key, &env)),
            item: item.holding(value).only(&passes),
        })
    }

    fn call(&self, call: &Call, expr: &Expr, env: &Env) -> Outcome {
        match (&*call.name, &call.args[..]) {
            ("try", attempts) => return Ok(self.first_that_works(attempts, expr, env)),
            ("can", [attempt]) => return Ok(Value::boolean(&may_fail_when(&self.value(attempt, env)).not())),
            _ => {}
        }
        let args: Vec<Value> = self.values(&call.args, env).iter().map(|arg| self.expanded(arg)).collect();
        let apply = |args: &[Value]| {
            let args = match args.split_last().filter(|_| call.expands_last) {
                Some((last, others)) => [others, &spread(&call.name, last)?].concat(),
                None => args.to_vec(),
            };
            let outcome = self
                .call_with_context(&call.name, &args, expr, env)
                .unwrap_or_else(|| functions::call(&call.name, &args));
            let handled = args.iter().chain(&outcome).map(|value| value.size() / BYTES_PER_STEP);
            if self.spend(handled.sum(), &expr.place) { outcome } else { Err(Stop::TooLarge) }
        };
        let operation = Operation { name: &call.name, written: &|| expr.written() };
        let result = match (&*call.name, &args[..]) {
            ("lookup", [map, rest @ ..]) if let Some(key) = rest.first() => self.traced_part(map, key, |map| {
                self.operate(operation, &[std::slice::from_ref(map), rest].concat(), apply)
            })?,
            _ => self.operate(operation, &args, apply)?,
        };
        if result.alternatives().iter().any(|one| one.value.as_unknown().is_some())
            && args.iter().any(|arg| self.holds_module(arg))
        {
            // The unknown must change with the outputs that it was made from.
            return self.operate(
                operation,
                &args.iter().map(|arg| self.expanded_throughout(arg)).collect::<Vec<_>>(),
                apply,
            );
        }
        Ok(result)
    }

    fn first_that_works(&self, attempts: &[Expr], expr: &Expr, env: &Env) -> Value {
        let Some((first, others)) = attempts.split_first() else {
            return Value::failure(Id::of(&expr.code()), &expr.written(), "no argument of `try` can be worked out");
        };
        let value = self.value(first, env);
        let fails = may_fail_when(&value);
        if fails.is_never() {
            return value;
        }
        let fallback = self.first_that_works(others, expr, env);
        // A case of its own is worth its cost only for a fallback that could hold statements or actions.
        let is_slight = fallback.children().is_empty() && !matches!(fallback.data, Data::Object { .. });
        let settled = value.each(|one| match one.as_unknown() {
            Some(own) if is_slight && matches!(own.nature, Nature::Derived) => {
                let nature = if fallback.as_failure().is_some() { Nature::Derived } else { Nature::Either };
                Value::unknown(own.id.and("try").with([fallback.id()]), &own.written, nature)
                    .on(one.trail.and(&fallback.trail))
            }
            _ => one.clone(),
        });
        Value::either(&if is_slight { value.fails_when() } else { fails }, fallback, settled)
    }
}

/// Where it fails, or is made from an unknown in a way that may.
fn may_fail_when(value: &Value) -> Guard {
    let of_alternative = |one: &Item| match one.value.as_unknown() {
        Some(own) if matches!(own.nature, Nature::Derived) => {
            one.when.and(&Guard::open(own.id.and("can"), &format!("can({})", own.written)).not())
        }
        _ => Guard::never(),
    };
    Guard::any(value.alternatives().iter().map(of_alternative).chain([value.fails_when()]))
}

/// The arguments that `list...` stands for. Some functions can pass over one that is not there.
fn spread(function: &str, list: &Value) -> Outcome<Vec<Value>> {
    let nothing = match function {
        "merge" => Value::null(),
        "concat" | "setunion" => Value::tuple([]),
        _ => return list.values(),
    };
    let argument = |item: Item| match &item.value.data {
        Data::List(inner) => Ok(Value::list(inner.kind, inner.items.iter().map(|own| own.clone().within(&item)))),
        Data::Map(inner) => Ok(Value::map(
            inner.kind,
            inner.entries.iter().map(|(key, own)| (key.clone(), own.clone().within(&item))).collect(),
        )),
        _ => Ok(Value::either(&item.when, item.value, nothing.clone())),
    };
    list.items()?.into_iter().map(argument).collect()
}

/// A collection fails as a whole if an item surely does.
fn whole(collection: Value, operation: Operation<'_>) -> Outcome {
    let is_failed = collection.fails_when().is_always();
    if is_failed { operation.strictly(&[collection], || Err(Stop::Unknown)) } else { Ok(collection) }
}

/// Everything that the turns made, if one of them fails whatever the inputs.
fn surely_failed(turns: &[Turn]) -> Vec<Value> {
    let fails = |turn: &Turn| {
        turn.item.is_exact() && (turn.key.as_failure().is_some() || turn.item.value.fails_when().is_always())
    };
    let all = turns.iter().flat_map(|turn| [turn.key.clone(), turn.item.value.clone()]);
    if turns.iter().any(fails) { all.collect() } else { Vec::new() }
}

/// Gathers each item under each text that its key may be.
fn keyed<T: Default>(turns: &[Turn], mut add: impl FnMut(&mut T, Rc<str>, Item)) -> Outcome<T> {
    let mut gathered = T::default();
    for Turn { key, item } in turns {
        for one in key.alternatives() {
            let text = one.value.partial_text().or_else(|stop| match stop {
                Stop::Wrong(_) if key.is_known() && item.is_exact() => Err(stop),
                _ => Value::unknown(one.value.id(), &one.value.shown(), Nature::Derived).partial_text(),
            })?;
            add(&mut gathered, text, item.holding(item.value.clone().via(&key.trail)).only(&one.when));
        }
    }
    Ok(gathered)
}

fn without_repeated_keys(turns: &[Turn]) -> Outcome {
    let mut is_repeated = false;
    let entries = keyed(turns, |entries: &mut Entries, key, item| {
        is_repeated |= item.is_exact() && entries.get(&key).is_some_and(Item::is_exact);
        Map::put(entries, key, item);
    })?;
    if is_repeated {
        Err(Stop::Wrong("two items give the same key".into()))
    } else {
        Ok(Value::map(Kind::Mixed, entries))
    }
}

fn grouped(turns: &[Turn]) -> Outcome {
    let groups =
        keyed(turns, |groups: &mut BTreeMap<Rc<str>, Vec<Item>>, key, item| groups.entry(key).or_default().push(item))?;
    let entry = |(key, items): (Rc<str>, Vec<Item>)| {
        let when = Guard::any(items.iter().map(|item| item.when.clone()));
        (key, Item::when(when, Value::list(Kind::Mixed, items)))
    };
    Ok(Value::map(Kind::Mixed, groups.into_iter().map(entry).collect()))
}
