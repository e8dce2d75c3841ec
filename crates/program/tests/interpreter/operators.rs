//! The operators on constants, at the edges of their types.

use chora_program::interpreter::Number::{Float, Int};
use chora_program::interpreter::operators::{binary, compare, convert, unary};
use chora_program::{BinaryOp, Comparison, Fault, FloatType, IntType, Scalar, UnaryOp};

const INT: Scalar = Scalar::INT;
const ULONG: Scalar = Scalar::Int(IntType { bits: 64, signed: false });
const FLOAT: Scalar = Scalar::Float(FloatType::Single);
const LOWEST: i128 = -(1 << 31);

#[test]
fn integers_wrap_or_fail_as_c_says() {
    use BinaryOp::*;
    for (op, ty, left, right, expected) in [
        (Subtract, ULONG, 0, 1, Ok((1 << 64) - 1)),
        (Divide, INT, -7, 2, Ok(-3)),
        (ShiftRight, INT, -7, 1, Ok(-4)),
        (Subtract, INT, LOWEST, 1, Err(Fault::Overflow)),
        (Remainder, INT, LOWEST, -1, Err(Fault::Overflow)),
        (Remainder, ULONG, 1, 0, Err(Fault::DivisionByZero)),
        (ShiftLeft, INT, 1, 1 << 32, Err(Fault::ShiftCount)),
        (ShiftLeft, ULONG, 1, -1, Err(Fault::ShiftCount)),
        (ShiftLeft, INT, -1, 1, Err(Fault::NegativeShift)),
    ] {
        assert_eq!(binary(op, ty, Int(left), Int(right)), expected.map(Int), "{left} {} {right}", op.symbol());
    }
    assert_eq!(unary(UnaryOp::Negate, INT, Int(LOWEST)), Err(Fault::Overflow));
    assert_eq!(unary(UnaryOp::Complement, INT, Int(5)), Ok(Int(-6)));
}

#[test]
fn floats_round_to_their_type() {
    assert_eq!(binary(BinaryOp::Add, FLOAT, Float(16777216.0), Float(1.0)), Ok(Float(16777216.0)));
    assert_eq!(convert(Int(16777217), INT, FLOAT), Ok(Float(16777216.0)));
    assert_eq!(convert(Float(-0.5), FLOAT, ULONG), Ok(Int(0)));
    assert_eq!(convert(Float(2147483648.0), FLOAT, INT), Err(Fault::FloatToInteger));
    assert!(!compare(Comparison::GreaterOrEqual, Float(f64::NAN), Float(0.0)));
    assert!(compare(Comparison::NotEqual, Float(f64::NAN), Float(f64::NAN)));
}
