//! Reads a role or a binding, and refuses what the API server would.

use super::keys::SERVICE_ACCOUNT;
use super::object::{Body, Identity, Kind, Object, Rule, Subject};
use super::selector::{Selector, labels};
use crate::common::{Problem, Result, Source};
use crate::lang::document::{Data, Node};
use crate::policy::{Place, unknown};

pub const GROUP: &str = "rbac.authorization.k8s.io";
const RULE_KEYS: [&str; 5] = ["verbs", "apiGroups", "resources", "resourceNames", "nonResourceURLs"];

/// What becomes of a service account that a ClusterRoleBinding gives no namespace.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unplaced {
    Refused,
    /// Whoever deploys a kustomization can still set one.
    InUnknownNamespace,
}

/// The namespace that manifests are applied to, where they leave it out.
pub fn unknown_namespace() -> String {
    unknown::new("the namespace that a bundle is applied to", "${namespace}")
}

pub fn names_kind(kind: &str) -> bool {
    Kind::named(kind).is_some()
}

pub fn is_object(node: &Node) -> bool {
    let group = node.text_at("apiVersion").and_then(|version| version.split_once('/'));
    node.text_at("kind").is_some_and(names_kind) && group.is_some_and(|(group, _)| group == GROUP)
}

/// Whether it has the shape of a rule, wherever it stands.
pub fn is_rule(node: &Node) -> bool {
    let is_list = |key| node.last(key).is_some_and(|value| matches!(value.data, Data::List(_)));
    is_list("verbs") && (is_list("apiGroups") || is_list("nonResourceURLs"))
}

pub fn read(source: &Source, node: &Node, unplaced: Unplaced) -> Result<Object> {
    let kind = node.text_at("kind").and_then(Kind::named);
    let kind = kind.ok_or_else(|| source.problem_on(node.line, "this is neither a role nor a binding"))?;
    let metadata = |key| node.last("metadata").and_then(|metadata| metadata.last(key));
    let text = |key| metadata(key).and_then(Node::as_text).filter(|text| !text.is_empty());
    let name = text("name").or(text("generateName"));
    let name = name.ok_or_else(|| source.problem_on(node.line, format!("the {} has no name", kind.name())))?;
    let namespace = kind.has_namespace().then(|| text("namespace").map_or_else(unknown_namespace, String::from));
    let reader = Reader { source, identity: Identity { kind, namespace, name: name.into() }, unplaced };
    if name.contains(['/', '%']) || matches!(name, "." | "..") {
        return Err(reader.refuse(node, "its name cannot be part of a path"));
    }
    let body = if matches!(kind, Kind::Role | Kind::ClusterRole) { reader.role(node) } else { reader.binding(node) }?;
    let place = Place { file: source.path.clone(), line: node.line };
    Ok(Object { identity: reader.identity, place, labels: labels(metadata("labels")), body })
}

fn items<'n>(source: &Source, node: &'n Node, key: &str) -> Result<&'n [Node]> {
    match node.last(key) {
        Some(Node { data: Data::List(items), .. }) => Ok(items),
        Some(other) => Err(other.unexpected(source, &format!("`{key}`"), "a list")),
        None => Ok(&[]),
    }
}

pub fn read_rule(source: &Source, node: &Node) -> Result<Rule> {
    if !node.is_map() {
        return Err(node.unexpected(source, "a rule", "a mapping"));
    }
    let text = |item: &Node| match item.data {
        Data::Null => Ok(String::new()),
        _ => item.text(source, "each value of a rule").map(String::from),
    };
    let [verbs, api_groups, resources, names, urls] =
        RULE_KEYS.map(|key| items(source, node, key)?.iter().map(text).collect::<Result<Vec<_>>>());
    let other_keys = node.fields().iter().map(|field| field.key.to_string()).filter(|key| !RULE_KEYS.contains(&&**key));
    Ok(Rule {
        place: Place { file: source.path.clone(), line: node.line },
        verbs: verbs?,
        api_groups: api_groups?,
        resources: resources?,
        names: names?,
        urls: urls?,
        other_keys: other_keys.collect(),
    })
}

struct Reader<'s> {
    source: &'s Source,
    identity: Identity,
    unplaced: Unplaced,
}

