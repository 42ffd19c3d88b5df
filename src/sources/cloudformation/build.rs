//! Templates as trees of `Value`s that are not yet evaluated: how to look into one, and how to make parts of one.

use crate::sources::holders::value::{Data, Item, Value};
use std::rc::Rc;

pub fn entries(map: &Value) -> Vec<(Rc<str>, Value)> {
    let Data::Map(map) = &map.data else { return Vec::new() };
    map.entries.iter().map(|(key, item)| (key.clone(), item.value.clone())).collect()
}

/// The items of a list. Null has none, and anything else is a list of itself.
pub fn items(list: &Value) -> Vec<Value> {
    match &list.data {
        Data::List(list) => list.items.iter().map(|item| item.value.clone()).collect(),
        Data::Null => Vec::new(),
        _ => vec![list.clone()],
    }
}

/// The value under a path of keys with dots between them, or null.
pub fn at(map: &Value, path: &str) -> Value {
    let step = |value: Value, key: &str| match &value.data {
        Data::Map(map) => map.entries.get(key).map_or_else(Value::null, |item| item.value.clone()),
        _ => Value::null(),
    };
    path.split('.').fold(map.clone(), step)
}

pub fn given(map: &Value, path: &str) -> Option<Value> {
    Some(at(map, path)).filter(|value| !value.is_null())
}

pub fn text_of(value: &Value) -> Option<Rc<str>> {
    if let Data::Text(text) = &value.data { Some(text.clone()) } else { None }
}

/// The text under a path, which is empty if there is none.
pub fn text_at(map: &Value, path: &str) -> Rc<str> {
    text_of(&at(map, path)).unwrap_or_default()
}

pub fn is_account(text: &str) -> bool {
    text.len() == 12 && text.bytes().all(|digit| digit.is_ascii_digit())
}

pub fn is_map(value: &Value) -> bool {
    matches!(value.data, Data::Map(_))
}

/// The name and the argument of an intrinsic function.
pub fn as_call(value: &Value) -> Option<(&str, &Value)> {
    let Data::Map(map) = &value.data else { return None };
    let (name, Item { value: argument, .. }) = map.entries.first_key_value().filter(|_| map.entries.len() == 1)?;
    let is_condition = &**name == "Condition" && text_of(argument).is_some();
    (&**name == "Ref" || name.starts_with("Fn::") || is_condition).then_some((name, argument))
}

/// The resource that a `Ref` or a `GetAtt` names.
pub fn referred_id(value: &Value) -> Option<String> {
    let (_, argument) = as_call(value).filter(|(name, _)| matches!(*name, "Ref" | "Fn::GetAtt"))?;
    Some(text_of(items(argument).first()?)?.split('.').next()?.into())
}

/// Whether some key or text in it passes a test.
pub fn mentions(value: &Value, test: &impl Fn(&str) -> bool) -> bool {
    match &value.data {
        Data::Text(text) => test(text),
        Data::Map(map) => map.entries.iter().any(|(key, item)| test(key) || mentions(&item.value, test)),
        _ => value.children().into_iter().any(|child| mentions(child, test)),
    }
}

/// A copy of a list or a map, with each value in it changed.
pub fn with_children(value: &Value, mut change: impl FnMut(&Value) -> Value) -> Value {
    let copy = match &value.data {
        Data::List(list) => {
            Value::list(list.kind, Vec::from_iter(list.items.iter().map(|item| item.holding(change(&item.value)))))
        }
        Data::Map(map) => Value::map(
            map.kind,
            map.entries.iter().map(|(key, item)| (key.clone(), item.holding(change(&item.value)))).collect(),
        ),
        _ => return value.clone(),
    };
    copy.on(value.trail.clone())
}

pub fn with_field(map: &Value, key: &str, value: Value) -> Value {
    Value::object(entries(map).into_iter().chain([(key.into(), value)])).on(map.trail.clone())
}

pub fn call(name: &str, argument: Value) -> Value {
    Value::object([(name, argument)])
}

/// A condition's name, as a test. What a transform makes may have a test in the place of a name.
pub fn as_condition(written: &Value) -> Value {
    if is_map(written) { written.clone() } else { call("Condition", written.clone()) }
}

pub fn reference(id: &str) -> Value {
    call("Ref", id.into())
}

pub fn attribute(id: &str, name: &str) -> Value {
    call("Fn::GetAtt", Value::tuple([id.into(), name.into()]))
}

