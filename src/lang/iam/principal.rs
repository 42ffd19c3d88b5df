//! Principals. `subject/id` is the value of `aws:PrincipalArn`, or a service's or identity provider's name.

use super::text::{self, Matching};
use super::{doubts, keys};
use crate::common::words::quoted;
use crate::policy::{Attr, Entry, Expr, Kind, Op, Pattern, Piece, Reach, Schema, Switch, unknown};
use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

pub const KINDS: [&str; 4] = ["AWS", "Service", "Federated", "CanonicalUser"];
pub const PARTITIONS: [&str; 8] =
    ["aws", "aws-cn", "aws-us-gov", "aws-eusc", "aws-iso", "aws-iso-b", "aws-iso-e", "aws-iso-f"];
const COGNITO: &str = "cognito-identity.amazonaws.com";

/// Principals that belong to an account matching the wildcard pattern `account`.
pub fn in_account(account: &str, wildcards: bool) -> Result<Expr, String> {
    in_account_of("aws", account, wildcards)
}

/// An account's number does not say its partition, and is the same as its `arn:aws:` form, so `aws` admits all.
fn in_account_of(partition: &str, account: &str, wildcards: bool) -> Result<Expr, String> {
    let other = PARTITIONS[1..].iter().copied().find(|other| *other == partition);
    let (partitions, partition) = (other.map_or_else(|| PARTITIONS.join("|"), Into::into), other.unwrap_or("aws"));
    let field = account.chars().map(|c| match c {
        '*' if wildcards => "[^:]*".into(),
        '?' if wildcards => "[^:]".into(),
        _ => regex::escape(c.encode_utf8(&mut [0; 4])),
    });
    let field: String = field.collect();
    let source = format!(
        "arn:(?:{partitions}):(?:iam::{field}:(?:root|(?:user|role)/(?s:.*))|sts::{field}:federated-user/(?s:.*))"
    );
    let pattern = Pattern::regex(&source)?;
    let (mut pattern, sample) = match account {
        "*" if wildcards => (pattern.worded("is", "an AWS principal".into()), keys::ACCOUNTS[0]),
        _ if wildcards && account.contains(['*', '?']) => {
            (pattern.worded("is in an account matching", quoted(account)), account)
        }
        _ if other.is_some() => {
            (pattern.worded("is in account", format!("{} of {partition}", quoted(account))), account)
        }
        _ => (pattern.worded("is in account", quoted(account)), account),
    };
    let kinds =
        [("iam", "role/example"), ("iam", "role/other"), ("iam", "user/alice"), ("sts", "federated-user/alice")];
    pattern.samples = kinds.map(|(service, name)| format!("arn:{partition}:{service}::{sample}:{name}")).into();
    pattern.samples.push(format!("arn:aws-us-gov:iam::{sample}:role/example"));
    let named = Expr::Element(0).matching(pattern);
    if !unknown::is_in(account) {
        return Ok(named);
    }
    let any_account = text::plain_test(&format!("arn:*:*::{account}:*"), Matching::Arn)?.under(&[Switch::Coincidence]);
    Ok(Switch::Coincidence.between(named, Expr::all_of([is_aws_principal(), any_account])))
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

/// The partition and account, where an `AWS` principal is a whole account.
fn account_parts(name: &str) -> Option<(&str, &str)> {
    let is_unique_id = name.starts_with("AID") || name.starts_with("ARO");
    match name.splitn(6, ':').collect::<Vec<_>>()[..] {
        [account] if account != "*" && !is_unique_id && !unknown::is_in(account) => Some(("aws", account)),
        ["arn", partition, "iam", "", account, "root"] => Some((partition, account)),
        _ => None,
    }
}

fn is_role(name: &str) -> bool {
    name.contains(":role/")
}

/// Whom an entry in an Allow's `Principal` reaches. A grant to an account counts only with that account's
/// consent, and one to a role only within the role's limits.
pub fn grantee(kind: &str, name: &str, beside: &[&str]) -> Result<Expr, String> {
    let named = test(kind, name, beside)?;
    Ok(match kind {
        "AWS" if account_parts(name).is_some() => Switch::AccountRefuses.between(named, Expr::FALSE),
        "AWS" if is_role(name) => Switch::BoundaryRefuses.between(named, Expr::FALSE),
        _ => named,
    })
}

/// Whom an entry in a Deny's `NotPrincipal` spares. AWS may test the account, the role and the session in turn,
/// so naming an account or a role need not spare what is in it, nor need naming a member be enough.
pub fn exemption(kind: &str, name: &str, beside: &[&str]) -> Result<Expr, String> {
    let named = test(kind, name, beside)?;
    if kind != "AWS" || name == "*" {
        return Ok(named);
    }
    if let Some((partition, account)) = account_parts(name) {
        let partition = if name == account { "*" } else { partition };
        let root = text::plain_test(&format!("arn:{partition}:iam::{account}:root"), Matching::Arn)?;
        return Ok(sparing_members(having(keys::subject(), root), named, lists_member_of(account, beside)));
    }
    let no_session = Op::Present.of([Expr::Attribute(keys::plain(keys::SESSION).into())]).negated();
    let itself = if is_role(name) { Expr::all_of([named.clone(), no_session]) } else { named.clone() };
    let is_its_session = |other: &&str| {
        session_parts(other).is_some_and(|(start, role, _)| listed_role(&start, role, &[name]).is_some())
    };
    let spared = sparing_members(itself, named, beside.iter().any(is_its_session));
    Ok(if has_owners_in(name, beside) { spared } else { doubts::SPARES_ONLY_WITH_ACCOUNT.between(spared, Expr::FALSE) })
}

/// AWS documents that a list with a member in it spares only that member.
fn sparing_members(itself: Expr, with_members: Expr, lists_a_member: bool) -> Expr {
    if lists_a_member { itself } else { doubts::SPARES_MEMBERS.between(itself, with_members) }
}

fn account_of(arn: &str) -> Option<&str> {
    match arn.splitn(6, ':').collect::<Vec<_>>()[..] {
        ["arn", _, _, _, account, _] => Some(account),
        _ => None,
    }
}

fn lists_member_of(account: &str, list: &[&str]) -> bool {
    list.iter().any(|name| account_parts(name).is_none() && account_of(name) == Some(account))
}

/// Whether the list holds a principal's account and, for a session, its role.
fn has_owners_in(name: &str, list: &[&str]) -> bool {
    let Some(account) = account_of(name) else { return true };
    let has_account = list.iter().filter_map(|other| account_parts(other)).any(|(_, listed)| listed == account);
    has_account && session_parts(name).is_none_or(|(start, role, _)| listed_role(&start, role, list).is_some())
}

fn listed_role<'a>(account: &str, role: &str, list: &[&'a str]) -> Option<&'a str> {
    let (start, end) = (format!("{account}:role/"), format!("/{role}"));
    list.iter().copied().find(|other| other.starts_with(&start) && other.ends_with(&end))
}

