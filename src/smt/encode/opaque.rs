//! Constructs that are not modelled. Each distinct one becomes a variable, shared by both revisions.

use super::symbolic::{Part, Symbolic};
use super::{Encoded, Encoder, Unmodelled};
use crate::policy::{Attribute, Expr, Format, Function, Kind, Op, Profile, Request, Scalar, Signature, Typing, Value};
use crate::smt::logic::{Formula, Opaque, Var};

const BOOLEAN: Signature = one(Kind::Bool);

const fn one(kind: Kind) -> Signature {
    Signature { kind, collection: false }
}

/// What a report should blame: the outermost call, or else the operator.
fn construct_in(expr: &Expr) -> String {
    let mut blamed = None;
    expr.visit(&mut |inner| match inner {
        Expr::Apply(Op::Call(function), _) => _ = blamed.get_or_insert(function.name.clone()),
        Expr::Apply(Op::AsWritten, _) => _ = blamed.get_or_insert("the spelling of a name".into()),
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
        Expr::Apply(Op::Matches(_), args) => {
            matches!(&**args, [Expr::Apply(Op::AsWritten, name)] if **name == [Expr::Element(0)])
        }
        _ => matches!(test, Expr::Apply(Op::Holds | Op::Present, _)),
    }
}

impl Encoder {
    /// Ends the label of the variable that is present where a construct fails.
    pub const FAILURE_SUFFIX: &str = "'s error";

    pub(super) fn uninterpreted(&mut self, expr: &Expr) -> Encoded<Symbolic> {
        match expr {
            Expr::Apply(Op::Call(function), args) if expr.is_closed() => {
                // An argument that is not modelled may fail, whatever the function is.
                let Ok((error, missing)) = self.faults_of_arguments(function, args) else {
                    return self.stand_in(expr, function.result, false);
                };
                let result = self.stand_in(expr, function.result, function.total)?;
                self.argument_faults.insert(expr.clone(), self.logic.or([error, missing]));
                Ok(result.unless(&mut self.logic, error, missing))
            }
            Expr::Apply(Op::Map(kind), args) => {
                let total = matches!(&**args, [Expr::Bag(_), Expr::Apply(Op::Call(function), args)]
                    if function.total && args.iter().all(|arg| matches!(arg, Expr::Element(_) | Expr::Literal(_))));
                self.stand_in(expr, Signature { kind: *kind, collection: true }, total)
            }
            Expr::Apply(Op::Size, _) => self.stand_in(expr, one(Kind::Number), false),
            Expr::Apply(Op::AsWritten, _) => self.stand_in(expr, one(Kind::Text), false),
            Expr::Apply(Op::Only, args) => {
                let collection = self.value(args.first().ok_or(Unmodelled)?)?;
                let kind = collection.parts.first().ok_or(Unmodelled)?.kind(&self.logic);
                self.stand_in(expr, one(kind), false)
            }
            _ => Err(Unmodelled),
        }
    }

    /// Where any is error or of the wrong type, and where any is missing.
    fn faults_of_arguments(&mut self, function: &Function, args: &[Expr]) -> Encoded<(Formula, Formula)> {
        let (mut errors, mut missing) = (Vec::new(), Vec::new());
        for (index, arg) in args.iter().enumerate() {
            let value = self.value(arg)?;
            missing.push(value.missing);
            errors.push(match function.parameters.get(index) {
                Some(parameter) if parameter.collection => {
                    let wrong: Vec<Part> =
                        value.parts.iter().filter(|part| part.kind(&self.logic) != parameter.kind).cloned().collect();
                    let wrong = [self.is_occupied(&wrong), !value.missing];
                    let wrong = self.logic.and(wrong);
                    self.logic.or([value.error, wrong])
                }
                Some(parameter) => value.unfit(&mut self.logic, |kind| kind == parameter.kind)?,
                None => value.error,
            });
        }
        Ok((self.logic.or(errors), self.logic.or(missing)))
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
            let whole = kind == Kind::Number && matches!(expr, Expr::Apply(Op::Call(function), _) if function.whole);
            let format = if whole { Format::Integer } else { Format::of(kind) };
            let (key, typing) =
                (format!("?{expr}{suffix}{}", if whole { "#integer" } else { "" }).into(), Typing::Fixed(format));
            let attribute = Attribute { key, typing, required, ..Attribute::default() }.into();
            Profile {
                attribute,
                label: format!("{label}{suffix}"),
                kinds: vec![kind],
                set: collection,
                format: whole.then_some(format),
                values: None,
            }
        };
        let opaque =
            Opaque { construct: construct_in(expr), failure: None, over: self.tested_bag(expr).map(|(var, _)| var) };
        let failure = (result.collection && !total)
            .then(|| self.add_variable(profile(Self::FAILURE_SUFFIX, BOOLEAN, false), Some(opaque.clone())));
        let var =
            self.add_variable(profile("", result, total && !result.collection), Some(Opaque { failure, ..opaque }));
        self.opaque.insert(expr.clone(), var);
        var
    }

    /// Tells the evaluator what the request's stand-ins say that each construct gives.
    #[expect(clippy::mutable_key_type, reason = "a regex's cache takes no part in a pattern's hash")]
    pub fn suppose(&self, request: &Request) -> rustc_hash::FxHashMap<Expr, Value> {
        let value_of = |var: Var| request.get(&self.logic.profile(var).attribute.key);
        let supposed = |(expr, var): (&Expr, &Var)| {
            // The evaluator finds an argument's fault by itself.
            if self.argument_faults.get(expr).is_some_and(|fault| self.logic.holds(*fault, request)) {
                return None;
            }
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
