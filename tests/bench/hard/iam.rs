//! IAM whose policy variables overlap its literals and wildcards.

use fastrand::Rng;
use serde_json::json;

const USER: &str = "${aws:username}";
const TEAM: &str = "${aws:PrincipalTag/team}";
const CONDITIONS: [(&str, &str, &[&str]); 8] = [
    ("StringEquals", "aws:username", &["home", "admin", TEAM]),
    ("StringNotEquals", "aws:ResourceTag/owner", &[USER, TEAM, "admin"]),
    ("StringEquals", "aws:ResourceTag/owner", &[USER, TEAM]),
    ("StringLike", "aws:username", &["ad*", "*-dev", "${aws:PrincipalTag/team}-*"]),
    ("StringLike", "s3:prefix", &["home/${aws:username}/*", "${aws:username}/*", "home/*"]),
    ("StringNotLike", "s3:prefix", &["${aws:PrincipalTag/team}/*", "home/admin/*"]),
    ("ForAllValues:StringEquals", "aws:TagKeys", &[USER, "owner"]),
    ("ForAnyValue:StringLike", "aws:TagKeys", &["${aws:PrincipalTag/team}-*", "own*"]),
];

fn resource(random: &mut Rng) -> String {
    let folders = ["home", "home", "admin", "logs", USER, USER, TEAM, "*"];
    let path: Vec<&str> = (0..random.usize(1..=2)).filter_map(|_| random.choice(folders)).collect();
    format!("arn:aws:s3:::{}{}", path.join("/"), random.choice(["/*", "/*", "/*", "*", ""]).unwrap())
}

pub fn statement(random: &mut Rng) -> String {
    let mut statement = json!({
        "Effect": random.choice(["Allow", "Allow", "Deny"]),
        "Action": random.choice(["s3:GetObject", "s3:GetObject", "s3:Get*", "s3:*", "s3:PutObject"]),
    });
    let element = if random.u8(..8) == 0 { "NotResource" } else { "Resource" };
    statement[element] = (0..random.usize(1..=2)).map(|_| resource(random)).collect();
    if random.bool() {
        let (operator, key, values) = random.choice(CONDITIONS).unwrap();
        statement["Condition"][operator][key] = json!(random.choice(values));
    }
    statement.to_string()
}

pub fn policy(_: &mut Rng, statements: &[String]) -> String {
    format!("{{\"Version\": \"2012-10-17\", \"Statement\": [\n{}\n]}}\n", statements.join(",\n"))
}
