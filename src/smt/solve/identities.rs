//! Strings as things that are only equal or not, so that Z3 knows equality to be transitive.

use crate::policy::{Kind, Scalar};
use crate::smt::logic::{Atom, Formula, Logic, Relation, Term, Test};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::sync::Arc;
use z3::Sort;
use z3::ast::{Ast, Bool, Dynamic};

#[derive(Default)]
pub struct Identities {
    terms: FxHashMap<Term, Dynamic>,
    question: Links,
}

/// Most strings are compared only with constants. Those stay booleans, which is faster.
#[derive(Default)]
struct Links {
    compared: FxHashSet<Term>,
    constants: BTreeMap<Arc<str>, Dynamic>,
    /// The tests for a constant of terms that are not yet compared.
    unlinked: Vec<(Formula, Term, Arc<str>)>,
}

/// The boolean for an atom whose meaning Z3 does not know.
pub fn switch(atom: Formula) -> Bool {
    Bool::new_const(format!("a{}", atom.number()))
}

fn identity(name: String) -> Dynamic {
    Dynamic::new_const(name, &Sort::uninterpreted("Text".into()))
}

impl Identities {
    fn of(&mut self, term: Term) -> Dynamic {
        let count = self.terms.len();
        self.terms.entry(term).or_insert_with(|| identity(format!("n{count}"))).clone()
    }

    pub fn are_equal(&mut self, a: Term, b: Term) -> Bool {
        self.of(a).eq(self.of(b))
    }

    /// What to assert now that these atoms have joined the question.
    pub fn links(&mut self, logic: &Logic, new_atoms: &[Formula]) -> Vec<Bool> {
        let Links { compared, unlinked, constants } = &mut self.question;
        for &atom in new_atoms {
            match logic.atom(atom).map(|atom| &**atom) {
                Some(&Atom::Relate(Relation::Equal, a, b)) if logic.kind(a) == Kind::Text => compared.extend([a, b]),
                Some(Atom::Test(term, Test::Is(Scalar::Text(text)))) => unlinked.push((atom, *term, text.clone())),
                _ => {}
            }
        }
        let due: Vec<_> = unlinked.extract_if(.., |(_, term, _)| compared.contains(term)).collect();
        let (known, mut links) = (constants.len(), Vec::new());
        for (atom, term, text) in due {
            let (own, count) = (self.of(term), self.question.constants.len());
            let constant = self.question.constants.entry(text).or_insert_with(|| identity(format!("c{count}")));
            links.push(switch(atom).iff(own.eq(constant.clone())));
        }
        if self.question.constants.len() > known.max(1) {
            links.push(Dynamic::distinct(&self.question.constants.values().cloned().collect::<Vec<_>>()));
        }
        links
    }

    pub fn forget_question(&mut self) {
        self.question = Links::default();
    }
}
