//! The policies of buckets, keys, queues, functions and any other resource.

use super::{Collector, Declared, Name, identities, written};
use crate::lang::iam::Version;
use crate::policy::EntryKind;
use crate::sources::cloudformation::build::{UNREAD, as_call, at, entries, mentions, policy};
use crate::sources::cloudformation::stack::noun_of;
use crate::sources::holders::implied;
use crate::sources::holders::link::{has_statements, text_or_unknown};
use crate::sources::holders::value::{Data, Item, Value};
use crate::sources::vocabulary::folded;

/// A type that sets the policy of another, the property that names the other, and the other's type.
const SETTERS: [(&str, &str, &str); 11] = [
    ("Events::EventBusPolicy", "EventBusName", "Events::EventBus"),
    ("Kinesis::ResourcePolicy", "ResourceArn", "Kinesis::Stream"),
    ("Lambda::Permission", "FunctionName", FUNCTION),
    ("Lambda::ResourcePolicy", "ResourceArn", FUNCTION),
    ("S3::BucketPolicy", "Bucket", "S3::Bucket"),
    ("S3Express::BucketPolicy", "Bucket", "S3Express::DirectoryBucket"),
    ("SNS::TopicInlinePolicy", "TopicArn", "SNS::Topic"),
    ("SNS::TopicPolicy", "Topics", "SNS::Topic"),
    ("SQS::QueueInlinePolicy", "Queue", "SQS::Queue"),
    ("SQS::QueuePolicy", "Queues", "SQS::Queue"),
    ("SecretsManager::ResourcePolicy", "SecretId", "SecretsManager::Secret"),
];
pub const REST_API: &str = "ApiGateway::RestApi";
const FUNCTION: &str = "Lambda::Function";
/// These hold a resource's own policy, even where nothing is known of their value.
const POLICY_PROPERTIES: [&str; 10] = [
    "AccessPolicies",
    "AccessPolicy",
    "Body.x-amazon-apigateway-policy",
    "FileSystemPolicy",
    "KeyPolicy",
    "Policy",
    "PolicyDocument",
    "RepositoryPolicyText",
    "ResourcePolicy",
    "ResourcePolicy.PolicyDocument",
];
/// In the types of resources whose policies are not about access.
const OTHER_POLICIES: [&str; 7] =
    ["Lifecycle", "Scaling", "CloudFront", "FMS", "NetworkManager", "OpenSearchServerless", "Logs::AccountPolicy"];

/// These get a draft even without a policy, which tells deleting one from deleting its policy.
const OWNERS: [&str; 7] =
    [REST_API, "ECR::Repository", "KMS::Key", "S3::Bucket", "SecretsManager::Secret", "SNS::Topic", "SQS::Queue"];

pub fn is_owner(kind: &str) -> bool {
    OWNERS.contains(&kind.trim_start_matches("AWS::"))
}

fn speaks_of_policy(word: &str) -> bool {
    word.contains("Statement")
        || word.ends_with("olicy")
        || word.ends_with("olicies")
        || word.ends_with("PolicyDocument")
        || word.ends_with("PolicyText")
}

/// Each policy in a property, with the path to it.
fn find_policies(property: &Item, path: &str, found: &mut Vec<(String, Item)>) {
    let is_opaque = |one: &Item| matches!(one.value.data, Data::Unknown(_) | Data::Text(_)) && !one.value.is_known();
    if has_statements(&property.value)
        || (POLICY_PROPERTIES.contains(&path) && property.value.alternatives().iter().any(is_opaque))
    {
        return found.push((path.into(), property.clone()));
    }
    for one in property.value.alternatives() {
        let (is_list, one) = (matches!(one.value.data, Data::List(_)), one.within(property));
        for (key, part) in one.value.parts() {
            let name = if is_list {
                part.value.field("PolicyName").partial_text().map_or(key, |own| own.to_string())
            } else {
                key
            };
            find_policies(&part.within(&one), &format!("{path}.{name}"), found);
        }
    }
}

