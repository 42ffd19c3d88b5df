//! Literals about strings as classes of equal terms, each of which is solved with automata.

use crate::common::Deadline;
use crate::policy::{Format, Kind, Pattern, Piece, Reach, Scalar};
use crate::smt::logic::{Atom, Formula, Logic, Relation, Shape, Term, TermNode, Test};
use crate::smt::text::{self, Search};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

pub type Texts = FxHashMap<Term, String>;

/// The string terms that a literal tests, or says have a value.
pub fn text_terms(logic: &mut Logic, literal: Formula) -> Vec<Term> {
    let Some(atom) = logic.atom(literal).cloned() else { return Vec::new() };
    let terms = match *atom {
        Atom::Test(..) | Atom::Relate(Relation::Equal, ..) => atom.terms(),
        Atom::Chosen(element) if !literal.is_negated() => vec![element],
        Atom::Present(var) | Atom::Shape(var, Shape::One(Kind::Text)) if logic.one(var, Kind::Text) == literal => {
            vec![logic.term(TermNode::Value(var, Kind::Text))]
        }
        _ => Vec::new(),
    };
    terms.into_iter().filter(|term| logic.kind(*term) == Kind::Text).collect()
}

#[derive(Clone)]
struct Constraint {
    pattern: Arc<Pattern>,
    /// The class that fills each hole.
    holes: Vec<usize>,
}

/// Terms that must be the same string.
#[derive(Default)]
struct Class {
    terms: Vec<Term>,
    constants: Vec<Arc<str>>,
    excluded: Vec<Arc<str>>,
    wanted: Vec<Constraint>,
    unwanted: Vec<Constraint>,
    different: Vec<usize>,
    samples: Vec<&'static str>,
    format: Option<Format>,
}

pub struct Problem {
    classes: Vec<Class>,
    deadline: Deadline,
}

type Assignment = Vec<Option<String>>;

impl Problem {
    pub fn new(logic: &mut Logic, literals: &[Formula], deadline: Deadline) -> Self {
        let with_terms: Vec<(Formula, Vec<Term>)> =
            literals.iter().map(|literal| (*literal, text_terms(logic, *literal))).collect();
        // A term that no literal gives a value may be missing, which fails every test of it.
        let mut class_of: BTreeMap<Term, usize> = BTreeMap::new();
        for (literal, terms) in &with_terms {
            for term in terms.iter().filter(|term| !literal.is_negated() || logic.value_of(**term).is_some()) {
                let next = class_of.len();
                class_of.entry(*term).or_insert(next);
            }
        }
        for (literal, terms) in with_terms.iter().filter(|(literal, _)| !literal.is_negated()) {
            if let (Some(Atom::Relate(..)), [a, b]) = (logic.atom(*literal).map(|atom| &**atom), &terms[..]) {
                let (kept, merged) = (class_of[a], class_of[b]);
                class_of.values_mut().filter(|class| **class == merged).for_each(|class| *class = kept);
            }
        }
        let mut classes: Vec<Class> = class_of.keys().map(|_| Class::default()).collect();
        for (term, index) in &class_of {
            let class = &mut classes[*index];
            class.terms.push(*term);
            class.constants.extend(logic.value_of(*term).and_then(Scalar::as_text).map(Arc::from));
            if let Some(profile) = logic.node(*term).variable().map(|var| logic.profile(var)) {
                class.samples.extend(profile.attribute.samples);
                class.format = class.format.or(profile.format);
            }
        }
        for (literal, terms) in &with_terms {
            let Some(indices) = terms.iter().map(|term| class_of.get(term).copied()).collect::<Option<Vec<_>>>() else {
                continue;
            };
            let (class, passes) = (&mut classes[indices[0]], !literal.is_negated());
            match logic.atom(*literal).map(|atom| &**atom) {
                Some(Atom::Test(_, Test::Is(Scalar::Text(text)))) => {
                    if passes { &mut class.constants } else { &mut class.excluded }.push(text.clone())
                }
                Some(Atom::Test(_, Test::Matches(pattern, _))) => {
                    if passes { &mut class.wanted } else { &mut class.unwanted }
                        .push(Constraint { pattern: pattern.clone(), holes: indices[1..].to_vec() });
                }
                Some(Atom::Relate(..)) if !passes => {
                    class.different.push(indices[1]);
                    classes[indices[1]].different.push(indices[0]);
                }
                _ => {}
            }
        }
        Self { classes, deadline }
    }

    fn pinned(&self) -> Assignment {
        self.classes.iter().map(|class| class.constants.first().map(ToString::to_string)).collect()
    }

