//! Lenient ways to take a value apart, for arguments whose shape a provider checks.

use super::{Data, Item, Nature, Stop, Value};

/// One statement of a policy, or what stands for some: an unknown, or a policy's ARN.
pub struct InPolicy {
    pub statement: Item,
    /// Whether its policy's version has policy variables.
    pub has_variables: bool,
}

impl Value {
    /// An attribute, or null where there is none.
    pub fn field(&self, name: &str) -> Self {
        self.each(|one| match &one.data {
            Data::Map(map) => map
                .entries
                .get(name)
                .map_or_else(Self::null, |item| Self::either(&item.when, item.value.clone(), Self::null())),
            Data::Unknown(unknown) => unknown.part(Self::from(name).id(), &format!(".{name}")),
            _ => Self::null(),
        })
    }

    /// The items of a list, where null has none and anything else is a list of itself. No item is a choice.
    pub fn listed(&self) -> Vec<Item> {
        let items = |one: Item| match one.value.as_unknown() {
            Some(unknown) if one.value.as_failure().is_none() => {
                vec![Item::many(unknown.one_or_many().on(one.value.trail.clone())).within(&one)]
            }
            Some(_) => vec![one],
            None => one
                .value
                .items()
                .map_or_else(|_| vec![one.clone()], |items| items.into_iter().map(|item| item.within(&one)).collect()),
        };
        let alternatives = |item: Item| item.value.alternatives().into_iter().map(move |one| one.within(&item));
        self.alternatives()
            .into_iter()
            .flat_map(items)
            .flat_map(alternatives)
            .filter(|item| !item.value.is_null())
            .collect()
    }

    /// As `listed`, with the items of any list in it.
    pub fn flattened(&self) -> Vec<Item> {
        let inner = |item: Item| match item.value.data {
            Data::List(_) => item.value.flattened().into_iter().map(|own| own.within(&item)).collect(),
            _ => vec![item],
        };
        self.listed().into_iter().flat_map(inner).collect()
    }

    /// The entries of a map, or the items of a list under their indexes.
    pub fn parts(&self) -> Vec<(String, Item)> {
        match &self.data {
            Data::List(list) => {
                list.items.iter().enumerate().map(|(index, item)| (index.to_string(), item.clone())).collect()
            }
            Data::Map(map) => map.entries.iter().map(|(key, item)| (key.to_string(), item.clone())).collect(),
            _ => Vec::new(),
        }
    }

    /// The statements of a policy's JSON text. Null and the empty string have none.
    pub fn statements(&self) -> Vec<InPolicy> {
        let policies = self
            .alternatives()
            .into_iter()
            .flat_map(|text| text.value.policies().into_iter().map(move |policy| policy.within(&text)));
        let of_policy = |policy: Item| {
            let has_variables = !policy.value.field("Version").text().is_ok_and(|version| &*version == "2008-10-17")
                && !policy.value.field("Version").is_null();
            let statements = match &policy.value.data {
                Data::Map(map) if map.entries.contains_key("Statement") => policy.value.field("Statement").flattened(),
                Data::Map(map) if map.entries.is_empty() => Vec::new(),
                Data::Unknown(_) => vec![policy.value.clone().into()],
                _ => vec![
                    Self::failure(policy.value.id(), "policy", "it has no `Statement`").on(self.trail.clone()).into(),
                ],
            };
            statements
                .into_iter()
                .map(move |statement| InPolicy { statement: statement.within(&policy), has_variables })
        };
        policies.flat_map(of_policy).collect()
    }

    fn policies(&self) -> Vec<Item> {
        let decoded = match &self.data {
            Data::Null => return Vec::new(),
            Data::Text(text) if text.trim().is_empty() => return Vec::new(),
            Data::Unknown(_) => self.decoded().or_else(|_| Ok(self.clone())),
            Data::Map(_) => Ok(self.clone()),
            _ => self.decoded(),
        };
        let policy = decoded.unwrap_or_else(|stop| match stop {
            Stop::Wrong(cause) => Self::failure(self.id(), "policy", cause),
            _ => Self::unknown(self.id(), "a text that is JSON only once its unknowns are filled in", Nature::Derived),
        });
        let policy = if policy.as_unknown().is_some() { policy.via(&self.trail) } else { policy };
        policy.alternatives().into_iter().filter(|one| !one.value.is_null()).collect()
    }
}
