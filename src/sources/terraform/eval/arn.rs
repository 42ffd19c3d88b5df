//! Resources that AWS knows by a name, and the ARNs that it makes of those names.

use super::{Evaluator, Instance};
use crate::sources::holders::value::{Data, Id, Nature, Value};
use std::rc::Rc;

/// Which attribute a resource's `id` repeats.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IdIs {
    Name,
    Arn,
    Other,
}
use IdIs::{Arn, Name, Other};

/// A type without its `aws_`, the argument that names it, and its ARN after `arn:aws:`, in which `@` is
/// `REGION:ACCOUNT`. Where the ARN has a random part it is left empty.
const NAMED: [(&str, &str, &str, IdIs); 41] = [
    ("athena_workgroup", "name", "athena:@:workgroup/{name}", Name),
    ("backup_vault", "name", "backup:@:backup-vault:{name}", Name),
    ("cloudtrail", "name", "cloudtrail:@:trail/{name}", Other),
    ("cloudwatch_event_bus", "name", "events:@:event-bus/{name}", Name),
    ("cloudwatch_log_destination", "name", "logs:@:destination:{name}", Name),
    ("cloudwatch_log_group", "name", "logs:@:log-group:{name}", Name),
    ("cloudwatch_metric_alarm", "alarm_name", "cloudwatch:@:alarm:{name}", Name),
    ("codeartifact_domain", "domain", "codeartifact:@:domain/{name}", Arn),
    ("codebuild_project", "name", "codebuild:@:project/{name}", Arn),
    ("codecommit_repository", "repository_name", "codecommit:@:{name}", Name),
    ("codepipeline", "name", "codepipeline:@:{name}", Name),
    ("db_instance", "identifier", "rds:@:db:{name}", Other),
    ("dynamodb_table", "name", "dynamodb:@:table/{name}", Name),
    ("ecr_repository", "name", "ecr:@:repository/{name}", Name),
    ("ecs_cluster", "name", "ecs:@:cluster/{name}", Arn),
    ("eks_cluster", "name", "eks:@:cluster/{name}", Name),
    ("elasticsearch_domain", "domain_name", "es:@:domain/{name}", Arn),
    ("glacier_vault", "name", "glacier:@:vaults/{name}", Name),
    ("glue_catalog_database", "name", "glue:@:database/{name}", Other),
    ("glue_job", "name", "glue:@:job/{name}", Name),
    ("iam_group", "name", "iam::{account}:group{path}{name}", Name),
    ("iam_instance_profile", "name", "iam::{account}:instance-profile{path}{name}", Name),
    ("iam_policy", "name", "iam::{account}:policy{path}{name}", Arn),
    ("iam_role", "name", "iam::{account}:role{path}{name}", Name),
    ("iam_saml_provider", "name", "iam::{account}:saml-provider/{name}", Arn),
    ("iam_user", "name", "iam::{account}:user{path}{name}", Name),
    ("kinesis_firehose_delivery_stream", "name", "firehose:@:deliverystream/{name}", Arn),
    ("kinesis_stream", "name", "kinesis:@:stream/{name}", Arn),
    ("kms_alias", "name", "kms:@:{name}", Name),
    ("lambda_function", "function_name", "lambda:@:function:{name}", Name),
    ("opensearch_domain", "domain_name", "es:@:domain/{name}", Arn),
    ("rds_cluster", "cluster_identifier", "rds:@:cluster:{name}", Name),
    ("s3_access_point", "name", "s3:@:accesspoint/{name}", Other),
    ("s3_bucket", "bucket", "s3:::{name}", Name),
    ("secretsmanager_secret", "name", "", Arn),
    ("ses_domain_identity", "domain", "ses:@:identity/{name}", Name),
    ("sfn_state_machine", "name", "states:@:stateMachine:{name}", Arn),
    ("sns_topic", "name", "sns:@:{name}", Arn),
    ("sqs_queue", "name", "sqs:@:{name}", Other),
    ("ssm_parameter", "name", "ssm:@:parameter/{name}", Name),
    ("ssoadmin_permission_set", "name", "", Other),
];

const OIDC_PROVIDER: &str = "aws_iam_openid_connect_provider";
const KEY: &str = "kms:@:key/{name}";

fn row(instance: &Instance) -> Option<(&'static str, &'static str, IdIs)> {
    let kind = instance.kind().strip_prefix("aws_")?;
    NAMED.iter().find(|(own, ..)| *own == kind).map(|(_, argument, format, id)| (*argument, *format, *id))
}

