//! The attributes of an IAM request.

use crate::policy::{Attr, Attribute, Typing};

pub const SUBJECT: &str = "subject/id";
pub const ACTION: &str = "action/id";
pub const RESOURCE: &str = "resource/id";
pub const SESSION: &str = "subject/session";
pub const PRINCIPAL_TYPE: &str = "subject/type";
pub const PRINCIPAL_ARN: &str = "aws:PrincipalArn";
pub const PRINCIPAL_ACCOUNT: &str = "aws:PrincipalAccount";
pub const ACCOUNTS: [&str; 2] = ["123456789012", "210987654321"];

/// Every other global key has one value.
const MULTI_VALUED_GLOBAL_KEYS: [&str; 7] = [
    "aws:tagkeys",
    "aws:calledvia",
    "aws:principalorgpaths",
    "aws:principalservicenameslist",
    "aws:resourceorgpaths",
    "aws:sourceorgpaths",
    "aws:vpceorgpaths",
];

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

pub fn context_key(name: &str) -> String {
    format!("context/{}", name.to_ascii_lowercase())
}

/// Whether an attribute is one of the global keys that hold several values.
pub fn is_global_set(attribute: &str) -> bool {
    let name = attribute.strip_prefix("context/").unwrap_or_default();
    MULTI_VALUED_GLOBAL_KEYS.iter().any(|key| name.eq_ignore_ascii_case(key))
}

/// A condition key. `as_set` is whether a set operator reads it.
pub fn context(name: &str, as_set: bool) -> Attr {
    let lower = name.to_ascii_lowercase();
    let multi_valued = if lower.starts_with("aws:") { MULTI_VALUED_GLOBAL_KEYS.contains(&&*lower) } else { as_set };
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
