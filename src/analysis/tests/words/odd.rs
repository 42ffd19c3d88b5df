//! Random IAM edits whose values are easy to word wrongly, and requests that tell the readings apart.

use crate::policy::{Scalar, Value};
use fastrand::Rng;
use serde_json::{Value as Json, json};

const ACTIONS: [&str; 7] = ["s3:*", "s3:Get*", "S3:getobject", "s3:PutObject", "*Object", "*:Get*", "s3:?etObject"];
const ARNS: [&str; 13] = [
    "arn:aws:s3:::a/*",
    "arn:aws:s3:::a/${*}",
    "arn:aws:s3:::a/${?}",
    "arn:aws:s3:::a/?",
    "arn:aws:s3:::a/b",
    "arn:aws:s3:::a/${aws:username}",
    "arn:aws:s3:::a/${$}{aws:username}",
    "arn:aws:s3:::a/${aws:username, '*'}*",
    "arn:aws:s3:::a/\", \\b",
    "arn:aws:s*:r:1:x",
    "arn:aws:s3:r?r:1:x",
    "arn:aws:s3:**",
    "*b",
];
const WORDS: [&str; 9] = ["b", "B", "b*", "*", "?", "b${*}", "${aws:userid}", "${$}{aws:userid}", "a\" or \"b"];
const ON_TEXT: [&str; 4] = ["StringEquals", "StringNotEquals", "StringLike", "StringNotLike"];
const IGNORING_CASE: [&str; 3] = ["StringEqualsIgnoreCase", "StringNotEqualsIgnoreCase", "StringLikeIfExists"];

/// Operators, a key, and values.
type Condition = (&'static [&'static str], &'static str, &'static [&'static str]);

const CONDITIONS: [Condition; 9] = [
    (&ON_TEXT, "aws:username", &WORDS),
    (&IGNORING_CASE, "aws:username", &WORDS),
    (&["ArnLike", "ArnNotLike", "StringLike", "StringEquals"], "aws:SourceArn", &ARNS),
    (&["ForAllValues:StringLike", "ForAnyValue:StringNotLike", "ForAnyValue:StringEquals"], "aws:TagKeys", &WORDS),
    (&ON_TEXT, "aws:PrincipalAccount", &["111111111111", "1*", "*"]),
    (&["IpAddress", "NotIpAddress"], "aws:SourceIp", &["10.0.0.0/8", "10.1.0.0/16", "10.0.0.1"]),
    (&["NumericLessThan", "NumericGreaterThanEquals", "NumericNotEquals"], "s3:max-keys", &["5", "10"]),
    (&["Bool", "BoolIfExists", "Null"], "aws:SecureTransport", &["false", "true"]),
    (&["Null"], "aws:username", &["false", "true"]),
];

fn some(random: &mut Rng, options: &[&str]) -> Json {
    let count = random.usize(1..=3);
    json!(random.choose_multiple(options, count))
}

fn statement(random: &mut Rng, conditions: &[Condition]) -> Json {
    let mut statement = json!({ "Effect": if random.u8(..3) == 0 { "Deny" } else { "Allow" } });
    for (element, options) in [("Action", &ACTIONS[..]), ("Resource", &ARNS)] {
        let not = if random.u8(..5) == 0 { "Not" } else { "" };
        statement[format!("{not}{element}")] = if random.u8(..3) == 0 { json!("*") } else { some(random, options) };
    }
    for _ in 0..random.usize(..3) {
        let (operators, key, values) = random.choice(conditions).unwrap();
        statement["Condition"][random.choice(*operators).unwrap()][key] = some(random, values);
    }
    statement
}

/// The old and the new policy.
pub fn edit(seed: u64) -> [Json; 2] {
    let mut random = Rng::with_seed(seed);
    let conditions = random.choose_multiple(CONDITIONS, 3);
    let old: Vec<Json> = (0..random.usize(..4)).map(|_| statement(&mut random, &conditions)).collect();
    let mut new: Vec<Json> = old.iter().filter(|_| random.u8(..4) > 0).cloned().collect();
    new.extend((0..random.usize(1..3)).map(|_| statement(&mut random, &conditions)));
    [old, new].map(|statements| json!({ "Version": "2012-10-17", "Statement": statements }))
}

/// The values to try for each attribute. `|` separates the members of a set.
pub fn values() -> Vec<(&'static str, Vec<Value>)> {
    let required = |texts: &[&str]| -> Vec<Value> {
        texts.iter().map(|text| Value::bag(text.split('|').map(Scalar::text).collect())).collect()
    };
    let optional = |texts: &[&str]| [required(texts), vec![Value::Missing]].concat();
    let objects =
        ["*", "?", "b", "c", "*c", "b:c", "${aws:username}", "\", \\b"].map(|key| format!("arn:aws:s3:::a/{key}"));
    let others = ["arn:aws:s3:r:1:x", "arn:aws:s3:r:r:1:x", "arn:aws:s3:rxr:1:x", "ab", "a:b"];
    let arns: Vec<&str> = objects.iter().map(String::as_str).chain(others).collect();
    let words = ["b", "B", "bc", "b*", "B*", "*", "?", "c", "${aws:userid}", "a\" or \"b"];
    vec![
        ("subject/id", required(&["arn:aws:iam::111111111111:role/a", "arn:aws:iam::1*:root", "ec2.amazonaws.com"])),
        ("action/id", required(&["s3:GetObject", "s3:putobject", "s3:Get:Object", "ec2:GetX", "iam:X"])),
        ("resource/id", required(&arns)),
        ("context/aws:SourceArn", optional(&arns)),
        ("context/aws:username", optional(&words)),
        ("context/aws:userid", optional(&["b", "*"])),
        ("context/aws:TagKeys", optional(&["b", "b*", "*|c", "b|bc", "?|B"])),
        ("context/aws:SourceIp", optional(&["10.0.0.1", "10.1.0.1", "192.0.2.1", "2001:db8::1"])),
        ("context/s3:max-keys", optional(&["4", "5", "7", "10"])),
        ("context/aws:SecureTransport", optional(&["true", "false"])),
    ]
}
