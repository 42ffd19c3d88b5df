//! `aws_iam_policy_document`, made into the JSON that the provider would give.

use super::{Evaluator, Instance};
use crate::policy::unknown as tokens;
use crate::sources::holders::value::{Data, Entries, Guard, Id, Item, Kind, Map, Nature, Trail, Value};
use std::collections::BTreeMap;
use std::rc::Rc;

pub const DOCUMENT: &str = "aws_iam_policy_document";
const VERSION: &str = "2012-10-17";
const SOURCE: &str = "source";
const OVERRIDE: &str = "override";

/// A policy's text, where all that is known of it is its ARN.
pub fn standing_for(arn: &Value) -> Value {
    encoded(Value::object([("Statement", Value::tuple([arn.clone()]))]))
}

fn encoded(policy: Value) -> Value {
    Data::Json(Rc::new(policy)).into()
}

impl Evaluator<'_> {
    /// Source documents, then its own statements, then overrides. A later statement replaces one with the same Sid.
    pub(super) fn document(&self, data: &Rc<Instance>) -> Value {
        let own = self.argument(data, "statement").listed().into_iter();
        let own = own.map(|block| block.holding(statement(&block.value)).only(&is_accepted(&block.value)));
        let mut merged = self.merged_in(data, SOURCE);
        merge(&mut merged, own.collect());
        merge(&mut merged, self.merged_in(data, OVERRIDE));
        for item in &mut merged {
            item.value.trail = item.value.trail.in_document(data.handle);
        }
        let version = Some(self.argument(data, "version")).filter(|own| own.is_known() && !own.is_null());
        let policy = Value::object([
            ("Version", version.unwrap_or(VERSION.into())),
            ("Statement", Value::list(Kind::Mixed, merged)),
        ]);
        encoded(policy).on(Trail::line(&data.block.place))
    }

    /// The statements of its source or override documents.
    fn merged_in(&self, data: &Instance, role: &str) -> Vec<Item> {
        let single = Item::from(self.argument(data, &format!("{role}_json")));
        let documents = [single].into_iter().chain(self.argument(data, &format!("{role}_policy_documents")).listed());
        let statements =
            |document: Item| document.value.statements().into_iter().map(move |own| own.statement.only(&document.when));
        documents.flat_map(statements).collect()
    }

    /// What it merges in and is not known, each with whether it is a source or an override.
    pub fn unseen_in(&self, data: &Instance) -> Vec<(&'static str, Id)> {
        let unseen = |role: &'static str| {
            let statements = self.merged_in(data, role).into_iter();
            statements.filter(|item| item.value.as_unknown().is_some()).map(move |item| (role, item.value.id()))
        };
        [SOURCE, OVERRIDE].into_iter().flat_map(unseen).collect()
    }
}

fn merge(merged: &mut Vec<Item>, later: Vec<Item>) {
    let sid = |item: &Item| {
        Some(item.value.field("Sid"))
            .filter(|sid| sid.partial_text().is_ok_and(|text| !text.is_empty()))
            .map(|sid| sid.id())
    };
    let mut places: BTreeMap<Id, Vec<usize>> = BTreeMap::new();
    merged
        .iter()
        .enumerate()
        .filter_map(|(index, item)| Some((sid(item)?, index)))
        .for_each(|(sid, index)| places.entry(sid).or_default().push(index));
    for item in later {
        if let Some(sid) = sid(&item).filter(|_| !item.is_many()) {
            let same = places.entry(sid).or_default();
            same.iter().for_each(|index| merged[*index].when = merged[*index].when.and(&item.when.not()));
            same.push(merged.len());
        }
        merged.push(item);
    }
}

/// AWS refuses a statement whose `principals` name nobody.
fn is_accepted(block: &Value) -> Guard {
    let blocks = block.field("principals");
    if block.as_unknown().is_some() || !blocks.is_known() || blocks.listed().is_empty() {
        return Guard::always();
    }
    principals(&blocks).when
}

