//! `data/risks.yaml`, read when it is first needed.

use crate::common::Source;
use crate::lang::document::{Node, read_yaml};
use std::sync::LazyLock;

static FACTS: LazyLock<Vec<Node>> =
    LazyLock::new(|| read_yaml(&Source::new("risks.yaml", include_str!("../data/risks.yaml"))).unwrap_or_default());

pub fn part(name: &str) -> Option<&'static Node> {
    FACTS.first()?.get(name)
}

pub fn rows(name: &str) -> &'static [Node] {
    part(name).map_or(&[], Node::items)
}

pub fn texts<'n>(row: &'n Node, column: &str) -> impl Iterator<Item = &'n str> + use<'n> {
    row.get(column).into_iter().flat_map(Node::items).filter_map(Node::as_text)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::iam::{catalogue, condition};

    #[test]
    fn every_action_exists_and_every_condition_can_be_read() {
        let with_conditions = || rows("steps").iter().chain(rows("strangers"));
        let credentials = rows("credentials").iter().filter_map(Node::as_text);
        for action in credentials.chain(with_conditions().flat_map(|row| texts(row, "actions"))) {
            assert!(!catalogue::matching(action).is_empty(), "{action}");
        }
        let blocks = with_conditions().flat_map(|row| [row.get("Condition"), row.get("example")]).flatten();
        for block in blocks.chain([part("every-stranger").unwrap()]) {
            condition::tests(&Source::new("", ""), block, crate::lang::iam::Version::WithoutVariables).unwrap();
        }
    }
}
