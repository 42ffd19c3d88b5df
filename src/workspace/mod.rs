//! From a revision's files to its entry points, and from two revisions to the pairs to compare.
//!
//! It asks `sources` what the files hold, and knows no language itself.

mod approvals;
mod broken;
mod changeset;
mod comparison;
mod edits;
mod names;
mod pair;
mod pairing;
mod reading;
mod shown;
mod single;
mod unread;

pub use crate::sources::Cache;
pub use approvals::Approvals;
pub use changeset::{Changeset, Extent, Selection, TextDiff};
pub use comparison::compare;
pub use pair::Pair;
pub use reading::read_config;
pub use single::{Workspace, open};
