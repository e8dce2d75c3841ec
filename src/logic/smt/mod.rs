//! The one module that talks to Z3. Budgets are counts of Z3's own steps, so answers are repeatable.

pub mod bits;
mod encoding;
mod solver;

pub use encoding::Arithmetic;
pub use solver::{Answer, Solver, Valuation};
