//! `<ctype.h>` in the C locale, with glibc's results.

use lang_c::ast::{BinaryOperator, BinaryOperatorExpression, Expression, UnaryOperator};

use super::expressions::identifier_of;
use super::values::Value;
use super::{Analyser, Outcome, Syntax};
use crate::fold::Operator;
use crate::tree::Node;
use chora_program::{BinaryOp, Comparison, Location, Scalar, Type};

/// Each test with its bit in glibc's table, and the first and last character of each range that it holds.
const CLASSES: [(&str, i128, &[u8]); 12] = [
    ("isupper", 0x100, b"AZ"),
    ("islower", 0x200, b"az"),
    ("isalpha", 0x400, b"AZaz"),
    ("isdigit", 0x800, b"09"),
    ("isxdigit", 0x1000, b"09AFaf"),
    ("isspace", 0x2000, b"\t\r  "),
    ("isprint", 0x4000, b" ~"),
    ("isgraph", 0x8000, b"!~"),
    ("isblank", 0x1, b"\t\t  "),
    ("iscntrl", 0x2, b"\x00\x1f\x7f\x7f"),
    ("ispunct", 0x4, b"!/:@[`{~"),
    ("isalnum", 0x8, b"09AZaz"),
];

pub fn mask_of(function: &str) -> Option<i128> {
    CLASSES.iter().find(|(name, ..)| *name == function).map(|(_, mask, _)| *mask)
}

fn is_between(character: &Node, first: u8, last: u8) -> Node {
    let bound = |comparison, limit: u8| character.clone().compare(comparison, limit.into());
    let no = Node::constant(0, Scalar::INT, character.at);
    Node::conditional(bound(Comparison::GreaterOrEqual, first), bound(Comparison::LessOrEqual, last), no, character.at)
}

/// `result` if the `int` is in the class that has this mask, else 0.
pub fn test(character: &Node, mask: i128, result: i128) -> Node {
    let number = |value| Node::constant(value, Scalar::INT, character.at);
    let ranges = CLASSES.iter().filter(|(_, own, _)| *own == mask).flat_map(|(.., ranges)| ranges.chunks(2));
    ranges.fold(number(0), |others, range| {
        Node::conditional(is_between(character, range[0], range[1]), number(result), others, character.at)
    })
}

/// Moves the alphabet that starts at `from` to `to`. glibc also turns a negative `char` into its byte.
pub fn change_case(character: Node, from: u8, to: u8) -> Node {
    let at = character.at;
    let plus = |distance: i128| {
        let operands = vec![character.clone(), Node::constant(distance, Scalar::INT, at)];
        Node::operate(Operator::Binary(BinaryOp::Add), operands, Scalar::INT, at)
    };
    let is_char = character.clone().compare(Comparison::GreaterOrEqual, -128);
    let as_byte = Node::conditional(is_char, plus(256), character.clone(), at);
    let unchanged = Node::conditional(character.clone().compare(Comparison::Less, -1), as_byte, character.clone(), at);
    Node::conditional(is_between(&character, from, from + 25), plus(i128::from(to) - i128::from(from)), unchanged, at)
}

/// The `c` of `(*__ctype_b_loc())[c]`.
fn table_index(expression: &Syntax<Expression>) -> Option<&Syntax<Expression>> {
    let Expression::BinaryOperator(index) = &expression.node else { return None };
    let Expression::UnaryOperator(table) = &index.node.lhs.node else { return None };
    let Expression::Call(call) = &table.node.operand.node else { return None };
    let is_lookup = index.node.operator.node == BinaryOperator::Index
        && table.node.operator.node == UnaryOperator::Indirection
        && identifier_of(&call.node.callee) == Some("__ctype_b_loc");
    is_lookup.then_some(&index.node.rhs)
}

impl Analyser {
    /// The value of `syntax` if it is what glibc's macros expand to: `(*__ctype_b_loc())[c] & mask`.
    pub(super) fn character_table_test(
        &mut self,
        syntax: &BinaryOperatorExpression,
        at: Location,
    ) -> Outcome<Option<Value>> {
        let (BinaryOperator::BitwiseAnd, Some(index)) = (&syntax.operator.node, table_index(&syntax.lhs)) else {
            return Ok(None);
        };
        if self.file.known_functions.get("__ctype_b_loc").is_some_and(|known| known.is_defined) {
            return Ok(None);
        }
        let mask = self.value(&syntax.rhs)?.node.integer();
        let Some(mask) = mask.filter(|mask| CLASSES.iter().any(|(_, own, _)| own == mask)) else { return Ok(None) };
        let character = self.integer_value(index)?.to(Type::INT);
        let (before, character) = self.repeatable(character);
        Ok(Some(Value::int(Node { at, ..test(&character, mask, mask) }.after(before))))
    }
}
