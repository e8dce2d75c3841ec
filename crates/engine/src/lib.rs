//! The engines and their schedule.
//!
//! An engine searches and hands what it finds to a checker of `evidence`. Budgets are counts that grow with
//! the round; only the caller's deadline is a clock.

mod annotation;

mod context;

mod contracts;

mod essentials;

mod execution;

mod houdini;

mod recurrences;

mod schedule;

mod termination;

#[cfg(test)]
mod tests;

mod unrolling;

pub use annotation::annotate;

pub use context::Context;

pub use execution::UndefinedBehaviour;
pub use houdini::inductive_subset;

pub use schedule::{Outcome, verify, verify_within};

pub use termination::{plain_guesses, prove_termination};

use chora_checker::Evidence;
use chora_explore::Doubt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineName {
    Recurrences,
    Execution,
    Unrolling,
    Contracts,
}

impl EngineName {
    pub const ALL: [Self; 4] = [Self::Recurrences, Self::Execution, Self::Unrolling, Self::Contracts];

    pub fn name(self) -> &'static str {
        match self {
            Self::Recurrences => "recurrences",
            Self::Execution => "execution",
            Self::Unrolling => "unrolling",
            Self::Contracts => "contracts",
        }
    }
}

/// An engine keeps its state from round to round.
trait Engine {
    /// Rounds count from 0, and each may cost a few times the one before.
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt;
}

enum Attempt {
    /// A proof or a counterexample.
    Decided(Evidence),
    /// Another round may help. The doubts replace those of the engine's earlier rounds.
    Retry(Vec<Doubt>),
    GaveUp(Vec<Doubt>),
}
