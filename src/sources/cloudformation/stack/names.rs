//! What `Ref` and `GetAtt` give: names, the ARNs that AWS makes of them, and unknowns.

use super::functions::concatenated;
use super::{Resource, Stack, computed};
use crate::sources::cloudformation::build::{at, call, entries, given, text_of};
use crate::sources::holders::value::{Id, Value};
use crate::sources::vocabulary::words;

#[derive(Clone, Copy, PartialEq, Eq)]
enum RefIs {
    Name,
    Arn,
    Other,
}
use RefIs::{Arn, Name, Other};

/// A type without its `AWS::`, the property that names it, and its ARN after `arn:aws:` up to the name, in which
/// `@` is `REGION:ACCOUNT`. Where the ARN has a random part it is left empty.
const NAMED: [(&str, &str, &str, RefIs); 29] = [
    ("ApiGateway::DomainNameV2", "DomainName", "", Arn),
    ("Backup::BackupVault", "BackupVaultName", "backup:@:backup-vault:", Name),
    ("CodeBuild::Project", "Name", "codebuild:@:project/", Name),
    ("CodePipeline::Pipeline", "Name", "codepipeline:@:", Name),
    ("Cognito::UserPool", "UserPoolId", "cognito-idp:@:userpool/", Name),
    ("DynamoDB::GlobalTable", "TableName", "dynamodb:@:table/", Name),
    ("DynamoDB::Table", "TableName", "dynamodb:@:table/", Name),
    ("ECR::Repository", "RepositoryName", "ecr:@:repository/", Name),
    ("ECS::Cluster", "ClusterName", "ecs:@:cluster/", Name),
    ("ECS::TaskDefinition", "Family", "ecs:@:task-definition/", Arn),
    ("EKS::Cluster", "Name", "eks:@:cluster/", Name),
    ("Events::EventBus", "Name", "events:@:event-bus/", Name),
    ("IAM::Group", "GroupName", "iam::${AWS::AccountId}:group", Name),
    ("IAM::InstanceProfile", "InstanceProfileName", "iam::${AWS::AccountId}:instance-profile", Name),
    ("IAM::ManagedPolicy", "ManagedPolicyName", "iam::${AWS::AccountId}:policy", Arn),
    ("IAM::Role", "RoleName", "iam::${AWS::AccountId}:role", Name),
    ("IAM::User", "UserName", "iam::${AWS::AccountId}:user", Name),
    ("Kinesis::Stream", "Name", "kinesis:@:stream/", Name),
    ("KinesisFirehose::DeliveryStream", "DeliveryStreamName", "firehose:@:deliverystream/", Name),
    ("KMS::Key", "KeyId", "kms:@:key/", Name),
    ("Lambda::Function", "FunctionName", "lambda:@:function:", Name),
    ("Logs::LogGroup", "LogGroupName", "logs:@:log-group:", Name),
    ("S3::Bucket", "BucketName", "s3:::", Name),
    ("SNS::Topic", "TopicName", "sns:@:", Arn),
    ("SQS::Queue", "QueueName", "sqs:@:", Other),
    ("SSM::Parameter", "Name", "", Name),
    ("SSO::PermissionSet", "Name", "", Other),
    ("SecretsManager::Secret", "Name", "secretsmanager:@:secret:", Arn),
    ("StepFunctions::StateMachine", "StateMachineName", "states:@:stateMachine:", Arn),
];

/// CDK's `CfnJson`, which gives back the JSON in its text. Keys can hold references only in this way.
const CDK_JSON: &str = "Custom::AWSCDKCfnJson";

impl Resource {
    pub fn is_custom(&self) -> bool {
        self.kind.starts_with("Custom::") || &*self.kind == "AWS::CloudFormation::CustomResource"
    }
}

fn row(resource: &Resource) -> Option<(&'static str, &'static str, RefIs)> {
    let kind = resource.kind.strip_prefix("AWS::")?;
    NAMED.iter().find(|(own, ..)| *own == kind).map(|(_, property, start, gives)| (*property, *start, *gives))
}

/// `s3 bucket` for `AWS::S3::Bucket`.
pub fn noun_of(kind: &str) -> String {
    let (service, name) = kind.trim_start_matches("AWS::").split_once("::").unwrap_or(("", kind));
    let service = Some(service.to_lowercase()).filter(|own| !["iam", "sso", "ec2", ""].contains(&&**own));
    service.into_iter().chain(words(name)).collect::<Vec<_>>().join(" ")
}

