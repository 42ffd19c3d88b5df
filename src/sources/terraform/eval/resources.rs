//! The attributes of resources, data sources and module calls: as configured, worked out, or unknown.

use super::exports::PARAMETER;
use super::{DOCUMENT, Env, Evaluator, Instance};
use crate::lang::iam::managed;
use crate::sources::holders::value::{Data, Id, Item, Nature, Trail, Value};
use crate::sources::terraform::syntax;
use crate::sources::vocabulary::{Meaning, words};
use std::rc::Rc;

const POLICY_OUTPUTS: [&str; 7] = ["actions", "document", "json", "policies", "policy", "statement", "statements"];
const REFERENCE_OUTPUTS: [&str; 5] = ["arn", "arns", "id", "name", "names"];
const NAMING_ARGUMENTS: [&str; 9] =
    ["name", "name_prefix", "bucket", "bucket_prefix", "identifier", "url", "email", "key", "secret_id"];
/// These providers' resources are values, which every argument goes into.
const MAKERS_OF_VALUES: [&str; 2] = ["random_", "time_"];

/// How the arguments end that modules put their resources' names together from.
const NAME_PARTS: [&str; 8] =
    ["attributes", "context", "environment", "namespace", "prefix", "stage", "suffix", "tenant"];
/// These make a prefix a folder for objects, as in `log_prefix`, and no part of a name.
const BEFORE_OBJECT_PREFIX: [&str; 4] = ["log", "logging", "logs", "object"];
/// Their ARNs hold an id that AWS makes up, so their names can change in place.
const WITH_MADE_UP_IDS: [&str; 4] = [
    "aws_api_gateway_rest_api",
    "aws_apigatewayv2_api",
    "aws_appsync_graphql_api",
    "aws_organizations_organizational_unit",
];
/// What says which state a `terraform_remote_state` reads.
const STATE_ADDRESS: [&str; 7] = ["address", "bucket", "key", "organization", "path", "prefix", "workspaces"];

/// A map's keys, or the strings in a list.
fn members_of(collection: &Value) -> Vec<Value> {
    match &collection.data {
        Data::Map(map) => map.entries.keys().map(|key| Value::from(&**key)).collect(),
        Data::List(_) => collection.children().into_iter().filter(|own| own.partial_text().is_ok()).cloned().collect(),
        _ => Vec::new(),
    }
}

/// Whether an argument says which thing is made, so that another value of it gives another ARN.
fn is_naming(argument: &str) -> bool {
    NAMING_ARGUMENTS.contains(&argument)
        || (argument.ends_with("_name") && argument != "display_name")
        || argument.ends_with("_identifier")
}

fn is_name_part(argument: &str) -> bool {
    match &words(argument)[..] {
        [.., before, last] if last == "prefix" => !BEFORE_OBJECT_PREFIX.contains(&&**before),
        words => words.last().is_some_and(|last| NAME_PARTS.contains(&&**last)),
    }
}

/// As `cidr` is in `vpc_cidr_block`. An ARN or an id stays when such an argument changes, as `queue_arn` does with `queue`.
fn is_handed_back(argument: &str, output: &str) -> bool {
    let in_output = words(output);
    let is_reference = in_output.last().is_some_and(|last| REFERENCE_OUTPUTS.contains(&&**last));
    argument == output || (!is_reference && words(argument).iter().all(|word| in_output.contains(word)))
}

