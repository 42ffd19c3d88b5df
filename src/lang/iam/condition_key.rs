//! What a condition asks about: one key's values in the request.

use super::{doubts, keys, principal};
use crate::policy::{Attr, Expr, Op};

#[derive(PartialEq, Eq)]
pub enum Key {
    PrincipalArn,
    /// Read out of the principal's ARN.
    PrincipalAccount,
    Context(Attr),
}

impl Key {
    pub fn attribute(&self) -> Attr {
        match self {
            Self::PrincipalArn | Self::PrincipalAccount => keys::subject(),
            Self::Context(attribute) => attribute.clone(),
        }
    }

    /// That one of its values passes the test.
    fn any(&self, test: Expr) -> Expr {
        let test = match self {
            Self::Context(_) => test,
            // A service or a federated user has neither key.
            _ => Expr::all_of([principal::is_aws_principal(), test]),
        };
        Op::Any.of([Expr::Bag(self.attribute()), test])
    }

    pub fn is_absent(&self) -> Expr {
        match self {
            Self::Context(attribute) => Op::Present.of([Expr::Attribute(attribute.clone())]).negated(),
            _ => self.any(Expr::TRUE).negated(),
        }
    }

    pub fn may_have_several(&self) -> bool {
        keys::may_be_set(&self.attribute())
    }

    pub fn has_several(&self) -> Expr {
        let has_one = Op::Given.of([Op::Only.of([Expr::Bag(self.attribute())]), Expr::TRUE]).holds();
        Expr::any_of([self.is_absent(), has_one]).negated()
    }

    /// A test that has no set prefix, which AWS asks for where there are several values.
    pub fn failing_on_several(&self, test: Expr) -> Expr {
        if !self.may_have_several() {
            return test;
        }
        doubts::SEVERAL_VALUES_FAIL.between(test.clone(), Expr::all_of([self.has_several().negated(), test]))
    }
}

/// How a key's values fare against a condition's.
#[derive(Clone)]
pub struct Outcomes {
    pub some_match: Expr,
    pub some_differ: Expr,
}

impl Outcomes {
    /// `matches` tests one value. Each of `placeholders` says whether the request meets one.
    pub fn of(key: &Key, matches: &Expr, placeholders: Vec<Expr>) -> Self {
        let (some_match, some_differ) = (key.any(matches.clone()), key.any(matches.clone().negated()));
        if placeholders.is_empty() {
            return Self { some_match, some_differ };
        }
        let met = Expr::any_of(placeholders);
        Self {
            some_match: Expr::any_of([some_match, Expr::all_of([key.is_absent().negated(), met.clone()])]),
            some_differ: Expr::all_of([some_differ, met.negated()]),
        }
    }
}
