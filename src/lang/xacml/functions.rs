//! The standard's first-order functions: their types, and their meaning in the core.

use super::names::Type;
use super::{NAMESPACE, clock, native, strings};
use crate::policy::{Arithmetic, Expr, Kind, Op, Rounding, Scalar};

/// An `n-of` with a computed count repeats its tests for each count.
const MOST_COUNTED: usize = 32;

pub struct Standard {
    name: String,
    /// The type that the name starts with, and the rest of the name.
    subject: Type,
    operation: String,
    parameters: Vec<Type>,
    /// The type of any further arguments.
    more: Option<Type>,
    pub result: Type,
}

/// The name after the standard's prefix.
pub fn standard_name(id: &str) -> Option<&str> {
    let (edition, name) = id.strip_prefix(NAMESPACE)?.split_once(":function:")?;
    matches!(edition, "1.0" | "2.0" | "3.0").then_some(name)
}

impl Standard {
    pub fn named(name: &str) -> Option<Self> {
        let (subject, operation) = match name {
            "and" | "or" | "not" | "n-of" => ("boolean", name),
            "round" | "floor" => ("double", name),
            "rfc822Name-match" | "x500Name-match" => (name.split_once('-')?.0, name),
            "regexp-string-match" => ("string", "regexp-match"),
            "uri-string-concatenate" => ("anyURI", "concatenate"),
            _ => name.strip_prefix("string-from-").map(|subject| (subject, "to-string")).or(name.split_once('-'))?,
        };
        let own = Some(Type::one(subject)).filter(|_| Type::is_standard(subject))?;
        let [boolean, integer, double, string] = ["boolean", "integer", "double", "string"].map(Type::one);
        let (bag, kind) = (own.in_bag(true), own.format().kind());
        let (numeric, dated, textual) =
            (kind == Kind::Number, kind == Kind::Moment, matches!(subject, "string" | "anyURI"));
        let duration = Type::one(operation.rsplit('-').next()?);
        let (parameters, more, result): (&[&Type], Option<&Type>, &Type) = match operation {
            "and" | "or" => (&[], Some(&boolean), &boolean),
            "not" => (&[&boolean], None, &boolean),
            "n-of" => (&[&integer], Some(&boolean), &boolean),
            "equal" | "x500Name-match" => (&[&own, &own], None, &boolean),
            "equal-ignore-case" if subject == "string" => (&[&own, &own], None, &boolean),
            "less-than" | "less-than-or-equal" | "greater-than" | "greater-than-or-equal"
                if kind.is_ordered() || subject == "string" =>
            {
                (&[&own, &own], None, &boolean)
            }
            "in-range" if subject == "time" => (&[&own, &own, &own], None, &boolean),
            "add" | "multiply" if numeric => (&[&own, &own], Some(&own), &own),
            "subtract" | "divide" if numeric => (&[&own, &own], None, &own),
            "mod" if subject == "integer" => (&[&own, &own], None, &own),
            "abs" | "round" | "floor" if numeric => (&[&own], None, &own),
            "to-double" if subject == "integer" => (&[&own], None, &double),
            "to-integer" if subject == "double" => (&[&own], None, &integer),
            "add-dayTimeDuration"
            | "subtract-dayTimeDuration"
            | "add-yearMonthDuration"
            | "subtract-yearMonthDuration"
                if dated =>
            {
                (&[&own, &duration], None, &own)
            }
            "normalize-space" | "normalize-to-lower-case" if subject == "string" => (&[&own], None, &own),
            "concatenate" if textual => (&[&own, &string], Some(&string), &own),
            "starts-with" | "ends-with" | "contains" if textual => (&[&string, &own], None, &boolean),
            "regexp-match" | "rfc822Name-match" if kind == Kind::Text => (&[&string, &own], None, &boolean),
            "substring" if textual => (&[&own, &integer, &integer], None, &string),
            "from-string" => (&[&string], None, &own),
            "to-string" => (&[&own], None, &string),
            "one-and-only" => (&[&bag], None, &own),
            "bag-size" => (&[&bag], None, &integer),
            "is-in" => (&[&own, &bag], None, &boolean),
            "bag" => (&[], Some(&own), &bag),
            "intersection" => (&[&bag, &bag], None, &bag),
            "union" => (&[&bag, &bag], Some(&bag), &bag),
            "at-least-one-member-of" | "subset" | "set-equals" => (&[&bag, &bag], None, &boolean),
            _ => return None,
        };
        let parameters = parameters.iter().copied().cloned().collect();
        let (more, result) = (more.cloned(), result.clone());
        Some(Self { name: name.into(), subject: own, operation: operation.into(), parameters, more, result })
    }

