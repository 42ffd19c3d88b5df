//! What literals mean to each other, said without quantifiers.
//!
//! A set needs only as many elements as the literals can tell apart: the values that they name, a witness for
//! each `Exists`, and enough fillers to have the right size.

use super::rule::Rule;
use super::witnesses::Quantifier;
use crate::common::Deadline;
use crate::policy::{Arithmetic, Kind, Order, Scalar};
use crate::smt::logic::{Atom, Formula, Interval, Logic, Relation, Shape, StandIn, Term, TermNode, Test, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// A value in a set, with the literal that puts it there.
type Insider = (Formula, Term);

/// What the literals say of an attribute's values of one kind.
#[derive(Default)]
struct Contents {
    members: Vec<Insider>,
    supposed: Vec<Insider>,
    /// Each with the literal that keeps it out.
    outsiders: Vec<(Formula, Term)>,
    met: Vec<Quantifier>,
    unmet: Vec<Quantifier>,
}

/// What the literals say of one attribute.
#[derive(Default)]
struct Usage {
    is_present: bool,
    shapes: Vec<Formula>,
    /// A literal about its size.
    measured: Option<Formula>,
    contents: BTreeMap<Kind, Contents>,
}

/// Finds the rules for one question.
pub struct Axioms {
    deadline: Deadline,
    /// The attributes of which it matters how many values they have.
    counted: FxHashSet<Var>,
    /// That a term does not refute a negative literal about its set.
    instances: FxHashMap<(Formula, Term), Formula>,
    witnessed: FxHashMap<(Formula, bool), Formula>,
}

/// Whether an atom's rules are few. Those of sets that are compared multiply, so they wait until a model breaks them.
pub fn is_plain(logic: &Logic, atom: Formula) -> bool {
    match (logic.atom(atom).map(|atom| &**atom), Quantifier::of(logic, atom)) {
        (Some(Atom::Member(_, term)), _) => logic.value_of(*term).is_some(),
        (_, Some(quantifier)) => logic.subject(atom).is_some() && !quantifier.is_nested(logic),
        _ => true,
    }
}

impl Axioms {
    pub fn new(deadline: Deadline) -> Self {
        let (counted, instances, witnessed) = Default::default();
        Self { deadline, counted, instances, witnessed }
    }

    /// The rules that these literals trigger. Past the deadline, some are left out.
    pub fn of(&mut self, logic: &mut Logic, literals: &[Formula]) -> Vec<Rule> {
        let mut rules: Vec<Rule> = literals.iter().filter_map(|literal| definition(logic, *literal)).collect();
        for (var, usage) in self.usages(logic, literals) {
            let counted = self.counted.contains(&var) || logic.profile(var).kinds.len() > 1;
            let mut attribute = Attribute { axioms: self, logic, rules: &mut rules, var, counted };
            attribute.add_rules(usage);
        }
        rules.retain(|rule| rule.demand != Formula::TRUE);
        rules
    }

    fn usages(&mut self, logic: &Logic, literals: &[Formula]) -> BTreeMap<Var, Usage> {
        let mut usages: BTreeMap<Var, Usage> = BTreeMap::new();
        for (literal, atom) in literals.iter().filter_map(|literal| Some((*literal, logic.atom(*literal)?))) {
            let holds = !literal.is_negated();
            match **atom {
                Atom::Present(var) if holds => usages.entry(var).or_default().is_present = true,
                Atom::Shape(var, _) => {
                    self.counted.insert(var);
                    usages.entry(var).or_default().shapes.extend(holds.then_some(literal));
                }
                Atom::Member(var, term) => {
                    let own = contents(&mut usages, var, logic.kind(term));
                    if holds { &mut own.members } else { &mut own.outsiders }.push((literal, term));
                }
                Atom::Exists(var, kind, ..) => {
                    let own = contents(&mut usages, var, kind);
                    if holds { &mut own.met } else { &mut own.unmet }.extend(Quantifier::of(logic, literal));
                }
                Atom::Chosen(element) if holds && let TermNode::Element(var, kind, _) = *logic.node(element) => {
                    contents(&mut usages, var, kind).supposed.push((literal, element));
                }
                _ => {}
            }
            for term in atom.terms() {
                logic.visit_term(term, &mut |node| {
                    if let TermNode::Size(var) = node {
                        self.counted.insert(*var);
                        usages.entry(*var).or_default().measured = Some(literal);
                    }
                });
            }
        }
        usages
    }
}

fn contents(usages: &mut BTreeMap<Var, Usage>, var: Var, kind: Kind) -> &mut Contents {
    usages.entry(var).or_default().contents.entry(kind).or_default()
}

/// The meaning of a literal about a boolean or a declared order.
fn definition(logic: &mut Logic, literal: Formula) -> Option<Rule> {
    let meaning = match &*logic.atom(literal)?.clone() {
        Atom::Test(term, Test::Is(Scalar::Bool(truth))) => {
            let not_the_opposite = [logic.defined(&[*term]), !logic.is(*term, Scalar::Bool(!truth))];
            logic.and(not_the_opposite)
        }
        Atom::Relate(Relation::AtOrBelow(order), lower, upper) => at_or_below(logic, order, *lower, *upper),
        _ => return None,
    };
    Some(Rule::implication(logic, &[literal], meaning.negated_if(literal.is_negated())))
}

fn at_or_below(logic: &mut Logic, order: &Order, lower: Term, upper: Term) -> Formula {
    let mut cases = Vec::new();
    for name in order.names() {
        let both = [logic.is(upper, Scalar::text(name)), logic.is_one_of(lower, order.at_or_below(name))];
        cases.push(logic.and(both));
    }
    logic.or(cases)
}

fn at_least(logic: &mut Logic, term: Term, least: i64) -> Formula {
    logic.test(term, Test::Within(Interval { low: Some((least.into(), true)), high: None }))
}

/// Adds the rules of one attribute.
struct Attribute<'a> {
    axioms: &'a mut Axioms,
    logic: &'a mut Logic,
    rules: &'a mut Vec<Rule>,
    var: Var,
    counted: bool,
}

