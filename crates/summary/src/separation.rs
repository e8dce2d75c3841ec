//! Which objects must be distinct for a contract to hold of a caller that the program does not have.
//!
//! The model treats the integer behind a pointer parameter as a variable of its own once it has shown that no call
//! in the program passes an alias. Over-approximate: a listed pair may be idle, but no needed one is missing.

use std::collections::BTreeSet;

use chora_model::{Cell, Model, ProcedureId, Role};
use chora_program::{
    Builtin, CallGraph, Callee, Expr, ExprKind, Program, Scalar, Statement, StatementKind, Storage, VariableId,
};

pub struct Separation {
    /// Each pointer parameter, with the objects that it must not point to. A pair of parameters is listed once.
    pub distinct: Vec<(VariableId, Vec<Cell>)>,
    /// The tracked objects behind parameters, if the procedure also writes where the model cannot follow. No other
    /// pointer may lead to them.
    pub exclusive: Vec<Cell>,
}

impl Separation {
    pub fn of(program: &Program, calls: &CallGraph, model: &Model, id: ProcedureId) -> Self {
        let procedure = model.procedure(id);
        let cell = |role| if let Role::Cell(cell) = role { Some(cell) } else { None };
        let tracked: Vec<_> = procedure.inputs.iter().filter_map(|input| cell(model.variable(*input).role)).collect();
        let is_pointer = |id: &VariableId| program.variable(*id).storage == Storage::Register(Scalar::Pointer);
        let parameters = &program.function(procedure.function).parameters;
        let pointers: Vec<_> = parameters.iter().copied().filter(is_pointer).collect();
        if pointers.is_empty() {
            return Self { distinct: vec![], exclusive: vec![] };
        }
        let followed: BTreeSet<_> = model.variables.iter().filter_map(|variable| cell(variable.role)).collect();
        let functions = calls.reachable_from(procedure.function);
        let mut statements = functions.iter().flat_map(|id| program.function(*id).statements());
        let writes_elsewhere = statements.any(|statement| writes_through_unknown(program, statement, &followed));
        let may_be_written = |object: Cell| match tracked.contains(&object) {
            true => procedure.outputs.iter().any(|output| model.variable(output.variable).role == Role::Cell(object)),
            false => writes_elsewhere,
        };

        // The contract says nothing of an untracked object, so only a write to that one matters.
        let conflicts = |[one, other]: [Cell; 2]| {
            (tracked.contains(&one) && may_be_written(other)) || (tracked.contains(&other) && may_be_written(one))
        };
        let globals = tracked.iter().copied().filter(|cell| program.variable(cell.variable()).frame.is_none());
        let mut distinct = Vec::new();
        for (index, pointer) in pointers.iter().enumerate() {
            let others = pointers[index + 1..].iter().map(|later| Cell::Pointee(*later)).chain(globals.clone());
            let others: Vec<_> = others.filter(|other| conflicts([Cell::Pointee(*pointer), *other])).collect();
            if !others.is_empty() {
                distinct.push((*pointer, others));
            }
        }
        let exclusive = tracked.iter().copied().filter(|cell| writes_elsewhere && matches!(cell, Cell::Pointee(_)));
        Self { distinct, exclusive: exclusive.collect() }
    }
}

fn writes_through_unknown(program: &Program, statement: &Statement, followed: &BTreeSet<Cell>) -> bool {
    let is_unknown = |mut address: &Expr| {
        while let ExprKind::Offset { pointer, .. } = &address.kind {
            address = pointer;
        }
        match address.kind {
            ExprKind::AddressOf(_) => false,
            ExprKind::Read(pointer) => !followed.contains(&Cell::Pointee(pointer)),
            _ => true,
        }
    };
    match &statement.kind {
        StatementKind::Store { address, .. } => is_unknown(address),
        StatementKind::Builtin { builtin, arguments, .. } => {
            !matches!(builtin, Builtin::MemCompare | Builtin::StringLength | Builtin::Print)
                && arguments.first().is_some_and(|first| first.ty == Scalar::Pointer && is_unknown(first))
        }
        StatementKind::Call { callee: Callee::Direct(callee), .. } => !program.function(*callee).has_body(),
        _ => false,
    }
}
