//! AWS IAM policies. `docs/iam.md` says what is modelled.

mod condition;
mod find;
mod group;
mod keys;
mod principal;
mod request;
mod statement;
mod text;

pub use condition::in_network;
pub use find::{has_statement_words, is_mentioned_in, read, starts_like_policy};
pub use group::combine;

use crate::policy::Dialect;

pub static DIALECT: Dialect = Dialect {
    language: "iam",
    decisions: ["allowed", "explicitly denied", "implicitly denied", "indeterminate"],
    rule: "statement",
    denies_implicitly: true,
    invariants: principal::invariants,
    complete_request: request::complete,
    standard_attributes: || vec![keys::subject(), keys::action(), keys::resource()],
    samples: request::samples,
    request_xml: None,
    attribute_named: keys::named,
    listing: Some([keys::ACTION, keys::RESOURCE]),
};
