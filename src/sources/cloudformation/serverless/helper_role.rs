//! The role of the functions that the framework adds to set up what CloudFormation cannot: triggers on buckets and
//! user pools that exist already, and an account's role for API logs.

use super::Service;
use super::function::Event;
use super::grants::allow_where;
use super::settings::{is_ever_on, where_on, within};
use crate::sources::cloudformation::build::{Grants, allow, at, call, given, local_arn, policy, trusting, with_field};
use crate::sources::holders::value::Value;

const ROLE: &str = "IamRoleCustomResourcesLambdaExecution";

fn any_function() -> Value {
    local_arn("lambda", ["function:*".into()])
}

fn allow_for_user_pool(existing: &Value, event: &Value, grants: &mut Grants) {
    allow_where(
        existing,
        grants,
        "cognito-idp:ListUserPools cognito-idp:DescribeUserPool cognito-idp:UpdateUserPool",
        &"*".into(),
    );
    allow_where(existing, grants, "iam:PassRole", &"arn:aws:iam::*:role/*".into());
    allow_where(existing, grants, "lambda:RemovePermission", &any_function());
    let for_cognito =
        Value::object([("StringEquals", Value::object([("lambda:Principal", "cognito-idp.amazonaws.com".into())]))]);
    let adding = with_field(&allow("lambda:AddPermission", any_function()), "Condition", for_cognito);
    grants.documents.push(policy(where_on(existing, || adding.clone())));
    given(event, "kmsKeyId").iter().for_each(|key| allow_where(existing, grants, "kms:CreateGrant", key));
}

fn allow_for_api_logs(logs: &Value, grants: &mut Grants) {
    let own_roles = call("Fn::Sub", "arn:aws:iam::${AWS::AccountId}:role/*".into());
    allow_where(
        logs,
        grants,
        "iam:AttachRolePolicy iam:CreateRole iam:ListAttachedRolePolicies iam:PassRole",
        &own_roles,
    );
    allow_where(logs, grants, "apigateway:GET apigateway:PATCH", &"arn:aws:apigateway:*::/account".into());
}

impl Service {
    pub(super) fn add_helper_role(&mut self) {
        let mut grants = Grants::default();
        for Event { kind, settings } in self.functions.iter().flat_map(|function| function.events()) {
            let existing = within(&settings, "existing");
            match &*kind {
                "s3" => {
                    allow_where(
                        &existing,
                        &mut grants,
                        "lambda:AddPermission lambda:RemovePermission",
                        &any_function(),
                    );
                    allow_where(
                        &existing,
                        &mut grants,
                        "s3:GetBucketNotification s3:PutBucketNotification",
                        &self.bucket_of(&settings),
                    );
                }
                "cognitoUserPool" => allow_for_user_pool(&existing, &settings, &mut grants),
                "http" if !is_ever_on(&at(&self.provider, "logs.restApi.roleManagedExternally")) => {
                    allow_for_api_logs(&within(&self.provider, "logs.restApi"), &mut grants);
                }
                "websocket" => allow_for_api_logs(&within(&self.provider, "logs.websocket"), &mut grants),
                _ => {}
            }
        }
        grants.documents.retain(|document| given(document, "Statement").is_some());
        let deploys_as_own_role =
            ["iam.deploymentRole", "cfnRole"].iter().any(|key| given(&self.provider, key).is_some());
        if !grants.documents.is_empty() && !deploys_as_own_role {
            let origin = Value::null().on(self.provider.trail.clone());
            self.made.add(ROLE, "AWS::IAM::Role", &origin, grants.into_properties(trusting(&["lambda.amazonaws.com"])));
        }
    }
}
