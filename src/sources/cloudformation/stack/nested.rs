//! Stacks whose templates lie in the revision.

use super::{Resource, Stack, parameters};
use crate::common::Source;
use crate::common::limits::MODULE_DEPTH;
use crate::lang::document::read_json_or_yaml;
use crate::policy::{Place, unknown as tokens};
use crate::sources::cloudformation::build::{at, entries, given, mentions, text_of};
use crate::sources::cloudformation::template::{self, Form, locate};
use crate::sources::holders::value::{Item, Value};
use std::rc::Rc;
use std::sync::Arc;

pub const STACK: &str = "AWS::CloudFormation::Stack";
pub const STACK_SET: &str = "AWS::CloudFormation::StackSet";

impl<'a> Stack<'a> {
    /// Each comes after those whose outputs it is given.
    pub(super) fn add_children(&mut self) {
        let is_stack = |own: &&Resource| {
            [STACK, STACK_SET].contains(&&*own.kind) && self.prefix.matches('/').count() < MODULE_DEPTH
        };
        let mut waiting =
            Vec::from_iter(self.resources.values().filter(is_stack).map(|own| (own.id.clone(), own.body.clone())));
        while !waiting.is_empty() {
            let names_waiting =
                |word: &str| waiting.iter().any(|(id, _)| word == id || word.contains(&format!("{id}.Outputs")));
            let is_ready = |(_, body): &(String, Value)| !mentions(&at(body, "Properties"), &names_waiting);
            let (id, _) = waiting.remove(waiting.iter().position(is_ready).unwrap_or(0));
            let child = self.resources.get(&tokens::bare(&id)).and_then(|resource| self.child(resource));
            self.children.extend(child.map(|child| (id, child)));
        }
    }

    /// The template that a stack names, with its file.
    fn located(&self, resource: &Resource) -> Option<(Arc<str>, Value)> {
        let asset = text_of(&at(&at(&resource.body, "Metadata"), "aws:asset:path"));
        let address = || self.property(resource, "TemplateURL").alternatives().first()?.value.partial_text().ok();
        let path = locate(self.context.files, &self.path, &asset.or_else(address)?)?;
        let templates = template::in_file(self.context.files, &path);
        let written =
            templates.all.first().filter(|own| own.form == Form::CloudFormation && templates.doubt.is_none())?;
        self.context.nested.borrow_mut().insert(path.clone());
        Some((path.clone(), template::tree(&path, &written.node)))
    }

    /// The template that a stack set has as plain text.
    fn inlined(&self, resource: &Resource) -> Option<(Arc<str>, Value)> {
        let body = resource.written("TemplateBody");
        let Place { file, line: start } = self.place_of(&body);
        let documents = read_json_or_yaml(&Source::new(&file, &*text_of(&body)?)).ok()?;
        let tree = template::tree(&file, &documents.first()?.with_lines(|line| start + line));
        given(&tree, "Resources").map(|_| (file, tree))
    }

    /// By name. A stack set lists them.
    fn arguments(&self, resource: &Resource) -> Value {
        let written = self.property(resource, "Parameters");
        if &*resource.kind == STACK {
            return written;
        }
        let named = |item: Item| {
            let value = Value::either(&item.when, item.value.field("ParameterValue"), Value::null());
            Some((item.value.field("ParameterKey").text().ok()?, value))
        };
        Value::object(written.listed().into_iter().filter_map(named))
    }

    fn child(&self, resource: &Resource) -> Option<Stack<'a>> {
        let (path, tree) = self.inlined(resource).or_else(|| self.located(resource))?;
        self.context.spend(&tree, || self.place_of(&resource.body)).then_some(())?;
        let (prefix, stack) = (format!("{}/", self.key_of(&resource.id)), Self::empty(self.context, &path, &tree));
        let arguments = self.arguments(resource);
        let parameter = |(name, declared): (Rc<str>, Value)| {
            let default =
                given(&declared, "Default").unwrap_or_else(|| parameters::open(&format!("{prefix}{name}"), &declared));
            let value = arguments.field(&name).each(|one| if one.is_null() { default.clone() } else { one.clone() });
            (name.to_string(), parameters::settled(&name, &declared, &value))
        };
        let parameters = entries(&at(&stack.template, "Parameters")).into_iter().map(parameter).collect();
        Some(Self { parameters, prefix, when: self.exists_when(resource), ..stack }.filled())
    }

    pub(super) fn output_of(&self, resource: &Resource, name: &str) -> Option<Value> {
        let child = self.children.get(&resource.id)?;
        let (_, output) = child.section("Outputs").into_iter().find(|(own, _)| &**own == name)?;
        Some(child.value(&at(&output, "Value")))
    }
}
