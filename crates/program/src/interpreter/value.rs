//! What registers and memory hold.

use std::fmt;

use crate::{FloatType, FunctionId, IntType, Scalar};

/// A number as the world outside the machine sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Int(i128),
    Float(f64),
}

impl Number {
    pub const ZERO: Self = Self::Int(0);

    pub fn as_int(self) -> Option<i128> {
        match self {
            Self::Int(value) => Some(value),
            Self::Float(_) => None,
        }
    }

    /// The number of type `ty` that stands for this one. A pointer is an unsigned integer.
    pub fn fitted(self, ty: Scalar) -> Self {
        let (integer, float) = match self {
            Self::Int(value) => (value, value as f64),
            Self::Float(value) => (value as i128, value),
        };
        match ty {
            Scalar::Int(ty) => Self::Int(ty.wrap(integer)),
            Scalar::Float(FloatType::Single) => Self::Float(f64::from(float as f32)),
            Scalar::Float(FloatType::Double) => Self::Float(float),
            Scalar::Pointer => Self::Int(i128::from(integer as u32)),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) => write!(formatter, "{value}"),
            Self::Float(value) => write!(formatter, "{value:?}"),
        }
    }
}

/// A mark that an observer puts on an integer. The machine carries it along with copies of that integer and
/// reports every other use; it never changes what the machine computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tag(pub u32);

impl Tag {
    pub const NONE: Self = Self(0);
}

/// A scalar without its type, or the absence of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    /// An integer extended by its sign, the bits of a float, a function's index, or an object's serial number
    /// above an offset.
    pub(super) bits: u64,
    /// 0 for a number, 1 more than the slot of the object pointed into, or one of the kinds below.
    pub(super) kind: u32,
    /// For a piece of a pointer in memory, this is instead the byte of the pointer that the piece starts at.
    pub(super) tag: Tag,
}

const FUNCTION: u32 = u32::MAX - 3;
const ABSENT: u32 = u32::MAX - 2;

impl Value {
    pub const ZERO: Self = Self::from_bits(0);
    /// Never written: the first read makes it an input.
    pub const UNSET: Self = Self { kind: ABSENT, ..Self::ZERO };
    /// Some of its bytes were never written.
    pub(super) const PARTLY_UNSET: Self = Self { kind: ABSENT + 1, ..Self::ZERO };
    /// Has a value that we do not know: reading it ends the run.
    pub(super) const OPAQUE: Self = Self { kind: ABSENT + 2, ..Self::ZERO };

    #[inline(always)]
    pub(super) const fn from_bits(bits: u64) -> Self {
        Self { bits, kind: 0, tag: Tag::NONE }
    }

    /// An integer that lies in the range of its type.
    pub fn int(value: i128) -> Self {
        Self::from_bits(value as u64)
    }

    pub(super) fn float(value: f64, ty: FloatType) -> Self {
        Self::from_bits(match ty {
            FloatType::Single => u64::from((value as f32).to_bits()),
            FloatType::Double => value.to_bits(),
        })
    }

    pub(super) fn of(number: Number, ty: Scalar) -> Self {
        match (number.fitted(ty), ty) {
            (Number::Int(value), _) => Self::int(value),
            (Number::Float(value), Scalar::Float(FloatType::Single)) => Self::float(value, FloatType::Single),
            (Number::Float(value), _) => Self::float(value, FloatType::Double),
        }
    }

    pub(super) fn function(function: FunctionId) -> Self {
        Self { kind: FUNCTION, ..Self::from_bits(u64::from(function.0)) }
    }

    pub(super) fn pointer(slot: usize, serial: u32) -> Self {
        Self { kind: slot as u32 + 1, ..Self::from_bits(u64::from(serial) << 32) }
    }

    #[inline(always)]
    pub fn is_known(self) -> bool {
        self.kind < ABSENT
    }

    /// An integer, a float, or a pointer made from an integer.
    #[inline(always)]
    pub fn is_number(self) -> bool {
        self.kind == 0
    }

    #[inline(always)]
    pub fn as_int(self, ty: IntType) -> i128 {
        if ty.signed { i128::from(self.bits as i64) } else { i128::from(self.bits) }
    }

    pub(super) fn as_float(self, ty: FloatType) -> f64 {
        match ty {
            FloatType::Single => f64::from(f32::from_bits(self.bits as u32)),
            FloatType::Double => f64::from_bits(self.bits),
        }
    }

    /// `None` for a pointer and for an absent value.
    pub fn as_number(self, ty: Scalar) -> Option<Number> {
        match ty {
            Scalar::Int(ty) if self.is_number() => Some(Number::Int(self.as_int(ty))),
            Scalar::Float(ty) if self.is_number() => Some(Number::Float(self.as_float(ty))),
            _ => None,
        }
    }

    pub(super) fn as_function(self) -> Option<FunctionId> {
        (self.kind == FUNCTION).then_some(FunctionId(self.bits as u32))
    }

    /// For a pointer into an object, how many objects were made before that one.
    #[inline(always)]
    pub fn serial(self) -> Option<u32> {
        (self.kind != 0 && self.kind < FUNCTION).then_some((self.bits >> 32) as u32)
    }

    #[inline(always)]
    pub(super) fn offset(self) -> i32 {
        self.bits as i32
    }

    pub(super) fn at_offset(self, offset: i32) -> Self {
        Self { bits: self.bits & !u64::from(u32::MAX) | u64::from(offset as u32), ..self }
    }

    #[inline(always)]
    pub fn tag(self) -> Tag {
        self.tag
    }

    #[inline(always)]
    pub fn tagged(self, tag: Tag) -> Self {
        Self { tag, ..self }
    }

    #[inline(always)]
    pub fn is_tagged(self) -> bool {
        self.tag.0 != 0
    }
}
