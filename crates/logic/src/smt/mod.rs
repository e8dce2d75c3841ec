//! The one module that talks to Z3. Budgets are counts of Z3's own steps, so answers are repeatable.

#[cfg(test)]
pub mod bits;
mod encoding;
pub mod horn;
mod meter;
mod solver;

pub use encoding::Arithmetic;
pub use meter::Meter;
pub use solver::{Answer, Solver, Valuation};

/// The version of the Z3 library that was loaded, such as `5.5.0.0`.
pub fn version() -> &'static str {
    z3::full_version().trim_start_matches("Z3 ")
}
