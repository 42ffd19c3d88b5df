//! The roles that every cluster has. They are unpacked when the first is asked for.

use super::object::Object;
use super::read::{Unplaced, read};
use crate::common::Source;
use crate::lang::document::read_json;
use crate::lang::table::Table;
use std::sync::LazyLock;

/// Its date starts with the release. Each row has a name and a role.
static TABLE: LazyLock<Table> = LazyLock::new(|| Table::unpack(include_bytes!("data/roles.tsv.gz")));

pub static ROLES: LazyLock<Vec<Object>> = LazyLock::new(|| {
    let role = |(name, json): (&str, &str)| {
        let source = Source::new(name, json);
        read(&source, &read_json(&source).ok()?, Unplaced::Refused).ok()
    };
    TABLE.rows().filter_map(role).collect()
});

/// Those that people are bound to, and that other roles add to by aggregation.
pub const USER_FACING: [&str; 3] = ["view", "edit", "admin"];

pub fn release() -> &'static str {
    TABLE.date().split(',').next().unwrap_or_default()
}

pub fn note() -> String {
    format!("Kubernetes' built-in roles are those of release {}.", TABLE.date())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_role_in_the_table_can_be_read() {
        assert_eq!(ROLES.len(), TABLE.rows().count());
        assert!(USER_FACING.iter().all(|name| ROLES.iter().any(|role| role.identity.name == *name)));
    }
}
