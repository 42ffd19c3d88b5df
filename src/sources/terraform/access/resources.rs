//! The policies of buckets, keys, queues, functions and any other `aws_*` resource.

use super::{Collector, Name, identities, link_of};
use crate::lang::iam::Version;
use crate::policy::{EntryKind, unknown as tokens};
use crate::sources::holders::draft::Owner;
use crate::sources::holders::implied;
use crate::sources::holders::link::{has_statements, text_or_unknown};
use crate::sources::holders::value::{Item, Value};
use crate::sources::terraform::eval::Instance;
use crate::sources::terraform::syntax::{Block, Body};
use rustc_hash::FxHashMap;
use std::rc::Rc;

const LAMBDA_PERMISSION: &str = "aws_lambda_permission";
/// These hold a policy even where nothing is known of their value.
const POLICY_ARGUMENTS: [&str; 8] = [
    "policy",
    "access_policy",
    "access_policies",
    "policy_document",
    "policy_in_json",
    "policy_text",
    "resource_policy",
    "session_policy",
];
/// In the types of resources whose policies are not about access.
const OTHER_POLICIES: [&str; 11] = [
    "iot_policy_attachment",
    "lifecycle",
    "scaling",
    "cloudfront",
    "protection",
    "traffic",
    "_fms_",
    "networkmanager",
    "serverless_",
    "account_policy",
    "index_policy",
];
/// The attributes by which one resource may refer to another.
const REFERENCES: [&str; 7] = ["id", "arn", "url", "name", "key_id", "bucket", "function_name"];
/// The types that AWS gives a policy which allows much, where theirs is left out.
const OPEN_BY_DEFAULT: [&str; 9] = [
    "aws_efs_file_system",
    "aws_kms_external_key",
    "aws_kms_key",
    "aws_kms_replica_external_key",
    "aws_kms_replica_key",
    "aws_rolesanywhere_profile",
    "aws_transfer_access",
    "aws_transfer_user",
    "aws_vpc_endpoint",
];
/// These get a draft even without a policy, which tells deleting one from deleting its policy.
pub const OWNERS: [&str; 7] = [
    REST_API,
    "aws_ecr_repository",
    "aws_kms_key",
    "aws_s3_bucket",
    "aws_secretsmanager_secret",
    "aws_sns_topic",
    "aws_sqs_queue",
];
pub const REST_API: &str = "aws_api_gateway_rest_api";
const FUNCTION_URL: &str = "aws_lambda_function_url";
/// Its policy is its `content`.
const OF_ORGANISATION: &str = "aws_organizations_resource_policy";

fn names_policy(body: &Body) -> bool {
    body.names().iter().any(|name| name.contains("polic")) || body.blocks.iter().any(|block| names_policy(&block.body))
}

pub fn is_about(block: &Block) -> bool {
    let kind = block.first_label();
    let may_have_policy = kind.starts_with("aws_") && !OTHER_POLICIES.iter().any(|word| kind.contains(word));
    let is_listed =
        [&[LAMBDA_PERMISSION, FUNCTION_URL, OF_ORGANISATION][..], &OPEN_BY_DEFAULT, &OWNERS].concat().contains(&kind);
    may_have_policy && !identities::is_about(kind) && (is_listed || names_policy(&block.body))
}

fn noun_of(kind: &str) -> String {
    kind.trim_start_matches("aws_").replace('_', " ")
}

/// Whether an argument of a resource such as `aws_s3_bucket_policy` says whose policy it is.
fn names_owner(argument: &str) -> bool {
    let is_plain = ["bucket", "queue_url", "arn", "repository", "domain", "identity", "name"].contains(&argument);
    is_plain
        || ["_arn", "_id", "_identifier", "_name"]
            .iter()
            .any(|end| argument.ends_with(end) && argument != "revision_id")
}

