//! Reads a test from the config or the command line as the policies' own language would.

use crate::policy::{Attr, Expr, Op, Pattern, Piece, Reach, Scalar, Typing};

/// Compares as the attribute's language does: without case, or in the attribute's own type.
pub fn in_attributes_terms(op: &Op, args: &[Expr]) -> Option<Expr> {
    let attribute =
        args.iter().find_map(|arg| if let Expr::Attribute(attribute) = arg { Some(attribute) } else { None })?;
    match attribute.typing {
        _ if attribute.values_ignore_case => without_case(op, args),
        Typing::Fixed(format) if op.is_test() && !matches!(op, Op::Given | Op::Call(_)) => {
            let typed = |arg: &Expr| {
                arg.rewrite(&mut |part| match &part {
                    Expr::Literal(Scalar::Text(text)) => format.parse(text).map_or(part, Expr::Literal),
                    _ => part,
                })
            };
            let args: Vec<Expr> = args.iter().map(typed).collect();
            Some(as_membership(op, &args).unwrap_or_else(|| op.clone().of(args)))
        }
        _ => as_membership(op, args),
    }
}

/// `equal` of a bag with several values is an error, which would leave such requests out of a property.
fn as_membership(op: &Op, args: &[Expr]) -> Option<Expr> {
    let ([bag @ Expr::Attribute(attribute), value @ Expr::Literal(_)]
    | [value @ Expr::Literal(_), bag @ Expr::Attribute(attribute)]) = args
    else {
        return None;
    };
    let holds = (attribute.is_bag() && attribute.multi_valued).then(|| Op::In.of([value.clone(), bag.clone()]))?;
    match op {
        Op::Equal => Some(holds),
        Op::NotEqual => Some(holds.negated()),
        _ => None,
    }
}

pub fn ignoring_case_of(attribute: &Attr, constraint: &Expr) -> Expr {
    constraint.rewrite(&mut |expr| match &expr {
        Expr::Apply(op @ Op::In, args) if attribute.values_ignore_case => without_case(op, args).unwrap_or(expr),
        _ => expr,
    })
}

fn without_case(op: &Op, args: &[Expr]) -> Option<Expr> {
    let (value, constants) = match (op, args) {
        (Op::Matches(pattern), [value]) => {
            return Some(value.clone().matching(Pattern::glob(pattern.pieces()?.to_vec(), true)));
        }
        (
            Op::Equal | Op::NotEqual | Op::In,
            [value, constant @ Expr::Literal(_)] | [constant @ Expr::Literal(_), value],
        ) => (value, std::slice::from_ref(constant)),
        (Op::In, [value, Expr::Apply(Op::Set, constants)]) => (value, &**constants),
        _ => return None,
    };
    let test = |constant: &Expr| match constant {
        Expr::Literal(Scalar::Text(text)) => {
            // No action has `*` in its name, so it can only be meant as a wildcard.
            let pieces = text.chars().map(|c| Piece::wildcard(c, Reach::Everything)).collect();
            Some(value.clone().matching(Pattern::glob(pieces, true)))
        }
        _ => None,
    };
    let any = Expr::any_of(constants.iter().map(test).collect::<Option<Vec<_>>>()?);
    Some(if *op == Op::NotEqual { any.negated() } else { any })
}
