//! C's types. A [`Type`] is that of a value; a [`TypeId`] is that of an object, and has qualifiers too.

use std::ops::BitOr;
use std::sync::Arc;

use super::{FloatType, IntType, Scalar, VariableId, index_type};

index_type!(
    /// A qualified type of [`Types`](crate::Types). Equal types have equal ids.
    TypeId
);
index_type!(
    /// A struct or a union of [`Types`](crate::Types).
    RecordId
);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Void,
    Int(Integer),
    Float(FloatType),
    Pointer(TypeId),
    Array(TypeId, Length),
    Record(RecordId),
    Function(Arc<Signature>),
    /// A type that is not modelled, and why.
    Opaque(Arc<str>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Qualifiers {
    pub is_const: bool,
    pub is_volatile: bool,
    pub is_restrict: bool,
    pub is_atomic: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Integer {
    pub rank: Rank,
    pub ty: IntType,
    /// For an enum, a number that tells it from the program's other enums.
    pub enumeration: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rank {
    Bool,
    PlainChar,
    Char,
    Short,
    Int,
    Long,
    LongLong,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Unknown,
    Fixed(u64),
    /// Held by a `size_t` variable.
    Variable(VariableId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub result: Type,
    pub parameters: Vec<Type>,
    /// Whether calls must agree with `parameters`.
    pub is_prototype: bool,
    pub is_variadic: bool,
}

#[derive(Clone, Debug)]
pub struct Record {
    pub tag: Option<String>,
    pub is_union: bool,
    /// `None` if it is only declared. The error names a construct in its definition that is not modelled.
    pub layout: Option<Result<RecordLayout, Arc<str>>>,
}

#[derive(Clone, Debug)]
pub struct RecordLayout {
    pub size: u64,
    pub alignment: u64,
    /// Without unnamed bit-fields, which are only padding.
    pub fields: Vec<Field>,
    /// Whether a field is `volatile`, however deep it lies.
    pub has_volatile_part: bool,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// `None` for an anonymous struct or union.
    pub name: Option<String>,
    pub ty: TypeId,
    /// In bytes; for a bit-field, that of its unit.
    pub offset: u64,
    pub bits: Option<BitField>,
}

/// A bit-field, as part of an unsigned integer in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitField {
    pub unit: IntType,
    pub shift: u32,
    pub width: u32,
}

/// One of the [`RecordLayout::fields`] of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldId {
    pub record: RecordId,
    pub index: u32,
}

impl Type {
    pub const BOOL: Self = Self::integer(Rank::Bool, IntType::BOOL);
    pub const CHAR: Self = Self::integer(Rank::PlainChar, IntType { bits: 8, signed: true });
    pub const INT: Self = Self::integer(Rank::Int, IntType::INT);
    pub const DOUBLE: Self = Self::Float(FloatType::Double);
    pub const VOID_POINTER: Self = Self::Pointer(TypeId::VOID);

    pub const fn integer(rank: Rank, ty: IntType) -> Self {
        Self::Int(Integer { rank, ty, enumeration: None })
    }

    /// A type that is `scalar` in both data models.
    pub fn of(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Int(ty) => {
                let rank = match ty.bits {
                    1 => Rank::Bool,
                    8 => Rank::Char,
                    16 => Rank::Short,
                    32 => Rank::Int,
                    _ => Rank::LongLong,
                };
                Self::integer(rank, ty)
            }
            Scalar::Float(float) => Self::Float(float),
            Scalar::Pointer => Self::VOID_POINTER,
        }
    }

    pub fn opaque(construct: &str) -> Self {
        Self::Opaque(construct.into())
    }

    pub fn scalar(&self) -> Option<Scalar> {
        match self {
            Self::Int(integer) => Some(Scalar::Int(integer.ty)),
            Self::Float(float) => Some(Scalar::Float(*float)),
            Self::Pointer(_) => Some(Scalar::Pointer),
            _ => None,
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Int(_))
    }

    pub fn is_arithmetic(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_))
    }

    /// The integer promotions.
    pub fn promoted(&self) -> Self {
        match self {
            Self::Int(integer) if integer.rank < Rank::Int => Self::INT,
            Self::Int(integer) => Self::integer(integer.rank, integer.ty),
            _ => self.clone(),
        }
    }

    /// The usual arithmetic conversions.
    pub fn common(&self, other: &Self) -> Option<Self> {
        match (self.promoted(), other.promoted()) {
            (Self::Float(a), Self::Float(b)) => Some(Self::Float(a.max(b))),
            (float @ Self::Float(_), Self::Int(_)) | (Self::Int(_), float @ Self::Float(_)) => Some(float),
            (Self::Int(a), Self::Int(b)) => {
                let (low, high) = if (a.ty.bits, a.rank) <= (b.ty.bits, b.rank) { (a, b) } else { (b, a) };
                let signed = high.ty.signed && (low.ty.signed || low.ty.bits < high.ty.bits);
                Some(Self::integer(high.rank, IntType { signed, ..high.ty }))
            }
            _ => None,
        }
    }
}

impl Signature {
    /// That of `result f()`.
    pub fn unknown(result: Type) -> Arc<Self> {
        Arc::new(Self { result, parameters: Vec::new(), is_prototype: false, is_variadic: false })
    }
}

impl BitOr for Qualifiers {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            is_const: self.is_const || other.is_const,
            is_volatile: self.is_volatile || other.is_volatile,
            is_restrict: self.is_restrict || other.is_restrict,
            is_atomic: self.is_atomic || other.is_atomic,
        }
    }
}
