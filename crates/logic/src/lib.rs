//! Terms and formulas over the integers, and what can be deduced from them.

pub mod abstraction;

pub mod bits;

pub mod lemmas;

pub mod prover;

pub mod smt;

mod term;

pub use term::{Kind, Operator, Symbol, Symbols, Term};
