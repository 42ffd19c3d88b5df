//! The role that a service's functions share, and those that single functions have.

use super::Service;
use super::function::Function;
use super::grants::{allow_logging, deny_logging, uses_scheduler};
use super::settings::{is_always_given, where_on};
use crate::sources::cloudformation::build::{Grants, as_call, at, given, items, policy, text_at, text_of, trusting};
use crate::sources::holders::value::Value;

const SHARED_ROLE: &str = "IamRoleLambdaExecution";

fn trust_in(service: &str) -> Value {
    at(&trusting(&[service]), "Statement")
}

impl Service {
    /// A setting of the shared role, under its present key or an older one.
    fn shared(&self, key: &str, older: &str) -> Value {
        let (role, older) = (self.provider.field("iam").field("role").field(key), self.provider.field(older));
        role.each(|one| if one.is_null() { older.clone() } else { one.clone() })
    }

    fn add_written(&self, grants: &mut Grants) {
        grants.documents.push(policy(self.shared("statements", "iamRoleStatements")));
        grants.managed.extend(items(&self.shared("managedPolicies", "iamManagedPolicies")));
    }

    /// The framework makes none if the provider, or every function, names a role that exists.
    fn needs_shared_role(&self) -> bool {
        let names_one = |one: &Value| text_of(one).is_some() || as_call(one).is_some();
        let is_named = is_always_given(&at(&self.provider, "role"))
            || at(&self.provider, "iam.role").alternatives().iter().all(|one| names_one(&one.value));
        let all_have_one = self.functions.iter().all(|function| is_always_given(&at(&function.settings, "role")));
        !is_named && (!all_have_one || self.is_for_unseen_functions())
    }

    /// A service that writes policies and shows no functions has them in a part that is not known.
    fn is_for_unseen_functions(&self) -> bool {
        let written =
            [self.shared("statements", "iamRoleStatements"), self.shared("managedPolicies", "iamManagedPolicies")];
        self.functions.is_empty() && written.iter().any(|own| !own.is_null())
    }

    fn allow_shared_logging(&self, grants: &mut Grants) {
        let has_usual_name = |function: &&Function| function.name.starts_with(&self.prefix);
        let logging = self.functions.iter().filter(|function| function.may_log());
        let (usual, renamed): (Vec<&Function>, Vec<&Function>) = logging.partition(has_usual_name);
        let renamed =
            renamed.iter().filter(|function| function.own_role().is_none()).map(|function| function.name.clone());
        let names: Vec<String> = renamed.chain((!usual.is_empty()).then(|| format!("{}*", self.prefix))).collect();
        allow_logging(grants, &names);
        if !usual.is_empty() {
            self.functions.iter().filter(has_usual_name).for_each(|function| deny_logging(grants, function));
        }
    }

    pub(super) fn add_shared_role(&mut self) {
        if !self.needs_shared_role() {
            return;
        }
        let (mut grants, mut trusted) = (Grants::default(), vec![trust_in("lambda.amazonaws.com")]);
        self.allow_shared_logging(&mut grants);
        self.add_written(&mut grants);
        for function in &self.functions {
            self.allow_settings(function, &mut grants);
            self.allow_events(function, &mut grants);
            let scheduled = function.events().into_iter().map(|event| uses_scheduler(&event));
            trusted.extend(scheduled.map(|own| where_on(&own, || trust_in("scheduler.amazonaws.com"))));
        }
        trusted.retain(|statement| !statement.is_null());
        let names = [("RoleName", self.shared("name", "roleName")), ("Path", self.shared("path", ""))];
        self.add_role(SHARED_ROLE, &self.provider.clone(), grants, Value::tuple(trusted), &names);
    }

    /// With one inline policy, whose statements stand in the framework's order.
    fn add_role(&mut self, id: &str, origin: &Value, grants: Grants, trusted: Value, names: &[(&'static str, Value)]) {
        let boundaries =
            [self.shared("permissionsBoundary", "rolePermissionsBoundary"), self.shared("permissionBoundary", "")];
        let boundary = given(origin, "permissionsBoundary").into_iter().chain(boundaries).find(|own| !own.is_null());
        let statements = grants.documents.iter().flat_map(|document| items(&at(document, "Statement")));
        let grants = Grants { documents: vec![policy(Value::tuple(statements))], managed: grants.managed };
        let properties = grants.into_properties(policy(trusted)).into_iter().chain(names.iter().cloned());
        self.made.add(id, "AWS::IAM::Role", origin, properties.chain(boundary.map(|own| ("PermissionsBoundary", own))));
    }

    /// As version 4 and the plugin `serverless-iam-roles-per-function` make it.
    pub(super) fn add_own_role(&mut self, function: &Function, role: &Value) {
        let inherits = ["iamRoleStatementsInherit", "iam.inheritStatements"]
            .iter()
            .any(|key| &*text_at(&function.settings, key) == "true");
        let mut grants = Grants::default();
        if inherits {
            self.add_written(&mut grants);
        }
        grants.documents.push(policy(at(role, "statements")));
        grants.managed.extend(items(&at(role, "managedPolicies")));
        allow_logging(&mut grants, std::slice::from_ref(&function.name));
        self.allow_settings(function, &mut grants);
        self.allow_events(function, &mut grants);
        let boundary =
            given(role, "permissionsBoundary").unwrap_or_else(|| at(&function.settings, "iamPermissionsBoundary"));
        let origin = Value::object([("permissionsBoundary", boundary)]).on(function.origin.trail.clone());
        self.add_role(&format!("{}{SHARED_ROLE}", function.id), &origin, grants, trust_in("lambda.amazonaws.com"), &[]);
    }
}
