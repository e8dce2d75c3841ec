//! The table of a program's types, with their sizes on x86 and their names.

use std::collections::{BTreeSet, HashMap};
use std::ops::Index;
use std::sync::Arc;

use super::{
    DataModel, Field, FieldId, FloatType, IntType, Length, Qualifiers, Rank, Record, RecordId, RecordLayout, Scalar,
    Type, TypeId,
};

#[derive(Clone, Debug)]
pub struct Types {
    data_model: DataModel,
    entries: Vec<(Type, Qualifiers)>,
    ids: HashMap<(Type, Qualifiers), TypeId>,
    pub records: Vec<Record>,
}

/// Why a type has no constant size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoSize {
    Incomplete,
    VariableLength,
    TooLarge,
    /// It holds this construct.
    Unmodelled(Arc<str>),
}

/// Every table starts with `void`, `char` and one type for each of these.
const SCALARS: [Scalar; 12] = {
    const fn int(bits: u32, signed: bool) -> Scalar {
        Scalar::Int(IntType { bits, signed })
    }
    let [single, double] = [Scalar::Float(FloatType::Single), Scalar::Float(FloatType::Double)];
    [
        int(1, false),
        int(8, true),
        int(8, false),
        int(16, true),
        int(16, false),
        int(32, true),
        int(32, false),
        int(64, true),
        int(64, false),
        single,
        double,
        Scalar::Pointer,
    ]
};

impl TypeId {
    pub const VOID: Self = Self(0);
    pub const CHAR: Self = Self(1);

    /// The id that every table gives to [`Type::of`] this scalar.
    pub fn of(scalar: Scalar) -> Self {
        Self::new(2 + SCALARS.iter().position(|known| *known == scalar).expect("integers have the widths of C's"))
    }
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.entries[id.index()].0
    }
}

impl Types {
    pub fn new(data_model: DataModel) -> Self {
        let mut types = Self { data_model, entries: Vec::new(), ids: HashMap::new(), records: Vec::new() };
        for ty in [Type::Void, Type::CHAR].into_iter().chain(SCALARS.map(Type::of)) {
            types.intern(ty);
        }
        types
    }

    /// The id of `ty` without qualifiers of its own.
    pub fn intern(&mut self, ty: Type) -> TypeId {
        let qualifiers =
            if let Type::Array(element, _) = ty { self.qualifiers(element) } else { Qualifiers::default() };
        self.entry(ty, qualifiers)
    }

    /// The type with these qualifiers added. Those of an array go to its elements.
    pub fn qualified(&mut self, id: TypeId, added: Qualifiers) -> TypeId {
        let qualifiers = self.qualifiers(id) | added;
        match self[id].clone() {
            _ if qualifiers == self.qualifiers(id) => id,
            Type::Array(element, length) => {
                let element = self.qualified(element, added);
                self.entry(Type::Array(element, length), qualifiers)
            }
            ty => self.entry(ty, qualifiers),
        }
    }

    fn entry(&mut self, ty: Type, qualifiers: Qualifiers) -> TypeId {
        *self.ids.entry((ty, qualifiers)).or_insert_with_key(|entry| {
            self.entries.push(entry.clone());
            TypeId::new(self.entries.len() - 1)
        })
    }

    /// For an array, those of its elements.
    pub fn qualifiers(&self, id: TypeId) -> Qualifiers {
        self.entries[id.index()].1
    }

    pub fn has_volatile_part(&self, id: TypeId) -> bool {
        self.qualifiers(id).is_volatile
            || match self[id] {
                Type::Array(element, _) => self.has_volatile_part(element),
                Type::Record(record) => self.layout(record).is_ok_and(|layout| layout.has_volatile_part),
                _ => false,
            }
    }

    pub fn layout(&self, record: RecordId) -> Result<&RecordLayout, NoSize> {
        match &self.records[record.index()].layout {
            Some(Ok(layout)) => Ok(layout),
            Some(Err(construct)) => Err(NoSize::Unmodelled(construct.clone())),
            None => Err(NoSize::Incomplete),
        }
    }

    pub fn field(&self, id: FieldId) -> &Field {
        &self.layout(id.record).expect("only a record with a layout has fields").fields[id.index as usize]
    }

