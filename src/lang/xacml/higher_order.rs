//! `any-of`, `all-of`, their pairs, and `map`.

use super::names::Type;
use crate::common::words::counted;
use crate::policy::{Expr, Op};

pub type Typed = (Expr, Type);

const MOST_BAGS: usize = 4;
pub const NAMES: [&str; 7] = ["any-of", "all-of", "any-of-any", "all-of-any", "any-of-all", "all-of-all", "map"];

/// Applies `function` under one quantifier for each argument that is a bag.
pub fn apply(
    name: &str,
    args: Vec<Typed>,
    function: impl FnOnce(Vec<Typed>) -> Result<Typed, String>,
) -> Result<Typed, String> {
    // The positions of the bags, from the outermost quantifier inwards.
    let mut bags: Vec<usize> = (0..args.len()).filter(|index| args[*index].1.bag).collect();
    let quantifiers: Vec<Op> = match name {
        "any-of-any" => vec![Op::Any; bags.len()],
        "any-of" | "map" => vec![Op::Any],
        "all-of" => vec![Op::All],
        "all-of-all" => vec![Op::All, Op::All],
        _ => vec![Op::All, Op::Any],
    };
    // Each value of the second bag needs some value of the first, and not the same one for all.
    if name == "any-of-all" {
        bags.reverse();
    }
    if bags.len() != quantifiers.len() || bags.len() > MOST_BAGS {
        return Err(format!(
            "type error: `{name}` takes {}, but has {}",
            counted(quantifiers.len().min(MOST_BAGS), "bag"),
            bags.len()
        ));
    }
    let element = |(index, (arg, found)): (usize, &Typed)| {
        let depth = bags.iter().rev().position(|bag| *bag == index);
        (depth.map_or_else(|| arg.clone(), Expr::Element), found.in_bag(false))
    };
    let (body, result) = function(args.iter().enumerate().map(element).collect())?;
    let (outermost, bags): (_, Vec<Expr>) =
        (bags.first().copied(), bags.iter().map(|bag| args[*bag].0.clone()).collect());
    let (applied, result) = match &bags[..] {
        [bag] if name == "map" && !result.bag => {
            (Op::Map(result.format().kind()).of([bag.clone(), body]), result.in_bag(true))
        }
        _ if name == "map" || result != Type::one("boolean") => {
            return Err(format!("type error: the function of `{name}` cannot give {result}"));
        }
        _ => (quantifiers.into_iter().zip(bags).rev().fold(body, |body, (op, bag)| op.of([bag, body])), result),
    };
    // An argument's error counts even where a bag is empty and the function is never applied.
    let others = args.into_iter().enumerate().filter(|(index, _)| Some(*index) != outermost).map(|(_, (arg, _))| arg);
    let fallible: Vec<Expr> = others.filter(|arg| !matches!(arg, Expr::Literal(_) | Expr::Bag(_))).collect();
    Ok((if fallible.is_empty() { applied } else { Op::Given.of(fallible.into_iter().chain([applied])) }, result))
}
