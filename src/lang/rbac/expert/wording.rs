//! Regions and witnesses in the terms of `kubectl auth can-i`.

use crate::common::words::{list_item, listed, listed_within, shell_word};
use crate::lang::rbac::keys;
use crate::policy::{Demand, Restated, Witness};

const NAMED_IN_PHRASE: usize = 3;
/// Ends the words for what a role allows.
const ALLOWS_IT: &str = "allows it";

/// Takes the first choice that is about these attributes only, and says more than that they are given.
fn take(conditions: &mut [Option<Vec<Demand>>], keys: &[&str]) -> Vec<(String, String)> {
    let is_wanted = |demand: &Demand| keys.contains(&&*demand.key) && demand.pattern.is_some();
    let choice = conditions.iter_mut().find_map(|choice| choice.take_if(|demands| demands.iter().all(is_wanted)));
    let mut values: Vec<_> =
        choice.into_iter().flatten().filter_map(|demand| Some((demand.key, demand.pattern?))).collect();
    values.sort();
    values
}

fn values(conditions: &mut [Option<Vec<Demand>>], key: &str) -> Vec<String> {
    take(conditions, &[key]).into_iter().map(|(_, value)| value).collect()
}

fn take_presence(conditions: &mut [Option<Vec<Demand>>], key: &str) -> bool {
    let is_presence =
        |demands: &mut Vec<Demand>| demands.iter().all(|demand| demand.key == key && demand.pattern.is_none());
    conditions.iter_mut().filter_map(|choice| choice.take_if(is_presence)).count() > 0
}

fn subject((key, name): (String, String)) -> String {
    match (&*key, name.strip_prefix(keys::SERVICE_ACCOUNT).and_then(|account| account.split_once(':'))) {
        (keys::USER, Some((namespace, account))) => {
            format!("ServiceAccount {}", list_item(&format!("{namespace}/{account}")))
        }
        (keys::USER, None) => format!("User {}", list_item(&name)),
        _ => format!("Group {}", list_item(&name)),
    }
}

fn subjects(all: Vec<(String, String)>) -> Vec<String> {
    let (held, named): (Vec<_>, Vec<_>) = all.into_iter().partition(|(key, _)| key == keys::HELD_ROLES);
    let roles: Vec<String> = held.into_iter().map(|(_, role)| role).collect();
    let holders = (!roles.is_empty()).then(|| format!("whoever holds {}", listed(&roles, "or")));
    named.into_iter().map(subject).chain(holders).collect()
}

/// `deployments.apps/scale`, as kubectl writes a resource.
fn qualified(kind: &str, group: &str) -> String {
    let (resource, subresource) = kind.split_at(kind.find('/').unwrap_or(kind.len()));
    if group.is_empty() { kind.into() } else { format!("{resource}.{group}{subresource}") }
}

/// The lists of one region. An empty one stands for anything.
struct Lists {
    verbs: Vec<String>,
    api_groups: Vec<String>,
    kinds: Vec<String>,
    names: Vec<String>,
    namespaces: Vec<String>,
    paths: Vec<String>,
    /// The words for roles that are not written out.
    roles: Vec<String>,
}

impl Lists {
    fn resources(&self) -> Vec<String> {
        let items = |values: &[String]| values.iter().map(|value| list_item(value)).collect::<Vec<_>>();
        let groups: Vec<&str> =
            self.api_groups.iter().map(|group| if group.is_empty() { "core" } else { group }).collect();
        let mut resources = match (&self.kinds[..], &self.api_groups[..]) {
            _ if !self.paths.is_empty() => return items(&self.paths),
            ([], []) => return vec!["any resource".into()],
            ([], _) => vec!["any resource".into()],
            (kinds, [group]) => return kinds.iter().map(|kind| list_item(&qualified(kind, group))).collect(),
            (kinds, _) => items(kinds),
        };
        let groups = if groups.is_empty() { "any API group".into() } else { listed_within(&groups, usize::MAX) };
        resources.last_mut().into_iter().for_each(|last| *last += &format!(" of {groups}"));
        resources
    }

    fn place(&self) -> Option<String> {
        match self.namespaces.len() {
            0 => self.paths.is_empty().then(|| "any namespace".into()),
            _ => Some(format!("namespace {}", listed_within(&self.namespaces, NAMED_IN_PHRASE))),
        }
    }

    /// Whether a role's name says all that is known of what may be done.
    fn is_by_role(&self) -> bool {
        !self.roles.is_empty()
            && [&self.verbs, &self.api_groups, &self.kinds, &self.paths].iter().all(|list| list.is_empty())
    }

