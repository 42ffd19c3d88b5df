use super::Expr;
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Decision {
    Permit,
    Deny,
    NotApplicable,
    Indeterminate,
}

impl Decision {
    pub const ALL: [Self; 4] = [Self::Permit, Self::Deny, Self::NotApplicable, Self::Indeterminate];

    pub fn name(self) -> &'static str {
        ["permit", "deny", "not-applicable", "indeterminate"][self as usize]
    }

    /// Whether it is permit or deny.
    pub fn is_definite(self) -> bool {
        matches!(self, Self::Permit | Self::Deny)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    Permit,
    Deny,
}

impl Effect {
    pub const BOTH: [Self; 2] = [Self::Permit, Self::Deny];

    pub fn opposite(self) -> Self {
        if self == Self::Permit { Self::Deny } else { Self::Permit }
    }

    pub fn decision(self) -> Decision {
        if self == Self::Permit { Decision::Permit } else { Decision::Deny }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Algorithm {
    Overrides(Effect),
    /// The effect if any child gives it, else the opposite: `Unless(Permit)` is deny-unless-permit.
    Unless(Effect),
    FirstApplicable,
    OnlyOneApplicable,
    WeakConsensus,
    StrongConsensus,
    /// XACML 1.0's overrides for rules: an error that could have overridden could have been anything.
    LegacyRuleOverrides(Effect),
    /// XACML 1.0's overrides for policies: an error counts as deny, or yields to one.
    LegacyPolicyOverrides(Effect),
    /// Deny if any child denies, permit if all permit, else not-applicable: permissions within their boundaries.
    Intersection,
}

impl Algorithm {
    /// Whether a child that does not apply still sways the result.
    pub fn counts_absentees(self) -> bool {
        matches!(self, Self::StrongConsensus | Self::Intersection)
    }

    /// The effect at which a greedy evaluation stops, leaving later obligations out.
    pub fn stops_at(self) -> Option<Effect> {
        match self {
            Self::Overrides(effect)
            | Self::Unless(effect)
            | Self::LegacyRuleOverrides(effect)
            | Self::LegacyPolicyOverrides(effect) => Some(effect),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Strength {
    Mandatory,
    Optional,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obligation {
    pub on: Effect,
    pub strength: Strength,
    pub name: String,
    /// Each argument, with its name where the language gives one.
    pub args: Vec<(Option<String>, Expr)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: Arc<str>,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub enum Body {
    Rule(Effect),
    Set { algorithm: Algorithm, greedy: bool, children: Vec<Arc<Element>> },
}

/// How an element treats the errors of its parts, beyond what its algorithm says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errors {
    Settled,
    /// As `Settled`, but real engines differ, as they do on XACML.
    InDoubt,
    /// A set that takes one child's decision also takes over which effects that child's error could have had.
    HandedOn,
    /// Its algorithm's error could have been either effect.
    Forgotten,
}

/// The name of a rule's test that stands for grants to others, which an edit leaves alone.
pub const UNTOUCHED_GRANT: &str = "another binding allows it";

/// A rule or a policy set.
#[derive(Clone, Debug)]
pub struct Element {
    pub name: String,
    pub place: Place,
    pub target: Expr,
    /// The target with its switches, if it has any.
    pub open_target: Option<Expr>,
    /// Read only once the target is true.
    pub condition: Expr,
    pub obligations: Vec<Obligation>,
    /// Whether an error here remembers which effects were possible, as in XACML 3.0.
    pub extended: bool,
    pub errors: Errors,
    /// A combining algorithm that is not modelled, with its parameters, until the set's children are all known.
    pub foreign_algorithm: Option<Box<[String; 2]>>,
    /// Whether reports name this set beside the rule in it that decides, as they do a binding.
    pub is_named_as_cause: bool,
    /// Whether it also applies where the tree does not show it, so that it is never called redundant.
    pub is_needed_unseen: bool,
    /// How it was written, in a form that only its language's `Expert` knows.
    pub written: Option<Arc<dyn Any + Send + Sync>>,
    pub body: Body,
}

/// A child's place in its parent. A set that is included twice still has each child in one position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    parent: usize,
    index: usize,
}

impl Element {
    pub fn new(name: impl Into<String>, place: Place, body: Body) -> Self {
        let (target, condition) = (Expr::TRUE, Expr::TRUE);
        Self {
            name: name.into(),
            place,
            target,
            open_target: None,
            condition,
            obligations: Vec::new(),
            extended: false,
            errors: Errors::Settled,
            foreign_algorithm: None,
            is_named_as_cause: false,
            is_needed_unseen: false,
            written: None,
            body,
        }
    }

    pub fn set(name: impl Into<String>, place: Place, algorithm: Algorithm, children: Vec<Arc<Element>>) -> Self {
        Self::new(name, place, Body::Set { algorithm, greedy: true, children })
    }

    pub fn children(&self) -> &[Arc<Element>] {
        match &self.body {
            Body::Rule(_) => &[],
            Body::Set { children, .. } => children,
        }
    }

    /// Adds a child to a set. A rule has none, and stays as it is.
    pub fn push(&mut self, child: Element) -> &mut Element {
        match self.body {
            Body::Set { ref mut children, .. } => Arc::make_mut(children.push_mut(Arc::new(child))),
            Body::Rule(_) => self,
        }
    }

    pub fn algorithm(&self) -> Option<Algorithm> {
        match self.body {
            Body::Rule(_) => None,
            Body::Set { algorithm, .. } => Some(algorithm),
        }
    }

    pub fn is_rule(&self) -> bool {
        matches!(self.body, Body::Rule(_))
    }

    pub fn position_of(&self, index: usize) -> Position {
        Position { parent: std::ptr::from_ref(self).addr(), index }
    }

    pub fn visit<'a>(&'a self, see: &mut impl FnMut(&'a Element)) {
        see(self);
        self.children().iter().for_each(|child| child.visit(see));
    }

    /// Its own expressions, without its children's.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let args = self.obligations.iter().flat_map(|obligation| &obligation.args);
        [&self.target, &self.condition].into_iter().chain(args.map(|(_, arg)| arg))
    }

    pub fn rewrite_expressions(&mut self, change: impl Fn(&Expr) -> Expr) {
        let args = self.obligations.iter_mut().flat_map(|obligation| &mut obligation.args);
        for expr in [&mut self.target, &mut self.condition].into_iter().chain(args.map(|(_, arg)| arg)) {
            *expr = change(expr);
        }
    }

    /// A copy with `change` made to every element. What was shared stays shared.
    pub fn rewritten(self: &Arc<Self>, change: &impl Fn(&mut Element)) -> Arc<Self> {
        fn copy(
            element: &Arc<Element>,
            change: &impl Fn(&mut Element),
            copies: &mut FxHashMap<*const Element, Arc<Element>>,
        ) -> Arc<Element> {
            if let Some(known) = copies.get(&Arc::as_ptr(element)) {
                return known.clone();
            }
            let mut changed = (**element).clone();
            change(&mut changed);
            if let Body::Set { children, .. } = &mut changed.body {
                children.iter_mut().for_each(|child| *child = copy(child, change, copies));
            }
            copies.entry(Arc::as_ptr(element)).or_insert(Arc::new(changed)).clone()
        }
        copy(self, change, &mut FxHashMap::default())
    }
}
