//! Reads the notation of patterns, from its description in `docs/reports.md`.

use super::claim::{Part, Term};

const MARKS: [(&str, &str); 7] = [
    ("${*}", r"\*"),
    ("${?}", r"\?"),
    ("${$}", r"\$"),
    ("**", ".*"),
    ("${?, even ':'}", "."),
    ("${*, not ':'}", "[^:]*"),
    ("${?, not ':'}", "[^:]"),
];

pub fn read(written: &str, is_action: bool, variable: impl Fn(&str) -> Term) -> Vec<Part> {
    let (mut parts, mut rest, mut colons) = (Vec::new(), written, 0);
    // An action has no variables, so only a mark can hold a colon that is not the action's own.
    let is_qualified_action = is_action && written.replace("':'}", "").contains(':');
    while let Some(c) = rest.chars().next() {
        if let Some((mark, source)) = MARKS.iter().find(|(mark, _)| rest.starts_with(mark)) {
            parts.push(Part::Regex((*source).into()));
            rest = &rest[mark.len()..];
        } else if let Some(inside) = rest.strip_prefix("${") {
            let (name, after) = inside.split_once('}').expect("a variable ends");
            parts.push(Part::Variable(variable(name)));
            rest = after;
        } else {
            let in_arn_field = written.starts_with("arn:") && colons < 5 && rest != "*";
            let any = if is_qualified_action || in_arn_field { "[^:]" } else { "." };
            parts.push(Part::Regex(match c {
                '*' => format!("{any}*"),
                '?' => any.into(),
                _ => regex::escape(&c.to_string()),
            }));
            colons += usize::from(c == ':');
            rest = &rest[c.len_utf8()..];
        }
    }
    parts
}

/// The principals of the accounts that `account`, a regular expression, matches.
pub fn principals(account: &str, partition: Option<&str>) -> String {
    let partition = partition.unwrap_or("aws[a-z-]*");
    format!("arn:{partition}:(?:iam::{account}:(?:root|user/.*|role/.*)|sts::{account}:federated-user/.*)")
}
