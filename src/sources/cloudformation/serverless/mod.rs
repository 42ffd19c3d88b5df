//! `serverless.yml`, as the template that the framework would make of its IAM. No plugin or script is run.

mod events;
mod function;
mod roles;
mod variables;

use super::build::{Made, at, entries, given as given_in, is_map, items, mentions, text_of, with_field};
use super::stack::Context;
use super::template::tree;
use super::values::Values;
use crate::lang::document::Node;
use crate::sources::Files;
use crate::sources::holders::link::text_or_unknown;
use crate::sources::holders::value::Value;
use crate::sources::vocabulary::mentions_access;
use std::sync::Arc;
use variables::Resolver;

/// The sections that the framework itself has. Any other is a plugin's.
const SECTIONS: [&str; 24] = [
    "app",
    "build",
    "configValidationMode",
    "console",
    "custom",
    "dashboard",
    "deprecationNotificationMode",
    "disabledDeprecations",
    "frameworkVersion",
    "functions",
    "layers",
    "licenseKey",
    "org",
    "outputs",
    "package",
    "params",
    "plugins",
    "projectDir",
    "provider",
    "resources",
    "service",
    "stages",
    "useDotenv",
    "variablesResolutionMode",
];

struct Service {
    /// The service's name and the stage, which the names of its resources start with.
    prefix: String,
    provider: Value,
    made: Made,
}

/// The value that each option has where the command line gives none.
pub fn defaults(files: &Files<'_>, path: &Arc<str>, node: &Node) -> Values {
    let (context, nothing) = (Context::new(files, Default::default()), Values::new());
    let resolver = Resolver::new(&context, path, tree(path, node), &nothing);
    ["provider", "functions", "resources"].iter().for_each(|section| _ = resolver.section(section));
    let stage = Some(at(&resolver.section("provider"), "stage")).filter(|stage| stage.as_unknown().is_some());
    let is_from_elsewhere = |stage: &Value| stage.id() != resolver.option("stage").id();
    let stage = stage.filter(is_from_elsewhere).map(|stage| ("stage".into(), stage));
    resolver.into_defaults().into_iter().chain(stage).collect()
}

/// The mappings of a section that may be a list of them, merged.
fn merged(section: &Value) -> Value {
    let merge = |all: Value, (key, value): (std::rc::Rc<str>, Value)| {
        let both = Value::tuple([at(&all, &key), value.clone()]);
        with_field(&all, &key, if items(&both).iter().all(is_map) { merged(&both).on(value.trail) } else { value })
    };
    match &items(section)[..] {
        [only] => only.clone(),
        parts => parts.iter().flat_map(entries).fold(Value::object::<&str>([]), merge),
    }
}

pub fn as_template(context: &Context<'_>, path: &Arc<str>, node: &Node, given: &Values) -> Value {
    let written = tree(path, node);
    let resolver = Resolver::new(context, path, written.clone(), given);
    let name = resolver.section("service");
    let name = if is_map(&name) { at(&name, "name") } else { name };
    let prefix = format!("{}-{}", text_or_unknown(&name), text_or_unknown(&resolver.option("stage")));
    let mut service = Service { prefix, provider: resolver.section("provider"), made: Made::default() };
    let (functions, resources) = (resolver.section("functions"), resolver.section("resources"));
    service.add_functions(&merged(&functions));
    let own = at(&merged(&resources), "Resources");
    for part in [&functions, &resources, &service.provider.clone(), &own]
        .into_iter()
        .flat_map(items)
        .filter(|part| !is_map(part))
    {
        service.made.unread(
            "a part of the configuration comes from a variable that cannot be resolved",
            &part,
            part.clone(),
        );
    }
    for (_, layer) in entries(&resolver.section("layers")) {
        let accounts = given_in(&layer, "allowedAccounts");
        accounts.into_iter().for_each(|own| service.made.unread("who may use a layer is not analysed", &layer, own));
    }
    context.included.borrow_mut().extend(context.read.borrow().iter().cloned());
    service.add_plugins(&resolver, &written);
    let extensions = at(&merged(&resources), "extensions");
    let all =
        merged(&Value::tuple([Value::object(service.made.resources), own, extensions].into_iter().filter(is_map)));
    with_field(&merged(&resources), "Resources", all).on(written.trail)
}

impl Service {
    /// What plugins would make roles or policies of.
    fn add_plugins(&mut self, resolver: &Resolver<'_>, written: &Value) {
        let is_statement = |word: &str| matches!(word, "Effect" | "Statement");
        let sections =
            entries(written).into_iter().filter(|(name, _)| !SECTIONS.contains(&&**name) && !resolver.has_used(name));
        for (name, _) in sections {
            let section = resolver.section(&name);
            self.made.unread(&format!("`{name}` is for a plugin, which is never run"), &section, section.clone());
        }
        for (name, setting) in entries(&at(written, "custom")) {
            if !resolver.has_used(&format!("custom.{name}"))
                && (mentions_access(&name) || mentions(&setting, &is_statement))
            {
                self.made.unread(
                    &format!("`custom.{name}` may be for a plugin, which is never run"),
                    &setting,
                    resolver.resolved(&setting),
                );
            }
        }
        for plugin in items(&at(written, "plugins"))
            .iter()
            .filter(|own| text_of(own).is_some_and(|name| mentions_access(&name) && !name.ends_with("per-function")))
        {
            self.made.unread("a plugin about access is never run", plugin, plugin.clone());
        }
    }
}
