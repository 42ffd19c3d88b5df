//! Parts of a rule or a binding that cannot mean what they seem to.

use crate::common::words::list_item;
use crate::lang::rbac::object::{Rule, Subject};
use crate::policy::{Element, Mistake, unknown};

pub fn of(element: &Element) -> Vec<Mistake> {
    let Some(written) = &element.written else { return Vec::new() };
    let subjects = written.downcast_ref::<Vec<Subject>>().into_iter().flatten().filter_map(of_subject);
    written.downcast_ref::<Rule>().into_iter().flat_map(of_rule).chain(subjects).collect()
}

fn mistake(list: &str, value: &str, why: &str) -> Mistake {
    Mistake::new(format!("{list} {value}"), format!("the {list} {} {why}", list_item(&unknown::shown(value))))
}

fn of_subject(subject: &Subject) -> Option<Mistake> {
    let (Subject::User(name) | Subject::Group(name) | Subject::Holder(name)) = subject;
    name.contains('*').then(|| mistake("subject", name, "is a plain name, and no wildcard"))
}

fn of_rule(rule: &Rule) -> Vec<Mistake> {
    const PLAIN: &str = "is read as it stands, since * is a wildcard only on its own";
    let is_partial = |value: &&String| value.contains('*') && *value != "*";
    let is_of_any_type = |resource: &&String| resource.strip_prefix("*/").is_some_and(|rest| !rest.contains('*'));
    let resources = rule.resources.iter().filter(is_partial).filter(|resource| !is_of_any_type(resource));
    let mut found: Vec<Mistake> =
        resources.map(|own| mistake("resource", own, &format!("{PLAIN} or before a subresource"))).collect();
    for (list, values) in [("verb", &rule.verbs), ("API group", &rule.api_groups)] {
        found.extend(values.iter().filter(is_partial).map(|value| mistake(list, value, PLAIN)));
    }
    for (list, values) in [("verb", &rule.verbs), ("resource", &rule.resources)] {
        let miscased = values
            .iter()
            .filter(|value| value.contains(|c: char| c.is_ascii_uppercase()) && !value.contains(['$', '{']));
        found.extend(
            miscased.map(|value| mistake(list, value, &format!("is not {}: case counts", value.to_lowercase()))),
        );
    }
    let starred = rule.names.iter().filter(|name| name.contains('*'));
    found.extend(starred.map(|name| mistake("name", name, "is a plain name; leave resourceNames out to mean all")));
    found.extend(rule.other_keys.iter().map(|key| mistake("key", key, "is no part of a rule, so it limits nothing")));
    found
}
