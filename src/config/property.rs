//! Declared properties, reduced to a few kinds of demand.

use crate::policy::{Effect, Expr};

/// Conditions on requests. `None` makes no demand.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RequestSets {
    pub permit: Option<Expr>,
    pub deny: Option<Expr>,
    pub never_permit: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ObligationRule {
    Always(Effect, Vec<String>),
    /// Each of the first comes only with the second.
    Requires(Vec<String>, String),
    Exclusive(Vec<String>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Demand {
    Decisions(RequestSets),
    Complete {
        strict: bool,
    },
    /// Between every two of the property's policies.
    Disjoint,
    /// The first of the property's policies covers the second.
    Covers,
    NoRedundancy,
    Obligations(ObligationRule),
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub line: usize,
    /// Empty for every entry point.
    pub policies: Vec<String>,
    pub scope: Expr,
    pub demand: Demand,
    /// The attributes that its author wrote, each with its line.
    pub written_attributes: Vec<(String, usize)>,
    /// The orders that it names, by the attribute that each is for.
    pub orders: Vec<(String, String)>,
}

impl RequestSets {
    pub(super) fn map(self, change: impl Fn(Expr) -> Expr) -> Self {
        Self {
            permit: self.permit.map(&change),
            deny: self.deny.map(&change),
            never_permit: self.never_permit.map(&change),
        }
    }

    pub fn all(&self) -> [Option<&Expr>; 3] {
        [self.permit.as_ref(), self.deny.as_ref(), self.never_permit.as_ref()]
    }

    /// Intersects the permit sets and unites the others. A part with no permit set only takes away what it forbids.
    pub(super) fn all_of(parts: &[Self]) -> Self {
        let union = |index: usize| {
            Some(parts.iter().filter_map(|part| part.all()[index].cloned()).collect::<Vec<_>>())
                .filter(|sets| !sets.is_empty())
                .map(Expr::any_of)
        };
        let allowed = |part: &Self| {
            part.permit.clone().unwrap_or_else(|| Expr::any_of(part.all().into_iter().flatten().cloned()).negated())
        };
        let permit = parts.iter().any(|part| part.permit.is_some()).then(|| Expr::all_of(parts.iter().map(allowed)));
        Self { permit, deny: union(1), never_permit: union(2) }
    }
}

impl Property {
    /// Whether it is about two policies together, rather than each of its policies alone.
    pub fn is_relation(&self) -> bool {
        matches!(self.demand, Demand::Disjoint | Demand::Covers)
    }

    pub fn asks_the_same_as(&self, other: &Self) -> bool {
        (&self.policies, &self.scope, &self.demand, &self.orders)
            == (&other.policies, &other.scope, &other.demand, &other.orders)
    }

    pub fn expressions(&self) -> Vec<&Expr> {
        let sets = if let Demand::Decisions(sets) = &self.demand { sets.all() } else { [None; 3] };
        sets.into_iter().flatten().chain([&self.scope]).collect()
    }
}