/// A session's ARN leaves out its role's path. Role names are unique, so a role listed `beside` it supplies that.
fn role_of_session(account: &str, role: &str, beside: &[&str]) -> Result<Expr, String> {
    match listed_role(account, role, beside) {
        Some(listed) => text::plain_test(listed, Matching::Arn),
        None => Ok(Expr::any_of([
            text::plain_test(&format!("{account}:role/{role}"), Matching::Exact)?,
            text::plain_test(&format!("{account}:role/*/{role}"), Matching::Arn)?,
        ])),
    }
}

/// Marks a test that picks out one principal, which the rest of its account cannot pass.
pub fn by_name(test: Expr) -> Expr {
    Switch::Unnamed.between(test, Expr::FALSE)
}

/// `beside` is the list that `name` is in.
pub fn test(kind: &str, name: &str, beside: &[&str]) -> Result<Expr, String> {
    if let Some((partition, account)) = account_parts(name).filter(|_| kind == "AWS") {
        return Ok(having(keys::subject(), in_account_of(partition, account, false)?));
    }
    let any_service = || text::plain_test("*.amazonaws.com", Matching::Wildcards);
    let is = |test| having(keys::subject(), test);
    let exactly = |text: &str| text::plain_test(text, Matching::Exact);
    let labelled = || Ok::<_, String>(having(keys::plain(keys::PRINCIPAL_TYPE).into(), exactly(kind)?));
    let is_service_name = (name.contains(".amazonaws.com") || name.contains(".aws.")) && name != COGNITO;
    let fields: Vec<&str> = name.splitn(6, ':').collect();
    Ok(match (kind, &fields[..]) {
        ("AWS", ["*"]) => Expr::TRUE,
        ("AWS", _) => match session_parts(name) {
            Some((account, role, session)) => {
                let role = role_of_session(&account, role, beside)?;
                by_name(Expr::all_of([is(role), having(keys::plain(keys::SESSION).into(), exactly(session)?)]))
            }
            None => by_name(is(text::plain_test(name, Matching::Arn)?)),
        },
        ("Service", ["*"]) => is(any_service()?),
        (_, ["*"]) => {
            is(Expr::any_of([Expr::any_of([is_aws_principal(), any_service()?]).negated(), exactly(COGNITO)?]))
        }
        // A trust policy can only name a provider in the role's own account, so a placeholder there fits any.
        ("Federated", ["arn", partition, "iam", "", account, provider])
            if account.starts_with(['<', '[', '$', '{']) =>
        {
            is(text::plain_test(&format!("arn:{partition}:iam::*:{provider}"), Matching::Arn)?)
        }
        ("Service" | "Federated", _) if (kind == "Service") != is_service_name && !name.starts_with('<') => {
            Expr::all_of([is(exactly(name)?), labelled()?])
        }
        _ => is(exactly(name)?),
    })
}

