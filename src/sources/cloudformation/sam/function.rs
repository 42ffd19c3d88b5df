//! The roles of functions and state machines.

use super::policies::grants_of;
use super::{Source, Transform};
use crate::sources::cloudformation::build::{
    Grants, arn_of, as_call, as_condition, at, call, given, items, joined, reference, text_at, text_of, trusting,
    with_field,
};
use crate::sources::holders::value::Value;

type Properties = Vec<(&'static str, Value)>;

/// Lets a role send to the kind of destination that SAM calls `kind`.
pub fn allow_sending(grants: &mut Grants, kind: &str, destination: Value) {
    match kind {
        "SQS" => grants.allow("sqs:SendMessage", destination),
        "SNS" => grants.allow("sns:Publish", destination),
        "EventBridge" => grants.allow("events:PutEvents", destination),
        "Lambda" => grants.allow("lambda:InvokeFunction", destination),
        "S3" | "S3Bucket" => {
            grants.allow("s3:PutObject", joined([destination.clone(), "/*".into()]));
            grants.allow("s3:ListBucket", destination);
        }
        _ => {}
    }
}

fn is_no_value(value: &Value) -> bool {
    &*text_at(value, "Ref") == "AWS::NoValue"
}

/// With `made` in the place of each `AWS::NoValue` that the value can come to.
fn or_else(value: &Value, made: &Value) -> Value {
    match as_call(value) {
        _ if value.is_null() || is_no_value(value) => made.clone(),
        Some(("Fn::If", arguments)) => {
            call("Fn::If", Value::tuple(items(arguments).iter().map(|own| or_else(own, made))))
        }
        _ => value.clone(),
    }
}

/// The function's body, with the condition under which it is given no role. `None` if it always is.
fn where_role_is_made(function: &Source) -> Option<Value> {
    let Some(role) = function.get("Role").filter(|own| !is_no_value(own)) else { return Some(function.body.clone()) };
    let [condition, then, otherwise] = &items(&at(&role, "Fn::If"))[..] else { return None };
    let test = match (is_no_value(then), is_no_value(otherwise)) {
        (true, true) => return Some(function.body.clone()),
        (true, false) => as_condition(condition),
        (false, true) => call("Fn::Not", as_condition(condition)),
        (false, false) => return None,
    };
    Some(with_field(&function.body, "Condition", test))
}

impl Transform<'_> {
    /// The logical id of its alias.
    pub(super) fn alias_of(&self, function: &Source) -> Option<String> {
        let name = text_of(&self.settled(&function.get("AutoPublishAlias")?)).unwrap_or_default();
        Some(format!("{}Alias{}", function.id, name.replace('-', "D").replace('_', "U")))
    }

    pub(super) fn add_role(&mut self, id: &str, source: &Source, origin: &Value, grants: Grants, trust: Value) {
        let limits = [("PermissionsBoundary", source.at("PermissionsBoundary")), ("Path", source.at("RolePath"))];
        self.made.add(id, "AWS::IAM::Role", origin, grants.into_properties(trust).into_iter().chain(limits));
    }

    pub(super) fn add_function(&mut self, function: &Source) -> Properties {
        let (role, alias) = (format!("{}Role", function.id), self.alias_of(function));
        if let Some(alias) = &alias {
            let properties =
                [("FunctionName", reference(&function.id)), ("Name", self.settled(&function.at("AutoPublishAlias")))];
            self.made.add(alias, "AWS::Lambda::Alias", &function.body, properties);
        }
        let target = alias.map_or_else(|| arn_of(&function.id), |alias| reference(&alias));
        let mut grants = self.grants_of_function(function);
        self.add_events(function, &target, &mut grants);
        if let Some(auth) =
            function.get("FunctionUrlConfig.AuthType").filter(|auth| text_of(auth).as_deref() == Some("NONE"))
        {
            self.made.open_url(&target, &function.caused_by(&auth));
        }
        self.add_deployment_role(function);
        let used = or_else(&function.at("Role"), &arn_of(&role));
        if let Some(origin) = where_role_is_made(function) {
            let trust = function.get("AssumeRolePolicyDocument").unwrap_or_else(|| trusting(&["lambda.amazonaws.com"]));
            self.add_role(&role, function, &origin, grants, trust);
        }
        vec![("FunctionName", function.at("FunctionName")), ("Role", used)]
    }

    fn grants_of_function(&mut self, function: &Source) -> Grants {
        let mut grants = grants_of(&function.properties);
        let basic = if function.get("DurableConfig").is_some() {
            "AWSLambdaBasicDurableExecutionRolePolicy"
        } else {
            "AWSLambdaBasicExecutionRole"
        };
        grants.attach(basic, &function.body);
        if let Some(tracing) =
            function.get("Tracing").filter(|own| text_of(&self.settled(own)).as_deref() != Some("Disabled"))
        {
            grants.attach("AWSXrayWriteOnlyAccess", &tracing);
        }
        function.get("VpcConfig").iter().for_each(|own| grants.attach("AWSLambdaVPCAccessExecutionRole", own));
        allow_sending(
            &mut grants,
            &text_at(&function.properties, "DeadLetterQueue.Type"),
            function.at("DeadLetterQueue.TargetArn"),
        );
        for outcome in ["OnSuccess", "OnFailure"] {
            let Some(config) = function.get(&format!("EventInvokeConfig.DestinationConfig.{outcome}")) else {
                continue;
            };
            let kind = text_of(&self.settled(&at(&config, "Type"))).unwrap_or_default();
            let (suffix, plain) =
                if &*kind == "SQS" { ("Queue", "AWS::SQS::Queue") } else { ("Topic", "AWS::SNS::Topic") };
            let id = format!("{}EventInvokeConfig{outcome}{suffix}", function.id);
            self.made.add(&id, plain, &function.body, []);
            allow_sending(&mut grants, &kind, or_else(&at(&config, "Destination"), &arn_of(&id)).via(&config.trail));
        }
        grants
    }

    /// One role serves every function's deployments.
    fn add_deployment_role(&mut self, function: &Source) {
        let Some(preference) = function.get("DeploymentPreference").filter(|own| given(own, "Role").is_none()) else {
            return;
        };
        let is_off = self
            .stack
            .value(&self.settled(&at(&preference, "Enabled")))
            .text()
            .is_ok_and(|own| own.eq_ignore_ascii_case("false"));
        if !is_off {
            let mut grants = Grants::default();
            grants.attach("AWSCodeDeployRoleForLambda", &preference);
            let origin = with_field(&function.caused_by(&preference), "Condition", Value::null());
            self.made.add(
                "CodeDeployServiceRole",
                "AWS::IAM::Role",
                &origin,
                grants.into_properties(trusting(&["codedeploy.amazonaws.com"])),
            );
        }
    }

    pub(super) fn add_state_machine(&mut self, machine: &Source) -> Properties {
        let role = format!("{}Role", machine.id);
        if machine.get("Role").is_none() {
            let mut grants = grants_of(&machine.properties);
            let is_traced = |own: &Value| text_of(own).as_deref() == Some("true");
            machine
                .get("Tracing.Enabled")
                .filter(is_traced)
                .iter()
                .for_each(|own| grants.attach("AWSXrayWriteOnlyAccess", own));
            self.add_role(&role, machine, &machine.body, grants, trusting(&["states.amazonaws.com"]));
        }
        self.add_starters(machine);
        vec![
            ("StateMachineName", machine.at("Name")),
            ("RoleArn", machine.get("Role").unwrap_or_else(|| arn_of(&role))),
        ]
    }
}
