//! The config as it is written. The comments here are the descriptions in its JSON Schema.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, de};
use std::collections::BTreeMap;
use std::marker::PhantomData;

/// The config of policy-impact. Every key is optional.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ConfigFile {
    /// The version of this format: 1.
    pub version: Option<u32>,
    /// Policies to analyse besides those that are found without help.
    pub entry_points: Vec<EntryPointSpec>,
    /// Kubernetes manifests that are applied together, besides those that are found without help.
    pub bundles: Vec<BundleSpec>,
    /// If given, only policies whose paths match one of these globs are analysed.
    pub include: Vec<String>,
    /// Policies whose paths match one of these globs are not analysed.
    pub exclude: Vec<String>,
    /// Levels and role hierarchies, for `leq` and `sub-role`.
    pub orders: BTreeMap<String, OrderSpec>,
    /// Refines the inferred types, and narrows the requests that analysis ranges over.
    pub attributes: BTreeMap<String, AttributeSpec>,
    /// Expressions that are true of every real request.
    pub assume: Vec<String>,
    /// What must always hold.
    pub properties: Vec<PropertySpec>,
    pub gate: Option<GateSpec>,
}

/// One value, or a list of them.
#[derive(Clone, Debug, PartialEq, JsonSchema)]
#[serde(untagged)]
pub enum OneOrMany<T> {
    One(Box<T>),
    Many(Vec<T>),
}

impl<T> OneOrMany<T> {
    pub fn items(&self) -> &[T] {
        match self {
            Self::One(item) => std::slice::from_ref(&**item),
            Self::Many(items) => items,
        }
    }
}

impl<T> Default for OneOrMany<T> {
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

// By hand, because an untagged enum would replace an inner error, and its line, with "matches no variant".
impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMany<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Either<T> {
            type Value = OneOrMany<T>;

            fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str("one value or a list")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                T::deserialize(de::value::StrDeserializer::new(text)).map(Box::new).map(OneOrMany::One)
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                T::deserialize(de::value::MapAccessDeserializer::new(map)).map(Box::new).map(OneOrMany::One)
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(list)).map(OneOrMany::Many)
            }
        }
        deserializer.deserialize_any(Either(PhantomData))
    }
}

/// A string, number or boolean.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a string, a number or a boolean")]
pub enum Literal {
    Bool(bool),
    Number(serde_json::Number),
    Text(String),
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "an order is a list of names, lowest first, or maps each name to those directly below it"
)]
pub enum OrderSpec {
    /// Lowest first.
    Chain(Vec<String>),
    /// Each name, with those directly below it.
    Partial(BTreeMap<String, Option<OneOrMany<String>>>),
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct EntryPointSpec {
    /// The name in reports.
    pub name: Option<String>,
    /// The file that holds a FACPL or XACML policy.
    pub path: Option<String>,
    /// The policy set in that file, if it has several.
    pub policy: Option<String>,
    /// Globs of the IAM documents that grant permissions together.
    pub policies: OneOrMany<String>,
    /// Globs of the IAM permissions boundary.
    pub boundary: OneOrMany<String>,
    /// Service or resource control policies: one item of globs for each level of the organisation.
    #[serde(alias = "guardrails")]
    pub service_control_policies: OneOrMany<OneOrMany<String>>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct BundleSpec {
    /// The name in reports.
    pub name: String,
    /// Globs of plain manifests.
    #[serde(default)]
    pub manifests: OneOrMany<String>,
    /// The folder of a kustomization.
    pub kustomization: Option<String>,
    /// The folder of a Helm chart.
    pub chart: Option<String>,
    /// The chart's values files, of which a later one overrides an earlier.
    #[serde(default)]
    pub values: OneOrMany<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TypeName {
    String,
    Number,
    Integer,
    Boolean,
    /// Whole days.
    Date,
    DateTime,
    Time,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct AttributeSpec {
    #[serde(rename = "type")]
    pub type_name: Option<TypeName>,
    /// The order that its values belong to.
    pub order: Option<String>,
    /// All its possible values.
    pub values: Option<Vec<Literal>>,
    pub min: Option<Literal>,
    pub max: Option<Literal>,
    /// Whether every request has it.
    pub required: bool,
    /// Whether it can hold several values.
    pub set: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct GateSpec {
    /// Kinds of finding, or `any`, `none` or `default`.
    pub fail_on: OneOrMany<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum KindName {
    AllOf,
    LeastPrivilege,
    Confidentiality,
    Integrity,
    Availability,
    NoReadUp,
    NoWriteDown,
    NoReadDown,
    NoWriteUp,
    Dac,
    SeparationOfDuty,
    RoleHierarchy,
    DynamicSeparationOfDuty,
    ChineseWall,
    Complete,
    Disjoint,
    Covers,
    NoRedundancy,
    AlwaysObliges,
    ObligationRequires,
    ObligationsExclusive,
}

/// The attributes that a named kind reads, where they are not the default ones.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct AttributeNames {
    pub subject: Option<String>,
    pub action: Option<String>,
    pub resource: Option<String>,
    pub subject_level: Option<String>,
    pub resource_level: Option<String>,
    pub role: Option<String>,
    pub acl: Option<String>,
    pub history: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum EffectName {
    Permit,
    Deny,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct PropertySpec {
    pub name: Option<String>,
    pub description: Option<String>,
    /// The entry points or policy sets that it is about. By default, every entry point.
    #[serde(alias = "policies")]
    pub policy: OneOrMany<String>,
    /// The requests that it is about. By default, all.
    pub scope: Option<String>,
    /// Requests that must get permit.
    pub permit: Option<String>,
    /// Requests that must get deny.
    pub deny: Option<String>,
    /// Requests that must not get permit.
    pub never_permit: Option<String>,
    pub kind: Option<KindName>,
    /// The properties that `all-of` or `least-privilege` is made from. One with only a `name` refers to another.
    pub of: OneOrMany<PropertySpec>,
    #[serde(alias = "action")]
    pub actions: OneOrMany<String>,
    #[serde(alias = "subject")]
    pub subjects: OneOrMany<String>,
    #[serde(alias = "resource")]
    pub resources: OneOrMany<String>,
    /// The role that may act.
    pub role: Option<String>,
    /// Roles that it may not be held with.
    pub conflicts_with: OneOrMany<String>,
    /// The order of levels or roles, if not the one declared for the attribute.
    pub order: Option<String>,
    /// For `chinese-wall`, the lists of resources that are in conflict.
    pub classes: Vec<Vec<String>>,
    /// For `complete`, whether indeterminate is a gap too.
    pub strict: bool,
    /// For `covers`, the policy whose decisions `policy` must repeat.
    pub covered: Option<String>,
    /// For `always-obliges`; by default, permit.
    pub decision: Option<EffectName>,
    #[serde(alias = "obligations")]
    pub obligation: OneOrMany<String>,
    /// For `obligation-requires`, the obligation that must come too.
    pub requires: Option<String>,
    pub attributes: AttributeNames,
}
