//! Bit-precise symbolic execution of all runs up to a depth.
//!
//! Every run ends in one of four ways: normally, in a violation, cut off by the limits, or in doubt because it does
//! something undefined or unmodelled. Only if the last three are shown impossible is there a proof.

mod executor;
mod expression;
mod fact;
mod flow;
mod inputs;
mod library;
mod memory;
mod order;
mod pointer;
mod recurrent;
mod state;
#[cfg(test)]
mod tests;

pub use recurrent::{RecurrentSet, find_recurrent_set};

use super::{Doubt, Input};
use chora_logic::bits::{Bits, Decision, Sample};
use chora_program::{Program, Property};
use executor::{Executor, Lost};

/// The magnitudes that the inputs of a violation are held to, in turn, if that keeps it one.
const SMALL_INPUTS: [i128; 3] = [3, 100, 100_000];
const SHRINKING_EFFORT: u64 = 100_000;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How many rounds of a loop, and levels of recursion, that depend on inputs.
    pub depth: u32,
    /// Of the executor; a million is some tenths of a second.
    pub work: u64,
    /// Of Z3, in its own steps.
    pub effort: u64,
}

/// The proof that all runs end within a depth, and none in a violation. Only [`unroll`] makes one.
#[derive(Clone, Debug)]
pub struct Unrolled {
    depth: u32,
}

impl Unrolled {
    pub fn depth(&self) -> u32 {
        self.depth
    }
}

#[derive(Clone, Debug)]
pub enum Outcome {
    Proved(Unrolled),
    /// Inputs that should lead to a violation. Only a replay can tell.
    Suspect(Vec<Input>),
    /// No violation is within the depth, but the run described goes further.
    TooShallow(Doubt),
    /// No depth will give a proof, for the reason described, and no run goes further.
    Blocked(Doubt),
    /// The work or the effort ran out.
    OverBudget,
}

#[derive(Clone, Debug)]
pub struct Unrolling {
    pub outcome: Outcome,
    /// How much of each limit was used.
    pub spent: Limits,
}

pub fn unroll(program: &Program, property: Property, limits: Limits) -> Unrolling {
    let mut executor = Executor::new(program, property, limits);
    executor.explore();
    let outcome = executor.conclude();
    let (work, effort) = (executor.circuit.work(), limits.effort - executor.decider.effort_left());
    Unrolling { outcome, spent: Limits { work, effort, ..limits } }
}

impl Executor<'_> {
    fn conclude(&mut self) -> Outcome {
        let is_exhausted = self.circuit.is_exhausted();
        let violation = self.circuit.any(std::mem::take(&mut self.violations));
        let decision = self.decider.decide(&self.circuit, violation, self.decider.effort_left() / 4 * 3);
        if decision != Decision::Unsatisfiable {
            let sample = self.small_model(violation, decision);
            let inputs = sample.map(|mut sample| self.inputs.under(&self.circuit, &mut sample));
            return inputs.map_or(Outcome::OverBudget, Outcome::Suspect);
        }
        let (cuts, doubts) = (std::mem::take(&mut self.cuts), std::mem::take(&mut self.doubts));
        match self.first_feasible(&cuts, if is_exhausted { 0 } else { self.decider.effort_left() / 4 }) {
            Ok(None) => {}
            _ if is_exhausted => return Outcome::OverBudget,
            Ok(Some(cut)) | Err(cut) => {
                let reason = format!("the {} is not shown to end within depth {}", cut.why, self.limits.depth);
                return Outcome::TooShallow(Doubt { at: Some(cut.at), reason });
            }
        }
        match self.first_feasible(&doubts, u64::MAX) {
            Ok(None) => Outcome::Proved(Unrolled { depth: self.limits.depth }),
            Ok(Some(doubt)) => {
                Outcome::Blocked(Doubt { at: Some(doubt.at), reason: format!("a run may meet {}", doubt.why) })
            }
            Err(_) => Outcome::OverBudget,
        }
    }

    /// One of `lost` that some run satisfies, or `None` if that is shown impossible. If the effort does not
    /// suffice to tell, the error is any of them.
    fn first_feasible<'l>(&mut self, lost: &'l [Lost], effort: u64) -> Result<Option<&'l Lost>, &'l Lost> {
        let Some(first) = lost.first() else { return Ok(None) };
        let any = self.circuit.any(lost.iter().map(|lost| lost.condition));
        match self.decider.decide(&self.circuit, any, effort) {
            Decision::Unsatisfiable => Ok(None),
            Decision::Unknown => Err(first),
            Decision::Satisfiable => Ok(lost
                .iter()
                .find(|lost| self.decider.model().satisfies(&self.circuit, lost.condition))
                .or(Some(first))),
        }
    }

    /// One of `runs`, about which `decision` was just made, with inputs as small as can be found. Small inputs may
    /// also settle a question left open.
    fn small_model(&mut self, runs: Bits, decision: Decision) -> Option<Sample> {
        let mut sample = (decision == Decision::Satisfiable).then(|| self.decider.model().clone());
        let replayable = self.circuit.all(self.inputs.replayable.iter().copied().chain([runs]));
        let bounds = SMALL_INPUTS.map(|most| self.inputs.at_most(&mut self.circuit, most));
        for bound in bounds.into_iter().chain([Bits::TRUE]) {
            let wanted = self.circuit.and(replayable, bound);
            if sample.as_mut().is_some_and(|sample| sample.satisfies(&self.circuit, wanted)) {
                break;
            }
            let effort = if wanted == runs { 0 } else { SHRINKING_EFFORT };
            if self.decider.decide(&self.circuit, wanted, effort) == Decision::Satisfiable {
                sample = Some(self.decider.model().clone());
                break;
            }
        }
        sample
    }
}