impl Stack<'_> {
    /// `Ref` counts as an attribute.
    pub fn attribute(&self, id: &str, name: &str) -> Value {
        let key = (crate::policy::unknown::bare(id), name.to_owned());
        let resource = self.resources.get(&key.0);
        let by_id = || self.unknown_attribute(resource, id, name, Vec::new());
        if let Some(known) = self.attributes.borrow().get(&key) {
            return known.clone().unwrap_or_else(by_id);
        }
        self.attributes.borrow_mut().insert(key.clone(), None);
        let value = resource.map_or_else(by_id, |resource| self.of_resource(resource, name));
        self.attributes.borrow_mut().insert(key, Some(value.clone()));
        value
    }

    fn unknown_attribute(&self, resource: Option<&Resource>, id: &str, name: &str, naming: Vec<Id>) -> Value {
        let shown = resource.map_or_else(|| id.to_owned(), |own| self.shown(own));
        let written = if name == "Ref" { shown } else { format!("{shown}.{name}") };
        computed(Id::of(&self.key_of(id)).and(name).with(naming), &written)
    }

    /// The name that it is given, if any.
    pub fn given_name(&self, resource: &Resource) -> Option<Value> {
        Some(self.property(resource, row(resource)?.0)).filter(|name| !name.is_null())
    }

    /// CloudFormation makes one up, and keeps it while the logical id stays.
    fn name(&self, resource: &Resource) -> Value {
        let made_up = self.unknown_attribute(Some(resource), &resource.id, "Ref", Vec::new());
        let Some(name) = self.given_name(resource) else { return made_up };
        match name.partial_text() {
            Ok(_) => name,
            Err(_) => self.unknown_attribute(Some(resource), &resource.id, "Ref", vec![name.id()]).on(name.trail),
        }
    }

    fn arn(&self, resource: &Resource, start: &str) -> Value {
        let start = format!("arn:aws:{}", start.replace('@', "${AWS::Region}:${AWS::AccountId}"));
        let path = given(&resource.body, "Properties.Path").map_or_else(|| "/".into(), |own| self.value(&own));
        let path = resource.kind.starts_with("AWS::IAM::").then_some(path);
        let end = match &*resource.kind {
            "AWS::Logs::LogGroup" => Some(":*".into()),
            "AWS::ECS::TaskDefinition" => Some(self.made_up_after(":", resource, "Revision")),
            "AWS::SecretsManager::Secret" => Some(self.made_up_after("-", resource, "Suffix")),
            _ => None,
        };
        let pieces = [Some(self.value(&call("Fn::Sub", start.into()))), path, Some(self.name(resource)), end];
        concatenated(&Vec::from_iter(pieces.into_iter().flatten()))
    }

    fn made_up_after(&self, joint: &str, resource: &Resource, part: &str) -> Value {
        concatenated(&[joint.into(), self.unknown_attribute(Some(resource), &resource.id, part, Vec::new())])
    }

    fn of_provider(&self, provider: &Resource) -> Value {
        let start = call("Fn::Sub", "arn:aws:iam::${AWS::AccountId}:oidc-provider/".into());
        let host = |url: &Value| text_of(url).map_or(url.clone(), |text| text.trim_start_matches("https://").into());
        let url = self.property(provider, "Url");
        concatenated(&[self.value(&start), url.each(host).via(&url.trail)])
    }

    fn of_resource(&self, resource: &Resource, name: &str) -> Value {
        let own_arn = format!("{}Arn", resource.kind.rsplit("::").next().unwrap_or_default());
        let is_arn = |gives| name == "Arn" || name == own_arn || (name == "Ref" && gives == Arn);
        match (row(resource), &*resource.kind, name) {
            (_, "AWS::SecretsManager::Secret", "Id") => self.attribute(&resource.id, "Ref"),
            (_, "AWS::SSM::Parameter", "Value") => self.property(resource, name),
            (_, "AWS::IAM::OIDCProvider", "Ref" | "Arn") => self.of_provider(resource),
            (_, "AWS::DynamoDB::Table" | "AWS::DynamoDB::GlobalTable", "StreamArn") => concatenated(&[
                self.attribute(&resource.id, "Arn"),
                self.made_up_after("/stream/", resource, "StreamLabel"),
            ]),
            (Some((property, _, gives)), ..)
                if name == property || name == "Name" || (name == "Ref" && gives == Name) =>
            {
                self.name(resource)
            }
            (Some((_, start, gives)), ..) if is_arn(gives) && !start.is_empty() => self.arn(resource, start),
            (Some(_), ..) => self.unknown_attribute(
                Some(resource),
                &resource.id,
                name,
                Vec::from_iter(self.given_name(resource).map(|own| own.id())),
            ),
            (_, "AWS::ApiGatewayV2::Api", "ApiId") | (_, "AWS::ApiGateway::RestApi", "RestApiId") => {
                self.attribute(&resource.id, "Ref")
            }
            (_, CDK_JSON, "Value") => self.of_json(resource),
            _ if resource.is_custom() => {
                self.unknown_attribute(Some(resource), &resource.id, name, self.names_in(resource))
            }
            (_, "AWS::Lambda::Alias", "Ref" | "AliasArn") => self.of_alias(resource),
            _ => {
                let output = name.strip_prefix("Outputs.").and_then(|output| self.output_of(resource, output));
                output.unwrap_or_else(|| self.unknown_attribute(Some(resource), &resource.id, name, Vec::new()))
            }
        }
    }

    fn of_json(&self, resource: &Resource) -> Value {
        let text = self.property(resource, "Value");
        let unknown = |_| self.unknown_attribute(Some(resource), &resource.id, "Value", vec![text.id()]);
        text.decoded().unwrap_or_else(unknown).via(&text.trail)
    }

    /// Those of its properties that say which thing it makes or looks up.
    fn names_in(&self, resource: &Resource) -> Vec<Id> {
        let keys = entries(&at(&resource.body, "Properties")).into_iter().map(|(key, _)| key);
        keys.filter(|key| key.ends_with("Name")).map(|key| self.property(resource, &key).id().and(&key)).collect()
    }

    fn of_alias(&self, alias: &Resource) -> Value {
        let function = self.property(alias, "FunctionName");
        let is_arn = text_of(&function).is_some_and(|text| text.starts_with("arn:"));
        let start = if is_arn { "" } else { "arn:aws:lambda:${AWS::Region}:${AWS::AccountId}:function:" };
        concatenated(&[self.value(&call("Fn::Sub", start.into())), function, ":".into(), self.property(alias, "Name")])
    }
}
