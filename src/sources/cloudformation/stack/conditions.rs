//! Conditions, as guards on inputs.

use super::Stack;
use crate::sources::cloudformation::build::{as_call, at, items, text_of};
use crate::sources::holders::value::{Guard, Id, Value};
use std::rc::Rc;

impl Stack<'_> {
    /// One that is not declared is an input of its own.
    pub(super) fn condition(&self, name: &Rc<str>) -> Guard {
        let open = || Guard::open(Id::of("condition").and(&self.key_of(name)), name);
        if let Some(known) = self.conditions.borrow().get(name) {
            return known.clone().unwrap_or_else(open);
        }
        self.conditions.borrow_mut().insert(name.clone(), None);
        let written = Some(at(&self.template, "Conditions").field(name)).filter(|own| !own.is_null());
        let truth = written.map_or_else(open, |own| self.testing(|| self.test(&own, name)));
        self.conditions.borrow_mut().insert(name.clone(), Some(truth.clone()));
        truth
    }

    pub(super) fn test(&self, written: &Value, name: &str) -> Guard {
        let (function, argument) = as_call(written).unwrap_or(("", written));
        let operands = items(argument);
        let each = || operands.iter().map(|operand| self.context.deeper(|| self.test(operand, name)));
        match (function, &operands[..]) {
            _ if !self.context.spend(&Value::null(), || self.place_of(written)) => Guard::never(),
            ("Condition", [other]) => self.condition(&text_of(other).unwrap_or_default()),
            ("Fn::And", _) => Guard::all(each()),
            ("Fn::Or", _) => Guard::any(each()),
            ("Fn::Not", [_]) => Guard::all(each()).not(),
            ("Fn::Equals", [left, right]) => self.value(left).equals(&self.value(right)),
            ("Fn::Not" | "Fn::Equals", _) => {
                self.malformed(function, written);
                Guard::never()
            }
            _ => {
                let value = self.value(written);
                value.truth().unwrap_or_else(|_| Guard::open(value.id(), name))
            }
        }
    }
}
