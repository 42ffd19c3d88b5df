//! The value of an expression for one request.

use super::{Amount, Arithmetic, Expr, Function, Kind, Op, Order, Request, Rounding, Scalar, Value};
use std::cmp::Ordering;

pub fn evaluate(expr: &Expr, request: &Request) -> Value {
    Scope { request, elements: Vec::new() }.value(expr)
}

struct Scope<'a> {
    request: &'a Request,
    elements: Vec<Scalar>,
}

impl Scope<'_> {
    fn value(&mut self, expr: &Expr) -> Value {
        let (op, args) = match expr {
            Expr::Literal(scalar) => return Value::One(scalar.clone()),
            Expr::Element(index) => return self.elements.iter().rev().nth(*index).cloned().into(),
            Expr::Attribute(attribute) | Expr::Bag(attribute) => {
                return match self.request.get(&attribute.key) {
                    Value::Missing if matches!(expr, Expr::Bag(_)) => Value::bag(Vec::new()),
                    value if value.is_mixed() && !attribute.is_bag() => Value::Error,
                    value => value.clone(),
                };
            }
            Expr::Apply(op, args) => (op, &**args),
        };
        let supposed = self.request.supposed.get(expr);
        match (op, args, supposed) {
            (_, _, Some(supposed)) => supposed.clone(),
            (Op::Call(function), ..) => call(function, &self.values(args)),
            (Op::AsWritten, [name], _) => {
                let name = self.value(name);
                name.single().and_then(|name| self.request.as_written.get(name)).cloned().map_or(name, Value::One)
            }
            (Op::And, ..) => connective(false, args.iter().map(|arg| self.value(arg))),
            (Op::Or, ..) => connective(true, args.iter().map(|arg| self.value(arg))),
            (Op::Any | Op::All | Op::Map(_), [collection, body], _) => self.over_elements(op, collection, body),
            _ => apply(op, &self.values(args)),
        }
    }

    fn values(&mut self, args: &[Expr]) -> Vec<Value> {
        args.iter().map(|arg| self.value(arg)).collect()
    }

    fn over_elements(&mut self, op: &Op, collection: &Expr, body: &Expr) -> Value {
        let collection = self.value(collection);
        if let Some(fault) = fault(std::slice::from_ref(&collection)) {
            return fault;
        }
        let results = collection.items().iter().map(|item| {
            self.elements.push(item.clone());
            let result = self.value(body);
            self.elements.pop();
            result
        });
        match op {
            Op::Map(_) => apply(&Op::Collect, &results.collect::<Vec<_>>()),
            _ => connective(*op == Op::Any, results),
        }
    }
}

/// `or` when true decides, `and` when false does.
fn connective(deciding: bool, values: impl Iterator<Item = Value>) -> Value {
    let mut result = Value::from(!deciding);
    for value in values {
        match value {
            Value::One(Scalar::Bool(truth)) if truth == deciding => return value,
            Value::One(Scalar::Bool(_)) => {}
            Value::Missing if result == Value::Error => {}
            Value::Missing => result = Value::Missing,
            _ => result = Value::Error,
        }
    }
    result
}

fn in_turn(count: usize, args: &[Value]) -> Value {
    let (mut wanted, mut left) = (count, args.len());
    for arg in args {
        if wanted == 0 || wanted > left {
            break;
        }
        let Value::One(Scalar::Bool(truth)) = arg else { return Value::Error };
        (wanted, left) = (wanted - usize::from(*truth), left - 1);
    }
    (wanted == 0).into()
}

/// Error if any argument is, else missing if any is.
fn fault(args: &[Value]) -> Option<Value> {
    [Value::Error, Value::Missing].into_iter().find(|fault| args.contains(fault))
}

fn call(function: &Function, args: &[Value]) -> Value {
    let fits = args.iter().zip(&function.parameters).all(|(arg, parameter)| {
        (parameter.collection || !matches!(arg, Value::Many(_)))
            && arg.items().iter().all(|item| item.kind() == parameter.kind)
    });
    let result = || function.native.as_ref().map(|native| native(args));
    if fits { fault(args).or_else(result).unwrap_or(Value::Error) } else { Value::Error }
}

