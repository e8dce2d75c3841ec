//! The numeric functions that are a single expression. Each may repeat its argument.

use super::values::Value;
use crate::fold::Operator;
use crate::tree::Node;
use chora_program::{BinaryOp, Comparison, FloatType, Scalar, UnaryOp};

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
