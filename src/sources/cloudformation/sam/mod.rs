//! What the SAM transform makes of its resources, as far as that bears on IAM.

mod api;
mod connectors;
mod events;
mod function;
mod graphql;
mod policies;

use super::build::{Made, as_call, at, entries, given, is_map, items, text_at, text_of, with_children, with_field};
use super::stack::Stack;
use crate::sources::holders::value::{Data, Value};
use std::collections::BTreeMap;
use std::rc::Rc;

const SAM: &str = "AWS::Serverless::";
/// Each type without its `AWS::Serverless::`, and the one that takes its logical id.
const PLAIN_TYPES: [(&str, &str); 9] = [
    ("Api", "AWS::ApiGateway::RestApi"),
    ("Application", "AWS::CloudFormation::Stack"),
    ("Function", "AWS::Lambda::Function"),
    ("GraphQLApi", "AWS::AppSync::GraphQLApi"),
    ("HttpApi", "AWS::ApiGatewayV2::Api"),
    ("LayerVersion", "AWS::Lambda::LayerVersion"),
    ("SimpleTable", "AWS::DynamoDB::Table"),
    ("StateMachine", "AWS::StepFunctions::StateMachine"),
    ("WebSocketApi", "AWS::ApiGatewayV2::Api"),
];

/// One of SAM's resources, with `Globals` merged in.
pub struct Source {
    id: Rc<str>,
    kind: String,
    body: Value,
    properties: Value,
}

impl Source {
    fn get(&self, path: &str) -> Option<Value> {
        given(&self.properties, path)
    }

    fn at(&self, path: &str) -> Value {
        at(&self.properties, path)
    }

    /// Its conditions, with another line for reports to point to.
    fn caused_by(&self, cause: &Value) -> Value {
        self.body.clone().on(cause.trail.and(&self.body.trail))
    }
}

struct Transform<'t> {
    stack: &'t Stack<'t>,
    made: Made,
    routes: Vec<api::Route>,
}

pub fn plain_type(kind: &str) -> &str {
    let own = kind.strip_prefix(SAM).and_then(|own| PLAIN_TYPES.iter().find(|(name, _)| *name == own));
    own.map_or(kind, |(_, plain)| plain)
}

/// Lists are joined, mappings merged, and anything else is the resource's own.
fn merged(global: &Value, own: &Value) -> Value {
    let is_plain_map = |value: &Value| is_map(value) && as_call(value).is_none();
    match (&global.data, &own.data) {
        (_, Data::Null) => global.clone(),
        (Data::List(_), Data::List(_)) => Value::tuple([items(global), items(own)].concat()).on(own.trail.clone()),
        _ if is_plain_map(global) && is_plain_map(own) => {
            let mut fields = BTreeMap::from_iter(entries(global));
            entries(own).into_iter().for_each(|(key, value)| {
                _ = fields.insert(key.clone(), merged(fields.get(&key).unwrap_or(&Value::null()), &value))
            });
            Value::object(fields).on(own.trail.clone())
        }
        _ => own.clone(),
    }
}

/// The stack's resources, with plain ones in the place of SAM's.
pub fn expanded<'t>(stack: &'t Stack<'t>) -> Vec<(String, Value)> {
    let (mut transform, mut sources) = (Transform { stack, made: Made::default(), routes: Vec::new() }, Vec::new());
    for (id, body) in stack.section("Resources") {
        match text_at(&body, "Type").strip_prefix(SAM) {
            Some(kind) => sources.push(transform.source(&id, kind, body)),
            None => transform.made.resources.push((id.to_string(), body)),
        }
    }
    if sources.is_empty() && stack.transforms().is_empty() {
        return transform.made.resources;
    }
    sources.iter().for_each(|source| transform.add(source));
    transform.add_apis(&sources);
    transform.add_connectors(&sources);
    let aliases =
        sources.iter().filter_map(|source| Some((format!("{}.Alias", source.id), transform.alias_of(source)?)));
    let stages = sources.iter().filter_map(|source| Some((format!("{}.Stage", source.id), api::stage_id(source)?)));
    let renamed: BTreeMap<String, String> = aliases.chain(stages).collect();
    transform.made.resources.into_iter().map(|(id, body)| (id, with_references_renamed(&body, &renamed))).collect()
}

/// SAM lets `Ref` name some of the resources that it makes, as in `MyFunction.Alias`.
fn with_references_renamed(written: &Value, renamed: &BTreeMap<String, String>) -> Value {
    match text_of(written) {
        _ if renamed.is_empty() => written.clone(),
        Some(text) if text.contains(".Alias") || text.contains(".Stage") => {
            let in_text = |text: String, (old, new): (&String, &String)| {
                text.replace(&format!("${{{old}}}"), &format!("${{{new}}}"))
            };
            let new = renamed.get(&*text).cloned().unwrap_or_else(|| renamed.iter().fold(text.to_string(), in_text));
            Value::from(new).on(written.trail.clone())
        }
        _ => with_children(written, |child| with_references_renamed(child, renamed)),
    }
}

impl Transform<'_> {
    fn source(&self, id: &Rc<str>, kind: &str, body: Value) -> Source {
        let ignored: Vec<Rc<str>> = items(&at(&body, "IgnoreGlobals")).iter().filter_map(text_of).collect();
        let globals = entries(&at(&at(&self.stack.template, "Globals"), kind)).into_iter();
        let globals = globals.filter(|(key, _)| !ignored.iter().any(|own| own == key || &**own == "*"));
        Source {
            id: id.clone(),
            kind: kind.into(),
            properties: merged(&Value::object(globals), &at(&body, "Properties")),
            body,
        }
    }

    /// SAM reads a few properties before CloudFormation does, and takes a parameter's default for its value.
    fn settled(&self, written: &Value) -> Value {
        let name = as_call(written).filter(|(function, _)| *function == "Ref").and_then(|(_, name)| text_of(name));
        let default = name.and_then(|name| given(&at(&at(&self.stack.template, "Parameters"), &name), "Default"));
        default.unwrap_or_else(|| written.clone())
    }

    fn add(&mut self, source: &Source) {
        let properties = match &*source.kind {
            "Function" => self.add_function(source),
            "StateMachine" => self.add_state_machine(source),
            "GraphQLApi" => self.add_graphql_api(source),
            "Application" => vec![("TemplateURL", source.at("Location")), ("Parameters", source.at("Parameters"))],
            "SimpleTable" => vec![("TableName", source.at("TableName"))],
            "Api" | "Connector" => return,
            "HttpApi" | "WebSocketApi" | "LayerVersion" => Vec::new(),
            _ => {
                return self
                    .made
                    .resources
                    .push((source.id.to_string(), with_field(&source.body, "Properties", source.properties.clone())));
            }
        };
        self.made.add(&source.id, plain_type(&format!("{SAM}{}", source.kind)), &source.body, properties);
    }
}
