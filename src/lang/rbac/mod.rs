//! Kubernetes RBAC. `docs/kubernetes.md` says what is modelled.

mod allowance;
mod built_in;
mod cluster;
mod expert;
mod grant;
mod keys;
mod lowering;
mod object;
mod read;
mod selector;

pub use allowance::Allowance;
pub use built_in::release;
pub use cluster::{Cluster, Draft};
pub use grant::Bystanders;
pub use object::{Identity, Object, Rule};
pub use read::{GROUP, Unplaced, is_object, is_rule, names_kind, read, read_rule, unknown_namespace};

use crate::policy::Dialect;

pub static DIALECT: Dialect = Dialect {
    language: "rbac",
    decisions: ["allowed", "denied", "not allowed", "indeterminate"],
    rule: "rule",
    set: None,
    weighs_each_action: false,
    denies_implicitly: true,
    invariants: keys::invariants,
    lemmas: keys::lemmas,
    complete_request: keys::complete,
    standard_attributes: keys::standard,
    samples: keys::samples,
    request_xml: None,
    attribute_named: keys::named,
    listing: Some([keys::VERB, keys::TYPE]),
    dangerous: Some(r#"equal(resource/type, "secrets")"#),
    expert: Some(&expert::Kubernetes),
};
