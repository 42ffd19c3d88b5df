//! Formulas, shared by structure: two that are built alike are the same number.

mod atom;
mod build;
mod canonical;
mod facts;
mod given;
mod named;
mod overlap;
mod truth;

pub use atom::{Atom, Interval, Relation, Shape, StandIn, Term, TermNode, Test, Var};
pub use facts::{Facts, Tests};
pub use overlap::{END_OF_TEXT, Overlap};

use crate::policy::Profile;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::BuildHasher;
use std::ops::Not;
use std::sync::Arc;

/// A node's index, with negation in the lowest bit. An `or` is a negated `and` of negations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Formula(u32);

impl Formula {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn positive(self) -> Self {
        Self(self.0 & !1)
    }

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    pub fn number(self) -> u32 {
        self.0
    }

    /// The formula that has this `number`.
    pub fn numbered(number: u32) -> Self {
        Self(number)
    }

    fn index(self) -> usize {
        (self.0 >> 1) as usize
    }
}

impl Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

impl From<bool> for Formula {
    fn from(truth: bool) -> Self {
        Self::FALSE.negated_if(truth)
    }
}

/// A formula without its sign.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum View {
    And(Arc<[Formula]>),
    Atom(Arc<Atom>),
}

/// Which attributes something is about.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
enum Subject {
    #[default]
    Nothing,
    One(Var),
    Several,
}

/// What is known of a formula or term from its parts.
#[derive(Clone, Copy, Default)]
struct Traits {
    subject: Subject,
    /// One bit for each level of quantifier whose element it uses.
    bound: u32,
    opaque: bool,
    /// Whether it holds an `Atom::Named`.
    named: bool,
}

impl Traits {
    fn with(self, other: Self) -> Self {
        let subject = match (self.subject, other.subject) {
            (Subject::Nothing, subject) | (subject, Subject::Nothing) => subject,
            (ours, theirs) => {
                if ours == theirs {
                    ours
                } else {
                    Subject::Several
                }
            }
        };
        Self {
            subject,
            bound: self.bound | other.bound,
            opaque: self.opaque || other.opaque,
            named: self.named || other.named,
        }
    }
}

struct Entry {
    view: View,
    traits: Traits,
    /// Atoms when written out in full.
    size: u32,
    true_at_rest: bool,
    digest: u64,
}

/// What stands in for a construct that is not modelled.
#[derive(Clone, Debug)]
pub struct Opaque {
    pub construct: String,
    /// Present when a construct that gives a collection fails. Any other fails when its own variable is missing.
    pub failure: Option<Var>,
    /// For a test of a bag's elements, the bag.
    pub over: Option<Var>,
}

pub struct Logic {
    entries: Vec<Entry>,
    known: FxHashMap<View, Formula>,
    terms: Vec<(TermNode, Traits)>,
    known_terms: FxHashMap<TermNode, Term>,
    /// For each atom, what must hold for its terms to have values.
    needs: FxHashMap<Formula, Arc<[Formula]>>,
    profiles: Vec<Profile>,
    opaque: FxHashMap<Var, Opaque>,
    overlaps: overlap::Cache,
    /// What holds of every request under analysis, each part with its attributes.
    space: Vec<(Formula, Vec<Var>)>,
}

impl Default for Logic {
    fn default() -> Self {
        let truth =
            Entry { view: View::And([].into()), traits: Traits::default(), size: 0, true_at_rest: true, digest: 0 };
        Self {
            entries: vec![truth],
            known: FxHashMap::default(),
            terms: Vec::new(),
            known_terms: FxHashMap::default(),
            needs: FxHashMap::default(),
            profiles: Vec::new(),
            opaque: FxHashMap::default(),
            overlaps: overlap::Cache::default(),
            space: Vec::new(),
        }
    }
}

impl Logic {
    fn intern(&mut self, view: View, describe: impl FnOnce(&Self, View) -> Entry) -> Formula {
        if let Some(known) = self.known.get(&view) {
            return *known;
        }
        let formula = Formula((self.entries.len() as u32) << 1);
        self.entries.push(describe(self, view.clone()));
        self.known.insert(view, formula);
        formula
    }

    pub fn and(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        let mut flat = Vec::new();
        for part in parts {
            match self.view(part) {
                _ if part == Formula::FALSE => return part,
                View::And(inner) if !part.is_negated() => flat.extend_from_slice(inner),
                _ => flat.push(part),
            }
        }
        flat.sort_unstable();
        flat.dedup();
        match flat[..] {
            [] => Formula::TRUE,
            [only] => only,
            _ if flat.windows(2).any(|pair| pair[0] == !pair[1]) => Formula::FALSE,
            _ => self.intern(View::And(flat.as_slice().into()), |logic, view| Entry {
                view,
                traits: flat
                    .iter()
                    .fold(Traits::default(), |traits, part| traits.with(logic.entries[part.index()].traits)),
                size: flat.iter().fold(0, |size, part| size.saturating_add(logic.entries[part.index()].size)),
                true_at_rest: flat.iter().all(|part| logic.is_true_at_rest(*part)),
                digest: flat.iter().fold(0, |sum, part| sum.wrapping_add(FxBuildHasher.hash_one(logic.digest(*part)))),
            }),
        }
    }

