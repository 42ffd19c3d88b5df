//! Parts of a statement that cannot mean what they seem to.

use super::arn_format;
use super::survey::ranked;
use crate::common::words::{list_item, listed_within};
use crate::lang::document::{Field, Node};
use crate::lang::iam::catalogue::{self, Action};
use crate::lang::iam::keys;
use crate::lang::iam::statement::{Version, Written};
use crate::policy::{Mistake, unknown};

/// A name that takes more edits than this to mend is not suggested.
const MOST_EDITS: usize = 3;
const RESOURCES_NAMED: usize = 2;

/// One key under one operator.
struct Test<'n> {
    operator: &'n str,
    key: &'n str,
    values: Vec<&'n str>,
}

pub fn of(statement: &Written) -> Vec<Mistake> {
    let tests = tests_of(statement);
    let actions = || statement.texts("Action").chain(statement.texts("NotAction"));
    let mut mistakes: Vec<Mistake> = actions().filter_map(unknown_action).collect();
    mistakes.extend(statement.texts("Action").filter_map(|action| without_resource(action, statement)));
    mistakes.extend(tests.iter().flat_map(literal_stars));
    if statement.texts("Effect").eq(["Allow"]) {
        mistakes.extend(tests.iter().filter_map(|test| met_by_absence(test, &tests)));
    }
    if statement.version == Version::WithoutVariables {
        let resources = statement.texts("Resource").chain(statement.texts("NotResource"));
        mistakes.extend(resources.chain(tests.iter().flat_map(|test| test.values.clone())).filter_map(plain_variable));
    }
    let effect: String = statement.texts("Effect").collect();
    mistakes.into_iter().map(|mistake| Mistake { key: format!("{effect} {}", mistake.key), ..mistake }).collect()
}

fn tests_of(statement: &Written) -> Vec<Test<'_>> {
    let mut tests = Vec::new();
    for Field { key: operator, value: block, .. } in statement.node.get("Condition").map_or(&[][..], Node::fields) {
        for Field { key, value, .. } in block.fields() {
            tests.push(Test { operator, key, values: value.items().iter().filter_map(Node::as_text).collect() });
        }
    }
    tests
}

fn nearest<'a>(wrong: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let distances = known.map(|name| (strsim::damerau_levenshtein(&wrong.to_lowercase(), &name.to_lowercase()), name));
    distances.min().filter(|(edits, _)| *edits <= MOST_EDITS).map(|(_, name)| name)
}

fn unknown_action(action: &str) -> Option<Mistake> {
    let is_placeholder = unknown::is_in(action) || action.contains(['$', '<', '{', '[']);
    if is_placeholder || action == "*" || action == keys::SIGN_IN || catalogue::has(action) {
        return None;
    }
    let (key, action) = (format!("action {}", action.to_lowercase()), action.to_owned());
    Some(Mistake { key, explain: Box::new(move || why_unknown(&action)) })
}

/// The nearest name in its own service comes first, and the same name in another service last.
fn meant_by(action: &str) -> Option<String> {
    let (service, name) = action.split_once(':').unwrap_or(("*", action));
    let of_service = catalogue::matching(&format!("{service}:*"));
    if of_service.is_empty() {
        return nearest(service, catalogue::services()).map(|service| format!("{service}:{name}"));
    }
    let names = || of_service.iter().map(|known| &*known.name);
    if let Some(start) = action.strip_suffix('*') {
        return nearest(start, names().flat_map(starts_of)).map(|start| format!("{start}*"));
    }
    let longer = || ranked(catalogue::matching(&format!("{action}*"))).first().map(|known| &*known.name);
    let elsewhere = || catalogue::matching(&format!("*:{name}")).first().map(|known| known.name.clone());
    nearest(action, names()).or_else(longer).map(String::from).or_else(elsewhere)
}

/// `s3:Get` and `s3:GetObject`, for `s3:GetObjectAcl`.
fn starts_of(action: &str) -> impl Iterator<Item = &str> {
    let word_starts = action.match_indices(char::is_uppercase).map(|(at, _)| &action[..at]);
    word_starts.filter(|start| !start.ends_with(':')).chain([action])
}

fn why_unknown(action: &str) -> String {
    let hint = meant_by(action).filter(|meant| catalogue::has(meant));
    let hint = hint.map_or(String::new(), |meant| format!("; did you mean {meant}?"));
    let verb =
        if action.contains(['*', '?']) { "matches no action that AWS had" } else { "is not an action that AWS had" };
    format!("{} {verb} on {}{hint}", list_item(action), catalogue::date())
}

fn without_resource(name: &str, statement: &Written) -> Option<Mistake> {
    let resources: Vec<&str> = statement.texts("Resource").collect();
    if resources.is_empty() || resources.contains(&"*") || name.contains(['*', '?']) {
        return None;
    }
    let Action { name, formats, .. } = catalogue::named(name)?;
    let may_apply = |resource: &&str| match &formats[..] {
        [] => !resource.starts_with("arn:"),
        _ => formats.iter().any(|format| arn_format::may_match(format, resource)),
    };
    if resources.iter().any(may_apply) {
        return None;
    }
    let takes = formats.first().map_or("only `*`".into(), |format| format.replace("${Partition}", "aws"));
    let text =
        format!("{name} cannot apply to {}; AWS lists it for {takes}", listed_within(&resources, RESOURCES_NAMED));
    Some(Mistake::new(format!("resource {name}"), text))
}

fn literal_stars(test: &Test<'_>) -> Vec<Mistake> {
    let Test { operator, key, .. } = *test;
    let is_equality = operator.contains("String") && operator.contains("Equals");
    let like = operator.replace("EqualsIgnoreCase", "Like").replace("Equals", "Like");
    let mistake = |value: &&str| {
        let text = format!(
            "{operator} reads the * in {} as a plain star; {like} would take it as a wildcard",
            list_item(value)
        );
        Mistake::new(format!("star {} {value}", key.to_lowercase()), text)
    };
    test.values.iter().filter(|value| is_equality && value.replace("${*}", "").contains('*')).map(mistake).collect()
}

fn met_by_absence(test: &Test<'_>, all: &[Test<'_>]) -> Option<Mistake> {
    let demands_a_value = |other: &Test<'_>| match other.operator {
        "Null" => other.values == ["false"],
        operator if operator.starts_with("ForAllValues") || operator.ends_with("IfExists") => false,
        operator => operator.starts_with("ForAnyValue") || !operator.contains("Not"),
    };
    let key = test.key.to_lowercase();
    let implies_the_key = |other: &Test<'_>| {
        let own = other.key.to_lowercase();
        own == key || (key == "aws:tagkeys" && own.starts_with("aws:requesttag/"))
    };
    let is_meant = test.operator.contains("Not") || test.operator.ends_with("IfExists");
    let is_guarded = all.iter().any(|other| implies_the_key(other) && demands_a_value(other));
    let text =
        format!("{} also holds when {} is absent; add a Null condition of false on that key", test.operator, test.key);
    (test.operator.starts_with("ForAllValues") && !is_meant && !is_guarded)
        .then(|| Mistake::new(format!("absence {key}"), text))
}

fn plain_variable(text: &str) -> Option<Mistake> {
    let names = text.split("${").skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
    let name = names.into_iter().find(|name| name.contains(':') && !name.contains("::"))?;
    let text = format!("${{{name}}} is plain text and no variable, as the policy's Version is not 2012-10-17");
    Some(Mistake::new(format!("variable {name}"), text))
}
