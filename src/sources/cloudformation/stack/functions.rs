//! The intrinsic functions. One that is not known gives an unknown, which changes when its arguments do.

use super::parameters::{Lookup, look_up};
use super::{Stack, computed};
use crate::common::words::compiled;
use crate::policy::unknown as tokens;
use crate::sources::cloudformation::build::{
    at, attribute, entries, given, is_map, items, mentions, reference, text_of,
};
use crate::sources::holders::value::{Data, Guard, Id, Item, Nature, Operation, Outcome, Stop, Trail, Value, wrong};
use regex::{Captures, Regex};
use std::rc::Rc;
use std::sync::LazyLock;

static VARIABLE: LazyLock<Regex> = LazyLock::new(|| compiled(r"\$\{([^}]*)\}"));
static DYNAMIC: LazyLock<Regex> = LazyLock::new(|| compiled(r"\{\{resolve:[^}]*\}\}"));

/// With an unknown for each `{{resolve:…}}`.
pub fn with_dynamic_references(value: &Value) -> Value {
    let Some(text) = text_of(value).filter(|text| text.contains("{{resolve:")) else { return value.clone() };
    let resolved = DYNAMIC.replace_all(&text, |found: &Captures<'_>| tokens::new(&found[0], &found[0]));
    Value::from(&*resolved).on(value.trail.clone())
}

/// Carries out an operation once for each case of its inputs.
fn by_cases(name: &str, inputs: &[Value], apply: impl Fn(&[Value]) -> Outcome) -> Value {
    let written = || format!("{name}({})", Vec::from_iter(inputs.iter().map(Value::shown)).join(", "));
    let result = Operation { name, written: &written }.by_cases(inputs, apply);
    inputs.iter().fold(result.unwrap_or_else(|_| Value::null()), |result, input| result.via(&input.trail))
}

pub fn concatenated(pieces: &[Value]) -> Value {
    by_cases("Sub", pieces, Value::concatenation).each(with_dynamic_references)
}

fn join(inputs: &[Value]) -> Outcome {
    let [separator, list] = inputs else { return Err(Stop::Unknown) };
    let parts = list.values()?.into_iter().filter(|part| !part.is_null());
    let pieces: Vec<Value> = parts.flat_map(|part| [separator.clone(), part]).skip(1).collect();
    Ok(with_dynamic_references(&Value::concatenation(&pieces)?))
}

fn select(inputs: &[Value]) -> Outcome {
    let [index, list] = inputs else { return Err(Stop::Unknown) };
    if let Some(unknown) = list.as_unknown() {
        return Ok(unknown.part(index.id(), &format!("[{}]", index.count()?)));
    }
    list.values()?.get(index.count()?).cloned().map_or_else(|| wrong("`Fn::Select` has no such item"), Ok)
}

fn length(inputs: &[Value]) -> Outcome {
    Ok(inputs.first().ok_or(Stop::Unknown)?.values()?.len().to_string().into())
}

fn split(inputs: &[Value]) -> Outcome {
    let [separator, text] = inputs else { return Err(Stop::Unknown) };
    let (separator, whole) = (separator.text()?, text.partial_text()?);
    // An unknown that is a field of an ARN has no separator in it, or else is its last.
    let is_of_arn = matches!(&*separator, ":" | "/") && ["arn:", "role/"].iter().any(|start| whole.starts_with(start));
    if separator.is_empty() || (tokens::is_in(&whole) && !is_of_arn) {
        return Err(Stop::Unknown);
    }
    Ok(Value::tuple(whole.split(&*separator).map(|part| Value::from(part).on(text.trail.clone()))))
}

impl Stack<'_> {
    pub(super) fn malformed(&self, function: &str, written: &Value) -> Value {
        self.context.refuse(&self.place_of(written), &format!("`{function}` does not take these arguments"));
        Value::null()
    }

    /// Whether a template that nothing adds to has no such name in these sections.
    fn lacks(&self, name: &str, sections: &[&str]) -> bool {
        let is_declared = sections.iter().any(|section| given(&at(&self.template, section), name).is_some());
        !is_declared && name.chars().all(|c| c.is_ascii_alphanumeric()) && self.is_whole()
    }

    fn is_whole(&self) -> bool {
        let adds_to_it = |word: &str| word.contains("Transform") || word.contains("Rain") || word.ends_with("::MODULE");
        let is_plain_file = matches!(self.context.files.any_documents(&self.path).as_deref(), Some(Ok(_)));
        is_plain_file
            && given(&self.template, "AWSTemplateFormatVersion").is_some()
            && given(&self.template, "Modules").is_none()
            && !mentions(&self.template, &adds_to_it)
    }

    fn undeclared(&self, name: &str, written: &Value) -> Value {
        self.context.refuse(&self.place_of(written), &format!("the template does not declare `{name}`"));
        Value::null()
    }

    pub(super) fn call(&self, function: &str, argument: &Value, written: &Value) -> Value {
        let arguments = items(argument);
        let values = || Vec::from_iter(arguments.iter().map(|own| self.value(own)));
        let name = |own: &Value| self.value(own).partial_text().unwrap_or_default();
        match (function.trim_start_matches("Fn::"), &arguments[..]) {
            ("Ref", [only]) if self.lacks(&name(only), &["Parameters", "Resources"]) => {
                self.undeclared(&name(only), written)
            }
            ("If", [condition, _, _]) if self.lacks(&name(condition), &["Conditions"]) => {
                self.undeclared(&name(condition), written)
            }
            ("GetAtt", [first, ..])
                if let Some(id) = name(first).split('.').next().filter(|id| self.lacks(id, &["Resources"])) =>
            {
                self.undeclared(id, written)
            }
            ("Ref", [only]) => self.reference(&name(only)),
            ("GetAtt", [only]) if let Some((id, attribute)) = name(only).split_once('.') => {
                self.attribute(id, attribute)
            }
            ("GetAtt", [id, path @ ..]) if !path.is_empty() => {
                self.attribute(&name(id), &Vec::from_iter(path.iter().map(name)).join("."))
            }
            ("If", [condition, then, otherwise]) => self.either(&self.condition(&name(condition)), then, otherwise),
            ("Sub", [template] | [template, _]) if let Some(text) = text_of(template) => {
                self.substituted(&text, &template.trail, arguments.get(1))
            }
            ("Join", [_, _]) => by_cases("Join", &values(), join),
            ("Select", [_, _]) => by_cases("Select", &values(), select),
            ("Split", [_, _]) => by_cases("Split", &values(), split),
            ("FindInMap", [map, first, second, rest @ ..]) => self.found_in_map([map, first, second], rest.first()),
            ("ToJsonString", _) => Data::Json(Rc::new(self.value(argument))).into(),
            ("Length", _) => by_cases("Length", &[self.value(argument)], length),
            ("And" | "Or" | "Not" | "Equals" | "Condition", _) => {
                Value::either(&self.test(written, function), "true".into(), "false".into())
            }
            ("Ref" | "GetAtt" | "If" | "Join" | "Select" | "Split" | "FindInMap", _) => {
                self.malformed(function, written)
            }
            (other, _) => self
                .value(argument)
                .each(|own| computed(Id::of(other).with([own.id()]), &format!("{other}({})", own.shown()))),
        }
    }

    fn either(&self, test: &Guard, then: &Value, otherwise: &Value) -> Value {
        let cases = [(test.clone(), then), (test.not(), otherwise)].into_iter().filter(|(when, _)| !when.is_never());
        Value::choice(Vec::from_iter(cases.map(|(when, written)| Item::when(when, self.value(written)))))
    }

    pub fn reference(&self, name: &str) -> Value {
        let input = || Value::unknown(Id::of(name), name, Nature::Input { name: name.into(), allowed: None });
        match (self.parameters.get(name), name) {
            (Some(value), _) => value.clone(),
            (_, "AWS::NoValue") => Value::null(),
            (_, "AWS::Partition") if !self.is_testing.get() => "aws".into(),
            (_, "AWS::URLSuffix") if !self.is_testing.get() => "amazonaws.com".into(),
            (_, "AWS::StackName" | "AWS::StackId") if !self.prefix.is_empty() => {
                computed(Id::of(name).and(&self.prefix), name)
            }
            _ if name.starts_with("AWS::") => input(),
            _ => self.attribute(name, "Ref"),
        }
    }

    fn substituted(&self, text: &str, trail: &Trail, variables: Option<&Value>) -> Value {
        let (own, mut pieces, mut copied) = (variables.map(entries).unwrap_or_default(), Vec::new(), 0);
        for found in VARIABLE.captures_iter(text) {
            let (whole, name) = (found.get_match(), found[1].trim());
            let written =
                match (name.strip_prefix('!'), own.iter().find(|(key, _)| &**key == name), name.split_once('.')) {
                    (Some(literal), ..) => format!("${{{literal}}}").into(),
                    (_, Some((_, value)), _) => value.clone(),
                    (_, _, Some((id, path))) => attribute(id, path).on(trail.clone()),
                    _ => reference(name).on(trail.clone()),
                };
            let value = self.value(&written).each(|one| if one.is_null() { "".into() } else { one.clone() });
            pieces.extend([text[copied..whole.start()].into(), value]);
            copied = whole.end();
        }
        pieces.push(text[copied..].into());
        Value::policy_in_pieces(&pieces).unwrap_or_else(|| concatenated(&pieces))
    }

    fn found_in_map(&self, keys: [&Value; 3], options: Option<&Value>) -> Value {
        let keys = self.testing(|| keys.map(|key| self.value(key)));
        let (mut level, mut is_found, mut may_miss) = (at(&self.template, "Mappings"), Guard::always(), false);
        let mut found = Vec::new();
        for key in &keys {
            let lookup: Lookup = look_up(&level, key);
            found = Vec::from_iter(lookup.found.into_iter().map(|item| item.only(&is_found)));
            (is_found, may_miss) =
                (Guard::any(found.iter().map(|item| item.when.clone())), may_miss || lookup.may_miss);
            level = Value::choice(found.clone());
        }
        let default = options.filter(|own| is_map(own) && may_miss).and_then(|own| given(own, "DefaultValue"));
        found.extend(default.map(|own| Item::when(is_found.not(), own)));
        if found.is_empty() {
            return computed(Id::of("FindInMap").with(keys.iter().map(Value::id)), "FindInMap(…)");
        }
        let value = Value::choice(Vec::from_iter(found.iter().map(|item| item.holding(self.value(&item.value)))));
        keys.iter().fold(value, |value, key| value.via(&key.trail))
    }
}
