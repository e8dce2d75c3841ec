//! C's operators on constants, computed as the machine computes them.
//!
//! Operands have the types that [`ExprKind`](crate::ExprKind) asks for, and lie within them.

use super::{Number, Value, arithmetic};
use crate::{BinaryOp, Comparison, Fault, Scalar, UnaryOp, Unmodelled};

pub fn unary(op: UnaryOp, ty: Scalar, operand: Number) -> Result<Number, Fault> {
    match (op, operand) {
        (UnaryOp::Negate, Number::Float(value)) => Ok(Number::Float(-value)),
        (UnaryOp::Negate, Number::Int(_)) => binary(BinaryOp::Subtract, ty, Number::ZERO, operand),
        (UnaryOp::Complement, _) => binary(BinaryOp::Xor, ty, operand, Number::Int(-1).fitted(ty)),
    }
}

/// `ty` is the type of the result. A shift count may have any integer type.
pub fn binary(op: BinaryOp, ty: Scalar, left: Number, right: Number) -> Result<Number, Fault> {
    let result = match (ty, left, right) {
        (Scalar::Int(ty), Number::Int(left), Number::Int(right)) => {
            Value::from_bits(arithmetic::integer(op, ty, left as u64, right as u64)?)
        }
        (Scalar::Float(float), ..) => arithmetic::float(op, float, Value::of(left, ty), Value::of(right, ty))?,
        _ => return Err(Unmodelled::IllTyped.into()),
    };
    result.as_number(ty).ok_or(Unmodelled::IllTyped.into())
}

/// The operands are both integers or both floats.
pub fn compare(comparison: Comparison, left: Number, right: Number) -> bool {
    let order = match (left, right) {
        (Number::Int(left), Number::Int(right)) => Some(left.cmp(&right)),
        (Number::Float(left), Number::Float(right)) => left.partial_cmp(&right),
        _ => None,
    };
    arithmetic::holds(comparison, order)
}

/// Converts between arithmetic types. A conversion to `_Bool` wraps like any other, so compare with zero first.
pub fn convert(operand: Number, from: Scalar, to: Scalar) -> Result<Number, Fault> {
    arithmetic::convert(Value::of(operand, from), from, to)?.as_number(to).ok_or(Unmodelled::IllTyped.into())
}
