//! The children of a policy's sets, each with the way to it.

use crate::policy::Position;
use crate::smt::{Facts, Formula, Logic, Node};

#[derive(Clone, Copy)]
pub struct Site<'n> {
    pub parent: &'n Node<'n>,
    pub node: &'n Node<'n>,
    pub position: Position,
    /// Where the parent's children are evaluated.
    pub path: Formula,
    /// The index of the parent's own site.
    pub above: Option<usize>,
}

impl Site<'_> {
    /// Where the child can sway its parent.
    pub fn influence(&self, logic: &mut Logic) -> Formula {
        logic.and([self.path, if self.parent.counts_absentees() { Formula::TRUE } else { self.node.reach }])
    }
}

/// Every site that can matter where the facts hold, parents first. A set that is included twice gives its sites twice.
pub fn sites_within<'n>(logic: &mut Logic, root: &'n Node<'n>, facts: &mut Facts) -> Vec<Site<'n>> {
    let mut sites = Vec::new();
    collect(logic, root, Formula::TRUE, None, facts, &mut sites);
    sites
}

fn collect<'n>(
    logic: &mut Logic,
    parent: &'n Node<'n>,
    outer: Formula,
    above: Option<usize>,
    facts: &mut Facts,
    sites: &mut Vec<Site<'n>>,
) {
    if parent.children.is_empty()
        || facts.simplify(logic, parent.reach) == Formula::FALSE && parent.reach != Formula::FALSE
    {
        return;
    }
    let (path, keep_all) = (logic.and([outer, parent.gate()]), parent.counts_absentees());
    for index in if keep_all { (0..parent.children.len()).collect() } else { parent.candidates(logic, facts) } {
        let node = &*parent.children[index];
        if keep_all || node.reach == Formula::FALSE || facts.simplify(logic, node.reach) != Formula::FALSE {
            sites.push(Site { parent, node, position: parent.element.position_of(index), path, above });
            collect(logic, node, path, Some(sites.len() - 1), facts, sites);
        }
    }
}