    /// True only with proof: each class is tried alone, with any text allowed in holes that are not pinned.
    pub fn is_impossible(&self) -> bool {
        let pinned = self.pinned();
        self.classes.iter().enumerate().any(|(index, class)| {
            let is_unwanted = |pattern: &Pattern, holes: &[usize]| {
                class.unwanted.iter().any(|unwanted| {
                    text::covers(&unwanted.pattern, pattern, |outer, inner| {
                        unwanted.holes.get(outer) == holes.get(inner)
                    })
                })
            };
            let covered = |wanted: &Constraint| {
                let by_shape = |hole: usize| match wanted.holes.get(hole) {
                    Some(filler) if self.is_one_field(*filler) => vec![Piece::AnyRun(Reach::Field)],
                    _ => vec![Piece::Hole(hole)],
                };
                is_unwanted(&wanted.pattern, &wanted.holes)
                    || (!wanted.holes.is_empty() && is_unwanted(&wanted.pattern.filled(by_shape), &wanted.holes))
            };
            class.different.contains(&index)
                // Every string matches the pattern that is only a hole filled with that string.
                || is_unwanted(&Pattern::glob(vec![Piece::Hole(0)], false), &[index])
                || class.wanted.iter().any(covered)
                || self.value_for(index, &pinned) == Search::Empty
        })
    }

    fn is_one_field(&self, index: usize) -> bool {
        self.classes[index].wanted.iter().any(|wanted| wanted.pattern.pieces() == Some(&[Piece::AnyRun(Reach::Field)]))
    }

    fn is_hole(&self, index: usize) -> bool {
        let mut constraints = self.classes.iter().flat_map(|class| class.wanted.iter().chain(&class.unwanted));
        constraints.any(|constraint| constraint.holes.contains(&index))
    }

    pub fn solution(&self) -> Option<Texts> {
        self.completed(&self.pinned())
    }

    /// A solution that takes the holes' values from `suggested`, or else all the values that it has.
    pub fn solution_near(&self, suggested: &Texts) -> Option<Texts> {
        let (mut with_holes, mut with_all) = (self.pinned(), self.pinned());
        for (index, class) in self.classes.iter().enumerate().filter(|(_, class)| class.constants.is_empty()) {
            with_all[index] = class.terms.iter().find_map(|term| suggested.get(term)).cloned();
            with_holes[index] = with_all[index].clone().filter(|_| self.is_hole(index));
        }
        self.completed(&with_holes).or_else(|| self.completed(&with_all))
    }

    fn completed(&self, start: &Assignment) -> Option<Texts> {
        if self.classes.iter().enumerate().any(|(index, class)| class.different.contains(&index)) {
            return None;
        }
        let (holes, others): (Vec<usize>, Vec<usize>) = (0..self.classes.len()).partition(|index| self.is_hole(*index));
        // Variables first usually works. Otherwise choose the whole string, and read the variables off it.
        let mut values = self.assign(start.clone(), &[&holes[..], &others].concat());
        if values.is_none() && !holes.is_empty() {
            values = self.assign(start.clone(), &[&others[..], &holes].concat());
        }
        let mut texts = Texts::default();
        for (class, value) in self.classes.iter().zip(values?) {
            texts.extend(class.terms.iter().map(|term| (*term, value.clone().unwrap_or_default())));
        }
        Some(texts)
    }

    fn assign(&self, mut values: Assignment, order: &[usize]) -> Option<Assignment> {
        let by_constraint = |index: &&usize| {
            self.classes[**index].wanted.is_empty() && order.len() > 1 && !self.classes[**index].different.is_empty()
        };
        let (free, bound): (Vec<&usize>, Vec<&usize>) = order.iter().partition(by_constraint);
        let has_holes = self
            .classes
            .iter()
            .any(|class| class.wanted.iter().chain(&class.unwanted).any(|constraint| !constraint.holes.is_empty()));
        for &index in if has_holes { order.iter().collect() } else { [bound, free].concat() } {
            let Search::Found(value) = self.value_for(index, &values) else { return None };
            for constraint in &self.classes[index].wanted {
                read_holes(constraint, &value, &mut values);
            }
            values[index] = Some(value);
        }
        (!has_holes || (0..self.classes.len()).all(|index| matches!(self.value_for(index, &values), Search::Found(_))))
            .then_some(values)
    }

    /// A value that fits what is already assigned, its own value included.
    fn value_for(&self, index: usize, values: &Assignment) -> Search {
        if self.deadline.has_passed() {
            return Search::GaveUp;
        }
        let class = &self.classes[index];
        let wanted: Vec<Arc<Pattern>> = class.wanted.iter().map(|constraint| filled(constraint, values)).collect();
        let decided =
            class.unwanted.iter().filter(|constraint| constraint.holes.iter().all(|hole| values[*hole].is_some()));
        let unwanted: Vec<Arc<Pattern>> = decided.map(|constraint| filled(constraint, values)).collect();
        let taken = class.different.iter().filter_map(|other| values[*other].as_deref());
        let excluded: Vec<&str> = class.excluded.iter().map(|text| &**text).chain(taken).collect();
        let fits = |text: &String| {
            class.constants.iter().all(|constant| **constant == **text)
                && !excluded.contains(&&**text)
                && wanted.iter().all(|pattern| pattern.matches(text))
                && !unwanted.iter().any(|pattern| pattern.matches(text))
        };
        if let Some(value) = &values[index] {
            return if fits(value) { Search::Found(value.clone()) } else { Search::Empty };
        }
        if let Some(sample) = self.samples(index, &wanted, values).find(fits) {
            return Search::Found(sample);
        }
        let constants = excluded.iter().filter(|text| wanted.iter().all(|pattern| pattern.matches(text)));
        let constants: Vec<Pattern> =
            constants.map(|text| Pattern::glob(Piece::literal(text).collect(), false)).collect();
        let unwanted: Vec<&Pattern> = unwanted.iter().map(|pattern| &**pattern).chain(&constants).collect();
        text::search(&wanted.iter().map(|pattern| &**pattern).collect::<Vec<_>>(), &unwanted)
    }

