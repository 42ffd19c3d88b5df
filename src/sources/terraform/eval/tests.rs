//! The evaluator against real Terraform, whose answers `fixtures/terraform/record.py` has recorded.

use super::{Env, Evaluator};
use crate::revision::{Depth, Location};
use crate::sources::holders::value::{Data, Item, Value};
use crate::sources::{Cache, Files};
use serde_json::Value as Json;
use std::collections::BTreeMap;

struct Recorded {
    inputs: BTreeMap<String, Json>,
    /// Each expression, and its JSON unless it is an error.
    answers: Vec<(String, Option<String>)>,
}

/// `TERRAFORM_ANSWERS` may name another recording.
fn recorded() -> Recorded {
    let usual = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/terraform/answers.jsonl");
    let text = std::fs::read_to_string(std::env::var("TERRAFORM_ANSWERS").unwrap_or(usual.into())).unwrap();
    let (inputs, answers) = text.split_once('\n').unwrap();
    let answers = answers.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    Recorded { inputs: serde_json::from_str(inputs).unwrap(), answers }
}

/// Checks each expression whose value `settle` can tell, and gives the share of those. `prefix` starts an input's name.
fn share_that_agrees(
    prefix: &str,
    declare: fn(&str, &Json) -> String,
    settle: impl Fn(&Value, &Recorded) -> Option<Value>,
) -> f64 {
    let (recorded, folder) = (recorded(), tempfile::tempdir().unwrap());
    let locals = recorded
        .answers
        .iter()
        .enumerate()
        .map(|(index, (text, _))| format!("locals {{\ne{index} = {}\n}}\n", text.replace("var.", prefix)));
    let text: String = recorded.inputs.iter().map(|(name, value)| declare(name, value)).chain(locals).collect();
    std::fs::write(folder.path().join("main.tf"), text).unwrap();
    let (snapshot, cache) =
        (Location::alone(folder.path()).unwrap().snapshot("", Depth::Everything).unwrap(), Cache::default());
    let files = Files::new(&snapshot, &cache, None);
    let eval = Evaluator::new(&files);
    let root = eval.root("");
    let (mut told, mut wrong) = (0, Vec::new());
    for (index, (text, expected)) in recorded.answers.iter().enumerate() {
        assert!(eval.broken().is_empty(), "{}", eval.broken()[0].problem.summary());
        let Some(value) =
            settle(&eval.value(&root.module.locals[&format!("local.e{index}")], &Env::of(&root)), &recorded)
        else {
            continue;
        };
        let answer = if value.fails_when().is_always() { None } else { value.json_text().ok() };
        if value.is_known() == answer.is_some() && (answer.is_some() || value.fails_when().is_always()) {
            told += 1;
            // Where some inputs make Terraform stop, nothing is deployed, so a value for them does no harm.
            let is_harmless = prefix == "var." && expected.is_none();
            wrong.extend(
                (answer != *expected && !is_harmless).then(|| format!("{text}\n  gives {answer:?}, not {expected:?}")),
            );
        }
    }
    wrong.sort_by_key(String::len);
    assert!(wrong.is_empty(), "{} differ:\n{}", wrong.len(), wrong[..wrong.len().min(25)].join("\n"));
    println!("{told} of {} agree", recorded.answers.len());
    f64::from(told) / recorded.answers.len() as f64
}

#[test]
fn known_values_are_terraforms() {
    let share = share_that_agrees(
        "local.",
        |name, value| format!("locals {{\n{name} = {value}\n}}\n"),
        |value, _| Some(value.clone()),
    );
    assert!(share > 0.97, "{share}");
}

/// The value for the recorded inputs, unless a guard is about something else.
fn settled(value: &Value, recorded: &Recorded) -> Option<Value> {
    let input = |name: &str| recorded.inputs.get(name).map(|own| own.as_str().map_or(own.to_string(), String::from));
    let item = |item: &Item| match item.when.holds(&input)? {
        true => Some(Some(Item { extent: item.extent, ..settled(&item.value, recorded)?.into() })),
        false => Some(None),
    };
    Some(match &value.data {
        Data::Choice(list) => {
            list.items.iter().map(item).collect::<Option<Vec<_>>>()?.into_iter().flatten().next()?.value
        }
        Data::List(list) => {
            Value::list(list.kind, list.items.iter().map(item).collect::<Option<Vec<_>>>()?.into_iter().flatten())
        }
        Data::Map(map) => {
            let entries = map.entries.iter().map(|(key, own)| Some(item(own)?.map(|own| (key.clone(), own))));
            Value::map(map.kind, entries.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
        }
        Data::Json(inner) => Data::Json(settled(inner, recorded)?.into()).into(),
        _ => value.clone(),
    })
}

#[test]
fn with_inputs_left_open_each_case_is_terraforms() {
    let share =
        share_that_agrees("var.", |name, value| format!("variable \"{name}\" {{\ndefault = {value}\n}}\n"), settled);
    assert!(share > 0.9, "{share}");
}
