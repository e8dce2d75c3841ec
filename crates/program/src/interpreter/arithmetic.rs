//! C's operators on numbers.

use std::cmp::Ordering;

use super::Value;
use crate::{BinaryOp, Comparison, Fault, FloatType, IntType, Scalar, Unmodelled};

/// The canonical bits of the value of type `ty` whose low bits these are.
#[inline(always)]
pub(super) fn wrap(bits: u64, ty: IntType) -> u64 {
    let unused = 64u32.wrapping_sub(ty.bits);
    let high = bits.wrapping_shl(unused);
    if ty.signed { (high as i64).wrapping_shr(unused) as u64 } else { high.wrapping_shr(unused) }
}

#[inline(always)]
pub(super) fn integer(op: BinaryOp, ty: IntType, left: u64, right: u64) -> Result<u64, Fault> {
    use BinaryOp::*;
    match op {
        Divide | Remainder if right == 0 => return Err(Fault::DivisionByZero),
        // A negative count has its high bits set, whatever its type.
        ShiftLeft | ShiftRight if right >= u64::from(ty.bits) => return Err(Fault::ShiftCount),
        And => return Ok(left & right),
        Or => return Ok(left | right),
        Xor => return Ok(left ^ right),
        _ => {}
    }
    if !ty.signed {
        let result = match op {
            Add => left.wrapping_add(right),
            Subtract => left.wrapping_sub(right),
            Multiply => left.wrapping_mul(right),
            Divide => left / right,
            Remainder => left % right,
            ShiftLeft => left << right,
            _ => left >> right,
        };
        return Ok(wrap(result, ty));
    }
    let (left, right) = (left as i64, right as i64);
    let result = match op {
        Add => left.checked_add(right),
        Subtract => left.checked_sub(right),
        Multiply => left.checked_mul(right),
        Divide => left.checked_div(right),
        // C leaves the remainder undefined where the quotient does not fit.
        Remainder if right == -1 && i128::from(left) == ty.lowest() => None,
        Remainder => left.checked_rem(right),
        ShiftLeft if left < 0 && ty.contains(i128::from(left) << right) => return Err(Fault::NegativeShift),
        ShiftLeft => i64::try_from(i128::from(left) << right).ok(),
        _ => Some(left >> right),
    };
    match result {
        Some(result) if wrap(result as u64, ty) == result as u64 => Ok(result as u64),
        _ => Err(Fault::Overflow),
    }
}

/// A double has more than twice the digits of a float, so rounding through it is the same as rounding once.
pub(super) fn float(op: BinaryOp, ty: FloatType, left: Value, right: Value) -> Result<Value, Fault> {
    let (left, right) = (left.as_float(ty), right.as_float(ty));
    let result = match op {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        BinaryOp::Divide => left / right,
        _ => return Err(Unmodelled::IllTyped.into()),
    };
    Ok(Value::float(result, ty))
}

/// `order` is `None` for unordered operands, which are only ever unequal.
#[inline(always)]
pub(super) fn holds(comparison: Comparison, order: Option<Ordering>) -> bool {
    let Some(order) = order else { return comparison == Comparison::NotEqual };
    match comparison {
        Comparison::Equal => order.is_eq(),
        Comparison::NotEqual => order.is_ne(),
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::GreaterOrEqual => order.is_ge(),
    }
}

/// Converts a number between arithmetic types. The result has no tag.
pub(super) fn convert(value: Value, from: Scalar, to: Scalar) -> Result<Value, Fault> {
    use Scalar::*;
    match (from, to) {
        (Int(_), Int(to)) => Ok(Value::from_bits(wrap(value.bits, to))),
        (Int(from), Float(to @ FloatType::Single)) => Ok(Value::float(f64::from(value.as_int(from) as f32), to)),
        (Int(from), Float(to)) => Ok(Value::float(value.as_int(from) as f64, to)),
        (Float(from), Float(to)) => Ok(Value::float(value.as_float(from), to)),
        (Float(from), Int(to)) => match value.as_float(from) {
            float if float.is_finite() && to.contains(float as i128) => Ok(Value::int(float as i128)),
            _ => Err(Fault::FloatToInteger),
        },
        (Pointer, _) | (_, Pointer) => Err(Unmodelled::IllTyped.into()),
    }
}
