//! The operations on words, and what they compute. Each agrees with SMT-LIB wherever that gives a value.

use super::Bits;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Variable,
    Not,
    And,
    Or,
    Xor,
    Add,
    Subtract,
    Multiply,
    Divide(Sign),
    Remainder(Sign),
    ShiftLeft,
    ShiftRight(Sign),
    Equal,
    Less(Sign),
    /// Whether the exact sum of the signed operands is a signed word; likewise the next two.
    SumFits,
    DifferenceFits,
    ProductFits,
    Ite,
    /// As many bits as the result is wide, from this one up.
    Extract(u32),
    /// The high part, then the low part.
    Concat,
    Extend(Sign),
    Float(FloatOp),
}

/// IEEE arithmetic on words of 32 or 64 bits, rounding to nearest. Which NaN results is not specified.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Equal,
    Less,
    LessOrEqual,
    Resize,
    FromInteger(Sign),
    /// Truncates. Not specified if the result does not fit.
    ToInteger(Sign),
}

pub(super) fn mask(width: u32) -> u64 {
    u64::MAX >> (64 - width)
}

/// The number that the low `width` bits of `word` stand for.
pub(super) fn number(word: u64, width: u32, sign: Sign) -> i128 {
    match sign {
        Sign::Unsigned => word.into(),
        Sign::Signed => ((word << (64 - width)) as i64 >> (64 - width)).into(),
    }
}

/// The least and the greatest number that a word can stand for.
pub(super) fn limits(width: u32, sign: Sign) -> (i128, i128) {
    match sign {
        Sign::Unsigned => (0, mask(width).into()),
        Sign::Signed => (-(1 << (width - 1)), (1 << (width - 1)) - 1),
    }
}

impl Op {
    pub(super) fn is_commutative(self) -> bool {
        use Op::*;
        matches!(self, And | Or | Xor | Add | Multiply | Equal | SumFits | ProductFits)
    }

    /// The result of `width` bits when the operands hold `values`.
    pub(super) fn compute(self, width: u32, operands: &[Bits], values: [u64; 3]) -> u64 {
        use Op::*;
        let [a, b, c] = values;
        let from = operands.first().map_or(width, |operand| operand.width());
        let pair = |sign| (number(a, from, sign), number(b, from, sign));
        let fits = |exact: fn(i128, i128) -> i128| {
            let ((a, b), (low, high)) = (pair(Sign::Signed), limits(from, Sign::Signed));
            u64::from((low..=high).contains(&exact(a, b)))
        };
        let result = match self {
            Variable => 0,
            Not => !a,
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            Add => a.wrapping_add(b),
            Subtract => a.wrapping_sub(b),
            Multiply => a.wrapping_mul(b),
            Divide(sign) => {
                let (a, b) = pair(sign);
                a.checked_div(b).unwrap_or(if a < 0 { 1 } else { -1 }) as u64
            }
            Remainder(sign) => {
                let (a, b) = pair(sign);
                a.checked_rem(b).unwrap_or(a) as u64
            }
            ShiftLeft => (u128::from(a) << b.min(64)) as u64,
            ShiftRight(sign) => (pair(sign).0 >> b.min(64)) as u64,
            Equal => u64::from(a == b),
            Less(sign) => u64::from(pair(sign).0 < pair(sign).1),
            SumFits => fits(|a, b| a + b),
            DifferenceFits => fits(|a, b| a - b),
            ProductFits => fits(|a, b| a * b),
            Ite => [c, b][a as usize],
            Extract(low) => a >> low,
            Concat => a << (width - from) | b,
            Extend(sign) => pair(sign).0 as u64,
            Float(op) => op.compute(width, from, a, b),
        };
        result & mask(width)
    }
}

impl FloatOp {
    fn compute(self, width: u32, from: u32, a: u64, b: u64) -> u64 {
        use FloatOp::*;
        // A double holds more than twice the digits of a float, so rounding twice is the same as rounding once.
        let read = |word: u64| if from == 32 { f32::from_bits(word as u32).into() } else { f64::from_bits(word) };
        let write = |value: f64| Bits::float(width, value).value().unwrap_or_default();
        let (x, y) = (read(a), read(b));
        match self {
            Negate => a ^ 1 << (width - 1),
            Add => write(x + y),
            Subtract => write(x - y),
            Multiply => write(x * y),
            Divide => write(x / y),
            Equal => u64::from(x == y),
            Less => u64::from(x < y),
            LessOrEqual => u64::from(x <= y),
            Resize => write(x),
            FromInteger(sign) if width == 32 => (number(a, from, sign) as f32).to_bits().into(),
            FromInteger(sign) => (number(a, from, sign) as f64).to_bits(),
            ToInteger(_) => x as i128 as u64,
        }
    }
}