/// Whether an argument has the wrong type, whatever the other arguments are.
fn is_ill_typed(op: &Op, index: usize, arg: &Value) -> bool {
    let single = |fits: &dyn Fn(&Scalar) -> bool| *arg != Value::Missing && !arg.single().is_some_and(fits);
    match op {
        Op::Not | Op::StrictAnd => single(&|scalar| scalar.kind() == Kind::Bool),
        Op::Less | Op::LessOrEqual | Op::Between | Op::MultipleOf(_) | Op::Leq(None) => {
            single(&|scalar| scalar.kind().is_ordered())
        }
        Op::Leq(Some(order)) => single(&|scalar| scalar.as_text().is_some_and(|name| order.contains(name))),
        Op::SubRole(_) if index == 0 => arg.items().iter().any(|item| item.kind() != Kind::Text),
        Op::SubRole(_) | Op::Matches(_) => single(&|scalar| scalar.kind() == Kind::Text),
        Op::Arithmetic(_) | Op::Round(_) => single(&|scalar| {
            scalar.kind() == Kind::Number || scalar.kind() == [Kind::Moment, Kind::Seconds][index.min(1)]
        }),
        _ => false,
    }
}

fn apply(op: &Op, args: &[Value]) -> Value {
    match (op, args) {
        (Op::Holds | Op::Named(_), [arg]) => (*arg == Value::TRUE).into(),
        (Op::Present, [arg]) => (*arg != Value::Missing).into(),
        (Op::MissingIsFalse, [Value::Missing]) => Value::FALSE,
        (Op::Default, [Value::Missing, value]) | (Op::Default | Op::MissingIsFalse, [value, ..]) => value.clone(),
        (Op::Given, [conditions @ .., result]) => fault(conditions).unwrap_or_else(|| result.clone()),
        (Op::InTurn(count), _) => in_turn(*count, args),
        (Op::AtLeast(count), _) if args.iter().filter(|arg| **arg == Value::TRUE).count() >= *count => Value::TRUE,
        (Op::AtLeast(count), _) if args.iter().filter(|arg| **arg != Value::FALSE).count() < *count => Value::FALSE,
        _ if args.iter().enumerate().any(|(index, arg)| is_ill_typed(op, index, arg)) => Value::Error,
        _ => fault(args).or_else(|| apply_to_values(op, args)).unwrap_or(Value::Error),
    }
}

