//! Who a policy with principals lets in: anyone at all, or an account that is new to it.

use super::facts;
use super::survey::{Survey, action_is, is_absent, subject_matches, value_is};
use crate::common::words::listed;
use crate::lang::document::Node;
use crate::lang::iam::{keys, principal};
use crate::policy::{Attr, Danger, Expr, Gain, Listed, Op, Request, Requests, Risk, Scalar, Value, unknown};

const WITH_WEB_IDENTITY: &str = "sts:AssumeRoleWithWebIdentity";
/// A region is searched for at most so many parties. Any more count as new.
const MOST_PARTIES: usize = 64;
const PARTIES_NAMED: usize = 3;
/// How templates write the account that they are deployed to.
const OWN_ACCOUNT: [&str; 3] = ["${account_id}", "${AWS::AccountId}", "${ResourceAccount}"];
const OWNER_KEYS: [&str; 2] = ["ResourceAccount", "ResourceOrgID"];
/// A role in an account that no policy names.
const UNNAMED_ROLE: &str = "arn:aws:iam::909090909090:role/*";
/// The keys by which a policy picks out those who act for an organisation or an account.
const PARTY_KEYS: [(&str, &str); 6] = [
    ("aws:PrincipalOrgID", "organisation"),
    ("aws:PrincipalOrgPaths", "organisation path"),
    ("aws:SourceOrgID", "organisation"),
    ("aws:SourceAccount", "account"),
    ("aws:SourceOwner", "account"),
    ("kms:CallerAccount", "account"),
];

/// The subject that a region names by an unknown, if it asks for a claim of the provider that `stranger` uses.
fn provider_behind_unknown(survey: &mut Survey<'_>, region: Requests, stranger: &Node) -> Option<Expr> {
    let (_, provider) = facts::texts(stranger, "subject").find_map(|subject| subject.split_once(":oidc-provider/"))?;
    let claims = starting_with(survey, &[keys::context_key(&format!("{provider}:"))]);
    claims.first()?;
    let request = survey.inquiry.find(&[region])?;
    let subject = value_is(&keys::subject(), request.text(keys::SUBJECT).filter(|own| unknown::is_in(own))?);
    let without_claims = survey.inquiry.meeting(&Expr::all_of(claims.iter().map(is_absent).chain([subject.clone()])));
    survey.inquiry.find(&[region, without_claims]).is_none().then_some(subject)
}

fn starting_with(survey: &Survey<'_>, starts: &[String]) -> Vec<Attr> {
    let mut attributes = survey.inquiry.attributes();
    attributes.retain(|attribute| starts.iter().any(|start| attribute.key.starts_with(start)));
    attributes
}

/// The requests that one kind of stranger can make.
fn by_stranger(survey: &mut Survey<'_>, region: Requests, stranger: &Node) -> Requests {
    let mut actions: Vec<Expr> = facts::texts(stranger, "actions").map(action_is).collect();
    actions.extend(actions.is_empty().then(|| action_is(WITH_WEB_IDENTITY)));
    let subjects = facts::texts(stranger, "subject").map(subject_matches);
    let subject = Expr::any_of(subjects.chain(provider_behind_unknown(survey, region, stranger)));
    // A placeholder stands for a value that its author will fill in, so it is not the stranger's.
    let lacking = Vec::from_iter(facts::texts(stranger, "lacks").map(keys::context_key).chain(["placeholder/".into()]));
    let absent = Expr::all_of(starting_with(survey, &lacking).iter().map(is_absent));
    let own = Expr::all_of([subject, Expr::any_of(actions), absent, in_no_named_account(survey)]);
    let parts = [
        survey.inquiry.meeting(&own),
        survey.meeting_block(facts::part("every-stranger")),
        survey.meeting_block(stranger.get("Condition")),
    ];
    survey.inquiry.all_of(&parts)
}

/// A variable that is no condition key, such as `${ORG_ID}`, is a blank that a tool fills in, and no stranger's choice.
fn with_blanks_filled(survey: &mut Survey<'_>, region: Requests) -> Requests {
    let filled = |attribute: &Attr| {
        let name = attribute.spellings.first()?.strip_prefix("context/").filter(|name| !name.contains(':'))?;
        let value = if name.to_lowercase().contains("partition") { "aws".into() } else { format!("${{{name}}}") };
        Some(value_is(attribute, &value))
    };
    let blanks = Expr::all_of(survey.inquiry.attributes().iter().filter_map(filled));
    narrowed_if_possible(survey, region, &blanks)
}

