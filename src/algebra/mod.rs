//! Exact algebra: rationals, matrices, polynomials, linear programs, polyhedra and recurrences.
//!
//! Nothing here knows of programs or formulas. Variables are numbers, which the caller gives a meaning.

mod budget;
mod groebner;
mod matrix;
mod polynomial;
#[cfg(test)]
mod random;
mod rational;

pub use budget::{Budget, Exhausted};
pub use groebner::Ideal;
pub use matrix::Matrix;
pub use polynomial::{Monomial, Polynomial};
#[cfg(test)]
pub use random::Random;
pub use rational::Rational;
