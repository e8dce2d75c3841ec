//! Bounded model checking: bit-precise symbolic execution of all runs up to a depth, with merging of states.
//!
//! A run ends harmlessly, violates the property, is assumed away, is cut off by the limits, or meets an obstacle
//! such as undefined behaviour. There is a proof only if violations, cuts and obstacles are all shown infeasible.
//!
//! With its long loops cut open, the same executor makes a [`TransitionSystem`], on which proofs cover runs of any length.

mod conclusion;
mod executor;
mod expression;
mod fact;
mod flow;
mod heads;
mod induction;
mod inputs;
mod leaks;
mod library;
mod listing;
mod memory;
mod pointer;
mod recurrent;
mod state;
mod system;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

pub use fact::{Comparand, Fact, Quantity, Relation};
pub use induction::{Condition, Induction};
pub use listing::{Listing, Omissions};
pub use recurrent::{RecurrentSet, RecurrentSetChecker, Round, SetRefusal, Stem};
pub use system::{Ending, Latch, Place, Step, TransitionSystem};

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
    /// The solvers' budget, in steps that take about as long as Z3's.
    pub effort: u64,
}

/// How a proof covers all runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// They end within this depth.
    Depth(u32),
    /// At the heads of loops they are in one of so many states.
    Listing { states: usize },
    /// If the property and the lemmas hold for `depth` steps in a row, they hold for the next.
    Induction { depth: u32, lemmas: usize },
}

/// The proof that no run violates the property. Only [`unroll`] and a [`TransitionSystem`] make one.
#[derive(Clone, Debug)]
pub struct Unrolled {
    subject: Subject,
    method: Method,
    assumed_away: BTreeSet<Fault>,
}

impl Unrolled {
    /// Whether it was made for this very program and property.
    pub fn answers(&self, program: &Program, property: Property) -> bool {
        self.subject == Subject::new(program, property)
    }

    pub fn method(&self) -> Method {
        self.method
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
    /// Whether no run was cut off, so that a greater depth would give the same formulas.
    pub cuts_nothing: bool,
    /// Why the first possible violation that failed its replay did so.
    pub unconfirmed: Option<Doubt>,
    /// Inputs that should lead to a fault that the proof assumes away, or that rules one out. Only a replay can tell.
    pub faulty_inputs: Vec<Vec<Input>>,
}

pub fn unroll(program: &Program, property: Property, limits: Limits) -> Unrolling {
    let mut executor = Executor::new(program, property, limits);
    executor.explore();
    executor.conclude(false)
}

/// As [`unroll`], but [`Conclusion::TooShallow`] is a claim: within the depth no run is a violation, or undefined.
pub fn unroll_to(program: &Program, property: Property, limits: Limits) -> Unrolling {
    let mut executor = Executor::new(program, property, limits);
    executor.explore();
    executor.conclude(true)
}
