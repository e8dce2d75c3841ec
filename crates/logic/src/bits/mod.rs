//! Terms over machine words: bit-vectors of up to 64 bits, with floats as their IEEE patterns and truth values as
//! single bits. Arrays of bytes are read symbolically, so the solver only ever sees words.

mod array;
mod blasting;
mod cases;
mod circuit;
mod decider;
mod folding;
mod narrowing;
mod operation;
mod path;
mod range;
mod sample;
mod substitution;
#[cfg(test)]
mod tests;
mod values;

pub use array::Array;
pub use blasting::Blaster;
pub use circuit::{Bits, Circuit, Gate};
pub use decider::{Decider, Decision, TICKS_PER_STEP};
pub use operation::{FloatOp, Op, Sign};
pub use path::{Path, Paths};
pub use sample::Sample;
pub use substitution::Substitution;