impl Evaluator<'_> {
    pub fn attribute(&self, instance: &Rc<Instance>, name: &str) -> Value {
        self.once(&instance.attributes, name, &instance.block.place, || {
            let value = match instance.is_call() {
                true => self.output(instance, name),
                false => self.worked_out(instance, name).unwrap_or_else(|| self.configured(instance, name)),
            };
            self.traced_attribute(instance, name, value)
        })
    }

    fn output(&self, call: &Rc<Instance>, name: &str) -> Value {
        let Some(scope) = self.scope_of(call) else { return self.remote_output(call, name) };
        match scope.module.blocks.get(&format!("output.{name}")) {
            Some(output) => self.field(&output.body, "value", &Env::of(&scope)),
            None => Value::failure(
                self.identity(call).and(name),
                &format!("{}.{name}", call.name),
                format!("the module has no output `{name}`"),
            ),
        }
    }

    /// What a module makes is known by its name, but a policy that it writes may rest on any argument.
    fn remote_output(&self, call: &Rc<Instance>, name: &str) -> Value {
        let (output, words) = (self.computed(call, name), words(name));
        let is_policy = words.iter().any(|word| POLICY_OUTPUTS.contains(&&**word));
        let is_reference = words.last().is_some_and(|last| REFERENCE_OUTPUTS.contains(&&**last));
        let basis = match is_policy && !is_reference {
            true => self.expanded_throughout(&self.arguments(call, |name| name != "tags")),
            false => self.naming_basis(call, name),
        };
        Value::unknown(output.id().with([basis.id()]), &output.shown(), Nature::Computed).on(output.trail)
    }

    /// Its module, what it makes names of, and for an output that is a collection what it is told to make several of.
    fn naming_basis(&self, call: &Rc<Instance>, output: &str) -> Value {
        let is_collection = output.ends_with('s');
        let source = self.argument(call, "source").partial_text().unwrap_or_default();
        let parts =
            self.expanded_throughout(&self.arguments(call, |name| is_name_part(name) || is_handed_back(name, output)));
        let is_plural = |name: &str| is_collection && name.ends_with('s') && Meaning::of(name) != Meaning::Harmless;
        let members = self.arguments(call, is_plural).entries().unwrap_or_default().into_values();
        let members = Value::tuple(members.flat_map(|argument| members_of(&argument.value)));
        Value::tuple([source.split('?').next().unwrap_or_default().into(), parts, members])
    }

    fn configured(&self, instance: &Rc<Instance>, name: &str) -> Value {
        let computed = self.computed(instance, name);
        match (instance.block.body.get(name), self.argument(instance, name)) {
            (Some(_), value) => value.each(|one| if one.is_null() { computed.clone() } else { one.clone() }),
            (None, blocks) if blocks.is_null() => computed,
            // A provider adds attributes to nested blocks.
            (None, blocks) => {
                Value::unknown(computed.id().with([blocks.id()]), &computed.shown(), Nature::Computed).on(blocks.trail)
            }
        }
    }

    pub(super) fn computed(&self, instance: &Rc<Instance>, name: &str) -> Value {
        let identity =
            self.once(&instance.attributes, "identity of it", &instance.block.place, || self.identifying(instance));
        let written = format!("{}.{name}", instance.address());
        Value::unknown(identity.id().and(name), &written, Nature::Computed).on(identity.trail)
    }

    pub fn identity(&self, instance: &Rc<Instance>) -> Id {
        self.computed(instance, "").id()
    }

    /// What makes it this thing and no other.
    fn identifying(&self, instance: &Rc<Instance>) -> Value {
        let (place, what) = match &*instance.block.kind {
            // Its label is no type, and may change.
            "dependency" => return self.arguments(instance, |name| name == "config_path"),
            "data" if instance.kind() == "terraform_remote_state" => {
                let config = self.argument(instance, "config");
                let address = STATE_ADDRESS.map(|key| config.field(key));
                (String::new(), Value::tuple(address.into_iter().chain([self.argument(instance, "workspace")])))
            }
            _ if instance.is_data() => (String::new(), self.arguments(instance, |_| true)),
            _ => match self.unique_name(instance) {
                Some(name) => (String::new(), Value::tuple([name])),
                None => {
                    let is_value = MAKERS_OF_VALUES.iter().any(|start| instance.kind().starts_with(start));
                    let is_telling =
                        |name: &str| is_value || (is_naming(name) && !WITH_MADE_UP_IDS.contains(&instance.kind()));
                    (self.lasting_address(instance), self.arguments(instance, is_telling))
                }
            },
        };
        let trail = Trail::of_all(what.children().into_iter().map(|part| part.trail.clone()));
        let kind = if instance.is_call() { "module" } else { instance.kind() };
        let what = self.expanded_throughout(&what);
        Value::tuple([kind.into(), self.provider_key(instance).into(), place.into(), what]).on(trail)
    }

    /// An attribute whose value follows from the configuration by a rule that is known.
    fn worked_out(&self, instance: &Rc<Instance>, name: &str) -> Option<Value> {
        match (instance.kind(), name) {
            (DOCUMENT, "json" | "minified_json") => Some(self.document(instance)),
            ("aws_caller_identity", "account_id" | "id") => Some(self.account(instance)),
            ("aws_region", "name" | "id" | "region") if instance.block.body.get("name").is_none() => {
                Some(self.region(instance))
            }
            ("aws_partition", "partition" | "id") => Some("aws".into()),
            ("aws_partition", "dns_suffix") => Some("amazonaws.com".into()),
            ("aws_service_principal", "name") => {
                Some(format!("{}.amazonaws.com", self.argument(instance, "service_name").partial_text().ok()?).into())
            }
            ("aws_iam_policy", "arn" | "id" | "policy") if instance.is_data() => self.looked_up_policy(instance, name),
            ("template_file", "rendered") => self.rendered(instance),
            ("local_file", "content") if instance.is_data() => {
                let filename = instance.block.body.get("filename")?;
                self.call_with_context("file", &[self.argument(instance, "filename")], filename, &instance.env)?.ok()
            }
            ("aws_identitystore_group", "id") if instance.is_data() => Some(self.attribute(instance, "group_id")),
            ("aws_identitystore_user", "id") if instance.is_data() => Some(self.attribute(instance, "user_id")),
            ("aws_route53_zone", "id") => Some(self.attribute(instance, "zone_id")),
            ("aws_route53_zone", "arn") => {
                Value::concatenation(&["arn:aws:route53:::hostedzone/".into(), self.attribute(instance, "zone_id")])
                    .ok()
            }
            (PARAMETER, "insecure_value") if instance.is_data() => Some(self.attribute(instance, "value")),
            ("terraform_data", "output") => Some(self.argument(instance, "input")),
            _ => self.made_from_name(instance, name),
        }
    }

    /// A policy that is looked up stands in the place of its text by its ARN.
    fn looked_up_policy(&self, data: &Rc<Instance>, attribute: &str) -> Option<Value> {
        let (arn, name) = (self.argument(data, "arn"), self.argument(data, "name"));
        let by_name = |name: &Value| match name.partial_text() {
            Ok(text) if managed::is_known(&managed::arn_of(&text)) => {
                Value::from(managed::arn_of(&text)).on(name.trail.clone())
            }
            _ => self.computed(data, "arn"),
        };
        let arn = if arn.is_null() { name.each(by_name) } else { arn };
        Some(if attribute == "policy" { super::document::standing_for(&arn) } else { arn })
    }

    fn rendered(&self, data: &Rc<Instance>) -> Option<Value> {
        let (text, variables) = (self.argument(data, "template"), self.argument(data, "vars"));
        let template = syntax::template(&text.text().ok()?, &text.trail.of_line(1).first()?).ok()?;
        Some(self.render(&template, &variables, &data.env))
    }

    fn local_scope(&self, value: &Value) -> Option<(Rc<Instance>, Rc<super::Scope>)> {
        let Data::Object { handle, .. } = value.data else { return None };
        let call = Some(self.instance(handle)).filter(|instance| instance.is_call())?;
        self.scope_of(&call).map(|scope| (call, scope))
    }

    /// A local module as the object of all its outputs. Any other value stays as it is.
    pub(super) fn expanded(&self, value: &Value) -> Value {
        let Some((call, scope)) = self.local_scope(value) else { return value.clone() };
        let names = scope.module.blocks_of("output").map(|(_, output)| output.first_label());
        Value::object(names.map(|name| (name, self.attribute(&call, name)))).on(value.trail.clone())
    }

    pub(super) fn holds_module(&self, value: &Value) -> bool {
        !value.is_known()
            && (self.local_scope(value).is_some() || value.children().into_iter().any(|child| self.holds_module(child)))
    }

    pub fn expanded_throughout(&self, value: &Value) -> Value {
        if !self.holds_module(value) {
            return value.clone();
        }
        let inner = |item: &Item| item.holding(self.expanded_throughout(&item.value));
        let value = self.expanded(value);
        let expanded = match &value.data {
            Data::List(list) => Value::list(list.kind, list.items.iter().map(inner)),
            Data::Choice(list) => Value::choice(list.items.iter().map(inner).collect::<Vec<_>>()),
            Data::Map(map) => {
                Value::map(map.kind, map.entries.iter().map(|(key, item)| (key.clone(), inner(item))).collect())
            }
            Data::Json(encoded) => Data::Json(Rc::new(self.expanded_throughout(encoded))).into(),
            _ => value.clone(),
        };
        expanded.on(value.trail)
    }
}
