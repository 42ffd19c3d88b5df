//! What a bundle allows, item by item. It tells which renderings are worth analysing, and is no part of a proof.

use super::cluster::Cluster;
use super::object::Rule;
use std::collections::BTreeSet;

const ANY: &str = "*";

/// One verb on one resource or URL.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Deed {
    verb: String,
    api_group: String,
    resource: String,
    name: Option<String>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Allowance {
    /// A subject, or a role that nothing binds.
    holder: String,
    namespace: Option<String>,
    pub deed: Deed,
}

fn deeds_of(rule: &Rule) -> Vec<Deed> {
    let of_groups = rule.api_groups.iter().flat_map(|group| rule.resources.iter().map(move |own| (&**group, own)));
    let resources = Vec::from_iter(of_groups.chain(rule.urls.iter().map(|url| ("URLs", url))));
    let names = if rule.names.is_empty() { vec![None] } else { rule.names.iter().cloned().map(Some).collect() };
    let mut deeds = Vec::new();
    for verb in &rule.verbs {
        for (group, resource) in &resources {
            let deed =
                |name| Deed { verb: verb.clone(), api_group: (*group).into(), resource: (*resource).clone(), name };
            deeds.extend(names.iter().cloned().map(deed));
        }
    }
    deeds
}

impl Allowance {
    /// It, and those that evidently take it in.
    fn with_wider(&self) -> Vec<Self> {
        let widenings: [fn(&mut Self); 5] = [
            |own| own.namespace = None,
            |own| own.deed.name = None,
            |own| own.deed.verb = ANY.into(),
            |own| own.deed.resource = ANY.into(),
            |own| own.deed.api_group = if own.deed.api_group == "URLs" { "URLs" } else { ANY }.into(),
        ];
        let mut all = vec![self.clone()];
        for widen in widenings {
            let mut wider = all.clone();
            wider.iter_mut().for_each(widen);
            all.extend(wider);
        }
        all
    }

    pub fn is_within(&self, others: &BTreeSet<Self>) -> bool {
        others.contains(self) || self.with_wider().iter().any(|wider| others.contains(wider))
    }
}

impl Cluster<'_> {
    pub fn allowances(&self) -> BTreeSet<Allowance> {
        let mut all = BTreeSet::new();
        let mut add = |holder: String, namespace: Option<&String>, deeds: &[Deed]| {
            let allowance =
                |deed: &Deed| Allowance { holder: holder.clone(), namespace: namespace.cloned(), deed: deed.clone() };
            all.extend(deeds.iter().map(allowance));
        };
        for grant in &self.grants {
            let rules = grant.members.iter().flatten().flat_map(|member| member.role.rules());
            let of_unknown_role = grant.members.is_none().then(|| Deed {
                verb: String::new(),
                api_group: String::new(),
                resource: grant.role.to_string(),
                name: None,
            });
            let deeds = Vec::from_iter(rules.flat_map(deeds_of).chain(of_unknown_role));
            grant.subjects.iter().for_each(|subject| add(format!("{subject:?}"), grant.namespace(), &deeds));
        }
        for draft in self.drafts(&BTreeSet::new()).iter().filter(|draft| draft.stands) {
            let members = draft.role.and_then(|role| self.members(&role.identity)).unwrap_or_default();
            add(draft.key(), None, &Vec::from_iter(members.iter().flat_map(|own| own.role.rules()).flat_map(deeds_of)));
        }
        all
    }
}
