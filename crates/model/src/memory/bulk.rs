//! `memset`, `memcpy` and the copies of structs, in terms of cells.

use super::{Address, Memory};
use chora_program::{Builtin, Expr, ExprKind, Scalar};

/// So many scalars are written one by one.
const MOST_SCALARS: usize = 24;

/// What a call writes.
pub enum Bulk<'e> {
    /// These scalars, by their distance from the start. They are all of the cells that it touches.
    Scalars(Vec<(i128, Scalar)>),
    /// Whole elements, with zeros or from elements of the same layout, if the length turns out to be a multiple of theirs.
    Elements {
        source: Option<(usize, Address<'e>)>,
    },
    Anything,
}

impl Memory<'_> {
    /// `region` is that of the first argument.
    pub fn bulk<'e>(&self, region: usize, builtin: Builtin, arguments: &'e [Expr]) -> Bulk<'e> {
        let [to, second, length] = arguments else { return Bulk::Anything };
        let (layout, to) = (&self.regions[&region].layout, self.address(to));
        let scalars = || match length.kind {
            ExprKind::Int(length) => layout.scalars_in(self.program, &to, length, MOST_SCALARS).map(Bulk::Scalars),
            _ => None,
        };
        let is_whole = |stride: i128| !matches!(length.kind, ExprKind::Int(length) if length % stride != 0);
        let is_aligned = layout.element_at(&to).is_some() && layout.stride().is_some_and(is_whole);
        let elements = || {
            let source = self.known_region(self.points_to.target(second)).filter(|_| is_aligned)?;
            let (other, from) = (&self.regions[&source], self.address(second));
            let shape = |leaf: &super::layout::Leaf| {
                (leaf.offset, leaf.ty, Vec::from_iter(leaf.dimensions.iter().map(|inner| (inner.stride, inner.length))))
            };
            let is_alike = other.layout.leaves.iter().map(shape).eq(layout.leaves.iter().map(shape));
            (is_alike && layout.element_at(&from).is_some()).then_some(Bulk::Elements { source: Some((source, from)) })
        };
        match builtin {
            Builtin::MemSet if is_aligned && second.kind == ExprKind::Int(0) => Some(Bulk::Elements { source: None }),
            Builtin::MemSet if is_aligned && layout.stride() == Some(1) => Some(Bulk::Elements { source: None }),
            Builtin::MemSet => scalars(),
            Builtin::MemMove(_) => scalars().or_else(elements),
            _ => None,
        }
        .unwrap_or(Bulk::Anything)
    }
}
