//! Conditions on inputs, under which a value, an item or a whole resource is there.

use super::Id;
use crate::lang::iam::input_is;
use crate::policy::Expr;
use crate::policy::unknown::{self, Spellings};
use std::sync::{Arc, LazyLock};

/// A guard with more tests than this becomes one test that nothing is known about.
const MOST_TESTS: usize = 400;

#[derive(Clone)]
pub struct Guard(Arc<Node>);

struct Node {
    id: Id,
    tests: usize,
    form: Form,
}

enum Form {
    /// `input` is a name, or an unknown as text.
    Is {
        input: String,
        subject: Id,
        value: String,
    },
    Not(Guard),
    /// Sorted by id, and none is an `All` itself.
    All(Vec<Guard>),
}

static ALWAYS: LazyLock<Guard> = LazyLock::new(|| Guard::new(Id::of("always"), 0, Form::All(Vec::new())));
static NEVER: LazyLock<Guard> = LazyLock::new(|| Guard::new(Id::of("never"), 0, Form::Not(ALWAYS.clone())));

impl Guard {
    fn new(id: Id, tests: usize, form: Form) -> Self {
        Self(Arc::new(Node { id, tests, form }))
    }

    pub fn always() -> Self {
        ALWAYS.clone()
    }

    pub fn never() -> Self {
        NEVER.clone()
    }

    pub fn of(truth: bool) -> Self {
        if truth { Self::always() } else { Self::never() }
    }

    pub fn is(input: &str, value: &str) -> Self {
        let subject = Id::of("input").and(&unknown::bare(input));
        Self::new(subject.and(value), 1, Form::Is { input: input.into(), subject, value: value.into() })
    }

    /// A test that may come out either way, but alike wherever it has the same id.
    pub fn open(id: Id, written: &str) -> Self {
        Self::is(&unknown::new(&id.to_string(), written), "true")
    }

    pub fn id(&self) -> Id {
        self.0.id
    }

    pub fn is_always(&self) -> bool {
        self.id() == ALWAYS.id()
    }

    pub fn is_never(&self) -> bool {
        self.id() == NEVER.id()
    }

    pub fn not(&self) -> Self {
        match &self.0.form {
            Form::Not(inner) => inner.clone(),
            _ if self.is_always() => Self::never(),
            _ => Self::new(Id::of("not").with([self.id()]), self.0.tests, Form::Not(self.clone())),
        }
    }

    pub fn and(&self, other: &Self) -> Self {
        match (self.is_always(), other.is_always()) {
            (true, _) => other.clone(),
            (_, true) => self.clone(),
            _ => Self::all([self.clone(), other.clone()]),
        }
    }

    pub fn or(&self, other: &Self) -> Self {
        self.not().and(&other.not()).not()
    }

    pub fn any(guards: impl IntoIterator<Item = Self>) -> Self {
        Self::all(guards.into_iter().filter(|guard| !guard.is_never()).map(|guard| guard.not())).not()
    }

    pub fn all(guards: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: Vec<Self> = guards.into_iter().flat_map(|guard| guard.conjuncts().to_vec()).collect();
        parts.sort_by_key(Self::id);
        parts.dedup_by_key(|part| part.id());
        if parts.iter().any(Self::is_never) {
            return Self::never();
        }
        let (id, tests) = (Id::of("all").with(parts.iter().map(Self::id)), parts.iter().map(|part| part.0.tests).sum());
        if tests > MOST_TESTS {
            return Self::open(id, "a long condition");
        }
        if let Some(simpler) = simplified(&parts) {
            return Self::all(simpler);
        }
        match &parts[..] {
            [] => Self::always(),
            [only] => only.clone(),
            _ => Self::new(id, tests, Form::All(parts)),
        }
    }

    fn conjuncts(&self) -> &[Self] {
        if let Form::All(parts) = &self.0.form { parts } else { std::slice::from_ref(self) }
    }