    fn phrase(&self) -> String {
        let short = |values: &[String]| listed_within(values, NAMED_IN_PHRASE);
        let roles: Vec<String> = self.roles.iter().map(|words| words.replace(ALLOWS_IT, "allows")).collect();
        let what = match &self.verbs[..] {
            _ if self.is_by_role() => format!("do what {}", roles.join(", or ")),
            [] => format!("do anything to {}", short(&self.resources())),
            verbs if verbs.len() > NAMED_IN_PHRASE => format!("{} verbs on {}", short(verbs), short(&self.resources())),
            verbs => format!("{} {}", short(verbs), short(&self.resources())),
        };
        let names = (!self.names.is_empty()).then(|| format!(" named {}", short(&self.names)));
        let within = (!self.is_by_role() && !roles.is_empty()).then(|| format!(", as far as {}", roles.join(", or ")));
        [Some(what), names, self.place().map(|place| format!(" in {place}")), within].into_iter().flatten().collect()
    }

    fn rows(&self) -> Vec<(String, Vec<String>)> {
        let verbs = if self.verbs.is_empty() {
            vec!["any".into()]
        } else {
            self.verbs.iter().map(|verb| list_item(verb)).collect()
        };
        let what = (!self.is_by_role()).then(|| [("verbs", verbs), ("on", self.resources())]);
        let namespaces = match &self.namespaces[..] {
            [] => Vec::from_iter(self.place()),
            namespaces => namespaces.iter().map(|namespace| format!("namespace {}", list_item(namespace))).collect(),
        };
        let names = self.names.iter().map(|name| list_item(name)).collect();
        let roles = Vec::from_iter((!self.roles.is_empty()).then(|| self.roles.join(", or ")));
        let rows = what.into_iter().flatten().chain([("named", names), ("where", roles), ("in", namespaces)]);
        rows.filter(|(_, values)| !values.is_empty()).map(|(label, values)| (label.into(), values)).collect()
    }
}

pub fn restate(conditions: &mut [Option<Vec<Demand>>]) -> Restated {
    let who = subjects(take(conditions, &[keys::USER, keys::GROUPS, keys::HELD_ROLES]));
    let [verbs, api_groups, kinds, names, namespaces, mut paths, roles] =
        [keys::VERB, keys::API_GROUP, keys::TYPE, keys::NAME, keys::NAMESPACE, keys::PATH, ""]
            .map(|key| values(conditions, key));
    if take_presence(conditions, keys::PATH) && paths.is_empty() {
        paths.push("*".into());
    }
    let is_for_resources = take_presence(conditions, keys::TYPE) | take_presence(conditions, keys::API_GROUP);
    let lists = Lists { verbs, api_groups, kinds, names, namespaces, paths, roles };
    let mut rows = lists.rows();
    let is_for_anything = [&lists.api_groups, &lists.kinds, &lists.names, &lists.namespaces, &lists.paths]
        .iter()
        .all(|list| list.is_empty());
    for (_, resources) in rows.iter_mut().filter(|(label, _)| label == "on" && is_for_anything && !is_for_resources) {
        resources.push("any URL".into());
    }
    Restated { who, rows, phrase: lists.phrase() }
}

/// `None` where the witness rests on something that the command cannot say.
pub fn can_i(witness: &Witness) -> Option<String> {
    if witness.contains_key(keys::HELD_ROLES) || witness.contains_key(keys::ALLOWED_BY) {
        return None;
    }
    let text = |key: &str| witness.get(key).and_then(|value| value.as_str());
    let (mut words, mut flags) = (vec![text(keys::VERB)?.to_owned()], Vec::new());
    if let Some(kind) = text(keys::TYPE) {
        let (resource, subresource) = kind.split_once('/').map_or((kind, None), |(own, sub)| (own, Some(sub)));
        let name = text(keys::NAME).map_or(String::new(), |name| format!("/{name}"));
        words.push(qualified(resource, text(keys::API_GROUP).unwrap_or_default()) + &name);
        flags.extend(subresource.map(|subresource| ("--subresource", subresource)));
        flags.extend(text(keys::NAMESPACE).map(|namespace| ("-n", namespace)));
    }
    words.extend(text(keys::PATH).map(String::from));
    flags.push(("--as", text(keys::USER)?));
    let groups = witness.get(keys::GROUPS).and_then(|groups| groups.as_array()).into_iter().flatten();
    flags.extend(groups.filter_map(|group| Some(("--as-group", group.as_str()?))));
    // A word from a manifest must not be taken for a flag.
    if words.iter().any(|word| word.starts_with('-')) {
        return None;
    }
    let everywhere = (text(keys::TYPE).is_some() && text(keys::NAMESPACE).is_none()).then(|| "-A".to_owned());
    let flags = flags.into_iter().map(|(flag, value)| format!("{flag} {}", shell_word(value)));
    let words: Vec<String> = words.iter().map(|word| shell_word(word)).chain(everywhere).chain(flags).collect();
    Some(format!("kubectl auth can-i {}", words.join(" ")))
}