fn narrowed_if_possible(survey: &mut Survey<'_>, region: Requests, test: &Expr) -> Requests {
    if *test == Expr::TRUE {
        return region;
    }
    let meeting = survey.inquiry.meeting(test);
    let narrowed = survey.inquiry.all_of(&[region, meeting]);
    if survey.inquiry.find(&[narrowed]).is_some() { narrowed } else { region }
}

/// Where the region asks that the caller belong to the resource's owner, that owner gets a name and stays the same.
fn with_owner_named(survey: &mut Survey<'_>, region: Requests) -> Requests {
    let key = |name: &str| survey.attribute(&keys::context_key(&format!("aws:{name}")));
    let named = |name: &&str| Some(value_is(&key(name)?, &format!("${{{name}}}")));
    let owner = Expr::all_of(OWNER_KEYS.iter().filter_map(named));
    narrowed_if_possible(survey, region, &owner)
}

pub fn dangers(survey: &mut Survey<'_>, gain: Gain<'_>) -> Vec<Danger> {
    let requests = with_blanks_filled(survey, gain.region.requests);
    let gain = Gain { region: Listed { requests, ..gain.region }, ..gain };
    let (public, mut new_account) = (public(survey, gain), new_account(survey, gain));
    if let Some(danger) = new_account.as_mut().filter(|_| public.is_some()) {
        danger.text = "That takes in accounts or providers that had no access before.".into();
    }
    public.into_iter().chain(new_account).collect()
}

fn public(survey: &mut Survey<'_>, gain: Gain<'_>) -> Option<Danger> {
    facts::rows("strangers").iter().find_map(|stranger| {
        let theirs = by_stranger(survey, gain.region.requests, stranger);
        let theirs = survey.inquiry.all_of(&[gain.region.requests, theirs]);
        survey.inquiry.find(&[theirs])?;
        let lifelike = survey.meeting_block(stranger.get("example"));
        let lifelike = survey.inquiry.all_of(&[theirs, lifelike]);
        let example = if survey.inquiry.find(&[lifelike]).is_some() { lifelike } else { theirs };
        let text = format!("{} can do this.", facts::texts(stranger, "who").collect::<String>());
        Some(Danger { risk: Risk::Public, text, actions: Vec::new(), example, relies_on: Vec::new() })
    })
}

/// An account, an organisation or an identity provider.
struct Party {
    /// `None` for a service, and for the policy's own account.
    name: Option<String>,
    requests: Requests,
}

fn account_in(subject: &str) -> Option<&str> {
    match subject.splitn(6, ':').collect::<Vec<_>>()[..] {
        ["arn", _, "iam" | "sts", "", account, name] if !name.contains("-provider/") => Some(account),
        _ => None,
    }
}

fn named(survey: &Survey<'_>, noun: &str, value: &str) -> Option<String> {
    let shown = survey.inquiry.shown(value);
    (!OWN_ACCOUNT.contains(&&*shown)).then(|| format!("{noun} {shown}"))
}

/// The key, if any, without which the request would not be in the region.
fn deciding_key(survey: &Survey<'_>, region: Requests, request: &Request) -> Option<(Attr, &'static str)> {
    PARTY_KEYS.iter().find_map(|(name, noun)| {
        let (key, mut without) = (survey.attribute(&keys::context_key(name))?, request.clone());
        without.set(&key.key, Value::Missing);
        (!survey.inquiry.holds(region, &without)).then_some((key, *noun))
    })
}

/// Whether a wildcard lets the value in, so that it is only the solver's example.
fn is_one_of_many(survey: &Survey<'_>, region: Requests, request: &Request, key: &Attr, value: &str) -> bool {
    let mut other = request.clone();
    other.set(&key.key, Value::bag(vec![Scalar::text(format!("{value}~"))]));
    survey.inquiry.holds(region, &other)
}

fn party_of(survey: &mut Survey<'_>, region: Requests, request: &Request) -> Party {
    let subject = request.text(keys::SUBJECT).unwrap_or_default();
    let (name, test) = match (deciding_key(survey, region, request), account_in(subject)) {
        (Some((key, noun)), _) => {
            let value = request.get(&key.key).items().first().map(|value| value.plain()).unwrap_or_default();
            let name = if is_one_of_many(survey, region, request, &key, &value) {
                Some(format!("any {noun} that matches"))
            } else {
                named(survey, noun, &value)
            };
            (name, value_is(&key, &value))
        }
        (None, Some(account)) => {
            let is_inside = principal::in_account(account, false).unwrap_or(Expr::FALSE).under(&[]);
            (named(survey, "account", account), Op::Any.of([Expr::Bag(keys::subject()), is_inside]))
        }
        (None, None)
            if subject.ends_with(".amazonaws.com")
                && !subject.starts_with("arn:")
                && !subject.starts_with("cognito-identity.") =>
        {
            (None, value_is(&keys::subject(), subject))
        }
        (None, None) => {
            let is_unknown = unknown::is_in(subject) && !subject.starts_with("arn:");
            let noun = if is_unknown { "the account of" } else { "provider" };
            (named(survey, noun, subject), value_is(&keys::subject(), subject))
        }
    };
    Party { name, requests: survey.inquiry.meeting(&test) }
}

