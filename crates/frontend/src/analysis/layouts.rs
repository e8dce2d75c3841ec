//! Where the members of a struct lie: the System V rules, with `packed`, `aligned` and `#pragma pack` as in gcc.

use std::ops::RangeInclusive;

use super::{Analyser, Outcome, Syntax, invalid, unsupported};
use crate::text::Attribute;
use chora_program::{BitField, Field, IntType, Length, Location, RecordLayout, Type, TypeId};

/// What the attributes of a type or a member ask for.
#[derive(Clone, Copy, Default)]
pub struct Placement {
    pub is_packed: bool,
    pub alignment: Option<u64>,
}

impl Placement {
    pub fn with(self, other: Self) -> Self {
        Self { is_packed: self.is_packed || other.is_packed, alignment: self.alignment.max(other.alignment) }
    }
}

pub struct Member {
    pub name: Option<String>,
    pub ty: TypeId,
    pub width: Option<u64>,
    pub placement: Placement,
    pub at: Location,
}

impl Analyser {
    /// Gives the attributes at these offsets to the type that starts at `owner`, unless one inside it has them.
    pub(super) fn take_placement(
        &mut self,
        offsets: RangeInclusive<usize>,
        owner: usize,
        at: Location,
    ) -> Outcome<Placement> {
        let mut placement = Placement::default();
        for (offset, attribute) in self.file.layout.attributes(offsets).filter(|_| self.viewpoint.is_none()) {
            match attribute {
                Attribute::Unmodelled(construct) => return unsupported(at, *construct),
                _ if *self.file.taken_attributes.entry(*offset).or_insert(owner) != owner => {}
                Attribute::Packed => placement.is_packed = true,
                Attribute::Aligned(bytes) => placement.alignment = placement.alignment.max(Some(*bytes)),
                Attribute::Layout(construct) => return unsupported(at, *construct),
                _ => {}
            }
        }
        Ok(placement)
    }

    /// That of the attributes after the keyword and after the closing brace. The first member is at `inside`.
    pub(super) fn placement_of_type<T>(&mut self, syntax: &Syntax<T>, inside: usize) -> Outcome<Placement> {
        let (at, start) = (self.at(syntax), syntax.span.start);
        if self.viewpoint.is_some() {
            return unsupported(at, "the definition of a type");
        }
        if self.file.layout.layout_pragma.is_some_and(|pragma| pragma < syntax.span.end) {
            return unsupported(at, "this #pragma pack");
        }
        let after = self.file.layout.next_token(syntax.span.end);
        Ok(self.take_placement(start + 1..=inside - 1, start, at)?.with(self.take_placement(
            after..=after,
            start,
            at,
        )?))
    }

    /// A bit-field takes the next bits, unless it would then span more units than its type and nothing packs it.
    /// `limit` is that of `#pragma pack`.
    pub(super) fn lay_out(
        &self,
        members: Vec<Member>,
        is_union: bool,
        whole: Placement,
        limit: Option<u64>,
    ) -> Outcome<RecordLayout> {
        let alignment = whole.alignment.unwrap_or(1);
        let mut layout = RecordLayout { size: 0, alignment, fields: Vec::new(), has_volatile_part: false };
        let (mut next_bit, mut bit_fields) = (0_u64, Vec::new());
        for Member { name, ty, width, placement, at } in members {
            let shape = &self.types[ty];
            let size = if matches!(shape, Type::Array(_, Length::Unknown)) { 0 } else { self.size_of(shape, at)? };
            let (natural, is_packed) = (self.alignment_of(ty, at)?, whole.is_packed || placement.is_packed);
            let alignment = if is_packed { 1 } else { natural }
                .max(placement.alignment.unwrap_or(1))
                .min(limit.unwrap_or(u64::MAX));
            let mut start = if is_union { 0 } else { next_bit };
            match (width, shape) {
                (Some(_), _)
                    if placement.alignment.is_some() || self.is_int128(shape) || is_packed && limit.is_some() =>
                {
                    return unsupported(at, "a bit-field with this alignment or type");
                }
                (Some(width), Type::Int(integer))
                    if width <= integer.ty.bits.into() && (width > 0 || name.is_none()) =>
                {
                    let is_loose = !is_packed && limit.is_none();
                    if width == 0 || is_loose && start % (natural * 8) + width > size * 8 {
                        start = start.next_multiple_of(natural * 8);
                    }
                }
                (Some(_), _) => return invalid(at, "the bit-field has an invalid type or width"),
                (None, _) => start = start.next_multiple_of(alignment * 8),
            }
            next_bit = start + width.unwrap_or(size * 8);
            let end =
                self.types.checked_size(next_bit.div_ceil(8)).map_err(|reason| self.no_size(reason, shape, at))?;
            layout.size = layout.size.max(end);
            if width.is_some() && name.is_none() {
                continue;
            }
            layout.alignment = layout.alignment.max(alignment);
            layout.has_volatile_part |= self.types.has_volatile_part(ty);
            bit_fields.extend(width.map(|width| (layout.fields.len(), start, width, at)));
            layout.fields.push(Field { name, ty, offset: start / 8, bits: None });
        }
        layout.size = layout.size.next_multiple_of(layout.alignment);
        for (index, start, width, at) in bit_fields {
            let Some((offset, bits)) = smallest_unit(start, width, layout.size) else {
                return unsupported(at, "a split bit-field");
            };
            (layout.fields[index].offset, layout.fields[index].bits) = (offset, Some(bits));
        }
        Ok(layout)
    }
}

/// The offset of the smallest integer within `size` bytes that holds these bits, and their place in it. It has no
/// other bytes if it can, since a block may be shorter than its record.
fn smallest_unit(start: u64, width: u64, size: u64) -> Option<(u64, BitField)> {
    let unit_at = |bytes: u64, offset: u64| {
        let (unit, shift) = (IntType { bits: 8 * bytes as u32, signed: false }, start - 8 * offset);
        let fits = shift + width <= 8 * bytes && offset + bytes <= size;
        fits.then_some((offset, BitField { unit, shift: shift as u32, width: width as u32 }))
    };
    let touched = (start + width).div_ceil(8) - start / 8;
    let exact = unit_at(touched, start / 8).filter(|_| [1, 2, 4, 8].contains(&touched));
    exact
        .or_else(|| [4, 8].into_iter().find_map(|bytes| unit_at(bytes, start / 8 / bytes * bytes)))
        .or_else(|| [4, 8].into_iter().find_map(|bytes| unit_at(bytes, (start / 8).min(size.checked_sub(bytes)?))))
}
