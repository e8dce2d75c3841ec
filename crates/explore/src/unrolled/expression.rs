//! The values of expressions. Evaluation sets aside the runs in which an operation is undefined.

use super::executor::Executor;
use super::state::{Binding, State, Value};
use chora_logic::bits::{Bits, FloatOp, Op, Sign};
use chora_program::{BinaryOp, Comparison, Expr, ExprKind, Fault, IntType, Scalar, UnaryOp, Unmodelled, VariableId};

pub(super) fn sign_of(ty: Scalar) -> Sign {
    if ty.as_int().is_some_and(|ty| ty.signed) { Sign::Signed } else { Sign::Unsigned }
}

impl Executor<'_> {
    pub fn evaluate_all(&mut self, state: &mut State, expressions: &[Expr]) -> Option<Vec<Value>> {
        expressions.iter().map(|expression| self.evaluate(state, expression)).collect()
    }

    /// Whether an integer is not 0.
    pub fn test(&mut self, state: &mut State, condition: &Expr) -> Option<Bits> {
        let value = self.evaluate(state, condition)?;
        let is_zero = self.is_null(state, value)?;
        Some(self.circuit.not(is_zero))
    }

    pub fn evaluate(&mut self, state: &mut State, expression: &Expr) -> Option<Value> {
        let (ty, width) = (expression.ty, self.width(expression.ty));
        let operands = |executor: &mut Self, state: &mut State, left, right| {
            let values = (executor.evaluate(state, left)?, executor.evaluate(state, right)?);
            executor.at = expression.at;
            Some(values)
        };
        let operand = |executor: &mut Self, state: &mut State, operand| {
            executor.evaluate(state, operand).inspect(|_| executor.at = expression.at)
        };
        let bits = match &expression.kind {
            ExprKind::Int(value) => Bits::constant(width, *value),
            ExprKind::Float(value) => Bits::float(width, *value),
            ExprKind::Null => self.word(0),
            ExprKind::Read(variable) => return Some(self.read(state, *variable)),
            ExprKind::AddressOf(variable) => return Some(self.address_of(state, *variable)),
            ExprKind::FunctionAddress(function) => return Some(self.function_address(*function)),
            ExprKind::Load(address, _) => {
                let address = operand(self, state, address)?;
                return self.load(state, address, ty);
            }
            ExprKind::Unary(op, inner) => {
                match (op, ty, operand(self, state, inner).and_then(|value| self.number(state, value))?) {
                    (UnaryOp::Complement, _, bits) => self.circuit.not(bits),
                    (UnaryOp::Negate, Scalar::Float(_), bits) => {
                        self.circuit.apply(Op::Float(FloatOp::Negate), width, &[bits])
                    }
                    (UnaryOp::Negate, _, bits) => {
                        self.integer_operation(state, BinaryOp::Subtract, sign_of(ty), bits.like(0), bits)?
                    }
                }
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = operands(self, state, left, right)?;
                if (a.object, b.object) != (a.bits.like(0), b.bits.like(0)) {
                    if let (BinaryOp::Add | BinaryOp::Subtract, Sign::Unsigned) = (op, sign_of(ty)) {
                        return self.address_sum(state, *op == BinaryOp::Subtract, a, b);
                    }
                    if let Some(result) = self.on_low_bits(state, *op, sign_of(ty), a, b) {
                        return Some(result);
                    }
                    self.number(state, a).and_then(|_| self.number(state, b))?;
                }
                match (op, ty) {
                    (_, Scalar::Float(_)) => self.float_operation(state, *op, a.bits, b.bits)?,
                    (BinaryOp::ShiftLeft | BinaryOp::ShiftRight, _) => {
                        self.shift(state, *op, sign_of(ty), a.bits, b.bits, sign_of(right.ty))?
                    }
                    _ => self.integer_operation(state, *op, sign_of(ty), a.bits, b.bits)?,
                }
            }
            ExprKind::Compare(comparison, left, right) => {
                let (a, b) = operands(self, state, left, right)?;
                let holds = self.compare(state, *comparison, left.ty, a, b)?;
                self.circuit.resize(Sign::Unsigned, holds, width)
            }
            ExprKind::Convert(inner) => {
                let value = operand(self, state, inner)?;
                return self.convert(state, value, inner.ty, ty);
            }
            ExprKind::Offset { pointer, index, scale, .. } => {
                let (base, count) = operands(self, state, pointer, index)?;
                let count = self.number(state, count)?;
                return self.displace(state, base, count, sign_of(index.ty), *scale);
            }
            ExprKind::Distance { left, right, scale } => {
                let (a, b) = operands(self, state, left, right)?;
                let count = self.distance(state, a, b, *scale)?;
                self.circuit.resize(Sign::Signed, count, width)
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                return self.conditional(state, condition, then, otherwise);
            }
        };
        Some(Value::number(bits))
    }

    /// Where the variable is unset, the value is an input.
    pub fn read(&mut self, state: &mut State, variable: VariableId) -> Value {
        let slot = self.slot(state, variable);
        let unset = self.simplified(state, slot.map_or(Bits::TRUE, |binding| binding.unset));
        if let (Some(Binding { value, .. }), Bits::FALSE) = (slot, unset) {
            return Value { bits: self.simplified(state, value.bits), object: self.simplified(state, value.object) };
        }
        let (ty, drawn) = (self.register_type(variable), self.arbitrary(self.register_type(variable)));
        let value = slot.map_or(drawn, |binding| Value::choice(&mut self.circuit, unset, drawn, binding.value));
        let runs = self.runs_where(state, unset);
        self.inputs.note_unset_register(runs, variable, ty, drawn.bits);
        // The arms of a conditional expression share one state, and only this arm's runs have read the variable.
        let binding = if self.open_arms == 0 {
            Binding { value, unset: Bits::FALSE }
        } else {
            let (old, here) = (slot.unwrap_or(Binding { value, unset: Bits::TRUE }), self.paths.condition(state.path));
            Binding {
                value: Value::choice(&mut self.circuit, here, value, old.value),
                unset: self.circuit.ite(here, Bits::FALSE, old.unset),
            }
        };
        self.set_slot(state, variable, Some(binding));
        value
    }

    fn conditional(&mut self, state: &mut State, condition: &Expr, then: &Expr, otherwise: &Expr) -> Option<Value> {
        let condition = self.test(state, condition)?;
        if let Some(holds) = self.simplified(state, condition).value() {
            return self.evaluate(state, if holds == 1 { then } else { otherwise });
        }
        let (before, opposite) = (state.path, self.circuit.not(condition));
        self.open_arms += 1;
        let arms = [(condition, then), (opposite, otherwise)].map(|(side, arm)| {
            state.path = self.narrowed(before, side);
            self.evaluate(state, arm).map(|value| (value, state.path))
        });
        self.open_arms -= 1;
        let value;
        (value, state.path) = match arms {
            [Some(then), Some(otherwise)] => (
                Value::choice(&mut self.circuit, condition, then.0, otherwise.0),
                self.paths.join(&mut self.circuit, then.1, otherwise.1).0,
            ),
            [then, otherwise] => then.or(otherwise)?,
        };
        Some(value)
    }

    fn integer_operation(&mut self, state: &mut State, op: BinaryOp, sign: Sign, a: Bits, b: Bits) -> Option<Bits> {
        let (op, fits) = match op {
            BinaryOp::Add => (Op::Add, Some(Op::SumFits)),
            BinaryOp::Subtract => (Op::Subtract, Some(Op::DifferenceFits)),
            BinaryOp::Multiply => (Op::Multiply, Some(Op::ProductFits)),
            BinaryOp::Divide => (Op::Divide(sign), None),
            BinaryOp::Remainder => (Op::Remainder(sign), None),
            BinaryOp::And => (Op::And, None),
            BinaryOp::Or => (Op::Or, None),
            BinaryOp::Xor => (Op::Xor, None),
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight => return self.shift(state, op, sign, a, b, sign),
        };
        if let (Some(fits), Sign::Signed) = (fits, sign) {
            let fits = self.circuit.binary(fits, a, b);
            self.require(state, fits, Fault::Overflow)?;
        }
        if let Op::Divide(_) | Op::Remainder(_) = op {
            let nonzero = self.circuit.is_nonzero(b);
            self.require(state, nonzero, Fault::DivisionByZero)?;
            if sign == Sign::Signed {
                let extremes =
                    [self.circuit.equal(a, a.like(1i128 << (a.width() - 1))), self.circuit.equal(b, b.like(-1))];
                let overflows = self.circuit.all(extremes);
                let fits = self.circuit.not(overflows);
                self.require(state, fits, Fault::Overflow)?;
            }
        }
        Some(self.circuit.binary(op, a, b))
    }

    fn shift(
        &mut self,
        state: &mut State,
        op: BinaryOp,
        sign: Sign,
        a: Bits,
        count: Bits,
        count_sign: Sign,
    ) -> Option<Bits> {
        let in_range = self.circuit.within(count_sign, count, 0, i128::from(a.width()) - 1);
        self.require(state, in_range, Fault::ShiftCount)?;
        let count = self.circuit.resize(Sign::Unsigned, count, a.width());
        if op == BinaryOp::ShiftRight {
            return Some(self.circuit.binary(Op::ShiftRight(sign), a, count));
        }
        let shifted = self.circuit.binary(Op::ShiftLeft, a, count);
        if sign == Sign::Signed {
            let restored = self.circuit.binary(Op::ShiftRight(sign), shifted, count);
            let fits = self.circuit.equal(restored, a);
            self.require(state, fits, Fault::Overflow)?;
            let is_natural = self.circuit.at_most(sign, a.like(0), a);
            self.require(state, is_natural, Fault::NegativeShift)?;
        }
        Some(shifted)
    }

    fn float_operation(&mut self, state: &State, op: BinaryOp, a: Bits, b: Bits) -> Option<Bits> {
        let op = match op {
            BinaryOp::Add => FloatOp::Add,
            BinaryOp::Subtract => FloatOp::Subtract,
            BinaryOp::Multiply => FloatOp::Multiply,
            BinaryOp::Divide => FloatOp::Divide,
            _ => return self.fail(state, Unmodelled::IllTyped),
        };
        Some(self.circuit.binary(Op::Float(op), a, b))
    }

    fn compare(&mut self, state: &mut State, comparison: Comparison, ty: Scalar, a: Value, b: Value) -> Option<Bits> {
        use Comparison::*;
        let (a, b) = if let Greater | GreaterOrEqual = comparison { (b, a) } else { (a, b) };
        let is_strict = matches!(comparison, Less | Greater);
        if ty != Scalar::Pointer && !matches!(comparison, Equal | NotEqual) {
            self.number(state, a).and_then(|_| self.number(state, b))?;
        }
        let holds = match (comparison, ty) {
            (Equal | NotEqual, Scalar::Int(_)) if a.object == b.object => self.circuit.equal(a.bits, b.bits),
            (Equal | NotEqual, Scalar::Float(_)) => self.circuit.binary(Op::Float(FloatOp::Equal), a.bits, b.bits),
            (Equal | NotEqual, _) => self.pointers_equal(state, a, b)?,
            (_, Scalar::Float(_)) => self.circuit.binary(
                Op::Float(if is_strict { FloatOp::Less } else { FloatOp::LessOrEqual }),
                a.bits,
                b.bits,
            ),
            (_, Scalar::Int(_)) if is_strict => self.circuit.less(sign_of(ty), a.bits, b.bits),
            (_, Scalar::Int(_)) => self.circuit.at_most(sign_of(ty), a.bits, b.bits),
            (_, Scalar::Pointer) if is_strict => self.precedes(state, a, b)?,
            (_, Scalar::Pointer) => self.precedes(state, b, a).map(|greater| self.circuit.not(greater))?,
        };
        Some(if comparison == NotEqual { self.circuit.not(holds) } else { holds })
    }

    fn convert(&mut self, state: &mut State, value: Value, from: Scalar, to: Scalar) -> Option<Value> {
        use Scalar::*;
        let width = self.width(to);
        // An integer as wide as a pointer can hold one.
        if from == to || width == value.bits.width() && !matches!((from, to), (Float(_), _) | (_, Float(_))) {
            return Some(value);
        }
        let bits = self.number(state, value)?;
        Some(Value::number(match (from, to) {
            (Int(_), Int(_) | Pointer) => self.circuit.resize(sign_of(from), bits, width),
            // gcc extends a pointer by its sign.
            (Pointer, Int(_)) => self.circuit.resize(Sign::Signed, bits, width),
            (Int(_), Float(_)) => self.circuit.apply(Op::Float(FloatOp::FromInteger(sign_of(from))), width, &[bits]),
            (Float(_), Float(_)) => self.circuit.apply(Op::Float(FloatOp::Resize), width, &[bits]),
            (Float(_), Int(ty)) => {
                let fits = self.truncates_into(bits, ty);
                self.require(state, fits, Fault::FloatToInteger)?;
                self.circuit.apply(Op::Float(FloatOp::ToInteger(sign_of(to))), width, &[bits])
            }
            _ => return self.fail(state, Unmodelled::IllTyped),
        }))
    }

    /// Whether `lowest - 1 < float < highest + 1`. `lowest - 1` may round to `lowest`, which is exact.
    fn truncates_into(&mut self, float: Bits, ty: IntType) -> Bits {
        let [below, lowest, above] =
            [ty.lowest() - 1, ty.lowest(), ty.highest() + 1].map(|bound| Bits::float(float.width(), bound as f64));
        let low = self.circuit.binary(
            Op::Float(if below == lowest { FloatOp::LessOrEqual } else { FloatOp::Less }),
            below,
            float,
        );
        let high = self.circuit.binary(Op::Float(FloatOp::Less), float, above);
        self.circuit.and(low, high)
    }
}
