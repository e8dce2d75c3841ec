//! Verdicts, their evidence, and the checker of each.
//!
//! Engines search; this crate decides. A value of an evidence type exists only if its checker accepted it.

mod certificate;
pub mod termination;
mod verdict;

pub use certificate::{Certificate, Refusal};
pub use verdict::{Proof, Verdict};
