//! The engines that see the program as a machine over words: listing of states, k-induction, and refinement.

mod induction;
mod listing;
mod refinement;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use induction::KInduction;
pub use listing::StateListing;
pub use refinement::Refinement;

use crate::execution::Suspect;
use crate::unrolling::budgets;
use crate::{Attempt, Context, Engine};
use chora_checker::{Evidence, Proof};
use chora_explore::Doubt;
use chora_explore::unrolled::{Ending, Limits, MOST_WORK, Step, TransitionSystem, Unrolled};

/// How deep recursion is unrolled within one step.
const RECURSION_DEPTH: u32 = 12;
/// With so many times the most work of one exploration, only memory keeps a system from being made.
const AMPLE_WORK: u64 = 8 * MOST_WORK;

/// The system that the engines share.
pub enum SharedSystem<'a> {
    /// The work that has not sufficed to make it.
    Lacking(u64),
    Made(Rc<TransitionSystem<'a>>),
}

/// One way to decide a system.
pub trait Method {
    /// The share of a round's budgets that it gets, as a divisor.
    const SHARE: u64;

    fn attempt(&mut self, system: &TransitionSystem, goal: Goal, limits: Limits) -> Finding;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Verdict,
    /// A run has been found that rules out a proof.
    Violation,
}

pub enum Finding {
    Proved(Unrolled),
    /// The inputs of a run whose last step should be bad.
    Run(Vec<Step>),
    /// As `Run`, but a larger budget may give a better one.
    Guess(Vec<Step>),
    Open,
    /// More time cannot help.
    Nothing,
}

/// Makes an engine of a method.
#[derive(Default)]
pub struct Machine<M> {
    method: M,
    obstacle: Option<Doubt>,
}

impl<M: Method> Engine for Machine<M> {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let (work, effort) = budgets(round);
        let system = match system_of(context, Limits { depth: RECURSION_DEPTH, work: 2 * work.min(AMPLE_WORK), effort })
        {
            Some(system) => system,
            None if work >= AMPLE_WORK => return Attempt::GaveUp(self.doubts()),
            None => return Attempt::Retry(self.doubts()),
        };
        loop {
            let goal = if self.obstacle.is_some() { Goal::Violation } else { Goal::Verdict };
            let limits = Limits { depth: RECURSION_DEPTH, work: work / M::SHARE, effort: effort / M::SHARE };
            let (steps, is_final) = match self.method.attempt(&system, goal, limits) {
                Finding::Proved(proof) => return Attempt::Decided(Evidence::Proof(Proof::Unrolled(proof))),
                Finding::Run(steps) => (steps, true),
                Finding::Guess(steps) => (steps, false),
                Finding::Open => return Attempt::Retry(self.doubts()),
                Finding::Nothing => return Attempt::GaveUp(self.doubts()),
            };
            match system.follow(&steps) {
                Ending::Violated(run) => return Attempt::Decided(Evidence::Counterexample(run)),
                Ending::Blocked(doubt, inputs) if goal == Goal::Verdict => {
                    Suspect { fault: None, inputs }.add_to(&mut context.suspects);
                    self.obstacle = Some(doubt);
                }
                Ending::Blocked(..) | Ending::Harmless if is_final => return Attempt::GaveUp(self.doubts()),
                Ending::Blocked(..) | Ending::Harmless => return Attempt::Retry(self.doubts()),
            }
        }
    }
}

impl<M> Machine<M> {
    fn doubts(&self) -> Vec<Doubt> {
        let unspecific =
            || Doubt { at: None, reason: "no invariant over the bits of the loops' states was found".into() };
        vec![self.obstacle.clone().unwrap_or_else(unspecific)]
    }
}

fn system_of<'a>(context: &mut Context<'a>, limits: Limits) -> Option<Rc<TransitionSystem<'a>>> {
    if matches!(context.system, SharedSystem::Lacking(work) if work < limits.work) {
        let made = TransitionSystem::of(context.program, context.property, limits);
        context.system = made.map_or(SharedSystem::Lacking(limits.work), |system| SharedSystem::Made(system.into()));
    }
    if let SharedSystem::Made(system) = &context.system { Some(system.clone()) } else { None }
}
