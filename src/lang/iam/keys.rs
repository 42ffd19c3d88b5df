//! The attributes of an IAM request.

use crate::policy::{Attr, Attribute, Expr, Op, Typing};

pub const SUBJECT: &str = "subject/id";
pub const ACTION: &str = "action/id";
pub const RESOURCE: &str = "resource/id";
pub const INPUT: &str = "input/";
pub const SESSION: &str = "subject/session";
pub const PRINCIPAL_TYPE: &str = "subject/type";
pub const PRINCIPAL_ARN: &str = "aws:PrincipalArn";
pub const PRINCIPAL_ACCOUNT: &str = "aws:PrincipalAccount";
pub const ACCOUNTS: [&str; 2] = ["123456789012", "210987654321"];

/// The global keys that AWS lists as multivalued.
const MULTI_VALUED_GLOBAL_KEYS: [&str; 7] = [
    "aws:tagkeys",
    "aws:calledvia",
    "aws:principalorgpaths",
    "aws:principalservicenameslist",
    "aws:resourceorgpaths",
    "aws:sourceorgpaths",
    "aws:vpceorgpaths",
];

/// The global keys that AWS lists as having one value. A name that ends in `/` is followed by a tag's.
const SINGLE_VALUED_GLOBAL_KEYS: &str = "assumedroot calledviafirst calledvialast chatbotsourcearn currenttime \
    ec2instancesourceprivateipv4 ec2instancesourcevpc epochtime federatedprovider multifactorauthage \
    multifactorauthpresent principalaccount principalarn principalisawsservice principalorgid principalservicename \
    principaltag/ principaltype referer requestedregion requesttag/ resourceaccount resourceorgid resourcetag/ \
    securetransport sourceaccount sourcearn sourceidentity sourceip sourceorgid sourceowner sourcevpc sourcevpcarn \
    sourcevpce tokenissuetime useragent userid username viaawsservice vpceaccount vpceorgid vpcsourceip";

/// One on each line, written as `SINGLE_VALUED_GLOBAL_KEYS` are.
const MULTI_VALUED_SERVICE_KEYS: &str = include_str!("data/multivalued-keys.txt");

/// By how a key's name ends.
const SAMPLES: [(&str, &[&str]); 14] = [
    ("account", &ACCOUNTS),
    ("accountid", &ACCOUNTS),
    ("owner", &["alice", "bob"]),
    ("region", &["us-east-1", "eu-west-1", "ap-south-1"]),
    ("username", &["alice", "bob"]),
    ("userid", &["AIDAEXAMPLE1", "AIDAEXAMPLE2"]),
    ("orgid", &["o-example1", "o-example2"]),
    ("vpce", &["vpce-0example1", "vpce-0example2"]),
    ("vpc", &["vpc-0example1", "vpc-0example2"]),
    ("ip", &["203.0.113.10", "198.51.100.10", "10.0.0.10", "2001:db8::10"]),
    ("service", &["ec2.amazonaws.com", "lambda.amazonaws.com"]),
    ("servicename", &["ec2.amazonaws.com", "lambda.amazonaws.com"]),
    ("arn", &["arn:aws:iam::123456789012:role/example"]),
    ("time", &["2025-01-01T00:00:00Z"]),
];

pub fn plain(key: &str) -> Attribute {
    Attribute { key: key.into(), typing: Typing::Textual, ..Attribute::default() }
}

/// That a setting of a template, which decides whether a statement exists, has this value.
pub fn input_is(name: &str, value: &str) -> Expr {
    let input = plain(&format!("{INPUT}{name}")).into();
    Op::Any.of([Expr::Bag(input), Op::Equal.of([Expr::Element(0), Expr::text(value)])])
}

pub fn subject() -> Attr {
    Attribute {
        required: true,
        samples: &[
            "arn:aws:iam::123456789012:role/example",
            "arn:aws:iam::210987654321:role/example",
            "ec2.amazonaws.com",
        ],
        ..plain(SUBJECT)
    }
    .into()
}

pub fn action() -> Attr {
    Attribute {
        required: true,
        values_ignore_case: true,
        samples: &["s3:GetObject", "ec2:RunInstances", "iam:CreateUser", "sqs:SendMessage"],
        ..plain(ACTION)
    }
    .into()
}

pub fn resource() -> Attr {
    Attribute { required: true, samples: &["arn:aws:s3:::example"], ..plain(RESOURCE) }.into()
}

/// Stands for using a permission set. It is a call of the access portal, which no policy names.
pub const SIGN_IN: &str = "sso:GetRoleCredentials";

pub fn context_key(name: &str) -> String {
    format!("context/{}", name.to_ascii_lowercase())
}

/// Whether an attribute is one of the global keys that hold several values.
pub fn is_global_set(attribute: &str) -> bool {
    let name = attribute.strip_prefix("context/").unwrap_or_default();
    MULTI_VALUED_GLOBAL_KEYS.iter().any(|key| name.eq_ignore_ascii_case(key))
}

fn is_listed(key: &str, mut names: impl Iterator<Item = &'static str>) -> bool {
    names.any(|name| if name.ends_with('/') { key.starts_with(name) } else { key == name })
}

/// Whether AWS says that this key, in lower case, has one value.
fn is_single_global(key: &str) -> bool {
    key.strip_prefix("aws:").is_some_and(|name| is_listed(name, SINGLE_VALUED_GLOBAL_KEYS.split_whitespace()))
}

/// Whether a set operator elsewhere, or AWS's own list, can give this attribute several values.
pub fn may_be_set(attribute: &Attr) -> bool {
    attribute.key.strip_prefix("context/").is_some_and(|key| !is_single_global(key))
}

/// A condition key. `as_set` is whether a set operator reads it.
pub fn context(name: &str, as_set: bool) -> Attr {
    let lower = name.to_ascii_lowercase();
    let multi_valued = !is_single_global(&lower)
        && (as_set
            || MULTI_VALUED_GLOBAL_KEYS.contains(&&*lower)
            || is_listed(&lower, MULTI_VALUED_SERVICE_KEYS.lines()));
    let samples = SAMPLES
        .iter()
        .find(|(end, _)| lower.ends_with(end))
        .map_or(&["example", "example2"][..], |(_, samples)| samples);
    Attribute { spellings: vec![format!("context/{name}")], multi_valued, samples, ..plain(&context_key(name)) }.into()
}

pub fn named(name: &str) -> Option<Attr> {
    let key = name.strip_prefix("context/")?;
    Some(if key.eq_ignore_ascii_case(PRINCIPAL_ARN) { subject() } else { context(key, false) })
}
