//! Formulas as text that depends only on their meaning. Ids are hashes of it, so it must not change.

use super::{Atom, Formula, Logic, Relation, Shape, Term, TermNode, Test, Var, View};
use crate::policy::{Number, Op, Scalar};

fn scalar(value: &Scalar) -> String {
    match value.as_number() {
        Some(number) => format!("{}:{number}", value.kind().noun()),
        None => value.to_string(),
    }
}

/// Longer text is replaced by its hash, so that shared parts cannot make it grow exponentially.
const LONGEST: usize = 4096;

impl Logic {
    pub fn canonical(&self, formula: Formula) -> String {
        self.canonical_with(formula, &mut Default::default())
    }

    fn canonical_with(&self, formula: Formula, known: &mut rustc_hash::FxHashMap<Formula, String>) -> String {
        let positive = formula.positive();
        let text = known.get(&positive).cloned().unwrap_or_else(|| match self.view(formula) {
            View::Atom(atom) => self.canonical_atom(atom),
            View::And(parts) => {
                let mut parts: Vec<String> = parts.iter().map(|part| self.canonical_with(*part, known)).collect();
                parts.sort();
                let text = format!("({})", parts.join(" & "));
                let text = if text.len() > LONGEST { crate::common::Digest::of([text]).full() } else { text };
                known.entry(positive).or_insert(text).clone()
            }
        });
        if formula.is_negated() { format!("!{text}") } else { text }
    }

    fn canonical_variable(&self, var: Var) -> String {
        crate::common::words::quoted(&self.profile(var).attribute.key)
    }

    pub(super) fn canonical_atom(&self, atom: &Atom) -> String {
        let var = atom.variable().map(|var| self.canonical_variable(var));
        let end = |end: &Option<(Number, bool)>| {
            end.as_ref()
                .map_or("-".into(), |(number, included)| format!("{number}{}", if *included { "=" } else { "" }))
        };
        let name = match atom {
            Atom::Present(_) => "present".into(),
            Atom::Shape(_, Shape::One(kind)) => format!("one {}", kind.noun()),
            Atom::Shape(_, Shape::Several(kind)) => format!("several {}", kind.noun()),
            Atom::Shape(_, Shape::Mixed) => "mixed".into(),
            Atom::Test(_, Test::Is(value)) => format!("is {}", scalar(value)),
            Atom::Test(_, Test::Within(interval)) => format!("within {} {}", end(&interval.low), end(&interval.high)),
            Atom::Test(_, Test::Matches(pattern, _)) => {
                format!("matches {}", crate::common::words::quoted(pattern.identity()))
            }
            Atom::Test(_, Test::MultipleOf(step)) => format!("multiple {step}"),
            Atom::Test(_, Test::Valid(..)) => "valid".into(),
            Atom::Relate(Relation::Equal, ..) => "=".into(),
            Atom::Relate(Relation::Less, ..) => "<".into(),
            Atom::Relate(Relation::LessOrEqual, ..) => "<=".into(),
            Atom::Relate(Relation::AtOrBelow(order), ..) => format!("below {}", order.identity()),
            Atom::Member(..) => "member".into(),
            Atom::Exists(_, kind, level, body) => format!("exists {} {level} {}", kind.noun(), self.canonical(*body)),
            Atom::Chosen(_) => "chosen".into(),
            // By its words alone, so that an id outlasts a newer snapshot of what they stand for.
            Atom::Named(words, _) => format!("named {}", crate::common::words::quoted(words)),
        };
        let args: Vec<String> =
            var.into_iter().chain(atom.terms().into_iter().map(|term| self.canonical_term(term))).collect();
        format!("{name}[{}]", args.join(", "))
    }

    pub(in crate::smt) fn canonical_term(&self, term: Term) -> String {
        match self.node(term) {
            TermNode::Constant(value) => scalar(value),
            TermNode::Value(var, kind) => format!("{}:{}", kind.noun(), self.canonical_variable(*var)),
            TermNode::Size(var) => format!("size:{}", self.canonical_variable(*var)),
            TermNode::Bound(level, _) => format!("${level}"),
            // Only the solver makes these, so they never reach an id.
            TermNode::Element(..) | TermNode::Tally(_) => format!("?{}", term.0),
            TermNode::Binary(operation, a, b) => {
                format!("({} {} {})", self.canonical_term(*a), operation.sign(), self.canonical_term(*b))
            }
            TermNode::Round(rounding, operand) => {
                format!("{}({})", Op::Round(*rounding).name(), self.canonical_term(*operand))
            }
        }
    }
}
