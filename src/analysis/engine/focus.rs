//! Where two revisions can differ at all. Outside every focus they agree by construction.

use crate::common::Side;
use crate::policy::Algorithm;
use crate::smt::{Arrangement, Encoder, Formula, Logic, Node};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// The requests that reach one edited element.
#[derive(Clone, Copy)]
pub struct Focus<'n> {
    pub condition: Formula,
    pub node: &'n Node<'n>,
    pub side: Side,
}

/// The foci of an edit: the head's first, in the order of the file.
pub fn align<'n>(logic: &mut Logic, old: &'n Node<'n>, new: &'n Node<'n>) -> Vec<Focus<'n>> {
    arranged(logic, old, new, Arrangement::AsWritten)
}

/// The conditions to cover, in an order that decides how changes split into regions.
/// Each comes with a number for its element, which sorts as `written`, the result of `align`, does.
pub fn conditions_to_cover(
    encoder: &mut Encoder,
    old: &Node<'_>,
    new: &Node<'_>,
    written: &[Focus<'_>],
) -> Vec<(Formula, u32)> {
    let mut places = FxHashMap::default();
    let mut place_of = |identity: u32| {
        let next = places.len() as u32;
        *places.entry(identity).or_insert(next)
    };
    written.iter().for_each(|focus| _ = place_of(focus.node.identity));
    let foci = arranged(&mut encoder.logic, old, new, encoder.arrangement);
    Focus::conditions(&foci).into_iter().map(|(condition, identity)| (condition, place_of(identity))).collect()
}

fn arranged<'n>(logic: &mut Logic, old: &'n Node<'n>, new: &'n Node<'n>, arrangement: Arrangement) -> Vec<Focus<'n>> {
    let mut aligner = Aligner { logic, arrangement, foci: Vec::new() };
    aligner.pair(old, new, Formula::TRUE, Regard::Decision);
    let mut foci = aligner.foci;
    foci.sort_by_key(|focus| focus.side == Side::Base);
    foci
}

/// Foci that together hold every request to which the element is anything but not-applicable.
pub fn presence<'n>(logic: &mut Logic, node: &'n Node<'n>) -> Vec<Focus<'n>> {
    let mut aligner = Aligner { logic, arrangement: Arrangement::AsWritten, foci: Vec::new() };
    aligner.presence(node, Formula::TRUE, Side::Head, Regard::Decision);
    aligner.foci
}

impl Focus<'_> {
    /// The conditions of some foci, each once and with its element's identity.
    pub fn conditions(foci: &[Self]) -> Vec<(Formula, u32)> {
        let mut seen = FxHashSet::default();
        foci.iter()
            .filter(|focus| seen.insert(focus.condition))
            .map(|focus| (focus.condition, focus.node.identity))
            .collect()
    }
}

/// What a set looks at in each of its children.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Regard {
    Decision,
    /// Even where the child decides nothing.
    Target,
}

impl Regard {
    fn of(set: &Node<'_>) -> Self {
        if set.element.algorithm() == Some(Algorithm::OnlyOneApplicable) { Self::Target } else { Self::Decision }
    }
}

struct Aligner<'n, 'l> {
    logic: &'l mut Logic,
    arrangement: Arrangement,
    foci: Vec<Focus<'n>>,
}

impl<'n> Aligner<'n, '_> {
    fn add(&mut self, node: &'n Node<'n>, path: Formula, own: Formula, side: Side) {
        let condition = self.logic.and([path, own]);
        if condition != Formula::FALSE {
            self.foci.push(Focus { condition, node, side });
        }
    }

    fn children(&self, node: &'n Node<'n>) -> Vec<&'n Node<'n>> {
        let mut children: Vec<&Node<'_>> = node.children.iter().map(|child| &**child).collect();
        if !node.is_ordered() {
            self.arrangement.sort(&mut children, |child| child.meaning);
        }
        children
    }

    fn presence(&mut self, node: &'n Node<'n>, path: Formula, side: Side, regard: Regard) {
        let algorithm = node.element.algorithm();
        let inner = self.logic.and([path, node.gate()]);
        for child in self.children(node) {
            self.presence(child, inner, side, Regard::of(node));
        }
        let decides_alone = regard == Regard::Target || matches!(algorithm, None | Some(Algorithm::Unless(_)));
        self.add(node, path, if decides_alone { node.applies } else { Formula::FALSE }, side);
        self.add(node, path, node.fails, side);
    }

    fn pair(&mut self, old: &'n Node<'n>, new: &'n Node<'n>, path: Formula, regard: Regard) {
        if old.identity == new.identity {
            return;
        }
        let gaps = if old.frame != new.frame {
            Vec::new()
        } else if old.is_ordered() || new.is_ordered() {
            ordered_gaps(&self.children(old), &self.children(new))
        } else {
            vec![unordered_gap(&self.children(old), &self.children(new))]
        };
        let edits: Vec<_> = gaps
            .into_iter()
            .flat_map(|(removed, added)| match_up(removed, added, old.is_ordered() || new.is_ordered()))
            .collect();
        if old.frame != new.frame
            || (old.counts_absentees() && edits.iter().any(|(old, new)| old.is_none() || new.is_none()))
        {
            for (node, other, side) in [(new, old, Side::Head), (old, new, Side::Base)] {
                // Against nothing, each rule is a change of its own. Otherwise most rules cancel out.
                // A binding for other subjects changes all its rules, and each rules out most other bindings.
                if other.children.is_empty() || node.element.is_named_as_cause {
                    self.presence(node, path, side, regard);
                } else {
                    [node.applies, node.fails].into_iter().for_each(|own| self.add(node, path, own, side));
                }
            }
            return;
        }
        let (inner, regard) = (self.logic.and([path, new.gate()]), Regard::of(new));
        for edit in edits {
            match edit {
                (Some(old), Some(new)) => self.pair(old, new, inner, regard),
                (old, new) => {
                    let side = if new.is_some() { Side::Head } else { Side::Base };
                    old.or(new).into_iter().for_each(|node| self.presence(node, inner, side, regard))
                }
            }
        }
    }
}