/// `None` is an error.
fn apply_to_values(op: &Op, args: &[Value]) -> Option<Value> {
    let all_items = || args.iter().flat_map(Value::items).cloned().collect::<Vec<_>>();
    let subset = |a: &Value, b: &Value| a.items().iter().all(|item| b.items().contains(item));
    let comparable = |a: &Value, b: &Value| a.items().iter().zip(b.items()).all(|(a, b)| a.kind() == b.kind());
    Some(match (op, args) {
        (Op::Not, [arg]) => (*arg == Value::FALSE).into(),
        (Op::StrictAnd, _) => args.iter().all(|arg| *arg == Value::TRUE).into(),
        (Op::Equal | Op::NotEqual, [a, b]) if comparable(a, b) && a.single().is_some() == b.single().is_some() => {
            ((subset(a, b) && subset(b, a)) == (*op == Op::Equal)).into()
        }
        (Op::In, [a, b]) if comparable(a, b) => subset(a, b).into(),
        (Op::Less, [a, b]) => compare(a, b)?.is_some_and(Ordering::is_lt).into(),
        (Op::LessOrEqual | Op::Leq(None), [a, b]) => compare(a, b)?.is_some_and(Ordering::is_le).into(),
        (Op::Between, [x, low, high]) => {
            [compare(low, x)?, compare(x, high)?].iter().all(|order| order.is_some_and(Ordering::is_le)).into()
        }
        (Op::MultipleOf(step), [x]) => x.single()?.as_number()?.is_multiple_of(step).into(),
        (Op::Leq(Some(order)), [a, b]) => order.leq(a.single()?.as_text()?, b.single()?.as_text()?).into(),
        (Op::SubRole(order), [held, role]) => holds_sub_role(order.as_deref(), held, role.single()?.as_text()?).into(),
        (Op::Matches(pattern), _) => {
            let texts = args.iter().map(|arg| arg.single()?.as_text()).collect::<Option<Vec<_>>>()?;
            let (text, holes) = texts.split_first()?;
            pattern.matches_with(text, holes).into()
        }
        (Op::Parse(format), [Value::One(Scalar::Text(text))]) => format.parse(text).into(),
        (Op::Parse(format), [value @ Value::One(scalar)]) if scalar.kind() == format.kind() => value.clone(),
        (Op::Arithmetic(operation), [a, b]) => calculate(*operation, a.single()?, b.single()?).into(),
        (Op::Round(rounding), [x]) => round(*rounding, x.single()?).into(),
        (Op::Set, _) => Some(Value::set(all_items())).filter(|set| !set.is_mixed())?,
        (Op::Collect, _) => Value::bag(all_items()),
        (Op::Intersection, [a, b]) => {
            Value::set(a.items().iter().filter(|item| b.items().contains(item)).cloned().collect())
        }
        (Op::Size, [collection]) => Value::One(Scalar::number(collection.items().len() as i64)),
        (Op::Only, [one @ Value::One(_)]) => one.clone(),
        (Op::NonEmpty, [collection]) if !collection.items().is_empty() => collection.clone(),
        _ => return None,
    })
}

fn holds_sub_role(order: Option<&Order>, held: &Value, role: &str) -> bool {
    let mut names = held.items().iter().filter_map(Scalar::as_text);
    names.any(|name| name == role || order.is_some_and(|order| order.leq(name, role)))
}

/// `None` for different kinds, and `Some(None)` for `NaN`.
fn compare(a: &Value, b: &Value) -> Option<Option<Ordering>> {
    let (a, b) = (a.single()?, b.single()?);
    (a.kind() == b.kind()).then(|| match (a.as_number(), b.as_number()) {
        (Some(a), Some(b)) => Some(a.cmp(b)),
        _ => rough(a).partial_cmp(&rough(b)),
    })
}

/// Enough of a number to reckon with infinities: its sign, or its non-finite value.
fn rough(scalar: &Scalar) -> f64 {
    match scalar {
        Scalar::NonFinite(sign) => f64::from(*sign as i8) * f64::INFINITY,
        _ => scalar.as_number().map_or(f64::NAN, |number| f64::from(number.cmp(&0.into()) as i8)),
    }
}

fn calculate(operation: Arithmetic, a: &Scalar, b: &Scalar) -> Option<Scalar> {
    operation.result(a.kind(), b.kind())?;
    if let (Scalar::Amount(a), Scalar::Amount(b)) = (a, b) {
        return Some(Scalar::Amount(Amount { number: operation.apply(&a.number, &b.number)?, ..*a }));
    }
    let (a, b) = (rough(a), rough(b));
    let result = match operation {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Divide if b == 0.0 => return None,
        Arithmetic::Divide => a / b,
    };
    Some(if result == 0.0 {
        Scalar::number(0)
    } else {
        Scalar::NonFinite(result.partial_cmp(&0.0).unwrap_or(Ordering::Equal))
    })
}

fn round(rounding: Rounding, x: &Scalar) -> Option<Scalar> {
    match (x, rounding) {
        (Scalar::NonFinite(_), Rounding::Truncate) => None,
        (Scalar::NonFinite(Ordering::Less), Rounding::Abs) => Some(Scalar::NonFinite(Ordering::Greater)),
        (Scalar::NonFinite(_), _) => Some(x.clone()),
        _ => Some(Scalar::amount(x.kind(), rounding.apply(x.as_number()?))),
    }
}
