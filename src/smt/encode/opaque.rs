//! Constructs that are not modelled. Each distinct one becomes a variable, shared by both revisions.

use super::symbolic::{Part, Symbolic};
use super::{Encoded, Encoder, Truth, Unmodelled};
use crate::policy::{
    Attribute, Expr, Faults, Format, Function, Kind, Op, Profile, Request, Scalar, Signature, Typing, Value,
};
use crate::smt::logic::{Formula, Opaque, TermNode, Var};

#[derive(Clone, Copy)]
pub(super) struct StandIn {
    value: Var,
    /// Where the construct has no value, this says whether it is missing. Without it, that is always an error.
    absence: Option<Var>,
}

/// What a stand-in must be able to give.
#[derive(Clone, Copy, PartialEq)]
enum Outcomes {
    Value,
    ValueOrError,
    Any,
}

impl Outcomes {
    /// For a construct of which nothing is known but its parts.
    fn of(expr: &Expr) -> Self {
        if may_be_missing(expr) { Self::Any } else { Self::ValueOrError }
    }
}

fn may_be_missing(expr: &Expr) -> bool {
    match expr {
        Expr::Attribute(attribute) => !attribute.required,
        Expr::Apply(Op::Holds | Op::Present | Op::MissingIsFalse, _) => false,
        Expr::Apply(Op::Call(function), _) if function.faults == Faults::ErrorOrMissing => true,
        _ => expr.args().iter().any(may_be_missing),
    }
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
            Expr::Apply(Op::Call(function), args) if expr.is_closed() => self.uninterpreted_call(expr, function, args),
            Expr::Apply(Op::Map(kind), args) => {
                let is_plain = |arg: &Expr| matches!(arg, Expr::Element(_) | Expr::Literal(_));
                let total = matches!(&**args, [Expr::Bag(_), Expr::Apply(Op::Call(function), args)]
                    if function.faults == Faults::Inherited && args.iter().all(is_plain));
                let outcomes = if total { Outcomes::Value } else { Outcomes::of(expr) };
                self.stand_in(expr, Signature { kind: *kind, collection: true }, outcomes)
            }
            Expr::Apply(Op::Size, _) => self.stand_in(expr, Signature::one(Kind::Number), Outcomes::of(expr)),
            Expr::Apply(Op::AsWritten, _) => self.stand_in(expr, Signature::one(Kind::Text), Outcomes::of(expr)),
            Expr::Apply(Op::Only, args) => {
                let collection = self.value(args.first().ok_or(Unmodelled)?)?;
                let kind = collection.parts.first().ok_or(Unmodelled)?.kind(&self.logic);
                self.stand_in(expr, Signature::one(kind), Outcomes::of(expr))
            }
            _ => Err(Unmodelled),
        }
    }

    fn uninterpreted_call(&mut self, call: &Expr, function: &Function, args: &[Expr]) -> Encoded<Symbolic> {
        let own = match function.faults {
            Faults::Inherited => Outcomes::Value,
            Faults::Error => Outcomes::ValueOrError,
            Faults::ErrorOrMissing => Outcomes::Any,
            Faults::Lazy => return self.stand_in(call, function.result, Outcomes::of(call)),
        };
        // An argument that is not modelled may fail, whatever the function is.
        let Ok((error, missing)) = self.faults_of_arguments(function, args) else {
            return self.stand_in(call, function.result, Outcomes::of(call));
        };
        let result = self.stand_in(call, function.result, own)?;
        Ok(self.after_arguments(call, result, error, missing))
    }

    /// The stand-in's result, unless an argument is error or missing.
    fn after_arguments(&mut self, expr: &Expr, result: Symbolic, error: Formula, missing: Formula) -> Symbolic {
        self.argument_faults.insert(expr.clone(), self.logic.or([error, missing]));
        result.unless(&mut self.logic, error, missing)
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
        // An equality is missing just where one of its sides is, which spares the report a doubt.
        if let Expr::Apply(Op::Equal | Op::NotEqual, args) = expr
            && may_be_missing(expr)
            && let Ok(sides) = self.values(args)
        {
            let (error, missing) = self.faults(&sides);
            let result = self.stand_in(expr, Signature::BOOLEAN, Outcomes::ValueOrError)?;
            return Ok(self.after_arguments(expr, result, error, missing));
        }
        let tested = self.tested_bag(expr);
        let total = never_fails(tested.map_or(expr, |(_, test)| test));
        let value =
            self.stand_in(expr, Signature::BOOLEAN, if total { Outcomes::Value } else { Outcomes::of(expr) })?;
        let (Some((bag, _)), Some(&(_, result))) = (tested, value.counted()?.ones.first()) else { return Ok(value) };
        // Whatever the test is, no element of an empty bag passes it.
        let (present, passes) = (self.logic.present(bag), self.logic.is(result, Scalar::Bool(true)));
        let [yes, error, missing] = [passes, value.error, value.missing].map(|case| self.logic.and([present, case]));
        let no = self.logic.and([!yes, !error, !missing]);
        Ok(Symbolic::of_truth(&mut self.logic, Truth { yes, no, error }))
    }

    fn stand_in(&mut self, expr: &Expr, result: Signature, outcomes: Outcomes) -> Encoded<Symbolic> {
        if !expr.is_closed() {
            return Err(Unmodelled);
        }
        let known = self.stand_ins.get(expr).copied();
        let stand_in = known.unwrap_or_else(|| self.add_stand_in(expr, result, outcomes));
        let logic = &mut self.logic;
        let mut value = Symbolic::of_variable(logic, stand_in.value, result.collection);
        let valueless = match logic.opaque(stand_in.value).and_then(|opaque| opaque.failure) {
            Some(failure) => logic.present(failure),
            None if outcomes == Outcomes::Value => Formula::FALSE,
            None => value.missing,
        };
        let absent = stand_in.absence.map_or(Formula::FALSE, |absence| {
            let flag = logic.term(TermNode::Value(absence, Kind::Bool));
            logic.is(flag, Scalar::Bool(true))
        });
        let (error, missing) = (logic.and([valueless, !absent]), logic.and([valueless, absent]));
        value.missing = Formula::FALSE;
        Ok(value.unless(logic, error, missing))
    }

    fn add_stand_in(&mut self, expr: &Expr, result: Signature, outcomes: Outcomes) -> StandIn {
        let whole = result.kind == Kind::Number && matches!(expr, Expr::Apply(Op::Call(function), _) if function.whole);
        let (key, label) = self.new_names(expr);
        let over = self.tested_bag(expr).map(|(bag, _)| bag);
        let opaque = Opaque { construct: construct_in(expr), failure: None, over };
        let total = outcomes == Outcomes::Value;
        let failure = (result.collection && !total).then(|| {
            let [key, label] = [&key, &label].map(|name| format!("{name}{}", Self::FAILURE_SUFFIX));
            self.add_variable(profile(key, label, Format::Flag, Values::AtMostOne), Some(opaque.clone()))
        });
        let absence = (outcomes == Outcomes::Any).then(|| {
            let (key, label) = (format!("{key} is missing"), format!("missing({label})"));
            self.add_variable(profile(key, label, Format::Flag, Values::One), Some(opaque.clone()))
        });
        let (key, format) = if whole { (key + "#integer", Format::Integer) } else { (key, Format::of(result.kind)) };
        let values = match (result.collection, total) {
            (true, _) => Values::Many,
            (false, true) => Values::One,
            (false, false) => Values::AtMostOne,
        };
        let value = self.add_variable(profile(key, label, format, values), Some(Opaque { failure, ..opaque }));
        *self.stand_ins.entry(expr.clone()).or_insert(StandIn { value, absence })
    }

    /// A key and a label. Constructs that differ can be written alike, so all but the first of those are numbered.
    fn new_names(&mut self, expr: &Expr) -> (String, String) {
        let (key, label) = (format!("?{expr}"), expr.written(&|attribute| self.schema.label(attribute)));
        let count = self.stand_in_keys.entry(key.clone()).or_default();
        *count += 1;
        if *count == 1 { (key, label) } else { (format!("{key} ({count})"), format!("{label} ({count})")) }
    }

    /// Tells the evaluator what the request's stand-ins say that each construct gives.
    #[expect(clippy::mutable_key_type, reason = "a regex's cache takes no part in a pattern's hash")]
    pub fn suppose(&self, request: &Request) -> rustc_hash::FxHashMap<Expr, Value> {
        let value_of = |var: Var| request.get(&self.logic.profile(var).attribute.key);
        let supposed = |(expr, stand_in): (&Expr, &StandIn)| {
            // The evaluator finds an argument's fault by itself.
            if self.argument_faults.get(expr).is_some_and(|fault| self.logic.holds(*fault, request)) {
                return None;
            }
            let opaque = self.logic.opaque(stand_in.value)?;
            let is_absent = stand_in.absence.is_some_and(|absence| *value_of(absence) == Value::TRUE);
            let no_value = if is_absent { Value::Missing } else { Value::Error };
            let value = match value_of(stand_in.value) {
                _ if opaque.over.is_some_and(|bag| *value_of(bag) == Value::Missing) => Value::FALSE,
                _ if opaque.failure.is_some_and(|failure| *value_of(failure) != Value::Missing) => no_value,
                Value::Missing if self.logic.profile(stand_in.value).set => Value::bag(Vec::new()),
                Value::Missing => no_value,
                value => value.clone(),
            };
            Some((expr.clone(), value))
        };
        self.stand_ins.iter().filter_map(supposed).collect()
    }

    /// The reverse of `suppose`: sets the stand-ins to what the evaluator gives, as nearly as they can hold it.
    #[cfg(test)]
    pub fn fill_stand_ins(&self, request: &mut Request) {
        let key = |var: Var| &self.logic.profile(var).attribute.key;
        for (expr, stand_in) in &self.stand_ins {
            let (result, profile) = (crate::policy::evaluate(expr, request), self.logic.profile(stand_in.value));
            let has_value = !matches!(result, Value::Missing | Value::Error);
            if let Some(absence) = stand_in.absence {
                request.set(key(absence), (result == Value::Missing).into());
            }
            if let Some(failure) = self.logic.opaque(stand_in.value).and_then(|opaque| opaque.failure) {
                request.set(key(failure), if has_value { Value::Missing } else { Value::TRUE });
            }
            if !result.items().is_empty() {
                request.set(key(stand_in.value), result);
            } else if profile.attribute.required {
                let samples = ["false", "0"].map(|text| profile.format_of(profile.kinds[0]).parse(text));
                request.set(key(stand_in.value), samples.into_iter().flatten().next().into());
            }
        }
    }
}

/// How many values a stand-in's variable holds.
#[derive(Clone, Copy, PartialEq)]
enum Values {
    One,
    AtMostOne,
    Many,
}

fn profile(key: String, label: String, format: Format, values: Values) -> Profile {
    let (typing, required) = (Typing::Fixed(format), values == Values::One);
    Profile {
        attribute: Attribute { key: key.into(), typing, required, ..Attribute::default() }.into(),
        label,
        kinds: vec![format.kind()],
        set: values == Values::Many,
        format: Some(format).filter(|format| *format == Format::Integer),
        values: None,
    }
}
