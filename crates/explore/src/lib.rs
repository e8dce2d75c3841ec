//! The trusted searches: concolic execution, bounded model checking, and the replay of counterexamples.
//!
//! What an exhaustive search establishes cannot be checked more cheaply than by searching again, so this crate is
//! trusted like the checker. A value of one of its evidence types exists only if its search was complete.

mod counterexample;
mod exploration;
#[cfg(test)]
mod random_operands;
mod shortcuts;
mod subject;
pub mod unrolled;

use chora_program::Location;
pub use counterexample::{
    Counterexample, FaultyRun, Fold, Input, Lasso, Manner, Origin, ReadInput, Recurrence, ReplayRefusal, Script, Trial,
    Violation, machine_for, replay, replay_fault, replay_lasso, replay_stem,
};
pub use exploration::{Exploration, Explorer, Finding};
pub use shortcuts::SETUP_STEPS;

/// Something that kept an engine from a verdict, in the user's terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Doubt {
    pub at: Option<Location>,
    pub reason: String,
}
