//! Recognises tail calls, whose frames may be left out when a recursion is accelerated.

use crate::{BlockId, Expr, ExprKind, Function, StatementKind, Terminator, VariableId};

/// Whether all that follows the statement at `position` of `block` is to return `result`, a constant or nothing.
pub(super) fn only_returns_after(
    function: &Function,
    mut block: BlockId,
    position: usize,
    mut result: Option<VariableId>,
) -> bool {
    let is_local = |variable: VariableId| function.locals.contains(&variable);
    let mut skipped = position + 1;
    if result.is_some_and(|result| !is_local(result)) {
        return false;
    }
    // Following more jumps than there are blocks would go round a cycle.
    for _ in &function.blocks {
        for statement in &function.block(block).statements[skipped..] {
            match &statement.kind {
                StatementKind::Release(_) => {}
                StatementKind::Assign(copy, Expr { kind: ExprKind::Read(source), .. })
                    if Some(*source) == result && is_local(*copy) =>
                {
                    result = Some(*copy);
                }
                _ => return false,
            }
        }
        match &function.block(block).terminator {
            Terminator::Goto(next) => (block, skipped) = (*next, 0),
            Terminator::Return { value: None | Some(Expr { kind: ExprKind::Int(_), .. }), .. } => return true,
            Terminator::Return { value: Some(Expr { kind: ExprKind::Read(read), .. }), .. } => {
                return Some(*read) == result;
            }
            _ => return false,
        }
    }
    false
}
