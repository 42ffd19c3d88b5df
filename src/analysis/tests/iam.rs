//! Random IAM policies, which reach the reasoning about wildcards and variables.

use super::oracle::{combinations, entry};
use super::{assert_regions_are_exact, seeds, settings};
use crate::analysis::Settings;
use crate::analysis::engine::Session;
use crate::analysis::replay::prepare;
use crate::config::Config;
use crate::policy::{Scalar, Value};
use crate::workspace::Pair;
use fastrand::Rng;
use serde_json::{Value as Json, json};

fn some(random: &mut Rng, options: &[&str]) -> Json {
    let count = random.usize(1..=3);
    json!(random.choose_multiple(options, count))
}

fn statement(random: &mut Rng) -> Json {
    let mut statement = json!({ "Effect": if random.u8(..3) == 0 { "Deny" } else { "Allow" } });
    let actions = ["s3:*", "s3:Get*", "S3:getobject", "s3:PutObject", "s3:*Object", "ec2:*", "*:Get*", "s3:?etAcl"];
    let resources = [
        "arn:aws:s3:::a/*",
        "arn:aws:s3:::a/b",
        "arn:aws:s3:::*/b",
        "arn:aws:*:*:1:*",
        "arn:aws:s3:::a/${aws:username}/*",
        "arn:aws:s3:::a*",
        "arn:aws:s3:::${aws:username}/*",
        "arn:aws:s3:::*/${aws:username}",
    ];
    for (element, options) in [("Action", &actions[..]), ("Resource", &resources)] {
        statement[format!("{}{element}", if random.u8(..5) == 0 { "Not" } else { "" })] =
            if random.u8(..6) == 0 { json!("*") } else { some(random, options) };
    }
    if random.u8(..4) == 0 {
        statement["Principal"] = json!({ "AWS": some(random, &["111111111111", "arn:aws:iam::111111111111:role/a", "arn:aws:iam::222222222222:root"]) });
    }
    let conditions = [
        ("StringEquals", "aws:PrincipalAccount", &["111111111111", "222222222222"][..]),
        ("ArnNotLike", "aws:PrincipalArn", &["arn:aws:iam::*:role/a*"]),
        ("StringNotEquals", "aws:ResourceAccount", &["${aws:PrincipalAccount}", "111111111111"]),
        ("StringLikeIfExists", "aws:username", &["b*", "c"]),
        ("ForAllValues:StringLike", "aws:TagKeys", &["a", "b*"]),
        ("ForAnyValue:StringNotEquals", "aws:TagKeys", &["a", "b"]),
        ("ForAnyValue:StringEquals", "aws:TagKeys", &["${aws:username}", "c"]),
        ("Null", "aws:TagKeys", &["false"]),
        ("NotIpAddress", "aws:SourceIp", &["10.0.0.0/8", "10.1.0.0/16", "2001:db8::/32"]),
        ("NumericLessThan", "s3:max-keys", &["5", "10"]),
        ("BoolIfExists", "aws:SecureTransport", &["false"]),
    ];
    for _ in 0..random.usize(..3) {
        let (operator, key, values) = conditions[random.usize(..conditions.len())];
        statement["Condition"][operator][key] = some(random, values);
    }
    statement
}

#[test]
fn regions_of_iam_policies_hold_exactly_the_changed_requests() {
    let texts = |optional: bool, texts: &[&str]| {
        texts
            .iter()
            .map(|text| Value::bag(text.split(',').map(Scalar::text).collect()))
            .chain(optional.then_some(Value::Missing))
            .collect()
    };
    for seed in seeds(60) {
        let mut random = Rng::with_seed(seed);
        let old: Vec<Json> = (0..random.usize(1..4)).map(|_| statement(&mut random)).collect();
        let mut new = old.clone();
        let (index, other) = (random.usize(..old.len()), statement(&mut random));
        match other.as_object().unwrap().iter().find(|(key, _)| old[index].get(key).is_some() && random.bool()) {
            Some((key, value)) => new[index][key] = value.clone(),
            None => new.push(other),
        }
        let [old, new] =
            [old, new].map(|statements| json!({ "Version": "2012-10-17", "Statement": statements }).to_string());
        let config = Config::default();
        let pair = Pair::new(Some(entry("p.json", &old, &config)), Some(entry("p.json", &new, &config))).unwrap();
        let options = vec![
            (
                "subject/id",
                texts(
                    false,
                    &[
                        "arn:aws:iam::111111111111:role/a",
                        "arn:aws:iam::111111111111:user/b",
                        "arn:aws:iam::222222222222:role/ab",
                        "ec2.amazonaws.com",
                    ],
                ),
            ),
            (
                "action/id",
                texts(false, &["s3:GetObject", "s3:putobject", "s3:GetAcl", "s3:SetAcl", "ec2:GetX", "iam:X"]),
            ),
            (
                "resource/id",
                texts(
                    false,
                    &[
                        "arn:aws:s3:::a/b",
                        "arn:aws:s3:::a/b/c",
                        "arn:aws:s3:::a/a/a",
                        "arn:aws:s3:::b/b",
                        "arn:aws:s3:::c/b",
                        "arn:aws:s3:::ab",
                        "arn:aws:ec2:r:1:x",
                        "*",
                    ],
                ),
            ),
            ("context/aws:username", texts(true, &["a", "b", "c", "d", "a/b"])),
            ("context/aws:ResourceAccount", texts(true, &["111111111111", "222222222222"])),
            ("context/aws:TagKeys", texts(true, &["a", "b", "a,bb", "a,c"])),
            ("context/aws:SourceIp", texts(true, &["10.0.0.1", "10.1.0.1", "192.0.2.1", "2001:db8::1"])),
            ("context/s3:max-keys", texts(true, &["4", "5", "10"])),
            ("context/aws:SecureTransport", texts(true, &["true", "false"])),
        ];
        let requests = |session: &Session| {
            combinations(options.clone(), seed)
                .iter()
                .map(|request| prepare(&pair.new, &session.encoder.schema, request))
                .collect()
        };
        assert_regions_are_exact(
            &pair,
            &config,
            &Settings { ill_typed: false, ..settings(seed) },
            requests,
            &format!("seed {seed}\n{old}\n{new}"),
        );
    }
}
