//! Tells IAM policies, even broken ones, from other JSON and YAML.

use super::statement::VERSIONS;
use crate::lang::document::{Field, Node};

fn has_version(text: &str) -> bool {
    VERSIONS.iter().any(|version| text.contains(version))
}

/// A date alone could be anything's.
pub fn has_version_element(text: &str) -> bool {
    has_version(text) && text.contains("ersion")
}

fn has_any(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.contains(word))
}

pub fn has_statement_words(text: &str) -> bool {
    has_any(text, &["Effect", "effect"])
        && has_any(text, &["Action", "action"])
        && has_any(text, &["Allow", "Deny"])
        && (has_version(text) || text.contains("tatement"))
}

/// A quick test that is false only for text that holds no policy. Escapes could spell anything.
pub fn is_mentioned_in(text: &str) -> bool {
    has_version(text)
        || has_any(text, &["tatement", "Effect", "PolicyArn", "PermissionsBoundaryArn"])
        || (text.contains("\\u00") && text.contains("Allow"))
}

fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let end = match text {
            _ if text.starts_with("/*") => "*/",
            _ if text.starts_with("//") || text.starts_with('#') || text.starts_with("---") => "\n",
            _ => return text,
        };
        text = text.split_once(end).map_or("", |(_, rest)| rest);
    }
}

/// Whether text that does not parse opens as a policy or its wrapper does, or is JSON cut off inside a policy.
pub fn starts_like_policy(text: &str, is_wrapper: fn(&str) -> bool) -> bool {
    let body = after_comments(text);
    let is_json = body.starts_with(['{', '[']) && !body.starts_with("{{") && !body.starts_with("{%");
    let is_cut_off = is_json && body.matches(['{', '[']).count() > body.matches(['}', ']']).count();
    let mut first = body;
    while let Some(rest) = first.strip_prefix(['{', '[', '-', '"', '\'']) {
        first = after_comments(rest);
    }
    let key = first.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    // Templates for other tools are rarely valid YAML, and their keys are in lower case.
    let is_aws_style = is_json || key.starts_with(char::is_uppercase);
    let opens_policy = ["version", "id"].iter().any(|own| key.eq_ignore_ascii_case(own)) || is_wrapper(key);
    let has_elements = || has_any(text, &["Eff", "Sid", "Action", "Principal", "Resource"]);
    (key == "Version" && has_version(text))
        || (is_aws_style && is_near(key, "statement") && (has_elements() || (is_cut_off && key == "Statement")))
        || (is_aws_style && opens_policy && has_statement_words(text))
        || (is_cut_off && (has_version_element(text) || has_statement_words(text)))
}

fn is_near(key: &str, wanted: &str) -> bool {
    key.len().abs_diff(wanted.len()) <= 2
        && strsim::damerau_levenshtein(&key.to_lowercase(), wanted) <= wanted.len() / 4
}

fn text_near<'a>(node: &'a Node, wanted: &str) -> Option<&'a str> {
    node.fields().iter().find(|field| is_near(&field.key, wanted))?.value.as_text()
}

fn has_statement_keys(node: &Node) -> bool {
    let elements = ["effect", "action", "notaction", "resource", "notresource", "principal", "sid"];
    node.fields().iter().filter(|field| elements.iter().any(|wanted| is_near(&field.key, wanted))).count() >= 2
}

fn has_effect(node: &Node) -> bool {
    matches!(text_near(node, "effect"), Some("Allow" | "Deny"))
}

/// A statement beyond doubt, wherever it stands.
pub fn is_statement(node: &Node) -> bool {
    node.get("Effect").is_some() && has_effect(node) && has_statement_keys(node)
}

/// A policy beyond doubt, wherever it stands.
pub fn has_statements(node: &Node) -> bool {
    node.get("Statement").is_some_and(|statements| statements.items().iter().any(is_statement))
}

/// Whether something that stands where a policy could was meant to be one.
pub fn is_policy(node: &Node) -> bool {
    let dated = text_near(node, "version").is_some_and(|version| VERSIONS.contains(&version));
    let holds_statements = |field: &Field| {
        let statements = field.value.items();
        let any = |test: fn(&Node) -> bool| statements.iter().any(test);
        let is_spelt_as_aws = field.key.starts_with('S') || any(|one| one.get("Effect").is_some() || has_effect(one));
        (is_near(&field.key, "statement") && (dated || (any(has_statement_keys) && is_spelt_as_aws)))
            || (&*field.key == "Statement" && (statements.is_empty() || any(has_effect)))
            || (dated && any(has_statement_keys))
    };
    node.fields().iter().any(holds_statements)
        || (dated && node.fields().iter().all(|field| matches!(&*field.key, "Version" | "Id")))
}

/// Other clouds copy IAM's syntax, but number their versions `1` or `2.0`.
pub fn is_of_another_cloud(policy: &Node, file: &str) -> bool {
    let is_number = |version: &str| version.len() <= 3 && version.parse::<f32>().is_ok();
    text_near(policy, "version").is_some_and(is_number) && !has_any(file, &["aws", "\"s3:", "\"ec2:", "\"iam:"])
}
