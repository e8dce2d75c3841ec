//! The engines and their schedule.
//!
//! An engine searches, and hands what it finds to the checker. Budgets are counts that grow with the round; only
//! the caller has a clock.

mod annotation;
mod context;
mod contracts;
mod execution;
mod generator;
mod houdini;
mod machines;
mod minimisation;
mod monitor;
mod profile;
mod proving;
mod recurrences;
mod schedule;
mod shapes;
mod termination;
#[cfg(test)]
mod tests;
mod unrolling;

pub use annotation::{annotate, irredundant};
pub use execution::UndefinedBehaviour;
pub use generator::{Generator, Named, generate};
pub use houdini::inductive_subset;
pub use monitor::{Activity, Event, Failure, Fate, Monitor};
pub use schedule::{Outcome, Progress, verify, verify_to_depth, verify_until_stopped, verify_within};
pub use shapes::{ShapeCase, ShapeSummary, about_measures, summarize_shapes};
pub use termination::{Synthesis, find_ranking, linear, plain_guesses, prove_termination};

use chora_checker::Evidence;
use chora_explore::Doubt;
use context::Context;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineName {
    Recurrences,
    Execution,
    Unrolling,
    Contracts,
    Termination,
    Shapes,
    Listing,
    Induction,
    Refinement,
}

impl EngineName {
    pub const ALL: [Self; 9] = [
        Self::Recurrences,
        Self::Execution,
        Self::Unrolling,
        Self::Contracts,
        Self::Termination,
        Self::Shapes,
        Self::Listing,
        Self::Induction,
        Self::Refinement,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Recurrences => "recurrences",
            Self::Execution => "execution",
            Self::Unrolling => "unrolling",
            Self::Contracts => "contracts",
            Self::Termination => "termination",
            Self::Shapes => "shapes",
            Self::Listing => "listing",
            Self::Induction => "induction",
            Self::Refinement => "refinement",
        }
    }

    /// Whether it works on the program as a machine over words.
    fn needs_machine(self) -> bool {
        matches!(self, Self::Listing | Self::Induction | Self::Refinement)
    }

    /// How many rounds the engine has before it only doubles its budgets.
    fn first_rounds(self) -> u32 {
        match self {
            Self::Execution | Self::Contracts => 5,
            Self::Recurrences | Self::Unrolling | Self::Termination | Self::Shapes => 4,
            Self::Listing | Self::Induction | Self::Refinement => 3,
        }
    }
}

/// An engine keeps its state from round to round.
trait Engine {
    /// Rounds count from 0, without end. The first may each cost a few times the one before, and later ones twice.
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt;
}

#[expect(clippy::large_enum_variant, reason = "there is one for each round")]
enum Attempt {
    /// A proof or a counterexample.
    Decided(Evidence),
    /// Another round may help. The doubts replace those of the engine's earlier rounds.
    Retry(Vec<Doubt>),
    /// More time cannot help.
    GaveUp(Vec<Doubt>),
}

fn doubled(budget: u64, times: u32) -> u64 {
    budget.saturating_mul(2u64.saturating_pow(times))
}
