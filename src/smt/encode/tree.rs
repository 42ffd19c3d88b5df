//! A policy with its targets encoded. Decisions are built from it on demand, for just the part in question.

use super::Encoder;
use super::combine::{self, Child, Outcome};
use super::index::{Fixed, Index};
use crate::policy::{Algorithm, Body, Effect, Element, Errors, Position};
use crate::smt::logic::{Facts, Formula, Logic};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::cell::OnceCell;
use std::hash::BuildHasher;
use std::rc::Rc;

/// Sets up to this size are scanned rather than indexed.
const SCANNED: usize = if cfg!(test) { 2 } else { 24 };
/// These keep an index cheap to build where many sets include one large set.
const DEEPEST_INDEXED: usize = 2;
const MOST_INDEXED_CHILDREN: usize = 32;

pub struct Node<'p> {
    pub element: &'p Element,
    /// Where its target and condition are true.
    pub applies: Formula,
    /// Where they are an error.
    pub fails: Formula,
    /// Where either is so. Everywhere else it is not-applicable.
    pub reach: Formula,
    /// Each obligation's id, and where it lacks an argument.
    obligations: Vec<(usize, Formula)>,
    pub children: Vec<Rc<Node<'p>>>,
    /// Equal for elements that are evidently alike in meaning, whatever their names.
    pub identity: u32,
    /// As `identity`, but without regard to children.
    pub frame: u32,
    /// A sort key that depends on neither names nor the order in which things were written. General rules come first.
    pub meaning: (usize, u64),
    pub has_obligations: bool,
    /// Its children by their targets.
    index: OnceCell<Index>,
    /// Its children by their targets and by those of the rules in them.
    deep_index: OnceCell<Index>,
}

impl Encoder {
    pub fn tree<'p>(&mut self, root: &'p Element) -> Rc<Node<'p>> {
        self.node(root, &mut FxHashMap::default())
    }

    fn identity(&mut self, key: Vec<u32>) -> u32 {
        let next = self.identities.len() as u32;
        *self.identities.entry(key).or_insert(next)
    }

    fn node<'p>(&mut self, element: &'p Element, shared: &mut FxHashMap<*const Element, Rc<Node<'p>>>) -> Rc<Node<'p>> {
        if let Some(known) = shared.get(&std::ptr::from_ref(element)) {
            return known.clone();
        }
        let (target, condition) = (self.closed_truth(&element.target), self.closed_truth(&element.condition));
        let (applies, late_error) =
            (self.logic.and([target.yes, condition.yes]), self.logic.and([target.yes, condition.error]));
        let fails = self.logic.or([target.error, late_error]);
        let mut obligations = Vec::new();
        for obligation in &element.obligations {
            let id = *self.obligation_ids.entry(obligation.clone()).or_insert(self.obligations.len());
            if id == self.obligations.len() {
                self.obligations.push(obligation.clone());
            }
            let lacking: Vec<Formula> = obligation.args.iter().map(|(_, arg)| self.lacks_value(arg)).collect();
            obligations.push((id, self.logic.or(lacking)));
        }
        obligations.sort_unstable();
        let children: Vec<Rc<Node<'p>>> = element.children().iter().map(|child| self.node(child, shared)).collect();
        let has_obligations = !obligations.is_empty() || children.iter().any(|child| child.has_obligations);
        let mut frame = vec![applies.number(), fails.number(), error_code(element), body_code(&element.body)];
        frame.extend(obligations.iter().map(|(id, _)| *id as u32));
        let (reach, frame) = (self.logic.or([applies, fails]), self.identity(frame));
        let mut node = Node {
            element,
            applies,
            fails,
            reach,
            obligations,
            children,
            identity: frame,
            frame,
            meaning: (0, 0),
            has_obligations,
            index: OnceCell::new(),
            deep_index: OnceCell::new(),
        };
        node.meaning = meaning(&self.logic, &node);
        if !element.is_rule() {
            let mut key: Vec<u32> = node.children.iter().map(|child| child.identity).collect();
            if !node.is_ordered() {
                key.sort_unstable();
            }
            node.identity = self.identity([u32::MAX, frame].into_iter().chain(key).collect());
            let node = Rc::new(node);
            return shared.entry(element).or_insert(node).clone();
        }
        Rc::new(node)
    }

    /// The element's decisions wherever the facts hold, as if the children at `removed` were not there.
    pub fn outcome(&mut self, node: &Node<'_>, facts: &mut Facts, removed: &FxHashSet<Position>) -> Outcome {
        self.child(node, facts, removed).map_or(Outcome::NOT_APPLICABLE, |child| child.outcome)
    }

    fn child(&mut self, node: &Node<'_>, facts: &mut Facts, removed: &FxHashSet<Position>) -> Option<Child> {
        let (applies, fails) =
            (facts.simplify(&mut self.logic, node.applies), facts.simplify(&mut self.logic, node.fails));
        if applies == Formula::FALSE && fails == Formula::FALSE {
            return None;
        }
        let inner = match node.element.body {
            Body::Rule(effect) => Outcome::always(effect),
            Body::Set { algorithm, greedy, .. } => {
                let candidates = if algorithm.counts_absentees() {
                    (0..node.children.len()).collect()
                } else {
                    node.deciders(&self.logic, facts)
                };
                let kept = candidates.into_iter().filter(|index| !removed.contains(&node.element.position_of(*index)));
                let children = kept.map(|index| self.child(&node.children[index], facts, removed));
                let mut children: Vec<Child> = children
                    .filter_map(|child| child.or(algorithm.counts_absentees().then_some(Child::ABSENT)))
                    .collect();
                if algorithm == Algorithm::OnlyOneApplicable {
                    self.arrangement.sort_by_formulas(&self.logic, &mut children, |child| [child.applies, child.fails]);
                }
                let mut outcome = combine::combine(&mut self.logic, algorithm, greedy, &children);
                match node.element.errors {
                    Errors::HandedOn => combine::hand_on_errors(&mut self.logic, algorithm, &children, &mut outcome),
                    Errors::Forgotten => outcome.forget_kinds_of_error(),
                    Errors::Settled | Errors::InDoubt => {}
                }
                outcome
            }
        };
        let own = node
            .obligations
            .iter()
            .map(|(id, lacking)| (*id, self.obligations[*id].on, facts.simplify(&mut self.logic, *lacking)));
        let own: Vec<(usize, Effect, Formula)> = own.collect();
        Some(Child {
            applies,
            fails,
            outcome: inner.framed(&mut self.logic, applies, fails, node.element.extended, &own),
        })
    }
}