    pub fn parameter(&self, index: usize) -> Option<&Type> {
        self.parameters.get(index).or(self.more.as_ref())
    }

    /// Whether it reads a name's text, and so sees the case that equality ignores.
    pub fn reads_spelling(&self) -> bool {
        self.subject.format().is_name() && matches!(&*self.operation, "regexp-match" | "to-string")
    }

    /// The error says how the arguments' types do not fit.
    pub fn apply(&self, args: Vec<(Expr, Type)>) -> Result<Expr, String> {
        let (name, wanted) = (&self.name, self.parameters.len());
        if args.len() < wanted || self.parameter(args.len().saturating_sub(1)).is_none() {
            return Err(format!("type error: `{name}` takes {wanted} arguments, but has {}", args.len()));
        }
        for (index, (_, found)) in args.iter().enumerate() {
            if let Some(wanted) = self.parameter(index).filter(|wanted| *wanted != found) {
                return Err(format!("type error: argument {} of `{name}` must be {wanted}, but is {found}", index + 1));
            }
        }
        let read = |(arg, found): (Expr, Type)| {
            let is_canonical = found == self.subject && !matches!(arg, Expr::Literal(_));
            if is_canonical && self.reads_spelling() { Op::AsWritten.of([arg]) } else { arg }
        };
        Ok(self.lower(&self.operation, args.into_iter().map(read).collect()))
    }

    fn lower(&self, operation: &str, args: Vec<Expr>) -> Expr {
        let all = || args.iter().cloned();
        let is_string = self.subject.name == "string";
        match (operation, &args[..]) {
            ("and", _) => Expr::all_of(args),
            ("or", _) => Expr::any_of(args),
            ("not", _) => Op::Not.of(args),
            ("n-of", [Expr::Literal(count), rest @ ..]) if let Some(count) = count_within(count, rest.len()) => {
                Op::AtLeast(count).of(rest.to_vec())
            }
            ("n-of", [count, rest @ ..]) if rest.len() <= MOST_COUNTED => at_least(count, rest),
            ("n-of", _) => native::unknown(&self.name, &self.result, args),
            ("greater-than", _) => self.lower("less-than", all().rev().collect()),
            ("greater-than-or-equal", _) => self.lower("less-than-or-equal", all().rev().collect()),
            ("less-than-or-equal", _) if is_string => self.lower("less-than", all().rev().collect()).negated(),
            ("less-than", [text, Expr::Literal(_)]) if is_string && !matches!(text, Expr::Literal(_)) => {
                Expr::any_of([self.lower("less-than", all().rev().collect()), Op::Equal.of(all())]).negated()
            }
            ("equal" | "less-than" | "less-than-or-equal", [a, b])
                if let Some(test) = emptiness_test(operation, a, b) =>
            {
                test
            }
            ("equal", [a, b]) if let Some(test) = lower_case_test(a, b).or_else(|| lower_case_test(b, a)) => test,
            ("equal", _) => Op::Equal.of(args),
            ("less-than", _) if !is_string => Op::Less.of(args),
            ("less-than-or-equal", _) => Op::LessOrEqual.of(args),
            ("equal-ignore-case", [text, Expr::Literal(_)]) if !matches!(text, Expr::Literal(_)) => {
                self.lower(operation, all().rev().collect())
            }
            (_, [Expr::Literal(Scalar::Text(constant)), text])
                if let Some(pattern) = strings::pattern(operation, constant) =>
            {
                text.clone().matching(pattern)
            }
            ("in-range", [time, Expr::Literal(Scalar::Amount(from)), Expr::Literal(Scalar::Amount(to))])
                if let Some(test) = clock::range_test(time, from, to) =>
            {
                test
            }
            ("add" | "add-dayTimeDuration", _) => balanced(Arithmetic::Add, &args),
            ("multiply", _) => balanced(Arithmetic::Multiply, &args),
            ("subtract" | "subtract-dayTimeDuration", _) => balanced(Arithmetic::Subtract, &args),
            ("divide", [a, b]) if self.subject.name == "integer" => whole_quotient(a, b),
            ("divide", _) => balanced(Arithmetic::Divide, &args),
            ("mod", [a, b]) => remainder(a, b),
            ("abs", _) => Op::Round(Rounding::Abs).of(args),
            ("floor", _) => Op::Round(Rounding::Floor).of(args),
            ("round", _) => Op::Round(Rounding::HalfEven).of(args),
            ("to-integer", _) => Op::Round(Rounding::Truncate).of(args),
            ("to-double", [x]) => x.clone(),
            ("from-string" | "to-string", [x])
                if is_string || (self.subject.name == "anyURI" && operation == "to-string") =>
            {
                x.clone()
            }
            ("one-and-only", _) => Op::Only.of(args),
            ("bag-size", _) => Op::Size.of(args),
            ("is-in" | "subset", _) => Op::In.of(args),
            ("bag", _) => Op::Collect.of(args),
            ("intersection", _) => Op::Intersection.of(args),
            ("union", _) => Op::Set.of(args),
            ("at-least-one-member-of", _) => Op::Any.of([Op::Intersection.of(args), Expr::TRUE]),
            ("set-equals", _) => Expr::all_of([Op::In.of(all()), Op::In.of(all().rev())]),
            _ => native::call(&self.name, &self.subject, operation, &self.result, args),
        }
    }
}

