//! What can be told of an expression without encoding it.

use crate::policy::{Expr, Faults, Function, Op, Signature};

pub(super) fn is_boolean(op: &Op) -> bool {
    use Op::*;
    matches!(
        op,
        And | Or | Not | StrictAnd | AtLeast(_) | InTurn(_) | Holds | Named(_) | MissingIsFalse | Present | Any | All
    ) || (op.is_test() && !matches!(op, Given | Call(_)))
}

/// Whether the evaluator gives it the same value for every request.
pub(super) fn is_constant(expr: &Expr) -> bool {
    fn reads_nothing(expr: &Expr) -> bool {
        match expr {
            Expr::Attribute(_) | Expr::Bag(_) | Expr::Apply(Op::AsWritten, _) => false,
            Expr::Apply(Op::Call(function), _) if function.native.is_none() => false,
            Expr::Apply(Op::Call(function), args) if is_switch(function, args) => false,
            _ => expr.args().iter().all(reads_nothing),
        }
    }
    reads_nothing(expr) && expr.is_closed()
}

/// A test of nothing but literals stands for a doubt, even where the evaluator has an answer of its own.
fn is_switch(function: &Function, args: &[Expr]) -> bool {
    (function.result, function.faults) == (Signature::BOOLEAN, Faults::Inherited)
        && args.iter().all(|arg| matches!(arg, Expr::Literal(_)))
}