fn error_code(element: &Element) -> u32 {
    let treatment = match element.errors {
        Errors::Settled | Errors::InDoubt => 0,
        Errors::HandedOn => 1,
        Errors::Forgotten => 2,
    };
    treatment * 2 + u32::from(element.extended)
}

fn meaning(logic: &Logic, node: &Node<'_>) -> (usize, u64) {
    let mut children: Vec<_> = node.children.iter().map(|child| child.meaning.1).collect();
    if !node.is_ordered() {
        children.sort_unstable();
    }
    let mut obligations: Vec<_> = node.element.obligations.iter().map(|obligation| &obligation.name).collect();
    obligations.sort();
    let target = [node.applies, node.fails].map(|formula| logic.digest(formula));
    (logic.size(node.applies), FxBuildHasher.hash_one((target, body_code(&node.element.body), obligations, children)))
}

fn body_code(body: &Body) -> u32 {
    let Body::Set { algorithm, greedy, .. } = body else { return u32::from(matches!(body, Body::Rule(Effect::Deny))) };
    let family = match algorithm {
        Algorithm::Overrides(_) => 1,
        Algorithm::Unless(_) => 2,
        Algorithm::FirstApplicable => 3,
        Algorithm::OnlyOneApplicable => 4,
        Algorithm::WeakConsensus => 5,
        Algorithm::StrongConsensus => 6,
        Algorithm::LegacyRuleOverrides(_) => 7,
        Algorithm::LegacyPolicyOverrides(_) => 8,
        Algorithm::Intersection => 9,
    };
    family * 4 + u32::from(algorithm.stops_at() == Some(Effect::Deny)) * 2 + u32::from(*greedy)
}

impl Node<'_> {
    /// Whether the order of its children can matter.
    pub fn is_ordered(&self) -> bool {
        match self.element.body {
            Body::Set { algorithm: Algorithm::FirstApplicable, .. } => true,
            Body::Set { algorithm, greedy, .. } => {
                greedy && algorithm.stops_at().is_some() && self.children.iter().any(|child| child.has_obligations)
            }
            Body::Rule(_) => false,
        }
    }

    /// Whether its indeterminate is always one that could have been either effect.
    pub fn has_plain_errors(&self) -> bool {
        let hides_childrens =
            !matches!(self.element.algorithm(), Some(Algorithm::Overrides(_) | Algorithm::LegacyRuleOverrides(_)));
        !self.element.extended && (hides_childrens || self.children.iter().all(|child| child.has_plain_errors()))
    }

    pub fn counts_absentees(&self) -> bool {
        self.element.algorithm().is_some_and(Algorithm::counts_absentees)
    }

    /// The indices of the children that the facts do not evidently rule out, and perhaps some more.
    pub fn candidates(&self, logic: &Logic, facts: &Facts) -> Vec<usize> {
        self.look_up(&self.index, |child| Fixed::by(logic, child.reach), logic, facts)
    }

    /// As `candidates`, but perhaps without the sets in which no rule applies, where those cannot matter.
    fn deciders(&self, logic: &Logic, facts: &Facts) -> Vec<usize> {
        if self.is_silent_without_children() && self.children.first().is_some_and(|child| !child.element.is_rule()) {
            self.look_up(&self.deep_index, |child| child.fixed_by_rules(logic, DEEPEST_INDEXED), logic, facts)
        } else {
            self.candidates(logic, facts)
        }
    }

    fn look_up(
        &self,
        index: &OnceCell<Index>,
        fixed: impl Fn(&Node<'_>) -> Fixed,
        logic: &Logic,
        facts: &Facts,
    ) -> Vec<usize> {
        let build = || Index::new(&self.children.iter().map(|child| fixed(child)).collect::<Vec<_>>());
        let indexed = || index.get_or_init(build).candidates(logic, facts);
        (self.children.len() > SCANNED).then(indexed).flatten().unwrap_or_else(|| (0..self.children.len()).collect())
    }

    /// Whether it ignores not-applicable children, and is not-applicable if all are.
    fn is_silent_without_children(&self) -> bool {
        matches!(self.element.algorithm(), Some(Algorithm::Overrides(_))) && self.fails == Formula::FALSE
    }

    /// What holds wherever it is anything but not-applicable, seen from so many levels of sets.
    fn fixed_by_rules(&self, logic: &Logic, levels: usize) -> Fixed {
        let own = Fixed::by(logic, self.reach);
        if levels == 0 || !self.is_silent_without_children() || self.children.len() > MOST_INDEXED_CHILDREN {
            return own;
        }
        let of_children = self.children.iter().map(|child| child.fixed_by_rules(logic, levels - 1));
        own.and(of_children.reduce(Fixed::or).unwrap_or_default())
    }

    /// Where its children are evaluated at all. XACML 3.0 asks them even if the target is an error.
    pub fn gate(&self) -> Formula {
        if self.element.extended { self.reach } else { self.applies }
    }
}
