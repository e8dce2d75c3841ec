//! Terms and formulas over integers and arrays, and what can be deduced from them.

pub mod abstraction;

pub mod bits;

pub mod horn;

pub mod lemmas;

pub mod prover;

pub mod smt;

pub mod smtlib;

mod term;

pub use term::{Concrete, Function, Kind, Operator, Sort, Symbol, Symbols, Term};
