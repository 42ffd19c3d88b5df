//! The permissions that APIs get on functions, and their own resource policies.

use super::{Source, Transform};
use crate::common::words::compiled;
use crate::sources::cloudformation::build::{
    allow, as_call, at, entries, given, items, joined, local_arn, policy, reference, referred_id, text_at, text_of,
    with_field,
};
use crate::sources::holders::value::Value;
use regex::Regex;
use std::rc::Rc;
use std::sync::LazyLock;

static PATH_PARAMETER: LazyLock<Regex> = LazyLock::new(|| compiled(r"\{[a-zA-Z0-9._-]+\+?\}"));
const GATEWAY: &str = "apigateway.amazonaws.com";
const IMPLICIT: &str = "ServerlessRestApi";
const DEFAULT_PATH: &str = "$default";

/// An event of the type `Api` or `HttpApi`.
pub struct Route {
    is_http: bool,
    api: Value,
    /// In upper case, or `*`.
    method: String,
    path: Rc<str>,
    resource_policy: Value,
    function: Option<Value>,
    origin: Value,
}

fn method_in_arn(written: &str) -> String {
    if written.is_empty() || written.to_lowercase().trim_start_matches("x-amazon-apigateway-").starts_with("any") {
        "*".into()
    } else {
        written.to_uppercase()
    }
}

fn path_in_arn(written: &str) -> String {
    PATH_PARAMETER.replace_all(written, "*").into()
}

impl Route {
    pub fn new(kind: &str, properties: &Value, function: Option<Value>, origin: &Value) -> Self {
        let is_http = kind == "HttpApi";
        let (key, implicit) = if is_http { ("ApiId", "ServerlessHttpApi") } else { ("RestApiId", IMPLICIT) };
        Self {
            is_http,
            api: given(properties, key).unwrap_or_else(|| reference(implicit)),
            method: method_in_arn(&text_at(properties, "Method")),
            path: text_of(&at(properties, "Path")).unwrap_or_else(|| DEFAULT_PATH.into()),
            resource_policy: at(properties, "Auth.ResourcePolicy"),
            function,
            origin: origin.clone(),
        }
    }

    fn is_of(&self, id: &str) -> bool {
        referred_id(&self.api).as_deref().or(text_of(&self.api).as_deref()) == Some(id)
    }

    fn source_arn(&self) -> Value {
        let path = path_in_arn(self.path.strip_suffix('/').filter(|rest| !rest.is_empty()).unwrap_or(&self.path));
        let end = match &*path {
            DEFAULT_PATH => self.method.clone(),
            "/$default" if self.is_http && self.method == "*" => DEFAULT_PATH.into(),
            _ => format!("{}{path}", self.method),
        };
        local_arn("execute-api", [self.api.clone(), format!("/*/{end}").into()])
    }

    /// A function that an API's default route calls needs no other permission for that API.
    fn is_covered_by(&self, other: &Self) -> bool {
        let ids = |route: &Self| (route.api.id(), route.function.as_ref().map(Value::id));
        self.is_http && &*self.path != DEFAULT_PATH && &*other.path == DEFAULT_PATH && ids(self) == ids(other)
    }
}

/// The logical id of an API's stage.
pub fn stage_id(api: &Source) -> Option<String> {
    let name = text_of(&api.at("StageName")).filter(|name| name.chars().all(|c| c.is_alphanumeric()));
    name.filter(|_| api.kind.ends_with("Api")).map(|name| format!("{}{name}Stage", api.id))
}

fn invoking(effect: &str, principal: Value, resources: &Value) -> Value {
    with_field(
        &with_field(&allow("execute-api:Invoke", resources.clone()), "Effect", effect.into()),
        "Principal",
        principal,
    )
}

/// The statements of a `ResourcePolicy`, for some methods.
fn statements_of(settings: &Value, resources: &Value, settled: impl Fn(&Value) -> Value) -> Vec<Value> {
    let list = |key: &str| items(&at(settings, key));
    let mut statements = list("CustomStatements");
    for (colour, effect, [address_test, network_test]) in
        [("White", "Allow", ["NotIpAddress", "StringNotEquals"]), ("Black", "Deny", ["IpAddress", "StringEquals"])]
    {
        let accounts = given(settings, &format!("AwsAccount{colour}list"));
        statements.extend(accounts.map(|own| invoking(effect, Value::object([("AWS", own)]), resources)));
        let networks = |kind: &str| {
            let written = list(&format!("SourceVpc{colour}list")).into_iter();
            let is_endpoint = |own: &Value| text_of(&settled(own)).is_some_and(|id| id.starts_with("vpce-"));
            let written = written.filter(|own| is_endpoint(own) == (kind == "Vpce"));
            (format!("aws:Source{kind}"), Vec::from_iter(written.chain(list(&format!("Intrinsic{kind}{colour}list")))))
        };
        let addresses = vec![("aws:SourceIp".to_owned(), list(&format!("IpRange{colour}list")))];
        for (operator, keys) in [(address_test, addresses), (network_test, vec![networks("Vpc"), networks("Vpce")])] {
            let keys = Vec::from_iter(
                keys.into_iter()
                    .filter(|(_, values)| !values.is_empty())
                    .map(|(key, values)| (key, Value::tuple(values))),
            );
            if !keys.is_empty() {
                let condition = Value::object([(operator, Value::object(keys))]);
                statements.extend([
                    invoking("Allow", "*".into(), resources),
                    with_field(&invoking("Deny", "*".into(), resources), "Condition", condition),
                ]);
            }
        }
    }
    statements
}

