//! Principals. `subject/id` is the value of `aws:PrincipalArn`, or a service's or identity provider's name.

use super::keys;
use super::text::{self, Matching};
use crate::common::words::quoted;
use crate::policy::{Attr, Expr, Op, Pattern, Piece, Reach, Schema};
use std::sync::{Arc, LazyLock};

pub const KINDS: [&str; 4] = ["AWS", "Service", "Federated", "CanonicalUser"];

/// Principals that belong to an account matching the wildcard pattern `account`.
pub fn in_account(account: &str, wildcards: bool) -> Result<Expr, String> {
    let field = account.chars().map(|c| match c {
        '*' if wildcards => "[^:]*".into(),
        '?' if wildcards => "[^:]".into(),
        _ => regex::escape(c.encode_utf8(&mut [0; 4])),
    });
    let field: String = field.collect();
    let source =
        format!("arn:aws[a-z-]*:(?:iam::{field}:(?:root|(?:user|role)/(?s:.*))|sts::{field}:federated-user/(?s:.*))");
    let pattern = Pattern::regex(&source)?;
    let (mut pattern, sample) = match account {
        "*" if wildcards => (pattern.worded("is", "an AWS principal".into()), keys::ACCOUNTS[0]),
        _ => (pattern.worded("is in account", quoted(account)), account),
    };
    pattern.samples = ["example", "other"].map(|role| format!("arn:aws:iam::{sample}:role/{role}")).into();
    Ok(Expr::Element(0).matching(pattern))
}

/// The test that `aws:PrincipalArn` and `aws:PrincipalAccount` have values.
pub fn is_aws_principal() -> Expr {
    static TEST: LazyLock<Expr> = LazyLock::new(|| in_account("*", true).unwrap_or(Expr::FALSE));
    TEST.clone()
}

fn having(attribute: Attr, test: Expr) -> Expr {
    Op::Any.of([Expr::Bag(attribute), test])
}

/// The account, role name and session name of an assumed-role ARN.
pub fn session_parts(arn: &str) -> Option<(String, &str, &str)> {
    let (start, rest) = arn.split_once(":assumed-role/")?;
    let (role, session) = rest.split_once('/')?;
    Some((start.replacen(":sts:", ":iam:", 1), role, session))
}

pub fn test(kind: &str, name: &str) -> Result<Expr, String> {
    let is = |test| having(keys::subject(), test);
    let exactly = |text: &str| text::test(text, Matching::Exact, false);
    let labelled = || Ok::<_, String>(having(keys::plain(keys::PRINCIPAL_TYPE).into(), exactly(kind)?));
    let is_service_name =
        (name.contains(".amazonaws.com") || name.contains(".aws.")) && name != "cognito-identity.amazonaws.com";
    let fields: Vec<&str> = name.splitn(6, ':').collect();
    Ok(match (kind, &fields[..]) {
        ("AWS", ["*"]) => Expr::TRUE,
        ("AWS", [account] | ["arn", _, "iam", "", account, "root"])
            if !name.starts_with("AID") && !name.starts_with("ARO") =>
        {
            is(in_account(account, false)?)
        }
        ("AWS", _) => match session_parts(name) {
            Some((account, role, session)) => {
                let with_path = text::test(&format!("{account}:role/*/{role}"), Matching::Arn, false)?;
                let role = Expr::any_of([exactly(&format!("{account}:role/{role}"))?, with_path]);
                Expr::all_of([is(role), having(keys::plain(keys::SESSION).into(), exactly(session)?)])
            }
            None => is(text::test(name, Matching::Arn, false)?),
        },
        ("Service", ["*"]) => is(text::test("*.amazonaws.com", Matching::Wildcards, false)?),
        (_, ["*"]) => is(is_aws_principal().negated()),
        // A trust policy can only name a provider in the role's own account, so a placeholder there fits any.
        ("Federated", ["arn", partition, "iam", "", account, provider])
            if account.starts_with(['<', '[', '$', '{']) =>
        {
            is(text::test(&format!("arn:{partition}:iam::*:{provider}"), Matching::Arn, false)?)
        }
        ("Service" | "Federated", _) if (kind == "Service") != is_service_name && !name.starts_with('<') => {
            Expr::all_of([is(exactly(name)?), labelled()?])
        }
        _ => is(exactly(name)?),
    })
}

/// `aws:PrincipalAccount` is the account in the principal's ARN, where it is read as a key of its own.
pub fn invariants(schema: &Schema) -> Vec<Expr> {
    let Some(profile) = schema
        .get(&keys::context_key(keys::PRINCIPAL_ACCOUNT))
        .filter(|profile| profile.kinds == [crate::policy::Kind::Text])
    else {
        return Vec::new();
    };
    let account = Expr::Attribute(profile.attribute.clone());
    let any = Piece::AnyRun(Reach::Field);
    let start = Piece::literal("arn:").chain([any, Piece::Char(':'), any]).chain(Piece::literal("::"));
    let mut arn = Pattern::glob(
        start.chain([Piece::Hole(0), Piece::Char(':'), Piece::AnyRun(Reach::Everything)]).collect(),
        false,
    );
    arn.samples = vec![format!("arn:aws:iam::{}:role/example", Pattern::hole_mark(0))];
    let is_aws = having(keys::subject(), is_aws_principal());
    let agree = having(keys::subject(), Op::Matches(Arc::new(arn)).of([Expr::Element(0), account.clone()]).holds());
    let one_field = account.clone().matching(Pattern::glob(vec![any], false));
    vec![Expr::any_of([
        Expr::all_of([is_aws.clone(), agree, one_field]),
        Expr::all_of([is_aws.negated(), Op::Present.of([account]).negated()]),
    ])]
}
