//! Pointers in fields that are overwritten before they are read, as the old `p->next` in `p->next = f(p->next)`.
//!
//! Such a pointer would be a cutpoint of a call, and follow its target through all that the callee does. Aliases are
//! ignored here: forgetting a field is always sound.

use std::collections::BTreeSet;

use chora_program::{
    Block, Builtin, Callee, Expr, ExprKind, Function, FunctionId, Program, Scalar, Statement, StatementKind,
    Terminator, VariableId,
};

use crate::heap::{Heap, Holder, Root};
use crate::subject::{Point, Subject};
use crate::value::Value;

/// A pointer variable, and an offset from where it points.
type Field = (VariableId, i64);
/// `None` stands for all fields, as where the run ends.
type Fields = Option<BTreeSet<Field>>;

pub struct Overwritten<'p> {
    program: &'p Program,
    /// At the start of each block of each function.
    at_starts: Vec<Vec<Fields>>,
}

impl<'p> Overwritten<'p> {
    /// The greatest fixed point.
    pub fn of(program: &'p Program) -> Self {
        let at_starts = program.functions.iter().map(|function| vec![None; function.blocks.len()]).collect();
        let (mut this, mut has_changed) = (Self { program, at_starts }, true);
        while std::mem::take(&mut has_changed) {
            for (id, function) in program.function_ids().zip(&program.functions) {
                for (index, block) in function.blocks.iter().enumerate().rev() {
                    let old = &this.at_starts[id.index()][index];
                    let new = common(old.clone(), &this.before(id, block, 0));
                    has_changed |= new != *old;
                    this.at_starts[id.index()][index] = new;
                }
            }
        }
        this
    }

    fn before(&self, function: FunctionId, block: &Block, index: usize) -> Fields {
        let next = block.terminator.successors().into_iter().map(|to| &self.at_starts[function.index()][to.index()]);
        let at_end = matches!(block.terminator, Terminator::Return { .. }).then(BTreeSet::new);
        let mut fields = next.fold(at_end, common)?;
        block.terminator.expression().into_iter().for_each(|expression| read(&mut fields, expression));
        for statement in block.statements[index..].iter().rev() {
            self.step_back(&mut fields, statement)?;
        }
        Some(fields)
    }

    /// `None` if the statement is not known to return.
    fn step_back(&self, fields: &mut BTreeSet<Field>, statement: &Statement) -> Option<()> {
        let of_target: BTreeSet<_>;
        (of_target, *fields) = fields.iter().partition(|(variable, _)| Some(*variable) == statement.target());
        match &statement.kind {
            StatementKind::Assign(_, Expr { kind: ExprKind::Read(source), .. }) => {
                fields.extend(of_target.into_iter().map(|(_, offset)| (*source, offset)));
            }
            StatementKind::Store { address, value, .. } if value.ty == Scalar::Pointer => fields.extend(field(address)),
            StatementKind::Call { callee, arguments, .. } => {
                for (index, argument) in arguments.iter().enumerate() {
                    let Some((variable, start)) = field(argument) else { continue };
                    fields.retain(|(other, _)| *other != variable);
                    if let Callee::Direct(callee) = callee {
                        fields.extend(self.of_parameter(*callee, index)?.into_iter().map(|at| (variable, start + at)));
                    }
                }
            }
            StatementKind::Builtin { builtin: Builtin::MemMove(_), arguments, .. } => {
                fields.retain(|(variable, _)| arguments.iter().filter_map(field).all(|(other, _)| other != *variable));
            }
            _ => {}
        }
        statement.expressions().into_iter().for_each(|expression| read(fields, expression));
        Some(())
    }

    fn of_parameter(&self, callee: FunctionId, index: usize) -> Option<Vec<i64>> {
        let parameter = self.program.function(callee).parameters.get(index);
        let Some(fields) = self.at_starts[callee.index()].get(Function::ENTRY.index()) else { return Some(Vec::new()) };
        Some(fields.as_ref()?.iter().filter(|(id, _)| Some(id) == parameter).map(|(_, offset)| *offset).collect())
    }

    /// The fields that are of no use once the arguments of the `call` are in the heap. Nothing but those arguments may
    /// lead the callee to them.
    pub fn at_call(&self, subject: &Subject, heap: &Heap, call: Point, callee: FunctionId) -> Vec<Holder> {
        let block = self.program.function(call.function).block(call.block);
        let later = self.before(call.function, block, call.index + 1).unwrap_or_default().into_iter();
        let later = later.filter(|(variable, _)| block.statements[call.index].target() != Some(*variable));
        let parameters = 0..self.program.function(callee).parameters.len();
        let within = parameters.flat_map(|index| {
            self.of_parameter(callee, index).into_iter().flatten().map(move |offset| (Root::Argument(index), offset))
        });
        let statics = &subject.outline(callee).statics;
        let is_passed =
            |root| matches!(root, Root::Argument(_)) || matches!(root, Root::Variable(id) if statics.contains(&id));
        let stale = |(root, offset): (Root, i64)| {
            let Value::Pointer(target, start) = *heap.roots.get(&root)? else { return None };
            let (node, mut without) = (target.node()?, heap.clone());
            let holder = Holder::Field(node, start + offset);
            *without.value_mut(holder).filter(|value| value.target().is_some())? = Value::Unknown(Scalar::Pointer);
            without.roots.retain(|other, _| is_passed(*other) && (*other != root || matches!(root, Root::Variable(_))));
            (!without.reachable().contains(&node)).then_some(holder)
        };
        later.map(|(variable, offset)| (Root::Variable(variable), offset)).chain(within).filter_map(stale).collect()
    }
}

fn common(first: Fields, second: &Fields) -> Fields {
    match (first, second) {
        (Some(first), Some(second)) => Some(&first & second),
        (first, second) => first.or_else(|| second.clone()),
    }
}

fn read(fields: &mut BTreeSet<Field>, expression: &Expr) {
    expression.walk(&mut |part| {
        if let ExprKind::Load(address, _) = &part.kind
            && let Some(field) = field(address)
        {
            fields.remove(&field);
        }
    });
}

/// What an address such as `&p->next` names.
fn field(address: &Expr) -> Option<Field> {
    match &address.kind {
        ExprKind::Read(variable) | ExprKind::AddressOf(variable) if address.ty == Scalar::Pointer => {
            Some((*variable, 0))
        }
        ExprKind::Offset { pointer, index, scale, .. } => {
            let ((variable, start), ExprKind::Int(index)) = (field(pointer)?, &index.kind) else { return None };
            let offset = i32::try_from(index.checked_mul((*scale).into())? + i128::from(start)).ok()?;
            Some((variable, offset.into()))
        }
        _ => None,
    }
}