/// Children that only the old set has, and those that only the new one has.
type Gap<'n> = (Vec<&'n Node<'n>>, Vec<&'n Node<'n>>);

/// For each new child, the index of an old one with the same identity. Each old one is used once.
fn twins(old: &[&Node<'_>], new: &[&Node<'_>]) -> Vec<Option<usize>> {
    let mut unused: FxHashMap<u32, VecDeque<usize>> = FxHashMap::default();
    old.iter().enumerate().for_each(|(index, child)| unused.entry(child.identity).or_default().push_back(index));
    new.iter().map(|child| unused.get_mut(&child.identity)?.pop_front()).collect()
}

fn unordered_gap<'n>(old: &[&'n Node<'n>], new: &[&'n Node<'n>]) -> Gap<'n> {
    let twins = twins(old, new);
    let kept: FxHashSet<usize> = twins.iter().flatten().copied().collect();
    let removed = old.iter().enumerate().filter(|(index, _)| !kept.contains(index)).map(|(_, child)| *child);
    let added = new.iter().zip(twins).filter(|(_, twin)| twin.is_none()).map(|(child, _)| *child);
    (removed.collect(), added.collect())
}

/// What lies between the children that kept their order: a longest increasing run of twins.
fn ordered_gaps<'n>(old: &[&'n Node<'n>], new: &[&'n Node<'n>]) -> Vec<Gap<'n>> {
    let pairs: Vec<(usize, usize)> =
        twins(old, new).into_iter().enumerate().filter_map(|(new, old)| Some((old?, new))).collect();
    let (mut ends, mut previous): (Vec<usize>, _) = (Vec::new(), vec![None; pairs.len()]);
    for (index, (old_index, _)) in pairs.iter().enumerate() {
        let length = ends.partition_point(|end| pairs[*end].0 < *old_index);
        previous[index] = length.checked_sub(1).map(|shorter| ends[shorter]);
        if length == ends.len() { ends.push(index) } else { ends[length] = index }
    }
    let mut anchors: Vec<(usize, usize)> =
        std::iter::successors(ends.last().copied(), |index| previous[*index]).map(|index| pairs[index]).collect();
    anchors.reverse();
    anchors.push((old.len(), new.len()));
    let mut start = (0, 0);
    let between = |(old_end, new_end): (usize, usize)| {
        let (old_start, new_start) = std::mem::replace(&mut start, (old_end + 1, new_end + 1));
        (old[old_start..old_end].to_vec(), new[new_start..new_end].to_vec())
    };
    anchors.into_iter().map(between).collect()
}

/// Takes an old and a new set for one that was edited if their names or frames agree, so that the edit is looked for inside.
fn match_up<'n>(
    removed: Vec<&'n Node<'n>>,
    added: Vec<&'n Node<'n>>,
    ordered: bool,
) -> Vec<(Option<&'n Node<'n>>, Option<&'n Node<'n>>)> {
    let (rules, mut sets): (Vec<_>, Vec<_>) = removed.into_iter().partition(|node| node.element.is_rule());
    // Unpaired children are foci themselves, so only the pairs need to keep their order.
    let mut edits: Vec<_> = rules.into_iter().map(|old| (Some(old), None)).collect();
    for new in added {
        let same_name = || sets.iter().position(|old| old.element.name == new.element.name);
        match same_name()
            .or_else(|| sets.iter().position(|old| old.frame == new.frame))
            .filter(|_| !new.element.is_rule())
        {
            Some(index) if ordered => {
                edits.extend(sets.drain(..index).map(|old| (Some(old), None)));
                edits.push((Some(sets.remove(0)), Some(new)));
            }
            Some(index) => edits.push((Some(sets.remove(index)), Some(new))),
            None => edits.push((None, Some(new))),
        }
    }
    edits.into_iter().chain(sets.into_iter().map(|old| (Some(old), None))).collect()
}
