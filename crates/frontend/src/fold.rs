//! Builds expressions, and has the interpreter compute what is constant. An operation with undefined behaviour is left in place.

use chora_program::interpreter::{Number, operators};
use chora_program::{
    Access, BinaryOp, BitField, Comparison, Expr, ExprKind, IntType, Location, Part, Scalar, UnaryOp, VariableId,
};

/// An operation that evaluates all its operands and changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Load(Access),
    Convert,
    Unary(UnaryOp),
    Binary(BinaryOp),
    Compare(Comparison),
    Offset(i64, Part),
    Distance(i64),
}

/// The constant of type `ty` that `value` converts to; for a pointer, null.
pub fn constant(value: i128, ty: Scalar, at: Location) -> Expr {
    match ty {
        Scalar::Pointer => Expr { kind: ExprKind::Null, ty, at },
        _ => literal(Number::Int(value).fitted(ty), ty, at),
    }
}

fn literal(number: Number, ty: Scalar, at: Location) -> Expr {
    let kind = match number {
        Number::Int(value) => ExprKind::Int(value),
        Number::Float(value) => ExprKind::Float(value),
    };
    Expr { kind, ty, at }
}

pub fn number(expr: &Expr) -> Option<Number> {
    match expr.kind {
        ExprKind::Int(value) => Some(Number::Int(value)),
        ExprKind::Float(value) => Some(Number::Float(value)),
        _ => None,
    }
}

pub fn apply(operator: Operator, operands: Vec<Expr>, ty: Scalar, at: Location) -> Expr {
    let mut operands = operands.into_iter();
    let mut next = || operands.next().expect("an operator comes with all its operands");
    match operator {
        Operator::Load(access) => load(next(), access, ty, at),
        Operator::Convert => convert(next(), ty),
        Operator::Unary(op) => unary(op, next(), at),
        Operator::Binary(op) => binary(op, next(), next(), at),
        Operator::Compare(comparison) => compare(comparison, next(), next(), at),
        Operator::Offset(scale, part) => offset(next(), next(), scale, part, at),
        Operator::Distance(scale) => {
            Expr { kind: ExprKind::Distance { left: Box::new(next()), right: Box::new(next()), scale }, ty, at }
        }
    }
}

pub fn load(address: Expr, access: Access, ty: Scalar, at: Location) -> Expr {
    Expr { kind: ExprKind::Load(Box::new(address), access), ty, at }
}

/// C's conversion, which to `_Bool` is a test against zero.
pub fn convert(operand: Expr, ty: Scalar) -> Expr {
    if operand.ty == ty {
        return operand;
    }
    let operand = if ty == Scalar::Int(IntType::BOOL) { truth(operand) } else { operand };
    let at = operand.at;
    if ty != Scalar::Pointer
        && let Some(Ok(converted)) = number(&operand).map(|value| operators::convert(value, operand.ty, ty))
    {
        return literal(converted, ty, at);
    }
    match (operand.kind, ty) {
        (ExprKind::Int(0) | ExprKind::Null, _) => constant(0, ty, at),
        (ExprKind::Convert(inner), Scalar::Int(int)) if int.bits > 1 && keeps_value(inner.ty, operand.ty) => {
            convert(*inner, ty)
        }
        // The classic `offsetof`.
        (ExprKind::Offset { pointer, index, scale: 1, .. }, Scalar::Int(_)) if pointer.kind == ExprKind::Null => {
            convert(*index, ty)
        }
        (kind, _) => Expr { kind: ExprKind::Convert(Box::new(Expr { kind, ty: operand.ty, at })), ty, at },
    }
}

fn keeps_value(from: Scalar, to: Scalar) -> bool {
    matches!((from, to), (Scalar::Int(from), Scalar::Int(to))
        if to.contains(from.lowest()) && to.contains(from.highest()))
}

fn unary(op: UnaryOp, operand: Expr, at: Location) -> Expr {
    let ty = operand.ty;
    match number(&operand).map(|value| operators::unary(op, ty, value)) {
        Some(Ok(result)) => literal(result, ty, at),
        _ => Expr { kind: ExprKind::Unary(op, Box::new(operand)), ty, at },
    }
}