    /// What it comes to where `fact` holds, if that settles it.
    fn settled_by(&self, fact: &Self) -> Option<bool> {
        match (&self.0.form, &fact.0.form) {
            _ if self.id() == fact.id() => Some(true),
            (_, Form::Not(denied)) if denied.id() == self.id() => Some(false),
            (Form::Is { subject, .. }, Form::Is { subject: other, .. }) if subject == other => Some(false),
            (Form::Not(inner), _) => inner.settled_by(fact).map(|truth| !truth),
            _ => None,
        }
    }

    /// A simpler guard that is the same wherever the facts hold.
    fn given(&self, facts: &[&Self]) -> Option<Self> {
        if let Some(truth) = facts.iter().find_map(|fact| self.settled_by(fact)) {
            return Some(Self::of(truth));
        }
        match &self.0.form {
            Form::Is { .. } => None,
            Form::Not(inner) => Some(inner.given(facts)?.not()),
            Form::All(parts) => {
                let simpler: Vec<Option<Self>> = parts.iter().map(|part| part.given(facts)).collect();
                let has_changed = simpler.iter().any(Option::is_some);
                has_changed
                    .then(|| Self::all(simpler.into_iter().zip(parts).map(|(new, old)| new.unwrap_or(old.clone()))))
            }
        }
    }

    /// As a condition on requests. It notes how each unknown in it was written.
    pub fn lowered(&self, spellings: &mut Spellings) -> Expr {
        match &self.0.form {
            Form::Is { input, value, .. } => input_is(&spellings.take_from(input), value),
            Form::Not(inner) => inner.lowered(spellings).negated(),
            Form::All(parts) if parts.is_empty() => Expr::TRUE,
            Form::All(parts) => Expr::all_of(parts.iter().map(|part| part.lowered(spellings)).collect::<Vec<_>>()),
        }
    }
}

/// The parts of a conjunction, with one of them made simpler by the others.
fn simplified(parts: &[Guard]) -> Option<Vec<Guard>> {
    (0..parts.len()).find_map(|index| {
        let others: Vec<&Guard> = parts[..index].iter().chain(&parts[index + 1..]).collect();
        let simpler = parts[index].given(&others)?;
        Some(others.into_iter().cloned().chain([simpler]).collect())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const INPUTS: [&str; 3] = ["a", "b", "c"];
    const VALUES: [&str; 3] = ["x", "y", "z"];

    impl Guard {
        /// Whether it holds, unless it rests on an input that has no value.
        pub fn holds(&self, value_of: &impl Fn(&str) -> Option<String>) -> Option<bool> {
            match &self.0.form {
                Form::Is { input, value, .. } => Some(value_of(input)? == *value),
                Form::Not(inner) => inner.holds(value_of).map(|truth| !truth),
                Form::All(parts) => parts.iter().try_fold(true, |all, part| Some(part.holds(value_of)? && all)),
            }
        }
    }

    /// A guard, and whether it must hold in the world.
    fn random(rng: &mut fastrand::Rng, depth: usize, world: &[&str; 3]) -> (Guard, bool) {
        if depth == 0 {
            let (input, value) = (rng.usize(..3), VALUES[rng.usize(..2)]);
            return (Guard::is(INPUTS[input], value), world[input] == value);
        }
        let ((left, is_left), (right, is_right)) = (random(rng, depth - 1, world), random(rng, depth - 1, world));
        match rng.usize(..3) {
            0 => (left.and(&right), is_left && is_right),
            1 => (left.or(&right), is_left || is_right),
            _ => (left.not().and(&right), !is_left && is_right),
        }
    }

    #[test]
    fn simplifying_keeps_the_meaning() {
        for seed in 0..2000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let world = INPUTS.map(|_| VALUES[rng.usize(..3)]);
            let (guard, expected) = random(&mut rng, 4, &world);
            let value_of = |input: &str| Some(world[INPUTS.iter().position(|own| *own == input)?].into());
            assert_eq!(guard.holds(&value_of), Some(expected), "seed {seed}");
        }
    }
}