/// The methods and paths that an API's own definition has.
fn defined_routes(api: &Source) -> Vec<(String, Rc<str>)> {
    fn methods(item: &Value) -> Vec<String> {
        match as_call(item) {
            Some((_, arguments)) => items(arguments).iter().flat_map(methods).collect(),
            None => entries(item).iter().map(|(method, _)| method_in_arn(method)).collect(),
        }
    }
    let paths = entries(&api.at("DefinitionBody.paths")).into_iter();
    paths.flat_map(|(path, item)| methods(&item).into_iter().map(move |method| (method, path.clone()))).collect()
}

impl Transform<'_> {
    pub(super) fn add_apis(&mut self, sources: &[Source]) {
        let routes = std::mem::take(&mut self.routes);
        for route in routes.iter().filter(|route| !routes.iter().any(|other| route.is_covered_by(other))) {
            route.function.iter().for_each(|function| {
                self.made.permit(function, GATEWAY, &route.origin, [("SourceArn", route.source_arn())])
            });
        }
        let implicit = |(id, kind): (&str, &str)| {
            let first = routes.iter().find(|route| route.is_of(id) && sources.iter().all(|own| &*own.id != id))?;
            let body = Value::object([("Properties", Value::object([("StageName", "Prod".into())]))]);
            Some(self.source(&id.into(), kind, body.on(first.origin.trail.clone())))
        };
        let implicit =
            Vec::from_iter([(IMPLICIT, "Api"), ("ServerlessHttpApi", "HttpApi")].into_iter().filter_map(implicit));
        for api in sources.iter().chain(&implicit) {
            match &*api.kind {
                "Api" => self.add_rest_api(api, &routes),
                "WebSocketApi" => self.add_socket_routes(api),
                _ => {}
            }
            self.add_authorizers(api);
        }
    }

    fn add_authorizers(&mut self, api: &Source) {
        let is_set = |authorizer: &Value, key: &str| &*text_at(authorizer, key) == "true";
        for (_, authorizer) in entries(&api.at("Auth.Authorizers")) {
            let is_permitted = match &*api.kind {
                "Api" => !is_set(&authorizer, "DisableFunctionDefaultPermissions"),
                _ => is_set(&authorizer, "EnableFunctionDefaultPermissions"),
            };
            given(&authorizer, "FunctionArn")
                .filter(|_| is_permitted)
                .iter()
                .for_each(|function| self.permit_from(api, function, "/authorizers/*".into()));
        }
    }

    fn permit_from(&mut self, api: &Source, function: &Value, end: Value) {
        let source = local_arn("execute-api", [reference(&api.id), end]);
        self.made.permit(function, GATEWAY, &api.caused_by(function), [("SourceArn", source)]);
    }

    fn add_socket_routes(&mut self, api: &Source) {
        let stage = api.get("StageName").unwrap_or_else(|| "default".into());
        for (key, route) in entries(&api.at("Routes")) {
            self.permit_from(
                api,
                &at(&route, "FunctionArn"),
                joined(["/".into(), stage.clone(), format!("/{key}").into()]),
            );
        }
        if let Some(function) = api.get("Auth.AuthArn").filter(|_| api.get("Auth.InvokeRole").is_none()) {
            self.permit_from(api, &function, "/authorizers/*".into());
        }
    }

    fn add_rest_api(&mut self, api: &Source, routes: &[Route]) {
        let own = Vec::from_iter(routes.iter().filter(|route| route.is_of(&api.id)));
        let defined = api.at("DefinitionBody.x-amazon-apigateway-policy");
        let generated = self.policy_statements(api, &own);
        let whole = if generated.is_empty() {
            defined
        } else {
            policy(Value::tuple([items(&at(&defined, "Statement")), generated].concat()))
        };
        let body = Value::object([("x-amazon-apigateway-policy", whole)]);
        self.made.add(&api.id, "AWS::ApiGateway::RestApi", &api.body, [("Body", body), ("Policy", api.at("Policy"))]);
        if let Some(policy) = api.get("Domain.Policy") {
            let properties = [("DomainName", self.settled(&api.at("Domain.DomainName"))), ("Policy", policy)];
            self.made.add(&format!("{}DomainName", api.id), "AWS::ApiGateway::DomainNameV2", &api.body, properties);
        }
    }

    /// Those of each event are for its path, and those of the API for all its paths.
    fn policy_statements(&self, api: &Source, routes: &[&Route]) -> Vec<Value> {
        let arn = |(method, path): &(String, Rc<str>)| {
            joined(["execute-api:/".into(), api.at("StageName"), format!("/{method}{}", path_in_arn(path)).into()])
        };
        let of = |settings: &Value, methods: Vec<&(String, Rc<str>)>| match methods.is_empty() {
            true => items(&at(settings, "CustomStatements")),
            false => statements_of(settings, &Value::tuple(methods.into_iter().map(arn)), |own| self.settled(own)),
        };
        let (mut methods, mut statements) = (defined_routes(api), Vec::new());
        for route in routes {
            methods.push((route.method.clone(), route.path.clone()));
            statements
                .extend(of(&route.resource_policy, methods.iter().filter(|(_, path)| *path == route.path).collect()));
        }
        if api.get("Cors").is_some() {
            methods.extend(methods.clone().into_iter().map(|(_, path)| ("OPTIONS".into(), path)));
        }
        [statements, of(&api.at("Auth.ResourcePolicy"), methods.iter().collect())].concat()
    }
}
