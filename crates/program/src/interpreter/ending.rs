//! The ways in which a run ends.

use std::fmt;

use super::Number;
use crate::{Fault, Halt, IntType, Location};

/// Why the machine stopped. [`State::location`](super::State::location) says where.
#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    /// The entry function returned, with its result if that is a number.
    Returned(Option<Number>),
    Halted(Halt),
    Error {
        at: Location,
        within: Location,
    },
    Overflow(Overflow),
    /// An assumption failed.
    Discarded {
        blocks: bool,
    },
    /// Any fault but the error and an overflow, which come with their details.
    Fault(Fault),
    /// The machine can be run further.
    OutOfSteps,
    OutOfMemory,
    /// The observer asked for it.
    Stopped,
}

impl Ending {
    pub fn fault(&self) -> Option<Fault> {
        match self {
            Self::Error { .. } => Some(Fault::Error),
            Self::Overflow(_) => Some(Fault::Overflow),
            Self::Fault(fault) => Some(fault.clone()),
            Self::Returned(_)
            | Self::Halted(_)
            | Self::Discarded { .. }
            | Self::OutOfSteps
            | Self::OutOfMemory
            | Self::Stopped => None,
        }
    }
}

/// A signed operation whose result does not fit its type.
#[derive(Clone, Debug, PartialEq)]
pub struct Overflow {
    pub operator: &'static str,
    /// `None` for a negation.
    pub left: Option<i128>,
    pub right: i128,
    pub ty: IntType,
    pub at: Location,
}

/// The result of part of a step. The ending is boxed to keep the common case small.
pub(super) type Step<T = ()> = Result<T, Box<Ending>>;

#[cold]
pub(super) fn end<T>(ending: Ending) -> Step<T> {
    Err(Box::new(ending))
}

#[cold]
pub(super) fn fail<T>(fault: impl Into<Fault>) -> Step<T> {
    end(Ending::Fault(fault.into()))
}

impl fmt::Display for Overflow {
    /// The operation with the values of its operands, such as `2147483647 + 1`.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.left {
            Some(left) => write!(formatter, "{left} {} {}", self.operator, self.right),
            None => write!(formatter, "{}({})", self.operator, self.right),
        }
    }
}

impl fmt::Display for Ending {
    /// Completes the sentence "the run …".
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Returned(_) | Self::Halted(_) => write!(formatter, "ends normally"),
            Self::Error { .. } => write!(formatter, "reaches the error"),
            Self::Overflow(overflow) => write!(formatter, "overflows in {overflow}"),
            Self::Discarded { .. } => write!(formatter, "breaks an assumption"),
            Self::Fault(Fault::Claim(_)) => write!(formatter, "breaks a claim"),
            Self::Fault(Fault::Unmodelled(what)) => write!(formatter, "meets something that is not modelled ({what})"),
            Self::Fault(fault) => write!(formatter, "has undefined behaviour ({fault})"),
            Self::OutOfSteps => write!(formatter, "is too long"),
            Self::OutOfMemory => write!(formatter, "needs too much memory"),
            Self::Stopped => write!(formatter, "was stopped"),
        }
    }
}
