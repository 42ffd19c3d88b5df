//! FACPL's functions, in terms of the core's operators.

use crate::common::limits::PATTERN_CHARS;
use crate::lang::iam;
use crate::policy::{Arithmetic, Expr, Op, Pattern, Piece, Reach, Scalar};

pub const NAMES: [&str; 23] = [
    "and",
    "or",
    "not",
    "equal",
    "not-equal",
    "less-than",
    "less-than-or-equal",
    "greater-than",
    "greater-than-or-equal",
    "in",
    "add",
    "addition",
    "subtract",
    "multiply",
    "divide",
    "map",
    "set",
    "bag",
    "leq",
    "sub-role",
    "like",
    "in-network",
    "present",
];

/// `None` if the name is not built in. The error says what is wrong with the arguments.
pub fn apply(name: &str, args: &[Expr]) -> Option<Result<Expr, String>> {
    let all = || args.iter().cloned();
    let swapped = || args.iter().rev().cloned();
    Some(Ok(match (name, args) {
        ("set" | "bag", _) => Op::Set.of(all()),
        ("and", [_, _, ..]) => Expr::all_of(all()),
        ("or", [_, _, ..]) => Expr::any_of(all()),
        ("not", [_]) => Op::Not.of(all()),
        ("present", [Expr::Attribute(_)]) => Op::Present.of(all()),
        ("equal", [_, _]) => Op::Equal.of(all()),
        ("not-equal", [_, _]) => Op::NotEqual.of(all()),
        ("less-than", [_, _]) => Op::Less.of(all()),
        ("less-than-or-equal", [_, _]) => Op::LessOrEqual.of(all()),
        ("greater-than", [_, _]) => Op::Less.of(swapped()),
        ("greater-than-or-equal", [_, _]) => Op::LessOrEqual.of(swapped()),
        ("in", [_, _]) => Op::In.of(all()),
        ("add" | "addition", [_, _]) => Op::Arithmetic(Arithmetic::Add).of(all()),
        ("subtract", [_, _]) => Op::Arithmetic(Arithmetic::Subtract).of(all()),
        ("multiply", [_, _]) => Op::Arithmetic(Arithmetic::Multiply).of(all()),
        ("divide", [_, _]) => Op::Arithmetic(Arithmetic::Divide).of(all()),
        ("leq", [_, _]) => Op::Leq(None).of(all()),
        ("sub-role", [_, _]) => Op::SubRole(None).of(all()),
        ("like", [text, Expr::Literal(Scalar::Text(pattern))]) if pattern.len() <= PATTERN_CHARS => {
            let pieces = pattern.chars().map(|c| Piece::wildcard(c, Reach::Everything));
            text.clone().matching(Pattern::glob(pieces.collect(), false))
        }
        ("in-network", [address, Expr::Literal(Scalar::Text(network))]) => {
            return Some(
                iam::in_network(address.clone(), network).ok_or(format!("`{network}` is not an IP address range")),
            );
        }
        ("like" | "in-network", _) => return Some(Err(format!("`{name}` takes a value and a string constant"))),
        ("present", _) => return Some(Err("`present` takes one attribute".into())),
        ("not", _) => return Some(Err(format!("`not` takes 1 argument, but has {}", args.len()))),
        _ if NAMES.contains(&name) => return Some(Err(format!("`{name}` takes 2 arguments, but has {}", args.len()))),
        _ => return None,
    }))
}