    pub fn size_of(&self, ty: &Type) -> Result<u64, NoSize> {
        match ty {
            Type::Array(element, Length::Fixed(length)) => {
                self.checked_size(self.size_of(&self[*element])?.saturating_mul(*length))
            }
            Type::Array(_, Length::Variable(_)) => Err(NoSize::VariableLength),
            Type::Array(_, Length::Unknown) => Err(NoSize::Incomplete),
            Type::Record(record) => Ok(self.layout(*record)?.size),
            Type::Opaque(construct) => Err(NoSize::Unmodelled(construct.clone())),
            // As gcc has it, `void` and functions take one byte.
            _ => Ok(ty.scalar().map_or(1, |scalar| scalar.size(self.data_model))),
        }
    }

    /// The alignment of a member of this type.
    pub fn alignment_of(&self, id: TypeId) -> Result<u64, NoSize> {
        let size = || self.size_of(&self[id]);
        match self[id] {
            Type::Array(element, _) => self.alignment_of(element),
            _ if self.qualifiers(id).is_atomic && matches!(size()?, 1 | 2 | 4 | 8 | 16) => size(),
            Type::Record(record) => Ok(self.layout(record)?.alignment),
            _ => Ok(size()?.min(u64::from(self.data_model.word_bits() / 8))),
        }
    }

    pub fn has_pointer_part(&self, id: TypeId) -> bool {
        let (mut pending, mut seen) = (vec![id], BTreeSet::new());
        while let Some(id) = pending.pop() {
            match self[id] {
                Type::Pointer(_) | Type::Opaque(_) | Type::Void => return true,
                Type::Array(element, _) => pending.push(element),
                Type::Record(record) if seen.insert(record) => {
                    pending.extend(self.layout(record).iter().flat_map(|layout| &layout.fields).map(|field| field.ty));
                }
                _ => {}
            }
        }
        false
    }

    /// Refuses a size whose offsets a `ptrdiff_t` cannot hold, or whose bits a `u64` cannot count.
    pub fn checked_size(&self, size: u64) -> Result<u64, NoSize> {
        if size < 1 << (self.data_model.word_bits() - 1).min(56) { Ok(size) } else { Err(NoSize::TooLarge) }
    }

    /// The type as a cast would spell it, such as `const char *`.
    pub fn spell(&self, id: TypeId) -> String {
        self.spell_around(&self[id], self.qualifiers(id), String::new())
    }

    pub fn spell_unqualified(&self, ty: &Type) -> String {
        self.spell_around(ty, Qualifiers::default(), String::new())
    }

    fn spell_around(&self, ty: &Type, qualifiers: Qualifiers, inner: String) -> String {
        let Qualifiers { is_const, is_volatile, is_restrict, is_atomic } = qualifiers;
        let words =
            [(is_const, "const "), (is_volatile, "volatile "), (is_restrict, "restrict "), (is_atomic, "_Atomic ")];
        let words: String = words.into_iter().filter(|(is_set, _)| *is_set).map(|(_, word)| word).collect();
        let grouped = || if inner.starts_with('*') { format!("({})", inner.trim_end()) } else { inner.clone() };
        let around = |id: TypeId, inner| self.spell_around(&self[id], self.qualifiers(id), inner);
        let base = match ty {
            Type::Pointer(target) => return around(*target, format!("*{words}{inner}")),
            Type::Array(element, Length::Fixed(length)) => return around(*element, format!("{}[{length}]", grouped())),
            Type::Array(element, _) => return around(*element, format!("{}[]", grouped())),
            // Parameters are left out: typedefs can make their spelling exponentially long.
            Type::Function(signature) => {
                return self.spell_around(&signature.result, Qualifiers::default(), format!("{}()", grouped()));
            }
            Type::Void | Type::Opaque(_) => "void".to_owned(),
            Type::Int(integer) => {
                let name = match integer.rank {
                    Rank::Bool => "_Bool",
                    Rank::Char if integer.ty.signed => "signed char",
                    Rank::PlainChar | Rank::Char => "char",
                    Rank::Short => "short",
                    Rank::Int => "int",
                    Rank::Long => "long",
                    Rank::LongLong => "long long",
                };
                if integer.ty.signed || integer.rank == Rank::Bool {
                    name.to_owned()
                } else {
                    format!("unsigned {name}")
                }
            }
            Type::Float(FloatType::Single) => "float".to_owned(),
            Type::Float(FloatType::Double) => "double".to_owned(),
            Type::Record(record) => {
                let Record { tag, is_union, .. } = &self.records[record.index()];
                format!("{} {}", if *is_union { "union" } else { "struct" }, tag.as_deref().unwrap_or("{...}"))
            }
        };
        format!("{words}{base} {inner}").trim_end().to_owned()
    }
}
