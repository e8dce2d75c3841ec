//! C's types without their qualifiers, with gcc's sizes on x86.

use std::sync::Arc;

use super::{Analyser, Outcome, invalid, unsupported};
use chora_program::{DataModel, FloatType, IntType, Location, Scalar, VariableId};

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Void,
    Int(Integer),
    Float(FloatType),
    Pointer(Arc<Type>),
    Array(Arc<Type>, Length),
    /// A struct or a union, by its index among the records.
    Record(usize),
    Function(Arc<Signature>),
    /// A type that is not modelled, and why.
    Opaque(Arc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    Unknown,
    Fixed(u64),
    /// Held by a `size_t` variable.
    Variable(VariableId),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub result: Type,
    pub parameters: Vec<Type>,
    /// Whether calls must agree with `parameters`.
    pub is_prototype: bool,
    pub is_variadic: bool,
    /// The greatest [`Type::depth`] among the parameters.
    pub parameter_depth: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Bool,
    PlainChar,
    Char,
    Short,
    Int,
    Long,
    LongLong,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Integer {
    pub rank: Rank,
    pub ty: IntType,
}

impl Type {
    pub const BOOL: Self = Self::Int(Integer { rank: Rank::Bool, ty: IntType::BOOL });
    pub const CHAR: Self = Self::Int(Integer { rank: Rank::PlainChar, ty: IntType { bits: 8, signed: true } });
    pub const INT: Self = Self::Int(Integer { rank: Rank::Int, ty: IntType::INT });
    pub const DOUBLE: Self = Self::Float(FloatType::Double);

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
                Self::Int(Integer { rank, ty })
            }
            Scalar::Float(float) => Self::Float(float),
            Scalar::Pointer => Self::Void.pointer(),
        }
    }

    pub fn opaque(construct: &str) -> Self {
        Self::Opaque(construct.into())
    }

    pub fn pointer(self) -> Self {
        Self::Pointer(Arc::new(self))
    }

    pub fn scalar(&self) -> Option<Scalar> {
        match self {
            Self::Int(integer) => Some(Scalar::Int(integer.ty)),
            Self::Float(float) => Some(Scalar::Float(*float)),
            Self::Pointer(_) => Some(Scalar::Pointer),
            _ => None,
        }
    }

    /// The type of the node that stands for a value of this type.
    pub fn carrier(&self) -> Option<Scalar> {
        if matches!(self, Self::Record(_)) { Some(Scalar::Pointer) } else { self.scalar() }
    }

    /// How many pointers, arrays and functions lie inside each other.
    pub fn depth(&self) -> usize {
        match self {
            Self::Pointer(inner) | Self::Array(inner, _) => 1 + inner.depth(),
            Self::Function(signature) => 1 + signature.result.depth().max(signature.parameter_depth),
            _ => 0,
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Int(_))
    }

    pub fn is_arithmetic(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_))
    }

    pub fn is_variably_sized(&self) -> bool {
        matches!(self, Self::Array(element, length)
            if matches!(length, Length::Variable(_)) || element.is_variably_sized())
    }

    /// The type that a value, or a parameter, of this type has.
    pub fn decayed(&self) -> Self {
        match self {
            Self::Array(element, _) => Self::Pointer(element.clone()),
            Self::Function(_) => self.clone().pointer(),
            _ => self.clone(),
        }
    }

    pub fn promoted(&self) -> Self {
        match self {
            Self::Int(integer) if integer.rank < Rank::Int => Self::INT,
            _ => self.clone(),
        }
    }

    /// The usual arithmetic conversions.
    pub fn common(&self, other: &Self) -> Option<Self> {
        match (self.promoted(), other.promoted()) {
            (Self::Float(a), Self::Float(b)) => Some(Self::Float(a.max(b))),
            (float @ Self::Float(_), Self::Int(_)) | (Self::Int(_), float @ Self::Float(_)) => Some(float),
            (Self::Int(a), Self::Int(b)) => {
                let (low, high) = if a.rank <= b.rank { (a, b) } else { (b, a) };
                let signed = high.ty.signed && (low.ty.signed || low.ty.bits < high.ty.bits);
                Some(Self::Int(Integer { rank: high.rank, ty: IntType { signed, ..high.ty } }))
            }
            _ => None,
        }
    }
}

