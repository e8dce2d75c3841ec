//! Branches as the tools see them that give each operand of `&&`, `||` and `?:` a test of its own.

use chora_program::edit::{self, Patch, Patches};
use chora_program::{Comparison, Expr, ExprKind, Mark, Program, StatementKind, Terminator};

/// Moves the marks of branches from whole conditions to their operands. Expressions have no side effects, so
/// testing each operand beforehand changes no run.
pub fn mark_operands(program: &mut Program) {
    for block in program.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        block.statements.retain(|statement| !matches!(statement.mark(), Some(Mark::Taken | Mark::NotTaken)));
    }
    let mut patches = Patches::default();
    for function in program.function_ids() {
        for (point, statement) in edit::statements(program, function) {
            patches.add(point, statement.expressions().into_iter().flat_map(in_value));
        }
        for (point, terminator) in edit::terminators(program, function) {
            match terminator {
                Terminator::Branch { condition, .. } => patches.add(point, in_condition(condition)),
                _ => patches.add(point, terminator.expression().into_iter().flat_map(in_value)),
            }
        }
    }
    patches.apply(program);
}

fn in_value(value: &Expr) -> Vec<Patch> {
    match &value.kind {
        ExprKind::Conditional { condition, then, otherwise } => choice(condition, in_value(then), in_value(otherwise)),
        _ => value.operands().into_iter().flat_map(in_value).collect(),
    }
}

fn in_condition(test: &Expr) -> Vec<Patch> {
    match &test.kind {
        ExprKind::Int(_) => vec![],
        ExprKind::Conditional { condition, then, otherwise } => {
            choice(condition, in_condition(then), in_condition(otherwise))
        }
        ExprKind::Compare(Comparison::Equal | Comparison::NotEqual, inner, zero)
            if matches!((&inner.kind, &zero.kind), (ExprKind::Conditional { .. }, ExprKind::Int(0))) =>
        {
            in_condition(inner)
        }
        _ => {
            let mark = |mark| vec![Patch::at(test.at, StatementKind::Mark(mark))];
            let outcome = Patch::If(edit::truth(test.clone()), mark(Mark::Taken), mark(Mark::NotTaken));
            [in_value(test), vec![outcome]].concat()
        }
    }
}

fn choice(condition: &Expr, then: Vec<Patch>, otherwise: Vec<Patch>) -> Vec<Patch> {
    [in_condition(condition), vec![Patch::If(condition.clone(), then, otherwise)]].concat()
}
