//! The role that a service's functions share, and those that single functions have.

use super::Service;
use super::events::allow_polling;
use super::function::{Function, normalised};
use crate::sources::cloudformation::build::{
    Grants, at, entries, given, items, joined, local_arn, policy, text_at, text_of, trusting,
};
use crate::sources::holders::link::text_or_unknown;
use crate::sources::holders::value::Value;

const SHARED_ROLE: &str = "IamRoleLambdaExecution";

fn allow_logging(grants: &mut Grants, functions: &str) {
    let group = |end: &str| local_arn("logs", [format!("log-group:/aws/lambda/{functions}{end}").into()]);
    grants.allow("logs:CreateLogStream logs:CreateLogGroup logs:TagResource", group(":*"));
    grants.allow("logs:PutLogEvents", group(":*:*"));
}

impl Service {
    fn function(&self, key: &str, settings: Value) -> Function {
        let name =
            given(&settings, "name").map_or_else(|| format!("{}-{key}", self.prefix), |own| text_or_unknown(&own));
        let origin = Value::object([("Condition", at(&settings, "condition"))]).on(settings.trail.clone());
        Function { id: normalised(key), name, settings, origin }
    }

    /// A setting of the shared role, under its present key or an older one.
    fn shared(&self, key: &str, older: &str) -> Value {
        let (role, older) = (self.provider.field("iam").field("role").field(key), self.provider.field(older));
        role.each(|one| if one.is_null() { older.clone() } else { one.clone() })
    }

    fn written_grants(&self) -> Grants {
        let documents = vec![policy(self.shared("statements", "iamRoleStatements"))];
        Grants { managed: items(&self.shared("managedPolicies", "iamManagedPolicies")), documents }
    }

    pub(super) fn add_functions(&mut self, all: &Value) {
        let (mut shared, mut services) = (self.written_grants(), vec!["lambda.amazonaws.com"]);
        allow_logging(&mut shared, &format!("{}*", self.prefix));
        for (key, settings) in entries(all) {
            let function = self.function(&key, settings);
            self.made.add(
                &format!("{}LambdaFunction", function.id),
                "AWS::Lambda::Function",
                &function.origin,
                [("FunctionName", function.name.clone().into())],
            );
            for part in function.unsettled_parts() {
                self.made.unread(
                    "a function's access depends on a variable that is not settled",
                    &function.origin,
                    part,
                );
            }
            match function.own_role() {
                Some(role) => self.add_own_role(&function, &role),
                None if !function.name.starts_with(&self.prefix) => allow_logging(&mut shared, &function.name),
                None => {}
            }
            self.allow_settings(&function, &mut shared);
            self.add_events(&function, &mut shared, &mut services);
        }
        let is_named_elsewhere =
            given(&self.provider, "role").is_some() || text_of(&at(&self.provider, "iam.role")).is_some();
        let is_idle = is_named_elsewhere || entries(all).iter().all(|(_, own)| given(own, "role").is_some());
        if !is_idle || self.written_grants().documents.iter().any(|own| given(own, "Statement").is_some()) {
            self.add_role(SHARED_ROLE, &self.provider.clone(), shared, &services, self.shared("name", "roleName"));
        }
        let (present, older) = (self.provider.field("apiGateway"), self.provider.field("resourcePolicy"));
        let statements = Value::tuple([present.field("resourcePolicy"), older]);
        self.made.add(
            "ApiGatewayRestApi",
            "AWS::ApiGateway::RestApi",
            &self.provider.clone(),
            [("Policy", policy(statements))],
        );
    }

    fn add_role(&mut self, id: &str, origin: &Value, grants: Grants, services: &[&str], name: Value) {
        let boundaries =
            [self.shared("permissionsBoundary", "rolePermissionsBoundary"), self.shared("permissionBoundary", "")];
        let boundary = given(origin, "permissionsBoundary").into_iter().chain(boundaries).find(|own| !own.is_null());
        let more = [("RoleName", name), ("PermissionsBoundary", boundary.unwrap_or_else(Value::null))];
        self.made.add(id, "AWS::IAM::Role", origin, grants.into_properties(trusting(services)).into_iter().chain(more));
    }

    /// As version 4 and the plugin `serverless-iam-roles-per-function` make it.
    fn add_own_role(&mut self, function: &Function, role: &Value) {
        let inherits = ["iamRoleStatementsInherit", "iam.inheritStatements"]
            .iter()
            .any(|key| &*text_at(&function.settings, key) == "true");
        let mut grants = if inherits { self.written_grants() } else { Grants::default() };
        grants.documents.push(policy(at(role, "statements")));
        grants.managed.extend(items(&at(role, "managedPolicies")));
        allow_logging(&mut grants, &function.name);
        self.allow_settings(function, &mut grants);
        allow_polling(function, &mut grants);
        let origin = Value::object([(
            "permissionsBoundary",
            given(role, "permissionsBoundary").unwrap_or_else(|| at(&function.settings, "iamPermissionsBoundary")),
        )]);
        self.add_role(
            &format!("{}{SHARED_ROLE}", function.id),
            &origin.on(function.origin.trail.clone()),
            grants,
            &["lambda.amazonaws.com"],
            Value::null(),
        );
    }

    /// What the framework grants for a function's settings.
    fn allow_settings(&self, function: &Function, grants: &mut Grants) {
        let setting = |own: &str, of_provider: &str| {
            given(&function.settings, own).or_else(|| given(&self.provider, of_provider))
        };
        setting("vpc", "vpc").iter().for_each(|own| grants.attach("AWSLambdaVPCAccessExecutionRole", own));
        if let Some(tracing) =
            setting("tracing", "tracing.lambda").filter(|own| text_of(own).as_deref() != Some("false"))
        {
            grants.allow("xray:PutTraceSegments xray:PutTelemetryRecords", Value::from("*").on(tracing.trail));
        }
        setting("kmsKeyArn", "kmsKeyArn").into_iter().for_each(|key| grants.allow("kms:Decrypt", key));
        setting("onError", "").into_iter().for_each(|topic| grants.allow("sns:Publish", topic));
        setting("fileSystemConfig.arn", "")
            .into_iter()
            .for_each(|own| grants.allow("elasticfilesystem:ClientMount elasticfilesystem:ClientWrite", own));
        for (_, destination) in entries(&at(&function.settings, "destinations")) {
            let arn = given(&destination, "arn").unwrap_or(destination.clone());
            let kind = format!(
                "{} {}",
                text_at(&destination, "type"),
                text_of(&arn).unwrap_or_default().split(':').nth(2).unwrap_or_default()
            );
            let actions = [("sqs", "sqs:SendMessage"), ("sns", "sns:Publish"), ("event", "events:PutEvents")];
            let action = actions
                .iter()
                .find(|(word, _)| kind.contains(word))
                .map_or("lambda:InvokeFunction", |(_, action)| action);
            let is_sibling = text_of(&destination).is_some_and(|own| !own.starts_with("arn:"));
            grants.allow(
                action,
                if is_sibling {
                    local_arn("lambda", [joined([format!("function:{}-", self.prefix).into(), arn])])
                } else {
                    arn
                },
            );
        }
    }
}
