//! How the bytes of a region are cut into cells, and which cell an address means.
//!
//! An object is taken for an endless array of one C type. That type is a guess, on which nothing rests: an access
//! that fits no cell reads any value, or makes the whole region arbitrary.

use super::congruence::Congruence;
use chora_program::{BinaryOp, Expr, ExprKind, Length, Part, Program, Scalar, Type, TypeId};

const MOST_LEAVES: usize = 200;
const MOST_DIMENSIONS: usize = 4;

/// The scalars that lie at the same place in each element, and in each element of the arrays around them.
#[derive(Clone, Debug, PartialEq)]
pub struct Leaf {
    /// What follows the object's name, with `[]` for each dimension, such as `[].buffer[]`.
    pub path: String,
    pub offset: i128,
    /// The first is that of the object's own elements, and has no end.
    pub dimensions: Vec<Dimension>,
    pub ty: Scalar,
    /// What a pointer is declared to point to.
    pub pointee: Option<TypeId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dimension {
    pub element: TypeId,
    /// `None` if the elements are arrays of variable length.
    pub stride: Option<i128>,
    pub length: Length,
}

/// No two leaves share a byte.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    pub leaves: Vec<Leaf>,
}

/// A pointer that is no sum, plus a constant and some steps.
#[derive(Clone)]
pub struct Address<'e> {
    pub base: &'e Expr,
    /// With the constant of the base's offset.
    pub constant: i128,
    pub steps: Vec<Step<'e>>,
}

#[derive(Clone, Copy)]
pub enum Step<'e> {
    /// The variable part of the base's offset, in multiples of so many bytes.
    Base(i128),
    Scaled(&'e Expr, i128),
    /// Over arrays of variable length of this type.
    Rows(&'e Expr, TypeId),
}

/// A constant, and steps with their factors.
pub type Index<'e> = (i128, Vec<(Step<'e>, i128)>);

/// A cell of a leaf.
#[derive(Clone)]
pub struct Position<'e> {
    pub leaf: usize,
    /// One for each dimension.
    pub indices: Vec<Index<'e>>,
}

impl<'e> Address<'e> {
    /// `offset_of` tells the offset of the base.
    pub fn of(program: &Program, pointer: &'e Expr, offset_of: &dyn Fn(&Expr) -> Congruence) -> Self {
        let ExprKind::Offset { pointer: inner, index, scale, part } = &pointer.kind else {
            let Congruence { constant, stride } = offset_of(pointer);
            return Self {
                base: pointer,
                constant,
                steps: Vec::from_iter((stride != 0).then_some(Step::Base(stride))),
            };
        };
        let mut address = Self::of(program, inner, offset_of);
        match (&index.kind, *part) {
            (ExprKind::Int(index), _) if i32::try_from(*index).is_ok() => {
                address.constant += index * i128::from(*scale)
            }
            (ExprKind::Binary(BinaryOp::Multiply, rows, _), Part::Element(row))
                if *scale == 1 && size_of(program, row).is_none() =>
            {
                address.steps.push(Step::Rows(rows, row));
            }
            _ => address.steps.push(Step::Scaled(index, (*scale).into())),
        }
        address
    }

    pub fn plus(&self, bytes: i128) -> Self {
        Self { constant: self.constant + bytes, ..self.clone() }
    }
}

pub fn size_of(program: &Program, ty: TypeId) -> Option<i128> {
    program.types.size_of(&program.types[ty]).ok().map(i128::from)
}

impl Layout {
    /// Without leaves if the type is too large or too strange.
    pub fn of(program: &Program, element: TypeId) -> Self {
        let outermost = Dimension { element, stride: size_of(program, element), length: Length::Unknown };
        let mut layout = Self::default();
        let is_fit =
            outermost.stride != Some(0) && layout.add(program, element, "[]".to_owned(), 0, &[outermost]).is_some();
        if is_fit { layout } else { Self::default() }
    }

    fn add(
        &mut self,
        program: &Program,
        ty: TypeId,
        path: String,
        offset: i128,
        dimensions: &[Dimension],
    ) -> Option<()> {
        (self.leaves.len() < MOST_LEAVES && dimensions.len() <= MOST_DIMENSIONS).then_some(())?;
        match &program.types[ty] {
            Type::Array(_, Length::Unknown | Length::Fixed(0)) => {}
            Type::Array(element, length) => {
                let inner = Dimension { element: *element, stride: size_of(program, *element), length: *length };
                (inner.stride != Some(0)).then_some(())?;
                self.add(program, *element, path + "[]", offset, &[dimensions, &[inner]].concat())?;
            }
            Type::Record(record) => {
                let (layout, mut end) = (program.types.layout(*record).ok()?, 0);
                for field in &layout.fields {
                    let ty = field.bits.map_or(field.ty, |bits| TypeId::of(Scalar::Int(bits.unit)));
                    let (start, size) = (i128::from(field.offset), size_of(program, ty).unwrap_or(0));
                    // So a union has its first member alone, and bit-fields have their first unit.
                    if start >= end && start + size <= layout.size.into() {
                        let path = field.name.as_ref().map_or(path.clone(), |name| format!("{path}.{name}"));
                        self.add(program, ty, path, offset + start, dimensions)?;
                        end = start + size;
                    }
                }
            }
            other => {
                let pointee = if let Type::Pointer(pointee) = other { Some(*pointee) } else { None };
                self.leaves.push(Leaf { path, offset, dimensions: dimensions.to_vec(), ty: other.scalar()?, pointee });
            }
        }
        Some(())
    }

