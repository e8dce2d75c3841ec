//! Which register variables cannot bear on the property, such as counters that are only printed.
//!
//! The model leaves them arbitrary. That only adds runs, so a mistake here can lose a proof but not make one.

use std::collections::{BTreeMap, BTreeSet};

use super::cells::Cells;
use chora_program::{
    CallGraph, Callee, Expr, ExprKind, Fault, FunctionId, Program, Property, StatementKind, Storage, Terminator,
    Treatment, VariableId,
};

/// Those from which no value flows to a condition, to tracked memory or, for no-overflow, to a signed operation.
pub fn irrelevant(program: &Program, calls: &CallGraph, cells: &Cells, property: Property) -> Vec<VariableId> {
    let mut flows = Flows { program, calls, cells, sources: BTreeMap::new() };
    for id in program.function_ids() {
        flows.in_function(id);
        if property.treats(&Fault::Overflow) == Treatment::Violation {
            let expressions = program.function(id).expressions();
            expressions.filter(|value| may_overflow(value)).for_each(|value| flows.add(Holder::Property, value));
        }
    }
    let (mut reached, mut pending) = (BTreeSet::new(), vec![Holder::Property]);
    while let Some(holder) = pending.pop() {
        pending.extend(flows.sources.get(&holder).into_iter().flatten().filter(|source| reached.insert(**source)));
    }
    let registers = (0..program.variables.len()).map(VariableId::new);
    let registers = registers.filter(|id| matches!(program.variable(*id).storage, Storage::Register(_)));
    registers.filter(|id| !reached.contains(&Holder::Variable(*id))).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Property,
    /// All cells, sizes and offsets.
    Memory,
    Variable(VariableId),
    Result(FunctionId),
}

struct Flows<'a> {
    program: &'a Program,
    calls: &'a CallGraph,
    cells: &'a Cells,
    /// What the value of each holder is computed from.
    sources: BTreeMap<Holder, Vec<Holder>>,
}

impl Flows<'_> {
    fn link(&mut self, holder: Holder, source: Holder) {
        self.sources.entry(holder).or_default().push(source);
    }

    fn add(&mut self, holder: Holder, value: &Expr) {
        value.walk(&mut |part| {
            if let ExprKind::Read(variable) = part.kind {
                self.link(holder, Holder::Variable(variable));
            } else if let ExprKind::Load(..) = part.kind {
                self.link(holder, Holder::Memory);
            }
        });
    }

    fn in_function(&mut self, id: FunctionId) {
        let function = self.program.function(id);
        for statement in function.statements() {
            match &statement.kind {
                StatementKind::Assign(target, value) => self.add(Holder::Variable(*target), value),
                StatementKind::Assume { condition, .. } | StatementKind::Assert { condition, .. } => {
                    self.add(Holder::Property, condition)
                }
                StatementKind::Store { address, value, .. } if self.cells.at(address).is_some() => {
                    self.add(Holder::Property, value);
                }
                StatementKind::Store { .. } | StatementKind::Builtin { .. } => {
                    statement.expressions().into_iter().for_each(|value| self.add(Holder::Memory, value));
                    statement
                        .target()
                        .into_iter()
                        .for_each(|result| self.link(Holder::Variable(result), Holder::Memory));
                }
                // Hints for a counterexample list every input.
                StatementKind::Input { target, .. } => self.link(Holder::Property, Holder::Variable(*target)),
                StatementKind::Call { result, callee: Callee::Direct(callee), arguments, .. } => {
                    self.call(*callee, arguments, *result);
                }
                StatementKind::Call { result, arguments, .. } => {
                    self.calls.address_taken().iter().for_each(|callee| self.call(*callee, arguments, *result));
                }
                _ => {}
            }
        }
        for block in &function.blocks {
            match &block.terminator {
                Terminator::Branch { condition, .. } => self.add(Holder::Property, condition),
                Terminator::Return { value: Some(value), .. } => self.add(Holder::Result(id), value),
                _ => {}
            }
        }
    }

    fn call(&mut self, callee: FunctionId, arguments: &[Expr], result: Option<VariableId>) {
        for (parameter, argument) in self.program.function(callee).parameters.iter().zip(arguments) {
            self.add(Holder::Variable(*parameter), argument);
        }
        if let Some(result) = result {
            self.link(Holder::Variable(result), Holder::Result(callee));
        }
    }
}

fn may_overflow(value: &Expr) -> bool {
    let is_arithmetic = matches!(value.kind, ExprKind::Unary(..) | ExprKind::Binary(..));
    is_arithmetic && value.ty.as_int().is_some_and(|ty| ty.signed) || value.operands().into_iter().any(may_overflow)
}
