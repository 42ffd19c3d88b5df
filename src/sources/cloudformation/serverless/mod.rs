//! `serverless.yml`, as the template that the framework would make of its IAM. No plugin or script is run.

mod dotenv;
mod events;
mod function;
mod grants;
mod helper_role;
mod resources;
mod roles;
mod settings;
mod variables;

pub use dotenv::is_dotenv;

use super::build::{Made, at, entries, given as given_in, is_map, items, mentions, policy, text_of, with_field};
use super::stack::Context;
use super::template::tree;
use super::values::Values;
use crate::lang::document::Node;
use crate::sources::Files;
use crate::sources::holders::link::text_or_unknown;
use crate::sources::holders::value::Value;
use crate::sources::vocabulary::mentions_access;
use function::Function;
use settings::{is_ever_on, merged};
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
    functions: Vec<Function>,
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

pub fn as_template(context: &Context<'_>, path: &Arc<str>, node: &Node, given: &Values) -> Value {
    let written = tree(path, node);
    let resolver = Resolver::new(context, path, written.clone(), given);
    let name = resolver.section("service");
    let name = if is_map(&name) { at(&name, "name") } else { name };
    let prefix = format!("{}-{}", text_or_unknown(&name), text_or_unknown(&resolver.option("stage")));
    let [provider, functions, resources] = ["provider", "functions", "resources"].map(|name| resolver.section(name));
    let each = entries(&merged(&functions)).into_iter().map(|(key, settings)| Function::new(key, settings, &prefix));
    let mut service = Service { functions: each.collect(), prefix, provider: provider.clone(), made: Made::default() };
    service.add_functions();
    service.add_api_policy();
    service.add_unresolved(&[&functions, &resources, &provider, &at(&merged(&resources), "Resources")]);
    service.add_other_grants(&resolver.section("layers"));
    context.included.borrow_mut().extend(context.read.borrow().iter().cloned());
    service.add_plugins(&resolver, &written);
    let resources = merged(&resources);
    with_field(&resources, "Resources", service.into_resources(&resources)).on(written.trail)
}

impl Service {
    fn function_named(&self, key: &str) -> Option<&Function> {
        self.functions.iter().find(|function| *function.key == *key)
    }

    fn add_functions(&mut self) {
        for function in self.functions.clone() {
            let (id, name) = (format!("{}LambdaFunction", function.id), function.name.clone().into());
            self.made.add(&id, "AWS::Lambda::Function", &function.origin, [("FunctionName", name)]);
            for part in function.unsettled_parts() {
                self.made.unread(
                    "a function's access depends on a variable that is not settled",
                    &function.origin,
                    part,
                );
            }
            function.own_role().iter().for_each(|role| self.add_own_role(&function, role));
            self.add_permissions(&function);
        }
        self.add_shared_role();
        self.add_helper_role();
    }

    fn add_api_policy(&mut self) {
        let (present, older) = (self.provider.field("apiGateway"), self.provider.field("resourcePolicy"));
        let statements = Value::tuple([present.field("resourcePolicy"), older]);
        self.made.add(
            "ApiGatewayRestApi",
            "AWS::ApiGateway::RestApi",
            &self.provider,
            [("Policy", policy(statements))],
        );
    }

    fn add_unresolved(&mut self, sections: &[&Value]) {
        for part in sections.iter().flat_map(|section| items(section)).filter(|part| !is_map(part)) {
            let why = "a part of the configuration comes from a variable that cannot be resolved";
            self.made.unread(why, &part, part.clone());
        }
    }

    fn add_other_grants(&mut self, layers: &Value) {
        for (_, layer) in entries(layers) {
            let accounts = given_in(&layer, "allowedAccounts");
            accounts.into_iter().for_each(|own| self.made.unread("who may use a layer is not analysed", &layer, own));
        }
        if let Some(skips) = given_in(&self.provider, "deploymentBucket.skipPolicySetup").filter(is_ever_on) {
            self.made.unread("the deployment bucket's policy is not analysed", &skips, skips.clone());
        }
    }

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