    pub fn or(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        !self.and(parts.into_iter().map(Not::not))
    }

    pub fn view(&self, formula: Formula) -> &View {
        &self.entries[formula.index()].view
    }

    /// The atom of a literal of either sign.
    pub fn atom(&self, formula: Formula) -> Option<&Arc<Atom>> {
        match self.view(formula) {
            View::Atom(atom) => Some(atom),
            View::And(_) => None,
        }
    }

    pub fn conjuncts(&self, formula: Formula) -> Vec<Formula> {
        match self.view(formula) {
            View::And(parts) if !formula.is_negated() => parts.to_vec(),
            _ => vec![formula],
        }
    }

    pub fn disjuncts(&self, formula: Formula) -> Vec<Formula> {
        self.conjuncts(!formula).into_iter().map(Not::not).collect()
    }

    pub fn size(&self, formula: Formula) -> usize {
        self.entries[formula.index()].size as usize
    }

    /// Whether it holds when every atom is false: whether it excludes rather than demands.
    pub fn is_true_at_rest(&self, formula: Formula) -> bool {
        self.entries[formula.index()].true_at_rest != formula.is_negated()
    }

    /// A sort key that depends on meaning alone, not on the order in which formulas were built.
    pub fn digest(&self, formula: Formula) -> u64 {
        let digest = self.entries[formula.index()].digest;
        if formula.is_negated() { !digest.rotate_left(17) } else { digest }
    }

    /// The one attribute that it is about, if there is just one.
    pub fn subject(&self, formula: Formula) -> Option<Var> {
        match self.entries[formula.index()].traits.subject {
            Subject::One(var) => Some(var),
            _ => None,
        }
    }

    pub fn is_opaque(&self, formula: Formula) -> bool {
        self.entries[formula.index()].traits.opaque
    }

    pub fn is_closed(&self, formula: Formula) -> bool {
        self.entries[formula.index()].traits.bound == 0
    }

    /// What an atom implies because its terms have values.
    pub fn needs(&self, atom: Formula) -> Arc<[Formula]> {
        self.needs.get(&atom.positive()).cloned().unwrap_or_default()
    }

    /// Every atom, with those that they need, but not those under a quantifier.
    pub fn atoms(&self, formulas: impl IntoIterator<Item = Formula>) -> Vec<Formula> {
        let (mut pending, mut seen, mut atoms): (Vec<_>, _, _) =
            (formulas.into_iter().collect(), FxHashSet::default(), Vec::new());
        while let Some(formula) = pending.pop().map(Formula::positive) {
            match self.view(formula) {
                _ if !seen.insert(formula) => {}
                View::And(parts) => pending.extend_from_slice(parts),
                View::Atom(_) => {
                    atoms.push(formula);
                    pending.extend(self.needs.get(&formula).into_iter().flat_map(|needs| needs.iter()));
                }
            }
        }
        atoms.sort_unstable();
        atoms
    }

    pub fn variables(&self, formula: Formula) -> Vec<Var> {
        let (mut found, mut pending, mut seen) = (Vec::new(), vec![formula], FxHashSet::default());
        while let Some(next) = pending.pop() {
            match self.view(next) {
                _ if let Some(var) = self.subject(next) => found.push(var),
                _ if !seen.insert(next.positive()) => {}
                View::And(parts) => pending.extend_from_slice(parts),
                View::Atom(atom) => {
                    found.extend(atom.variable());
                    atom.terms()
                        .into_iter()
                        .for_each(|term| self.visit_term(term, &mut |node| found.extend(node.variable())));
                    if let Atom::Exists(.., body) | Atom::Named(_, body) = **atom {
                        pending.push(body);
                    }
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    pub fn add_variable(&mut self, profile: Profile, opaque: Option<Opaque>) -> Var {
        let var = Var(self.profiles.len() as u32);
        self.profiles.push(profile);
        self.opaque.extend(opaque.map(|opaque| (var, opaque)));
        var
    }

    pub fn profile(&self, var: Var) -> &Profile {
        &self.profiles[var.0 as usize]
    }

    pub fn all_variables(&self) -> impl Iterator<Item = Var> + use<> {
        (0..self.profiles.len() as u32).map(Var)
    }

    pub fn opaque(&self, var: Var) -> Option<&Opaque> {
        self.opaque.get(&var)
    }

    pub fn narrow_space(&mut self, constraint: Formula) {
        for part in self.conjuncts(constraint) {
            self.space.push((part, self.variables(part)));
        }
    }

    pub fn space(&mut self) -> Formula {
        self.and(self.space.iter().map(|(part, _)| *part).collect::<Vec<_>>())
    }

    /// The formula within the parts of the space that can bear on it.
    pub fn within_space(&mut self, formula: Formula) -> Formula {
        if self.space.is_empty() {
            return formula;
        }
        let mut reached: FxHashSet<Var> = self.variables(formula).into_iter().collect();
        let (mut parts, mut left): (_, Vec<_>) = (vec![formula], self.space.iter().collect());
        while let Some(index) =
            left.iter().position(|(_, vars)| vars.is_empty() || vars.iter().any(|var| reached.contains(var)))
        {
            let (part, vars) = left.swap_remove(index);
            reached.extend(vars);
            parts.push(*part);
        }
        self.and(parts)
    }
}
