//! Loads, stores and copies. An access is valid if it lies within a cell; a summary is unfolded first.

use std::collections::BTreeMap;
use std::ops::Range;

use chora_program::{
    Access, DataModel, Expr, ExprKind, Fault, IntType, InvalidAccess, Location, Program, RecordId, Scalar, Storage,
    Type, TypeId, Unmodelled, VariableId, edit,
};

use super::{Executor, Outcome, Path, Stop};
use crate::heap::{Block, Cell, Heap, Node, Origin, Root};
use crate::scalars;
use crate::value::{Known, NodeId, Number, Target, Value};

pub fn unmodelled<'p>(construct: &str, at: Location) -> Stop<'p> {
    Stop::Fault(Unmodelled::Construct(construct.to_owned()).into(), at)
}

impl Cell {
    /// The fields that share a byte with the range.
    fn overlapping(&self, bytes: &Range<i64>, data_model: DataModel) -> Vec<(i64, Value)> {
        let before_end = self.fields.range(..bytes.end).map(|(field, value)| (*field, *value));
        before_end.filter(|(field, value)| !bytes.is_empty() && field + value.width(data_model) > bytes.start).collect()
    }

    /// Removes the fields in the range. What is left of one that sticks out is arbitrary.
    fn clear(&mut self, bytes: &Range<i64>, data_model: DataModel) {
        for (field, value) in self.overlapping(bytes, data_model) {
            self.fields.remove(&field);
            self.block.is_zeroed &= bytes.start <= field && field + value.width(data_model) <= bytes.end;
        }
    }

    /// Makes fields of these scalars of a zeroed cell, so that its shape does not depend on which have been set.
    pub(super) fn spell_out_zeros(&mut self, program: &Program, scalars: Vec<(i64, TypeId)>) {
        for (offset, ty) in scalars {
            let Some(zero) = program.types[ty].scalar().map(Value::zero) else { continue };
            let bytes = offset..offset + zero.width(program.data_model);
            if self.block.is_zeroed
                && bytes.end <= self.block.size
                && self.overlapping(&bytes, program.data_model).is_empty()
            {
                self.fields.insert(offset, zero);
            }
        }
    }

    /// Notes the struct that the cell is used as, unless it has one or is of another size.
    pub(super) fn use_as(&mut self, program: &Program, record: RecordId) {
        let fills_block = program.types.layout(record).is_ok_and(|layout| layout.size as i64 == self.block.size);
        if self.block.record.is_none() && fills_block {
            self.block.record = Some(record);
            self.spell_out_zeros(program, scalars::of_record(&program.types, record));
        }
    }

    /// Clears the range, whose bytes are then 0 or arbitrary.
    fn overwrite(&mut self, bytes: &Range<i64>, is_zero: bool, data_model: DataModel) {
        self.clear(bytes, data_model);
        // Of a block whose size is not known, no byte can be accessed.
        self.block.is_zeroed = is_zero && (self.block.is_zeroed || *bytes == (0..self.block.size));
    }
}

impl Heap {
    /// Gives a variable in memory its object, and a static register its first value.
    pub fn declare(&mut self, program: &Program, id: VariableId) -> Value {
        let variable = program.variable(id);
        let value = match variable.storage {
            Storage::Register(ty) => Value::zero(ty),
            Storage::Memory { size, .. } => {
                let origin = if program.is_root(id) { Origin::Variable(id) } else { Origin::Temporary };
                let block = Block {
                    is_zeroed: variable.frame.is_none() && !is_literal(program, id),
                    record: if let Type::Record(record) = program.types[variable.ty] { Some(record) } else { None },
                    ..Block::new(origin, i64::try_from(size).unwrap_or(0))
                };
                let (mut cell, mut links) =
                    (Cell { block, fields: BTreeMap::new() }, scalars::of_type(&program.types, variable.ty));
                links.retain(|(_, ty)| program.types.pointed_struct(&program.types[*ty]).is_some());
                cell.spell_out_zeros(program, links);
                Value::Pointer(Target::first(self.add(Node::Cell(cell))), 0)
            }
        };
        self.roots.insert(Root::Variable(id), value);
        value
    }
}

/// The contents of a string literal are not kept.
pub fn is_literal(program: &Program, id: VariableId) -> bool {
    let variable = program.variable(id);
    variable.name.is_none() && variable.frame.is_none() && !program.types.has_pointer_part(variable.ty)
}

