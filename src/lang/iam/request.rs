//! What AWS derives for a request, and what lifelike requests look like.

use super::{keys, principal};
use crate::policy::{Attr, Expr, Kind, Op, Request, Scalar, Schema, Value};

fn name_of(request: &Request, key: &str) -> Option<String> {
    request.values.keys().find(|name| name.eq_ignore_ascii_case(key)).map(ToString::to_string)
}

fn text_of(request: &Request, key: &str) -> Option<String> {
    Some(request.get(&name_of(request, key)?).single()?.plain())
}

fn put(request: &mut Request, key: &str, text: &str) {
    request.set(&name_of(request, key).unwrap_or(key.into()), Value::One(Scalar::text(text)));
}

/// What `complete` makes true of every request.
pub fn invariants(schema: &Schema) -> Vec<Expr> {
    let sets =
        schema.profiles.values().filter(|set| keys::is_global_set(&set.attribute.key) && set.kinds == [Kind::Text]);
    let is_empty = Op::Equal.of([Expr::Element(0), Expr::text("")]);
    let filled = sets.map(|set| Op::Any.of([Expr::Bag(set.attribute.clone()), is_empty.clone()]).negated());
    filled.chain(principal::invariants(schema)).collect()
}

pub fn complete(request: &mut Request) {
    for (name, value) in request.values.clone() {
        // A condition key as AWS writes it, with no category before it.
        let is_bare = name.split('/').next().is_some_and(|start| start.contains(':'));
        let key = if is_bare { format!("context/{name}") } else { name.to_string() };
        if is_bare {
            request.set(&name, Value::Missing);
            request.add(&key, &value);
        }
        // To AWS's set operators, an empty string is no value.
        if keys::is_global_set(&key) {
            let filled = request.get(&key).items().iter().filter(|item| item.as_text() != Some(""));
            request.set(&key, Value::bag(filled.cloned().collect()));
        }
    }
    complete_principal(request);
}

/// Makes the principal and its condition keys agree, from whichever of them the request gives.
fn complete_principal(request: &mut Request) {
    let account_key = keys::context_key(keys::PRINCIPAL_ACCOUNT);
    let arn = text_of(request, &keys::context_key(keys::PRINCIPAL_ARN));
    let root = text_of(request, &account_key).map(|account| format!("arn:aws:iam::{account}:root"));
    let Some(mut subject) = text_of(request, keys::SUBJECT).or(arn.clone()).or(root) else { return };
    if let Some((account, role, session)) = principal::session_parts(&subject.clone()) {
        put(request, keys::SESSION, session);
        // Only `aws:PrincipalArn` has the role's path.
        subject = arn.filter(|arn| arn.contains(":role/")).unwrap_or(format!("{account}:role/{role}"));
    }
    put(request, keys::SUBJECT, &subject);
    if let ["arn", _, "iam" | "sts", "", account, name] = subject.splitn(6, ':').collect::<Vec<_>>()[..]
        && (name == "root" || ["user/", "role/", "federated-user/"].iter().any(|kind| name.starts_with(kind)))
    {
        put(request, &account_key, account);
    }
}

/// An ARN that the solver made as short as it could, with more and more of its gaps filled.
fn filled_in(arn: &str, account: &str) -> Vec<String> {
    let ["arn", partition, service, region, own_account, name] = arn.splitn(6, ':').collect::<Vec<_>>()[..] else {
        return Vec::new();
    };
    let or = |field: &str, usual: &str| if field.is_empty() { usual } else { field }.to_owned();
    let whole_name =
        format!("{name}/").replace("//", "/example/").replace("-/", "-example/").replace(":/", ":example/");
    let mut arns = Vec::new();
    for name in [name, whole_name.strip_suffix('/').unwrap_or(name)] {
        for region in [region.to_owned(), or(region, "us-east-1")] {
            let with = |account: String| format!("arn:{}:{service}:{region}:{account}:{name}", or(partition, "aws"));
            arns.extend([own_account.to_owned(), or(own_account, account)].map(with));
        }
    }
    arns
}

/// The last that fits is taken.
pub fn samples(attribute: &Attr, request: &Request) -> Vec<String> {
    let account = text_of(request, &keys::context_key(keys::PRINCIPAL_ACCOUNT)).unwrap_or(keys::ACCOUNTS[0].into());
    let service =
        request.text(keys::ACTION).and_then(|action| action.split_once(':')).map(|(service, _)| service.to_lowercase());
    let resource = request.text(keys::RESOURCE).filter(|_| &*attribute.key == keys::RESOURCE);
    let usual = match (&*attribute.key, service.as_deref()) {
        (keys::SUBJECT, _) => vec![format!("arn:aws:iam::{account}:role/example")],
        (keys::RESOURCE, Some("s3")) => vec!["arn:aws:s3:::example-bucket/example".into()],
        (keys::RESOURCE, Some("iam" | "sts")) => vec![format!("arn:aws:iam::{account}:role/example")],
        (keys::RESOURCE, Some(service)) => vec![format!("arn:aws:{service}:us-east-1:{account}:example")],
        _ => Vec::new(),
    };
    [filled_in(resource.unwrap_or_default(), &account), usual].concat()
}
