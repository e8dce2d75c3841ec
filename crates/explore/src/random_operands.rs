//! Seeded operands for the tests that hold each copy of C's operators to the interpreter's.

use chora_algebra::Random;
use chora_program::{BinaryOp, Comparison, IntType};

pub const OPERATORS: [BinaryOp; 10] = {
    use BinaryOp::*;
    [Add, Subtract, Multiply, Divide, Remainder, And, Or, Xor, ShiftLeft, ShiftRight]
};

pub const COMPARISONS: [Comparison; 6] = {
    use Comparison::*;
    [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]
};

/// A value of the type that is most often small, or near a power of two or a limit.
pub fn integer(random: &mut Random, ty: IntType) -> i128 {
    let power = 1i128 << random.between(0, ty.bits.into());
    let anchors = [0, 0, ty.lowest(), ty.highest(), power, -power, random.between(0, 70).into()];
    ty.wrap(random.pick(&anchors) + i128::from(random.between(-2, 2)))
}
