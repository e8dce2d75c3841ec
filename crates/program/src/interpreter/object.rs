//! The bytes of one object.
//!
//! They are kept as equally wide pieces, as wide as the writes so far allow, so that an array of scalars has one
//! value for each element. Only the pieces up to the last one written are stored.

use super::{Tag, Value};
use crate::{Location, VariableId};

/// Who made an object, and so who may end it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    Variable(VariableId),
    /// The allocation at this place.
    Heap(Location),
    /// `alloca`, or the world outside the program.
    Other,
    /// The object has ended, and its slot is free.
    Nobody,
}

/// Is told the tag of every integer whose bytes are taken apart.
pub(super) type Fix<'a> = &'a mut dyn FnMut(Tag);

#[derive(Clone, Debug)]
pub(super) struct Object {
    pub owner: Owner,
    pub serial: u32,
    pub size: u32,
    pub is_read_only: bool,
    /// The pieces are `1 << shift` bytes wide.
    shift: u8,
    /// Whether the bytes after the stored pieces are zero, or else unset.
    zeroed: bool,
    pieces: Vec<Value>,
}

const WIDEST_SHIFT: u8 = 3;

impl Object {
    pub fn new(owner: Owner, serial: u32, size: u32, zeroed: bool) -> Self {
        Self { owner, serial, size, is_read_only: false, shift: WIDEST_SHIFT, zeroed, pieces: Vec::new() }
    }

    /// The bytes that its pieces take up.
    pub fn footprint(&self) -> usize {
        self.pieces.capacity() * size_of::<Value>()
    }

    /// The bytes that its pieces will need once this range has been written.
    pub fn footprint_after(&self, offset: u32, length: u32) -> usize {
        let end = (self.pieces.len() << self.shift).max((offset + length) as usize);
        (end >> self.shift_for(offset | length)) * size_of::<Value>()
    }

    pub fn clear(&mut self, zeroed: bool) {
        *self = Self::new(self.owner, self.serial, self.size, zeroed);
    }

    /// The pointers of `width` bytes that it holds, and if `parts` is set, also the parts of pointers.
    pub fn pointers(&self, width: u32, parts: bool) -> impl Iterator<Item = Value> {
        let is_whole = move |index: usize, piece: Value| {
            !piece.is_tagged() && self.read((index as u32) << self.shift, width, &mut |_| {}) == piece
        };
        let pointers = self.pieces.iter().copied().enumerate().filter(|(_, piece)| piece.serial().is_some());
        pointers.filter(move |(index, piece)| parts || is_whole(*index, *piece)).map(|(_, piece)| piece)
    }

    /// The stored piece that is exactly this range, if there is one.
    #[inline(always)]
    pub fn whole(&mut self, offset: u32, length: u32) -> Option<&mut Value> {
        if self.is_piece(offset, length) { self.pieces.get_mut((offset >> self.shift) as usize) } else { None }
    }

    /// The scalar in this range. Of a number, only the low `length` bytes count.
    #[inline(always)]
    pub fn read(&self, offset: u32, length: u32, fix: Fix) -> Value {
        if self.is_piece(offset, length) { self.piece(offset) } else { self.assemble(offset, length, fix) }
    }

    fn assemble(&self, offset: u32, length: u32, fix: Fix) -> Value {
        let first = self.part_at(offset, fix);
        let (mut bits, mut numbers, mut unset, mut continuing) = (0, 0, 0, 0);
        let width = 1 << self.shift_for(offset | length);
        for position in (0..length).step_by(width as usize) {
            let part = self.part_at(offset + position, fix);
            if part.is_number() {
                bits |= (part.bits & (u64::MAX >> (64 - 8 * width))) << (8 * position);
                numbers += width;
            } else if part == Value::UNSET {
                unset += width;
            } else if part == first.tagged(Tag(position)) {
                continuing += width;
            }
        }
        match length {
            _ if numbers == length => Value::from_bits(bits),
            _ if continuing == length => first,
            _ if unset == length => Value::UNSET,
            _ if unset + numbers == length => Value::PARTLY_UNSET,
            _ => Value::OPAQUE,
        }
    }

    pub fn write(&mut self, offset: u32, length: u32, value: Value, fix: Fix) {
        let shift = self.shift_for(offset | length);
        if length == 1 << shift {
            return self.write_pieces(offset, shift, &[value], fix);
        }
        let pieces: Vec<_> = (0..length).step_by(1 << shift).map(|position| part(value, position, fix)).collect();
        self.write_pieces(offset, shift, &pieces, fix);
    }

    /// The widest pieces that are no wider than the present ones and divide `alignment`.
    pub fn shift_for(&self, alignment: u32) -> u8 {
        self.shift.min(alignment.trailing_zeros() as u8)
    }

    /// The range in pieces of `1 << shift` bytes, which [`Self::shift_for`] must allow.
    pub fn read_pieces(&self, offset: u32, length: u32, shift: u8, fix: Fix) -> Vec<Value> {
        (offset..offset + length).step_by(1 << shift).map(|at| self.read_piece(at, shift, fix)).collect()
    }

    /// Writes pieces of `1 << shift` bytes, which [`Self::shift_for`] must allow.
    pub fn write_pieces(&mut self, offset: u32, shift: u8, pieces: &[Value], fix: Fix) {
        if shift < self.shift {
            self.pieces = self.read_pieces(0, (self.pieces.len() << self.shift) as u32, shift, fix);
            self.shift = shift;
        }
        let start = (offset >> shift) as usize;
        let end = start + pieces.len();
        if self.pieces.is_empty() {
            self.pieces.reserve_exact(end);
        }
        if self.pieces.len() < end {
            self.pieces.resize(end, self.filler());
        }
        self.pieces[start..end].copy_from_slice(pieces);
    }

    fn read_piece(&self, offset: u32, shift: u8, fix: Fix) -> Value {
        if shift == self.shift { self.piece(offset) } else { self.part_at(offset, fix) }
    }

    #[inline(always)]
    fn is_piece(&self, offset: u32, length: u32) -> bool {
        length == 1u32.wrapping_shl(u32::from(self.shift)) && offset & length.wrapping_sub(1) == 0
    }

    #[inline(always)]
    fn filler(&self) -> Value {
        if self.zeroed { Value::ZERO } else { Value::UNSET }
    }

    #[inline(always)]
    fn piece(&self, offset: u32) -> Value {
        match self.pieces.get((offset >> self.shift) as usize) {
            Some(piece) => *piece,
            None => self.filler(),
        }
    }

    fn part_at(&self, offset: u32, fix: Fix) -> Value {
        part(self.piece(offset), offset & ((1 << self.shift) - 1), fix)
    }
}

/// The piece of `value` that starts at its byte `position`.
fn part(value: Value, position: u32, fix: Fix) -> Value {
    if value.is_number() {
        if value.is_tagged() {
            fix(value.tag);
        }
        Value::from_bits(value.bits >> (8 * position))
    } else if value.is_known() {
        value.tagged(Tag(value.tag.0 + position))
    } else {
        value
    }
}
