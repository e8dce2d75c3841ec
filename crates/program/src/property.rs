//! What is asked of a program.

use crate::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    /// No run reaches a [`Terminator::Error`](super::Terminator::Error).
    UnreachCall,
    /// No signed operation leaves the range of its type.
    NoOverflow,
    /// Every run ends.
    Termination,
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
    pub const ALL: [Self; 3] = [Self::UnreachCall, Self::NoOverflow, Self::Termination];

    /// The name that SV-COMP gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnreachCall => "unreach-call",
            Self::NoOverflow => "no-overflow",
            Self::Termination => "termination",
        }
    }

    /// There is no wildcard here, so that a new property or fault does not compile until it has been thought of.
    pub fn treats(self, fault: &Fault) -> Treatment {
        use Fault::*;
        match (fault, self) {
            (Error | Claim(_), Self::UnreachCall) | (Overflow, Self::NoOverflow) => Treatment::Violation,
            (Error, Self::NoOverflow | Self::Termination) => Treatment::EndsRun,
            (Claim(_), Self::NoOverflow | Self::Termination) => Treatment::Blocks,
            (Overflow, Self::UnreachCall) => Treatment::AssumedAway,
            // Otherwise `while (1) x *= 2;` would terminate.
            (Overflow, Self::Termination) => Treatment::Blocks,
            (
                DivisionByZero | ShiftCount | NegativeShift | FloatToInteger | InvalidAccess(_) | InvalidFree
                | InvalidCall | InvalidBool | PointerOverflow | UnrelatedPointers | Unmodelled(_),
                Self::UnreachCall | Self::NoOverflow | Self::Termination,
            ) => Treatment::Blocks,
        }
    }

    /// Whether a run that goes on forever violates it.
    pub fn forbids_divergence(self) -> bool {
        match self {
            Self::UnreachCall | Self::NoOverflow => false,
            Self::Termination => true,
        }
    }
}