pub fn binary(op: BinaryOp, left: Expr, right: Expr, at: Location) -> Expr {
    use BinaryOp::*;
    let ty = left.ty;
    let result = number(&left).zip(number(&right)).and_then(|(a, b)| operators::binary(op, ty, a, b).ok());
    match (result, &right.kind) {
        // gcc gives it another sign in a static initialiser than the processor does.
        (Some(Number::Float(value)), _) if value.is_nan() => {}
        (Some(result), _) => return literal(result, ty, at),
        (_, ExprKind::Int(0)) if matches!(op, Add | Subtract | Or | Xor | ShiftRight) => return left,
        (_, ExprKind::Int(1)) if matches!(op, Multiply | Divide) => return left,
        _ => {}
    }
    Expr { kind: ExprKind::Binary(op, Box::new(left), Box::new(right)), ty, at }
}

/// The value that gcc gives an integer expression where C asks for a constant.
pub fn compile_time_value(expr: &Expr) -> Option<i128> {
    number(&at_compile_time(expr.clone(), &|_| None))?.as_int()
}

/// `expr` as gcc computes it while it compiles: signed overflow wraps, and `known` variables have their values.
pub fn at_compile_time(mut expr: Expr, known: &dyn Fn(VariableId) -> Option<Number>) -> Expr {
    use BinaryOp::*;
    let (ty, at) = (expr.ty, expr.at);
    for operand in expr.operands_mut() {
        *operand = at_compile_time(std::mem::replace(operand, constant(0, ty, at)), known);
    }
    let unsigned = |operand: Box<Expr>| match ty {
        Scalar::Int(int) => convert(*operand, Scalar::Int(IntType { signed: false, ..int })),
        _ => *operand,
    };
    let folded = match expr.kind {
        ExprKind::Read(variable) => known(variable).map_or(expr, |value| literal(value, ty, at)),
        ExprKind::Convert(operand) => convert(*operand, ty),
        ExprKind::Unary(op, operand) => unary(op, unsigned(operand), at),
        ExprKind::Binary(op, left, right) => match (op, number(&left), number(&right)) {
            (_, Some(Number::Float(a)), Some(Number::Float(b))) => compile_time_float(op, a, b, ty, at),
            (Add | Subtract | Multiply, ..) => binary(op, unsigned(left), unsigned(right), at),
            (ShiftLeft, ..) => binary(op, unsigned(left), *right, at),
            (Divide, _, Some(Number::Int(-1))) => unary(UnaryOp::Negate, unsigned(left), at),
            (Remainder, Some(_), Some(Number::Int(-1))) => constant(0, ty, at),
            _ => binary(op, *left, *right, at),
        },
        ExprKind::Compare(comparison, left, right) => compare(comparison, *left, *right, at),
        ExprKind::Conditional { condition, then, otherwise } => conditional(*condition, *then, *otherwise, at),
        _ => expr,
    };
    convert(folded, ty)
}

/// An invalid product or quotient has the sign that a valid one would have, and an invalid sum is positive.
fn compile_time_float(op: BinaryOp, a: f64, b: f64, ty: Scalar, at: Location) -> Expr {
    let is_negative =
        matches!(op, BinaryOp::Multiply | BinaryOp::Divide) && a.is_sign_negative() != b.is_sign_negative();
    let invalid =
        [a, b].into_iter().find(|operand| operand.is_nan()).unwrap_or(if is_negative { -f64::NAN } else { f64::NAN });
    match operators::binary(op, ty, Number::Float(a), Number::Float(b)) {
        Ok(Number::Float(result)) if !result.is_nan() => literal(Number::Float(result), ty, at),
        _ => literal(Number::Float(invalid), ty, at),
    }
}

