//! Linear templates over the paths of a step, solved by Farkas' lemma. Rankings and cost bounds share them.
//!
//! All of this only guesses: what it finds is proved elsewhere, of the step itself.

mod cube;
mod farkas;
mod paths;

pub use cube::Cube;
pub use farkas::{Combination, Farkas, Solution, Template};
pub use paths::{Paths, lemmas_about};