impl<'s> Collector<'s> {
    pub(super) fn add_resource_policies(&mut self) {
        for own in self.all.clone() {
            let kind = &*own.resource.kind;
            match kind.trim_start_matches("AWS::") {
                _ if kind == UNREAD
                    || identities::is_about(kind)
                    || OTHER_POLICIES.iter().any(|word| kind.contains(word)) => {}
                "Lambda::Permission" => self.add_statement(own, implied::lambda_permission(|name| argument(own, name))),
                "Events::EventBusPolicy" => {
                    self.add_to_owners(own, &policy(own.property("Statement")).into(), "Policy")
                }
                _ => self.add_policies_of(own),
            }
        }
        for owner in self.all.clone().into_iter().filter(|own| is_owner(&own.resource.kind)) {
            self.holder(owner.name(EntryKind::Resource), owner);
        }
        for key in self.of_type("KMS::Key") {
            let statement = implied::default_of_key(&key.stack.reference("AWS::AccountId"));
            key.link().give_default(self.holder(key.name(EntryKind::Resource), key), statement);
        }
        for endpoint in self.of_type("EC2::VPCEndpoint") {
            endpoint.link().give_default(
                self.holder(endpoint.name(EntryKind::Resource), endpoint),
                implied::default_of_endpoint(),
            );
        }
    }

    fn add_statement(&mut self, setter: Declared<'s>, statement: Value) {
        for (owner, name) in self.owners_of(setter) {
            let statement = statement.clone().on(setter.resource.body.trail.clone());
            let clauses = setter.link().through(&owner).of_statement(&statement.into(), Version::WithVariables);
            self.holder(name, setter).clauses.extend(clauses);
        }
    }

    fn add_policies_of(&mut self, own: Declared<'s>) {
        let properties = at(&own.resource.body, "Properties");
        if !mentions(&properties, &speaks_of_policy) {
            return;
        }
        let properties = if as_call(&properties).is_some() { own.stack.value(&properties) } else { properties };
        let names = properties.alternatives().into_iter().flat_map(|one| entries(&one.value));
        let names = names
            .filter(|(name, value)| speaks_of_policy(name) || mentions(value, &speaks_of_policy))
            .map(|(name, _)| name);
        let mut found = Vec::new();
        std::collections::BTreeSet::from_iter(names)
            .iter()
            .for_each(|name| find_policies(&own.property(name).into(), name, &mut found));
        found.iter().for_each(|(path, policy)| self.add_to_owners(own, policy, path));
    }

    fn add_to_owners(&mut self, setter: Declared<'s>, policy: &Item, path: &str) {
        for (owner, name) in self.owners_of(setter) {
            let name = if POLICY_PROPERTIES.contains(&path) { name } else { name.part(EntryKind::Resource, path) };
            let clauses = written(&policy.value, &setter.link().through(policy).through(&owner));
            if !clauses.is_empty() {
                self.holder(name, setter).clauses.extend(clauses);
            }
        }
    }

    /// The resource itself, or each that it sets the policy of.
    fn owners_of(&mut self, own: Declared<'s>) -> Vec<(Item, Name)> {
        let kind = own.resource.kind.trim_start_matches("AWS::");
        if let Some((_, property, owner)) = SETTERS.iter().find(|(setter, ..)| *setter == kind) {
            let references =
                Some(own.property(property)).filter(|own| !own.is_null()).unwrap_or_else(|| "default".into());
            return self.holders(owner, EntryKind::Resource, &references);
        }
        let names_owner =
            |name: &str| ["Arn", "ARN", "Id", "Bucket", "Identifier"].iter().any(|end| name.ends_with(end));
        let naming = entries(&at(&own.resource.body, "Properties"))
            .into_iter()
            .filter(|(name, _)| kind.ends_with("Policy") && names_owner(name));
        let owner = Vec::from_iter(naming.map(|(name, _)| text_or_unknown(&own.property(&name)))).join("/");
        let name = if owner.is_empty() {
            own.name(EntryKind::Resource)
        } else {
            Name::referred(EntryKind::Resource, &noun_of(kind), &owner.into())
        };
        vec![(Value::null().into(), name)]
    }
}

/// A property, by its name in snake case.
fn argument(resource: Declared<'_>, name: &str) -> Value {
    let properties = resource.stack.value(&at(&resource.resource.body, "Properties"));
    let field = |one: &Value| {
        entries(one)
            .into_iter()
            .find(|(own, _)| folded(own) == folded(name))
            .map_or_else(Value::null, |(_, value)| value)
    };
    properties.each(field)
}
