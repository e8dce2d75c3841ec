//! Exact algebra: rationals, matrices, polynomials, polyhedra, linear programs and recurrences.
//!
//! Nothing here knows of programs or formulas. Variables are numbers, which the caller gives a meaning.

mod budget;
mod cofactors;
mod cone;
mod congruences;
mod constraint;
mod exponential;
mod groebner;
pub mod majorant;
mod matrix;
mod polyhedron;
mod polynomial;
mod random;
mod rational;
pub mod recurrence;
mod simplex;

pub use budget::{Budget, Exhausted};
pub use cofactors::Cofactors;
pub use congruences::Congruences;
pub use constraint::{Constraint, Relation};
pub use exponential::ExpPolynomial;
pub use groebner::Ideal;
pub use matrix::Matrix;
pub use polyhedron::Polyhedron;
pub use polynomial::{Monomial, Polynomial};
pub use random::Random;
pub use rational::Rational;
pub use simplex::{LinearProgram, Optimum};