    /// Lifelike candidates, best first.
    fn samples<'a>(
        &'a self,
        index: usize,
        wanted: &'a [Arc<Pattern>],
        values: &'a Assignment,
    ) -> impl Iterator<Item = String> + 'a {
        let class = &self.classes[index];
        let with_holes = move |constraint: &'a Constraint| {
            constraint.pattern.samples.iter().map(move |sample| {
                let holes = constraint.holes.iter().enumerate();
                holes.fold(sample.clone(), |sample, (hole, class)| {
                    sample.replace(&Pattern::hole_mark(hole), values[*class].as_deref().unwrap_or("example"))
                })
            })
        };
        let spelt_out = move |word: &'static str| {
            wanted.iter().filter_map(|pattern| pattern.pieces()).map(move |pieces| {
                let spell = |piece: &Piece| match piece {
                    Piece::Char(c) => c.to_string(),
                    Piece::AnyChar(_) => "1".into(),
                    _ => word.into(),
                };
                pieces.iter().map(spell).collect::<String>()
            })
        };
        let fresh = (0..class.excluded.len() + self.classes.len() + 1)
            .map(move |count| class.format.unwrap_or(Format::Text).sample(count));
        // Variables that differ keep one pattern from matching by accident what another does.
        let unused = move |sample: &String| !values.iter().flatten().any(|value| value == sample);
        let own = || class.samples.iter().map(ToString::to_string);
        let is_hole =
            self.classes.iter().flat_map(|class| &class.unwanted).any(|constraint| constraint.holes.contains(&index));
        let preferred = own().filter(move |sample| !is_hole || unused(sample));
        let from_patterns =
            class.wanted.iter().flat_map(with_holes).chain(["example", "other", ""].into_iter().flat_map(spelt_out));
        let is_bare = wanted.iter().all(|pattern| pattern.prefix().0.is_empty() && pattern.samples.is_empty());
        let (before, after): (Vec<String>, Vec<String>) = preferred.partition(|_| is_bare);
        before
            .into_iter()
            .chain(from_patterns)
            .chain(after)
            .chain(fresh.filter(move |sample| !is_hole || unused(sample)))
    }
}

fn filled(constraint: &Constraint, values: &Assignment) -> Arc<Pattern> {
    if constraint.holes.is_empty() {
        return constraint.pattern.clone();
    }
    let fill = |hole: usize| match constraint.holes.get(hole).and_then(|class| values[*class].as_ref()) {
        Some(value) => Piece::literal(value).collect(),
        None => vec![Piece::AnyRun(Reach::Everything)],
    };
    Arc::new(constraint.pattern.filled(fill))
}

/// Gives each open hole the shortest part of `text` that lets the pattern still match.
fn read_holes(constraint: &Constraint, text: &str, values: &mut Assignment) {
    const LONGEST_READ: usize = 400;
    let cuts: Vec<usize> = text.char_indices().map(|(at, _)| at).chain([text.len()]).take(LONGEST_READ).collect();
    for &hole in &constraint.holes {
        if values[hole].is_some() {
            continue;
        }
        // Whole words first, since a variable is rarely part of one.
        let is_edge = |at: &usize| {
            !text[..*at].ends_with(char::is_alphanumeric) || !text[*at..].starts_with(char::is_alphanumeric)
        };
        let edges: Vec<usize> = cuts.iter().copied().filter(is_edge).collect();
        let parts = |cuts: &[usize]| {
            let mut parts: Vec<&str> = cuts
                .iter()
                .flat_map(|start| cuts.iter().filter(move |end| *end > start).map(|end| &text[*start..*end]))
                .collect();
            parts.sort_by_key(|part| part.len());
            parts
        };
        let mut fits = |part: &&str| {
            values[hole] = Some((*part).into());
            filled(constraint, values).matches(text)
        };
        let found =
            parts(&edges).into_iter().find(&mut fits).or_else(|| parts(&cuts).into_iter().chain([""]).find(&mut fits));
        values[hole] = found.map(Into::into);
    }
}
