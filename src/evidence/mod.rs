//! Verdicts, their evidence, and the checker of each.
//!
//! Engines search; this module decides. A value of an evidence type exists only if its checker accepted it.

mod certificate;

mod counterexample;

mod exploration;

mod shortcuts;

pub mod unrolled;

pub mod termination;

mod verdict;

pub use certificate::{Certificate, Refusal};

#[cfg(test)]
pub use counterexample::ReplayRefusal;
pub use counterexample::{
    Counterexample, Fold, Input, Lasso, Manner, Origin, ReadInput, Recurrence, Script, Trial, Violation, replay,
    replay_lasso, replay_stem,
};

pub use exploration::{Exploration, Explorer, Finding};

pub use shortcuts::SETUP_STEPS;

pub use verdict::{Doubt, Proof, Verdict};
