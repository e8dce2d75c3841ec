//! Bounded model checking: bit-precise symbolic execution of all runs up to a depth, with merging of states.
//!
//! A run ends harmlessly, violates the property, is assumed away, is cut off by the limits, or meets an obstacle
//! such as undefined behaviour. There is a proof only if violations, cuts and obstacles are all shown infeasible.

mod conclusion;
mod executor;
mod expression;
mod fact;
mod flow;
mod inputs;
mod leaks;
mod library;
mod memory;
mod pointer;
mod recurrent;
mod state;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

pub use fact::{Comparand, Fact, Quantity, Relation};
pub use recurrent::{RecurrentSet, RecurrentSetChecker, Round, SetRefusal, Stem};

use crate::subject::Subject;
use crate::{Counterexample, Doubt, Input};
use chora_program::{Fault, Program, Property};
use executor::Executor;

/// The executor keeps what it builds, so it does no more work than this whatever the limits say. It therefore also
/// makes fewer than the 2²⁴ objects that it can name in ILP32.
pub const MOST_WORK: u64 = 12_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How many rounds of a loop, and levels of recursion, that depend on inputs.
    pub depth: u32,
    /// The executor's budget, roughly in terms built. A million takes some tenths of a second.
    pub work: u64,
    /// Z3's budget, in its own steps.
    pub effort: u64,
}

/// The proof that all runs end within a depth, and none in a violation. Only [`unroll`] makes one.
#[derive(Clone, Debug)]
pub struct Unrolled {
    subject: Subject,
    depth: u32,
    assumed_away: BTreeSet<Fault>,
}

impl Unrolled {
    /// Whether it was made for this very program and property.
    pub fn answers(&self, program: &Program, property: Property) -> bool {
        self.subject == Subject::new(program, property)
    }

    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// The faults whose runs the proof leaves out. Over-approximate: one is missing only if no run meets it.
    pub fn assumed_away(&self) -> &BTreeSet<Fault> {
        &self.assumed_away
    }
}

#[derive(Clone, Debug)]
pub enum Conclusion {
    Proved(Unrolled),
    Violated(Counterexample),
    /// No violation was found within the depth, but a run may go further.
    TooShallow(Doubt),
    /// No depth will give a verdict.
    Blocked(Doubt),
    /// The work or the effort ran out.
    OverBudget,
}

#[derive(Clone, Debug)]
pub struct Unrolling {
    pub conclusion: Conclusion,
    /// How much of each limit was used.
    pub spent: Limits,
    /// Why the first possible violation that failed its replay did so.
    pub unconfirmed: Option<Doubt>,
    /// Inputs that should lead to a fault that the proof assumes away, or that rules one out. Only a replay can tell.
    pub faulty_inputs: Vec<Vec<Input>>,
}

pub fn unroll(program: &Program, property: Property, limits: Limits) -> Unrolling {
    let mut executor = Executor::new(program, property, limits);
    executor.explore();
    executor.conclude()
}
