//! Verdicts, their evidence, and the checker of each.
//!
//! Engines search; this module decides. A value of an evidence type exists only if its checker accepted it.

mod certificate;

mod verdict;

pub use certificate::{Certificate, Refusal};

pub use verdict::{Doubt, Proof, Verdict};