impl Attribute<'_> {
    fn implies(&mut self, premises: &[Formula], conclusion: Formula) {
        self.rules.push(Rule::implication(self.logic, premises, conclusion));
    }

    fn add_rules(&mut self, mut usage: Usage) {
        if self.counted {
            self.has_one_shape(&usage);
        }
        if let Some(trigger) = usage.measured {
            self.size_follows_shape(trigger);
        }
        let profile = self.logic.profile(self.var);
        for kind in if profile.set { profile.kinds.clone() } else { Vec::new() } {
            let contents = usage.contents.remove(&kind).unwrap_or_default();
            self.for_kind(kind, &usage, &contents);
        }
    }

    fn for_kind(&mut self, kind: Kind, usage: &Usage, contents: &Contents) {
        if self.counted && usage.shapes.is_empty() && contents.members.is_empty() && contents.met.is_empty() {
            return;
        }
        let (present, mut insiders) =
            (self.logic.present(self.var), [&contents.members[..], &contents.supposed].concat());
        self.witness(&contents.met);
        if !self.counted {
            if usage.is_present && self.is_bag() && !self.any_new_string_will_do(kind, contents) {
                self.fill(present, kind, contents);
            }
            return self.keep_out(&insiders, contents);
        }
        let (one, several) = (self.logic.one(self.var, kind), self.logic.shape(self.var, Shape::Several(kind)));
        let (value, occupied) = (self.logic.term(TermNode::Value(self.var, kind)), self.logic.occupied(self.var, kind));
        contents.members.iter().for_each(|(member, _)| self.implies(&[*member], occupied));
        if usage.shapes.contains(&several) {
            self.fill(several, kind, contents);
            usage.measured.into_iter().for_each(|trigger| self.size_has_room(trigger, &insiders));
        }
        if usage.shapes.contains(&one) {
            for &(member, term) in &contents.members {
                let is_the_value = self.logic.equal(value, term);
                self.implies(&[one, member], is_the_value);
            }
            insiders.push((one, value));
        }
        self.keep_out(&insiders, contents);
    }

    fn is_bag(&self) -> bool {
        self.logic.profile(self.var).attribute.is_bag()
    }

    fn has_one_shape(&mut self, usage: &Usage) {
        let (kinds, set) = (self.logic.profile(self.var).kinds.clone(), self.logic.profile(self.var).set);
        let all = kinds.iter().flat_map(|kind| [Shape::One(*kind), Shape::Several(*kind)]).chain([Shape::Mixed]);
        let shapes: Vec<Formula> = all.map(|shape| self.logic.shape(self.var, shape)).collect();
        for &shape in &usage.shapes {
            let no_other = !self.logic.or(shapes.iter().copied().filter(|other| *other != shape));
            self.implies(&[shape], no_other);
        }
        let may_be_empty = set && !self.is_bag();
        if usage.is_present && !may_be_empty {
            let (present, some_shape) = (self.logic.present(self.var), self.logic.or(shapes));
            self.implies(&[present], some_shape);
        }
    }

    fn witness(&mut self, met: &[Quantifier]) {
        for quantifier in met {
            let known = self.axioms.witnessed.entry((quantifier.atom, self.counted));
            let witnessed = *known.or_insert_with(|| quantifier.witnessed(self.logic, self.counted));
            self.implies(&[quantifier.atom], witnessed);
        }
    }

    fn any_new_string_will_do(&self, kind: Kind, contents: &Contents) -> bool {
        let is_constant = |(_, term): &(Formula, Term)| self.logic.value_of(*term).is_some();
        kind == Kind::Text && contents.unmet.is_empty() && contents.outsiders.iter().all(is_constant)
    }

    /// Where `filled` holds, a bag has a value, which it may repeat, and a set has two.
    fn fill(&mut self, filled: Formula, kind: Kind, contents: &Contents) {
        let constants = contents.members.iter().filter(|(_, term)| self.logic.value_of(*term).is_some());
        // A bag of several reads better if it does not just repeat one value.
        let (named, wanted) = (contents.members.len() + contents.met.len(), if self.counted { 2 } else { 1 });
        let is_full = if self.is_bag() { named >= wanted } else { constants.count() > 1 };
        if is_full {
            return;
        }
        let [first, second] =
            [0, 1].map(|nth| self.logic.term(TermNode::Element(self.var, kind, StandIn::Filler(nth))));
        let mut demands = vec![self.logic.chosen(first)];
        if !self.is_bag() {
            demands.extend([self.logic.chosen(second), !self.logic.equal(first, second)]);
        }
        let demand = self.logic.and(demands);
        self.implies(&[filled], demand);
    }

    /// No insider is an outsider, or meets a quantifier that is unmet.
    fn keep_out(&mut self, insiders: &[Insider], contents: &Contents) {
        let varying: Vec<_> =
            contents.outsiders.iter().copied().filter(|(_, term)| self.logic.value_of(*term).is_none()).collect();
        for &(inside, element) in insiders {
            if self.axioms.deadline.has_passed() {
                return;
            }
            for quantifier in &contents.unmet {
                let known = self.axioms.instances.entry((quantifier.atom, element));
                let fails = *known.or_insert_with(|| !quantifier.applied_to(self.logic, element));
                self.implies(&[inside, !quantifier.atom], fails);
            }
            let is_constant = self.logic.value_of(element).is_some();
            for &(outside, term) in if is_constant { &varying } else { &contents.outsiders } {
                let known = self.axioms.instances.entry((outside, element));
                let differs = *known.or_insert_with(|| !self.logic.equal(element, term));
                self.implies(&[inside, outside], differs);
            }
        }
    }

    fn size_follows_shape(&mut self, trigger: Formula) {
        let (logic, var) = (&mut *self.logic, self.var);
        let (size, kinds) = (logic.term(TermNode::Size(var)), logic.profile(var).kinds.clone());
        let [one, several] = [Shape::One, Shape::Several].map(|shape| {
            let of_any_kind: Vec<Formula> = kinds.iter().map(|kind| logic.shape(var, shape(*kind))).collect();
            logic.or(of_any_kind)
        });
        let cases = [
            [logic.and([!one, !several]), logic.is(size, Scalar::number(0))],
            [one, logic.is(size, Scalar::number(1))],
            [several, at_least(logic, size, 2)],
        ];
        let cases = cases.map(|case| logic.and(case));
        self.rules.push(Rule::fact(trigger, logic.or(cases)));
    }

    /// The size is at least the number of different insiders.
    fn size_has_room(&mut self, trigger: Formula, insiders: &[Insider]) {
        const ALWAYS_ROOM_FOR: usize = 2;
        if insiders.len() <= ALWAYS_ROOM_FOR {
            return;
        }
        let logic = &mut *self.logic;
        let (mut different, mut facts) = (logic.constant(Scalar::number(0)), Vec::new());
        for (index, &(inside, element)) in insiders.iter().enumerate() {
            if self.axioms.deadline.has_passed() {
                return;
            }
            let mut conditions = vec![inside];
            for &(earlier_inside, earlier) in &insiders[..index] {
                let same = logic.equal(element, earlier);
                conditions.push(!logic.and([earlier_inside, same]));
            }
            let is_new = logic.and(conditions);
            let tally = logic.term(TermNode::Tally(is_new));
            let counts = at_least(logic, tally, 1);
            facts.extend([logic.or([!is_new, counts]), at_least(logic, tally, 0)]);
            different = logic.term(TermNode::Binary(Arithmetic::Add, different, tally));
        }
        let size = logic.term(TermNode::Size(self.var));
        facts.push(logic.relate(Relation::LessOrEqual, different, size));
        self.rules.push(Rule::fact(trigger, logic.and(facts)));
    }
}