impl<'p> Executor<'_, 'p> {
    /// The cell that has `length` bytes at the pointer, and their range in it.
    pub(super) fn locate(
        &self,
        path: &Path,
        pointer: Value,
        length: i64,
        writes: bool,
        at: Location,
    ) -> Outcome<'p, (NodeId, Range<i64>)> {
        let invalid = |how| Err(Stop::Fault(Fault::InvalidAccess(how), at));
        let (id, end, offset) = match pointer {
            Value::Pointer(Target::Node(id, end), offset) => (id, end, offset),
            Value::Pointer(Target::Null, _) => return invalid(Some(InvalidAccess::Null).filter(|_| length > 0)),
            Value::Pointer(Target::Dangling, _) => {
                return invalid(Some(InvalidAccess::Dangling).filter(|_| length > 0));
            }
            Value::Number(_) | Value::Function(_) | Value::Unknown(_) => return invalid(None),
        };
        let Some(Cell { block, .. }) = path.heap.cell(id) else { return Err(Stop::Unfold(id, end)) };
        // The start fills the statics that are read-only afterwards.
        let program = self.subject.program;
        let is_constant = matches!(block.origin, Origin::Variable(id) if program.extent(id, true).is_none());
        let is_read_only = block.is_frozen || is_constant && path.point().function != program.start;
        if block.origin == Origin::Outside || offset < 0 || offset + length > block.size || writes && is_read_only {
            return invalid(None);
        }
        Ok((id, offset..offset + length))
    }

    pub(super) fn load(&mut self, path: &mut Path, pointer: Value, ty: Scalar, at: Location) -> Outcome<'p, Value> {
        let data_model = self.subject.program.data_model;
        let (id, bytes) = self.locate(path, pointer, ty.size(data_model) as i64, false, at)?;
        let Some(cell) = path.heap.cell_mut(id) else { return Ok(Value::Unknown(ty)) };
        let found = cell.overlapping(&bytes, data_model);
        match (&found[..], ty) {
            ([], _) if cell.block.is_zeroed => Ok(Value::zero(ty)),
            ([(field, value)], _) if *field == bytes.start && value.ty() == ty => Ok(self.materialised(*value)),
            (_, Scalar::Int(IntType::BOOL)) if self.subject.property.concerns_memory() => {
                Err(Stop::Fault(Fault::InvalidBool, at))
            }
            ([(field, Value::Number(number))], Scalar::Int(to))
                if *field == bytes.start && number.ty.bits == to.bits =>
            {
                let converted = Expr { kind: ExprKind::Convert(number.expr().into()), ..edit::integer(0, ty) };
                Ok(Value::Number(match number.known {
                    Known::Exactly(value) => Number::exactly(to.wrap(value), to),
                    Known::NonZero | Known::Nothing => self.writer.code.define(converted, to),
                }))
            }
            (_, Scalar::Pointer) => Ok(Value::Unknown(ty)),
            _ => self.reveal_address(at).map(|()| self.materialised(Value::Unknown(ty))),
        }
    }

    /// An unknown integer gets a register.
    pub(super) fn materialised(&mut self, value: Value) -> Value {
        if let Value::Unknown(Scalar::Int(ty)) = value { Value::Number(self.writer.code.arbitrary(ty)) } else { value }
    }

    pub(super) fn store(
        &mut self,
        path: &mut Path,
        pointer: Value,
        value: Value,
        access: Access,
        at: Location,
    ) -> Outcome<'p, ()> {
        let program = self.subject.program;
        let (id, bytes) = self.locate(path, pointer, value.width(program.data_model), true, at)?;
        let Some(cell) = path.heap.cell_mut(id) else { return Ok(()) };
        cell.clear(&bytes, program.data_model);
        let is_useless = matches!(value, Value::Unknown(_))
            || matches!(cell.block.origin, Origin::Variable(id) if is_literal(program, id));
        if cell.block.is_zeroed || !is_useless {
            cell.fields.insert(bytes.start, value);
        }
        access.field.into_iter().for_each(|field| cell.use_as(program, field.record));
        Ok(())
    }

    pub(super) fn fill(
        &mut self,
        path: &mut Path,
        pointer: Value,
        is_zero: bool,
        length: i64,
        at: Location,
    ) -> Outcome<'p, ()> {
        let (id, bytes) = self.locate(path, pointer, length, true, at)?;
        if let Some(cell) = path.heap.cell_mut(id) {
            cell.overwrite(&bytes, is_zero, self.subject.program.data_model);
        }
        Ok(())
    }

    /// Makes all of the object arbitrary.
    pub(super) fn forget_contents(&self, path: &mut Path, pointer: Value, at: Location) -> Outcome<'p, ()> {
        let (id, _) = self.locate(path, pointer, 0, false, at)?;
        if let Some(cell) = path.heap.cell_mut(id) {
            (cell.fields, cell.block.is_zeroed) = (Default::default(), false);
        }
        Ok(())
    }

    /// The fields that lie wholly in the source range are copied.
    pub(super) fn copy(
        &mut self,
        path: &mut Path,
        target: Value,
        source: Value,
        length: i64,
        at: Location,
    ) -> Outcome<'p, ()> {
        let data_model = self.subject.program.data_model;
        let ((from, read), (to, written)) =
            (self.locate(path, source, length, false, at)?, self.locate(path, target, length, true, at)?);
        let Some(source) = path.heap.cell(from) else { return Ok(()) };
        let is_inside =
            |(field, value): &(i64, Value)| read.start <= *field && field + value.width(data_model) <= read.end;
        let (inside, cut): (Vec<_>, Vec<_>) = source.overlapping(&read, data_model).into_iter().partition(is_inside);
        let is_zero = source.block.is_zeroed && cut.is_empty();
        if let Some(cell) = path.heap.cell_mut(to) {
            cell.overwrite(&written, is_zero, data_model);
            cell.fields.extend(inside.into_iter().map(|(field, value)| (field - read.start + written.start, value)));
        }
        Ok(())
    }
}
