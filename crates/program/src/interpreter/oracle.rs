//! Who makes the choices that a program leaves open.

use super::Number;
use crate::{FunctionId, Location, Scalar, VariableId};

pub trait Oracle {
    /// The next input; the machine wraps or rounds it to the type asked for.
    ///
    /// A pointer is given as an integer. 0 is null. Any other names an uninitialised object outside the program,
    /// the same one for the same integer, except that an uninitialised pointer points at nothing.
    fn input(&mut self, request: &Request) -> Number;

    /// Which of `count` orders of evaluation to take; 0 is gcc's.
    fn order(&mut self, _count: usize) -> usize {
        0
    }
}

impl<F: FnMut(&Request) -> Number> Oracle for F {
    fn input(&mut self, request: &Request) -> Number {
        self(request)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Request<'p> {
    pub ty: Scalar,
    pub source: Source<'p>,
    pub at: Location,
    /// The function that asks.
    pub function: FunctionId,
}

#[derive(Clone, Copy, Debug)]
pub enum Source<'p> {
    /// A nondet function, whose call closes at `closing`, or else a parameter of the entry function.
    Named { name: &'p str, closing: Option<Location> },
    /// The first read of something never written, `offset` bytes into a variable or else into allocated memory.
    /// A result that a function did not give is read from the caller's variable for it.
    Uninitialised { variable: Option<VariableId>, offset: u64 },
}