fn account_key(schema: &Schema) -> Option<Expr> {
    let profile = schema.get(&keys::context_key(keys::PRINCIPAL_ACCOUNT))?;
    (profile.kinds == [Kind::Text]).then(|| Expr::Attribute(profile.attribute.clone()))
}

/// `invariants` for each account that the policies name, since the solver cannot derive it through a pattern's hole.
pub fn lemmas(schema: &Schema, entries: &[&Entry]) -> Vec<Expr> {
    let Some(key) = account_key(schema) else { return Vec::new() };
    let mut named = BTreeSet::new();
    let mut look = |expr: &Expr| {
        let Expr::Apply(Op::Matches(pattern), _) = expr else { return };
        let account = pattern.samples.first().and_then(|arn| arn.split_once(":iam::")?.1.split(':').next());
        // A sample also has an account where the pattern has a wildcard or a variable.
        let is_written = |account: &&str| pattern.operand.contains(account) && !account.contains("${#");
        named.extend(account.filter(is_written).map(String::from));
    };
    entries.iter().for_each(|entry| entry.root.visit(&mut |element| element.target.visit(&mut look)));
    let agreement = |account: &String| {
        let inside = having(keys::subject(), in_account(account, false).ok()?);
        let equal = Op::Equal.of([key.clone(), Expr::text(account)]).holds();
        Some([Expr::any_of([inside.clone().negated(), equal.clone()]), Expr::any_of([inside, equal.negated()])])
    };
    named.iter().filter_map(agreement).flatten().collect()
}

/// `aws:PrincipalAccount` is the account in the principal's ARN, where it is read as a key of its own.
pub fn invariants(schema: &Schema) -> Vec<Expr> {
    let Some(account) = account_key(schema) else { return Vec::new() };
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