impl Reader<'_> {
    fn refuse(&self, node: &Node, why: &str) -> Problem {
        self.source.problem_on(node.line, format!("Kubernetes would reject {}: {why}", self.identity))
    }

    fn role(&self, node: &Node) -> Result<Body> {
        let rules = items(self.source, node, "rules")?.iter().map(|rule| self.rule(rule)).collect::<Result<_>>()?;
        let Some(aggregation) = node.last("aggregationRule").filter(|_| self.identity.kind == Kind::ClusterRole) else {
            return Ok(Body::Rules(rules));
        };
        match items(self.source, aggregation, "clusterRoleSelectors")? {
            [] => Err(self.refuse(aggregation, "an `aggregationRule` needs a selector")),
            selectors => {
                selectors.iter().map(|own| Selector::read(self.source, own)).collect::<Result<_>>().map(Body::Aggregate)
            }
        }
    }

    fn rule(&self, node: &Node) -> Result<Rule> {
        let rule = read_rule(self.source, node)?;
        let is_for_resources = [&rule.api_groups, &rule.resources, &rule.names].iter().any(|list| !list.is_empty());
        let fault = match rule.urls.is_empty() {
            _ if rule.verbs.is_empty() => "a rule needs `verbs`",
            false if self.identity.kind == Kind::Role => "only a ClusterRole can have `nonResourceURLs`",
            false if is_for_resources => "a rule cannot be for both resources and `nonResourceURLs`",
            true if rule.api_groups.is_empty() => "a rule needs `apiGroups`; the core group is \"\"",
            true if rule.resources.is_empty() => "a rule needs `resources`",
            _ => return Ok(rule),
        };
        Err(self.refuse(node, fault))
    }

    fn binding(&self, node: &Node) -> Result<Body> {
        let reference = node.last("roleRef").ok_or_else(|| self.refuse(node, "it has no `roleRef`"))?;
        let (kind, namespace) = match (reference.text_at("kind").and_then(Kind::named), &self.identity.namespace) {
            (Some(Kind::ClusterRole), _) => (Kind::ClusterRole, None),
            (Some(Kind::Role), Some(namespace)) => (Kind::Role, Some(namespace.clone())),
            (_, Some(_)) => return Err(self.refuse(reference, "its `roleRef` must be a Role or a ClusterRole")),
            (_, None) => return Err(self.refuse(reference, "its `roleRef` must be a ClusterRole")),
        };
        let role = Identity { kind, namespace, name: self.name_in(reference, GROUP)?.into() };
        let subjects = items(self.source, node, "subjects")?.iter().map(|subject| self.subject(subject));
        Ok(Body::Binding { role, subjects: subjects.collect::<Result<_>>()? })
    }

    /// The name in a reference, whose API group must be this one if it is given.
    fn name_in<'n>(&self, reference: &'n Node, group: &str) -> Result<&'n str> {
        if reference.text_at("apiGroup").is_some_and(|own| !own.is_empty() && own != group) {
            return Err(self.refuse(reference, &format!("this `apiGroup` must be \"{group}\"")));
        }
        reference
            .text_at("name")
            .filter(|name| !name.is_empty())
            .ok_or_else(|| self.refuse(reference, "this needs a `name`"))
    }

    fn subject(&self, node: &Node) -> Result<Subject> {
        match node.text_at("kind") {
            Some("User") => Ok(Subject::User(self.name_in(node, GROUP)?.into())),
            Some("Group") => Ok(Subject::Group(self.name_in(node, GROUP)?.into())),
            Some("ServiceAccount") => {
                let own = node.text_at("namespace").filter(|namespace| !namespace.is_empty()).map(String::from);
                let supposed = || (self.unplaced == Unplaced::InUnknownNamespace).then(unknown_namespace);
                let namespace = own.or(self.identity.namespace.clone()).or_else(supposed);
                let namespace =
                    namespace.ok_or_else(|| self.refuse(node, "this ServiceAccount needs a `namespace`"))?;
                Ok(Subject::User(format!("{SERVICE_ACCOUNT}{namespace}:{}", self.name_in(node, "")?)))
            }
            _ => Err(self.refuse(node, "a subject's `kind` is User, Group or ServiceAccount")),
        }
    }
}