pub fn compare(comparison: Comparison, mut left: Expr, right: Expr, at: Location) -> Expr {
    use Comparison::*;
    let known = |holds: bool| constant(holds.into(), Scalar::INT, at);
    if let Some((a, b)) = number(&left).zip(number(&right)) {
        return known(operators::compare(comparison, a, b));
    }
    let is_own_truth = comparison == NotEqual && right.kind == ExprKind::Int(0) && is_truth_value(&left);
    match (&mut left.kind, &right.kind) {
        _ if is_own_truth => left,
        (ExprKind::Null, ExprKind::Null) => known(operators::compare(comparison, Number::ZERO, Number::ZERO)),
        (ExprKind::AddressOf(_), ExprKind::Null) if matches!(comparison, Equal | NotEqual) => {
            known(comparison == NotEqual)
        }
        // A float that is not a number is neither below nor at least another.
        (ExprKind::Compare(inner, a, _), ExprKind::Int(0))
            if comparison == Equal && !matches!(a.ty, Scalar::Float(_)) =>
        {
            *inner = match inner {
                Equal => NotEqual,
                NotEqual => Equal,
                Less => GreaterOrEqual,
                LessOrEqual => Greater,
                Greater => LessOrEqual,
                GreaterOrEqual => Less,
            };
            Expr { at, ..left }
        }
        _ => Expr { kind: ExprKind::Compare(comparison, Box::new(left), Box::new(right)), ty: Scalar::INT, at },
    }
}

/// Whether `expr` is an `int` that is plainly 0 or 1.
fn is_truth_value(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Compare(..) => true,
        ExprKind::Int(0 | 1) => expr.ty == Scalar::INT,
        ExprKind::Conditional { then, otherwise, .. } => is_truth_value(then) && is_truth_value(otherwise),
        _ => false,
    }
}

/// `operand != 0`.
pub fn truth(operand: Expr) -> Expr {
    let (zero, at) = (constant(0, operand.ty, operand.at), operand.at);
    compare(Comparison::NotEqual, operand, zero, at)
}

pub fn conditional(condition: Expr, then: Expr, otherwise: Expr, at: Location) -> Expr {
    let ty = then.ty;
    match (&condition.kind, &then.kind, &otherwise.kind) {
        (ExprKind::Int(0), ..) => otherwise,
        (ExprKind::Int(_), ..) => then,
        (_, ExprKind::Int(1), ExprKind::Int(0)) => convert(truth(condition), ty),
        _ => {
            let [condition, then, otherwise] = [condition, then, otherwise].map(Box::new);
            Expr { kind: ExprKind::Conditional { condition, then, otherwise }, ty, at }
        }
    }
}

fn offset(pointer: Expr, index: Expr, scale: i64, part: Part, at: Location) -> Expr {
    if index.kind == ExprKind::Int(0) {
        return pointer;
    }
    let kind = ExprKind::Offset { pointer: Box::new(pointer), index: Box::new(index), scale, part };
    Expr { kind, ty: Scalar::Pointer, at }
}

pub const BYTE_COUNT: Scalar = Scalar::Int(IntType { bits: 64, signed: true });

/// The address `bytes` past `pointer`.
pub fn displaced(pointer: Expr, bytes: u64, part: Part) -> Expr {
    let at = pointer.at;
    offset(pointer, constant(bytes.into(), BYTE_COUNT, at), 1, part, at)
}

/// `left op right` in the unsigned type in which the bits of a field are moved.
fn on_bits(field: BitField, op: BinaryOp, left: Expr, right: i128) -> Expr {
    let (ty, at) = (Scalar::Int(IntType { bits: field.unit.bits.max(32), signed: false }), left.at);
    binary(op, convert(left, ty), constant(right, ty, at), at)
}

/// The value of the field, of type `ty`, in `unit`.
pub fn extract(field: BitField, unit: Expr, ty: Scalar) -> Expr {
    let shifted = on_bits(field, BinaryOp::ShiftRight, unit, field.shift.into());
    let mut bits = on_bits(field, BinaryOp::And, shifted, (1 << field.width) - 1);
    if ty.as_int().is_some_and(|int| int.signed) {
        let sign = 1 << (field.width - 1);
        bits = on_bits(field, BinaryOp::Subtract, on_bits(field, BinaryOp::Xor, bits, sign), sign);
        bits = convert(bits, Scalar::Int(IntType { bits: field.unit.bits.max(32), signed: true }));
    }
    convert(bits, ty)
}

/// `unit` with `value` in the field.
pub fn insert(field: BitField, unit: Expr, value: Expr) -> Expr {
    let (mask, at) = ((1 << field.width) - 1, value.at);
    let others = on_bits(field, BinaryOp::And, unit, !(mask << field.shift));
    let bits = on_bits(field, BinaryOp::ShiftLeft, on_bits(field, BinaryOp::And, value, mask), field.shift.into());
    convert(binary(BinaryOp::Or, others, bits, at), Scalar::Int(field.unit))
}
