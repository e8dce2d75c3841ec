//! Terms over machine words: bit-vectors of up to 64 bits, with floats as their IEEE patterns and truth values as
//! single bits. Arrays of bytes are read symbolically, so the solver only ever sees words.

mod array;
mod circuit;
mod decider;
mod folding;
mod operation;
mod path;
mod range;
mod sample;
#[cfg(test)]
mod tests;

pub use array::Array;
pub use circuit::{Bits, Circuit, Gate};
pub use decider::{Decider, Decision};
pub use operation::{FloatOp, Op, Sign};
pub use path::{Path, Paths};
pub use sample::Sample;
