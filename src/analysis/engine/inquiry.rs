//! A session, as a language's `Expert` sees it.

use super::Session;
use crate::policy::{Attr, Expr, Inquiry, Request, Requests};
use crate::smt::{Answer, Formula};

pub struct Asker<'s> {
    pub session: &'s mut Session,
    /// Whether the solver left a question open.
    pub is_in_doubt: bool,
}

impl From<Formula> for Requests {
    fn from(formula: Formula) -> Self {
        Self(formula.number())
    }
}

impl From<Requests> for Formula {
    fn from(Requests(number): Requests) -> Self {
        Self::numbered(number)
    }
}

impl<'s> Asker<'s> {
    pub fn new(session: &'s mut Session) -> Self {
        Self { session, is_in_doubt: false }
    }
}

impl Inquiry for Asker<'_> {
    fn meeting(&mut self, condition: &Expr) -> Requests {
        self.session.encoder.condition(condition).into()
    }

    fn all_of(&mut self, sets: &[Requests]) -> Requests {
        self.session.and(sets.iter().copied().map(Formula::from)).into()
    }

    fn outside(&self, set: Requests) -> Requests {
        (!Formula::from(set)).into()
    }

    fn find(&mut self, sets: &[Requests]) -> Option<Request> {
        let answer = self.session.find(sets.iter().copied().map(Formula::from));
        self.is_in_doubt |= matches!(answer, Answer::Unknown);
        if let Answer::Yes(request) = answer { Some(request) } else { None }
    }

    fn holds(&self, set: Requests, request: &Request) -> bool {
        self.session.encoder.logic.holds(set.into(), request)
    }

    fn given_each(&mut self, set: Requests, key: &str, values: &[&str]) -> Vec<Option<Requests>> {
        let Some(var) = self.session.encoder.variable(key) else { return vec![Some(set); values.len()] };
        let rests = self.session.logic().given_each(set.into(), var, values);
        rests.into_iter().map(|rest| (rest != Formula::FALSE).then(|| rest.into())).collect()
    }

    fn bears_on(&self, set: Requests, key: &str) -> bool {
        let encoder = &self.session.encoder;
        encoder.variable(key).is_some_and(|var| encoder.logic.variables(set.into()).contains(&var))
    }

    fn attributes(&self) -> Vec<Attr> {
        self.session.encoder.schema.profiles.values().map(|profile| profile.attribute.clone()).collect()
    }

    fn shown(&self, text: &str) -> String {
        self.session.spellings.show(text)
    }
}
