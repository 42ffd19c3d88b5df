//! One template with values for its parameters, which is evaluated as far as its IAM needs.

mod conditions;
mod exports;
mod for_each;
mod functions;
mod names;
mod nested;
mod parameters;

pub use functions::concatenated;
pub use names::noun_of;
pub use nested::{STACK, STACK_SET};
pub use parameters::{domains, look_up};

use super::build::{as_call, as_condition, at, entries, given, items, text_at, text_of, with_children};
use super::template::{self, Form, Template};
use super::values::Values;
use super::{sam, serverless};
use crate::common::limits::{TEMPLATE_DEPTH, TEMPLATE_STEPS};
use crate::policy::{Place, unknown as tokens};
use crate::sources::exchange::Address;
use crate::sources::holders::value::{Data, Guard, Id, Nature, Value};
use crate::sources::{Broken, Files, Paths};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

pub const CDK_PATH: &str = "aws:cdk:path";
const BYTES_IN_A_STEP: usize = 256;

/// What a template and those nested in it share.
pub struct Context<'a> {
    pub files: &'a Files<'a>,
    /// Logical ids that go by another in the head.
    renamed: BTreeMap<String, String>,
    /// What is read from here is another unknown than it would be.
    traced: Option<&'a Address>,
    pub read: RefCell<Paths>,
    pub nested: RefCell<Paths>,
    /// The files that are parts of a Serverless service.
    pub included: RefCell<Paths>,
    pub broken: RefCell<Vec<Broken>>,
    steps: Cell<usize>,
    depth: Cell<usize>,
}

pub struct Stack<'a> {
    context: &'a Context<'a>,
    pub path: Arc<str>,
    /// The logical ids of the stacks that it is nested in, each with a `/`.
    prefix: String,
    pub when: Guard,
    /// As it is written, with its includes.
    pub template: Value,
    parameters: Values,
    pub resources: BTreeMap<String, Resource>,
    conditions: RefCell<FxHashMap<Rc<str>, Option<Guard>>>,
    /// `None` while one is worked out.
    attributes: RefCell<FxHashMap<(String, String), Option<Value>>>,
    /// The nested stacks whose templates are found, by logical id.
    pub children: BTreeMap<String, Stack<'a>>,
    /// Whether a condition or a key is being evaluated, where the partition is an input.
    is_testing: Cell<bool>,
}

pub struct Resource {
    pub id: String,
    pub kind: Rc<str>,
    /// Not yet evaluated.
    pub body: Value,
}

impl<'a> Context<'a> {
    pub fn new(files: &'a Files<'a>, renamed: BTreeMap<String, String>) -> Self {
        let (read, nested, included, broken, steps, depth) = Default::default();
        Self { files, renamed, traced: None, read, nested, included, broken, steps, depth }
    }

    pub fn tracing(self, address: &'a Address) -> Self {
        Self { traced: Some(address), ..self }
    }

    pub fn refuse(&self, place: &Place, cause: &str) {
        let problem = self.files.source(&place.file).map(|source| source.problem_on(place.line, cause));
        let mut broken = self.broken.borrow_mut();
        let is_first = broken.is_empty();
        broken.extend(problem.filter(|_| is_first).map(|problem| Broken::new(&place.file, problem)));
    }

    /// Counts the work of making a value, and says whether there is room for more.
    pub fn spend(&self, made: &Value, place: impl FnOnce() -> Place) -> bool {
        self.steps.set(self.steps.get().saturating_add(1 + made.size() / BYTES_IN_A_STEP));
        let cause = match () {
            () if self.depth.get() > TEMPLATE_DEPTH => {
                format!("this refers to itself, or through more than the limit of {TEMPLATE_DEPTH} other values")
            }
            () if self.steps.get() > TEMPLATE_STEPS => {
                format!("the template expands to more than the limit of {TEMPLATE_STEPS} values")
            }
            () => return true,
        };
        self.refuse(&place(), &cause);
        false
    }

    pub fn deeper<T>(&self, work: impl FnOnce() -> T) -> T {
        self.depth.set(self.depth.get() + 1);
        let result = work();
        self.depth.set(self.depth.get() - 1);
        result
    }
}

impl Resource {
    pub fn written(&self, property: &str) -> Value {
        at(&at(&self.body, "Properties"), property)
    }