impl Integer {
    fn spelling(self) -> String {
        let name = match self.rank {
            Rank::Bool => return "_Bool".to_owned(),
            Rank::Char if self.ty.signed => "signed char",
            Rank::PlainChar | Rank::Char => "char",
            Rank::Short => "short",
            Rank::Int => "int",
            Rank::Long => "long",
            Rank::LongLong => "long long",
        };
        if self.ty.signed { name.to_owned() } else { format!("unsigned {name}") }
    }
}

/// The name of a C type that is `ty` in both data models.
pub fn spell_scalar(ty: Scalar) -> String {
    match Type::of(ty) {
        Type::Int(integer) => integer.spelling(),
        Type::Float(FloatType::Single) => "float".to_owned(),
        Type::Float(FloatType::Double) => "double".to_owned(),
        _ => "void *".to_owned(),
    }
}

impl Analyser {
    pub(super) fn integer(&self, rank: Rank, signed: bool) -> Type {
        let bits = match rank {
            Rank::Bool => 1,
            Rank::PlainChar | Rank::Char => 8,
            Rank::Short => 16,
            Rank::Int => 32,
            Rank::Long => self.options.data_model.word_bits(),
            Rank::LongLong => 64,
        };
        Type::Int(Integer { rank, ty: IntType { bits, signed } })
    }

    /// `ptrdiff_t` if signed, else `size_t`.
    pub(super) fn word(&self, signed: bool) -> Type {
        self.integer(if self.options.data_model == DataModel::Lp64 { Rank::Long } else { Rank::Int }, signed)
    }

    pub(super) fn size_scalar(&self) -> Scalar {
        Scalar::Int(IntType { bits: self.options.data_model.word_bits(), signed: false })
    }

    pub(super) fn size_of(&self, ty: &Type, at: Location) -> Outcome<u64> {
        match ty {
            Type::Array(element, Length::Fixed(length)) => {
                let size = self.size_of(element, at)?.checked_mul(*length);
                size.map_or_else(|| invalid(at, "the array is too large"), |size| self.checked_size(size, at))
            }
            Type::Array(_, Length::Variable(_)) => unsupported(at, "a variable-length array in this position"),
            Type::Array(_, Length::Unknown) => invalid(at, format!("the size of `{}` is not known", self.spell(ty))),
            Type::Record(record) => Ok(self.record_layout(*record, at)?.size),
            Type::Opaque(construct) => unsupported(at, &**construct),
            // As gcc has it, `void` and functions take one byte.
            _ => Ok(ty.scalar().map_or(1, |scalar| scalar.size(self.options.data_model))),
        }
    }

    pub(super) fn checked_size(&self, size: u64, at: Location) -> Outcome<u64> {
        let largest = 1 << (self.options.data_model.word_bits() - 1).min(56);
        if size < largest { Ok(size) } else { invalid(at, "the object is too large") }
    }

    /// The alignment of a member of this type.
    pub(super) fn alignment_of(&self, ty: &Type, at: Location) -> Outcome<u64> {
        match ty {
            Type::Array(element, _) => self.alignment_of(element, at),
            Type::Record(record) => Ok(self.record_layout(*record, at)?.alignment),
            _ => Ok(self.size_of(ty, at)?.min(u64::from(self.options.data_model.word_bits() / 8))),
        }
    }

    pub(super) fn spell(&self, ty: &Type) -> String {
        self.spell_around(ty, String::new())
    }

    fn spell_around(&self, ty: &Type, inner: String) -> String {
        let grouped = || if inner.starts_with('*') { format!("({inner})") } else { inner.clone() };
        let base = match ty {
            Type::Pointer(target) => return self.spell_around(target, format!("*{inner}")),
            Type::Array(element, Length::Fixed(length)) => {
                return self.spell_around(element, format!("{}[{length}]", grouped()));
            }
            Type::Array(element, _) => return self.spell_around(element, format!("{}[]", grouped())),
            // Parameters are left out: typedefs can make their spelling exponentially long.
            Type::Function(signature) => return self.spell_around(&signature.result, format!("{}()", grouped())),
            Type::Void | Type::Opaque(_) => "void".to_owned(),
            Type::Int(integer) => integer.spelling(),
            Type::Float(float) => spell_scalar(Scalar::Float(*float)),
            Type::Record(record) => self.records[*record].spelling.clone(),
        };
        if inner.is_empty() { base } else { format!("{base} {inner}") }
    }
}