/// A `statement` block in AWS's own form.
pub fn statement(block: &Value) -> Value {
    if block.as_unknown().is_some() {
        return block.clone();
    }
    let effect = block.field("effect").each(|one| if one.is_null() { "Allow".into() } else { one.clone() });
    let mut entries = Entries::from([("Sid".into(), block.field("sid").into()), ("Effect".into(), effect.into())]);
    let strings = |argument: &str, change: fn(&Value) -> Value| {
        let list = block.field(argument);
        left_out_if_empty(list.listed().iter().map(|item| item.holding(change(&item.value))).collect(), &list.trail)
    };
    entries.extend([
        ("Action".into(), strings("actions", Value::clone)),
        ("NotAction".into(), strings("not_actions", Value::clone)),
        ("Resource".into(), strings("resources", with_variables)),
        ("NotResource".into(), strings("not_resources", with_variables)),
        ("Principal".into(), principals(&block.field("principals"))),
        ("NotPrincipal".into(), principals(&block.field("not_principals"))),
        (
            "Condition".into(),
            conditions(&[block.field("condition").listed(), block.field("conditions").listed()].concat()).into(),
        ),
    ]);
    Value::map(Kind::Mixed, entries).on(block.trail.clone())
}

fn left_out_if_empty(items: Vec<Item>, trail: &Trail) -> Item {
    Item::when(
        Guard::any(items.iter().map(|item| item.when.clone())),
        Value::list(Kind::Mixed, items).on(trail.clone()),
    )
}

/// `&{aws:username}` is the provider's way to write `${aws:username}`.
fn with_variables(text: &Value) -> Value {
    text.each(|one| match &one.data {
        Data::Text(own) if own.contains("&{") => Value::from(own.replace("&{", "${")).on(one.trail.clone()),
        _ => one.clone(),
    })
}

/// The values of a list in a nested block, each there only where the block is.
fn values_in(block: &Item, list: &str, when: &Guard) -> Vec<Item> {
    let values = block.value.field(list).listed().into_iter();
    values
        .map(|item| item.holding(with_variables(&item.value).via(&block.value.trail)).within(block).only(when))
        .collect()
}

/// Each text that an argument may be. One that has none goes by its unknown.
fn texts(value: &Value) -> Vec<(Guard, Rc<str>)> {
    let unknown =
        |own: &Value| Value::unknown(own.id(), &own.shown(), Nature::Derived).partial_text().unwrap_or_default();
    value
        .alternatives()
        .into_iter()
        .map(|one| (one.when, one.value.partial_text().unwrap_or_else(|_| unknown(&one.value))))
        .collect()
}

fn principals(blocks: &Value) -> Item {
    let mut by_kind: BTreeMap<Rc<str>, Vec<Item>> = BTreeMap::new();
    for block in blocks.listed() {
        for (when, kind) in texts(&block.value.field("type")) {
            let names = values_in(&block, "identifiers", &when);
            if tokens::is_in(&kind) {
                let of_that_kind = |name: &Item| {
                    name.holding(Value::unknown(
                        name.value.id().and(&tokens::bare(&kind)),
                        &name.value.shown(),
                        Nature::Derived,
                    ))
                };
                by_kind.entry("AWS".into()).or_default().extend(names.iter().map(of_that_kind));
            } else {
                by_kind.entry(kind).or_default().extend(names);
            }
        }
    }
    let entries: Entries =
        by_kind.into_iter().map(|(kind, names)| (kind, left_out_if_empty(names, &blocks.trail))).collect();
    Item::when(Guard::any(entries.values().map(|item| item.when.clone())), Value::map(Kind::Mixed, entries))
}

/// Blocks with the same test and variable pool their values.
fn conditions(blocks: &[Item]) -> Value {
    type ByKey = BTreeMap<Rc<str>, (Guard, Vec<Item>)>;
    let mut by_test: BTreeMap<Rc<str>, ByKey> = BTreeMap::new();
    for block in blocks {
        for (has_test, test) in texts(&block.value.field("test")) {
            for (has_variable, variable) in texts(&block.value.field("variable")) {
                let when = has_test.and(&has_variable);
                let keys = by_test.entry(test.clone()).or_default();
                let (is_there, values) = keys.entry(variable).or_insert((Guard::never(), Vec::new()));
                *is_there = is_there.or(&when.and(&block.when));
                values.extend(values_in(block, "values", &when));
            }
        }
    }
    let operator = |keys: BTreeMap<Rc<str>, (Guard, Vec<Item>)>| {
        let mut entries = Entries::new();
        keys.into_iter().for_each(|(key, (when, values))| {
            Map::put(&mut entries, key, Item::when(when, Value::list(Kind::Mixed, values)))
        });
        Value::map(Kind::Mixed, entries)
    };
    Value::object(by_test.into_iter().map(|(test, keys)| (test, operator(keys))))
}
