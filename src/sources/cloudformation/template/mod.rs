//! Which files hold templates, and those templates in one form.

mod include;
mod snapshot;

pub use include::{locate, with_includes};

use super::CloudFormation;
use crate::common::{Problem, Source};
use crate::lang::document::read_json_or_yaml;
use crate::lang::document::{Data, Node};
use crate::lang::{extension, stem};
use crate::policy::Place;
use crate::sources::holders::value::{Trail, Value};
use crate::sources::{Files, PolicySource, template as text_template};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    CloudFormation,
    Serverless,
}

pub struct Template {
    /// What tells it from the others in its file.
    pub title: String,
    pub form: Form,
    pub node: Node,
}

#[derive(Default)]
pub struct Templates {
    pub all: Vec<Template>,
    pub error: Option<Problem>,
    /// Why those may not be all that the file says, with what an edit would change.
    pub doubt: Option<(&'static str, String)>,
}

impl Templates {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty() && self.error.is_none() && self.doubt.is_none()
    }
}

fn is_template(node: &Node) -> bool {
    let is_resource = |resource: &Node| resource.text_at("Type").is_some_and(|kind| kind.contains("::"));
    let resources = node.last("Resources").filter(|resources| resources.is_map());
    let declares_itself = ["AWSTemplateFormatVersion", "Transform"].iter().any(|key| node.last(key).is_some());
    resources.is_some_and(|resources| declares_itself || resources.children().into_iter().any(is_resource))
}

fn is_for_serverless(path: &str, text: &str) -> bool {
    stem(path).starts_with("serverless") && text.contains("provider") && !text.contains("AWSTemplateFormatVersion")
}

fn form_of(path: &str, text: &str, node: &Node) -> Option<Form> {
    let provider = node.last("provider").map(|own| own.text_at("name").or(own.as_text()).unwrap_or("aws"));
    let is_on_aws = provider.is_some_and(|name| name == "aws" || name.contains("${"));
    if is_template(node) {
        Some(Form::CloudFormation)
    } else {
        (is_for_serverless(path, text) && is_on_aws).then_some(Form::Serverless)
    }
}

/// The test by words, for text that is not parsed.
fn resembles_template(source: &Source) -> bool {
    let starts_section = |line: &str| {
        line.trim_start_matches([' ', '\t', '{']).starts_with("\"Resources\"") || line.starts_with("Resources:")
    };
    (source.text.contains("AWS::") && source.text.lines().any(starts_section))
        || is_for_serverless(&source.path, &source.text)
}

pub fn in_file(files: &Files<'_>, path: &Arc<str>) -> Arc<Templates> {
    let kind = extension(path);
    let is_program = stem(path) == "serverless" && ["ts", "js", "mjs", "cjs"].contains(&&*kind);
    let may_be =
        CloudFormation.may_read(path) || ["txt", "snap", "j2"].contains(&&*kind) || is_program || files.is_named(path);
    let Some(source) = may_be.then(|| files.source(path)).flatten() else { return Arc::default() };
    files.made(path, || match &*kind {
        _ if is_program => of_program(&source),
        "snap" if source.text.contains("AWS::") => snapshot::templates(&source),
        _ if !source.text.contains("Resources") && !is_for_serverless(path, &source.text) => Templates::default(),
        _ => of_text(files, &source),
    })
}

fn of_program(source: &Source) -> Templates {
    let why = "it is a program that configures Serverless, and is never run";
    let speaks_of_iam = ["iam", "Statement"].iter().any(|word| source.text.contains(word));
    Templates {
        doubt: speaks_of_iam.then(|| (why, text_template::telling_lines(&source.text))),
        ..Templates::default()
    }
}

fn of_documents(source: &Source, documents: &[Node]) -> Vec<Template> {
    let template = |(node, number): (&Node, usize)| {
        let title = if number > 1 { format!("document {number}") } else { String::new() };
        Some(Template { title, form: form_of(&source.path, &source.text, node)?, node: node.clone() })
    };
    documents.iter().zip(1..).filter_map(template).collect()
}

fn of_text(files: &Files<'_>, source: &Source) -> Templates {
    let problem = match files.any_documents(&source.path).as_deref() {
        Some(Ok(documents)) => return Templates { all: of_documents(source, documents), ..Templates::default() },
        Some(Err(problem)) if resembles_template(source) => problem.clone(),
        _ => return Templates::default(),
    };
    let is_filled_in = ["{%", "{{ ", "{{-", "<%"].iter().any(|tag| source.text.contains(tag));
    let flat = text_template::flatten(source);
    let documents = read_json_or_yaml(&Source::new(&source.path, flat.text));
    if !is_filled_in || (documents.is_err() && flat.controls.is_empty()) {
        return Templates { error: Some(problem), ..Templates::default() };
    }
    let why = "another tool makes a CloudFormation template of it, and its branches and loops are not followed";
    let doubt =
        (documents.is_err() || !flat.controls.is_empty()).then(|| (why, text_template::telling_lines(&source.text)));
    Templates { all: of_documents(source, &documents.unwrap_or_default()), error: None, doubt }
}

/// With short tags written out, and each scalar as the string that CloudFormation takes it for.
pub fn tree(file: &Arc<str>, node: &Node) -> Value {
    let value = match &node.data {
        Data::Null => Value::null(),
        Data::List(items) => Value::tuple(items.iter().map(|item| tree(file, item))),
        Data::Map(fields) => Value::object(fields.iter().map(|field| (&*field.key, tree(file, &field.value)))),
        Data::Tagged(tag, argument) => match tag.trim_start_matches('!') {
            name @ ("Ref" | "Condition") => Value::object([(name, tree(file, argument))]),
            name => Value::object([(format!("Fn::{name}"), tree(file, argument))]),
        },
        _ => node.as_text().unwrap_or_default().into(),
    };
    value.on(Trail::line(&Place { file: file.clone(), line: node.line }))
}

/// The first document of a file of data.
pub fn data_in(files: &Files<'_>, path: &Arc<str>) -> Option<Value> {
    Some(tree(path, files.any_documents(path)?.as_ref().as_ref().ok()?.first()?))
}
