//! Arithmetic, comparison and logic.

use crate::policy::Number;
use crate::sources::holders::value::{Data, Guard, Nature, Outcome, Stop, Value, wrong};
use hcl_edit::expr::{BinaryOperator as Binary, UnaryOperator as Unary};

pub fn unary(operator: Unary, operands: &[Value]) -> Outcome {
    let [operand] = operands else { return Err(Stop::Unknown) };
    Ok(match operator {
        Unary::Not => Value::boolean(&operand.truth()?.not()),
        Unary::Neg => arithmetic(Binary::Mul, &(-1).into(), &operand.number()?)?.into(),
    })
}

/// `&&` and `||` forgive an error in one operand wherever the other settles the result.
pub fn short_circuit(operator: Binary, operands: &[Value]) -> Option<Value> {
    let ([left, right], Binary::And | Binary::Or) = (operands, operator) else { return None };
    let settling = |operand: &Value| {
        let truth = operand.truth().ok()?;
        Some(operand.fails_when().not().and(&if operator == Binary::Or { truth } else { truth.not() }))
    };
    let (is_settled, fails) = (settling(left)?.or(&settling(right)?), left.fails_when().or(&right.fails_when()));
    let result = Value::boolean(&if operator == Binary::Or { is_settled.clone() } else { is_settled.not() });
    let failure = Value::failure(
        left.id().with([right.id()]),
        operator.as_str(),
        left.cause().or(right.cause()).unwrap_or_default(),
    );
    Some(Value::either(&fails.and(&is_settled.not()), failure, result).on(left.trail.and(&right.trail)))
}

pub fn binary(operator: Binary, operands: &[Value]) -> Outcome {
    let [left, right] = operands else { return Err(Stop::Unknown) };
    let truth = match operator {
        Binary::And => left.truth()?.and(&right.truth()?),
        Binary::Or => left.truth()?.or(&right.truth()?),
        Binary::Eq => left.equals(right),
        Binary::NotEq => left.equals(right).not(),
        Binary::Less => is_less(left, right)?,
        Binary::Greater => is_less(right, left)?,
        Binary::LessEq => is_less(right, left)?.not(),
        Binary::GreaterEq => is_less(left, right)?.not(),
        _ => return arithmetic(operator, &left.number()?, &right.number()?).map(Value::from),
    };
    Ok(Value::boolean(&truth))
}

/// All the ways to ask whether a length is 0 come to the same guard.
fn is_less(left: &Value, right: &Value) -> Outcome<Guard> {
    match (&left.data, &right.data) {
        (Data::Number(Number::Small(0)), Data::Unknown(length)) if matches!(length.nature, Nature::Length(_)) => {
            Ok(length.is("0").not())
        }
        (Data::Unknown(length), Data::Number(Number::Small(1))) if matches!(length.nature, Nature::Length(_)) => {
            Ok(length.is("0"))
        }
        _ => Ok(Guard::of(left.number()? < right.number()?)),
    }
}

fn arithmetic(operator: Binary, left: &Number, right: &Number) -> Outcome<Number> {
    match (operator, left.over(right)) {
        (Binary::Plus, _) => Ok(left.plus(right)),
        (Binary::Minus, _) => Ok(left.minus(right)),
        // Terraform has a negative zero, and infinities.
        (Binary::Mul | Binary::Div, _) if left.times(right) == Number::ZERO && left.min(right) < &Number::ZERO => {
            Err(Stop::Unknown)
        }
        (Binary::Mul, _) => Ok(left.times(right)),
        (Binary::Div, Some(quotient)) => Ok(quotient),
        (Binary::Div, None) if *left == Number::ZERO => wrong("0 cannot be divided by 0"),
        (Binary::Div, None) => Err(Stop::Unknown),
        (_, Some(quotient)) => Ok(left.minus(&right.times(&quotient.truncate()))),
        (_, None) => Ok(left.clone()),
    }
}
