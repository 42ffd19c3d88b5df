use super::{Attr, Format, Kind, Scalar};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The values that analysis lets one attribute hold, besides being missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub attribute: Attr,
    /// Its shortest name that means no other attribute.
    pub label: String,
    pub kinds: Vec<Kind>,
    /// Whether it may hold several values.
    pub set: bool,
    pub format: Option<Format>,
    /// All its possible values, where they are declared.
    pub values: Option<Vec<Scalar>>,
}

impl Profile {
    pub fn format_of(&self, kind: Kind) -> Format {
        self.format.filter(|format| format.kind() == kind).unwrap_or(Format::of(kind))
    }

    /// Whether one set can hold values of different kinds.
    pub fn may_be_mixed(&self) -> bool {
        self.set && self.kinds.len() > 1
    }
}

/// The attributes of the policies under analysis, by key.
#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub profiles: BTreeMap<Arc<str>, Profile>,
}

impl Schema {
    pub fn get(&self, key: &str) -> Option<&Profile> {
        self.profiles.get(key)
    }

    /// The attributes that a written name can mean.
    pub fn named(&self, name: &str) -> Vec<&Profile> {
        match self.get(name) {
            Some(profile) => vec![profile],
            None => self.profiles.values().filter(|profile| profile.attribute.answers_to(name)).collect(),
        }
    }

    pub fn label(&self, attribute: &Attr) -> String {
        self.get(&attribute.key).map_or_else(|| attribute.key.to_string(), |profile| profile.label.clone())
    }

    /// Adds values of every type to the attributes that take their types from requests.
    pub fn admit_ill_typed(&mut self) {
        for profile in self.profiles.values_mut().filter(|profile| !profile.attribute.is_bag()) {
            profile.kinds.extend([Kind::Text, Kind::Number, Kind::Bool, Kind::Moment, Kind::Time]);
            profile.kinds.sort();
            profile.kinds.dedup();
            profile.set = true;
        }
    }
}
