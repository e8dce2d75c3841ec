//! What is asked of a program.

use crate::{Categories, Category, Fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    /// No run reaches a [`Terminator::Error`](super::Terminator::Error).
    UnreachCall,
    /// No signed operation leaves the range of its type.
    NoOverflow,
    /// Every run ends.
    Termination,
    /// Every access and every `free` is valid, and no block is lost.
    MemorySafety,
    /// No block is still allocated when a run ends.
    MemoryCleanup,
    /// No run fails a check of these categories.
    Checks(Categories),
}

/// What a fault means for a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    /// The run is a counterexample.
    Violation,
    /// The run ends harmlessly, as at `abort`.
    EndsRun,
    /// The property says nothing of the run. A proof that leaves it out must say so.
    AssumedAway,
    /// The run may go on in any way. It is no counterexample, and a proof may not take the fault for its end.
    Blocks,
}

impl Property {
    /// Those of SV-COMP.
    pub const ALL: [Self; 5] =
        [Self::UnreachCall, Self::NoOverflow, Self::Termination, Self::MemorySafety, Self::MemoryCleanup];

    /// The name that SV-COMP gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnreachCall => "unreach-call",
            Self::NoOverflow => "no-overflow",
            Self::Termination => "termination",
            Self::MemorySafety => "valid-memsafety",
            Self::MemoryCleanup => "valid-memcleanup",
            Self::Checks(_) => "the checks",
        }
    }

    /// There is no wildcard here, so that a new property or fault does not compile until it has been thought of.
    pub fn treats(self, fault: &Fault) -> Treatment {
        use Fault::*;
        use Property::*;
        match (fault, self) {
            (fault, Checks(chosen)) => match fault.category() {
                Some(category) if chosen.contains(category) => Treatment::Violation,
                Some(_) => Treatment::EndsRun,
                None => Treatment::Blocks,
            },
            (Error | Claim(_), UnreachCall)
            | (Overflow, NoOverflow)
            | (InvalidAccess(_) | InvalidFree | Leak, MemorySafety)
            | (Leak, MemoryCleanup) => Treatment::Violation,
            (Error, NoOverflow | Termination | MemorySafety | MemoryCleanup) => Treatment::EndsRun,
            (Overflow, UnreachCall) => Treatment::AssumedAway,
            // Otherwise `while (1) x *= 2;` would terminate.
            (Overflow, Termination | MemorySafety | MemoryCleanup)
            | (Claim(_), NoOverflow | Termination | MemorySafety | MemoryCleanup)
            | (InvalidAccess(_) | InvalidFree, UnreachCall | NoOverflow | Termination | MemoryCleanup)
            // No search looks for a leak under these.
            | (Leak, UnreachCall | NoOverflow | Termination)
            | (
                DivisionByZero | ShiftCount | NegativeShift | FloatToInteger | InvalidCall | InvalidBool
                | PointerOverflow | UnrelatedPointers | Unmodelled(_),
                UnreachCall | NoOverflow | Termination | MemorySafety | MemoryCleanup,
            ) => Treatment::Blocks,
        }
    }

    /// Whether some fault of the category violates it.
    pub fn covers(self, category: Category) -> bool {
        match self {
            Self::UnreachCall => matches!(category, Category::Assertion | Category::Annotation),
            Self::NoOverflow => category == Category::Overflow,
            Self::Termination => false,
            Self::MemorySafety => matches!(category, Category::Memory | Category::Leak),
            Self::MemoryCleanup => category == Category::Leak,
            Self::Checks(chosen) => chosen.contains(category),
        }
    }

    /// Whether lifetimes, and what library functions read, bear on it.
    pub fn concerns_memory(self) -> bool {
        match self {
            Self::UnreachCall | Self::NoOverflow | Self::Termination => false,
            Self::MemorySafety | Self::MemoryCleanup | Self::Checks(_) => true,
        }
    }

    /// Whether a run that goes on forever violates it.
    pub fn forbids_divergence(self) -> bool {
        match self {
            Self::UnreachCall | Self::NoOverflow | Self::MemorySafety | Self::MemoryCleanup | Self::Checks(_) => false,
            Self::Termination => true,
        }
    }
}
