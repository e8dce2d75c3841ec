//! The facts about a function's control flow that the compiled code records.

use std::collections::{BTreeMap, BTreeSet};

use crate::{BlockId, Expr, ExprKind, Function, StatementKind, Terminator, VariableId};

/// The edges that close a cycle in a depth-first search from the entry. Every cycle has one.
pub(super) fn back_edges(function: &Function) -> BTreeSet<(BlockId, BlockId)> {
    let mut edges = BTreeSet::new();
    let mut seen = vec![false; function.blocks.len()];
    let mut open = seen.clone();
    let mut path = Vec::new();
    let mut next = function.has_body().then_some(Function::ENTRY);
    loop {
        if let Some(block) = next.take() {
            (seen[block.index()], open[block.index()]) = (true, true);
            path.push((block, function.block(block).terminator.successors()));
        }
        let Some((block, successors)) = path.last_mut() else { return edges };
        match successors.pop() {
            Some(successor) if open[successor.index()] => edges.extend([(*block, successor)]),
            Some(successor) => next = (!seen[successor.index()]).then_some(successor),
            None => {
                open[block.index()] = false;
                path.pop();
            }
        }
    }
}

/// For each block, the registers that may be read from its start on before they are written. Over-approximate.
pub(super) fn live_registers(function: &Function) -> Vec<BTreeSet<VariableId>> {
    let mut predecessors = vec![Vec::new(); function.blocks.len()];
    let mut writers = BTreeMap::<VariableId, BTreeSet<usize>>::new();
    let mut pending = Vec::new();
    for (index, block) in function.blocks.iter().enumerate() {
        block.terminator.successors().iter().for_each(|successor| predecessors[successor.index()].push(index));
        let mut note_reads = |expression: &Expr, writers: &BTreeMap<VariableId, BTreeSet<usize>>| {
            expression.walk(&mut |part| {
                if let ExprKind::Read(variable) = part.kind
                    && !writers.get(&variable).is_some_and(|blocks| blocks.contains(&index))
                {
                    pending.push((index, variable));
                }
            });
        };
        for statement in &block.statements {
            statement.expressions().into_iter().for_each(|expression| note_reads(expression, &writers));
            let written =
                if let StatementKind::Declare(local) = statement.kind { Some(local) } else { statement.target() };
            if let Some(variable) = written {
                writers.entry(variable).or_default().insert(index);
            }
        }
        block.terminator.expression().into_iter().for_each(|expression| note_reads(expression, &writers));
    }
    let mut live = vec![BTreeSet::new(); function.blocks.len()];
    while let Some((block, variable)) = pending.pop() {
        if live[block].insert(variable) {
            let passes = |block: &&usize| !writers.get(&variable).is_some_and(|blocks| blocks.contains(block));
            pending.extend(predecessors[block].iter().filter(passes).map(|block| (*block, variable)));
        }
    }
    live
}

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
