//! The integers that shapes tell apart. All others are left to the integer program.

use std::collections::BTreeSet;

use chora_program::{Comparison, Expr, ExprKind, Part, Program, StatementKind, Terminator, VariableId};

use super::Precision;
use crate::executor::MOST_ELEMENTS;
use crate::heap::{Holder, Root};
use crate::value::Known;

/// At the finest precision, computed constants up to this size are kept.
const SMALL: i128 = 4;

#[derive(Default)]
pub struct Numbers {
    /// The constants that the program stores, passes or returns as they are.
    literals: BTreeSet<i128>,
    /// The constants that something is tested for, as in a `switch`.
    tested: BTreeSet<i128>,
    /// The registers that are assigned the results of arithmetic.
    counters: BTreeSet<VariableId>,
    /// The registers that index an array with pointers in it.
    indices: BTreeSet<VariableId>,
}

impl Numbers {
    pub fn of(program: &Program) -> Self {
        let mut numbers = Self { literals: BTreeSet::from([0, 1]), ..Self::default() };
        for function in &program.functions {
            let returned = function.blocks.iter().filter_map(|block| match &block.terminator {
                Terminator::Return { value, .. } => value.as_ref(),
                _ => None,
            });
            let mut pending: Vec<&Expr> = function.statements().flat_map(|s| s.expressions()).chain(returned).collect();
            while let Some(expression) = pending.pop() {
                match &expression.kind {
                    ExprKind::Int(value) => _ = numbers.literals.insert(*value),
                    ExprKind::Conditional { then, otherwise, .. } => pending.extend([&**then, otherwise]),
                    _ => {}
                }
            }
            for statement in function.statements() {
                if let StatementKind::Assign(target, Expr { kind: ExprKind::Binary(..), .. }) = statement.kind {
                    numbers.counters.insert(target);
                }
            }
            function.expressions().for_each(|expression| expression.walk(&mut |part| numbers.note(program, part)));
        }
        numbers
    }

    fn note(&mut self, program: &Program, expression: &Expr) {
        match &expression.kind {
            ExprKind::Compare(Comparison::Equal | Comparison::NotEqual, _, right) => {
                if let ExprKind::Int(value) = right.kind {
                    self.tested.insert(value);
                }
            }
            ExprKind::Offset { index, part: Part::Element(ty), .. } if program.types.has_pointer_part(*ty) => {
                index.walk(&mut |part| {
                    if let ExprKind::Read(variable) = part.kind {
                        self.indices.insert(variable);
                    }
                });
            }
            _ => {}
        }
    }

    pub fn keeps(&self, precision: Precision, holder: Holder, known: Known) -> bool {
        let is_among = |set: &BTreeSet<_>| matches!(holder, Holder::Root(Root::Variable(id)) if set.contains(&id));
        match (precision, known) {
            (_, Known::Exactly(value)) if is_among(&self.indices) && value.abs() <= MOST_ELEMENTS.into() => true,
            (Precision::Coarse, _) | (_, Known::Nothing) => false,
            (_, Known::NonZero) => !is_among(&self.counters),
            (Precision::Fine, Known::Exactly(value)) => !is_among(&self.counters) && self.literals.contains(&value),
            (Precision::Finest, Known::Exactly(value)) => {
                value.abs() <= SMALL || self.literals.contains(&value) || self.tested.contains(&value)
            }
        }
    }
}
