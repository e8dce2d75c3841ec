//! Terms and formulas over integers and arrays, and what can be deduced from them.

pub mod abstraction;

pub mod bits;

pub mod horn;

pub mod lemmas;

pub mod folds;

pub mod prover;

pub mod quantifiers;

pub mod smt;

pub mod smtlib;

mod term;

pub use term::{Concrete, Fold, Function, Kind, Operator, Sort, Symbol, Symbols, Term};
