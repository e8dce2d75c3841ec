//! The scalars that registers hold and expressions compute, as gcc lays them out on x86.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DataModel {
    Ilp32,
    #[default]
    Lp64,
}

impl DataModel {
    /// The width of `long` and of pointers.
    pub fn word_bits(self) -> u32 {
        match self {
            Self::Ilp32 => 32,
            Self::Lp64 => 64,
        }
    }

    /// The alignment that `malloc` promises.
    pub fn block_alignment(self) -> u64 {
        u64::from(self.word_bits() / 4)
    }

    /// The inverse of [`Self::name`], in either case.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Ilp32, Self::Lp64].into_iter().find(|model| model.name().eq_ignore_ascii_case(name))
    }

    /// The name that SV-COMP gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ilp32 => "ILP32",
            Self::Lp64 => "LP64",
        }
    }
}

/// A two's complement integer type of at most 64 bits. `_Bool` has one bit and takes one byte. As in gcc, a
/// bit-field of 33 to 63 bits has a type of that width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IntType {
    pub bits: u32,
    pub signed: bool,
}

impl IntType {
    pub const BOOL: Self = Self { bits: 1, signed: false };
    pub const INT: Self = Self { bits: 32, signed: true };

    pub fn lowest(self) -> i128 {
        if self.signed { -(1 << (self.bits - 1)) } else { 0 }
    }

    pub fn highest(self) -> i128 {
        (1 << (self.bits - u32::from(self.signed))) - 1
    }

    pub fn contains(self, value: i128) -> bool {
        (self.lowest()..=self.highest()).contains(&value)
    }

    /// The value of this type that is congruent to `value` modulo 2^bits.
    pub fn wrap(self, value: i128) -> i128 {
        let unused = 128 - self.bits;
        if self.signed { (value << unused) >> unused } else { ((value as u128) << unused >> unused) as i128 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FloatType {
    Single,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scalar {
    Int(IntType),
    Float(FloatType),
    Pointer,
}

impl Scalar {
    pub const INT: Self = Self::Int(IntType::INT);

    pub fn size(self, data_model: DataModel) -> u64 {
        match self {
            Self::Int(ty) => u64::from(ty.bits.div_ceil(8).next_power_of_two()),
            Self::Float(FloatType::Single) => 4,
            Self::Float(FloatType::Double) => 8,
            Self::Pointer => u64::from(data_model.word_bits() / 8),
        }
    }

    pub fn as_int(self) -> Option<IntType> {
        match self {
            Self::Int(ty) => Some(ty),
            _ => None,
        }
    }
}
