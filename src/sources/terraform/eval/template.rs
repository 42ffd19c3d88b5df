//! Strings with `${...}` and `%{...}` in them.

use super::{BYTES_PER_STEP, Env, Evaluator};
use crate::common::limits::VALUE_BYTES;
use crate::policy::Place;
use crate::sources::holders::value::{Element, Making, Nature, Operation, Outcome, Stop, Trail, Value};
use crate::sources::terraform::syntax::{Expr, Loop, Part};

impl Evaluator<'_> {
    pub(super) fn template(&self, parts: &[Part], whole: &Expr, env: &Env) -> Outcome {
        match parts {
            // On its own, an interpolation keeps its type.
            [Part::Value(only)] => Ok(self.value(only, env)),
            _ => self.text_of(parts, whole, env),
        }
    }

    fn text_of(&self, parts: &[Part], whole: &Expr, env: &Env) -> Outcome {
        let pieces = parts.iter().map(|part| self.piece(part, whole, env)).collect::<Outcome<Vec<_>>>()?;
        Value::policy_in_pieces(&pieces).map_or_else(|| self.joined(&pieces, whole), Ok)
    }

    fn joined(&self, pieces: &[Value], whole: &Expr) -> Outcome {
        let size = pieces.iter().fold(0, |sum: usize, piece| sum.saturating_add(piece.size()));
        let join = |pieces: &[Value]| match size <= VALUE_BYTES && self.spend(size / BYTES_PER_STEP, &whole.place) {
            true => Value::concatenation(pieces),
            false => Err(Stop::TooLarge),
        };
        Operation { name: "template", written: &|| whole.written() }.by_cases(pieces, join)
    }

    fn piece(&self, part: &Part, whole: &Expr, env: &Env) -> Outcome {
        match part {
            Part::Literal { text, line } => {
                Ok(Value::from(&**text).on(Trail::text(Place { line: *line, ..whole.place.clone() })))
            }
            Part::Value(value) => Ok(self.value(value, env)),
            Part::If { test, then, otherwise } => {
                let inputs = [self.value(test, env)];
                let operation = Operation { name: &whole.code(), written: &|| test.written() };
                operation.strictly(&inputs, || {
                    let truth = inputs.iter().map(Value::truth).next().unwrap_or(Err(Stop::Unknown))?;
                    let branch =
                        |parts, is_dead: bool| if is_dead { Ok("".into()) } else { self.text_of(parts, whole, env) };
                    Ok(Value::either(&truth, branch(then, truth.is_never())?, branch(otherwise, truth.is_always())?))
                })
            }
            Part::For(over, body) => self.repeated(over, body, whole, env),
        }
    }

    fn repeated(&self, over: &Loop, body: &[Part], whole: &Expr, env: &Env) -> Outcome {
        let collection = self.collection(over, env);
        let turn = |element: &Element| {
            if !self.spend(1, &whole.place) {
                return Err(Stop::TooLarge);
            }
            let text = self.text_of(body, whole, &Self::in_loop(over, element, env))?;
            let repeated = || {
                Value::unknown(
                    text.id().with([collection.id()]),
                    &format!("for … in {}", over.collection.written()),
                    Nature::Derived,
                )
            };
            Ok(Value::either(&element.item.when, if element.item.is_many() { repeated() } else { text }, "".into()))
        };
        let turns = self.elements(&collection, Making::Items).iter().map(turn).collect::<Outcome<Vec<_>>>()?;
        let operation = Operation { name: &whole.code(), written: &|| over.collection.written() };
        operation.strictly(std::slice::from_ref(&collection), || self.joined(&turns, whole))
    }
}