pub fn arn_of(id: &str) -> Value {
    attribute(id, "Arn")
}

pub fn joined(pieces: impl IntoIterator<Item = Value>) -> Value {
    call("Fn::Join", Value::tuple(["".into(), Value::tuple(pieces)]))
}

/// An ARN in the stack's own region and account, whose last part is made of these pieces.
pub fn local_arn(service: &str, pieces: impl IntoIterator<Item = Value>) -> Value {
    let start = format!("arn:${{AWS::Partition}}:{service}:${{AWS::Region}}:${{AWS::AccountId}}:");
    joined([call("Fn::Sub", start.into())].into_iter().chain(pieces))
}

pub fn managed_policy(name: &str) -> Value {
    crate::lang::iam::managed::arn_of(name).into()
}

/// `actions` has spaces between them.
pub fn allow(actions: &str, resources: Value) -> Value {
    Value::object([("Effect", "Allow".into()), ("Action", Value::list_of(actions.split(' '))), ("Resource", resources)])
}

pub fn policy(statements: Value) -> Value {
    Value::object([("Version", "2012-10-17".into()), ("Statement", statements)])
}

pub fn trusting(services: &[&str]) -> Value {
    let principal = Value::object([("Service", Value::list_of(services.iter().copied()))]);
    policy(Value::object([("Effect", "Allow".into()), ("Action", "sts:AssumeRole".into()), ("Principal", principal)]))
}

/// What a role is given, until it is made.
#[derive(Default)]
pub struct Grants {
    pub managed: Vec<Value>,
    pub documents: Vec<Value>,
}

impl Grants {
    pub fn allow(&mut self, actions: &str, resources: Value) {
        self.documents.push(policy(allow(actions, resources)));
    }

    /// `cause` is the line that brings it.
    pub fn attach(&mut self, name: &str, cause: &Value) {
        self.managed.push(managed_policy(name).on(cause.trail.clone()));
    }

    pub fn into_properties(self, trust: Value) -> Vec<(&'static str, Value)> {
        let inline = self.documents.into_iter().map(|document| Value::object([("PolicyDocument", document)]));
        vec![
            ("AssumeRolePolicyDocument", trust),
            ("ManagedPolicyArns", Value::tuple(self.managed)),
            ("Policies", Value::tuple(inline)),
        ]
    }
}

/// The resources that a transform makes.
#[derive(Default)]
pub struct Made {
    pub resources: Vec<(String, Value)>,
}

impl Made {
    /// It exists where `origin`, the resource that it is made for, does.
    pub fn add<'k>(
        &mut self,
        id: &str,
        kind: &str,
        origin: &Value,
        properties: impl IntoIterator<Item = (&'k str, Value)>,
    ) {
        let fields =
            [("Type", kind.into()), ("Condition", at(origin, "Condition")), ("Properties", Value::object(properties))];
        self.resources.push((id.into(), Value::object(fields).on(origin.trail.clone())));
    }

    /// Lets a principal invoke a function. `limits` are the permission's other properties.
    pub fn permit<'k>(
        &mut self,
        function: &Value,
        principal: &str,
        origin: &Value,
        limits: impl IntoIterator<Item = (&'k str, Value)>,
    ) {
        let fields = [
            ("Action", "lambda:InvokeFunction".into()),
            ("FunctionName", function.clone()),
            ("Principal", principal.into()),
        ];
        let id = format!("the permission for {principal} {}", self.resources.len());
        self.add(&id, "AWS::Lambda::Permission", origin, fields.into_iter().chain(limits));
    }

    /// Lets anyone call a function through its URL.
    pub fn open_url(&mut self, function: &Value, origin: &Value) {
        self.permit(
            function,
            "*",
            origin,
            [("Action", "lambda:InvokeFunctionUrl".into()), ("FunctionUrlAuthType", "NONE".into())],
        );
        self.permit(function, "*", origin, [("InvokedViaFunctionUrl", "true".into())]);
    }

    /// Marks something that may grant access and is not analysed. `why` can stand alone.
    pub fn unread(&mut self, why: &str, origin: &Value, content: Value) {
        let id = format!("unread {}", self.resources.len());
        self.add(&id, UNREAD, origin, [("Why", why.into()), ("Content", content)]);
    }
}

pub const UNREAD: &str = "PolicyImpact::Unread";
