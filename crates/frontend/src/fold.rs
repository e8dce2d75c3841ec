//! Builds expressions, computing what is constant. An operation with undefined behaviour is left in place.

use chora_program::{
    Access, BinaryOp, BitField, Comparison, Expr, ExprKind, FloatType, IntType, Location, Part, Scalar, UnaryOp,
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
    let kind = match ty {
        Scalar::Int(int) => ExprKind::Int(int.wrap(value)),
        Scalar::Float(FloatType::Single) => ExprKind::Float(f64::from(value as f32)),
        Scalar::Float(FloatType::Double) => ExprKind::Float(value as f64),
        Scalar::Pointer => ExprKind::Null,
    };
    Expr { kind, ty, at }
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

fn float(value: f64, ty: Scalar, at: Location) -> Expr {
    let rounded = if ty == Scalar::Float(FloatType::Single) { f64::from(value as f32) } else { value };
    Expr { kind: ExprKind::Float(rounded), ty, at }
}

/// C's conversion, which to `_Bool` is a test against zero.
pub fn convert(operand: Expr, ty: Scalar) -> Expr {
    if operand.ty == ty {
        return operand;
    }
    let operand = if ty == Scalar::Int(IntType::BOOL) { truth(operand) } else { operand };
    let at = operand.at;
    match (operand.kind, ty) {
        (ExprKind::Int(value), _) if ty != Scalar::Pointer || value == 0 => constant(value, ty, at),
        (ExprKind::Null, _) => constant(0, ty, at),
        (ExprKind::Float(value), Scalar::Float(_)) => float(value, ty, at),
        (ExprKind::Float(value), Scalar::Int(int)) if value.is_finite() && int.contains(value as i128) => {
            constant(value as i128, ty, at)
        }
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
    match (op, &operand.kind, ty) {
        (UnaryOp::Negate, ExprKind::Float(value), _) => float(-value, ty, at),
        (UnaryOp::Negate, ExprKind::Int(value), Scalar::Int(int)) if !int.signed || int.contains(-value) => {
            constant(-value, ty, at)
        }
        (UnaryOp::Complement, ExprKind::Int(value), _) => constant(!value, ty, at),
        _ => Expr { kind: ExprKind::Unary(op, Box::new(operand)), ty, at },
    }
}

pub fn binary(op: BinaryOp, left: Expr, right: Expr, at: Location) -> Expr {
    use BinaryOp::*;
    let ty = left.ty;
    match (&left.kind, &right.kind, ty) {
        (&ExprKind::Int(a), &ExprKind::Int(b), Scalar::Int(int)) => {
            let is_defined = |value: &i128| match op {
                _ if !int.signed => true,
                ShiftLeft => a >= 0 && int.contains(*value),
                Remainder => int.contains(a / b),
                _ => int.contains(*value),
            };
            if let Some(value) = compute(op, a, b, int).filter(is_defined) {
                return constant(value, ty, at);
            }
        }
        (ExprKind::Float(a), ExprKind::Float(b), _) => match op {
            Add => return float(a + b, ty, at),
            Subtract => return float(a - b, ty, at),
            Multiply => return float(a * b, ty, at),
            Divide if *b != 0.0 => return float(a / b, ty, at),
            _ => {}
        },
        (_, ExprKind::Int(0), _) if matches!(op, Add | Subtract | Or | Xor | ShiftRight) => return left,
        (_, ExprKind::Int(1), _) if matches!(op, Multiply | Divide) => return left,
        _ => {}
    }
    Expr { kind: ExprKind::Binary(op, Box::new(left), Box::new(right)), ty, at }
}

/// The result before it is fitted to `ty`; exact for signed operands, congruent for unsigned ones.
fn compute(op: BinaryOp, a: i128, b: i128, ty: IntType) -> Option<i128> {
    let count = || u32::try_from(b).ok().filter(|count| *count < ty.bits);
    Some(match op {
        BinaryOp::Add => a + b,
        BinaryOp::Subtract => a - b,
        BinaryOp::Multiply => a.wrapping_mul(b),
        BinaryOp::Divide => a.checked_div(b)?,
        BinaryOp::Remainder => a.checked_rem(b)?,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::ShiftLeft => a << count()?,
        BinaryOp::ShiftRight => a >> count()?,
    })
}

/// The value that gcc gives an integer expression where C asks for a constant: there, overflow wraps.
pub fn compile_time_value(expr: &Expr) -> Option<i128> {
    let ty = expr.ty.as_int()?;
    let value = match &expr.kind {
        ExprKind::Int(value) => *value,
        ExprKind::Convert(operand) => compile_time_value(operand)?,
        ExprKind::Unary(UnaryOp::Negate, operand) => -compile_time_value(operand)?,
        ExprKind::Unary(UnaryOp::Complement, operand) => !compile_time_value(operand)?,
        ExprKind::Binary(op, left, right) => compute(*op, compile_time_value(left)?, compile_time_value(right)?, ty)?,
        ExprKind::Compare(comparison, left, right) => {
            holds(*comparison, compile_time_value(left)?, compile_time_value(right)?).into()
        }
        ExprKind::Conditional { condition, then, otherwise } => {
            compile_time_value(if compile_time_value(condition)? != 0 { then } else { otherwise })?
        }
        _ => return None,
    };
    Some(ty.wrap(value))
}

fn holds<T: PartialOrd>(comparison: Comparison, a: T, b: T) -> bool {
    match comparison {
        Comparison::Equal => a == b,
        Comparison::NotEqual => a != b,
        Comparison::Less => a < b,
        Comparison::LessOrEqual => a <= b,
        Comparison::Greater => a > b,
        Comparison::GreaterOrEqual => a >= b,
    }
}

pub fn compare(comparison: Comparison, left: Expr, right: Expr, at: Location) -> Expr {
    use Comparison::*;
    let known = match (&left.kind, &right.kind) {
        (ExprKind::Int(a), ExprKind::Int(b)) => holds(comparison, a, b),
        (ExprKind::Float(a), ExprKind::Float(b)) => holds(comparison, a, b),
        (ExprKind::Null, ExprKind::Null) => holds(comparison, 0, 0),
        (ExprKind::AddressOf(_), ExprKind::Null) if matches!(comparison, Equal | NotEqual) => comparison == NotEqual,
        (_, ExprKind::Int(0)) if comparison == NotEqual && is_truth_value(&left) => return left,
        // A float that is not a number is neither below nor at least another.
        (ExprKind::Compare(inner, a, b), ExprKind::Int(0))
            if comparison == Equal && !matches!(a.ty, Scalar::Float(_)) =>
        {
            let opposite = match inner {
                Equal => NotEqual,
                NotEqual => Equal,
                Less => GreaterOrEqual,
                LessOrEqual => Greater,
                Greater => LessOrEqual,
                GreaterOrEqual => Less,
            };
            return Expr { kind: ExprKind::Compare(opposite, a.clone(), b.clone()), ty: Scalar::INT, at };
        }
        _ => return Expr { kind: ExprKind::Compare(comparison, Box::new(left), Box::new(right)), ty: Scalar::INT, at },
    };
    constant(known.into(), Scalar::INT, at)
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
