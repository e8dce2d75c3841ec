//! What can go wrong in a run. [`Property::treats`](crate::Property::treats) says what each means for a verdict.

use std::fmt;

use crate::ClaimId;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// A call of the error function, or a failed `assert`.
    Error,
    /// The condition of a [`StatementKind::Assert`](crate::StatementKind::Assert) is 0.
    Claim(ClaimId),
    /// A signed result does not fit its type.
    Overflow,
    DivisionByZero,
    /// A shift count is negative, or not less than the width of the type.
    ShiftCount,
    /// A negative value is shifted left.
    NegativeShift,
    /// A float is converted to an integer type that cannot hold it.
    FloatToInteger,
    /// A load or store outside every live object. Only a concrete run tells in which way.
    InvalidAccess(Option<InvalidAccess>),
    /// `free` or `realloc` of anything but null or the start of a live block.
    InvalidFree,
    /// An allocated block is lost, or for valid-memcleanup, is still there when the run ends.
    Leak,
    /// A call through a pointer to no function, or to one of another type.
    InvalidCall,
    /// A `_Bool` is read from a byte that is neither 0 nor 1.
    InvalidBool,
    /// A pointer is moved so far that its offset overflows.
    PointerOverflow,
    /// Two pointers are ordered or subtracted that are not into one array.
    UnrelatedPointers,
    /// The run may be valid C, but we cannot tell how it goes on.
    Unmodelled(Unmodelled),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum InvalidAccess {
    Null,
    /// The object has been freed, or its block has been left.
    Dangling,
    OutOfBounds,
    /// The pointer was made from a number, or points at a function.
    NoObject,
    /// A store into a string literal or a `const` static.
    ReadOnly,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unmodelled {
    /// A construct that the front end could not translate, by name.
    Construct(String),
    /// A call of the named function, which has no body.
    BodilessCall(String),
    /// The property may be violated after a call of one of these functions. No replay can confirm that.
    ViolationAfterBodilessCall(Vec<String>),
    /// An operation whose result depends on the numeric address of an object.
    AddressAsNumber,
    /// A comparison of pointers whose result depends on where objects lie.
    AddressComparison,
    /// A pointer input is accessed, moved or compared with another object. It may point anywhere.
    PointerInput,
    /// The bytes of a pointer are used apart from each other, or as a float.
    PointerBytes,
    /// A value that the interpreter has lost, such as the result of `printf` or a copy of uninitialised memory.
    UnknownValue,
    /// Only an intermediate value, or a part of a pointer, leads to an allocated block.
    UnsureLeak,
    ReallocToZero,
    CallocOverflow,
    /// An operator or a library function gets operands that it is not defined for.
    IllTyped,
}

impl Fault {
    /// Whether C leaves the behaviour undefined.
    pub fn is_undefined_behaviour(&self) -> bool {
        match self {
            Self::Error | Self::Claim(_) | Self::Leak | Self::Unmodelled(_) => false,
            Self::Overflow
            | Self::DivisionByZero
            | Self::ShiftCount
            | Self::NegativeShift
            | Self::FloatToInteger
            | Self::InvalidAccess(_)
            | Self::InvalidFree
            | Self::InvalidCall
            | Self::InvalidBool
            | Self::PointerOverflow
            | Self::UnrelatedPointers => true,
        }
    }

    /// Whether the two are equal apart from their details.
    pub fn is_same_kind(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }
}

impl From<Unmodelled> for Fault {
    fn from(what: Unmodelled) -> Self {
        Self::Unmodelled(what)
    }
}

impl fmt::Display for Fault {
    /// Completes the sentence "a run meets …".
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Error => "the error",
            Self::Claim(_) => "a claim that fails",
            Self::Overflow => "a signed overflow",
            Self::DivisionByZero => "a division by zero",
            Self::ShiftCount => "a shift count out of range",
            Self::NegativeShift => "a left shift of a negative value",
            Self::FloatToInteger => "a float out of the range of its integer type",
            Self::InvalidAccess(None) => "an invalid memory access",
            Self::InvalidAccess(Some(InvalidAccess::Null)) => "an access through a null pointer",
            Self::InvalidAccess(Some(InvalidAccess::Dangling)) => "an access to an object whose lifetime has ended",
            Self::InvalidAccess(Some(InvalidAccess::OutOfBounds)) => "an access out of bounds",
            Self::InvalidAccess(Some(InvalidAccess::NoObject)) => "an access through a pointer to no object",
            Self::InvalidAccess(Some(InvalidAccess::ReadOnly)) => "a write to read-only memory",
            Self::Leak => "a leak",
            Self::InvalidFree => "the freeing of what is not an allocated block",
            Self::InvalidCall => "a call through a pointer to no function of that type",
            Self::InvalidBool => "a _Bool that is neither 0 nor 1",
            Self::PointerOverflow => "pointer arithmetic far out of bounds",
            Self::UnrelatedPointers => "the order or distance of pointers that are not into one array",
            Self::Unmodelled(what) => return what.fmt(formatter),
        })
    }
}

impl fmt::Display for Unmodelled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Construct(name) => name,
            // What the library's models leave out is a function whose name, in brackets, says what it is.
            Self::BodilessCall(name) if name.starts_with('<') => name.trim_matches(['<', '>']),
            Self::BodilessCall(name) => return write!(formatter, "a call of `{name}`, which has no body"),
            Self::ViolationAfterBodilessCall(names) => {
                return write!(formatter, "a violation after a call of `{}`, which has no body", names.join("` or `"));
            }
            Self::AddressAsNumber => "the address of an object as a number",
            Self::AddressComparison => "a comparison of pointers that depends on addresses",
            Self::PointerInput => "the use of a pointer input, which may point anywhere",
            Self::PointerBytes => "the use of a part of a pointer",
            Self::UnknownValue => "a value that is not known, such as a part of a pointer or a copy of unset memory",
            Self::UnsureLeak => "a block that only an intermediate value may still point to",
            Self::ReallocToZero => "a `realloc` to size 0",
            Self::CallocOverflow => "a `calloc` of more bytes than there are addresses",
            Self::IllTyped => "an operation on operands of the wrong type or number",
        })
    }
}
