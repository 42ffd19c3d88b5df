//! AWS IAM policies. `docs/iam.md` says what is modelled.

mod condition;
mod condition_key;
mod doubts;
mod find;
mod group;
mod keys;
mod placeholder;
mod principal;
mod recognise;
mod request;
mod statement;
mod text;
mod unread;
mod wrapper;

pub use condition::in_network;
pub use find::read;
pub use group::{allows, combine, mixed_in};
pub use recognise::{has_statement_words, is_mentioned_in, starts_like_policy};

use crate::policy::Dialect;

pub static DIALECT: Dialect = Dialect {
    language: "iam",
    decisions: ["allowed", "explicitly denied", "implicitly denied", "indeterminate"],
    rule: "statement",
    denies_implicitly: true,
    invariants: request::invariants,
    lemmas: principal::lemmas,
    complete_request: request::complete,
    standard_attributes: || vec![keys::subject(), keys::action(), keys::resource()],
    samples: request::samples,
    request_xml: None,
    attribute_named: keys::named,
    listing: Some([keys::ACTION, keys::RESOURCE]),
};