    /// Its path in CDK, without the stack and the last step that every construct has.
    pub fn construct(&self) -> Option<String> {
        let path = text_of(&at(&at(&self.body, "Metadata"), CDK_PATH))?;
        Some(path.split_once('/').map_or(&*path, |(_, rest)| rest).trim_end_matches("/Resource").into())
    }
}

impl<'a> Stack<'a> {
    pub fn root(context: &'a Context<'a>, path: &Arc<str>, template: &Template, given: &Values) -> Self {
        let written = match template.form {
            Form::CloudFormation => template::tree(path, &template.node),
            Form::Serverless => serverless::as_template(context, path, &template.node, given),
        };
        let stack = Self::empty(context, path, &written);
        let parameters = parameters::of_root(&stack.template, given);
        Self { parameters, ..stack }.with_traced_parameters().filled()
    }

    fn empty(context: &'a Context<'a>, path: &Arc<str>, written: &Value) -> Self {
        context.read.borrow_mut().insert(path.clone());
        let template = template::with_includes(context.files, path, written, &mut context.read.borrow_mut());
        let (prefix, parameters, resources, conditions, attributes, children, is_testing) = Default::default();
        Self {
            context,
            path: path.clone(),
            prefix,
            when: Guard::always(),
            template,
            parameters,
            resources,
            conditions,
            attributes,
            children,
            is_testing,
        }
    }

    /// With its loops unrolled, what SAM makes of it, and its nested stacks.
    fn filled(mut self) -> Self {
        self.template = self.unrolled(&self.template);
        for (id, body) in sam::expanded(&self) {
            if body.is_null() || text_of(&body).is_some() {
                self.context
                    .refuse(&self.place_of(&body), &format!("the resource {id} must be a mapping with a `Type`"));
            }
            self.resources.insert(tokens::bare(&id), Resource { kind: text_at(&body, "Type"), id, body });
        }
        self.add_children();
        self
    }

    pub fn place_of(&self, value: &Value) -> Place {
        value.trail.first().unwrap_or_else(|| Place { file: self.path.clone(), line: 1 })
    }

    /// The names of its transforms, each with where it is written.
    pub fn transforms(&self) -> Vec<Value> {
        items(&at(&self.template, "Transform")).iter().map(|own| given(own, "Name").unwrap_or(own.clone())).collect()
    }

    /// The same for a resource in both revisions.
    pub fn key_of(&self, id: &str) -> String {
        let renamed = self.context.renamed.get(id).filter(|_| self.prefix.is_empty());
        tokens::bare(&format!("{}{}", self.prefix, renamed.map_or(id, String::as_str)))
    }

    pub fn shown(&self, resource: &Resource) -> String {
        resource.construct().unwrap_or_else(|| tokens::shown(&format!("{}{}", self.prefix, resource.id)))
    }

    pub fn exists_when(&self, resource: &Resource) -> Guard {
        let written = given(&resource.body, "Condition");
        written.map_or(self.when.clone(), |own| self.when.and(&self.test(&as_condition(&own), &resource.id)))
    }

    pub fn property(&self, resource: &Resource, name: &str) -> Value {
        let properties = at(&resource.body, "Properties");
        if as_call(&properties).is_some() {
            self.value(&properties).field(name)
        } else {
            self.value(&at(&properties, name))
        }
    }

    pub fn value(&self, written: &Value) -> Value {
        let value = self.context.deeper(|| match as_call(written) {
            _ if !self.context.broken.borrow().is_empty() => Value::null(),
            Some((name, argument)) => self.call(name, argument, written).via(&written.trail),
            None if text_of(written).is_some() => functions::with_dynamic_references(written),
            None if matches!(written.data, Data::Choice(_)) => written.each(|one| self.value(one)),
            None => with_children(written, |child| self.value(child)),
        });
        if self.context.spend(&value, || self.place_of(written)) { self.traced(value) } else { Value::null() }
    }

    fn testing<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.is_testing.replace(true);
        let result = work();
        self.is_testing.set(before);
        result
    }

    pub fn section(&self, name: &str) -> Vec<(Rc<str>, Value)> {
        entries(&at(&self.template, name))
    }
}

pub fn computed(id: Id, written: &str) -> Value {
    Value::unknown(id, written, Nature::Computed)
}
