use super::{Attr, Format, Function, Kind, Number, Order, Pattern, Scalar, Signature, Switch};
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Literal(Scalar),
    /// A value, a set, or missing.
    Attribute(Attr),
    /// All of an attribute's values: empty, never missing.
    Bag(Attr),
    /// The element that a surrounding `Any`, `All` or `Map` has reached; 0 is the innermost.
    Element(usize),
    Apply(Op, Arc<[Expr]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rounding {
    Abs,
    Floor,
    Truncate,
    /// To the nearest integer, and from halfway to the even one.
    HalfEven,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    And,
    Or,
    Not,
    /// `And`, but an error outweighs false.
    StrictAnd,
    /// True if at least this many arguments are.
    AtLeast(usize),
    /// `AtLeast` from left to right, where an error that is reached before the answer is known is the result.
    InTurn(usize),
    /// True if the argument is, and otherwise false.
    Holds,
    MissingIsFalse,
    /// The last argument, unless an earlier one is error or missing.
    Given,
    /// The first argument, or the second if that is missing.
    Default,
    Present,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    /// The first argument lies between two constants, both included.
    Between,
    MultipleOf(Number),
    Leq(Option<Arc<Order>>),
    SubRole(Option<Arc<Order>>),
    /// The first argument matches; the others fill the pattern's holes.
    Matches(Arc<Pattern>),
    /// Reads a string in a format.
    Parse(Format),
    /// A name as the request wrote it, before it was put in canonical form.
    AsWritten,
    Arithmetic(Arithmetic),
    Round(Rounding),
    /// Membership, or the subset test.
    In,
    /// The distinct values of all arguments.
    Set,
    /// The values of all arguments, with repeats.
    Collect,
    Intersection,
    Size,
    /// A collection's only value, or error.
    Only,
    /// A collection, or error if it is empty.
    NonEmpty,
    /// Over a collection and a body that uses `Expr::Element`.
    Any,
    All,
    Map(Kind),
    Call(Arc<Function>),
    /// As `Holds`, but regions say these words in place of the argument.
    Named(Arc<str>),
    /// The first argument, or the second where the switch is on. Only an `open_target` holds it.
    Switch(Switch),
}

impl Expr {
    pub const TRUE: Self = Self::Literal(Scalar::Bool(true));
    pub const FALSE: Self = Self::Literal(Scalar::Bool(false));

    pub fn text(text: &str) -> Self {
        Self::Literal(Scalar::text(text))
    }

    pub fn named(attribute: &str) -> Self {
        Self::Attribute(Attr::named(attribute))
    }

    pub fn all_of(args: impl IntoIterator<Item = Expr>) -> Self {
        Op::And.of(args)
    }

    pub fn any_of(args: impl IntoIterator<Item = Expr>) -> Self {
        Op::Or.of(args)
    }

    pub fn negated(self) -> Self {
        Op::Not.of([self])
    }

    pub fn holds(self) -> Self {
        Op::Holds.of([self])
    }

    pub fn matching(self, pattern: Pattern) -> Self {
        Op::Matches(Arc::new(pattern)).of([self])
    }

    /// A test that can come out either way, but alike wherever it has the same name and arguments.
    pub fn unknown_test(name: String, args: impl IntoIterator<Item = Expr>) -> Expr {
        Op::Call(Arc::new(Function::test(name))).of(args).holds()
    }

    pub fn args(&self) -> &[Expr] {
        match self {
            Self::Apply(_, args) => args,
            _ => &[],
        }
    }

    pub fn visit<'a>(&'a self, see: &mut impl FnMut(&'a Expr)) {
        see(self);
        self.args().iter().for_each(|arg| arg.visit(see));
    }

    pub fn attributes(&self) -> Vec<&Attr> {
        let mut found = Vec::new();
        self.visit(&mut |expr| {
            if let Self::Attribute(attribute) | Self::Bag(attribute) = expr {
                found.push(attribute);
            }
        });
        found
    }

    /// Rebuilds the expression from the leaves up.
    pub fn rewrite(&self, change: &mut impl FnMut(Expr) -> Expr) -> Expr {
        let rebuilt = match self {
            Self::Apply(op, args) => op.clone().of(args.iter().map(|arg| arg.rewrite(change))),
            leaf => leaf.clone(),
        };
        change(rebuilt)
    }

    /// Makes each test of a missing attribute false instead of missing.
    pub fn two_valued(&self) -> Expr {
        self.rewrite(&mut |expr| match &expr {
            Self::Apply(op @ (Op::And | Op::Or | Op::Not), args) => {
                op.clone().of(args.iter().map(|arg| Op::MissingIsFalse.of([arg.clone()])))
            }
            Self::Apply(op, _) if op.is_test() => Op::MissingIsFalse.of([expr]),
            _ => expr,
        })
    }

    /// Whether it uses no element of a quantifier outside itself.
    pub fn is_closed(&self) -> bool {
        self.is_closed_within(0)
    }

    fn is_closed_within(&self, depth: usize) -> bool {
        match self {
            Self::Element(index) => *index < depth,
            Self::Apply(op, args) => {
                let binds = matches!(op, Op::Any | Op::All | Op::Map(_));
                args.iter()
                    .enumerate()
                    .all(|(index, arg)| arg.is_closed_within(depth + usize::from(binds && index == 1)))
            }
            _ => true,
        }
    }

    /// Writes it as calls, with `name` for each attribute.
    pub fn written(&self, name: &dyn Fn(&Attr) -> String) -> String {
        match self {
            Self::Literal(scalar) => scalar.to_string(),
            Self::Attribute(attribute) | Self::Bag(attribute) => name(attribute),
            Self::Element(index) => format!("value{}", "'".repeat(*index)),
            Self::Apply(op, args) => {
                let mut args: Vec<String> = args.iter().map(|arg| arg.written(name)).collect();
                match op {
                    Op::Matches(pattern) => args.push(pattern.operand.clone()),
                    Op::AtLeast(count) | Op::InTurn(count) => args.insert(0, count.to_string()),
                    Op::MultipleOf(step) => args.push(step.to_string()),
                    _ => {}
                }
                format!("{}({})", op.name(), args.join(", "))
            }
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.written(&|attribute| attribute.key.to_string()))
    }
}

impl Op {
    pub fn of(self, args: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::Apply(self, args.into_iter().collect())
    }

    /// Whether it gives a boolean from values.
    pub fn is_test(&self) -> bool {
        use Op::*;
        matches!(
            self,
            Equal
                | NotEqual
                | Less
                | LessOrEqual
                | Between
                | MultipleOf(_)
                | Leq(_)
                | SubRole(_)
                | Matches(_)
                | In
                | Given
        ) || matches!(self, Call(function) if function.result == Signature { kind: Kind::Bool, collection: false })
    }

    pub fn name(&self) -> &str {
        match self {
            Self::And | Self::StrictAnd => "and",
            Self::Or => "or",
            Self::Not => "not",
            Self::AtLeast(_) | Self::InTurn(_) => "n-of",
            Self::Holds | Self::MissingIsFalse => "holds",
            Self::Given => "given",
            Self::Default => "default",
            Self::Present => "present",
            Self::Equal => "equal",
            Self::NotEqual => "not-equal",
            Self::Less => "less-than",
            Self::LessOrEqual => "less-than-or-equal",
            Self::Between => "between",
            Self::MultipleOf(_) => "multiple-of",
            Self::Leq(_) => "leq",
            Self::SubRole(_) => "sub-role",
            Self::Matches(pattern) => pattern.verb,
            Self::Parse(format) => format.kind().noun(),
            Self::AsWritten => "as-written",
            Self::Arithmetic(Arithmetic::Add) => "add",
            Self::Arithmetic(Arithmetic::Subtract) => "subtract",
            Self::Arithmetic(Arithmetic::Multiply) => "multiply",
            Self::Arithmetic(Arithmetic::Divide) => "divide",
            Self::Round(Rounding::Abs) => "abs",
            Self::Round(Rounding::Floor) => "floor",
            Self::Round(Rounding::Truncate) => "truncate",
            Self::Round(Rounding::HalfEven) => "round",
            Self::In => "in",
            Self::Set => "set",
            Self::Collect => "bag",
            Self::Intersection => "intersection",
            Self::Size => "bag-size",
            Self::Only => "one-and-only",
            Self::NonEmpty => "required",
            Self::Any => "any-of",
            Self::All => "all-of",
            Self::Map(_) => "map",
            Self::Call(function) => &function.name,
            Self::Named(words) => words,
            Self::Switch(_) => "either",
        }
    }
}

impl Arithmetic {
    /// The kind of the result, if the operands fit.
    pub fn result(self, left: Kind, right: Kind) -> Option<Kind> {
        match (self, left, right) {
            (_, Kind::Number, Kind::Number) => Some(Kind::Number),
            (Self::Add | Self::Subtract, Kind::Moment, Kind::Seconds) => Some(Kind::Moment),
            _ => None,
        }
    }

    pub fn apply(self, left: &Number, right: &Number) -> Option<Number> {
        match self {
            Self::Add => Some(left.plus(right)),
            Self::Subtract => Some(left.minus(right)),
            Self::Multiply => Some(left.times(right)),
            Self::Divide => left.over(right),
        }
    }

    pub fn sign(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
        }
    }
}

impl Rounding {
    pub fn apply(self, number: &Number) -> Number {
        match self {
            Self::Abs => number.abs(),
            Self::Floor => number.floor(),
            Self::Truncate => number.truncate(),
            Self::HalfEven => number.round_half_even(),
        }
    }
}
