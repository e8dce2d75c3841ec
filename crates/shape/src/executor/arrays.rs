//! Arrays within cells of known size, at an index that the shape does not know.
//!
//! An array of numbers is arbitrary. In any other, each element is a case of its own. That the index is in range is left
//! to the integer program.

use chora_program::edit::compare;
use chora_program::{Comparison, Expr, ExprKind, Fault, Field, IntType, Location, Scalar, Type};

use super::memory::unmodelled;
use super::{Executor, Outcome, Path, Stop};
use crate::code::{conditional, integer};
use crate::value::{Atom, Number, Value};

/// Of an array whose elements are cases.
pub const MOST_ELEMENTS: i64 = 16;

const OUT_OF_RANGE: Fault = Fault::InvalidAccess(None);
const UNKNOWN_ARRAY: &str = "a varying index into a large array, or one of varying size";

impl<'p> Executor<'_, 'p> {
    /// The value of an index. If that is open, the path is split.
    pub(super) fn index(
        &mut self,
        path: &mut Path<'p>,
        (pointer, index, scale): (Value, &'p Expr, i64),
        at: Location,
    ) -> Outcome<'p, i128> {
        if let Some(chosen) = path.choice(index) {
            return Ok(chosen);
        }
        match self.value(path, index)? {
            Value::Number(Number { atom: Atom::Constant(index), .. }) => Ok(index),
            Value::Number(number) => match self.bytes_ahead(path, pointer, at)?.checked_div(scale) {
                Some(elements @ 1..=MOST_ELEMENTS) => {
                    Err(Stop::Enumerate(index, number, self.last_link(path, pointer, scale).unwrap_or(elements)))
                }
                _ => Err(unmodelled(UNKNOWN_ARRAY, at)),
            },
            _ => Err(unmodelled(UNKNOWN_ARRAY, at)),
        }
    }

    /// The last index of the array of pointers that starts here within a struct. What follows it is no element.
    fn last_link(&self, path: &Path, pointer: Value, scale: i64) -> Option<i64> {
        let (Value::Pointer(target, start), types) = (pointer, &self.subject.program.types) else { return None };
        let fields = &types.layout(path.heap.cell(target.node()?)?.block.record?).ok()?.fields;
        let is_array = |field: &&Field| field.offset as i64 == start && matches!(types[field.ty], Type::Array(..));
        let size = types.size_of(&types[fields.iter().find(is_array)?.ty]).ok()?;
        Some(size as i64 / scale - 1).filter(|last| *last >= 0)
    }

    /// From the pointer to the end of its cell. To move a pointer that has none is no fault.
    fn bytes_ahead(&self, path: &Path, pointer: Value, at: Location) -> Outcome<'p, i64> {
        match self.locate(path, pointer, 0, false, at) {
            Ok((id, bytes)) => Ok(path.heap.cell(id).map_or(0, |cell| cell.block.size - bytes.start)),
            Err(Stop::Fault(..)) => Err(Stop::Fault(OUT_OF_RANGE, at)),
            Err(stop) => Err(stop),
        }
    }

    /// Goes on with each value of the index from 0 to `most`.
    pub(super) fn enumerate(&mut self, path: &Path<'p>, index: &'p Expr, value: Number, most: i64) {
        for choice in (0..=most.into()).filter(|choice| value.ty.contains(*choice)) {
            let is_chosen = compare(Comparison::Equal, value.expr(), integer(choice, value.ty));
            let [cursor, otherwise] = self.writer.code.branch(is_chosen.clone());
            let mut case = Path { cursor, ..path.clone() };
            case.choices.push((index, choice));
            case.learn(&is_chosen, true);
            self.paths.push(case);
            self.writer.code.cursor = otherwise;
        }
        self.fault(path, OUT_OF_RANGE, index.at);
    }

    /// If the address is that of a number at an open index, the start and the bytes of its array. The array is taken to
    /// end before the next pointer in its cell.
    pub(super) fn integer_elements(
        &mut self,
        path: &mut Path<'p>,
        address: &'p Expr,
        ty: Scalar,
        writes: bool,
        at: Location,
    ) -> Outcome<'p, Option<(Value, i64)>> {
        let width = ty.size(self.subject.program.data_model) as i64;
        let ExprKind::Offset { pointer, index, scale, .. } = &address.kind else { return Ok(None) };
        if matches!(index.kind, ExprKind::Int(_))
            || *scale != width
            || [Scalar::Pointer, Scalar::Int(IntType::BOOL)].contains(&ty)
        {
            return Ok(None);
        }
        let (start, value) = (self.value(path, pointer)?, self.value(path, index)?);
        let Value::Number(value @ Number { atom: Atom::Register(_), .. }) = value else { return Ok(None) };
        let ahead = self.bytes_ahead(path, start, at)?;
        let (id, range) = self.locate(path, start, ahead, writes, at)?;
        let mut fields = path.heap.cell(id).into_iter().flat_map(|cell| cell.fields.range(range.clone()));
        let end = fields.find(|(_, value)| value.ty() == Scalar::Pointer).map_or(range.end, |(offset, _)| *offset);
        let last = (end - range.start) / width - 1;
        if last < 0 {
            return Err(unmodelled(UNKNOWN_ARRAY, at));
        }
        let (zero, last) = (integer(0, value.ty), integer(value.ty.highest().min(last.into()), value.ty));
        let is_below_end = compare(Comparison::LessOrEqual, value.expr(), last);
        let is_natural = compare(Comparison::GreaterOrEqual, value.expr(), zero);
        let [inside, outside] =
            self.writer.code.branch(conditional(is_natural, is_below_end, integer(0, IntType::INT)));
        let statement = self.writer.code.at;
        self.writer.code.cursor = outside;
        self.fault(path, OUT_OF_RANGE, at);
        (self.writer.code.cursor, self.writer.code.at) = (inside, statement);
        Ok(Some((start, end - range.start)))
    }
}
