//! Values that depend on inputs, and operations that are carried out once for each case.

use super::{Data, Guard, Id, Item, Kind, List, Nature, Outcome, Stop, Value};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// An operation that needs more cases than this has an unknown result.
const MOST_CASES: usize = 64;
const NO_CAUSE: &str = "it fails whatever the inputs";

impl Value {
    /// One of some values whose guards exclude each other.
    pub fn choice(alternatives: impl IntoIterator<Item = Item>) -> Self {
        let (mut merged, mut places): (Vec<Item>, _) = (Vec::new(), FxHashMap::default());
        let flat = alternatives
            .into_iter()
            .flat_map(|outer| outer.value.all_alternatives().into_iter().map(move |one| one.only(&outer.when)));
        for one in flat.filter(|one| !one.when.is_never()) {
            let id = if one.value.as_failure().is_some() { Id::of("failure") } else { one.value.id() };
            let place = *places.entry(id).or_insert(merged.len());
            match merged.get_mut(place) {
                Some(same) => same.when = same.when.or(&one.when),
                None => merged.push(one),
            }
        }
        if merged.len() > 1 {
            merged.sort_by_key(|one| one.when.id());
            return Data::Choice(List::new(Kind::Mixed, merged)).into();
        }
        merged.pop().map_or_else(Self::null, |only| only.value)
    }

    pub fn either(test: &Guard, then: Self, otherwise: Self) -> Self {
        Self::choice([Item::when(test.clone(), then), Item::when(test.not(), otherwise)])
    }

    pub fn boolean(truth: &Guard) -> Self {
        Self::either(truth, true.into(), false.into())
    }

    fn all_alternatives(&self) -> Vec<Item> {
        match &self.data {
            Data::Choice(list) => list
                .items
                .iter()
                .map(|one| one.holding(one.value.clone().via(&self.trail).also_failing(self.operand_fails.as_ref())))
                .collect(),
            _ => vec![self.clone().into()],
        }
    }

    /// What it can be, leaving out the cases in which Terraform would stop. Any other value is its only one.
    pub fn alternatives(&self) -> Vec<Item> {
        let mut all = self.all_alternatives();
        if all.len() > 1 {
            all.retain(|one| one.value.as_failure().is_none());
        }
        all
    }

    /// Changes each alternative that has not failed.
    pub fn each(&self, mut change: impl FnMut(&Self) -> Self) -> Self {
        let mut changed = |value: &Self| {
            if value.as_failure().is_some() {
                value.clone()
            } else {
                change(value).also_failing(value.operand_fails.as_ref())
            }
        };
        match self.data {
            Data::Choice(_) => Self::choice(
                self.all_alternatives().iter().map(|one| one.holding(changed(&one.value))).collect::<Vec<_>>(),
            ),
            _ => changed(self),
        }
    }

    /// Its cases with the first open question in it settled, if there is one.
    pub fn split(&self) -> Option<Vec<Item>> {
        let cases = match &self.data {
            _ if self.is_known() => return None,
            Data::Choice(_) => return Some(self.alternatives()),
            Data::Json(inner) => {
                inner.split()?.iter().map(|case| case.holding(Data::Json(Rc::new(case.value.clone())).into())).collect()
            }
            Data::List(list) => split_items(&list.items, |items| Self::list(list.kind, items))?,
            Data::Map(map) => {
                let items: Vec<Item> = map.entries.values().cloned().collect();
                split_items(&items, |items| Self::map(map.kind, map.entries.keys().cloned().zip(items).collect()))?
            }
            _ => return None,
        };
        Some(cases.into_iter().map(|case: Item| Item { value: case.value.on(self.trail.clone()), ..case }).collect())
    }
}

fn split_items(items: &[Item], rebuild: impl Fn(Vec<Item>) -> Value) -> Option<Vec<Item>> {
    let with = |index: usize, when: Guard, item: Item| {
        let mut items = items.to_vec();
        items[index] = item;
        Item::when(when, rebuild(items))
    };
    if let Some(index) = items.iter().position(|item| !item.when.is_always()) {
        let item = &items[index];
        let (present, absent) = (Item { when: Guard::always(), ..item.clone() }, item.clone().only(&Guard::never()));
        return Some(vec![with(index, item.when.clone(), present), with(index, item.when.not(), absent)]);
    }
    let is_choice = |item: &Item| matches!(item.value.data, Data::Choice(_));
    let order = items.iter().position(is_choice).into_iter().chain(0..items.len());
    let (index, cases) = order.into_iter().find_map(|index| Some((index, items[index].value.split()?)))?;
    Some(cases.into_iter().map(|case| with(index, case.when, items[index].holding(case.value))).collect())
}

/// What an operation is called, for the unknown or the failure that it may give.
#[derive(Clone, Copy)]
pub struct Operation<'a> {
    pub name: &'a str,
    pub written: &'a dyn Fn() -> String,
}

impl Operation<'_> {
    fn stopped(&self, stop: Stop, inputs: &[Value]) -> Outcome {
        let id = Id::of(self.name).with(inputs.iter().map(Value::id));
        match stop {
            Stop::Unknown => Ok(Value::unknown(id, &(self.written)(), Nature::Derived)),
            Stop::Wrong(cause) => Ok(Value::failure(id, &(self.written)(), cause)),
            Stop::TooLarge => Err(Stop::TooLarge),
        }
    }

    /// Fails wherever an input does, and is otherwise what `make` gives.
    pub fn strictly(&self, inputs: &[Value], make: impl FnOnce() -> Outcome) -> Outcome {
        let fails = Guard::any(inputs.iter().map(Value::fails_when));
        if fails.is_never() {
            return make().or_else(|stop| self.stopped(stop, inputs));
        }
        if fails.is_always() {
            return self.stopped(Stop::Wrong(inputs.iter().find_map(Value::cause).unwrap_or(NO_CAUSE).into()), inputs);
        }
        Ok(make().or_else(|stop| self.stopped(stop, inputs))?.also_failing(Some(&fails)))
    }

    /// Carries it out, once for each case of its inputs if it must. It stops only for a result that is too large.
    pub fn by_cases(&self, inputs: &[Value], apply: impl Fn(&[Value]) -> Outcome) -> Outcome {
        self.strictly(inputs, || match apply(inputs) {
            Err(Stop::Unknown) => self.in_each_case(inputs, apply),
            outcome => outcome,
        })
    }

    fn in_each_case(&self, inputs: &[Value], apply: impl Fn(&[Value]) -> Outcome) -> Outcome {
        let mut waiting = Value::tuple(inputs.to_vec()).split().ok_or(Stop::Unknown)?;
        let (mut results, mut tried) = (Vec::new(), 0);
        while let Some(case) = waiting.pop() {
            tried += 1;
            if results.len() + waiting.len() >= MOST_CASES || tried > MOST_CASES * 4 {
                return Err(Stop::Unknown);
            }
            let inputs = case.value.values()?;
            let outcome = apply(&inputs);
            match matches!(outcome, Err(Stop::Unknown)).then(|| case.value.split()).flatten() {
                Some(finer) => {
                    waiting
                        .extend(finer.into_iter().map(|one| one.only(&case.when)).filter(|one| !one.when.is_never()));
                }
                None => results.push(case.holding(outcome.or_else(|stop| self.stopped(stop, &inputs))?)),
            }
        }
        // The cases that were left out must stay out, or the only other one would hold everywhere.
        let failed = inputs.iter().flat_map(Value::all_alternatives).filter(|one| one.value.as_failure().is_some());
        Ok(Value::choice(results.into_iter().chain(failed).collect::<Vec<_>>()))
    }
}
