//! Stacks whose templates lie in the revision.

use super::{Resource, Stack, parameters};
use crate::common::limits::MODULE_DEPTH;
use crate::policy::unknown as tokens;
use crate::sources::cloudformation::build::{at, entries, given, mentions, text_of};
use crate::sources::cloudformation::template::{self, Form, locate};
use crate::sources::holders::value::Value;
use std::rc::Rc;

impl<'a> Stack<'a> {
    /// Each comes after those whose outputs it is given.
    pub(super) fn add_children(&mut self) {
        let is_stack = |own: &&Resource| {
            &*own.kind == "AWS::CloudFormation::Stack" && self.prefix.matches('/').count() < MODULE_DEPTH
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

    fn child(&self, resource: &Resource) -> Option<Stack<'a>> {
        let asset = text_of(&at(&at(&resource.body, "Metadata"), "aws:asset:path"));
        let address = || self.property(resource, "TemplateURL").alternatives().first()?.value.partial_text().ok();
        let path = locate(self.context.files, &self.path, &asset.or_else(address)?)?;
        let templates = template::in_file(self.context.files, &path);
        let written =
            templates.all.first().filter(|own| own.form == Form::CloudFormation && templates.doubt.is_none())?;
        let tree = template::tree(&path, &written.node);
        self.context.spend(&tree, || self.place_of(&resource.body)).then_some(())?;
        self.context.nested.borrow_mut().insert(path.clone());
        let (prefix, stack) = (format!("{}/", self.key_of(&resource.id)), Self::empty(self.context, &path, &tree));
        let arguments = self.property(resource, "Parameters");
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