impl Evaluator<'_> {
    /// Its name in AWS as one text, if it is of a type that has one.
    pub fn unique_name(&self, instance: &Rc<Instance>) -> Option<Value> {
        let (argument, ..) = row(instance)?;
        let name = self.argument(instance, argument);
        let written = format!("{}.{argument}", instance.address());
        if let [only] = &name.alternatives()[..]
            && only.value.partial_text().is_ok()
        {
            return Some(only.value.clone());
        }
        if name.alternatives().iter().all(|one| !one.value.is_null()) {
            return Some(Value::unknown(name.id().and("name"), &written, Nature::Computed).on(name.trail));
        }
        // Terraform makes a name up, and keeps it while the address stays.
        let prefix = self.argument(instance, &format!("{argument}_prefix"));
        let id = Id::of(&self.lasting_address(instance)).with([name.id(), prefix.id()]);
        let made_up = Value::unknown(id, &written, Nature::Computed);
        let with_prefix =
            prefix.text().ok().zip(made_up.partial_text().ok()).map(|(start, rest)| format!("{start}{rest}").into());
        Some(with_prefix.unwrap_or(made_up).on(name.trail.and(&prefix.trail))).filter(|_| !instance.is_data())
    }

    /// Its name, its ARN or its id.
    pub(super) fn made_from_name(&self, instance: &Rc<Instance>, attribute: &str) -> Option<Value> {
        if instance.kind() == OIDC_PROVIDER && matches!(attribute, "arn" | "id") {
            return self.of_identity_provider(instance);
        }
        if let Some(arn) = self.with_made_up_end(instance, attribute).filter(|_| !instance.is_data()) {
            return Some(arn);
        }
        let (argument, format, id_is) = row(instance)?;
        match attribute {
            "id" if id_is == Arn => Some(self.attribute(instance, "arn")),
            _ if attribute == argument || (attribute == "id" && id_is == Name) => self.unique_name(instance),
            // What is only looked up may have any path.
            "arn" if !(format.is_empty() || (instance.is_data() && format.contains("{path}"))) => {
                self.arn(instance, format, self.unique_name(instance)?)
            }
            _ => None,
        }
    }

    fn of_identity_provider(&self, instance: &Rc<Instance>) -> Option<Value> {
        let url = self.argument(instance, "url");
        let host = Value::from(url.text().ok()?.trim_start_matches("https://")).on(url.trail);
        self.arn(instance, "iam::{account}:oidc-provider/{name}", host)
    }

    /// An ARN of which only the end is made up by AWS.
    fn with_made_up_end(&self, instance: &Rc<Instance>, attribute: &str) -> Option<Value> {
        let followed_by = |start: Value, joint: &str, end: &str| {
            Value::concatenation(&[start, joint.into(), self.computed(instance, end)]).ok()
        };
        match (instance.kind(), attribute) {
            ("aws_kms_key", "id") => Some(self.attribute(instance, "key_id")),
            ("aws_kms_key", "arn") => self.arn(instance, KEY, self.attribute(instance, "key_id")),
            ("aws_cognito_user_pool", "arn") => {
                self.arn(instance, "cognito-idp:@:userpool/{name}", self.attribute(instance, "id"))
            }
            ("aws_ecs_task_definition", "arn_without_revision") => {
                self.arn(instance, "ecs:@:task-definition/{name}", self.argument(instance, "family"))
            }
            ("aws_ecs_task_definition", "arn") => {
                followed_by(self.attribute(instance, "arn_without_revision"), ":", "revision")
            }
            ("aws_kms_alias", "target_key_arn") => {
                let as_arn = |key: &Value| match key.partial_text() {
                    Ok(text) if !text.starts_with("arn:") => {
                        self.arn(instance, KEY, key.clone()).unwrap_or(key.clone())
                    }
                    _ => key.clone(),
                };
                Some(self.argument(instance, "target_key_id").each(as_arn))
            }
            ("aws_secretsmanager_secret", "arn") => {
                let name = followed_by(self.unique_name(instance)?, "-", "suffix")?;
                self.arn(instance, "secretsmanager:@:secret:{name}", name)
            }
            ("aws_dynamodb_table", "stream_arn") => {
                followed_by(self.attribute(instance, "arn"), "/stream/", "stream_label")
            }
            _ => None,
        }
    }

    fn arn(&self, instance: &Rc<Instance>, format: &str, name: Value) -> Option<Value> {
        let mut arn = format!("arn:aws:{format}").replace('@', "{region}:{account}");
        let path =
            || Some(self.argument(instance, "path")).filter(|path| !path.is_null()).unwrap_or_else(|| "/".into());
        let fields: [(&str, &dyn Fn() -> Value); 3] =
            [("{region}", &|| self.region(instance)), ("{account}", &|| self.account(instance)), ("{path}", &path)];
        let mut trail = name.trail.clone();
        for (mark, field) in
            fields.into_iter().filter(|(mark, _)| format.replace('@', "{region}{account}").contains(mark))
        {
            let field = field();
            let field = if let Data::Choice(_) = field.data {
                Value::unknown(field.id(), mark.trim_matches(['{', '}']), Nature::Computed)
            } else {
                field
            };
            arn = arn.replace(mark, &field.partial_text().ok()?);
            trail = trail.and(&field.trail);
        }
        let name = name.partial_text().ok()?;
        // A parameter's name may start with the slash that its ARN has anyway.
        let name = name.strip_prefix('/').filter(|_| format.ends_with("/{name}")).unwrap_or(&name);
        Some(Value::from(arn.replace("{name}", name)).on(trail))
    }
}
