//! The numeric functions of the C library. Each may repeat its argument.

use super::Analyser;
use super::values::Value;
use crate::fold::Operator;
use crate::tree::{Action, Node, Target};
use chora_program::{Access, BinaryOp, Comparison, Expr, ExprKind, FloatType, IntType, Scalar, TypeId, UnaryOp};

impl Analyser {
    /// `fabs`, which also clears the sign of a NaN. No arithmetic does that, so a NaN goes through memory.
    pub(super) fn float_absolute(&mut self, argument: Value) -> Value {
        let (ty, at) = (argument.ty.clone(), argument.node.at);
        let scalar = ty.scalar().unwrap_or(Scalar::INT);
        if let Some(&Expr { kind: ExprKind::Float(value), .. }) = argument.node.pure() {
            return Value { node: Expr { kind: ExprKind::Float(value.abs()), ty: scalar, at }.into(), ty };
        }
        let (before, argument) = self.repeatable(argument);
        let bits = IntType { bits: 8 * scalar.size(self.options.data_model) as u32, signed: false };
        let (copy, within) = (self.new_temporary(&ty, at), Scalar::Int(bits));
        let target = Target::Memory { access: Access::of(TypeId::of(within)), bits: None };
        let mask = Action::Update { target, operator: Operator::Binary(BinaryOp::And), within, yields_old: false };
        let operands = vec![Node::constant(bits.highest() >> 1, within, at), Node::address_of(copy, at)];
        let steps = [Node::assign(copy, argument.clone()), Node::act(mask, operands, Some(within), at)];
        let positive_nan = Node::read(copy, scalar, at).after(steps);
        Value {
            node: Node::conditional(is_nan(argument.clone()), positive_nan, absolute(argument), at).after(before),
            ty,
        }
    }
}

/// Of a NaN, this keeps the sign.
pub fn absolute(argument: Node) -> Node {
    let (ty, at) = (argument.ty.unwrap_or(Scalar::INT), argument.at);
    let (operator, operands, is_negated) = match ty {
        // Subtracting from zero turns both zeros into the positive one.
        Scalar::Float(_) => (
            Operator::Binary(BinaryOp::Subtract),
            vec![Node::constant(0, ty, at), argument.clone()],
            Comparison::LessOrEqual,
        ),
        _ => (Operator::Unary(UnaryOp::Negate), vec![argument.clone()], Comparison::Less),
    };
    Node::conditional(argument.clone().compare(is_negated, 0), Node::operate(operator, operands, ty, at), argument, at)
}

fn compare(comparison: Comparison, left: Node, right: Node) -> Node {
    let at = left.at;
    Node::operate(Operator::Compare(comparison), vec![left, right], Scalar::INT, at)
}

fn compare_with(comparison: Comparison, double: Node, limit: f64) -> Node {
    let limit = Value::float(limit, FloatType::Double, double.at).node;
    compare(comparison, double, limit)
}

pub fn is_nan(double: Node) -> Node {
    compare(Comparison::NotEqual, double.clone(), double)
}

pub fn is_finite(double: Node) -> Node {
    compare_with(Comparison::LessOrEqual, absolute(double), f64::MAX)
}

/// 1 or -1 for the infinities, else 0.
pub fn infinite_sign(double: Node) -> Node {
    let at = double.at;
    let above = compare_with(Comparison::Greater, double.clone(), f64::MAX);
    let below = compare_with(Comparison::Less, double, f64::MIN);
    Node::operate(Operator::Binary(BinaryOp::Subtract), vec![above, below], Scalar::INT, at)
}
