//! The attributes of a request to the API server, and what holds of every request.

use crate::lang::open_text;
use crate::policy::{
    Attr, Attribute, Entry, Expr, Op, Pattern, Piece, Reach, Request, Scalar, Schema, Switch, Typing, Value, unknown,
};
use std::collections::BTreeSet;

pub const USER: &str = "subject/id";
pub const GROUPS: &str = "subject/groups";
/// The built-in roles that someone is bound to outside the bundle.
pub const HELD_ROLES: &str = "subject/roles";
pub const VERB: &str = "action/id";
pub const PATH: &str = "resource/path";
pub const API_GROUP: &str = "resource/group";
pub const TYPE: &str = "resource/type";
pub const NAME: &str = "resource/name";
pub const NAMESPACE: &str = "resource/namespace";
/// The roles that are defined elsewhere and allow the request.
pub const ALLOWED_BY: &str = "input/allowed-by";

pub const SERVICE_ACCOUNT: &str = "system:serviceaccount:";
pub const SERVICE_ACCOUNTS: &str = "system:serviceaccounts";
pub const AUTHENTICATED: &str = "system:authenticated";
const STANDARD: [&str; 8] = [USER, GROUPS, VERB, PATH, API_GROUP, TYPE, NAME, NAMESPACE];

pub fn attribute(key: &str) -> Attr {
    let samples: &[&str] = match key {
        USER => &["jane", "kim"],
        VERB => &["get", "create", "delete", "update", "patch"],
        PATH => &["/metrics", "/version"],
        API_GROUP => &["", "apps", "example.com"],
        TYPE => &["pods", "configmaps", "services", "widgets"],
        NAMESPACE => &["default", "other"],
        _ => &["example", "other"],
    };
    let (required, multi_valued) = ([USER, VERB].contains(&key), [GROUPS, HELD_ROLES, ALLOWED_BY].contains(&key));
    Attribute { key: key.into(), typing: Typing::Textual, required, multi_valued, samples, ..Attribute::default() }
        .into()
}

pub fn standard() -> Vec<Attr> {
    STANDARD.map(attribute).into()
}

pub fn named(name: &str) -> Option<Attr> {
    (STANDARD.contains(&name) || name == HELD_ROLES).then(|| attribute(name))
}

pub fn has(key: &str, test: Expr) -> Expr {
    Op::Any.of([Expr::Bag(attribute(key)), test])
}

pub fn is(key: &str, value: &str) -> Expr {
    let as_written = has(key, Op::Equal.of([Expr::Element(0), Expr::text(value)]));
    if unknown::is_in(value) { Switch::Coincidence.between(as_written, has(key, may_be(value))) } else { as_written }
}

fn may_be(partly_unknown: &str) -> Expr {
    let (mut pieces, mut fillings) = (Vec::new(), Vec::new());
    open_text::push(partly_unknown, &mut pieces, &mut fillings);
    let test = if pieces == [Piece::Hole(0)] { Op::Equal } else { Op::Matches(Pattern::glob(pieces, false).into()) };
    test.of([Expr::Element(0)].into_iter().chain(fillings)).holds()
}

pub fn is_one_of<S: AsRef<str>>(key: &str, values: impl IntoIterator<Item = S>) -> Expr {
    Expr::any_of(values.into_iter().map(|value| is(key, value.as_ref())))
}

pub fn starts_with(key: &str, start: &str) -> Expr {
    let pieces = Piece::literal(start).chain([Piece::AnyRun(Reach::Everything)]);
    has(key, Expr::Element(0).matching(Pattern::glob(pieces.collect(), false)))
}

pub fn is_given(key: &str) -> Expr {
    Op::Present.of([Expr::Attribute(attribute(key))])
}

/// A request is for a path or for a resource, and an empty name or namespace is none.
pub fn invariants(_: &Schema) -> Vec<Expr> {
    let is_absent = |key| is_given(key).negated();
    let for_path = Expr::all_of([is_given(PATH)].into_iter().chain([API_GROUP, TYPE, NAME, NAMESPACE].map(is_absent)));
    let for_resource = Expr::all_of([is_absent(PATH), is_given(API_GROUP), is_given(TYPE)]);
    vec![Expr::any_of([for_path, for_resource]), is(NAME, "").negated(), is(NAMESPACE, "").negated()]
}

/// A service account is in its groups. Only the groups that the policies name need be said.
pub fn lemmas(_: &Schema, entries: &[&Entry]) -> Vec<Expr> {
    let mut named = BTreeSet::new();
    let mut look = |part: &Expr| {
        if let Expr::Literal(Scalar::Text(text)) = part
            && (text.starts_with(SERVICE_ACCOUNTS) || &**text == AUTHENTICATED)
        {
            named.insert(text.to_string());
        }
    };
    entries.iter().flat_map(|entry| entry.root.children()).for_each(|binding| binding.target.visit(&mut look));
    let membership = |group: &String| {
        let members = match group.strip_prefix(SERVICE_ACCOUNTS).filter(|rest| !rest.is_empty()) {
            Some(rest) => format!("{SERVICE_ACCOUNT}{}:", rest.strip_prefix(':').filter(|own| !own.contains(':'))?),
            None => SERVICE_ACCOUNT.into(),
        };
        Some(Expr::any_of([starts_with(USER, &members).negated(), is(GROUPS, group)]))
    };
    named.iter().filter_map(membership).collect()
}

pub fn complete(request: &mut Request) {
    for key in [NAME, NAMESPACE] {
        if request.text(key) == Some("") {
            request.set(key, Value::Missing);
        }
    }
    if request.text(TYPE).is_some() && *request.get(API_GROUP) == Value::Missing {
        request.set(API_GROUP, Value::One(Scalar::text("")));
    }
    let Some(account) = request.text(USER).and_then(|user| user.strip_prefix(SERVICE_ACCOUNT)) else { return };
    let of_namespace = account.split_once(':').map(|(namespace, _)| format!("{SERVICE_ACCOUNTS}:{namespace}"));
    for group in [SERVICE_ACCOUNTS.into(), AUTHENTICATED.into()].into_iter().chain(of_namespace).map(Scalar::text) {
        if !request.get(GROUPS).items().contains(&group) {
            request.add(GROUPS, &Value::One(group));
        }
    }
}

/// A group in which the request's type of resource exists, or a type that its group has.
pub fn samples(attribute: &Attr, request: &Request) -> Vec<String> {
    const USUAL: [(&str, &str); 8] = [
        ("", "pods"),
        ("", "secrets"),
        ("apps", "deployments"),
        ("apps", "daemonsets"),
        ("apps", "statefulsets"),
        ("batch", "jobs"),
        ("rbac.authorization.k8s.io", "roles"),
        ("networking.k8s.io", "ingresses"),
    ];
    let found = match &*attribute.key {
        API_GROUP => USUAL.iter().find(|(_, kind)| request.text(TYPE) == Some(kind)).map(|(group, _)| *group),
        TYPE if request.text(TYPE) == Some("pods") => Some(
            USUAL.iter().find(|(group, _)| request.text(API_GROUP) == Some(group)).map_or("widgets", |(_, kind)| kind),
        ),
        _ => None,
    };
    Vec::from_iter(found.map(String::from))
}
