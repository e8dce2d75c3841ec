//! Searches the code that a rule has written for a run with given results.

use std::collections::BTreeMap;

use chora_program::interpreter::{Number::Int, operators};
use chora_program::{BinaryOp, Expr, ExprKind, IntType, StatementKind, Terminator, VariableId};

use super::samples::MOST_DATUM;
use crate::code::{Code, Cursor};
use crate::value::Number;

pub type Values = BTreeMap<VariableId, i128>;

/// The registers at the end of a run that ends in the block `end`, and gives the numbers their `wanted` values.
pub fn run_with(code: &Code, end: Cursor, wanted: &[(Number, i128)], most: i128) -> Option<Values> {
    Search { code, end, wanted, most }.from(0, 0, Values::new())
}

struct Search<'a> {
    code: &'a Code,
    end: Cursor,
    wanted: &'a [(Number, i128)],
    /// The greatest count or sum to try.
    most: i128,
}

impl Search<'_> {
    fn from(&self, block: usize, index: usize, mut values: Values) -> Option<Values> {
        let contents = &self.code.routines[0].blocks[block];
        // The block of another case.
        if block != self.end.block && !matches!(contents.terminator, Terminator::Branch { .. }) {
            return None;
        }
        for (index, statement) in contents.statements.iter().enumerate().skip(index) {
            match &statement.kind {
                StatementKind::Assign(target, value) => _ = values.insert(*target, evaluate(value, &values)),
                StatementKind::Assume { condition, .. } if evaluate(condition, &values) == 0 => return None,
                StatementKind::Assume { .. } => {}
                StatementKind::Input { target, .. } => {
                    return self.candidates(*target).into_iter().find_map(|value| {
                        values.insert(*target, value);
                        self.from(block, index + 1, values.clone())
                    });
                }
                other => panic!("a rule has written {other:?}"),
            }
        }
        if let Terminator::Branch { condition, then, otherwise } = &contents.terminator {
            let next = if evaluate(condition, &values) != 0 { then } else { otherwise };
            return self.from(next.index(), 0, values);
        }
        let is_met = |(number, value): &(Number, i128)| evaluate(&number.expr(), &values) == *value;
        (block == self.end.block && self.wanted.iter().all(is_met)).then_some(values)
    }

    fn candidates(&self, register: VariableId) -> Vec<i128> {
        let wanted = self.wanted.iter().find(|(number, _)| number.in_register() == Some(register));
        match (wanted, self.code.registers[register.index()].ty) {
            (Some((_, value)), _) => vec![*value],
            (None, IntType::BOOL) => vec![0, 1],
            (None, IntType::INT) => (-1..=MOST_DATUM.into()).collect(),
            (None, _) => (0..=self.most).collect(),
        }
    }
}

fn evaluate(expression: &Expr, values: &Values) -> i128 {
    let of = |operand| evaluate(operand, values);
    match &expression.kind {
        ExprKind::Int(value) => *value,
        ExprKind::Read(register) => values[register],
        ExprKind::Convert(operand) => of(operand),
        ExprKind::Binary(BinaryOp::Add, a, b) => of(a) + of(b),
        ExprKind::Binary(BinaryOp::Subtract, a, b) => of(a) - of(b),
        ExprKind::Compare(comparison, a, b) => operators::compare(*comparison, Int(of(a)), Int(of(b))).into(),
        ExprKind::Conditional { condition, then, otherwise } => of(if of(condition) != 0 { then } else { otherwise }),
        other => panic!("a rule has written {other:?}"),
    }
}
