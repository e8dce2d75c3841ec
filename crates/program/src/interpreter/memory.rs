//! All objects of a run, and what may be done with pointers into them.

use std::cmp::Ordering;

use super::arithmetic::wrap;
use super::ending::{Step, end, fail};
use super::object::{Fix, Object, Owner};
use super::{ADDRESS_MARGIN, Ending, MEMORY_LIMIT, Value};
use crate::{DataModel, Fault, IntType, InvalidAccess, Scalar, Unmodelled};

/// The place of one scalar in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub pointer: Value,
    pub ty: Scalar,
    /// The size of the type.
    pub(super) length: u32,
}

impl Cell {
    #[inline(always)]
    pub(super) fn new(pointer: Value, ty: Scalar, data_model: DataModel) -> Self {
        Self { pointer, ty, length: ty.size(data_model) as u32 }
    }

    /// Whether it lies in one of the first `count` objects that the run made.
    #[inline(always)]
    pub fn is_among_first(self, count: u32) -> bool {
        self.pointer.serial().is_some_and(|serial| serial < count)
    }

    pub fn overlaps(self, other: Self) -> bool {
        let distance = i64::from(other.pointer.offset()) - i64::from(self.pointer.offset());
        same_object(self.pointer, other.pointer)
            && -i64::from(other.length) < distance
            && distance < i64::from(self.length)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Memory {
    /// The unsigned type as wide as a pointer.
    pub address: IntType,
    pub objects: Vec<Object>,
    free_slots: Vec<usize>,
    /// How many objects have been made. A pointer holds its object's number, so reusing a slot revives none.
    pub made: u32,
    /// How many allocated blocks are live.
    pub blocks: usize,
    /// The pointer and the length of the latest access that was out of bounds.
    pub refused: std::cell::Cell<Option<(Value, u64)>>,
    piece_bytes: usize,
    /// By how much the pieces have grown in all, those of ended objects included.
    pub grown_bytes: u64,
    /// The most bytes that the pieces may take up.
    pub limit: usize,
}

impl Memory {
    pub fn new(data_model: DataModel) -> Self {
        let address = IntType { bits: data_model.word_bits(), signed: false };
        Self {
            address,
            objects: Vec::new(),
            free_slots: Vec::new(),
            made: 0,
            blocks: 0,
            refused: None.into(),
            piece_bytes: 0,
            grown_bytes: 0,
            limit: MEMORY_LIMIT,
        }
    }

    pub fn footprint(&self) -> usize {
        self.piece_bytes + self.objects.len() * size_of::<Object>()
    }

    pub fn allocate(&mut self, owner: Owner, size: u64, zeroed: bool) -> Step<Value> {
        if size > i32::MAX as u64 || self.made == u32::MAX {
            return end(Ending::OutOfMemory);
        }
        let object = Object::new(owner, self.made, size as u32, zeroed);
        self.made += 1;
        self.blocks += usize::from(matches!(owner, Owner::Heap(_)));
        let Some(slot) = self.free_slots.pop() else { return Ok(self.add(object)) };
        let pointer = Value::pointer(slot, object.serial);
        self.objects[slot] = object;
        Ok(pointer)
    }

    /// Makes an object that counts as having been there from the start.
    pub fn discover(&mut self, size: u32) -> Value {
        self.add(Object::new(Owner::Other, 0, size, false))
    }

    fn add(&mut self, object: Object) -> Value {
        let pointer = Value::pointer(self.objects.len(), object.serial);
        self.objects.push(object);
        pointer
    }

    pub fn release(&mut self, pointer: Value) {
        if let Some(slot) = self.live_slot(pointer) {
            self.blocks -= usize::from(matches!(self.objects[slot].owner, Owner::Heap(_)));
            self.clear(slot, false);
            (self.objects[slot].owner, self.objects[slot].size) = (Owner::Nobody, 0);
            self.free_slots.push(slot);
        }
    }

    /// Makes all of an object unset.
    pub fn forget(&mut self, pointer: Value) {
        if let Some(slot) = self.live_slot(pointer) {
            self.clear(slot, false);
        }
    }

    /// Returns whether it was.
    pub fn set_read_only(&mut self, pointer: Value, is_read_only: bool) -> bool {
        self.live_slot(pointer)
            .is_some_and(|slot| std::mem::replace(&mut self.objects[slot].is_read_only, is_read_only))
    }

    fn clear(&mut self, slot: usize, zeroed: bool) {
        self.piece_bytes -= self.objects[slot].footprint();
        self.objects[slot].clear(zeroed);
    }

    pub fn object(&self, pointer: Value) -> Option<&Object> {
        self.live_slot(pointer).map(|slot| &self.objects[slot])
    }

    #[inline(always)]
    pub fn live_slot(&self, pointer: Value) -> Option<usize> {
        let slot = pointer.kind.wrapping_sub(1) as usize;
        let object = self.objects.get(slot)?;
        (object.serial == (pointer.bits >> 32) as u32 && !matches!(object.owner, Owner::Nobody)).then_some(slot)
    }

    /// The slot and offset of a range that lies within a live object.
    #[inline(always)]
    fn locate(&self, pointer: Value, length: u64) -> Step<(usize, u32)> {
        let Some(slot) = self.live_slot(pointer) else {
            return fail(Fault::InvalidAccess(Some(match pointer.serial() {
                Some(_) => InvalidAccess::Dangling,
                None if pointer.is_number() && pointer.bits <= ADDRESS_MARGIN.into() => InvalidAccess::Null,
                None => InvalidAccess::NoObject,
            })));
        };
        let offset = pointer.offset() as u32;
        if u64::from(offset).saturating_add(length) > u64::from(self.objects[slot].size) {
            self.refused.set(Some((pointer, length)));
            return fail(Fault::InvalidAccess(Some(InvalidAccess::OutOfBounds)));
        }
        Ok((slot, offset))
    }

    #[inline(always)]
    pub fn locate_writable(&self, pointer: Value, length: u64) -> Step<(usize, u32)> {
        let (slot, offset) = self.locate(pointer, length)?;
        if self.objects[slot].is_read_only {
            return fail(Fault::InvalidAccess(Some(InvalidAccess::ReadOnly)));
        }
        Ok((slot, offset))
    }

    pub fn check_access(&self, pointer: Value, length: u64) -> Step {
        self.locate(pointer, length).map(drop)
    }

    /// The value in a cell, which may be absent.
    #[inline(always)]
    pub fn load(&self, cell: Cell, fix: Fix) -> Step<Value> {
        let (slot, offset) = self.locate(cell.pointer, u64::from(cell.length))?;
        let value = self.objects[slot].read(offset, cell.length, fix);
        if !value.is_number() {
            let holds_pointer = 8 * cell.length == self.address.bits && !matches!(cell.ty, Scalar::Float(_));
            let is_pointer = holds_pointer && !value.is_tagged();
            return Ok(if is_pointer || !value.is_known() { value } else { Value::OPAQUE });
        }
        match cell.ty {
            Scalar::Int(ty) if ty.bits > 1 => Ok(Value { bits: wrap(value.bits, ty), ..value }),
            Scalar::Int(_) if value.bits as u8 > 1 => fail(Fault::InvalidBool),
            _ => {
                if value.is_tagged() {
                    fix(value.tag);
                }
                Ok(Value::from_bits(wrap(value.bits, IntType { bits: 8 * cell.length, signed: false })))
            }
        }
    }

    #[inline(always)]
    pub fn store(&mut self, cell: Cell, value: Value, fix: Fix) -> Step {
        let (slot, offset) = self.locate_writable(cell.pointer, u64::from(cell.length))?;
        if let Some(piece) = self.objects[slot].whole(offset, cell.length) {
            *piece = value;
            return Ok(());
        }
        self.change(slot, offset, cell.length, |object| object.write(offset, cell.length, value, fix))
    }

    /// `value` with those of its bytes replaced that the cell already has.
    pub fn overlay(&self, cell: Cell, value: Value, fix: Fix) -> Step<Value> {
        let (slot, offset) = self.locate(cell.pointer, u64::from(cell.length))?;
        let mut bytes = value.bits.to_le_bytes();
        for (byte, known) in bytes.iter_mut().zip(self.objects[slot].read_pieces(offset, cell.length, 0, fix)) {
            if known.is_number() {
                *byte = known.bits as u8;
            }
        }
        Ok(Value::from_bits(u64::from_le_bytes(bytes)))
    }

    pub fn fill(&mut self, target: Value, byte: u8, length: u64, fix: Fix) -> Step {
        let (slot, offset) = self.locate_writable(target, length)?;
        let length = length as u32;
        if byte == 0 && length == self.objects[slot].size {
            self.clear(slot, true);
            return Ok(());
        }
        self.change(slot, offset, length, |object| {
            let shift = object.shift_for(offset | length);
            let pieces = vec![Value::from_bits(u64::from_le_bytes([byte; 8])); (length >> shift) as usize];
            object.write_pieces(offset, shift, &pieces, fix);
        })
    }

    /// A copy of an unset byte must agree with the original, so it becomes opaque unless the original is about
    /// to end (`moves`).
    pub fn copy(&mut self, target: Value, source: Value, length: u64, moves: bool, fix: Fix) -> Step {
        let (from, source_offset) = self.locate(source, length)?;
        let (to, offset) = self.locate_writable(target, length)?;
        let length = length as u32;
        let shift = self.objects[from].shift_for(source_offset | length).min(self.objects[to].shift_for(offset));
        let span = (u64::from(self.objects[to].size) >> shift) * size_of::<Value>() as u64;
        if span > MEMORY_LIMIT as u64 {
            return end(Ending::OutOfMemory);
        }
        let mut pieces = self.objects[from].read_pieces(source_offset, length, shift, fix);
        if !moves {
            pieces.iter_mut().filter(|piece| **piece == Value::UNSET).for_each(|piece| *piece = Value::OPAQUE);
        }
        self.change(to, offset, length, |object| object.write_pieces(offset, shift, &pieces, fix))
    }

    /// Runs a write to a range that may make the object grow.
    fn change(&mut self, slot: usize, offset: u32, length: u32, write: impl FnOnce(&mut Object)) -> Step {
        let object = &mut self.objects[slot];
        let others = self.piece_bytes - object.footprint();
        if others + object.footprint_after(offset, length) > self.limit {
            return end(Ending::OutOfMemory);
        }
        write(object);
        self.grown_bytes += (others + object.footprint()).saturating_sub(self.piece_bytes) as u64;
        self.piece_bytes = others + object.footprint();
        Ok(())
    }

    /// As with gcc, a pointer may leave its object as long as it is not used for an access.
    #[inline(always)]
    pub fn displace(&self, pointer: Value, bytes: i128) -> Step<Value> {
        if pointer.is_number() {
            return Ok(Value::from_bits(wrap(pointer.bits.wrapping_add(bytes as u64), self.address)));
        }
        match i32::try_from(bytes.saturating_add(i128::from(pointer.offset()))) {
            Ok(offset) if pointer.serial().is_some() => Ok(pointer.at_offset(offset)),
            _ => fail(Fault::PointerOverflow),
        }
    }

    /// `left - right` in bytes.
    pub fn distance(&self, left: Value, right: Value) -> Step<i128> {
        if left.is_number() && right.is_number() {
            Ok(i128::from(left.bits) - i128::from(right.bits))
        } else if same_object(left, right) {
            Ok(i128::from(left.offset()) - i128::from(right.offset()))
        } else {
            fail(Fault::UnrelatedPointers)
        }
    }

    pub fn order(&self, left: Value, right: Value) -> Step<Ordering> {
        let distance = self.distance(left, right)?;
        if left.is_number() || self.is_near_object(left) && self.is_near_object(right) {
            Ok(distance.cmp(&0))
        } else {
            fail(Unmodelled::AddressComparison)
        }
    }

    /// Whether a pointer to an object or a function is known to be within [`ADDRESS_MARGIN`] of it.
    fn is_near_object(&self, pointer: Value) -> bool {
        let offset = pointer.offset();
        let is_within = |object: &Object| offset > 0 && offset as u32 <= object.size + ADDRESS_MARGIN;
        offset.unsigned_abs() <= ADDRESS_MARGIN
            || pointer.as_function().is_some()
            || self.object(pointer).is_some_and(is_within)
    }

    /// `None` for pointers that are unequal wherever their objects lie.
    pub fn equality(&self, left: Value, right: Value) -> Step<Option<Ordering>> {
        // A pointer past its object, or into one that has ended, may happen to point at another.
        let is_firm = |pointer: Value| pointer.as_function().is_some() || self.locate(pointer, 1).is_ok();
        if left == right {
            Ok(Some(Ordering::Equal))
        } else if left.is_number() && right.is_number()
            || same_object(left, right)
            || left == Value::ZERO && self.is_near_object(right)
            || right == Value::ZERO && self.is_near_object(left)
            || is_firm(left) && is_firm(right)
        {
            Ok(None)
        } else {
            fail(Unmodelled::AddressComparison)
        }
    }
}

pub(super) fn same_object(left: Value, right: Value) -> bool {
    left.serial().is_some() && left.at_offset(0) == right.at_offset(0)
}
