//! Questions about types, with the answers that a place in the source needs.

use super::{Analyser, Outcome, Problem};
use chora_program::{DataModel, IntType, Integer, Length, Location, NoSize, Rank, Scalar, Type, TypeId};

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
        Type::integer(rank, IntType { bits, signed })
    }

    /// `ptrdiff_t` if signed, else `size_t`.
    pub(super) fn word(&self, signed: bool) -> Type {
        self.integer(if self.options.data_model == DataModel::Lp64 { Rank::Long } else { Rank::Int }, signed)
    }

    pub(super) fn size_scalar(&self) -> Scalar {
        Scalar::Int(IntType { bits: self.options.data_model.word_bits(), signed: false })
    }

    /// The type without its qualifiers.
    pub(super) fn ty(&self, id: TypeId) -> Type {
        self.types[id].clone()
    }

    pub(super) fn opaque(&mut self, construct: &str) -> TypeId {
        self.types.intern(Type::opaque(construct))
    }

    /// The type that the value of an object, or a parameter, of this type has.
    pub(super) fn decayed(&self, id: TypeId) -> Type {
        decayed(self.ty(id), id)
    }

    pub(super) fn spell(&self, ty: &Type) -> String {
        self.types.spell_unqualified(ty)
    }

    /// `ty`, then what it points to, holds or returns, and so on.
    pub(super) fn layers<'a>(&'a self, ty: &'a Type) -> impl Iterator<Item = &'a Type> {
        std::iter::successors(Some(ty), |ty| match ty {
            Type::Pointer(inner) | Type::Array(inner, _) => Some(&self.types[*inner]),
            Type::Function(signature) => Some(&signature.result),
            _ => None,
        })
    }

    pub(super) fn is_variably_sized(&self, ty: &Type) -> bool {
        self.layers(ty).take_while(|layer| matches!(layer, Type::Array(..))).any(has_variable_length)
    }

    /// Unlike [`Self::is_variably_sized`], this holds of a pointer to a variable-length array too.
    pub(super) fn is_variably_modified(&self, ty: &Type) -> bool {
        self.layers(ty).any(has_variable_length)
    }

    pub(super) fn size_of(&self, ty: &Type, at: Location) -> Outcome<u64> {
        self.types.size_of(ty).map_err(|reason| self.no_size(reason, ty, at))
    }

    pub(super) fn no_size(&self, reason: NoSize, ty: &Type, at: Location) -> Problem {
        match reason {
            NoSize::Incomplete if matches!(ty, Type::Record(_)) => {
                Problem::Invalid(at, format!("`{}` is not defined", self.spell(ty)))
            }
            NoSize::Incomplete => Problem::Invalid(at, format!("the size of `{}` is not known", self.spell(ty))),
            NoSize::TooLarge => Problem::Invalid(at, "the object is too large".to_owned()),
            NoSize::VariableLength => Problem::Unsupported(at, "a variable-length array in this position".to_owned()),
            NoSize::Unmodelled(construct) => Problem::Unsupported(at, construct.to_string()),
        }
    }

    /// The alignment of a member of this type.
    pub(super) fn alignment_of(&self, id: TypeId, at: Location) -> Outcome<u64> {
        self.types.alignment_of(id).map_err(|reason| self.no_size(reason, &self.types[id], at))
    }

    /// Whether C counts the two as one type. `None` where that depends on what we do not keep.
    pub(super) fn are_compatible(&self, a: TypeId, b: TypeId) -> Option<bool> {
        let plain = |integer: &Integer| (integer.rank, integer.ty);
        match (&self.types[a], &self.types[b]) {
            (Type::Opaque(_), _) | (_, Type::Opaque(_)) => None,
            (Type::Function(a), Type::Function(b)) => (a == b).then_some(true),
            _ if self.types.qualifiers(a) != self.types.qualifiers(b) => Some(false),
            // An enum is compatible with its underlying type, but with no other enum.
            (Type::Int(a), Type::Int(b)) if a.enumeration.is_none() || b.enumeration.is_none() => {
                Some(plain(a) == plain(b))
            }
            (Type::Pointer(a), Type::Pointer(b)) => self.are_compatible(*a, *b),
            (Type::Array(a, Length::Fixed(m)), Type::Array(b, Length::Fixed(n))) => {
                Some(m == n && self.are_compatible(*a, *b)?)
            }
            (Type::Array(a, _), Type::Array(b, _)) => self.are_compatible(*a, *b),
            (a, b) => Some(a == b),
        }
    }
}

/// [`Analyser::decayed`], where `ty` is `id` without its qualifiers.
pub fn decayed(ty: Type, id: TypeId) -> Type {
    match ty {
        Type::Array(element, _) => Type::Pointer(element),
        Type::Function(_) => Type::Pointer(id),
        _ => ty,
    }
}

fn has_variable_length(ty: &Type) -> bool {
    matches!(ty, Type::Array(_, Length::Variable(_)))
}
