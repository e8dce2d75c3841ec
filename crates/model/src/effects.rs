//! The tracked cells outside its own frame that each function may use, through its callees too.

use std::collections::BTreeSet;

use super::cells::{Cell, Cells, is_global};
use chora_program::{CallGraph, Callee, ExprKind, FunctionId, Program, StatementKind};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Effects {
    /// Read or written.
    pub globals: BTreeSet<Cell>,
    /// Globals, and what its own pointer parameters point to.
    pub written: BTreeSet<Cell>,
}

pub fn effects(program: &Program, calls: &CallGraph, cells: &Cells) -> Vec<Effects> {
    let mut effects = vec![Effects::default(); program.functions.len()];
    for component in calls.components() {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for function in component {
                let found = of_function(program, calls, cells, &effects, *function);
                changed |= found != effects[function.index()] && calls.is_recursive(*function);
                effects[function.index()] = found;
            }
        }
    }
    effects
}

fn of_function(program: &Program, calls: &CallGraph, cells: &Cells, known: &[Effects], id: FunctionId) -> Effects {
    let function = program.function(id);
    if !function.has_body() {
        let globals: BTreeSet<_> = cells.globals(program).collect();
        return Effects { written: globals.clone(), globals };
    }
    let (mut used, mut written) = (BTreeSet::new(), BTreeSet::new());
    for expression in function.expressions() {
        expression.walk(&mut |part| {
            if let ExprKind::Read(variable) | ExprKind::AddressOf(variable) = part.kind {
                used.insert(Cell::Variable(variable));
            }
        });
    }
    for statement in function.statements() {
        written.extend(statement.target().map(Cell::Variable));
        match &statement.kind {
            StatementKind::Store { address, .. } => written.extend(cells.at(address)),
            StatementKind::Declare(variable) => written.extend([Cell::Variable(*variable)]),
            StatementKind::Call { callee: Callee::Direct(callee), arguments, .. } => {
                for (parameter, argument) in program.function(*callee).parameters.iter().zip(arguments) {
                    if known[callee.index()].written.contains(&Cell::Pointee(*parameter)) {
                        written.extend(cells.at(argument));
                    }
                }
            }
            _ => {}
        }
    }
    for callee in calls.callees(id) {
        used.extend(&known[callee.index()].globals);
        written.extend(known[callee.index()].written.iter().filter(|cell| is_global(program, **cell)));
    }
    written.retain(|cell| {
        cells.type_of(*cell).is_some() && (matches!(cell, Cell::Pointee(_)) || is_global(program, *cell))
    });
    used.extend(&written);
    used.retain(|cell| cells.type_of(*cell).is_some() && is_global(program, *cell));
    Effects { globals: used, written }
}
