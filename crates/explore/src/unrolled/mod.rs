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

use std::collections::BTreeSet;

use super::{Doubt, Input};
use crate::subject::Subject;
use chora_logic::bits::{Bits, Decision, Sample};
use chora_program::{Fault, Program, Property};
use executor::{Cut, Dropped, Executor, Obstacle};

/// The magnitudes that the inputs of a violation are held to, in turn, if that keeps it one.
const SMALL_INPUTS: [i128; 3] = [3, 100, 100_000];
const SHRINKING_EFFORT: u64 = 100_000;
/// What Z3 may always spend on whether any run is assumed away. It gets more after a costly proof.
const LEAST_WARNING_EFFORT: u64 = 20_000;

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

    /// The faults whose runs the proof leaves out. One is missing only if no run meets it.
    pub fn assumed_away(&self) -> &BTreeSet<Fault> {
        &self.assumed_away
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
    /// Inputs that should lead to a fault that the proof assumes away, or that rules one out. Only a replay can tell.
    pub faulty_inputs: Vec<Vec<Input>>,
}

pub fn unroll(program: &Program, property: Property, limits: Limits) -> Unrolling {
    let mut executor = Executor::new(program, property, limits);
    executor.explore();
    let mut faulty_inputs = Vec::new();
    let outcome = executor.conclude(&mut faulty_inputs);
    let (work, effort) = (executor.circuit.work(), limits.effort - executor.decider.effort_left());
    Unrolling { outcome, spent: Limits { work, effort, ..limits }, faulty_inputs }
}

impl Executor<'_> {
    fn conclude(&mut self, faulty_inputs: &mut Vec<Vec<Input>>) -> Outcome {
        let is_exhausted = self.circuit.is_exhausted();
        let violation = self.circuit.any(std::mem::take(&mut self.violations));
        let decision = self.decider.decide(&self.circuit, violation, self.decider.effort_left() / 4 * 3);
        if decision != Decision::Unsatisfiable {
            let sample = self.small_model(violation, decision);
            let inputs = sample.map(|mut sample| self.inputs.under(&self.circuit, &mut sample));
            return inputs.map_or(Outcome::OverBudget, Outcome::Suspect);
        }
        let (cuts, obstacles) = (std::mem::take(&mut self.cuts), std::mem::take(&mut self.obstacles));
        match self.first_feasible(&cuts, if is_exhausted { 0 } else { self.decider.effort_left() / 4 }) {
            Ok(None) => {}
            _ if is_exhausted => return Outcome::OverBudget,
            Ok(Some(cut)) | Err(cut) => {
                let construct = match cut.cause {
                    Cut::Loop => "loop",
                    Cut::Recursion => "recursion",
                    Cut::LibraryCall => "library call",
                    Cut::Statement => "statement",
                };
                let reason = format!("the {construct} is not shown to end within depth {}", self.limits.depth);
                return Outcome::TooShallow(Doubt { at: Some(cut.at), reason });
            }
        }
        match self.first_feasible(&obstacles, u64::MAX) {
            Ok(None) => {
                let assumed_away = self.faults_assumed_away(faulty_inputs);
                Outcome::Proved(Unrolled {
                    subject: Subject::new(self.program, self.property),
                    depth: self.limits.depth,
                    assumed_away,
                })
            }
            Ok(Some(obstacle)) => {
                let reason = match &obstacle.cause {
                    Obstacle::Fault(fault) => {
                        if fault.is_undefined_behaviour() {
                            faulty_inputs.push(self.inputs.under(&self.circuit, self.decider.model()));
                        }
                        format!("a run may meet {fault}")
                    }
                    Obstacle::BlockingAssumption => "an assumption may fail, which blocks forever".to_owned(),
                };
                Outcome::Blocked(Doubt { at: Some(obstacle.at), reason })
            }
            Err(_) => Outcome::OverBudget,
        }
    }

    /// Over-approximates the faults that a run was assumed away for, and adds inputs for those that are feasible.
    fn faults_assumed_away(&mut self, faulty_inputs: &mut Vec<Vec<Input>>) -> BTreeSet<Fault> {
        let dropped = std::mem::take(&mut self.assumed_away);
        let effort = LEAST_WARNING_EFFORT.max((self.limits.effort - self.decider.effort_left()) / 4);
        let mut faults: BTreeSet<_> = dropped.iter().map(|runs| runs.cause.clone()).collect();
        faults.retain(|fault| {
            let any = self.circuit.any(dropped.iter().filter(|runs| runs.cause == *fault).map(|runs| runs.condition));
            let decision = self.decider.decide(&self.circuit, any, effort);
            if decision == Decision::Satisfiable {
                faulty_inputs.push(self.inputs.under(&self.circuit, self.decider.model()));
            }
            decision != Decision::Unsatisfiable
        });
        faults
    }

    /// One of `dropped` that the decider's model satisfies, or `None` if no run does. If the effort does not
    /// suffice to tell, the error is any of them.
    fn first_feasible<'d, Cause>(
        &mut self,
        dropped: &'d [Dropped<Cause>],
        effort: u64,
    ) -> Result<Option<&'d Dropped<Cause>>, &'d Dropped<Cause>> {
        let Some(first) = dropped.first() else { return Ok(None) };
        let any = self.circuit.any(dropped.iter().map(|runs| runs.condition));
        match self.decider.decide(&self.circuit, any, effort) {
            Decision::Unsatisfiable => Ok(None),
            Decision::Unknown => Err(first),
            Decision::Satisfiable => {
                let model = self.decider.model();
                Ok(dropped.iter().find(|runs| model.satisfies(&self.circuit, runs.condition)).or(Some(first)))
            }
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