impl Collector<'_> {
    pub(super) fn add_resource_policies(&mut self) {
        let all = self.resources.values().flatten().filter(|own| !own.is_data() && is_about(&own.block));
        let all: Vec<Rc<Instance>> = all.cloned().collect();
        for resource in &all {
            match resource.kind() {
                LAMBDA_PERMISSION => self.add_lambda_permission(resource),
                FUNCTION_URL => self.add_function_url(resource),
                _ => self.add_policies_of(resource),
            }
        }
        for resource in all.iter().filter(|own| OWNERS.contains(&own.kind())) {
            self.holder(self.declared(EntryKind::Resource, &noun_of(resource.kind()), resource), resource);
        }
        all.iter().filter(|own| OPEN_BY_DEFAULT.contains(&own.kind())).for_each(|resource| self.add_default(resource));
    }

    fn add_policies_of(&mut self, resource: &Rc<Instance>) {
        let body = &resource.block.body;
        let is_wanted = |name: &str| {
            name.contains("polic") || body.blocks.iter().any(|own| own.made_kind() == name && names_policy(&own.body))
        };
        let content = (resource.kind() == OF_ORGANISATION).then(|| self.eval.argument(resource, "content"));
        let mut found = Vec::from_iter(content.map(|text| ("policy".into(), text.into())));
        find_policies(&self.eval.arguments(resource, is_wanted).into(), "", &mut found);
        for (argument, policy) in found {
            for (owner, name) in self.owners_of(resource) {
                let clauses = self.written(&policy.value, &link_of(resource).through(&policy).through(&owner));
                self.holder(for_argument(name, &argument), resource).clauses.extend(clauses);
            }
        }
    }

    /// The resource itself, or each that it may set the policy of.
    pub(super) fn owners_of(&mut self, resource: &Rc<Instance>) -> Vec<(Item, Name)> {
        let owned = resource.kind().strip_suffix("_resource_policy").or(resource.kind().strip_suffix("_policy"));
        let naming = self.eval.arguments(resource, |name| owned.is_some() && names_owner(name));
        match (owned, &naming.children()[..]) {
            (Some(kind), [reference]) => self.referred_owners(kind, reference, resource),
            (Some(kind), [_, ..]) => {
                let whole = naming.children().into_iter().map(text_or_unknown).collect::<Vec<_>>().join("/");
                self.referred_owners(kind, &whole.into(), resource)
            }
            _ => vec![(Value::null().into(), self.declared(EntryKind::Resource, &noun_of(resource.kind()), resource))],
        }
    }

    fn referred_owners(&mut self, kind: &str, references: &Value, by: &Instance) -> Vec<(Item, Name)> {
        if !self.owners.contains_key(kind) {
            self.owners.insert(kind.into(), self.by_reference(kind));
        }
        let name =
            |reference: &Value| match self.owners.get(kind).and_then(|all| all.get(&self.reference_key(reference, by)))
            {
                Some(owner) => self.declared(EntryKind::Resource, &noun_of(kind), owner),
                None => self.referred(EntryKind::Resource, &noun_of(kind), reference, by),
            };
        references.alternatives().into_iter().map(|one| (one.clone(), name(&one.value))).collect()
    }

    fn reference_key(&self, reference: &Value, by: &Instance) -> String {
        format!("{}\n{}", self.eval.provider_key(by), tokens::bare(&text_or_unknown(reference)))
    }

    fn by_reference(&self, kind: &str) -> FxHashMap<String, Rc<Instance>> {
        let mut found = FxHashMap::default();
        for scope in &self.scopes {
            let blocks = scope.module.blocks_of("resource").filter(|(_, block)| block.first_label() == kind);
            for owner in blocks.flat_map(|(address, block)| self.eval.instances_of(scope, address, block)) {
                let keys = REFERENCES
                    .iter()
                    .map(|attribute| self.reference_key(&self.eval.attribute(&owner, attribute), &owner));
                found.extend(keys.map(|key| (key, owner.clone())));
            }
        }
        found
    }

    fn add_lambda_permission(&mut self, permission: &Rc<Instance>) {
        let statement = implied::lambda_permission(|name| self.eval.argument(permission, name));
        self.add_to_function(permission, statement.into());
    }

    /// The provider lets anyone call a URL that needs no authorization.
    fn add_function_url(&mut self, url: &Rc<Instance>) {
        let kind = self.eval.argument(url, "authorization_type");
        let statement = implied::lambda_permission(|name| match name {
            "principal" => "*".into(),
            "action" => Value::from("lambda:InvokeFunctionUrl").on(kind.trail.clone()),
            "function_url_auth_type" => "NONE".into(),
            _ => Value::null(),
        });
        self.add_to_function(url, Item::when(kind.equals(&"NONE".into()), statement));
    }

    fn add_to_function(&mut self, permission: &Rc<Instance>, statement: Item) {
        let argument = |name: &str| self.eval.argument(permission, name);
        let statement = statement.holding(statement.value.clone().on(permission.trail.clone()));
        let qualifier = argument("qualifier");
        let qualifier = if qualifier.is_null() { "policy".into() } else { text_or_unknown(&qualifier) };
        for (function, name) in self.referred_owners("aws_lambda_function", &argument("function_name"), permission) {
            let clauses =
                self.of_statement(&statement, Version::WithVariables, &link_of(permission).through(&function));
            self.holder(for_argument(name, &qualifier), permission).clauses.extend(clauses);
        }
    }

    /// Deleting such a policy opens the resource up, so the default is what the other revision is compared with.
    fn add_default(&mut self, resource: &Rc<Instance>) {
        let statement = match resource.kind() {
            kind if kind.starts_with("aws_kms_") => implied::default_of_key(&self.eval.account(resource)),
            "aws_efs_file_system" => implied::default_of_file_system(),
            "aws_vpc_endpoint" => implied::default_of_endpoint(),
            _ => implied::default_of_session(),
        };
        let name = self.declared(EntryKind::Resource, &noun_of(resource.kind()), resource);
        link_of(resource).give_default(self.holder(name, resource), statement);
    }
}

/// A resource's main policy goes by the resource's name, and any other by its argument too.
fn for_argument(name: Name, argument: &str) -> Name {
    if POLICY_ARGUMENTS.contains(&argument) {
        return name;
    }
    let keys = name.keys.iter().map(|key| format!("{key}\n{}", tokens::bare(argument))).collect();
    Name { shown: format!("{} ({})", name.shown, tokens::shown(argument)), keys, owner: Owner::default(), ..name }
}

/// Each policy among some arguments and their nested blocks, with the path to it.
fn find_policies(arguments: &Item, path: &str, found: &mut Vec<(String, Item)>) {
    for (name, part) in arguments.value.entries().unwrap_or_default() {
        let (part, inner) =
            (part.within(arguments), if path.is_empty() { name.to_string() } else { format!("{path}.{name}") });
        let is_text = part
            .value
            .alternatives()
            .iter()
            .all(|one| one.value.is_null() || one.value.items().is_err() || one.value.as_unknown().is_some());
        if is_text && (POLICY_ARGUMENTS.contains(&&*name) || has_statements(&part.value)) {
            found.push((inner, part));
        } else if !is_text {
            let blocks = part.value.listed().into_iter().filter(|block| block.value.as_unknown().is_none());
            blocks.for_each(|block| find_policies(&block.within(&part), &inner, found));
        }
    }
}
