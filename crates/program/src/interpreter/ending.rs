//! The ways in which a run ends.

use std::fmt;

use super::Number;
use crate::{Halt, IntType, Location};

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
    /// Undefined behaviour other than an overflow.
    Undefined(&'static str),
    /// The run goes on in a way that we cannot tell.
    Unmodelled(String),
    /// The machine can be run further.
    OutOfSteps,
    OutOfMemory,
    /// The observer asked for it.
    Stopped,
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
pub(super) fn undefined<T>(what: &'static str) -> Step<T> {
    end(Ending::Undefined(what))
}

#[cold]
pub(super) fn unmodelled<T>(what: &str) -> Step<T> {
    end(Ending::Unmodelled(what.to_owned()))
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
            Self::Undefined(what) => write!(formatter, "has undefined behaviour ({what})"),
            Self::Unmodelled(what) => write!(formatter, "meets something that is not modelled ({what})"),
            Self::OutOfSteps => write!(formatter, "is too long"),
            Self::OutOfMemory => write!(formatter, "needs too much memory"),
            Self::Stopped => write!(formatter, "was stopped"),
        }
    }
}
