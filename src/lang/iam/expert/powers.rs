//! Access that is dangerous in itself: all of IAM, and secrets.

use super::survey::{Survey, among, candidates};
use super::{arn_format, facts};
use crate::common::words::listed_within;
use crate::lang::document::Node;
use crate::lang::iam::catalogue::{self, Action};
use crate::lang::iam::keys;
use crate::policy::{Danger, Gain, Listed, Request, Requests, Risk, Scalar, Value};

const ACTIONS_NAMED: usize = 3;
/// A name that no policy singles out, so what holds of it holds of most.
const ANY_NAME: &str = "zq7-any";
/// Where these are granted beside all of IAM, so is nearly everything.
const OTHER_SERVICES: [&str; 4] =
    ["s3:DeleteBucket", "ec2:TerminateInstances", "kms:Decrypt", "organizations:CloseAccount"];

/// Whether a set holds each action that applies to a resource, in a request that is otherwise like this one.
fn holds_all(survey: &Survey<'_>, set: Requests, actions: &[&Action], like: &Request) -> bool {
    let resource = like.text(keys::RESOURCE).unwrap_or_default();
    let account = resource.split(':').nth(4).filter(|account| !account.is_empty()).unwrap_or(keys::ACCOUNTS[0]);
    let partition = resource.split(':').nth(1).filter(|partition| !partition.is_empty()).unwrap_or("aws");
    let holds = |action: &Action, format: &str| {
        let (mut request, arn) =
            (like.clone(), arn_format::sample(&format.replace("${Partition}", partition), account, ANY_NAME));
        request.set(keys::ACTION, Value::One(Scalar::text(&*action.name)));
        request.set(keys::RESOURCE, Value::One(Scalar::text(arn)));
        survey.inquiry.holds(set, &request)
    };
    // A few of IAM's actions are on an organisation's resources or on AWS's own.
    let is_own =
        |action: &Action, format: &str| !action.name.starts_with("iam:") || format.contains(":iam::${Account}:");
    let format_of = |action: &Action| action.formats.iter().copied().find(|format| is_own(action, format));
    actions.iter().all(|action| format_of(action).is_none_or(|format| holds(action, format)))
}

pub fn admin(survey: &mut Survey<'_>, gain: Gain<'_>) -> Option<Danger> {
    let (region, of_iam) = (gain.region.requests, candidates(Listed { actions: &["iam:*".into()], ..gain.region }));
    let listed = among(of_iam.iter().map(|action| &*action.name).chain(OTHER_SERVICES), gain.region);
    let action = survey.first_in(region, &listed)?;
    let all_of_iam = catalogue::matching("iam:*");
    let everything = || all_of_iam.iter().copied().chain(OTHER_SERVICES.into_iter().filter_map(catalogue::named));
    let doing = survey.plainly_doing(action, region);
    let request = survey.inquiry.find(&[region, doing])?;
    let is_new = |actions: &[&Action]| {
        holds_all(survey, gain.granted.head, actions, &request)
            && !holds_all(survey, gain.granted.base, actions, &request)
    };
    let text = if gain.region.actions.is_empty() && is_new(&Vec::from_iter(everything())) {
        "That makes it an administrator."
    } else if is_new(&all_of_iam) {
        "That gives it all of IAM, so it can give itself any other access."
    } else {
        return None;
    };
    let example = survey.inquiry.all_of(&[region, doing]);
    Some(Danger { risk: Risk::Admin, text: text.into(), actions: Vec::new(), example, relies_on: Vec::new() })
}

pub fn of_permission_set(gain: Gain<'_>) -> Danger {
    Danger {
        risk: Risk::Credentials,
        text: "That gives it all that the permission set allows.".into(),
        actions: vec![keys::SIGN_IN.into()],
        example: gain.region.requests,
        relies_on: Vec::new(),
    }
}

/// `is_wanted` picks from the actions that give out credentials.
pub fn credentials(survey: &mut Survey<'_>, gain: Gain<'_>, is_wanted: fn(&&str) -> bool) -> Option<Danger> {
    let names = facts::rows("credentials").iter().filter_map(Node::as_text).filter(is_wanted);
    let mut actions = among(names, gain.region);
    actions.sort_by_key(|action| action.name != "secretsmanager:GetSecretValue");
    let gained = survey.all_in(gain.region.requests, &actions);
    let doing = survey.plainly_doing(gained.first()?, gain.region.requests);
    let actions: Vec<String> = gained.iter().map(|action| action.name.clone()).collect();
    Some(Danger {
        risk: Risk::Credentials,
        text: format!("It gets secrets or credentials by {}.", listed_within(&actions, ACTIONS_NAMED)),
        example: survey.inquiry.all_of(&[gain.region.requests, doing]),
        actions,
        relies_on: Vec::new(),
    })
}
