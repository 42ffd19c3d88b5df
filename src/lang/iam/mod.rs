//! AWS IAM policies. `docs/iam.md` says what is modelled.

mod catalogue;
mod condition;
mod condition_key;
mod document;
mod doubts;
mod expert;
mod holder;
mod keys;
pub mod managed;
mod placeholder;
mod principal;
mod recognise;
mod request;
mod statement;
mod text;

pub use catalogue::has as is_real_action;
pub use condition::{in_network, operator_spelt};
pub use document::Document;
pub use holder::{Holder, LeftOut, Policy, Reference, allows, mixed_in};
pub use keys::{SIGN_IN, input_is};
pub use recognise::{
    has_statement_words, has_statements, has_version_element, is_mentioned_in, is_of_another_cloud, is_policy,
    is_statement, starts_like_policy,
};
pub use statement::Version;

use crate::policy::Dialect;

pub static DIALECT: Dialect = Dialect {
    language: "iam",
    decisions: ["allowed", "explicitly denied", "implicitly denied", "indeterminate"],
    rule: "statement",
    set: Dialect::CORE.set,
    weighs_each_action: true,
    denies_implicitly: true,
    invariants: request::invariants,
    lemmas: principal::lemmas,
    complete_request: request::complete,
    standard_attributes: || vec![keys::subject(), keys::action(), keys::resource()],
    samples: request::samples,
    request_xml: None,
    attribute_named: keys::named,
    listing: Some([keys::ACTION, keys::RESOURCE]),
    dangerous: Some(r#"like(action/id, "iam:*")"#),
    expert: Some(&expert::Aws),
};