/// Whether the base lets a party in for what it is, and not for something else that a request of its may have.
fn had_access(survey: &mut Survey<'_>, gain: Gain<'_>, party: &Party, request: &Request) -> bool {
    let others = PARTY_KEYS.iter().filter_map(|(name, _)| survey.attribute(&keys::context_key(name)));
    let others: Vec<Attr> = others.filter(|key| !survey.inquiry.bears_on(party.requests, &key.key)).collect();
    let is_by_key = !survey.inquiry.bears_on(party.requests, keys::SUBJECT);
    let mut tests: Vec<Expr> =
        others.iter().filter(|key| *request.get(&key.key) == Value::Missing).map(is_absent).collect();
    if is_by_key {
        tests.push(Expr::any_of([UNNAMED_ROLE, "*.amazonaws.com"].map(subject_matches)));
    }
    let on_its_own = survey.inquiry.meeting(&Expr::all_of(tests));
    survey.inquiry.find(&[gain.granted.base, party.requests, on_its_own]).is_some()
}

/// The caller's account is the stranger's, if it has one. The solver cannot always derive that from the ARN.
fn in_no_named_account(survey: &Survey<'_>) -> Expr {
    let key = survey.attribute(&keys::context_key(keys::PRINCIPAL_ACCOUNT));
    let is_strangers = |(key, account)| Expr::any_of([is_absent(&key), value_is(&key, account)]);
    key.zip(account_in(UNNAMED_ROLE)).map_or(Expr::TRUE, is_strangers)
}

/// Requests that come from no account or organisation that the policy names.
fn of_unnamed_party(survey: &mut Survey<'_>) -> Requests {
    let keys = PARTY_KEYS.iter().filter_map(|(name, _)| survey.attribute(&keys::context_key(name)));
    let tests: Vec<Expr> =
        keys.map(|key| is_absent(&key)).chain([subject_matches(UNNAMED_ROLE), in_no_named_account(survey)]).collect();
    survey.inquiry.meeting(&Expr::all_of(tests))
}

fn had_no_access(who: &str, example: Requests) -> Danger {
    let text = format!("Before, {who} had no access.");
    Danger { risk: Risk::NewAccount, text, actions: Vec::new(), example, relies_on: Vec::new() }
}

fn new_account(survey: &mut Survey<'_>, gain: Gain<'_>) -> Option<Danger> {
    let requests = with_owner_named(survey, gain.region.requests);
    let gain = Gain { region: Listed { requests, ..gain.region }, ..gain };
    let unnamed = of_unnamed_party(survey);
    let example = survey.inquiry.all_of(&[gain.region.requests, unnamed]);
    if survey.inquiry.find(&[example]).is_none() {
        return new_named_parties(survey, gain);
    }
    let is_new = survey.inquiry.find(&[gain.granted.base, unnamed]).is_none();
    is_new.then(|| had_no_access("accounts that the policy does not name", example))
}

fn new_named_parties(survey: &mut Survey<'_>, gain: Gain<'_>) -> Option<Danger> {
    let (mut unseen, mut newcomers, mut example) = (gain.region.requests, Vec::new(), None);
    let mut requests_left = MOST_PARTIES;
    while let Some(request) = survey.inquiry.find(&[unseen]).filter(|_| newcomers.len() <= PARTIES_NAMED) {
        let party = party_of(survey, gain.region.requests, &request);
        let is_new = requests_left == 0 || !had_access(survey, gain, &party, &request);
        if let Some(name) = party.name.filter(|_| is_new).or((requests_left == 0).then(|| "others".into())) {
            newcomers.push(name);
            example.get_or_insert(party.requests);
        }
        requests_left = requests_left.saturating_sub(1);
        unseen = survey.inquiry.all_of(&[unseen, survey.inquiry.outside(party.requests)]);
    }
    let example = survey.inquiry.all_of(&[gain.region.requests, example?]);
    newcomers.sort();
    newcomers.dedup();
    if newcomers.len() > PARTIES_NAMED {
        newcomers.splice(PARTIES_NAMED.., ["others".into()]);
    }
    Some(had_no_access(&listed(&newcomers, "and"), example))
}