fn count_within(count: &Scalar, most: usize) -> Option<usize> {
    usize::try_from(count.as_number()?.to_i64()?).ok().filter(|count| *count <= most)
}

/// `n-of` as one case for each count. A count that is negative, or more than there are tests, is an error.
fn at_least(count: &Expr, tests: &[Expr]) -> Expr {
    let number = |whole: usize| Expr::Literal(Scalar::number(whole as i64));
    let case = |wanted: usize| {
        Expr::all_of([Op::Equal.of([count.clone(), number(wanted)]), Op::AtLeast(wanted).of(tests.to_vec())])
    };
    let error = Op::Only.of([Op::Collect.of([])]);
    let out_of_range = Op::Between.of([count.clone(), number(0), number(tests.len())]).negated();
    Expr::any_of((0..=tests.len()).map(case).chain([Expr::all_of([out_of_range, error])]))
}

fn whole_quotient(a: &Expr, b: &Expr) -> Expr {
    Op::Round(Rounding::Truncate).of([Op::Arithmetic(Arithmetic::Divide).of([a.clone(), b.clone()])])
}

fn remainder(a: &Expr, b: &Expr) -> Expr {
    let taken = Op::Arithmetic(Arithmetic::Multiply).of([b.clone(), whole_quotient(a, b)]);
    Op::Arithmetic(Arithmetic::Subtract).of([a.clone(), taken])
}

/// Splits in halves, so that a long sum is not a deep tree.
fn balanced(operation: Arithmetic, args: &[Expr]) -> Expr {
    match args {
        [] => Expr::Literal(Scalar::number(0)),
        [only] => only.clone(),
        _ => Op::Arithmetic(operation)
            .of([&args[..args.len() / 2], &args[args.len() / 2..]].map(|half| balanced(operation, half))),
    }
}

/// A comparison of a bag's size that only asks whether it is empty, which needs no counting.
fn emptiness_test(operation: &str, a: &Expr, b: &Expr) -> Option<Expr> {
    let (bag, constant, size_first) = match (a, b) {
        (Expr::Apply(Op::Size, bag), Expr::Literal(constant)) => (bag, constant, true),
        (Expr::Literal(constant), Expr::Apply(Op::Size, bag)) => (bag, constant, false),
        _ => return None,
    };
    let occupied = Op::Any.of([bag.first()?.clone(), Expr::TRUE]);
    match (operation, size_first, constant.as_number()?.to_i64()?) {
        ("equal", _, 0) | ("less-than", true, 1) | ("less-than-or-equal", true, 0) => Some(occupied.negated()),
        ("less-than", false, 0) | ("less-than-or-equal", false, 1) => Some(occupied),
        _ => None,
    }
}

/// `string-normalize-to-lower-case(x)` compared with a lower-case constant.
fn lower_case_test(lowered: &Expr, constant: &Expr) -> Option<Expr> {
    let (Expr::Apply(Op::Call(function), args), Expr::Literal(Scalar::Text(constant))) = (lowered, constant) else {
        return None;
    };
    if function.name != "string-normalize-to-lower-case" || constant.to_lowercase() != **constant {
        return None;
    }
    Some(args.first()?.clone().matching(strings::pattern("equal-ignore-case", constant)?))
}
