//! Statements that AWS makes of something that is not written as one.

use super::link::text_or_unknown;
use super::value::Value;
use crate::lang::iam::SIGN_IN;

/// The other types of organisation policy are not about access.
pub const CONTROL_POLICIES: [&str; 2] = ["SERVICE_CONTROL_POLICY", "RESOURCE_CONTROL_POLICY"];

/// Each of a Lambda permission's arguments that is a condition, with its operator and key.
const LAMBDA_CONDITIONS: [(&str, &str, &str); 6] = [
    ("source_arn", "ArnLike", "aws:SourceArn"),
    ("source_account", "StringEquals", "aws:SourceAccount"),
    ("principal_org_id", "StringEquals", "aws:PrincipalOrgID"),
    ("event_source_token", "StringEquals", "lambda:EventSourceToken"),
    ("function_url_auth_type", "StringEquals", "lambda:FunctionUrlAuthType"),
    ("invoked_via_function_url", "Bool", "lambda:InvokedViaFunctionUrl"),
];

fn is_service(name: &Value) -> bool {
    let is_domain = |text: &str| [".amazonaws.com", ".amazon.com"].iter().any(|end| text.ends_with(end));
    name.partial_text().is_ok_and(|text| is_domain(&text) && !text.starts_with("arn:"))
}

/// `argument` takes names in snake case.
pub fn lambda_permission(argument: impl Fn(&str) -> Value) -> Value {
    let principal = |name: &Value| Value::object([(if is_service(name) { "Service" } else { "AWS" }, name.clone())]);
    let under = |operator: &'static str| {
        let conditions = LAMBDA_CONDITIONS.iter().filter(|(_, own, _)| *own == operator);
        (operator, Value::object(conditions.map(|(name, _, key)| (*key, argument(name)))))
    };
    Value::object([
        ("Sid", argument("statement_id")),
        ("Effect", "Allow".into()),
        ("Principal", argument("principal").each(principal)),
        ("Action", argument("action")),
        ("Condition", Value::object(["ArnLike", "StringEquals", "Bool"].map(under))),
    ])
}

/// Who may use a permission set, and in which account.
pub fn account_assignment(principal: Value, account: &Value) -> Value {
    let arn = |id: &Value| Value::from(format!("arn:aws:sso:::account/{}", text_or_unknown(id))).on(id.trail.clone());
    Value::object([
        ("Effect", "Allow".into()),
        ("Principal", Value::object([("Federated", principal)])),
        ("Action", SIGN_IN.into()),
        ("Resource", account.each(arn)),
    ])
}

fn default_statement(principal: Value, action: &str) -> Value {
    let fields = [("Sid", "AWS's default"), ("Effect", "Allow"), ("Action", action), ("Resource", "*")];
    Value::object(fields.map(|(key, text)| (key, text.into())).into_iter().chain([("Principal", principal)]))
}

pub fn default_of_key(account: &Value) -> Value {
    let root = format!("arn:aws:iam::{}:root", text_or_unknown(account));
    default_statement(Value::object([("AWS", root.into())]), "kms:*")
}

/// A session without a policy may do all that its role may.
pub fn default_of_session() -> Value {
    default_statement(Value::null(), "*")
}

pub fn default_of_endpoint() -> Value {
    default_statement("*".into(), "*")
}

/// Any client that reaches it over the network may mount it.
pub fn default_of_file_system() -> Value {
    default_statement("*".into(), "elasticfilesystem:Client*")
}
