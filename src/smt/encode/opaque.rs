//! Constructs that are not modelled. Each distinct one becomes a variable, shared by both revisions.

use super::symbolic::{Part, Symbolic};
use super::{Encoded, Encoder, Unmodelled};
use crate::policy::{Attribute, Expr, Format, Kind, Op, Profile, Request, Scalar, Signature, Typing, Value};
use crate::smt::logic::{Formula, Opaque, Var};

const BOOLEAN: Signature = Signature { kind: Kind::Bool, collection: false };

/// What a report should blame: the innermost call, or else the operator.
fn construct_in(expr: &Expr) -> String {
    let mut blamed = None;
    expr.visit(&mut |inner| match inner {
        Expr::Apply(op @ (Op::Call(_) | Op::Map(_)), _) => _ = blamed.get_or_insert(op.name().to_owned()),
        Expr::Apply(Op::Parse(format), _) => {
            _ = blamed.get_or_insert(format!("a string read as {}", format.kind().noun()))
        }
        Expr::Literal(value @ Scalar::NonFinite(_)) => _ = blamed.get_or_insert(format!("the double {value}")),
        _ => {}
    });
    blamed.unwrap_or_else(|| {
        if let Expr::Apply(op, _) = expr { format!("{} of a computed collection", op.name()) } else { expr.to_string() }
    })
}

fn never_fails(test: &Expr) -> bool {
    match test {
        Expr::Apply(Op::And | Op::Or | Op::Not, args) => args.iter().all(never_fails),
        _ => matches!(test, Expr::Apply(Op::Holds | Op::Present, _)),
    }
}

impl Encoder {
    pub(super) fn uninterpreted(&mut self, expr: &Expr) -> Encoded<Symbolic> {
        match expr {
            Expr::Apply(Op::Call(function), args) if expr.is_closed() => {
                let result = self.stand_in(expr, function.result, function.total)?;
                let (mut errors, mut missing) = (Vec::new(), Vec::new());
                for (index, arg) in args.iter().enumerate() {
                    let Ok(value) = self.value(arg) else { continue };
                    missing.push(value.missing);
                    errors.push(match function.parameters.get(index) {
                        Some(parameter) if parameter.collection => {
                            let wrong: Vec<Part> = value
                                .parts
                                .iter()
                                .filter(|part| part.kind(&self.logic) != parameter.kind)
                                .cloned()
                                .collect();
                            let wrong = [self.is_occupied(&wrong), !value.missing];
                            let wrong = self.logic.and(wrong);
                            self.logic.or([value.error, wrong])
                        }
                        Some(parameter) => value.unfit(&mut self.logic, |kind| kind == parameter.kind)?,
                        None => value.error,
                    });
                }
                let (error, missing) = (self.logic.or(errors), self.logic.or(missing));
                Ok(result.unless(&mut self.logic, error, missing))
            }
            Expr::Apply(Op::Map(kind), _) => self.stand_in(expr, Signature { kind: *kind, collection: true }, false),
            Expr::Apply(Op::Size, _) => self.stand_in(expr, Signature { kind: Kind::Number, collection: false }, false),
            _ => Err(Unmodelled),
        }
    }

    /// The bag and the test, where the expression asks whether any element passes one.
    fn tested_bag<'e>(&self, expr: &'e Expr) -> Option<(Var, &'e Expr)> {
        match (expr, expr.args()) {
            (Expr::Apply(Op::Any, _), [Expr::Bag(attribute), test]) => Some((self.variable(&attribute.key)?, test)),
            _ => None,
        }
    }

    pub(super) fn uninterpreted_test(&mut self, expr: &Expr) -> Encoded<Symbolic> {
        let tested = self.tested_bag(expr);
        let (total, empty_when) = (never_fails(tested.map_or(expr, |(_, test)| test)), tested.map(|(var, _)| var));
        let mut value = self.stand_in(expr, BOOLEAN, total)?;
        // Whatever the test is, no element of an empty bag passes it.
        if let (Some(var), Some((_, result))) =
            (empty_when, value.count.as_ref().and_then(|count| count.ones.first().copied()))
        {
            let (present, passes) = (self.logic.present(var), self.logic.is(result, Scalar::Bool(true)));
            let (yes, error) = (self.logic.and([present, passes]), self.logic.and([present, value.error]));
            let no = self.logic.and([!yes, !error]);
            value = Symbolic::of_truth(&mut self.logic, super::Truth { yes, no, error });
        }
        Ok(value)
    }

    fn stand_in(&mut self, expr: &Expr, result: Signature, total: bool) -> Encoded<Symbolic> {
        if !expr.is_closed() {
            return Err(Unmodelled);
        }
        let var = self.opaque.get(expr).copied().unwrap_or_else(|| self.add_stand_in(expr, result, total));
        let mut value = Symbolic::of_variable(&mut self.logic, var, result.collection);
        let fails = match self.logic.opaque(var).and_then(|opaque| opaque.failure) {
            Some(failure) => self.logic.present(failure),
            None if total => Formula::FALSE,
            None => value.missing,
        };
        value.missing = Formula::FALSE;
        Ok(value.unless(&mut self.logic, fails, Formula::FALSE))
    }

    fn add_stand_in(&mut self, expr: &Expr, result: Signature, total: bool) -> Var {
        let label = expr.written(&|attribute| self.schema.label(attribute));
        let profile = |suffix: &str, Signature { kind, collection }, required| {
            let (key, typing) = (format!("?{expr}{suffix}").into(), Typing::Fixed(Format::of(kind)));
            let attribute = Attribute { key, typing, required, ..Attribute::default() }.into();
            Profile {
                attribute,
                label: format!("{label}{suffix}"),
                kinds: vec![kind],
                set: collection,
                format: None,
                values: None,
            }
        };
        let opaque =
            Opaque { construct: construct_in(expr), failure: None, over: self.tested_bag(expr).map(|(var, _)| var) };
        let failure = (result.collection && !total)
            .then(|| self.add_variable(profile("'s error", BOOLEAN, false), Some(opaque.clone())));
        let var =
            self.add_variable(profile("", result, total && !result.collection), Some(Opaque { failure, ..opaque }));
        self.opaque.insert(expr.clone(), var);
        var
    }

    /// Tells the evaluator what the request's stand-ins say that each construct gives.
    pub fn suppose(&self, request: &Request) -> rustc_hash::FxHashMap<Expr, Value> {
        let value_of = |var: Var| request.get(&self.logic.profile(var).attribute.key);
        let supposed = |(expr, var): (&Expr, &Var)| {
            let opaque = self.logic.opaque(*var)?;
            let value = match value_of(*var) {
                _ if opaque.over.is_some_and(|bag| *value_of(bag) == Value::Missing) => Value::FALSE,
                _ if opaque.failure.is_some_and(|failure| *value_of(failure) != Value::Missing) => Value::Error,
                Value::Missing if self.logic.profile(*var).set => Value::bag(Vec::new()),
                Value::Missing => Value::Error,
                value => value.clone(),
            };
            Some((expr.clone(), value))
        };
        self.opaque.iter().filter_map(supposed).collect()
    }
}