    /// The size of an element.
    pub fn stride(&self) -> Option<i128> {
        self.leaves.first()?.dimensions[0].stride
    }

    /// ```text
    /// address = the leaf's offset + Σ stride × index       each index but the first is within its length
    /// ─────────────────────────────────────────────────────────────────────────────────────────────────
    ///                          the address is that of the leaf's cell at those indices
    /// ```
    ///
    /// The second premise is left to the caller wherever an index has steps.
    pub fn locate<'e>(&self, program: &Program, address: &Address<'e>, size: u64) -> Option<Position<'e>> {
        let fitting = self.leaves.iter().enumerate().filter(|(_, leaf)| leaf.ty.size(program.data_model) == size);
        let positions =
            fitting.filter_map(|(index, leaf)| Some((leaf, Position { leaf: index, indices: leaf.indices(address)? })));
        let mut doubtful = None;
        for (leaf, position) in positions {
            let mut strays = leaf.dimensions.iter().zip(&position.indices).skip(1).filter(|(dimension, (constant, _))| {
                matches!(dimension.length, Length::Fixed(length) if !(0..length.into()).contains(constant))
            });
            match strays.clone().next() {
                None => return Some(position),
                Some(_) if strays.all(|(_, (_, steps))| !steps.is_empty()) => {
                    doubtful = doubtful.or(Some(position.clone()))
                }
                Some(_) => {}
            }
        }
        doubtful
    }

    /// The indices of the first element, if the address is that of one.
    pub fn element_at<'e>(&self, address: &Address<'e>) -> Option<Index<'e>> {
        let whole =
            Leaf { offset: 0, dimensions: self.leaves.first()?.dimensions[..1].to_vec(), ..self.leaves[0].clone() };
        whole.indices(address)?.pop()
    }

    /// The offset and the type of each scalar in `length` bytes at the address, if there are few, and none is cut.
    pub fn scalars_in(
        &self,
        program: &Program,
        address: &Address,
        length: i128,
        most: usize,
    ) -> Option<Vec<(i128, Scalar)>> {
        let (stride, mut found) = (self.stride()?, Vec::new());
        self.element_at(&Address { constant: 0, ..address.clone() })?;
        let elements = address.constant.div_euclid(stride)..=(address.constant + length - 1).div_euclid(stride);
        for (element, leaf) in elements.flat_map(|element| self.leaves.iter().map(move |leaf| (element, leaf))) {
            let mut offsets = vec![element * stride + leaf.offset - address.constant];
            for dimension in &leaf.dimensions[1..] {
                let (Some(stride), Length::Fixed(count)) = (dimension.stride, dimension.length) else { return None };
                (offsets.len() as u64).checked_mul(count).filter(|cells| *cells <= 50 * most as u64)?;
                offsets = offsets
                    .iter()
                    .flat_map(|start| (0..count.into()).map(move |index: i128| start + index * stride))
                    .collect();
            }
            let size = i128::from(leaf.ty.size(program.data_model));
            for offset in offsets.into_iter().filter(|offset| offset + size > 0 && *offset < length) {
                (offset >= 0 && offset + size <= length && found.len() < most).then_some(())?;
                found.push((offset, leaf.ty));
            }
        }
        Some(found)
    }
}

impl Leaf {
    fn indices<'e>(&self, address: &Address<'e>) -> Option<Vec<Index<'e>>> {
        let (mut rest, mut indices) = (address.constant, Vec::new());
        for dimension in &self.dimensions {
            let index = dimension.stride.map_or(0, |stride| rest.div_euclid(stride));
            rest -= index * dimension.stride.unwrap_or(0) + if indices.is_empty() { self.offset } else { 0 };
            indices.push((index, Vec::new()));
        }
        for step in &address.steps {
            let factor_in = |dimension: &Dimension| match (*step, dimension.stride) {
                (Step::Base(bytes) | Step::Scaled(_, bytes), Some(stride)) => {
                    (bytes % stride == 0).then(|| bytes / stride)
                }
                (Step::Rows(_, row), None) => (row == dimension.element).then_some(1),
                _ => None,
            };
            let (at, factor) =
                self.dimensions.iter().enumerate().find_map(|(at, dimension)| Some((at, factor_in(dimension)?)))?;
            indices[at].1.push((*step, factor));
        }
        (rest == 0).then_some(indices)
    }
}
