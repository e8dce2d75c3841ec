//! Verdicts, their evidence, and the checker of each.
//!
//! Engines search; this crate decides. A value of an evidence type exists only if its checker accepted it, and
//! [`decide`] alone turns evidence into a verdict on a question.

mod assertions;
mod certificate;
pub mod cost;
mod question;
mod shaped;
pub mod termination;
#[cfg(test)]
mod tests;
mod verdict;

pub use assertions::{Assertion, PartialProof, Status};
pub use certificate::{Certificate, Refusal};
pub use question::Question;
pub use shaped::Shaped;
pub use verdict::{Accepted, Decision, Evidence, Proof, Verdict, decide};
